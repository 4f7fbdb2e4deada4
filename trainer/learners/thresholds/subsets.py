"""Choosing one activity's features and intervals, for the best F1 over the inner folds."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from motegen.model.stages.stage import Rows
from motegen.trainer.data.dataset import Truth
from motegen.trainer.evaluation.scores import f1_score
from motegen.trainer.learners.thresholds.front_end import Feature

CONFIDENCES = tuple(range(100, 89, -1))
"""The percentages of an activity's samples that an interval may hold."""
EXHAUSTIVE_FEATURES = 12
TIE = 1e-9
_SHORTLIST_CONFIDENCE = 98


@dataclass(frozen=True, eq=False)
class LabelledFeatures:
    """Features, with a row for each feature and a column for each sample, and the true classes."""

    features: Rows
    truth: Truth


@dataclass(frozen=True)
class Choice:
    features: tuple[Feature, ...]
    p_confidence: int
    dev_confidence: int
    f1: float

    def intervals(self, data: LabelledFeatures, label: int) -> dict[Feature, tuple[int, int]]:
        in_class = data.truth == label
        found = {}
        for feature in self.features:
            confidence = self.dev_confidence if feature.is_dev else self.p_confidence
            values = data.features[feature.row, in_class]
            (found[feature],) = shortest_intervals(values, feature, [confidence])
        return found


def shortest_intervals(values: Rows, feature: Feature, confidences: Sequence[int]) -> list[tuple[int, int]]:
    """For each percentage, the shortest interval that holds at least as many of the values."""
    ordered = np.sort(values)
    # A spread is a squared deviation, and the interval must be shortest in the deviation.
    position = np.sqrt(ordered) if feature.is_dev else ordered
    intervals = []
    for confidence in confidences:
        held = -(-len(ordered) * confidence // 100)
        start = int(np.argmin(position[held - 1 :] - position[: len(ordered) - held + 1]))
        intervals.append((int(ordered[start]), int(ordered[start + held - 1])))
    return intervals


def best_choice(
    folds: Sequence[tuple[LabelledFeatures, LabelledFeatures]],
    label: int,
    features: Sequence[Feature],
    confidences: Sequence[int] = CONFIDENCES,
) -> Choice:
    """Search every subset at every pair of confidences. `folds` pairs training with validation samples."""
    if len(features) > EXHAUSTIVE_FEATURES:
        features = _shortlist(folds, label, features)
    f1 = np.mean([_subset_scores(*fold, label, features, confidences) for fold in folds], axis=0)
    f1[:, :, 0] = -1  # the empty subset
    subsets = np.arange(f1.shape[2])
    cost = sum((subsets >> bit & 1) * (3 if feature.is_dev else 2) for bit, feature in enumerate(features))
    # Among equals, the cheapest subset and then the widest intervals.
    tied_cost = np.where(f1 >= f1.max() - TIE, cost, np.inf)
    p, dev, subset = map(int, np.unravel_index(np.argmin(tied_cost), f1.shape))
    chosen = tuple(feature for bit, feature in enumerate(features) if subset >> bit & 1)
    return Choice(chosen, confidences[p], confidences[dev], float(f1[p, dev, subset]))


def _passes(
    train: LabelledFeatures, test: LabelledFeatures, label: int, feature: Feature, confidences: Sequence[int]
) -> NDArray[np.bool_]:
    """Whether each validation sample (column) lies within the interval of each confidence (row)."""
    class_values = train.features[feature.row, train.truth == label]
    low, high = np.array(shortest_intervals(class_values, feature, confidences)).T[:, :, None]
    values = test.features[feature.row]
    passed: NDArray[np.bool_] = (low <= values) & (values <= high)
    return passed


def _subset_scores(
    train: LabelledFeatures,
    test: LabelledFeatures,
    label: int,
    features: Sequence[Feature],
    confidences: Sequence[int],
) -> NDArray[np.float64]:
    """F1 by p confidence, dev confidence and subset.

    A sample passes a subset if its pattern of passed tests is a superset of it. So it is enough to count
    the samples by pattern, and to sum those counts over supersets.
    """
    size, in_class = 1 << len(features), test.truth == label
    patterns = np.zeros((2, len(confidences), len(in_class)), np.uint16)
    patterns[0] = in_class * np.uint16(size)
    for bit, feature in enumerate(features):
        passes = _passes(train, test, label, feature, confidences)
        patterns[int(feature.is_dev)] |= passes * np.uint16(1 << bit)
    counts = np.array(
        [[np.bincount(p | dev, minlength=2 * size) for dev in patterns[1]] for p in patterns[0]]
    )
    for bit in range(len(features)):
        pairs = counts.reshape(-1, 2, 1 << bit)
        pairs[:, 0] += pairs[:, 1]
    false_hits, hits = counts[..., :size], counts[..., size:]
    return f1_score(hits, hits + false_hits, in_class.sum())


def _shortlist(
    folds: Sequence[tuple[LabelledFeatures, LabelledFeatures]], label: int, features: Sequence[Feature]
) -> list[Feature]:
    """The first features that forward selection picks, at a fixed confidence."""
    passes = {f: [_passes(*fold, label, f, [_SHORTLIST_CONFIDENCE])[0] for fold in folds] for f in features}
    positives = [test.truth == label for _, test in folds]
    passing = [np.ones(len(positive), bool) for positive in positives]

    def f1_with(feature: Feature) -> float:
        claims = [so_far & passed for so_far, passed in zip(passing, passes[feature], strict=True)]
        return sum(
            float(f1_score((c & positive).sum(), c.sum(), positive.sum()))
            for c, positive in zip(claims, positives, strict=True)
        )

    features = sorted(features, key=lambda feature: feature.is_dev)  # ties go to the cheaper kind
    chosen: list[Feature] = []
    while len(chosen) < EXHAUSTIVE_FEATURES:
        chosen.append(max((feature for feature in features if feature not in chosen), key=f1_with))
        passing = [so_far & passed for so_far, passed in zip(passing, passes[chosen[-1]], strict=True)]
    return sorted(chosen)
