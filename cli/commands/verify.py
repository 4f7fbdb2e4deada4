from pathlib import Path

import click

from motegen import api
from motegen.cli.arguments import data_argument, model_argument
from motegen.cli.reading import reading_options
from motegen.cli.results import print_verification
from motegen.cli.terminal import json_option, print_json


@click.command()
@model_argument
@data_argument
@reading_options
@json_option
def command(model: Path, data: tuple[Path, ...], reading: "api.ReadOptions", as_json: bool) -> None:
    """Check that the C computes the reference's bits, in every stage."""
    result = api.verify(model, data, reading=reading)
    if as_json:
        print_json(result)
    if not as_json or not result.ok:
        print_verification(result)
