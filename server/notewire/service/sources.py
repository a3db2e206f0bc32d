"""Where the audio comes from. Each source has a thread that hands blocks and news to the daemon."""

import logging
import math
import os
import subprocess
import threading
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from notewire import children
from notewire.arrays import Samples
from notewire.audio.capture import BLOCK, STAMP
from notewire.audio.devices import CAPTURE, Device
from notewire.audio.files import SUFFIXES, UNREADABLE_SUFFIXES, AudioFile
from notewire.errors import NotewireError

STALLED_AFTER = 0.3  # seconds without a block
_REOPEN_AFTER = 1.0  # seconds without a block; a short freeze passes without a new stream
_OPENING_PATIENCE = 10.0  # seconds; a frozen server holds the child until it thaws, and then all goes on at once
_FIRST_PATIENCE = 3.0  # seconds
_RETRY = 0.25  # seconds
_SERVERS = ("pulse", "pipewire", "jack", "system", "default")  # devices that exist only while their server runs
log = logging.getLogger("notewire")


class Block(NamedTuple):
    """`arrival` is on the perf_counter clock. `number` rises by one a block, so a gap shows what was lost."""

    samples: Samples
    rate: int
    arrival: float
    number: int


class Source(ABC):
    MAX_LAG: float  # seconds that a block may wait before it is dropped

    def __init__(self, name: str, rate: int) -> None:
        self.name, self.rate = name, rate
        self.blocks: deque[Block] = deque(maxlen=math.ceil(4 * self.MAX_LAG / BLOCK))
        self.fault: tuple[str, str] | None = None  # the state and the reason, while no audio can come
        self.ended = False
        self._wake: Callable[[], None] | None = None
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._run, name="source", daemon=True)

    def check(self) -> None:  # noqa: B027
        """Raises if this source is not worth waiting for."""

    def watch(self) -> None:  # noqa: B027
        """Called often by the daemon, while no block is waiting."""

    def start(self, wake: Callable[[], None]) -> None:
        """From now on `blocks` fills, and `wake` is called whenever there is something new."""
        self._wake = wake
        if self._thread.ident is None:
            self._thread.start()

    def close(self) -> None:
        self._closed.set()
        if self._thread.ident is not None:
            self._thread.join(2)

    def _deliver(self, block: Block) -> None:
        if self._wake is not None:
            self.blocks.append(block)
            self._wake()

    @abstractmethod
    def _run(self) -> None: ...


class FileSource(Source):
    """A file, paced in real time."""

    MAX_LAG = 1.0  # nobody is playing along, so catching up is better than losing notes

    def __init__(self, path: Path, channel: int | None = None, loop: bool = False) -> None:
        self._file, self._loop = AudioFile(path, channel), loop
        super().__init__(path.name, self._file.rate)

    def _run(self) -> None:
        began, read, number = time.perf_counter(), 0, 0
        try:
            while True:
                before = read
                for samples in self._file.blocks(math.ceil(self.rate * BLOCK)):
                    read, number = read + len(samples), number + 1
                    if not self._pace(due := began + read / self.rate):
                        return
                    self._deliver(Block(samples, self.rate, due, number))
                if not self._loop or read == before:
                    break
            if self._file.damage:
                log.warning("%s", self._file.damage)
        except NotewireError as error:
            log.error("%s", error)
        finally:
            self.ended = True

    def _pace(self, due: float) -> bool:
        time.sleep(max(0.0, due - time.perf_counter()))  # on Windows, Event.wait is only good to 16 ms
        return not self._closed.is_set()


class DeviceSource(Source):
    """A device, captured by a child process that is replaced whenever it fails. It starts to open at once."""

    MAX_LAG = 0.2

    def __init__(self, wanted: str | None, channel: int | None = None, wait: bool = False) -> None:
        super().__init__(wanted or "the default input", 48000)
        self._wanted, self._channel = wanted, 1 if channel is None else channel
        self._patient = wait or (wanted or "").casefold().startswith(_SERVERS)
        self._child: subprocess.Popen[bytes] | None = None
        self._opened = self._streaming = False
        self._last_sign = time.perf_counter()
        self._number = 0
        self._answered = threading.Event()
        self._refusal: str | None = None
        self._thread.start()

    def check(self) -> None:
        if not self._answered.wait(_FIRST_PATIENCE):
            self.fault = ("stalled", "The audio system does not answer. Waiting for it.")
        if self._refusal is not None:
            raise NotewireError(self._refusal)

    def watch(self) -> None:
        """A frozen server gives no sign at all, so only the clock can tell."""
        quiet = time.perf_counter() - self._last_sign
        if self._streaming and quiet > STALLED_AFTER and self.fault is None:
            self.fault = ("stalled", f'"{self.name}" has stopped delivering audio. Waiting for it.')
        if quiet > (_REOPEN_AFTER if self._streaming else _OPENING_PATIENCE):
            self._last_sign = time.perf_counter()
            self._kill()

    def close(self) -> None:
        self._closed.set()
        self._kill()
        super().close()

    def _kill(self) -> None:
        if (child := self._child) is not None:
            child.kill()

    def _run(self) -> None:
        while not self._closed.is_set():
            self._last_sign, self._streaming = time.perf_counter(), False
            try:
                self._child = children.spawn(CAPTURE, (self._wanted, self._channel))
            except OSError as error:
                self._take_error(f"Cannot start the capture process: {error.strerror}.", absent=False)
            else:
                self._follow(self._child)
                self.fault = self.fault or ("no-device", f'"{self.name}" has gone. Waiting for it.')
                self._streaming = False
                children.dismiss(self._child)
            self._closed.wait(_RETRY)

    def _follow(self, child: subprocess.Popen[bytes]) -> None:
        offset = None  # from this child's block numbers to ours
        while not self._closed.is_set() and (content := children.read(child.stdout)) is not None:
            self._last_sign = time.perf_counter()
            if isinstance(content, bytes):
                arrival, number = STAMP.unpack_from(content)
                offset = self._number + 1 - number if offset is None else offset
                self._number, self._streaming, self.fault = number + offset, True, None
                self._deliver(
                    Block(np.frombuffer(content, np.float32, -1, STAMP.size), self.rate, arrival, self._number)
                )
            elif "device" in content:
                device = Device(*content["device"])
                self.name, self.rate, self._opened = device.name, device.rate, True
                self._wanted = device.label  # numbers shift, and the default may become the laptop's microphone
                self._answered.set()
            else:
                self._take_error(content["error"], content["absent"])

    def _take_error(self, reason: str, absent: bool) -> None:
        if not (self._answered.is_set() or (absent and self._patient)):
            self._refusal = reason
        if absent and reason.startswith("There is no"):
            reason = f'"{self.name}" has gone.' if self._opened else f'There is no input device "{self.name}" yet.'
        self.fault = ("no-device", f"{reason} Waiting for it.")
        self._answered.set()


def open_source(given: str | None, channel: int | None, loop: bool, wait: bool) -> Source:
    """What exists on disk or is named like a recording is a file, and anything else a device."""
    if given is not None:
        path = Path(os.path.expanduser(given))
        if (
            os.path.isfile(path)
            or path.suffix.lower() in SUFFIXES | UNREADABLE_SUFFIXES
            or given.startswith(("/", "."))
        ):
            return FileSource(path, channel, loop)
    if loop:
        raise NotewireError("--loop repeats a file: give one with --input, or use --demo.")
    return DeviceSource(given or None, channel, wait)
