"""Learning which way is up for the wearer: the mean direction of gravity while they walk."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from motegen.model.stages.stage import Rows, require
from motegen.model.stages.vectors import UNIT, distance, follow

MOST_WEIGHT = 255
"""In blocks. The mean forgets what lies further back than about this many."""


@dataclass(frozen=True)
class Progress:
    """What has been learned so far. It starts as zeros, like the C's state."""

    upright: tuple[int, ...] = (0, 0, 0)
    weight: int = 0
    """The blocks in the mean. 0 means that the upright is not known."""
    samples: int = 0
    """The samples so far in the present block."""
    bounces: int = 0
    """How many of those samples bounced."""
    brisk_blocks: int = 0
    far_blocks: int = 0

    def after_gap(self) -> "Progress":
        return Progress(self.upright, self.weight)


@dataclass(frozen=True)
class Upright:
    """The stream is cut into blocks. Once enough in a row were brisk, each further one joins the mean.

    That keeps out short efforts and changes of posture, such as getting up from a bed. If the wearer keeps
    walking far from the upright, the node has been moved, and the mean starts again.
    """

    block: int
    """The length of a block, in samples."""
    bounce: int
    """A sample bounces if its acceleration along gravity differs from gravity by more than this."""
    brisk_bounces: int
    """A block is brisk if at least this many of its samples bounce."""
    steady: int
    """It must also end with the fast and the slow direction of gravity no further apart than this."""
    wait_blocks: int
    """The brisk blocks in a row that are left out."""
    far: int
    """A direction is far from the upright if its distance is more than this."""
    restart_blocks: int
    """The far blocks in a row that start the mean again."""

    @classmethod
    def designed(cls, rate_hz: float) -> Self:
        block = min(65535, max(4, round(rate_hz)))
        return cls(block, round(0.08 * UNIT), math.ceil(block / 3), _distance(18), 4, _distance(45), 5)

    def check(self) -> None:
        require(0 < self.brisk_bounces <= self.block <= 65535, "the upright's block must be 1 to 65535")
        require(
            all(0 <= limit < 32767 for limit in (self.bounce, self.steady, self.far)),
            "the upright's limits must be 0 to 32766",
        )
        require(0 < self.wait_blocks < 256, "wait_blocks must be 1 to 255")
        require(0 < self.restart_blocks < 256, "restart_blocks must be 1 to 255")

    @staticmethod
    def degrees_of(distance: int) -> float:
        """The angle between two directions that are this far apart."""
        return math.degrees(2 * math.asin(min(1, distance / (2 * UNIT))))

    def describe(self, rate_hz: float) -> str:
        restart_s = self.restart_blocks * self.block / rate_hz
        return (
            f"the upright is learned from {self.seconds_to_learn(rate_hz):.0f} s of walking, and again after "
            f"{restart_s:.0f} s at over {self.degrees_of(self.far):.0f} degrees from it"
        )

    def seconds_to_learn(self, rate_hz: float) -> float:
        return (self.wait_blocks + 1) * self.block / rate_hz

    def learn(
        self, vertical_motion: Rows, vertical: Rows, leaning: Rows, progress: Progress
    ) -> tuple[Rows, NDArray[np.bool_], Progress]:
        """For each sample the upright and whether it is known, and the progress after the last.

        `vertical` is the slow direction of gravity, and `leaning` the fast one.
        """
        count = len(vertical_motion)
        lasts = np.arange(self.block - 1 - progress.samples, count, self.block)
        bounced = progress.bounces + np.cumsum(np.abs(vertical_motion) > self.bounce)
        totals = np.append(0, bounced[lasts])
        brisk = np.diff(totals) >= self.brisk_bounces
        brisk &= distance(leaning[:, lasts], vertical[:, lasts]) <= self.steady
        history = [progress]
        for is_brisk, direction in zip(brisk.tolist(), vertical[:, lasts].T.tolist(), strict=True):
            history.append(self._after_block(history[-1], is_brisk, direction))
        spans = np.diff(lasts, prepend=0, append=count)
        uprights = np.repeat(np.array([step.upright for step in history]).T, spans, axis=1)
        known = np.repeat([step.weight > 0 for step in history], spans)
        samples, bounces = (progress.samples + count) % self.block, int(bounced[-1] - totals[-1])
        return uprights, known, replace(history[-1], samples=samples, bounces=bounces)

    def _after_block(self, was: Progress, is_brisk: bool, direction: list[int]) -> Progress:
        upright, weight = was.upright, was.weight
        if not is_brisk:
            return was.after_gap() if was.brisk_blocks else was
        if was.brisk_blocks < self.wait_blocks:
            return Progress(upright, weight, brisk_blocks=was.brisk_blocks + 1)
        if (
            weight
            and math.isqrt(sum((a - b) ** 2 for a, b in zip(direction, upright, strict=True))) > self.far
        ):
            if was.far_blocks + 1 < self.restart_blocks:
                return Progress(upright, weight, brisk_blocks=was.brisk_blocks, far_blocks=was.far_blocks + 1)
            weight = 0
        # The nth block gets a share of 1 / n, with n rounded down to a power of two.
        shift = (weight + 1).bit_length() - 1
        upright = tuple(
            follow(value, target, shift) for value, target in zip(upright, direction, strict=True)
        )
        return Progress(upright, min(weight + 1, MOST_WEIGHT), brisk_blocks=was.brisk_blocks)


def _distance(degrees: float) -> int:
    """The distance between two directions at that angle."""
    return round(2 * UNIT * math.sin(math.radians(degrees) / 2))
