"""Subtracts the echoes from the microphones, with no delay.

The first HEAD samples of each path's response are convolved here, sample by sample. `tail.py` has written the rest of
the echo ahead of time.
"""

import math
from collections.abc import Mapping

import numpy as np

from notewire.core.arrays import Indices, Matrix, Samples, aligned
from notewire.dsp.echo.frames import RATE, RING, STEP, stretch
from notewire.dsp.fir import apply_filter, sinc_filters
from notewire.dsp.kernels import copy_into, f32, hop_kernel, inline, inner_kernel, scratch
from notewire.dsp.simd import WIDTH

SLACK = 224  # samples by which an echo may have run past the end of a frame: a hop, and the resamplers' reach
HEAD = STEP + SLACK  # lags that are convolved in the time domain
ECHO_RING = 4096
# Microphones feed each other, so a hop is cut into pieces shorter than the way between them.
SHORTEST_PIECE = 8  # samples
_LATER = 4  # the convolution reads a head twice, the second time shifted by this many taps, for four more outputs
_MARGIN = 16  # zeros on each side of a head: one SIMD vector
_ZEROS = 6  # zero crossings on each side of the resamplers' sinc
_PHASES = 512  # steps of the resamplers' table between two samples
_SILENCE = f32(1e-10)  # less is taken for zero, since denormal numbers are slow


def _sinc_table(cutoff: float) -> tuple[Matrix, int]:
    """Row p interpolates at p/_PHASES of a sample past its middle, which is the other value that it returns.

    `cutoff` is a share of Nyquist.
    """
    half = math.ceil(_ZEROS / cutoff)
    return sinc_filters(cutoff, half, phases=_PHASES, kaiser=6.0), half


@inline
def _interpolate(source: Samples, table: tuple, position: float) -> np.float32:
    (filters, half), whole = table, int(position)
    return f32(apply_filter(filters, int((position - whole) * _PHASES + 0.5), source, whole + 1 - half))


@inner_kernel
def _record(recent: Matrix, base: int, table: tuple, step: float, first: int, last: int, rings: Matrix) -> None:
    """Resamples `recent`, which begins at input sample `base`, into samples `first` to `last` of `rings`."""
    for row in range(len(recent)):
        source = recent[row]
        for n in range(first, last):
            value = _interpolate(source, table, n * step - base)
            rings[row, n % RING] = rings[row, n % RING + RING] = value if abs(value) > _SILENCE else f32(0)


@inner_kernel
def _convolve(
    heads: np.ndarray, spans: Indices, reach: np.int64, rings: Matrix, first: int, last: int, echoes: np.ndarray
) -> None:
    """Adds each head's share to samples `first` to `last` of its echo.

    A head is stored between margins of zeros, from lag `reach` − 1 down. `spans` are its taps from there.
    """
    for microphone in range(len(heads)):
        for source in range(heads.shape[1]):
            if spans[microphone, source] <= 0:
                continue
            taps = (spans[microphone, source] + _LATER + _MARGIN - 1) // _MARGIN * _MARGIN
            head, echo = heads[microphone, source, _MARGIN:], echoes[microphone, source]
            shifted = heads[microphone, source, _MARGIN - _LATER :]
            for n in range(first, last, 2 * _LATER):
                past = rings[source, (n - reach + 1) % RING :]
                a = b = c = d = e = f = g = h = f32(0)  # eight samples from six loads
                for i in range(taps):
                    tap, other = head[i], shifted[i]
                    w, x, y, z = past[i], past[i + 1], past[i + 2], past[i + 3]
                    a, b, c, d = a + tap * w, b + tap * x, c + tap * y, d + tap * z
                    e, f, g, h = e + other * w, f + other * x, g + other * y, h + other * z
                sums = (a, b, c, d, e, f, g, h)
                for i in range(min(2 * _LATER, last - n)):
                    echo[(n + i) % ECHO_RING] += sums[i]


@inline
def _sounds(samples: Samples) -> bool:
    for sample in samples:  # noqa: SIM110 - a kernel has no generators
        if sample != 0:
            return True
    return False


@inline
def _add_from_ring(echo: Samples, first: int, out: Samples) -> None:
    at = first % ECHO_RING
    fits = min(len(out), ECHO_RING - at)
    older, rest = echo[at:], out[fits:]
    for n in range(fits):
        out[n] += older[n]
    for n in range(len(rest)):
        rest[n] += echo[n]


