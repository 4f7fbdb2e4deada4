"""The one builder of trials: size a model to the budget, price it, and score its recipe by folds."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from motegen.base.feedback import held_warnings, progress
from motegen.model.input import Samples
from motegen.model.model import Model
from motegen.trainer.assessment import check_delay
from motegen.trainer.data.dataset import UNSCORED, Dataset
from motegen.trainer.data.wearing import restrapped
from motegen.trainer.evaluation.folds import Folds
from motegen.trainer.evaluation.scores import Outcome, Scores
from motegen.trainer.recipe import Recipe
from motegen.trainer.search.budget import Price
from motegen.trainer.search.points import Job, Point, SearchSettings, Trial
from motegen.trainer.tasks import task_of_method
from motegen.trainer.training import train

WHOLE = -1
"""The index of the training set that is all the data. Those of the folds count from 0."""
_EXCERPTS = 16
_TIMED_HOPS = 4
_LEAST_EXCERPT_SAMPLES = 100


@dataclass(frozen=True)
class Build:
    """A recipe's model, trained on all the data and measured."""

    recipe: Recipe
    model: Model
    price: Price
    fits: bool
    warnings: tuple[str, ...]
    feature_count: int | None = None
    estimate_error: tuple[float, ...] = ()


class Tuner:
    """Makes the trials of one job. As it is, it trains each point's recipe unchanged.

    A method's subclass overrides `tuned` to size its model to the budget, and may override `model` and
    `outcomes` to share work between recipes.
    """

    def __init__(self, dataset: Dataset, folds: Folds, settings: SearchSettings, job: Job) -> None:
        self.dataset, self.folds, self.settings, self.job = dataset, folds, settings, job
        self.task = task_of_method(job.points[0].method)
        self.training_sets = [*(split.train for split in folds.splits), dataset]
        self.test_sets = [split.test for split in folds.splits]

    def trial(self, point: Point) -> Trial:
        build, task = self.tuned(point), self.task
        models = tuple(self.model(build.recipe, fold) for fold in range(len(self.test_sets)))
        recorded = self._scores(build.recipe, models, self.test_sets)
        with held_warnings():  # `fit` gives them for its winner
            check_delay(build.model, recorded, self.settings.options)
        turned = self._scores(build.recipe, models, self._restrapped_sets)
        subjects, turned_subjects = task.subject_merits(recorded), task.subject_merits(turned)
        return Trial(
            point=point,
            description=", ".join([*self.description(point, build), *_wearing(point)]),
            model=build.model,
            fold_models=models,
            price=build.price,
            fits=build.fits,
            weighted_f1=task.f1(recorded),
            as_recorded=task.merit(recorded),
            restrapped=task.merit(turned),
            subject_merits={name: (merit + turned_subjects[name]) / 2 for name, merit in subjects.items()},
            found_rate=recorded.events.found_rate if recorded.events else None,
            feature_count=build.feature_count,
            estimate_error=build.estimate_error,
            warnings=build.warnings,
        )

    def tuned(self, point: Point) -> Build:
        """The largest model of this point that fits, or else its smallest."""
        return self.build(point.recipe(self.settings.options))

    def model(self, recipe: Recipe, index: int) -> Model:
        """The recipe's model from one of `training_sets`."""
        return train(self.training_sets[index], recipe)

    def outcomes(self, recipe: Recipe, fold: int, model: Model, tested: Dataset) -> list[Outcome]:
        return self.task.run(model, tested)

    def description(self, point: Point, build: Build) -> list[str]:
        return [point.title, point.setup.sampling, f"delay {build.model.delay / point.setup.rate_hz:.2g} s"]

    def build(self, recipe: Recipe) -> Build:
        with held_warnings() as warnings:
            model = self.model(recipe, WHOLE)
        price = self.price(model)
        return Build(recipe, model, price, not self.settings.budget.exceeded(model, price), tuple(warnings))

    def price(self, model: Model) -> Price:
        streams = [self._timing_stream(model.timings[-1].hop)] if self.settings.timed else []
        with progress("measuring a model"):
            return self.settings.pricer(model, streams)

    @cached_property
    def _restrapped_sets(self) -> list[Dataset]:
        return [restrapped(self.task.decisive(tested)) for tested in self.test_sets]

    def _scores(self, recipe: Recipe, models: Sequence[Model], test_sets: Sequence[Dataset]) -> Scores:
        tests = enumerate(zip(models, test_sets, strict=True))
        outcomes = [o for fold, (model, tested) in tests for o in self.outcomes(recipe, fold, model, tested)]
        return self.task.score(outcomes, self.dataset.labels, self.folds.protocol)

    def _timing_stream(self, hop: int) -> Samples:
        """Excerpts from all over the labelled data, in one stream so that every stage gets its turns."""
        samples = np.concatenate([clip.samples[clip.truth != UNSCORED] for clip in self.dataset.clips])
        length = hop * max(_TIMED_HOPS, _LEAST_EXCERPT_SAMPLES // hop)
        starts = np.arange(_EXCERPTS) * len(samples) // _EXCERPTS
        stream: Samples = samples[(starts[:, None] + np.arange(length)).ravel() % len(samples)]
        return stream


def _wearing(point: Point) -> list[str]:
    return [] if point.setup.worn in (None, "same") else [f"worn {point.setup.worn}"]
