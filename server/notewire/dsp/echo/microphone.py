"""One microphone's paths: when each is opened, taught and closed."""

import math

import numpy as np

from notewire.core.arrays import Matrix, Vector, aligned
from notewire.dsp.echo.canceller import Canceller
from notewire.dsp.echo.frames import BIN_HERTZ, WINDOW, Transforms, stretch
from notewire.dsp.echo.kalman import USED
from notewire.dsp.echo.path import Path
from notewire.dsp.echo.tail import write_tails
from notewire.dsp.kernels import f32, kernel

LEVEL_DOUBT = 6.0  # the factor by which two estimates of one level may differ
_SPREAD = f32(0.15)  # of a bin's power, to each of the next
_NOISE_SHARE = f32(0.6)  # of the error's power, which is taken for the player's own sound
_INAUDIBLE = f32(1e-7)  # as a share of the frame's power
_RING_ON = f32(0.5)  # the share of its power that the player's sound may keep from frame to frame, in the room
# A bin teaches a path only if the echo should be this share of what else is there. A player's own sound comes back
# through a neighbour's microphone weaker than that, having crossed the stage twice, and so is never learned.
_FEED_SHARE, _NEIGHBOUR_SHARE = f32(0.02), f32(0.1)
_PEAK, _FEED_THRESHOLD, _NEIGHBOUR_THRESHOLD, _VARIANCE = range(4)  # rows of `_powers`
_TURNS_AT_FIRST = 2  # paths that learn in one frame while any is new. Later it is one
_TOLERATED = (0.6, 1.5)  # misfits that the Kalman filter is left to follow
_HARMLESS, _MOST_HARM = 1.0, 15.0  # decibels in a frame, and in sum
_USUAL_MEMORY, _FAINT = 0.97, 0.01  # a frame; and the share of it that can do no harm
_GONE, _MOST_GROWTH = 0.15, 4.0
_SETTLING = 3  # frames that still hold sound from before a change
_MUTED = 64  # samples of digital silence
_AFTER_GAP = 8  # frames in which the room still rings with sound that was never heard
_METER_MEMORY = 0.95  # a frame
_SILENCE = 1e-9
_LOWEST = round(40 / BIN_HERTZ)  # a DC offset is no part of the level


@kernel
def _measure(error: Matrix, out: Matrix) -> None:
    power, total = np.empty(USED + 2, f32), f32(0)
    for k in range(USED + 1):
        power[k + 1] = error[0, k] ** 2 + error[1, k] ** 2
    power[0] = power[2]
    for k in range(_LOWEST, USED):
        total += power[k + 1]
    floor = _INAUDIBLE * total + f32(1e-12)
    for k in range(USED):
        noise = (f32(1) - f32(2) * _SPREAD) * power[k + 1] + _SPREAD * (power[k] + power[k + 2])
        peak = max(noise, _RING_ON * out[_PEAK, k])
        out[_PEAK, k], out[_VARIANCE, k] = peak, _NOISE_SHARE * noise + floor
        out[_FEED_THRESHOLD, k] = _FEED_SHARE * noise + floor
        out[_NEIGHBOUR_THRESHOLD, k] = _NEIGHBOUR_SHARE * peak + floor


def _power(spectrum: Matrix) -> float:
    real, imaginary = spectrum[:, _LOWEST:USED]
    return float(np.dot(real, real) + np.dot(imaginary, imaginary)) + _SILENCE


