"""The page of a node's history: each day drawn as stacked bars, with the totals and the events."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import ClassVar

from markupsafe import Markup

from motegen.base.durations import duration_text
from motegen.device.history.dating import DatedEvent, Epoch
from motegen.report.blocks import Block, Cell, Note, Row, Section, Table, colour_of, shortened
from motegen.report.page import Figure, Page
from motegen.report.tags import Tag
from motegen.trainer.tasks import task_giving
from motegen.trainer.tasks.seen import NO_LABEL, Seen

_WIDTH = 10_000  # of the drawings, in their own units
_TICKS_S = (10, 30, 60, 300, 600, 1800, 3600, 7200, 10800, 21600, 86400, 604800)
_MOST_TICKS = 12
_MOST_LISTED_EVENTS = 500


@dataclass(frozen=True)
class Day:
    """A calendar day, or a run that could not be dated."""

    title: str
    activities: Sequence[tuple[str, Sequence[tuple[Tag, Markup]]]]
    """For each activity model, its name and its bars."""
    counts: Sequence[tuple[str, Markup, str]]
    """For each counter, its name, its bars, and what the highest of them stands for."""
    marks: Sequence[tuple[Tag, float, str]]
    """Each event's place and its tooltip."""
    ticks: Sequence[tuple[float, str]]


@dataclass(frozen=True)
class Days(Block):
    kind: ClassVar[str] = "days"

    days: Sequence[Day]
    legend: Sequence[Tag]
    width: int = _WIDTH


def history_page(
    board: str,
    epochs: Sequence[Epoch],
    events: Sequence[DatedEvent],
    members: Sequence[Seen],
    cautions: Sequence[str],
) -> Page:
    names = dict.fromkeys(name for m in members for name in (*m.seconds_by_label, *m.events_by_label) if name)
    tags = {name: Tag(shortened(name), colour_of(place)) for place, name in enumerate(names)}
    tags[""] = Tag(NO_LABEL, "none")
    groups: dict[str, list[Epoch | DatedEvent]] = {}
    entries: list[Epoch | DatedEvent] = [*epochs, *events]
    for entry in entries:
        groups.setdefault(_day_of(entry), []).append(entry)
    days = Days([_day(title, group, tags) for title, group in groups.items()], list(tags.values()))
    lead = "Each bar is one epoch, divided by the time in each activity. Empty parts had no samples."
    sections = [Section("Days", lead, [days if groups else Note("The history is empty.")])]
    for member in members:
        if (totals := task_giving(member.gives).totals(member)).rows:
            colours = {name or NO_LABEL: tag.colour for name, tag in tags.items()}
            rows = [
                Row([Cell(shortened(str(name)), colour=colours.get(str(name), "")), *map(str, cells)])
                for name, *cells in totals.rows
            ]
            title = f"Totals of {member.name}" if member.name else "Totals"
            sections.append(Section(title, totals.line, [Table(totals.header, rows)], narrow=True))
    if events:
        rows = [
            Row([_moment(e), shortened(e.label), str(e.confidence or "")])
            for e in events[-_MOST_LISTED_EVENTS:]
        ]
        lead = f"The last {len(rows)} of {len(events):,}." if len(rows) < len(events) else ""
        sections.append(
            Section("Events", lead, [Table(("when", "event", "confidence"), rows, 2)], narrow=True)
        )
    figures = [
        Figure("Time with samples", duration_text(sum(epoch.seconds - epoch.gap_s for epoch in epochs)))
    ]
    figures += [Figure(member.name or "Count", f"{member.count:,}") for member in members if member.count]
    figures += [Figure("Events", f"{len(events):,}")] if events else []
    return Page(
        f"History of {board}", "Labelled by the model on the node", sections, figures, cautions=cautions
    )


def _day_of(entry: Epoch | DatedEvent) -> str:
    if entry.start is None:
        return f"Run {entry.run}, date not known; times since the node started"
    return datetime.fromisoformat(entry.start).strftime("%A %Y-%m-%d")


def _second_of(entry: Epoch | DatedEvent) -> float:
    """Since midnight, or since the start of a run that has no date."""
    if entry.start is None:
        return entry.start_s
    moment = datetime.fromisoformat(entry.start)
    return 3600 * moment.hour + 60 * moment.minute + moment.second


def _moment(event: DatedEvent) -> str:
    if event.start is None:
        return f"run {event.run}, after {duration_text(event.start_s)}"
    return event.start[:19].replace("T", " ")


def _day(title: str, entries: Sequence[Epoch | DatedEvent], tags: dict[str, Tag]) -> Day:
    first_s = min(map(_second_of, entries))
    span_s = max(1.0, max(_second_of(entry) + entry.seconds for entry in entries) - first_s)
    epochs = [entry for entry in entries if isinstance(entry, Epoch) and entry.seconds]

    def place(second: float) -> float:
        return round(_WIDTH * (second - first_s) / span_s, 1)

    def bar(epoch: Epoch, bottom: float, height: float) -> str:
        width = round(_WIDTH * epoch.seconds / span_s, 1)
        return f"M{place(_second_of(epoch))} {100 * bottom:.1f}h{width}v{100 * height:.1f}h-{width}z"

    paths: dict[str, dict[str, str]] = defaultdict(lambda: dict.fromkeys(tags, ""))
    rates: dict[str, list[tuple[Epoch, float]]] = defaultdict(list)
    for epoch in epochs:
        for member, totals in (epoch.member_totals_s or {"": epoch.totals_s}).items():
            bottom = 0.0
            for name in (name for name in tags if name in totals):
                paths[member][name] += bar(epoch, bottom, height := totals[name] / epoch.seconds)
                bottom += height
        for member, counts in epoch.counts_by_member().items():
            rates[member].append((epoch, 60 * sum(counts.values()) / epoch.seconds))

    def count_lane(member: str) -> tuple[str, Markup, str]:
        top = max(rate for _, rate in rates[member])
        bars = "".join(bar(epoch, 0, rate / top) for epoch, rate in rates[member])
        return member or "count", Markup(bars), f"{top:.3g} a minute"

    step_s = next((step for step in _TICKS_S if span_s / step <= _MOST_TICKS), _TICKS_S[-1])
    seconds = range(-(-int(first_s) // step_s) * step_s, int(first_s + span_s) + 1, step_s)
    ticks = [(100 * place(second) / _WIDTH, _clock(second, with_seconds=step_s < 60)) for second in seconds]
    return Day(
        title,
        [
            (member or "activity", [(tags[name], Markup(path)) for name, path in by_name.items() if path])
            for member, by_name in paths.items()
        ],
        [count_lane(member) for member in rates],
        [(tags[e.label], place(_second_of(e)), _moment(e)) for e in entries if isinstance(e, DatedEvent)],
        [(round(share, 2), text) for share, text in ticks if 2 < share < 98],
    )


def _clock(second: int, *, with_seconds: bool) -> str:
    return f"{second // 3600:02}:{second // 60 % 60:02}" + (f":{second % 60:02}" if with_seconds else "")
