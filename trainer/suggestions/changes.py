"""Change-point detection: finds where the posture or the amount of motion changes, without any labels."""

import numpy as np
from numpy.typing import NDArray

_NOISE_MG = 50.0  # motion below this counts as rest, so that fidgeting makes no change
_CHANGE_COST_S = 0.25  # a change must gain one nat on each axis for this many seconds
_LONGEST_FRAMES = 64  # bounds the search; longer bouts are joined from their parts


def find_changes(means: np.ndarray, squares: np.ndarray, frame_s: float) -> NDArray[np.intp]:
    """The first frame of each bout of steady motion, and last the number of frames.

    `means` and `squares` have a row for each frame, with the mean and the mean square of each axis in mg.
    Each axis is taken to be Gaussian within a bout, and optimal partitioning finds the likeliest bouts.
    """
    frames = len(means)
    sums, square_sums = (
        np.cumsum(np.pad(values, ((1, 0), (0, 0))), axis=0, dtype=np.float64) for values in (means, squares)
    )

    def cost(first: int | slice, stop: int | slice, length: int) -> np.ndarray:
        mean = (sums[stop] - sums[first]) / length
        variance = (square_sums[stop] - square_sums[first]) / length - mean**2
        nats = np.log(np.abs(variance) + _NOISE_MG**2).mean(axis=-1) / 2
        return np.asarray(nats * length * frame_s + _CHANGE_COST_S)

    costs = np.zeros((frames + 1, _LONGEST_FRAMES), np.float32)  # by the end; the longest bout comes first
    for length in range(1, min(frames, _LONGEST_FRAMES) + 1):
        costs[length:, -length] = cost(slice(-length), slice(length, None), length)
    totals, firsts = np.zeros(frames + 1), np.zeros(frames + 1, np.intp)
    for stop in range(1, frames + 1):
        earliest = max(0, stop - _LONGEST_FRAMES)
        candidates = totals[earliest:stop] + costs[stop, earliest - stop :]
        best = candidates.argmin()
        totals[stop], firsts[stop] = candidates[best], earliest + best
    changes = [frames, int(firsts[frames])]
    while middle := changes[-1]:
        first, stop = int(firsts[middle]), changes[-2]
        apart = cost(first, middle, middle - first) + cost(middle, stop, stop - middle)
        if cost(first, stop, stop - first) <= apart:
            changes.pop()
        changes.append(first)
    return np.array(changes[::-1])
