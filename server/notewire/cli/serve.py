"""`notewire serve`."""

from __future__ import annotations

import gc
import logging
import os
import signal
import socket
import sys
import threading
import webbrowser
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import typer

from notewire.cli import options
from notewire.core.errors import NotewireError
from notewire.core.folders import DEMO_BAND, DEMO_CLIP, name_of

if TYPE_CHECKING:
    from pathlib import Path

    from notewire.cli.view import Screen
    from notewire.io.config import Settings
    from notewire.service.daemon import Daemon
    from notewire.service.extension import Extension
    from notewire.service.sources import Source

_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_DEMO_PLAYERS = ["keys:1:piano", "violin:2:violin", "drums:3:drums"]
_DEMO_SPEAKERS = "4"
log = logging.getLogger("notewire")


def _option(metavar: str, text: str, *flags: str) -> Any:
    return typer.Option(*flags, metavar=metavar, help=text)


def serve(
    source: Annotated[
        str | None, _option("DEVICE|FILE", "A device from `notewire devices`, or a recording.", "--input")
    ] = None,
    demo: Annotated[
        bool, typer.Option("--demo", help="Listen to a bundled piano clip; `--demo band` is a trio.")
    ] = False,
    which_demo: Annotated[str | None, typer.Argument(metavar="[band]", hidden=True)] = None,
    open_page: Annotated[bool, typer.Option("--open", help="Open the page in a browser.")] = False,
    loop: Annotated[bool, typer.Option("--loop", help="Repeat the file for ever.")] = False,
    channel: Annotated[int | None, _option("N", "The input channel, from 1.  [default: 1, or a file's mix]")] = None,
    players: options.Players = None,
    speakers: options.Speakers = None,
    wait: Annotated[bool, typer.Option("--wait", help="Wait for a device or MIDI port that is not there yet.")] = False,
    resume: Annotated[bool, typer.Option("--resume", help="Go on with all that was last in force.")] = False,
    host: Annotated[str | None, _option("H", "Take commands at this address too; 0.0.0.0 is all of them.")] = None,
    port: Annotated[int | None, _option("N", "The UDP port for commands.  [default: 7770]")] = None,
    allow: Annotated[list[str] | None, _option("HOST|NETWORK", "Who else may send commands. Repeatable.")] = None,
    send: Annotated[
        list[str] | None, _option("HOST:PORT", "Send everything here. Repeatable.  [default: 127.0.0.1:7771]")
    ] = None,
    prefix: Annotated[str | None, _option("/NAME", "The start of every OSC address.  [default: /notewire]")] = None,
    midi: Annotated[str | None, _option("PORT", "Send the notes to this MIDI port.")] = None,
    virtual_midi: Annotated[str | None, _option("NAME", "Make a MIDI port that other programs can read.")] = None,
    midi_clock: Annotated[bool, typer.Option("--midi-clock", help="Send the beat to the MIDI ports.")] = False,
    link: Annotated[bool, typer.Option("--link", help="Lead an Ableton Link session with the beat.")] = False,
    record: Annotated[str | None, _option("DIR", "Keep the audio and the MIDI in this folder.")] = None,
    record_folder: Annotated[str | None, _option("DIR", "Where a recording goes that is started mid-show.")] = None,
    monitor_port: Annotated[int | None, _option("N", "The TCP port of the monitor page.  [default: --port]")] = None,
    no_monitor: Annotated[bool, typer.Option("--no-monitor", help="Serve no monitor page and no OSCQuery.")] = False,
    announce: Annotated[bool, typer.Option("--announce", help="Let controllers and `listen --find` find it.")] = False,
    name: Annotated[
        str | None, _option("NAME", "What it is announced as.  [default: notewire on HOST]", "--name")
    ] = None,
    preset: options.Preset = None,
    templates: options.TemplatesFile = None,
    config: options.Config = None,
    assignments: options.Assignments = None,
) -> None:
    """Listen, and send the notes over OSC as they are played."""
    on_stop(lambda: os._exit(0))  # no note sounds yet, and numba swallows exceptions while it compiles
    for limit in _THREAD_LIMITS:  # threads that spin between small products would burn a core
        os.environ.setdefault(limit, "1")
    gc.disable()  # until the daemon is ready: starting makes many objects and little garbage

    from notewire.cli.view import Screen
    from notewire.io.config import load_settings
    from notewire.io.config.entries import locate_config
    from notewire.service.state.resuming import find_state

    if demo and source is not None:
        raise NotewireError("--demo is an input too: give either --demo or --input.")
    if which_demo is not None and (which_demo, demo) != ("band", True):
        raise NotewireError(
            f'serve takes no "{which_demo[:40]}": name a device or file with --input, or try --demo band.'
        )
    if which_demo:
        players, speakers, loop = players or _DEMO_PLAYERS, speakers or _DEMO_SPEAKERS, True
    if open_page and _opened_running_page(port, monitor_port):
        return
    flags: dict[str, Any] = {"input": source, "loop": loop or None, "wait": wait or None, "host": host, "port": port}
    flags |= {"allow": allow or None, "send": send or None, "midi": midi, "virtual_midi": virtual_midi}
    flags |= {"prefix": prefix, "record": record, "record_folder": record_folder, "monitor_port": monitor_port}
    flags |= {"monitor": False if no_monitor else (None if monitor_port is None else True)}
    flags |= {"announce": announce or None, "name": name, "midi_clock": midi_clock or None, "link": link or None}
    with Screen() as screen:
        state = find_state(port) if resume else None
        if state is not None:
            log.info("Resuming from %s.", state)
            settings = load_settings(config=state, speakers=speakers)
            if record is not None:  # whether it was recording is a part of the state
                flags |= {"record": record if "record" in settings.serve else None, "record_folder": record}
        else:
            if resume:
                log.info("There is nothing to resume, so this is a fresh start.")
            settings = load_settings(
                preset, templates, config, assignments, players=players, channel=channel, speakers=speakers
            )
            flags["scene"] = config and name_of(locate_config(config))
        given = {**settings.serve, **{key: value for key, value in flags.items() if value is not None}}
        _run(
            replace(settings, serve=given),
            screen,
            demo=(DEMO_BAND if which_demo else DEMO_CLIP) if demo else None,
            open_page=open_page,
            own_channel=channel is not None,
            resume=resume,
            resumed=state is not None,
        )


