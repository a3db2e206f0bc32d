"""Puts a daemon together from its settings, and takes it apart again."""

import gc
import logging
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from typing import Any

from notewire.core import addresses
from notewire.io.config import Settings
from notewire.io.osc import network
from notewire.io.osc.hub import Hub
from notewire.service.adaptation import Adaptation
from notewire.service.calibration import Calibration
from notewire.service.commands import Commands
from notewire.service.daemon import Daemon
from notewire.service.extension import Extension, SeatExtension
from notewire.service.ignoring import Ignoring
from notewire.service.inputs import Inputs
from notewire.service.loading import Loading
from notewire.service.midi_out import MidiOut
from notewire.service.recorder import Recorder
from notewire.service.scenes import Scenes
from notewire.service.seat import Seat
from notewire.service.sources import Source
from notewire.service.sync import Sync
from notewire.service.teaching import Teaching
from notewire.service.warming import on_compiling, skip_blas_probe

_SWITCH_INTERVAL = 0.0002  # seconds that the engine waits for a busy thread, each time it comes back from a kernel
_FOR_EACH_SEAT: tuple[Callable[[Seat], SeatExtension], ...] = (Loading, Calibration, Ignoring, Adaptation, Teaching)
_FOR_THE_BAND: tuple[Callable[[Daemon], Extension], ...] = (Commands, MidiOut, Sync, Recorder, Scenes, Inputs)
log = logging.getLogger("notewire")


@contextmanager
def launch(
    settings: Settings, open_source: Callable[[], Source], *more: Callable[[Daemon], Extension]
) -> Iterator[Daemon]:
    """Yields a daemon that is ready to `run`. `more` are extensions besides those that every daemon has."""
    for part in settings.players:
        part.engine_config.live_method()  # an offline preset is refused before any device or port is opened
    with ExitStack() as stack:
        hub = stack.enter_context(closing(_open_hub(settings.serve)))
        source = stack.enter_context(closing(open_source()))
        source.check()
        skip_blas_probe()
        daemon = stack.enter_context(closing(Daemon(settings, source, hub)))
        stack.enter_context(extended(daemon, *more))  # a wrong port or folder is refused before anything is compiled
        presets = [part.engine_config.preset for part in settings.players]
        daemon.warming.start(presets, bleed=settings.named or bool(settings.speakers))
        stack.enter_context(on_compiling(lambda: log.error("This is a bug in notewire (it compiled mid-show).")))
        stack.callback(sys.setswitchinterval, sys.getswitchinterval())
        sys.setswitchinterval(_SWITCH_INTERVAL)
        gc.freeze()  # a full collection would walk all of numba's objects, for tens of milliseconds
        yield daemon


@contextmanager
def extended(daemon: Daemon, *more: Callable[[Daemon], Extension]) -> Iterator[None]:
    """Within it, the daemon has its extensions, which hear of a note in the order in which they were added."""
    with ExitStack() as stack:
        for seat in daemon.seats.values():
            for make_own in _FOR_EACH_SEAT:
                seat.add(own := stack.enter_context(closing(make_own(seat))))
                own.start()
        for make in (*_FOR_THE_BAND, *more):
            daemon.add(extension := stack.enter_context(closing(make(daemon))))
            extension.start()
        yield


def _open_hub(serve: Mapping[str, Any]) -> Hub:
    prefix = addresses.check_prefix(serve.get("prefix", addresses.PREFIX))
    send, allow = serve.get("send", [addresses.DESTINATION]), serve.get("allow", [])
    hub = Hub(serve.get("host", network.LOOPBACK), serve.get("port", addresses.PORT), prefix, send, allow)
    if network.is_loopback(hub.hosts[0]) == bool(allow):
        log.warning("Other machines are ignored until both --host and --allow are given.")
    return hub
