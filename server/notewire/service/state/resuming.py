"""`serve --resume`: all that is in force is kept on disk as a config, one for each OSC port.

What is only tried does not take the place of a show. So these runs leave a state that is there as it is:
- the demo, and a recording that is played in place of a device;
- a plain start in which nothing is set, for its first ten minutes;
- after a crash, any start without --resume that is stopped within ten minutes.
"""

import logging
import shutil
import threading
import time
from contextlib import suppress
from functools import partial
from pathlib import Path

from notewire.core.addresses import PORT, Args
from notewire.core.errors import NotewireError
from notewire.core.folders import atomic_write, make_folder, user_folder
from notewire.io import store
from notewire.io.config import Settings
from notewire.io.config.entries import read_entries
from notewire.io.config.saving import config_text
from notewire.io.osc.network import LOOPBACK, bind
from notewire.presets import DEFAULT_PRESET, load_preset
from notewire.service.daemon import Daemon
from notewire.service.extension import Extension
from notewire.service.sources import is_file

TRIAL_S = 600.0  # a run that lasts longer is a show
_CHANGES = ("/param/", "/preset", "/templates", "/channel", "/scene", "/recording", "/players", "/input", "/midi")
_PLAIN_KEYS = {"input", "channel", "loop", "wait", "host", "allow", "port", "prefix", "send", "monitor", "monitor_port"}
_WRITE_GAP_S = 0.2  # between two writes, while a fader moves
_ADAPTED_EVERY_S = 30.0  # between two looks at templates that change without a message
_CLOSE_TIMEOUT_S = 5.0
log = logging.getLogger("notewire")


def _folder() -> Path:
    return user_folder() / "resume"


def find_state(port: int | None) -> Path | None:
    """This port's, or else the latest that no running daemon is still keeping."""
    if port is not None and (own := _folder() / f"{port}.yaml").is_file():
        return own
    states = sorted(_folder().glob("[0-9]*.yaml"), key=lambda path: -path.stat().st_mtime)
    return next((path for path in states if path.stem.isdecimal() and _is_free(int(path.stem))), None)


def _is_free(port: int) -> bool:
    try:
        bind([LOOPBACK], port)[0].close()
    except NotewireError:
        return False
    return True


def _running_mark(state: Path) -> Path:
    """A file that is there while a daemon keeps the state, and so after a crash."""
    return state.with_suffix(".running")


def _hears_a_device(state: Path) -> bool:
    with suppress(NotewireError):
        entry = read_entries(state).get("input")
        return not is_file(entry.text if entry else None)
    return False


def _is_plain(settings: Settings) -> bool:
    config = settings.players[0].engine_config
    untouched = not config.params.given and config.templates is load_preset(DEFAULT_PRESET).templates
    return untouched and not settings.named and settings.serve.keys() <= _PLAIN_KEYS


class Resuming(Extension):
    """A thread writes the state after each change. `resumed` says that this run began from a state."""

    def __init__(self, daemon: Daemon, *, resumed: bool = False, demo: bool = False) -> None:
        super().__init__(daemon)
        self._path = _folder() / f"{daemon.serve.get('port', PORT)}.yaml"
        self._before = self._path.with_suffix(".before.yaml")  # the state whose place this run took
        self._shows = [path for path in {self._path, find_state(None)} if path is not None and path.is_file()]
        self._after_crash = not resumed and any(_running_mark(path).exists() for path in self._shows)
        self._own_crashed = _running_mark(self._path).exists()
        self._resumed, self._began = resumed, time.monotonic()
        recording = is_file(daemon.serve.get("input")) and any(map(_hears_a_device, self._shows))
        self._trial_source = daemon.source if demo or recording else None  # nothing is kept while this is heard
        self._first_source = daemon.source
        self._written: str | None = None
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
            self._thread.join(_CLOSE_TIMEOUT_S)

    @property
    def _young(self) -> bool:
        return time.monotonic() - self._began < TRIAL_S

    def _run(self) -> None:
        warned = ending = False
        while not ending:
            self._changed.wait(_ADAPTED_EVERY_S)
            self._changed.clear()
            ending = self._closing.is_set()
            try:
                if self.daemon.statuses:  # else the start has not come to an end, or has failed
                    self._write(self.daemon.between_hops(lambda: self.daemon.settings))
                else:
                    self._changed.set()
                if ending and self._written is not None:
                    self._leave()
            except (NotewireError, OSError) as error:
                if not warned:
                    log.warning("--resume will not know of this show: %s", error)
                warned = True
            if self._closing.wait(_WRITE_GAP_S):
                self._changed.set()

    def _write(self, settings: Settings) -> None:
        plain = not self._resumed and self._young and self.daemon.source is self._first_source and _is_plain(settings)
        if self.daemon.source is self._trial_source or (plain and self._shows and self._written is None):
            return
        folder, snapshots = make_folder(self._path.parent), f"{self._path.stem}-{store.SNAPSHOTS}"
        if (text := config_text(settings, partial(store.snapshot, folder, snapshots))) == self._written:
            return
        if self._written is None:
            if self._path in self._shows and not self._resumed:
                with atomic_write(self._before) as scratch:
                    shutil.copy2(self._path, scratch)
            _running_mark(self._path).touch()
        store.write_text(self._path, text)
        self._written = text
        self._remove_unused(folder / snapshots, settings)

    def _leave(self) -> None:
        """The daemon was stopped, and did not crash."""
        trial = self._after_crash and self._young
        if trial and self._path in self._shows:
            self._before.replace(self._path)
        elif trial:
            self._path.unlink()
        if not (trial and self._own_crashed):
            _running_mark(self._path).unlink(missing_ok=True)

    def _remove_unused(self, snapshots: Path, settings: Settings) -> None:
        """A snapshot is named for its content, so a crash between two writes leaves the old state whole."""
        configs = [config for each in settings.players for config in (each.engine_config, *each.other_presets.values())]
        origins = [str(c.templates.origin.path) for c in configs if c.templates and c.templates.origin]
        used = " ".join([*origins, *(path.read_text("utf-8") for path in (self._path, self._before) if path.exists())])
        for path in snapshots.glob("*"):
            if path.name not in used:
                shutil.rmtree(path, ignore_errors=True)
