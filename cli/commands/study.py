from pathlib import Path
from typing import Any

import click

from motegen import api
from motegen.cli.arguments import data_argument
from motegen.cli.help import SectionedCommand
from motegen.cli.reading import reading_options
from motegen.cli.reporting import print_report, report_option
from motegen.cli.terminal import json_option, print_json, print_table, printable
from motegen.cli.training import names, training_options
from motegen.trainer.studies.tables import TITLES, laid_out


@click.command(cls=SectionedCommand)
@click.argument("kind", type=click.Choice(["placement", "rotation", "methods", "data"]))
@data_argument
@click.option(
    "--protocol",
    default="auto",
    show_default=True,
    metavar="NAME",
    help="How to split the data, as in crossval.",
)
@click.option("--folds", type=int, metavar="N", help="The number of folds.  [default: 4]")
@click.option("--all-data", is_flag=True, help="Do not cut long recordings to excerpts.")
@click.option(
    "--max-subsets",
    type=int,
    metavar="N",
    help="For placement: the most subsets of nodes to score.  [default: 15, or more for 6 nodes and up]",
)
@click.option(
    "--min-f1",
    type=float,
    metavar="F1",
    help="For rotation: the lowest acceptable F1.  [default: 0.05 below the unturned score]",
)
@click.option(
    "--methods",
    multiple=True,
    callback=names,
    metavar="A,B",
    help="For methods: the methods to compare, or `all`. "
    "`paper` stands for 1-NN, 3-NN, centroid, LDA and QDA on the mean of each axis.",
)
@click.option(
    "--board",
    metavar="BOARD",
    help="For methods: the board on which to measure flash and RAM.  [default: uno]",
)
@click.option("--jobs", type=int, metavar="N", help="Processes to use.  [default: one for each core]")
@report_option
@training_options
@reading_options
@json_option
def command(kind: str, data: tuple[Path, ...], as_json: bool, **settings: Any) -> None:
    """Answer a design question by scoring many variants on the same folds.

    \b
    placement  which nodes, sensors and how many features are needed
    rotation   how far a node may be turned, and what another unit of the sensor changes
    methods    classifiers side by side, with flash and RAM
    data       how much data and how many subjects training needs
    """
    (print_json if as_json else _print_study)(api.study(kind, data, **settings))


def _print_study(study: "api.Study") -> None:
    for name, rows in study.tables.items():
        if rows:
            click.secho(TITLES[name], bold=True)
            print_table(*laid_out(name, rows))
            click.echo()
    if study.weighted_f1 is not None:
        click.secho(f"weighted F1 {study.weighted_f1:.4f}", bold=True, nl=False)
        click.echo(f" for {study.method} with all nodes and training data, as worn; ", nl=False)
    click.echo(f"protocol: {study.protocol}")
    for note in study.notes:
        click.echo(printable(note))
    print_report(study.report)
