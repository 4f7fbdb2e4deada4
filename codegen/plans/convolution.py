"""Each layer's table and window, padded to whole groups of four products."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from motegen.model.stages.convolution import Convolution, Layer
from motegen.model.stages.stage import RowFormat


@dataclass(frozen=True)
class PlannedLayer:
    layer: Layer
    channels: int
    fours: int
    """The groups of four values in its window."""
    neurons: list[tuple[int, int, list[int]]]
    """For each output: its bias, its gain and its weights."""
    slice_width: int


class InputRun(NamedTuple):
    """Consecutive input columns that have the same shift, and so share a loop."""

    column: int
    length: int
    shift: int


@dataclass(frozen=True)
class Plan:
    layers: list[PlannedLayer]
    runs: list[InputRun]


def plan(stage: Convolution, row_format: RowFormat) -> Plan:
    layers, channels = [], len(stage.taps)
    for layer in stage.layers:
        fours = math.ceil(layer.kernel * channels / 4)
        neurons = [
            (bias, gain, [*weights, *[0] * (4 * fours - len(weights))])
            for bias, gain, weights in zip(layer.biases, layer.gains, layer.weights, strict=True)
        ]
        layers.append(PlannedLayer(layer, channels, fours, neurons, math.ceil(layer.width / layer.slices)))
        channels = layer.width
    runs: list[InputRun] = []
    for tap in stage.taps:
        if runs and (tap.column, tap.shift) == (runs[-1].column + runs[-1].length, runs[-1].shift):
            runs[-1] = runs[-1]._replace(length=runs[-1].length + 1)
        else:
            runs.append(InputRun(tap.column, 1, tap.shift))
    return Plan(layers, runs)
