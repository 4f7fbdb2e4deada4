"""What every cnn shares: the shapes of its hidden layers, and the way from batches to an integer stage."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from motegen.base.errors import InputError
from motegen.base.feedback import progress
from motegen.model.stages.convolution import MAX_PRODUCTS, Convolution
from motegen.trainer.learners.cnn.inputs import Inputs
from motegen.trainer.learners.cnn.layers import FloatLayer, LayerShape, initial_layers
from motegen.trainer.learners.cnn.optimiser import Batch, Schedule, optimise
from motegen.trainer.learners.cnn.rounding import rounded, spread
from motegen.trainer.recipe import Recipe

_MOST_DEPTH = 6
_EXAMPLE_BATCHES = 8  # to scale the layers at the start, and to choose their number formats at the end
_SLOWEST_CLOCK_HZ, _CYCLES_A_PRODUCT = 8e6, 14


@dataclass(frozen=True)
class Trained:
    inputs: Inputs
    layers: list[FloatLayer]
    convolution: Convolution


def hidden_layers(
    width: int, rate_hz: float, hop_s: float, most_delay: int | None = None
) -> list[LayerShape]:
    """Each halves the rate. Together they give a row about every `hop_s`, within `most_delay` samples."""
    depth = min(_MOST_DEPTH, max(1, round(math.log2(hop_s * rate_hz))))
    while most_delay is not None and 2 ** (depth + 1) - 2 > most_delay:
        depth -= 1
    if not depth:
        raise InputError(f"a cnn looks at least {2 / rate_hz:.2g} s ahead; raise --max-delay")
    # Layers at a high rate cost the most cycles, so they are the narrowest.
    shares = [*[0.5] * (depth - 3), 0.75, 1, 1][-depth:]
    return [LayerShape(max(2, round(share * width))) for share in shares]


def train_cnn(
    shapes: Sequence[LayerShape],
    inputs: Inputs,
    batches: Iterator[Batch],
    schedule: Schedule,
    recipe: Recipe,
    rate_hz: float,
    start: list[FloatLayer] | None = None,
) -> Trained:
    """Given the layers to `start` from, it trains those further, in place."""
    if len(inputs.taps) > (most := MAX_PRODUCTS // shapes[0].kernel):
        raise InputError(f"a cnn takes up to {most} channels, not {len(inputs.taps)}; give fewer --nodes")
    # BLAS threads would add up in an order that depends on the number of cores.
    with progress("learning the cnn", schedule.steps) as advance, threadpool_limits(1):
        examples = np.concatenate([next(batches).inputs for _ in range(_EXAMPLE_BATCHES)], axis=2)
        layers = start or initial_layers(shapes, examples, np.random.default_rng([recipe.seed, 1]))
        optimise(layers, batches, schedule, advance)
        convolution = rounded(layers, inputs, examples)
    too_slow = sum(layer.weights.size for layer in layers) * _CYCLES_A_PRODUCT > _SLOWEST_CLOCK_HZ / rate_hz
    spreads = too_slow if recipe.spread is None else recipe.spread
    return Trained(inputs, layers, spread(convolution) if spreads else convolution)
