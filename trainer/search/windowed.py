"""Sizing the methods on window features: as many features as fit, chosen inside each fold."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from motegen.model.input import Input
from motegen.model.model import Model
from motegen.model.reference import for_each_sample, run_stages
from motegen.model.stages.stage import Rows
from motegen.trainer.data.any_angle import behind
from motegen.trainer.data.augmentation import training_clips
from motegen.trainer.data.dataset import Dataset
from motegen.trainer.evaluation.folds import Folds
from motegen.trainer.evaluation.scores import Outcome, pooled_confusion, weighted_f1
from motegen.trainer.features.bank import FeatureBank
from motegen.trainer.learners.examples import Classifier
from motegen.trainer.learners.selection.estimates import Cost, classifier_cost, smoothing_cost
from motegen.trainer.learners.smoothing import candidate_smoothings, smoothing_stages, worthwhile_smoothing
from motegen.trainer.learners.windows import WindowLearner
from motegen.trainer.recipe import UNLIMITED, Allowance, Amounts, Ranking, Recipe, Smoothing
from motegen.trainer.search.budget import Price
from motegen.trainer.search.points import Job, Point, SearchSettings
from motegen.trainer.search.trials import WHOLE, Build, Tuner
from motegen.trainer.training import finished

_MOST_BUILDS = 6
_WORTH_A_BUILD = 1.15  # times as many features


class WindowTuner(Tuner):
    """The points of one job share their features, their ranking and their classifiers."""

    def __init__(self, dataset: Dataset, folds: Folds, settings: SearchSettings, job: Job) -> None:
        super().__init__(dataset, folds, settings, job)
        self._setup, self._classes = job.points[0].setup, len(dataset.classes)
        self._limits = _limits_of(settings, dataset.input)
        self._first_error = np.array(job.estimate_error or (0, 0, 0, 0), np.float64)
        # For each method and size, its last measured price less its estimate.
        self._errors: dict[tuple[object, ...], Cost] = {}
        self._class_scores: dict[tuple[Classifier, Dataset], list[Rows]] = {}
        self._signals: dict[Dataset, Dataset] = {}

    def tuned(self, point: Point) -> Build:
        key = point.method, point.counts
        error = self._errors.setdefault(key, self._first_error)
        recipe = point.recipe(self.settings.options)
        smoothings = candidate_smoothings(recipe, self._bank.timing, self._setup.rate_hz)
        smoothing = self._best_smoothing(point, smoothings, error)
        build = self._largest_build(point, smoothing, error)
        if not build.fits and smoothing != smoothings[0]:
            build = self._largest_build(point, smoothings[0], self._errors[key])
        count = len(self._learners[WHOLE].classifier(build.recipe).columns)
        return replace(build, feature_count=count, estimate_error=tuple(self._errors[key].tolist()))

    def model(self, recipe: Recipe, index: int) -> Model:
        learner = self._learners[index]
        return finished(self.training_sets[index], learner.dataset, learner.learn(recipe), recipe)

    def outcomes(self, recipe: Recipe, fold: int, model: Model, tested: Dataset) -> list[Outcome]:
        if recipe.gate:  # it moves the windows, so no features can be shared
            return super().outcomes(recipe, fold, model, tested)
        return self._shared_outcomes(recipe, recipe.smoothing or Smoothing(), fold, tested)

    def description(self, point: Point, build: Build) -> list[str]:
        setup = point.setup
        return [
            point.title,
            f"{build.feature_count} of {setup.features}",
            setup.sampling,
            f"window {setup.window / setup.rate_hz:.2g} s",
            *[f"hop {setup.hop / setup.rate_hz:.2g} s"] * (setup.hop != setup.window),
            *(build.recipe.smoothing or Smoothing()).description(),
            *[f"jitter {setup.jitter:g}"] * bool(setup.jitter),
        ]

    @cached_property
    def _bank(self) -> FeatureBank:
        setup = self._setup
        return FeatureBank(str(setup.features), self._seen[WHOLE].input, setup.window, setup.hop)

    @cached_property
    def _learners(self) -> list[WindowLearner]:
        """One for each training set."""
        return [WindowLearner(dataset, self._bank) for dataset in self._seen]

    @cached_property
    def _seen(self) -> list[Dataset]:
        recipe = self.job.points[0].recipe(self.settings.options)
        return [training_clips(dataset, recipe) for dataset in self.training_sets]

    @cached_property
    def _ranking(self) -> Ranking:
        """The same for all points of the job, so that it is computed once."""
        fixed, _ = classifier_cost("linear", {}, self._classes, self._setup.hop)
        room = np.maximum(self._limits - fixed - self._first_error, self._limits / 10)
        length = max(point.most_features or min(80, 16 + 4 * self._classes) for point in self.job.points)
        return Ranking(length, _amounts(room), self._setup.cost_exponent)

    def _recipe(self, point: Point, smoothing: Smoothing, error: Cost) -> Recipe:
        recipe = replace(point.recipe(self.settings.options), smoothing=smoothing)
        if self.settings.options.select is not None:
            return recipe
        allowance = Allowance(_amounts(self._limits - error), point.most_features)
        return replace(recipe, ranking=self._ranking, allowance=allowance)

    def _shared_outcomes(
        self, recipe: Recipe, smoothing: Smoothing, fold: int, tested: Dataset
    ) -> list[Outcome]:
        """What the fold's model would give, from feature rows that all recipes share."""
        classifier = self._learners[fold].classifier(recipe)
        if (classifier, tested) not in self._class_scores:
            if tested not in self._signals:
                self._signals[tested] = behind(self._seen[fold].front, tested)
                self._bank.prepare(self._signals[tested].clips)
            rows = [self._bank.rows(clip)[:, classifier.columns] for clip in self._signals[tested].clips]
            scores = run_stages(classifier.stages, np.concatenate(rows))
            self._class_scores[classifier, tested] = np.split(scores, np.cumsum(list(map(len, rows)))[:-1])
        stages = smoothing_stages(smoothing, classifier)
        return [
            Outcome(clip, for_each_sample(run_stages(stages, scores), self._bank.timing, len(clip)))
            for clip, scores in zip(tested.clips, self._class_scores[classifier, tested], strict=True)
        ]

    def _best_smoothing(self, point: Point, smoothings: list[Smoothing], error: Cost) -> Smoothing:
        """All are tried on the same classifiers. None may take more than a third of the RAM."""
        first, *others = smoothings
        most_ram = self._limits[1] / 3
        others = [
            each for each in others if smoothing_cost(each, self._classes, self._setup.hop)[1] <= most_ram
        ]
        if not others:
            return first
        recipe, candidates = self._recipe(point, others[0], error), [first, *others]

        def score(smoothing: Smoothing) -> float:
            tests = enumerate(self.test_sets)
            outcomes = (
                o for fold, tested in tests for o in self._shared_outcomes(recipe, smoothing, fold, tested)
            )
            return weighted_f1(pooled_confusion(outcomes, len(self.dataset.labels)))

        return worthwhile_smoothing(candidates, list(map(score, candidates)))

    def _largest_build(self, point: Point, smoothing: Smoothing, error: Cost) -> Build:
        """Correct the estimates by each measurement. If nothing fits, the last build is the smallest."""
        builds, tried, learner = list[Build](), list[tuple[int, ...]](), self._learners[WHOLE]
        fitting_count, failing_count = 0.0, None
        while len(builds) < _MOST_BUILDS:
            recipe = self._recipe(point, smoothing, error)
            if fitting_count and failing_count and len(learner.features(recipe)) >= failing_count:
                # The estimates swing between too few features and too many, so take the middle.
                middle = math.ceil((fitting_count + failing_count - 1) / 2)
                recipe = self._recipe(replace(point, most_features=middle), smoothing, error)
            features, estimate = learner.features(recipe), learner.estimated_cost(recipe)
            if features in tried or len(features) <= fitting_count:
                break
            tried.append(features)
            builds.append(self.build(recipe))
            found = _cost_of(builds[-1].price, otherwise=estimate + error) - estimate
            self._errors[point.method, point.counts] = found
            if builds[-1].fits:
                fitting_count = len(features) * (1 if self.job.thorough else _WORTH_A_BUILD)
            else:
                failing_count = len(features)
            # Each further miss takes a longer step, in case the estimates have the wrong slope.
            misses = sum(not build.fits for build in builds)
            error = found + np.maximum(found + estimate - self._limits, 0) * max(0, misses - 1)
        return max(reversed(builds), key=lambda build: build.fits)


def _limits_of(settings: SearchSettings, input: Input) -> Cost:
    budget = settings.budget
    mean, worst = budget.cycle_limits(input.rate_hz)
    mean = min(mean, settings.spare_time(input)) if settings.spare_time else mean
    return np.clip([budget.flash_bytes, budget.ram_bytes, mean, worst], 1, UNLIMITED)


def _cost_of(price: Price, otherwise: Cost) -> Cost:
    mean, worst = price.cycles_mean or price.instructions_mean, price.cycles_worst or price.instructions_worst
    return np.array([price.flash_bytes, price.ram_bytes, *((mean, worst) if mean else otherwise[2:])])


def _amounts(cost: Cost) -> Amounts:
    flash, ram, mean, worst = np.round(cost, 1).tolist()
    return flash, ram, mean, worst
