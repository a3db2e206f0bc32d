"""The tracker on one synthetic clip: the twin's layers against PyTorch's, and the twin against the product."""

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
from lab.train.tracker.gating import padded, plan_rows
from lab.train.tracker.layers import DTYPE, SparseLSTM
from lab.train.tracker.model import State, TrackerModel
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
    for features, expected in zip(torch.from_numpy(batch.features).view(DTYPE).float().numpy(), outputs, strict=True):
        network.features[:] = features[0]
        network.step()
        np.testing.assert_allclose(network.outputs, expected, rtol=0.08, atol=0.03)


def test_the_lstm_and_its_gradients_match_pytorchs_while_keys_wake_and_sleep():
    rng, size, shape = np.random.default_rng(1), 16, (40, 2, 5)
    plan = plan_rows(rng, np.where(rng.random(shape) < 0.08, -3, -9).astype(np.float32), np.zeros(shape[1:], np.int64))
    count = len(plan.where)
    torch.manual_seed(0)
    inputs = torch.randn(padded(count), 4 * size).to(DTYPE).requires_grad_()
    weights, scores = (torch.randn(size, 4 * size) / 4).to(DTYPE).requires_grad_(), torch.randn(count, size)
    ours = SparseLSTM.apply(inputs.clone(), weights, plan, torch.zeros(10, 2, size))[:count].float()
    memory = cell = torch.zeros(10, size)
    theirs = []
    for rows in torch.from_numpy(plan.rows).flatten(1):
        gates = (inputs.float()[rows], (memory, cell), torch.eye(4 * size), weights.float().T)
        memory, cell = (state * (rows >= 0)[:, None] for state in torch.lstm_cell(*gates))
        theirs.append(memory[rows >= 0])
    results = [(x, *torch.autograd.grad((x * scores).sum(), (inputs, weights))) for x in (ours, torch.cat(theirs))]
    for found, expected in zip(*results, strict=True):
        assert (found - expected).float().norm() < 0.02 * expected.float().norm()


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
