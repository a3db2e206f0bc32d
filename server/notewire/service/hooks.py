"""What the daemon calls in the monitor, live learning, MIDI, recording and the like.

Every call but `start` and `close` comes on the audio thread, so return well within a millisecond, and leave the disk
alone. Longer work goes to `Daemon.in_background` or to a thread of your own. An exception is logged, and the show goes
on. A player goes by its name, which is empty at the root.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from notewire.core.addresses import Args
from notewire.core.arrays import Matrix, Samples
from notewire.core.notes import Bend, Expression, Frame, NoteEvent
from notewire.service.guard import Guard
from notewire.service.request import Handler


class Hooks:
    """Override what you need. The calls that a `Sink` has too mean the same here."""

    def start(self) -> None:
        """Before the show: open ports, import and run all that may be needed later. NotewireError stops the daemon."""

    def close(self) -> None:
        """After the last note-off. Also called if `start` failed or never ran."""

    def commands(self) -> Mapping[str, Handler]:
        """For the whole band. They stand at the root and under every player."""
        return {}

    def player_commands(self) -> Mapping[str, Handler]:
        """They stand under every player, and go before the band's."""
        return {}

    def greeting(self) -> Iterable[tuple[str, Args]]:
        """What a new subscriber must be told of the whole band."""
        return ()

    def player_greeting(self, player: str) -> Iterable[tuple[str, Args]]:
        return ()

    def asks_for(self, player: str, stream: str) -> bool:
        """Whether it needs a stream that is worked out only on demand. It is asked at every heartbeat."""
        return False

    def sent(self, player: str, address: str, args: Args) -> None:
        """Each message that was broadcast."""

    def played(self, player: str, events: Sequence[NoteEvent], bends: Sequence[Bend]) -> None: ...

    def expressed(self, player: str, notes: Sequence[Expression]) -> None: ...

    def heard(self, player: str, samples: Samples, frames: Sequence[Frame]) -> None: ...

    def captured(self, hop: Matrix) -> None: ...

    def changed(self) -> None: ...

    def renamed(self, old: str, new: str) -> None: ...

    def interrupted(self) -> None:
        """The next block does not follow on from the last."""

    def heartbeat(self) -> None:
        """Four times a second, after /status."""


class HookCaller:
    """Calls a hook of each extension, in the order in which they were added, but not of those that leave it idle."""

    def __init__(self, guard: Guard) -> None:
        self.extensions: list[Hooks] = []
        self._guard = guard
        self._methods: dict[str, list[Callable[..., None]]] = {}

    def add(self, extension: Hooks) -> None:
        self.extensions.append(extension)
        self._methods.clear()

    def call(self, hook: str, *args: Any) -> None:
        if (methods := self._methods.get(hook)) is None:
            idle = getattr(Hooks, hook)
            methods = [getattr(each, hook) for each in self.extensions if getattr(type(each), hook) is not idle]
            self._methods[hook] = methods
        for method in methods:
            self._guard.call(method, *args)
