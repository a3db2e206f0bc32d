import contextlib

import mido
import mir_eval
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from notewire.core.errors import NotewireError
from notewire.core.notes import Bend, Note, NoteEvent, frequency
from notewire.io.labels.metrics import score, summarise
from notewire.io.labels.read import read_notes
from notewire.io.labels.table import write_csv
from notewire.io.midi.encoder import BEND_RANGE, MidiEncoder
from notewire.io.midi.files import write_midi
from notewire.io.midi.routing import Demand, plan_routes

NOTES = [Note(0.5, 1.25, 60, 80, 0.545), Note(1.25, 2.0, 60, 40, 1.3), Note(1200.125, 1201.0, 61, 127, 1200.17)]
CLEAN = "onset,offset,pitch,velocity\n0.5,1.25,60,80\n1.25,2,60,40\n1200.125,1201,61,127\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
VARIANTS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs and CRLF": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "letter case": CLEAN.upper().encode(),
    "decimal commas": EUROPEAN.encode(),
    "thousands": EUROPEAN.replace("1200,", "1.200,").encode(),
    "quoted decimal commas": "\n".join('"' + line.replace(";", '","') + '"' for line in EUROPEAN.split()).encode(),
    "title and empty rows": b"sep=;\nMy caf\xe9 take\n;;;\n" + EUROPEAN.encode() + b";;;\n\n",
    "no header": CLEAN.partition("\n")[2].encode(),
    "no header, decimal commas": EUROPEAN.partition("\n")[2].encode(),
    "no header, padded": CLEAN.partition("\n")[2].replace(",", ", ").encode(),
    "spaces": CLEAN.replace(",", "   ").encode(),
    "other names and order": b"Velocity,Note,Start (s),Duration\n80,C4,.5,.75\n40,c4,1.25,.75\n127,Db4,1200.125,.875",
    **{
        header: f"{header}\n500,1250,60,80\n1250,2000,60,40\n1200125,1201000,61,127".replace(",", mark).encode()
        for header, mark in [
            ("onset (ms),offset (ms),pitch,velocity", ","),
            ("StartMs;EndMs;Note;Velocity", ";"),
            ("onset in milliseconds,offset [msec],pitch (MIDI),velocity", ","),
            ("# start_ms end_ms midi velocity", " "),
            ("onset (ms) offset (ms) pitch velocity", " "),
        ]
    },
    "two units": b"onset/s,duration_ms,f0 (Hz),velocity\n.5,750,261.6,80\n1.25,750,263,40\n1200.125,875,277.2,127",
    "spare columns": CLEAN.replace("\n", ",1,2\n").replace("y,1,2", "y,onset_ms,start_beat").encode(),
    "no header, a title": ("My first take\n" + CLEAN.partition("\n")[2]).encode(),
}


def fields(notes):
    return [(round(note.onset, 6), round(note.offset, 6), note.pitch, note.velocity) for note in notes]


def test_csv_has_the_promised_columns_and_reads_back(tmp_path):
    write_csv(tmp_path / "a.csv", NOTES)
    assert (
        (tmp_path / "a.csv").read_text().startswith("onset,offset,pitch,velocity,emitted\n0.5000,1.2500,60,80,0.5450")
    )
    assert read_notes(tmp_path / "a.csv") == NOTES


