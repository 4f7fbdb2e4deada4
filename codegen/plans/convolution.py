"""Each layer's table and window, padded to whole groups of four products."""

import math
from dataclasses import dataclass

from motegen.model.stages.convolution import Convolution, Layer
from motegen.model.stages.stage import RowFormat


@dataclass(frozen=True)
class PlannedLayer:
    layer: Layer
    channels: int
    fours: int
    table: list[list[int]]
    """For each output, the bytes that `mg_layer` reads."""
    slice_width: int


@dataclass(frozen=True)
class Plan:
    layers: list[PlannedLayer]
    runs: list[tuple[int, int, int, int]]
    """Of consecutive input channels with one shift: the place in a row, the column, the count, the shift."""


def plan(stage: Convolution, row_format: RowFormat) -> Plan:
    layers, channels = [], len(stage.taps)
    for layer in stage.layers:
        fours = math.ceil(layer.kernel * channels / 4)
        table = [
            [*map(_signed, (bias, bias >> 8, gain)), *weights, *[0] * (4 * fours - len(weights))]
            for bias, gain, weights in zip(layer.biases, layer.gains, layer.weights, strict=True)
        ]
        layers.append(PlannedLayer(layer, channels, fours, table, math.ceil(layer.width / layer.slices)))
        channels = layer.width
    runs: list[tuple[int, int, int, int]] = []
    for place, tap in enumerate(stage.taps):
        if runs and (tap.column, tap.shift) == (runs[-1][1] + runs[-1][2], runs[-1][3]):
            runs[-1] = (*runs[-1][:2], runs[-1][2] + 1, tap.shift)
        else:
            runs.append((place, tap.column, 1, tap.shift))
    return Plan(layers, runs)


def _signed(value: int) -> int:
    return (value + 128) % 256 - 128
