import warnings

import numpy as np
import pytest
from sklearn.decomposition import non_negative_factorization

from notewire.dsp.solvers.beta import beta_divergence, beta_update, decompose
from notewire.dsp.solvers.hoyer import HoyerSolver, project, sparseness

BETAS = [0, 0.3, 0.5, 1, 1.5, 2]


@pytest.fixture
def problem():
    """23 templates and 101 bands, so that no loop divides evenly."""
    rng = np.random.default_rng(0)
    templates = (rng.random((23, 101)) ** 6 + 1e-3).astype(np.float32)
    planted = np.zeros(23, np.float32)
    planted[[2, 11, 22]] = 1, 0.5, 0.2
    return templates, planted, planted @ templates


@pytest.mark.parametrize("sparsity", [0, 0.3])
@pytest.mark.parametrize("beta", BETAS)
def test_the_kernel_matches_its_numpy_twin(problem, beta, sparsity):
    templates, _, spectrum = problem
    fast, plain = np.full(23, 0.1, np.float32), np.full(23, 0.1)
    model = decompose(fast, spectrum, templates, beta=beta, iterations=8, sparsity=sparsity)
    for _ in range(8):
        plain = beta_update(plain, spectrum, templates, beta=beta, sparsity=sparsity)
    np.testing.assert_allclose(fast, plain, rtol=2e-4)
    np.testing.assert_allclose(model, plain @ templates, rtol=2e-4)


@pytest.mark.parametrize("beta", BETAS)
def test_the_kernel_takes_scikit_learns_step(problem, beta):
    templates, _, spectrum = problem
    start = np.sqrt(spectrum.mean() / 23)  # where scikit-learn starts when the templates are fixed
    with warnings.catch_warnings(action="ignore"):
        theirs = non_negative_factorization(
            spectrum[None], H=templates, n_components=23, update_H=False, solver="mu", beta_loss=beta, max_iter=1
        )[0][0]
    ours = np.full(23, start, np.float32)
    decompose(ours, spectrum, templates, beta=beta, iterations=1)
    damping = 1 / (2 - beta) if beta < 1 else 1  # the exponent that scikit-learn puts on the same factor
    np.testing.assert_allclose((ours / start) ** damping, theirs / start, rtol=1e-4)


@pytest.mark.parametrize("rest", [0, 0.005])
@pytest.mark.parametrize("beta", BETAS)
def test_the_divergence_falls_and_planted_notes_are_found(problem, beta, rest):
    templates, planted, spectrum = problem
    activations, costs = np.ones(23, np.float32), []
    for _ in range(12):
        model = decompose(activations, spectrum, templates, beta=beta, iterations=10, rest=rest)
        costs.append(beta_divergence(spectrum, model, beta=beta))
    assert (np.diff(costs) < 1e-6).all()
    np.testing.assert_allclose(activations, planted, atol=0.03)


def test_the_floor_lets_a_note_rise_from_zero(problem):
    templates, planted, spectrum = problem
    activations = np.zeros(23, np.float32)
    decompose(activations, spectrum, templates, beta=0.5, iterations=30, floor=1e-3)
    np.testing.assert_allclose(activations, planted, atol=0.03)


@pytest.mark.parametrize("target", [0.2, 0.6, 0.9])
def test_hoyers_projection_reaches_the_sparseness_and_keeps_norm_and_order(target):
    before = np.random.default_rng(1).random(88).astype(np.float32)
    point = before.copy()
    project(point, target)
    assert sparseness(point) == pytest.approx(target, abs=1e-4)
    assert np.linalg.norm(point) == pytest.approx(np.linalg.norm(before), rel=1e-4)
    assert point.min() >= 0
    assert (np.diff(point[before.argsort()]) >= 0).all()


def test_hoyers_solver_finds_planted_notes_at_their_sparseness(problem):
    templates, planted, spectrum = problem
    activations = np.zeros(23, np.float32)
    HoyerSolver(templates).decompose(activations, spectrum, sparsity=sparseness(planted), iterations=200)
    np.testing.assert_allclose(activations, planted, atol=0.01)
