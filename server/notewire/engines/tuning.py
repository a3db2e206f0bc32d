"""An instrument's tuning, estimated from the pitches of its notes, and the decision to follow it.

Each key of the recent notes has one vote, so a note that is bent, held long or repeated cannot drag the estimate. The
tuning is followed only when several keys agree that it is off. Distances are in semitones.
"""

import cmath
import copy
import math
from collections import defaultdict, deque
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache
from statistics import fmean, median

import numpy as np

from notewire.core.arrays import Samples
from notewire.core.notes import NoteSample, frequency
from notewire.core.params import Params
from notewire.dsp.solvers.harmonics import partial_peaks
from notewire.engines.base import EngineConfig

_NOTES = 24  # the latest that are remembered
_AGREEING = 0.2  # keys this near to the estimate agree with it
_MAJORITY = 0.7  # the share of keys that must agree
_CHANCE = 0.01  # the most that such agreement may owe to luck
_PRECISION = 0.04  # no two keys are taken to agree better than this
_LEAVE, _RETURN = 0.17, 0.1  # an instrument is followed from this far off, until it is this near again
_STEP = 0.04  # the least correction while following
_GLIDE = 0.01  # a frame: a sudden retuning would sound like an onset of every ringing note
# A semitone off sounds in tune, so a tuning is known only within a quarter tone. That range is centred slightly sharp,
# as the partials of stiff strings are. A tuning that is being followed may drift a little out of it.
_SHARP, _FURTHEST = 0.05, 0.56
_CLEAR_HZ = (150, 1100)  # under it a bin is a coarse ruler, and over it stiffness stretches the partials
_HIGHEST_HZ = 2200  # of a fundamental that is measured
_SIDES = (-0.3, 0.3)  # a search reaches a quarter tone, so a note that far off takes one to each side of its key
_SAMPLE_SECONDS = (0.1, 0.3)  # the part of a recorded note that is measured


def _wrapped(distance: float) -> float:
    """To the nearest semitone."""
    return (distance + 0.5) % 1 - 0.5


def _circular_mean(distances: Iterable[float]) -> float:
    return cmath.phase(sum(cmath.exp(2j * math.pi * distance) for distance in distances)) / (2 * math.pi)


@cache
def _window(length: int) -> np.ndarray:
    return np.hanning(length)


def _partials_near(magnitudes: np.ndarray, bin_hz: float, hertz: float) -> tuple[float, float]:
    """The power of the clear partials of a fundamental near `hertz`, and the fundamental that they imply."""
    implied, heights = (values.tolist() for values in partial_peaks(magnitudes, hertz / bin_hz))
    total = power = 0.0
    for number, (fundamental, height) in enumerate(zip(implied, heights, strict=True), 1):
        if _CLEAR_HZ[0] < number * hertz < (_HIGHEST_HZ if number == 1 else _CLEAR_HZ[1]):
            total, power = total + height**2 * fundamental, power + height**2
    return power, total / power * bin_hz if power else hertz


def exact_pitches(samples: Samples, rate: float, pitches: Iterable[float]) -> list[float | None]:
    """The fractional pitch at A4 = 440 Hz of the note near each of `pitches`, or None if it shows no partial."""
    magnitudes, bin_hz = np.abs(np.fft.rfft(samples * _window(len(samples)))), rate / len(samples)
    found: list[float | None] = []
    for pitch in pitches:
        power, hertz = max(_partials_near(magnitudes, bin_hz, frequency(pitch + side)) for side in _SIDES)
        found.append(69 + 12 * math.log2(hertz / 440) if power else None)
    return found


class Tuner:
    """`hertz` is the A4 to listen at, and `offset` its distance from the parameter `tuning`."""

    def __init__(self) -> None:
        self.offset = 0.0
        self._tuning, self._follows = 440.0, True
        self.target = 0.0  # of `offset`
        self._estimate: float | None = None  # as an offset
        self._notes: deque[tuple[int, list[float]]] = deque(maxlen=_NOTES)  # key, and pitches at A4 = 440 Hz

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
        """Whether it has heard all the notes that it can remember."""
        return len(self._notes) == _NOTES and self.settled

    def copy(self) -> "Tuner":
        """Safe while another thread adds notes: each `list` call copies in one step."""
        twin = copy.copy(self)
        twin._notes = deque(((key, list(pitches)) for key, pitches in list(self._notes)), _NOTES)
        return twin

    def configure(self, params: Params) -> None:
        moved = params["tuning"] != self._tuning
        self._tuning, self._follows = params["tuning"], bool(params["follow_tuning"])
        if moved or not self._follows:
            self.target = 0.0
        self.decide()
        if moved:
            self.arrive()

    def add_note(self, key: int) -> list[float]:
        """Returns a list, to be filled with that note's pitches at A4 = 440 Hz before each `decide`."""
        self._notes.append((key, []))
        return self._notes[-1][1]

    def decide(self) -> None:
        """Renews the estimate, and where `offset` is heading."""
        if not (votes := self._votes()):
            return
        centre = _circular_mean(votes)
        nearest = min((_wrapped(vote - centre) for vote in votes), key=abs)
        centre += nearest  # so that at least one vote agrees
        agreeing = [distance for vote in votes if abs(distance := _wrapped(vote - centre)) < _AGREEING]
        estimate = self.target + _wrapped(centre + fmean(agreeing) - self.target)
        if not self.target or abs(estimate - _SHARP) > _FURTHEST:
            estimate = _SHARP + _wrapped(estimate - _SHARP)
        self._estimate = estimate
        count, width = len(agreeing), max(max(agreeing) - min(agreeing), _PRECISION)
        # The chance that so many random pitches would fall within such a width.
        luck = math.comb(len(votes), count) * count * width ** (count - 1)
        if not self._follows or count < _MAJORITY * len(votes) or luck > _CHANCE:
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
        reference, by_key = 12 * math.log2(self._tuning / 440), defaultdict(list)
        for key, pitches in self._notes:
            if pitches:
                by_key[key].append(pitches)
        best = ([pitches for pitches in notes if len(pitches) > 1] or notes for notes in by_key.values())
        return [_circular_mean(median(pitches) - reference for pitches in notes) for notes in best]


def held_at(config: EngineConfig, hertz: float) -> EngineConfig:
    """The config with a tuning that was followed, which may lie just outside the parameter's range."""
    values = dict(config.params) | {"tuning": hertz, "follow_tuning": 0}
    return replace(config, params=Params(one.but(default=values[one.name]) for one in config.params.table.values()))


def tuned_to(notes: Sequence[NoteSample], config: EngineConfig) -> EngineConfig:
    """The config at the tuning that it would follow if it heard these notes."""
    if not config.params.get("follow_tuning"):
        return config
    tuner, reference = Tuner(), 12 * math.log2(config.params["tuning"] / 440)
    tuner.configure(config.params)
    for note in sorted(notes, key=lambda note: abs(note.pitch - 66))[:_NOTES]:  # the ends of a piano are stretched
        start, end = (round(seconds * note.rate) for seconds in _SAMPLE_SECONDS)
        if len(note.audio) >= end:
            (pitch,) = exact_pitches(note.audio[start:end], note.rate, [note.pitch + reference])
            tuner.add_note(note.pitch).extend([] if pitch is None else [pitch])
    tuner.decide()
    tuner.arrive()
    return held_at(config, tuner.hertz)
