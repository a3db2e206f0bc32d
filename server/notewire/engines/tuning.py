"""An instrument's tuning, estimated from the pitches of its notes, and the decision to follow it.

Each key of the recent notes has one vote, so a note that is bent, held long or repeated cannot drag the estimate. The
tuning is followed only when several keys agree that it is off. Distances are in semitones.
"""

import cmath
import math
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Sequence
from statistics import fmean, median

import numpy as np

from notewire.core.arrays import Samples
from notewire.core.notes import NoteEvent, frequency
from notewire.core.params import Params
from notewire.dsp.solvers.harmonics import partial_peaks
from notewire.dsp.spectrum.hann import hann_magnitudes

_EVERY = 8  # frames between two readings of a note: half a cycle of a usual vibrato
_EVERY_WHEN_SURE = 5 * _EVERY  # the same, while the latest notes are plainly at `tuning`
NOTES = 24  # the latest that are kept
_OPENING = (0.08, 0.5)  # seconds into a note in which it is read: after its attack, and before most bends
_AGREEING = 0.2  # keys this near to the estimate agree with it
_MAJORITY = 0.7  # the share of keys that must agree
_SIGNIFICANCE = 0.01  # the largest p-value at which such agreement is believed
_PRECISION = 0.04  # no two keys are taken to agree better than this
_LEAVE = 0.17  # an instrument is followed once it is this far from `tuning`
_RETURN = 0.1  # and no longer once it is this near again
_STEP = 0.04  # the least correction while following
_GLIDE = 0.01  # a frame: a sudden retuning would sound like an onset of every ringing note
# A semitone off sounds in tune, so a tuning is known only within a quarter tone. That range is centred slightly sharp,
# as the partials of stiff strings are. A tuning that is being followed may drift a little out of it.
_SHARP, _FURTHEST = 0.05, 0.56
_CLEAR_HZ = (150, 1100)  # under it a bin is a coarse ruler, and over it stiffness stretches the partials
_HIGHEST_HZ = 2200  # of a fundamental that is measured
_SIDES = (-0.3, 0.3)  # a search reaches a quarter tone, so a note that far off takes one to each side of its key


def _wrapped(distance: float) -> float:
    """To the nearest semitone."""
    return (distance + 0.5) % 1 - 0.5


def _phasor(distance: float) -> complex:
    """A semitone is a whole turn, so the sum of several points to their circular mean."""
    return cmath.rect(1, math.tau * distance)


def _distance(phasor: complex) -> float:
    return cmath.phase(phasor) / math.tau


def _partials_near(magnitudes: np.ndarray, bin_hz: float, hertz: float) -> tuple[float, float]:
    """The power of the clear partials of a fundamental near `hertz`, and the fundamental that they imply."""
    implied, heights = partial_peaks(magnitudes, hertz / bin_hz)
    total = power = 0.0
    for number, (fundamental, height) in enumerate(zip(implied.tolist(), heights.tolist(), strict=True), 1):
        if number * hertz >= (_HIGHEST_HZ if number == 1 else _CLEAR_HZ[1]):
            break
        if number * hertz > _CLEAR_HZ[0]:
            total, power = total + height**2 * fundamental, power + height**2
    return power, total / power * bin_hz if power else hertz


def exact_pitches(samples: Samples, rate: float, pitches: Iterable[float]) -> list[float | None]:
    """The fractional pitch at A4 = 440 Hz of the note near each of `pitches`, or None if it shows no partial."""
    magnitudes, bin_hz = hann_magnitudes(samples), rate / len(samples)
    found: list[float | None] = []
    for pitch in pitches:
        power, hertz = max(_partials_near(magnitudes, bin_hz, frequency(pitch + side)) for side in _SIDES)
        found.append(69 + 12 * math.log2(hertz / 440) if power else None)
    return found


