import numpy as np
import pytest

pytest.importorskip("torch", reason="training needs PyTorch, which the training extra installs")

import torch

from lab.__main__ import main
from lab.train.loop import _StayInFloat32, train
from lab.train.music.models import MusicModel
from lab.train.run import TrainingConfig
from notewire.core.folders import BUNDLED_TEMPLATES

CONFIG = TrainingConfig(steps=20, learning_rate=0.05, warm_up_steps=1, checkpoint_steps=5)


def make():
    return MusicModel("copy", 4, 16, 4, dropout=0.1)


class Copying:
    """The task of giving back the input. It is interrupted after `steps`."""

    def __init__(self, steps=None):
        self.history, self._steps = [], steps

    def __call__(self, model, rng):
        if len(self.history) == self._steps:
            raise KeyboardInterrupt
        values = torch.from_numpy(rng.standard_normal((3, 32, 4), np.float32))
        loss = (model(values) - values).square().mean()
        self.history.append(loss.item())
        return {"error": loss}


def test_an_interrupted_run_goes_on_from_its_checkpoint_to_the_same_weights(tmp_path):
    whole = train(make, unbroken := Copying(), CONFIG, tmp_path / "whole.pt").export()
    with pytest.raises(KeyboardInterrupt):
        train(make, Copying(steps=12), CONFIG, tmp_path / "broken.pt")
    resumed = train(make, rest := Copying(), CONFIG, tmp_path / "broken.pt").export()
    assert rest.history == unbroken.history[10:]
    np.testing.assert_equal(resumed, whole)


def test_a_run_learns_and_another_can_start_from_its_exported_weights(tmp_path):
    weights = train(make, first := Copying(), CONFIG, tmp_path / "first.pt").export()
    train(make, second := Copying(), CONFIG, tmp_path / "second.pt", start=weights)
    assert max(first.history[-1], second.history[0]) < 0.5 * first.history[0]


def test_muon_stays_in_float32():
    matrix = torch.nn.Parameter(torch.zeros(8, 8))
    matrix.grad = torch.randn(8, 8)
    with _StayInFloat32():
        torch.optim.Muon([matrix], lr=1).step()
    assert not torch.equal(matrix, matrix.bfloat16().float())


def test_a_quick_run_refuses_the_bundled_folder(tmp_path):
    with pytest.raises(SystemExit, match="does not write to templates"):
        main(["train", str(tmp_path), str(tmp_path), "--quick", "--out", str(BUNDLED_TEMPLATES)])
