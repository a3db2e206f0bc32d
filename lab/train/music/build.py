"""Trains the chord, key, beat and bar models, and scores them on pieces set aside.

From the bundled weights, it keeps the chords' and the key's as they are.
"""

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
from notewire.music.network import bundled_weights

_SET_ASIDE = 5  # every so many-th song is for validation
_REPLAYS = 5
_MADE_UP = 2000
_DRUM_PARTS = 800
_MADE_UP_COMPOUND = 600
_DRUM_PARTS_COMPOUND = 400
_MADE_UP_FOR_KEYS = 200
_CHORD_TRAINING = TrainingConfig(steps=1300, learning_rate=0.008, warm_up_steps=20)
_ACCENT_TRAINING = TrainingConfig(steps=1500, learning_rate=0.008, warm_up_steps=20)
_ACCENT_TRAINING_FROM_BUNDLED = TrainingConfig(steps=1600, learning_rate=0.005, warm_up_steps=20)


def _chord_model(run: Run, songs: Sequence[Heard], made_up: Sequence[Heard]) -> ChordModel:
    """More of POP909 in a step, or more steps, and it learns those songs by heart."""
    if run.from_bundled:
        (model := ChordModel()).load_exported(bundled_weights())
        return model.eval()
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

    config, start = (_ACCENT_TRAINING_FROM_BUNDLED, bundled_weights()) if run.from_bundled else (_ACCENT_TRAINING, None)
    return train(AccentModel, losses, run.training(config), run.work / "music/accents.pt", start=start)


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
        "made-up pieces in compound time": examples.made_up(rng, run.size(60, quick=2), compound=True),
        "made-up drum parts in compound time": examples.made_up(rng, run.size(40, quick=2), drums=True, compound=True),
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

    def made(count: int, **kind: bool) -> list[Heard]:
        return [examples.heard(piece) for piece in examples.made_up(rng, run.size(count, quick=4), **kind)]

    made_up, compound = made(_MADE_UP), made(_MADE_UP_COMPOUND, compound=True)
    chord_model = _chord_model(run, songs, made_up)
    read_songs, read_made_up, read_compound = (
        list(zip(pieces, _triads(chord_model, pieces), strict=True)) for pieces in (songs, made_up, compound)
    )
    sources = [
        ([_accent_example(*pair) for pair in read_songs], 10),
        ([_accent_example(*pair) for pair in read_made_up], 20),
        ([_accent_example(*pair) for pair in read_compound], 4),
        ([_accent_example(one) for one in made(_DRUM_PARTS, drums=True)], 7),
        ([_accent_example(one) for one in made(_DRUM_PARTS_COMPOUND, drums=True, compound=True)], 3),
    ]
    weights = chord_model.export() | _accent_model(run, sources).export()
    if run.from_bundled:
        weights = dict(bundled_weights()) | weights
    else:
        weights |= fit_keys(read_songs[: len(chosen)] + read_made_up[:_MADE_UP_FOR_KEYS])
    weights |= fit_bars(run, chosen, {name: values.astype(np.float32) for name, values in weights.items()})
    save_weights(run.out / "weights/music.npz", weights)
    _validate(validation_sets(run, every_song), {name: values.astype(np.float32) for name, values in weights.items()})
