"""What the monitor costs the daemon, and whether a stalled page delays its stream.

Two daemons loop the demo clip side by side, one of them with --no-monitor, so that both meet the same machine while
the cases take turns. Both work out chords, key and beat throughout, since --send asks for them. Linux only.
"""

import base64
import json
import socket
import tempfile
import time
from collections import defaultdict
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
import soundfile

from lab.harness.daemon import Daemon, until
from lab.harness.processes import usage
from notewire.core.clock import HOP
from notewire.core.folders import DEMO_CLIP
from notewire.io.audio.files import read_audio

CASES = {"no page": (0, 0), "1 page": (1, 0), "8 pages": (8, 0), "1 page, 8 stalled": (1, 8)}  # reading, stalled
_COMPILING = 900  # seconds, on a busy machine
_TEXT_FRAME, _MASKED = 0x81, 0x80  # of a WebSocket frame's first two bytes


def open_page(port: int, watched: str) -> socket.socket:
    link = socket.socket()
    link.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 8192)
    link.connect(("127.0.0.1", port))
    key = base64.b64encode(bytes(16)).decode()
    head = "Host: localhost\r\nUpgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Version: 13"
    link.sendall(f"GET /_monitor/socket HTTP/1.1\r\n{head}\r\nSec-WebSocket-Key: {key}\r\n\r\n".encode())
    if b" 101 " not in link.recv(64):
        raise SystemExit("The daemon refused a page.")
    command = json.dumps([watched, "watch"]).encode()
    link.sendall(bytes([_TEXT_FRAME, _MASKED | len(command), 0, 0, 0, 0]) + command)
    link.setblocking(False)
    return link


def band_flags(folder: Path, names: list[str]) -> list[str]:
    """Each player gets the clip from another point in it. Bleed removal is off, so the ratios are at their highest."""
    audio, rate = read_audio(DEMO_CLIP)
    channels = [np.roll(audio, n * len(audio) // len(names)) for n in range(len(names))]
    soundfile.write(path := folder / "band.wav", np.stack(channels, axis=1), rate)
    players = [f"--player={name}:{channel}" for channel, name in enumerate(names, 1)]
    return ["--input", str(path), "--loop", "--set", "bleed=0", *players]


def compiled(daemon: Daemon) -> Daemon:
    """A first start goes on compiling in the background, which would be counted."""
    if "in the background" in daemon.log:
        until(lambda: "Every preset is ready" in daemon.log, "the presets to compile", _COMPILING)
    return daemon


def read_for(pages: list[socket.socket], seconds: float) -> None:
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        time.sleep(0.05)
        for page in pages:
            with suppress(BlockingIOError):
                page.recv(2**16)


def lateness(daemon: Daemon, player: str, since: int) -> list[float]:
    """Of each frame of activations, in ms, against the most punctual."""
    address = f"/notewire/{player}/activations".encode()
    times = np.array([at for at, packet in daemon.out.packets[since:] if packet.startswith(address)])
    late = times - HOP * np.arange(len(times))
    return list(1000 * (late - late.min()))


def main(players: int = 1, seconds: float = 19.0, rounds: int = 2) -> None:
    """A stalled page fills its buffers in about 10 s and is dropped 5 s later, so a turn covers all three stages."""
    names = [f"p{n + 1}" for n in range(players)]
    spent: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(2))
    late: dict[str, tuple[list[float], list[float]]] = defaultdict(lambda: ([], []))
    with ExitStack() as running:
        flags = band_flags(Path(running.enter_context(tempfile.TemporaryDirectory())), names)
        daemons = [compiled(running.enter_context(Daemon(*flags, monitor=monitor))) for monitor in (True, False)]
        for case, (reading, stalled) in [*CASES.items()] * rounds:
            with ExitStack() as opened:
                pages = [opened.enter_context(open_page(daemons[0].port, names[0])) for _ in range(reading + stalled)]
                marks = [daemon.out.mark() for daemon in daemons]
                spent[case] -= [usage(daemon.process.pid).seconds for daemon in daemons]
                read_for(pages[:reading], seconds)
                spent[case] += [usage(daemon.process.pid).seconds for daemon in daemons]
            for values, daemon, mark in zip(late[case], daemons, marks, strict=True):
                values += lateness(daemon, names[0], mark)
        dropped = [daemon.out.got("/status")[-1][3] for daemon in daemons]
    print(f"{'':20}% of a core  against --no-monitor: CPU time  median lateness, ms")
    for case in CASES:
        (ours, bare), later = spent[case], np.median(late[case][0]) - np.median(late[case][1])
        print(f"{case:20}{100 * ours / (rounds * seconds):11.1f}{ours / bare:32.2f}{later:+21.1f}")
    if any(dropped):
        print(
            f"The machine was too busy: {dropped[0]} and {dropped[1]} blocks were dropped, so lateness means nothing."
        )