def _run(
    settings: Settings,
    screen: Screen,
    *,
    demo: Path | None,
    open_page: bool,
    own_channel: bool,
    resume: bool,
    resumed: bool,
) -> None:
    from notewire.band.lineup import askers
    from notewire.cli.view import NoteLog
    from notewire.io.osc.discovery import check_announced_name
    from notewire.io.osc.network import show
    from notewire.service.launch import launch
    from notewire.service.loop import Loop
    from notewire.service.outputs.announcing import Announcing
    from notewire.service.sources import DeviceSource, open_source
    from notewire.service.state.resuming import Resuming

    serve = settings.serve
    heard = str(demo) if demo else serve.get("input")
    if demo and not (own_channel or settings.named or settings.speakers):  # a config's channel is of its own input
        settings = replace(settings, players=(replace(settings.players[0], channel=None),))

    def open_input() -> Source:
        channels = askers(settings.players, settings.speakers)
        return open_source(heard, channels, serve.get("loop", False), serve.get("wait", False))

    more: list[Callable[[Daemon], Extension]] = [partial(Resuming, resumed=resumed, demo=demo is not None)]
    if serve.get("monitor", True):
        more.append(lambda daemon: _monitor(daemon, serve))
    if serve.get("announce"):
        check_announced_name(serve.get("name"))  # before anything is compiled
        more.append(Announcing)
    if not screen.live:
        more.append(lambda daemon: NoteLog(daemon, screen))
    wait = resume or serve.get("wait", False)
    asks_for_input = serve.get("monitor", True) and (open_page or heard is None)  # on the page, if it has none
    with launch(settings, open_input, *more, wait=wait, needs_input=not asks_for_input) as daemon:
        screen.daemon, hub = daemon, daemon.hub
        on_stop(daemon.stop)
        gc.enable()
        band = ", ".join(f"{one.name} ({one.engine_config.preset}, channel {one.channel})" for one in settings.players)
        log.info(
            'Ready: %s hears "%s" at %d Hz, takes OSC at %s and sends it to %s.',
            f"the band of {band}" if settings.named else f"preset {settings.engine_config.preset}",
            *(daemon.source.name, daemon.rate, show((hub.hosts[0], hub.port))),
            ", ".join(map(show, hub.destinations)) or "subscribers",
        )
        lacks_input = isinstance(daemon.source, DeviceSource) and not daemon.source.ready
        if daemon.page_port is not None and asks_for_input and lacks_input:
            log.warning("There is no input yet: choose one on the page, under Set up.")
        if daemon.page_port is not None and (open_page or (screen.live and asks_for_input and lacks_input)):
            threading.Thread(target=_open_page, args=(daemon.page_port,), daemon=True).start()
        Loop(daemon).run()


def _open_page(port: int) -> None:
    """Not in a browser for the terminal, which would take it over."""
    if sys.platform in ("win32", "darwin") or os.environ.keys() & {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"}:
        webbrowser.open(f"http://127.0.0.1:{port}/")


def _opened_running_page(port: int | None, monitor_port: int | None) -> bool:
    """A second double click shows the daemon that runs already."""
    from notewire.core.addresses import PORT

    port = PORT if port is None else port
    try:
        socket.create_server(("127.0.0.1", monitor_port or port)).close()
    except OSError:
        print(f"Port {monitor_port or port} is in use, so notewire is taken to be running. Opening its page.")
        _open_page(monitor_port or port)
        return True
    return False


def _monitor(daemon: Daemon, serve: Mapping[str, Any]) -> Extension:
    from notewire.io.osc.network import LOOPBACK
    from notewire.monitor.server import Monitor

    return Monitor(daemon, serve.get("monitor_port"), serve.get("host", LOOPBACK))


def on_stop(action: Callable[[], object]) -> None:
    """Ctrl-C, a polite kill, a closed terminal, and on Windows Ctrl-Break. What nohup ignores stays ignored."""
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        number = getattr(signal, name, None)
        if number is not None and not (name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN):
            signal.signal(number, lambda *_: action())
