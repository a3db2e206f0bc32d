"""Speech taken apart into spectral envelopes, and any envelopes and pitches put together as sound. A frame is 10 ms."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator
from scipy.fft import irfft, rfft
from scipy.ndimage import median_filter

from notewire.core.arrays import Matrix, Samples, Vector
from notewire.core.notes import frequency
from notewire.dsp.kernels import kernel
from notewire.engines.voice.features import CLARITY, LENGTH, PITCH, RATE, VoiceFeatures

HOP, _SIZE = RATE // 100, 512
HERTZ = np.fft.rfftfreq(_SIZE, 1 / RATE).astype(np.float32)
_UNVOICED_WIDTH = 250.0  # Hz over which a consonant's spectrum is smoothed


class VocoderFrames(NamedTuple):
    """Frame n is centred on sample n·HOP."""

    envelopes: Matrix  # decibels at HERTZ
    pitches: Vector  # MIDI numbers
    voicing: Vector  # from 0 for noise to 1 for a tone


def frames_of(audio: Samples, lead: int = LENGTH - HOP) -> Matrix:
    """What the product's framer gives, when `lead` is as it is."""
    return np.ascontiguousarray(sliding_window_view(np.pad(audio, (lead, 0)), LENGTH)[::HOP], np.float32)


def analyse(audio: Samples) -> VocoderFrames:
    frames = frames_of(audio, LENGTH - _SIZE // 2)
    readings = VoiceFeatures().extract(frames)[1]
    voicing = np.clip((median_filter(readings[:, CLARITY], 3) - 0.55) / 0.25, 0, 1)
    pitches = median_filter(np.where(readings[:, PITCH] > 0, readings[:, PITCH], 50), 5)
    power = np.abs(rfft(frames[:, -_SIZE:] * np.hanning(_SIZE) ** 1.5)) ** 2
    # The mean over one harmonic's spacing leaves the envelope, and nothing of the pitch.
    width = np.where(voicing > 0.5, frequency(pitches).clip(90, 350), _UNVOICED_WIDTH)
    sums = np.cumsum(power, axis=1)
    smooth = [
        (np.interp(HERTZ + w / 2, HERTZ, row) - np.interp(HERTZ - w / 2, HERTZ, row)) / w
        for row, w in zip(sums, width, strict=True)
    ]
    return VocoderFrames((10 * np.log10(np.maximum(smooth, 1e-13))).astype(np.float32), pitches, voicing)


@kernel
def _add_harmonics(cycles: np.ndarray, gains: Matrix, phases: Vector, out: Samples) -> None:
    """`cycles` is the fundamental's running phase at each sample, and `gains` has a row for each frame."""
    cosines, sines = np.cos(phases), np.sin(phases)
    step_re, step_im = np.cos(2 * np.pi * cycles).astype(np.float32), np.sin(2 * np.pi * cycles).astype(np.float32)
    for frame in range(len(gains) - 1):
        at = slice(frame * HOP, (frame + 1) * HOP)
        turn_re, turn_im, piece = step_re[at], step_im[at], out[at]
        re, im = turn_re.copy(), turn_im.copy()
        for k in range(gains.shape[1]):
            gain, slope = gains[frame, k], (gains[frame + 1, k] - gains[frame, k]) / np.float32(HOP)
            for i in range(HOP):
                piece[i] += (gain + slope * np.float32(i)) * (re[i] * cosines[k] - im[i] * sines[k])
                re[i], im[i] = re[i] * turn_re[i] - im[i] * turn_im[i], re[i] * turn_im[i] + im[i] * turn_re[i]


def synthesise(voice: VocoderFrames, rng: Generator) -> Samples:
    """Each call has its own breathiness and roughness."""
    count, hertz = len(voice.pitches), frequency(voice.pitches)
    amplitudes = np.exp(voice.envelopes * np.float32(np.log(10) / 20))
    breath = 10 ** (rng.uniform(-48, -18) / 20) * (1 + HERTZ / rng.uniform(600, 3000))  # noise, against the envelope
    noisy = np.minimum(np.sqrt(1 - voice.voicing[:, None] ** 2) + breath, 1).astype(np.float32)

    partials = hertz[:, None] * np.arange(1, int(HERTZ[-1] / np.percentile(hertz, 20)) + 1)
    bins = np.minimum(np.rint(partials / HERTZ[1]).astype(int), len(HERTZ) - 1)
    gains = np.take_along_axis(amplitudes, bins, axis=1) * (partials < 0.95 * HERTZ[-1])
    gains *= (np.sqrt(2 * hertz) * voice.voicing * np.exp(rng.normal(0, rng.uniform(0, 0.08), count)))[:, None]
    times = np.arange(count * HOP) / HOP
    jitter = np.interp(times * 2, np.arange(2 * count), rng.normal(0, rng.uniform(0.0005, 0.005), 2 * count))
    cycles = np.cumsum(np.interp(times, np.arange(count), hertz) * (1 + jitter) / RATE) % 1
    out = np.zeros(count * HOP, np.float32)
    _add_harmonics(cycles, gains.astype(np.float32), rng.uniform(0, 6.3, gains.shape[1]).astype(np.float32), out)

    white = rfft(rng.standard_normal((count, _SIZE), np.float32))
    grains = irfft(white * amplitudes * noisy)[:, : 2 * HOP] * np.sqrt(np.hanning(2 * HOP) * RATE / 2).astype(
        np.float32
    )
    out += grains[:, HOP:].ravel()
    out[:-HOP] += grains[1:, :HOP].ravel()
    return out
