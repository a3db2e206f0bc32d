"""`transcribe --analyse`: a folder with each note's pitch and loudness curves, vibrato and sound."""

import csv
import re
from collections.abc import Iterable, Sequence
from itertools import product
from pathlib import Path

import numpy as np
import soundfile

from notewire.core.errors import NotewireError
from notewire.core.folders import atomic_write
from notewire.core.notes import FORTISSIMO, Note, note_name
from notewire.dsp.pitch.separation import CURVE_STEP, SeparatedNote, separate
from notewire.dsp.pitch.vibrato import measure_vibrato
from notewire.io.audio.files import AudioFile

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


def write_analysis(
    folder: Path,
    audio_path: Path,
    notes: Sequence[Note],
    tuning: float = 440.0,
    channel: int | None = None,
    inputs: Sequence[int] = (),
) -> None:
    """Writes notes.csv, and for each note a CSV of its curves and a WAV of its sound, such as 0012-Fs5.wav.

    The files of an earlier analysis in `folder` are removed once the new ones are whole.
    """
    file, rows, index = AudioFile(audio_path, channel, inputs), [], folder / "notes.csv"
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


def _write_note(stem: Path, part: SeparatedNote, rate: int) -> list[str]:
    """Returns its row of notes.csv."""
    note, first = part.note, max(part.first, 0)
    times, pitches, loudness = np.array(part.curve or [(note.onset, note.pitch, 0)]).T
    decibels = 20 * np.log10(np.maximum(loudness * FORTISSIMO, 1e-6))
    points = ((f"{t:.3f}", f"{p:.3f}", f"{level:.1f}") for t, p, level in zip(times, pitches, decibels, strict=True))
    _write_table(stem.with_suffix(".csv"), ("time", "pitch", "dbfs"), points)
    with stem.with_suffix(".wav").open("wb") as out:
        soundfile.write(out, part.sound[first - part.first :], rate, "FLOAT", format="WAV")
    vibrato = measure_vibrato(pitches, CURVE_STEP)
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