@pytest.mark.parametrize("variant", VARIANTS)
def test_labels_mean_the_same_however_they_were_saved(tmp_path, variant):
    (tmp_path / "a.CSV").write_bytes(VARIANTS[variant])
    assert fields(read_notes(tmp_path / "a.CSV")) == fields(NOTES)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "holds no notes"),
        ("onset,ofset,pitch\n1,2,60", 'no offset column.*Did you mean "offset"'),
        ("onset,start,offset,pitch\n", "two columns are the onset"),
        ("onset,offset,pitch\n1,2,60\n1,2,261.6", 'line 3: the pitch must be a MIDI number from 0 to 127, not "261.6"'),
        ("onset,offset,pitch\nnan,2,60", "line 2: the onset must be a time in seconds"),
        ("onset,offset,pitch\n3,2,60", "line 2: the note ends .* before it starts"),
        ("onset,offset,pitch\n1,2", "line 2: the pitch is missing"),
        ("onset,offset,pitch\n0,5,1,25,60", "line 2: .*more values than columns"),
        ("onset,offset,pitch\n# a comment\n#DIV/0!,2,60", "line 3: the onset must be"),
        ("onset (beats),offset (beats),pitch\n1,2,60", "line 1: this speaks of beats"),
        ("onset,duration (ticks),pitch\n1,2,60", 'the column "duration .ticks." is not understood'),
        ("onset,offset,pitch (%)\n1,2,60", "is not understood: give the pitch as a MIDI number"),
        ("Anfang;Dauer;Ton\n1;2;60", "is not understood"),
        ("time length key\n1\t2\t60", "is not understood"),
        ("# t,len,key\n1,2,60", "is not understood"),
        ("onset (ms),offset,pitch\n1,2,60", "only one of the onset and the offset has a unit"),
        ("# times in beats\nonset,offset,pitch\n1,2,60", "line 1: this speaks of beats"),
        ("onset,offset,pitch\nms,ms,MIDI\n1,2,60", "line 2: the onset must be"),
        ("onset,offset,pitch,unit\n1,2,60,ms", 'line 2: the unit "ms" belongs in the header'),
        ("start_ms;end_ms;note\n500;750;60\n1.250;2.000;60", 'line 3: "1.250" may be thousands or a fraction'),
        ("1,2,60\nl,2,61\n", "line 2: the onset must be"),
        ("l,2,60\n1,2,61\n", "line 1: the onset must be"),
    ],
)
def test_bad_labels_are_refused_with_their_line_and_cause(tmp_path, content, message):
    (tmp_path / "a.csv").write_text(content)
    with pytest.raises(NotewireError, match=f"a.csv.*{message}"):
        read_notes(tmp_path / "a.csv")


def test_times_that_cannot_be_seconds_are_refused_but_labels_may_outlast_an_excerpt(tmp_path):
    (tmp_path / "a.csv").write_text("start_time,end_time,note\n500,1250,60\n1250,2000,62")
    with pytest.raises(NotewireError, match="cannot be seconds: a typical note would last 750 s"):
        read_notes(tmp_path / "a.csv", duration=30)
    (tmp_path / "a.csv").write_text(CLEAN)
    assert fields(read_notes(tmp_path / "a.csv", duration=0.6)) == fields(NOTES)


@settings(derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck))
@given(st.sampled_from(["csv", "mid"]), st.integers(0, 70), st.binary(max_size=6), st.integers(0, 6))
def test_damaged_labels_give_valid_notes_or_a_sentence(tmp_path, suffix, place, inserted, removed):
    path = tmp_path / f"a.{suffix}"
    (write_csv if suffix == "csv" else write_midi)(path, NOTES)
    content = path.read_bytes()
    path.write_bytes(content[:place] + inserted + content[place + removed :])
    with contextlib.suppress(NotewireError):
        assert all(note.onset <= note.offset and 0 <= note.pitch <= 127 for note in read_notes(path))


def test_midi_keeps_times_velocities_and_repeated_notes(tmp_path):
    write_midi(tmp_path / "a.mid", NOTES)
    assert fields(read_notes(tmp_path / "a.mid")) == fields(NOTES)


def test_an_overlapped_note_does_not_cut_off_the_next_of_its_pitch(tmp_path):
    write_midi(tmp_path / "a.mid", [Note(0, 1.1, 60, 80, 0), Note(1, 2, 60, 80, 0)])
    assert fields(read_notes(tmp_path / "a.mid")) == [(0, 1, 60, 80), (1, 2, 60, 80)]


def test_the_sustain_pedal_holds_notes_until_it_rises_or_they_are_struck_again(tmp_path):
    def key(note, velocity):
        return mido.Message("note_on", note=note, velocity=velocity, time=960)

    down, up = (mido.Message("control_change", control=64, value=value, time=960) for value in (127, 0))
    track = [key(60, 50), down, key(60, 0), key(60, 70), key(60, 0), key(64, 90), up, key(64, 0)]
    mido.MidiFile(tracks=[mido.MidiTrack(track)]).save(tmp_path / "a.mid")
    assert fields(read_notes(tmp_path / "a.mid")) == [(1, 4, 60, 50), (4, 7, 60, 70), (6, 8, 64, 90)]


