"""A sliding majority vote over labels."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from motegen.model.stages.smoothing.sliding import SlidingStage
from motegen.model.stages.stage import UNKNOWN, RowFormat, Rows, require

MAX_LENGTH = 16384


@dataclass(frozen=True)
class Vote(SlidingStage):
    """Among equal counts a row keeps its own label, or else takes the lowest. None is a label too."""

    kind: ClassVar[str] = "vote"

    def output(self, row_format: RowFormat) -> RowFormat:
        row_format.expect("label")
        self.check_length(MAX_LENGTH)
        require(row_format.columns[0].high < UNKNOWN, "it cannot count status codes")
        return RowFormat("label", (replace(row_format.columns[0], name="voted"),))

    def reference(self, rows: Rows) -> Rows:
        one_hot = (rows == np.arange(rows.max(initial=0) + 1)).astype(np.int64)
        voted: Rows = (2 * self.sums(one_hot) + one_hot).argmax(axis=1)[:, None]
        return voted

    def describe(self, row_format: RowFormat, labels: Sequence[str], rate_hz: float) -> list[str]:
        return [f"majority vote over {self.span_text(rate_hz)}"]
