"""Cuts a recording into short frames, and describes the motion around each."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d, minimum_filter1d, uniform_filter1d

from motegen.recordings.recording import Recording
from motegen.trainer.suggestions.changes import find_changes

_RATE_HZ = 40  # faster recordings are averaged down to between this and twice this
_WINDOWS_S = (1.0, 3.0)
_BANDS_S = (0.1, 0.3, 1.0)  # differences between moving averages of these lengths act as band-pass filters
_NOISE_MG = 5.0  # keeps the logarithm of a still signal from magnifying its noise


@dataclass(frozen=True, eq=False)
class Frames:
    """The frames of one stretch of a recording, which has no gaps."""

    edges_s: NDArray[np.float64]
    """The start of each frame, and the end of the last."""
    features: NDArray[np.float32]
    """A row for each frame."""
    motion_mg: NDArray[np.float32]
    """For each frame, the mean change from one sample to the next."""
    changes: NDArray[np.intp]
    """The first frame of each bout of steady motion, and last the number of frames."""

    @property
    def middles_s(self) -> NDArray[np.float64]:
        return (self.edges_s[:-1] + self.edges_s[1:]) / 2


def frames_of(recording: Recording, frame_s: float) -> Frames:
    """The features come from each node's acceleration, in the order of the nodes' names."""
    step = max(1, min(int(recording.rate_hz // _RATE_HZ), len(recording)))
    rate_hz, length = recording.rate_hz / step, len(recording) // step
    firsts = np.arange(0, length, max(1, round(frame_s * rate_hz)))
    sizes = np.diff(firsts, append=length)
    features, means, squares, motion_mg = [], [], [], np.zeros(len(firsts), np.float32)
    for node in sorted(recording.nodes):
        columns = [i for i, s in enumerate(recording.signals) if (s.node, s.quantity) == (node, "accel")]
        if columns:
            axes = recording.values[: length * step, columns].reshape(length, step, -1).mean(axis=1).T
            features += _node_features(np.ascontiguousarray(axes), rate_hz, firsts, frame_s)
            steps_mg = np.abs(np.diff(axes, prepend=axes[:, :1])).sum(axis=0)
            motion_mg += np.add.reduceat(steps_mg, firsts) / sizes
            means.append(np.add.reduceat(axes, firsts, axis=1) / sizes)
            squares.append(np.add.reduceat(axes**2, firsts, axis=1) / sizes)
    changes = find_changes(np.vstack(means).T, np.vstack(squares).T, frame_s)
    edges_s = recording.start_s + np.append(firsts * step, len(recording)) / recording.rate_hz
    return Frames(edges_s.round(6), np.vstack(features).T.astype(np.float32), motion_mg, changes)


def _node_features(
    axes: NDArray[np.float32], rate_hz: float, firsts: NDArray[np.intp], frame_s: float
) -> list[np.ndarray]:
    """Arrays with a column for each frame. `axes` has a row for each axis."""
    sizes = np.diff(firsts, append=axes.shape[1])

    def by_frame(signals: np.ndarray) -> np.ndarray:
        return np.asarray(np.add.reduceat(signals, firsts, axis=-1) / sizes)

    signals = np.vstack([axes, np.linalg.norm(axes, axis=0)])
    smoothed = [signals] + [
        uniform_filter1d(signals, int(seconds * rate_hz) | 1, mode="nearest") for seconds in _BANDS_S
    ]
    motion = signals - smoothed[-1]
    means, power = by_frame(axes), by_frame(motion**2)
    bands = np.vstack([by_frame((fast - slow) ** 2) for fast, slow in pairwise(smoothed)])
    products, cubes = by_frame(motion[:3] * motion[[1, 2, 0]]), by_frame(motion**2 * motion)
    highs, lows = (extreme.reduceat(signals[3], firsts) for extreme in (np.maximum, np.minimum))
    features = []
    for window_s in _WINDOWS_S:
        size = int(window_s / frame_s) | 1

        def around(values: np.ndarray, size: int = size) -> np.ndarray:
            return np.asarray(uniform_filter1d(values, size, mode="nearest"))

        posture, deviation = around(means), np.sqrt(np.abs(around(power)) + _NOISE_MG**2)
        places = np.arange(len(firsts))
        before, after = (posture[:, np.clip(places + side * size // 2, 0, places[-1])] for side in (-1, 1))
        features += [
            posture,
            np.arcsinh((after - before) / 100),
            np.log(deviation),
            around(products) / (deviation[:3] * deviation[[1, 2, 0]]),
            around(cubes) / deviation**3,
            np.log(np.abs(around(bands)) + _NOISE_MG**2) / 2 - np.log(np.tile(deviation, (len(_BANDS_S), 1))),
            maximum_filter1d(highs, size),
            minimum_filter1d(lows, size),
        ]
    return features
