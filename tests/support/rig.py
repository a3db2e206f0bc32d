"""A real daemon in this process, on a thread, fed as fast as it can hear and driven over OSC.

with Rig(players=["keys:1", "violin:2:lin2014"]) as rig:    # as for `load_settings`
    rig.hear(np.stack([left, right]))
    rig.out.got("/keys/note")
"""

import threading
import time
from contextlib import ExitStack, closing
from functools import cache
from itertools import count

import numpy as np

from lab.harness.daemon import LOOPBACK, Listener, until
from notewire.io.config import load_settings
from notewire.io.osc.hub import Hub
from notewire.service import warming
from notewire.service.daemon import Daemon
from notewire.service.launch import extended
from notewire.service.loop import Loop
from notewire.service.sources import Block, Source
from notewire.service.worker import Job


@cache
def _warm_up(presets, bleed):
    """On the test's thread, so that no compiling uses up the patience of a wait."""
    warming._run([*presets, warming._SIGNAL, warming._SHARED, *[warming.BLEED] * bleed])


class Fed(Source):
    MAX_LAG = 600.0


class Rig:
    """`more` are further extensions, and `serve` the config keys of the daemon's wiring. `warm` are presets to come."""

    def __init__(self, *more, serve=None, channels=2, source=None, wait=False, warm=(), **flags):
        self._stack, self._numbers = ExitStack(), count()
        settings = load_settings(**flags)
        settings.serve.update(serve or {})
        self.out = self._stack.enter_context(Listener())
        hub = self._stack.enter_context(closing(Hub(LOOPBACK, 0, "/notewire", [str(self.out.port)], [])))
        self.out.daemon_port = hub.port
        source = self._stack.enter_context(closing(source or Fed("test", 16000, channels)))
        self.daemon = self._stack.enter_context(closing(Daemon(settings, source, hub)))
        self._stack.enter_context(extended(self.daemon, *more, wait=wait))
        _warm_up(
            (*(part.engine_config.preset for part in settings.players), *warm),
            settings.named or bool(settings.speakers),
        )
        self._thread = threading.Thread(target=Loop(self.daemon).run)
        self._thread.start()
        self.out.wait("/status")

    @property
    def player(self):
        return next(iter(self.daemon.band.players.values()))

    def hear(self, audio, rate=16000, lost=0):
        """Mono, or a row for each channel. It comes after `lost` blocks that were dropped."""
        rows = np.atleast_2d(audio).astype(np.float32)
        rows, channels = np.vstack([rows, rows[:1]]), (*range(1, len(rows) + 1), None)
        for _ in range(lost):
            next(self._numbers)
        for start in range(0, rows.shape[1], rate // 100):
            samples = rows[:, start : start + rate // 100].copy()
            self.daemon.source.blocks.append(Block(samples, channels, rate, time.perf_counter(), next(self._numbers)))
        self.settle()
        until(lambda: not self.daemon.source.blocks, "the audio to be heard")
        self.settle()

    def settle(self):
        """Returns once all that the daemon has sent so far has come."""
        mark = self.out.mark()
        self.daemon.calls.soon(lambda: self.daemon.hub.broadcast("/saved", ("mark", str(mark))))
        self.out.wait("/saved", "mark", str(mark), since=mark)

    def finish_jobs(self):
        """Returns once the commands sent so far have been carried out, and all that they sent has come."""
        self.out.ask("/players")
        self.daemon.worker.add(Job((done := threading.Event()).set, print))
        until(done.is_set, "the worker")
        self.settle()

    def listener(self, player=""):
        return self._stack.enter_context(Listener(self.daemon.hub.port, f"/notewire/{player}".rstrip("/")))

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.daemon.stop()
        self._thread.join()
        self.out.wait("/status", "stopped")
        self._stack.close()
