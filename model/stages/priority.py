"""One label from a mask of activities that may overlap."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from motegen.model.stages.stage import Column, RowFormat, Rows, Stage, require, require_labels


@dataclass(frozen=True)
class Priority(Stage):
    """The label of the lowest bit that is set, or none."""

    kind: ClassVar[str] = "priority"

    labels: tuple[int, ...]

    def output(self, row_format: RowFormat) -> RowFormat:
        row_format.expect("mask", padded=True)
        require(len(self.labels) == row_format.columns[0].high.bit_length(), "it needs a label for each bit")
        require_labels(self.labels)
        return RowFormat(
            "label", (Column("label", 0, max(self.labels), row_format.channels),), row_format.padded
        )

    def reference(self, rows: Rows) -> Rows:
        chosen = np.zeros_like(rows)
        for bit, label in reversed(list(enumerate(self.labels))):
            chosen[rows >> bit & 1 == 1] = label
        return chosen

    def describe(self, row_format: RowFormat, labels: Sequence[str], rate_hz: float) -> list[str]:
        return ["priority: " + " > ".join(labels[label - 1] for label in self.labels)]
