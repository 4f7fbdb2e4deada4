"""Sizing a cnn: as wide as fits, with the smoothing that scores best."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Hashable
from dataclasses import replace
from functools import reduce

import numpy as np

from motegen.model.model import Model, Timing
from motegen.model.reference import for_each_sample, run_stages
from motegen.model.stages.stage import Kept
from motegen.trainer.data.augmentation import has_few_subjects, training_clips
from motegen.trainer.data.dataset import Dataset
from motegen.trainer.evaluation.events import Reports
from motegen.trainer.evaluation.scores import confusion_counts, weighted_f1
from motegen.trainer.learners.cnn import events
from motegen.trainer.learners.cnn.learner import learn_classifier, usual_smoothing, with_smoothing
from motegen.trainer.learners.examples import Classifier
from motegen.trainer.learners.smoothing import candidate_smoothings, smoothing_stages, worthwhile_smoothing
from motegen.trainer.methods import find_method
from motegen.trainer.recipe import Learned, Recipe, Smoothing
from motegen.trainer.search.points import Point
from motegen.trainer.search.trials import WHOLE, Build, Tuner
from motegen.trainer.training import finished, train


class _CnnTuner(Tuner):
    def widest(self, point: Point) -> Recipe:
        """An untrained cnn costs what a trained one does, so the sizes are measured without training."""
        recipe = point.recipe(self.settings.options)
        recipe = replace(recipe, worn=recipe.worn or self.task.usual_wearing(self.dataset))
        widths = [recipe.parameter("width")]
        if not self.settings.options.width:
            sizes = find_method(recipe.method).search.sizes
            widths = [size["width"] for size in sizes if size["width"] <= widths[0]]
        fitting: dict[int, Recipe] = {}

        def is_too_large(width: int) -> bool:
            for spread in (False, True):
                sized = replace(recipe, width=width, spread=spread)
                model = train(self.dataset, replace(sized, effort=0, robust=False))
                over = self.settings.budget.exceeded(model, self.price(model))
                if not over:
                    fitting[width] = sized
                if not over or not all(use.is_longest_step for use in over):
                    break
            return width not in fitting

        bisect_left(widths, True, key=is_too_large)
        return fitting[max(fitting)] if fitting else replace(recipe, width=widths[0], spread=False)

    def description(self, point: Point, build: Build) -> list[str]:
        recipe = build.recipe
        return [
            f"{recipe.method} (width {recipe.width})",
            point.setup.sampling,
            *(recipe.smoothing or Smoothing()).description(),
            *["work spread"] * bool(recipe.spread),
            *["short training"] * (recipe.effort < 1),
            *["worn any"] * (recipe.worn == "any" and point.setup.worn is None),
        ]


class EventTuner(_CnnTuner):
    """The cnns of the folds also set the thresholds, so that no further ones are trained for that.

    Each fold's threshold comes from the reports in the other folds, and never from the clips that score it.
    """

    _learned: list[tuple[Dataset, Learned]]
    """For each training set, its `training_clips` and the detector without its threshold."""
    _reports: list[Reports]

    def tuned(self, point: Point) -> Build:
        recipe = replace(self.widest(point), threshold_folds=self.settings.folds)
        seen = [training_clips(dataset, recipe) for dataset in self.training_sets]
        recipe = events.with_spans(recipe, seen[WHOLE])
        self._learned = [(dataset, events.learn_detector(dataset, recipe)) for dataset in seen]
        self._reports = events.held_out_reports([pair[1] for pair in self._learned[:WHOLE]], self.folds)
        return self.build(recipe)

    def model(self, recipe: Recipe, index: int) -> Model:
        seen, detector = self._learned[index]
        reports = [report for fold, part in enumerate(self._reports) if fold != index for report in part]
        if index == WHOLE:
            events.warn_of_limits(self.dataset, recipe, reports, self.folds)
        return finished(
            self.training_sets[index], seen, events.with_threshold(detector, reports, recipe), recipe
        )


class ActivityTuner(_CnnTuner):
    _learned: list[tuple[Dataset, Classifier]]
    """For each training set, its `training_clips` and the cnn, which all smoothings share."""

    def tuned(self, point: Point) -> Build:
        recipe = self.widest(point)
        seen = (training_clips(dataset, recipe) for dataset in self.training_sets)
        self._learned = [(dataset, learn_classifier(dataset, recipe)) for dataset in seen]
        scores = self._scores_by_smoothing(recipe)
        while True:
            smoothing = worthwhile_smoothing(list(scores), list(scores.values()))
            build = self.build(replace(recipe, smoothing=smoothing))
            scores = {shorter: score for shorter, score in scores.items() if shorter.rows < smoothing.rows}
            if build.fits or not scores:
                return build

    def model(self, recipe: Recipe, index: int) -> Model:
        seen, classifier = self._learned[index]
        learned = with_smoothing(classifier, recipe.smoothing or Smoothing())
        return finished(self.training_sets[index], seen, learned, recipe)

    def _scores_by_smoothing(self, recipe: Recipe) -> dict[Smoothing, float]:
        timing = reduce(Timing.then, self._learned[0][1].stages, Timing())
        candidates = candidate_smoothings(recipe, timing, self.dataset.input.rate_hz)
        if has_few_subjects(self.dataset):
            # A model hardly errs on people that it knows, so these folds cannot show what smoothing mends.
            # The longest up to the usual one is taken to be the best.
            usual = usual_smoothing(recipe, timing, self.dataset.input)
            return {each: each.rows for each in candidates if each.rows <= usual.rows}
        kept: defaultdict[Hashable, Kept] = defaultdict(dict)  # for each fold and wearer
        tested = [
            (classifier, run_stages(classifier.stages, clip.samples, kept[fold, clip.wearing]), len(clip))
            for fold, (_, classifier) in enumerate(self._learned[:WHOLE])
            for clip in self.test_sets[fold].clips
        ]
        truth = np.concatenate([clip.truth for dataset in self.test_sets for clip in dataset.clips])

        def score(smoothing: Smoothing) -> float:
            labels = [
                for_each_sample(run_stages(smoothing_stages(smoothing, classifier), rows), timing, count)
                for classifier, rows, count in tested
            ]
            return weighted_f1(confusion_counts(truth, np.concatenate(labels), len(self.dataset.labels)))

        return {each: score(each) for each in candidates}
