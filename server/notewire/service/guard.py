"""Keeps a bug in one part of the daemon from stopping the show, or filling the log."""

import logging
from collections.abc import Callable
from typing import Any

from notewire.core.errors import NotewireError
from notewire.io.osc.hub import TokenBucket

log = logging.getLogger("notewire")


class Guard:
    def __init__(self) -> None:
        self._remarks = TokenBucket(0.1, 3)

    def call(self, function: Callable[..., None], *args: Any) -> None:
        try:
            function(*args)
        except Exception as error:
            self.report(error)

    def report(self, error: Exception) -> None:
        if self._remarks.take():
            known = isinstance(error, NotewireError)
            log.error("%s", error if known else f"This is a bug in notewire ({error!r:.200}).", exc_info=error)


class Hooks:
    """Calls a method of each extension, and spends nothing on those that do not override it."""

    def __init__(self, base: type, guard: Guard) -> None:
        self.extensions: list[Any] = []
        self._base, self._guard = base, guard
        self._methods: dict[str, list[Callable[..., None]]] = {}

    def add(self, extension: object) -> None:
        self.extensions.append(extension)
        self._methods.clear()

    def call(self, hook: str, *args: Any) -> None:
        if (methods := self._methods.get(hook)) is None:
            idle = getattr(self._base, hook)
            methods = [getattr(each, hook) for each in self.extensions if getattr(type(each), hook) is not idle]
            self._methods[hook] = methods
        for method in methods:
            self._guard.call(method, *args)
