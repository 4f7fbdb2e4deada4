"""Noticing a dead or frozen sensor, whose samples would otherwise pass for a very still wearer."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from motegen.model.input import Input, Samples
from motegen.model.stages.stage import MAX_NODES, RowFormat, require

MOST_REPEATS = 65535
_LEAST_S = 2
_MARGIN = 3  # over the longest repeat in the recordings: a coarse sensor repeats itself on a still wearer
_RARE = 0.1  # the share of the samples below which long repeats are faults, and not the sensor's way to rest
_DEAD_MG = 128


@dataclass(frozen=True)
class SensorCheck:
    """Withholds the labels while any node's sensor is faulty, and until its samples have left the pipeline.

    A live sensor's noise changes its samples, and it measures gravity. A frozen one repeats a sample, and a
    dead one reads nearly zero. To save RAM, the node compares a 16-bit fingerprint of each sample.
    """

    nodes: tuple[int, ...]
    """The input column of each node's x. Its y and z follow."""
    repeats: int
    """A sample may repeat this often. The first of a stream may not repeat at all."""
    dead_below: int
    """Samples whose axes all lie from -dead_below up to this count as repeats of one another."""

    no_sample: ClassVar[int] = 2
    """A fingerprint that no sample has."""

    @classmethod
    def for_model(cls, input: Input, nodes: Sequence[str], streams: Iterable[Samples] = ()) -> Self:
        """A check that the working sensors of these streams pass with a margin."""
        firsts = tuple(axes[0] for node in nodes if (axes := input.columns_of(node)))
        runs = [_repeats(samples[:, x : x + 3]) for samples in streams for x in firsts]
        repeats = min(
            MOST_REPEATS, _allowed_repeats(np.concatenate([[0], *runs]), math.ceil(_LEAST_S * input.rate_hz))
        )
        return cls(firsts, repeats, max(1, round(_DEAD_MG * input.channels[firsts[0]].scale)))

    @property
    def channels(self) -> frozenset[int]:
        return frozenset(first + axis for first in self.nodes for axis in range(3))

    def check(self, row_format: RowFormat) -> None:
        require(0 < len(self.nodes) <= MAX_NODES, f"the sensor check needs 1 to {MAX_NODES} nodes")
        row_format.pick(self.channels)
        require(0 < self.repeats <= MOST_REPEATS, f"the sensor check's repeats must be 1 to {MOST_REPEATS}")
        require(0 < self.dead_below <= 16384, "the sensor check's dead_below must be 1 to 16384")

    def describe(self, row_format: RowFormat, rate_hz: float) -> list[str]:
        dead_mg = self.dead_below / row_format.columns[self.nodes[0]].scale
        return [
            f"no label while a sensor has repeated one sample, or read under {dead_mg:.0f} mg, "
            f"for {self.repeats / rate_hz:.3g} s"
        ]

    def fingerprints(self, samples: Samples) -> NDArray[np.uint16]:
        """A row for each node: 0 for a dead sample, and an odd number for any other."""
        x, y, z = (
            samples[:, [first + axis for first in self.nodes]].T.astype(np.uint16) for axis in range(3)
        )
        low, span = self.dead_below, 2 * self.dead_below
        alive = (x + low >= span) | (y + low >= span) | (z + low >= span)
        return np.asarray((((x * 3 + y) * 3 + z) * 2 + 1) * alive)

    def faults(
        self, chunks: Iterable[Samples], first_may_repeat: bool = False
    ) -> Iterator[NDArray[np.bool_]]:
        """For each chunk of one stream, the samples at which a sensor is known to be faulty."""
        latest = np.full((len(self.nodes), 1), self.no_sample if first_may_repeat else 0, np.uint16)
        deadline = np.full((len(self.nodes), 1), -1)  # the last sample that may still repeat
        for chunk in chunks:
            prints, places = np.hstack([latest, self.fingerprints(chunk)]), np.arange(len(chunk))
            changed = prints[:, 1:] != prints[:, :-1]
            allowed = places + self.repeats * (prints[:, :-1] != 0)
            # The newest change sets the deadline, so its place is the more significant part of each key.
            keys = np.hstack([deadline + 1, np.where(changed, (places + 1 << 32) + allowed + 1, 0)])
            deadlines = (np.maximum.accumulate(keys, axis=1) & 0xFFFFFFFF) - 1
            yield np.asarray((places > deadlines[:, 1:]).any(axis=0))
            latest, deadline = prints[:, -1:], np.maximum(deadlines[:, -1:] - len(chunk), -1)


def _repeats(axes: Samples) -> NDArray[np.intp]:
    """How often each sample is repeated. A recording that stays frozen to its end says nothing of that."""
    changes = np.flatnonzero((axes[1:] != axes[:-1]).any(axis=1))
    return np.diff(changes, prepend=-1) - 1


def _allowed_repeats(repeats: NDArray[np.intp], least: int) -> int:
    """A coarse sensor has repeats of every length. A few that are far longer than all others are faults."""
    allowed = least
    for length in np.unique(repeats).tolist():
        if length > allowed and repeats[repeats >= length].sum() < _RARE * (repeats + 1).sum():
            break
        allowed = max(allowed, _MARGIN * length)
    return allowed
