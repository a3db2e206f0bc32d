"""`transcribe` with players, JSON lines, a tempo, and names that collide."""

import csv
import io
import json
from pathlib import Path

import mido
import numpy as np
import pytest
import soundfile

from notewire.io.labels.read import read_notes
from support.bowed import Bowed, bow
from support.command import notewire
from support.sounds import play

DUO = ("duo.wav", "--player", "keys:1", "--player", "violin:2:strings")
KEYS = play([(0.1, 0.6, pitch) for pitch in (60, 64, 67)], 1.0)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("duo.wav", np.c_[KEYS, bow([Bowed(0.3, 0.5, 74, depth=0.2)], 1.0, 16000)], 16000)


def pitches(path):
    return sorted(note.pitch for note in read_notes(path))


def test_each_player_gets_a_csv_of_its_own():
    assert notewire("transcribe", *DUO, "--out-dir", "out").code == 0
    assert (pitches("out/duo.keys.csv"), pitches("out/duo.violin.csv")) == ([60, 64, 67], [74])


def test_in_one_table_a_last_column_names_the_player():
    rows = list(csv.DictReader(io.StringIO(notewire("transcribe", *DUO).out)))
    assert [row["player"] for row in rows] == ["keys"] * 3 + ["violin"] and rows[-1]["pitch"] == "74"


def test_a_midi_file_has_a_named_track_for_each_player_at_the_tempo_asked_for():
    assert notewire("transcribe", *DUO, "-o", "a.mid", "--tempo", "45", "--set", "keys.midi_channel=4").code == 0
    keys, violin = mido.MidiFile("a.mid").tracks
    assert (keys.name, violin.name, {m.channel for m in keys if m.type == "note_on"}) == ("keys", "violin", {3})
    assert [round(mido.tempo2bpm(m.tempo)) for m in keys if m.type == "set_tempo"] == [45]
    assert [note.onset for note in read_notes("a.mid")] == pytest.approx([0.1, 0.1, 0.1, 0.3], abs=0.04)


def test_json_lines_are_the_messages_with_the_time_read_by_then():
    lines = [json.loads(line) for line in notewire("transcribe", *DUO, "--format", "jsonl").out.splitlines()]
    addresses = {line["address"] for line in lines}
    assert {"/notewire/keys/note", "/notewire/violin/bend", "/notewire/keys/chord", "/notewire/chord"} <= addresses
    assert not any(address.endswith(("/activations", "/status")) for address in addresses)
    assert [line["time"] for line in lines] == sorted(line["time"] for line in lines)
    on = next(line for line in lines if line["address"] == "/notewire/violin/note")
    assert on["args"][0] == 74 and on["time"] - on["args"][3] / 1000 == pytest.approx(0.3, abs=0.04)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--player", "bass:3"], "has 2 channels, so bass's channel 3 does not exist"),
        (["--speakers", "4"], "has 2 channels, so --speakers 4 does not exist"),
        (["--best", "-o", "a.jsonl"], "no --best"),
        (["--tempo", "90"], "--tempo is for MIDI files"),
        (["--tempo", "0", "-o", "a.mid"], "--tempo must be"),
    ],
)
def test_what_cannot_be_done_is_refused(flags, cause):
    result = notewire("transcribe", "duo.wav", *flags)
    assert result.code == 1 and cause in result.err


def test_recordings_of_one_name_keep_their_subfolders_or_their_suffixes():
    for name in ("mon/take.wav", "tue/take.wav", "tue/take.flac", "tue/other.wav"):
        Path("takes", name).parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(Path("takes", name), KEYS[:1600], 16000)
    assert notewire("transcribe", "takes", "--out-dir", "out").code == 0
    written = {path.relative_to("out").as_posix() for path in Path("out").rglob("*.csv")}
    assert written == {"mon/take.csv", "tue/take.wav.csv", "tue/take.flac.csv", "tue/other.csv"}


def test_a_normalised_file_earns_a_hint_at_gain_that_helps():
    audio = play([(0.1 + 0.3 * i, 0.2, 60 + i) for i in range(6)], 2.0)
    soundfile.write("loud.wav", audio / np.abs(audio).max(), 16000)
    flag = notewire("transcribe", "loud.wav").err.partition("try --set ")[2].strip().rstrip(".")
    assert flag.startswith("gain=-") and "127" not in notewire("transcribe", "loud.wav", "--set", flag).err
