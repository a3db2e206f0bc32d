"""transcribe, learn and evaluate, as a user types them."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

from notewire.core.notes import Note, note_name
from notewire.core.templates import Templates
from notewire.io.labels.read import read_notes
from notewire.io.labels.table import write_csv
from support.command import notewire
from support.sounds import play, struck

MUSIC = [(0.3, 0.5, 60), (1.0, 0.5, 64), (1.7, 0.6, 62), (1.7, 0.6, 67)]
PITCHES = [60, 62, 64, 67]


@pytest.fixture(scope="module")
def learned(tmp_path_factory):
    folder = tmp_path_factory.mktemp("notes")
    for pitch in PITCHES:
        soundfile.write(folder / f"{note_name(pitch - 12)}.wav", struck(pitch), 16000)
    return folder / "own.npz", notewire("learn", folder, "-o", folder / "own.npz", "--preset", "dessein2010")


@pytest.fixture
def flags(learned, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("take é.wav", play(MUSIC, 2.6), 16000)
    return "--preset", "dessein2010", "--templates", learned[0]


def pitches(path):
    return sorted(note.pitch for note in read_notes(path))


def test_learn_reports_the_octave_and_fills_missing_keys(learned):
    path, result = learned
    assert result.code == 0
    assert "an octave above their names" in result.err
    assert "Filled 12 missing keys" in result.err
    assert Templates.load(path).keys.tolist() == list(range(56, 72))


def test_csv_midi_and_standard_output_hold_the_same_notes(flags, tmp_path):
    assert notewire("transcribe", "take é.wav", "-o", "new/a.CSV", *flags).code == 0
    assert notewire("transcribe", "take é.wav", "--out-dir", "out", "--format", "mid", *flags).code == 0
    assert notewire("transcribe", "take é.wav", *flags).out == (tmp_path / "new/a.CSV").read_text()
    assert pitches("new/a.CSV") == pitches("out/take é.mid") == PITCHES
    assert all(0 < note.emitted - note.onset < 0.2 for note in read_notes("new/a.CSV"))


def test_the_piano_roll_shows_the_notes(flags):
    from matplotlib.image import imread

    coloured = []
    for extra in ((), ("--set", "low=100")):
        assert notewire("transcribe", "take é.wav", "--plot", "roll.png", *flags, *extra).code == 0
        coloured.append((np.ptp(imread("roll.png")[..., :3], axis=2) > 0.1).mean())
    assert coloured[0] > coloured[1] + 0.01


def test_one_bad_file_costs_no_other(flags, tmp_path):
    (tmp_path / "bad.wav").touch()
    soundfile.write("short.wav", [0.1], 16000)
    soundfile.write("slow.wav", np.zeros(100), 1000)
    shutil.copy("take é.wav", "cut.wav")
    os.truncate("cut.wav", 30000)
    result = notewire("transcribe", ".", "--out-dir", "out", *flags)
    assert result.code == 1
    assert "error: bad.wav is empty" in result.err
    assert "error: slow.wav has a sample rate of 1000 Hz" in result.err
    assert "warning: cut.wav is cut short" in result.err
    assert [pitches(f"out/{name}.csv") for name in ("cut", "short", "take é")] == [[60], [], PITCHES]


def test_evaluate_scores_each_labelled_file(flags, tmp_path):
    labels = [Note(onset, onset + length, pitch, 64, onset) for onset, length, pitch in MUSIC]
    write_csv(tmp_path / "TAKE É.csv", [*labels, Note(2.4, 2.5, 90, 64, 2.4)])
    shutil.copy("take é.wav", "unlabelled.wav")
    result = notewire("evaluate", ".", "--json", *flags)
    assert "unlabelled.wav has no labels" in result.err
    figures = json.loads(result.out)["files"]["take é.wav"]
    assert (figures["onset_precision"], figures["onset_recall"]) == (100, 80)
    assert 0 < figures["delay_median_ms"] < 200
    table = notewire("evaluate", ".", "--seconds", 2, *flags).out.splitlines()
    assert table[2].split()[:4] == ["mean", "100.0", "100.0", "100.0"]
    assert json.loads(notewire("evaluate", ".", "--json", "--tolerance", 1e-4, *flags).out)["mean"]["onset_f1"] < 50


def test_labels_with_only_a_header_are_not_scored(flags):
    Path("take é.csv").write_text("onset,offset,pitch\n")
    result = notewire("evaluate", ".", *flags)
    assert (result.code, result.out) == (1, "") and "take é.csv holds no notes" in result.err


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("transcribe nothing.wav", "There is no file or folder nothing.wav"),
        ("transcribe a.wav -o a.wav", "ends in .mid or .midi or .csv"),
        ("transcribe a.wav -o a.wav/b.csv", "Cannot make the folder a.wav"),
        ("transcribe a.wav -o a.mid --format csv", "contradicts"),
        ("transcribe a.wav --format mid", "MIDI needs a file"),
        ("transcribe a.wav --out-dir out --format xml", "must be csv or mid"),
        ("transcribe a.wav a.flac -o a.csv", "use --out-dir"),
        ("transcribe a.wav --channel 5", "--channel 5 does not exist"),
        ("transcribe a.wav --set beta", "NAME=VALUE"),
        ("transcribe a.wav --set bta=1", 'Did you mean "beta"'),
        ("transcribe a.wav --set beta=9", "from 0 to 2"),
        ("transcribe a.wav --config nothing.yaml", "Cannot read nothing.yaml"),
        ("transcribe a.wav --templates a.wav", "no template file"),
        ("learn a.wav -o a.wav", "ends in .npz"),
        ("learn a.wav -o a.npz --preset lin2014", "uses no templates"),
        ("evaluate .", "has labels beside it"),
        ("evaluate . --tolerance 50", "50 ms is 0.05"),
    ],
)
def test_a_mistake_gets_one_line_and_harms_no_file(tmp_path, monkeypatch, command, message):
    monkeypatch.chdir(tmp_path)
    for name in ("a.wav", "a.flac"):
        soundfile.write(name, np.zeros(99), 16000)
    result = notewire(*command.split())
    assert (result.code, result.out, result.err.count("\n")) == (1, "", 1)
    assert result.err.startswith("error: ")
    assert message in result.err
    assert soundfile.info("a.wav").frames == 99


@pytest.mark.parametrize(
    ("arguments", "hint"),
    [
        ("serve --threshold 0.3", "--set threshold=VALUE"),
        ("transcribe a.wav --min-duration=50", "--set min_duration="),
        ("evaluate a.wav --voices 2", "--set voices="),
        ("serve --threshhold 0.3", "No such option"),
        ("devices --threshold 0.3", "No such option"),
    ],
)
def test_a_parameter_given_as_a_flag_is_pointed_to_set(arguments, hint):
    code, _, error = notewire(*arguments.split())
    assert code == 2 and hint in error


def test_even_a_bug_gives_no_traceback(monkeypatch):
    monkeypatch.delenv("NOTEWIRE_DEBUG", raising=False)
    monkeypatch.setattr("notewire.io.audio.files.find_audio", lambda paths: 1 / 0)
    result = notewire("transcribe", "a.wav")
    assert (result.code, result.err.count("\n")) == (1, 1)
    assert "ZeroDivisionError" in result.err


def test_help_loads_no_heavy_library():
    result = subprocess.run([sys.executable, "-X", "importtime", "-m", "notewire", "--help"], capture_output=True)
    loaded = {line.rpartition("|")[2].strip() for line in result.stderr.decode().splitlines()}
    assert b"transcribe" in result.stdout
    assert "typer" in loaded
    assert not loaded & {"numpy", "numba", "scipy", "rich", "yaml", "aiohttp", "sounddevice", "mido"}
