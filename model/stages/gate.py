"""The motion gate: while the subject is still, the pipeline gets no samples and its last label stands."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from motegen.model.stages.spread import SPREAD_MAX, deviation
from motegen.model.stages.stage import MAX_NODES, RowFormat, Rows, require

HALF_WINDOW = 2
WINDOW = 2 * HALF_WINDOW + 1
SQUARE_CAP = 16383  # keeps the spread in 32 bits
_DRIFT_MG = 150  # about 9 degrees
_LOOKS_HZ = 10
_SQUARE_BITS = 12  # of 1 g, which leaves room for 2 g


@dataclass(frozen=True)
class Gate:
    """Looks for motion in every `step`th raw sample, by the dev-feature of the norm's square.

    Near 1 g the square changes twice as much as the norm, so no root is needed. A slow turn leaves the norm
    alone, so a node also moves when an axis has drifted from where it was at the last motion.
    """

    nodes: tuple[int, ...]
    """The input column of each node's x. Its y and z follow."""
    step: int
    square_shift: int
    spread_limit: int
    drift_limit: int
    settle: int
    """The gate shuts after this many checks in a row have found no motion."""

    @classmethod
    def designed(cls, nodes: tuple[int, ...], counts_per_mg: float, rate_hz: float, span: int) -> Self:
        """A gate that shuts after `span` still samples. It lacks only its `spread_limit`."""
        step = min(255, max(1, round(rate_hz / _LOOKS_HZ)))
        shift = max(0, math.ceil(2 * math.log2(1000 * counts_per_mg)) - _SQUARE_BITS)
        return cls(nodes, step, shift, 0, round(_DRIFT_MG * counts_per_mg), min(65535, span // step + 2))

    @property
    def channels(self) -> frozenset[int]:
        return frozenset(first + axis for first in self.nodes for axis in range(3))

    def check(self, row_format: RowFormat, first_step: int) -> None:
        """Raises ValueError if it is not legal before a pipeline whose first label comes in `first_step`."""
        require(0 < len(self.nodes) <= MAX_NODES, f"the gate needs 1 to {MAX_NODES} nodes")
        row_format.pick(self.channels)
        require(1 <= self.step <= 255, "the gate's step must be 1 to 255")
        require(0 <= self.square_shift <= 31, "the gate's square_shift must be 0 to 31")
        require(0 <= self.spread_limit < SPREAD_MAX, "the gate's spread_limit must fit 32 bits")
        require(0 <= self.drift_limit <= 32767, "the gate's drift_limit must be 0 to 32767")
        require(1 <= self.settle <= 65535, "the gate's settle must be 1 to 65535")
        require((self.settle - 1) * self.step > first_step, "the gate could shut before the first label")

    def spread_of(self, dev_mg: float, row_format: RowFormat) -> float:
        """The spread of squares that a dev-feature gives at 1 g."""
        counts_per_mg = 2 * 1000 * row_format.columns[self.nodes[0]].scale ** 2 / (1 << self.square_shift)
        return (dev_mg * counts_per_mg / deviation(1, HALF_WINDOW)) ** 2

    def describe(self, row_format: RowFormat, rate_hz: float) -> list[str]:
        columns = row_format.pick(self.nodes)
        return [
            f"gate: the label is held after {self.settle * self.step / rate_hz:.1f} s in which no node "
            f"({', '.join(column.node for column in columns)}) has a dev above "
            f"{(self.spread_limit / self.spread_of(1, row_format)) ** 0.5:.1f} mg "
            f"or drifts by {self.drift_limit / columns[0].scale:.0f} mg"
        ]


class GateStream:
    """A gate along one stream. Its memory starts as zeros, like the C's."""

    def __init__(self, gate: Gate) -> None:
        self._gate = gate
        self._squares = np.zeros((WINDOW - 1, len(gate.nodes)), np.int64)
        self._anchor = [0] * (3 * len(gate.nodes))
        self._still = self._until_look = 0

    def opens(self, samples: NDArray[np.integer]) -> NDArray[np.bool_]:
        """Which of the next samples the pipeline gets."""
        gate, first = self._gate, self._until_look
        columns = [node + axis for node in gate.nodes for axis in range(3)]
        looks = samples[first :: gate.step, columns].astype(np.int64)
        self._until_look = (first - len(samples)) % gate.step
        is_open = [self._still < gate.settle]
        for look, shaken in zip(looks.tolist(), self._shaken(looks), strict=True):
            if shaken or any(
                abs(x - was) > gate.drift_limit for x, was in zip(look, self._anchor, strict=True)
            ):
                self._anchor, self._still = look, 0
            else:
                self._still += 1
            is_open.append(self._still < gate.settle)
        return np.repeat(is_open, [first, *[gate.step] * len(looks)])[: len(samples)]

    def _shaken(self, looks: Rows) -> list[bool]:
        if not len(looks):
            return []
        squares = (looks * looks).reshape(len(looks), -1, 3).sum(axis=2) >> self._gate.square_shift
        squares = np.concatenate([self._squares, np.minimum(squares, SQUARE_CAP)])
        self._squares = squares[1 - WINDOW :]
        windows = sliding_window_view(squares, WINDOW, axis=0)
        spreads = WINDOW * (windows * windows).sum(axis=2) - windows.sum(axis=2) ** 2
        return list((spreads > self._gate.spread_limit).any(axis=1))
