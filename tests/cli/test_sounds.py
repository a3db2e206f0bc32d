import json

import mido
import numpy as np
import pytest
import soundfile

from notewire.core.templates import Templates
from notewire.engines.sounds.taught import SoundSet
from notewire.io.audio.sound_folders import sort_into_sounds
from support.command import notewire
from support.hits import RATE, hit, mix, take
from support.sounds import beeps


def write(path, audio=()):
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, np.asarray(audio, np.float32), RATE)
    return path


def learned(path):
    return [(sound.name, sound.pitch, len(sound.hits)) for sound in SoundSet.of(Templates.load(path)).sounds]


def test_learn_takes_a_subfolder_for_each_sound_and_adds_to_templates(tmp_path):
    write(tmp_path / "set/Pot/take.wav", take("pot", 3))
    write(tmp_path / "set/36 click/take.flac", take("click", 2))
    write(tmp_path / "set/nothing/room.wav", np.zeros(4000))
    for number in range(2):
        write(tmp_path / f"set/box/{number}.wav", hit("box", np.random.default_rng(number)))
    (tmp_path / "set/box/broken.wav").write_text("no sound")
    result = notewire("learn", tmp_path / "set", "--preset", "sounds", "-o", out := tmp_path / "set.npz")
    assert learned(out) == [("36 click", 36, 2), ("box", 37, 2), ("Pot", 38, 3)]
    assert "broken.wav" in result.err and 'Left out "nothing"' in result.err and "too alike" not in result.err

    write(tmp_path / "more/box/again.wav", take("box", 3))
    write(tmp_path / "more/lid/take.wav", take("pot", 2, seed=5))
    result = notewire("learn", tmp_path / "more", "--preset", "sounds", "--templates", out, "-o", out)
    assert learned(out) == [("36 click", 36, 2), ("box", 37, 3), ("Pot", 38, 3), ("lid", 39, 2)]
    assert '"Pot" and "lid" are too alike' in result.err


def test_learn_writes_nothing_if_it_hears_no_hit(tmp_path):
    write(tmp_path / "set/box/room.wav", np.zeros(4000))
    result = notewire("learn", tmp_path / "set", "--preset", "sounds", "-o", tmp_path / "set.npz")
    assert result.code and "room.wav has no hit" in result.err and not (tmp_path / "set.npz").exists()


@pytest.mark.parametrize(
    ("files", "sounds"),
    [
        (["clap_v1_rr2", "clap (3)", "Snap 01", "snap take 2"], {"clap": 2, "Snap": 2}),
        (["take 1", "take 2"], {"folder": 2}),
        (["1", "2", "hard"], {"folder": 3}),
        (["36", "38"], {"36": 1, "38": 1}),
        (["pot/soft/1", "pot/loud/1", "lid"], {"lid": 1, "pot": 2}),
    ],
)
def test_loose_files_are_sorted_by_their_names(tmp_path, files, sounds):
    for name in files:
        write(tmp_path / f"folder/{name}.wav")
    assert {name: len(own) for name, own in sort_into_sounds([tmp_path / "folder"]).items()} == sounds


def test_drums_go_to_channel_10_and_are_scored_against_general_midi(tmp_path):
    audio = write(tmp_path / "beat.wav", mix([(0.25, "kick"), (0.5, "hat"), (0.75, "snare")], 1.1))
    notewire("transcribe", audio, "--preset", "drums", "-o", sent := tmp_path / "sent.mid")
    ons = [(m.channel, m.note) for m in mido.MidiFile(sent) if m.type == "note_on" and m.velocity]
    assert {(9, 36), (9, 38)} <= set(ons) and {channel for channel, _ in ons} == {9}

    played = [(9, 35), (9, 54), (9, 40), (0, 38)]  # a kick and a snare by other keys, a tambourine, and a bass
    track = [mido.Message("note_on", channel=channel, note=key, time=250) for channel, key in played]
    mido.MidiFile(ticks_per_beat=500, tracks=[mido.MidiTrack(track)]).save(tmp_path / "beat.mid")
    result = notewire("evaluate", tmp_path, "--preset", "drums", "--json")
    assert json.loads(result.out)["mean"]["onset_recall"] == 100 and "(54); left out" in result.err


def test_a_sound_can_be_ignored_before_any_is_taught(tmp_path):
    soundfile.write(tmp_path / "click.wav", beeps(1000, 4), 16000)
    result = notewire("learn", "--preset", "sounds", "--ignore", tmp_path / "click.wav", "-o", tmp_path / "quiet.npz")
    assert result.code == 0 and "0 sounds" in result.err
    assert (
        notewire("transcribe", tmp_path / "click.wav", "--preset", "sounds", "--templates", tmp_path / "quiet.npz").code
        == 0
    )
