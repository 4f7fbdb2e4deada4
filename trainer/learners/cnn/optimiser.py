"""Gradient descent on the cnn's layers, for any loss."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from motegen.base.feedback import Advance
from motegen.trainer.learners.cnn.layers import FloatLayer, Singles, backward, forward

_WARM_UP_SHARE = 0.05
_MOMENTUM, _VARIANCE_MEMORY = 0.9, 0.97
_STEPS_BETWEEN_BASES = 20


@dataclass(frozen=True)
class Batch:
    inputs: Singles
    loss_gradient: Callable[[Singles], Singles]
    """From the logits to the gradient of the loss with respect to them."""


@dataclass(frozen=True)
class Schedule:
    """The learning rate rises to its peak, and then falls to zero along a cosine."""

    steps: int
    peak_rate: float
    weight_decay: float

    def rate(self, step: int) -> float:
        share = step / (self.steps + 1)
        falling = max(0, share - _WARM_UP_SHARE) / (1 - _WARM_UP_SHARE)
        return self.peak_rate * min(share / _WARM_UP_SHARE, (1 + math.cos(math.pi * falling)) / 2)


@np.errstate(under="ignore")  # a very unlikely class has a chance of 0, even if the caller made that an error
def optimise(
    layers: Sequence[FloatLayer], batches: Iterator[Batch], schedule: Schedule, advance: Advance
) -> None:
    """Train the layers in place."""
    optimisers = [_Soap(layer.parameters) for layer in layers]
    for step, batch in zip(range(1, schedule.steps + 1), batches, strict=False):
        outputs = forward(layers, batch.inputs)
        gradients = backward(layers, outputs, batch.loss_gradient(outputs[-1]))
        for optimiser, gradient in zip(optimisers, gradients, strict=True):
            optimiser.update(gradient, step, schedule)
        advance(1)


class _Soap:
    """Adam along the principal axes of a matrix's gradients: SOAP (Vyas and others, 2024).

    Neighbouring samples are nearly equal, so a few directions dominate the gradient. Along the principal
    axes, Adam can scale the others up, and needs fewer steps and no batch normalisation.
    """

    def __init__(self, parameters: Singles) -> None:
        self._parameters = parameters
        self._mean, self._variance = np.zeros_like(parameters), np.zeros_like(parameters)
        self._covariances = [np.zeros((size, size), np.float32) for size in parameters.shape]

    def update(self, gradient: Singles, step: int, schedule: Schedule) -> None:
        for covariance, side in zip(self._covariances, (gradient, gradient.T), strict=True):
            covariance *= _VARIANCE_MEMORY
            covariance += side @ side.T
        if step % _STEPS_BETWEEN_BASES == 1 or step in (2, 4, 8):
            self._bases = [np.linalg.eigh(covariance)[1] for covariance in self._covariances]
        left, right = self._bases
        self._mean += (1 - _MOMENTUM) * (gradient - self._mean)
        self._variance += (1 - _VARIANCE_MEMORY) * (np.square(left.T @ gradient @ right) - self._variance)
        deviation = np.sqrt(self._variance / (1 - _VARIANCE_MEMORY**step)) + 1e-7
        direction = (left.T @ self._mean @ right / deviation).clip(-1, 1)
        rate = schedule.rate(step)
        self._parameters[:, :-1] *= 1 - rate * schedule.weight_decay
        self._parameters -= rate / (1 - _MOMENTUM**step) * (left @ direction @ right.T)
