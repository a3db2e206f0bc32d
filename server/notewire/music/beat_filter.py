"""Where the beat may be: a weighted set of hypotheses, each a Kalman filter on phase and tempo.

At each onset a hypothesis splits into one for every place in the beat that the onset could have, and one that takes it
for a stray note. Hypotheses that agree are merged. This is the switching filter of Cemgil and Kappen (2003), with a
third switch for how strictly the player keeps time.
"""

import math
from typing import NamedTuple

import numpy as np

from notewire.dsp.kernels import exp, hop_kernel, inline, log2

PLACES = (0.0, 1 / 4, 1 / 3, 1 / 2, 2 / 3, 3 / 4)  # in the beat; `probabilities` has one more entry, for a stray note
STRAY = len(PLACES)
SLOWEST, FASTEST = 20.0, 400.0  # beats a minute: no hypothesis lies outside

# A hypothesis is a row of these. Phase is in beats, rate in beats a second, and manner indexes _MANNERS.
WEIGHT, PHASE, RATE, PHASE_VARIANCE, COVARIANCE, RATE_VARIANCE, MANNER = range(7)
_COLUMNS = 7

# How strictly time is kept: an onset's scatter in seconds, and the drift in one second of the phase (in seconds) and of
# the tempo (as a share of it).
_MANNERS = np.array(
    [
        (0.009, 0.002, 0.001),  # to a click
        (0.012, 0.008, 0.02),  # steadily
        (0.024, 0.045, 0.08),  # with rubato
    ]
)
_STEADILY = 1
_SWITCH = 0.01  # the probability, at each onset, of a change of manner
_BIRTH = 1e-3  # the probability, at each onset, that the beat starts afresh
_BIRTH_STEP = 0.1  # between the tempi of new hypotheses, in nepers
_NEGLIGIBLE = 1e-6  # a hypothesis with less of the weight is dropped
_REACH = 3.0  # standard deviations within which an onset can be at a place

# Hypotheses in one cell are merged.
_TEMPO_CELL = 0.04  # nepers
_TEMPO_CELLS = math.ceil(math.log(FASTEST / SLOWEST) / _TEMPO_CELL) + 1
_PHASE_CELLS = 12
_CELLS = len(_MANNERS) * _TEMPO_CELLS * _PHASE_CELLS

# Two hypotheses are of the same beat if they differ by less than this.
_SAME_TEMPO = 0.08  # as a share
_SAME_PHASE = 0.12  # beats

TEMPO_STEPS = 32  # the tempi of a tempo prior, evenly spaced in the logarithm from SLOWEST to FASTEST
_TEMPO_STEP = math.log(FASTEST / SLOWEST) / (TEMPO_STEPS - 1)


class Beat(NamedTuple):
    """There is a beat at `time`, and one every `period` seconds before and after."""

    time: float
    period: float
    confidence: float


@inline
def _wrapped(beats: float) -> float:
    """The distance from the nearest whole number."""
    return beats - math.floor(beats + 0.5)


@inline
def _nepers(rate: float) -> float:
    """Over the slowest tempo."""
    return float(log2(rate * 60 / SLOWEST)) * math.log(2)


@inline
def _keep(
    kept: np.ndarray,
    rows: np.ndarray,
    count: int,
    weight: float,
    phase: float,
    rate: float,
    phase_variance: float,
    covariance: float,
    rate_variance: float,
    manner: int,
) -> int:
    """Adds a hypothesis to `kept`, or merges it with the one in its cell. Returns the new count."""
    tempo_cell = min(max(int(_nepers(rate) / _TEMPO_CELL), 0), _TEMPO_CELLS - 1)
    phase -= math.floor(phase)
    cell = (manner * _TEMPO_CELLS + tempo_cell) * _PHASE_CELLS + int(phase * _PHASE_CELLS + 0.5) % _PHASE_CELLS
    if rows[cell] < 0:
        rows[cell] = count
        for column in range(_COLUMNS):
            kept[count, column] = 0.0
        count += 1
    row = rows[cell]
    kept[row, WEIGHT] += weight
    new = weight / kept[row, WEIGHT]
    old = 1 - new
    phase_gap, rate_gap = _wrapped(phase - kept[row, PHASE]), rate - kept[row, RATE]
    kept[row, PHASE] += new * phase_gap
    kept[row, RATE] += new * rate_gap
    kept[row, PHASE_VARIANCE] = old * kept[row, PHASE_VARIANCE] + new * (phase_variance + old * phase_gap * phase_gap)
    kept[row, COVARIANCE] = old * kept[row, COVARIANCE] + new * (covariance + old * phase_gap * rate_gap)
    kept[row, RATE_VARIANCE] = old * kept[row, RATE_VARIANCE] + new * (rate_variance + old * rate_gap * rate_gap)
    kept[row, MANNER] = manner
    return count


