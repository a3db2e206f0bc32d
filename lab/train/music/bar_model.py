"""Fits the linear model that says what part a beat plays in its bar: one for notes, and one for drum hits."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from random import Random

import numpy as np
from sklearn.linear_model import LogisticRegression

from lab.train.music import examples
from lab.train.music.pieces import Piece
from lab.train.run import Run
from notewire.music.beat_roles import MODELS, features, roles
from notewire.music.reader import Reader

_REPLAYS = 2
_MADE_UP = 400
_MADE_UP_COMPOUND = 150
_REGULARISATION = 0.1  # scikit-learn's C


def _beats(piece: Piece, weights: Mapping[str, np.ndarray]) -> Iterator[tuple[np.ndarray, int]]:
    """The features and the role of each beat of a whole bar, but for those in a rest."""
    reader, onsets = Reader(weights), []
    for now, events in piece.frames():
        if events:
            reader.hear(events, 0, piece.percussive)
        onsets += reader.advance(now)
    rows = features(onsets, piece.beats)
    for start, end in pairwise(np.flatnonzero(piece.first).tolist()):
        yield from ((row, role) for row, role in zip(rows[start:end], roles(end - start), strict=True) if row.any())


def _fit(pieces: Iterable[Piece], weights: Mapping[str, np.ndarray]) -> np.ndarray:
    """The roles count alike, so the outputs are log likelihoods."""
    rows, answers = zip(*(beat for piece in pieces for beat in _beats(piece, weights)), strict=True)
    model = LogisticRegression(C=_REGULARISATION, fit_intercept=False, class_weight="balanced", max_iter=500)
    return np.asarray(model.fit(np.array(rows), answers).coef_.T, np.float32)


def fit_bars(run: Run, songs: Sequence[Piece], weights: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """`weights` are those of the chords and the accents, whose outputs it reads."""
    rng, fitted = Random(0), {}
    for drums, (name, _) in MODELS.items():
        pieces = [] if drums else examples.replayed(rng, list(songs), _REPLAYS)
        pieces += examples.made_up(rng, run.size(_MADE_UP, quick=8), drums=drums)
        pieces += examples.made_up(rng, run.size(_MADE_UP_COMPOUND, quick=2), drums=drums, compound=True)
        fitted[name] = _fit(pieces, weights)
    return fitted
