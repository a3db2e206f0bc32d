"""What `serve` shows: a live view on a terminal, and otherwise plain lines.

A thread of its own does all the writing, so a paused terminal or a full pipe delays no note.
"""

from __future__ import annotations

import logging
import os
import sys
import threading
import time
import traceback
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from notewire.core.notes import Bend, NoteEvent, describe_note, note_name
from notewire.service.extension import Extension
from notewire.service.request import label

if TYPE_CHECKING:
    from rich.text import Text

    from notewire.band.player import Player
    from notewire.service.daemon import Daemon
    from notewire.service.health import Status

_REFRESH = 0.08  # seconds
_BACKLOG = 2000  # lines
_METER, _SMALL_METER, _METER_RANGE = 30, 12, 60.0  # characters, characters, dB
_LOWEST, _HIGHEST = 21, 108
Styled = tuple[str, str]  # text, and its style


class Screen(logging.Handler):
    """Shows the log, and `daemon` once it is set."""

    def __init__(self) -> None:
        super().__init__()
        self.daemon: Daemon | None = None
        self.live = sys.stdout.isatty() and os.environ.get("TERM") != "dumb"
        self._lines: deque[tuple[float, int, str]] = deque(maxlen=_BACKLOG)
        self._ending = threading.Event()
        self._thread = threading.Thread(target=self._draw if self.live else self._print, name="screen", daemon=True)

    def __enter__(self) -> Screen:
        logger = logging.getLogger("notewire")
        logger.addHandler(self)
        logger.setLevel(logging.INFO)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        logging.getLogger("notewire").removeHandler(self)
        self._ending.set()
        self._thread.join(1)

    def emit(self, record: logging.LogRecord) -> None:
        text = record.getMessage()
        if record.exc_info and os.environ.get("NOTEWIRE_DEBUG"):
            text += "\n" + "".join(traceback.format_exception(record.exc_info[1]))
        self.say(text, record.levelno)

    def say(self, text: str, level: int = logging.INFO) -> None:
        self._lines.append((time.time(), level, text))

    def _take_lines(self) -> list[tuple[int, str]]:
        lines = [self._lines.popleft() for _ in range(len(self._lines))]
        return [(level, f"{time.strftime('%H:%M:%S', time.localtime(at))} {text}") for at, level, text in lines]

    def _print(self) -> None:
        """Past sys.stdout, whose lock a blocked thread would still hold when the interpreter exits."""
        ending = False
        while not ending:
            ending = self._ending.wait(_REFRESH)
            data = "".join(f"{line}\n" for _, line in self._take_lines()).encode(sys.stdout.encoding, "replace")
            with suppress(OSError):  # nobody reads any more
                while data:
                    data = data[os.write(sys.stdout.fileno(), data) :]

    def _draw(self) -> None:
        from rich.console import Console
        from rich.live import Live
        from rich.text import Text

        console, ending, shown = Console(highlight=False), False, Text()
        with suppress(OSError), Live(shown, console=console, auto_refresh=False, transient=True) as live:
            while not ending:
                ending = self._ending.wait(_REFRESH)
                for level, line in self._take_lines():
                    console.print(Text(line, style="yellow" if level >= logging.WARNING else ""), soft_wrap=True)
                if self.daemon is not None and (panel := _panel(self.daemon, console.width)) != shown:
                    live.update(shown := panel, refresh=True)


class NoteLog(Extension):
    """A line for each note, where there is no live view."""

    def __init__(self, daemon: Daemon, screen: Screen) -> None:
        super().__init__(daemon)
        self._screen = screen

    def played(self, player: str, events: Sequence[NoteEvent], bends: Sequence[Bend]) -> None:
        for event in events:
            self._screen.say(label(player) + describe_note(event.pitch, event.velocity))


def _panel(daemon: Daemon, width: int) -> Text:
    from rich.text import Text

    status, players = daemon.status_of(), list(daemon.players.values())
    about = [f"scene {daemon.serve['scene']}"] if "scene" in daemon.serve else []
    about += [f"load {status.load:.0%}", f"dropped {status.dropped}", f"subscribers {daemon.hub.subscribers}"]
    return Text.assemble(
        ("\nstate   ", "dim"),
        _state(status),
        "".join(f"   {item}" for item in (about if daemon.named else [players[0].engine_config.preset, *about])),
        ("   ● recording" * ("record" in daemon.serve), "bold red"),
        *(_band_rows(daemon, players) if daemon.named else _solo_rows(daemon, players[0], width)),
        no_wrap=True,
        overflow="crop",
    )


def _solo_rows(daemon: Daemon, player: Player, width: int) -> list[Styled]:
    held, estimate = sorted(player.held.copy()), player.engine.tuning_estimate
    removed = daemon.removed.get(player.name)
    tuning = "not known yet" if estimate is None else f"A4 = {estimate:.1f} Hz"
    setting = f" (set to {player.engine_config.params['tuning']:g})" if "tuning" in player.engine_config.params else ""
    return [
        ("\nlevel   ", "dim"),
        *_meter(daemon.status_of(player.name), _METER),
        ("" if removed is None else f"   bleed removed {removed:.0f} dB", ""),
        ("\ntuning  ", "dim"),
        (tuning + setting, ""),
        ("\nkeys    ", "dim"),
        (_keyboard(held, width - 8), "cyan"),
        ("\nnotes   ", "dim"),
        _notes(player),
    ]


def _band_rows(daemon: Daemon, players: Sequence[Player]) -> list[Styled]:
    """A line for each player."""
    name_width = max(7, *(len(player.name) for player in players))
    preset_width = max(len(player.engine_config.preset) for player in players)
    rows = []
    for player in players:
        removed = daemon.removed.get(player.name)
        state, style = _state(daemon.status_of(player.name))
        rows += [(f"\n{player.name:<{name_width}} ", "bold"), (f"{state:<10}", style)]
        rows += [
            (f"{player.engine_config.preset:<{preset_width}}  ", ""),
            *_meter(daemon.status_of(player.name), _SMALL_METER),
        ]
        rows += [("  " if removed is None else f"  bleed {0 - round(removed):3d} dB  ", "dim"), _notes(player)]
    return rows


def _state(status: Status) -> Styled:
    return status.state, "bold green" if status.state == "running" else "bold yellow"


def _meter(status: Status, length: int) -> list[Styled]:
    lit = max(0, min(length, round(length * (1 + status.level / _METER_RANGE))))
    colour = "red" if status.state == "clipping" else "green"
    return [("█" * lit, colour), ("·" * (length - lit), "dim"), (f" {status.level:4.0f} dBFS", "")]


def _notes(player: Player) -> Styled:
    engine = player.engine
    names = dict(zip(engine.pitches.tolist(), engine.names, strict=False))
    return " ".join(names.get(pitch) or note_name(pitch) for pitch in sorted(player.held.copy())), "bold cyan"


def _keyboard(held: Sequence[int], room: int) -> str:
    """A character for each key, or for each two on a narrow terminal. A bar marks every C."""
    if room > _HIGHEST - _LOWEST:
        return "".join("█" if key in held else "·" if key % 12 else "|" for key in range(_LOWEST, _HIGHEST + 1))
    pairs = range(_LOWEST - 1, _HIGHEST + 1, 2)
    return "".join(("·" if key % 12 else "|", "▌", "▐", "█")[(key in held) + 2 * (key + 1 in held)] for key in pairs)
