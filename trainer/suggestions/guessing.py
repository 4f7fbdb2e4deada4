"""Learns from the labelled frames, and guesses at the others."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from motegen.base.runs import find_runs
from motegen.trainer.suggestions.frames import Frames

OPEN, NO_LABEL = -1, 0
"""A frame that nobody has judged, and one that was judged to have no label. Labels count from 1."""

_FORESTS, _TREES = 5, 8
_OPEN_SHARES = 6
_MOST_FRAMES = 1200  # of each class, which bounds the time to train
_SWITCH_COST_S = 1.5  # a change of label must gain as much as this many seconds at odds of e to 1
_STRANGE_COST = 0.5  # in log odds: how much likelier than any label a frame must be to count as unlike them
_LEAST_PROBABILITY = 0.02
_LONGEST_EVENT_S = 10.0
_LONGEST_STEADY_EVENT_S = 4.0  # steady motion that lasts longer is a short bout of an activity
_EVENT_CONTRAST = 1.5  # an event has this many times the motion of the time on either side of it
_LEAST_EVENT_PROBABILITY = 0.1
_LEAST_EVENT_AMONG_ACTIVITIES = 0.35

Truth = NDArray[np.int16]
_Run = tuple[int, int, int]
"""The first frame, one past the last, and a column of the probabilities."""


@dataclass(frozen=True)
class Guess:
    stretch: int
    start_s: float
    end_s: float
    label: int
    is_event: bool
    confidence: float
    """The mean probability of the label over the span."""


def guess_labels(stretches: Sequence[Frames], truths: Sequence[Truth]) -> Iterator[Guess]:
    """Events at the peaks of their probability, and activities for the `OPEN` frames that remain."""
    truth = np.concatenate(truths)
    if truth.min() != OPEN or truth.max() <= NO_LABEL:
        return
    classes, probabilities = _probabilities(np.vstack([frames.features for frames in stretches]), truth)
    events = {classes.index(label): frames for label, frames in _event_lengths(stretches, truths).items()}
    others = [column for column in range(len(classes)) if column not in events]
    has_activities = classes[others[-1]] > NO_LABEL
    least = _LEAST_EVENT_AMONG_ACTIVITIES if has_activities else _LEAST_EVENT_PROBABILITY
    parts = np.split(probabilities, np.cumsum([len(part) for part in truths])[:-1])
    for number, (frames, known, part) in enumerate(zip(stretches, truths, parts, strict=True)):
        is_open = known == OPEN
        runs = _take_events(part, is_open, events, least)
        switch_cost = _SWITCH_COST_S / (frames.edges_s[1] - frames.edges_s[0])
        for first, stop in zip(*find_runs(is_open & has_activities), strict=True):
            found = _activities(part[first:stop, others], frames.changes - first, switch_cost)
            runs += [(first + start, first + end, others[column]) for start, end, column in found]
        for start, end, column in runs:
            if classes[column] > NO_LABEL:
                start_s, end_s = frames.edges_s[[start, end]].tolist()
                confidence = float(part[start:end, column].mean())
                yield Guess(number, start_s, end_s, classes[column], column in events, confidence)


def _probabilities(features: NDArray[np.float32], truth: Truth) -> tuple[list[int], NDArray[np.float32]]:
    """The classes, and for each open frame the probability of each.

    A sample of the open frames forms the first class, which wins where the motion is unlike every label.
    Some of them really have a label, so each forest draws its own small sample, and few memorise any one.
    """
    from sklearn.ensemble import ExtraTreesClassifier

    random, classes, is_open = np.random.default_rng(0), np.unique(truth).tolist(), truth == OPEN
    members = [np.flatnonzero(truth == label) for label in classes]
    sizes = [min(_MOST_FRAMES, 1 + len(members[0]) // _OPEN_SHARES), *[_MOST_FRAMES] * (len(classes) - 1)]
    probabilities, asked = np.zeros((len(truth), len(classes)), np.float32), features[is_open]
    for seed in range(_FORESTS):
        rows = np.concatenate([random.permutation(m)[:size] for m, size in zip(members, sizes, strict=True)])
        forest = ExtraTreesClassifier(
            _TREES, min_samples_leaf=8, max_features=0.2, class_weight="balanced", random_state=seed
        )
        probabilities[is_open] += forest.fit(features[rows], truth[rows]).predict_proba(asked) / _FORESTS
    return classes, probabilities


def _event_lengths(stretches: Sequence[Frames], truths: Sequence[Truth]) -> dict[int, int]:
    """The usual number of frames of each label whose spans are mostly short bursts of motion."""
    lengths, bursts = defaultdict(list), defaultdict(list)
    for frames, truth in zip(stretches, truths, strict=True):
        for label in np.unique(truth[truth > NO_LABEL]).tolist():
            for first, stop in zip(*find_runs(truth == label), strict=True):
                length, motion_mg = stop - first, frames.motion_mg
                sides = motion_mg[max(0, first - length) : first], motion_mg[stop : stop + length]
                around_mg = max((np.median(side) for side in sides if len(side)), default=0)
                usual_mg, high_mg = np.quantile(motion_mg[first:stop], (0.5, 0.95))
                longest_s = _LONGEST_EVENT_S if high_mg > 2 * usual_mg else _LONGEST_STEADY_EVENT_S
                is_short = frames.edges_s[stop] - frames.edges_s[first] <= longest_s
                lengths[label].append(length)
                bursts[label].append(is_short and motion_mg[first:stop].mean() > _EVENT_CONTRAST * around_mg)
    return {label: int(np.median(lengths[label])) for label in lengths if np.mean(bursts[label]) >= 0.5}


def _take_events(
    probabilities: NDArray[np.float32], is_open: NDArray[np.bool_], lengths: dict[int, int], least: float
) -> list[_Run]:
    """The likeliest spans of each event's usual length that do not overlap. Clears their `is_open`."""
    peaks = []
    for column, length in lengths.items():
        means = uniform_filter1d(probabilities[:, column], length, mode="constant")
        padded = np.pad(means, 1)
        for middle in np.flatnonzero((means >= least) & (means > padded[:-2]) & (means >= padded[2:])):
            start = int(middle) - length // 2
            peaks.append((means[middle], max(0, start), min(len(means), start + length), column))
    runs = []
    for _, start, end, column in sorted(peaks, reverse=True):
        if is_open[start:end].all():
            is_open[start:end] = False
            runs.append((start, end, column))
    return runs


