"""Notes whose templates move with them: the procedure of Lin et al. 2014, section 3.2, but for starting and ending.

Each note has one template, held to a harmonic mask that follows its pitch. The guard template, in row 0, takes what
lies outside every mask.
"""

import math
from dataclasses import dataclass

import numpy as np

from notewire.core.arrays import Indices, Matrix, Samples
from notewire.core.notes import FORTISSIMO, frequency
from notewire.dsp.chain import Call, Chain, Lane
from notewire.dsp.kernels import f32, hop_kernel, inline, inner_kernel, scratch
from notewire.dsp.solvers.harmonics import PARTIALS, estimate_pitch, fill_mask, fill_peaks, find_pitch, partial_peaks
from notewire.dsp.solvers.recursive import Doubles, Recursion
from notewire.dsp.spectrum import fft, instant

GUARD = 0
LIVE_LENGTH = fft.SIZE // 2  # samples in the window of a follower that can `hear`
_LIVE_STEP = 80  # samples between two of its steps: half a hop
_FRAMES = 2  # m, which the paper leaves open; with more, a template trails a wide vibrato
_NORM = 3000.0  # of every spectrum: λ and γ mean nothing until the scale is fixed, and this frees them of the level
_SEED = 1e-4 * _NORM**0.5  # in each bin of a prior, since a template of zeros could never come back
_SHORTEST, _LONGEST = 0.018, 0.08  # seconds of window for an instant's pitch
_STRAYED = math.log(2) * 1.5 / 12  # a semitone and a half, as the logarithm of a ratio
_LOWEST = 1.5  # bins: no fundamental sinks under it


@dataclass(eq=False)
class Voice:
    """One note that is being followed. Pitches are fractional MIDI numbers."""

    row: int
    pitch: float  # of its template, which is half a window old
    loudness: float  # on the scale of the activations
    peak: float = 0.0  # of its loudness


@inner_kernel
def _constrain(
    templates: Doubles, listed: Indices, fundamentals: Doubles, prior: Doubles, h: Doubles, strengths: Doubles
) -> None:
    """Re-estimates each pitch, then sets C_W = S ⊗ W and the strength of each row.

    Only the product of a template and its intensity is determined, so the two are kept equal in size, as λ and γ are.
    """
    mask, free = scratch(prior.shape[1], np.float64), scratch(prior.shape[1], np.float64)
    used = listed[: listed[-1]]
    before = scratch(len(used) - 1, np.float64)
    for k in range(len(free)):
        free[k] = 1
    for index in range(len(before)):
        before[index] = fundamentals[used[index + 1]]
    for index in range(len(used) - 1, -1, -1):
        row = int(used[index])
        if row == GUARD:
            mask = free
        else:
            fundamentals[row] = max(estimate_pitch(templates[row], fundamentals[row], before), _LOWEST)
            fill_mask(fundamentals[row], mask)
        power = 0.0
        for k in range(len(mask)):
            prior[row, k] = mask[k] * (templates[row, k] + _SEED)
            power += prior[row, k] ** 2
        for k in range(len(mask) if row != GUARD else 0):
            free[k] *= 1 - mask[k]
        strengths[row] = h[row] * math.sqrt(power)
        size = math.sqrt(max(strengths[row], 1e-3 * _NORM))
        scale = size / math.sqrt(power + 1e-30)
        for k in range(len(mask)):
            prior[row, k] *= scale
        h[row] = strengths[row] / size


@inner_kernel
def _normalise(magnitudes: Doubles, norm: Doubles) -> None:
    """Takes out a DC offset, and scales them to _NORM. Writes down the `norm` that they had."""
    power, magnitudes[0], magnitudes[1] = 0.0, 0, 0
    for k in range(len(magnitudes)):
        power += magnitudes[k] * magnitudes[k]
    norm[0] = math.sqrt(power) + 1e-12
    scale = _NORM / norm[0]
    for k in range(len(magnitudes)):
        magnitudes[k] *= scale


