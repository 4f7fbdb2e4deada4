"""Scores for each sample, from the integer reference."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from motegen.model.model import Model
from motegen.model.reference import Labels, classify
from motegen.model.stages.stage import Kept
from motegen.trainer.data.dataset import OTHER, UNSCORED, Clip, Dataset, Truth
from motegen.trainer.evaluation.counts import CountScores
from motegen.trainer.evaluation.events import EventScores, Reported
from motegen.trainer.evaluation.folds import natural_order
from motegen.trainer.methods import ACTIVITIES

Counts = NDArray[np.intp]
NONE_NAME = "(none)"


@dataclass(frozen=True, eq=False)
class Outcome:
    """A clip, and what a model made of each sample."""

    clip: Clip
    predicted: Labels
    reported: Reported | None = None
    reactions_s: tuple[float, ...] = ()
    unfiltered: Labels | None = None
    """The labels from a sensor without a low-pass filter, if the model runs below the recording's rate."""


@dataclass(frozen=True)
class ClassScore:
    label: str
    precision: float
    recall: float
    f1: float
    samples: int


@dataclass(frozen=True)
class WornScores:
    """The main score in each way of wearing the node. For `--method events` it is the share found."""

    as_recorded: float
    restrapped: float
    """Turned by 15 degrees, with the offsets and gains of another unit of the sensor."""
    other_wrist: float
    """The mirror image of the movement, with x reversed."""
    upside_down: float
    """Half a turn about z."""

    def by_name(self) -> dict[str, float]:
        names = ("as recorded", "re-strapped", "on the other wrist", "upside down")
        return dict(zip(names, vars(self).values(), strict=True))


@dataclass(frozen=True)
class Scores:
    protocol: str
    weighted_f1: float
    """The mean of the classes' F1, weighted by their samples. For `--method events`, `events.f1`."""
    accuracy: float
    false_claim_rate: float | None
    """How often an activity is claimed on samples that are not scored. None if there are none."""
    samples: int
    classes: tuple[ClassScore, ...]
    confusion_labels: tuple[str, ...]
    confusion: tuple[tuple[int, ...], ...]
    """Samples by truth (rows) and prediction (columns). The first of each is "none"."""
    subjects: dict[str, float]
    """Weighted F1 for each subject."""
    events: EventScores | None = None
    """For a model that reports events."""
    counts: CountScores | None = None
    """For a model that counts. `accuracy` and `subjects` then hold its count accuracy."""
    reaction_s: float | None = None
    """The median time from a change of activity until `har_step` returns the new label."""
    unfiltered_f1: float | None = None
    """The weighted F1 from a sensor without a low-pass filter, for a model below the recordings' rate."""
    worn: WornScores | None = None
    left_out: dict[str, float] | None = None
    """For each activity, the share of its samples that gets no label from models trained without it."""
    task: str = field(default=ACTIVITIES, repr=False)


def covered_samples(model: Model, clip: Clip) -> slice:
    """The samples before a recording's first window, and after its last, get no label from any model."""
    timing = next(timing for timing in model.timings if timing.hop == model.timings[-1].hop)
    rows = max(0, (len(clip) - 1 - timing.first_step) // timing.hop + 1)
    return slice(timing.offset, timing.offset + rows * timing.hop)


def run_model(model: Model, dataset: Dataset) -> list[Outcome]:
    """The label of each sample. A node keeps what it has learned from one clip of its wearer to the next."""
    kept: dict[Hashable, Kept] = defaultdict(dict)
    return [Outcome(clip, classify(model, clip.samples, kept[clip.wearing])) for clip in dataset.clips]


def confusion_counts(truth: Truth, predicted: Labels, label_count: int) -> Counts:
    """Status codes, such as "unknown", count as none."""
    size, scored = label_count + 1, truth >= OTHER
    claimed = np.where(predicted > label_count, 0, predicted)[scored]
    return np.bincount(truth[scored].astype(np.intp) * size + claimed, minlength=size * size).reshape(
        size, size
    )


def f1_score(
    hits: NDArray[np.number], claims: NDArray[np.number], actual: NDArray[np.number]
) -> NDArray[np.float64]:
    f1: NDArray[np.float64] = 2.0 * hits / np.maximum(claims + actual, 1)
    return f1


def weighted_f1(confusion: Counts) -> float:
    actual = confusion.sum(axis=1)
    return float(f1_score(np.diag(confusion), confusion.sum(axis=0), actual) @ actual / max(actual.sum(), 1))


def pooled_confusion(outcomes: Iterable[Outcome], label_count: int) -> Counts:
    total = np.zeros((label_count + 1, label_count + 1), np.intp)
    for outcome in outcomes:
        total += confusion_counts(outcome.clip.truth, outcome.predicted, label_count)
    return total


def unfiltered_f1(outcomes: Sequence[Outcome], label_count: int) -> float | None:
    if all(outcome.unfiltered is None for outcome in outcomes):
        return None
    swapped = (o if o.unfiltered is None else Outcome(o.clip, o.unfiltered) for o in outcomes)
    return weighted_f1(pooled_confusion(swapped, label_count))


def score(outcomes: Sequence[Outcome], labels: Sequence[str], protocol: str) -> Scores:
    """Scores by samples, pooled over all outcomes."""
    confusion = pooled_confusion(outcomes, len(labels))
    hits, claims, actual = np.diag(confusion), confusion.sum(axis=0), confusion.sum(axis=1)
    names = (NONE_NAME, *labels)
    precision, recall, f1 = (
        hits / np.maximum(claims, 1),
        hits / np.maximum(actual, 1),
        f1_score(hits, claims, actual),
    )
    unscored = np.concatenate([outcome.predicted[outcome.clip.truth == UNSCORED] for outcome in outcomes])
    subjects = sorted({o.clip.subject for o in outcomes if o.clip.subject is not None}, key=natural_order)
    by_subject = {
        s: pooled_confusion((o for o in outcomes if o.clip.subject == s), len(labels)) for s in subjects
    }
    reactions = [time for outcome in outcomes for time in outcome.reactions_s]
    return Scores(
        protocol=protocol,
        weighted_f1=weighted_f1(confusion),
        accuracy=float(hits.sum() / max(actual.sum(), 1)),
        false_claim_rate=float(((unscored > 0) & (unscored <= len(labels))).mean())
        if len(unscored)
        else None,
        samples=int(actual.sum()),
        classes=tuple(
            ClassScore(names[i], float(precision[i]), float(recall[i]), float(f1[i]), int(actual[i]))
            for i in np.flatnonzero(actual)
        ),
        confusion_labels=names,
        confusion=tuple(map(tuple, confusion.tolist())),
        subjects={subject: weighted_f1(counts) for subject, counts in by_subject.items() if counts.any()},
        reaction_s=round(float(np.median(reactions)), 2) if reactions else None,
        unfiltered_f1=unfiltered_f1(outcomes, len(labels)),
    )
