"""Generated music for strings, winds and voices: melodies, double stops, chorales and glides."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from lab.synth.scores.harmony import Harmony, pitches_of, step
from lab.synth.signals import log_uniform
from notewire.core.notes import Note


@dataclass(frozen=True)
class Tone:
    """One written note. A slurred one follows the last without a new bow, tongue or syllable."""

    onset: float
    offset: float
    pitch: int
    slurred: bool = False
    glide: tuple[float, float, float] | None = None  # start and end as fractions of the note, and semitones


Line = list[Tone]  # one at a time


def _fold(pitch: int, compass: range) -> int:
    while pitch not in compass:
        pitch += 12 if pitch < compass[0] else -12
    return pitch


def as_played(rng: Generator, notes: Iterable[Note], compass: range) -> Line:
    """Somebody's solo on another instrument, one note at a time. Half of the notes that touch are slurred."""
    line: Line = []
    for note in sorted(notes, key=lambda note: note.onset):
        _add(line, note.onset, note.offset, _fold(note.pitch, compass), rng.random() < 0.5)
    return line


def _add(line: Line, onset: float, offset: float, pitch: int, slurred: bool) -> None:
    """Nothing can be slurred to its own pitch, or across a rest."""
    if line and onset < line[-1].onset + 0.055:
        return
    joined = bool(line) and line[-1].offset > onset - 0.02
    if joined:
        line[-1] = replace(line[-1], offset=onset)
    line.append(Tone(onset, max(offset, onset + 0.05), pitch, slurred and joined and pitch != line[-1].pitch))


def melody(rng: Generator, harmony: Harmony, time: float, end: float, compass: range, *, fastest: float) -> Line:
    """Phrases that each have their own pace, shape and articulation."""
    line: Line = []
    centre = rng.triangular(compass[0], compass[0] + 0.35 * len(compass), compass[-1])
    pitch = int(centre)
    while time < end:
        pulse = log_uniform(rng, fastest, max(0.7, 2 * fastest))
        lengths = rng.choice([1, 1, 1, 1, 1, 2, 2, 3, 4], rng.integers(1, 6))
        shape = rng.choice(["tune", "scale", "arpeggio", "trill", "leaps"], p=[0.45, 0.17, 0.25, 0.05, 0.08])
        slurs, repeats = rng.choice([0, 0, 0.5, 0.8, 1]), rng.choice([0.03, 0.15, 0.5], p=[0.45, 0.4, 0.15])
        touch, direction, until = rng.choice([1, 1, 1, 1, 0.85, 0.6]), 1, time + rng.uniform(1.5, 5)
        if shape == "trill":
            pulse, lengths, slurs, repeats, touch, until = rng.uniform(0.07, 0.13), np.ones(1), 1, 0, 1, time + 1
        while time < min(until, end):
            length = pulse * lengths[len(line) % len(lengths)] * rng.uniform(0.88, 1.12)
            astray = (pitch - centre) * direction > rng.uniform(5, 16)
            if shape == "trill" or astray or rng.random() < (0.4 if shape == "tune" else 0.18):
                direction = -direction
            if rng.random() > repeats:
                ladder = harmony.chord(time) if shape in ("arpeggio", "leaps") else harmony.scale
                sizes = {"tune": [1, 1, 1, 1, 2, 3, 4], "arpeggio": [1, 1, 1, 2], "leaps": [1, 2, 3, 3, 4, 5]}
                pitch = step(ladder, pitch, direction * rng.choice(sizes.get(shape, [1]))) + (rng.random() < 0.04)
            pitch = _fold(int(pitch), compass)
            _add(line, time, time + length * touch, pitch, rng.random() < slurs)
            time += length
        time += rng.choice([0, 0, rng.uniform(0.1, 1.0)])
    return line


