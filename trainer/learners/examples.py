"""Labelled feature rows, and the classifiers that are learned from them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from motegen.model.stages.stage import Rows, Stage
from motegen.trainer.data.dataset import Truth
from motegen.trainer.learners.repeatable import repeatably

Floats = NDArray[np.float64]
T = TypeVar("T", bound=np.generic)

STRANGER = 256
"""The truth of the first class of made-up examples, beyond that of any label."""
_STRANGER_CLASSES = 2
_STRANGER_SHARE = 0.1  # of the other examples
_FEWEST_STRANGERS = 20  # in a class


@dataclass(frozen=True, eq=False)
class Examples:
    rows: Rows
    truth: Truth
    """`OTHER` or a label for each row."""
    subjects: NDArray[np.intp] | None = None
    """A number for each row. None stands for a single subject."""

    @cached_property
    def labels(self) -> tuple[int, ...]:
        """The truths that occur, rising. Class i is `labels[i]`."""
        return tuple(np.unique(self.truth).tolist())

    @cached_property
    def classes(self) -> NDArray[np.intp]:
        """Each row's class."""
        return np.searchsorted(self.labels, self.truth)

    @property
    def subject_numbers(self) -> NDArray[np.intp]:
        return np.zeros(len(self.rows), np.intp) if self.subjects is None else self.subjects

    @property
    def width(self) -> int:
        return int(self.rows.shape[1])

    def with_columns(self, columns: Sequence[int]) -> "Examples":
        return replace(self, rows=self.rows[:, list(columns)])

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
        return Examples(self.rows[kept], self.truth[kept], self.subject_numbers[kept])

    def with_strangers(self, rows: Rows, columns: Sequence[int], seed: int) -> "Examples":
        """Adds the made-up rows that these columns can tell from the examples, in a few classes.

        Strangers lie on all sides of the activities, where a single linear score could not follow them.
        """
        from sklearn.cluster import KMeans
        from sklearn.neighbors import NearestNeighbors

        known = self.thinned(3000).rows[:, list(columns)]
        mean, deviation = known.mean(axis=0), np.maximum(known.std(axis=0), 1)
        known, made = (known - mean) / deviation, (rows[:, list(columns)] - mean) / deviation
        if len(known) < _FEWEST_STRANGERS or len(made) < _FEWEST_STRANGERS:
            return self
        neighbours = NearestNeighbors(n_neighbors=5, algorithm="brute").fit(known)
        far = neighbours.kneighbors(made)[0][:, -1] > np.quantile(neighbours.kneighbors()[0][:, -1], 0.95)
        kept = evenly(
            np.flatnonzero(far), max(5 * _FEWEST_STRANGERS, round(_STRANGER_SHARE * len(self.rows)))
        )
        if len(kept) < _STRANGER_CLASSES * _FEWEST_STRANGERS:
            return self
        directions = made[kept] / np.linalg.norm(made[kept], axis=1, keepdims=True)
        with repeatably():
            classes = KMeans(_STRANGER_CLASSES, n_init=2, random_state=seed).fit_predict(directions)
        common = np.bincount(classes)[classes] >= _FEWEST_STRANGERS
        truth = (STRANGER + classes[common]).astype(np.int16)
        return Examples(np.concatenate([self.rows, rows[kept[common]]]), np.concatenate([self.truth, truth]))

    def jittered(self, amount: float, seed: int) -> "Examples":
        """Add to each feature as much noise as its class's mean varies between subjects, times `amount`.

        A handful of subjects differ in a handful of directions, and a classifier learns to cancel just
        those. The noise stands in for the directions in which the next subject will differ.
        """
        if not amount:
            return self
        rows, random = self.rows.astype(np.float64), np.random.default_rng(seed)
        for label in self.labels:
            places = np.flatnonzero(self.truth == label)
            values, subjects = rows[places], self.subject_numbers[places]
            spread = np.std([values[subjects == one].mean(axis=0) for one in np.unique(subjects)], axis=0)
            rows[places] += amount * spread * random.standard_normal(values.shape, np.float32)
        return replace(self, rows=np.clip(np.rint(rows), -32768, 32767).astype(np.int64))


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
