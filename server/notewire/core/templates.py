"""Templates, and the .npz file that stores them (docs/config.md describes it)."""

from __future__ import annotations

import json
import math
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from notewire.core.arrays import Indices, Matrix
from notewire.core.errors import NotewireError
from notewire.core.folders import atomic_write
from notewire.core.notes import NoteSample

FORMAT_VERSION = 2  # adds `names`. Templates that need none are still written as 1, which every release reads.
NOISE = -1  # the pitch of a template that stands for no note
MAX_FILE_BYTES = 512 * 2**20  # unpacked
MAX_LIVE_TEMPLATES = 1024
MAX_NAME_BYTES = 32  # in UTF-8, so that the names of 32 sounds fit one OSC message


class Origin(NamedTuple):
    """A template file that holds recordings, and their checksum, which tells whether it still holds the same ones."""

    path: Path
    checksum: int


@dataclass(frozen=True)
class Templates:
    """Spectra of notes, one a row. `stages` orders a note's templates in time, `layers` from soft to loud.

    `notes` keeps the recordings that they came from, if any, so that another method can learn from them too.
    A live engine has no use for them, so they stay on disk, and `origin` says where.
    `names` says of each template which taught sound it is. Only then may there be no templates at all.
    """

    analysis: Mapping[str, Any]
    spectra: Matrix
    pitches: Indices
    stages: Indices
    layers: Indices
    source: str
    notes: tuple[NoteSample, ...] = ()
    names: tuple[str, ...] | None = None
    origin: Origin | None = None

    @property
    def keys(self) -> Indices:
        """The distinct pitches, low to high."""
        return np.unique(self.pitches[self.pitches != NOISE])

    def with_recordings(self) -> Templates:
        """With the recordings that were left on disk, if their file still has them."""
        if not self.notes and self.origin is not None:
            with suppress(NotewireError):
                if (stored := Templates.load(self.origin.path, notes=True)).origin == self.origin:
                    return replace(self, notes=stored.notes)
        return self

    def save(self, path: Path) -> None:
        arrays: dict[str, Any] = {
            "format_version": 1 if self.names is None else FORMAT_VERSION,
            "analysis": json.dumps(dict(self.analysis)),
            "spectra": self.spectra.astype(np.float32),
            "pitches": self.pitches,
            "stages": self.stages,
            "layers": self.layers,
            "source": self.source,
        }
        if self.names is not None:
            arrays["names"] = np.array(self.names, dtype=str)
        if self.notes:
            peaks = [max(float(np.abs(note.audio).max()), 1e-9) for note in self.notes]
            scaled = [note.audio * (32767 / peak) for note, peak in zip(self.notes, peaks, strict=True)]
            arrays["note_audio"] = np.concatenate(scaled).round().astype(np.int16)
            arrays["note_peaks"] = peaks
            arrays["note_index"] = [(note.pitch, note.layer, note.rate, len(note.audio)) for note in self.notes]
        if sum(np.asarray(array).nbytes for array in arrays.values()) > MAX_FILE_BYTES - 2**16:
            raise NotewireError(f"These templates are over the limit of {MAX_FILE_BYTES >> 20} MB: use fewer layers.")
        with atomic_write(path) as scratch, scratch.open("wb") as file:
            np.savez_compressed(file, **arrays)

    @classmethod
    def load(cls, path: Path, *, notes: bool = False) -> Templates:
        """Reads and checks a file. The recordings are large, so they are read only if `notes` is set."""
        try:
            with path.open("rb") as file:
                _check_size(archive := zipfile.ZipFile(file))
                file.seek(0)
                audio = archive.NameToInfo.get("note_audio.npy")
                origin = None if audio is None else Origin(path.absolute(), audio.CRC)
                return replace(_read(np.load(file, allow_pickle=False), notes), origin=origin)
        except NotewireError as error:
            raise NotewireError(f"{path} {error}") from None
        except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
            raise NotewireError(f"Cannot read the templates {path}: {error.strerror}.") from None
        except Exception:  # a damaged archive fails in zipfile, zlib, numpy or json, each in ways of its own
            raise NotewireError(f"{path} is damaged or is no template file: `notewire learn` makes one.") from None


def _check_size(archive: zipfile.ZipFile) -> None:
    """Looks at what the arrays claim to need before any is allocated."""
    total = 0
    for member in archive.infolist():
        with archive.open(member) as stream:
            first_version = np.lib.format.read_magic(stream) == (1, 0)
            header = np.lib.format.read_array_header_1_0 if first_version else np.lib.format.read_array_header_2_0
            shape, _, dtype = header(stream)
        total += abs(math.prod(shape)) * dtype.itemsize
        if total > MAX_FILE_BYTES:
            raise NotewireError(f"unpacks to more than the limit of {MAX_FILE_BYTES >> 20} MB.")


def _read(file: Mapping[str, Any], notes: bool) -> Templates:
    if not 1 <= (version := int(file["format_version"])) <= FORMAT_VERSION:
        raise NotewireError(f"has format version {version}, and this notewire reads 1 to {FORMAT_VERSION}: upgrade it.")
    spectra = np.ascontiguousarray(file["spectra"].astype(np.float32, casting="same_kind"))
    pitches, stages, layers = (file[name].astype(np.int64, casting="safe") for name in ("pitches", "stages", "layers"))
    if spectra.ndim != 2 or not pitches.shape == stages.shape == layers.shape == spectra.shape[:1]:
        raise NotewireError("does not have one pitch, stage and layer for each template.")
    if not (np.isfinite(spectra).all() and (spectra >= 0).all()):
        raise NotewireError("holds negative, infinite or NaN values.")
    names = _read_names(file["names"], len(spectra)) if version > 1 else None
    if not (((pitches >= 0).any() or names is not None) and (pitches >= NOISE).all() and (pitches <= 127).all()):
        raise NotewireError("must hold MIDI pitches from 0 to 127, and at least one.")
    if (stages < 0).any() or (layers < 0).any():
        raise NotewireError("holds a negative stage or layer.")
    recordings = _read_notes(file) if notes and "note_index" in file else ()
    analysis = dict(json.loads(str(file["analysis"])))
    return Templates(analysis, spectra, pitches, stages, layers, str(file["source"]), recordings, names)


def _read_names(names: np.ndarray, count: int) -> tuple[str, ...]:
    if names.dtype.kind != "U" or names.shape != (count,):
        raise NotewireError("does not have one name for each template.")
    if not all(name.isprintable() and len(name.encode()) <= MAX_NAME_BYTES for name in set(names.tolist())):
        raise NotewireError(f"holds a name that is not plain text of up to {MAX_NAME_BYTES} bytes.")
    return tuple(names.tolist())


def _read_notes(file: Mapping[str, Any]) -> tuple[NoteSample, ...]:
    index, audio, peaks = file["note_index"].tolist(), file["note_audio"], file["note_peaks"]
    sound = all(0 <= pitch <= 127 and 4000 <= rate <= 768000 and length > 0 for pitch, _, rate, length in index)
    if not sound or sum(row[3] for row in index) != len(audio) or not np.isfinite(peaks).all():
        raise NotewireError("holds recordings that do not match their index.")
    pieces = np.split(audio, np.cumsum([row[3] for row in index])[:-1])
    return tuple(
        NoteSample(pitch, piece.astype(np.float32) * np.float32(peak / 32767), rate, layer)
        for (pitch, layer, rate, _), piece, peak in zip(index, pieces, peaks, strict=True)
    )
