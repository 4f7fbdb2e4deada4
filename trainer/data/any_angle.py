"""The recordings as a model of activities sees them when its node may be worn at any angle."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from motegen.model.input import Samples
from motegen.model.reference import run_stages
from motegen.model.stages.invariants import Invariants
from motegen.model.stages.stage import Kept
from motegen.trainer.data.dataset import OTHER, Clip, Dataset


def suited_to(stage: Invariants, clips: Sequence[Clip]) -> Invariants:
    """The stage without its upright, unless the clips show every activity after its wearer has walked.

    A model that never saw an activity's tilt would misname that activity as soon as its own wearer walked.
    """
    recorded = [clip for clip in clips if not clip.made_up]
    unseen = {truth for clip in recorded for truth in np.unique(clip.truth[clip.truth > OTHER])}
    kept: dict[Hashable, Kept] = {}
    for clip in recorded:
        signals = signals_of(stage, clip, kept.setdefault(clip.wearing, {})).samples
        unseen -= set(np.unique(clip.truth[stage.knows_upright(signals)]))
        if not unseen:
            return stage
    return stage.without_upright()


def behind(front: Invariants | None, dataset: Dataset) -> Dataset:
    """The stage's three signals in the place of each node's axes, with the upright that a node would have."""
    if front is None:
        return dataset
    memories: dict[Hashable, Kept] = {}
    kept: Kept = {}
    clips = []
    for clip in dataset.clips:
        kept = dict(kept) if clip.made_up else memories.setdefault(clip.wearing, {})
        clips.append(signals_of(front, clip, kept))
    return replace(dataset, input=front.as_input(dataset.input), clips=tuple(clips), front=front)


def signals_of(stage: Invariants, clip: Clip, kept: Kept) -> Clip:
    """The stage's output for a wearer's next clip. Folds share it, and its memo, through the clip's memo."""

    def run(samples: Samples) -> tuple[Samples, Kept, dict[Hashable, Any]]:
        return run_stages([stage], samples, kept).astype(np.int16), dict(kept), {}

    signals, after, memo = clip.remembered((stage, *kept.get(stage, ())), run)
    kept.update(after)
    return replace(clip, samples=signals, memo=memo)
