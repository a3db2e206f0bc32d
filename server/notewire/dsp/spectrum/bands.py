"""The low-delay spectrum: lopsided windows that end at the newest sample, folded into 256 bands.

Bands are FFT bins up to 750 Hz, then 48 an octave. Each holds the root of its share of the power, scaled so that
a sound at the fortissimo level has a Euclidean norm of 1.
"""

import numpy as np

from notewire.core.arrays import Indices, Matrix, Samples, Vector, aligned
from notewire.core.notes import FORTISSIMO, frequency
from notewire.dsp.chain import Call
from notewire.dsp.kernels import f32, hop_kernel, inline, larger, scratch
from notewire.dsp.spectrum.fft import BINS, SIZE, TWIDDLES, transform

RATE, BANDS = 16000, 256
_FALL = 320  # samples: a steeper end hears sooner and leaks more
_SHORT, _SHORT_FALL = 640, 80
_LAG = 320  # between the three long windows
LENGTH = SIZE + 2 * _LAG  # of a frame
ANALYSIS = {"name": "bands", "rate": RATE, "length": SIZE, "fall": _FALL, "bands": BANDS}
LONG, SHORT, NOVELTY = range(3)  # rows of `BandSpectrum.spectra`

_BIN = RATE / SIZE
CENTRES = np.concatenate([np.arange(1, 97) * _BIN, frequency(78.5 + np.arange(BANDS - 96) / 4)])
_KEPT = 5  # transforms of the long window: the newest, and those of the hops that two lags span


def _window(length: int, fall: int) -> Vector:
    rising = np.sin(np.linspace(0, np.pi / 2, length - fall)) ** 2
    falling = np.cos((np.arange(fall) + 0.5) / fall * np.pi / 2) ** 1.5
    window = np.concatenate([np.zeros(SIZE - length), rising, falling])
    return (window / np.sqrt(np.sum(window**2) * SIZE / 2) / FORTISSIMO).astype(f32)


