"""A small convolutional network over the raw samples, in bytes, computed as they arrive."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from operator import mul
from typing import ClassVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from motegen.model.stages.stage import Column, RowFormat, Rows, Stage, require

TOP = 127
"""Inputs lie within -TOP to TOP, and a layer's outputs within 0 to TOP."""
KNEE = 96
MAX_PRODUCTS = 508
"""The most products in one sum. With any weights and bias, that fits the 24 bits in which an AVR adds."""
MAX_LOOKAHEAD = 254
SCORE_COUNTS = 8
"""A score that leads another by this much makes its class e times as likely."""


@dataclass(frozen=True)
class Tap:
    """One input channel, in steps of 2^shift counts."""

    column: int
    shift: int


@dataclass(frozen=True)
class Layer:
    """Each output is (bias + weights . window) * gain / 256, rounded down and held within 0 to TOP."""

    kernel: int
    """Input rows in a window."""
    stride: int
    weights: tuple[tuple[int, ...], ...]
    """For each output, a weight for each value of the window, starting with the oldest row."""
    biases: tuple[int, ...]
    gains: tuple[int, ...]
    padding: int = 0
    """Rows of zeros before the stream."""
    slices: int = 1
    """The samples over which the C spreads one row's work."""

    @property
    def width(self) -> int:
        return len(self.weights)

    def check(self, channels: int) -> None:
        require(1 <= self.stride <= self.kernel, "a stride must be from 1 to the kernel")
        require(0 <= self.padding < self.kernel, "the padding must be less than the kernel")
        require(self.kernel * channels <= MAX_PRODUCTS, f"a window holds up to {MAX_PRODUCTS} values")
        require(self.kernel < 256 and 0 < self.width < 256, "a layer has 1 to 255 outputs and rows")
        require(len(self.biases) == len(self.gains) == self.width, "each output needs a bias and a gain")
        products = self.kernel * channels
        require(all(len(row) == products for row in self.weights), f"each output needs {products} weights")
        require(all(-128 <= weight < 128 for row in self.weights for weight in row), "weights must fit int8")
        require(all(-32768 <= bias < 32768 for bias in self.biases), "biases must fit int16")
        require(all(0 < gain < 256 for gain in self.gains), "a gain must be 1 to 255")
        require(1 <= self.slices <= self.width, "slices must be 1 to the number of outputs")
        require(
            math.ceil(self.width / math.ceil(self.width / self.slices)) == self.slices, "a slice is empty"
        )

    def windows(self, rows: Rows) -> Rows:
        rows = np.pad(rows, ((self.padding, 0), (0, 0)))
        if len(rows) < self.kernel:
            return np.zeros((0, self.kernel * rows.shape[1]), np.int64)
        views = sliding_window_view(rows.ravel(), self.kernel * rows.shape[1])
        return views[:: self.stride * rows.shape[1]]

    def outputs(self, windows: Rows) -> Rows:
        sums = (windows.astype(np.float32) @ self._matrix).astype(np.int64) + self.biases  # exact below 2^24
        return np.asarray(np.clip(sums * self.gains >> 8, 0, TOP))

    @cached_property
    def _matrix(self) -> np.ndarray:
        return np.array(self.weights, np.float32).T


