"""A model's labels for a recording of any length, in bounded memory."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, pairwise

import numpy as np

from motegen.api._arguments import OneRecording, paths_of
from motegen.api._deployables import DeployableLike, deployable_of, one_model
from motegen.model.bundle.bundle import Deployable
from motegen.model.bundle.member_input import Rests
from motegen.model.counting import counted_runs
from motegen.model.input import Samples
from motegen.model.model import UNKNOWN_NAME, Model
from motegen.model.reference import Labels, classify_stream, report_events
from motegen.model.stages.stage import Kept
from motegen.recordings.options import ReadOptions
from motegen.recordings.reading import stream_recording
from motegen.recordings.recording import Recording
from motegen.trainer.data.mounting import warn_if_turned
from motegen.trainer.tasks import task_of_model

_MOUNTING_SAMPLES = 200_000  # the mounting is judged on this many samples at the start


@dataclass(frozen=True)
class Span:
    """Consecutive samples, at the model's rate, that have one label. The model's delay is removed."""

    start_s: float
    end_s: float
    """One sample period after the last sample."""
    label: str | None
    """None where no activity matches."""
    samples: int
    confidence: int | None = None
    """For a model of `--method events`, the event's confidence as `har_event` reports it."""
    count: int | None = None
    """For a model of `--method count`, which gives no labels: what was counted in the span."""
    labelled_by: str = "model"
    """Keep this column in a label track, so that nothing trains or scores on the span as if it were true."""


def predict(
    model: DeployableLike,
    file: OneRecording,
    *,
    events: bool = False,
    member: str | None = None,
    reading: ReadOptions | None = None,
) -> Iterator[Span]:
    """The spans that cover a recording, in order. None crosses a gap. The file is read while you iterate.

    Args:
        model: A `Model` or a `Bundle`, or the path of its file.
        file: The recording: a path, a DataFrame, or the result of `recording`.
        events: Give only the spans that have a label; from a model of events, the events that the node
            reports; from a counter, its runs. Otherwise a counter's spans each start where the count rises.
        member: Of a bundle. By default its first activity model, or with `events` its first model of events.
        reading: What the files do not say themselves, such as their rate or unit.
    """
    chosen, source = model_to_run(deployable_of(model), member, events), paths_of([file])[0]
    yield from spans_in(chosen, stream_recording(source, reading), str(source), events)


def model_to_run(loaded: Deployable, member: str | None, events: bool) -> Model:
    roles = ("events", "labels", "counts") if events else ("labels", "events", "counts")
    return one_model(loaded, member, roles)


def spans_in(
    model: Model, stretches: Iterable[Iterable[Recording]], source: str, events: bool
) -> Iterator[Span]:
    """As `predict`, for the chunks of each gap-free stretch of one recording."""
    task = task_of_model(model)
    across_gaps: Kept = {}  # what the model has learned of the wearer, such as which way is up
    opening: list[Samples] = []
    kept = 0

    def counts(chunks: Iterable[Recording]) -> Iterator[Samples]:
        nonlocal kept
        for chunk in chunks:
            samples = model.input.samples(chunk, model.used_channels)
            if kept < _MOUNTING_SAMPLES:
                opening.append(samples[: _MOUNTING_SAMPLES - kept])
                kept += len(opening[-1])
            yield samples

    for stretch in stretches:
        rests = Rests(model.delay / model.input.rate_hz)
        chunks = rests.watch(model.input.stream_at_rate(task.matched(chunk, model) for chunk in stretch))
        if (first := next(chunks, None)) is not None:
            samples = counts(chain([first], chunks))
            if model.role == "counts":
                spans = (_runs if events else _rises)(model, samples, first.start_s, first.rate_hz)
            elif events and model.role == "events":
                spans = _events(model, samples, first.start_s, first.rate_hz)
            else:
                labels = classify_stream(model, samples, across_gaps)
                spans = _spans(model, labels, first.start_s, first.rate_hz)
            wanted = (span for span in spans if span.label is not None or span.count or not events)
            yield from (_with_rests(span, rests, first.rate_hz) for span in wanted)
    warn_if_turned(model, source, opening)


def _with_rests(span: Span, rests: Rests, rate_hz: float) -> Span:
    """While a bundle's gate is shut, the last label stands."""
    before, until = rests.lost_before(span.start_s), rests.lost_before(span.end_s)
    samples = span.samples + round((until - before) * rate_hz)
    return replace(span, start_s=span.start_s + before, end_s=span.end_s + until, samples=samples)


def _events(model: Model, chunks: Iterable[Samples], start_s: float, rate_hz: float) -> Iterator[Span]:
    for events in report_events(model, chunks):
        for start, stop, label, *confidence in events.tolist():
            yield Span(
                start_s + start / rate_hz,
                start_s + stop / rate_hz,
                model.labels[label - 1],
                stop - start,
                *confidence,
            )


def _runs(model: Model, chunks: Iterable[Samples], start_s: float, rate_hz: float) -> Iterator[Span]:
    for start, stop, total in counted_runs(model, chunks):
        yield Span(start_s + start / rate_hz, start_s + stop / rate_hz, None, stop - start, count=total)


def _rises(model: Model, chunks: Iterable[Samples], start_s: float, rate_hz: float) -> Iterator[Span]:
    start = seen = rise = 0

    def span(stop: int) -> Span:
        return Span(start_s + start / rate_hz, start_s + stop / rate_hz, None, stop - start, count=rise)

    for new_counts in classify_stream(model, chunks):
        for place in np.flatnonzero(new_counts).tolist():
            if seen + place > start:
                yield span(seen + place)
            start, rise = seen + place, int(new_counts[place])
        seen += len(new_counts)
    if seen > start:
        yield span(seen)


def _spans(model: Model, chunks: Iterable[Labels], start_s: float, rate_hz: float) -> Iterator[Span]:
    names = dict(enumerate([None, *model.labels]))
    start = stop = label = 0

    def span() -> Span:
        name = names.get(label, UNKNOWN_NAME)
        return Span(start_s + start / rate_hz, start_s + stop / rate_hz, name, stop - start)

    for labels in chunks:
        edges = [0, *(np.flatnonzero(np.diff(labels)) + 1).tolist(), len(labels)] if len(labels) else []
        for begin, end in pairwise(edges):
            if labels[begin] != label and stop > start:
                yield span()
                start = stop
            label, stop = int(labels[begin]), stop + end - begin
    if stop > start:
        yield span()
