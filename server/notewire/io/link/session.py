"""A place in the Link session, held by a process of its own that a thread feeds, and replaces if it ends."""

import logging
import queue
import subprocess
import threading
import time
from contextlib import suppress
from importlib.util import find_spec

from notewire.core.errors import NotewireError
from notewire.io import children

log = logging.getLogger("notewire")


class LinkSession:
    """`follow` never blocks."""

    def __init__(self) -> None:
        if find_spec("aalink") is None:
            raise NotewireError('Ableton Link needs `pip install aalink`, or the extra "link".')
        self._beats: queue.SimpleQueue[dict[str, float] | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._run, args=(_join(),), name="link", daemon=True)
        self._thread.start()

    def follow(self, beat: float, tempo: float) -> None:
        """`beat` is by `time.perf_counter`, which two processes need not share."""
        self._beats.put({"time": time.time() + beat - time.perf_counter(), "tempo": tempo})

    def close(self) -> None:
        self._beats.put(None)
        self._thread.join(2)

    def _run(self, child: subprocess.Popen[bytes] | None) -> None:
        while (beat := self._beats.get()) is not None:
            if child is None:
                with suppress(NotewireError, OSError):
                    child = _join()
                continue
            try:
                assert child.stdin
                children.write(child.stdin, beat)
            except OSError:
                log.warning("Ableton Link has stopped. Starting it again.")
                children.dismiss(child)
                child = None
        if child is not None:
            children.dismiss(child, patience=1)


def _join() -> subprocess.Popen[bytes]:
    child = children.spawn("notewire.io.link.child", None)
    news = children.read(child.stdout)
    if not isinstance(news, dict) or "error" in news:
        children.dismiss(child)
        raise NotewireError(news["error"] if isinstance(news, dict) else "Ableton Link does not start.")
    log.info("Ableton Link is on.")
    return child
