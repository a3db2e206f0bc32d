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


def events(picker, frames):
    """(frame, key, seconds ago, whether it starts) for each. `frames` is (frames, keys, OUTPUTS)."""
    picker.configure(Params(Struck.PARAMS).updated({"threshold": 0.5, "release_threshold": 0.2}))
    return [(frame, *event) for frame, outputs in enumerate(frames) for event in picker.pick(outputs, False)]


def strokes(probabilities, frames=AGES):
    """Keys that are struck in frame 0, each with its probability, and that sound throughout."""
    outputs = np.zeros((frames, max(probabilities) + 1, OUTPUTS), np.float32)
    for key, probability in probabilities.items():
        outputs[range(AGES), key, range(AGES)], outputs[:, key, SOUNDING] = probability, 1
    return outputs


@pytest.mark.parametrize(("longest_fade", "dated_back"), [(25, 10), (4, 4), (0, 0)])
def test_an_end_is_dated_to_where_its_fade_began_and_is_sent_no_later(longest_fade, dated_back):
    outputs = strokes({0: 0.95}, 60)
    outputs[20:25, 0, SOUNDING] = 0.4  # a dip, which is no end
    outputs[40:50, 0, SOUNDING], outputs[50:, 0, SOUNDING] = 0.4, 0.1
    _, end = events(StruckPicker(1, longest_fade=longest_fade), outputs)
    assert end == (50, 0, pytest.approx(0.045 + 0.01 * dated_back), False)


def test_a_note_that_fades_from_its_start_ends_after_it():
    outputs = strokes({0: 0.95}, 30)
    outputs[:, 0, SOUNDING] = np.linspace(0.55, 0, 30)
    start, end = (0.01 * frame - ago for frame, _, ago, _ in events(StruckPicker(1, longest_fade=25), outputs))
    assert end >= start


@pytest.mark.parametrize(
    ("probabilities", "keys"),
    [({5: 0.95, 50: 0.6}, [5]), ({5: 0.95, 50: 0.9}, [5, 50]), ({5: 0.95, 29: 0.6}, [5, 29]), ({50: 0.6}, [50])],
)
def test_only_a_doubtful_note_far_above_a_wound_string_is_taken_for_its_ring(probabilities, keys):
    outputs = strokes(probabilities)
    assert [key for _, key, _, _ in events(StruckPicker(outputs.shape[1], wound=21), outputs)] == keys
