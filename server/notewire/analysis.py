"""The note analysis of Lin et al. 2014, section 5.5: each note's pitch and loudness curves, vibrato and sound.

It has the whole recording, so its windows are centred and its curves have no delay. The recording is streamed, and only
the notes now sounding are held in memory.
"""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path

import numpy as np
import soundfile
from scipy.fft import irfft, next_fast_len

from notewire.arrays import Samples
from notewire.audio.files import AudioFile
from notewire.engines.follower import Follower, Voice
from notewire.errors import NotewireError
from notewire.folders import atomic_write
from notewire.notes import FORTISSIMO, Note, note_name
from notewire.vibrato import measure_vibrato

HOP = 0.005  # seconds between the points of a curve
_WINDOW = 0.064  # seconds
_MARGIN = 0.03  # seconds of sound kept before a note's onset and after its offset
_LEASH = 1.0  # semitones from where the engine heard a note: a voice any further has been drawn to another
_COLUMNS = (
    "note",
    "onset",
    "offset",
    "pitch",
    "median_pitch",
    "peak_dbfs",
    "vibrato_hz",
    "vibrato_cents",
    "audio_start",
)
_LISTED = re.compile(r"^(\d{4,}-[A-G]s?-?\d),", re.MULTILINE)  # a note's name, in notes.csv


@dataclass
class Part:
    """One note's share of a recording. `sound` begins at sample `first`; `curve` is (time, pitch, loudness)."""

    index: int
    note: Note
    first: int
    sound: Samples
    curve: list[tuple[float, float, float]] = field(default_factory=list)


def _frames(blocks: Iterable[Samples], length: int, hop: int) -> Iterator[tuple[int, Samples]]:
    """(first sample, frame), from the first frame that touches the recording to the last."""
    first, pending = hop - length, np.zeros(length - hop, np.float32)
    for block in (piece for pieces in (blocks, [np.zeros(length, np.float32)]) for piece in pieces):
        pending = np.concatenate([pending, block])
        while len(pending) >= length:
            yield first, pending[:length]
            first, pending = first + hop, pending[hop:]


def _most_at_once(notes: Sequence[Note], margin: float) -> int:
    changes = sorted(change for note in notes for change in ((note.onset - margin, 1), (note.offset + margin, -1)))
    return int(np.cumsum([0, *(step for _, step in changes)]).max())


def _course(note: Note) -> np.ndarray:
    """Times, and the pitches that the engine heard then."""
    return np.array([(time, note.pitch + bend) for time, bend, _ in note.curve] or [(note.onset, note.pitch)]).T


def separate(blocks: Iterable[Samples], rate: int, notes: Sequence[Note], tuning: float = 440.0) -> Iterator[Part]:
    """Each note as it ends. Every bin of the spectrum is shared among the notes and the guard by their templates."""
    length, hop = 2 * next_fast_len(round(_WINDOW * rate / 2), real=True), round(HOP * rate)
    follower = Follower(rate, length, capacity=_most_at_once(notes, _MARGIN + 2 * HOP), tuning=tuning)
    synthesis = np.hanning(length) * hop / (np.hanning(length) @ follower.window)
    waiting = sorted(enumerate(notes), key=lambda entry: -entry[1].onset)
    parts: dict[Voice, tuple[Part, np.ndarray]] = {}
    for first, frame in _frames(blocks, length, hop):
        time = (first + length / 2) / rate
        for voice in [voice for voice, (part, _) in parts.items() if time > part.note.offset + _MARGIN]:
            follower.remove(voice)
            yield parts.pop(voice)[0]
        while waiting and time >= waiting[-1][1].onset - _MARGIN:
            index, note = waiting.pop()
            sound = np.zeros(max(round((note.offset + _MARGIN - time) * rate), 0) + length + hop, np.float32)
            parts[follower.add(note.pitch, from_guard=False)] = Part(index, note, first, sound), _course(note)
        if not parts:
            continue
        for voice, (part, course) in parts.items():
            heard = float(np.interp(time, *course))
            if abs(voice.pitch - heard) > _LEASH or time < part.note.onset:
                follower.steer(voice, heard)
        transform = follower.step(frame)
        pieces = irfft(follower.shares() * transform, length) * synthesis
        for (voice, (part, _)), piece in zip(parts.items(), pieces, strict=True):
            part.sound[first - part.first :][:length] += piece
            if part.note.onset <= time <= max(part.note.offset, part.note.onset + HOP):
                part.curve.append((time, follower.pitch_at(voice, frame), voice.loudness))
    yield from (part for part, _ in parts.values())


def write_analysis(
    folder: Path, audio_path: Path, notes: Sequence[Note], tuning: float = 440.0, channel: int | None = None
) -> None:
    """Writes notes.csv, and for each note a CSV of its curves and a WAV of its sound, such as 0012-Fs5.wav.

    The files of an earlier analysis in `folder` are removed once the new ones are whole.
    """
    file, rows, index = AudioFile(audio_path, channel), [], folder / "notes.csv"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        stale = set(_LISTED.findall(index.read_text("utf-8", "replace")) if index.is_file() else ())
        for part in separate(file.blocks(), file.rate, notes, tuning):
            name = f"{part.index + 1:04d}-{note_name(part.note.pitch).replace('#', 's')}"
            rows.append((part.index, _write_note(folder / name, part, file.rate)))
            stale.discard(name)
        _write_table(index, _COLUMNS, [row for _, row in sorted(rows)])
        for name, suffix in product(stale, (".csv", ".wav")):
            (folder / name).with_suffix(suffix).unlink(missing_ok=True)
    except (OSError, soundfile.SoundFileError) as error:
        raise NotewireError(f"Cannot write the analysis in {folder}: {getattr(error, 'strerror', error)}.") from None


def _write_note(stem: Path, part: Part, rate: int) -> list[str]:
    """Returns its row of notes.csv."""
    note, first = part.note, max(part.first, 0)
    times, pitches, loudness = np.array(part.curve or [(note.onset, note.pitch, 0)]).T
    decibels = 20 * np.log10(np.maximum(loudness * FORTISSIMO, 1e-6))
    points = ((f"{t:.3f}", f"{p:.3f}", f"{level:.1f}") for t, p, level in zip(times, pitches, decibels, strict=True))
    _write_table(stem.with_suffix(".csv"), ("time", "pitch", "dbfs"), points)
    with stem.with_suffix(".wav").open("wb") as out:
        soundfile.write(out, part.sound[first - part.first :], rate, "FLOAT", format="WAV")
    vibrato = measure_vibrato(pitches, HOP)
    return [
        stem.name,
        *(f"{note.onset:.3f}", f"{note.offset:.3f}", str(note.pitch), f"{np.median(pitches):.3f}"),
        f"{decibels.max():.1f}",
        *((f"{vibrato.rate:.2f}", f"{100 * vibrato.depth:.1f}") if vibrato else ("", "")),
        f"{first / rate:.6f}",
    ]


def _write_table(path: Path, columns: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    with atomic_write(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as out:
        csv.writer(out, lineterminator="\n").writerows([columns, *rows])
