"""`notewire serve`."""

import gc
import logging
import os
import signal
from collections.abc import Callable
from typing import Annotated, Any

import typer

from notewire.cli import options
from notewire.core.errors import NotewireError

_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def _option(metavar: str, text: str, *flags: str) -> Any:
    return typer.Option(*flags, metavar=metavar, help=text)


def serve(
    source: Annotated[
        str | None, _option("DEVICE|FILE", "A device from `notewire devices`, or a recording.", "--input")
    ] = None,
    demo: Annotated[bool, typer.Option("--demo", help="Listen to the bundled piano clip.")] = False,
    loop: Annotated[bool, typer.Option("--loop", help="Repeat the file for ever.")] = False,
    channel: Annotated[int | None, _option("N", "The input channel, from 1.  [default: 1, or a file's mix]")] = None,
    wait: Annotated[bool, typer.Option("--wait", help="Wait for a device that is not there yet.")] = False,
    host: Annotated[str | None, _option("H", "Take commands at this address too; 0.0.0.0 is all of them.")] = None,
    port: Annotated[int | None, _option("N", "The UDP port for commands.  [default: 7770]")] = None,
    allow: Annotated[list[str] | None, _option("HOST|NETWORK", "Who else may send commands. Repeatable.")] = None,
    send: Annotated[
        list[str] | None, _option("HOST:PORT", "Send everything here. Repeatable.  [default: 127.0.0.1:7771]")
    ] = None,
    prefix: Annotated[str | None, _option("/NAME", "The start of every OSC address.  [default: /notewire]")] = None,
    midi: Annotated[str | None, _option("PORT", "Send the notes to this MIDI port.")] = None,
    virtual_midi: Annotated[str | None, _option("NAME", "Make a MIDI port that other programs can read.")] = None,
    record: Annotated[str | None, _option("DIR", "Keep the audio and the MIDI in this folder.")] = None,
    monitor_port: Annotated[int | None, _option("N", "The TCP port of the monitor page.  [default: --port]")] = None,
    no_monitor: Annotated[bool, typer.Option("--no-monitor", help="Serve no monitor page and no OSCQuery.")] = False,
    preset: options.Preset = None,
    templates: options.TemplatesFile = None,
    config: options.Config = None,
    assignments: options.Assignments = None,
) -> None:
    """Listen, and send the notes over OSC as they are played."""
    on_stop(lambda: os._exit(0))  # no note sounds yet, and numba swallows exceptions while it compiles
    for name in _THREAD_LIMITS:  # threads that spin between small products would burn a core
        os.environ.setdefault(name, "1")
    gc.disable()  # until the daemon is ready: starting makes many objects and little garbage

    from notewire.cli.view import NoteLog, Screen
    from notewire.core.folders import DEMO_CLIP
    from notewire.io.config import load_settings
    from notewire.io.osc.network import show
    from notewire.service.launch import launch
    from notewire.service.sources import Source, open_source

    if demo and source is not None:
        raise NotewireError("--demo is an input too: give either --demo or --input.")
    settings = load_settings(preset, templates, config, assignments)
    flags: dict[str, Any] = {"input": source, "loop": loop or None, "channel": channel, "host": host, "port": port}
    flags |= {"allow": allow or None, "send": send or None, "midi": midi, "virtual_midi": virtual_midi}
    flags |= {"prefix": prefix, "record": record, "monitor_port": monitor_port}
    given = settings.serve | {key: value for key, value in flags.items() if value is not None}

    def open_input() -> Source:
        if demo:  # a config's channel is that of its own input
            return open_source(str(DEMO_CLIP), channel, given.get("loop", False), wait)
        return open_source(given.get("input"), given.get("channel"), given.get("loop", False), wait)

    def open_monitor(daemon: Any) -> Any:
        from notewire.monitor.server import Monitor

        return Monitor(daemon, given.get("monitor_port"), given.get("host", "127.0.0.1"))

    with Screen() as screen, launch(settings.recipe, given, open_input, *[open_monitor] * (not no_monitor)) as daemon:
        screen.daemon, hub = daemon, daemon.hub
        if not screen.live:
            daemon.add(NoteLog(daemon, screen))
        on_stop(daemon.stop)
        gc.enable()
        logging.getLogger("notewire").info(
            'Ready: preset %s hears "%s" at %d Hz, takes OSC at %s and sends it to %s.',
            *(daemon.recipe.preset, daemon.source.name, daemon.rate, show((hub.hosts[0], hub.port))),
            ", ".join(map(show, hub.destinations)) or "subscribers",
        )
        daemon.run()


def on_stop(action: Callable[[], object]) -> None:
    """Ctrl-C, a polite kill, a closed terminal, and on Windows Ctrl-Break. What nohup ignores stays ignored."""
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        number = getattr(signal, name, None)
        if number is not None and not (name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN):
            signal.signal(number, lambda *_: action())
