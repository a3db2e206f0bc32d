"""Loading every kernel before the show. Compiling, and even reading numba's cache, holds the GIL on any thread."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from numba.core import event

from notewire.engines.base import Recipe
from notewire.presets import load_preset, preset_names

log = logging.getLogger("notewire")
_OFFLINE = ("ohanlon2015", "ewert2015")  # not worth importing just to learn that they cannot run live


class _Herald(event.Listener):
    def __init__(self, level: int, text: str) -> None:
        self._level, self._text = level, text

    def on_start(self, event: event.Event) -> None:
        if self._text:
            log.log(self._level, self._text)
        self._text = ""

    def on_end(self, event: event.Event) -> None:
        pass


@contextmanager
def announce_compiling(level: int, text: str) -> Iterator[None]:
    """Logs `text` if a kernel has to be compiled, which is not so when it is in the cache."""
    with event.install_listener("numba:compile", _Herald(level, text)):
        yield


def warm_up(recipe: Recipe, rate: float) -> None:
    """The recipe in use, and every other that /preset/load could switch to."""
    recipe.engine(rate).warm_up()
    for name in preset_names():
        if name not in (recipe.preset, *_OFFLINE) and (other := load_preset(name)).live:
            other.engine(rate).warm_up()
