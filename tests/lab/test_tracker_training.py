"""The tracker on one synthetic clip: its twin learns, and gives what the product does."""

import json
from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest
import yaml

pytest.importorskip("torch", reason="training needs PyTorch, which the training extra installs")

import torch

from lab.train.loop import train
from lab.train.manifest import SOURCES
from lab.train.run import Run, TrainingConfig
from lab.train.tracker.batches import batches
from lab.train.tracker.build import Candidate, publish
from lab.train.tracker.clips import Clip
from lab.train.tracker.model import MEMORY, State, TrackerModel, _lstm
from lab.train.tracker.observations import write_clip
from lab.train.tracker.presets import GUITAR
from lab.train.tracker.training import StreamLosses
from lab.train.tracker.validation import Metrics
from notewire.core.errors import NotewireError
from notewire.core.notes import Note
from notewire.engines.tracker.network import VELOCITY, TrackerNetwork
from notewire.presets import load_preset
from support.sounds import play

KEYS = range(52, 76)
BATCH = (50, 1)
PLAYED = [(0.1, 0.3, 60), (0.25, 0.2, 67)]


@pytest.fixture(scope="module")
def clips(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clips")
    notes = [Note(onset, onset + length, pitch, 90, onset) for onset, length, pitch in PLAYED]
    write_clip(Clip(play(PLAYED, 0.5), notes, load_preset().templates), np.random.default_rng(0), folder / "0")
    return folder


@pytest.fixture(scope="module")
def trained(clips):
    config = TrainingConfig(steps=24, learning_rate=0.02, warm_up_steps=60, max_gradient_norm=3)
    return train(
        lambda: TrackerModel(KEYS), StreamLosses(clips, KEYS, swells=False, batch=BATCH), config, clips / "state.pt"
    )


def all_active(model, clips):
    """The clip's batch, and the outputs for it as (frames, keys, outputs)."""
    rng = np.random.default_rng(0)
    batch = next(batches(clips, KEYS, rng, BATCH, swells=False))
    model.weights["sentry_bias"].data.fill_(100)
    outputs = model(batch, State(1, len(KEYS)), rng).outputs.detach()
    outputs[:, :VELOCITY].sigmoid_()
    return batch, outputs.numpy().reshape(BATCH[0], len(KEYS), -1)


def test_a_few_steps_learn_which_keys_sound(trained, clips):
    batch, outputs = all_active(deepcopy(trained), clips)
    chances, sounding = outputs[..., VELOCITY - 1], batch.labels.sounding[:, 0]
    assert chances[sounding].mean() > 1.5 * chances[~sounding].mean()


@pytest.mark.parametrize("preset", [None, "piano"], ids=["trained", "bundled"])
def test_the_trackers_kernel_gives_what_its_twin_does(trained, clips, preset):
    model = deepcopy(trained)
    if preset:
        model.load_exported(load_preset(preset).weights)
    batch, outputs = all_active(model, clips)
    network = TrackerNetwork(model.export())
    for features, expected in zip(batch.features, outputs, strict=True):
        network.features[:] = features[0]
        network.step()
        np.testing.assert_allclose(network.outputs, expected, rtol=0.08, atol=0.03)


def test_a_keys_lstm_is_pytorchs_across_batches_and_starts_afresh_when_the_key_becomes_active():
    torch.manual_seed(0)
    active = np.random.default_rng(1).random((40, 3)) < 0.7
    active[10] = False
    inputs, weights = torch.randn(40, 3, 4 * MEMORY), torch.randn(MEMORY, 4 * MEMORY) / 8
    output = cell = torch.zeros(3, MEMORY)
    expected, state = [], torch.zeros(3, 2, MEMORY)
    for now, gates in zip(torch.from_numpy(active), inputs, strict=True):
        output, cell = (
            x * now[:, None] for x in torch.lstm_cell(gates, (output, cell), torch.eye(4 * MEMORY), weights.T)
        )
        expected.append(output[now])
    found = [_lstm(inputs[at][active[at]], weights, active[at], state) for at in (slice(20), slice(20, 40))]
    torch.testing.assert_close(torch.cat(found), torch.cat(expected))


def test_only_what_passed_validation_is_written_with_its_threshold_and_manifest(tmp_path):
    guitar, good = load_preset("guitar"), Metrics({"plain": 99.0}, {"only talk": 0.0}, 90.0, 70.0)
    weights = {name: values for name, values in guitar.weights.items() if name != "source"}
    for bad in (replace(good, onsets={"plain": 50.0}), replace(good, false_notes={"only talk": 400.0})):
        with pytest.raises(NotewireError, match="failed validation"):
            publish(GUITAR, guitar.templates, Candidate(weights, {}, bad), Run(tmp_path, tmp_path, tmp_path))
    assert not list(tmp_path.iterdir())
    publish(GUITAR, guitar.templates, Candidate(weights, {"threshold": 0.35}, good), Run(tmp_path, tmp_path, tmp_path))
    assert yaml.safe_load((tmp_path / "guitar.yaml").read_text())["params"].items() >= {
        ("threshold", 0.35),
        ("low", 37),
    }
    sources = json.loads((tmp_path / "weights" / "guitar.json").read_text())["sources"]
    assert {"what": "Salamander Grand, Alexander Holm", "licence": "CC BY 3.0", "roles": ["training"]} in sources


def test_no_measuring_recording_is_among_the_sources():
    places = " ".join(place for source in SOURCES for place in source.places)
    assert not any(name in places for name in ("splendid", "marimba", "pianet", "measuring", "asap", "performances"))
