"""The compiled layers are held to their numpy twins."""

import numpy as np
import pytest

from notewire.dsp.layers import LINEAR, RELU, dense, dense_row, gru, gru_row, relu


def normal(*shape):
    return np.random.default_rng(shape).normal(0, 0.5, shape).astype(np.float32)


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
