"""The Muon optimiser (Jordan et al. 2024)."""

import torch
from torch import Tensor

from lab.train.tracker.layers import DTYPE

_MOMENTUM = 0.95


def _orthogonal(matrix: Tensor) -> Tensor:
    """Its singular values brought near 1, by five Newton–Schulz steps."""
    if len(matrix) > matrix.shape[1]:
        return _orthogonal(matrix.T).T
    x = (matrix / (matrix.norm() + 1e-7)).to(DTYPE)
    for _ in range(5):
        gram = x @ x.T
        x = torch.addmm(x, torch.addmm(gram, gram, gram, beta=-4.775, alpha=2.0315), x, beta=3.4445)
    return x.float()


class Muon(torch.optim.Optimizer):
    def __init__(self, matrices: list[Tensor], lr: float, weight_decay: float) -> None:
        super().__init__(matrices, {"lr": lr, "weight_decay": weight_decay})

    def step(self) -> None:
        """Steps are scaled to the size of AdamW's, so that one rate serves both."""
        (group,) = self.param_groups
        for matrix in group["params"]:
            mean = self.state[matrix].setdefault("mean", torch.zeros_like(matrix)).lerp_(matrix.grad, 1 - _MOMENTUM)
            direction = _orthogonal(matrix.grad.lerp(mean, _MOMENTUM)) * 0.2 * max(matrix.shape) ** 0.5
            matrix.data.mul_(1 - group["lr"] * group["weight_decay"]).sub_(direction, alpha=group["lr"])
