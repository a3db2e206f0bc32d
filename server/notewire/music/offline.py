"""The tempo map, the bars and the key of a whole recording, from its notes."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from notewire.core.clock import HOP
from notewire.core.notes import Note, NoteEvent
from notewire.music.beat import DRUMS_LEAD, WEIGHT_BESIDE_DRUMS
from notewire.music.beat_path import find_beats
from notewire.music.labels import Key
from notewire.music.moments import TOGETHER
from notewire.music.network import bundled_weights
from notewire.music.reader import AccentedOnset, Reader
from notewire.music.tempo_map import TempoMap

PlayerNotes = tuple[Sequence[Note], bool]  # a player's notes, and whether they are drum hits

_FEWEST_ONSETS = 6
_DELAY = 0.045  # seconds by which the notes are fed late, as a live engine would send them
_STEADY = 0.012  # seconds: if one tempo puts the beats this near to where they are (RMS), it is the only tempo
_SHORTEST_BEAT = 0.065  # seconds; a DAW takes up to about 990 beats a minute
_ON_THE_BEAT = 0.1  # beats
_METERS = {4: 1.0, 3: 0.8}  # beats in a bar, and how readily each is believed


def find_tempo_map(parts: Sequence[PlayerNotes], params: Mapping[str, Any]) -> TempoMap | None:
    """None if there are too few notes to have a beat. `params` holds `tempo_low` and `tempo_high`."""
    onsets, stresses, key = _read(parts)
    if len(onsets) < _FEWEST_ONSETS:
        return None
    times = np.array([onset.time for onset in onsets])
    beats = find_beats(onsets, _reliabilities(onsets, times), (params["tempo_low"], params["tempo_high"]))
    beats = _from_the_start(_steadied(beats, times[0], times[-1]), times[0])
    meter, pickup = _bars(np.interp(times, beats, np.arange(len(beats))), stresses)
    return TempoMap(np.diff(beats).tolist(), meter, pickup, key)


def _read(parts: Sequence[PlayerNotes]) -> tuple[list[AccentedOnset], np.ndarray, Key | None]:
    """The onsets in order of time, how much each is like the start of a bar, and the key that stood most surely."""
    steps: defaultdict[int, list[tuple[NoteEvent, int, bool]]] = defaultdict(list)
    for source, (notes, percussive) in enumerate(parts):
        for note in sorted(notes, key=lambda note: note.onset):
            for time, velocity in ((note.onset, max(int(note.velocity), 1)), (max(note.offset, note.onset), 0)):
                event = NoteEvent(time, int(note.pitch), velocity)
                steps[round((time + _DELAY) / HOP)].append((event, source, percussive))
    reader = Reader(bundled_weights())
    found: list[tuple[AccentedOnset, float]] = []
    keys: defaultdict[Key, float] = defaultdict(float)
    for step in range(max(steps, default=0) + round(TOGETHER / HOP)):
        for event, source, percussive in steps.get(step, ()):
            reader.hear([event], source, percussive)
        for onset in reader.advance(step * HOP):
            found.append((onset, onset.accent.strong * (1 if onset.percussive else 0.5 + 2 * reader.chords.change)))
            if reader.keys.key is not None:
                keys[reader.keys.key] += reader.keys.confidence
    found.sort(key=lambda pair: pair[0].time)
    key = max(keys, key=keys.__getitem__, default=None)
    return [onset for onset, _ in found], np.array([stress for _, stress in found]), key


def _reliabilities(onsets: Sequence[AccentedOnset], times: np.ndarray) -> np.ndarray:
    """Notes count for less wherever there are drums."""
    percussive = np.array([onset.percussive for onset in onsets])
    first, last = np.searchsorted(times[percussive], [times - DRUMS_LEAD, times + DRUMS_LEAD])
    return np.where(~percussive & (last > first), WEIGHT_BESIDE_DRUMS, 1.0)


def _steadied(beats: np.ndarray, first: float, last: float) -> np.ndarray:
    """Evenly spaced, if the playing from `first` to `last` was."""
    numbers = np.arange(len(beats))
    played = (beats > first - TOGETHER) & (beats < last + TOGETHER)
    if played.sum() < 2:
        return beats
    even = np.polyval(np.polyfit(numbers[played], beats[played], 1), numbers)
    return even if np.std((even - beats)[played]) < _STEADY else beats


def _from_the_start(beats: np.ndarray, first_onset: float) -> np.ndarray:
    """A MIDI file has a beat at time 0. Whole beats, as near to the first tempo as they can be, lead in from there."""
    first = max(np.searchsorted(beats, first_onset + TOGETHER) - 1, np.searchsorted(beats, _SHORTEST_BEAT))
    first = np.minimum(first, len(beats) - 2)
    count = max(round(beats[first] / (beats[first + 1] - beats[first])), 1)
    return np.concatenate([np.linspace(0, beats[first], count, endpoint=False), beats[first:]])


def _bars(positions: np.ndarray, stresses: np.ndarray) -> tuple[int, int]:
    """The meter and the pickup that put the most stress on the first beats. `positions` are the onsets', in beats."""
    beats = positions.round().astype(int)
    stresses = stresses * (np.abs(positions - beats) < _ON_THE_BEAT)
    # From the first note's beat on, so that of two equally good answers it is the one that begins a bar with it.
    options = [(meter, (int(beats[0]) + shift) % meter) for meter in _METERS for shift in range(meter)]
    return max(
        options, key=lambda bar: _METERS[bar[0]] * (bar[0] * stresses[beats % bar[0] == bar[1]].sum() - stresses.sum())
    )
