import numpy as np
import pytest

from notewire.dsp.solvers.beta import beta_update
from notewire.engines.sounds.fits import FLOOR, MOST_RINGING, fit


@pytest.mark.parametrize("beta", [0, 0.5, 2])
def test_a_fit_is_the_beta_update_with_the_ringing_held_down(beta):
    rng = np.random.default_rng(0)
    templates = rng.random((6, 40), np.float32) ** 3
    patch = np.float32([3, 0.5, 1, 0, 2, 1]) @ templates
    gains = np.float32([[1, 1, 1, 1, 1, 1], [1, 1, 0, 1, 0, 1]])
    with_floor, wanted = np.vstack([templates, np.full(40, FLOOR)]), gains.copy()
    for row in wanted:
        for _ in range(5):
            row[:] = beta_update(np.append(row, 1), patch, with_floor, beta=beta)[:-1]
            row[:2] = np.minimum(row[:2], MOST_RINGING)
    models = fit(patch, templates, 2, gains, np.float32(beta), 5)
    np.testing.assert_allclose(gains, wanted, rtol=1e-3)
    np.testing.assert_allclose(models, wanted @ templates + FLOOR, rtol=1e-3)
    assert gains[0, 0] == MOST_RINGING
