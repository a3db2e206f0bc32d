"""The blocking client."""

from __future__ import annotations

import logging
import math
import re
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Self, SupportsFloat, TypeVar, cast, overload

from notewire_client._events import Calibration, ClientError, Event, Loaded, NoteOn, Param, Saved, Value
from notewire_client._inbox import Inbox
from notewire_client._link import Connection
from notewire_client._wire import shortest

STREAMS = ("notes", "activations", "bends")
E = TypeVar("E", bound=Event)
Callback = TypeVar("Callback", bound=Callable[[Any], object])
_PATIENCE = 0.2  # Windows delivers Ctrl-C only between waits


class View:
    """What both clients know without asking."""

    def __init__(
        self,
        host: str = "127.0.0.1",
        port: int = 7770,
        *,
        streams: Iterable[str] = STREAMS,
        prefix: str = "/notewire",
        timeout: float = 5.0,
    ) -> None:
        """Subscribes at once. The daemon may start later, and may restart. `timeout` is for requests, in seconds."""
        wanted = (streams,) if isinstance(streams, str) else tuple(streams)
        if not wanted or not set(wanted) <= set(STREAMS):
            raise ClientError(f"streams must be some of {', '.join(STREAMS)}, not {wanted}.")
        self._link = Connection(host, port, prefix, wanted, timeout)
        self._inbox = self._link.inboxes[0]

    @property
    def connected(self) -> bool:
        return self._link.state.connected

    @property
    def held(self) -> dict[int, NoteOn]:
        """The notes that sound now, by pitch."""
        with self._link.changed:
            return dict(self._link.state.held)

    @property
    def params(self) -> dict[str, Value]:
        """The last value heard of each parameter."""
        with self._link.changed:
            return dict(self._link.state.params)


class Commands:
    """The requests. Each blocks until the daemon has confirmed it, if the daemon confirms it at all."""

    def __init__(self, link: Connection) -> None:
        self._link = link

    def get(self, name: str) -> Value:
        """Asks for a parameter's value."""
        return self._param(name)

    def set(self, name: str, value: SupportsFloat | str) -> Value:
        """Sets a parameter, and returns the value in force."""
        if isinstance(value, str):
            return self._param(name, _text(value))
        number = float(value)
        return self._param(name, number if abs(number) < 1e38 else str(number))  # the daemon words the refusal

    def panic(self) -> None:
        """Ends every note, for every listener."""
        self._link.send("/panic")

    def load_preset(self, name: str) -> None:
        """Switches to a bundled preset or a saved config."""
        self._file("/preset/load", name, Loaded, "preset")

    def load_templates(self, name: str) -> None:
        self._file("/templates/load", name, Loaded, "templates")

    def save_config(self, name: str) -> None:
        """Saves the preset, templates and parameters in force, for `load_preset` or `serve --config`."""
        self._file("/config/save", name, Saved, "config")

    def save_adaptation(self, name: str) -> None:
        """Saves the templates as they have adapted."""
        self._file("/adapt/save", name, Saved, "templates")

    def reset_adaptation(self) -> None:
        """Goes back to the templates as they were loaded."""
        self._link.send("/adapt/reset")

    def calibrate(self, name: str, step: int = 3) -> None:
        """Starts a calibration of every `step`th key. `Calibration` and `Rejected` events say what to play."""
        self._link.request("/learn/start", _text(name), int(step), until=_calibration_in("noise", "listening"))

    def skip_key(self) -> None:
        """Passes over the key that the calibration asks for."""
        self._link.send("/learn/skip")

    def finish_calibration(self) -> None:
        """Saves the keys heard so far, and returns once their templates are in use."""
        ended = self._link.request("/learn/finish", until=_calibration_in("done", "failed"), slow=True)
        if cast(Calibration, ended).state == "failed":
            raise ClientError("The calibration could not be saved: the last Rejected event says why.")

    def cancel_calibration(self) -> None:
        """Stops a calibration, if one is running, and saves nothing."""
        self._link.request("/learn/cancel", until=_calibration_in("cancelled", "idle", "done", "failed"))

    def _param(self, name: str, *value: Value) -> Value:
        key = name.strip().lower().replace("-", "_")
        if not re.fullmatch(r"[a-z0-9_]{1,64}", key):
            raise ClientError(f'"{name[:70]}" is not the name of a parameter.')

        def confirms(event: Event) -> bool:
            return isinstance(event, Param) and event.name == key and all(_same(v, event.value) for v in value)

        return cast(Param, self._link.request(f"/param/{key}", *value, until=confirms)).value

    def _file(self, address: str, name: str, reply: type[Loaded | Saved], kind: str) -> None:
        def confirms(event: Event) -> bool:
            if not (isinstance(event, (Loaded, Saved)) and type(event) is reply and event.kind == kind):
                return False
            return kind == "preset" or name in (event.name, f"{event.name}.npz", f"{event.name}.yaml")

        self._link.request(address, _text(name), until=confirms, slow=True)