def with_stops(rng: Generator, harmony: Harmony, top: Line, compass: range) -> list[Line]:
    """`top` with more strings under it: in double stops, over a held note, or in chords spread from the lowest."""
    lines: list[Line] = [[], [], [], []]
    doubles, chords, holds = rng.choice([0.2, 0.5, 0.95]), rng.choice([0, 0, 0.4]), rng.choice([0, 0, 0.7])
    for tone in top:
        length = tone.offset - tone.onset
        under: list[int] = []
        if length > 0.25 and rng.random() < chords:
            for _ in range(rng.integers(2, 4)):
                under.append(step(harmony.chord(tone.onset), (under or [tone.pitch])[-1], -rng.choice([1, 2, 2])))
        elif length > 0.12 and rng.random() < doubles:
            under = [step(harmony.scale, tone.pitch, -rng.choice([1, 2, 2, 2, 3, 4, 5, 5, 5, 6, 7, 9]))]
        under = [pitch for pitch in under if pitch in compass]
        spread = rng.uniform(0.01, min(0.1, length / 4)) if len(under) > 1 else 0
        _add(lines[0], tone.onset + spread, tone.offset, tone.pitch, tone.slurred and not spread)
        if lines[1] and lines[1][-1].offset > tone.onset - 0.02 and rng.random() < holds and len(under) < 2:
            if abs(lines[1][-1].pitch - tone.pitch) > 1:
                lines[1][-1] = replace(lines[1][-1], offset=tone.offset)
            continue
        for string, pitch in enumerate(under, 1):
            onset = tone.onset + spread * (len(under) - string) / len(under) + rng.uniform(0, 0.015)
            offset = tone.offset if string == 1 else min(tone.offset, onset + rng.uniform(0.1, 0.3))
            _add(lines[string], onset, offset, pitch, tone.slurred and not spread)
    return lines


def chorale(rng: Generator, harmony: Harmony, time: float, end: float, compasses: list[range]) -> list[Line]:
    """Parts from the lowest up that move nearly together, with passing notes, repeated notes and breaths."""
    lines: list[Line] = [[] for _ in compasses]
    beat, looseness = log_uniform(rng, 0.35, 1.0), rng.uniform(0.008, 0.04)
    centres = np.linspace(50, 70, len(compasses)) + rng.normal(0, 4) + rng.normal(0, 2, len(compasses))
    centres = np.array(
        [np.clip(at, compass[0] + 4, compass[-1] - 4) for at, compass in zip(centres, compasses, strict=True)]
    )
    pitches, slurs = centres.astype(int), rng.choice([0, 0.3, 0.9], len(compasses))
    gaps = rng.choice([0, 0, 0, 0.04, 0.08], len(compasses))
    while time < end:
        length, breath = (beat * 2, rng.uniform(0, 0.7)) if rng.random() < 0.12 else (beat, 0)
        chord = Harmony(rng, 0.1).chord(0) if rng.random() < 0.1 else _triad(rng, harmony)
        for part, (line, compass) in enumerate(zip(lines, compasses, strict=True)):
            aim = 0.7 * pitches[part] + 0.3 * centres[part] + rng.normal(0, 1 if part else 3.5)
            pitch = step(chord, aim, 0)
            if part and pitch == pitches[part - 1] and rng.random() < 0.8:
                pitch = step(chord, pitch, 1)
            pitches[part] = pitch = _fold(pitch, compass)
            onset, offset = (
                max(0.0, time + rng.normal(0, looseness)),
                time + length - gaps[part] * rng.uniform(0.5, 1.5),
            )
            offset += 0.1 * (not gaps[part] and not breath)  # until the next note cuts it off
            if line and line[-1].pitch == pitch and line[-1].offset > time - 0.1 and rng.random() < 0.2:
                line[-1] = replace(line[-1], offset=offset)
            else:
                _add(line, onset, offset, pitch, rng.random() < slurs[part])
            if rng.random() < 0.2:
                passing = _fold(step(harmony.scale, pitch, rng.choice([-1, 1])), compass)
                _add(line, time + length / 2 + rng.normal(0, looseness), offset, passing, rng.random() < 0.6)
        time += length + breath
    return lines


def _triad(rng: Generator, harmony: Harmony) -> np.ndarray:
    degrees = harmony.scale[rng.integers(7) + 2 * np.arange(rng.choice([3, 3, 3, 4]))]
    return pitches_of(degrees)


def long_notes(rng: Generator, time: float, end: float, compass: range, *, glides: float) -> Line:
    """A soundcheck, or glissandi: a slide of a quarter of a second or more is one note."""
    line: Line = []
    while time < end:
        length, pitch = log_uniform(rng, 0.5, 6), int(rng.choice(compass))
        _add(line, time, time + length, pitch, False)
        reach = int(np.clip(pitch + rng.choice([-1, 1]) * rng.integers(1, 15), compass[0], compass[-1])) - pitch
        if rng.random() < glides and (least := max(0.28, abs(reach) / 20) / length) < 1:
            share = min(1, rng.uniform(least, 1.3))
            start = rng.uniform(0, 1 - share)
            line[-1] = replace(line[-1], glide=(start, start + share, reach))
        time += length + rng.choice([0, rng.uniform(0.05, 0.8)])
    return line
