"""The search for the motion thresholds and lengths whose windows best match the true events."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from numpy.typing import NDArray

from motegen.base.runs import Runs, find_runs
from motegen.model.stages.movements.measures import MAX_ROWS
from motegen.model.stages.movements.motion import MAX_TURN, Motion
from motegen.model.stages.movements.windows import Windowing
from motegen.model.stages.refinement import Lengths, refine
from motegen.model.stages.spread import SPREAD_MAX
from motegen.trainer.learners.movements.detector_rows import LONGEST_GAP, Timeline

_FILLS = (1, 2, 4, 7)
_DROPS = (1, 2, 4, 7)
_REFILLS = (1, 3, 6, 10, 15, LONGEST_GAP)
_TURN_LIMITS = (2, 3, 4, 6, 9, 13, 19, 28, MAX_TURN)
# Candidate thresholds, as fractions of the median event's peak dev. Like the turn limits, they grow by 1.5.
_DEV_SHARES = tuple(1.5**power for power in range(-7, 2))
_MAX_EVENTS = 600
_WAIT_PENALTY = 0.002  # taken off the fit for each row of delay
_DURATION_MARGIN = 2.0
"""An event may last this many times the 95th percentile of its class in training."""
_MAX_LEAD = 30
_EVENTS_FOR_A_LEAD = 8


@dataclass(frozen=True)
class Detector:
    motion: Motion
    windowing: Windowing
    fit: float
    """From 0 to 1: how closely its windows bound the true events."""


def best_detectors(timeline: Timeline, max_wait: int) -> list[Detector]:
    """The best detectors for each choice of nodes, sorted by their fit.

    Each choice gives one that uses only the dev-feature, as published, and one that also uses turning.
    """
    nodes = timeline.sensing.motion.watched
    found: list[Detector] = []
    for watched in dict.fromkeys([nodes, *((node,) for node in nodes)]):
        found += _search(timeline, replace(timeline.sensing.motion, watched=watched), max_wait)
    return sorted(found, key=lambda detector: -detector.fit)


def _search(timeline: Timeline, motion: Motion, max_wait: int) -> Iterator[Detector]:
    events = timeline.events[:: -(-len(timeline.events) // _MAX_EVENTS)]
    spreads = timeline.spreads[:, motion.watched].max(axis=1)
    peak = np.median([spreads[start:stop].max() for start, stop, _ in events])
    limits = [*(min(SPREAD_MAX - 1, int(peak * share**2)) for share in _DEV_SHARES), SPREAD_MAX]
    grid = [
        Lengths(1, fill, drop, refill)
        for fill, drop, refill in product(_FILLS, _DROPS, _REFILLS)
        if (refill == 1 or (refill > fill and drop > 1)) and fill + drop + refill - 1 <= max_wait
    ]
    # Motion far from every event cannot change the fit, and leaving it out is much quicker.
    near = np.zeros(len(spreads), bool)
    for start, stop, _ in events:
        near[max(0, start - 3 * LONGEST_GAP) : stop + 3 * LONGEST_GAP] = True
    fits = np.zeros((len(limits), len(_TURN_LIMITS), len(grid)))
    for (i, spread_limit), (j, turn_limit) in product(enumerate(limits), enumerate(_TURN_LIMITS)):
        runs = find_runs(
            near & (timeline.moving(replace(motion, spread_limit=spread_limit, turn_limit=turn_limit)) > 0)
        )
        fits[i, j] = [
            _fit(refine(runs, lengths), events, timeline.tolerance, max_wait - lengths.delay - 1)[0]
            for lengths in grid
        ]
    scores = _smoothed(fits) - _WAIT_PENALTY * np.array([lengths.delay for lengths in grid])
    scores[-1, -1] = -np.inf  # both tests are off
    for turns in (slice(-1, None), slice(None, -1)):
        i, j, k = map(int, np.unravel_index(np.argmax(scores[:, turns]), scores[:, turns].shape))
        chosen = replace(motion, spread_limit=limits[i], turn_limit=list(_TURN_LIMITS)[turns][j])
        yield _completed(timeline, chosen, grid[k], max_wait, float(scores[:, turns][i, j, k]))


def _smoothed(fits: NDArray[np.float64]) -> NDArray[np.float64]:
    """Average each fit with those at the neighbouring thresholds, to prefer ones that suit other subjects."""

    def moved(count: int, by: int) -> NDArray[np.intp]:
        return np.append(np.clip(np.arange(count - 1) + by, 0, count - 2), count - 1)  # the last is "off"

    lower, higher = (fits[moved(fits.shape[0], by)][:, moved(fits.shape[1], by)] for by in (-1, 1))
    return (lower + 2 * fits + higher) / 4


def nearest_windows(windows: Runs, events: NDArray[np.int64]) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """For each event, the index of the nearest window and their intersection over union.

    There must be at least one window.
    """
    starts, stops = windows
    after = np.searchsorted(starts, (events[:, 0] + events[:, 1]) // 2)
    places = np.clip([after - 1, after], 0, len(starts) - 1)
    shared = np.minimum(stops[places], events[:, 1]) - np.maximum(starts[places], events[:, 0])
    shares = shared / (np.maximum(stops[places], events[:, 1]) - np.minimum(starts[places], events[:, 0]))
    return np.where(shares[1] > shares[0], places[1], places[0]), shares.max(axis=0)


def _fit(windows: Runs, events: NDArray[np.int64], tolerance: float, max_lag: int) -> tuple[float, int, int]:
    """How well the windows match the events, and the median rows by which their starts and ends are late."""
    if not len(windows[0]):
        return 0.0, 0, 1
    places, shares = nearest_windows(windows, events)
    starts, stops = windows[0][places], windows[1][places]
    late = np.array([starts - events[:, 0], stops - events[:, 1]])
    close = np.sort(late[:, shares > 0.25])
    lead, lag = close[:, close.shape[1] // 2].tolist() if close.size else (0, 1)
    lead, lag = max(-_MAX_LEAD, min(lead, _MAX_LEAD)), max(1, min(lag, max_lag))
    # The tolerance is at most the event's length, which is stricter than the BSN Contest for brief events.
    tolerances = np.minimum(tolerance, events[:, 1] - events[:, 0])
    errors = np.maximum(abs(late[0] - lead), abs(late[1] - lag)) / tolerances
    return float(np.mean((stops - starts <= MAX_ROWS) / (1 + errors**4))), lead, lag


def _completed(timeline: Timeline, motion: Motion, lengths: Lengths, max_wait: int, fit: float) -> Detector:
    windows = refine(find_runs(timeline.moving(motion) > 0), lengths)
    _, lead, lag = _fit(windows, timeline.events, timeline.tolerance, max_wait - lengths.delay - 1)
    leads, longest = [], max(2, lengths.drop)
    for label in range(1, timeline.events[:, 2].max() + 1):
        events = timeline.events[timeline.events[:, 2] == label]
        class_lead = (
            _fit(windows, events, timeline.tolerance, lag)[1] if len(events) >= _EVENTS_FOR_A_LEAD else lead
        )
        class_lead = class_lead if abs(class_lead - lead) > timeline.tolerance / 4 else lead
        # A longer lead would let events overlap.
        leads.append(min(class_lead, lag + max(lengths.fill, lengths.refill)))
        if len(events):
            slow = np.quantile(events[:, 1] - events[:, 0], 0.95)
            longest = max(longest, round(_DURATION_MARGIN * slow + lag - leads[-1]))
    longest = min(longest, MAX_ROWS - max(0, max(leads) - lag))
    return Detector(
        motion, Windowing(lengths.fill, lengths.drop, lengths.refill, longest, tuple(leads), lag), fit
    )
