"""A stretch of evenly spaced samples in physical units."""

import math
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Quantity = Literal["accel", "gyro", "pressure"]

UNITS: dict[Quantity, str] = {"accel": "mg", "gyro": "dps", "pressure": "hpa"}
AXES = ("x", "y", "z")
UNLABELLED = -1
DEFAULT_NODE = "sensor"
"""The node of a file whose columns and path do not name one."""


@dataclass(frozen=True)
class Signal:
    """What one column measures. Pressure has an empty axis."""

    node: str
    quantity: Quantity
    axis: str

    @property
    def name(self) -> str:
        quantity = "" if self.quantity == "accel" else self.quantity
        return "_".join(part for part in (self.node, quantity, self.axis) if part)

    @property
    def column(self) -> str:
        """The column's name in tidy CSV."""
        return f"{self.name}_{UNITS[self.quantity]}"


def label_key(name: str) -> str:
    """Labels that differ only in case, spaces or Unicode form are one label."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def signals_of(nodes: Sequence[str], gyro: bool) -> tuple[Signal, ...]:
    quantities: tuple[Quantity, ...] = ("accel", "gyro") if gyro else ("accel",)
    return tuple(Signal(node, quantity, axis) for node in nodes for quantity in quantities for axis in AXES)


@dataclass(frozen=True)
class Count:
    """The true number of steps or repetitions in a span of time, on the clock of `Recording.start_s`."""

    count: int
    start_s: float = -math.inf
    end_s: float = math.inf
    """Both times are infinite for the total of a whole file."""


@dataclass(frozen=True, eq=False)
class Recording:
    """Samples without a gap: a file that has gaps reads as several recordings."""

    source: str
    subject: str | None
    start_s: float
    rate_hz: float
    signals: tuple[Signal, ...]
    values: NDArray[np.float32]
    """A row for each sample and a column for each signal, all finite, in `UNITS`."""
    label_names: tuple[str, ...]
    labels: NDArray[np.int16]
    """For each sample an index into `label_names`, or `UNLABELLED`."""
    sensor_mode: str | None = None
    """The sensor and mode that made it, as "lis3dh:normal", where the file says."""
    counts: tuple[Count, ...] = ()
    """All counts of the file. Each of its recordings has the same ones, since a count may span a gap."""
    marks_s: tuple[float, ...] = ()
    """The time of each step or repetition that the file's track marks, in rising order."""

    def __len__(self) -> int:
        return len(self.values)

    @property
    def end_s(self) -> float:
        """The time one period after the last sample."""
        return self.start_s + len(self) / self.rate_hz

    def between(self, from_s: float, to_s: float) -> "Recording":
        """The samples from `from_s` up to, but not including, `to_s`."""
        first, stop = (max(0, math.ceil((time - self.start_s) * self.rate_hz)) for time in (from_s, to_s))
        return self.part(first, stop)

    def part(self, first: int, stop: int) -> "Recording":
        start_s = self.start_s + first / self.rate_hz
        return replace(self, start_s=start_s, values=self.values[first:stop], labels=self.labels[first:stop])

    @property
    def accelerations(self) -> dict[str, NDArray[np.float32]]:
        """The three axes of each node's accelerometer."""
        firsts = (
            n for n, signal in enumerate(self.signals) if (signal.quantity, signal.axis) == ("accel", "x")
        )
        return {self.signals[first].node: self.values[:, first : first + 3] for first in firsts}

    @property
    def nodes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(signal.node for signal in self.signals))
