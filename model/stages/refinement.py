"""Cleaning each activity's detections: fill short gaps, drop short runs, fill short gaps again."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from motegen.base.runs import Runs, find_runs
from motegen.model.stages.stage import RowFormat, Rows, Stage, require, require_labels

MAX_LENGTH = 16384  # three of them still give a delay below 2^16


@dataclass(frozen=True)
class Lengths:
    """The paper's l1, l2 and l3 for one bit of the mask, in rows. A length of 1 changes nothing."""

    label: int
    fill: int
    drop: int
    refill: int

    @property
    def delay(self) -> int:
        return self.fill + self.drop + self.refill - 3

    def steps(self, rate_hz: float) -> list[str]:
        """The lengths that change anything, in words."""
        steps = (("fill gaps", self.fill), ("drop runs", self.drop), ("fill gaps", self.refill))
        return [f"{step} under {length / rate_hz:.2f} s" for step, length in steps if length > 1]


@dataclass(frozen=True)
class Refinement(Stage):
    kind: ClassVar[str] = "refinement"

    bits: tuple[Lengths, ...]

    @property
    def lookahead(self) -> int:
        return max(lengths.delay for lengths in self.bits)

    @property
    def history(self) -> int:
        return self.lookahead

    def output(self, row_format: RowFormat) -> RowFormat:
        row_format.expect("mask", padded=True)
        require(len(self.bits) == row_format.columns[0].high.bit_length(), "it needs lengths for each bit")
        require_labels(lengths.label for lengths in self.bits)
        for lengths in self.bits:
            for length in (lengths.fill, lengths.drop, lengths.refill):
                require(1 <= length <= MAX_LENGTH, f"lengths must be 1 to {MAX_LENGTH}")
        require(self.lookahead, "it changes nothing")
        return RowFormat("mask", (replace(row_format.columns[0], name="refined"),), padded=True)

    def reference(self, rows: Rows) -> Rows:
        edges = np.zeros(len(rows) + 1, np.int64)
        for bit, lengths in enumerate(self.bits):
            starts, stops = refine(find_runs(rows[:, 0] >> bit & 1 == 1), lengths)
            edges[starts] += 1 << bit
            edges[stops] -= 1 << bit
        return np.cumsum(edges[:-1])[:, None]

    def describe(self, row_format: RowFormat, labels: Sequence[str], rate_hz: float) -> list[str]:
        return [f"{labels[bit.label - 1]}: {self.text(bit, rate_hz)}" for bit in self.bits if bit.delay]

    def text(self, lengths: Lengths, rate_hz: float) -> str:
        return ", then ".join(lengths.steps(rate_hz)) or "unchanged"


def fill_gaps(runs: Runs, length: int) -> Runs:
    """Join runs that are fewer than `length` rows apart."""
    starts, stops = runs
    apart = np.ones(len(starts) + 1, bool)
    apart[1:-1] = starts[1:] - stops[:-1] >= length
    return starts[apart[:-1]], stops[apart[1:]]


def drop_runs(runs: Runs, length: int) -> Runs:
    starts, stops = runs
    kept = stops - starts >= length
    return starts[kept], stops[kept]


def refine(runs: Runs, lengths: Lengths) -> Runs:
    return fill_gaps(drop_runs(fill_gaps(runs, lengths.fill), lengths.drop), lengths.refill)
