"""The recordings of `--background`: everyday movement, in which a model must find nothing."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from motegen.recordings.copies import find_copies, without_copies
from motegen.recordings.recording import UNLABELLED, Recording

LABEL_SUFFIX = " (background)"
_LONGEST_PART_S = 600
_FEWEST_PARTS = 12


class Background(Recording):
    """A recording that was given with `--background`."""


def with_lone_node_as(recording: Recording, nodes: Sequence[str]) -> Recording:
    """Where there is one node on both sides, they match whatever their names."""
    if not len(recording.nodes) == len(nodes) == 1:
        return recording
    return replace(recording, signals=tuple(replace(signal, node=nodes[0]) for signal in recording.signals))


def with_background(recordings: Sequence[Recording], background: Sequence[Recording]) -> list[Recording]:
    """Both, with each sample once. The background's labels get names that cannot be events.

    Background that cannot be split by subject, such as that of one person, is cut into parts, which the
    folds share in blocks of time.
    """
    # Of two copies the one with more labels stays, and that must not be the background's.
    unlabelled = [replace(r, labels=np.full_like(r.labels, UNLABELLED)) for r in background]
    marked = [Background(**vars(with_lone_node_as(r, recordings[0].nodes))) for r in background]
    distinct = without_copies([*recordings, *marked], find_copies([*recordings, *unlabelled]))
    wearers = {recording.subject for recording in distinct if isinstance(recording, Background)} - {None}
    by_subject = len(wearers) > 1 and any(recording.subject is not None for recording in recordings)
    total_s = sum(len(r) / r.rate_hz for r in distinct if isinstance(r, Background))
    joined = []
    for recording in distinct:
        if not isinstance(recording, Background):
            joined.append(recording)
            continue
        renamed = replace(recording, label_names=tuple(name + LABEL_SUFFIX for name in recording.label_names))
        if by_subject and recording.subject is not None:
            joined.append(renamed)
        else:
            joined += _parts(replace(renamed, subject=None), min(_LONGEST_PART_S, total_s / _FEWEST_PARTS))
    return joined


def _parts(recording: Recording, length_s: float) -> Iterator[Recording]:
    count = max(1, round(len(recording) / recording.rate_hz / length_s))
    for part in range(count):
        start, stop = part * len(recording) // count, (part + 1) * len(recording) // count
        yield replace(
            recording,
            start_s=recording.start_s + start / recording.rate_hz,
            values=recording.values[start:stop],
            labels=recording.labels[start:stop],
        )
