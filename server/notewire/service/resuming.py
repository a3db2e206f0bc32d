"""`serve --resume`: all that is in force is kept on disk as a config, one for each OSC port."""

import hashlib
import logging
import os
import threading
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from notewire.band.lineup import PlayerConfig
from notewire.core.addresses import PORT, Args
from notewire.core.errors import NotewireError
from notewire.core.folders import user_folder
from notewire.core.templates import Templates
from notewire.io.config import Settings
from notewire.io.config.saving import refer_to_templates, save_config
from notewire.io.osc.network import LOOPBACK, bind
from notewire.service.daemon import Daemon
from notewire.service.extension import Extension

_CHANGES = ("/param/", "/preset", "/templates", "/channel", "/scene", "/recording")  # how their messages begin
_GAP = 0.2  # seconds between two writes, while a fader moves
_ADAPTED_EVERY = 30.0  # seconds between two looks at templates that change without a message
log = logging.getLogger("notewire")


def _folder() -> Path:
    return user_folder() / "resume"


def find_state(port: int | None) -> Path | None:
    """This port's, or else the latest that no running daemon is still keeping."""
    if (own := _folder() / f"{PORT if port is None else port}.yaml").is_file() and port is not None:
        return own
    states = sorted(_folder().glob("[0-9]*.yaml"), key=lambda path: -path.stat().st_mtime)
    return next((path for path in states if path.stem.isdecimal() and _is_free(int(path.stem))), None)


def _is_free(port: int) -> bool:
    try:
        bind([LOOPBACK], port)[0].close()
    except NotewireError:
        return False
    return True


class Resuming(Extension):
    """A thread writes the state after each change. `source` is what to hear again if the settings do not say."""

    def __init__(self, daemon: Daemon, source: str | None = None) -> None:
        super().__init__(daemon)
        self._source = source
        self._path = _folder() / f"{daemon.serve.get('port', PORT)}.yaml"
        self._references: dict[str, tuple[object, str | None]] = {}  # by player: its spectra, and their name here
        self._written: object = None
        self._changed, self._closing = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="resume", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def sent(self, player: str, address: str, args: Args) -> None:
        if address.startswith(_CHANGES):
            self._changed.set()

    def close(self) -> None:
        self._closing.set()
        self._changed.set()
        if self._thread.ident is not None:
            self._thread.join(5)

    def _run(self) -> None:
        warned = ending = False
        while not ending:
            self._changed.wait(_ADAPTED_EVERY)
            self._changed.clear()
            ending = self._closing.is_set()
            try:
                self._write(self.daemon.settings)
            except (NotewireError, OSError) as error:
                if not warned:
                    log.warning("--resume will not know of this show: %s", error)
                warned = True
            if self._closing.wait(_GAP):
                self._changed.set()

    def _write(self, settings: Settings) -> None:
        if self.daemon.band.clock.time == 0 and self._closing.is_set():  # a start that failed replaces no show
            return
        if self._source is not None:
            settings = replace(settings, serve={**settings.serve, "input": self._source})
        parts = [
            (p.channel, p.engine_config.preset, dict(p.engine_config.params), id(_spectra(p))) for p in settings.players
        ]
        if (state := (parts, settings.serve, dict(settings.music))) != self._written:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            save_config(self._path, settings, self._refer)
            self._written = state
            self._remove_unused()

    def _refer(self, config: Path, part: PlayerConfig) -> str | None:
        """A file is named for its content, so that a crash between two writes leaves the old state whole."""
        known = self._references.get(part.name)
        if known is None or known[0] is not _spectra(part):
            templates = part.engine_config.templates
            folder = config.with_name(f"{config.stem}-{_digest(templates)}") if templates else config
            known = self._references[part.name] = _spectra(part), refer_to_templates(folder, part)
        return known[1]

    def _remove_unused(self) -> None:
        used = {name for _, name in self._references.values()}
        for path in self._path.parent.glob(f"{self._path.stem}-*.npz"):
            if path.name not in used:
                with suppress(OSError):
                    os.remove(path)


def _spectra(part: PlayerConfig) -> object:
    return None if part.engine_config.templates is None else part.engine_config.templates.spectra


def _digest(templates: Templates) -> str:
    names = "\n".join(templates.names or ()).encode()
    return hashlib.sha256(templates.spectra.tobytes() + templates.pitches.tobytes() + names).hexdigest()[:8]
