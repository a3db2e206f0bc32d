"""`transcribe --tempo auto`: the grid is moved to the notes, and never the notes to the grid."""

import mido
import numpy as np
import pytest
from pytest import approx

from notewire.cli.tempo import parse_tempo
from notewire.core.errors import NotewireError
from notewire.core.folders import DEMO_CLIP
from notewire.core.params import MUSIC_PARAMS, Params
from notewire.io.midi.files import Track, read_midi, write_tracks
from notewire.music.offline import find_tempo_map
from support.command import notewire
from support.music import C, G, comping, evenly, rock, struck

PARAMS = Params(MUSIC_PARAMS)


def written(path, *parts):
    """The first track's messages by type, each with its time in beats."""
    write_tracks(path, [Track(f"part {n}", notes) for n, (notes, _) in enumerate(parts)], find_tempo_map(parts, PARAMS))
    onsets = sorted(note.onset for notes, _ in parts for note in notes)
    assert sorted(note.onset for note in read_midi(path)) == approx(onsets, abs=0.001)
    file, found, tick = mido.MidiFile(path), {}, 0
    for message in file.tracks[0]:
        tick += message.time
        found.setdefault(message.type, []).append((tick / file.ticks_per_beat, message))
    return found


@pytest.mark.parametrize("start", [0.0, 0.03, 0.2, 1.0, 7.3])
def test_rubato_lands_on_the_grid_with_its_bars_and_its_key(tmp_path, start):
    beats = start + np.cumsum([0, *0.6 * (1 + 0.15 * np.sin(np.arange(47) / 4))])
    found = written(tmp_path / "a.mid", (comping(beats.tolist(), up=3), False))
    places = np.unique([beat for beat, _ in found["note_on"]])
    assert places == approx(round(places[0]) + np.arange(48), abs=0.06 if start == 0.03 else 0.02)
    bar_line, signature = found["time_signature"][-1]
    assert signature.numerator == 4 and (round(places[0]) - bar_line) % 4 == 0
    assert [message.key for _, message in found["key_signature"]] == ["Eb"]
    assert max(mido.tempo2bpm(message.tempo) for _, message in found["set_tempo"]) < 990


def test_a_steady_waltz_gets_one_tempo_and_three_to_the_bar(tmp_path):
    found = written(tmp_path / "a.mid", (comping(evenly(132, 48, 0), (C, G), meter=3), False))
    assert [mido.tempo2bpm(message.tempo) for _, message in found["set_tempo"]] == approx(
        [132] * len(found["set_tempo"]), abs=0.05
    )
    assert len(found["set_tempo"]) <= 2
    assert [message.numerator for _, message in found["time_signature"]] == [3]


def test_a_band_is_put_on_its_drummers_grid_across_a_pause(tmp_path):
    first, second = evenly(104, 32), evenly(126, 32, 31.7)
    keys = comping([time + 0.14 for time in first])
    found = written(tmp_path / "a.mid", (rock(first) + rock(second), True), (keys, False))
    places = np.array([beat for beat, message in found["note_on"] if message.note < 42])
    assert places == approx(places.round(), abs=0.03)


def test_too_few_notes_have_no_tempo():
    assert find_tempo_map([([], False)], PARAMS) is None
    assert find_tempo_map([(struck(1, C, 1) + struck(2, G, 1), False)], PARAMS) is None


def test_a_short_run_still_gets_a_file(tmp_path):
    written(tmp_path / "a.mid", ([struck(0.06 * n, [60 + n], 0.05)[0] for n in range(7)], False))


def test_the_command_moves_no_note(tmp_path):
    notewire("transcribe", DEMO_CLIP, "-o", tmp_path / "auto.mid", "--tempo", "Auto")
    notewire("transcribe", DEMO_CLIP, "-o", tmp_path / "plain.mid")
    auto, plain = (
        np.array(sorted((n.pitch, n.onset, n.offset) for n in read_midi(tmp_path / f"{name}.mid")))
        for name in ("auto", "plain")
    )
    assert auto == approx(plain, abs=0.002)
    assert {"time_signature", "key_signature"} <= {message.type for message in mido.MidiFile(tmp_path / "auto.mid")}
    with pytest.raises(NotewireError, match="must be auto or a number from 20 to 400 bpm, not fast"):
        parse_tempo("fast")
