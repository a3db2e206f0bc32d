"""Loading every kernel before it is needed, so that no switch of preset or parameter compiles mid-show.

What is not in numba's cache yet is compiled into it by other processes, each this module run as a program. The compiler
then never holds the daemon's GIL, and its memory goes when they do. A start waits only for what the first notes
need.
"""

import gc
import logging
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from typing import IO

from numba.core import event

from notewire.core.errors import NotewireError
from notewire.engines import suppression
from notewire.engines.base import Ability, EngineConfig
from notewire.engines.tracker.front_end import warm_up_analysis
from notewire.io import children
from notewire.presets import base_preset, load_preset, preset_names
from notewire.service import health

log = logging.getLogger("notewire")
_BLAS = "scipy.linalg.cython_blas"
_THREAD = "warming"
_RATE = 16000  # kernels are the same at every rate
_TELL_EVERY = 2.0  # seconds between two lines of progress
_OTHERS_AFTER = 10.0  # seconds after the start at which the other presets are made ready, unless one is wanted sooner
_POLL_S = 0.05
# A job is one of these, or else a preset's name. `_FIRST_SOUND` before a name is only what its defaults need.
_SIGNAL, _SHARED, BLEED, _FIRST_SOUND = "+signal", "+shared", "+bleed", "+first:"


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
    """`start` makes the presets in use ready. Whoever takes up another calls `wait_for` first, on any other thread.

    While it is `partial`, on a first start, only the notes can be worked out, and only with the parameters in force.
    """

    def __init__(self) -> None:
        self._ready: set[str] = set()
        self._compiler: subprocess.Popen[bytes] | None = None
        self._first_compilers: _Compilers | None = None
        self._begun = self._closed = self.partial = False
        self._wanted, self._done = threading.Event(), threading.Event()
        self._done.set()

    def begin(self, configs: Sequence[EngineConfig], *, bleed: bool) -> None:
        """Sets off any compiling that `start` will wait for, so that other work can be done meanwhile."""
        first, shared, _ = _jobs_for(configs, bleed=bleed)
        self._begun, self._first_compilers = True, None if _load(first + shared) else _Compilers([first, shared])

    def start(self, configs: Sequence[EngineConfig], *, bleed: bool, then: Callable[[], None] = lambda: None) -> None:
        """`then` is called on another thread, if it has been `partial`, once it no longer is."""
        in_use = _presets_of(configs)
        others = [name for name in preset_names(Ability.LIVE) if name not in in_use]
        first, shared, rest = _jobs_for(configs, bleed=bleed)
        if not self._begun:
            self.begin(configs, bleed=bleed)
        if self._first_compilers is not None:
            self._first_compilers.wait()
            _run(first + shared)
        self.partial = not _load(rest)
        self._ready.update(() if self.partial else in_use)
        self._done.clear()
        threading.Thread(target=self._finish, args=(rest, then, [*others, BLEED]), name=_THREAD, daemon=True).start()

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
        if self._first_compilers is not None:
            self._first_compilers.close()
        if self._compiler is not None:
            self._compiler.kill()

    def _finish(self, rest: list[str], then: Callable[[], None], others: list[str]) -> None:
        try:
            if self.partial:
                log.info("The notes are ready. Chords, beat, expression and commands wait for the rest to compile.")
                try:
                    self._compile_quietly(rest)
                finally:
                    self.partial = False
                    then()
            else:
                self._wanted.wait(_OTHERS_AFTER)
            if self._closed or _load(others):
                return
            log.info("The other presets are being compiled in the background. A switch to one waits for that.")
            self._compile_quietly(others)
            if not self._closed:
                log.info("Every preset is ready.")
        finally:
            self._done.set()

    def _compile_quietly(self, jobs: list[str]) -> None:
        self._compiler = children.spawn(__name__, {"jobs": jobs, "nice": True})
        _follow(self._compiler.stdout, lambda: None)
        children.dismiss(self._compiler)
        if not self._closed:
            _run(jobs)


def _presets_of(configs: Sequence[EngineConfig]) -> list[str]:
    return list(dict.fromkeys(base_preset(config.preset) for config in configs))


def _jobs_for(configs: Sequence[EngineConfig], *, bleed: bool) -> tuple[list[str], list[str], list[str]]:
    """The two shares of what the first notes need, and the rest."""
    in_use = _presets_of(configs)
    first, shared = [_FIRST_SOUND + name for name in in_use], [_SIGNAL, *[BLEED] * bleed]
    if any(map(_uses_options, configs)):
        return first + in_use, [*shared, _SHARED], []
    return first, shared, [*in_use, _SHARED]


def _uses_options(config: EngineConfig) -> bool:
    """Whether its first notes need more than those of its preset's defaults."""
    defaults = load_preset(config.preset).params
    return any(config.params.get(name) != defaults.get(name) for name in ("solver", "focus", "adapt"))


def compile_all() -> None:
    """Fills the cache for every live preset, if it is not full, and loads it."""
    skip_blas_probe()
    presets, shared = preset_names(Ability.LIVE), [_SIGNAL, _SHARED, BLEED]
    if not _load(presets + shared):
        _Compilers([presets[::-1], shared + presets]).wait()  # they meet in the middle
        _run(presets + shared)


def _load(jobs: Sequence[str]) -> bool:
    """Runs the jobs for as long as their kernels are in the cache. Returns whether all were."""

    def refuse() -> None:
        raise _NotCachedError

    with suppress(_NotCachedError), on_compiling(refuse):
        _run(jobs)
        return True
    return False


class _Compilers:
    """Each share of the jobs in a process of its own, side by side."""

    def __init__(self, shares: Sequence[Sequence[str]]) -> None:
        self._began = time.monotonic()
        self._children = [children.spawn(__name__, {"jobs": jobs, "nice": False}) for jobs in shares]

    def wait(self) -> None:
        log.info("Compiling for this computer. Only the first start takes this long.")
        compiled = list[None]()
        followers = [
            threading.Thread(target=_follow, args=(child.stdout, lambda: compiled.append(None)))
            for child in self._children
        ]
        with closing(self):
            for follower in followers:
                follower.start()
            for follower in followers:
                follower.join(_TELL_EVERY)
                while follower.is_alive():
                    log.info("Still compiling: %d routines in %.0f s.", len(compiled), time.monotonic() - self._began)
                    follower.join(_TELL_EVERY)

    def close(self) -> None:
        while self._children:
            children.dismiss(self._children.pop())


def _follow(compiler: IO[bytes] | None, on_kernel: Callable[[], None]) -> None:
    while children.read(compiler) is not None:
        on_kernel()


def _run(jobs: Sequence[str]) -> None:
    """A compiling process imports only what its own jobs need."""
    for job in jobs:
        if job == _SIGNAL:
            warm_up_analysis()
            health.warm_up()
        elif job == _SHARED:
            from notewire.learn import playing_fit
            from notewire.music import listener

            listener.warm_up()
            playing_fit.warm_up()
        elif job == BLEED:
            from notewire.dsp.echo import remover

            remover.warm_up()
            suppression.warm_up()
        else:
            preset = job.removeprefix(_FIRST_SOUND)
            load_preset(preset).engine(_RATE).warm_up(options=job == preset)


def _main() -> None:
    settings, parent = children.enter()
    children.end_with_parent()
    if settings["nice"]:
        children.lower_priority()
    skip_blas_probe()
    gc.disable()  # the compiler makes millions of objects
    with on_compiling(lambda: children.write(parent, b"")):
        _run(settings["jobs"])
    os._exit(0)  # to free the compiler's objects would take a while


if __name__ == "__main__":
    _main()
