"""Reading a network's onset outputs, which give for each age in frames the probability that a note began then."""

import numpy as np

from notewire.core.arrays import Vector
from notewire.dsp.kernels import inline

SPREAD = 3  # frames on each side of a soft onset's likeliest age that count toward it


def raised(probability: float, logits: np.ndarray | float) -> np.ndarray:
    """`probability`, with `logits` added to its log-odds."""
    return 1 / (1 + (1 / probability - 1) * np.exp(-np.asarray(logits)))


@inline
def soft_onset(probabilities: Vector) -> tuple[float, float]:
    """The probability and the age of the likeliest onset. A bow, a slur or a scoop spreads it over several ages."""
    most = mean_age = 0.0
    for middle in range(len(probabilities)):
        total = moment = 0.0
        for age in range(max(middle - SPREAD, 0), min(middle + SPREAD + 1, len(probabilities))):
            probability = float(probabilities[age])
            total, moment = total + probability, moment + age * probability
        if total > most:
            most, mean_age = total, moment / (total + 1e-9)
    return most, mean_age
