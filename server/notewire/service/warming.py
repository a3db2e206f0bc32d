"""Loading every kernel before the show. Compiling, and even reading numba's cache, holds the GIL on any thread.

What is not in the cache yet is compiled into it by two processes side by side, each this module run as a program.
That halves a first start, and the compiler's memory goes when they do.
"""

import gc
import logging
import os
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, suppress

import numpy as np
from numba.core import event

from notewire.dsp.bleed import remover
from notewire.dsp.spectrum.bands import BandSpectrum
from notewire.engine.base import Ability, Recipe
from notewire.instruments.presets import load_preset, preset_names
from notewire.io import children
from notewire.learn import playing_fit
from notewire.music import listener
from notewire.service import health

log = logging.getLogger("notewire")
_BLAS = "scipy.linalg.cython_blas"


class _NotCachedError(Exception):
    pass


class _Watcher(event.Listener):
    def __init__(self, action: Callable[[], object]) -> None:
        self._action = action

    def on_start(self, event: event.Event) -> None:
        self._action()

    def on_end(self, event: event.Event) -> None:
        pass


def on_compiling(action: Callable[[], object]) -> AbstractContextManager[None]:
    """Within it, `action` is called before any kernel is compiled, and not for one that is in the cache."""
    return event.install_listener("numba:compile", _Watcher(action))


def warm_up(recipe: Recipe, rate: float) -> None:
    """The recipe in use, and every other that /preset/load could switch to."""

    def refuse() -> None:
        raise _NotCachedError

    _skip_blas_probe()
    try:
        with on_compiling(refuse):
            _run_all(recipe, rate)
    except _NotCachedError:
        log.info("Compiling for this computer. Only the first start takes this long.")
        with ExitStack() as stack:
            for share in range(len(_SHARES)):
                stack.callback(children.dismiss, child := children.spawn(__name__, share))
                stack.callback(child.wait)
        _run_all(recipe, rate)


def _skip_blas_probe() -> None:
    """numba imports much of scipy to see if it has BLAS, which no kernel uses. That is an eighth of a start."""
    if _BLAS not in sys.modules:
        sys.modules[_BLAS] = None  # type: ignore[assignment]
        with suppress(ImportError):
            import numba.np.arraymath  # noqa: F401
        del sys.modules[_BLAS]


def _run_all(recipe: Recipe, rate: float) -> None:
    recipe.engine(rate).warm_up()
    playing_fit.warm_up()
    health.warm_up()
    remover.warm_up()
    listener.warm_up()
    for name in preset_names(Ability.LIVE):
        if name != recipe.preset:
            load_preset(name).engine(rate).warm_up()


def _run_once(preset: str, solver: str) -> None:
    load_preset(preset, {"solver": solver}).engine(16000).process(np.full(480, 0.1, np.float32))


def _tracker() -> None:
    _run_once("piano", "beta")


def _others() -> None:
    load_preset("lin2014").engine(16000).warm_up()
    _run_once("dessein2010", "hellinger")
    _run_once("dessein2010", "hoyer")
    BandSpectrum().detuning()
    playing_fit.warm_up()


_SHARES = (_tracker, _others)  # about equal work, with hardly a kernel in common; any left out compiles last


if __name__ == "__main__":
    share, _ = children.enter()
    if os.name != "nt":  # libraries are still to load; this ends by itself soon enough
        children.end_with_parent()
    _skip_blas_probe()
    gc.disable()  # the compiler makes millions of objects
    _SHARES[share]()
