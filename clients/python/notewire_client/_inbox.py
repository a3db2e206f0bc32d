"""A queue of events that stays small when its reader is slow or absent."""

import threading
from collections import deque
from collections.abc import Callable

from notewire_client._events import (
    F0,
    Activations,
    Bar,
    Beat,
    Bend,
    Bleed,
    Chroma,
    Event,
    Expression,
    NoteOff,
    NoteOn,
    Status,
    Tuning,
)

CAPACITY = 4096
_FLEETING = (Activations, Bar, Beat, Bend, Bleed, Chroma, Expression, F0, Status, Tuning)  # each replaced by the next


class Inbox:
    """When full it sheds fleeting events, then the oldest of the rest, but never one half of a note."""

    def __init__(self) -> None:
        self.closed = False
        self.wakers: list[Callable[[], object]] = []  # called after every change, for readers that cannot block
        self._events: deque[Event] = deque()
        self._changed = threading.Condition()

    def __len__(self) -> int:
        return len(self._events)

    def put(self, event: Event) -> None:
        with self._changed:
            if len(self._events) >= CAPACITY:
                self._shed()
            self._events.append(event)
            self._notify()

    def close(self) -> None:
        with self._changed:
            self.closed = True
            self._notify()

    def get(self, timeout: float) -> Event | None:
        with self._changed:
            self._changed.wait_for(lambda: self._events or self.closed, timeout)
            return self._events.popleft() if self._events else None

    def _notify(self) -> None:
        self._changed.notify_all()
        for wake in tuple(self.wakers):
            wake()

    def _shed(self) -> None:
        lasting = [event for event in self._events if not isinstance(event, _FLEETING)]
        excess = max(0, len(lasting) - CAPACITY // 2)
        endings: list[Event] = []  # of notes whose start the reader has had
        starts: dict[tuple[str, int], NoteOn] = {}
        for event in lasting[:excess]:
            if isinstance(event, NoteOn):
                starts[event.player, event.pitch] = event
            elif isinstance(event, NoteOff) and starts.pop((event.player, event.pitch), None) is None:
                endings.append(event)
        self._events = deque([*endings, *starts.values(), *lasting[excess:]])
