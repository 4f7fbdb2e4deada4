"""Labelled feature rows, and the classifiers that are learned from them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from motegen.model.stages.stage import Rows, Stage
from motegen.trainer.dataset import Truth

Floats = NDArray[np.float64]
T = TypeVar("T", bound=np.generic)


@dataclass(frozen=True, eq=False)
class Examples:
    rows: Rows
    truth: Truth
    """`OTHER` or a label for each row."""

    @cached_property
    def labels(self) -> tuple[int, ...]:
        """The truths that occur, rising. Class i is `labels[i]`."""
        return tuple(np.unique(self.truth).tolist())

    @cached_property
    def classes(self) -> NDArray[np.intp]:
        """Each row's class."""
        return np.searchsorted(self.labels, self.truth)

    @property
    def width(self) -> int:
        return int(self.rows.shape[1])

    def with_columns(self, columns: Sequence[int]) -> "Examples":
        return Examples(self.rows[:, list(columns)], self.truth)

    def thinned(self, most: int) -> "Examples":
        """About `most` rows, evenly spaced within each class. Rare classes keep more than their share."""
        if len(self.rows) <= most:
            return self
        floor = max(2, most // (10 * len(self.labels)))
        kept = np.sort(
            np.concatenate(
                [
                    evenly(places, max(floor, len(places) * most // len(self.rows)))
                    for places in by_class(np.arange(len(self.rows)), self.classes)
                ]
            )
        )
        return Examples(self.rows[kept], self.truth[kept])


@dataclass(frozen=True)
class Classifier:
    columns: tuple[int, ...]
    """The features that it reads, rising. A tree leaves out those that it never tests."""
    stages: tuple[Stage, ...]
    """From those features to a score for each of `labels`."""
    labels: tuple[int, ...]
    sure_lead: float
    """A lead in score beyond which the classifier is no more often right."""


def by_class(values: NDArray[T], classes: NDArray[np.intp]) -> list[NDArray[T]]:
    return [values[classes == index] for index in range(classes.max() + 1)]


def evenly(values: NDArray[T], most: int) -> NDArray[T]:
    return values if len(values) <= most else values[np.arange(most) * len(values) // most]
