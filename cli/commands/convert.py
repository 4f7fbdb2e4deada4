import io
import sys
from pathlib import Path

import click

from motegen import api
from motegen.cli.arguments import PATH, data_argument
from motegen.cli.help import SectionedCommand
from motegen.cli.reading import reading_options_with_rate
from motegen.cli.terminal import json_option, print_json, printable


@click.command(cls=SectionedCommand)
@data_argument
@click.option("-o", "--output", type=PATH, metavar="PATH", help="A file, or a folder for several recordings.")
@reading_options_with_rate
@json_option
def command(data: tuple[Path, ...], output: Path | None, reading: "api.ReadOptions", as_json: bool) -> None:
    """Write recordings as tidy CSV, each at its own rate. Without -o, one goes to standard output."""
    if output is None:
        if as_json:
            raise click.UsageError("--json reports the files that were written, so it needs -o")
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")
        api.convert(data, sys.stdout, reading=reading)
        return
    result = api.convert(data, output, reading=reading)
    if as_json:
        print_json(result)
    else:
        where = result.files[0] if len(result.files) == 1 else f"{len(result.files)} files in {output}"
        click.echo(printable(f"wrote {result.rows:,} rows to {where}"))
