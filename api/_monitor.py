"""Watching a node classify."""

import csv
import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TextIO

from motegen.api._arguments import PathLike, check_seconds
from motegen.api._deployables import DeployableLike, deployable_of
from motegen.api._prediction import Span
from motegen.device.link.messages import Greeting
from motegen.device.link.outputs import label_name, names_on_node, outputs_on_node
from motegen.device.link.parity import require_model
from motegen.device.link.ports import named_port
from motegen.device.link.session import connect
from motegen.device.live.activity import Tally, Track, require_classifier
from motegen.device.live.capture import new_file
from motegen.device.live.reports import require_sensor
from motegen.model.bundle.outputs import Output, counters, labellers, outputs_of
from motegen.recordings.tidy import safe_cell
from motegen.trainer.tasks.seen import Seen

_CSV_COLUMNS = ("start_s", "end_s", "kind", "member", "label", "confidence", "count", "labelled_by")


@dataclass(frozen=True)
class Activity:
    """Times are by the node's clock, without the model's delay. A gap is a hole between two spans.

    Of a bundle, the labels are those of its first member, and the count is its first counter's.
    `members` has them all.
    """

    board: str
    model_hash: str
    seconds: float
    """The time in all spans."""
    seconds_by_label: dict[str, float]
    """Under "" is the time without a label."""
    spans: tuple[Span, ...]
    """The last one holds the live label."""
    missed_samples: int
    events: tuple[Span, ...] = ()
    """From a model of gestures, falls or movements."""
    gap_s: float = 0.0
    """The time between the spans, in which the node had no samples or its reports were lost."""
    count: int | None = None
    """From a model that counts: the steps or repetitions since `monitor` began."""
    run_count: int | None = None
    """The count of the walk or set that is under way."""
    cadence_per_min: int | None = None
    members: tuple[Seen, ...] = ()
    """The totals of each member of a bundle, or of the lone model."""
    further_spans: dict[str, tuple[Span, ...]] = field(default_factory=dict)
    """Those of a bundle's further activity models, by member."""

    def spans_of(self, member: Seen) -> tuple[Span, ...]:
        """Only an activity model has any."""
        return self.further_spans.get(member.name, self.spans) if member.gives == "labels" else ()


def monitor(
    port: str | None = None,
    model: DeployableLike | None = None,
    *,
    seconds: float | None = None,
    output: PathLike | None = None,
    baud: int | None = None,
    on_update: Callable[[Activity], object] | None = None,
) -> Activity:
    """Follow a node's labels, events and counts.

    Args:
        port: The node's port.
        model: If given, the node must run this model.
        seconds: How long to follow it. By default, until Ctrl-C.
        output: A new CSV file, or a folder for one, that gets each span, event and count as it comes.
        baud: The node's baud rate, if it is not the usual one.
        on_update: Gets the state so far at each change of label, and once a second.
    """
    check_seconds(seconds)
    model = None if model is None else deployable_of(model)
    with ExitStack() as stack:
        stream = None if output is None else stack.enter_context(new_file(Path(output), "monitor"))[1]
        link = stack.enter_context(connect(named_port(port), baud))
        if model:
            model = require_model(link, model)
        require_classifier(link)
        require_sensor(link)
        names = names_on_node(link) | dict(enumerate(model.labels if model else (), 1))
        limit = math.inf if seconds is None else max(1, round(seconds * link.greeting.rate_hz))
        outputs = outputs_of(model) if model else outputs_on_node(link)
        tally, writer = (
            Tally(link, outputs or _guessed_outputs(link.greeting), limit),
            stream and _Writer(stream),
        )
        try:
            with suppress(KeyboardInterrupt):
                while tally.periods < limit:
                    if tally.update() and (writer or on_update):
                        activity = _activity(tally, link.greeting, outputs, names)
                        if writer:
                            writer.write(activity)
                        if on_update:
                            on_update(activity)
        finally:
            activity = _activity(tally, link.greeting, outputs, names)
            if writer:
                writer.write(activity, is_last=True)
        return activity


def _guessed_outputs(greeting: Greeting, has_events: bool = False) -> list[Output]:
    """For a node that does not describe its model."""
    return [Output("", "events" if has_events else "labels", greeting.delay_samples)]


