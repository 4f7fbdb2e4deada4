"""Scoring a member of a bundle that has a gate.

While the gate is shut, the member's last label stands and it finds nothing. That time must count, so the
clips hold the samples of the bundle's sensor, and not those of the member.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from motegen.model.bundle.bundle import Bundle, Member
from motegen.model.bundle.reference import MemberRun, run_member
from motegen.model.input import Samples
from motegen.model.model import FIRST_STATUS, Model
from motegen.model.reference import Labels
from motegen.model.rows import Rows
from motegen.model.stages.events.peaks import Peaks
from motegen.model.stages.stage import Kept
from motegen.recordings.recording import Recording
from motegen.trainer.data.dataset import Dataset
from motegen.trainer.data.takes import CountedClip
from motegen.trainer.data.wearing import OTHER_WRIST, UPSIDE_DOWN, restrapped, with_signs
from motegen.trainer.evaluation.events import LOWEST_THRESHOLD, Reported
from motegen.trainer.evaluation.scores import Outcome, Scores, WornScores
from motegen.trainer.tasks import task_of_model


@dataclass(frozen=True, kw_only=True)
class _AtTheSensor(Model):
    """A member's labels with the bundle's input. It serves only to make a test set, and cannot run."""

    bundle: Bundle

    def __post_init__(self) -> None:
        pass

    @property
    def used_channels(self) -> frozenset[int]:
        return self.bundle.used_channels


def score_with_gate(
    bundle: Bundle, member: Member, recordings: Sequence[Recording], protocol: str, *, worn: bool = False
) -> Scores:
    """With `worn`, also in the other ways of wearing the node. Samples are counted at the sensor's rate."""
    model, task = member.model, task_of_model(member.model)
    stand_in = _AtTheSensor(bundle.input, model.labels, model.stages, model.origin, bundle=bundle)
    dataset = task.test_set(stand_in, recordings)

    def merit_when(change: Callable[[Dataset], Dataset]) -> float:
        changed = change(task.decisive(dataset))
        return task.merit(task.score(_outcomes(bundle, member, changed), model.labels, protocol))

    scores = task.score(_outcomes(bundle, member, dataset), model.labels, protocol)
    if not (worn and task.decisive(dataset).clips):
        return scores
    mirrored = (merit_when(partial(with_signs, signs=signs)) for signs in (OTHER_WRIST, UPSIDE_DOWN))
    return replace(scores, worn=WornScores(task.merit(scores), merit_when(restrapped), *mirrored))


def _outcomes(bundle: Bundle, member: Member, dataset: Dataset) -> list[Outcome]:
    kept: dict[Hashable, Kept] = defaultdict(dict)
    outcomes = []
    for clip in dataset.clips:
        streams = clip.streams() if isinstance(clip, CountedClip) else [clip.samples]
        runs = [run_member(bundle, member, stream, kept[clip.wearing]) for stream in streams]
        predicted = np.concatenate([_by_sample(bundle, member, run) for run in runs])
        outcomes.append(Outcome(clip, predicted, _reported(bundle, member, runs[0], clip.samples)))
    return outcomes


def _by_sample(bundle: Bundle, member: Member, run: MemberRun) -> Labels:
    """The member's label or new counts for each sample, without its delay."""
    samples = len(run.values) - bundle.delay
    calls = np.arange(samples) + member.delay
    # Each flush takes the member on by one of its own samples.
    values = run.values[
        np.minimum(calls, samples + ((calls - samples).clip(0) / member.feed.period).astype(int))
    ]
    if member.role == "counts":
        values[-1:] = run.values[-1:]
        return np.asarray(np.diff(values, prepend=0), np.uint8)
    is_label = (values > 0) & (values < FIRST_STATUS)
    return np.asarray(values - is_label * bundle.label_offsets[member.name], np.uint8)


def _reported(bundle: Bundle, member: Member, run: MemberRun, samples: Samples) -> Reported | None:
    def events_of(run: MemberRun) -> Rows:
        _, labels, starts, stops, confidences = run.events.T
        return np.column_stack([starts, stops, labels - bundle.label_offsets[member.name], confidences])

    if member.role != "events":
        return None
    late = int(np.median(run.events[:, 0] + 1 - run.events[:, 3])) if len(run.events) else 0
    stages = tuple(
        replace(stage, threshold=min(stage.threshold, LOWEST_THRESHOLD))
        if isinstance(stage, Peaks)
        else stage
        for stage in member.model.stages
    )
    lenient = replace(member, model=replace(member.model, stages=stages))
    return Reported(
        events_of(run), bundle.input.rate_hz, late, events_of(run_member(bundle, lenient, samples))
    )