@inner_kernel
def _live_spectra(frame: Samples, window: Doubles, twiddles: Matrix, before: Doubles, now: Doubles) -> None:
    """The magnitudes at the end of `frame`, a step ago and now: every other bin of a transform twice as long."""
    pair, transforms = scratch((2, fft.SIZE), f32), scratch((2, 2, fft.BINS), f32)
    for row in range(2):
        piece = frame[len(frame) - LIVE_LENGTH - (1 - row) * _LIVE_STEP :]
        for n in range(LIVE_LENGTH):
            pair[row, n], pair[row, LIVE_LENGTH + n] = piece[n] * window[n], 0
    fft.transform(pair, twiddles, transforms[0], transforms[1])
    for row, out in enumerate((before, now)):
        for k in range(fft.BINS // 2):
            out[k] = np.sqrt(transforms[row, 0, 2 * k] ** 2 + transforms[row, 1, 2 * k] ** 2)


@hop_kernel
def _window_for(row: int, voices: tuple, limits: tuple, reliability: Doubles) -> int:
    """`choose_window` for the voice in that `row`. `voices` is a `Follower`'s."""
    templates, fundamentals, listed, length = voices
    used = listed[: listed[-1]]
    others, peaks = scratch(len(used) - 1, np.float64), scratch((2, PARTIALS), np.float64)
    for index in range(len(others)):
        others[index] = fundamentals[used[index + 1]] / length
    fill_peaks(templates[row], fundamentals[row], peaks[0], peaks[1])
    return instant.choose_window(fundamentals[row] / length, peaks[1], others, limits, reliability)


@inline
def _settled(found: float, agreement: float, fundamental: float) -> float:
    """The template's fundamental is late but sure, so it stands in when the instant's is in doubt or has strayed."""
    lead = math.log(found / fundamental)
    return fundamental * math.exp(agreement * lead) if abs(lead) < _STRAYED else fundamental


@hop_kernel
def _find_instants(frame: Samples, voices: tuple, limits: tuple, instants: Doubles) -> None:
    """Moves each voice's item of `instants`, in bins, on to the last sample of `frame`."""
    (_, fundamentals, listed, length), reliability = voices, scratch(instant.PARTIALS, np.float64)
    for index in range(1, listed[-1]):
        row = listed[index]
        size = _window_for(row, voices, limits, reliability)
        found, agreement = instant.pitch_now(frame, size, instants[row] / length, reliability)
        instants[row] = _settled(found * length, agreement, fundamentals[row])


class Follower:
    """Follows up to `capacity` notes through Hamming windows of `length` samples."""

    def __init__(self, rate: float, length: int, *, capacity: int, tuning: float = 440.0) -> None:
        self.capacity, self.length = capacity, length
        self.lag = length / rate / 2  # seconds by which a template trails the newest sample
        self.window = np.hamming(length)
        self._a4 = tuning * length / rate  # in bins
        self._unit = math.sqrt(np.sum(self.window**2) * length / 2) * FORTISSIMO
        self._shortest, self._longest = round(_SHORTEST * rate), round(_LONGEST * rate)
        self._earlier = np.zeros(length // 2 + 1)
        self.reset()

    def reset(self) -> None:
        """Drops every voice, and all that it has heard."""
        self.voices: list[Voice] = []
        self._spectrum = np.zeros(self.length // 2 + 1)
        self._norm = np.zeros(1)  # of the newest spectrum
        self._level = 0.0  # the same, on the scale of the activations
        self._chain = Chain()
        self._calls: Lane = ()
        self._frame: np.ndarray | None = None  # the array that those calls begin with
        self._fundamentals, self._strengths = np.zeros(self.capacity + 1), np.zeros(self.capacity + 1)
        self._recursion = Recursion(self.capacity + 1, len(self._spectrum), _FRAMES)
        self._recursion.add(np.full(len(self._spectrum), _SEED), 0.0)
        self._voices = self._recursion.prior, self._fundamentals, self._recursion.listed, self.length  # for kernels
        self._instants = np.zeros(self.capacity + 1)  # each row's fundamental, as last found by `pitches_now`

    def step(self, samples: Samples) -> np.ndarray:
        """Reads `length` samples and updates `voices`. Returns their transform."""
        transform = np.fft.rfft(samples * self.window)
        np.abs(transform, out=self._spectrum)
        if self._frame is not self._spectrum:
            self._frame, self._calls = self._spectrum, self._following(self._spectrum)
        self._follow()
        return transform

    def hear(self, frame: Samples) -> None:
        """A hop's two steps, at the end of `frame`. The follower's length must be LIVE_LENGTH."""
        if self._frame is not frame:
            spectra = Call(_live_spectra, frame, self.window, fft.TWIDDLES, self._earlier, self._spectrum)
            self._calls = spectra, *self._following(self._earlier), *self._following(self._spectrum)
            self._frame = frame
        self._follow()

    def _following(self, magnitudes: Doubles) -> Lane:
        r = self._recursion
        constrain = Call(_constrain, r.templates, r.listed, self._fundamentals, r.prior, r.intensity, self._strengths)
        return Call(_normalise, magnitudes, self._norm), r.stepping(magnitudes), constrain

    def _follow(self) -> None:
        self._chain.run(self._calls)
        self._level = self._norm.item() / self._unit
        for voice in self.voices:
            voice.pitch = self._pitch(self._fundamentals.item(voice.row))
            voice.loudness = min(self._strengths.item(voice.row) / _NORM, 1.0) * self._level
            voice.peak = max(voice.peak, voice.loudness)

    def find(self, low: float, high: float) -> tuple[float, float, float] | None:
        """A pitch in the guard template, its loudness, and its share of the whole frame's amplitude."""
        guard = self._recursion.prior[GUARD] * self._recursion.intensity[GUARD]
        fundamental, norm = find_pitch(guard, self._spectrum, self._bins(low - 0.5), self._bins(high + 0.5))
        share = min(1.25 * norm / _NORM, 1.0)  # a Hamming window leaves about 0.8 of a partial's norm in its peak
        return (self._pitch(fundamental), share * self._level, share) if fundamental else None

    def add(self, pitch: float, *, from_guard: bool) -> Voice:
        """Starts to follow a note near `pitch`, with the masked guard (Eq. 30) or spectrum as its template."""
        r, mask = self._recursion, np.empty(len(self._spectrum))
        source = r.prior[GUARD] * r.intensity[GUARD] if from_guard else self._spectrum
        fundamental = max(estimate_pitch(source, self._bins(pitch), self._fundamentals[r.used[1:]]), _LOWEST)
        fill_mask(fundamental, mask)
        template = mask * (source + _SEED)
        strength = float(np.linalg.norm(template)) + 1e-12
        r.prior[GUARD] *= 1 - mask
        row = r.add(template / strength**0.5, strength**0.5)
        self._fundamentals[row] = self._instants[row] = fundamental
        self.voices.append(Voice(row, self._pitch(fundamental), strength / _NORM * self._level))
        return self.voices[-1]

    def remove(self, voice: Voice) -> None:
        self.voices.remove(voice)
        self._recursion.remove(voice.row)

    def steer(self, voice: Voice, pitch: float) -> None:
        """Moves a voice's mask to where its note is known to be."""
        self._fundamentals[voice.row] = self._instants[voice.row] = max(self._bins(pitch), _LOWEST)
        voice.pitch = pitch

    def partials(self, voice: Voice) -> Doubles:
        """The heights of the first partials in a voice's template."""
        return partial_peaks(self._recursion.prior[voice.row], self._fundamentals[voice.row])[1]

    def shares(self) -> Doubles:
        """(voices, bins): how much of each bin of the newest frame is each voice's, as Wiener gains."""
        r = self._recursion
        power = (r.prior[r.used] * r.intensity[r.used, None]) ** 2
        return power[1:] / (power.sum(axis=0) + 1e-30)

    def pitches_now(self, frame: Samples) -> dict[Voice, float]:
        """Each voice's pitch at the last sample of `frame`."""
        _find_instants(frame, self._voices, self._limits_for(len(frame) * 3 // 4), self._instants)
        return {voice: self._pitch(self._instants.item(voice.row)) for voice in self.voices}

    def pitch_at(self, voice: Voice, frame: Samples) -> float:
        """The voice's pitch at the middle of `frame`."""
        fundamental, reliability = self._fundamentals.item(voice.row), np.zeros(instant.PARTIALS)
        size = _window_for(voice.row, self._voices, self._limits_for(len(frame)), reliability)
        piece = frame[(len(frame) - size) // 2 :][:size]
        found = instant.pitch_in(piece, instant.pitch_in(piece, fundamental / self.length, reliability), reliability)
        return self._pitch(_settled(found * self.length, 1.0, fundamental))

    def _limits_for(self, room: int) -> tuple[int, int]:
        return self._shortest, min(self._longest, room)

    def _bins(self, pitch: float) -> float:
        return frequency(pitch, self._a4)

    def _pitch(self, bins: float) -> float:
        return 69 + 12 * math.log2(bins / self._a4)
