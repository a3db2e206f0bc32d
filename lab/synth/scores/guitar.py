"""Generated guitar playing on six strings: strums, fingerpicking, comping and single lines, with bends."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from lab.synth.scores.harmony import Harmony
from lab.synth.scores.keyboard import melody, run
from notewire.core.notes import Note

_OPEN = (40, 45, 50, 55, 59, 64)
Pluck = tuple[float, float, int, int, float]  # time, duration, string, pitch, velocity above the prevailing one


def _shape(harmony: Harmony, time: float, position: int, strings: list[int]) -> list[tuple[int, int]]:
    """On each string, the chord's lowest note within a hand's span of `position`."""
    chord, shape = harmony.chord(time), {}
    for string in strings:
        within = chord[(chord >= _OPEN[string] + position) & (chord <= _OPEN[string] + position + 4)]
        if len(within):
            shape[int(within[0])] = string
    return [(string, pitch) for pitch, string in shape.items()]


def _accompany(rng: Generator, harmony: Harmony, time: float, end: float) -> Iterator[Pluck]:
    style, position = rng.choice(["strum", "pick", "comp"]), int(rng.choice([0, 0, 1, 2, 3, 4, 5, 6, 7, 9]))
    pulse, ring = max(harmony.beat / rng.choice([1, 2, 2, 3, 4]), 0.12), rng.choice([0.5, 0.85, 1.5, 3, 8])
    low, spread, rests = int(rng.integers(3)), rng.uniform(0.002, 0.016), rng.choice([0, 0.2, 0.45])
    strings = list(range(low, 6)) if style != "comp" else [low, *range(low + 1, 6)[rng.integers(2) :][:3]]
    count = 0
    while time < end:
        shape = _shape(harmony, time, position, strings)
        if style == "strum":
            played, gap = shape if count % 2 == 0 else shape[::-1][: rng.integers(2, 6)], spread
        elif style == "comp":
            played, gap = [shape[:1], shape[1:], shape][rng.integers(3)], spread / 5
        else:
            played, gap = (
                [shape[i] for i in set(rng.integers(len(shape), size=rng.choice([1, 1, 2])))] if shape else [],
                0,
            )
        if rng.random() >= rests:
            length, accent = min(pulse * ring, harmony.next_change(time) - time - 0.04, 3), rng.normal(0, 8)
            yield from ((time + n * gap, length, string, pitch, accent) for n, (string, pitch) in enumerate(played))
        time, count = time + pulse, count + 1


def _solo(rng: Generator, harmony: Harmony, time: float, end: float) -> Iterator[Pluck]:
    touch, texture = rng.choice([0.6, 0.9, 1.0, 1.3]), melody if rng.random() < 0.85 else run
    for start, length, pitches, accent in texture(rng, harmony, time, end, rng.normal(62, 8)):
        for pitch in pitches[:1]:
            yield start, min(length * touch, 3), int(np.searchsorted(_OPEN, pitch - 2)) - 1, pitch, accent


def bend_some(rng: Generator, notes: list[Note]) -> list[Note]:
    """Gives some notes that sound alone a `curve` of two points: a bend or a slide, with no second pluck."""
    share = rng.choice([0, 0.1, 0.5])
    for note in notes:
        length = note.offset - note.onset
        others = sum(other.onset < note.offset - 0.05 and other.offset > note.onset + 0.1 for other in notes) - 1
        if length > 0.28 and others < 2 and rng.random() < share:
            reach = float(rng.choice([1, 1, 2, 2, 2, 2, 3, 4, 5, -1, -2, -2, -3, -5]))
            start = note.onset + rng.uniform(0.06, 0.5 * length)
            takes = min(rng.uniform(0.07, 0.22) * abs(reach) ** 0.6, note.offset - start)
            note.curve = [(start, 0.0, 1.0), (start + takes, reach, 1.0)]
    return notes


def performance(rng: Generator, seconds: float) -> list[Note]:
    harmony, time, plucks = Harmony(rng, seconds), 0.0, []
    lead = rng.uniform(0, 0.03) if rng.random() < 0.2 else rng.uniform(0.1, 0.8)
    while time < seconds:
        end = time + harmony.beat * rng.integers(4, 12)
        plucks += list((_accompany if rng.random() < 0.6 else _solo)(rng, harmony, time, end))
        time = end
    notes: list[Note] = []
    ringing: dict[int, Note] = {}
    lowered = int(rng.choice([0, 1, 2, 5], p=[0.82, 0.04, 0.06, 0.08]))  # tuned down, as far as a baritone
    for start, length, string, pitch, accent in sorted(plucks):
        onset = max(0.0, lead + start + rng.normal(0, 0.003))
        if before := ringing.get(string):  # the finger stops a string just before it plucks again
            before.offset = max(before.onset + 0.03, min(before.offset, onset - rng.uniform(0, 0.04)))
        velocity = int(np.clip(harmony.velocity(start) + 10 + accent + rng.normal(0, 9), 25, 127))
        ringing[string] = Note(onset, onset + max(length, 0.06), pitch - lowered, velocity, onset)
        notes.append(ringing[string])
    return bend_some(rng, notes)