@dataclass(frozen=True)
class Convolution(Stage):
    """The last layer gives the scores. After the stream's end it runs on zeros, so every sample has a row."""

    kind: ClassVar[str] = "convolution"

    taps: tuple[Tap, ...]
    layers: tuple[Layer, ...]
    squeeze: int = 0
    """Beyond `KNEE`, an input's steps are 2^squeeze times as large. That makes room for impacts."""

    @property
    def periods(self) -> list[int]:
        """For each layer, the samples from one of its rows to the next."""
        return list(accumulate((layer.stride for layer in self.layers), mul))

    @property
    def hop(self) -> int:
        return self.periods[-1]

    @property
    def history(self) -> int:
        return sum(
            layer.padding * period for layer, period in zip(self.layers, [1, *self.periods], strict=False)
        )

    @property
    def lookahead(self) -> int:
        return self._reach + sum(layer.slices - 1 for layer in self.layers)

    @property
    def instant(self) -> bool:
        return False

    @property
    def lag(self) -> float:
        return (self.history + self.hop - 1 - self._reach) / 2

    @property
    def products_per_sample(self) -> float:
        sizes = (layer.width * len(layer.weights[0]) for layer in self.layers)
        return sum(size / period for size, period in zip(sizes, self.periods, strict=True))

    @property
    def _reach(self) -> int:
        """The last sample that row 0 sees."""
        inner = zip(self.layers, [1, *self.periods], strict=False)
        return sum((layer.kernel - 1 - layer.padding) * period for layer, period in inner)

    def output(self, row_format: RowFormat) -> RowFormat:
        row_format.expect("signal")
        inputs = row_format.pick(tap.column for tap in self.taps)
        require(inputs and all(c.low >= -32768 and c.high <= 32767 for c in inputs), "it takes int16")
        require(all(0 <= tap.shift <= 14 for tap in self.taps), "a shift must be 0 to 14")
        require(0 <= self.squeeze <= 7, "squeeze must be 0 to 7")
        require(1 <= len(self.layers) <= 8, "it needs 1 to 8 layers")
        for layer, channels in zip(
            self.layers, [len(inputs), *(each.width for each in self.layers)], strict=False
        ):
            layer.check(channels)
        # A layer must be done with its window before the one above it starts to write the next row.
        writers = zip([1, *(each.slices for each in self.layers)], [1, *self.periods], strict=True)
        for layer, (slices, period) in zip(self.layers, writers, strict=False):
            require(slices + layer.slices - 1 <= period, "a layer is spread over too many samples")
        require(self.lookahead <= MAX_LOOKAHEAD, f"it looks more than {MAX_LOOKAHEAD} samples ahead")
        require(self.hop <= self._reach + 1, "its first row must see all of its own hop")
        channels_read = RowFormat("signal", inputs).channels
        names = (f"score_{index}" for index in range(self.layers[-1].width))
        return RowFormat("scores", tuple(Column(name, 0, TOP, channels_read, SCORE_COUNTS) for name in names))

    def reference(self, rows: Rows) -> Rows:
        *_, last = self._windows(rows)
        return self.layers[-1].outputs(last)

    def probe_names(self, row_format: RowFormat) -> tuple[str, ...]:
        return tuple(f"checksum of layer {index}'s window" for index in range(len(self.layers)))

    def probes(self, rows: Rows) -> Rows:
        """For each layer, a checksum of the newest window that went into the row."""
        windows = list(self._windows(rows))
        places, sums = np.arange(len(windows[-1])), []
        for layer, rows_seen in zip(reversed(self.layers), reversed(windows), strict=True):
            sums.append(rows_seen[places] @ np.arange(1, rows_seen.shape[1] + 1))
            places = places * layer.stride + layer.kernel - 1 - layer.padding
        return np.column_stack(sums[::-1])

    def describe(self, row_format: RowFormat, labels: Sequence[str], rate_hz: float) -> list[str]:
        weights = sum(layer.width * len(layer.weights[0]) for layer in self.layers)
        widths = ", ".join(str(layer.width) for layer in self.layers[:-1])
        return [
            f"a convolutional network of widths {widths}: {weights:,} weights, "
            f"{self.products_per_sample:,.0f} products a sample",
            f"scores of {(self.history + self._reach + 1) / rate_hz:.2g} s, every {self.hop / rate_hz:.2g} s",
        ]

    def parts(self, groups: Sequence[Sequence[int]]) -> list[Stage | None]:
        raise ValueError(
            "a network's first layer mixes the samples of all nodes; train with another --method"
        )

    def _windows(self, samples: Rows) -> Iterator[Rows]:
        """The input windows of each layer in turn."""
        shifted = samples[:, [tap.column for tap in self.taps]] >> [tap.shift for tap in self.taps]
        rows = np.pad(squeezed(shifted, self.squeeze), ((0, self._reach), (0, 0)))
        for layer in self.layers:
            yield (windows := layer.windows(rows))
            rows = layer.outputs(windows)


def squeezed(values: Rows, squeeze: int) -> Rows:
    size = np.abs(values)
    return np.asarray(
        np.sign(values) * np.minimum(np.minimum(size, KNEE) + (np.maximum(size - KNEE, 0) >> squeeze), TOP)
    )
