"""Recursive regularization (Lin et al. 2014, section 3.1), with the equations reconstructed from the paper's prose.

V holds the last few spectra as rows, H their intensities, and W the templates:

    cost   ‖V − HW‖² + λ‖W − C_W‖² + γ‖H − C_H‖²
    W      (HᵀH + λI)⁻¹ (HᵀV + λC_W) = P·R

As the window slides, P and HᵀV take one rank-one change for the frame that leaves and one for the frame that enters.
"""

import numpy as np
from numpy.typing import NDArray

from notewire.dsp.kernels import hop_kernel, inline, scratch

Doubles = NDArray[np.float64]  # a downdate subtracts nearly equal numbers
LAMBDA = GAMMA = 100.0
REFRESH = 1000  # frames between rebuilds of P and HᵀV, which would otherwise gather rounding errors for ever
_SWEEPS = 12


@hop_kernel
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


@hop_kernel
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


@hop_kernel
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
def _slide(spectrum: Doubles, used: np.ndarray, oldest: int, arrays: tuple) -> None:
    """`Recursion.step`, in one call."""
    spectra, intensities, intensity, inverse, products, prior, templates = arrays
    _intensities(spectrum, prior, used, intensity)
    _count_frame(inverse, products, intensities[oldest], spectra[oldest], -1.0)
    for k in range(len(spectrum)):
        spectra[oldest, k] = spectrum[k]
    for row in range(len(intensity)):
        intensities[oldest, row] = intensity[row]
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
        self.used = np.zeros(0, np.int64)
        self._inverse, self._products = np.eye(rows) / LAMBDA, np.zeros((rows, bins))
        self._steps = 0

    def add(self, template: Doubles, intensity: float) -> int:
        """Returns the new row. It was silent in the frames before, so P and HᵀV hold already."""
        row = min(set(range(len(self.prior))) - set(self.used))
        self.prior[row] = self.templates[row] = template
        self.intensity[row] = intensity
        self.used = np.append(self.used, row)
        return row

    def remove(self, row: int) -> None:
        """Takes a column out of H, which leaves the Schur complement in P."""
        column = self._inverse[row].copy()
        self._inverse -= np.outer(column, column) / column[row]
        self._inverse[row] = self._inverse[:, row] = 0
        self._inverse[row, row] = 1 / LAMBDA
        self._products[row] = self.intensities[:, row] = self.intensity[row] = 0
        self.used = self.used[self.used != row]

    def step(self, spectrum: Doubles) -> None:
        """Slides the window on by one frame, and updates `intensity` and then `templates`."""
        if self._steps % REFRESH == REFRESH - 1:
            self._refresh()
        window = self.spectra, self.intensities, self.intensity
        arrays = *window, self._inverse, self._products, self.prior, self.templates
        _slide(spectrum, self.used, self._steps % len(self.spectra), arrays)
        self._steps += 1

    def _refresh(self) -> None:
        self._inverse, self._products = np.eye(len(self.prior)) / LAMBDA, np.zeros_like(self._products)
        for h, spectrum in zip(self.intensities, self.spectra, strict=True):
            _count_frame(self._inverse, self._products, h, spectrum, 1.0)