@inner_kernel
def _subtract(
    echoes: np.ndarray, spans: Indices, table: tuple, step: float, base: int, first: int, last: int, recent: Matrix
) -> None:
    """Takes the sum of its echoes out of input samples `first` to `last` of each microphone."""
    half, pace = table[1], 1 / step
    start = int(first / step) - half
    length = int((last - 1) / step) + half + 1 - start
    total = scratch(length + WIDTH, f32)
    for microphone in range(len(echoes)):
        paths, heard = 0, recent[microphone, first - base : last - base]
        if not _sounds(heard):  # a muted channel has no echo in it
            continue
        for source in range(echoes.shape[1]):
            if spans[microphone, source] >= 0:
                for n in range(0 if paths else len(total)):
                    total[n] = 0
                _add_from_ring(echoes[microphone, source], start, total[:length])
                paths += 1
        if paths:
            for i in range(len(heard)):
                heard[i] -= _interpolate(total, table, (first + i) * pace - start)


@inner_kernel
def _subtract_instant(taps: np.ndarray, pairs: Indices, first: int, last: int, recent: Matrix) -> None:
    """The lags that leave no time to resample, at the input's rate. `taps` run from the longest lag down to 0.

    It goes sample by sample, since two microphones may each need the other's last.
    """
    length = taps.shape[2]
    for i in range(first, last if len(pairs) else first):
        for pair in range(len(pairs)):
            microphone, source = pairs[pair, 0], pairs[pair, 1]
            if recent[microphone, i] == 0 and recent[microphone, i - 1] == 0:  # a muted channel has no echo in it
                continue
            head, past, echo = taps[microphone, source], recent[source, i + 1 - length :], f32(0)
            for lag in range(length):
                echo += head[lag] * past[lag]
            recent[microphone, i] -= echo


@hop_kernel
def _add_instant(taps: Samples, ring: Samples, first: int, last: int, echo: Samples) -> None:
    for n in range(first, last):
        now, total = n % RING + RING, f32(0)
        for lag in range(len(taps)):
            total += taps[lag] * ring[np.uint64(now - lag)]
        echo[n % ECHO_RING] += total


@inline
def _known_after(read: int, reach: int, step: float) -> int:
    return math.ceil((read - reach) / step)


@inline
def _needed_for(read: int, reach: int, step: float) -> int:
    """How many samples of echo go into the first `read` of the output."""
    return int((read - 1) / step) + reach + 1


@hop_kernel
def _clean(paths: tuple, tables: tuple, buffers: tuple, step: float, piece: int, base: int, bounds: tuple) -> int:
    """Cleans the input samples between `bounds`, and brings the rings up to date. Returns how far they are known."""
    instant, instant_pairs, early, early_spans, late, late_spans = paths
    (down, up), (recent, rings, echoes) = tables, buffers
    (read, end), microphones, back, ahead = bounds, len(echoes), down[1], up[1]
    known, made = _known_after(read, back, step), _needed_for(read, ahead, step)
    _record(recent[microphones:], base, down, step, known, _known_after(end, back, step), rings[microphones:])
    _convolve(late, late_spans, np.int64(HEAD), rings, made, _needed_for(end, ahead, step), echoes)
    while read < end:
        last = min(read + piece, end)
        needed, newly_known = _needed_for(last, ahead, step), _known_after(last, back, step)
        _convolve(early, early_spans, np.int64(SLACK), rings, made, needed, echoes)
        _subtract(echoes, late_spans, up, step, base, read, last, recent)
        _subtract_instant(instant, instant_pairs, read - base, last - base, recent)
        _record(recent[:microphones], base, down, step, known, newly_known, rings)
        read, made, known = last, needed, newly_known
    return known


@hop_kernel
def add_echoes(cleaned: Samples, echoes: Matrix, spans: Indices, end: int, out: Samples) -> None:
    """Fills `out` with a microphone as it came in, from its `cleaned` samples up to sample number `end`."""
    copy_into(out, cleaned[: len(out)])
    for source in range(len(echoes)):
        if spans[source] >= 0:
            _add_from_ring(echoes[source], end - len(out), out)


def _place_head(response: Samples, first: int, reach: int, head: Samples) -> int:
    """Stores the lags from `first` up to `reach` as `_convolve` reads them, and returns how many they are."""
    span = max(0, reach - first)
    head[_MARGIN : _MARGIN + span], head[_MARGIN + span :] = response[first:reach][::-1], 0
    return span


