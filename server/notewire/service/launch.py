"""Puts a daemon together from its settings, and takes it apart again."""

import gc
import logging
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from notewire.core import addresses
from notewire.engine.base import Recipe
from notewire.io.osc import network
from notewire.io.osc.hub import Hub
from notewire.service.adaptation import Adaptation
from notewire.service.calibration import Calibration
from notewire.service.commands import Commands
from notewire.service.daemon import Daemon
from notewire.service.extension import Extension
from notewire.service.sources import Source
from notewire.service.warming import on_compiling, warm_up

_SWITCH_INTERVAL = 0.0002  # seconds that the engine waits for a busy thread, each time it comes back from a kernel
log = logging.getLogger("notewire")


@contextmanager
def launch(
    recipe: Recipe, serve: Mapping[str, Any], open_source: Callable[[], Source], *more: Callable[[Daemon], Extension]
) -> Iterator[Daemon]:
    """Yields a daemon that is ready to `run`. `serve` holds the serve keys of the config and the flags."""
    recipe.live_method()  # an offline preset is refused before any device or port is opened
    with ExitStack() as stack:
        hub = stack.enter_context(closing(_open_hub(serve)))
        source = stack.enter_context(closing(open_source()))
        extensions = [*_extensions(serve), *more]
        source.check()
        warm_up(recipe, source.rate)
        daemon = stack.enter_context(closing(Daemon(recipe, source, hub)))
        for make in extensions:
            daemon.add(extension := stack.enter_context(closing(make(daemon))))
            extension.start()
        stack.enter_context(on_compiling(lambda: log.error("This is a bug in notewire (it compiled mid-show).")))
        stack.callback(sys.setswitchinterval, sys.getswitchinterval())
        sys.setswitchinterval(_SWITCH_INTERVAL)
        gc.freeze()  # a full collection would walk all of numba's objects, for tens of milliseconds
        yield daemon


def _open_hub(serve: Mapping[str, Any]) -> Hub:
    prefix = addresses.check_prefix(serve.get("prefix", addresses.PREFIX))
    send, allow = serve.get("send", [addresses.DESTINATION]), serve.get("allow", [])
    hub = Hub(serve.get("host", network.LOOPBACK), serve.get("port", addresses.PORT), prefix, send, allow)
    if network.is_loopback(hub.hosts[0]) == bool(allow):
        log.warning("Other machines are ignored until both --host and --allow are given.")
    return hub


def _extensions(serve: Mapping[str, Any]) -> list[Callable[[Daemon], Extension]]:
    """In the order in which they hear of a note."""
    makers: list[Callable[[Daemon], Extension]] = [lambda daemon: Commands(daemon, serve)]
    for key in ("midi", "virtual_midi"):
        if key in serve:
            from notewire.service.midi_out import MidiOut

            makers.append(partial(MidiOut, name=serve[key], virtual=key == "virtual_midi"))
    if "record" in serve:
        from notewire.service.recorder import Recorder

        makers.append(partial(Recorder, folder=Path(serve["record"]).expanduser()))
    makers += [Calibration, Adaptation]
    return makers
