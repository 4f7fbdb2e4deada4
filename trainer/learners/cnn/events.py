"""`--method events`: a cnn whose score peaks once for each gesture or fall, and its threshold."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

from motegen.base.durations import duration_text
from motegen.base.errors import InputError
from motegen.base.feedback import log, progress
from motegen.model.model import Model
from motegen.model.stages.events.labelling import EventLabels
from motegen.model.stages.events.peaks import EVEN, Peaks
from motegen.trainer.data.dataset import OTHER, Dataset
from motegen.trainer.data.event_shapes import directed_labels, find_movements
from motegen.trainer.evaluation.events import (
    Reports,
    background_hours,
    measures_false_alarms,
    rate_texts,
    reports_of,
    threshold_curve,
)
from motegen.trainer.evaluation.folds import Folds, honest_folds
from motegen.trainer.learners.cnn.event_examples import EventExamples
from motegen.trainer.learners.cnn.event_timing import design_timing, measure_spans_s
from motegen.trainer.learners.cnn.event_training import train_detector
from motegen.trainer.learners.cnn.layers import LayerShape
from motegen.trainer.learners.cnn.rounding import with_mean_of_two
from motegen.trainer.recipe import Choices, Learned, Recipe, Smoothing

_FEWEST_STEPS, _MOST_STEPS, _STEPS_AN_EVENT = 400, 900, 2
_FEWEST_EVENTS = 2
_USUAL_PER_HOUR, _STAGED_PER_HOUR = 1.0, 4.0
"""The default rates of false events, with `--background` and without.

Without it, they are counted in the labelled recordings, where look-alikes are more frequent than in a day.
"""


def learn(dataset: Dataset, recipe: Recipe) -> Learned:
    """One cnn learns from all the data. Others learn from folds of it, to set the threshold."""
    recipe = with_spans(recipe, dataset)
    if not recipe.effort:
        return learn_detector(dataset, recipe)
    folds = honest_folds(dataset, recipe.threshold_folds) if measures_false_alarms(dataset) else Folds("", ())
    training_sets, detectors = [dataset, *(split.train for split in folds.splits)], []
    # Each cnn has random numbers of its own, so the result does not depend on the number of threads.
    pool = Parallel(-1, require="sharedmem", return_as="generator")
    with progress("learning events", len(training_sets)) as advance, threadpool_limits(1):
        for detector in pool(delayed(learn_detector)(part, recipe) for part in training_sets):
            detectors.append(detector)
            advance(1)
    reports = [report for fold in held_out_reports(detectors[1:], folds) for report in fold]
    warn_of_limits(dataset, recipe, reports, folds)
    return with_threshold(detectors[0], reports, recipe)


def with_spans(recipe: Recipe, dataset: Dataset) -> Recipe:
    """The recipe with the events' lengths fixed, so that every fold gets a cnn of the same shape."""
    if recipe.choices and len(recipe.choices.spans_s) == 2 * len(dataset.labels):
        return recipe
    return replace(recipe, choices=Choices((), Smoothing(), measure_spans_s(dataset)))


def learn_detector(dataset: Dataset, recipe: Recipe) -> Learned:
    """The stages, with a threshold at even odds. The recipe comes from `with_spans`."""
    assert recipe.choices
    recorded = find_movements(dataset.clips, dataset.input).labels
    for label in dataset.classes:
        if label != OTHER and np.count_nonzero(recorded == label) < _FEWEST_EVENTS:
            raise InputError(
                f"too little data: {dataset.labels[label - 1]!r} happens once; record ten or more"
            )
    timing = design_timing(dataset, recipe, recipe.choices.spans_s)
    head = LayerShape(len(timing.labels) + 1, timing.head_rows, stride=1, padding=timing.head_rows - 1)
    steps = min(_MOST_STEPS, _FEWEST_STEPS + _STEPS_AN_EVENT * len(recorded))
    examples, shapes = EventExamples(dataset, recipe, timing), [*timing.hidden, head]
    trained = train_detector(shapes, examples, steps * recipe.effort, recipe, dataset.input.rate_hz)
    spans = tuple((2 * timing.waits // timing.hop + 1).tolist())
    peaks = Peaks(timing.labels, tuple(timing.rows_before.tolist()), timing.rows_after, spans, EVEN)
    stages = (
        *examples.inputs.front,
        with_mean_of_two(trained.convolution),
        peaks,
        EventLabels(max(1, max(spans) - 1)),
    )
    return Learned(stages, recipe.choices)


def held_out_reports(detectors: Sequence[Learned], folds: Folds) -> list[Reports]:
    """For each fold, what its detector reports in the clips that it was not trained on."""
    return [
        reports_of(Model(split.test.input, split.test.labels, detector.stages), split.test.clips)
        for detector, split in zip(detectors, folds.splits, strict=True)
    ]


def with_threshold(detector: Learned, reports: Reports, recipe: Recipe) -> Learned:
    """Sets the lowest threshold, from even odds up, at which the held-out reports keep `false_per_hour`."""
    curve = [point for point in threshold_curve(reports) if point.threshold >= EVEN]
    allowed = _allowed_rate(recipe, reports)
    threshold = next(
        (point for point in curve if point.false_events_per_hour <= allowed), curve[-1]
    ).threshold
    stages = (replace(s, threshold=threshold) if isinstance(s, Peaks) else s for s in detector.stages)
    return Learned(tuple(stages), detector.choices)


def _allowed_rate(recipe: Recipe, reports: Reports) -> float:
    if recipe.false_per_hour is not None:
        return recipe.false_per_hour
    return _USUAL_PER_HOUR if any(clip.background for clip, _ in reports) else _STAGED_PER_HOUR


def warn_of_limits(dataset: Dataset, recipe: Recipe, reports: Reports, folds: Folds) -> None:
    _warn_of_directions(dataset, recipe)
    hours, allowed = background_hours(reports), _allowed_rate(recipe, reports)
    if not hours:
        log.warning(
            "false alarms were not measured: the model learned to ignore only made-up everyday movement. "
            "Record half an hour or more of real movement with the same node, and give it with --background"
            + ". Until then, --false-per-hour has no effect"
            * (recipe.false_per_hour is not None)
        )
        return
    has_background = any(clip.background for clip, _ in reports)
    if not has_background:
        log.warning(
            "false alarms in daily life were not measured: they were counted only between the labelled "
            "events. Record some hours of ordinary wear with the same node, and give them with --background"
        )
    if not folds.by_subject:
        log.info(
            "the threshold comes from held-out %s, so new subjects may raise more alarms", folds.protocol
        )
    if allowed * hours < 1:
        log.warning(
            "%s without events cannot prove a rate of %s: even with no false event in that time, the true "
            "rate may be %s%s",
            duration_text(3600 * hours),
            *rate_texts(allowed, 3 / hours),
            ". Give more --background" * has_background,
        )


def _warn_of_directions(dataset: Dataset, recipe: Recipe) -> None:
    if recipe.worn not in ("either-wrist", "any"):
        return
    directed = directed_labels(dataset)
    names = ", ".join(dataset.labels[label - 1] for label in directed)
    if directed and recipe.worn == "any":
        log.warning(
            "with --worn any, the model cannot tell %s from a mirror image, or from the same movement in "
            "another direction; use --worn same if those must not count",
            names,
        )
    elif directed:
        log.warning(
            "the mirror image of %s may be another gesture, so the model learns only the band turned round. "
            "If the other arm makes the mirror image, record it there too, under the same label",
            names,
        )
