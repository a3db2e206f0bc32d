"""Generated piano playing: the textures of real music, with its octaves, repeats, voicing and pedal."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.random import Generator

from lab.synth.scores.harmony import Harmony, step
from notewire.core.notes import Note

Keystroke = tuple[float, float, list[int], float]  # time, duration, pitches, velocity above the prevailing one
Texture = Callable[[Generator, Harmony, float, float, float], Iterator[Keystroke]]  # from, until, around which pitch


def _pulse(rng: Generator, beat: float, divisions: list[float], shortest: float = 0.075) -> float:
    pulse = beat / rng.choice(divisions)
    while pulse < shortest:
        pulse *= 2
    return float(pulse)


def melody(rng: Generator, harmony: Harmony, time: float, end: float, centre: float) -> Iterator[Keystroke]:
    pulse, pitch = _pulse(rng, harmony.beat, [1, 2, 2, 3, 4, 4]), int(centre)
    lengths = rng.choice([1, 1, 1, 1, 2, 2, 3, 4], rng.integers(1, 7))
    doubling = rng.choice(["none", "octave", "third", "chord", "full"], p=[0.46, 0.19, 0.11, 0.14, 0.1])
    repeats, accent, count = rng.choice([0.03, 0.12, 0.45]), rng.uniform(0, 26), 0
    while time < end:
        length = pulse * lengths[count % len(lengths)]
        if rng.random() > repeats:
            move = int(rng.choice([-3, -2, -1, -1, -1, 1, 1, 1, 2, 3]) + np.round((centre - pitch) / 12))
            pitch = step(harmony.chord(time) if rng.random() < 0.4 else harmony.scale, pitch, move)
            pitch += int(rng.random() < 0.06)
        below = [step(harmony.chord(time), pitch, -n) for n in (1, 2)]
        under = {
            "none": [],
            "octave": [pitch - 12],
            "third": [step(harmony.scale, pitch, -2 if lengths[0] == 1 else -5)],
            "chord": below,
            "full": [*below[: rng.integers(1, 3)], pitch - 12],
        }[str(doubling)]
        if rng.random() < 0.04:
            yield time - 0.07, 0.07, [step(harmony.scale, pitch, 1)], accent - 8
        if rng.random() > 0.06:
            yield time, length, [pitch], accent
            yield time, length, under, accent - rng.uniform(3, 18)
        time, count = time + length, count + 1


def chords(rng: Generator, harmony: Harmony, time: float, end: float, centre: float) -> Iterator[Keystroke]:
    pulse, size = _pulse(rng, harmony.beat, [0.5, 1, 1, 2, 2, 3], 0.12), rng.integers(1, 5)
    places = np.cumsum(rng.choice([1, 1, 1, 2], size)) - size // 2
    roll, accent = rng.choice([0, 0, 0, 0, 0, 0.03]), rng.uniform(-14, 2)
    while time < end:
        for n, place in enumerate(places):
            yield time + n * roll, pulse - n * roll / 2, [step(harmony.chord(time), centre, place)], accent
        centre += rng.choice([0, 0, 0, 0, -2, 2])
        time += pulse


def broken_chords(rng: Generator, harmony: Harmony, time: float, end: float, centre: float) -> Iterator[Keystroke]:
    pulse, reach = _pulse(rng, harmony.beat, [2, 2, 3, 4, 4, 6]), int(rng.integers(3, 12))
    rising = list(range(-reach // 2, reach // 2))
    shapes = [[0, 2, 1, 2], [0, 1, 2], rising, rising[::-1], rising + rising[-2:0:-1], [-3, -1, 1, 0], [0, 3]]
    shape = shapes[rng.integers(len(shapes))] if rng.random() < 0.8 else list(rng.integers(-3, 4, 6))
    hold, accent, count = rng.choice([1, 1, 1, 2]), rng.uniform(-14, 3), 0
    while time < end:
        yield time, pulse * hold, [step(harmony.chord(time), centre, shape[count % len(shape)])], accent
        time, count = time + pulse, count + 1


def bass(rng: Generator, harmony: Harmony, time: float, end: float, centre: float) -> Iterator[Keystroke]:
    pulse, octaves = _pulse(rng, harmony.beat, [0.25, 0.5, 1, 1, 2], 0.16), rng.random() < 0.4
    afterbeats, accent = rng.choice([0, 0, 1, 2, 3]) if pulse > 0.4 else 0, rng.uniform(-8, 8)
    while time < end:
        pitch = step(harmony.chord(time), harmony.root_near(time, centre), rng.choice([0, 0, 0, 1, -1]))
        part = pulse / (afterbeats + 1)
        yield time, part, [pitch, pitch + 12] if octaves else [pitch], accent
        for n in range(1, afterbeats + 1):
            yield time + n * part, part, [step(harmony.chord(time), centre + 15, i) for i in range(3)], accent - 10
        time += pulse


def run(rng: Generator, harmony: Harmony, time: float, end: float, centre: float) -> Iterator[Keystroke]:
    pulse, pitch, direction = rng.uniform(0.055, 0.14), int(centre), 1
    ladder = harmony.scale if rng.random() < 0.7 else np.arange(128)
    turns, partner = rng.choice([0.08, 0.15, 0.4, 1.0]), rng.choice([0, 0, 0, 0, -12, -3])  # always turning: a trill
    while time < end:
        yield time, pulse * 1.15, [pitch, pitch + partner] if partner else [pitch], 0
        if rng.random() < turns or (pitch - centre) * direction > 20:
            direction = -direction
        pitch, time = step(ladder, pitch, direction), time + pulse


def scatter(rng: Generator, harmony: Harmony, time: float, end: float, centre: float) -> Iterator[Keystroke]:
    """No style at all, so that the tracker cannot lean on one."""
    gap = rng.uniform(0.12, 0.6)
    while time < end:
        pitches = rng.integers(21, 109) + np.cumsum(rng.choice([1, 2, 3, 4, 5, 6, 7, 11, 12, 19], rng.integers(1, 4)))
        yield time, rng.exponential(0.4) + 0.05, list(pitches - 6), rng.normal(0, 12)
        time += rng.exponential(gap) + 0.03


_HANDS: list[tuple[list[Texture], float, float, float]] = [  # textures, chance of playing, mean and spread of pitch
    ([*[melody] * 6, chords, broken_chords, broken_chords, run, run, scatter], 0.95, 75, 9),
    ([melody, chords, chords, chords, broken_chords, broken_chords, broken_chords, scatter], 0.6, 59, 6),
    ([*[bass] * 5, melody, melody, broken_chords, broken_chords, chords], 0.7, 43, 7),
]


def performance(rng: Generator, seconds: float) -> list[Note]:
    harmony, notes, time = Harmony(rng, seconds), [], 0.0
    lead = rng.uniform(0, 0.03) if rng.random() < 0.12 else rng.uniform(0.1, 0.9)
    looseness, unevenness = rng.choice([0.002, 0.006, 0.014]), rng.uniform(2, 11)
    pedalling = rng.choice([0, 0.5, 0.95], p=[0.35, 0.25, 0.4])
    lifts = np.array([change for change in harmony.changes[1:-1] if rng.random() < 0.75] + [2 * seconds])
    pedalled = rng.random(len(lifts)) < pedalling
    while time < seconds:
        end = time + harmony.beat * rng.integers(4, 12)
        for textures, chance, mean, spread in _HANDS:
            if rng.random() > chance:
                continue
            touch = rng.choice([0.3, 0.55, 0.85, 1.0, 1.05])
            texture = textures[rng.integers(len(textures))]
            for start, length, pitches, accent in texture(rng, harmony, time, end, rng.normal(mean, spread)):
                if start < 0:
                    continue
                offset = start + max(0.04, min(length * touch * rng.uniform(0.85, 1.1), 3))
                span = min(int(np.searchsorted(lifts, start + 0.02)), len(lifts) - 1)
                if pedalled[span]:
                    offset = max(offset, min(lifts[span] + 0.04, start + 4.5))
                for pitch in pitches:
                    onset = max(0.0, lead + start + rng.normal(0, looseness))
                    velocity = int(np.clip(harmony.velocity(start) + accent + rng.normal(0, unevenness), 15, 127))
                    notes.append(Note(onset, max(lead + offset, onset + 0.04), int(pitch), velocity, onset))
        time = end + (rng.uniform(0.3, 1.5) if rng.random() < 0.1 else 0)
    return notes


def excerpt(rng: Generator, songs: Sequence[Sequence[Note]], seconds: float) -> list[Note]:
    """Part of a played song, in another key, at another pace and with another touch."""
    song, pace = songs[int(rng.integers(len(songs)))], np.exp(rng.normal(0.15, 0.25))
    start, shift = (
        rng.uniform(song[0].onset - 1, max(song[-1].onset - seconds * pace, song[0].onset)),
        int(rng.integers(-9, 10)),
    )
    middle, mean = rng.triangular(35, 60, 100), np.mean([note.velocity for note in song])
    contrast, longest = rng.uniform(0.4, 1.0), rng.choice([0.3, 4.5, 4.5, 4.5])
    notes = []
    for note in song:
        if 0 <= (onset := (note.onset - start) / pace) < seconds:
            velocity = int(np.clip(middle + contrast * (note.velocity - mean) + rng.normal(0, 4), 18, 127))
            length = float(np.clip((note.offset - note.onset) / pace, 0.04, longest))
            notes.append(Note(onset, onset + length, note.pitch + shift, velocity, onset))
    return notes


def lone_notes(rng: Generator, seconds: float, low: int, high: int) -> list[Note]:
    """Single keys and bare octaves, fifths and twelfths, as in a soundcheck."""
    notes: list[Note] = []
    time, doubled, repeats = rng.uniform(0.05, 0.6), rng.choice([0.15, 0.35, 0.55]), rng.choice([0, 0, 0.5])
    while time < seconds:
        if not notes or rng.random() > repeats:
            pitch = int(rng.integers(low, low + 15 if rng.random() < 0.12 else high + 1))
        velocity, length = int(rng.integers(30, 128)), rng.uniform(0.1, 0.9 if rng.random() < 0.88 else 3)
        notes.append(Note(time, time + length, pitch, velocity, time))
        if rng.random() < doubled:
            notes.append(Note(time, time + length, pitch + int(rng.choice([*[12] * 9, 7, 19, 24])), velocity, time))
        time += length + rng.uniform(0, 0.4)
    return notes


def playable(notes: list[Note], seconds: float, low: int, high: int) -> list[Note]:
    """Drops what lies outside the clip or the range, or restrikes a key at once; a restrike ends the note before."""
    kept: list[Note] = []
    last: dict[int, Note] = {}
    for note in sorted(notes, key=lambda note: note.onset):
        before = last.get(note.pitch)
        if not (low <= note.pitch <= high and note.onset < seconds) or (before and note.onset - before.onset < 0.08):
            continue
        if before:
            before.offset = min(before.offset, note.onset)
        kept.append(note)
        last[note.pitch] = note
    return kept
