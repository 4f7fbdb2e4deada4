from pathlib import Path
from typing import Any

import click

from motegen import api
from motegen.cli.arguments import data_argument
from motegen.cli.help import SectionedCommand
from motegen.cli.reading import reading_options
from motegen.cli.results import print_scores
from motegen.cli.terminal import json_option, print_json
from motegen.cli.training import background_option, like_option, training_options


@click.command(cls=SectionedCommand)
@data_argument
@click.option(
    "--protocol",
    default="auto",
    show_default=True,
    metavar="NAME",
    help="How to split the data: by subject, by recording or in blocks; auto takes the first that the "
    "data allows. loso leaves one subject out at a time. user trains a model for each subject, in blocks. "
    "user-random and holdout split at random, which flatters a model.",
)
@click.option(
    "--folds",
    type=int,
    metavar="N",
    help="The number of folds.  [default: 4]",
)
@click.option(
    "--test-share",
    type=float,
    metavar="SHARE",
    help="The share of the data to test on. user-random and holdout draw it at random, by default a third. "
    "blocks and user take it from the end, in place of --folds.",
)
@click.option("--repeats", type=int, metavar="N", help="How many random splits to score.  [default: 10]")
@click.option(
    "--leave-each-out",
    is_flag=True,
    help="Also train without each activity in turn, and show how much of it then gets no label.",
)
@like_option
@background_option
@training_options
@reading_options
@json_option
def command(data: tuple[Path, ...], as_json: bool, **settings: Any) -> None:
    """Estimate the accuracy on subjects that training has not seen."""
    (print_json if as_json else print_scores)(api.crossval(data, **settings))
