import numpy as np
import pytest

from notewire.dsp.solvers import hellinger_twin as twin
from notewire.dsp.solvers.alpha import alpha_divergence
from notewire.dsp.solvers.hellinger import METHODS, TINY, sparse_code
from notewire.presets import load_preset
from support.sounds import play

PLANTED = {3: 1.0, 17: 0.5, 20: 0.3, 41: 0.2}


def problem(seed=0, noise=0.0):
    rng = np.random.default_rng(seed)
    templates = (rng.random((45, 101)) ** 10 + 1e-3).astype(np.float32)
    gains = np.zeros(len(templates), np.float32)
    gains[list(PLANTED)] = list(PLANTED.values())
    return gains, (gains @ templates * rng.lognormal(0, noise, 101)).astype(np.float32), templates


def code(spectrum, templates, method, polyphony=11):
    gains = np.ones((*spectrum.shape[:-1], len(templates)), np.float32)
    model = sparse_code(gains, spectrum, templates, method=method, polyphony=polyphony)
    np.testing.assert_allclose(model, gains @ templates, atol=1e-9)
    return gains


def differences(function, point, step=1e-5):
    return np.array(
        [(function(point + step * e) - function(point - step * e)) / (2 * step) for e in np.eye(len(point))]
    )


@pytest.mark.parametrize("alpha", [0.5, 1])
def test_the_gradient_and_hessian_match_finite_differences(alpha):
    _, spectrum, templates = (array.astype(float) for array in problem(noise=0.3))
    templates, gains = templates[:6], np.linspace(0.2, 1, 6)
    slope = differences(lambda h: alpha_divergence(spectrum, h @ templates + TINY, alpha=alpha), gains)
    curvature = differences(lambda h: twin.gradient(h, spectrum, templates, alpha=alpha), gains)
    np.testing.assert_allclose(twin.gradient(gains, spectrum, templates, alpha=alpha), slope, rtol=1e-5)
    np.testing.assert_allclose(twin.hessian(gains, spectrum, templates, alpha=alpha), curvature, rtol=1e-5)


def test_a_newton_step_descends_and_stops_at_zero():
    gains, spectrum, templates = (array.astype(float) for array in problem())
    gains[0] = 0.01
    stepped = twin.newton_step(gains, spectrum, templates, alpha=0.5)
    assert stepped[0] == 0
    assert (stepped[list(PLANTED)] > 0).all()
    before, after = (alpha_divergence(spectrum, h @ templates, alpha=0.5) for h in (gains, stepped))
    assert after < before / 10


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("polyphony", [1, 3, 11])
def test_the_kernel_matches_its_twin(method, polyphony):
    for seed in range(4):
        _, spectrum, templates = problem(seed, noise=0.4)
        wanted = twin.sparse_code(spectrum.astype(float), templates.astype(float), method=method, polyphony=polyphony)
        np.testing.assert_allclose(code(spectrum, templates, method, polyphony), wanted, atol=1e-4)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("level", [1e-6, 1, 1e4])
def test_planted_gains_are_recovered_at_any_level(method, level):
    gains, spectrum, templates = problem()
    np.testing.assert_allclose(code(spectrum * np.float32(level), templates, method) / level, gains, atol=2e-3)


@pytest.mark.parametrize("method", METHODS)
def test_no_frame_uses_more_templates_than_the_cap(method):
    spectra = np.random.default_rng(0).random((20, 101), np.float32)
    assert np.count_nonzero(code(spectra, problem()[2], method, polyphony=5), axis=1).max() == 5


@pytest.mark.parametrize("method", METHODS)
def test_silence_and_empty_or_repeated_templates_do_no_harm(method):
    _, spectrum, templates = problem()
    assert not code(0 * spectrum, templates, method).any()
    assert not code(spectrum, 0 * templates, method).any()
    awkward = np.vstack([templates[list(PLANTED)]] * 2 + [0 * templates[:1]])
    np.testing.assert_allclose(code(spectrum, awkward, method, polyphony=32) @ awkward, spectrum, rtol=0.01)


@pytest.mark.parametrize("method", METHODS)
def test_a_live_engine_hears_a_chord_within_the_cap(method):
    engine = load_preset("dessein2010", {"solver": method, "polyphony": 9}).engine(16000)
    frames = engine.process(play([(0.05, 0.5, pitch) for pitch in (60, 64, 67)], 0.3))
    assert max(np.count_nonzero(frame.activations) for frame in frames) <= 9
    assert set(engine.pitches[np.argsort(frames[-1].activations)[-3:]]) == {60, 64, 67}
