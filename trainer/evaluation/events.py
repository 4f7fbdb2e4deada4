"""Scoring events as the BSN Contest did: the right class, with start and end each within a second."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from motegen.model.model import Model
from motegen.model.reference import report_events
from motegen.model.stages.stage import Rows
from motegen.trainer.dataset import HIDDEN, OTHER, Clip, Truth

TOLERANCE_S = 1.0


@dataclass(frozen=True)
class EventClassScore:
    label: str
    true_events: int
    found_events: int
    false_events: int


@dataclass(frozen=True)
class EventScores:
    true_events: int
    found_events: int
    false_events: int
    """Reported events that match none. A wrong class or bound makes one false event and one missed."""
    found_rate: float
    false_events_per_hour: float
    hours: float
    """All the time that was tested, labelled or not."""
    tolerance_s: float
    classes: tuple[EventClassScore, ...]


@dataclass(frozen=True, eq=False)
class Reported:
    """The events that a model reports for one clip."""

    events: Rows
    """Start, stop and label."""
    rate_hz: float


def reported_by(model: Model, clip: Clip) -> Reported | None:
    """None if the model reports no events at all."""
    if model.event_index is None:
        return None
    return Reported(
        np.concatenate([np.zeros((0, 3), np.int64), *report_events(model, [clip.samples])]),
        model.input.rate_hz,
    )


def true_events(truth: Truth) -> Rows:
    """A row of start, stop and label for each run of one activity."""
    edges = np.flatnonzero(np.diff(truth, prepend=HIDDEN - 1, append=HIDDEN - 1))
    runs = np.column_stack([edges[:-1], edges[1:], truth[edges[:-1]]])
    return runs[runs[:, 2] > OTHER]


def match_events(true: Rows, reported: Rows, tolerance: float) -> NDArray[np.bool_]:
    """Which reported events are right. Each true event serves once. Both are in the order of time."""
    right, taken = np.zeros(len(reported), bool), set()
    firsts = np.searchsorted(true[:, 0], reported[:, 0] - tolerance)
    lasts = np.searchsorted(true[:, 0], reported[:, 0] + tolerance, "right")
    known = true.tolist()
    for place, (_, stop, label) in enumerate(reported.tolist()):
        for other in range(firsts[place], lasts[place]):
            if other not in taken and known[other][2] == label and abs(known[other][1] - stop) <= tolerance:
                taken.add(other)
                right[place] = True
                break
    return right


def score_events(reports: Iterable[tuple[Truth, Reported]], labels: Sequence[str]) -> EventScores:
    """Pool the events reported for each clip. Where truth is hidden, another fold scores them."""
    counts, hours = np.zeros((3, len(labels) + 1), np.intp), 0.0
    for truth, report in reports:
        true, reported, tested = true_events(truth), report.events, truth != HIDDEN
        right = match_events(true, reported, TOLERANCE_S * report.rate_hz)
        false = ~right & tested[(reported[:, 0] + reported[:, 1] - 1) // 2]
        for total, events in zip(counts, (true, reported[right], reported[false]), strict=True):
            total += np.bincount(events[:, 2], minlength=len(total))
        hours += int(tested.sum()) / report.rate_hz / 3600
    true_count, found, false_count = counts.sum(axis=1).tolist()
    return EventScores(
        true_events=true_count,
        found_events=found,
        false_events=false_count,
        found_rate=found / max(true_count, 1),
        false_events_per_hour=false_count / hours if hours else 0.0,
        hours=hours,
        tolerance_s=TOLERANCE_S,
        classes=tuple(
            EventClassScore(name, *own)
            for name, own in zip(labels, counts.T[1:].tolist(), strict=True)
            if any(own)
        ),
    )
