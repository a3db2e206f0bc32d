"""What the onset network is shown of each patch. All is in doublings of magnitude, and nearly all is relative to the
recent peak or to the moment before, so that the input gain and the microphone matter little."""

import numpy as np

from notewire.core.arrays import Matrix, Vector
from notewire.dsp.kernels import f32, inline, kernel, log2
from notewire.engines.sounds.spectrum import BANDS, SIZE

# Where each group of features starts. The patch itself comes first.
_LONG_RISE, _SHORT_RISE, _UNDER_BAND_PEAK, _NEW_SOUND, _LEVEL = range(SIZE, SIZE + 5 * BANDS, BANDS)
PEAK = _LEVEL + 1
FEATURES = PEAK + 1
_QUIETEST_PEAK = 2.0**-11  # −66 dBFS
_PEAK_FALL = 0.997  # each frame: 2.6 dB a second
_FLOOR = 2.0**-13  # of the peak
_AGO = 3  # frames back to "the moment before"
_SCALE = 3.0  # doublings to one unit of a feature


class OnsetFeatures:
    def __init__(self) -> None:
        self._peaks = np.zeros(BANDS + 1, f32)  # of each band, and last of the whole
        self._past = np.zeros((_AGO, 2 * BANDS), f32)  # long and short spectra, newest first

    def extract(self, patches: Matrix) -> Matrix:
        """(count, FEATURES), for the next patches of the stream."""
        features = np.empty((len(patches), FEATURES), f32)
        _extract(patches, self._peaks, self._past, features)
        return features


def peak_of(features: np.ndarray) -> np.ndarray:
    """The RMS to which these features are relative."""
    return 2 ** (features[..., PEAK] * _SCALE - 5)


@inline
def _feature(ratio: np.float32, centre: int) -> np.float32:
    return (log2(ratio) - f32(centre)) * f32(1 / _SCALE)


@kernel
def _extract(patches: Matrix, peaks: Vector, past: Matrix, features: Matrix) -> None:
    short = np.empty(BANDS, f32)
    for t in range(len(patches)):
        patch, out = patches[t], features[t]
        power = f32(0)
        for m in range(BANDS):
            power += patch[m] * patch[m]
            short[m] = f32(0.5) * (patch[BANDS + m] + patch[2 * BANDS + m])
        peak = peaks[BANDS] = max(np.sqrt(power), peaks[BANDS] * f32(_PEAK_FALL), f32(_QUIETEST_PEAK))
        floor = peak * f32(_FLOOR)
        for m in range(SIZE):
            out[m] = _feature((patch[m] + floor) / peak, -7)
        for m in range(BANDS):
            peaks[m] = max(patch[m] + floor, peaks[m] * f32(_PEAK_FALL))
        for m in range(BANDS):
            out[_UNDER_BAND_PEAK + m] = _feature(patch[m] / peaks[m] + f32(2.0**-8), -3)
        for m in range(BANDS):
            out[_LONG_RISE + m] = f32(2) * _feature((patch[m] + floor) / (past[1, m] + floor) + f32(0.5), 1)
        for m in range(BANDS):
            before = f32(0.5) * (past[1, BANDS + m] + past[2, BANDS + m])
            out[_SHORT_RISE + m] = f32(2) * _feature((short[m] + floor) / (before + floor) + f32(0.5), 1)
        for m in range(BANDS):
            new = np.sqrt(max(patch[m] * patch[m] - past[2, m] * past[2, m], f32(0)))
            out[_NEW_SOUND + m] = _feature(new / peak + f32(2.0**-10), -9)
        out[_LEVEL] = _feature((np.sqrt(power) + floor) / peak, -3)
        out[PEAK] = _feature(peak, -5)
        for ago in range(_AGO - 1, 0, -1):
            for m in range(2 * BANDS):
                past[ago, m] = past[ago - 1, m]
        for m in range(BANDS):
            past[0, m], past[0, BANDS + m] = patch[m], short[m]
