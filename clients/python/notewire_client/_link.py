"""The socket and its thread: subscribing, renewing, and matching replies to requests."""

import socket
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass

from notewire_client._band import Band
from notewire_client._events import ClientError, Error, Event, NoReplyError, RefusedError, Value
from notewire_client._inbox import Inbox
from notewire_client._state import read
from notewire_client._wire import decode, encode

_TICK = 0.05
_RENEW = 1.0  # a subscription lapses after 10 s, so nine renewals in a row may be lost
_SEARCH = 0.25  # between subscriptions while the daemon is away
_RETRY, _SLOW_RETRY = 0.4, 3.0
_SLOW_LIMIT = 120.0  # a preset's first load compiles its kernels


@dataclass
class _Request:
    address: str
    accepts: Callable[[Event], bool]
    answer: Event | None = None


class Connection:
    def __init__(
        self, host: str, port: int, prefix: str, player: str, streams: tuple[str, ...], timeout: float
    ) -> None:
        self.band = Band(player)
        self.state = self.band.root
        self.inboxes = [Inbox()]
        self.changed = threading.Condition()  # guards `band`, `inboxes` and the request
        self.closed = False
        self._place, self._streams, self._timeout = f"{host}:{port}", streams, timeout
        self._prefix = f"/{prefix.strip('/')}".rstrip("/") + (f"/{player}" if player else "")
        self._subscribed = -_RENEW  # when, on the monotonic clock
        self._socket = _connect(host, port)
        self._turn = threading.Lock()  # replies carry no number, so one request goes at a time
        self._request: _Request | None = None
        self._thread = threading.Thread(target=self._run, name="notewire-client", daemon=True)
        self._thread.start()

    def close(self) -> None:
        with self.changed:
            was_closed, self.closed = self.closed, True
            self.changed.notify_all()
        if not was_closed:
            self._thread.join()

    def add_stream(self, stream: str) -> None:
        with self.changed:
            if stream not in self._streams:
                self._streams, self._subscribed = (*self._streams, stream), -_RENEW

    def send(self, address: str, *args: Value) -> None:
        """For a command that has no reply, or must not arrive twice."""
        self._wait_for_link()
        self._send(address, *args)

    def request(
        self, address: str, *args: Value, until: Callable[[Event], bool], slow: bool = False, once: bool = False
    ) -> Event:
        """Repeats a message until `until` accepts a reply. A slow one may take its time while the heartbeat lasts.

        One that must not arrive twice is sent `once`.
        """
        with self._turn, self.changed:
            self._wait_for_link()
            request = self._request = _Request(self._prefix + address, until)
            deadline, tries = time.monotonic() + (_SLOW_LIMIT if slow else self._timeout), 0
            try:
                while request.answer is None:
                    if (left := deadline - time.monotonic()) <= 0:
                        raise NoReplyError(f"notewire at {self._place} did not answer {request.address}.")
                    self.send(address, *args)
                    tries += 1
                    pause = left if once else min(left, _SLOW_RETRY if slow else _RETRY)
                    self.changed.wait_for(lambda: request.answer or self.closed, pause)
                if tries > 1:  # answers to the other tries must not pass for the next request's
                    self.changed.wait_for(lambda: self.closed, 2 * _TICK)
            finally:
                self._request = None
        if isinstance(request.answer, Error):
            raise RefusedError(request.answer.reason)
        return request.answer

    def _wait_for_link(self) -> None:
        with self.changed:
            state = self.state
            if not self.changed.wait_for(lambda: state.greeted or state.refusal or self.closed, self._timeout):
                raise NoReplyError(
                    f"No notewire answers at {self._place}: check that `notewire serve` runs and allows this machine."
                )
            if self.closed:
                raise ClientError("This client is closed.")
            if state.refusal:
                raise RefusedError(state.refusal)

    def _send(self, address: str, *args: Value) -> None:
        packet = encode(self._prefix + address, *args)
        for _ in range(2):  # a send that reports an earlier packet's bounce does not go out
            with suppress(OSError):
                self._socket.send(packet)
                return

    def _run(self) -> None:
        try:
            while not self.closed:
                if (now := time.monotonic()) - self._subscribed >= (_RENEW if self.state.connected else _SEARCH):
                    self._subscribed = now
                    if self.band.lacks_pitches:  # only a new subscriber is told them again
                        self._send("/unsubscribe")
                    self._send("/subscribe", *self._streams)
                self._receive()
        finally:
            self._send("/unsubscribe")
            self._socket.close()
            with self.changed:
                self._deliver(self.band.disconnect())
                for inbox in self.inboxes:
                    inbox.close()

    def _receive(self) -> None:
        message = None
        try:
            message = decode(self._socket.recv(65536))
        except TimeoutError:
            pass
        except OSError:  # nobody listens there yet, or the network is down
            time.sleep(_TICK)
        with self.changed:
            now = time.monotonic()
            if message is not None and message.address.startswith(self._prefix + "/"):
                address = message.address.removeprefix(self._prefix)
                if not self._answers(address, message.tags, message.args):
                    self._deliver(self.band.take(address, message.tags, message.args, now))
                self.changed.notify_all()
            self._deliver(self.band.expire(now))

    def _answers(self, address: str, tags: str, args: tuple[Value, ...]) -> bool:
        """Hands a reply to the waiting request. True for a refusal, which becomes an exception and not an event."""
        if (request := self._request) is None or (event := read(address, tags, args)) is None:
            return False
        refusal = isinstance(event, Error) and request.address.startswith(event.address)  # a long address is cut
        if request.answer is None and (refusal or request.accepts(event)):
            request.answer = event
        return refusal

    def _deliver(self, events: Iterable[Event]) -> None:
        for event in events:
            for inbox in self.inboxes:
                inbox.put(event)


def _connect(host: str, port: int) -> socket.socket:
    """A connected socket hears the daemon and nobody else."""
    if not 0 < port < 65536:
        raise ClientError(f"The port must be from 1 to 65535, not {port}.")
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)
    except (OSError, UnicodeError):
        raise ClientError(f'There is no host named "{host}".') from None
    family, kind, _, _, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)  # localhost may be both
    link = socket.socket(family, kind)
    try:
        link.connect(address)
    except OSError as error:
        link.close()
        raise ClientError(f"Cannot reach {host}: {error.strerror}.") from None
    link.settimeout(_TICK)
    return link