class Client(View, Commands):
    """A link to one daemon. Iterate over it for events, or register callbacks with `on`. Safe to share by threads."""

    _callbacks: tuple[tuple[type[Event], Callable[[Any], object]], ...] = ()
    _caller: threading.Thread | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __iter__(self) -> Iterator[Event]:
        return self.events()

    @overload
    def events(self, *, seconds: float | None = None) -> Iterator[Event]: ...
    @overload
    def events(self, *kinds: type[E], seconds: float | None = None) -> Iterator[E]: ...
    def events(self, *kinds: type[Event], seconds: float | None = None) -> Iterator[Event]:
        """Yields events, those of `kinds` only if any are given, until the client closes or `seconds` have passed.

        Events wait from the moment the client is made. `seconds=0` yields those that are waiting and never blocks.
        """
        deadline = time.monotonic() + (math.inf if seconds is None else seconds)
        waiting = len(self._inbox)
        while (left := deadline - time.monotonic()) > 0 or waiting > 0:
            waiting -= 1
            closed = self._inbox.closed
            if (event := self._inbox.get(min(max(left, 0), _PATIENCE))) is None:
                if closed:
                    return
            elif isinstance(event, kinds or Event):
                yield event

    def on(self, *kinds: type[Event]) -> Callable[[Callback], Callback]:
        """A decorator: calls the function with each later event of `kinds`, or with all if none is given.

        Callbacks run in turn on a thread of their own, and may use the client. An exception is logged.
        """
        if not all(isinstance(kind, type) and issubclass(kind, Event) for kind in kinds):
            raise TypeError("on() takes event classes: write @client.on(NoteOn), or client.on(NoteOn)(function).")

        def register(callback: Callback) -> Callback:
            with self._link.changed:
                if self._link.closed:
                    raise ClientError("This client is closed.")
                self._callbacks += tuple((kind, callback) for kind in kinds or (Event,))
                if self._caller is None:
                    self._link.inboxes.append(inbox := Inbox())
                    self._caller = threading.Thread(target=self._call_back, args=(inbox,), daemon=True)
                    self._caller.start()
            return callback

        return register

    def wait(self, seconds: float | None = None) -> None:
        """Blocks while callbacks do the work, until the client closes or `seconds` have passed."""
        deadline = time.monotonic() + (math.inf if seconds is None else seconds)
        while not self._link.closed and (left := deadline - time.monotonic()) > 0:
            time.sleep(min(left, _PATIENCE))

    def close(self) -> None:
        """Unsubscribes. Iterators and callbacks get a `NoteOff` for every held note, and then end."""
        self._link.close()
        if self._caller is not None and self._caller is not threading.current_thread():
            self._caller.join()

    def _call_back(self, inbox: Inbox) -> None:
        while not inbox.closed or len(inbox):
            event = inbox.get(_PATIENCE)
            for callback in dict.fromkeys(callback for kind, callback in self._callbacks if isinstance(event, kind)):
                try:
                    callback(event)
                except Exception:
                    logging.getLogger("notewire_client").exception("A callback failed on %s", event)


def _text(text: str) -> str:
    if len(text) > 200 or not text.isprintable():
        raise ClientError(f"{text[:70]!r} is too long or holds a control character.")
    return text


def _same(sent: Value, in_force: Value) -> bool:
    """Whether a report can be the answer to a setting, and not an older value that was on its way."""
    if isinstance(sent, str):
        return not isinstance(in_force, str) or sent.strip().lower() == in_force
    return not isinstance(in_force, str) and math.isclose(shortest(sent), in_force, rel_tol=1e-6)


def _calibration_in(*states: str) -> Callable[[Event], bool]:
    return lambda event: isinstance(event, Calibration) and event.state in states
