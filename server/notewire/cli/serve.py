"""`notewire serve`."""

from __future__ import annotations

import gc
import logging
import os
import signal
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import typer

from notewire.cli import options
from notewire.core.errors import NotewireError
from notewire.core.folders import name_of

if TYPE_CHECKING:
    from notewire.cli.view import Screen
    from notewire.io.config import Settings
    from notewire.service.daemon import Daemon
    from notewire.service.extension import Extension
    from notewire.service.sources import Source

_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
log = logging.getLogger("notewire")


def _option(metavar: str, text: str, *flags: str) -> Any:
    return typer.Option(*flags, metavar=metavar, help=text)


def serve(
    source: Annotated[
        str | None, _option("DEVICE|FILE", "A device from `notewire devices`, or a recording.", "--input")
    ] = None,
    demo: Annotated[bool, typer.Option("--demo", help="Listen to the bundled piano clip.")] = False,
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
            demo=demo,
            own_channel=channel is not None,
            resume=resume,
            resumed=state is not None,
        )


def _run(settings: Settings, screen: Screen, *, demo: bool, own_channel: bool, resume: bool, resumed: bool) -> None:
    from notewire.band.lineup import askers
    from notewire.cli.view import NoteLog
    from notewire.core.folders import DEMO_CLIP
    from notewire.io.osc.discovery import check_announced_name
    from notewire.io.osc.network import show
    from notewire.service.launch import launch
    from notewire.service.loop import Loop
    from notewire.service.outputs.announcing import Announcing
    from notewire.service.sources import open_source
    from notewire.service.state.resuming import Resuming

    serve = settings.serve
    heard = str(DEMO_CLIP) if demo else serve.get("input")
    if demo and not (own_channel or settings.named or settings.speakers):  # a config's channel is of its own input
        settings = replace(settings, players=(replace(settings.players[0], channel=None),))

    def open_input() -> Source:
        channels = askers(settings.players, settings.speakers)
        return open_source(heard, channels, serve.get("loop", False), serve.get("wait", False))

    more: list[Callable[[Daemon], Extension]] = [] if demo else [partial(Resuming, resumed=resumed)]
    if serve.get("monitor", True):
        more.append(lambda daemon: _monitor(daemon, serve))
    if serve.get("announce"):
        check_announced_name(serve.get("name"))  # before anything is compiled
        more.append(Announcing)
    if not screen.live:
        more.append(lambda daemon: NoteLog(daemon, screen))
    with launch(settings, open_input, *more, wait=resume or serve.get("wait", False)) as daemon:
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
        Loop(daemon).run()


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
