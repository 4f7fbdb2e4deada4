"""Labels and mountings that disagree with those of the other subjects."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

from motegen.base.feedback import progress
from motegen.base.runs import find_runs
from motegen.trainer.data.dataset import OTHER, Clip, Dataset, Truth
from motegen.trainer.features.bank import FeatureBank, design_bank
from motegen.trainer.learners.examples import Examples, Floats, evenly
from motegen.trainer.learners.repeatable import repeatably
from motegen.trainer.learners.window_examples import window_examples, window_truth

_FOLDS = 5
_MOST_EXAMPLES = 20_000
_LEAST_LEAD = 0.25  # by which another label's probability must exceed that of the given one
_DOUBT_WINDOWS = 2  # a stretch of this many windows gets half the confidence of a very long one
_TURNED_DEGREES = 45
_NO_TRUTH = -9  # differs from every truth, so that a clip's first window starts a stretch


@dataclass(frozen=True)
class Suspect:
    """A labelled stretch that a model, trained without it, calls something else."""

    file: str
    start_s: float
    end_s: float
    label: str
    likely: str
    confidence: float
    """From 0 to 1: how much more probable `likely` is than `label`. It is lowered for a short stretch, and
    for two labels that are often confused."""


@dataclass(frozen=True)
class Turned:
    subject: str
    node: str
    degrees: float
    """The angle between this subject's gravity and that of the others, in the same activities."""


def find_suspects(dataset: Dataset) -> list[Suspect]:
    """The labelled stretches that seem wrong, the worst first.

    Two models vote. One has never seen the subject. The other has seen the subject's other stretches, so
    that a habit, or a node that sits askew, is not taken for a wrong label. The first counts double, so that
    a label that is wrong all through one subject's recordings still shows.
    """
    bank = design_bank("stream", dataset.input)
    examples = window_examples(dataset, bank, most=None)
    truths = [window_truth(clip, bank) for clip in dataset.clips]
    labelled = np.concatenate(truths) >= OTHER
    starts_stretch = [np.diff(truth, prepend=_NO_TRUTH) != 0 for truth in truths]
    stretch_numbers = np.cumsum(np.concatenate(starts_stretch))[labelled]
    votes = _votes(examples, stretch_numbers, len(dataset.labels))
    chances = np.zeros((len(labelled), votes.shape[1]))
    chances[labelled] = votes / np.maximum(votes.sum(axis=1, keepdims=True), 1)
    surprise = 1 - _usual_confusion(chances[labelled], examples.truth)
    parts = np.split(chances, np.cumsum([len(truth) for truth in truths])[:-1])
    found = [
        suspect
        for clip, part in zip(dataset.clips, parts, strict=True)
        for suspect in _suspects_in(clip, part, surprise, bank, dataset.labels)
    ]
    return sorted(found, key=lambda suspect: -suspect.confidence)


def _votes(examples: Examples, stretch_numbers: NDArray[np.intp], label_count: int) -> Floats:
    """For each window and class, the weighted sum of the probabilities from models not trained on it."""
    from sklearn.ensemble import ExtraTreesClassifier
    from sklearn.linear_model import LogisticRegression

    rows = _with_subject_offsets(examples)
    fold_of_stretch = np.random.default_rng(0).integers(_FOLDS, size=stretch_numbers[-1] + 1)
    regression = LogisticRegression(C=0.3, max_iter=100)
    trees = ExtraTreesClassifier(60, min_samples_leaf=2, max_features=0.3, random_state=0)
    voters = [
        (regression, examples.subject_numbers % _FOLDS, 2),
        (trees, fold_of_stretch[stretch_numbers], 1),
    ]
    votes = np.zeros((len(rows), label_count + 1))
    with progress("auditing labels", len(voters) * _FOLDS) as advance, repeatably():
        for (model, fold_of, weight), fold in product(voters, range(_FOLDS)):
            trained = evenly(np.flatnonzero(fold_of != fold), _MOST_EXAMPLES)
            known = np.unique(examples.truth[trained])
            # No model can confirm a label that it lacks.
            tested = np.flatnonzero((fold_of == fold) & np.isin(examples.truth, known))
            if len(known) > 1 and len(tested):
                model.fit(rows[trained], examples.truth[trained])
                votes[np.ix_(tested, known)] += weight * model.predict_proba(rows[tested])
            advance(1)
    return votes


