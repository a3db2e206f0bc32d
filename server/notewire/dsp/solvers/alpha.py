"""NMF with the α-divergence, and NMF-HSC (O'Hanlon, Sandler and Plumbley, Eq. 2 to 6 and Algorithm 2).

Frames and templates are rows: V ≈ H·W. Kernels take contiguous float32, with V scaled to a peak near 1.
"""

from collections.abc import Callable

import numpy as np

from notewire.core.arrays import Indices, Matrix, Vector
from notewire.dsp.kernels import f32, inline, kernel
from notewire.dsp.solvers.hellinger import sparse_code

KL, HELLINGER = 1.0, 0.5  # values of α
TINY = f32(1e-9)  # added to the model
_LEAST = f32(1e-12)  # a factor that falls further would make denormal products, which are slow
_EMPTY = f32(1e-30)  # added to a denominator
_FIRST_GAIN = 0.01
_LANES = 32  # bands are padded to a multiple of this, so that no vector loop ends in a scalar one
ROUNDS, ROUND_UPDATES = 10, 50  # J and L
PLAIN_UPDATES = 300  # where the paper's KL-NMF and H-NMF converge
FINAL_UPDATES = 30  # the paper gives no number, and 100 score no better


def alpha_divergence(data: np.ndarray, model: np.ndarray, *, alpha: float) -> float:
    """Eq. 2, and its limits at α = 1 (Eq. 3) and α = 0, for positive arguments."""
    v, z = data.astype(np.float64), model.astype(np.float64)
    if alpha in (0, 1):
        v, z = (v, z) if alpha else (z, v)
        return float(np.sum(v * np.log(v / z) - v + z))
    return float(np.sum(alpha * v + (1 - alpha) * z - v**alpha * z ** (1 - alpha)) / (alpha * (1 - alpha)))


def alpha_update(gains: Matrix, spectra: Matrix, templates: Matrix, *, alpha: float) -> Matrix:
    """The H after one step of Eq. 5: the twin that the kernels are held to. Transposing all three gives Eq. 6."""
    ratio = (spectra / (gains @ templates + TINY)) ** alpha
    return gains * (ratio @ templates.T / templates.sum(axis=1)) ** (1 / alpha)


@inline
def _ratio(spectrum: Vector, model: Vector, hellinger: bool) -> None:
    """model ← (v / model)^α."""
    if hellinger:
        for m in range(len(model)):
            model[m] = np.sqrt(spectrum[m] / (model[m] + TINY))
    else:
        for m in range(len(model)):
            model[m] = spectrum[m] / (model[m] + TINY)


@kernel
def _ratios(spectra: Matrix, models: Matrix, hellinger: bool) -> None:
    for n in range(len(spectra)):
        _ratio(spectra[n], models[n], hellinger)


@kernel
def _multiply(factor: Matrix, numerators: Matrix, denominators: Matrix, hellinger: bool) -> None:
    for i in range(factor.shape[0]):
        for j in range(factor.shape[1]):
            step = numerators[i, j] / (denominators[i, j] + _EMPTY)
            factor[i, j] = max(factor[i, j] * (step * step if hellinger else step), _LEAST)


def update(gains: Matrix, spectra: Matrix, templates: Matrix, *, alpha: float, steps: int, learn: bool = True) -> None:
    """`steps` times Eq. 6 (if `learn`) and then Eq. 5, in place. α is KL or HELLINGER."""
    if alpha not in (KL, HELLINGER):
        raise ValueError(f"alpha must be {KL} or {HELLINGER}, not {alpha}")
    hellinger, ratios = alpha == HELLINGER, np.empty_like(spectra)
    for _ in range(steps):
        if learn:
            _ratios(spectra, np.matmul(gains, templates, out=ratios), hellinger)
            _multiply(templates, gains.T @ ratios, np.broadcast_to(gains.sum(0)[:, None], templates.shape), hellinger)
        _ratios(spectra, np.matmul(gains, templates, out=ratios), hellinger)
        _multiply(gains, ratios @ templates.T, np.broadcast_to(templates.sum(1), gains.shape), hellinger)


@inline
def _sparse_ratio(spectrum: Vector, templates: Matrix, rows: Indices, gains: Vector, out: Vector) -> None:
    for m in range(len(out)):
        out[m] = 0
    for i in range(0, len(rows), 4):
        a, b, c, d = rows[i], rows[i + 1], rows[i + 2], rows[i + 3]
        ga, gb, gc, gd = gains[i], gains[i + 1], gains[i + 2], gains[i + 3]
        for m in range(len(out)):
            out[m] += ga * templates[a, m] + gb * templates[b, m] + gc * templates[c, m] + gd * templates[d, m]
    _ratio(spectrum, out, True)


