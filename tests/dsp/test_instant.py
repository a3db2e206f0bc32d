import numpy as np
import pytest

from notewire.dsp.spectrum.instant import PARTIALS, pitch_in


def plain_pitch_in(piece, guess):
    """Reassignment of each partial under a Hann window, with no folding."""
    n, numbers = np.arange(len(piece)), np.arange(1, PARTIALS + 1)
    angle, phasors = 2 * np.pi * (n + 0.5) / len(piece), np.exp(-2j * np.pi * guess * np.outer(numbers, n))
    plain, sloped = phasors @ (piece * (1 - np.cos(angle))), phasors @ (piece * np.sin(angle))
    bins = -(sloped / plain).imag
    errors = np.clip(bins / (len(piece) * numbers * guess), -0.06, 0.06)
    return guess * (1 + np.average(errors, weights=np.abs(plain) ** 1.5 * numbers / (1 + bins**4)))


@pytest.mark.parametrize("length", [288, 289, 290, 291, 303, 1279, 1280])
def test_a_near_guess_is_corrected_in_a_window_of_any_length(length):
    fundamental, noise = 0.021, np.random.default_rng(0).normal(0, 0.1, length)
    tone = sum(np.sin(2 * np.pi * k * fundamental * np.arange(length) + k) / k for k in range(1, PARTIALS + 1))
    piece, guess = (tone + noise).astype(np.float32), 1.004 * fundamental
    found = pitch_in(piece, guess, np.ones(PARTIALS))
    assert found == pytest.approx(plain_pitch_in(piece, guess), rel=1e-6)
    assert found == pytest.approx(fundamental, rel=1e-3)
