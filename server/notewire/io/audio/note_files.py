"""From recordings of isolated notes to `NoteSample`s: each name's pitch is checked against the sound."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from notewire.core.arrays import Samples
from notewire.core.errors import NotewireError
from notewire.core.notes import NoteSample, note_name
from notewire.core.params import TUNING
from notewire.io.audio.files import AudioFile, find_audio
from notewire.learn.names import named_dynamic, named_pitches
from notewire.learn.pitch import PitchEstimate, estimate_note, find_attack, loudness
from notewire.learn.splitting import Split, split

LONGEST = 8.0  # seconds kept of a note
_SEARCHED = 20.0  # seconds of a file in which its note must start
_SHORTEST = 0.1
_STEADY = range(40, 85)  # pitches that a piano tuner does not stretch
_SHIFTS = (0, 12, -12, 24, -24)
_SHIFT_WORDS = {12: "an octave above", -12: "an octave below", 24: "two octaves above", -24: "two octaves below"}


@dataclass
class Collection:
    """Notes by pitch and layer, and a sentence for everything that was corrected or left out."""

    notes: list[NoteSample] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Take:
    path: Path
    audio: Samples
    rate: int
    estimate: PitchEstimate
    named: list[int]
    alone: bool = True  # in its file


def collect_notes(
    paths: Iterable[str | Path], tuning: float = 440.0, progress: Callable[[float], None] = lambda done: None
) -> Collection:
    """Each folder is one set, which may be named whole octaves off. Raises only if no file gives a note."""
    files, result = find_audio(paths), Collection()
    sets: defaultdict[Path, list[_Take]] = defaultdict(list)
    for done, path in enumerate(files, 1):
        try:
            sets[path.parent].extend(_listen(path, tuning, result.remarks))
        except NotewireError as error:
            result.remarks.append(f"{str(error).removesuffix('.')}; left out.")
        progress(done / len(files))
    by_pitch: defaultdict[int, list[_Take]] = defaultdict(list)
    for folder, takes in sets.items():
        takes = _retuned(folder, takes, tuning, result.remarks)
        if shift := _set_shift(takes):
            result.remarks.append(f"The notes in {folder} sound {_SHIFT_WORDS[shift]} their names; corrected.")
        for take in takes:
            if (pitch := _place(take, shift, result.remarks)) is not None:
                by_pitch[pitch].append(take)
    if not by_pitch:
        raise NotewireError(" ".join(["No file gave a note to learn from.", *result.remarks[:1]]))
    for pitch, takes in sorted(by_pitch.items()):
        for layer, take in enumerate(_soft_to_loud(takes)):
            result.notes.append(NoteSample(pitch, take.audio, take.rate, layer, take.path.name))
    return result


def _listen(path: Path, tuning: float, remarks: list[str]) -> list[_Take]:
    file = AudioFile(path)
    several = split(file.blocks, file.rate, tuning, LONGEST)
    if several is not None and several.is_doubtful and named_pitches(path.stem):
        several = None
    takes = [_one_note(file, tuning)] if several is None else _several_notes(file, several, remarks)
    if file.damage:
        remarks.append(file.damage)
    return takes


def _several_notes(file: AudioFile, found: Split, remarks: list[str]) -> list[_Take]:
    if found.is_music:
        raise NotewireError(f"{file.path} holds several notes, in chords or too fast to part: try --from-playing.")
    pitches = [note.estimate.best for note in found.notes]
    names = " ".join(map(note_name, pitches))
    remarks.append(f"{file.path} holds several notes, and was split into {len(pitches)}: {names}.")
    if found.unclear:
        times = ", ".join(f"{time:.1f}" for time in found.unclear)
        remarks.append(f"In {file.path}, what sounds at {times} s is too short, or not one plain note; left out.")
    return [_Take(file.path, note.audio, file.rate, note.estimate, [], alone=False) for note in found.notes]


def _one_note(file: AudioFile, tuning: float) -> _Take:
    path = file.path
    audio = np.concatenate(list(file.blocks(seconds=_SEARCHED + LONGEST)))
    if len(audio) < _SHORTEST * file.rate:
        raise NotewireError(file.damage or f"{path} is under {_SHORTEST:g} s long.")
    if (attack := find_attack(audio, file.rate)) is None:
        raise NotewireError(f"{path} is silent.")
    audio = audio[attack : attack + round(LONGEST * file.rate)].copy()
    if len(audio) < _SHORTEST * file.rate:
        raise NotewireError(f"{path} ends within {_SHORTEST:g} s of its attack.")
    return _Take(path, audio, file.rate, estimate_note(audio, file.rate, tuning), named_pitches(path.stem))


def _set_shift(takes: list[_Take]) -> int:
    """The octave shift that most of the plainly pitched notes agree on."""
    heard = [(take.estimate.pitch, take.named) for take in takes if take.estimate.pitch is not None and take.named]
    votes = Counter(shift for pitch, named in heard for shift in _SHIFTS if pitch - shift in named)
    shift = max(_SHIFTS, key=votes.__getitem__)
    return shift if votes[shift] > len(heard) / 2 else 0


def _place(take: _Take, shift: int, remarks: list[str]) -> int | None:
    """The pitch that the name and the sound agree on. Without a name the sound decides, if it is plain."""
    heard = take.estimate.pitch
    if not take.alone:
        return heard
    allowed = [pitch + shift for pitch in take.named if take.estimate.allows(pitch + shift)]
    if allowed:
        return heard if heard in allowed else allowed[0]
    if heard is None:
        cause = "does not sound like the note in its name" if take.named else "has no pitch in its name or its sound"
        remarks.append(f"{take.path} {cause}; left out.")
    elif take.named:
        expected = note_name(take.named[0] + shift)
        remarks.append(f"{take.path} should be {expected} by its name, but sounds {note_name(heard)}; placed there.")
    else:
        remarks.append(f"{take.path} has no pitch in its name, and sounds {note_name(heard)}; placed there.")
    return heard


def _soft_to_loud(takes: list[_Take]) -> list[_Take]:
    """By the names if all give a dynamic, since many sets are normalised; otherwise by loudness."""
    dynamics = [named_dynamic(take.path.stem) for take in takes]
    ranks = [0 if None in dynamics else dynamic for dynamic in dynamics]
    order = sorted(range(len(takes)), key=lambda i: (ranks[i], loudness(takes[i].audio, takes[i].rate)))
    return [takes[i] for i in order]


def _retuned(folder: Path, takes: list[_Take], tuning: float, remarks: list[str]) -> list[_Take]:
    """A set that is not at `tuning` is heard again at its own, so that A = 415 Hz is not taken for wrong names."""
    offsets = []
    for take in takes:
        if (heard := take.estimate.pitch) is not None and heard in _STEADY:
            steps = [step for step in (0, -1, 1) if any(heard - step - named in _SHIFTS for named in take.named)]
            offsets += [step + take.estimate.detunings[heard] for step in steps[:1]]
    if len(offsets) < 3 or abs(offset := float(np.median(offsets))) < 0.2:
        return takes
    own = float(np.clip(tuning * 2 ** (offset / 12), TUNING.low, TUNING.high))
    remarks.append(
        f"The notes in {folder} are not tuned to A4 = {tuning:g} Hz: learn and play with --set tuning={own:.0f}."
    )
    return [replace(take, estimate=estimate_note(take.audio, take.rate, own)) for take in takes]