class Tuner:
    """`hertz` is the A4 to listen at, and `offset` its distance from the parameter `tuning`."""

    def __init__(self) -> None:
        self.offset = 0.0
        self.every = _EVERY  # frames from one call of `measure` to the next
        self._tuning, self._follows = 440.0, True
        self.target = 0.0  # of `offset`
        self._estimate: float | None = None  # as an offset
        self._notes: deque[tuple[int, list[float]]] = deque(maxlen=NOTES)  # key, and pitches at A4 = 440 Hz
        self._opening: dict[NoteEvent, list[float]] = {}  # those pitches, for each note that is still being read

    @property
    def hertz(self) -> float:
        return float(self._tuning * 2 ** (self.offset / 12))

    @property
    def estimate(self) -> float | None:
        """The instrument's A4 in Hz, from the first note on, followed or not."""
        return None if self._estimate is None else self._tuning * 2 ** (self._estimate / 12)

    @property
    def settled(self) -> bool:
        """Whether the notes are being heard in tune, as far as is known and wanted."""
        return not self._follows or self._estimate is None or abs(self._estimate - self.offset) < _LEAVE

    @property
    def sure(self) -> bool:
        """Whether it has heard as many notes as it keeps."""
        return len(self._notes) == NOTES and self.settled

    def copy_from(self, other: "Tuner") -> None:
        """Safe while another thread adds notes to `other`: each `dict` and `list` call copies in one step."""
        notes = deque(((key, list(pitches)) for key, pitches in list(other._notes)), NOTES)
        vars(self).update(dict(vars(other)), _notes=notes, _opening={})

    def configure(self, params: Params) -> None:
        tuning, follows = params["tuning"], bool(params["follow_tuning"])
        moved = tuning != self._tuning
        if not moved and follows == self._follows:
            return
        self._tuning, self._follows = tuning, follows
        if moved or not follows:
            self.target = 0.0
        self.decide()
        if moved:
            self.arrive()

    def add_note(self, key: int) -> list[float]:
        """Returns a list, to be filled with that note's pitches at A4 = 440 Hz before each `decide`."""
        self._notes.append((key, []))
        return self._notes[-1][1]

    def measure(
        self, held: Iterable[NoteEvent], now: float, pitches_of: Callable[[list[int]], Sequence[float | None]]
    ) -> None:
        """Takes a reading of each held note that is in its opening. `pitches_of` reads a frame tuned to `hertz`."""
        young = [on for on in held if _OPENING[0] < now - on.time < _OPENING[1]]
        if not young:
            return
        self._opening = {on: self._opening[on] for on in young if on in self._opening}
        retuning = 12 * math.log2(self.hertz / 440)
        misses = []
        for on, pitch in zip(young, pitches_of([on.pitch for on in young]), strict=True):
            if pitch is not None:
                if on not in self._opening:
                    self._opening[on] = self.add_note(on.pitch)
                self._opening[on].append(pitch + retuning)
                misses.append(abs(_wrapped(pitch)))
        self.decide()
        in_tune = not self.target and abs(self._estimate or 0) < _RETURN and min(misses, default=1) < _LEAVE
        self.every = _EVERY_WHEN_SURE if self.sure and in_tune else _EVERY

    def decide(self) -> None:
        """Renews the estimate, and where `offset` is heading."""
        if not (votes := self._votes()):
            return
        centre = _distance(sum(map(_phasor, votes)))
        nearest = min([_wrapped(vote - centre) for vote in votes], key=abs)
        centre += nearest  # so that at least one vote agrees
        agreeing = [distance for vote in votes if abs(distance := _wrapped(vote - centre)) < _AGREEING]
        estimate = self.target + _wrapped(centre + fmean(agreeing) - self.target)
        if not self.target or abs(estimate - _SHARP) > _FURTHEST:
            estimate = _SHARP + _wrapped(estimate - _SHARP)
        self._estimate = estimate
        count, width = len(agreeing), max(max(agreeing) - min(agreeing), _PRECISION)
        # The probability that so many random pitches would fall within such a width.
        p_value = math.comb(len(votes), count) * count * width ** (count - 1)
        if not self._follows or count < _MAJORITY * len(votes) or p_value > _SIGNIFICANCE:
            return
        if abs(estimate) < (_RETURN if self.target else _LEAVE):
            self.target = 0.0
        elif abs(estimate - self.target) > _STEP:
            self.target = estimate

    def glide(self) -> None:
        """Once a frame, until `offset` has reached `target`."""
        left = self.target - self.offset
        self.offset = self.target if abs(left) <= _GLIDE else self.offset + math.copysign(_GLIDE, left)

    def arrive(self) -> None:
        """Ends the glide at once."""
        self.offset = self.target

    def _votes(self) -> list[float]:
        """Each key's distance from the nearest note of `tuning`.

        A note's first reading may still hold the note before, so alone it counts only if its key has no better.
        """
        reference = 12 * math.log2(self._tuning / 440)
        first: dict[int, complex] = defaultdict(complex)
        better: dict[int, complex] = defaultdict(complex)
        for key, pitches in self._notes:
            if pitches:
                (better if len(pitches) > 1 else first)[key] += _phasor(median(pitches) - reference)
        return [_distance(phasor) for phasor in (first | better).values()]
