"""`--method events`: a network whose score peaks once for each gesture or fall, and its threshold."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from motegen.base.errors import InputError
from motegen.base.feedback import counted, log, progress
from motegen.model.input import Input
from motegen.model.model import Model
from motegen.model.stages.convolution import MAX_PRODUCTS
from motegen.model.stages.movements.labelling import EventLabels
from motegen.model.stages.movements.peaks import EVEN, Peaks
from motegen.model.stages.stage import Stage
from motegen.trainer.dataset import HIDDEN, OTHER, Clip, Dataset
from motegen.trainer.evaluation.events import background_hours, reported_by, threshold_curve, true_events
from motegen.trainer.evaluation.folds import honest_folds
from motegen.trainer.event_streams import joined, lone_clips
from motegen.trainer.learners.network.crops import Cropper, Variation
from motegen.trainer.learners.network.floats import Batch, LayerShape
from motegen.trainer.learners.network.learner import fit_network, hidden_layers, node_numbers
from motegen.trainer.learners.network.rounding import input_format, with_mean_of_two
from motegen.trainer.recipe import Choices, Learned, Recipe, Smoothing

_EVENTS = Variation(turn_degrees=10, speed=1.28, swing=1.45)
_ELSEWHERE = Variation(turn_degrees=40, speed=1.28, swing=1.45)  # so that no posture passes for a gesture
_EVENT_CROPS, _BACKGROUND_CROPS, _TURNED_CROPS = 16, 26, 6
_REJOINS, _TRAINING_RESTS_S = 4, (0.1, 2.5)
_HOPS_S = (0.14, 0.34)
# Seen on each side of the movement. Around a clip there is only a made-up rest, which tells nothing.
_CLIP_CONTEXT_S, _RECORDED_CONTEXT_S = 0.6, 1.4
_LONGEST_S = 4.0
_INNER_FOLDS = 3
_FEWEST_STEPS, _MOST_STEPS, _STEPS_AN_EVENT = 700, 1200, 2
_FEWEST_EVENTS = 2
_LEAST_BACKGROUND_HOURS = 1 / 60


@dataclass(frozen=True)
class _Geometry:
    """In samples."""

    hidden: list[LayerShape]
    hop: int
    head_rows: int
    late: int
    """From an event's centre to the end of the row that should report it."""
    length: float
    """Of the usual movement."""


def learn(dataset: Dataset, recipe: Recipe) -> Learned:
    spans_s = (recipe.choices.spans_s if recipe.choices else ()) or _spans_s(dataset)
    geometry = _geometry(recipe, dataset.input, *spans_s)
    with progress("learning events", 1 + _INNER_FOLDS) as advance:
        threshold = _threshold(dataset, recipe, geometry) if recipe.effort else EVEN
        advance(_INNER_FOLDS)
        stages = _stages(dataset, recipe, geometry, threshold)
        advance(1)
    return Learned(stages, Choices((), Smoothing(), spans_s))


def _spans_s(dataset: Dataset) -> tuple[float, ...]:
    """The usual length of an event's movement, and how much the network should see."""
    lengths = _movements(dataset.clips, dataset.input)[2] / dataset.input.rate_hz
    if not len(lengths):
        raise InputError("too little data: no event lasts longer than a sample")
    usual_s, long_s = np.minimum(np.quantile(lengths, [0.5, 0.9]), _LONGEST_S).tolist()
    in_clips = 2 * sum(1 for clip in dataset.clips for _ in lone_clips(clip)) > len(lengths)
    return round(usual_s, 2), round(long_s + 2 * (_CLIP_CONTEXT_S if in_clips else _RECORDED_CONTEXT_S), 2)


