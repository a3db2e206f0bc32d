"""The tempo map, the bars and the key of a whole recording, from its notes."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from notewire.core.clock import HOP
from notewire.core.notes import Note, NoteEvent
from notewire.music.bar import STARTS_ON_FIRST, meter_priors
from notewire.music.beat import DRUMS_LEAD, WEIGHT_BESIDE_DRUMS
from notewire.music.beat_path import find_beats
from notewire.music.beat_roles import evidence, roles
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
_TELLING_BEATS = 24  # a longer piece only repeats itself, and its beats count as no more than so many


def find_tempo_map(parts: Sequence[PlayerNotes], params: Mapping[str, Any]) -> TempoMap | None:
    """None if there are too few notes to have a beat. `params` are `MUSIC_PARAMS`."""
    onsets, key = _read(parts)
    if len(onsets) < _FEWEST_ONSETS:
        return None
    times = np.array([onset.time for onset in onsets])
    beats = find_beats(onsets, _reliabilities(onsets, times), (params["tempo_low"], params["tempo_high"]))
    beats = _from_the_start(_steadied(beats, times[0], times[-1]), times[0])
    meter, pickup = _bars(onsets, beats, params["meter"])
    return TempoMap(np.diff(beats).tolist(), meter, pickup, key)


def _read(parts: Sequence[PlayerNotes]) -> tuple[list[AccentedOnset], Key | None]:
    """The onsets in order of time, and the key that stood most surely."""
    steps: defaultdict[int, list[tuple[NoteEvent, int, bool]]] = defaultdict(list)
    for source, (notes, percussive) in enumerate(parts):
        for note in sorted(notes, key=lambda note: note.onset):
            for time, velocity in ((note.onset, max(int(note.velocity), 1)), (max(note.offset, note.onset), 0)):
                event = NoteEvent(time, int(note.pitch), velocity)
                steps[round((time + _DELAY) / HOP)].append((event, source, percussive))
    reader = Reader(bundled_weights())
    found: list[AccentedOnset] = []
    keys: defaultdict[Key, float] = defaultdict(float)
    for step in range(max(steps, default=0) + round(TOGETHER / HOP)):
        for event, source, percussive in steps.get(step, ()):
            reader.hear([event], source, percussive)
        for onset in reader.advance(step * HOP):
            found.append(onset)
            if reader.keys.key is not None:
                keys[reader.keys.key] += reader.keys.confidence
    return sorted(found, key=lambda onset: onset.time), max(keys, key=keys.__getitem__, default=None)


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


def _bars(onsets: Sequence[AccentedOnset], beats: np.ndarray, meter: int) -> tuple[int, int]:
    """The likeliest meter and pickup. `meter` is 0 unless it is known."""
    priors = {meter: 1.0} if meter else meter_priors(onsets)
    logs = evidence(bundled_weights(), onsets, beats) * min(_TELLING_BEATS / len(beats), 1)
    numbers, start = np.arange(len(beats)), float(np.interp(onsets[0].time, beats, np.arange(len(beats))))

    def likelihood(bar: tuple[int, int]) -> float:
        length, pickup = bar
        begins = abs(start - round(start)) < _ON_THE_BEAT and round(start) % length == pickup
        prior = priors[length] * (STARTS_ON_FIRST * begins + (1 - STARTS_ON_FIRST) / length)
        return float(np.log(prior) + logs[numbers, np.take(roles(length), numbers - pickup, mode="wrap")].sum())

    return max(((length, pickup) for length in priors for pickup in range(length)), key=likelihood)
