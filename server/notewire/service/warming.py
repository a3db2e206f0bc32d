"""Loading every kernel before it is needed, so that no switch of preset or parameter compiles mid-show.

What is not in numba's cache yet is compiled into it by other processes, each this module run as a program. The compiler
then never holds the daemon's GIL, and its memory goes when they do. A start waits only for the presets in use.
"""

import gc
import logging
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import IO

import numpy as np
from numba.core import event

from notewire.core.errors import NotewireError
from notewire.dsp.echo import remover
from notewire.dsp.solvers.hellinger import sparse_code
from notewire.engines.base import Ability
from notewire.io import children
from notewire.learn import playing_fit
from notewire.music import listener
from notewire.presets import load_preset, preset_names
from notewire.service import health

log = logging.getLogger("notewire")
_BLAS = "scipy.linalg.cython_blas"
_THREAD = "warming"
_RATE = 16000  # kernels are the same at every rate
_TELL_EVERY = 2.0  # seconds between two lines of progress
_OTHERS_AFTER = 10.0  # seconds after the start at which the other presets are made ready, unless one is wanted sooner
_POLL_S = 0.05
# A job is one of these, or else a preset's name. `_FIRST_SOUND` before a name is only what its defaults need.
_SHARED, BLEED, _FIRST_SOUND = "+shared", "+bleed", "+first:"


class _NotCachedError(Exception):
    pass


class _Watcher(event.Listener):
    def __init__(self, action: Callable[[], object]) -> None:
        self._action = action

    def on_start(self, event: event.Event) -> None:
        self._action()

    def on_end(self, event: event.Event) -> None:
        pass


@contextmanager
def on_compiling(action: Callable[[], object]) -> Iterator[None]:
    """Within it, `action` is called before any kernel is compiled, and not for one that is in the cache.

    The thread that makes the other presets ready has a watch of its own, and no other watch sees it.
    """
    of_warming = threading.current_thread().name == _THREAD

    def watch() -> None:
        if (threading.current_thread().name == _THREAD) == of_warming:
            action()

    with event.install_listener("numba:compile", _Watcher(watch)):
        yield


def skip_blas_probe() -> None:
    """numba imports much of scipy to see if it has BLAS, which no kernel uses. That is an eighth of a start."""
    if _BLAS not in sys.modules:
        sys.modules[_BLAS] = None  # type: ignore[assignment]
        with suppress(ImportError):
            import numba.np.arraymath  # noqa: F401
        del sys.modules[_BLAS]


class Warming:
    """`start` makes the presets in use ready. Whoever takes up another calls `wait_for` first, on any other thread."""

    def __init__(self) -> None:
        self._ready: set[str] = set()
        self._compiler: subprocess.Popen[bytes] | None = None
        self._closed = False
        self._wanted, self._done = threading.Event(), threading.Event()
        self._done.set()

    def start(self, presets: Iterable[str], *, bleed: bool) -> None:
        in_use = list(dict.fromkeys(presets))
        others = [name for name in preset_names(Ability.LIVE) if name not in in_use]
        shared = [_SHARED, *[BLEED] * bleed]
        if not _load(in_use + shared):
            _compile([[_FIRST_SOUND + name for name in in_use] + in_use, shared])
            _run(in_use + shared)
        self._ready.update(in_use)
        self._done.clear()
        threading.Thread(target=self._finish, args=([*others, BLEED],), name=_THREAD, daemon=True).start()

    def wait_for(self, preset: str, meanwhile: Callable[[], None] = lambda: None) -> None:
        """`meanwhile` is called now and then, if that takes compiling and not only loading."""
        if preset not in self._ready:
            self._wanted.set()
            while not self._done.wait(_POLL_S):
                if self._compiler is not None:
                    meanwhile()
            if self._closed:
                raise NotewireError("notewire is stopping.")

    def close(self) -> None:
        self._closed = True
        self._wanted.set()
        if self._compiler is not None:
            self._compiler.kill()

    def _finish(self, presets: list[str]) -> None:
        try:
            self._wanted.wait(_OTHERS_AFTER)
            if self._closed or _load(presets):
                return
            log.info("The other presets are being compiled in the background. A switch to one waits for that.")
            self._compiler = children.spawn(__name__, {"jobs": presets, "nice": True})
            _follow(self._compiler.stdout, lambda: None)
            children.dismiss(self._compiler)
            if not self._closed:
                _run(presets)
                log.info("Every preset is ready.")
        finally:
            self._done.set()


def compile_all() -> None:
    """Fills the cache for every live preset, if it is not full, and loads it."""
    skip_blas_probe()
    presets = preset_names(Ability.LIVE)
    if not _load([*presets, _SHARED, BLEED]):
        _compile([presets[::-1], [_SHARED, BLEED, *presets]])  # they meet in the middle
        _run([*presets, _SHARED, BLEED])


def _load(jobs: Sequence[str]) -> bool:
    """Runs the jobs for as long as their kernels are in the cache. Returns whether all were."""

    def refuse() -> None:
        raise _NotCachedError

    with suppress(_NotCachedError), on_compiling(refuse):
        _run(jobs)
        return True
    return False


def _compile(shares: Sequence[Sequence[str]]) -> None:
    """Each share of the jobs in a process of its own, side by side."""
    log.info("Compiling for this computer. Only the first start takes this long.")
    began, compiled = time.monotonic(), list[None]()
    with ExitStack() as stack:
        followers = []
        for jobs in shares:
            stack.callback(children.dismiss, child := children.spawn(__name__, {"jobs": jobs, "nice": False}))
            followers.append(threading.Thread(target=_follow, args=(child.stdout, lambda: compiled.append(None))))
            followers[-1].start()
        for follower in followers:
            follower.join(_TELL_EVERY)
            while follower.is_alive():
                log.info("Still compiling: %d routines in %.0f s.", len(compiled), time.monotonic() - began)
                follower.join(_TELL_EVERY)


def _follow(compiler: IO[bytes] | None, on_kernel: Callable[[], None]) -> None:
    while children.read(compiler) is not None:
        on_kernel()


def _run(jobs: Sequence[str]) -> None:
    for job in jobs:
        if job == _SHARED:
            _run_shared()
        elif job == BLEED:
            remover.warm_up()
        elif job.startswith(_FIRST_SOUND):
            load_preset(job.removeprefix(_FIRST_SOUND)).engine(_RATE).process(np.full(480, 0.1, np.float32))
        else:
            load_preset(job).engine(_RATE).warm_up()


def _run_shared() -> None:
    """What belongs to no preset. The sparse solver is here so that a first start compiles it beside the tracker."""
    ones = np.ones((2, 16), np.float32)
    sparse_code(np.zeros(2, np.float32), ones[0], ones, method="hellinger", polyphony=2)
    for module in (health, listener, playing_fit):
        module.warm_up()


def _main() -> None:
    settings, parent = children.enter()
    children.end_with_parent()
    if settings["nice"]:
        children.lower_priority()
    skip_blas_probe()
    gc.disable()  # the compiler makes millions of objects
    with on_compiling(lambda: children.write(parent, b"")):
        _run(settings["jobs"])


if __name__ == "__main__":
    _main()
