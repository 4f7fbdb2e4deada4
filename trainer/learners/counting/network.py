"""The on/off network: a cnn whose one output switches on and off once for each repetition."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from motegen.base.feedback import progress
from motegen.model.input import Input
from motegen.model.stages.convolution import Convolution
from motegen.model.stages.counting.pulses import Pulses
from motegen.model.stages.stage import Stage
from motegen.trainer.data.dataset import Clip
from motegen.trainer.data.takes import Take
from motegen.trainer.data.wearing import WRIST_SIGNS
from motegen.trainer.learners.cnn.crops import Cropper
from motegen.trainer.learners.cnn.inputs import Variation
from motegen.trainer.learners.cnn.layers import LayerShape, Singles, initial_layers
from motegen.trainer.learners.cnn.optimiser import Batch, Schedule, optimise
from motegen.trainer.learners.cnn.rounding import rounded, spread
from motegen.trainer.learners.cnn.training import hidden_layers
from motegen.trainer.learners.counting.alignment import chances_of_on
from motegen.trainer.learners.counting.inputs import MovementInputs
from motegen.trainer.learners.counting.run_search import Limits, RunSearch
from motegen.trainer.learners.counting.swing_takes import Takes, sampled, shortest_run_limits, swing_takes
from motegen.trainer.recipe import Recipe

_LONGEST_HOP_S, _ROWS_IN_PERIOD = 0.36, 5
_KERNEL = 7  # rows, of each of the last two layers
_MOST_LOOKAHEAD = 200  # samples, which leaves the stage room to spread its work
_SETS, _RESTS, _BATCHES_IN_DRAW = 10, 1, 8
_REST_WEIGHT = 0.1  # of all rests in a batch, against all its sets
_SHARPNESS = 2
"""The alignment sees the logits times this. The network then commits sooner to where each cycle lies."""
_PHASE_SHARE, _LONGEST_PHASE_S = 0.22, 1.0
"""On and off must each last that share of a take's time for one count, or else that many seconds."""
_VARIATION = Variation(turn_degrees=10, speed=1.18, swing=1.3)
_FEWEST_STEPS, _MOST_STEPS, _STEPS_A_SET = 500, 2500, 3
_EVEN_SCORE = 64  # where on and off are equally likely
_TRIGGER = Pulses(_EVEN_SCORE - 4, _EVEN_SCORE - 7)
"""A little below even odds, because the network is less sure of a new wearer than of those it has seen."""
_ROUNDS, _MOST_SEARCHED_SETS = 8, 300


def learn_network(
    takes: Takes, input: Input, recipe: Recipe, period_s: float, any_angle: bool
) -> tuple[Stage, ...]:
    """`takes` are short, and `period_s` is the usual time from one count to the next."""
    pieces = [
        Clip("", None, 0.0, clip.samples[take.start : take.stop], np.zeros(take.stop - take.start, np.int16))
        for clip, take in takes
    ]
    shapes = _shapes(recipe, input, min(_LONGEST_HOP_S, period_s / _ROWS_IN_PERIOD))
    inputs = MovementInputs(input, recipe.readable_nodes or input.nodes, pieces, len(shapes), any_angle)
    random = np.random.default_rng([recipe.seed, 5])
    variation = replace(_VARIATION, signs=WRIST_SIGNS) if recipe.worn == "either-wrist" else _VARIATION
    source = _BatchSource(
        Cropper(inputs, random), [take for _, take in takes], shapes, variation, input.rate_hz, random
    )
    network = _trained(source, inputs, recipe)
    stages = (*inputs.front, spread(network) if recipe.spread else network)
    # An untrained network is only made to be measured, so two takes are enough to set its rules.
    return _with_runs(stages, takes if recipe.effort else sampled(takes, random, 1), random)


