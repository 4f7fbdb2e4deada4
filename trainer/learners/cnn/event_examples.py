"""The crops from which the cnn learns events, and the class that each of their rows should give."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from motegen.model.input import Input, Samples
from motegen.trainer.data.dataset import HIDDEN, OTHER, Clip, Dataset
from motegen.trainer.data.event_shapes import directed_labels, find_movements
from motegen.trainer.data.event_streams import joined, lone_clips
from motegen.trainer.data.everyday import everyday_movement
from motegen.trainer.data.wearing import AS_RECORDED, UPSIDE_DOWN, WRIST_SIGNS
from motegen.trainer.learners.cnn.crops import Cropper, Places, batches, sampler
from motegen.trainer.learners.cnn.event_timing import EventTiming
from motegen.trainer.learners.cnn.inputs import AxisAndLengthInputs, ImpactInputs, Inputs, Variation
from motegen.trainer.learners.cnn.layers import Singles
from motegen.trainer.learners.cnn.optimiser import Batch
from motegen.trainer.recipe import Recipe

_CROPS, _USES = 48, 2  # in a batch, and the steps that learn from each batch
_OVERSAMPLING = 3  # or else an impact is weaker in training than on the node
_EVENTS = Variation(turn_degrees=10, speed=1.28, swing=1.35)
_SLOWEST_SENSOR_HZ = 18  # or else a model of impacts depends on how sharply one sensor records them
_FAR_DEGREES = 40  # some crops are turned this far, so that no posture passes for a gesture
_EVENT_SHARE, _FAR_SHARE, _END_SHARE = 1 / 3, 1 / 8, 1 / 48  # of the crops
_SOFTENED_SHARE = 1 / 32  # of the crops: events without their impact, which are then no events
# Made-up movement is drawn as often as this much recorded time without events, within these shares.
_MADE_UP_WORTH_HOURS, _MADE_UP_SHARES = 0.3, (0.1, 0.8)
_MADE_UP_HOURS, _MOST_MADE_UP_SAMPLES = 2.0, 250_000
_MOST_BACKGROUND_HOURS, _PIECE_S = 4.0, 30
_REJOINS, _TRAINING_RESTS_S = 4, (0.1, 2.5)


def event_batches(dataset: Dataset, recipe: Recipe, timing: EventTiming) -> tuple[Inputs, Iterator[Batch]]:
    random, input, hop = np.random.default_rng(recipe.seed), dataset.input, timing.hop
    clips = _training_clips(dataset, recipe.effort, random)
    kind = ImpactInputs if recipe.worn == "any" else AxisAndLengthInputs
    inputs = kind(input, recipe.readable_nodes or input.nodes, clips)
    cropper, movements = Cropper(inputs, random, _OVERSAMPLING), find_movements(clips, input)
    # Each row is trained on what lies the shortest wait before its end, so longer events are marked later.
    shifts, kinds = timing.waits - timing.waits.min(), np.searchsorted(timing.labels, movements.labels)
    marks = np.minimum(movements.centres + shifts[kinds], movements.clip_ends - 1)
    targets = _targets(cropper, marks, kinds + 1, timing.lengths[kinds], hop)
    draw_marks = sampler(marks, 1 / np.bincount(kinds)[kinds], random)
    draw_quiet = sampler(*_quiet_places(cropper, targets, input.rate_hz), random)
    near = _variation(dataset, recipe)
    far, rows = replace(near, turn_degrees=_FAR_DEGREES), 2 * timing.head_rows + 6
    length, marked = (rows + 1) * hop - 1, (np.arange(rows) + 1) * hop - timing.waits.min()

    def draw(count: int) -> tuple[Singles, Places]:
        events, turned, ending = (round(share * count) for share in (_EVENT_SHARE, _FAR_SHARE, _END_SHARE))
        around = np.clip(draw_marks(events) + random.integers(-hop, hop, events), 0, len(targets) - 1)
        middles = np.append(around, draw_quiet(count - events))
        crops, places = cropper.cut(middles, length, np.maximum(marked, 0), near)
        classes = np.where(places < 0, 0, targets[places])
        if isinstance(inputs, ImpactInputs):
            softened = np.s_[..., : round(_SOFTENED_SHARE * count)]
            visible = cropper.truth_at(places[softened]) != HIDDEN
            classes[softened][inputs.soften(crops[softened], random) & visible] = 0
        groups = (crops[..., :-turned], near), (crops[..., -turned:], far)
        crops = inputs.floats(np.concatenate([inputs.varied(*group, random) for group in groups], axis=-1))
        # An event that the start of a crop cuts short, or that is turned far, may or may not count.
        doubtful = marked[:, None] < (shifts + timing.lengths / 2)[np.maximum(classes - 1, 0)]
        doubtful[:, -turned:] = True
        crops[:, hop * (rows - 1) - random.integers(hop) :, -ending:] = 0  # as a stream ends
        return crops, np.where(doubtful & (classes > 0), -1, classes)

    return inputs, batches(draw, _CROPS, label_smoothing=0.02, uses=_USES)


def _variation(dataset: Dataset, recipe: Recipe) -> Variation:
    if recipe.worn == "any":
        return replace(_EVENTS, thinning=max(1, round(dataset.input.rate_hz / _SLOWEST_SENSOR_HZ)))
    if recipe.worn != "either-wrist":
        return _EVENTS
    return replace(_EVENTS, signs=(AS_RECORDED, UPSIDE_DOWN) if directed_labels(dataset) else WRIST_SIGNS)


def _training_clips(dataset: Dataset, effort: float, random: np.random.Generator) -> list[Clip]:
    """The recordings, a bounded part of the background, and made-up everyday movement.

    Lone clips are also joined again, in other orders and closer together, so that no neighbour is learned.
    """
    input, recorded = dataset.input, [clip for clip in dataset.clips if not clip.background]
    lone = [piece for clip in recorded for piece in lone_clips(clip)]
    rejoined = [joined(lone, input, random, _TRAINING_RESTS_S) for _ in range(_REJOINS if lone else 0)]
    background = _bounded([clip for clip in dataset.clips if clip.background], input.rate_hz, random)
    hours = min(_MADE_UP_HOURS, _MOST_MADE_UP_SAMPLES / input.rate_hz / 3600) * np.clip(effort, 0.02, 1)
    made_up = everyday_movement(input, _postures(recorded, input), hours, random)
    return [*recorded, *rejoined, *background, made_up]


def _postures(clips: Sequence[Clip], input: Input) -> Samples:
    """The sample at the start of each event."""
    return np.concatenate([clip.samples for clip in clips])[find_movements(clips, input).starts]


def _bounded(background: list[Clip], rate_hz: float, random: np.random.Generator) -> list[Clip]:
    """Long background is cut into pieces, and those with more movement are more likely to be kept."""
    if sum(map(len, background)) <= _MOST_BACKGROUND_HOURS * 3600 * rate_hz:
        return background
    length = round(_PIECE_S * rate_hz)
    pieces = [(clip, slice(at, at + length)) for clip in background for at in range(0, len(clip), length)]
    weights = (
        np.array([np.ptp(clip.samples[part].astype(np.int32), axis=0).sum() + 1.0 for clip, part in pieces])
        ** 2
    )
    count = round(_MOST_BACKGROUND_HOURS * 3600 / _PIECE_S)
    kept = random.choice(len(pieces), min(count, len(pieces)), replace=False, p=weights / weights.sum())
    return [
        Clip(clip.source, clip.subject, 0.0, clip.samples[part], clip.truth[part], background=True)
        for clip, part in (pieces[place] for place in kept)
    ]


def _quiet_places(cropper: Cropper, targets: Places, rate_hz: float) -> tuple[Places, NDArray[np.float64]]:
    """The samples away from any event, and how often each should be drawn."""
    quiet = np.flatnonzero((targets == 0) & (cropper.truth <= OTHER))
    weights, made_up = cropper.liveliness(quiet), cropper.made_up[quiet]
    hours = np.count_nonzero(~made_up & (cropper.truth[quiet] == OTHER)) / rate_hz / 3600
    share = np.clip(_MADE_UP_WORTH_HOURS / (_MADE_UP_WORTH_HOURS + hours), *_MADE_UP_SHARES)
    weights[made_up] *= share / weights[made_up].sum()
    weights[~made_up] *= (1 - share) / max(1, weights[~made_up].sum())
    return quiet, weights


def _targets(
    cropper: Cropper, marks: Places, classes: Places, lengths: NDArray[np.float64], hop: int
) -> Places:
    """For each sample, the class of a row that is trained on it, or -1 between an event and no event."""
    targets, on = np.zeros(len(cropper.truth), np.intp), round(0.8 * hop)
    for mark, length in zip(marks, lengths, strict=True):
        off = on + round(max(hop, 0.3 * length))
        targets[max(0, mark - off) : mark + off + 1] = -1
    for mark, value in zip(marks, classes, strict=True):
        targets[max(0, mark - on) : mark + on + 1] = value
    return np.where(cropper.truth == HIDDEN, -1, targets)
