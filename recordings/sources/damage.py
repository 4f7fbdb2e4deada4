"""Signs of a faulty logger: axes that clip, overflow, stick or repeat one another."""

from itertools import combinations, product

import numpy as np
from numpy.typing import NDArray

from motegen.base.runs import find_runs
from motegen.recordings.recording import AXES

_LEAST_DISTINCT = 12  # values; equal axes with fewer are only at rest
_PARTS = 4  # of a recording, each judged by itself, since a fault may begin on the way
_FROZEN_SAMPLES, _NOISY_SHARE = 500, 0.9  # a sensor that changes in this share of its rows is never so still
_LOWEST_OVERFLOW_MG = 1800
_LEAST_OVERFLOWS = 4
_ALWAYS = 0.99  # of the samples
_NEAR_LIMIT = 0.05  # of the range
_END_TO_END = 1.5  # a step of this many times the limit goes from one end of the range to the other
_STUCK_SAMPLES, _TURNED_MG = 200, 200  # no sensor is moved this long and this far with one axis unchanged


class Clipping:
    """Counts the samples at each column's extremes, over any number of blocks."""

    _LOWEST_RANGE_MG = 1450  # of 1.5 g sensors
    _LEAST = 5

    def __init__(self, columns: int) -> None:
        self._extreme = np.zeros((2, columns))
        self._count = np.zeros((2, columns), np.int64)

    def add(self, column: int, values: NDArray[np.float32]) -> None:
        for side, extreme in enumerate((np.fmax.reduce(values), np.fmin.reduce(values))):
            size = float(-extreme if side else extreme)
            if size >= max(self._LOWEST_RANGE_MG, self._extreme[side, column]):
                if size > self._extreme[side, column]:
                    self._extreme[side, column], self._count[side, column] = size, 0
                at_limit = values == extreme
                # A steady rhythm repeats its peak too, but does not dwell on it.
                near = np.count_nonzero(np.abs(values - extreme) < _NEAR_LIMIT * size)
                if (count := np.count_nonzero(at_limit)) * 2 >= near and (at_limit[1:] & at_limit[:-1]).any():
                    self._count[side, column] += count

    def found(self) -> dict[int, tuple[int, float]]:
        """For each column that clips, the number of samples and the limit in mg."""
        counts = self._count.sum(axis=0)
        limits = np.where(self._count > 0, self._extreme, 0).max(axis=0)
        return {int(c): (int(counts[c]), float(limits[c])) for c in np.flatnonzero(counts >= self._LEAST)}


def find_damage(node: str, axes: NDArray[np.float32]) -> str | None:
    """What makes these samples of one accelerometer, in mg, unfit for use."""
    some = axes[:: 1 + len(axes) // 4096]
    for part, (one, other) in product([some, *np.array_split(some, _PARTS)], combinations(range(3), 2)):
        equal = max(np.count_nonzero(part[:, one] == sign * part[:, other]) for sign in (1, -1))
        if equal > _ALWAYS * len(part) and len(np.unique(part[:, one])) > _LEAST_DISTINCT:
            return f"{node}'s axes {AXES[one]} and {AXES[other]} are equal, so one was logged twice"
    # A count that overflows leaves one end of its range and comes back in at the other, moving on as before.
    limit, jumps, overflows = max(float(np.fmax.reduce(np.abs(axis))) for axis in axes.T), 0, 0
    for axis in axes.T if limit > _LOWEST_OVERFLOW_MG else ():
        steps = np.diff(axis)
        at = np.flatnonzero(np.abs(steps[1:-1]) > _END_TO_END * limit) + 1
        wrapped = steps[at] - np.sign(steps[at]) * 2 * limit
        around = np.stack([steps[at - 1], steps[at + 1]])
        moves_on = (np.abs(around - wrapped) < limit / 4) & (around * steps[at] < 0)
        jumps, overflows = jumps + len(at), overflows + int(moves_on.all(axis=0).sum())
    # Hard blows also swing a sensor from end to end, and a few of them look like that by chance.
    is_frequent = overflows >= max(_LEAST_OVERFLOWS, len(axes) / 5000, jumps / 2)
    if not is_frequent or ((axes[1:] == axes[:-1]) & (np.abs(axes[1:]) > (1 - _NEAR_LIMIT) * limit)).any():
        return None  # a sensor that dwells at its limit clips, and so does not overflow
    return f"{node} overflows {overflows:,} times, jumping from one end of its range to the other"


def count_frozen(axes: NDArray[np.float32]) -> int:
    """The samples in long stretches in which no axis changes, if the sensor is otherwise noisy."""
    probes = axes[:: _FROZEN_SAMPLES // 2]
    if not (probes[1:] == probes[:-1]).all(axis=1).any():  # which is much quicker to rule out
        return 0
    starts, stops = find_runs((axes[1:] == axes[:-1]).all(axis=1))
    lengths = stops - starts
    frozen = int(lengths[lengths >= _FROZEN_SAMPLES].sum())
    return frozen * int(lengths.sum() - frozen < (1 - _NOISY_SHARE) * (len(axes) - 1 - frozen))


def find_stuck_axis(axes: NDArray[np.float32]) -> str | None:
    """The axis that never changes although both others move a lot."""
    spans = np.ptp(axes[:: 1 + len(axes) // 4096], axis=0)
    is_stuck = len(axes) >= _STUCK_SAMPLES and spans.min() == 0 and np.median(spans) > _TURNED_MG
    return AXES[spans.argmin()] if is_stuck else None
