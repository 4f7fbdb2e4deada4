"""The state machine: tries several filters, and searches the rules of a run behind each."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from motegen.base.feedback import progress
from motegen.model.input import Input
from motegen.model.stages.counting.bandpass import MOST_TAP_SUM, Bandpass
from motegen.model.stages.counting.swings import Swings
from motegen.model.stages.features.signals import Signals, Source
from motegen.model.stages.stage import Stage
from motegen.trainer.learners.counting.run_search import Limits, RunSearch, SwingTake
from motegen.trainer.learners.counting.swing_takes import (
    Takes,
    sampled,
    shortest_run_limits,
    swing_takes,
)
from motegen.trainer.recipe import Recipe

SLOWEST_STEP_S = 0.85
"""A quicker rhythm may be walking, so it is only counted by signals that do not depend on the mounting."""

_TAPS = 15
_ROW_RATES_HZ = (25, 12.5, 6.25, 3.125)
_USUAL_ROW_RATE_HZ, _LEAST_ROWS_IN_PERIOD = 12.5, 5
_FILTER_WIDTHS = ((0.6, 2), (1, 2), (1, 4), (1.5, 4))
"""In rows: the deviations of two Gaussians, whose difference is the filter."""
_HYSTERESIS_MG, _FLOORS_MG = 6, (12, 400)
_MOST_SETS = 160  # more would not change nine parameters
_HOURS_OF_COPIES, _MOST_COPIES = 4, 8  # the limits on varied copies of the takes
_LONGEST_COPIED_S = 300  # a longer take has variety of its own
_SPEED, _STRENGTH = 1.2, 1.5  # the most by which a copy differs, either way
_HEATS = ((math.inf, 1), (6, 2), (3, 3), (1, 8))
"""The filters compete in heats. Each pair is how many of the best take part, and for how many rounds."""


@dataclass(frozen=True)
class Machine:
    stages: tuple[Stage, ...]
    loss: float
    """On the training data: about its mean error."""


def learn_machine(takes: Takes, input: Input, recipe: Recipe) -> Machine:
    random = np.random.default_rng([recipe.seed, 4])
    shortest_runs, takes = shortest_run_limits(takes), sampled(takes, random, _MOST_SETS)
    short = [place for place, (_, take) in enumerate(takes) if take.seconds <= _LONGEST_COPIED_S]
    hours = sum(takes[place][1].seconds for place in short) / 3600
    # Varied copies keep the rules from overfitting the pace and strength of a few wearers.
    factors = np.power([_SPEED, _STRENGTH], random.uniform(-1, 1, (_MOST_COPIES, len(short), 2)))
    factors = factors[: int(_HOURS_OF_COPIES / hours) if short else 0]

    def with_copies(originals: list[SwingTake]) -> list[SwingTake]:
        pairs = (pair for copy in factors.tolist() for pair in zip(short, copy, strict=True))
        return originals + [originals[place].varied(*factor) for place, factor in pairs]

    fronts = list(_fronts(input, recipe, _counts_a_second(takes)))
    all_rounds = sum(min(most, len(fronts)) * rounds for most, rounds in _HEATS)
    with progress("searching the counter's rules", all_rounds) as advance:
        searches = {}
        for front in fronts:
            limits = _limits(front, input, shortest_runs)
            swings = swing_takes(front, takes, limits.floor[0])
            searches[front] = RunSearch(with_copies(swings), limits, random)
        for most, rounds in _HEATS:
            fronts = fronts[: int(min(most, len(fronts)))]
            for front in fronts * rounds:
                searches[front].advance()
                advance(1)
            fronts.sort(key=lambda front: searches[front].loss)
    return Machine((*fronts[0], searches[fronts[0]].best), searches[fronts[0]].loss)


def _counts_a_second(takes: Takes) -> float:
    """The median over the takes. Pauses lower it, so the true cadence is at least this."""
    return float(np.median([take.count / take.seconds for _, take in takes if not take.quiet]))


def _fronts(input: Input, recipe: Recipe, cadence_hz: float) -> Iterator[tuple[Stage, ...]]:
    """The stages up to the swings, for each signal, rate and filter that is worth a try."""
    least_hz = _LEAST_ROWS_IN_PERIOD * cadence_hz
    rates = [hz for hz in _ROW_RATES_HZ if least_hz <= hz <= _USUAL_ROW_RATE_HZ] or _ROW_RATES_HZ[:2]
    most_delay = recipe.max_delay_samples(input.rate_hz)
    for step in dict.fromkeys(min(255, max(1, round(input.rate_hz / hz))) for hz in rates):
        ahead = _TAPS // 2 if most_delay is None else max(0, min(_TAPS // 2, (most_delay + 1) // step - 1))
        is_slow = input.rate_hz / step < 0.7 * _USUAL_ROW_RATE_HZ
        for source in _sources(input, recipe.readable_nodes or input.nodes, is_slow and recipe.worn != "any"):
            for widths in _FILTER_WIDTHS if source.form == "magnitude" else _FILTER_WIDTHS[2:3]:
                stages = (Signals((source,)), Bandpass(step, _taps(*widths), ahead))
                hysteresis = max(1, round(_HYSTERESIS_MG * _counts_in_mg(stages, input)))
                yield (*stages, Swings(hysteresis, -hysteresis))


def _sources(input: Input, nodes: Sequence[str], with_axes: bool) -> Iterator[Source]:
    """The signals to try, at about one count in a mg and up to 8 g. Reversing an axis keeps its swings."""
    for node in nodes:
        columns = input.columns_of(node)
        shift = max(0, round(math.log2(input.channels[columns[0]].scale)))
        yield Source("magnitude", columns[0], 14, shift)
        if with_axes:
            yield from (Source("axis", column, 14, shift) for column in columns)


def _taps(narrow: float, wide: float) -> tuple[int, ...]:
    """A difference of two Gaussians. The taps sum to zero, which removes gravity and the sensor's offset."""
    bells = np.exp(-0.5 * ((np.arange(_TAPS) - _TAPS // 2) / np.array([[narrow], [wide]])) ** 2)
    shape = np.subtract(*(bells / bells.sum(axis=1, keepdims=True)))
    taps = np.rint(shape * (MOST_TAP_SUM - 2 * _TAPS) / np.abs(shape).sum()).astype(int)
    taps[_TAPS // 2] -= taps.sum()
    return tuple(taps.tolist())


def _counts_in_mg(stages: Sequence[Stage], input: Input) -> float:
    row_format = input.row_format()
    for stage in stages:
        row_format = stage.output(row_format)
    return row_format.columns[0].scale


def _limits(front: Sequence[Stage], input: Input, shortest_runs: tuple[int, int]) -> Limits:
    scale, (signals, bandpass, _) = _counts_in_mg(front, input), front
    assert isinstance(signals, Signals)
    is_axis = signals.sources[0].form == "axis"
    least_gap = math.ceil(SLOWEST_STEP_S * input.rate_hz / bandpass.hop) if is_axis else 2
    return Limits(
        floor=(_FLOORS_MG[0] * scale, _FLOORS_MG[1] * scale),
        shortest_gap=(least_gap, least_gap + 8),
        longest_gap=(least_gap + 3, 24),
        shortest_run=shortest_runs,
        may_bridge=True,
    )