@hop_kernel
def _observe(
    hypotheses: np.ndarray,
    count: int,
    kept: np.ndarray,
    rows: np.ndarray,
    elapsed: float,
    probabilities: np.ndarray,
    reliability: float,
    lowest: float,
    highest: float,
    birth: float,
    manners: np.ndarray,
    switch: float,
) -> tuple[int, float]:
    """Moves the hypotheses on by `elapsed` seconds, to an onset.

    Returns their new count, and how many times likelier they found the onset than if there were no beat.
    """
    for cell in range(len(rows)):
        rows[cell] = -1
    made, fit = 0, 0.0
    for i in range(count):
        rate = hypotheses[i, RATE]
        phase = hypotheses[i, PHASE] + rate * elapsed
        for manner in range(len(manners)):
            weight = hypotheses[i, WEIGHT] * (1 - 2 * switch if manner == hypotheses[i, MANNER] else switch)
            if weight < _NEGLIGIBLE:
                continue
            scatter, phase_drift, rate_drift = manners[manner, 0], manners[manner, 1], manners[manner, 2]
            drift = (rate_drift * rate) ** 2 * abs(elapsed)
            rate_variance = hypotheses[i, RATE_VARIANCE] + drift
            covariance = hypotheses[i, COVARIANCE] + elapsed * (hypotheses[i, RATE_VARIANCE] + drift / 2)
            phase_variance = hypotheses[i, PHASE_VARIANCE] + (phase_drift * rate) ** 2 * abs(elapsed)
            phase_variance += elapsed * (
                2 * hypotheses[i, COVARIANCE] + elapsed * (hypotheses[i, RATE_VARIANCE] + drift / 3)
            )
            spread = phase_variance + (scatter * rate) ** 2
            for place in range(STRAY + 1):
                miss, gain, likelihood = 0.0, 0.0, probabilities[STRAY]
                if place < STRAY:
                    miss, gain = _wrapped(PLACES[place] - phase), 1 / spread
                    if miss * miss > _REACH**2 * spread:
                        continue
                    likelihood = probabilities[place] * exp(-0.5 * miss * miss * gain) * math.sqrt(gain / (2 * math.pi))
                fit += weight * likelihood
                share = weight * (reliability * likelihood + (1 - reliability) * (place == STRAY))
                if share > _NEGLIGIBLE:
                    made = _keep(
                        kept,
                        rows,
                        made,
                        share,
                        phase + phase_variance * gain * miss,
                        min(max(rate + covariance * gain * miss, lowest), highest),
                        phase_variance * (1 - phase_variance * gain),
                        covariance * (1 - phase_variance * gain),
                        rate_variance - covariance * covariance * gain,
                        manner,
                    )
    tempi = int(math.log(highest / lowest) / _BIRTH_STEP) + 1
    step = math.log(highest / lowest) / tempi
    for k in range(tempi):
        rate = lowest * math.exp((k + 0.5) * step)
        for place in range(STRAY):
            share = birth * probabilities[place] / tempi
            if share > _NEGLIGIBLE:
                scatter = manners[_STEADILY, 0] * rate
                made = _keep(
                    kept, rows, made, share, PLACES[place], rate, scatter**2, 0.0, (rate * step / 2) ** 2, _STEADILY
                )
    total = 0.0
    for i in range(made):
        total += kept[i, WEIGHT]
    for i in range(made):
        kept[i, WEIGHT] /= total
    return made, fit


