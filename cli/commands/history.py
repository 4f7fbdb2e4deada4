from pathlib import Path
from typing import Any

import click

from motegen import api
from motegen.base.durations import duration_text
from motegen.base.feedback import counted
from motegen.cli.arguments import PATH
from motegen.cli.ports import baud_option, port_option
from motegen.cli.reporting import print_report, report_option
from motegen.cli.seen import print_totals
from motegen.cli.terminal import json_option, print_json, print_table, printable

_MOST_EVENTS = 20
_MOST_RUNS = 10


@click.command()
@click.argument("models", metavar="[MODEL]...", type=PATH, nargs=-1)
@port_option
@click.option(
    "-o", "--output", type=PATH, metavar="FILE", help="Save the history in a new .csv or .json file."
)
@report_option
@click.option("--clear", is_flag=True, help="Erase it on the node, once the file of -o is safely written.")
@baud_option
@json_option
def command(models: tuple[Path, ...], port: str | None, as_json: bool, **options: Any) -> None:
    """Fetch what a node saw with no host: time in each activity, counts and events.

    Fetching erases nothing. If the node ran another model earlier, give that MODEL to name its labels.
    """
    result = api.history(port, models, **options)
    if as_json:
        print_json(result)
        return
    click.echo(
        printable(
            f"{result.board} runs model {result.model_hash}, with epochs of {duration_text(result.epoch_s)}"
        )
        + f" and room for about {duration_text(result.lasts_s)}"
    )
    if result.runs:
        _print_entries(result)
    else:
        click.echo("The history is empty.")
    if options["output"]:
        click.echo(printable(f"wrote {options['output']}") + ", and cleared the node" * options["clear"])
    print_report(options["report"])


def _print_entries(result: "api.History") -> None:
    click.echo()
    runs = [(run.run, _when(run.start) or "not known", duration_text(run.seconds)) for run in result.runs]
    print_table(("run", "from", "length"), runs[-_MOST_RUNS:], text_columns=2)
    _print_rest(len(runs) - _MOST_RUNS, "earlier run")
    print_totals(result.members)
    if result.events:
        click.echo()
        events = [
            (_when(e.start) or f"run {e.run}, after {duration_text(e.start_s)}", e.label, e.confidence or "")
            for e in result.events[-_MOST_EVENTS:]
        ]
        print_table(("when", "event", "confidence"), events, text_columns=2)
        _print_rest(len(result.events) - _MOST_EVENTS, "earlier event")


def _print_rest(count: int, noun: str) -> None:
    if count > 0:
        click.echo(f"and {counted(count, noun)}; -o and --json give all")


def _when(start: str | None) -> str | None:
    return start and start[:19].replace("T", " ")
