"""Trains the chord, key and beat models, and scores them on pieces set aside.

The folder HEARD keeps the notes that the preset `piano` heard in each song, for the next run.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from random import Random

import numpy as np
import torch

from lab.harness.measuring import header, row
from lab.train.music import examples
from lab.train.music.examples import Heard
from lab.train.music.key_model import fit_keys
from lab.train.music.models import ChordModel, Example, Model, accent_loss, chord_loss, fit, outputs_of
from lab.train.music.performing import varied
from lab.train.music.pieces import Piece, training_songs
from lab.train.music.scoring import listened, scores
from notewire.music import accents, chords, rhythm, voicing
from notewire.music.network import WEIGHTS

_SET_ASIDE = 5  # every so many-th song is for validation
_REPLAYS = 5
_MADE_UP, _DRUM_PARTS = 2000, 800
_MADE_UP_FOR_KEYS = 200


def _chord_model(songs: Sequence[Heard], made_up: Sequence[Heard]) -> ChordModel:
    """More of POP909 in a step, or more steps, and it learns those songs by heart."""
    model = ChordModel(voicing.PLANES * 12 + voicing.SHAPE, 48, chords.OUTPUTS, dropout=0)
    sources = [
        ([(one.voicings, examples.chord_answers(one)) for one in pieces if one.piece.chords], count)
        for pieces, count in ((songs, 4), (made_up, 12))
    ]
    fit(model, chord_loss, sources, steps=1300, length=36)
    return model


def _triads(model: ChordModel, pieces: Sequence[Heard]) -> list[np.ndarray]:
    """`ChordFollower.triads` at each moment of each piece."""
    outputs = (torch.from_numpy(one[..., : chords.BASS]) for one in outputs_of(model, [p.voicings for p in pieces]))
    return [one.flatten(1).softmax(1).view(one.shape).numpy() @ chords.TRIAD_OF for one in outputs]


def _accent_example(one: Heard, triads: np.ndarray | None = None) -> Example:
    changes = np.ones(len(one.moments))
    if triads is not None:
        changes[1:] -= np.minimum(triads[1:], triads[:-1]).sum(axis=(1, 2))
    times, features = examples.rhythms(one, changes)
    return features, examples.accent_answers(one.piece, times)


def validation_sets(songs: list[Piece]) -> dict[str, list[Piece]]:
    rng, aside = Random(1), songs[::_SET_ASIDE]
    return {
        "songs": aside,
        "songs with rubato": [varied(rng, song, "rubato") for song in aside],
        "songs played freely": [varied(rng, song, "free") for song in aside],
        "made-up pieces": examples.made_up(rng, 80),
        "made-up drum parts": examples.made_up(rng, 50, drums=True),
    }


def _validate(sets: Mapping[str, list[Piece]], weights: Mapping[str, np.ndarray]) -> None:
    header("validation", "chord", "beat", "key")
    for name, pieces in sets.items():
        found = [scores(piece, listened(piece, weights), piece.beats[-1]) for piece in pieces]
        columns = ([one[what] for one in found if what in one] for what in ("chord", "beat", "key"))
        row(name, (float(np.mean(column)) if column else None for column in columns))


def train(data: Path, heard: Path, out: Path = WEIGHTS) -> None:
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(0)
    rng, every_song = Random(0), training_songs(data, heard)
    chosen = [song for index, song in enumerate(every_song) if index % _SET_ASIDE]
    songs = [examples.heard(piece) for piece in examples.replayed(rng, chosen, _REPLAYS)]
    made_up = [examples.heard(piece) for piece in examples.made_up(rng, _MADE_UP)]
    drums = [examples.heard(piece) for piece in examples.made_up(rng, _DRUM_PARTS, drums=True)]

    chord_model = _chord_model(songs, made_up)
    read_songs, read_made_up = (list(zip(p, _triads(chord_model, p), strict=True)) for p in (songs, made_up))
    key_weights = fit_keys(read_songs[: len(chosen)] + read_made_up[:_MADE_UP_FOR_KEYS])
    accent_model = Model(rhythm.FEATURES, 80, accents.OUTPUTS, dropout=0.1)
    sources = [
        ([_accent_example(*pair) for pair in read_songs], 9),
        ([_accent_example(*pair) for pair in read_made_up], 16),
        ([_accent_example(one) for one in drums], 7),
    ]
    fit(accent_model, accent_loss, sources, steps=1500, length=64)

    weights = chord_model.weights("chords") | accent_model.weights("accents") | key_weights
    np.savez_compressed(out, allow_pickle=False, **weights)
    _validate(validation_sets(every_song), {name: values.astype(np.float32) for name, values in weights.items()})
