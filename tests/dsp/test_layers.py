"""The compiled layers are held to their numpy twins."""

import numpy as np
import pytest
from scipy import special

from notewire.dsp.layers import LINEAR, RELU, dense, dense_row, gru_row, relu, softmax


def normal(*shape):
    return np.random.default_rng(shape).normal(0, 0.5, shape).astype(np.float32)


def gru(inputs, state, input_layer, state_layer):
    size = state.shape[1]
    from_input, from_state = dense(inputs, input_layer), dense(state, state_layer)
    gates = special.expit(from_input + from_state)
    reset, update = gates[:, :size], gates[:, size : 2 * size]
    new = np.tanh(from_input[:, 2 * size :] + reset * from_state[:, 2 * size :])
    return new + update * (state - new)


def test_the_compiled_softmax_equals_scipys_however_far_the_scores_lie_apart():
    for scores in (normal(40), 500 * normal(40)):
        assert softmax(scores) == pytest.approx(special.softmax(scores), abs=1e-6)


def test_a_compiled_dense_layer_equals_its_twin():
    inputs, layer = relu(normal(20)), normal(21, 9)
    assert dense_row(inputs, layer, LINEAR) == pytest.approx(dense(inputs, layer), abs=1e-5)
    assert dense_row(inputs, layer, RELU) == pytest.approx(relu(dense(inputs, layer)), abs=1e-5)


def test_a_compiled_gru_equals_its_twin_over_a_sequence():
    layers, state, twin = (normal(11, 24), normal(9, 24)), np.zeros(8, np.float32), np.zeros((1, 8), np.float32)
    for inputs in normal(30, 10):
        gru_row(inputs, state, *layers)
        twin = gru(inputs[None], twin, *layers)
        assert state == pytest.approx(twin[0], abs=1e-4)