def test_notes_with_curves_are_written_as_mpe(tmp_path):
    glide = Note(0, 1, 72, 80, 0, [(0.1, 0.5, 0.25), (0.5, 9.0, 1.0)])
    write_midi(tmp_path / "a.mid", [glide, Note(0.2, 1, 60, 80, 0)])
    messages = list(mido.MidiFile(tmp_path / "a.mid"))
    controls = [(m.channel, m.control, m.value) for m in messages if m.type == "control_change"]
    assert controls[:3] == [(0, 101, 0), (0, 100, 6), (0, 6, 15)]
    channels = {m.note: m.channel for m in messages if m.type == "note_on"}
    assert len({0, *channels.values()}) == 3
    assert (channels[72], 6, BEND_RANGE) in controls
    own = [m for m in messages if getattr(m, "channel", None) == channels[72]]
    assert [m.pitch / 8192 * BEND_RANGE for m in own if m.type == "pitchwheel"] == pytest.approx([0, 0.5, 9], abs=0.01)
    assert [m.value for m in own if m.type == "aftertouch"] == [80, 64, 127]


def test_with_more_notes_than_mpe_channels_each_still_ends_once():
    encoder, pitches = MidiEncoder(plan_routes({"": Demand(mpe=True)}).routes), range(40, 60)
    messages = encoder.encode("", [NoteEvent(0, pitch, 64) for pitch in pitches], [Bend(40, 1, 1)])
    messages += encoder.encode("", [NoteEvent(1, pitch, 0) for pitch in pitches])
    messages = [message for _, message in messages]
    sounding = {}
    for message in messages:
        if message.type == "note_on":
            assert message.channel not in (0, 9, *sounding)
            sounding[message.channel] = message.note
        elif message.type == "note_off":
            assert sounding.pop(message.channel) == message.note
    assert not sounding
    assert [m.note for m in messages if m.type == "note_on"] == list(pitches)


def test_every_metric_is_mir_evals():
    rng = np.random.default_rng(0)
    true = [Note(t, t + rng.uniform(0.1, 0.4), 40 + i % 30, 64, t) for i, t in enumerate(np.arange(0.003, 8, 0.1))]
    found = [Note(*rng.normal([n.onset + 0.02, n.offset + 0.1], [0.02, 0.03]), n.pitch, 64, 0) for n in true[5:]]
    for note in found[::6]:
        note.pitch += 12
    ours = score(true, found)
    sides = [
        (np.array([(n.onset, n.offset) for n in x]), np.array([frequency(n.pitch) for n in x])) for x in (true, found)
    ]
    for level, ratio in (("onset", None), ("offset", 0.2)):
        theirs = mir_eval.transcription.precision_recall_f1_overlap(*sides[0], *sides[1], offset_ratio=ratio)
        assert 0 < theirs[2] < 0.9
        names = ("precision", "recall", "f1", "overlap")
        assert [ours[f"{level}_{name}"] / 100 for name in names] == pytest.approx(theirs)
    times = np.arange(900) / 100
    frames = [[hertz[(spans[:, 0] <= t) & (t < spans[:, 1])] for t in times] for spans, hertz in sides]
    names = ("precision", "recall", "accuracy", "substitution_error", "miss_error", "false_alarm_error", "total_error")
    theirs = mir_eval.multipitch.metrics(times, frames[0], times, frames[1])[:7]
    assert [ours[f"frame_{name}"] / 100 for name in names] == pytest.approx(theirs)


def test_tolerance_length_and_delay():
    true = [Note(1, 2, 60, 64, 1), Note(2, 40, 62, 64, 2), Note(31, 32, 64, 64, 31)]
    found = [Note(1.08, 2, 60, 64, 1.1), Note(2, 30, 62, 64, 2.04)]
    assert score(true, found)["offset_f1"] == 50
    assert score(true, found, tolerance=0.1)["offset_f1"] == 100
    assert score(true, found, None, 0.1)["onset_f1"] == pytest.approx(80)
    mean = summarise([score(true, found, tolerance=0.1), score(true, [])])
    assert (mean["onset_f1"], mean["delay_median_ms"], mean["delay_p95_ms"]) == pytest.approx((50, 70, 97))