def _shapes(recipe: Recipe, input: Input, hop_s: float) -> list[LayerShape]:
    """The last two layers see a few repetitions. They look as far ahead as back, if the delay allows that."""
    width, most = recipe.parameter("width"), recipe.max_delay_samples(input.rate_hz)
    strided = hidden_layers(width, input.rate_hz, hop_s, most)
    hop = 2 ** len(strided)
    spare_rows = min(_MOST_LOOKAHEAD, _MOST_LOOKAHEAD if most is None else most) // hop - 2
    ahead = min(_KERNEL // 2, max(0, spare_rows // 2))
    padding = _KERNEL - 1 - ahead
    return [*strided, *(LayerShape(outputs, _KERNEL, 1, padding) for outputs in (width + width // 4, 2))]


@dataclass(frozen=True)
class _BatchSource:
    """Draws batches of whole sets, and a few crops of quiet takes."""

    cropper: Cropper
    takes: Sequence[Take]
    """Those of the cropper's clips."""
    shapes: Sequence[LayerShape]
    variation: Variation
    rate_hz: float
    random: np.random.Generator

    def batches(self) -> Iterator[Batch]:
        lengths = np.array([take.stop - take.start for take in self.takes])
        counts = np.array([0 if take.quiet else take.count for take in self.takes])
        starts = np.cumsum(lengths) - lengths
        sets, rests = np.flatnonzero(counts), np.flatnonzero(counts == 0)
        rest_chances = np.sqrt(lengths[rests]) / np.sqrt(lengths[rests]).sum()
        hop = math.prod(shape.stride for shape in self.shapes)
        lookahead = hop * (2 + sum(shape.kernel - 1 - shape.padding for shape in self.shapes[-2:]))
        longest_phase = max(1, round(_LONGEST_PHASE_S * self.rate_hz / hop))
        while True:
            # Sets of about one length share a batch, so that little of it is padding.
            drawn = self.random.choice(sets, _BATCHES_IN_DRAW * _SETS)
            for chosen in self.random.permutation(drawn[np.argsort(lengths[drawn])].reshape(-1, _SETS)):
                quiet = self.random.choice(rests, _RESTS, p=rest_chances)
                middles = np.append(
                    starts[chosen] + np.minimum(lengths[chosen] + lookahead, 2 * lengths[chosen] - 1) // 2,
                    starts[quiet] + self.random.integers(lengths[quiet]),
                )
                length = round((lengths[chosen].max() + lookahead) * self.variation.speed)
                inputs, inside = self.crops(middles, length)
                yield Batch(
                    inputs, partial(_gradient, inside[hop // 2 :: hop], counts[chosen], longest_phase)
                )

    def crops(self, middles: NDArray[np.intp], length: int) -> tuple[Singles, NDArray[np.bool_]]:
        """The inputs, and a mask of the samples inside each take. Outside, the inputs are 0, as on a node."""
        inputs, places = self.cropper.crops(middles, length, np.arange(length), self.variation)
        inputs *= places >= 0
        return inputs, places >= 0


def _gradient(
    inside: NDArray[np.bool_], counts: NDArray[np.intp], longest_phase: int, scores: Singles
) -> Singles:
    """The gradient of the loss with respect to the scores of off and on. The crops of sets come first."""
    inside = inside[: scores.shape[1]].T
    logits = np.where(inside, (scores[1] - scores[0]).T, np.float32(-30))
    gradient = (1 + np.tanh(logits / 2)) / 2
    rows = inside[: len(counts)].sum(axis=1)
    least_rows = np.minimum((_PHASE_SHARE * rows / counts).astype(np.intp), longest_phase).clip(1)
    fitting = np.minimum(counts, np.maximum(rows // 2, 1))  # a set may be too quick for the network's rate
    gradient[: len(counts)] -= chances_of_on(_SHARPNESS * logits[: len(counts)], fitting, least_rows)
    gradient[len(counts) :] *= _REST_WEIGHT * _SETS / _RESTS
    gradient *= inside / np.float32(_SETS * 100)
    return np.stack([-gradient.T, gradient.T])


def _trained(source: _BatchSource, inputs: MovementInputs, recipe: Recipe) -> Convolution:
    sets = sum(not take.quiet for take in source.takes)
    steps = min(_MOST_STEPS, _FEWEST_STEPS + _STEPS_A_SET * sets)
    schedule = Schedule(round(steps * recipe.effort), peak_rate=0.018, weight_decay=0.05)
    # Threads would add up in an order that depends on the number of cores.
    with progress("learning the on/off network", schedule.steps) as advance, threadpool_limits(1):
        middles = source.random.integers(len(source.cropper.truth), size=128)
        examples, _ = source.crops(middles, 32 * math.prod(shape.stride for shape in source.shapes))
        layers = initial_layers(source.shapes, examples, source.random)
        optimise(layers, source.batches(), schedule, advance)
        network = rounded(layers, inputs, examples)
    # Rounding made the two scores mirror images, so only the second is kept.
    *hidden, last = network.layers
    bias = round((last.biases[1] - last.biases[0]) / 2 + (_EVEN_SCORE + 0.5) * 256 / last.gains[1])
    on = replace(last, weights=last.weights[1:], biases=(min(bias, 32767),), gains=last.gains[1:])
    return replace(network, layers=(*hidden, on))


def _with_runs(stages: tuple[Stage, ...], takes: Takes, random: np.random.Generator) -> tuple[Stage, ...]:
    """The network finds the beats, so the rules only have to drop those that come alone."""
    limits = Limits(
        floor=(1, 16),
        shortest_gap=(1, 3),
        longest_gap=(8, 48),
        shortest_run=shortest_run_limits(takes),
        may_bridge=False,
    )
    front = (*stages, _TRIGGER)
    search = RunSearch(swing_takes(front, sampled(takes, random, _MOST_SEARCHED_SETS), 1), limits, random)
    for _ in range(_ROUNDS):
        search.advance()
    return (*front, search.best)
