"""The picker alone, on made-up probabilities of one note."""

import numpy as np
import pytest

from notewire.core.params import Params
from notewire.engines.tracker.network import AGES, OUTPUTS, SOUNDING
from notewire.engines.tracker.struck import Struck
from notewire.engines.tracker.struck_onsets import StruckPicker


def sent(probability_at, latency):
    """(age in frames when it was sent, the age that it was given in seconds) for each note-on."""
    picker, found = StruckPicker(1), []
    picker.configure(Params(Struck.PARAMS).updated({"latency": latency, "threshold": 0.5}))
    for age in range(AGES):
        outputs = np.zeros((1, OUTPUTS), np.float32)
        outputs[0, age], outputs[0, SOUNDING] = probability_at(age), 1
        found += [(age, ago) for _, ago, starts in picker.pick(outputs, False) if starts]
    return found


@pytest.mark.parametrize("latency", [15, 45, 85])
def test_a_clear_note_is_sent_on_time(latency):
    assert sent(lambda age: 0.95, latency) == [(latency // 10, pytest.approx(latency / 1000))]


@pytest.mark.parametrize("latency", [15, 45, 85])
def test_a_note_that_becomes_clear_slowly_is_late_and_not_lost(latency):
    assert sent(lambda age: 0.9 if age >= 10 else 0.2, latency) == [(10, pytest.approx(0.105))]


@pytest.mark.parametrize(("probability", "notes"), [(0.45, 0), (0.55, 1)])
def test_the_threshold_decides_in_the_end(probability, notes):
    assert len(sent(lambda age: probability, 45)) == notes
