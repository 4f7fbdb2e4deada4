from pathlib import Path

import click

from motegen import api
from motegen.cli.arguments import PATH, data_argument
from motegen.cli.reading import reading_options
from motegen.cli.results import print_training
from motegen.cli.terminal import json_option, print_json
from motegen.cli.training import training_options


@click.command()
@data_argument
@click.option("-o", "--output", required=True, type=PATH, metavar="MODEL", help="The model file to write.")
@training_options
@reading_options
@json_option
def command(
    data: tuple[Path, ...],
    output: Path,
    options: "api.TrainOptions",
    reading: "api.ReadOptions",
    as_json: bool,
) -> None:
    """Learn a model from labelled recordings."""
    training = api.train(data, options, output=output, reading=reading)
    (print_json if as_json else print_training)(training)
