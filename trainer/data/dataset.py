"""Recordings as the node would see them: its rate, its counts, its label numbers."""

from collections.abc import Callable, Collection, Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from motegen.model.input import Input, Samples
from motegen.model.model import Model
from motegen.model.stages.invariants import Invariants
from motegen.recordings.recording import Recording, label_key
from motegen.recordings.resampling import resample
from motegen.trainer.data.background import Background

OTHER = 0
"""Truth of a sample that must get no label. Activities count from 1."""
UNSCORED = -1
"""Truth of a sample that is unlabelled, or whose label was not asked for."""
HIDDEN = -2
"""Truth of a sample on the other side of a split."""
UNFILTERED = "unfiltered"
"""In the memo of a clip below its recording's rate: the samples of a sensor that has no low-pass filter."""
_SLOWED = 1.1

Truth = NDArray[np.int16]
T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Clip:
    """One gap-free stream. Nothing is computed across two."""

    source: str
    subject: str | None
    start_s: float
    samples: Samples
    truth: Truth
    memo: dict[Hashable, Any] = field(default_factory=dict, repr=False)
    moments: NDArray[np.intp] | None = field(default=None, repr=False)
    """Where a data set holds copies: a number for each sample, rising in time, which its copies share."""
    recorded: tuple[tuple[str, ...], NDArray[np.int16]] | None = field(default=None, repr=False)
    """The recording's label names, and each sample's index into them or -1."""
    made_up: bool = False
    """It shows movement that nobody recorded, made so that a model learns to give it no label."""
    background: bool = False
    """It was given with `--background`."""
    mounting: int = 0
    """Tells apart the times that a subject's node was strapped on, in a test set that holds several."""

    def __len__(self) -> int:
        return len(self.samples)

    @property
    def group(self) -> str:
        """Its subject, or its file where it has no subject."""
        return self.subject or self.source

    @property
    def wearing(self) -> Hashable:
        """The same for the clips over which a node would keep what it has learned, such as the upright."""
        return self.group, self.mounting

    @property
    def is_shared(self) -> bool:
        """It is made up, or is background without a subject. The folds share such clips in blocks."""
        return self.made_up or (self.background and self.subject is None)

    def showing(self, visible: NDArray[np.bool_]) -> "Clip":
        """The same stream and memo, with the truth of the other samples hidden."""
        return replace(self, truth=np.where(visible, self.truth, HIDDEN).astype(np.int16))

    def remembered(self, key: Hashable, compute: Callable[[Samples], T]) -> T:
        """Computes something that depends on the samples alone, once for all folds."""
        if key not in self.memo:
            self.memo[key] = compute(self.samples)
        value: T = self.memo[key]
        return value


@dataclass(frozen=True, eq=False)
class Dataset:
    input: Input
    labels: tuple[str, ...]
    clips: tuple[Clip, ...]
    other: tuple[str, ...] = ()
    fingerprints: tuple[str, ...] = ()
    sensor_modes: tuple[str, ...] = ()
    """Both describe the recordings, and go into a model's `Origin`."""
    front: Invariants | None = None
    """Where the clips do not hold raw samples: the stage that made them, with which a model must start."""

    def class_counts(self) -> NDArray[np.intp]:
        """Visible samples of `OTHER`, then of each label."""
        counts = np.zeros(len(self.labels) + 1, np.intp)
        for clip in self.clips:
            counts += np.bincount(clip.truth[clip.truth >= OTHER], minlength=len(counts))
        return counts

    @property
    def classes(self) -> list[int]:
        """The truths that occur, `OTHER` included."""
        return [int(truth) for truth in np.flatnonzero(self.class_counts())]

    @property
    def subjects(self) -> list[str]:
        return sorted({clip.subject for clip in self.clips if clip.subject is not None})


def last_visible_places(visible: NDArray[np.bool_]) -> NDArray[np.intp]:
    """For each sample, the latest visible one up to it. Before the first visible one, it is that one."""
    return np.asarray(np.maximum.accumulate(np.where(visible, np.arange(len(visible)), visible.argmax())))


def make_clip(
    recording: Recording, input: Input, truth_of: dict[str, int], needed: Collection[int] | None = None
) -> Clip:
    original, recording = recording, input.at_rate(recording)
    memo: dict[Hashable, Any] = {}
    if input.is_ideal and original.rate_hz > _SLOWED * input.rate_hz:
        memo[UNFILTERED] = input.samples(resample(original, input.rate_hz, aliased=True), needed)
    by_key = {label_key(name): truth for name, truth in truth_of.items()}
    truths = [by_key.get(label_key(name), UNSCORED) for name in recording.label_names]
    truth = np.array([*truths, UNSCORED], np.int16)[recording.labels]
    samples, recorded = input.samples(recording, needed), (recording.label_names, recording.labels)
    origin = recording.source, recording.subject, recording.start_s
    return Clip(*origin, samples, truth, memo, recorded=recorded, background=isinstance(original, Background))


def truth_table(labels: Sequence[str], activities: Sequence[str], other: Sequence[str]) -> dict[str, int]:
    return dict.fromkeys(other, OTHER) | {name: labels.index(name) + 1 for name in activities}


def dataset_for(model: Model, recordings: Sequence[Recording]) -> Dataset:
    """The recordings as input to a trained model. Nodes that it does not use may be absent."""
    truth_of = truth_table(model.labels, model.activities, model.origin.other)
    clips = (make_clip(recording, model.input, truth_of, model.used_channels) for recording in recordings)
    return Dataset(model.input, model.labels, tuple(clips), model.origin.other)
