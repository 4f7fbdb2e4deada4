"""The label with the best score on average over neighbouring rows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from motegen.model.stages.smoothing.best import label_format
from motegen.model.stages.smoothing.sliding import SlidingStage
from motegen.model.stages.stage import RowFormat, Rows, require

MAX_LENGTH = 255  # a sum of as many bytes stays below 65535


@dataclass(frozen=True)
class Average(SlidingStage):
    """It sums how far each score is behind its row's best, up to `cap`, and the first least sum wins.

    That takes a byte a score, and one confident mistake cannot outweigh its neighbours.
    """

    kind: ClassVar[str] = "average"

    labels: tuple[int, ...]
    shift: int
    cap: int

    def output(self, row_format: RowFormat) -> RowFormat:
        self.check_length(MAX_LENGTH)
        output = label_format(row_format, self.labels)
        widest = max(c.high for c in row_format.columns) - min(c.low for c in row_format.columns)
        require(0 <= self.shift < max(1, widest.bit_length()), "the shift leaves nothing of the scores")
        require(0 < self.cap < 256, "the cap must be 1 to 255")
        return output

    def reference(self, rows: Rows) -> Rows:
        return np.array(self.labels, np.int64)[self.probes(rows).argmin(axis=1), None]

    def probe_names(self, row_format: RowFormat) -> tuple[str, ...]:
        return tuple(f"behind_{index}" for index in range(len(self.labels)))

    def probes(self, rows: Rows) -> Rows:
        return self.sums(np.minimum(rows.max(axis=1, keepdims=True) - rows >> self.shift, self.cap))

    def leads(self, rows: Rows) -> Rows:
        return np.asarray(np.ptp(np.sort(self.probes(rows))[:, :2], axis=1))

    def describe(self, row_format: RowFormat, labels: Sequence[str], rate_hz: float) -> list[str]:
        return [f"scores averaged over {self.span_text(rate_hz)}"]
