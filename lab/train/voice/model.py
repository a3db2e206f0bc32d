"""The voice's network in PyTorch, and its training."""

from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from lab.train.muon import Muon
from notewire.core.folders import atomic_write
from notewire.engines.voice.ear import FEATURES
from notewire.engines.voice.network import AGES, DOUBT, MEANT, NOW, OUTPUTS, SOUNDING

_WIDTH = 64
_BATCH, _STRETCH = 64, 150  # stretches at a time, and their frames
_SETTLING = 25  # frames at the start of a stretch that are not judged
_RATE, _SAVE_EVERY = 0.006, 250
_FEATURE_NOISE = 0.08  # against trusting fine details of the vocoder


class VoiceModel(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.embed, self.gru = nn.Linear(FEATURES, _WIDTH), nn.GRU(_WIDTH, _WIDTH)
        self.mix, self.head = nn.Linear(_WIDTH, _WIDTH), nn.Linear(_WIDTH, OUTPUTS)
        with torch.no_grad():
            self.head.bias[:AGES] = -4

    def forward(self, features: Tensor) -> Tensor:
        """`features` is (frames, stretches, FEATURES). Chances come as log-odds."""
        return self.head(self.mix(self.gru(self.embed(features).relu())[0]).relu())

    def export(self) -> dict[str, np.ndarray]:
        layers = {name: (getattr(self, name).weight, getattr(self, name).bias) for name in ("embed", "mix", "head")}
        layers["input"] = self.gru.weight_ih_l0, self.gru.bias_ih_l0
        layers["memory"] = self.gru.weight_hh_l0, self.gru.bias_hh_l0
        return {name: torch.vstack([weight.T, bias]).detach().numpy() for name, (weight, bias) in layers.items()}


def _losses(outputs: Tensor, wanted: Tensor) -> Tensor:
    """Onsets, sounding, the pitch now, and the pitch meant. An onset is blurred: a vowel has no sharp beginning."""
    ages = torch.arange(AGES)
    blur = torch.exp(-((ages[:, None] - ages) ** 2) / 2.0) / np.sqrt(2 * np.pi)
    entropy = functional.binary_cross_entropy_with_logits
    onset = AGES * entropy(outputs[..., :AGES], wanted[..., :AGES] @ blur)
    known = ~wanted.isnan()
    sounding = entropy(outputs[..., SOUNDING][known[..., SOUNDING]], wanted[..., SOUNDING][known[..., SOUNDING]])
    misses = (outputs[..., :DOUBT] - wanted.nan_to_num()).abs()
    doubt = outputs[..., DOUBT].clamp(min=-3)
    meant = (misses[..., MEANT] / doubt.exp() + doubt)[known[..., MEANT]].mean()  # the Laplace likelihood
    return torch.stack([onset, sounding, misses[..., NOW][known[..., NOW]].mean(), 0.5 * meant])


def fit(features: np.ndarray, wanted: np.ndarray, steps: int, checkpoint: Path) -> VoiceModel:
    """Both arrays are (clips, frames, columns). It goes on from `checkpoint` if that exists."""
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(0)
    model = VoiceModel()
    matrices = [p for name, p in model.named_parameters() if p.ndim == 2 and not name.startswith("head")]
    others = [p for p in model.parameters() if all(p is not matrix for matrix in matrices)]
    parts: list[Any] = [
        model,
        Muon(matrices, lr=_RATE, weight_decay=0.03),
        torch.optim.AdamW(others, lr=_RATE, weight_decay=0),
    ]
    done = 0
    if checkpoint.exists():
        done, states = torch.load(checkpoint)
        for part, state in zip(parts, states, strict=True):
            part.load_state_dict(state)
    for step in range(done + 1, steps + 1):
        rng = np.random.default_rng(step)
        picks = rng.integers(len(features), size=_BATCH)
        frames = rng.integers(features.shape[1] - _STRETCH, size=_BATCH) + np.arange(_STRETCH)[:, None]
        heard = features[picks, frames] + rng.standard_normal((_BATCH, FEATURES), np.float32) * _FEATURE_NOISE
        losses = _losses(
            model(torch.from_numpy(heard))[_SETTLING:], torch.from_numpy(wanted[picks, frames[_SETTLING:]])
        )
        losses.sum().backward()
        nn.utils.clip_grad_norm_(model.parameters(), 2.0)
        for optimiser in parts[1:]:
            optimiser.param_groups[0]["lr"] = _RATE * min(step / 30, 1, (steps + 1 - step) / (0.7 * steps))
            optimiser.step()
            optimiser.zero_grad()
        if step % _SAVE_EVERY == 0 or step == steps:
            print(f"voice, step {step}: onset, sounding, now, meant {losses.detach().numpy().round(3)}", flush=True)
            with atomic_write(checkpoint) as scratch:
                torch.save((step, [part.state_dict() for part in parts]), scratch)
    return model
