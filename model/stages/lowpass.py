"""The first-order low-pass filter of Giuberti and Ferrari, which leaves mostly gravity."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import ClassVar, Self

import numpy as np

from motegen.model.stages.stage import RecursiveStage, RowFormat, Rows, require

# y = 0.8 y' + 0.1 (x + x') at 30 Hz is the bilinear transform of this cut-off.
CUTOFF_HZ = 30 * math.atan(1 / 9) / math.pi
# Below this gain, rounding would let the state stick more than 6 counts from its input.
_CARRY_BELOW_Q16 = 5000


@dataclass(frozen=True)
class Lowpass(RecursiveStage):
    """`half += gain * (x / 2 - half)`, `y = half + previous half`, from half of the first sample."""

    kind: ClassVar[str] = "lowpass"

    columns: tuple[int, ...]
    input_bits: int
    """Inputs are clamped to this many bits, sign included, and then scaled to fill an int16."""
    gain_q16: int
    carry: bool = False
    """Keep each step's rounding error for the next, at two more bytes a column."""

    @classmethod
    def designed(cls, columns: tuple[int, ...], limit: int, rate_hz: float) -> Self:
        warped = math.tan(math.pi * min(CUTOFF_HZ / rate_hz, 0.25))
        gain_q16 = min(65535, round(65536 * 2 * warped / (1 + warped)))
        return cls(columns, limit.bit_length() + 1, gain_q16, gain_q16 < _CARRY_BELOW_Q16)

    @property
    def limit(self) -> int:
        return (1 << (self.input_bits - 1)) - 1

    def output(self, row_format: RowFormat) -> RowFormat:
        row_format.expect("signal")
        require(0 < len(self.columns) < 256, "it needs 1 to 255 columns")
        require(2 <= self.input_bits <= 16, "input_bits must be 2 to 16")
        require(0 < self.gain_q16 < 65536, "gain_q16 must be 1 to 65535")
        require(all(c.low >= -32768 and c.high <= 32767 for c in row_format.columns), "it takes int16")
        factor = 1 << (16 - self.input_bits)
        columns = (
            replace(c, low=-32768, high=32766, scale=c.scale * factor) for c in row_format.pick(self.columns)
        )
        return RowFormat("signal", tuple(columns))

    def part(self, given: Sequence[int]) -> Self:
        return replace(self, columns=tuple(given.index(c) for c in self.columns if c in given))

    def advance(self, rows: Rows, memory: list[int] | None) -> tuple[Rows, list[int] | None]:
        targets = np.clip(rows[:, self.columns], -self.limit - 1, self.limit) << 15 >> self.input_bits
        if not len(rows):
            return targets, memory
        states = memory or (targets[0] << 16 * self.carry).tolist()
        halves = np.empty((len(self.columns), len(rows) + 1), np.int64)
        for column, state in enumerate(states):
            halves[column, 0] = state
            halves[column, 1:] = np.fromiter(
                self._lowpass(targets[:, column].tolist(), state), np.int64, len(rows)
            )
        states = halves[:, -1].tolist()
        halves >>= 16 * self.carry
        return (halves[:, 1:] + halves[:, :-1]).T, states

    def _lowpass(self, targets: list[int], state: int) -> list[int]:
        # Rounding feeds back, so no array operation gives these bits.
        gain = self.gain_q16
        if self.carry:
            return [state := state + gain * (target - (state >> 16)) for target in targets]
        step = _steps(gain)
        return [state := state + step[target - state] for target in targets]


@lru_cache(maxsize=4)
def _steps(gain_q16: int) -> list[int]:
    """The rounded product for each int16, with negative ones indexed from the end."""
    values = np.arange(65536).astype(np.int16).astype(np.int64)
    steps: list[int] = ((gain_q16 * values + 32768) >> 16).tolist()
    return steps
