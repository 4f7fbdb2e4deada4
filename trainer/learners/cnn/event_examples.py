"""The crops from which the cnn learns events, and the class that each of their rows should give."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from motegen.model.input import Input, Samples
from motegen.trainer.data.dataset import HIDDEN, OTHER, Clip, Dataset
from motegen.trainer.data.event_shapes import directed_labels, find_movements
from motegen.trainer.data.event_streams import joined, lone_clips
from motegen.trainer.data.everyday import everyday_movement
from motegen.trainer.data.wearing import AS_RECORDED, UPSIDE_DOWN, WRIST_SIGNS
from motegen.trainer.learners.cnn.crops import Cropper, Places, dealt, sampler
from motegen.trainer.learners.cnn.event_timing import EventTiming
from motegen.trainer.learners.cnn.inputs import AxisAndLengthInputs, ImpactInputs, Variation
from motegen.trainer.learners.cnn.layers import Singles
from motegen.trainer.learners.cnn.losses import cross_entropy, log_odds
from motegen.trainer.learners.cnn.optimiser import Batch
from motegen.trainer.recipe import Recipe

USES = 2
"""The steps that learn from each batch, because drawing it takes about as long (Choi and others, 2019)."""
_BATCHES = 8  # are drawn at once
_DRAWN = 48 * _BATCHES  # crops
_EVENT_CROPS, _HARD_CROPS, _FAR_CROPS, _ENDING_CROPS = _DRAWN // 3, _DRAWN // 5, _DRAWN // 8, _BATCHES
# Hard negative mining: a place without an event that scores above these log odds is drawn again.
_HARD_LOG_ODDS, _FEWEST_HARD_PLACES, _MOST_HARD_PLACES = -2.0, 20, 1000
_LABEL_SMOOTHING = 0.002  # with more, the many easy rows outweigh the few that resemble an event
_WIDEST_SWING, _BLENDED_SHARE, _BACKWARDS_SHARE = 1.8, 1 / 4, 1 / 8  # for the crops without labels
_OVERSAMPLING = 3  # or else an impact is weaker in training than on the node
_EVENTS = Variation(turn_degrees=10, speed=1.28, swing=1.35)
_SLOWEST_SENSOR_HZ = 18  # or else a model of impacts depends on how sharply one sensor records them
_FAR_DEGREES = 40  # some crops are turned this far, so that no posture passes for a gesture
# Made-up movement is drawn as often as this much recorded time without events, within these shares.
_MADE_UP_WORTH_HOURS, _MADE_UP_SHARES = 0.3, (0.1, 0.8)
_MADE_UP_HOURS, _MOST_MADE_UP_SAMPLES = 2.0, 250_000
_MOST_BACKGROUND_HOURS, _PIECE_S = 4.0, 30
_REJOINS, _TRAINING_RESTS_S = 4, (0.1, 2.5)


class EventExamples:
    """Draws crops of the recordings, the background and made-up movement, each varied at random."""

    def __init__(self, dataset: Dataset, recipe: Recipe, timing: EventTiming) -> None:
        random, input, hop = np.random.default_rng(recipe.seed), dataset.input, timing.hop
        clips = _training_clips(dataset, recipe.effort, random)
        kind = ImpactInputs if recipe.worn == "any" else AxisAndLengthInputs
        self.inputs = kind(input, recipe.readable_nodes or input.nodes, clips)
        self._cropper, movements = Cropper(self.inputs, random, _OVERSAMPLING), find_movements(clips, input)
        # A row is trained on what lies the shortest wait before its end, so longer events are marked later.
        shifts, kinds = timing.waits - timing.waits.min(), np.searchsorted(timing.labels, movements.labels)
        marks = np.minimum(movements.centres + shifts[kinds], movements.clip_ends - 1)
        self._targets = _targets(self._cropper, marks, kinds + 1, timing.lengths[kinds], hop)
        self._draw_marks = sampler(marks, 1 / np.bincount(kinds)[kinds], random)
        self._draw_quiet = sampler(*_quiet_places(self._cropper, self._targets, input.rate_hz), random)
        self._random, self._hop, self._variation = random, hop, _variation(dataset, recipe)
        rows = 2 * timing.head_rows + 6
        self._length, self._marked = (rows + 1) * hop - 1, (np.arange(rows) + 1) * hop - timing.waits.min()
        self._starts_before_marks = shifts + timing.lengths / 2

    def labelled(self) -> Iterator[Batch]:
        """Endless batches for one cnn. The places that it nearly takes for events are drawn again."""
        hard: deque[int] = deque(maxlen=_MOST_HARD_PLACES)
        while True:
            parts = (dealt(part, _BATCHES) for part in self._draw_labelled(np.array(hard, np.intp)))
            yield from USES * [
                Batch(crops, _mining_loss(classes, quiet, hard))
                for crops, classes, quiet in zip(*parts, strict=True)
            ]

    def unlabelled(self) -> Iterator[list[Singles]]:
        """Endless draws of batches that range between events and no events, where no label is known."""
        random, wide = self._random, replace(self._variation, swing=_WIDEST_SWING)
        blended, backwards = round(_BLENDED_SHARE * _DRAWN), round(_BACKWARDS_SHARE * _DRAWN)
        while True:
            crops, _ = self._cut(self._middles())
            crops = self._turned(crops, wide)[..., random.permutation(_DRAWN)]
            # Each of these crops fades into another near its middle, which is where its movement lies.
            hops = (np.arange(self._length)[:, None] - self._length // 2) / self._hop
            fades = (hops - random.uniform(-2, 2, blended)).clip(0, 1).astype(np.float32)
            crops[..., :blended] += fades * (crops[..., blended : 2 * blended] - crops[..., :blended])
            crops[..., -backwards:] = crops[:, ::-1, -backwards:]
            yield dealt(self.inputs.floats(crops), _BATCHES)

    def _draw_labelled(self, hard: Places) -> tuple[Singles, Places, Places]:
        """The inputs, the class of each row, and its place if it is a row without an event, or else -1."""
        random, hop, middles = self._random, self._hop, self._middles()
        if len(hard) >= _FEWEST_HARD_PLACES:
            middles[_EVENT_CROPS : _EVENT_CROPS + _HARD_CROPS] = random.choice(hard, _HARD_CROPS)
        crops, places = self._cut(middles)
        classes = np.where(places < 0, 0, self._targets[places])
        crops = self.inputs.floats(self._turned(crops, self._variation))
        # An event that the start of a crop cuts short, or that is turned far, may or may not count.
        doubtful = self._marked[:, None] < self._starts_before_marks[np.maximum(classes - 1, 0)]
        doubtful[:, -_FAR_CROPS:] = True
        crops[:, hop * (len(places) - 1) - random.integers(hop) :, -_ENDING_CROPS:] = 0  # as a stream ends
        quiet = np.where((classes == 0) & (np.arange(_DRAWN) >= _EVENT_CROPS), places, -1)
        return crops, np.where(doubtful & (classes > 0), -1, classes), quiet

    def _middles(self) -> Places:
        """Those of a draw's crops: first the events, then the rest."""
        around = self._draw_marks(_EVENT_CROPS) + self._random.integers(-self._hop, self._hop, _EVENT_CROPS)
        return np.append(around.clip(0, len(self._targets) - 1), self._draw_quiet(_DRAWN - _EVENT_CROPS))

    def _cut(self, middles: Places) -> tuple[Singles, Places]:
        return self._cropper.cut(middles, self._length, np.maximum(self._marked, 0), self._variation)

    def _turned(self, crops: Singles, near: Variation) -> Singles:
        far = replace(near, turn_degrees=_FAR_DEGREES)
        groups = (crops[..., :-_FAR_CROPS], near), (crops[..., -_FAR_CROPS:], far)
        return np.concatenate([self.inputs.varied(*group, self._random) for group in groups], axis=-1)


def _mining_loss(classes: Places, quiet: Places, hard: deque[int]) -> Callable[[Singles], Singles]:
    """The cross-entropy. It also adds each crop's worst `quiet` place to `hard`, if it nearly passed."""
    loss_gradient, crops = cross_entropy(classes, _LABEL_SMOOTHING), np.arange(quiet.shape[1])

    def gradient(logits: Singles) -> Singles:
        scores = np.where(quiet < 0, -np.inf, log_odds(logits).max(axis=0))
        worst = scores.argmax(axis=0), crops
        hard.extend(quiet[worst][scores[worst] > _HARD_LOG_ODDS].tolist())
        return loss_gradient(logits)

    return gradient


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
