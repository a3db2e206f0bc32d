import copy
import gc
from typing import NamedTuple

import numpy as np
import pytest

from notewire.dsp.chain import Call, Chain
from notewire.dsp.kernels import inner_kernel


class Log(NamedTuple):
    count: np.ndarray
    entries: np.ndarray


@inner_kernel
def _write(log, number, table):
    log.entries[log.count[0]] = number + table[1, 2]
    log.count[0] += 1


def new_log():
    return Log(np.zeros(1, np.int64), np.zeros(8))


def writing(log, number):
    return Call(_write, log, number, np.zeros((2, 3), np.float32))


def test_a_chain_runs_its_lanes_stage_by_stage_and_follows_a_change_of_them():
    log, chain = new_log(), Chain()
    a, b, c, d, e = (writing(log, number) for number in range(1, 6))
    chain.run((a, b, c), (), (d, None, e))
    chain.run((e,))
    chain.run()
    assert log.entries.tolist() == [1, 4, 2, 3, 5, 5, 0, 0]


def test_a_call_reads_its_arrays_as_they_are_at_the_time_and_keeps_them_alive():
    log, table = new_log(), np.zeros((2, 3), np.float32)
    call = Call(_write, log, -7, table)
    table[1, 2] = 0.5
    del table
    gc.collect()
    litter = [np.ones((2, 3), np.float32) for _ in range(100)]
    Chain().run((call,))
    assert log.entries[0] == -6.5
    assert np.all(litter)


def test_a_call_refuses_what_it_cannot_hold_and_to_be_copied():
    with pytest.raises(TypeError, match="cannot take a float"):
        writing(new_log(), 1.5)
    with pytest.raises(TypeError, match="original"):
        copy.deepcopy(writing(new_log(), 1))
