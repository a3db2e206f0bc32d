"""Keeps a bug in one part of the daemon from stopping the show, or filling the log."""

import logging
from collections.abc import Callable
from typing import Any

from notewire.core.errors import NotewireError
from notewire.io.osc.hub import TokenBucket

log = logging.getLogger("notewire")


class Guard:
    def __init__(self) -> None:
        self._lines = TokenBucket(0.1, 3)

    def call(self, function: Callable[..., None], *args: Any) -> None:
        try:
            function(*args)
        except Exception as error:
            self.report(error)

    def report(self, error: Exception) -> None:
        if self._lines.take():
            log.error("%s", _sentence(error), exc_info=error)

    def reason(self, error: Exception) -> str:
        """What to tell whoever asked for the work that failed. A bug is logged too."""
        if not isinstance(error, NotewireError):
            self.report(error)
        return _sentence(error)


def _sentence(error: Exception) -> str:
    return str(error) if isinstance(error, NotewireError) else f"This is a bug in notewire ({error!r:.200})."
