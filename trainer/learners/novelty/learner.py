"""Choosing the features, k, the weight of CLOF and the threshold, all on inner folds."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from motegen.base.errors import InputError
from motegen.base.feedback import log, progress
from motegen.model.reference import run_stages
from motegen.model.stages.classifiers.instances import Density
from motegen.model.stages.classifiers.novelty import Novelty, store_layout
from motegen.model.stages.classifiers.scale import Scale
from motegen.model.stages.stage import UNKNOWN, Rows
from motegen.trainer.data.dataset import OTHER, Dataset
from motegen.trainer.evaluation.folds import Split, honest_folds
from motegen.trainer.features.bank import FeatureBank
from motegen.trainer.learners import windows
from motegen.trainer.learners.classifiers.instances import density_classifier, instance_groups
from motegen.trainer.learners.examples import Classifier, Examples
from motegen.trainer.learners.novelty import features
from motegen.trainer.learners.repeatable import repeatably
from motegen.trainer.learners.smoothing import candidate_smoothings, smoothing_stages
from motegen.trainer.learners.window_examples import bank_for, window_examples, window_truth
from motegen.trainer.options import TrainOptions
from motegen.trainer.recipe import Choices, Learned, Recipe, Smoothing

USUAL_FALSE_ALARMS = 0.05
USUAL_STORE_BYTES = 1024  # the EEPROM of an ATmega328P
_FOLDS = 4
_NEIGHBOURS = (3, 6, 1)
_OUTLIER_WEIGHTS = (0.5, 0.125, 2.0)
_TUNING_ROWS = 1500
_MIN_FEATURES = 6
_BISECTIONS = 14


@dataclass(frozen=True)
class _Instances:
    """The stored instances of one training set."""

    examples: Examples
    scale: Scale
    groups: list[Rows]

    def classifier(self, k: int, weight: float, options: TrainOptions) -> Classifier:
        return density_classifier(self.examples, self.scale, self.groups, replace(options, k=k), 1, weight)


def learn(dataset: Dataset, options: Recipe) -> Learned:
    if not options.open_set:
        return windows.learn(dataset, options)
    if len(dataset.labels) + (options.enrol or 0) >= UNKNOWN:
        raise InputError(f"a model has up to {UNKNOWN - 1} labels with the enrolled ones; lower --enrol")
    rate = USUAL_FALSE_ALARMS if options.false_alarms is None else options.false_alarms
    bank = bank_for(dataset, options)
    smoothings = candidate_smoothings(options, bank.timing, dataset.input.rate_hz)
    if options.choices:
        smoothings = [options.choices.smoothing]
    with progress("learning lcf", 4) as advance, repeatably():
        examples = window_examples(dataset, bank)
        splits, folds = _inner_folds(dataset, bank)
        advance(1)
        learner = windows.WindowLearner(dataset, bank)
        columns = learner.features(options) if options.choices else _select(examples, folds, bank, options)
        advance(1)
        whole, *inner = (
            _instances(part.with_columns(columns), options) for part in (examples, *(f[0] for f in folds))
        )
        k, weight = _tune(inner, [test.with_columns(columns) for _, test in folds], rate, options)
        advance(1)
        smoothing = windows.best_smoothing(dataset, bank, replace(options, k=k), columns, smoothings)
        label_count = len(dataset.labels)
        final, *trials = (
            with_unknown_class(replace(part.classifier(k, weight, options), columns=columns), label_count)
            for part in (whole, *inner)
        )
        threshold = _threshold(trials, splits, bank, smoothing, rate) * final.sure_lead if rate else np.inf
        advance(1)
    stages = windows.window_stages(bank, _finished(final, threshold, options.enrol or 0), smoothing)
    return Learned(stages, Choices(tuple(bank.columns[index].name for index in columns), smoothing))


def _inner_folds(dataset: Dataset, bank: FeatureBank) -> tuple[list[Split], list[tuple[Examples, Examples]]]:
    """The splits, and for each its training windows and its held-out windows."""
    folds, splits, examples = honest_folds(dataset, _FOLDS), [], []
    for split in folds.splits:
        truth = np.concatenate([window_truth(clip, bank) for clip in split.test.clips])
        rows = np.concatenate([bank.rows(clip) for clip in split.test.clips])
        if (known := truth >= OTHER).any() and split.train.classes == dataset.classes:
            splits.append(split)
            examples.append((window_examples(split.train, bank), Examples(rows[known], truth[known])))
    if not splits:
        raise InputError("too little data: no window can be held out to set the threshold; record more")
    if folds.protocol != "subject":
        log.info(
            "the threshold comes from held-out %s, so new subjects may raise more alarms", folds.protocol
        )
    return splits, examples


def _select(
    examples: Examples, folds: Sequence[tuple[Examples, Examples]], bank: FeatureBank, options: TrainOptions
) -> tuple[int, ...]:
    if options.select != "auto":
        return windows.checked_columns(windows.select_features(examples, options))
    most, k = features.MAX_FEATURES, options.k or max(_NEIGHBOURS)
    if options.enrol:
        while most > _MIN_FEATURES and store_layout(options.enrol, k, most).bytes > USUAL_STORE_BYTES:
            most -= 1
    return features.select(folds, features.basic_features(bank.columns), most, options.seed)


def _instances(examples: Examples, options: TrainOptions) -> _Instances:
    scale = features.scale_with_headroom(examples)
    return _Instances(examples, scale, instance_groups(examples, scale, options))


def _tune(
    inner: Sequence[_Instances], tests: Sequence[Examples], rate: float, options: TrainOptions
) -> tuple[int, float]:
    """Choose k and the weight of CLOF.

    The score is the share of held-out rows that are classified correctly, plus the share that would be
    reported as unknown if the model lacked their class.
    """
    tests = [test.thinned(_TUNING_ROWS) for test in tests]

    def score(choice: tuple[int, float]) -> float:
        parts = []
        for instances, test in zip(inner, tests, strict=True):
            classifier = instances.classifier(*choice, options)
            factors = -run_stages(classifier.stages, test.rows) / classifier.sure_lead
            is_true_class = test.truth[:, None] == classifier.labels
            parts.append([factors[is_true_class], np.where(is_true_class, np.inf, factors).min(axis=1)])
        right, wrong = np.concatenate(parts, axis=1)
        threshold = np.quantile(np.minimum(right, wrong), 1 - rate)
        return float((right < wrong).mean() + (wrong > threshold).mean())

    fewest = min(len(group) for instances in inner for group in instances.groups)
    neighbours = [options.k] if options.k else [k for k in _NEIGHBOURS if k < fewest] or [1]
    return max(((k, weight) for k in neighbours for weight in _OUTLIER_WEIGHTS), key=score)


def with_unknown_class(classifier: Classifier, label_count: int) -> Classifier:
    """The classifier with a further score for "unknown", whose threshold is still to be set."""
    scale, density = classifier.stages
    assert isinstance(density, Density)
    stage = Novelty(
        *(density.k, density.counts, density.instances),
        *(density.distance_weight, density.outlier_weight, density.spreads),
        labels=classifier.labels,
        label_count=label_count,
        threshold=0,
        least_spread=round(float(np.mean(density.spreads))),
    )
    return replace(classifier, stages=(scale, stage), labels=stage.score_labels)


def _finished(classifier: Classifier, threshold: float, slots: int) -> Classifier:
    scale, stage = classifier.stages
    assert isinstance(stage, Novelty)
    stage = replace(stage, threshold=round(min(threshold, stage.most_factor)), slots=slots)
    if slots and stage.layout.bytes > USUAL_STORE_BYTES:
        if problem := stage.store_problem:
            raise InputError(f"{problem}; lower --enrol or --k, or select fewer features")
        log.warning("the store takes %s bytes, more than the EEPROM of an Uno", f"{stage.layout.bytes:,}")
    return replace(classifier, stages=(scale, stage), labels=stage.score_labels)


def _threshold(
    trials: Sequence[Classifier],
    splits: Sequence[Split],
    bank: FeatureBank,
    smoothing: Smoothing,
    rate: float,
) -> float:
    """The lowest threshold that calls at most `rate` of the held-out windows unknown, after smoothing.

    It is in units of `sure_lead`, which scales with each classifier's instances.
    """
    streams = [
        (trial, run_stages(trial.stages, bank.rows(clip)[:, trial.columns]), known)
        for trial, split in zip(trials, splits, strict=True)
        for clip in split.test.clips
        if (known := window_truth(clip, bank) >= OTHER).any()
    ]
    allowed = rate * sum(int(known.sum()) for *_, known in streams)
    if allowed < 1:
        log.warning("too few held-out windows to measure --false-alarms %g, so expect more", rate)

    def alarms(threshold: float) -> int:
        count = 0
        for trial, scores, known in streams:
            scores[:, -1] = -round(threshold * trial.sure_lead)
            count += int((run_stages(smoothing_stages(smoothing, trial), scores)[known, 0] == UNKNOWN).sum())
        return count

    low = 0.0
    high = 1 + max(float(-scores[:, :-1].max(axis=1).min()) / trial.sure_lead for trial, scores, _ in streams)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if alarms(middle) > allowed else (low, middle)
    return high
