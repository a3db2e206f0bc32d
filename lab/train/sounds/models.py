"""The two networks in PyTorch. notewire.engines.sounds runs what `export` gives."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from lab.train.twin import Twin, dense
from notewire.engines.sounds import classifier, network
from notewire.engines.sounds.features import FEATURES
from notewire.engines.sounds.matching import FACTS, MAPS
from notewire.engines.sounds.spectrum import SIZE


def _matrix(layer: nn.Linear) -> Tensor:
    return dense(layer.weight, layer.bias)


class OnsetModel(Twin):
    NOT_HIDDEN = ("last",)

    def __init__(self, width: int = 128) -> None:
        super().__init__()
        self.first = nn.Linear(FEATURES, width)
        self.mix = nn.ModuleList(nn.Linear(2 * width, width) for _ in range(network.BLOCKS))
        self.add = nn.ModuleList(nn.Linear(width, width) for _ in range(network.BLOCKS))
        self.last = nn.Linear(width, 3 * network.KINDS)

    def forward(self, features: Tensor) -> Tensor:
        """(clips, frames, FEATURES) to (clips, frames, 3 × KINDS)."""
        state = self.first(features).relu()
        for block, (mix, add) in enumerate(zip(self.mix, self.add, strict=True)):
            earlier = functional.pad(state[:, : -(2**block)], (0, 0, 2**block, 0))
            state = state + add(mix(torch.cat([state, earlier], -1)).relu())
        return self.last(state)

    def tensors(self) -> dict[str, Tensor]:
        stacks = {name: torch.stack([_matrix(layer) for layer in getattr(self, name)]) for name in ("mix", "add")}
        layers = {"first": _matrix(self.first), "last": _matrix(self.last), **stacks}
        return {f"onsets.{name}": layer[None] for name, layer in layers.items()}


class ClassifierModel(Twin):
    NOT_HIDDEN = ("last",)

    def __init__(self, zone_width: int = 64, width: int = 96) -> None:
        super().__init__()
        self.zone = nn.Linear(MAPS * SIZE // classifier.ZONES, zone_width)
        self.places = nn.Parameter(torch.zeros(1, classifier.ZONES, zone_width))
        self.zone_again = nn.Linear(zone_width, zone_width)
        self.sound = nn.Linear(zone_width + FACTS, width)
        self.rivals = nn.Linear(2 * width, width)
        self.last = nn.Linear(width, 1)

    def forward(self, zones: Tensor, facts: Tensor, present: Tensor) -> Tensor:
        """Each is (examples, candidates, ...). `present` is 0 where a set has too few sounds to fill the places."""
        zones = self.zone(zones)
        zones = self.zone_again((zones + self.places).relu()).relu()
        sounds = self.sound(torch.cat([zones.mean(-2), facts], -1)).relu() * present[..., None]
        rivals = (sounds[:, None] * (1 - torch.eye(sounds.shape[1]))[:, :, None]).amax(2)
        return self.last(self.rivals(torch.cat([sounds, rivals], -1)).relu())[..., 0]

    def tensors(self) -> dict[str, Tensor]:
        layers = {f"judge.{name}": _matrix(getattr(self, name)) for name in classifier.LAYERS}
        return layers | {"judge.places": self.places[0]}
