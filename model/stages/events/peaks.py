"""One event for each peak of a class's score over that of "no event"."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from motegen.model.stages.stage import Column, RowFormat, Rows, Stage, require, require_labels

EVEN = 128
"""The confidence of an event that is as likely as none. Each count of a score's lead adds 2."""


@dataclass(frozen=True)
class Peaks(Stage):
    """A row ends an event if its confidence reaches `threshold`, and no row nearby is more confident.

    Which rows are peaks does not depend on the threshold, so raising it only drops events.
    """

    kind: ClassVar[str] = "peaks"

    labels: tuple[int, ...]
    """The label of each score but the first, which is the score of "no event"."""
    before: tuple[int, ...]
    """For each class, how many earlier rows its peak must exceed. Of equal rows, the first is the peak."""
    after: int
    """How many later rows a peak must at least equal."""
    lengths: tuple[int, ...]
    """For each class, the length that its events are given, in rows."""
    threshold: int

    @property
    def lookahead(self) -> int:
        return self.after

    @property
    def history(self) -> int:
        return max(*self.before, *self.lengths)

    def output(self, row_format: RowFormat) -> RowFormat:
        row_format.expect("scores")
        require(
            len(row_format.columns) == len(self.labels) + 1 > 1, "it needs a score more than it has labels"
        )
        require_labels(self.labels)
        require(all(c.low >= 0 and c.high < 256 for c in row_format.columns), "it takes scores in bytes")
        require(len(self.before) == len(self.lengths) == len(self.labels), "each label needs its spans")
        require(
            all(0 < rows < 120 for rows in (*self.before, self.after, *self.lengths)),
            "spans must be 1 to 119 rows",
        )
        require(0 < self.threshold < 256, "the threshold must be 1 to 255")
        highs = {"label": max(self.labels), "length": max(self.lengths), "confidence": 255}
        return RowFormat(
            "events", tuple(Column(name, 0, high, row_format.channels) for name, high in highs.items())
        )

    def reference(self, rows: Rows) -> Rows:
        confidence = np.clip(EVEN + 2 * (rows[:, 1:].max(axis=1) - rows[:, 0]), 0, 255)
        best, most_before = rows[:, 1:].argmax(axis=1), max(self.before)
        padded = np.pad(confidence, (most_before, self.after + 1))
        near = sliding_window_view(padded, most_before + 1 + self.after)[:-1]
        counted = np.arange(most_before, 0, -1) <= np.array(self.before)[best, None]
        earlier, later = (near[:, :most_before] * counted).max(axis=1), near[:, most_before:].max(axis=1)
        peaks = (confidence > earlier) & (confidence >= later) & (confidence >= self.threshold)
        labels = np.array(self.labels)[best]
        lengths = np.minimum(np.array(self.lengths)[best], np.arange(len(rows)) + 1)
        return np.asarray(np.column_stack([labels, lengths, confidence]) * peaks[:, None])

    def probe_names(self, row_format: RowFormat) -> tuple[str, ...]:
        return ("event label", "event length", "event confidence")

    def probes(self, rows: Rows) -> Rows:
        """What the C's event function gives."""
        return self.reference(rows)

    def describe(self, row_format: RowFormat, labels: Sequence[str], rate_hz: float) -> list[str]:
        spans = zip(self.labels, self.lengths, strict=True)
        return [
            "events: " + ", ".join(f"{labels[label - 1]} of {rows / rate_hz:.2g} s" for label, rows in spans),
            f"each needs a confidence of {self.threshold} of 255, the highest from up to "
            f"{max(self.before) / rate_hz:.2g} s before to {self.after / rate_hz:.2g} s after",
        ]