def _activities(
    probabilities: NDArray[np.float32], changes: NDArray[np.intp], switch_cost: float
) -> Iterator[_Run]:
    """Runs of one label. Motion that is unlike every label is cut at its `changes`, and given the nearest.

    That keeps a pause or a transition out of the spans on both sides of it.
    """
    scores = np.log(probabilities + _LEAST_PROBABILITY)
    scores[:, 0] -= _STRANGE_COST
    for start, end, column in _best_runs(scores, switch_cost):
        if column:
            yield start, end, column
            continue
        inside = changes[slice(*np.searchsorted(changes, (start + switch_cost, end - switch_cost)))]
        for first, stop in pairwise([start, *inside.tolist(), end]):
            for run_start, run_end, best in _best_runs(scores[first:stop, 1:], switch_cost):
                yield first + run_start, first + run_end, 1 + best


def _best_runs(scores: NDArray[np.float32], switch_cost: float) -> Iterator[_Run]:
    """The runs of the Viterbi path, from the last to the first."""
    totals = np.zeros(scores.shape)
    total = totals[0]
    for frame, row in enumerate(scores):
        total = totals[frame] = np.maximum(total, total.max() - switch_cost) + row
    switches = totals < totals.max(axis=1, keepdims=True) - switch_cost
    end = len(scores)
    while end:
        column = int(totals[end - 1].argmax())
        entered = np.flatnonzero(switches[: end - 1, column])
        start = int(entered[-1]) + 1 if len(entered) else 0
        yield start, end, column
        end = start