class Microphone:
    """`paths` are by source. `end` is the sample number at which its next frame ends."""

    def __init__(self, index: int, canceller: Canceller, transforms: Transforms, end: int) -> None:
        self.index, self.end = index, end
        self.paths: dict[int, Path] = {}
        self.changed: set[int] = set()  # sources whose paths have, since a reader last emptied this
        self.unsure = 0  # frames for which the echoes cannot be right, so that nothing is learned
        self._canceller, self._transforms = canceller, transforms
        self._powers = aligned(np.zeros((4, USED)))
        self._waiting: dict[int, int] = {}  # bins that each path could have learned from since it last did
        self._heard = self._left = 0.0  # recent power, before and after subtracting
        self._usual = 0.0  # the echoes' power in their loudest recent frame
        self._harm = 0.0  # decibels that subtracting has added, summed over the frames since it last did good

    @property
    def removed(self) -> float:
        """Decibels."""
        return 10 * math.log10(self._heard / self._left) if self.paths and self._heard > self._left else 0.0

    def open(self, source: int, delay: int | None, level: float, earliest: int) -> None:
        """Begins a path, or corrects an open one. `delay` is None while it cannot be told."""
        if (path := self.paths.get(source)) is None:
            ring, echo = self._canceller.rings[source], self._canceller.echoes[self.index, source]
            path = self.paths[source] = Path(ring, echo, level, self._transforms)
        elif not path.timed and not path.level / LEVEL_DOUBT < level < path.level * LEVEL_DOUBT:
            path.set_level(level)
        path.place(delay, earliest, self.end)
        self._connect(source)

    def close(self, source: int) -> None:
        if self.paths.pop(source, None) is not None:
            self._canceller.disconnect(self.index, source)

    def interrupt(self) -> None:
        self.unsure = _AFTER_GAP
        for path in self.paths.values():
            path.forget_sound()

    def learn(self) -> list[int]:
        """From the frame that ends at `end`. Returns the sources whose paths have proved wrong, and are closed."""
        self.unsure = max(0, self.unsure - 1)
        if not self.paths:
            self._heard = self._left = self._usual = self._harm = 0.0
            return []
        np.multiply(stretch(self._canceller.rings[self.index], self.end), WINDOW, out=self._transforms.signals[0])
        error = self._transforms.forward(1)[0].copy()
        heard = error.copy()
        for path in self.paths.values():
            path.hear(self.end)
            heard += path.echo_spectrum
        before, after = _power(heard), _power(error)
        if not stretch(self._canceller.rings[self.index], self.end, _MUTED).any():
            self.unsure, before = _SETTLING, after
        self._heard, self._left = _METER_MEMORY * self._heard + before, _METER_MEMORY * self._left + after
        self._usual = max(_USUAL_MEMORY * self._usual, _power(heard - error))
        faint = _FAINT * self._usual
        self._harm = max(0.0, self._harm + 10 * math.log10((after + faint) / (before + faint)) - _HARMLESS)
        for path in self.paths.values():
            path.kalman.catch_up(path.echo_spectrum, error)
        _measure(error, self._powers)
        if self.unsure:
            return []
        self._teach(error)
        return self._follow_changes(error)

    def write_tails(self) -> None:
        write_tails([(path.tail, path.echo) for path in self.paths.values()], self.end, self._transforms)

    def _follow_changes(self, error: Matrix) -> list[int]:
        """A Kalman filter that has grown sure would take minutes over a turned knob or a moved microphone."""
        gone, harmful = [], self._harm > _MOST_HARM
        for source, path in list(self.paths.items()):
            factor, sure = path.misfit(error, self._powers[_VARIANCE], self._usual)
            if not ((factor < _TOLERATED[0] and (sure or harmful)) or (factor > _TOLERATED[1] and sure)):
                continue
            self.unsure, self._harm = _SETTLING, 0.0
            if factor < _GONE:
                self.close(source)
                gone.append(source)
            else:
                path.rescale(min(factor, _MOST_GROWTH))
                self._connect(source)
        return gone

    def _teach(self, error: Matrix) -> None:
        pupils = self._pupils()
        variance: Vector = self._powers[_VARIANCE]
        for source in pupils:
            variance += self.paths[source].predict()
        for source in pupils:
            self.paths[source].correct(error, variance)
            self._connect(source)

    def _pupils(self) -> list[int]:
        """Learning is most of the cost, so paths take turns: those that have missed the most go first."""
        ready = []
        for source, path in self.paths.items():
            is_feed = source >= len(self._canceller.echoes)
            if bins := path.lesson(self._powers[_FEED_THRESHOLD if is_feed else _NEIGHBOUR_THRESHOLD]):
                self._waiting[source] = self._waiting.get(source, 0) + bins
                ready.append(source)
        turns = _TURNS_AT_FIRST if any(self.paths[source].is_new for source in ready) else 1
        pupils = sorted(ready, key=self._waiting.__getitem__)[-turns:]
        self._waiting.update(dict.fromkeys(pupils, 0))
        return pupils

    def _connect(self, source: int) -> None:
        self.changed.add(source)
        self._canceller.connect(self.index, source, self.paths[source].response, self.paths[source].start)
