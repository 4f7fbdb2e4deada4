"""A band-pass filter at a reduced rate, which leaves the rhythm of a movement and removes gravity."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from motegen.model.stages.stage import RowFormat, Rows, Stage, require

TAP_BITS = 7
"""A tap of 2^TAP_BITS would pass its input unchanged."""
MOST_TAP_SUM = 255
"""The largest sum of the taps' absolute values. With an input of 15 bits, the output then fits an int16."""
_LIMIT = 16384


@dataclass(frozen=True)
class Bandpass(Stage):
    """Sums blocks of `step` rows, and runs an FIR filter over the blocks.

    The first block stands for the time before the stream, and the last input row for the time after it.
    """

    kind: ClassVar[str] = "bandpass"

    step: int
    taps: tuple[int, ...]
    """The filter's coefficients, from the oldest block to the newest."""
    ahead: int
    """How many of the blocks follow the one that an output row stands for."""

    @property
    def hop(self) -> int:
        return self.step

    @property
    def lookahead(self) -> int:
        return (self.ahead + 1) * self.step - 1

    @property
    def history(self) -> int:
        return (len(self.taps) - 1 - self.ahead) * self.step

    @property
    def instant(self) -> bool:
        return False

    @property
    def block_shift(self) -> int:
        """A block's sum is shifted right by this, which brings it back within the input's bounds."""
        return (self.step - 1).bit_length()

    def output(self, row_format: RowFormat) -> RowFormat:
        row_format.expect("signal")
        require(len(row_format.columns) == 1, "it takes one signal")
        column = row_format.columns[0]
        require(column.low >= -_LIMIT and column.high < _LIMIT, "it takes up to 15 bits")
        require(1 <= self.step <= 255, "step must be 1 to 255")
        require(2 <= len(self.taps) <= 64, "it needs 2 to 64 taps")
        require(0 <= self.ahead < len(self.taps), "ahead must be less than the number of taps")
        require(all(abs(tap) < 128 for tap in self.taps), "a tap must be -127 to 127")
        require(
            0 < sum(map(abs, self.taps)) <= MOST_TAP_SUM, f"the taps' sizes must sum to 1 to {MOST_TAP_SUM}"
        )
        gain = float(self._response().max()) * self.step / 2 ** (self.block_shift + TAP_BITS)
        name = f"filtered {column.name}"
        return RowFormat(
            "signal", (replace(column, name=name, low=-32767, high=32767, scale=column.scale * gain),)
        )

    def reference(self, rows: Rows) -> Rows:
        if not len(rows):
            return np.zeros((0, 1), np.int64)
        after = np.full(-len(rows) % self.step + self.ahead * self.step, rows[-1, 0])
        blocks = np.concatenate([rows[:, 0], after]).reshape(-1, self.step).sum(axis=1) >> self.block_shift
        before = np.full(len(self.taps) - 1 - self.ahead, blocks[0])
        return np.asarray(np.correlate(np.concatenate([before, blocks]), self.taps)[:, None] >> TAP_BITS)

    def describe(self, row_format: RowFormat, labels: Sequence[str], rate_hz: float) -> list[str]:
        response = self._response()
        passed = np.flatnonzero(response >= response.max() / 2**0.5)[[0, -1]]
        low_hz, high_hz = passed / (2 * len(response) - 2) * rate_hz / self.step
        signal = row_format.columns[0].name
        return [f"a state machine on {signal}, filtered to {low_hz:.2g} to {high_hz:.2g} Hz"]

    def parts(self, groups: Sequence[Sequence[int]]) -> list[Stage | None]:
        raise ValueError("a counter runs on one node")

    def _response(self) -> np.ndarray:
        return np.abs(np.fft.rfft(self.taps, 256))
