import io
import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TextIO

import click

from motegen import api
from motegen.base.files import atomic_writer
from motegen.base.guard import note_input
from motegen.cli.arguments import PATH, model_argument
from motegen.cli.help import SectionedCommand
from motegen.cli.reading import reading_options
from motegen.cli.terminal import json_option, print_table, printable


@click.command(cls=SectionedCommand)
@model_argument
@click.argument("file", type=PATH)
@click.option(
    "--events",
    is_flag=True,
    help="Print start_s,end_s,label,labelled_by for each event or stretch of one activity, "
    "or each run's count.",
)
@click.option("--count", is_flag=True, help="Print only a counter's total.")
@click.option("--member", metavar="NAME", help="Of a bundle: the member whose results to print.")
@click.option(
    "-o",
    "--output",
    type=PATH,
    metavar="FILE",
    help="Write to this file. It never replaces a recording or a label track.",
)
@reading_options
@json_option
def command(
    model: Path,
    file: Path,
    events: bool,
    count: bool,
    member: str | None,
    output: Path | None,
    reading: "api.ReadOptions",
    as_json: bool,
) -> None:
    """Label a recording as the node would, and print CSV with the columns time_s,label.

    There is a row for each sample at the model's rate, with the model's delay removed. The label is empty
    where no activity matches. If you save the output as a label track, nothing trains or scores on it
    until you have accepted its spans in `motegen label`.

    For a counter the columns are time_s,count, with the total so far.
    """
    from motegen.api._prediction import model_to_run
    from motegen.cli import predictions

    if count and (events or output):
        raise click.UsageError("--count prints one number, and takes neither --events nor --output")
    loaded = api.load_model(model)
    note_input(model, file)
    if count:
        _print_count(loaded, file, member, reading, as_json)
        return
    chosen = model_to_run(loaded, member, events)
    spans = api.predict(chosen, file, events=events, reading=reading)
    if output:
        writer = atomic_writer(output, overwrite=predictions.is_earlier_output(output))
        is_track = (output.is_file() or not output.exists()) and predictions.may_be_taken_for_track(output)
    else:
        writer, is_track = _standard_output(), False
        if not as_json:  # a file keeps a label's exact text, and JSON escapes it
            spans = (replace(span, label=span.label and printable(span.label)) for span in spans)
    with writer as stream:
        predictions.write(stream, spans, chosen, events=events, as_json=as_json, is_track=is_track)


def _print_count(
    model: "api.Model | api.Bundle", file: Path, member: str | None, reading: "api.ReadOptions", as_json: bool
) -> None:
    """A bundle may also split its count by activity."""
    is_split = isinstance(model, api.Bundle) and model.count_by is not None
    by_label = api.count_by_label(model, file, member=member, reading=reading) if is_split else {}
    total = sum(by_label.values()) if is_split else api.count(model, file, member=member, reading=reading)
    if as_json:
        click.echo(json.dumps({"count": total} | ({"by_label": by_label} if is_split else {})))
        return
    click.echo(total)
    if is_split:
        print_table(("activity", "count"), ((name or "(none)", part) for name, part in by_label.items()))


@contextmanager
def _standard_output() -> Iterator[TextIO]:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    yield sys.stdout
