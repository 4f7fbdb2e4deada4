from pathlib import Path
from typing import Any

import click

from motegen import api
from motegen.cli.arguments import data_argument, model_argument
from motegen.cli.help import SectionedCommand
from motegen.cli.ports import baud_option, port_option
from motegen.cli.reading import reading_options
from motegen.cli.results import print_verification
from motegen.cli.terminal import json_option, print_json


@click.command(cls=SectionedCommand)
@model_argument
@data_argument
@click.option("--board", metavar="BOARD", help="Run on this board's emulator.")
@port_option
@baud_option
@click.option("--split", is_flag=True, help="Run the nodes of `generate --split`, on this computer.")
@click.option("--hub", metavar="NODE", help="With --split, the node that is the hub too.")
@reading_options
@json_option
def command(model: Path, data: tuple[Path, ...], as_json: bool, **options: Any) -> None:
    """Check that the generated C gives exactly the results that were evaluated, in every stage.

    It runs on this computer, on an emulated --board, or on the node at --port.
    """
    result = api.verify(model, data, **options)
    if as_json:
        print_json(result)
    if not as_json or not result.ok:
        print_verification(result)
    if as_json:
        return
    if result.step_mean_us is not None:
        click.echo(f"a step takes {result.step_mean_us:,.0f} us, at worst {result.step_worst_us:,.0f} us")
    if result.node_stack_bytes is not None:
        click.echo(f"the firmware's stack has reached {result.node_stack_bytes:,} bytes")
    if result.retries:
        click.echo(f"retries on the line: {result.retries:,}")
