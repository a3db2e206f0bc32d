"""What /status reports: the state of the input, each channel's level, and the load."""

from __future__ import annotations

import logging
import math
import time
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from notewire.core.arrays import Matrix
from notewire.dsp.kernels import hop_kernel

if TYPE_CHECKING:  # a compiling process has no use for a band
    from notewire.band.lineup import Channel
    from notewire.service.sources import Block

FLOOR = -120.0  # dBFS, reported for silence
_CLIPPED_SAMPLES = 3  # in a block; one alone is just a normalised peak
_SILENT_AFTER = 1.0  # seconds of nothing but zeros
_LINGER = 1.0  # seconds for which clipping and overload stay on show
_REASONS = {
    "silent": "The input is all zeros: check the cable, the mute switch and the microphone permission.",
    "clipping": "The input is clipping: turn down the microphone's preamplifier.",
    "overload": "The computer cannot keep up, so the oldest audio was dropped.",
}
# Kernels assume finite numbers, so samples are compared by their bits, which rise with their size.
_FULL_SCALE = int(np.float32(0.99).view(np.int32))  # 8-bit audio stops at 127/128
_INFINITE, _NO_SIGN = int(np.float32(np.inf).view(np.int32)), 0x7FFFFFFF
_PEAK, _CLIPPED, _ZEROS = range(3)  # a channel's tally: the bits of its peak, whether it clipped, and samples of zeros
log = logging.getLogger("notewire")


class Status(NamedTuple):
    state: str
    level: float  # the peak since the last status, in dBFS
    load: float  # the share of real time spent on the input
    dropped: int  # blocks, since the start


STARTING = Status("starting", FLOOR, 0.0, 0)


@hop_kernel
def _measure(bits: np.ndarray, tallies: np.ndarray) -> bool:
    """Adds a block to each row's tally. Returns whether it is all finite. A row that is not is left out."""
    finite = True
    for row in range(len(bits)):
        peak = clipped = 0
        for i in range(bits.shape[1]):
            size = bits[row, i] & _NO_SIGN
            peak = max(peak, size)
            clipped += size >= _FULL_SCALE
        if peak >= _INFINITE:
            finite = False
            continue
        tallies[row, _PEAK] = max(tallies[row, _PEAK], peak)
        tallies[row, _CLIPPED] |= clipped >= _CLIPPED_SAMPLES
        tallies[row, _ZEROS] = 0 if peak else tallies[row, _ZEROS] + bits.shape[1]
    return finite


def warm_up() -> None:
    _measure(np.zeros((1, 1), np.int32), np.zeros((1, 3), np.int64))


class Health:
    def __init__(self) -> None:
        self.fault: tuple[str, str] | None = ("starting", "")  # state and reason, while no audio comes
        self.levels: dict[Channel, float] = {}  # each channel's peak between the last two heartbeats, in dBFS
        self._channels: tuple[Channel, ...] = ()
        self._tallies = np.zeros((0, 3), np.int64)
        self._rate = 1
        self._busy = self._heard = self._load = 0.0
        self._clipped: dict[Channel, float] = {}  # when
        self._silent: set[Channel] = set()
        self._overloaded = -math.inf
        self._dropped = 0
        self._logged: dict[str | None, tuple[str, str]] = {}  # the state and reason of each label, and of the input
        self._mended = False

    def admit(self, block: Block) -> None:
        """Measures a block, and sets any NaN or infinite sample of it to zero."""
        if block.channels != self._channels:
            self._channels, self._tallies = block.channels, np.zeros((len(block.channels), 3), np.int64)
        if not _measure(block.samples.view(np.int32), self._tallies):
            self._mend(block.samples)
        self.fault, self._rate = None, block.rate
        self._heard += block.samples.shape[1] / block.rate

    def worked(self, seconds: float) -> None:
        self._busy += seconds

    def lost(self, blocks: int) -> None:
        self._dropped += blocks
        self._overloaded = time.monotonic()

    def sum_up(self) -> None:
        """Closes the time since the last call, of which `status_of` and `levels` then tell."""
        now, peaks = time.monotonic(), self._tallies[:, _PEAK].astype(np.int32).view(np.float32).tolist()
        self.levels, self._silent = {}, set()
        for channel, peak, (_, clipped, zeros) in zip(self._channels, peaks, self._tallies.tolist(), strict=True):
            self.levels[channel] = max(FLOOR, 20 * math.log10(peak)) if peak else FLOOR
            if clipped:
                self._clipped[channel] = now
            if zeros >= _SILENT_AFTER * self._rate:
                self._silent.add(channel)
        self._load = self._busy / self._heard if self._heard else 0.0
        self._tallies[:, :_ZEROS] = self._busy = self._heard = 0
        self._log(None, self._shared_condition())

    def status_of(self, channels: Sequence[Channel], label: str | None = None) -> Status:
        """The worst state and the highest level of these channels. With a `label`, a change of state is logged."""
        state = "running"
        if any(time.monotonic() - self._clipped.get(channel, -math.inf) < _LINGER for channel in channels):
            state = "clipping"
        elif self._silent.intersection(channels):
            state = "silent"
        if (shared := self._shared_condition()[0]) != "running":
            state = shared
        elif label is not None:
            self._log(label, (state, _REASONS.get(state, "")))
        level = max(self.levels.get(channel, FLOOR) for channel in channels)
        return Status(state, level, self._load, self._dropped % 2**31)

    def _shared_condition(self) -> tuple[str, str]:
        overloaded = time.monotonic() - self._overloaded < _LINGER
        return self.fault or (("overload", _REASONS["overload"]) if overloaded else ("running", ""))

    def _log(self, label: str | None, condition: tuple[str, str]) -> None:
        (state, reason), before = condition, self._logged.get(label, ("", ""))
        self._logged[label] = condition
        if reason and condition != before:
            log.warning("%s%s: %s", label or "", state, reason)
        elif before[1] and state == "running":
            log.info("%srunning: The input is in order again.", label or "")

    def _mend(self, samples: Matrix) -> None:
        if not self._mended:
            log.warning("The input holds NaN or infinite samples, which are taken as zeros.")
        self._mended = True
        np.nan_to_num(samples, copy=False, nan=0, posinf=0, neginf=0)
        _measure(samples.view(np.int32), self._tallies)
