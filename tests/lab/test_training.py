"""Training, on one synthetic clip: its own layers against PyTorch's, and its export against the product's kernel."""

import json
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
import yaml

pytest.importorskip("torch", reason="training needs PyTorch, which the training extra installs")

import torch

from lab.train.manifest import SOURCES
from lab.train.tracker import fit as fitting
from lab.train.tracker.batches import batches
from lab.train.tracker.build import Trial, publish
from lab.train.tracker.clips import Scene
from lab.train.tracker.fit import Course, fit
from lab.train.tracker.gating import padded, plan_rows
from lab.train.tracker.layers import DTYPE, Remember
from lab.train.tracker.model import State, Tracker
from lab.train.tracker.observations import write_clip
from lab.train.tracker.presets import GUITAR
from lab.train.tracker.validation import Verdict
from notewire.core.errors import NotewireError
from notewire.core.notes import Note
from notewire.engines.tracker.network import VELOCITY, Network
from notewire.presets import load_preset
from support.sounds import play

COURSE = Course(range(52, 76), steps=24, rate=0.02, batch=(50, 1))
PLAYED = [(0.1, 0.3, 60), (0.25, 0.2, 67)]


@pytest.fixture(scope="module")
def clips(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clips")
    notes = [Note(onset, onset + length, pitch, 90, onset) for onset, length, pitch in PLAYED]
    write_clip(Scene(play(PLAYED, 0.5), notes, load_preset().templates), np.random.default_rng(0), folder / "0")
    return folder


@pytest.fixture(scope="module")
def trained(clips):
    """Stopped halfway and resumed. Returns the model, and the steps at which it was saved."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(fitting, "_SAVE_EVERY", 12)
        stopped = [step for step, _ in islice(fit(clips, COURSE, clips / "state.pt", seed=0), 1)]
        resumed = [step for step, _ in fit(clips, COURSE, clips / "state.pt", seed=0)]
    torch.set_flush_denormal(False)
    model = Tracker(COURSE.keys)
    model.load_state_dict(torch.load(clips / "state.pt")["model"])
    return model, stopped, resumed


def all_awake(model, clips):
    """The clip's batch, and the outputs for it as (frames, keys, outputs)."""
    rng = np.random.default_rng(0)
    batch = next(batches(clips, COURSE.keys, rng, COURSE.batch, swells=False))
    model.weights["sentry_bias"].data.fill_(100)
    outputs = model(batch, State(1, len(COURSE.keys)), rng).outputs.detach()
    outputs[:, :VELOCITY].sigmoid_()
    return batch, outputs.numpy().reshape(COURSE.batch[0], len(COURSE.keys), -1)


def test_training_goes_on_from_its_checkpoint(trained):
    assert trained[1:] == ([12], [12, 24])


def test_a_few_steps_learn_which_keys_sound(trained, clips):
    batch, outputs = all_awake(trained[0], clips)
    chances, sounding = outputs[..., VELOCITY - 1], batch.labels.sounding[:, 0]
    assert chances[sounding].mean() > 1.5 * chances[~sounding].mean()


def test_the_products_kernel_gives_what_the_trained_model_does(trained, clips):
    batch, outputs = all_awake(trained[0], clips)
    network = Network(trained[0].export())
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
    ours = Remember.apply(inputs.clone(), weights, plan, torch.zeros(10, 2, size))[:count].float()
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
    guitar, good = load_preset("guitar"), Verdict({"plain": 99.0}, {"only talk": 0.0}, 90.0, 70.0)
    weights = {name: values for name, values in guitar.weights.items() if name != "source"}
    for bad in (replace(good, onsets={"plain": 50.0}), replace(good, strays={"only talk": 400.0})):
        with pytest.raises(NotewireError, match="failed validation"):
            publish(GUITAR, guitar.templates, Trial(weights, {}, bad), tmp_path)
    assert not list(tmp_path.iterdir())
    publish(GUITAR, guitar.templates, Trial(weights, {"threshold": 0.35}, good), tmp_path)
    assert yaml.safe_load((tmp_path / "guitar.yaml").read_text())["params"].items() >= {
        ("threshold", 0.35),
        ("low", 37),
    }
    sources = json.loads((tmp_path / "weights" / "guitar.json").read_text())["sources"]
    assert {"what": "Salamander Grand, Alexander Holm", "licence": "CC BY 3.0", "roles": ["training"]} in sources


def test_no_measuring_recording_is_among_the_sources():
    places = " ".join(place for source in SOURCES for place in source.places)
    assert not any(name in places for name in ("splendid", "marimba", "pianet", "measuring", "asap", "performances"))
