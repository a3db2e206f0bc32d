import numba
import numpy as np
import pytest

from notewire.dsp.simd import WIDTH, backwards, load, store, total, transposed


@numba.njit
def _turn(block, out):
    upper = load(block, (0, 0)), load(block, (1, 0)), load(block, (2, 0)), load(block, (3, 0))
    columns = transposed((*upper, load(block, (4, 0)), load(block, (5, 0)), load(block, (6, 0)), load(block, (7, 0))))
    for row in range(WIDTH):
        store(out, (row, 1), np.float32(2) * backwards(columns[row]) - columns[0])
    return total(columns[3])


def test_packs_are_transposed_reversed_combined_and_summed():
    block, out = np.arange(64, dtype=np.float32).reshape(8, 8), np.zeros((8, 10), np.float32)
    assert _turn(block, out) == block[:, 3].sum()
    np.testing.assert_array_equal(out, np.pad(2 * block.T[:, ::-1] - block[:, 0], ((0, 0), (1, 1))))


@pytest.mark.parametrize("block", [np.zeros((8, 8)), np.zeros((8, 16), np.float32)[:, ::2]], ids=["doubles", "gaps"])
def test_an_array_that_holds_no_packs_is_refused(block):
    with pytest.raises(numba.TypingError):
        _turn(block, np.zeros((8, 10), np.float32))
