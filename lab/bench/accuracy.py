"""The figures of docs/accuracy.md.

RENDERED is the folder that `python -m lab render` wrote. The parts are targets, dial, controls, errors, keys, taught,
interference, rooms and inputs. `dial` needs Basic Pitch (see basic_pitch.py), and draws docs/images/accuracy.png.
"""

import io
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated

import numpy as np
import soundfile
import typer
from scipy.signal import resample_poly

from lab.bench.basic_pitch import basic_pitch
from lab.bench.render import RATE
from lab.harness import measuring
from lab.harness.measuring import (
    READ,
    SECONDS,
    against_labels,
    changed,
    chosen,
    header,
    measure,
    recordings,
    row,
    transcribe,
)
from lab.synth.empty_room import NOISES
from lab.synth.material import MEASURING_PIANO, Material, Role
from lab.synth.sampler import Sampler, recorded_notes
from lab.synth.scores.keyboard import playable
from lab.synth.soundfonts import soundfont_notes
from notewire.core.arrays import Samples
from notewire.core.notes import Note, note_name
from notewire.dsp.spectrum import bands
from notewire.engines.base import EngineConfig
from notewire.io.audio.files import read_audio
from notewire.io.labels.metrics import score, summarise
from notewire.io.labels.read import read_notes
from notewire.learn import learn_templates
from notewire.presets import load_preset

PLOT = Path(__file__).parents[2] / "docs" / "images" / "accuracy.png"
_LATENCIES = (15, 20, 25, 35, 45, 65, 90)  # ms
_STEEL_PAN = 114  # in General MIDI, from 0
_COLUMNS = ("onset_precision", "onset_recall", "onset_f1", "offset_f1", "frame_f1")
_TITLES = ("onset P", "R", "F1", "onset+offset F1", "frame F1")


@dataclass
class Bench:
    data: Path
    rendered: Path

    def __post_init__(self) -> None:
        self.piano = load_preset()
        self.close, self.room = self.data / "disklavier-close", self.data / "disklavier-room"

    @cached_property
    def calibrated(self) -> EngineConfig:
        return measuring.calibrated(self.piano, self.rendered.with_name(self.rendered.name + "-notes"))

    def three(self, **changes: object) -> list[dict]:
        """Close, room, and rendered with calibration."""
        cases = ((self.piano, self.close), (self.piano, self.room), (self.calibrated, self.rendered))
        return [measure(changed(config, **changes), folder) for config, folder in cases]


def targets(bench: Bench) -> None:
    header("recordings", *_TITLES, "delay, median", "95%", "100 × velocity r")
    cases = {
        "disklavier-close": (bench.piano, bench.close),
        "disklavier-room": (bench.piano, bench.room),
        "maestro": (bench.piano, bench.data / "maestro"),
        "rendered": (bench.piano, bench.rendered),
        "rendered, calibrated": (bench.calibrated, bench.rendered),
        "guitar": (load_preset("guitar"), bench.data / "guitar"),
    }
    for name, (config, folder) in cases.items():
        found = measure(config, folder, pedal=True)
        velocity = found["velocity_r"] and 100 * found["velocity_r"]
        row(name, [*(found[column] for column in (*_COLUMNS, "delay_median_ms", "delay_p95_ms")), velocity])


