"""Reduces a recording to as many points as a plot has pixels, whatever its length."""

import math
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from motegen.recordings.recording import Recording

_BLOCK = 64
_blocks: WeakKeyDictionary[Recording, tuple[NDArray[np.float32], NDArray[np.float32]]] = WeakKeyDictionary()
"""The lowest and highest value of each block of samples, kept so that views of hours are quick."""


@dataclass(frozen=True)
class Piece:
    """Evenly spaced points of one stretch. Each list of values belongs to one signal."""

    start_s: float
    step_s: float
    lows: list[list[float]]
    highs: list[list[float]] | None
    """None if the points are single samples."""


def piece_of(stretch: Recording, from_s: float, to_s: float, points: int) -> Piece | None:
    """At least `points` points between the times, or every sample if there are fewer."""
    if to_s <= stretch.start_s or stretch.end_s <= from_s:
        return None
    # Steps are powers of two that start at fixed samples, so the picture does not shimmer as it pans.
    step = 1 << max(0, int(math.log2(max(1, (to_s - from_s) * stretch.rate_hz / points))))
    first = max(0, math.floor((from_s - stretch.start_s) * stretch.rate_hz / step) - 1) * step
    stop = (math.ceil((to_s - stretch.start_s) * stretch.rate_hz / step) + 2) * step
    if step >= _BLOCK:
        if stretch not in _blocks:
            _blocks[stretch] = _extremes(stretch.values, stretch.values, _BLOCK)
        lows, highs = (values[first // _BLOCK : stop // _BLOCK] for values in _blocks[stretch])
        lows, highs = _extremes(lows, highs, step // _BLOCK)
    else:
        lows, highs = _extremes(stretch.values[first:stop], stretch.values[first:stop], step)
    start_s = stretch.start_s + first / stretch.rate_hz
    return Piece(start_s, step / stretch.rate_hz, _listed(lows), _listed(highs) if step > 1 else None)


def _extremes(
    lows: NDArray[np.float32], highs: NDArray[np.float32], step: int
) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    firsts = np.arange(0, len(lows), min(step, len(lows)))
    return np.minimum.reduceat(lows, firsts), np.maximum.reduceat(highs, firsts)


def _listed(values: NDArray[np.float32]) -> list[list[float]]:
    columns: list[list[float]] = values.T.astype(np.float64).round(2).tolist()
    return columns
