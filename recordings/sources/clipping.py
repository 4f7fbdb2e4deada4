"""Noticing an axis that reaches the end of its range."""

import numpy as np
from numpy.typing import NDArray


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
                near = np.count_nonzero(np.abs(values - extreme) < 0.05 * size)
                if (count := np.count_nonzero(at_limit)) * 2 >= near and (at_limit[1:] & at_limit[:-1]).any():
                    self._count[side, column] += count

    def found(self) -> dict[int, tuple[int, float]]:
        """For each column that clips, the number of samples and the limit in mg."""
        counts = self._count.sum(axis=0)
        limits = np.where(self._count > 0, self._extreme, 0).max(axis=0)
        return {int(c): (int(counts[c]), float(limits[c])) for c in np.flatnonzero(counts >= self._LEAST)}
