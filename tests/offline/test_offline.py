"""The preset ewert2015 and --best, from sound to notes."""

import itertools
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
import soundfile

from notewire.core.errors import NotewireError
from notewire.core.notes import Note, NoteSample
from notewire.engines import pieces
from notewire.io.config import load_settings
from notewire.io.labels.metrics import score
from notewire.io.labels.read import read_notes
from notewire.learn import learn_templates
from notewire.presets import load_preset
from support.command import notewire
from support.sounds import play, struck

RATE = 16000
MUSIC = [
    (0.3, 1.6, 55),
    (0.3, 0.4, 64),
    (0.9, 0.3, 60),
    (1.3, 0.3, 60),
    (1.99, 0.5, 62),
    (2.0, 0.8, 67),
    (3.0, 0.3, 59),
]
TRUE = [Note(onset, onset + length - 0.02, pitch, 64, 0) for onset, length, pitch in MUSIC]
AUDIO = play(MUSIC, 3.6)
KEYS = range(53, 70)
BOTH = pytest.mark.parametrize("best", [False, True], ids=["ewert2015", "best"])


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """One calibration, saved for each of two presets."""
    folder, notes = tmp_path_factory.mktemp("own"), [NoteSample(key, struck(key, 1.2), RATE) for key in KEYS]
    for preset in ("piano", "ewert2015"):
        learn_templates(notes, load_preset(preset), source="a test").save(folder / f"{preset}.npz")
    return folder


def transcribe(templates, audio, *assignments, best=False, rate=RATE):
    engine_config = load_settings(
        "piano" if best else "ewert2015", templates, None, assignments, best=best
    ).engine_config
    return engine_config.method.transcribe(engine_config, np.array_split(audio, 7), rate, lambda done: None)


@BOTH
@pytest.mark.parametrize("made_for", ["piano", "ewert2015"])
def test_one_calibration_gives_every_note_and_its_length(files, made_for, best):
    assert score(TRUE, transcribe(files / f"{made_for}.npz", AUDIO, best=best))["offset_f1"] == 100


@pytest.mark.parametrize("assignment", ["distance=objective", "candidates=live"])
def test_the_variants_find_the_notes_too(files, assignment):
    assert score(TRUE, transcribe(files / "piano.npz", AUDIO, assignment))["onset_f1"] == 100


def test_live_candidates_bring_a_repetition_that_the_minimum_length_forbids(files):
    audio = play([(0.3, 0.25, 60), (0.6, 0.25, 60)], 1.3)
    found = (transcribe(files / "piano.npz", audio, "min_duration=500", f"candidates={c}") for c in ("none", "live"))
    alone, helped = ([round(note.onset, 1) for note in notes if note.pitch == 60] for notes in found)
    assert alone != helped == [0.3, 0.6]


def test_a_second_layer_explains_what_the_first_takes_for_an_octave(tmp_path):
    loud = struck(55, 1.2)
    time = np.arange(len(loud), dtype=np.float32) / RATE
    soft = loud / 4 + 0.03 * np.sin(2 * np.pi * 392 * time) * np.exp(-2 * time)  # a strong second partial
    takes = [NoteSample(55, soft, RATE, 0), NoteSample(55, loud, RATE, 1), NoteSample(67, struck(67, 1.2), RATE)]
    learn_templates(takes, load_preset("ewert2015"), source="a test").save(tmp_path / "t.npz")
    found = [{note.pitch for note in transcribe(tmp_path / "t.npz", np.pad(soft, 4000), f"layers={n}")} for n in (1, 2)]
    assert found == [{55, 67}, {55}]


@BOTH
def test_another_rate_level_and_tuning_give_the_same_notes_on_time(files, tmp_path, best):
    takes = [NoteSample(key, struck(key, 1.2, 22050, tuning=415), 22050) for key in KEYS]
    learn_templates(takes, load_preset("piano", {"tuning": 415}), source="a test").save(tmp_path / "t.npz")
    audio = play(MUSIC, 3.6, 44100, tuning=415, level=0.005) + np.float32(0.1)
    assert score(TRUE, transcribe(tmp_path / "t.npz", audio, "tuning=415", best=best, rate=44100))["onset_f1"] == 100


@BOTH
def test_silence_noise_and_a_single_sample_give_no_note(files, best):
    noise = np.random.default_rng(0).normal(0, 0.01, 3 * RATE).astype(np.float32)
    for audio in (np.zeros(RATE, np.float32), noise, noise[:1]):
        assert transcribe(files / "piano.npz", audio, best=best) == []


@BOTH
def test_seams_through_a_long_note_and_a_chord_lose_and_double_nothing(files, monkeypatch, best):
    for name, seconds in (("BEFORE", 0.8), ("CORE", 1.0), ("AFTER", 1.2)):
        monkeypatch.setattr(pieces, name, seconds)
    found = transcribe(files / "piano.npz", AUDIO, best=best)
    assert score(TRUE, found)["offset_recall"] == 100
    assert sorted(note.pitch for note in found if abs(note.onset - round(note.onset)) < 0.07) == [59, 62, 67]


@pytest.mark.parametrize("errors", list(itertools.permutations([-0.02, 0.0, 0.02], 2)), ids=str)
def test_pieces_that_disagree_about_a_seam_neither_lose_nor_double_a_note(errors):
    true = [Note(pieces.CORE + (i - 5) * 0.01, pieces.CORE + 4, 60 + i, 64, 0) for i in range(11)]
    shifts = iter(errors)

    def find(audio, report):
        shift = next(shifts) - audio[0]
        return [replace(note, onset=note.onset + shift, offset=note.offset + shift) for note in true]

    clock = np.arange(80 * 4000) / 4000  # each sample is its own time
    found = pieces.in_pieces(np.array_split(clock, 9), 4000, lambda done: None, find)
    assert sorted(note.pitch for note in found) == list(range(60, 71))


def test_an_hour_takes_the_memory_of_a_few_pieces():
    heard = []
    blocks = (np.zeros(40000, np.float32) for _ in range(360))
    tracemalloc.start()
    try:
        pieces.in_pieces(blocks, 4000, lambda done: None, lambda audio, report: heard.append(len(audio)) or [])
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert 3600 < sum(heard) / 4000 < 3600 * 1.2
    assert peak < 5 * 4 * max(heard)


@pytest.mark.parametrize("calibrated", [True, False])
def test_the_best_midi_file_follows_the_touch_of_a_quiet_recording(files, tmp_path, calibrated):
    levels = [0.001, 0.004, 0.002]
    audio = np.concatenate([np.pad(struck(60, 0.5, level=level), (4000, 0)) for level in levels])
    soundfile.write(tmp_path / "a.wav", audio, RATE, "FLOAT")
    flags = ("--templates", files / "piano.npz") if calibrated else ()
    assert notewire("transcribe", tmp_path / "a.wav", "--best", "-o", tmp_path / "a.mid", *flags).code == 0
    soft, loud, medium = (note.velocity for note in read_notes(tmp_path / "a.mid"))
    assert 20 < soft < medium < loud
    assert loud >= 64


def test_what_cannot_be_done_is_explained():
    with pytest.raises(NotewireError, match=r"needs the whole recording.*cannot run live"):
        load_preset("ewert2015").engine(RATE)
    with pytest.raises(NotewireError, match="needs the instrument's own notes"):
        transcribe(None, AUDIO)
    with pytest.raises(NotewireError, match="holds no recordings"):
        transcribe("piano", AUDIO)
    with pytest.raises(NotewireError, match=r"cannot use --best\. These can: .*piano"):
        load_settings("dessein2010", best=True)
