from pathlib import Path

import click

from motegen import api
from motegen.cli.arguments import data_argument
from motegen.cli.reading import reading_options
from motegen.cli.results import print_scores
from motegen.cli.terminal import json_option, print_json
from motegen.cli.training import training_options


@click.command()
@data_argument
@click.option("--protocol", default="auto", show_default=True, help="auto, subject, recording or blocks.")
@click.option("--folds", default=4, show_default=True, help="Sorted subjects are dealt to folds in turn.")
@training_options
@reading_options
@json_option
def command(
    data: tuple[Path, ...],
    protocol: str,
    folds: int,
    options: "api.TrainOptions",
    reading: "api.ReadOptions",
    as_json: bool,
) -> None:
    """Estimate the accuracy on wearers that training has not seen."""
    scores = api.crossval(data, options, protocol=protocol, folds=folds, reading=reading)
    (print_json if as_json else print_scores)(scores)