def dial(bench: Bench) -> None:
    from matplotlib.figure import Figure

    header("method", "delay, median", "95%", "close", "room", "rendered, calibrated")
    paper = load_preset("dessein2010")
    own = measuring.calibrated(paper, bench.rendered.with_name(bench.rendered.name + "-notes-mf"))
    folders = (bench.close, bench.room, bench.rendered)
    sweeps = {
        "piano": {f"latency={ms}": bench.three(latency=ms) for ms in _LATENCIES},
        "dessein2010": {
            f"min_duration={ms}": [
                measure(changed(config, min_duration=ms), at)
                for config, at in zip((paper, paper, own), folders, strict=True)
            ]
            for ms in (0, 20, 50, 80)
        },
    }
    figure = Figure(figsize=(10, 3.6), layout="constrained")
    panels = figure.subplots(1, 3, sharey=True)
    for preset, sweep in sweeps.items():
        points = [[r[2]["delay_median_ms"], r[2]["delay_p95_ms"], *(x["onset_f1"] for x in r)] for r in sweep.values()]
        for setting, point in zip(sweep, points, strict=True):
            row(f"`{preset}`, `{setting}`", point)
        for panel, scores in zip(panels, np.transpose(points)[2:], strict=True):
            panel.plot(np.transpose(points)[0], scores, "o-", label=f"notewire {preset}")
    header("maestro", "delay, median", "95%", "onset F1")
    for ms in _LATENCIES:
        found = measure(changed(bench.piano, latency=ms), bench.data / "maestro")
        row(f"`latency={ms}`", [found[column] for column in ("delay_median_ms", "delay_p95_ms", "onset_f1")])
    header("Basic Pitch on", *_TITLES)
    for panel, folder in zip((*panels, None), (*folders, bench.data / "guitar"), strict=True):
        found = summarise([against_labels(path, basic_pitch(path), pedal=True) for path in recordings(folder)])
        row(folder.name, [found[column] for column in _COLUMNS])
        if panel is not None:
            panel.axhline(found["onset_f1"], color="0.3", linestyle="--", label="Basic Pitch, whole file")
    for panel, title in zip(panels, ("Disklavier, close", "Disklavier, room", "Rendered, calibrated"), strict=True):
        panel.set(title=title, xlabel="median delay, ms", xlim=(0, 115), ylim=(20, 100))
        panel.grid(alpha=0.3)
    panels[0].set_ylabel("onset F1")
    panels[2].legend(loc="lower right")
    figure.savefig(PLOT, dpi=100)


def controls(bench: Bench) -> None:
    header("setting", "close", "room", "rendered, calibrated")
    settings = {"beta": (0, 1, 2), "threshold": (0.2, 0.8), "solver": ("hellinger", "asna")}
    for name, value in ((name, value) for name, values in settings.items() for value in values):
        row(f"`{name}={value}`", [found["onset_f1"] for found in bench.three(**{name: value})])


def errors(bench: Bench) -> None:
    kinds: dict[str, Callable[[Note, list[Note]], bool]] = {
        "all": lambda note, _: True,
        "below C3": lambda note, _: note.pitch < 48,
        "from C6 up": lambda note, _: note.pitch >= 84,
        "velocity under 45": lambda note, _: note.velocity < 45,
        "struck with the octave below": lambda note, notes: any(
            other.pitch == note.pitch - 12 and abs(other.onset - note.onset) < 0.04 for other in notes
        ),
        "struck again while sounding": lambda note, notes: any(
            other.pitch == note.pitch and other.onset < note.onset < other.offset + 0.02 for other in notes
        ),
    }
    header("% found", *kinds)
    for config, folder in ((bench.piano, bench.close), (bench.piano, bench.room), (bench.calibrated, bench.rendered)):
        counts = np.zeros((2, len(kinds)))
        for path in recordings(folder):
            truth = [note for note in read_notes(path.with_suffix(".csv")) if note.onset < SECONDS]
            found = [true for true, _ in against_labels(path, transcribe(config, *read_audio(path, READ))).pairs]
            counts += [[sum(kind(n, truth) for n in notes) for kind in kinds.values()] for notes in (found, truth)]
        row(folder.name, 100 * counts[0] / counts[1], 0)


def keys(bench: Bench) -> None:
    """Each is held for a second, in a fresh engine."""
    sampler = Sampler(recorded_notes(bench.data, MEASURING_PIANO), RATE)

    def wrong(config: EngineConfig, chord: list[int], velocity: int) -> bool:
        audio = sampler.render([Note(0.4, 1.4, pitch, velocity, 0) for pitch in chord], 2)
        return sorted(note.pitch for note in transcribe(config, audio, RATE)) != chord

    header("templates, velocity", "lone keys right, of 88", "octaves right, of 76", "lone keys wrong")
    for name, config in (("bundled", bench.piano), ("calibrated", bench.calibrated)):
        for velocity in (40, 80, 115):
            lone = [note_name(key) for key in range(21, 109) if wrong(config, [key], velocity)]
            octaves = sum(not wrong(config, [key, key + 12], velocity) for key in range(21, 97))
            row(f"{name}, {velocity}", [88 - len(lone), octaves, " ".join(lone)], 0)


def within(notes: list[Note], low: int, high: int) -> list[Note]:
    """The first SECONDS of a piece, with each note moved by octaves into an instrument's range."""
    inside = [
        replace(n, pitch=min(range(low + (n.pitch - low) % 12, high + 1, 12), key=lambda p: abs(p - n.pitch)))
        for n in notes
    ]
    return playable(inside, SECONDS, low, high)