class Canceller:
    """`rings` holds every source at RATE, up to sample number `known`: the cleaned microphones, then the feeds."""

    def __init__(self, rate: float, microphones: int, speakers: int) -> None:
        sources = microphones + speakers
        self._step = rate / RATE
        self._down, self._up = _sinc_table(min(1, 1 / self._step)), _sinc_table(min(1, self._step))
        self._reach = self._down[1]
        # The two resamplers look this many samples ahead, which the sound's flight has to make up for.
        self.lead = math.ceil(self._reach / self._step) + self._up[1] + 1
        self.longest_block = math.ceil(rate / 100)
        self.near = self.lead + SHORTEST_PIECE  # a neighbour's lags under this are instant, and a feed's under `lead`
        instant_length = math.ceil(self.near * self._step)
        self._kept = max(2 * self._reach, instant_length) + 2
        self._recent = np.zeros((sources, self._kept + self.longest_block + WIDTH), f32)
        self._read = math.ceil(RING * self._step)  # counted from a ring ago, so that no sample's number is negative
        self.known = _known_after(self._read, self._reach, self._step)

        self.rings = aligned(np.zeros((sources, 2 * RING)))
        self.echoes = np.zeros((microphones, sources, ECHO_RING), f32)
        # A neighbour's first SLACK lags are early: they need what is cleaned in this hop. All others are late.
        self._early = aligned(np.zeros((microphones, microphones, SLACK + 2 * _MARGIN)))
        self._late = aligned(np.zeros((microphones, sources, HEAD + 2 * _MARGIN)))
        self._early_spans = np.zeros((microphones, microphones), np.int64)
        self.spans = np.full((microphones, sources), -1)  # taps in each late head, or -1 where there is no path
        self._instant: dict[tuple[int, int], Samples] = {}  # the instant lags of each path that has any, at RATE
        self._instant_taps = np.zeros((microphones, sources, instant_length), f32)
        self._instant_pairs = np.zeros((0, 2), np.int64)
        self._piece = self.longest_block

    def connect(self, microphone: int, source: int, response: Samples, start: int) -> None:
        """Takes the head of `response`, which is zero before lag `start`."""
        instant = self.near if source < len(self.echoes) else self.lead
        first = max(start, instant)
        if source < len(self.echoes):
            span = _place_head(response, first, SLACK, self._early[microphone, source])
            if span != self._early_spans[microphone, source]:
                self._early_spans[microphone, source] = span
                self._choose_piece()
            first = max(first, SLACK)
        self.spans[microphone, source] = _place_head(response, first, HEAD, self._late[microphone, source])
        self._set_instant(microphone, source, response[:instant].copy() if start < instant else None)

    def disconnect(self, microphone: int, source: int) -> None:
        self.spans[microphone, source] = -1
        if source < len(self.echoes):
            self._early_spans[microphone, source] = 0
        self.echoes[microphone, source] = 0
        self._set_instant(microphone, source, None)
        self._choose_piece()

    def restore(self, microphone: int, end: int, out: Samples) -> None:
        """Fills `out` with the microphone as it came in, up to a recent sample number `end`."""
        add_echoes(
            stretch(self.rings[microphone], end, len(out)), self.echoes[microphone], self.spans[microphone], end, out
        )

    def adopt(self, old: "Canceller", rows: Mapping[int, int]) -> None:
        """Goes on from the sample where `old` stands. `rows` gives the new row of each of its sources that stays."""
        self._read, self.known = old._read, old.known
        for before, now in rows.items():
            self._recent[now], self.rings[now] = old._recent[before], old.rings[before]

    def clear_history(self) -> None:
        for past in (self._recent, self.rings, self.echoes):
            past.fill(0)

    def process(self, block: Matrix) -> Matrix:
        """Up to `longest_block` samples of every source. Returns the cleaned microphones."""
        recent, kept, microphones = self._recent, self._kept, len(self.echoes)
        base, end = self._read - kept, self._read + block.shape[1]
        filled = end - base
        recent[:, kept:filled] = block
        paths = self._instant_taps, self._instant_pairs, self._early, self._early_spans, self._late, self.spans
        buffers = recent, self.rings, self.echoes
        known = _clean(paths, (self._down, self._up), buffers, self._step, self._piece, base, (self._read, end))
        self._read, self.known, new = end, known, known - self.known
        self._record_instant(new)
        cleaned = recent[:microphones, kept:filled].copy()
        recent[:, :kept] = recent[:, filled - kept : filled]
        return cleaned

    def _set_instant(self, microphone: int, source: int, taps: Samples | None) -> None:
        if taps is not None:
            self._instant[microphone, source], row = taps, self._instant_taps[microphone, source]
            lags = np.minimum(np.round(np.arange(len(taps)) * self._step).astype(int), len(row) - 1)
            row[::-1] = np.bincount(lags, taps, len(row))
        elif self._instant.pop((microphone, source), None) is None:
            return
        self._instant_pairs = np.array(list(self._instant), np.int64).reshape(-1, 2)

    def _record_instant(self, count: int) -> None:
        """Learning reads the whole echo from its ring. This part goes there once the resampler has passed."""
        end = self.known - 2 * self._up[1]
        for (microphone, source), taps in self._instant.items():
            _add_instant(taps, self.rings[source], end - count, end, self.echoes[microphone, source])

    def _choose_piece(self) -> None:
        shortest_lag = SLACK - int(self._early_spans.max())
        self._piece = max(1, int((shortest_lag - self.lead - 1) * self._step))
