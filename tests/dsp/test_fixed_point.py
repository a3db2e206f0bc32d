import numba
import numpy as np
import pytest

from notewire.dsp import fixed_point
from notewire.dsp.fixed_point import add_product, add_sparse_product, fixed, packed


def sparse_case(depth, width, matrices):
    """Inputs of which one row is all zeros and one has none, and weights whose sums are whole numbers of a float32."""
    rng = np.random.default_rng([depth, width])
    inputs = rng.integers(-60, 60, (9 + matrices, depth), np.int16) * (rng.random((9 + matrices, depth)) < 0.3)
    inputs[2], inputs[3] = 0, -7
    weights = rng.integers(-200, 200, (matrices, depth, width)) / 2048
    rows, shifts = np.array([0, 2, 3, 7, 8]), rng.permutation(matrices)
    expected = np.ones((6, width))
    expected[:5] += sum(inputs[rows + shift] / 512 @ matrix for shift, matrix in zip(shifts, weights, strict=True))
    return (inputs, packed(weights, sparse=True), rows, shifts), expected


@pytest.mark.parametrize(("depth", "width", "matrices"), [(32, 96, 16), (16, 96, 9), (96, 256, 1), (128, 192, 1)])
def test_the_sparse_product_is_exact_and_leaves_later_rows(depth, width, matrices):
    (inputs, weights, rows, shifts), expected = sparse_case(depth, width, matrices)
    add_sparse_product(out := np.ones(expected.shape, np.float32), inputs, weights, rows[:0], shifts)
    add_sparse_product(out, inputs, weights, rows, shifts)
    np.testing.assert_array_equal(out, expected)


def test_the_sparse_product_is_the_same_in_the_form_of_neon(monkeypatch):
    monkeypatch.setattr(fixed_point, "_ADDS_PAIRS", False)
    monkeypatch.setattr(fixed_point, "_SPARSE_PANELS", fixed_point._ARM_PANELS)
    product = numba.njit(add_sparse_product.py_func)
    for arguments, expected in (sparse_case(16, 96, 9), sparse_case(96, 256, 1)):
        product(out := np.ones(expected.shape, np.float32), *arguments)
        np.testing.assert_array_equal(out, expected)


@pytest.mark.parametrize("width", [16, 48, 64, 80, 256])
@pytest.mark.parametrize("rows", [[], [3], [0, 2, 3, 5, 8], list(range(8))])
def test_the_tiled_product_matches_numpy_and_leaves_later_rows(width, rows):
    rng, rows = np.random.default_rng(width), np.array(rows, np.int64)
    out, inputs, weights = (rng.standard_normal(shape, np.float32) for shape in ((9, width), (11, 6), (2, 6, width)))
    expected = out.copy()
    expected[: len(rows)] += inputs[rows + 2] @ weights[0] + inputs[rows] @ weights[1]
    add_product(out, np.vectorize(fixed, otypes=[np.int16])(inputs), packed(weights), rows, np.array([2, 0]))
    np.testing.assert_allclose(out, expected, atol=0.01)


@pytest.mark.parametrize(("adds_pairs", "panels"), [(False, 1), (True, 4)], ids=["NEON", "AVX-512"])
def test_the_product_is_the_same_in_the_forms_of_other_cpus(monkeypatch, adds_pairs, panels):
    rng, rows, shifts = np.random.default_rng(0), np.arange(5), np.array([2, 0])
    inputs, weights = rng.integers(-900, 900, (7, 6), np.int16), packed(rng.standard_normal((2, 6, 80)))
    add_product(expected := np.zeros((5, 80), np.float32), inputs, weights, rows, shifts)
    for name, value in {"_ADDS_PAIRS": adds_pairs, "_MOST_PANELS": panels, "_wide": fixed_point._tile(panels)}.items():
        monkeypatch.setattr(fixed_point, name, value)
    numba.njit(add_product.py_func)(out := np.zeros_like(expected), inputs, weights, rows, shifts)
    assert expected.any() and np.array_equal(out, expected)


def test_fixed_point_saturates_inputs_and_refuses_weights_that_do_not_fit():
    assert (fixed(np.float32(1000)), fixed(np.float32(-1000))) == (32767, -32767)
    with pytest.raises(ValueError, match="too large"):
        packed(np.full((2, 16), 17.0))
