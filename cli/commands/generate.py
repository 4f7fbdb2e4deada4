from pathlib import Path

import click

from motegen import api
from motegen.cli.arguments import PATH, model_argument
from motegen.cli.terminal import json_option, print_json, printable


@click.command()
@model_argument
@click.option("-o", "--output", required=True, type=PATH, metavar="DIR", help="The folder for the C files.")
@click.option(
    "--name", default="har", show_default=True, help="Starts the names of files, functions and macros."
)
@click.option("--check", is_flag=True, help="Write nothing, and exit 1 if DIR is stale.")
@json_option
def command(model: Path, output: Path, name: str, check: bool, as_json: bool) -> None:
    """Write a model as integer-only C."""
    result = api.generate(model, output, name=name, check=check)
    if as_json:
        print_json(result)
    else:
        for file in result.files:
            click.echo(printable(f"{file} is current" if check else f"wrote {file}"))
