"""What the PyTorch twins of the product's networks share: the way of their weights to the product, and back."""

from collections.abc import Mapping

import numpy as np
import torch
from torch import Tensor, nn


class Twin(nn.Module):
    NOT_HIDDEN: tuple[str, ...]  # parts of the names of matrices that are biases or output layers, which Muon leaves
    EXPORTED_TYPE: type = np.float16

    def tensors(self) -> dict[str, Tensor]:
        """The product's arrays. Each parameter appears once: moved, scaled, or added to another."""
        raise NotImplementedError

    def export(self) -> dict[str, np.ndarray]:
        return {name: x.detach().numpy().astype(self.EXPORTED_TYPE, "C") for name, x in self.tensors().items()}

    def load_exported(self, weights: Mapping[str, np.ndarray]) -> None:
        """The inverse of `export`. That is a linear map J, so the parameters are Jᵀw / JᵀJ1, and autograd has Jᵀ."""
        parameters = [nn.init.ones_(parameter) for parameter in self.parameters()]
        ones = self.tensors()
        given = [torch.from_numpy(weights[name].astype(np.float32)) for name in ones]
        sums = torch.autograd.grad(list(ones.values()), parameters, given, retain_graph=True)
        scales = torch.autograd.grad(list(ones.values()), parameters, [x.detach() for x in ones.values()])
        for parameter, values in zip(parameters, list(map(torch.div, sums, scales)), strict=True):
            parameter.data.copy_(values)


def dense(weight: Tensor, bias: Tensor) -> Tensor:
    """A linear layer as the product stores it: (inputs + 1, outputs), with the bias last."""
    return torch.vstack([weight.T, bias])
