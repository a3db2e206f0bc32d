"""Counts the beats of the bar. A linear model says what part each beat may play, and a hidden Markov model counts."""

import math
from bisect import bisect
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from notewire.music.reader import PAUSE, AccentedOnset

FIRST, WEAK, MIDDLE, LAST = range(4)  # the roles of a beat: 4/4 has one of each
METERS = {4: 0.85, 3: 0.11, 2: 0.02, 6: 0.02}  # beats in a bar, and how readily each is believed
STARTS_ON_FIRST = 0.6  # the probability that the playing begins with a whole bar
_SLOTS = (-0.62, -0.13, 0.13, 0.38)  # in beats: the edges of just before a beat, on it, and just after
_TRUST = 0.3  # the power to which a beat's evidence is raised, since one bar is much like the last
_SLIP = 0.004  # the probability, at each beat, of an odd bar or a new meter
_REMEMBERED = 12.0  # seconds of onsets, which are counted again when the beat jumps
_HEARD_AFTER = 0.1  # seconds, by which an onset has been reported
_SAME_PHASE, _SAME_TEMPO = 0.3, 0.2  # in beats, and in nepers


class Count(NamedTuple):
    beat: int  # from 1
    meter: int
    confidence: float


def roles(meter: int) -> list[int]:
    """Of each beat of a bar. Six beats are two groups of three."""
    if meter > 4 and meter % 3 == 0:
        return [FIRST, WEAK, LAST, *[MIDDLE, WEAK, LAST] * (meter // 3 - 1)]
    inner = [MIDDLE if 2 * beat == meter else WEAK for beat in range(1, meter - 1)]
    return [FIRST, *inner, LAST][:meter]


def features(onsets: Sequence[AccentedOnset], time: float, period: float) -> np.ndarray:
    """Of the beat at `time`: the strongest cues in each slot around it, and a 1. All onsets are of one kind."""
    slots = np.zeros((len(_SLOTS) - 1, len(onsets[0].cues)))
    strongest = [-1.0] * len(slots)
    for onset in onsets:
        if _SLOTS[0] <= (place := (onset.time - time) / period) < _SLOTS[-1]:
            slot = bisect(_SLOTS, place) - 1
            if onset.accent.strong > strongest[slot]:
                strongest[slot], slots[slot] = onset.accent.strong, onset.cues
    return np.append(slots, 1)


def evidence(
    weights: Mapping[str, np.ndarray], onsets: Iterable[AccentedOnset], time: float, period: float
) -> np.ndarray:
    """The log likelihood of each role for the beat at `time`, but for a constant. A rest says nothing."""
    near = [onset for onset in onsets if abs(onset.time - time) < period]
    found = np.zeros(LAST + 1)
    for percussive, name in ((False, "bar.notes"), (True, "bar.hits")):
        if of_a_kind := [onset for onset in near if onset.percussive == percussive]:
            found += features(of_a_kind, time, period) @ weights[name]
    return _TRUST * found


class BarCounter:
    """A state is a meter and a beat in it. `meter` is the only one that is tried, or 0 for all of METERS."""

    def __init__(self, weights: Mapping[str, np.ndarray], meter: int) -> None:
        self._weights = weights
        self._onsets: deque[AccentedOnset] = deque()
        self._began = -math.inf  # the piece's first onset
        self._tapped = -math.inf  # a first beat
        self._tapped_meter = 0
        self._last: tuple[float, float] | None = None  # the time and period of the last beat counted
        self._unread: deque[tuple[float, float]] = deque()  # the beats whose onsets may still come
        self._slip = _SLIP
        self.set_meter(meter)

    def set_meter(self, meter: int) -> None:
        self.meter, self._last, self._tapped_meter = meter, None, 0
        meters = {meter: 1.0} if meter else METERS
        self._states = [(meter, beat) for meter in meters for beat in range(meter)]
        self._roles = np.array([role for meter in meters for role in roles(meter)])
        self._before = np.array([self._states.index((meter, (beat - 1) % meter)) for meter, beat in self._states])
        self._prior = np.array([meters[meter] / meter for meter, _ in self._states])
        self._on_first = np.array([meters[meter] * (beat == 0) for meter, beat in self._states])
        self._belief = self._prior  # about the first of `_unread`

    def hear(self, onset: AccentedOnset) -> None:
        if not self._onsets or onset.time - self._onsets[-1].time > PAUSE:
            self._began, self._last = onset.time, None
        self._onsets.append(onset)
        while onset.time - self._onsets[0].time > _REMEMBERED:
            self._onsets.popleft()

    def tap(self, time: float) -> None:
        """A bar begins here, whatever the playing says, for as long as the beat holds. A meter that was found stays."""
        counting = self._last is not None and time - self._last[0] < _REMEMBERED
        self._tapped_meter = self._states[self._belief.argmax()][0] if counting else 0
        self._tapped, self._last = time, None

    def count(self, time: float, period: float, now: float) -> Count:
        """Of the beat at `time`, which may still be ahead."""
        beats = self._beats_since_the_last(time, period) or self._count_again(time, period)
        self._last = time, period
        self._unread.extend((time - ago * period, period) for ago in reversed(range(beats)))
        while len(self._unread) > 1 and self._unread[0][0] + _SLOTS[-1] * period + _HEARD_AFTER < now:
            likelihood = np.exp(evidence(self._weights, self._onsets, *self._unread.popleft()))
            self._belief = self._next(self._belief * likelihood[self._roles])
        belief = self._belief
        for _ in range(len(self._unread) - 1):
            belief = self._next(belief)
        meter, beat = self._states[belief.argmax()]
        return Count(beat + 1, meter, float(belief.max() / belief.sum()))

    def _next(self, belief: np.ndarray) -> np.ndarray:
        return np.asarray((1 - self._slip) * belief[self._before] / belief.sum() + self._slip * self._prior)

    def _beats_since_the_last(self, time: float, period: float) -> int:
        """0 if this is another beat than the one that was counted."""
        if self._last is None or time - self._last[0] > _REMEMBERED:
            return 0
        beats = (time - self._last[0]) / period
        same = abs(beats - round(beats)) < _SAME_PHASE and abs(math.log(period / self._last[1])) < _SAME_TEMPO
        return max(round(beats), 0) if same else 0

    def _count_again(self, time: float, period: float) -> int:
        """Goes back to the tap, the piece's start or the oldest onset. Returns how many beats that makes."""
        self._unread.clear()
        self._slip, self._belief, since = _SLIP, self._prior, min(time - self._began, _REMEMBERED)
        if time - self._tapped < _REMEMBERED:
            kept = [self._tapped_meter in (0, meter) for meter, _ in self._states]
            self._slip, self._belief, since = 0.0, self._on_first * kept, time - self._tapped
        elif since < _REMEMBERED and abs(since / period - round(since / period)) < _SAME_PHASE:
            self._belief = STARTS_ON_FIRST * self._on_first + (1 - STARTS_ON_FIRST) * self._prior
        return max(round(since / period), 0) + 1
