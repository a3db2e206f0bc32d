"""Puts a daemon together from its settings, and takes it apart again."""

import gc
import logging
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from typing import Any

from notewire.core import addresses
from notewire.io.config import Settings
from notewire.io.osc import network
from notewire.io.osc.hub import Hub
from notewire.service.commands import Commands
from notewire.service.daemon import Daemon
from notewire.service.extension import Extension
from notewire.service.inputs import Inputs
from notewire.service.outputs.midi import MidiOut
from notewire.service.outputs.recorder import Recorder
from notewire.service.outputs.sync import Sync
from notewire.service.sessions.commands import Learning
from notewire.service.sources import Source
from notewire.service.state.presets import Presets
from notewire.service.state.rig import RigCommands
from notewire.service.state.scenes import Scenes
from notewire.service.warming import Warming, on_compiling, skip_blas_probe

# Seconds that the audio thread waits for a busy thread, each time it comes back from a kernel.
_SWITCH_INTERVAL = 0.0002
log = logging.getLogger("notewire")


@contextmanager
def launch(
    settings: Settings,
    open_source: Callable[[], Source],
    *more: Callable[[Daemon], Extension],
    wait: bool = False,
    needs_input: bool = True,
) -> Iterator[Daemon]:
    """Yields a daemon that is ready for its `Loop`. `more` are extensions besides those that every daemon has.

    With `wait`, it starts without a MIDI port or a folder to record in that is not there. Unless it `needs_input`, it
    starts whatever is wrong with the device, so that another can be chosen.
    """
    for player in settings.players:
        player.engine_config.live_method()  # an offline preset is refused before any device or port is opened
    with ExitStack() as stack:
        hub = stack.enter_context(closing(_open_hub(settings.serve)))
        source = stack.enter_context(closing(open_source()))
        skip_blas_probe()
        warming = stack.enter_context(closing(Warming()))
        configs = [player.engine_config for player in settings.players]
        warming.begin(configs, bleed=settings.named or bool(settings.speakers))
        if needs_input:
            source.check()
        daemon = stack.enter_context(closing(Daemon(settings, source, hub, warming)))
        stack.enter_context(extended(daemon, *more, wait=wait))  # a wrong port is refused with no wait for compiling
        daemon.warm_up()
        stack.enter_context(on_compiling(lambda: log.error("This is a bug in notewire (it compiled mid-show).")))
        stack.callback(sys.setswitchinterval, sys.getswitchinterval())
        sys.setswitchinterval(_SWITCH_INTERVAL)
        gc.freeze()  # a full collection would walk all of numba's objects, for tens of milliseconds
        yield daemon


@contextmanager
def extended(daemon: Daemon, *more: Callable[[Daemon], Extension], wait: bool = False) -> Iterator[None]:
    """Within it, the daemon has its extensions, which hear of a note in the order in which they were added."""
    midi, recorder = partial(MidiOut, wait=wait), partial(Recorder, wait=wait)
    makers: list[Callable[[Daemon], Extension]] = [
        Commands,
        Presets,
        Learning,
        midi,
        Sync,
        recorder,
        Scenes,
        RigCommands,
        Inputs,
        *more,
    ]
    with ExitStack() as stack:
        try:
            for make in makers:
                daemon.add(extension := stack.enter_context(closing(make(daemon))))
                extension.start()
            yield
        finally:
            daemon.finish_jobs()


def _open_hub(serve: Mapping[str, Any]) -> Hub:
    prefix = addresses.check_prefix(serve.get("prefix", addresses.PREFIX))
    send, allow = serve.get("send", [addresses.DESTINATION]), serve.get("allow", [])
    hub = Hub(serve.get("host", network.LOOPBACK), serve.get("port", addresses.PORT), prefix, send, allow)
    if network.is_loopback(hub.hosts[0]) == bool(allow):
        log.warning("Other machines are ignored until both --host and --allow are given.")
    return hub
