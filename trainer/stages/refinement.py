"""Cleaning each activity's detections: fill short gaps, drop short runs, fill short gaps again."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from motegen.trainer.stages.stage import Port, Rows, Stage, require

MAX_LENGTH = 16384  # three of them still give a delay below 2^16

Runs = tuple[NDArray[np.intp], NDArray[np.intp]]
"""Where each run of detections starts, and where it has stopped."""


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

    def output(self, port: Port) -> Port:
        port.expect("mask", padded=True)
        require(len(self.bits) == port.columns[0].high.bit_length(), "it needs lengths for each bit")
        for lengths in self.bits:
            require(0 < lengths.label < 240, "a label must be 1 to 239")
            for length in (lengths.fill, lengths.drop, lengths.refill):
                require(1 <= length <= MAX_LENGTH, f"lengths must be 1 to {MAX_LENGTH}")
        require(self.lookahead, "it changes nothing")
        return Port("mask", (replace(port.columns[0], name="refined"),), padded=True)

    def reference(self, rows: Rows) -> Rows:
        edges = np.zeros(len(rows) + 1, np.int64)
        for bit, lengths in enumerate(self.bits):
            starts, stops = refine(find_runs(rows[:, 0] >> bit & 1 == 1), lengths)
            edges[starts] += 1 << bit
            edges[stops] -= 1 << bit
        return np.cumsum(edges[:-1])[:, None]

    def describe(self, port: Port, labels: Sequence[str], rate_hz: float) -> list[str]:
        return [f"{labels[bit.label - 1]}: {self.text(bit, rate_hz)}" for bit in self.bits if bit.delay]

    def text(self, lengths: Lengths, rate_hz: float) -> str:
        steps = (("fill gaps", lengths.fill), ("drop runs", lengths.drop), ("fill gaps", lengths.refill))
        texts = [f"{step} under {length / rate_hz:.2f} s" for step, length in steps if length > 1]
        return ", then ".join(texts) or "unchanged"


def find_runs(detected: NDArray[np.bool_]) -> Runs:
    edges = np.flatnonzero(np.diff(detected, prepend=False, append=False))
    return edges[::2], edges[1::2]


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
