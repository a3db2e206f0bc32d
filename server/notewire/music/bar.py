"""Counts the beats of the bar with a hidden Markov model, from the part that each beat may play."""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from notewire.music.beat_filter import PLACES
from notewire.music.beat_roles import CONTEXT, SLOTS, evidence, roles
from notewire.music.reader import PAUSE, AccentedOnset

METERS = {4: 0.8, 3: 0.1, 2: 0.05, 6: 0.05}  # beats in a bar, and how readily each is believed
_COMPOUND_METERS = {4: 0.3, 3: 0.08, 2: 0.6, 6: 0.02}  # the same, where each beat has three eighths
_SECOND_THIRD = PLACES.index(1 / 3)
_COMPOUND_SHARE = 0.14  # of the onsets
STARTS_ON_FIRST = 0.6  # the probability that the playing begins with a whole bar
_SLIP = 0.004  # the probability, at each beat, of an odd bar or a new meter
_REMEMBERED = 12.0  # seconds of onsets, which are counted again when the beat jumps
_HEARD_AFTER = 0.1  # seconds, by which an onset has been reported
_SAME_PHASE, _SAME_TEMPO = 0.3, 0.2  # in beats, and in nepers


class Count(NamedTuple):
    beat: int  # from 1
    meter: int
    confidence: float


def meter_priors(onsets: Sequence[AccentedOnset]) -> Mapping[int, float]:
    """For music with these onsets. A shuffle has few on the second third of the beat, and compound time has many."""
    on_second_third = sum(onset.accent.probabilities.item(_SECOND_THIRD) for onset in onsets)
    return _COMPOUND_METERS if on_second_third > _COMPOUND_SHARE * len(onsets) else METERS


class BarCounter:
    """A state is a meter and a beat in it. `meter` is the only one that is tried, or 0 for all of METERS."""

    def __init__(self, weights: Mapping[str, np.ndarray], meter: int) -> None:
        self._weights = weights
        self._onsets: deque[AccentedOnset] = deque()
        self._began = -math.inf  # the piece's first onset
        self._tapped = -math.inf  # a first beat
        self._tapped_meter = self._counted_meter = 0
        self._last: tuple[float, float] | None = None  # the time and period of the last beat counted
        self._read: deque[float] = deque(maxlen=CONTEXT)  # the last beats that the belief has taken in
        self._unread: deque[float] = deque()  # the beats since, whose onsets may still come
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
        self._tapped_meter = self._counted_meter if counting else 0
        self._tapped, self._last = time, None

    def count(self, time: float, period: float, now: float) -> Count:
        """Of the beat at `time`, which may still be ahead."""
        beats = self._beats_since_the_last(time, period) or self._count_again(time, period)
        self._last = time, period
        self._unread.extend(time - ago * period for ago in reversed(range(beats)))
        self._read_until(now - SLOTS[-1] * period - _HEARD_AFTER)
        belief = self._belief
        for _ in range(len(self._unread) - 1):
            belief = self._next(belief)
        if not self.meter:
            priors = meter_priors(self._onsets)
            belief = belief * [priors[meter] / METERS[meter] for meter, _ in self._states]
        self._counted_meter, beat = self._states[belief.argmax()]
        return Count(beat + 1, self._counted_meter, float(belief.max() / belief.sum()))

    def _read_until(self, time: float) -> None:
        """Takes in the beats before `time`, but never the newest."""
        if len(self._unread) < 2:
            return
        logs = evidence(self._weights, self._onsets, np.array([*self._read, *self._unread]))
        for likelihood in np.exp(logs[len(self._read) : -1]):
            if self._unread[0] < time:
                self._belief = self._next(self._belief * likelihood[self._roles])
                self._read.append(self._unread.popleft())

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
        self._read.clear()
        self._unread.clear()
        self._slip, self._belief, since = _SLIP, self._prior, min(time - self._began, _REMEMBERED)
        if time - self._tapped < _REMEMBERED:
            kept = [self._tapped_meter in (0, meter) for meter, _ in self._states]
            self._slip, self._belief, since = 0.0, self._on_first * kept, time - self._tapped
        elif since < _REMEMBERED and abs(since / period - round(since / period)) < _SAME_PHASE:
            self._belief = STARTS_ON_FIRST * self._on_first + (1 - STARTS_ON_FIRST) * self._prior
        return max(round(since / period), 0) + 1
