"""Reading a network's onset outputs, which give for each age in frames the probability that a note began then."""

from functools import cache

import numpy as np

from notewire.core.arrays import Matrix, Vector

SPREAD = 3  # frames on each side of a soft onset's likeliest age that count toward it


def raised(probability: float, logits: np.ndarray | float) -> np.ndarray:
    """`probability`, with `logits` added to its log-odds."""
    return 1 / (1 + (1 / probability - 1) * np.exp(-np.asarray(logits)))


@cache
def _neighbourhoods(ages: int) -> tuple[np.ndarray, Matrix]:
    every = np.arange(ages)
    return every, (np.abs(every[:, None] - every) <= SPREAD).astype(np.float32)


def soft_onset(probabilities: Vector) -> tuple[float, float]:
    """The probability and the age of the likeliest onset. A bow, a slur or a scoop spreads it over several ages."""
    ages, near = _neighbourhoods(len(probabilities))
    around = probabilities * near[(probabilities @ near).argmax()]
    total = float(around.sum())
    return total, float(around @ ages) / (total + 1e-9)
