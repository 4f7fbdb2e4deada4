"""Suggestions for the unlabelled time, and doubts about the labelled time."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal
from weakref import WeakKeyDictionary

import numpy as np

from motegen.api._audit import audit_of
from motegen.api._labelling.sheet import Sheet
from motegen.api._labelling.spans import overlapping, tidied, uncovered
from motegen.api._prediction import Span, spans_in
from motegen.base.errors import InputError
from motegen.base.feedback import held_warnings
from motegen.model.model import Model
from motegen.recordings.labels.edits import LabelSpan, sample_ranges
from motegen.recordings.recording import Recording
from motegen.trainer.suggestions.frames import Frames, frames_of
from motegen.trainer.suggestions.guessing import NO_LABEL, OPEN, guess_labels

_FRAME_S, _LONGEST_FRAME_S = 0.25, 2.0
_MOST_FRAMES = 100_000  # more data gets longer frames, so that suggesting still takes seconds
_EVENT_WORTH_S = 20.0  # an event is as useful as this much of an activity
_SHORTEST_S = 0.5  # of what remains of a suggestion beside a label


@dataclass(frozen=True)
class Suggestion:
    """A span that a model proposes. It is no label until a person accepts it."""

    recording: int
    start_s: float
    end_s: float
    label: str
    kind: Literal["activity", "event", "doubt"]
    confidence: float | None = None
    """From 0 to 1, if the model gives one."""
    doubted: str | None = None
    """For a doubt of the audit, the label that the span has now."""
    count: int | None = None
    """For a run that a counter has found, its steps or repetitions."""

    @property
    def span(self) -> LabelSpan:
        return LabelSpan(self.start_s, self.end_s, self.label, self.count)

    @property
    def usefulness(self) -> float:
        """The span's seconds, weighted by the confidence in it. All events count as equally long."""
        seconds = _EVENT_WORTH_S if self.kind == "event" else self.end_s - self.start_s
        harm = 2 if self.kind == "doubt" else 1  # a wrong label is worse than none
        return seconds * harm * (0.5 if self.confidence is None else self.confidence)


class QuickModel:
    """Keeps each recording's features, so that training again after an answer is quick."""

    def __init__(self, seconds: float) -> None:
        """`seconds` is the length of all recordings together."""
        self._frame_s = min(_LONGEST_FRAME_S, max(_FRAME_S, seconds / _MOST_FRAMES))
        self._known_frames: WeakKeyDictionary[Sheet, list[Frames]] = WeakKeyDictionary()

    def _frames(self, sheet: Sheet) -> list[Frames]:
        if sheet not in self._known_frames:
            self._known_frames[sheet] = [frames_of(stretch, self._frame_s) for stretch in sheet.stretches]
        return self._known_frames[sheet]

    def bout_at(self, sheet: Sheet, time_s: float) -> LabelSpan:
        for frames in self._frames(sheet):
            changes_s = frames.edges_s[frames.changes]
            if changes_s[0] <= time_s <= changes_s[-1]:
                after = min(int(np.searchsorted(changes_s, time_s, "right")), len(changes_s) - 1)
                return LabelSpan(float(changes_s[after - 1]), float(changes_s[after]), "")
        raise InputError(f"there are no samples at {time_s:g} s")

    def suggest(self, sheets: Sequence[Sheet]) -> list[Suggestion]:
        if not any(span.label for sheet in sheets for span in sheet.spans):
            raise InputError("there is nothing to learn from yet; mark one span of each activity first")
        by_nodes: dict[tuple[str, ...], dict[int, Sheet]] = defaultdict(dict)
        for number, sheet in enumerate(sheets):
            nodes = sorted(
                {signal.node for signal in sheet.stretches[0].signals if signal.quantity == "accel"}
            )
            by_nodes[tuple(nodes) if len(nodes) > 1 else ()][number] = sheet  # a lone node may have any name
        return [suggestion for group in by_nodes.values() for suggestion in self._suggest(group)]

    def _suggest(self, sheets: dict[int, Sheet]) -> Iterator[Suggestion]:
        spans = {number: sheet.spans for number, sheet in sheets.items()}
        labels = ["", *sorted({span.label for judged in spans.values() for span in judged} - {""})]
        owners, stretches, truths = [], [], []
        for number, sheet in sheets.items():
            for frames in self._frames(sheet):
                owners.append(number)
                stretches.append(frames)
                truths.append(_truth(frames, spans[number], labels))
        for guess in guess_labels(stretches, truths):
            yield Suggestion(
                recording=owners[guess.stretch],
                start_s=guess.start_s,
                end_s=guess.end_s,
                label=labels[guess.label],
                kind="event" if guess.is_event else "activity",
                confidence=round(guess.confidence, 3),
            )


