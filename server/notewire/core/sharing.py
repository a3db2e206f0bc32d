"""Lets the players of a band share what is worked out from the same weights or templates."""

from collections import deque
from collections.abc import Callable
from typing import TypeVar

Source = TypeVar("Source")
Result = TypeVar("Result")
_KEPT = 8  # results of each function


def shared(build: Callable[[Source], Result]) -> Callable[[Source], Result]:
    """A cache by identity, for arguments that hold arrays and so have no hash. Neither they nor a result may change."""
    latest: deque[tuple[Source, Result]] = deque(maxlen=_KEPT)

    def find_or_build(source: Source) -> Result:
        for known, result in tuple(latest):  # a copy, since another thread may append
            if known is source:
                return result
        latest.append((source, result := build(source)))
        return result

    return find_or_build
