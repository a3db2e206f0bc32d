"""Recursive regularization (Lin et al. 2014, section 3.1), with the equations reconstructed from the paper's prose.

V holds the last few spectra as rows, H their intensities, and W the templates:

    cost   ‖V − HW‖² + λ‖W − C_W‖² + γ‖H − C_H‖²
    W      (HᵀH + λI)⁻¹ (HᵀV + λC_W) = P·R

As the window slides, P and HᵀV take one rank-one change for the frame that leaves and one for the frame that enters.
"""

import numpy as np
from numpy.typing import NDArray

from notewire.core.arrays import Indices
from notewire.dsp.chain import Call
from notewire.dsp.kernels import copy_into, hop_kernel, inline, inner_kernel, scratch

Doubles = NDArray[np.float64]  # a downdate subtracts nearly equal numbers
LAMBDA = GAMMA = 100.0
REFRESH = 1000  # frames between rebuilds of P and HᵀV, which would otherwise gather rounding errors for ever
_SWEEPS = 12


@inline
def _intensities(spectrum: Doubles, templates: Doubles, used: np.ndarray, h: Doubles) -> None:
    """Solves (WWᵀ + γI)h = Wv + γh₀ in place by Gauss-Seidel sweeps from h₀, setting negatives to zero."""
    gram, target = scratch((len(used), len(used)), np.float64), scratch(len(used), np.float64)
    for a, i in enumerate(used):
        for b in range(a + 1):
            gram[a, b] = gram[b, a] = _dot(templates[i], templates[used[b]])
        gram[a, a] += GAMMA
        target[a] = _dot(templates[i], spectrum) + GAMMA * h[i]
    for _ in range(_SWEEPS):
        for a, i in enumerate(used):
            miss = target[a]
            for b, j in enumerate(used):
                miss -= gram[a, b] * h[j]
            h[i] = max(h[i] + miss / gram[a, a], 0.0)


@inline
def _dot(a: Doubles, b: Doubles) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@inner_kernel
def _count_frame(inverse: Doubles, products: Doubles, h: Doubles, spectrum: Doubles, sign: float) -> None:
    """Adds a frame to P and HᵀV, or with `sign` −1 takes it out (the Woodbury identity; Eqs. 22 to 26)."""
    gain = scratch(len(h), np.float64)
    for i in range(len(h)):
        gain[i] = _dot(inverse[i], h)
    scale = sign / (1 + sign * _dot(gain, h))
    for i in range(len(h)):
        for j in range(len(h)):
            inverse[i, j] -= scale * gain[i] * gain[j]
        weight = sign * h[i]
        if weight:
            for k in range(len(spectrum)):
                products[i, k] += weight * spectrum[k]


@inline
def _count_afresh(inverse: Doubles, products: Doubles, intensities: Doubles, spectra: Doubles) -> None:
    for i in range(len(inverse)):
        for j in range(len(inverse)):
            inverse[i, j] = (i == j) / LAMBDA
        for k in range(products.shape[1]):
            products[i, k] = 0
    for frame in range(len(spectra)):
        _count_frame(inverse, products, intensities[frame], spectra[frame], 1.0)


@inline
def _templates(inverse: Doubles, products: Doubles, prior: Doubles, used: np.ndarray, out: Doubles) -> None:
    for i in used:
        row = out[i]
        for k in range(len(row)):
            row[k] = 0
        for j in used:
            weight = inverse[i, j]
            for k in range(len(row)):
                row[k] += weight * (products[j, k] + LAMBDA * prior[j, k])
        for k in range(len(row)):
            row[k] = 0.5 * (row[k] + abs(row[k]))  # `max` in place would become a slow masked store


@hop_kernel
def _slide(spectrum: Doubles, listed: Indices, steps: Indices, arrays: tuple) -> None:
    spectra, intensities, intensity, inverse, products, prior, templates = arrays
    used, oldest = listed[: listed[-1]], steps[0] % len(spectra)
    steps[0] += 1
    if steps[0] % REFRESH == 0:
        _count_afresh(inverse, products, intensities, spectra)
    _intensities(spectrum, prior, used, intensity)
    _count_frame(inverse, products, intensities[oldest], spectra[oldest], -1.0)
    copy_into(spectra[oldest], spectrum)
    copy_into(intensities[oldest], intensity)
    _count_frame(inverse, products, intensity, spectrum, 1.0)
    _templates(inverse, products, prior, used, templates)


def direct_templates(spectra: Doubles, intensities: Doubles, prior: Doubles) -> Doubles:
    """The twin of the recursion: W solved afresh (Eq. 6)."""
    gram = intensities.T @ intensities + LAMBDA * np.eye(len(prior))
    return np.maximum(np.linalg.solve(gram, intensities.T @ spectra + LAMBDA * prior), 0)


class Recursion:
    """Up to `rows` templates over a window of `frames` spectra. Between steps, the caller sets `prior` (C_W).

    `intensity` is the newest row of H, and is C_H for the next. Only the rows in `used` mean anything.
    """

    def __init__(self, rows: int, bins: int, frames: int) -> None:
        self.spectra, self.intensities = np.zeros((frames, bins)), np.zeros((frames, rows))
        self.templates, self.prior = np.zeros((rows, bins)), np.zeros((rows, bins))
        self.intensity = np.zeros(rows)
        self.listed = np.zeros(1 + rows, np.int64)  # for kernels: begins with `used`, and ends with their count
        self._inverse, self._products = np.eye(rows) / LAMBDA, np.zeros((rows, bins))
        self._steps = np.zeros(1, np.int64)
        window = self.spectra, self.intensities, self.intensity
        self._arrays = *window, self._inverse, self._products, self.prior, self.templates

    @property
    def used(self) -> Indices:
        return self.listed[: self.listed[-1]]

    def add(self, template: Doubles, intensity: float) -> int:
        """Returns the new row. It was silent in the frames before, so P and HᵀV hold already."""
        row = min(set(range(len(self.prior))) - set(self.used.tolist()))
        self.prior[row] = self.templates[row] = template
        self.intensity[row] = intensity
        self._list([*self.used.tolist(), row])
        return row

    def remove(self, row: int) -> None:
        """Takes a column out of H, which leaves the Schur complement in P."""
        column = self._inverse[row].copy()
        self._inverse -= np.outer(column, column) / column[row]
        self._inverse[row] = self._inverse[:, row] = 0
        self._inverse[row, row] = 1 / LAMBDA
        self._products[row] = self.intensities[:, row] = self.intensity[row] = 0
        self._list([other for other in self.used.tolist() if other != row])

    def step(self, spectrum: Doubles) -> None:
        """Slides the window on by one frame, and updates `intensity` and then `templates`."""
        _slide(spectrum, self.listed, self._steps, self._arrays)

    def stepping(self, spectrum: Doubles) -> Call:
        """`step`, with whatever `spectrum` holds at the time."""
        return Call(_slide, spectrum, self.listed, self._steps, self._arrays)

    def _list(self, rows: list[int]) -> None:
        self.listed[: len(rows)], self.listed[-1] = rows, len(rows)