@inline
def _same(hypotheses: np.ndarray, i: int, phase: float, rate: float) -> bool:
    return (
        abs(hypotheses[i, RATE] - rate) < _SAME_TEMPO * rate
        and abs(_wrapped(hypotheses[i, PHASE] - phase)) < _SAME_PHASE
    )


@hop_kernel
def _choose(
    hypotheses: np.ndarray,
    count: int,
    votes: np.ndarray,
    tempo_prior: np.ndarray,
    phase: float,
    rate: float,
    hysteresis: float,
) -> tuple[float, float, float]:
    """The phase, rate and share of the votes of the likeliest beat. The one that is given counts `hysteresis` times."""
    total, best, most = 0.0, 0, -1.0
    for i in range(count):
        at = min(max(_nepers(hypotheses[i, RATE]) / _TEMPO_STEP, 0.0), TEMPO_STEPS - 1.001)
        below = int(at)
        votes[i] = hypotheses[i, WEIGHT] * (
            tempo_prior[below] + (at - below) * (tempo_prior[below + 1] - tempo_prior[below])
        )
        total += votes[i]
        vote = votes[i] * (hysteresis if _same(hypotheses, i, phase, rate) else 1.0)
        if vote > most:
            best, most = i, vote
    phase, rate = hypotheses[best, PHASE], hypotheses[best, RATE]
    share, phase_gap, rate_sum = 0.0, 0.0, 0.0
    for i in range(count):
        if _same(hypotheses, i, phase, rate):
            share += votes[i]
            phase_gap += votes[i] * _wrapped(hypotheses[i, PHASE] - phase)
            rate_sum += votes[i] * hypotheses[i, RATE]
    return phase + phase_gap / share, rate_sum / share, share / total


class BeatFilter:
    def __init__(self) -> None:
        self._hypotheses, self._spare = np.zeros((2, _CELLS, _COLUMNS))
        self._rows = np.zeros(_CELLS, np.int32)
        self._votes = np.zeros(_CELLS)
        self._count = 0
        self._time = 0.0  # of the hypotheses' phases

    def forget(self) -> None:
        self._count = 0

    def impose(self, time: float, period: float, scatter: float) -> None:
        """Leaves one hypothesis: a beat at `time`. It and the period are right to about `scatter` seconds."""
        self._hypotheses[0] = (1, 0, 1 / period, (scatter / period) ** 2, 0, (scatter / period**2) ** 2, _STEADILY)
        self._count, self._time = 1, time

    def observe(
        self, time: float, probabilities: np.ndarray, reliability: float, tempi: tuple[float, float], births: bool
    ) -> float:
        """Takes in an onset, with its `probabilities` of being at each of PLACES, or stray.

        `reliability`, from 0 to 1, is how much it counts. No hypothesis leaves `tempi`, and new ones need `births`.
        Returns how many times likelier the hypotheses found the onset than if there were no beat.
        """
        birth = 1.0 if not self._count else _BIRTH * reliability * births
        lowest, highest = tempi[0] / 60, tempi[1] / 60
        self._count, fit = _observe(
            self._hypotheses, self._count, self._spare, self._rows, time - self._time, probabilities, reliability,
            lowest, highest, birth, _MANNERS, _SWITCH,
        )  # fmt: skip
        self._hypotheses, self._spare, self._time = self._spare, self._hypotheses, time
        return fit

    def likeliest(self, tempo_prior: np.ndarray, before: Beat | None, hysteresis: float) -> Beat:
        """Weighs the hypotheses by `tempo_prior`, and those that agree with `before` by `hysteresis` too."""
        phase, rate = ((self._time - before.time) / before.period, 1 / before.period) if before else (0.0, 0.0)
        phase, rate, share = _choose(self._hypotheses, self._count, self._votes, tempo_prior, phase, rate, hysteresis)
        return Beat(self._time - phase / rate, 1 / rate, share)
