"""A recording as a source, paced in real time."""

import logging
import math
import threading
import time
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from notewire.core.errors import NotewireError
from notewire.io.audio.capture import BLOCK
from notewire.io.audio.files import AudioFile
from notewire.service.sources.base import Block, Source

log = logging.getLogger("notewire")


class FileSource(Source):
    MAX_LAG = 1.0  # nobody is playing along, so catching up is better than losing notes

    def __init__(self, path: Path, askers: Mapping[int, str], loop: bool = False) -> None:
        self._file, self._loop = AudioFile(path), loop
        if remark := self._file.fit_channels(askers):
            log.warning("%s", remark)
        super().__init__(path.name, self._file.rate, self._file.channels)
        self._closed = False
        self._thread: threading.Thread | None = None

    def start(self, wake: Callable[[], None]) -> None:
        self._thread = threading.Thread(target=self._run, args=(wake,), name="source", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closed = True
        if self._thread is not None:
            self._thread.join(2)

    def _run(self, wake: Callable[[], None]) -> None:
        began, read, number = time.perf_counter(), 0, 0
        every = (*range(1, self.channels + 1), *[None] * (None in self.wanted))
        try:
            while True:
                before = read
                for samples in self._file.channel_blocks(every, math.ceil(self.rate * BLOCK)):
                    read, number = read + len(samples), number + 1
                    due = began + read / self.rate
                    time.sleep(max(0.0, due - time.perf_counter()))  # on Windows, Event.wait is only good to 16 ms
                    if self._closed:
                        return
                    self.blocks.append(Block(np.array(samples.T, order="C"), every, self.rate, due, number))
                    wake()
                if not self._loop or read == before:
                    break
            if self._file.damage:
                log.warning("%s", self._file.damage)
        except NotewireError as error:
            log.error("%s", error)
        finally:
            self.ended = True
