"""Where one isolated note starts, and which pitch it sounds."""

from dataclasses import dataclass

import numpy as np
import scipy  # it loads ndimage on first use, which spares the daemon a fifth of its start

from notewire.core.arrays import Samples

SILENCE = 1e-4  # peak (−80 dBFS) under which a recording holds no note
LOWEST, HIGHEST = 21, 108
RINGING = 0.25  # seconds before an attack that show what was sounding already
_STEPS = 10  # candidates a semitone
_GRID = np.arange(LOWEST * _STEPS - _STEPS // 2, HIGHEST * _STEPS + _STEPS // 2) / _STEPS
_CANDIDATES = _GRID + 0.4 * ((_GRID - 84).clip(min=0) / 24) ** 2  # a piano's top octaves are tuned sharp
_PIANO_B = np.maximum(3e-4 * 2 ** ((_GRID - 60) / 8.5), 1.2e-4)  # a grand's inharmonicity; an upright's bass has more
_STIFFNESS = np.array([0, 0.5, 1, 1.6, 2.4, 3.6])[:, None] * _PIANO_B
_PEAKS = 40
_CLEAR = 0.5  # the fit from which a sound has one plain pitch
_SECOND_NOTE = 0.15  # the share of a sound's peaks, by weight, from which they are a note of their own
_UNEXPLAINED = 0.3  # a peak that matches a pitch's partials less than this is not one of them
_LEAST_PARTIALS = 2  # a peak alone may be the knock of the key, or the instrument's body
_MUDDY = 28  # below this key, an upright's own partials stray so far that it takes twice that share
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
class PitchEstimate:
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


def _spectrum(part: np.ndarray, window: np.ndarray, rate: float) -> np.ndarray:
    """Amplitudes, a bin for each hertz."""
    return np.abs(np.fft.rfft((part - part.mean()) * window, round(rate)))[:9000] / window.sum() + 1e-15


def _partials(audio: Samples, rate: float, apart: int = 12) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Frequencies, weights and amplitudes of the peaks that stand clear of the noise around them.

    Of two peaks that are no more than `apart` hertz apart, only the higher counts.
    """
    part = audio[round(0.015 * rate) : round(0.6 * rate)].astype(np.float64)
    if len(part) < 0.03 * rate:
        return np.zeros(0), np.zeros(0), np.zeros(0)
    position = np.linspace(0, 1, len(part))
    window = np.sin(np.pi * position**0.6) ** 2  # leans early: a top note is gone in 200 ms
    spectrum = _spectrum(part, window, rate)
    coarse = spectrum[::3]
    floor = np.interp(
        np.arange(len(spectrum)), 3 * np.arange(len(coarse)), scipy.ndimage.median_filter(coarse, 51, mode="mirror")
    )
    highest = spectrum == scipy.ndimage.maximum_filter1d(spectrum, 2 * apart + 1)
    no_sidelobe = spectrum > 0.2 * scipy.ndimage.maximum_filter1d(spectrum, 25)
    found = np.flatnonzero(highest & no_sidelobe & (spectrum > 5 * floor))
    found = found[(found > 24) & (found < len(spectrum) - 1)]
    weights = np.sqrt(spectrum[found]) * np.log(spectrum[found] / floor[found] / 4).clip(max=2.5)
    strongest = np.argsort(-weights)[:_PEAKS]
    found, weights = found[strongest], weights[strongest]
    below, at, above = (np.log(spectrum[found + step]) for step in (-1, 0, 1))
    frequencies = found + 0.5 * (below - above) / (below - 2 * at + above - 1e-12)
    return frequencies, weights**1.5 / np.sum(weights**1.5), spectrum[found]


def estimate_note(audio: Samples, rate: float, tuning: float = 440.0, before: Samples | None = None) -> PitchEstimate:
    """Listens to a note whose attack is at sample 0, less any partials that already rang in the sound `before` it.

    A pitch fits by the share of the peaks that lie on its partials, f·n·√(1 + Bn²), which rules out the octave
    above. Each counts by the share of the partials up to it that have a peak too, which rules out the octave below.
    """
    frequencies, weights, amplitudes = _partials(audio, rate)
    new = _are_new(frequencies, amplitudes, before, rate)
    return _estimate(_scores(*_matches(frequencies[new], tuning)) @ (weights[new] / weights[new].sum()))


def second_note(
    audio: Samples, rate: float, pitch: int, tuning: float = 440.0, before: Samples | None = None
) -> int | None:
    """Another note that was struck with `pitch`: one that explains much of what the partials of `pitch` leave over.

    What rang in `before`, the sound up to the attack, does not count. An octave above cannot be told from partials.
    """
    frequencies, weights, amplitudes = _partials(audio, rate, apart=3)  # low neighbours' partials lie close
    match, nearest = _matches(frequencies, tuning)
    own = np.concatenate(match[:, (pitch - LOWEST) * _STEPS : (pitch - LOWEST + 1) * _STEPS])
    left_over = (own[(own @ weights).argmax()] < _UNEXPLAINED) & _are_new(frequencies, amplitudes, before, rate)
    scores = _scores(match, nearest) * left_over
    several = np.count_nonzero(scores > _UNEXPLAINED, axis=2) >= _LEAST_PARTIALS
    near = np.abs(_GRID - pitch) < 2.5  # there, one partial is enough: a top note has little more
    several &= pitch < _THUMPY  # up there, the knock of the key rings like a low note
    other = _estimate(scores @ weights * (several | near))
    other.fits[pitch] = 0
    return other.best if other.fits.max() >= _SECOND_NOTE * (2 if pitch < _MUDDY else 1) else None


def _are_new(frequencies: np.ndarray, amplitudes: np.ndarray, before: Samples | None, rate: float) -> np.ndarray:
    """Which peaks are clearly higher than they were at the end of `before`."""
    if before is None or len(before := before[-round(RINGING * rate) :]) < 0.03 * rate:
        return np.ones(len(frequencies), bool)
    return amplitudes > 1.5 * _spectrum(before, np.hanning(len(before)), rate)[frequencies.round().astype(int)]


def _matches(frequencies: np.ndarray, tuning: float) -> tuple[np.ndarray, np.ndarray]:
    """How near each peak lies to a partial, from 0 to 1, and that partial's number: (stiffness, candidate, peak)."""
    stiffness = _STIFFNESS[..., None] + 1e-9
    ratio = frequencies / (tuning * 2 ** ((_CANDIDATES[:, None] - 69) / 12)) * np.sqrt(1 + stiffness)
    number = np.sqrt((np.sqrt(1 + 4 * stiffness * ratio**2) - 1) / (2 * stiffness))
    nearest = number.round().clip(min=1)
    return np.exp(-0.5 * ((number - nearest) / (0.025 + 0.006 * nearest).clip(max=0.1)) ** 2), nearest


def _scores(match: np.ndarray, nearest: np.ndarray) -> np.ndarray:
    """`match`, lowered for a partial that has gaps below it."""
    slots = nearest.clip(max=64).astype(int)
    present = np.zeros((*match.shape[:2], 65), np.float32)
    np.put_along_axis(present, np.where(match > 0.3, slots, 0), 1.0, axis=2)
    filled = np.take_along_axis(present[..., 1:].cumsum(axis=2), slots - 1, axis=2) / slots
    return match * (0.2 + 0.8 * filled)


def _estimate(fit: np.ndarray) -> PitchEstimate:
    """From the fit of each (stiffness, candidate)."""
    fits, detunings = np.zeros(128), np.zeros(128)
    by_key = fit.max(axis=0).reshape(-1, _STEPS)
    fits[LOWEST : HIGHEST + 1] = by_key.max(axis=1)
    detunings[LOWEST : HIGHEST + 1] = by_key.argmax(axis=1) / _STEPS - 0.5
    return PitchEstimate(fits, detunings)
