"""How other threads have the audio thread call a function, between two hops."""

import socket
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import TypeVar

from notewire.service.guard import Guard

T = TypeVar("T")


class CallQueue:
    """The audio thread waits on `wake_socket`, since Windows can wait on nothing but sockets."""

    def __init__(self, guard: Guard) -> None:
        self.wake_socket, self._wake_sender = socket.socketpair()
        self._wake_sender.setblocking(False)
        self._guard = guard
        self._calls: deque[Callable[[], None]] = deque()
        self._abandoned, self._lock = False, threading.RLock()

    def __len__(self) -> int:
        return len(self._calls)

    def wake(self) -> None:
        with suppress(OSError):  # full, so it is awake already; or closed
            self._wake_sender.send(b"!")

    def soon(self, function: Callable[[], None]) -> None:
        self._calls.append(function)
        if self._abandoned:
            self._drain()
        else:
            self.wake()

    def future(self, function: Callable[[], T]) -> Future[T]:
        """What `function` will return or raise, at a moment when nothing is half changed."""
        result: Future[T] = Future()

        def fulfil() -> None:
            if result.set_running_or_notify_cancel():
                try:
                    result.set_result(function())
                except Exception as error:
                    result.set_exception(error)

        self.soon(fulfil)
        return result

    def run_next(self) -> None:
        self._guard.call(self._calls.popleft())

    def abandon(self) -> None:
        """The audio thread has finished. From now on callers make their own calls, one at a time, so none hangs."""
        self._abandoned = True
        self._drain()

    def close(self) -> None:
        self.wake_socket.close()
        self._wake_sender.close()

    def _drain(self) -> None:
        with self._lock:
            while self._calls:
                self.run_next()
