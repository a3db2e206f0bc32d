"""Child processes, for the libraries that can hang for ever: PortAudio and RtMidi, when their server dies.

A child is a new interpreter on every system, talks through its standard input and output, and ends when its input
closes, which it does however the parent ends. This module and the children load no numpy, to start fast and stay small.
"""

import json
import os
import signal
import struct
import subprocess
import sys
import threading
import time
from contextlib import suppress
from typing import IO, Any

_HEADER = struct.Struct("<cI")  # kind, bytes that follow
_JSON, _RAW = b"n", b"d"
_PARENT_POLL_S = 0.1
_LOWEST_NICENESS = 19
_IDLE_PRIORITY_CLASS = 0x40  # Windows' own


def spawn(module: str, settings: object) -> subprocess.Popen[bytes]:
    """Away from the terminal, so that Ctrl-C, Ctrl-Break and closing its window reach the parent alone.

    On Windows a process group is not enough for the last two, which reach all who share a console. So the child gets a
    console of its own, with no window.
    """
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module, json.dumps(settings)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=None if os.environ.get("NOTEWIRE_DEBUG") else subprocess.DEVNULL,  # ALSA and JACK chatter
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0) | getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )


def dismiss(child: subprocess.Popen[bytes], timeout_s: float = 0) -> None:
    """Closes its input, and kills it unless it ends within `timeout_s`."""
    assert child.stdin and child.stdout
    with suppress(OSError):
        child.stdin.close()
    with suppress(subprocess.TimeoutExpired):
        child.wait(timeout_s)
    child.kill()
    child.wait()
    child.stdout.close()


def enter() -> tuple[Any, IO[bytes]]:
    """A child's first call. Returns its settings, and the way to its parent, which no library can print into."""
    for name in ("SIGINT", "SIGBREAK", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    parent = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    return json.loads(sys.argv[1]), parent


def ask(module: str, settings: object, timeout_s: float) -> dict[str, Any] | None:
    """The one report of a child that is started only for it, or None if the child hangs or dies."""
    child = spawn(module, settings)
    timer = threading.Timer(timeout_s, child.kill)
    timer.start()
    try:
        report = read(child.stdout)
    finally:
        timer.cancel()
        dismiss(child)
    return report if isinstance(report, dict) else None


def end_with_parent() -> None:
    """For a child that does not read its input."""

    def wait() -> None:
        if sys.platform == "win32":  # a pending read would keep every library and driver from loading
            import _winapi
            import msvcrt

            with suppress(OSError):
                while True:
                    _winapi.PeekNamedPipe(msvcrt.get_osfhandle(0))
                    time.sleep(_PARENT_POLL_S)
        else:
            os.read(0, 1)
        os._exit(0)

    threading.Thread(target=wait, daemon=True).start()


def lower_priority() -> None:
    """From now on, this process gets only the time that no other wants."""
    if sys.platform == "win32":
        import ctypes

        this_process = ctypes.c_void_p(-1)
        ctypes.windll.kernel32.SetPriorityClass(this_process, _IDLE_PRIORITY_CLASS)
    else:
        os.nice(_LOWEST_NICENESS)


def write(pipe: IO[bytes], content: bytes | dict[str, Any]) -> None:
    kind, data = (_RAW, content) if isinstance(content, bytes) else (_JSON, json.dumps(content).encode())
    pipe.write(_HEADER.pack(kind, len(data)) + data)
    pipe.flush()


def read(pipe: IO[bytes] | None) -> bytes | dict[str, Any] | None:
    """What the other side wrote, or None once it is gone."""
    assert pipe
    if len(header := pipe.read(_HEADER.size)) < _HEADER.size:
        return None
    kind, size = _HEADER.unpack(header)
    if len(data := pipe.read(size)) < size:
        return None
    return data if kind == _RAW else dict(json.loads(data))
