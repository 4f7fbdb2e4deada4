import io
import sys
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import click

from motegen import api
from motegen.base.files import atomic_writer, check_writable
from motegen.cli.arguments import PATH, model_argument
from motegen.cli.help import SectionedCommand
from motegen.cli.reading import reading_options
from motegen.cli.terminal import json_option, printable


@click.command(cls=SectionedCommand)
@model_argument
@click.argument("file", type=PATH)
@click.option(
    "--events", is_flag=True, help="A row for each movement, or stretch of one activity: start_s,end_s,label."
)
@click.option("-o", "--output", type=PATH, metavar="FILE", help="Write here instead of standard output.")
@reading_options
@json_option
def command(
    model: Path, file: Path, events: bool, output: Path | None, reading: "api.ReadOptions", as_json: bool
) -> None:
    """Label a recording as the node would: CSV of time_s,label.

    There is a row for each sample at the model's rate, with the delay removed, and an empty label for none.
    """
    from motegen.cli import predictions

    loaded = api.load_model(model)
    if output:
        check_writable(output, inputs=(model, file))
    elif isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    spans = api.predict(loaded, file, events=events, reading=reading)
    if not (output or as_json):  # a file keeps a label's exact text, and JSON escapes it
        spans = (replace(span, label=span.label and printable(span.label)) for span in spans)
    with atomic_writer(output) if output else nullcontext(sys.stdout) as stream:
        predictions.write(stream, spans, loaded.input.rate_hz, events=events, as_json=as_json)
