"""The two preliminary tests of Lin et al. 2014 (sections 5.1 and 5.2), on several modelled violins."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.signal import istft, stft

from lab.harness.measuring import header, row, transcribe
from lab.synth.pitched.gestures import CONTROL, Gesture
from lab.synth.pitched.sustained import Modelled
from lab.synth.rooms import Room
from notewire.core.arrays import Matrix, Samples
from notewire.core.notes import Note, note_name
from notewire.dsp.spectrum.bands import RATE
from notewire.engines.base import EngineConfig
from notewire.io.labels.note_report import separate

_VIOLINS = 8
_SECONDS = 6.4
_KEYS = range(65, 84)  # of the fixed templates
_STFT = {"window": "hamming", "nperseg": 1024, "noverlap": 1024 - 160}


@dataclass(frozen=True)
class Bowing:
    onset: float
    length: float
    pitch: int
    glide: float = 0.0  # semitones
    depth: float = 0.0  # semitones of vibrato at 6 Hz

    def pitch_at(self, times: np.ndarray) -> np.ndarray:
        age = np.clip(times - self.onset, 0, self.length)
        return self.pitch + self.glide * age / self.length + self.depth * np.sin(2 * np.pi * 6 * age)

    def sound(self, violin: int) -> Samples:
        age, out = np.arange(0, self.length + 0.03, 1 / CONTROL), np.zeros(round(_SECONDS * RATE), np.float32)
        gain = 0.5 * np.minimum(age / 0.03, (self.length + 0.02 - age) / 0.04).clip(0, 1)
        gesture = Gesture(self.onset, self.pitch_at(self.onset + age), gain, 0 * age, attacked=True, labels=[])
        timbre = Modelled(np.random.default_rng([2014, violin]), "bowed", 55)
        timbre.render(np.random.default_rng([violin, self.pitch]), [gesture], out)
        return out


_TESTS = {
    "glide": [Bowing(0.2, 5.8, 72, glide=9)],
    "melody": [Bowing(0.2 + 0.7 * i, 0.7, pitch, depth=0.5) for i, pitch in enumerate([76, 74, 72, 71, 69, 67])]
    + [Bowing(4.4, 1.4, pitch, depth=0.5) for pitch in (69, 71)],
}


def _match(stroke: Bowing, notes: Sequence[Note]) -> Note | None:
    return next((note for note in notes if note.pitch == stroke.pitch and abs(note.onset - stroke.onset) < 0.1), None)


def _sdr(true: Samples, found: np.ndarray) -> float:
    """In dB, with no filter allowed: a note that was missed scores 0."""
    return float(20 * np.log10(np.linalg.norm(true) / np.linalg.norm(true - found[: len(true)])))


def _followed(strokes: Sequence[Bowing], audio: Samples, notes: Sequence[Note]) -> list[np.ndarray]:
    sounds = np.zeros((len(notes) + 1, len(audio) + RATE))
    for part in separate([audio], RATE, notes):
        sounds[part.index, max(part.first, 0) : part.first + len(part.sound)] = part.sound[max(-part.first, 0) :]
    return [sounds[notes.index(note) if (note := _match(stroke, notes)) else -1] for stroke in strokes]


def _fixed_templates(violin: int) -> Matrix:
    """One for each semitone, from a steady note on the very violin that plays the tests."""
    return np.array([np.abs(stft(Bowing(0, 0.4, key).sound(violin)[: RATE // 2], **_STFT)[2]).mean(1) for key in _KEYS])


def _fixed(strokes: Sequence[Bowing], audio: Samples, templates: Matrix) -> list[np.ndarray]:
    """Kullback-Leibler NMF and Wiener gains. Each note gets its key's share between its true onset and offset."""
    _, times, transform = stft(audio, RATE, **_STFT)
    spectra, h = np.abs(transform).T, np.ones((len(times), len(templates)), np.float32)
    for _ in range(40):
        h *= (spectra / (h @ templates + 1e-12)) @ templates.T / templates.sum(axis=1)
    sounds = []
    for stroke in strokes:
        key, during = (
            _KEYS.index(stroke.pitch),
            np.abs(times - stroke.onset - stroke.length / 2) < stroke.length / 2 + 0.03,
        )
        gains = np.outer(h[:, key] * during, templates[key]) ** 2 / (h**2 @ templates**2 + 1e-30)
        sounds.append(istft(transform * gains.T, **_STFT)[1])
    return sounds


def _pitch_row(config: EngineConfig, strokes: Sequence[Bowing], takes: Sequence[Samples]) -> str:
    right, cents = 0, []
    for audio in takes:
        notes = transcribe(config, audio, RATE)
        pairs = [(stroke, note) for stroke in strokes if (note := _match(stroke, notes))]
        right += len(pairs) == len(notes) == len(strokes)
        for stroke, note in pairs:
            times, bends, _ = np.array(note.curve).T
            cents += list(100 * np.abs(note.pitch + bends - stroke.pitch_at(times)))
    return f"{right} of {len(takes)} | {np.median(cents):.1f}"


def report_paper_tests(configs: Sequence[EngineConfig]) -> None:
    stems = {
        name: [[s.sound(violin) for s in strokes] for violin in range(_VIOLINS)] for name, strokes in _TESTS.items()
    }
    rooms = [Room(np.random.default_rng([2014, violin])) for violin in range(_VIOLINS)]
    header("preset", "test", "exactly its notes", "cents", "in rooms: exactly its notes", "cents")
    for config in configs:
        for name, strokes in _TESTS.items():
            dry = [np.sum(sounds, axis=0) for sounds in stems[name]]
            wet = [room.hear(audio) for room, audio in zip(rooms, dry, strict=True)]
            row(config.preset, [name, *(_pitch_row(config, strokes, takes) for takes in (dry, wet))])

    ratios = []  # for each violin: a row for each method, a column for each note
    for violin in range(_VIOLINS):
        templates, columns = _fixed_templates(violin), []
        for name, strokes in _TESTS.items():
            audio = np.sum(stems[name][violin], axis=0)
            methods = [_followed(strokes, audio, transcribe(config, audio, RATE)) for config in configs]
            methods.append(_fixed(strokes, audio, templates))
            columns.append([list(map(_sdr, stems[name][violin], sounds)) for sounds in methods])
        ratios.append(np.hstack(columns))
    names = ["glide", *(note_name(stroke.pitch) for stroke in _TESTS["melody"])]
    header("SDR, dB", *names)
    for name, means in zip([*(one.preset for one in configs), "fixed templates"], np.mean(ratios, axis=0), strict=True):
        row(name, means)
