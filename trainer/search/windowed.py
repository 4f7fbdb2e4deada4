"""Trials of the methods on window features: as many features as fit, chosen inside each fold."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from motegen.base.feedback import held_warnings
from motegen.model.model import Model
from motegen.model.reference import Labels, classify, for_each_sample, run_stages
from motegen.model.stages.stage import Rows
from motegen.trainer.features.bank import FeatureBank
from motegen.trainer.learners.examples import Classifier
from motegen.trainer.learners.movements.gating import with_gate
from motegen.trainer.learners.smoothing import Smoothing, candidate_smoothings
from motegen.trainer.learners.windows import fit_classifier, select_features, window_stages
from motegen.trainer.robustness import training_clips
from motegen.trainer.search import estimates
from motegen.trainer.search.budget import Price
from motegen.trainer.search.estimates import Basket, Cost, Shelf
from motegen.trainer.search.judge import Judge
from motegen.trainer.search.ranking import rank_features
from motegen.trainer.search.recipe import Brief, Frame, Job, Recipe, Trial
from motegen.trainer.search.wearers import WornExamples, worn_examples
from motegen.trainer.training import assemble

_MOST_RANKED = 4000  # examples; more hardly change the order
_MOST_FITTED = 8000  # half as many for a perceptron, which is ten times slower
_MOST_BUILDS = 6
_WORTH_SMOOTHING = 0.001  # in weighted F1, to pay for more delay and RAM
_WORTH_A_BUILD = 1.15  # times as many features
_EASY_CYCLES_PER_S = 50_000  # without a limit on time, cycles weigh as if this were one
_WHOLE = -1  # the training set that is all the data


@dataclass(frozen=True)
class _Build:
    error: Cost
    """The correction of the estimates under which its features were chosen."""
    classifier: Classifier
    model: Model
    price: Price
    fits: bool
    on_aim: bool
    warnings: tuple[str, ...]


class Workbench:
    """Keeps what the recipes of one frame share."""

    def __init__(self, judge: Judge, frame: Frame, brief: Brief, job: Job) -> None:
        self._judge, self._frame, self._brief, self._job = judge, frame, brief, job
        self._classes = len(judge.dataset.classes)
        self._limits = estimates.limits_of(brief.aim, frame.rate_hz)
        self._first_error = np.array(job.estimate_error or (0, 0, 0, 0), np.float64)
        self._errors: dict[tuple[object, ...], Cost] = {}
        self._classifiers: dict[tuple[object, ...], Classifier] = {}
        self._scores: dict[Classifier, dict[int, list[Rows]]] = {}

    def trial(self, recipe: Recipe) -> Trial:
        options = recipe.options(self._brief.options)
        smoothings = candidate_smoothings(options, self._bank.timing, self._frame.rate_hz)
        key = recipe.method, recipe.counts
        error = self._errors.setdefault(key, self._first_error)
        smoothing = self._best_smoothing(recipe, smoothings, error)
        build = self._largest_build(recipe, smoothing, error)
        if not build.fits and smoothing != smoothings[0]:
            smoothing = smoothings[0]
            build = self._largest_build(recipe, smoothing, self._errors[key])
        classifiers = self._fold_classifiers(recipe, smoothing, build.error)
        predicted = self._predictions(classifiers, smoothing)
        if options.gate:
            predicted = self._gated_predictions(recipe, classifiers, smoothing)
        weighted_f1, predictions = self._judge.verdict(predicted)
        count = len(build.classifier.columns)
        return Trial(
            recipe,
            _description(recipe, count, smoothing),
            build.model,
            count,
            weighted_f1,
            predictions,
            build.price,
            build.fits,
            tuple(self._errors[key].tolist()),
            build.warnings,
        )

    @cached_property
    def _bank(self) -> FeatureBank:
        frame = self._frame
        return FeatureBank(str(frame.features), self._judge.dataset.input, frame.window, frame.hop)

    @cached_property
    def _shelf(self) -> Shelf:
        return Shelf(self._bank)

    @cached_property
    def _examples(self) -> list[WornExamples]:
        """For each training set, as are `_orders`."""
        return [
            worn_examples(training_clips(own, self._brief.options), self._bank)
            .thinned(_MOST_FITTED)
            .jittered(self._frame.jitter, self._brief.options.seed)
            for own in self._judge.training_sets
        ]

    @cached_property
    def _orders(self) -> list[list[int]]:
        return [self._order(worn) for worn in self._examples]

    def _order(self, worn: WornExamples) -> list[int]:
        options, channels = self._brief.options, self._judge.dataset.input.channels
        pool = [
            index
            for index, column in enumerate(self._bank.columns)
            if all(channels[channel].node in self._frame.nodes for channel in column.channels)
        ]
        if options.select is not None:
            return [pool[index] for index in select_features(worn.examples.with_columns(pool), options)]
        fixed, each = estimates.classifier_cost("linear", (), self._classes, self._frame.hop)
        room = np.maximum(self._limits - fixed - self._first_error, self._limits / 10)
        scales = np.minimum(room, [np.inf, np.inf, _EASY_CYCLES_PER_S / self._frame.rate_hz, np.inf])
        most = max(recipe.most_features or min(80, 16 + 4 * self._classes) for recipe in self._job.recipes)
        basket = Basket(self._shelf, each)
        return rank_features(worn.thinned(_MOST_RANKED), pool, basket, room, scales, self._frame.thrift, most)

    def _choose(
        self, recipe: Recipe, smoothing: Smoothing, error: Cost, index: int
    ) -> tuple[list[int], Cost]:
        """The features of a training set that should fit, and the estimate for their model."""
        fixed, each = estimates.classifier_cost(recipe.method, recipe.counts, self._classes, self._frame.hop)
        fixed = fixed + estimates.smoothing_cost(smoothing, self._classes, self._frame.hop)
        basket = Basket(self._shelf, each)
        if self._brief.options.select is None:
            basket.fill(self._orders[index], self._limits - fixed - error, recipe.most_features)
        else:
            basket.add(self._orders[index])
        return sorted(basket.features), fixed + basket.cost

    def _classifier(self, recipe: Recipe, features: Sequence[int], index: int) -> Classifier:
        key = (recipe.method, recipe.counts, index, *features)
        if key not in self._classifiers:
            options = recipe.options(self._brief.options)
            examples = self._examples[index].examples.thinned(_MOST_FITTED // (2 if options.hidden else 1))
            self._classifiers[key] = fit_classifier(examples, options, features)
        return self._classifiers[key]

    def _fold_classifiers(self, recipe: Recipe, smoothing: Smoothing, error: Cost) -> list[Classifier]:
        return [
            self._classifier(recipe, self._choose(recipe, smoothing, error, fold)[0], fold)
            for fold in range(len(self._judge.folds.splits))
        ]

    def _predictions(self, classifiers: Sequence[Classifier], smoothing: Smoothing) -> Iterator[Labels]:
        for fold, (split, classifier) in enumerate(zip(self._judge.folds.splits, classifiers, strict=True)):
            known, stages = self._scores.setdefault(classifier, {}), smoothing.stages(classifier)
            if fold not in known:
                rows = [self._bank.rows(clip)[:, classifier.columns] for clip in split.test.clips]
                scores = run_stages(classifier.stages, np.concatenate(rows))
                known[fold] = np.split(scores, np.cumsum([len(own) for own in rows])[:-1])
            for clip, own in zip(split.test.clips, known[fold], strict=True):
                yield for_each_sample(run_stages(stages, own), self._bank.timing, len(clip))

    def _gated_predictions(
        self, recipe: Recipe, classifiers: Sequence[Classifier], smoothing: Smoothing
    ) -> Iterator[Labels]:
        """A gate moves the windows, so no features can be shared."""
        for fold, split in enumerate(self._judge.folds.splits):
            model = self._model(recipe, classifiers[fold], smoothing, fold)
            yield from (classify(model, clip.samples) for clip in split.test.clips)

    def _model(self, recipe: Recipe, classifier: Classifier, smoothing: Smoothing, index: int) -> Model:
        dataset = self._judge.training_sets[index]
        model = assemble(dataset, window_stages(self._bank, classifier, smoothing), recipe.method)
        options = self._brief.options
        return with_gate(model, training_clips(dataset, options)) if options.gate else model

    def _best_smoothing(self, recipe: Recipe, smoothings: Sequence[Smoothing], error: Cost) -> Smoothing:
        """All are tried on the same classifiers. None may take more than a third of the RAM."""
        first, *others = smoothings
        costs = [estimates.smoothing_cost(other, self._classes, self._frame.hop) for other in others]
        others = [other for other, cost in zip(others, costs, strict=True) if cost[1] <= self._limits[1] / 3]
        if not others:
            return first
        classifiers = self._fold_classifiers(recipe, others[0], error)
        merits = [
            self._judge.verdict(self._predictions(classifiers, smoothing))[0] - place * _WORTH_SMOOTHING
            for place, smoothing in enumerate([first, *others])
        ]
        return [first, *others][int(np.argmax(merits))]

    def _largest_build(self, recipe: Recipe, smoothing: Smoothing, error: Cost) -> _Build:
        """Correct the estimates by each measurement. If nothing fits, the last build is the smallest."""
        brief, builds, tried = self._brief, list[_Build](), list[list[int]]()
        fitting_count = 0.0
        while len(builds) < _MOST_BUILDS:
            features, estimate = self._choose(recipe, smoothing, error, _WHOLE)
            if features in tried or len(features) <= fitting_count:
                break
            tried.append(features)
            classifier = self._classifier(recipe, features, _WHOLE)
            with held_warnings() as warnings:
                model = self._model(recipe, classifier, smoothing, _WHOLE)
            price = brief.pricer(model, self._judge.timing_streams(self._frame.hop) if brief.timed else ())
            fits, on_aim = (not own.exceeded(model, price) for own in (brief.budget, brief.aim))
            builds.append(_Build(error, classifier, model, price, fits, on_aim, tuple(warnings)))
            found = estimates.cost_of(price, otherwise=estimate + error) - estimate
            self._errors[recipe.method, recipe.counts] = found
            if on_aim:
                fitting_count = len(features) * (1 if self._job.thorough else _WORTH_A_BUILD)
            # Each further miss takes a longer step, in case the estimates have the wrong slope.
            misses = sum(not build.on_aim for build in builds)
            error = found + np.maximum(found + estimate - self._limits, 0) * max(0, misses - 1)
        return max(reversed(builds), key=lambda build: (build.on_aim, build.fits))


def _description(recipe: Recipe, feature_count: int, smoothing: Smoothing) -> str:
    frame = recipe.frame
    parts = [
        recipe.title,
        f"{feature_count} of {frame.features}",
        f"{frame.rate_hz:g} Hz",
        f"window {frame.window / frame.rate_hz:.2g} s",
    ]
    if frame.hop != frame.window:
        parts.append(f"hop {frame.hop / frame.rate_hz:.2g} s")
    if rows := smoothing.before + smoothing.after:
        parts.append(f"{smoothing.kind} of {rows + 1}")
    if frame.jitter:
        parts.append(f"jitter {frame.jitter:g}")
    return ", ".join(parts)
