"""Scores chord, key and beat messages with mir_eval. Each counts from the moment at which it was sent."""

from collections.abc import Mapping, Sequence
from typing import Any

import mir_eval
import numpy as np

from lab.train.music.pieces import Piece
from notewire.core.params import MUSIC_PARAMS, Params
from notewire.music.labels import NO_CHORD
from notewire.music.listener import MusicListener

Sent = tuple[float, str, Sequence[Any]]  # time, address, arguments
SETTLING = 5.0  # seconds at the start in which beats are not scored


def listened(piece: Piece, weights: Mapping[str, np.ndarray] | None = None) -> list[Sent]:
    """What a listener with the default parameters sends for the piece's events."""
    music, sent = MusicListener(Params(MUSIC_PARAMS), weights), list[Sent]()
    for now, events in piece.frames(piece.beats[-1] + 1):
        if events:
            music.hear(events, percussive=piece.percussive)
        sent += [(now, address, args) for address, args in music.advance(now)]
    return sent


def beat_score(true: np.ndarray, found: Sequence[float], seconds: float) -> float:
    """F-measure at 70 ms, from SETTLING to `seconds`."""
    true, sent = (times[(times >= SETTLING) & (times <= seconds)] for times in (true, np.array(found)))
    return 100 * mir_eval.beat.f_measure(true, sent) if len(sent) else 0.0


def chord_score(piece: Piece, changes: Sequence[tuple[float, str]], seconds: float, rule: str = "majmin") -> float:
    """The share of the time in which the last chord sent is right, by one of mir_eval's rules."""
    spans = [(start, min(end, seconds), label) for start, end, label in piece.chords if start < seconds]
    times = np.array([0.0, *(time for time, _ in changes)])
    edges = np.unique([*(edge for span in spans for edge in span[:2]), *times.clip(spans[0][0], spans[-1][1])])
    middles = (edges[:-1] + edges[1:]) / 2
    true = [spans[index][2] for index in np.searchsorted([span[0] for span in spans], middles) - 1]
    labels = [NO_CHORD, *(label for _, label in changes)]
    found = [labels[index] for index in np.searchsorted(times, middles) - 1]
    return 100 * mir_eval.chord.weighted_accuracy(getattr(mir_eval.chord, rule)(true, found), np.diff(edges))


def key_score(piece: Piece, found: str | None, seconds: float) -> float:
    """The MIREX score of the key in force at the end."""
    true = [label for start, _, label in piece.keys if start < seconds][-1]
    spelled = [label.replace(":maj", " major").replace(":min", " minor") for label in (true, found or "X")]
    return 100 * mir_eval.key.weighted_score(*spelled)


def scores(piece: Piece, sent: Sequence[Sent], seconds: float) -> Mapping[str, float]:
    """Those that the piece has labels for."""
    found = {"beat": beat_score(piece.beats, [time for time, address, _ in sent if address == "/beat"], seconds)}
    firsts = [time for time, address, args in sent if address == "/bar" and args[0] == 1]
    found["bar"] = beat_score(piece.beats[piece.first], firsts, seconds)
    if piece.chords:
        changes = [(time, args[0]) for time, address, args in sent if address == "/chord"]
        found["chord"] = chord_score(piece, changes, seconds)
    if piece.keys:
        keys = [args[0] for _, address, args in sent if address == "/key"]
        found["key"] = key_score(piece, keys[-1] if keys else None, seconds)
    return found