_WINDOWS = aligned(np.array([_window(SIZE, _FALL), _window(_SHORT, _SHORT_FALL)]))
_TABLES = _WINDOWS, TWIDDLES
_place = np.interp(np.arange(SIZE // 2 + 1) * _BIN, CENTRES, np.arange(BANDS))
_BELOW = np.minimum(_place.astype(np.int64), BANDS - 2)  # each bin is shared by this band and the next
_SHARE = (_place - _BELOW).astype(f32)
_BINS = int(CENTRES[-1] / _BIN) + 1
_EDGES = np.searchsorted(_BELOW[:_BINS], np.arange(BANDS)).clip(min=1).astype(np.uint64)  # of the bins above each band


@inline
def _window_pair(frame: Samples, starts: tuple, windows: tuple, out: Matrix) -> None:
    """Each window's own mean is taken out, so that a DC offset leaks nowhere."""
    for row in range(2):
        piece, window = frame[starts[row] :], windows[row]
        total = weight = f32(0)
        for i in range(SIZE):
            total += piece[i] * window[i]
            weight += window[i]
        mean = total / weight
        for i in range(SIZE):
            out[row, i] = (piece[i] - mean) * window[i]


@inline
def _recall(frame: Samples, window: Vector, marks: Matrix, newest: int, slots: Indices) -> bool:
    """Finds which kept transforms are of the samples one and two lags ago. Returns whether both are there.

    A transform is known by two checksums of its samples, which this writes into `marks` for the `newest`.
    """
    for lags in range(3):
        piece, total, power = frame[(2 - lags) * _LAG :], f32(0), f32(0)
        for i in range(SIZE):
            total += piece[i] * window[i]
            power += piece[i] * window[i] * piece[i]
        if lags == 0:
            marks[newest, 0], marks[newest, 1] = total, power
        slots[lags] = -1
        for slot in range(_KEPT):
            if marks[slot, 0] == total and marks[slot, 1] == power:
                slots[lags] = slot
    return slots[1] >= 0 and slots[2] >= 0


@inline
def _powers(now: Matrix, short: Matrix, before: Matrix, earlier: Matrix, power: Matrix) -> None:
    """From the transforms of the long window, the short one, and the long one a lag and two lags ago."""
    for k in range(BINS):
        now_re, now_im, before_re, before_im = now[0, k], now[1, k], before[0, k], before[1, k]
        turn_re = before_re * earlier[0, k] + before_im * earlier[1, k]
        turn_im = before_im * earlier[0, k] - before_re * earlier[1, k]
        scale = f32(1) / np.sqrt(turn_re * turn_re + turn_im * turn_im + f32(1e-34))
        miss_re = now_re - (before_re * turn_re - before_im * turn_im) * scale
        miss_im = now_im - (before_re * turn_im + before_im * turn_re) * scale
        power[NOVELTY, k] = miss_re * miss_re + miss_im * miss_im
        power[LONG, k] = now_re * now_re + now_im * now_im
        power[SHORT, k] = short[0, k] * short[0, k] + short[1, k] * short[1, k]


@inline
def _fold(power: Matrix, out: Matrix) -> None:
    for row in range(3):
        out[row, 0] = 0
    for band in range(BANDS - 1):
        long = short = novel = long_up = short_up = novel_up = f32(0)
        k = _EDGES[band]
        while k < _EDGES[band + 1]:
            long, long_up = long + power[LONG, k], long_up + power[LONG, k] * _SHARE[k]
            short, short_up = short + power[SHORT, k], short_up + power[SHORT, k] * _SHARE[k]
            novel, novel_up = novel + power[NOVELTY, k], novel_up + power[NOVELTY, k] * _SHARE[k]
            k += np.uint64(1)
        out[LONG, band] += long - long_up
        out[SHORT, band] += short - short_up
        out[NOVELTY, band] += novel - novel_up
        out[LONG, band + 1], out[SHORT, band + 1], out[NOVELTY, band + 1] = long_up, short_up, novel_up
    for row in range(3):
        for band in range(BANDS):
            out[row, band] = np.sqrt(larger(out[row, band], f32(0)))


@hop_kernel
def _analyse(frame: Samples, tables: tuple, kept: np.ndarray, marks: Matrix, turn: Indices, out: Matrix) -> None:
    """Frames that follow each other by a hop share their long windows, so as a rule two of the four are in `kept`."""
    (windows, twiddles), slots = tables, scratch(3, np.int64)
    newest = turn[0] = (turn[0] + 1) % _KEPT
    pair, spare, power = scratch((2, SIZE), f32), scratch((3, 2, BINS), f32), scratch((3, BINS), f32)
    long, short, known = windows[LONG], spare[0], _recall(frame, windows[LONG], marks, newest, slots)
    before, earlier = (kept[slots[1]], kept[slots[2]]) if known else (spare[1], spare[2])
    pairs = (
        ((2 * _LAG, 2 * _LAG), (long, windows[SHORT]), kept[newest], short),
        ((_LAG, 0), (long, long), before, earlier),
    )
    for index in range(1 if known else 2):
        starts, shapes, first, second = pairs[index]
        _window_pair(frame, starts, shapes, pair)
        transform(pair, twiddles, first, second)
    _powers(kept[newest], short, before, earlier, power)
    _fold(power, out)


class BandSpectrum:
    """`spectra` has three rows: a 128 ms window, a 40 ms one, and the novelty.

    The novelty is what the long window holds beyond the continuation, in amplitude and phase, of the partials that
    were ringing 20 and 40 ms ago. It shows a soft or repeated note under louder ones.
    """

    def __init__(self) -> None:
        self.spectra = np.zeros((3, BANDS), f32)
        kept, marks, turn = aligned(np.zeros((_KEPT, 2, BINS))), np.zeros((_KEPT, 2), f32), np.zeros(1, np.int64)
        self._arguments = _TABLES, kept, marks, turn, self.spectra

    def analyse(self, frame: Samples) -> Matrix:
        _analyse(frame, *self._arguments)
        return self.spectra

    def analysis(self, frame: Samples) -> Call:
        """`analyse`, of whatever `frame` holds at the time."""
        return Call(_analyse, frame, *self._arguments)


def unit(spectra: Matrix) -> Matrix:
    """Rows of Euclidean norm 1, on which an activation is the note's RMS over the fortissimo level."""
    return (spectra / (np.linalg.norm(spectra, axis=-1, keepdims=True) + 1e-20)).astype(f32)


def spectra_at(audio: Samples, times: np.ndarray) -> Matrix:
    """The long-window spectrum of `audio` (at RATE, with silence around it) in the frames that end at `times`."""
    ends = np.round(np.asarray(times) * RATE).astype(int)
    padded = np.pad(audio, (LENGTH, max(0, ends.max() - len(audio))))
    spectrum = BandSpectrum()
    return np.array([spectrum.analyse(padded[end : end + LENGTH])[LONG].copy() for end in ends])
