"""Twelve seconds of a worn node, calm or swinging, saved as a table."""

import numpy as np

from motegen.recordings.options import ReadOptions

AT_50 = ReadOptions(rate_hz=50)
TIMES = np.arange(600) / 50


def worn(swing_g=0.02, seed=0):
    """In g: gravity along x, and a swing of that size."""
    phase = 2 * np.pi * 2.7 * TIMES
    swing = np.c_[np.sin(phase), 0.8 * np.sin(phase / 2 + 1), 0.3 * np.cos(phase)]
    return [1, 0, 0] + swing_g * swing + np.random.default_rng(seed).normal(0, 0.005, (len(TIMES), 3))


def save(path, values, header="ax,ay,az", fmt="%.4f", delimiter=","):
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savetxt(path, values, fmt, delimiter, header=header, comments="")
    return path


def stamped(path, times_ms):
    return save(path, np.c_[times_ms, worn(0.3)], "time (ms),ax,ay,az")
