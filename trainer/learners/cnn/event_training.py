"""Training the cnn of events: from labels, and with more effort by distillation (Hinton and others, 2015).

Cnns that differ only in their random numbers agree on the recordings, but each takes other movements that it
never saw for events. Their mean raises far fewer false alarms, but a node has room for only one of them. So
one cnn, the student, learns to give the mean score of its teachers.
"""

from collections.abc import Callable, Iterator, Sequence
from copy import deepcopy
from dataclasses import replace

import numpy as np

from motegen.trainer.learners.cnn.event_examples import USES, EventExamples
from motegen.trainer.learners.cnn.layers import FloatLayer, LayerShape, Singles, forward
from motegen.trainer.learners.cnn.losses import log_odds
from motegen.trainer.learners.cnn.optimiser import Batch, Schedule
from motegen.trainer.learners.cnn.training import Trained, train_cnn
from motegen.trainer.recipe import Recipe

_TEACHERS, _TEACHER_SHARE, _STUDENT_SHARE = 2, 0.38, 0.24  # the shares are of all the steps
_CLEARLY_NONE = -3.0  # in log odds; below this it matters less and less how low a score is


def train_detector(
    shapes: Sequence[LayerShape], examples: EventExamples, steps: float, recipe: Recipe, rate_hz: float
) -> Trained:
    def from_labels(share: float, seed: int) -> Trained:
        schedule = Schedule(round(share * steps), peak_rate=0.1, weight_decay=0.1)
        seeded = replace(recipe, seed=seed)
        return train_cnn(shapes, examples.inputs, examples.labelled(), schedule, seeded, rate_hz)

    if recipe.effort <= 1:  # too few steps to share between several cnns
        return from_labels(1, recipe.seed)
    teachers = [from_labels(_TEACHER_SHARE, recipe.seed + number).layers for number in range(_TEACHERS)]
    schedule = Schedule(round(_STUDENT_SHARE * steps), peak_rate=0.03, weight_decay=0.02)
    batches = _taught_batches(teachers, examples.unlabelled())
    return train_cnn(shapes, examples.inputs, batches, schedule, recipe, rate_hz, start=deepcopy(teachers[0]))


def _taught_batches(
    teachers: Sequence[Sequence[FloatLayer]], draws: Iterator[list[Singles]]
) -> Iterator[Batch]:
    """Each draw holds the inputs of a few batches. They need no labels, since the teachers give them."""
    for draw in draws:
        means = (np.mean([log_odds(forward(each, inputs)[-1]) for each in teachers], 0) for inputs in draw)
        yield from USES * [Batch(inputs, _huber_loss(mean)) for inputs, mean in zip(draw, means, strict=True)]


def _huber_loss(wanted: Singles) -> Callable[[Singles], Singles]:
    """On the log odds, because the chances of all but the likeliest false events would round to nothing."""

    def gradient(logits: Singles) -> Singles:
        given = log_odds(logits)
        remoteness = np.square(np.minimum(np.maximum(given, wanted), 0) / _CLEARLY_NONE)
        by_event = (given - wanted).clip(-1, 1) / ((1 + np.square(remoteness)) * given[0].size)
        return np.concatenate([-by_event.sum(axis=0, keepdims=True), by_event])

    return gradient
