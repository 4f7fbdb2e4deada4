"""What a learner sees beside the recordings: copies that are worn another way, and made-up strangers."""

import math
import zlib
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from motegen.model.input import Input, Samples
from motegen.model.stages.invariants import Invariants
from motegen.trainer.data import robustness, wearing
from motegen.trainer.data.any_angle import behind, suited_to
from motegen.trainer.data.dataset import HIDDEN, Clip, Dataset, last_visible_places
from motegen.trainer.data.robustness import Change, NodeChange, Places, record_again
from motegen.trainer.data.strangers import strangers
from motegen.trainer.methods import find_method
from motegen.trainer.options import TrainOptions
from motegen.trainer.recipe import Recipe


@dataclass(frozen=True)
class _Variation:
    """The most by which a copy differs from its recording."""

    turn_degrees: float
    gain_error: float
    steps_mg: tuple[float, ...]
    swing: float
    clock_error: float
    fewest_copies: int
    paired_turns: bool = False
    """Every second copy is turned the opposite way, so that a few draws do not lean to one side."""


_USUAL = _Variation(20, wearing.GAIN_ERROR, (), swing=1.3, clock_error=0.1, fewest_copies=1)
_ROBUST = _Variation(
    robustness.TURN_DEGREES, robustness.GAIN_ERROR, robustness.STEPS_MG, 1.3, robustness.CLOCK_ERROR, 2
)
FEWEST_SUBJECTS = 3
"""Fewer subjects cannot show how people differ, nor how a model fares on the next one."""
_WIDER_MARGIN = 1.25  # with fewer subjects, the strangers must keep further away
_CLOCK_STEPS = (-1, -0.5, 0, 0.5, 1)  # few, because each needs a filter
_DRAWS = 48  # mountings that each activity should be seen in
_MOST_COPIES = 16
_EASY_SAMPLES = 200_000  # copies beyond the fewest stop here


def has_few_subjects(dataset: Dataset) -> bool:
    """Where the recordings name no subjects, each counts as one."""
    return len(dataset.subjects or dataset.clips) < FEWEST_SUBJECTS


def training_clips(dataset: Dataset, options: TrainOptions) -> Dataset:
    """What the method's learner is handed. Give it the training side of a split only.

    A copy keeps its original's subject, source and moments, so inner folds never part the two.
    """
    recipe = Recipe.of(options).completed()
    method, any_angle = find_method(recipe.method), options.worn == "any"
    starts = np.cumsum([0, *map(len, dataset.clips)])
    clips = [replace(c, moments=at + np.arange(len(c))) for c, at in zip(dataset.clips, starts, strict=False)]
    few_subjects = has_few_subjects(dataset)
    # `--false-alarms` is a share of real recordings. Copies would widen the classes and spoil that share.
    calibrated = options.open_set and options.worn in (None, "same")
    wanted = method.needs_copies or (few_subjects and method.needs_strangers)
    if options.robust or (wanted and not calibrated):
        clips += _copies(replace(dataset, clips=tuple(clips)), options, few_subjects)
    if method.needs_strangers and not (options.closed_set or options.open_set):
        known = replace(dataset, clips=tuple(clips))
        if options.worn == "either-wrist" and not method.needs_copies:
            ways = (wearing.with_signs(dataset, signs) for signs in wearing.WRIST_SIGNS)
            known = replace(dataset, clips=tuple(clip for way in ways for clip in way.clips))
        moment = starts[-1]
        for clip in strangers(known, options.seed, any_angle, _WIDER_MARGIN if few_subjects else 1):
            clips.append(replace(clip, moments=moment + np.arange(len(clip))))
            moment += len(clip)
    seen = dataset if len(clips) == len(dataset.clips) else replace(dataset, clips=tuple(clips))
    if any_angle and method.classifier:
        front = Invariants.for_activities(dataset.input, recipe.readable_nodes)
        return behind(suited_to(front, seen.clips), seen)
    return seen


def _copies(dataset: Dataset, options: TrainOptions, few_subjects: bool) -> list[Clip]:
    variation = _ROBUST if options.robust else _USUAL
    if few_subjects:  # the copies must also stand in for the ways in which people differ
        variation = replace(variation, turn_degrees=40, swing=1.6, clock_error=0.2, paired_turns=True)
    if options.worn == "any":  # a turn changes nothing but the upright, which carries over from clip to clip
        variation = replace(variation, turn_degrees=0)
    ways = wearing.WRIST_SIGNS if options.worn == "either-wrist" else wearing.WRIST_SIGNS[:1]
    # A mounting lasts a whole clip, as on a subject, so an activity that few clips hold needs more copies.
    fewest = min(sum(truth in clip.truth for clip in dataset.clips) for truth in dataset.classes)
    count = min(math.ceil(_DRAWS / fewest), _EASY_SAMPLES // sum(map(len, dataset.clips)), _MOST_COPIES)
    count = max(count, variation.fewest_copies)
    count += -(count + 1) % len(ways)  # with the recording, each way equally often
    copies, sources = [], [_without_hidden_signal(clip) for clip in dataset.clips]
    for number in range(count):
        signs = ways[(number + 1) % len(ways)]
        draw = partial(_drawn, dataset.input, variation, signs, (options.seed, number))
        for clip in sources:
            samples, places, memo = clip.remembered(("copy", variation, signs, options.seed, number), draw)
            moments = None if clip.moments is None else clip.moments[places]
            copies.append(
                replace(clip, samples=samples, truth=clip.truth[places], memo=memo, moments=moments)
            )
    return copies


def _without_hidden_signal(clip: Clip) -> Clip:
    """The clip with the last visible sample held wherever it is hidden, so no test data shapes a copy."""
    visible = clip.truth != HIDDEN
    if visible.all():
        return clip
    places = last_visible_places(visible)
    key = "visible", np.packbits(visible).tobytes()
    samples, memo = clip.remembered(key, lambda samples: (samples[places], dict[Hashable, Any]()))
    return replace(clip, samples=samples, memo=memo)


def _drawn(
    input: Input, variation: _Variation, signs: robustness.Vector, seeds: tuple[int, int], samples: Samples
) -> tuple[Samples, Places, dict[Hashable, Any]]:
    """Seeded by the samples, so that a clip has the same copies in every fold and under every path."""
    (seed, number), checksum = seeds, zlib.crc32(samples.tobytes())
    random = np.random.default_rng([seed, number, checksum])
    turns, side = random, 1
    if variation.paired_turns:
        turns, side = np.random.default_rng([seed, number // 2, checksum, 1]), (-1) ** number
    nodes = {}
    for node in input.nodes:
        axis = side * turns.normal(size=3)
        # A node that the search has silenced must stay silent.
        if samples[:, input.columns_of(node)].any():
            nodes[node] = NodeChange(
                turn_degrees=tuple(axis / np.linalg.norm(axis) * turns.uniform(0, variation.turn_degrees)),
                gain=tuple(1 + random.uniform(-variation.gain_error, variation.gain_error, 3)),
                offset_mg=tuple(random.uniform(-wearing.OFFSET_MG, wearing.OFFSET_MG, 3)),
                step_mg=random.choice([0, *variation.steps_mg]),
                signs=signs,
            )
    change = Change(
        nodes,
        1 + variation.clock_error * random.choice(_CLOCK_STEPS),
        variation.swing ** random.uniform(-1, 1),
    )
    return *record_again(samples, input, change), {}
