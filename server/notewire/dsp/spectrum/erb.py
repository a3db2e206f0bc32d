"""The ERB spectrogram: band-pass filters spaced evenly on the ERB-rate scale, and their RMS in 23 ms frames.

Each filter is a Hann window one over its spacing long, centred in time, so this is for files only. The filtering is
done on the FFT of a few seconds at a time, and each band comes back at a rate that just holds it.
"""

from collections.abc import Iterable

import numpy as np
from scipy.fft import ifft, next_fast_len, rfft

from notewire.core.arrays import Matrix, Samples

FRAME = 512 / 22050  # seconds
_REACH = 8  # spacings on each side of a centre; further out a Hann window passes less than −64 dB
_CHUNK = 512  # frames in one FFT


def erb_rate(hertz: np.ndarray | float) -> np.ndarray:
    return 9.26 * np.log(0.00437 * np.asarray(hertz) + 1)


class ErbSpectrum:
    """`bands` filters from 0 Hz to `top`, or to the Nyquist frequency if that is lower.

    A steady sine at a band's centre reads its own RMS. Frame n covers `hop`·n to `hop`·(n + 1) seconds.
    """

    def __init__(self, rate: float, bands: int, top: float) -> None:
        rates, step = np.linspace(0, erb_rate(min(top, rate / 2)), bands, retstep=True)
        self.centres = np.expm1(rates / 9.26) / 0.00437
        self.spacings = step * (self.centres + 1 / 0.00437) / 9.26
        self._samples = round(FRAME * rate)
        self.hop = self._samples / rate
        self._margin = int(0.5 / self.spacings[0] / self.hop) + 2  # frames that the longest filter reaches
        self._filters = [self._filter(*band) for band in zip(self.centres, self.spacings, strict=True)]

    def _filter(self, centre: float, spacing: float) -> tuple[slice, np.ndarray, int]:
        """The band's FFT bins, their weights, and how many output samples it needs in a frame."""
        seconds, last = _CHUNK * self.hop, _CHUNK * self._samples // 2
        low, high = (int(np.clip((centre + side * _REACH * spacing) * seconds, 1, last)) for side in (-1, 1))
        hertz = np.arange(low, high) / seconds
        x = (hertz - centre) / spacing
        density = next_fast_len(max(4, -((low - high) // _CHUNK)))
        response = (np.sinc(x) + (np.sinc(x - 1) + np.sinc(x + 1)) / 2) * np.sqrt(2) / (_CHUNK * self._samples)
        centring = np.exp(1j * np.pi * hertz * self.hop / density)  # samples fall mid-step, not at the frame's edge
        return slice(low, high), (response * centring).astype(np.complex64), density

    def _chunk(self, audio: Samples) -> Matrix:
        transform = rfft(audio, _CHUNK * self._samples)
        out = np.empty((len(self._filters), _CHUNK), np.float32)
        for band, (bins, weights, density) in enumerate(self._filters):
            parts = ifft(transform[bins] * weights, _CHUNK * density, norm="forward").view(np.float32)
            parts = parts.reshape(_CHUNK, -1)
            out[band] = np.sqrt(np.einsum("ij,ij->i", parts, parts) / density)
        return out.T[self._margin : _CHUNK - self._margin]

    def analyse(self, blocks: Iterable[Samples]) -> Matrix:
        """(frames, bands) for a whole recording, which is never held in memory."""
        size, stride = _CHUNK * self._samples, (_CHUNK - 2 * self._margin) * self._samples
        waiting = [np.zeros(self._margin * self._samples, np.float32)]
        filled, read, chunks = len(waiting[0]), 0, []
        for block in blocks:
            waiting.append(np.nan_to_num(np.asarray(block, np.float32), posinf=0, neginf=0).clip(-100, 100))
            filled, read = filled + len(block), read + len(block)
            while filled >= size:
                audio = np.concatenate(waiting)
                chunks.append(self._chunk(audio[:size]))
                waiting, filled = [audio[stride:]], filled - stride
        audio = np.concatenate(waiting)
        chunks += [self._chunk(audio[start:]) for start in range(0, len(audio), stride)]
        return np.ascontiguousarray(np.concatenate(chunks)[: -(-read // self._samples)])
