"""What open pages cost the daemon, and whether a stalled one delays its stream: python -m lab.monitor

One daemon loops the demo clip while the cases take turns, so that all meet the same machine. Linux only.
"""

import base64
import socket
import time
from collections import defaultdict
from contextlib import ExitStack, suppress

import numpy as np
import typer

from lab.running import Daemon, usage

CASES = {"no page": (0, 0), "1 page": (1, 0), "8 pages": (8, 0), "1 page, 8 stalled": (1, 8)}  # reading, stalled
_FRAME = 0.01


def open_page(port: int) -> socket.socket:
    link = socket.socket()
    link.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 8192)
    link.connect(("127.0.0.1", port))
    key = base64.b64encode(bytes(16)).decode()
    head = "Host: localhost\r\nUpgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Version: 13"
    link.sendall(f"GET /_monitor/socket HTTP/1.1\r\n{head}\r\nSec-WebSocket-Key: {key}\r\n\r\n".encode())
    if b" 101 " not in link.recv(64):
        raise SystemExit("The daemon refused a page.")
    link.setblocking(False)
    return link


def measure(seconds: float = 19.0, rounds: int = 2) -> None:
    """A stalled page fills its buffers in about 10 s and is dropped 5 s later, so a turn covers all three stages."""
    shares: dict[str, list[float]] = defaultdict(list)
    lateness: dict[str, list[float]] = defaultdict(list)
    with Daemon("--demo", "--loop", monitor=True) as daemon:
        for name, (reading, stalled) in [*CASES.items()] * rounds:
            with ExitStack() as stack:
                pages = [stack.enter_context(open_page(daemon.port)) for _ in range(reading + stalled)]
                began, spent, mark = time.monotonic(), usage(daemon.process.pid).seconds, daemon.out.mark()
                while time.monotonic() < began + seconds:
                    time.sleep(0.05)
                    for page in pages[:reading]:
                        with suppress(BlockingIOError):
                            page.recv(2**16)
                shares[name].append((usage(daemon.process.pid).seconds - spent) / (time.monotonic() - began))
                times = np.array([at for at, packet in daemon.out.packets[mark:] if b"/activations" in packet[:24]])
            late = times - _FRAME * np.arange(len(times))
            lateness[name] += list(1000 * (late - late.min()))
    print(f"{'':20}% of a core  ratio  frames late, ms: median   99%")
    for name in CASES:
        share, (median, tail) = np.mean(shares[name]), np.percentile(lateness[name], [50, 99])
        print(f"{name:20}{100 * share:11.1f}{share / np.mean(shares['no page']):7.2f}{median:25.1f}{tail:6.1f}")


if __name__ == "__main__":
    typer.run(measure)
