"""What /status reports: the state of the input, its level, and the engine's load."""

import logging
import math
import time
from typing import NamedTuple

import numpy as np

from notewire.core.arrays import Samples

FLOOR = -120.0  # dBFS, reported for silence
_FULL_SCALE = 0.99  # 8-bit audio stops at 127/128
_CLIPPED_SAMPLES = 3  # in a block; one alone is just a normalised peak
_SILENT_AFTER = 1.0  # seconds of nothing but zeros
_LINGER = 1.0  # seconds for which clipping and overload stay on show
_REASONS = {
    "silent": "The input is all zeros: check the cable, the mute switch and the microphone permission.",
    "clipping": "The input is clipping: turn down the microphone's preamplifier.",
    "overload": "The computer cannot keep up, so the oldest audio was dropped.",
}
log = logging.getLogger("notewire")


class Status(NamedTuple):
    state: str
    level: float  # the peak since the last status, in dBFS
    load: float  # the share of real time spent on the input
    dropped: int  # blocks, since the start


class Health:
    def __init__(self) -> None:
        self.status = Status("starting", FLOOR, 0.0, 0)
        self.fault: tuple[str, str] | None = ("starting", "")  # state and reason, while no audio comes
        self._peak = self._busy = self._heard = self._zeros = 0.0
        self._clipped = self._overloaded = -math.inf
        self._dropped = 0
        self._reason = ""
        self._mended = False

    def admit(self, block: Samples, rate: float) -> Samples:
        """Measures a block, and returns it with zeros for any NaN or infinite sample."""
        magnitudes = np.abs(block)
        if not math.isfinite(peak := float(magnitudes.max())):
            if not self._mended:
                log.warning("The input holds NaN or infinite samples, which are taken as zeros.")
            self._mended = True
            return self.admit(np.nan_to_num(block, nan=0, posinf=0, neginf=0), rate)
        if peak >= _FULL_SCALE and np.count_nonzero(magnitudes >= _FULL_SCALE) >= _CLIPPED_SAMPLES:
            self._clipped = time.monotonic()
        self.fault = None
        self._peak = max(self._peak, peak)
        self._heard += len(block) / rate
        self._zeros = 0.0 if peak else self._zeros + len(block) / rate
        return block

    def worked(self, seconds: float) -> None:
        self._busy += seconds

    def lost(self, blocks: int) -> None:
        self._dropped += blocks
        self._overloaded = time.monotonic()

    def report(self) -> Status:
        """Sums up the time since the last report, and logs a change of state."""
        state, reason = self.fault or self._condition()
        if (state, reason) != (self.status.state, self._reason):
            if reason:
                log.warning("%s: %s", state, reason)
            elif self._reason and state == "running":
                log.info("running: The input is in order again.")
        level = max(FLOOR, 20 * math.log10(self._peak)) if self._peak else FLOOR
        self.status = Status(state, level, self._busy / self._heard if self._heard else 0.0, self._dropped % 2**31)
        self._peak = self._busy = self._heard = 0.0
        self._reason = reason
        return self.status

    def _condition(self) -> tuple[str, str]:
        now = time.monotonic()
        signs = {
            "overload": now - self._overloaded < _LINGER,
            "clipping": now - self._clipped < _LINGER,
            "silent": self._zeros >= _SILENT_AFTER,
        }
        return next(((state, _REASONS[state]) for state, shown in signs.items() if shown), ("running", ""))
