"""What a live learning session runs."""

from abc import ABC, abstractmethod
from typing import ClassVar

from notewire.core.addresses import Args
from notewire.core.arrays import Samples
from notewire.core.templates import Templates
from notewire.engines.base import EngineConfig
from notewire.service.request import Request

Message = tuple[str, Args]


class Learner(ABC):
    """Made on the audio thread, where it only checks its arguments. It listens and learns on the session's thread.

    Each method may raise NotewireError. `outbox` collects what the player is to be told.
    """

    ADDRESS: ClassVar[str]  # of its state
    ACTIVITY: ClassVar[str]  # completes "The preset was changed during ..."
    TIMEOUT_S: ClassVar[float]  # without progress, after which the session fails
    RETRY_HINT: ClassVar[str] = ""  # if what it has heard can still be saved after a failure, how

    def __init__(self, request: Request, config: EngineConfig, rate: int) -> None:
        self.request, self.config, self.rate = request, config, rate
        self.outbox: list[Message] = []

    @property
    @abstractmethod
    def busy(self) -> str:
        """Why no other session can begin."""

    @property
    @abstractmethod
    def finished(self) -> bool:
        """Whether it has heard all that it will."""

    @abstractmethod
    def open(self) -> None:
        """Makes the checks that need the disk, and tells the first state. If it raises, the request is refused."""

    @abstractmethod
    def feed(self, samples: Samples) -> None: ...

    @abstractmethod
    def interrupt(self) -> None:
        """The input had a gap."""

    def finish(self) -> None:  # noqa: B027
        """Makes do with what has been heard."""

    @abstractmethod
    def learn(self) -> None:
        """The slow work, once it has finished."""

    @abstractmethod
    def result(self, now: EngineConfig) -> tuple[Templates, str]:
        """On the worker: the templates to put in use, and their name, from those that are in use by now."""

    @abstractmethod
    def ended(self, state: str, last: Args | None) -> Args:
        """The arguments of the last state to tell, from those of the one before, if any was told."""

    @abstractmethod
    def complaint(self, reason: str) -> Message:
        """How the player is told why the session failed."""
