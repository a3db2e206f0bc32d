"""The recursion of Lin et al. 2014 against the direct solution."""

import numpy as np
import pytest
from scipy.optimize import nnls

from notewire.dsp.solvers import recursive
from notewire.dsp.solvers.harmonics import estimate_pitch, fill_mask, find_pitch
from notewire.dsp.solvers.recursive import GAMMA, Recursion, direct_templates

BINS = 12


def started(rng, frames=4):
    recursion = Recursion(5, BINS, frames)
    for _ in range(3):
        recursion.add(40 * rng.random(BINS) ** 4, 1.0)
    return recursion


def miss(recursion):
    used = recursion.used
    direct = direct_templates(recursion.spectra, recursion.intensities[:, used], recursion.prior[used])
    return np.abs(recursion.templates[used] - direct).max() / direct.max()


@pytest.mark.parametrize("frames", [1, 2, 7])
def test_the_recursion_is_the_direct_solution_while_notes_come_and_go(frames):
    rng = np.random.default_rng(frames)
    recursion = started(rng, frames)
    for frame in range(200):
        if frame % 7 == 0 and len(recursion.used) < 5:
            recursion.add(40 * rng.random(BINS) ** 4, 10.0)
        if frame % 11 == 0 and len(recursion.used) > 2:
            recursion.remove(rng.choice(recursion.used))
        recursion.step(1500 * rng.random(BINS))
        assert miss(recursion) < 1e-8
        recursion.prior[:] = recursion.templates * (rng.random(BINS) < 0.7)


def test_the_recursion_is_still_the_direct_solution_after_an_hour():
    rng = np.random.default_rng(0)
    recursion, spectra = started(rng), 1500 * rng.random((997, BINS)) ** 3
    for frame in range(3600 * 200 + recursive.REFRESH - 1):  # two steps a hop; stops just short of a refresh
        recursion.step(spectra[frame % len(spectra)])
    assert recursion.intensities.max() > 1
    assert miss(recursion) < 1e-8


def test_a_refresh_mends_a_drifted_inverse():
    rng = np.random.default_rng(1)
    recursion = started(rng)
    recursion._inverse *= 1.001
    misses = []
    for _ in range(recursive.REFRESH):
        recursion.step(1500 * rng.random(BINS))
        misses.append(miss(recursion))
    assert misses[-2] > 1e-5 > 1e-8 > misses[-1]


def test_the_intensities_are_the_regularized_least_squares_ones():
    rng = np.random.default_rng(2)
    recursion = started(rng)
    templates, before = recursion.prior[:3].copy(), recursion.intensity[:3].copy()
    spectrum = np.maximum(np.array([30, -4, 12]) @ templates, 0)
    recursion.step(spectrum)
    direct, _ = nnls(np.vstack([templates.T, GAMMA**0.5 * np.eye(3)]), np.concatenate([spectrum, GAMMA**0.5 * before]))
    assert direct.min() == 0
    assert recursion.intensity[:3] == pytest.approx(direct, abs=1e-3)


def series(fundamental, heights):
    wave = sum(h * np.sin(2 * np.pi * n * fundamental * np.arange(2048) / 2048) for n, h in enumerate(heights, 1))
    return np.abs(np.fft.rfft(wave * np.hamming(2048)))


def test_a_mask_spans_three_percent_around_each_partial():
    mask = np.empty(330)
    fill_mask(101.0, mask)
    assert list(np.flatnonzero(mask)) == [*range(98, 105), *range(196, 209), *range(294, 313)]


def test_a_pitch_is_estimated_again_within_its_mask_and_not_beyond():
    template = series(41.3, [1, 0.6, 0.4, 0.3])
    assert estimate_pitch(template, 40.5, np.zeros(0)) == pytest.approx(41.3, abs=0.02)
    template[template < 0.02 * template.max()] = 0
    assert estimate_pitch(template, 39.0, np.zeros(0)) == pytest.approx(39.0)


@pytest.mark.parametrize("heights", [[1], [0.15, 1, 0.7, 0.5, 0.3], [1, 0, 0.6, 0, 0.4]], ids=["sine", "low", "odd"])
def test_the_guard_gives_up_its_fundamental(heights):
    spectrum = series(18.2, heights)
    assert find_pitch(spectrum, spectrum, 5.0, 300.0)[0] == pytest.approx(18.2, abs=0.05)
