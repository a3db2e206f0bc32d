"""Where one isolated note starts, and which pitch it sounds."""

from dataclasses import dataclass

import numpy as np
import scipy  # it loads ndimage on first use, which spares the daemon a fifth of its start

from notewire.core.arrays import Samples

SILENCE = 1e-4  # peak (−80 dBFS) under which a recording holds no note
LOWEST, HIGHEST = 21, 108
_STEPS = 10  # candidates a semitone
_GRID = np.arange(LOWEST * _STEPS - _STEPS // 2, HIGHEST * _STEPS + _STEPS // 2) / _STEPS
_CANDIDATES = _GRID + 0.4 * ((_GRID - 84).clip(min=0) / 24) ** 2  # a piano's top octaves are tuned sharp
_PIANO_B = np.maximum(3e-4 * 2 ** ((_GRID - 60) / 8.5), 1.2e-4)  # a grand's inharmonicity; an upright's bass has more
_STIFFNESS = np.array([0, 0.5, 1, 1.6, 2.4, 3.6])[:, None] * _PIANO_B
_PEAKS = 40
_CLEAR = 0.5  # the fit from which a sound has one plain pitch
_THUMPY = 100  # from here up, a piano's key can be louder than its string, and the string half a semitone out


def find_attack(audio: Samples, rate: float) -> int | None:
    """The sample at which the note starts, or None for silence."""
    if len(audio) < 2:
        return None
    level = np.abs(audio - scipy.ndimage.uniform_filter1d(audio, max(2, round(rate / 120))))  # rumble is no attack
    peak = int(level.argmax())
    if level[peak] < SILENCE:
        return None
    span = round(0.02 * rate)
    past = (span - 1) // 2  # moves the window onto the last 20 ms
    envelope = scipy.ndimage.maximum_filter1d(level[: peak + 1], span, origin=past, mode="constant")
    noise = np.percentile(envelope[span:], 10) if peak > 4 * span else 0.0
    noise = noise if noise < 0.2 * level[peak] else 0.0  # else the note swells from the start of the file
    quiet = np.flatnonzero(envelope < max(0.1 * level[peak], 2 * noise))
    rise = int(quiet[-1]) + 1 if len(quiet) else 0  # the last rise, so that a click before the note is passed over
    first = max(0, rise - round(0.004 * rate))
    return first + int(np.argmax(level[first : rise + 1] > max(0.02 * level[peak], 1.5 * noise)))


def loudness(audio: Samples, rate: float) -> float:
    """RMS of the loudest 100 ms."""
    power = scipy.ndimage.uniform_filter1d(
        np.square(audio - audio.mean(), dtype=np.float64), round(0.1 * rate), mode="constant"
    )
    return float(np.sqrt(power.max()))


@dataclass(frozen=True)
class Hearing:
    """How well each MIDI pitch explains a sound, from 0 to 1, and how many semitones sharp of it the best fit is."""

    fits: np.ndarray
    detunings: np.ndarray

    @property
    def best(self) -> int:
        return int(self.fits.argmax())

    @property
    def pitch(self) -> int | None:
        """The best pitch, if it is plain."""
        return self.best if self.fits[self.best] >= _CLEAR else None

    def allows(self, pitch: int) -> bool:
        """Whether the sound may be `pitch`. Lenient, since a piano's ends are more thump than tone."""
        if not LOWEST <= pitch <= HIGHEST:
            return False
        fit = self.fits[pitch - 1 : pitch + 2].max() if pitch >= _THUMPY else self.fits[pitch]
        unsure = self.pitch is None or (pitch >= _THUMPY and self.fits[self.best] < 0.95)
        return bool(fit >= (0.1 if unsure else 0.6 * self.fits[self.best]))


def _partials(audio: Samples, rate: float) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies and weights of the peaks that stand clear of the noise around them."""
    part = audio[round(0.015 * rate) : round(0.6 * rate)].astype(np.float64)
    if len(part) < 0.03 * rate:
        return np.zeros(0), np.zeros(0)
    position = np.linspace(0, 1, len(part))
    window = np.sin(np.pi * position**0.6) ** 2  # leans early: a top note is gone in 200 ms
    size = round(rate)  # so that a bin is 1 Hz
    spectrum = np.abs(np.fft.rfft((part - part.mean()) * window, size))[:9000] + 1e-12
    coarse = spectrum[::3]
    floor = np.interp(
        np.arange(len(spectrum)), 3 * np.arange(len(coarse)), scipy.ndimage.median_filter(coarse, 51, mode="mirror")
    )
    found = np.flatnonzero((spectrum == scipy.ndimage.maximum_filter1d(spectrum, 25)) & (spectrum > 5 * floor))
    found = found[(found > 24) & (found < len(spectrum) - 1)]
    weights = np.sqrt(spectrum[found]) * np.log(spectrum[found] / floor[found] / 4).clip(max=2.5)
    strongest = np.argsort(-weights)[:_PEAKS]
    found, weights = found[strongest], weights[strongest]
    below, at, above = (np.log(spectrum[found + step]) for step in (-1, 0, 1))
    return found + 0.5 * (below - above) / (below - 2 * at + above - 1e-12), weights**1.5


def hear(audio: Samples, rate: float, tuning: float = 440.0) -> Hearing:
    """Listens to a note whose attack is at sample 0.

    A pitch fits by the share of the peaks that lie on its partials, f·n·√(1 + Bn²), which rules out the octave
    above. Each counts by the share of the partials up to it that have a peak too, which rules out the octave below.
    """
    fits, detunings = np.zeros(128), np.zeros(128)
    frequencies, weights = _partials(audio, rate)
    if not len(weights):
        return Hearing(fits, detunings)
    weights = weights / weights.sum()
    stiffness = _STIFFNESS[..., None] + 1e-9
    ratio = frequencies / (tuning * 2 ** ((_CANDIDATES[:, None] - 69) / 12)) * np.sqrt(1 + stiffness)
    number = np.sqrt((np.sqrt(1 + 4 * stiffness * ratio**2) - 1) / (2 * stiffness))  # (stiffness, candidate, peak)
    nearest = number.round().clip(min=1)
    match = np.exp(-0.5 * ((number - nearest) / (0.025 + 0.006 * nearest).clip(max=0.1)) ** 2)
    slots = nearest.clip(max=64).astype(int)
    present = np.zeros((*number.shape[:2], 65), np.float32)
    np.put_along_axis(present, np.where(match > 0.3, slots, 0), 1.0, axis=2)
    filled = np.take_along_axis(present[..., 1:].cumsum(axis=2), slots - 1, axis=2) / slots
    fit = ((match * (0.2 + 0.8 * filled)) @ weights).max(axis=0).reshape(-1, _STEPS)
    fits[LOWEST : HIGHEST + 1] = fit.max(axis=1)
    detunings[LOWEST : HIGHEST + 1] = fit.argmax(axis=1) / _STEPS - 0.5
    return Hearing(fits, detunings)
