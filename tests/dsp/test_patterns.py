"""The kernels of the whole-note patterns, against brute force and the paper's equations."""

import itertools

import numpy as np
import pytest
from scipy.special import kl_div

from notewire.dsp.solvers.patterns import decode, fit_lengths, render, update

NO_TAIL = np.zeros(0, np.float32)


def uniform(rng, *shape, high=1.0):
    return rng.uniform(0.05, high, shape).astype(np.float32)


def state_sequences(frames, states, shortest):
    """Every path through the paper's Figure 1. The recording may end in any state."""
    for sequence in itertools.product(range(states + 1), repeat=frames):
        steps = zip((0, *sequence), sequence, strict=False)
        if all(now == before + 1 or (now == 0 and (before == 0 or before >= shortest)) for before, now in steps):
            yield sequence


@pytest.mark.parametrize("printed", [True, False])
@pytest.mark.parametrize(("frames", "states", "shortest"), [(7, 3, 1), (7, 3, 2), (6, 4, 3)])
def test_the_dynamic_programme_finds_the_best_of_all_state_sequences(frames, states, shortest, printed):
    sequences, lengths = list(state_sequences(frames, states, shortest)), set()
    for seed in range(12):
        rng = np.random.default_rng(seed)
        data, rest = uniform(rng, frames, 5, high=1.6), uniform(rng, frames, 5)
        layers, activity = uniform(rng, 2, states, 5), uniform(rng, frames, 2)
        starts = np.arange(frames) if seed % 2 else np.flatnonzero(rng.random(frames) < 0.6)
        costs = np.zeros((states + 1, frames))  # the paper's C_k
        for state, n in np.ndindex(costs.shape):
            model = rest[n] + (activity[n - state + 1] @ layers[:, state - 1] if state else 0)
            barred = state and n - state + 1 not in starts
            costs[state, n] = (
                np.inf if barred else (kl_div(model, data[n]) if printed else kl_div(data[n], model)).sum()
            )
        found = [0] * frames
        for start, length in decode(data, rest, layers, starts, activity, shortest, 1e9, printed):
            found[start : start + length] = range(1, length + 1)
            lengths.add(length)
        assert tuple(found) == min(sequences, key=lambda sequence: costs[sequence, range(frames)].sum())
    assert len(lengths) > 1


def test_the_joint_update_is_equation_5():
    rng = np.random.default_rng(0)
    patterns, data, floor = uniform(rng, 3, 2, 6, 8), uniform(rng, 12, 8), uniform(rng, 8, high=0.1)
    objects, tail = np.array([[0, 0, 3], [1, 2, 6], [0, 4, 2], [2, 10, 5]]), np.array([0.5, 0.2], np.float32)
    columns = np.zeros((4, 2, 30, 8))
    for column, (key, start, length) in zip(columns, objects, strict=True):
        envelope = np.concatenate([np.ones(length), tail, np.zeros(6)])[:6]
        column[:, start : start + 6] = patterns[key] * envelope[:, None]
    stacked = columns[:, :, :12].reshape(8, -1).T  # the paper's D̂
    activations = uniform(rng, 4, 2)
    wanted, background = activations.ravel().astype(float), np.tile(floor, 12)
    for _ in range(5):
        wanted *= stacked.T @ (data.ravel() / (stacked @ wanted + background)) / stacked.sum(axis=0)
    model = update(data, floor, patterns, objects, activations, tail, 5)
    assert activations.ravel() == pytest.approx(wanted, rel=1e-4)
    assert model.ravel() == pytest.approx(stacked @ wanted + background, rel=1e-4)


def test_planted_lengths_are_found_again():
    rng = np.random.default_rng(0)
    patterns, floor = uniform(rng, 2, 1, 30, 24) ** 6, np.full(24, 1e-3, np.float32)
    planted, tail = np.array([[0, 1, 17], [1, 5, 6], [1, 20, 12]]), np.array([0.6, 0.3], np.float32)
    objects, activations = np.array([[0, 1, 10], [1, 5, 9], [1, 20, 25]]), np.ones((3, 1), np.float32)
    data, model = np.tile(floor, (50, 1)), np.tile(floor, (50, 1))
    render(patterns, planted, activations, tail, 1.0, data)
    render(patterns, objects, activations, tail, 1.0, model)
    bias = np.zeros((3, 30), np.float32)
    for _ in range(2):
        fit_lengths(data, floor, patterns, objects, activations, tail, 3, np.array([30, 15, 30]), bias, model, bias + 0)
    assert objects.tolist() == planted.tolist()
    assert model == pytest.approx(data, abs=1e-5)