def _movements(clips: Sequence[Clip], input: Input) -> NDArray[np.intp]:
    """Rows of each event's centre, label and length. The centre is that of its movement, not of its label."""
    columns = [place for place, channel in enumerate(input.channels) if channel.quantity == "accel"]
    found, first = [], 0
    for clip in clips:
        for start, stop, label in true_events(clip.truth).tolist():
            own = clip.samples[start:stop, columns].astype(np.float64)
            lag = max(1, min(round(0.08 * input.rate_hz), len(own) // 2))  # a longer step than noise has
            energy = np.square(own[lag:] - own[:-lag]).sum(axis=1) + 1e-6
            if len(energy):
                early, late = np.searchsorted(np.cumsum(energy) / energy.sum(), [0.04, 0.96])
                centre = np.average(np.arange(len(energy)), weights=energy) + lag / 2
                found.append((first + start + round(centre), label, late - early + lag))
        first += len(clip)
    return np.array(found, np.intp).reshape(-1, 3).T


def _geometry(recipe: Recipe, input: Input, usual_s: float, seen_s: float) -> _Geometry:
    hidden = hidden_layers(recipe, input, float(np.clip(usual_s / 3, *_HOPS_S)))
    hop = 2 ** len(hidden)
    half = seen_s / 2 * input.rate_hz
    # A row of the hidden layers sees one hop less than three, of which one lies after its own.
    late = max(hop // 2, round((half - hop) / (hop / 2)) * (hop // 2))
    head_rows = int(np.clip(math.ceil((late + half) / hop) - 1, 2, min(16, MAX_PRODUCTS // hidden[-1].width)))
    return _Geometry(hidden, hop, head_rows, late, usual_s * input.rate_hz)


def _stages(dataset: Dataset, recipe: Recipe, geometry: _Geometry, threshold: int) -> tuple[Stage, ...]:
    random, hop = np.random.default_rng(recipe.seed), geometry.hop
    labels = [truth for truth in dataset.classes if truth != OTHER]
    clips = _with_other_neighbours(dataset, random)
    centres, truths, _ = _movements(clips, dataset.input)
    recorded = _movements(dataset.clips, dataset.input)[1]
    if scarce := [label for label in labels if np.count_nonzero(recorded == label) < _FEWEST_EVENTS]:
        raise InputError(
            f"too little data: {dataset.labels[scarce[0] - 1]!r} happens once; record ten or more"
        )
    format = input_format(dataset, recipe.readable_nodes or dataset.input.nodes, magnitudes=True)
    cropper, nodes = Cropper(clips, format, random), node_numbers(dataset.input, format)
    targets = _targets(cropper, centres, np.searchsorted(labels, truths) + 1, geometry)
    event_chances = 1 / np.bincount(truths)[truths]
    quiet = np.flatnonzero((targets == 0) & (cropper.truth <= OTHER) & (cropper.truth != HIDDEN))
    quiet_chances = np.cumsum(cropper.liveliness()[quiet])
    rows = 2 * geometry.head_rows + 6

    def next_batch() -> Batch:
        around = random.choice(centres, _EVENT_CROPS, p=event_chances / event_chances.sum())
        around = np.clip(around + random.integers(-hop, hop, _EVENT_CROPS), 0, len(targets) - 1)
        others = quiet[
            np.searchsorted(
                quiet_chances, random.uniform(0, quiet_chances[-1], _BACKGROUND_CROPS + _TURNED_CROPS)
            )
        ]
        middles = np.concatenate([around, others[:_BACKGROUND_CROPS]]), others[_BACKGROUND_CROPS:]
        usual, turned = (
            cropper.crops(own, (rows + 1) * hop, how, nodes)
            for own, how in zip(middles, (_EVENTS, _ELSEWHERE), strict=True)
        )
        inputs, places = np.concatenate([usual[0], turned[0]], axis=1), np.concatenate([usual[1], turned[1]])
        seen = (np.arange(rows) + 1) * hop - geometry.late
        own = places[:, np.maximum(seen, 0)]
        classes = np.where(own < 0, 0, targets[own])
        # An event that the start of a crop cuts short, or that is turned far, may or may not count.
        doubtful = (classes > 0) & (seen < geometry.length / 2)
        doubtful[-_TURNED_CROPS:] |= classes[-_TURNED_CROPS:] > 0
        inputs[:, -1, hop * (rows - 1) - random.integers(hop) :] = 0  # as a stream ends
        return Batch(inputs, np.where(doubtful, -1, classes), label_smoothing=0.02)

    shapes = [*geometry.hidden, LayerShape(len(labels) + 1, geometry.head_rows, 1, geometry.head_rows - 1)]
    steps = min(_MOST_STEPS, _FEWEST_STEPS + _STEPS_AN_EVENT * len(recorded))
    network = fit_network(shapes, format, next_batch, steps, recipe, dataset.input.rate_hz).network
    length, before = 2 * geometry.late // hop + 1, max(2, round(0.8 * geometry.length / hop))
    peaks = Peaks(tuple(labels), before, max(1, round(before / 3)), length, threshold)
    return *format.front, with_mean_of_two(network), peaks, EventLabels(max(1, length - 1))


def _with_other_neighbours(dataset: Dataset, random: np.random.Generator) -> list[Clip]:
    """Also the joined clips in other orders and closer together, so that no neighbour is learned."""
    lone = [own for clip in dataset.clips for own in lone_clips(clip)]
    again = [joined(lone, dataset.input, random, _TRAINING_RESTS_S) for _ in range(_REJOINS if lone else 0)]
    return [*dataset.clips, *again]


def _targets(
    cropper: Cropper, centres: NDArray[np.intp], classes: NDArray[np.intp], geometry: _Geometry
) -> NDArray[np.intp]:
    """For each sample, the class of a row that is centred on it, or -1 between on and off."""
    targets, on = np.zeros(len(cropper.truth), np.intp), round(0.8 * geometry.hop)
    off = on + round(max(geometry.hop, 0.3 * geometry.length))
    for reach, values in ((off, np.full(len(centres), -1)), (on, classes)):
        for centre, value in zip(centres, values, strict=True):
            targets[max(0, centre - reach) : centre + reach + 1] = value
    return np.where(cropper.truth == HIDDEN, -1, targets)


def _threshold(dataset: Dataset, recipe: Recipe, geometry: _Geometry) -> int:
    """The lowest at which networks keep the rate on data that they were not trained on."""
    if dataset.class_counts()[OTHER] / dataset.input.rate_hz / 3600 < _LEAST_BACKGROUND_HOURS:
        log.warning(
            "false alarms were not measured, and the model has seen nothing but events. Record half an "
            "hour or more of everyday movement with the same node, and give it with --background"
        )
        return EVEN
    folds, reports = honest_folds(dataset, _INNER_FOLDS), []
    for split in folds.splits:
        model = Model(dataset.input, dataset.labels, _stages(split.train, recipe, geometry, EVEN))
        reports += [(clip, report) for clip in split.test.clips if (report := reported_by(model, clip))]
    if folds.protocol != "subject":
        log.info(
            "the threshold comes from held-out %s, so new subjects may raise more alarms", folds.protocol
        )
    allowed, hours, curve = recipe.false_per_hour or 0, background_hours(reports), threshold_curve(reports)
    chosen = next(
        (own for own in curve if own.threshold >= EVEN and own.false_events_per_hour <= allowed), curve[-1]
    )
    if allowed * hours < 1:
        log.warning(
            "%s without events cannot show a rate of %g false ones an hour: "
            "none in that time still allows %.2g",
            counted(round(60 * hours), "minute"),
            allowed,
            3 / hours,
        )
    return chosen.threshold