def played(configs: list[EngineConfig], sampler: Sampler, pieces: list[list[Note]]) -> list[dict]:
    takes = [(notes, sampler.render(notes, READ)) for notes in pieces]
    return [summarise([score(notes, transcribe(one, audio, RATE)) for notes, audio in takes]) for one in configs]


def performances(rendered: Path) -> list[list[Note]]:
    return [read_notes(path.with_suffix(".csv")) for path in recordings(rendered)]


def taught(bench: Bench) -> None:
    """The performances on instruments that are not trained on, each taught from its loudest stroke of every key."""
    instruments = {name: recorded_notes(bench.data, name) for name in ("marimba", "pianet")}
    instruments["steel pan"] = soundfont_notes(_STEEL_PAN, range(52, 89), seconds=3)
    header("onset F1", "bundled templates", "taught")
    for name, notes in instruments.items():
        strokes = {note.pitch: note for note in sorted(notes, key=lambda note: note.layer)}
        own = replace(bench.piano, templates=learn_templates(list(strokes.values()), bench.piano, source=name))
        pieces = [within(piece, min(strokes), max(strokes)) for piece in performances(bench.rendered)]
        row(name, [found["onset_f1"] for found in played([bench.piano, own], Sampler(notes, RATE), pieces)])


def interference(bench: Bench) -> None:
    """Speakers and noises that are kept for measuring. Each recording meets a fresh engine."""
    material = Material(bench.data, role=Role.MEASURING)
    sounds = {"speech": material.speech()} | {kind: material.noises(f"noises/{kind}") for kind in ("everyday", "stage")}
    header("notes a minute from", *sounds)
    for config in map(load_preset, ("piano", "guitar", "strings", "winds", "bass")):
        counts = [sum(len(transcribe(config, take, bands.RATE)) for take in takes) for takes in sounds.values()]
        row(f"`{config.preset}`", np.divide(counts, [sum(map(len, x)) / bands.RATE / 60 for x in sounds.values()]), 0)


def rooms(bench: Bench) -> None:
    """A minute of each, at −60 and at −30 dBFS."""
    header("notes from", *NOISES)
    time = np.arange(60 * RATE) / RATE
    sounds = [noise(np.random.default_rng(1), time).astype(np.float32) for noise in NOISES.values()]
    for config in map(load_preset, ("piano", "guitar", "strings", "winds", "bass")):
        counts = [sum(len(transcribe(config, sound * level, RATE)) for level in (0.001, 0.03)) for sound in sounds]
        row(f"`{config.preset}`", counts, 0)


def _mp3(audio: Samples, rate: int) -> tuple[Samples, int]:
    soundfile.write(file := io.BytesIO(), audio, rate, format="MP3")
    file.seek(0)
    return soundfile.read(file, dtype="float32")


def inputs(bench: Bench) -> None:
    def at(new: int) -> Callable[[Samples, int], tuple[Samples, int]]:
        return lambda audio, rate: (resample_poly(audio, new, rate), new)

    def hum(audio: Samples, rate: int) -> tuple[Samples, int]:
        mains = NOISES["50 Hz hum"](np.random.default_rng(0), np.arange(len(audio)) / rate)
        return audio + 0.1 * audio.std() * mains, rate

    changes = {
        "22.05 kHz": at(22050),
        "44.1 kHz": at(44100),
        "96 kHz": at(96000),
        "20 dB quieter, 16 bits": lambda audio, rate: (np.round(audio * 3276.7) / 32767, rate),
        "DC offset": lambda audio, rate: (audio + 0.1, rate),
        "hum at −20 dB": hum,
        "MP3": _mp3,
    }
    header("F1 against the clean result", *changes)
    for folder in (bench.close, bench.room):
        scores = []
        for take in (read_audio(path, READ) for path in recordings(folder)):
            clean = transcribe(bench.piano, *take)
            scores.append([score(clean, transcribe(bench.piano, *f(*take)))["onset_f1"] for f in changes.values()])
        row(folder.name, np.mean(scores, axis=0))


def main(data: Path, rendered: Path, parts: Annotated[list[str] | None, typer.Argument()] = None) -> None:
    every = (targets, dial, controls, errors, keys, taught, interference, rooms, inputs)
    known, bench = {part.__name__: part for part in every}, Bench(data, rendered)
    for name in chosen(parts, known):
        known[name](bench)
