"""The preset voice, on a plain source-and-filter singer that has nothing in common with the one it was trained on."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

from lab.harness.measuring import transcribe
from notewire.band.lineup import PlayerConfig
from notewire.band.transcript import transcribe as transcribe_band
from notewire.core.notes import frequency
from notewire.engines.voice import features
from notewire.engines.voice.scale import Scale
from notewire.presets import load_preset

RATE = 16000
TIMES = np.arange(3 * RATE) / RATE
AH = ((730, 90), (1090, 110), (2440, 160))  # formants and their widths, in Hz


def sing(pitches, spans):
    """`pitches` has a value for each of TIMES. The vowel sounds during each (start, end) of `spans`."""
    phase = 2 * np.pi * np.cumsum(frequency(pitches + 0 * TIMES)) / RATE
    tone = sum(np.cos(n * phase) / n**1.5 for n in range(1, int(7000 / frequency(np.max(pitches)))))
    for hertz, width in AH:
        radius = np.exp(-np.pi * width / RATE)
        tone = lfilter([1], [1, -2 * radius * np.cos(2 * np.pi * hertz / RATE), radius**2], tone)
    gate = gaussian_filter1d(sum(((start < TIMES) & (end > TIMES)) * 1.0 for start, end in spans), 100)
    return (0.04 * gate * tone / tone.std() + np.random.default_rng(0).normal(0, 1e-4, len(TIMES))).astype(np.float32)


def notes_of(audio):
    return transcribe(load_preset("voice"), audio, RATE)


@pytest.mark.parametrize("pitch", [38.3, 45, 57.5, 69, 83.8])
def test_the_features_find_the_pitch_of_a_vowel(pitch):
    frames = sing(pitch, [(0, 3)])[RATE : RATE + 10 * features.LENGTH].reshape(10, -1)
    assert features.VoiceFeatures().extract(frames)[1][:, features.PITCH] == pytest.approx(pitch, abs=0.1)


def test_a_note_holds_through_vibrato_and_its_bends_follow_it():
    pitches = 62 + 0.6 * np.sin(2 * np.pi * 5.5 * TIMES) * np.clip((TIMES - 0.5) / 0.3, 0, 1)
    (note,) = notes_of(sing(pitches, [(0.3, 2.5)]))
    assert (note.pitch, note.onset, note.offset) == pytest.approx((62, 0.3, 2.5), abs=0.06)
    times, semitones, _ = np.array(note.curve).T
    assert np.abs(62 + semitones - np.interp(times, TIMES, pitches))[times < 2.45].mean() < 0.15


def test_f0_follows_a_glide_from_before_its_note_is_sent_and_rests_in_silence():
    pitches, sent = 55 + 3 * TIMES, []
    audio = sing(pitches, [(0.5, 2)])[None]
    transcribe_band(
        [PlayerConfig("", 1, load_preset("voice"))], [], lambda channels: [audio], RATE, on_message=sent.append
    )
    times, heard, clarity = np.array([(one.time, *one.args) for one in sent if one.address == "/f0"]).T
    assert 0.48 < times[0] < 0.55 < next(one.time for one in sent if one.address == "/note")
    assert times[-1] == pytest.approx(2, abs=0.05) and np.diff(times) == pytest.approx(0.01)
    assert np.abs(heard - np.interp(times, TIMES, pitches))[3:-3].max() < 0.25 and 0.95 < np.median(clarity) <= 1


def test_a_scoop_gives_the_pitch_that_was_meant():
    (note,) = notes_of(sing(64 - 2 * np.exp(-np.maximum(TIMES - 0.3, 0) / 0.06), [(0.3, 1.2)]))
    assert note.pitch == 64 and note.onset == pytest.approx(0.3, abs=0.05)


def test_each_syllable_is_a_note_and_a_singer_between_two_keys_stays_on_one():
    starts = [0.3, 0.8, 1.3, 1.8, 2.3]
    found = notes_of(sing(57.5 + 0.04 * np.cos(2 * np.pi * TIMES), [(start, start + 0.42) for start in starts]))
    assert [note.onset for note in found] == pytest.approx(starts, abs=0.05)
    assert {note.pitch for note in found} in ({57}, {58})


def test_a_slur_ends_one_note_as_it_starts_the_next():
    first, second = notes_of(sing(gaussian_filter1d(np.where(TIMES < 1, 60.0, 64.0), 400), [(0.3, 1.8)]))
    assert (first.pitch, second.pitch) == (60, 64) and first.offset == second.onset == pytest.approx(1, abs=0.05)


def test_a_hiss_and_a_breath_are_no_notes():
    noise = np.random.default_rng(1).normal(0, 0.02, len(TIMES)) * (TIMES % 0.6 > 0.35)
    assert not notes_of(np.r_[np.diff(noise), lfilter([0.3], [1, -1.5, 0.8], noise)].astype(np.float32))


def whistle(pitches):
    """A note each 0.3 s."""
    steps = np.array(pitches)[np.minimum(TIMES // 0.3, len(pitches) - 1).astype(int)]
    gate = gaussian_filter1d((TIMES % 0.3 > 0.08) * (0.3 * len(pitches) > TIMES) * 1.0, 100)
    tone = np.sin(2 * np.pi * np.cumsum(frequency(steps)) / RATE)
    return (0.1 * gate * tone + np.random.default_rng(0).normal(0, 1e-3, len(TIMES))).astype(np.float32)


def test_a_whistle_is_followed_up_to_c7_and_is_not_folded_down_from_above_it():
    scale = [84, 86, 88, 89, 91, 93, 95, 96]
    assert [note.pitch for note in notes_of(whistle(scale))] == scale
    assert notes_of(whistle([98, 100, 101, 103, 105, 107])) == []


def test_a_doubtful_pitch_goes_to_the_key_that_the_singer_has_been_using():
    scale = Scale()
    assert scale.likeliest_key(62.55, 0.25)[0] == 63
    for pitch in (60.2, 62.2, 64.2, 74.2):
        scale.add(pitch)
    assert scale.likeliest_key(62.55, 0.25)[0] == 62
    assert scale.likeliest_key(63.0, 0.08)[0] == 63