@kernel
def _update_sparse(gains: Matrix, rows: Indices, spectra: Matrix, templates: Matrix, steps: int) -> None:
    """gains[n, i] belongs to template rows[n, i]."""
    ratio = np.empty(templates.shape[1], f32)
    for _ in range(steps):
        numerators, use = np.zeros_like(templates), np.zeros(len(templates), f32)
        for n in range(len(spectra)):
            _sparse_ratio(spectra[n], templates, rows[n], gains[n], ratio)
            for i in range(rows.shape[1]):
                k, gain = rows[n, i], gains[n, i]
                if gain > 0:
                    use[k] += gain
                    for m in range(len(ratio)):
                        numerators[k, m] += gain * ratio[m]
        for k in range(len(templates)):
            if use[k] > 0:
                for m in range(len(ratio)):
                    templates[k, m] = max(templates[k, m] * (numerators[k, m] / use[k]) ** 2, _LEAST)
        sums = templates.sum(axis=1)
        for n in range(len(spectra)):
            _sparse_ratio(spectra[n], templates, rows[n], gains[n], ratio)
            for i in range(rows.shape[1]):
                if gains[n, i] > 0:
                    k, total = rows[n, i], f32(0)
                    for m in range(len(ratio)):
                        total += templates[k, m] * ratio[m]
                    gains[n, i] = max(gains[n, i] * (total / sums[k]) ** 2, _LEAST)


def update_sparse(gains: Matrix, spectra: Matrix, templates: Matrix, *, steps: int) -> None:
    """`update` at α = ½ for gains that are mostly zero. Zeros stay, and cost nothing. An unused template is kept."""
    spare = -len(templates) % 4  # the kernel reads four gains a pass
    width = -(-max(int(np.count_nonzero(gains, axis=1).max()), 1) // 4) * 4
    padded = np.pad(gains, ((0, 0), (0, spare)))
    rows = np.ascontiguousarray(np.argsort(-padded, axis=1)[:, :width])
    packed = np.take_along_axis(padded, rows, axis=1)
    _update_sparse(packed, np.minimum(rows, len(templates) - 1), spectra, templates, steps)
    np.put_along_axis(padded, rows, packed, axis=1)
    gains[:] = padded[:, : len(templates)]


def factorise(
    spectra: Matrix,
    *,
    algorithm: str,
    atoms: int = 88,
    polyphony: int = 11,
    seed: int = 0,
    progress: Callable[[float], None] = lambda done: None,
) -> tuple[Matrix, Matrix]:
    """H and W from a flat random start, by "kl-nmf", "h-nmf" or "nmf-hsc". Rows of W have unit Euclidean norm."""
    bands, peak = spectra.shape[1], max(float(spectra.max()), 1e-20)
    padding = ((0, 0), (0, -bands % _LANES))
    spectra = np.pad(spectra / peak, padding).astype(f32)
    templates = np.pad(np.random.default_rng(seed).random((atoms, bands), f32), padding)
    gains = np.full((len(spectra), atoms), _FIRST_GAIN, f32)
    for turn in range(ROUNDS):
        if algorithm != "nmf-hsc":
            alpha = {"kl-nmf": KL, "h-nmf": HELLINGER}[algorithm]
            update(gains, spectra, templates, alpha=alpha, steps=PLAIN_UPDATES // ROUNDS)
        elif turn == 0:
            update(gains, spectra, templates, alpha=HELLINGER, steps=ROUND_UPDATES)
        else:  # the last round's coding would be overwritten unread, so each round codes first
            sparse_code(gains, spectra, templates, method="hellinger", polyphony=polyphony)
            update_sparse(gains, spectra, templates, steps=ROUND_UPDATES)
        norms = np.linalg.norm(templates, axis=1)
        templates /= norms[:, None]
        gains *= norms
        progress((turn + 1) / (ROUNDS + 1))
    if algorithm == "nmf-hsc":
        gains[:] = _FIRST_GAIN
        update(gains, spectra, templates, alpha=HELLINGER, steps=FINAL_UPDATES, learn=False)
    progress(1.0)
    return gains * f32(peak), templates[:, :bands]
