"""What the networks are shown, and what they should answer: POP909 played in several manners, and made-up pieces."""

from dataclasses import dataclass
from functools import cache
from random import Random

import mir_eval
import numpy as np

from lab.train.music.composing import compose, drum
from lab.train.music.performing import MANNERS, performed, varied
from lab.train.music.pieces import Piece, Span
from notewire.music.accents import STRONG
from notewire.music.beat_filter import FASTEST, PLACES, SLOWEST, STRAY, TEMPO_STEPS
from notewire.music.labels import QUALITIES
from notewire.music.moments import TOGETHER, Gatherer, Moment
from notewire.music.rhythm import Rhythm
from notewire.music.voicing import Voicing

UNKNOWN = -1  # an answer that is not scored
MADE_UP_SECONDS = 25.0
_NEAREST_QUALITY = {"maj6": "maj", "min6": "min", "minmaj7": "min", "sus4(b7)": "sus4"}
_AHEAD = 0.1  # seconds after a moment at which its chord is looked up, since players come in a little early
_AT_A_PLACE = 0.045  # seconds from a place in the beat, beyond which an onset is stray


@dataclass
class Heard:
    """A piece as the listener's moments."""

    piece: Piece
    moments: list[Moment]
    voicings: np.ndarray

    @property
    def times(self) -> np.ndarray:
        return np.array([moment.time for moment in self.moments])


def heard(piece: Piece) -> Heard:
    gatherer, moments = Gatherer(lasting=not piece.percussive), []
    for now, events in piece.frames():
        if events:
            gatherer.hear(events, 0)
        if gatherer.busy and (moment := gatherer.take(now)):
            moments.append(moment)
    voicing = Voicing()
    return Heard(piece, moments, np.array([] if piece.percussive else [voicing.describe(one) for one in moments]))


def replayed(rng: Random, songs: list[Piece], times: int) -> list[Piece]:
    """Each song as it is, and then in other manners and at other speeds."""
    others = [
        varied(rng, song, rng.choice(list(MANNERS)), speed=rng.lognormvariate(0.04, 0.1))
        for _ in range(times - 1)
        for song in songs
    ]
    return songs + others


def made_up(rng: Random, count: int, *, drums: bool = False, compound: bool = False) -> list[Piece]:
    manners = ["click", "steady"] if drums else ["click", "click", "steady", "steady", "rubato", "free"]
    scores = ((drum if drums else compose)(rng, MADE_UP_SECONDS, compound=compound) for _ in range(count))
    return [varied(rng, performed(rng, score), rng.choice(manners)) for score in scores]


@cache
def _chord_answer(label: str) -> tuple[int, int]:
    """The chord, as root × qualities + quality, and the bass."""
    if label == "N":
        return UNKNOWN, UNKNOWN
    root, _, bass = mir_eval.chord.encode(label)
    quality = label.split(":")[1].split("/")[0]
    return root * len(QUALITIES) + list(QUALITIES).index(_NEAREST_QUALITY.get(quality, quality)), (root + bass) % 12


def label_at(spans: list[Span], time: float) -> str:
    return next((label for start, end, label in spans if start <= time < end), "N")


def chord_answers(one: Heard) -> np.ndarray:
    """For each moment: the chord, the bass, and how many seconds the answer stands."""
    times = one.times
    stands = np.diff(times, append=times[-1] + 1).clip(0.01, 1)
    answers = [_chord_answer(label_at(one.piece.chords, time)) for time in (times + stands.clip(0, _AHEAD)).tolist()]
    return np.column_stack([answers, stands]).astype(np.float32)


def rhythms(one: Heard, chord_changes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The times and features of the moments that the listener takes for onsets."""
    rhythm, times, features = Rhythm(), [], []
    for index, moment in enumerate(one.moments):
        if moment.struck and moment.time - rhythm.time >= TOGETHER:
            times.append(moment.time)
            if one.piece.percussive:
                features.append(rhythm.of_hits(moment))
            else:
                features.append(rhythm.of_notes(moment, one.voicings[index], float(chord_changes[index])))
    return np.array(times), np.array(features, np.float16)


def accent_answers(piece: Piece, times: np.ndarray) -> np.ndarray:
    """For each onset: its class, and its tempo on the scale of `TEMPO_STEPS`."""
    beats = np.interp(times, piece.beats, np.arange(len(piece.beats)))
    periods = np.interp(times, piece.beats[:-1], np.diff(piece.beats))
    misses = np.abs((beats[:, None] - PLACES + 0.5) % 1 - 0.5) * periods[:, None]
    misses[:, [PLACES.index(1 / 3), PLACES.index(2 / 3)]] += _AT_A_PLACE / 3  # a loose sixteenth is no triplet
    classes = np.where(misses.min(axis=1) < _AT_A_PLACE, misses.argmin(axis=1), STRAY)
    classes[(classes == 0) & piece.strong[beats.round().astype(int)]] = STRONG
    classes[(times < piece.beats[0] - _AT_A_PLACE) | (times > piece.beats[-1])] = UNKNOWN
    tempo = np.log(60 / periods / SLOWEST) / np.log(FASTEST / SLOWEST) * (TEMPO_STEPS - 1)
    return np.column_stack([classes, tempo]).astype(np.float32)
