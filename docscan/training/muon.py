"""The Muon optimiser: Nesterov momentum, with each layer's update orthogonalised by Newton-Schulz iteration.

That lets rare features learn as fast as common ones. PyTorch's own Muon takes no convolutions, and works in
bfloat16, which most processors emulate.
"""

from collections.abc import Iterable

import torch

MOMENTUM = 0.93
WEIGHT_DECAY = 0.05  # per step, times the rate
NEWTON_SCHULZ = (3.4445, -4.7750, 2.0315)  # five rounds of this quintic bring all singular values near to 1


class Muon(torch.optim.Optimizer):
    """`rate` is the norm of an update, as a fraction of the initial norm of the layer's weights."""

    def __init__(self, layers: Iterable[torch.Tensor], rate: float) -> None:
        super().__init__(layers, {"lr": rate})
        for layer in self.param_groups[0]["params"]:
            self.state[layer] = {"momentum": torch.zeros_like(layer), "length": float(layer.detach().norm())}

    @torch.no_grad()
    def step(self) -> None:  # type: ignore[override]
        rate = self.param_groups[0]["lr"]
        for layer, state in self.state.items():
            assert layer.grad is not None
            nesterov = layer.grad.lerp(state["momentum"].lerp_(layer.grad, 1 - MOMENTUM), MOMENTUM)
            direction = _orthogonal(nesterov.flatten(1)).view(layer.shape)
            layer.mul_(1 - rate * WEIGHT_DECAY).sub_(
                direction * (rate * state["length"] / (direction.norm() + 1e-9))
            )


def _orthogonal(matrix: torch.Tensor) -> torch.Tensor:
    if len(matrix) > matrix.shape[1]:
        return _orthogonal(matrix.T).T.contiguous()
    matrix, (a, b, c) = matrix / (matrix.norm() + 1e-12), NEWTON_SCHULZ
    # The rounds work on the small Gram matrix, and their product is applied once.
    gram, product = matrix @ matrix.T, (identity := torch.eye(len(matrix)))
    for _ in range(5):
        factor = a * identity + b * gram + c * gram @ gram
        gram, product = factor @ gram @ factor, factor @ product
    return product @ matrix
