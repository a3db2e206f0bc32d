"""From a score to the events that an engine might send for it, with a player's freedoms and the engine's mistakes."""

from dataclasses import dataclass, field, replace
from random import Random

import numpy as np

from lab.train.music.pieces import PITCH, SENT, TIME, VELOCITY, Piece, Span

_DELAY = 0.045  # seconds from a note to its sending, at the least
_DRUM_DELAY = 0.02
_GHOSTS = (12, 12, 12, 19, -12, 24, 7, 1, -1, 2)  # semitones from a note to a false one
_DRUMS = (36, 38, 42, 45, 49)
_IN_EIGHTHS_BELOW = 56  # dotted quarters a minute: slower compound time is counted in eighths

# How strictly time is kept: an onset's scatter in seconds, and how far the tempo sways, in nepers.
MANNERS = {"click": (0.003, 0.0), "steady": (0.012, 0.025), "rubato": (0.018, 0.08), "free": (0.022, 0.14)}


@dataclass
class Written:
    """A note in a score. `level` scales its velocity."""

    start: float
    end: float
    pitch: int
    level: float = 1.0


@dataclass
class Composition:
    """Times are in beats."""

    notes: list[Written]
    tempo: float
    meter: int
    chords: list[Span] = field(default_factory=list)
    key: str | None = None
    percussive: bool = False
    compound: bool = False  # then a beat is a dotted quarter


def performed(rng: Random, score: Composition) -> Piece:
    """In strict time, as an engine might hear it."""
    period, start = 60 / score.tempo, rng.uniform(0.1, 0.5)
    loudness, unevenness, stress = rng.uniform(40, 90), rng.choice([0.02, 0.1, 0.2]), rng.choice([0, 0.1, 0.25])
    errors = rng.choice([0, 0.03, 0.1, 0.25] if score.percussive else [0, 0.02, 0.05, 0.12])
    rare = rng.choice(_DRUMS)  # a drum that this kit's hits are often missed on, or taken for
    notes = []
    for note in _with_rests(rng, score):
        onset, offset = start + note.start * period, start + note.end * period
        velocity = loudness * note.level * rng.lognormvariate(0, unevenness) * (1 + stress * (note.start % 1 == 0))
        if rng.random() > errors * (3 if score.percussive and note.pitch == rare else 1):
            notes.append((onset + rng.gauss(0, 0.003), offset + rng.uniform(-0.02, 0.06), note.pitch, velocity))
        if rng.random() < errors * 0.7:
            pitch = rng.choice([rare, rng.choice(_DRUMS)]) if score.percussive else note.pitch + rng.choice(_GHOSTS)
            late = rng.choice([0, 0, 0, rng.uniform(0, 0.3)])
            notes.append((onset + late, onset + late + rng.uniform(0.05, 0.4), pitch, velocity * rng.uniform(0.3, 0.8)))
    parts = 3 if score.compound and score.tempo < _IN_EIGHTHS_BELOW else 1
    numbers, meter = np.arange(parts * int(max(note.end for note in score.notes)) + 1), parts * score.meter
    beats = start + period / parts * numbers
    strong = numbers % (3 if meter % 3 == 0 else 2) == 0
    chords = [(start + begin * period, start + end * period, label) for begin, end, label in score.chords]
    keys = [(0.0, float(beats[-1]), score.key)] if score.key else []
    events = as_sent(rng, notes, _DRUM_DELAY if score.percussive else _DELAY)
    return Piece("made up", events, beats, strong, numbers % meter == 0, chords, keys, score.percussive)


def _with_rests(rng: Random, score: Composition) -> list[Written]:
    """Some pieces begin within a bar, and some have a bar's rest."""
    first = rng.uniform(0, score.meter) if rng.random() < 0.25 else 0
    rest = rng.randint(2, 8) if rng.random() < 0.2 else None
    return [note for note in score.notes if note.start >= first and note.start // score.meter != rest]


def as_sent(rng: Random, notes: list[tuple[float, float, int, float]], delay: float = _DELAY) -> np.ndarray:
    """Pairs each note-on with a note-off that comes before its key is struck again."""
    rows: list[tuple[float, float, int, int]] = []
    struck_again: dict[int, float] = {}
    for onset, offset, pitch, velocity in sorted(notes, reverse=True):
        sent, until = onset + delay + rng.expovariate(1 / 0.006), struck_again.get(pitch, np.inf) - 1e-4
        if until - sent > 0.03:
            struck_again[pitch] = sent
            rows.append((sent, onset, pitch, min(max(round(velocity), 1), 127)))
            rows.append((min(max(offset + delay, sent + 0.03), until), offset, pitch, 0))
    return np.array(sorted(rows))


def varied(rng: Random, piece: Piece, manner: str, *, speed: float = 1.0) -> Piece:
    """The same piece at another speed, in one of MANNERS, and with another touch."""
    scatter, sway = MANNERS[manner]
    random = np.random.default_rng(rng.getrandbits(32))
    clock = np.arange(-1, piece.events[:, SENT].max() + 10, 0.05)
    slowness = np.zeros(len(clock))
    for seconds in (1.5, 4, 8, 20):  # of a gesture, a bar, a phrase and a section
        knots = np.arange(-1, clock[-1] + seconds, seconds / 2)
        slowness += np.interp(clock, knots, random.normal(0, sway * 0.6, len(knots)))
    warped = np.cumsum(np.exp(slowness)) * 0.05 / speed
    warped -= np.interp(0, clock, warped)

    def warp(times: np.ndarray) -> np.ndarray:
        return np.interp(times, clock, warped)

    def warp_spans(spans: list[Span]) -> list[Span]:
        edges = warp(np.array([span[:2] for span in spans])).tolist()
        return [(start, end, span[2]) for (start, end), span in zip(edges, spans, strict=True)]

    events = piece.events.copy()
    unevenly = np.arange(-1, clock[-1], 0.1)  # notes that are struck together stray together
    moved = warp(events[:, SENT]) - events[:, SENT]
    moved += np.interp(events[:, SENT], unevenly, random.normal(0, scatter * 1.2, len(unevenly)))
    delay = events[:, SENT] - events[:, TIME]
    events[:, SENT] += moved + _DELAY * (1 - 1 / speed)
    events[:, TIME] = events[:, SENT] - delay
    struck = events[:, VELOCITY] > 0
    touch = 64 * (events[struck, VELOCITY] / 64) ** rng.uniform(0.3, 1.2) * random.lognormal(0, 0.08, struck.sum())
    events[struck, VELOCITY] = touch.clip(1, 127).round()
    events[:, PITCH] += 0 if piece.percussive else 12 * rng.choice([0, 0, 0, 0, 0, 0, 1, -1])
    events = events[np.argsort(events[:, SENT], kind="stable")]
    chords, keys = warp_spans(piece.chords), warp_spans(piece.keys)
    return replace(piece, events=events, beats=warp(piece.beats), chords=chords, keys=keys)
