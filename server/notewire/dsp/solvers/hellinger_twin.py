"""Algorithm 1 of O'Hanlon, Sandler and Plumbley in plain numpy: the twin that solvers/hellinger.py is held to."""

import numpy as np

from notewire.dsp.solvers.hellinger import ASNA_CLOSING_STEPS, ASNA_START, ASNA_STEPS, RIDGE, TINY, Doubles


def gradient(gains: Doubles, spectrum: Doubles, templates: Doubles, *, alpha: float) -> Doubles:
    """Of the α-divergence in the gains. α = ½ is Hellinger, and α = 1 is KL."""
    return templates @ (1 - (spectrum / (gains @ templates + TINY)) ** alpha) / alpha


def hessian(gains: Doubles, spectrum: Doubles, templates: Doubles, *, alpha: float) -> Doubles:
    """Eq. 12, for any α."""
    return templates * (spectrum**alpha / (gains @ templates + TINY) ** (alpha + 1)) @ templates.T


def newton_step(gains: Doubles, spectrum: Doubles, templates: Doubles, *, alpha: float) -> Doubles:
    """Eq. 8 on the gains above zero, with a minus where it prints a plus. The step stops at the first zero."""
    active, result = gains > 0, gains.copy()
    point = (gains[active], spectrum, templates[active])
    curvature = hessian(*point, alpha=alpha)
    direction = np.linalg.solve(curvature + RIDGE * np.diag(curvature.diagonal()), gradient(*point, alpha=alpha))
    room = gains[active] / np.maximum(direction, 1e-300)
    step = room.min(initial=1)
    result[active] = np.where(room > step, gains[active] - step * direction, 0)
    return result


def sparse_code(spectrum: Doubles, templates: Doubles, *, method: str, polyphony: int) -> Doubles:
    """The gains after `polyphony` rounds of adding one template and re-estimating them all."""
    peak, sums = spectrum.max(), templates.sum(axis=1)
    spectrum, gains = spectrum / peak + TINY, np.zeros(len(templates))
    for turn in range(polyphony):
        if method == "hellinger":
            residual = spectrum - (gains @ templates + TINY)
            match = np.sqrt(templates) @ (np.sign(residual) * np.sqrt(np.abs(residual)))
            merit, first = match / np.sqrt(sums), (match / sums) ** 2  # Eq. 10 and 11
            alpha, steps = 0.5, 1
        else:
            merit = -gradient(gains, spectrum, templates, alpha=1)  # Eq. 7
            first = (ASNA_START if gains.any() else 1) * spectrum.sum() / sums
            alpha, steps = 1, ASNA_STEPS if turn < polyphony - 1 else ASNA_CLOSING_STEPS
        merit[gains > 0] = 0
        if merit[best := merit.argmax()] > 0:
            gains[best] = first[best]
        for _ in range(steps):
            gains = newton_step(gains, spectrum, templates, alpha=alpha)
    return gains * peak
