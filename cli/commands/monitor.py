from pathlib import Path
from typing import Any

import click

from motegen import api
from motegen.cli.arguments import PATH
from motegen.cli.ports import baud_option, port_option
from motegen.cli.seen import live_text, named, print_totals
from motegen.cli.status import status_line
from motegen.cli.stopping import stop_on_termination
from motegen.cli.terminal import json_option, print_json, printable


@click.command()
@click.argument("model", type=PATH, required=False)
@port_option
@click.option("--seconds", type=float, help="Stop after this long. Otherwise Ctrl-C stops.")
@click.option("-o", "--output", type=PATH, metavar="FILE.csv", help="Also write what it sees to a new file.")
@baud_option
@json_option
def command(model: Path | None, port: str | None, as_json: bool, **options: Any) -> None:
    """Show a node's live label and the time in each activity, or its events, or its count.

    With MODEL, first check that the node runs it.
    """
    latest: api.Activity | None = None
    with stop_on_termination(), status_line() as show:

        def on_update(activity: "api.Activity") -> None:
            nonlocal latest
            show("")
            if not as_json:
                _print_news(activity, latest)
            latest = activity
            show("   ".join(map(live_text, activity.members)))

        try:
            latest = api.monitor(port, model, on_update=on_update, **options)
        finally:
            show("")
            if latest:  # the totals so far outlast a pulled cable
                (print_json if as_json else _print_totals)(latest)


def _print_news(activity: "api.Activity", before: "api.Activity | None") -> None:
    now_s = activity.spans[-1].end_s if activity.spans else 0
    for place, member in enumerate(activity.members):
        earlier = before and before.members[place]
        spans = activity.spans_of(member)[len(before.spans_of(earlier)) if before and earlier else 0 :]
        events = activity.events[len(before.events) if before else 0 :]
        news = [(span.start_s, named(member, span.label or "(none)")) for span in spans]
        news += [
            (e.start_s, named(member, _event_text(e))) for e in events if e.label in member.events_by_label
        ]
        if member.count and member.count != (earlier and earlier.count):
            news.append((now_s, live_text(member)))
        for time_s, text in news:
            click.echo(printable(f"{time_s:8.1f} s  {text}"))


def _event_text(event: "api.Span") -> str:
    confidence = f", confidence {event.confidence}" if event.confidence else ""
    return f"{event.label}, {event.end_s - event.start_s:.1f} s long{confidence}"


def _print_totals(activity: "api.Activity") -> None:
    if activity.gap_s:
        click.echo(f"\n{activity.gap_s:.1f} s are missing between the spans")
    print_totals(activity.members)
