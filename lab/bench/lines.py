"""Measures the presets for one line on real takes, beside sigmund~ in Pure Data, which must be installed."""

import subprocess
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import soundfile

from lab.harness.measuring import READ, changed, header, recordings, row, transcribe
from lab.synth.material import Material, Role, read_sound
from lab.synth.noise import record
from lab.synth.rooms import Room
from lab.synth.scores.lines import as_played
from lab.train.tracker import strings, winds
from lab.train.tracker.clips import SECONDS
from lab.train.voice.scoring import NoteScores, note_scores
from notewire.core.notes import Note
from notewire.dsp.spectrum.bands import RATE
from notewire.io.audio.files import read_audio
from notewire.io.labels.read import read_notes
from notewire.presets import load_preset

_CASES = (  # the folder, the preset, and the latencies to try besides its own
    ("voice-untrained", "voice", ()),
    ("voice", "voice", ()),
    ("flute", "winds", (30,)),
    ("wind-melody", "winds", ()),
)
_EVERY_SOLO = 4  # of the jazz solos, for the saxophone
_PD_RATE = 44100
_LAGS = np.arange(0, 0.2, 0.005)  # seconds by which sigmund~'s notes may be dated back
_LENGTH = 0.1  # seconds given to each of its notes, since it sends no ends
_PATCH = """#N canvas 0 0 400 400 10;
#X obj 0 0 loadbang;
#X obj 0 0 t b b b;
#X msg 0 0 read -resize take.wav take \\; pd dsp 1;
#X obj 0 0 soundfiler;
#X obj 0 0 tabplay~ take;
#X obj 0 0 sigmund~ -npts 2048 -hop 128 notes;
#X obj 0 0 t b f;
#X obj 0 0 timer;
#X obj 0 0 pack f f;
#X obj 0 0 print note;
#X msg 0 0 \\; pd quit;
#X obj 0 0 table take;
""" + "".join(
    f"#X connect {cord};\n"
    for cord in (
        *("0 0 1 0", "1 2 2 0", "2 0 3 0", "1 1 7 0", "1 0 4 0", "4 1 10 0"),  # load, start the clock, play and quit
        *("4 0 5 0", "5 0 6 0", "6 1 8 1", "6 0 7 1", "7 0 8 0", "8 0 9 0"),  # print each note after its time
    )
)


def sigmund(path: Path) -> list[Note]:
    """Each note begins when it was sent, and has the nearest key."""
    with tempfile.TemporaryDirectory() as folder:
        soundfile.write(Path(folder, "take.wav"), read_sound(path, _PD_RATE, READ), _PD_RATE, "FLOAT")
        Path(folder, "listen.pd").write_text(_PATCH, encoding="utf-8")
        command = ["pd", "-batch", "-noprefs", "-nosound", "-nomidi", "-stderr", "-r", str(_PD_RATE), "listen.pd"]
        printed = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True, timeout=120).stderr
    rows = [map(float, line.split()[1:]) for line in printed.splitlines() if line.startswith("note:")]
    return [Note(ms / 1000, ms / 1000 + _LENGTH, round(pitch), 64, ms / 1000) for ms, pitch in rows]


def _at_its_best_lag(truths: Sequence[np.ndarray], found: Sequence[Sequence[Note]]) -> NoteScores:
    dated = ([[replace(n, onset=max(n.onset - lag, 0)) for n in notes] for notes in found] for lag in _LAGS)
    return max(note_scores(truths, notes) for notes in dated)


def truth_of(path: Path) -> np.ndarray:
    """Rows of onset, offset and pitch, which is unrounded where the labels have that."""
    exact = path.with_suffix(".exact.csv")
    return np.loadtxt(exact if exact.exists() else path.with_suffix(".csv"), delimiter=",", skiprows=1)[:, :3]


def saxophone(data: Path) -> NoteScores:
    """No real take has labels, so single notes of a tenor that is not trained on play guitarists' jazz solos."""
    rng, rooms = np.random.default_rng(0), Material(data, role=Role.MEASURING).rooms()
    tenor = strings.recorded(Material(data, role=Role.VALIDATION), winds.SAXOPHONE)[0]
    truths, found = [], []
    for path in sorted((data / "songs/guitarset").glob("*Jazz*_solo.csv"))[::_EVERY_SOLO]:
        line = as_played(rng, (note for note in read_notes(path) if note.offset < SECONDS), winds.SAXOPHONE.compass)
        audio, notes = winds.solo(rng, winds.SAXOPHONE, tenor, line)
        truths.append(np.array([(note.onset, note.offset, note.pitch) for note in notes if note.velocity]))
        found.append(transcribe(load_preset("winds"), record(rng, Room(rng, 1, rooms).hear(audio))[0], RATE))
    return note_scores(truths, found)


def main(data: Path, peer: bool = True) -> None:
    header("recordings", "method", "onset F1", "with offsets", "at any pitch", "median delay, ms", "95%")
    for folder, preset, latencies in _CASES:
        paths, config = recordings(data / folder), load_preset(preset)
        truths = list(map(truth_of, paths))
        configs = {f"`{preset}`": config} | {f"`latency={ms}`": changed(config, latency=ms) for ms in latencies}
        for name, one in configs.items():
            row(folder, [name, *note_scores(truths, [transcribe(one, *read_audio(path, READ)) for path in paths])])
        if peer:
            onsets, _, *rest = _at_its_best_lag(truths, list(map(sigmund, paths)))
            row(folder, ["sigmund~", onsets, None, *rest])
    row("a sampled saxophone", ["`winds`", *saxophone(data)])
