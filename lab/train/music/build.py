"""Trains the chord, key, beat and bar models, and scores them on pieces set aside."""

from collections.abc import Mapping, Sequence
from random import Random

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

from lab.harness.measuring import header, row
from lab.train.loop import train
from lab.train.music import examples
from lab.train.music.bar_model import fit_bars
from lab.train.music.examples import Heard
from lab.train.music.key_model import fit_keys
from lab.train.music.models import AccentModel, ChordModel, Example, accent_loss, batch, chord_loss, outputs_of
from lab.train.music.performing import varied
from lab.train.music.pieces import Piece, training_songs
from lab.train.music.scoring import listened, scores
from lab.train.run import Run, TrainingConfig, save_weights
from notewire.music import chords

_SET_ASIDE = 5  # every so many-th song is for validation
_REPLAYS = 5
_MADE_UP = 2000
_DRUM_PARTS = 800
_MADE_UP_FOR_KEYS = 200
_CHORD_TRAINING = TrainingConfig(steps=1300, learning_rate=0.008, warm_up_steps=20)
_ACCENT_TRAINING = TrainingConfig(steps=1500, learning_rate=0.008, warm_up_steps=20)


def _chord_model(run: Run, songs: Sequence[Heard], made_up: Sequence[Heard]) -> ChordModel:
    """More of POP909 in a step, or more steps, and it learns those songs by heart."""
    sources = [
        ([(one.voicings, examples.chord_answers(one)) for one in pieces if one.piece.chords], count)
        for pieces, count in ((songs, 4), (made_up, 12))
    ]

    def losses(model: ChordModel, rng: Generator) -> dict[str, Tensor]:
        features, answers = batch(rng, sources, length=36)
        return {"chord": chord_loss(model(features), answers)}

    return train(ChordModel, losses, run.training(_CHORD_TRAINING), run.work / "music/chords.pt")


def _accent_model(run: Run, sources: Sequence[tuple[Sequence[Example], int]]) -> AccentModel:
    def losses(model: AccentModel, rng: Generator) -> dict[str, Tensor]:
        features, answers = batch(rng, sources, length=64)
        return {"accent": accent_loss(model(features), answers)}

    return train(AccentModel, losses, run.training(_ACCENT_TRAINING), run.work / "music/accents.pt")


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


def validation_sets(run: Run, songs: list[Piece]) -> dict[str, list[Piece]]:
    rng, aside = Random(1), songs[::_SET_ASIDE]
    return {
        "songs": aside,
        "songs with rubato": [varied(rng, song, "rubato") for song in aside],
        "songs played freely": [varied(rng, song, "free") for song in aside],
        "made-up pieces": examples.made_up(rng, run.size(80, quick=2)),
        "made-up drum parts": examples.made_up(rng, run.size(50, quick=2), drums=True),
    }


def _validate(sets: Mapping[str, list[Piece]], weights: Mapping[str, np.ndarray]) -> None:
    header("validation", "chord", "beat", "bar", "key")
    for name, pieces in sets.items():
        found = [scores(piece, listened(piece, weights), piece.beats[-1]) for piece in pieces]
        columns = ([one[what] for one in found if what in one] for what in ("chord", "beat", "bar", "key"))
        row(name, (float(np.mean(column)) if column else None for column in columns))


def build(run: Run) -> None:
    rng, every_song = Random(0), training_songs(run)
    chosen = [song for index, song in enumerate(every_song) if index % _SET_ASIDE]
    songs = [examples.heard(piece) for piece in examples.replayed(rng, chosen, _REPLAYS)]
    made_up = [examples.heard(piece) for piece in examples.made_up(rng, run.size(_MADE_UP, quick=8))]
    drums = [examples.heard(piece) for piece in examples.made_up(rng, run.size(_DRUM_PARTS, quick=4), drums=True)]

    chord_model = _chord_model(run, songs, made_up)
    read_songs, read_made_up = (list(zip(p, _triads(chord_model, p), strict=True)) for p in (songs, made_up))
    key_weights = fit_keys(read_songs[: len(chosen)] + read_made_up[:_MADE_UP_FOR_KEYS])
    sources = [
        ([_accent_example(*pair) for pair in read_songs], 9),
        ([_accent_example(*pair) for pair in read_made_up], 16),
        ([_accent_example(one) for one in drums], 7),
    ]
    weights = chord_model.export() | _accent_model(run, sources).export() | key_weights
    weights |= fit_bars(run, {name: values.astype(np.float32) for name, values in weights.items()})
    save_weights(run.out / "weights/music.npz", weights)
    _validate(validation_sets(run, every_song), {name: values.astype(np.float32) for name, values in weights.items()})
