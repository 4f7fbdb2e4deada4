from pathlib import Path
from typing import Any

import click

from motegen import api
from motegen.cli.arguments import PATH, data_argument
from motegen.cli.help import SectionedCommand
from motegen.cli.reading import reading_options
from motegen.cli.reporting import print_report, report_board_option, report_option
from motegen.cli.results import print_training
from motegen.cli.terminal import json_option, print_json
from motegen.cli.training import background_option, beside_option, like_option, training_options


@click.command(cls=SectionedCommand)
@data_argument
@click.option("-o", "--output", required=True, type=PATH, metavar="MODEL", help="The model file to write.")
@report_option
@report_board_option
@click.option(
    "--confidence",
    is_flag=True,
    help="Add har_confidence, calibrated by training once more for each of four folds.",
)
@like_option
@background_option
@beside_option
@training_options
@reading_options
@json_option
def command(data: tuple[Path, ...], as_json: bool, **settings: Any) -> None:
    """Learn a model from labelled recordings.

    --report also cross-validates, which trains once more for each of four folds.
    """
    training = api.train(data, **settings)
    if as_json:
        print_json(training)
    else:
        print_training(training)
        print_report(settings["report"])
