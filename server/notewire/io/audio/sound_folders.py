"""Learning sounds from recordings, which their folders or their file names sort into sounds."""

import os
import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from notewire.core.errors import NotewireError
from notewire.core.templates import Templates
from notewire.engines.base import EngineConfig, Progress
from notewire.engines.sounds import likeness
from notewire.engines.sounds.hits import hits_in
from notewire.engines.sounds.names import drum_of, own_number, tidy
from notewire.engines.sounds.taught import MAX_HITS, Hit, SoundSet
from notewire.io.audio.files import AudioFile, find_audio

_TAKE = re.compile(r"([\W_]*((?<![^\W_])(take|hit|vl?|rr))?[\W_]*\d+\)?)+$", re.IGNORECASE)  # clap_v2_rr1, clap (3)
_LOWEST_KEY = 35  # a file called 36.wav is a MIDI number, and one called 4.wav a take
_SECONDS = 120.0  # of a file that are listened to


def _name_of(file: Path) -> str:
    """Empty if the file's name is only the number of a take."""
    if file.stem.isdecimal() and _LOWEST_KEY <= int(file.stem) <= 127:
        return file.stem
    return _TAKE.sub("", file.stem)


def sort_into_sounds(paths: Sequence[Path]) -> dict[str, list[Path]]:
    """Each subfolder is a sound. So is a folder with none, unless it comes alone and its files have several names."""
    sounds: dict[str, list[Path]] = defaultdict(list)
    for path in paths:
        files, own_name = find_audio([path]), Path(os.path.abspath(path)).name
        if not path.is_dir():
            sounds[_name_of(path) or Path(os.path.abspath(path)).parent.name].append(path)
            continue
        names = {_name_of(file).casefold() for file in files}
        flat = all(file.parent == path for file in files)
        if flat and (len(paths) > 1 or len(names) == 1 or "" in names):
            sounds[own_name] += files
            continue
        for file in files:
            sounds[file.relative_to(path).parts[0] if file.parent != path else _name_of(file) or own_name].append(file)
    merged: dict[str, tuple[str, list[Path]]] = {}
    for name in sorted(sounds, key=lambda name: (name.casefold(), name)):
        first, files = merged.setdefault(tidy(name).casefold(), (name, []))
        if len(name) != len(first) or name.casefold() != first.casefold():
            raise NotewireError(f'"{first}" and "{name}" would both be called "{tidy(name)}": rename one.')
        files += sounds[name]
    return dict(merged.values())


def learn_sounds(paths: Sequence[Path], engine_config: EngineConfig, progress: Progress) -> tuple[Templates, list[str]]:
    """The engine_config's sounds with these added or redone, and what the user should know of it."""
    assert engine_config.templates is not None
    files, sounds = sort_into_sounds(paths), SoundSet.of(engine_config.templates)
    remarks: list[str] = []
    counts: dict[str, int] = {}
    # Those with a number of their own go first, so that no other takes it.
    for done, name in enumerate(sorted(files, key=lambda name: own_number(name) is None)):
        sounds.place(name)
        if hits := [hit for path in files[name] for hit in _hits_of(path, engine_config, remarks)]:
            counts[sounds.place(name)[0]], sounds = len(hits), sounds.with_sound(name, hits)
            if sounds.is_kit and drum_of(name) is None:
                remarks.append(f'"{name}" is no kick, snare, hi-hat, tom or cymbal by its name, so it is a new sound.')
        else:
            remarks.append(f'Left out "{name}": it has no hit.')
        progress((done + 1) / len(files))
    if not counts:
        raise NotewireError(f"There is nothing to learn from. {remarks[0].removeprefix('Passed over: ')}")
    for sound in sorted((sound for sound in sounds.sounds if sound.taught), key=lambda sound: sound.pitch):
        remarks.append(f"{sound.pitch:3}  {sound.name}: {_tally(counts.get(sound.name))}")
    remarks += [f"warning: {sentence}" for sentence in likeness.warnings(sounds)]
    return sounds.templates(), remarks


def _tally(count: int | None) -> str:
    if count is None:
        return "as before"
    return (
        "1 hit; four would be surer"
        if count == 1
        else f"{count} hits" + f", of which {MAX_HITS} are kept" * (count > MAX_HITS)
    )


def _hits_of(path: Path, engine_config: EngineConfig, remarks: list[str]) -> list[Hit]:
    assert engine_config.weights is not None
    try:
        file = AudioFile(path)
        hits = hits_in(
            file.blocks(seconds=_SECONDS), file.rate, engine_config.weights, gain=engine_config.params["gain"]
        )
    except NotewireError as error:
        remarks.append(f"Passed over: {error}")
        return []
    if file.damage:
        remarks.append(file.damage)
    if not hits:
        remarks.append(f"Passed over: {path} has no hit that stands out from its noise.")
    return hits
