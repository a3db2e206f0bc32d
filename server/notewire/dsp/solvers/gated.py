"""KL-NMF in which each frame may use only the templates of its known notes, and the templates are held to a prior."""

import numpy as np
from numpy.typing import NDArray

from notewire.core.arrays import Matrix, Vector
from notewire.dsp.kernels import f32, kernel

TINY = f32(1e-7)  # added to the model
Gates = NDArray[np.bool_]  # (frames, templates)


@kernel
def _shares(
    spectra: Matrix, gains: Matrix, templates: Matrix, sums: Vector, owner: int, steps: int, out: Matrix
) -> None:
    """A gain of zero is a closed gate."""
    for n in range(len(spectra)):
        ratio = out[n]
        for step in range(steps + 1):
            for m in range(len(ratio)):
                ratio[m] = TINY
            for k in range(len(templates)):
                gain = gains[n, k]
                if gain > 0:
                    for m in range(len(ratio)):
                        ratio[m] += gain * templates[k, m]
            for m in range(len(ratio)):
                ratio[m] = spectra[n, m] / ratio[m]
            for k in range(len(templates)):
                if gains[n, k] > 0 and step < steps:
                    total = f32(0)
                    for m in range(len(ratio)):
                        total += templates[k, m] * ratio[m]
                    gains[n, k] = max(gains[n, k] * total / sums[k], f32(1e-12))  # denormals are slow
        for m in range(len(ratio)):
            ratio[m] *= gains[n, owner] * templates[owner, m]


def shares(spectra: Matrix, gates: Gates, templates: Matrix, owner: int, *, steps: int) -> Matrix:
    """The part of each spectrum that falls to template `owner`, after `steps` updates of the gains that are open.

    Every gate must be open for `owner`. Summed over the frames, this is the KL update of that template (Eq. 6 of
    O'Hanlon et al. at α = 1), up to its scale.
    """
    out = np.empty_like(spectra)
    _shares(spectra, gates.astype(f32), templates, templates.sum(axis=1) + TINY, owner, steps, out)
    return out
