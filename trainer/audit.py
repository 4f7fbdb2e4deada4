"""Labels and mountings that disagree with those of the other subjects."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from motegen.base.feedback import log, progress
from motegen.base.runs import find_runs
from motegen.trainer.dataset import OTHER, Clip, Dataset
from motegen.trainer.evaluation.folds import honest_folds
from motegen.trainer.features.bank import FeatureBank, design_bank
from motegen.trainer.learners.examples import Floats
from motegen.trainer.learners.repeatable import repeatably
from motegen.trainer.learners.window_examples import window_examples, window_truth

_FOLDS = 5
_MOST_EXAMPLES = 20_000
_LEAST_LEAD = 0.3  # in probability, of another label over the given one
_DOUBT_WINDOWS = 3  # a stretch of so many windows counts half
_TURNED_DEGREES = 45


@dataclass(frozen=True)
class Suspect:
    """A labelled stretch that a model, trained without it, calls something else."""

    file: str
    start_s: float
    end_s: float
    label: str
    likely: str
    confidence: float
    """From 0 to 1: how far `likely` leads `label` in probability, less for a short stretch."""


@dataclass(frozen=True)
class Turned:
    subject: str
    node: str
    degrees: float
    """Between this subject's gravity and that of the others, in the same activities."""


def find_suspects(dataset: Dataset) -> list[Suspect]:
    """The worst first. The model is a large forest, since it need not fit a node."""
    from sklearn.ensemble import ExtraTreesClassifier

    bank, folds = design_bank("stream", dataset.input), honest_folds(dataset, _FOLDS)
    found: list[Suspect] = []
    if folds.protocol != "subject":
        log.info("could not split by subject, so the suspects come from held-out %s", folds.protocol)
    with progress("auditing labels", len(folds.splits)) as advance, repeatably():
        for split in folds.splits:
            examples = window_examples(split.train, bank).thinned(_MOST_EXAMPLES)
            forest = ExtraTreesClassifier(60, min_samples_leaf=3, max_features=0.3, random_state=0)
            forest.fit(examples.rows, examples.truth)
            clips = [clip for clip in split.test.clips if len(bank.rows(clip))]
            rows = [bank.rows(clip) for clip in clips]
            if rows:
                chances = np.zeros((sum(map(len, rows)), len(dataset.labels) + 1))
                chances[:, forest.classes_] = forest.predict_proba(np.concatenate(rows))
                for clip, own in zip(clips, np.split(chances, np.cumsum(list(map(len, rows)))), strict=False):
                    found += _suspects_in(clip, own, bank, dataset.labels)
            advance(1)
    return sorted(found, key=lambda suspect: -suspect.confidence)


def _suspects_in(
    clip: Clip, chances: Floats, bank: FeatureBank, labels: tuple[str, ...]
) -> Iterator[Suspect]:
    truth, timing = window_truth(clip, bank), bank.timing
    for label in np.unique(truth[truth > OTHER]):
        for first, stop in zip(*find_runs(truth == label), strict=True):
            leads = chances[first:stop, 1:] - chances[first:stop, label, None]
            likely, start, end = _longest_lead(leads - _LEAST_LEAD)
            if end - start >= min(2, stop - first):
                confidence = leads[start:end, likely].sum() / (end - start + _DOUBT_WINDOWS)
                start_s, end_s = (
                    round(
                        float(
                            clip.start_s + (timing.offset + (first + row) * timing.hop) / bank.input.rate_hz
                        ),
                        2,
                    )
                    for row in (start, end)
                )
                yield Suspect(
                    clip.source,
                    start_s,
                    end_s,
                    labels[label - 1],
                    labels[likely],
                    round(float(confidence), 3),
                )


def _longest_lead(leads: Floats) -> tuple[int, int, int]:
    """The column and the run of rows with the greatest sum. The run is empty if no value is positive."""
    totals = np.vstack([np.zeros(leads.shape[1]), np.cumsum(leads, axis=0)])
    gains = totals - np.minimum.accumulate(totals)
    end, column = np.unravel_index(gains.argmax(), gains.shape)
    return int(column), int(totals[: end + 1, column].argmin()), int(end)


def find_turned(dataset: Dataset) -> list[Turned]:
    """It takes three subjects to tell which one differs."""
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


def _usual_angle(own: Floats, others: Floats, samples: NDArray[np.float64]) -> float:
    """To the nearer half of the others, as the median over the samples of each activity."""
    angles = np.degrees(np.arccos(np.clip(np.einsum("slk,lk->sl", others, own), -1, 1)))
    shared = [
        (np.quantile(angles[done, label], 0.4), samples[label])
        for label, done in enumerate(np.abs(others).sum(axis=2).T > 0)
        if done.any() and samples[label]
    ]
    if not shared:
        return 0.0
    values, weights = np.array(sorted(shared)).T
    return float(values[np.searchsorted(np.cumsum(weights), weights.sum() / 2)])
