"""Stretches of consecutive true values."""

import numpy as np
from numpy.typing import NDArray

Runs = tuple[NDArray[np.intp], NDArray[np.intp]]
"""Where each run of detections starts, and where it has stopped."""


def find_runs(detected: NDArray[np.bool_]) -> Runs:
    edges = np.flatnonzero(np.diff(detected, prepend=False, append=False))
    return edges[::2], edges[1::2]
