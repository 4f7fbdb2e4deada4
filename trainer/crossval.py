"""Cross-validation: all selection and tuning happens inside each fold."""

from dataclasses import replace

import numpy as np

from motegen.base.errors import InputError
from motegen.base.feedback import progress
from motegen.model.model import Model
from motegen.model.reference import Labels
from motegen.trainer.assessment import Tests
from motegen.trainer.data.dataset import OTHER, UNSCORED, Dataset
from motegen.trainer.evaluation.folds import Folds, Split
from motegen.trainer.evaluation.protocols import Drawing, Plan, split_by
from motegen.trainer.evaluation.scores import Outcome, covered_samples, run_model
from motegen.trainer.options import TrainOptions
from motegen.trainer.recipe import Recipe
from motegen.trainer.tasks import task_of_method
from motegen.trainer.training import label_timing, train


def planned_folds(dataset: Dataset, plan: Plan, options: TrainOptions) -> Folds:
    drawing = Drawing(label_timing(dataset, options), np.random.default_rng(options.seed))
    return split_by(dataset, plan, drawing)


def trained_folds(folds: Folds, options: TrainOptions) -> Tests:
    """A stored recipe's features were chosen with the test side in view, so each fold chooses again."""
    tests, recipe = [], Recipe.of(options, choices=None)
    with progress("cross-validating", len(folds.splits)) as advance:
        for split in folds.splits:
            tests.append((train(split.train, recipe), split.test))
            advance(1)
    return tests


def cross_validate(folds: Folds, options: TrainOptions) -> list[Outcome]:
    task = task_of_method(options.method)
    return [outcome for model, data in trained_folds(folds, options) for outcome in task.examine(model, data)]


def rejected_when_left_out(folds: Folds, options: TrainOptions) -> dict[str, float]:
    """For each activity, the share of its samples that gets no label from models trained without it."""
    dataset, shares = folds.splits[0].train, {}
    activities = [truth for truth in dataset.classes if truth != OTHER]
    if not task_of_method(options.method).labels_samples or len(dataset.classes) < 3:
        raise InputError("--leave-each-out needs a method that labels activities, and three or more of them")
    with progress("leaving each activity out", len(activities)) as advance:
        for truth in activities:
            splits = tuple(Split(_without(split.train, truth), split.test) for split in folds.splits)
            tests = trained_folds(replace(folds, splits=splits), options)
            answers = np.concatenate([_answers(model, data, truth) for model, data in tests])
            shares[dataset.labels[truth - 1]] = float((answers == 0).sum() / max(1, len(answers)))
            advance(1)
    return shares


def _answers(model: Model, dataset: Dataset, truth: int) -> Labels:
    """The labels of an activity's samples, except at the edges of recordings, where no window gives any."""
    spans = ((outcome, covered_samples(model, outcome.clip)) for outcome in run_model(model, dataset))
    return np.concatenate([each.predicted[span][each.clip.truth[span] == truth] for each, span in spans])


def _without(dataset: Dataset, truth: int) -> Dataset:
    clips = (replace(c, truth=np.where(c.truth == truth, np.int16(UNSCORED), c.truth)) for c in dataset.clips)
    return replace(dataset, clips=tuple(clips))