def _with_subject_offsets(examples: Examples) -> Floats:
    """Each feature in standard deviations, and then each one's offset from its subject's median."""
    rows = (examples.rows - examples.rows.mean(axis=0)) / np.maximum(examples.rows.std(axis=0), 1)
    relative = rows.copy()
    for subject in np.unique(examples.subject_numbers):
        theirs = examples.subject_numbers == subject
        # The median of a single activity would only tell which one that is.
        if len(np.unique(examples.truth[theirs])) > 1:
            relative[theirs] -= np.median(rows[theirs], axis=0)
    return np.hstack([rows, relative])


def _usual_confusion(chances: Floats, truth: Truth) -> Floats:
    """For each label, the mean probability that its windows give to each other."""
    totals = np.zeros((chances.shape[1], chances.shape[1]))
    np.add.at(totals, truth, chances)
    return np.asarray(totals / np.maximum(totals.sum(axis=1, keepdims=True), 1))


def _suspects_in(
    clip: Clip, chances: Floats, surprise: Floats, bank: FeatureBank, labels: tuple[str, ...]
) -> Iterator[Suspect]:
    truth, timing = window_truth(clip, bank), bank.timing

    def time_s(row: int) -> float:
        return round(float(clip.start_s + (timing.offset + row * timing.hop) / bank.input.rate_hz), 2)

    for label in np.unique(truth[truth > OTHER]):
        for first, stop in zip(*find_runs(truth == label), strict=True):
            leads = chances[first:stop, 1:] - chances[first:stop, label, None]
            likely, start, end = _longest_lead(leads - _LEAST_LEAD)
            if end - start >= min(2, stop - first):
                confidence = leads[start:end, likely].sum() / (end - start + _DOUBT_WINDOWS)
                confidence *= min(surprise[label, likely + 1], surprise[likely + 1, label]) ** 2
                yield Suspect(
                    file=clip.source,
                    start_s=time_s(first + start),
                    end_s=time_s(first + end),
                    label=labels[label - 1],
                    likely=labels[likely],
                    confidence=round(float(confidence), 3),
                )


def _longest_lead(leads: Floats) -> tuple[int, int, int]:
    """The column and the run of rows with the greatest sum. The run is empty if no value is positive."""
    totals = np.vstack([np.zeros(leads.shape[1]), np.cumsum(leads, axis=0)])
    gains = totals - np.minimum.accumulate(totals)
    end, column = np.unravel_index(gains.argmax(), gains.shape)
    return int(column), int(totals[: end + 1, column].argmin()), int(end)


def find_turned(dataset: Dataset) -> list[Turned]:
    """The nodes that one subject wears at another angle than the others do. It needs three subjects."""
    subjects, found = dataset.subjects, []
    for node in dataset.input.nodes if len(subjects) > 2 else ():
        sums = np.zeros((len(subjects), len(dataset.labels) + 1, 3))
        counts = np.zeros(sums.shape[:2])
        for clip in dataset.clips:
            if clip.subject is not None:
                known, place = clip.truth > OTHER, subjects.index(clip.subject)
                np.add.at(
                    sums[place], clip.truth[known], clip.samples[known][:, dataset.input.columns_of(node)]
                )
                counts[place] += np.bincount(clip.truth[known], minlength=counts.shape[1])
        directions = sums / np.maximum(np.linalg.norm(sums, axis=2, keepdims=True), 1)
        for place, subject in enumerate(subjects):
            degrees = _usual_angle(directions[place], np.delete(directions, place, axis=0), counts[place])
            if degrees > _TURNED_DEGREES:
                found.append(Turned(subject, node, round(degrees)))
    return found


def _usual_angle(directions: Floats, others: Floats, samples: NDArray[np.float64]) -> float:
    """The angle to the nearer half of the other subjects, as the median over all labelled samples."""
    angles = np.degrees(np.arccos(np.clip(np.einsum("slk,lk->sl", others, directions), -1, 1)))
    shared = [
        (np.quantile(angles[done, label], 0.4), samples[label])
        for label, done in enumerate(np.abs(others).sum(axis=2).T > 0)
        if done.any() and samples[label]
    ]
    if not shared:
        return 0.0
    values, weights = np.array(sorted(shared)).T
    return float(values[np.searchsorted(np.cumsum(weights), weights.sum() / 2)])
