"""Timestamps that a logger got wrong: single wild ones, rows out of order, and times of arrival."""

import numpy as np
from numpy.typing import NDArray

from motegen.recordings import spacing
from motegen.recordings.spacing import Times, Values

_LEAST_ROWS = 8
_ANCHOR_ROWS = 32
_LEAST_CATCHING_UP = 0.01  # of the steps
_FAR_OFF = 4  # a step that is this many times too long or too short is no jitter


def mend_single_stamps(times: Times, max_gap_s: float) -> int:
    """Replace each single wrong stamp by the mean of its neighbours. Return how many there were."""
    steps = np.diff(times)
    if len(times) < _LEAST_ROWS or not (steps > 0).any():
        return 0
    usual, across = spacing.typical(steps[steps > 0]), steps[:-1] + steps[1:]
    back = np.minimum(steps[:-1], steps[1:])
    # Around a row that belongs elsewhere, the neighbours are one step apart, not two.
    in_place = (np.abs(across - 2 * usual) < usual / 2) & (back < -1.5 * usual)
    wild = (back < -max_gap_s) & (across >= 0) & (across <= max(max_gap_s, 3 * usual))
    places = np.flatnonzero(in_place | wild) + 1
    places = places[np.diff(places, prepend=-2) > 1]
    times[places] = (times[places - 1] + times[places + 1]) / 2
    return len(places)


def mend_end_stamps(times: Times, max_gap_s: float) -> int:
    """Replace a wrong first or last stamp, if the rows beside it are evenly spaced. Return how many."""
    mended = 0
    for end in (times, times[::-1]) if len(times) >= _LEAST_ROWS else ():
        first, *steps = np.diff(end[:_LEAST_ROWS])
        step = float(np.mean(steps))
        if abs(first) > max(max_gap_s, _FAR_OFF * abs(step)) and np.ptp(steps) < abs(step):
            end[0] = end[1] - step
            mended += 1
    return mended


def local_order(
    times: Times, subjects: NDArray[np.int16], max_gap_s: float, to_start: bool = True
) -> NDArray[np.intp]:
    """The order that sorts the rows between restarts, which are long steps back or steps back to the start.

    `to_start` says that the earliest of these times is where the clock starts.
    """
    steps = np.diff(times)
    usual = spacing.typical(steps[steps > 0]) if (steps > 0).any() else 0
    is_to_start = to_start & (steps < -_LEAST_ROWS / 2 * usual) & (times[1:] <= times.min() + 2 * usual)
    restarts = (steps < -max_gap_s) | is_to_start | (np.diff(subjects) != 0)
    return np.lexsort((times, np.append(0, np.cumsum(restarts))))


def sampling_times(stamps: Times, values: Values) -> Times | None:
    """When the rows were sampled, if the stamps are times of arrival. Late rows then come in a rush."""
    steps = np.diff(stamps)
    if len(steps) < 2 * _ANCHOR_ROWS or (usual := spacing.typical(steps)) <= 0:
        return None
    rushed = np.flatnonzero(steps < usual / _FAR_OFF)
    fresh = (values[rushed] != values[rushed + 1]).any(axis=1)
    if fresh.sum() < max(3, _LEAST_CATCHING_UP * len(steps)):
        return None
    # A row can only arrive late, so the earliest of each few was on time.
    index = np.arange(len(stamps))
    lateness = stamps - stamps[0] - index * steps.mean()
    blocks = len(stamps) // _ANCHOR_ROWS
    earliest = lateness[: blocks * _ANCHOR_ROWS].reshape(blocks, -1).argmin(axis=1)
    anchors = earliest + index[::_ANCHOR_ROWS][:blocks]
    line = np.polyval(np.polyfit(anchors, lateness[anchors], 1), index)
    if np.ptp(lateness[anchors] - line[anchors]) > _FAR_OFF * usual:  # the rate wanders, or rows were lost
        line = np.interp(index, anchors, lateness[anchors])
    return np.asarray(stamps[0] + index * steps.mean() + line)