def _activity(
    tally: Tally, greeting: Greeting, outputs: Sequence[Output], names: Mapping[int, str]
) -> Activity:
    def span(label: int, start: int, periods: int, confidence: int = 0) -> Span:
        times = start / greeting.rate_hz, (start + periods) / greeting.rate_hz
        return Span(*times, label_name(label, names) or None, periods, confidence or None)

    def seconds_by_label(output: Output, track: Track) -> dict[str, float]:
        periods = Counter({label: 0 for label in names if label in output.labels})
        for stretch in track.stretches:
            periods[stretch.label] += stretch.periods
        return {label_name(label, names): round(n / greeting.rate_hz, 6) for label, n in periods.items()}

    outputs, first = outputs or _guessed_outputs(greeting, bool(tally.events)), tally.tracks[0]
    members = {output.name: Seen(output.name, output.role) for output in outputs}
    spans = {}
    for output, track in zip(labellers(outputs), tally.tracks, strict=True):
        spans[output.name] = tuple(span(each.label, each.start, each.periods) for each in track.stretches)
        if output.role == "labels":
            now = spans[output.name][-1].label if track.stretches else None
            members[output.name] = Seen(output.name, "labels", now, seconds_by_label(output, track))
    for output in (output for output in outputs if output.role == "events"):
        found = Counter(label_name(e.label, names) for e in tally.events if e.label in output.labels)
        members[output.name] = replace(members[output.name], events_by_label=dict(found))
    run_count, cadence = (tally.latest and tally.latest.pace) or (None, None)
    is_split = any(output.splits_counts for output in outputs)
    for output, counts in zip(counters(outputs), tally.counts, strict=True):
        split = {label_name(label, names): count for label, count in counts.items() if count and is_split}
        members[output.name] = replace(
            members[output.name],
            count=counts.total(),
            count_by_label=split,
            run_count=run_count,
            cadence_per_min=cadence,
        )
    return Activity(
        board=greeting.board,
        model_hash=f"{greeting.model_hash:08x}",
        seconds=first.periods / greeting.rate_hz,
        seconds_by_label=seconds_by_label(outputs[0], first),
        spans=spans.pop(outputs[0].name),
        missed_samples=tally.missed,
        events=tuple(span(e.label, e.start, e.end - e.start, e.confidence) for e in tally.events),
        gap_s=round((first.end - first.periods) / greeting.rate_hz, 6),
        count=tally.counts[0].total() if tally.counts else None,
        run_count=run_count,
        cadence_per_min=cadence,
        members=tuple(members.values()),
        further_spans=spans,
    )


class _Writer:
    """Appends what is new in each Activity to a CSV file. A span is written when it has ended."""

    def __init__(self, stream: TextIO) -> None:
        self._stream, self._rows = stream, csv.DictWriter(stream, _CSV_COLUMNS, lineterminator="\n")
        self._spans: Counter[str] = Counter()  # what is written so far, by member
        self._counts: Counter[tuple[str, str]] = Counter()  # the same, by member and label
        self._events, self._counted_to_s = 0, 0.0
        self._rows.writeheader()

    def write(self, activity: Activity, *, is_last: bool = False) -> None:
        now_s = activity.spans[-1].end_s if activity.spans else 0.0
        for member in activity.members:
            ended = activity.spans_of(member)[: None if is_last else -1]
            for span in ended[self._spans[member.name] :]:
                if span.label:
                    self._row("activity", member, span)
            self._spans[member.name] = len(ended)
            for event in activity.events[self._events :]:
                if event.label in member.events_by_label:
                    self._row("event", member, event)
            for label, count in (member.count_by_label or {"": member.count or 0}).items():
                if added := count - self._counts[member.name, label]:
                    self._row("count", member, Span(self._counted_to_s, now_s, label, 0, count=added))
                self._counts[member.name, label] = count
        self._events, self._counted_to_s = len(activity.events), now_s
        self._stream.flush()

    def _row(self, kind: str, member: Seen, span: Span) -> None:
        times = {"start_s": round(span.start_s, 3), "end_s": round(span.end_s, 3)}
        what = {"label": safe_cell(span.label or ""), "confidence": span.confidence, "count": span.count}
        self._rows.writerow(times | what | {"kind": kind, "member": member.name, "labelled_by": "model"})
