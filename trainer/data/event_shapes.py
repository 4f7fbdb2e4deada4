"""Where the movement of each labelled event lies, and whether it has a direction."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from motegen.base.runs import find_runs
from motegen.model.input import Input
from motegen.trainer.data.dataset import OTHER, Clip, Dataset
from motegen.trainer.data.wearing import AS_RECORDED, WRIST_SIGNS

_MOST_COMPARED = 500  # events of one label
# How much further from the recorded events their mirror images may lie than they do from each other.
_MIRROR_DISTANCE = 1.4


class Movements(NamedTuple):
    """An entry for each event. Places count through all the clips in turn."""

    labels: NDArray[np.intp]
    starts: NDArray[np.intp]
    stops: NDArray[np.intp]
    """Those of the labelled span."""
    centres: NDArray[np.intp]
    lengths: NDArray[np.intp]
    """Those of the movement, which need not fill its span."""
    clip_ends: NDArray[np.intp]


def find_movements(clips: Sequence[Clip], input: Input) -> Movements:
    columns, found, first = _accelerations(input), [], 0
    for clip in clips:
        spans = [
            (start, stop, label)
            for label in np.unique(clip.truth[clip.truth > OTHER])
            for start, stop in zip(*find_runs(clip.truth == label), strict=True)
        ]
        for start, stop, label in sorted(spans):
            samples = clip.samples[start:stop, columns].astype(np.float64)
            lag = max(1, min(round(0.08 * input.rate_hz), len(samples) // 2))  # a longer step than noise has
            energy = np.square(samples[lag:] - samples[:-lag]).sum(axis=1) + 1e-6
            if len(energy):
                early, late = np.searchsorted(np.cumsum(energy) / energy.sum(), [0.04, 0.96])
                centre = first + start + round(np.arange(len(energy)) @ energy / energy.sum() + lag / 2)
                found.append(
                    (label, first + start, first + stop, centre, late - early + lag, first + len(clip))
                )
        first += len(clip)
    return Movements(*np.array(found, np.intp).reshape(-1, len(Movements._fields)).T)


def directed_labels(dataset: Dataset) -> list[int]:
    """The labels whose events look unlike the recorded ones when they are mirrored or turned round.

    Falls go every way, so a mirrored fall has a recorded neighbour about as near as any fall has. A gesture
    follows one path, and its mirror image may mean something else.
    """
    clips = [clip for clip in dataset.clips if not clip.background]
    movements = find_movements(clips, dataset.input)
    samples = np.concatenate([clip.samples for clip in clips])[:, _accelerations(dataset.input)]
    directed = []
    for label in np.unique(movements.labels).tolist():
        chosen = np.flatnonzero(movements.labels == label)
        chosen = chosen[:: 1 + len(chosen) // _MOST_COMPARED]
        half = int(np.median(movements.lengths[chosen])) // 2 + 1
        paths = samples.take(movements.centres[chosen, None] + np.arange(-half, half + 1), 0, mode="clip")
        paths = (paths - paths.mean(axis=1, keepdims=True)).reshape(len(chosen), -1, 3)
        paths /= np.linalg.norm(paths, axis=(1, 2), keepdims=True) + 1e-9
        distances = {signs: _nearest_distance(paths * signs, paths) for signs in WRIST_SIGNS}
        if max(distances.values()) >= _MIRROR_DISTANCE * distances[AS_RECORDED]:
            directed.append(label)
    return directed


def _nearest_distance(changed: NDArray[np.float64], paths: NDArray[np.float64]) -> float:
    """The median distance from a changed path to the nearest of the other paths. All have a norm of 1."""
    cosines = np.tensordot(changed, paths, axes=((1, 2), (1, 2)))
    np.fill_diagonal(cosines, -1)
    return float(np.sqrt(max(0, 2 - 2 * np.median(cosines.max(axis=1)))))


def _accelerations(input: Input) -> list[int]:
    return [column for column, channel in enumerate(input.channels) if channel.quantity == "accel"]
