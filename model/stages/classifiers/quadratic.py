"""A Gaussian for each class, with its own covariance (QDA)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from motegen.model.stages.classifiers.scale import TOP, check_features, scores_format, within
from motegen.model.stages.stage import RowFormat, Rows, Stage, require

MAX_FEATURES = 255
DEVIATION_BITS = 4
MAX_DEVIATION = 2047  # 255 squares of it stay below 2^30


@dataclass(frozen=True)
class Gaussian:
    bias: int
    means: tuple[int, ...]
    whitening: tuple[tuple[int, ...], ...]
    """A lower triangle of int8. Row i, shifted by `shifts[i]`, gives standard deviations in Q4."""
    shifts: tuple[int, ...]

    def check(self, features: int) -> None:
        require(len(self.means) == len(self.shifts) == features, "it needs a mean and shift for each feature")
        require(
            list(map(len, self.whitening)) == list(range(1, features + 1)), "whitening must be triangular"
        )
        require(all(within(row, -128, 127) for row in self.whitening), "weights must fit an int8")
        require(within(self.means, 0, TOP), f"means must be 0 to {TOP}")
        require(within(self.shifts, 0, 15), "shifts must be 0 to 15")
        require(-(2**30) <= self.bias <= 0, "a bias must be -2^30 to 0")

    def score(self, rows: Rows) -> Rows:
        matrix = np.zeros((len(self.means), len(self.means)))
        matrix[np.tril_indices(len(self.means))] = np.concatenate(self.whitening)
        sums = ((rows - np.array(self.means)) @ matrix.T).astype(np.int64)  # exact: far below 2^53
        deviations = np.minimum(np.abs(sums) >> np.array(self.shifts), MAX_DEVIATION)
        score: Rows = self.bias - (deviations**2).sum(axis=1)
        return score


@dataclass(frozen=True)
class Quadratic(Stage):
    """A score is a class's bias less the squared Mahalanobis distance to it, in Q8."""

    kind: ClassVar[str] = "quadratic"

    classes: tuple[Gaussian, ...]

    def output(self, row_format: RowFormat) -> RowFormat:
        row_format.expect("features")
        check_features(row_format, 0, TOP)
        require(len(row_format.columns) <= MAX_FEATURES, f"it takes up to {MAX_FEATURES} features")
        for gaussian in self.classes:
            gaussian.check(len(row_format.columns))
        return scores_format(row_format, len(self.classes), -(2**31) + 1, 0)

    def reference(self, rows: Rows) -> Rows:
        return np.stack([gaussian.score(rows) for gaussian in self.classes], axis=1)

    def describe(self, row_format: RowFormat, labels: Sequence[str], rate_hz: float) -> list[str]:
        return [f"{len(self.classes)} Gaussians over {len(row_format.columns)} features"]
