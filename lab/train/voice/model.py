"""The voice's network in PyTorch, and its losses."""

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn
from torch.nn import functional

from lab.train.twin import Twin, dense
from notewire.engines.voice.features import BANDS, FEATURES
from notewire.engines.voice.network import AGES, LOG_ERROR, MEANT, NOW, OUTPUTS, SOUNDING

_WIDTH = 64
_BATCH = 64  # excerpts
_STRETCH = 150  # frames of an excerpt
_SETTLING = 25  # frames at the start of an excerpt that are not scored
_DECIDING = slice(6, 13)  # the ages at which a note's key is chosen
# There is little real singing, and the network would learn it by heart. So each feature gets noise in each frame, and
# those that tell singers apart (the spectrum, the clarity and the height) get an offset for a whole excerpt.
_FEATURE_NOISE = np.where(np.arange(FEATURES) < 2 * BANDS, 0.21, 0.04).astype(np.float32)
_FEATURE_OFFSETS = np.r_[[0.3] * BANDS, [0] * (FEATURES - BANDS - 3), 0.15, 0, 0.2].astype(np.float32)


class VoiceModel(Twin):
    NOT_HIDDEN = ("head",)
    EXPORTED_TYPE = np.float32

    def __init__(self) -> None:
        super().__init__()
        self.embed, self.gru = nn.Linear(FEATURES, _WIDTH), nn.GRU(_WIDTH, _WIDTH)
        self.mix, self.head = nn.Linear(_WIDTH, _WIDTH), nn.Linear(_WIDTH, OUTPUTS)
        with torch.no_grad():
            self.head.bias[:AGES] = -4

    def forward(self, features: Tensor) -> Tensor:
        """`features` is (frames, stretches, FEATURES). Chances come as log-odds."""
        return self.head(self.mix(self.gru(self.embed(features).relu())[0]).relu())

    def tensors(self) -> dict[str, Tensor]:
        layers = {name: (getattr(self, name).weight, getattr(self, name).bias) for name in ("embed", "mix", "head")}
        layers["input"] = self.gru.weight_ih_l0, self.gru.bias_ih_l0
        layers["memory"] = self.gru.weight_hh_l0, self.gru.bias_hh_l0
        return {name: dense(*layer) for name, layer in layers.items()}


def _losses(outputs: Tensor, targets: Tensor) -> dict[str, Tensor]:
    """Onsets, sounding, the pitch now, and the pitch meant. An onset is blurred: a vowel has no sharp beginning."""
    ages = torch.arange(AGES)
    blur = torch.exp(-((ages[:, None] - ages) ** 2) / 2.0) / np.sqrt(2 * np.pi)
    entropy = functional.binary_cross_entropy_with_logits
    onset = AGES * entropy(outputs[..., :AGES], targets[..., :AGES] @ blur)
    known = ~targets.isnan()
    sounding = entropy(outputs[..., SOUNDING][known[..., SOUNDING]], targets[..., SOUNDING][known[..., SOUNDING]])
    misses = (outputs[..., :LOG_ERROR] - targets.nan_to_num()).abs()
    log_error = outputs[..., LOG_ERROR].clamp(min=-3)
    laplace = misses[..., MEANT] / log_error.exp() + log_error  # the negative log-likelihood
    deciding = known[..., MEANT] & (targets[..., _DECIDING].sum(-1) > 0)
    meant = 0.5 * (laplace[known[..., MEANT]].mean() + laplace[deciding].mean())
    return {"onset": onset, "sounding": sounding, "now": misses[..., NOW][known[..., NOW]].mean(), "meant": meant}


def batch_losses(features: np.ndarray, targets: np.ndarray, model: VoiceModel, rng: Generator) -> dict[str, Tensor]:
    """On random excerpts. Both arrays are (clips, frames, columns)."""
    picks = rng.integers(len(features), size=_BATCH)
    frames = rng.integers(features.shape[1] - _STRETCH, size=_BATCH) + np.arange(_STRETCH)[:, None]
    noisy = features[picks, frames] + rng.standard_normal((_STRETCH, _BATCH, FEATURES), np.float32) * _FEATURE_NOISE
    noisy += rng.standard_normal((_BATCH, FEATURES), np.float32) * _FEATURE_OFFSETS
    return _losses(model(torch.from_numpy(noisy))[_SETTLING:], torch.from_numpy(targets[picks, frames[_SETTLING:]]))
