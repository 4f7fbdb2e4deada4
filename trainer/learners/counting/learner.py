"""`--method count`: picks between the state machine and the on/off network, and learns it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from motegen.base.errors import InputError
from motegen.base.feedback import counted, log
from motegen.model.counting import beat_samples
from motegen.model.model import Model
from motegen.trainer.data.dataset import Dataset
from motegen.trainer.data.takes import CountedClip, Take, takes_of
from motegen.trainer.learners.counting.machine import SLOWEST_STEP_S, Machine, learn_machine
from motegen.trainer.learners.counting.made_up import made_up_takes
from motegen.trainer.learners.counting.network import learn_network
from motegen.trainer.learners.counting.swing_takes import Takes, sampled
from motegen.trainer.recipe import Choices, Learned, Recipe, Smoothing

USUAL_WIDTH = 16

_ENOUGH_QUIET_S = 600  # with less quiet time, the network too learns from made-up movement
_ENOUGH_SETS = 100  # the fewest short takes from which a network is worth training
_GOOD_LOSS = 0.06  # a network is unlikely to beat a state machine with a lower loss
_USABLE_LOSS = 0.2  # a state machine with a lower loss finds the period of the counts reliably
_MOST_IN_SET, _LONGEST_SET_S = 40, 180  # the time to align a set grows with both
_COUNTS_IN_PIECE = 16  # a longer take is cut into pieces of this many counts
_MARKS_TOLERANCE = 0.1  # the machine's beats serve as marks if its count is off by no more than this


def learn(dataset: Dataset, recipe: Recipe) -> Learned:
    input, takes = dataset.input, takes_of(dataset)
    if all(take.quiet for _, take in takes):
        raise InputError("too little data: a training set is left without a count above 0; count more takes")
    quiet_s = sum(take.seconds for _, take in takes if take.quiet)
    made_up = made_up_takes(input, recipe.seed, quiet_s)

    @cache
    def machine() -> Machine:
        return learn_machine([*takes, *made_up], input, recipe)

    def model() -> Model:
        return Model(input, (), machine().stages)

    if recipe.counter == "machine":
        return Learned(machine().stages)
    if recipe.counter == "auto" and recipe.width is None:
        sets = sum(_is_short(take) for _, take in takes if not take.quiet)
        if sets < _ENOUGH_SETS:
            log.info("picked the state machine, because a network needs %d or more short takes", _ENOUGH_SETS)
            return Learned(machine().stages)
        if machine().loss < _GOOD_LOSS:
            log.info("picked the state machine, because it counts these takes well and is the smaller")
            return Learned(machine().stages)
        log.info("picked the on/off network, because the state machine miscounts these takes")

    if recipe.choices:
        period_s = recipe.choices.spans_s[0]
    else:
        period_s = _period_s(takes, model() if machine().loss < _USABLE_LOSS else None)
    short = made_up.copy() if quiet_s < _ENOUGH_QUIET_S else []
    for clip, take in takes:
        if take.quiet or _is_short(take):
            short.append((clip, take))
        else:
            short += (
                (clip, piece) for piece in _pieces(take, take.marks or _found_marks(model(), clip, take))
            )
    if all(take.quiet for _, take in short):
        raise InputError(
            f"the on/off network needs takes of up to {counted(_MOST_IN_SET, 'count')}, or marks; "
            "use --counter machine"
        )
    any_angle = recipe.worn == "any" or period_s < SLOWEST_STEP_S
    stages = learn_network(
        short, input, replace(recipe, width=recipe.width or USUAL_WIDTH), period_s, any_angle
    )
    return Learned(stages, Choices((), Smoothing(), (period_s, period_s)))


def _is_short(take: Take) -> bool:
    return take.count <= _MOST_IN_SET and take.seconds <= _LONGEST_SET_S


def _period_s(takes: Takes, machine: Model | None) -> float:
    """The usual time from one count to the next. Without a machine to find the beats, pauses lengthen it."""
    sets = [(clip, take) for clip, take in sampled(takes, np.random.default_rng(0), 30) if not take.quiet]
    period_s = float(np.median([take.seconds / take.count for _, take in sets]))
    if machine and len(gaps := np.concatenate([np.diff(_found_marks(machine, *each)) for each in sets])):
        period_s = float(np.median(gaps)) / machine.input.rate_hz
    return round(min(max(period_s, 0.1), 10.0), 2)


def _found_marks(machine: Model, clip: CountedClip, take: Take) -> list[int]:
    """The state machine's beats stand in for marks, where it gets the take's count nearly right."""
    beats = clip.remembered(("beats", machine.hash), lambda _: beat_samples(machine, clip.streams()))
    marks: list[int] = beats[(take.start <= beats) & (beats < take.stop)].tolist()
    return marks if abs(len(marks) - take.count) <= _MARKS_TOLERANCE * take.count else []


def _pieces(take: Take, marks: Sequence[int]) -> Iterator[Take]:
    """Short takes, cut half-way between two marks."""
    edges = [take.start, *((np.array(marks[:-1], np.int64) + marks[1:]) // 2 if marks else ()), take.stop]
    for first in range(0, len(marks), _COUNTS_IN_PIECE):
        beyond = min(first + _COUNTS_IN_PIECE, len(marks))
        start, stop = int(edges[first]), int(edges[beyond])
        seconds = take.seconds * (stop - start) / (take.stop - take.start)
        piece = Take(start, stop, seconds, beyond - first, take.label, quiet=False)
        if stop > start and _is_short(piece) and piece.count > _COUNTS_IN_PIECE // 2:
            yield piece
