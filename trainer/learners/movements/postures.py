"""`--method postures`, the paper's second form: a posture joined with motion or with its absence."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import entr

from motegen.trainer.dataset import OTHER, Dataset
from motegen.trainer.errors import InputError
from motegen.trainer.evaluation.folds import honest_folds
from motegen.trainer.feedback import progress
from motegen.trainer.learners.thresholds.front_end import DEV, Feature, FrontEnd, design_front_end
from motegen.trainer.learners.thresholds.learner import SEPARATIONS, Bounds, rule_stages, scored_features
from motegen.trainer.learners.thresholds.lengths import Detections, best_lengths, paper_grids
from motegen.trainer.learners.thresholds.priorities import best_order
from motegen.trainer.learners.thresholds.subsets import Choice, Scored, best_choice
from motegen.trainer.options import TrainOptions
from motegen.trainer.stages.intervals import MAX_RULES
from motegen.trainer.stages.refinement import Lengths, Refinement
from motegen.trainer.stages.spread import SPREAD_MAX, deviation
from motegen.trainer.stages.stage import Rows, Stage

# Above a sensor's noise and below a slow walk, so that the threshold means motion whatever the activities.
_THRESHOLDS_MG = np.geomspace(4, 50, 16)
_CONFIDENCES = (100, 99, 97, 94)


@dataclass(frozen=True)
class _Condition:
    motion: Bounds
    posture: Choice

    def bounds(self, data: Scored, label: int) -> Bounds:
        return {**self.posture.intervals(data, label), **self.motion}


def learn(dataset: Dataset, options: TrainOptions) -> tuple[Stage, ...]:
    labels = [truth for truth in dataset.classes if truth != OTHER]
    max_delay = options.max_delay_samples(dataset.input.rate_hz)
    front_end = design_front_end(dataset.input, max_delay)
    splits = [split for split in honest_folds(dataset, SEPARATIONS).splits if split.test.classes]
    if len(labels) > MAX_RULES:
        raise InputError(f"postures tells up to {MAX_RULES} activities apart; choose with --activities")
    if not front_end.half_window:
        raise InputError("postures must see ahead to tell motion; give a longer --max-delay")
    if not splits or any(split.train.classes != dataset.classes for split in splits):
        raise InputError("too little data to split into folds; record more of the shortest activity")
    data = scored_features(dataset, front_end)
    folds = [(scored_features(s.train, front_end), scored_features(s.test, front_end)) for s in splits]
    limits = [_motion_limit(dataset, front_end, data, node) for node in range(len(dataset.input.nodes))]
    tested = [(fold, clip) for fold, split in enumerate(splits) for clip in split.test.clips]
    delay_left = None if max_delay is None else max_delay - front_end.half_window

    bounds, lengths, detections = [], [], []
    with progress("learning postures", len(labels)) as advance:
        for label in labels:
            condition = _condition(data, folds, label, limits)
            fitted = [condition.bounds(train, label) for train, _ in folds]
            found = [Detections(f, _passes(front_end.features(c), fitted[f]), c.truth) for f, c in tested]
            bounds.append(condition.bounds(data, label))
            lengths.append(best_lengths(found, label, paper_grids(dataset.input.rate_hz), delay_left))
            detections.append(found)
            advance(1)
    order = _ranked(detections, lengths)
    return rule_stages(front_end, [bounds[bit] for bit in order], [lengths[bit] for bit in order])


def _motion_limit(dataset: Dataset, front_end: FrontEnd, data: Scored, node: int) -> int:
    """The spread above which a node moves: the one that tells most about the class."""
    norm = front_end.posture.output(front_end.lowpass.output(dataset.input.port())).columns[DEV]
    limits = ((_THRESHOLDS_MG * norm.scale / deviation(1, front_end.half_window)) ** 2).astype(np.int64)
    bins = np.searchsorted(limits, data.features[Feature(node, DEV).row])
    counts = np.zeros((len(limits) + 1, data.truth.max() + 1))
    np.add.at(counts, (bins, data.truth), 1)
    still = counts.cumsum(axis=0)[:-1]
    sides = np.array([still, counts.sum(axis=0) - still])
    doubt = (entr(sides).sum(axis=2) - entr(sides.sum(axis=2))).sum(axis=0)
    best = np.flatnonzero(doubt <= doubt.min() + 0.005 * len(bins))
    return int(limits[best[len(best) // 2]])


def _condition(
    data: Scored, folds: Sequence[tuple[Scored, Scored]], label: int, limits: Sequence[int]
) -> _Condition:
    """The activity is dynamic or static as most of its samples are, on the node where that says most."""
    own = data.truth == label
    motions: list[Bounds] = []
    for node, limit in enumerate(limits):
        dev = Feature(node, DEV)
        dynamic = np.median(data.features[dev.row, own]) > limit
        motions.append({dev: (limit + 1, SPREAD_MAX) if dynamic else (0, limit)})

    def f1_alone(motion: Bounds) -> float:
        passed = _passes(data.features, motion)
        return float((passed & own).sum() / (passed.sum() + own.sum()))

    motion = max(motions, key=f1_alone)
    agreeing = []
    for train, test in folds:
        passed = _passes(test.features, motion)
        agreeing.append((train, Scored(test.features[:, passed], test.truth[passed])))
    postures = [Feature(node, axis) for node in range(len(limits)) for axis in range(3)]
    return _Condition(motion, best_choice(agreeing, label, postures, _CONFIDENCES))


def _passes(features: Rows, bounds: Bounds) -> NDArray[np.bool_]:
    tests = [
        np.clip(features[feature.row], *both) == features[feature.row] for feature, both in bounds.items()
    ]
    passed: NDArray[np.bool_] = np.logical_and.reduce(tests)
    return passed


def _ranked(detections: Sequence[Sequence[Detections]], lengths: Sequence[Lengths]) -> list[int]:
    masks, truths = [], []
    for clip in zip(*detections, strict=True):
        mask = np.column_stack([own.detected for own in clip]) @ (1 << np.arange(len(clip)))
        masks.append(Refinement(tuple(lengths)).reference(mask[:, None])[:, 0])
        truths.append(clip[0].truth)
    return best_order([(np.concatenate(masks), np.concatenate(truths))], [own.label for own in lengths])
