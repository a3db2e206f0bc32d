"""Fits the linear model that says what part a beat plays in its bar: one for notes, and one for drum hits."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from pathlib import Path
from random import Random

import numpy as np
from sklearn.linear_model import LogisticRegression

from lab.synth.material import Role, pedalled
from lab.train.music import examples
from lab.train.music.performing import as_sent, varied
from lab.train.music.pieces import Piece, labelled
from lab.train.run import Run
from notewire.music.bar import features, roles
from notewire.music.reader import Reader

_MADE_UP = 300
_DRUM_PARTS = 400
_REGULARISATION = 0.1  # scikit-learn's C


def written_song(rng: Random, path: Path) -> Piece:
    """From its notes, with no audio."""
    notes = [(note.onset, note.offset, note.pitch, float(note.velocity)) for note in pedalled(path)]
    return varied(rng, labelled(path, as_sent(rng, notes)), rng.choice(["click", "steady"]))


def _beats(piece: Piece, weights: Mapping[str, np.ndarray]) -> Iterator[tuple[np.ndarray, int]]:
    """The features and the role of each beat of a whole bar that has an onset near it."""
    reader, onsets = Reader(weights), []
    for now, events in piece.frames():
        if events:
            reader.hear(events, 0, piece.percussive)
        onsets += reader.advance(now)
    firsts = np.flatnonzero(piece.first).tolist()
    for start, end in pairwise(firsts):
        for beat, role in enumerate(roles(end - start), start):
            time, period = piece.beats[beat], piece.beats[beat + 1] - piece.beats[beat]
            if near := [onset for onset in onsets if abs(onset.time - time) < period]:
                yield features(near, time, period), role


def _fit(pieces: Iterable[Piece], weights: Mapping[str, np.ndarray]) -> np.ndarray:
    """The roles count alike, so the outputs are log likelihoods."""
    rows, answers = zip(*(beat for piece in pieces for beat in _beats(piece, weights)), strict=True)
    model = LogisticRegression(C=_REGULARISATION, fit_intercept=False, class_weight="balanced", max_iter=500)
    return np.asarray(model.fit(np.array(rows), answers).coef_.T, np.float32)


def fit_bars(run: Run, weights: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """`weights` are those of the chords and the accents, whose outputs it reads."""
    rng = Random(0)
    songs = [written_song(rng, path) for path in run.material(Role.TRAINING).song_files()]
    return {
        "bar.notes": _fit(songs + examples.made_up(rng, run.size(_MADE_UP, quick=8)), weights),
        "bar.hits": _fit(examples.made_up(rng, run.size(_DRUM_PARTS, quick=8), drums=True), weights),
    }