def _truth(frames: Frames, spans: Sequence[LabelSpan], labels: Sequence[str]) -> np.ndarray:
    truth, middles_s = np.full(len(frames.features), OPEN, np.int16), frames.middles_s
    for span in spans[overlapping(spans, LabelSpan(frames.edges_s[0], frames.edges_s[-1], ""))]:
        first, stop = np.searchsorted(middles_s, (span.start_s, span.end_s))
        if span.label:  # a span shorter than a frame still teaches the nearest frame
            first = min(first, len(truth) - 1)
            truth[first : max(stop, first + 1)] = labels.index(span.label)
        else:
            truth[first:stop] = NO_LABEL
    return truth


def from_model(model: Model, sheets: Sequence[Sheet]) -> list[Suggestion]:
    """A recording that lacks the model's nodes gets no suggestions. Raises InputError if all do."""
    found, errors = [], []
    for number, sheet in enumerate(sheets):
        try:
            predicted = list(spans_in(model, ([part] for part in sheet.stretches), sheet.name, events=True))
        except InputError as error:
            errors.append(error)
            continue
        if model.role != "events":
            spans = (LabelSpan(*_times_s(span), span.label or "", span.count) for span in predicted)
            found += from_spans(number, tidied(spans))
        else:
            found += [
                Suggestion(number, *_times_s(span), span.label or "", "event", _probability(span.confidence))
                for span in predicted
            ]
    if len(errors) == len(sheets):
        raise errors[0]
    return found


def _times_s(span: Span) -> tuple[float, float]:
    return round(span.start_s, 6), round(span.end_s, 6)


def _probability(confidence: int | None) -> float | None:
    """An event's confidence is 128 at even odds, and each further 16 multiplies the odds by e."""
    return None if confidence is None else round(1 / (1 + math.exp((128 - confidence) / 16)), 3)


def from_spans(recording: int, spans: Sequence[LabelSpan]) -> list[Suggestion]:
    return [Suggestion(recording, s.start_s, s.end_s, s.label, "activity", count=s.count) for s in spans]


def from_audit(sheets: Sequence[Sheet]) -> list[Suggestion]:
    """Raises InputError if the audit cannot run."""
    recordings = [
        _labelled(stretch, sheet, str(number))
        for number, sheet in enumerate(sheets)
        for stretch in sheet.stretches
    ]
    with held_warnings():
        audit = audit_of([recording for recording in recordings if recording.label_names])
    if audit.audit_error:
        raise InputError(f"the labels were not audited: {audit.audit_error}")
    return [
        Suggestion(int(s.file), s.start_s, s.end_s, s.likely, "doubt", s.confidence, s.label)
        for s in audit.suspects
    ]


def _labelled(stretch: Recording, sheet: Sheet, source: str) -> Recording:
    spans = sheet.spans
    spans = [s for s in spans[overlapping(spans, LabelSpan(stretch.start_s, stretch.end_s, ""))] if s.label]
    names, labels = tuple({span.label: None for span in spans}), np.full(len(stretch), -1, np.int16)
    for span in spans:
        times_s = np.array([span.start_s, span.end_s])
        first, stop = sample_ranges(times_s, stretch.start_s, stretch.rate_hz, len(stretch))
        labels[first:stop] = names.index(span.label)
    subject = sheet.edits.subject or stretch.subject
    return replace(stretch, source=source, subject=subject, label_names=names, labels=labels)


def still_open(suggestion: Suggestion, sheet: Sheet) -> list[Suggestion]:
    """What remains of a suggestion, given the labels as they now are."""
    span, spans = suggestion.span, sheet.spans
    if suggestion.doubted is None:
        parts = uncovered(span, spans)
    else:
        parts = [
            LabelSpan(max(span.start_s, held.start_s), min(span.end_s, held.end_s), span.label)
            for held in spans[overlapping(spans, span)]
            if held.label == suggestion.doubted
        ]
    if parts == [span]:
        return [suggestion]
    if suggestion.kind == "event":
        return []
    return [
        replace(suggestion, start_s=part.start_s, end_s=part.end_s, count=None)
        for part in parts
        if part.end_s - part.start_s >= _SHORTEST_S
    ]
