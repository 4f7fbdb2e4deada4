from pathlib import Path
from typing import Any

import click

from motegen import api
from motegen.base.feedback import counted
from motegen.cli.arguments import PATH, data_argument, share
from motegen.cli.byte_size import BYTE_SIZE
from motegen.cli.help import SectionedCommand, in_section
from motegen.cli.ports import BATTERY_HELP, BOARD_HELP, ESTIMATE_CAVEAT, bus_option
from motegen.cli.reading import reading_options
from motegen.cli.reporting import print_report, report_option
from motegen.cli.results import print_scores, print_training
from motegen.cli.terminal import json_option, print_json, print_table, printable
from motegen.cli.training import background_option, beside_option, searched_training_options, seconds_or_none

_budget_option, _search_option = in_section("The budget"), in_section("The search")
# The table of the front: a title, a field of `Candidate` and its format. Empty columns are left out.
_COLUMNS = (
    ("re-strapped", "restrapped", ".3f"),
    ("flash", "flash_bytes", ","),
    ("RAM", "ram_bytes", ","),
    ("cycles", "cycles_mean", ",.0f"),
    ("worst", "cycles_worst", ","),
    ("instructions", "instructions_mean", ",.0f"),
    ("worst", "instructions_worst", ","),
    ("uA", "current_ua", ",.1f"),
)


@click.command(cls=SectionedCommand)
@data_argument
@click.option("-o", "--output", required=True, type=PATH, metavar="MODEL", help="The model file to write.")
@_budget_option("--board", required=True, metavar="BOARD", help=BOARD_HELP)
@_budget_option(
    "--flash",
    type=BYTE_SIZE,
    help="The most bytes of flash: 4096, 4k or 4KiB. By default, what the node's firmware leaves.",
)
@_budget_option(
    "--ram", type=BYTE_SIZE, help="The most bytes of RAM, stack included, written as for --flash."
)
@_budget_option(
    "--max-cycles", type=int, metavar="N", help="The most cycles that a sample may take on average."
)
@_budget_option(
    "--max-step-cycles", type=int, metavar="N", help="The most cycles that any call of har_step may take."
)
@_budget_option(
    "--max-cpu",
    callback=share,
    metavar="SHARE",
    help="The largest share of the processor's time: 0.02 or 2%.",
)
@_budget_option("--max-nodes", type=int, metavar="N", help="How many of the nodes the model may read.")
@_budget_option(
    "--max-current",
    metavar="CURRENT",
    help="The highest estimated mean current of the node, such as 20uA. It needs a sensor.",
)
@_budget_option("--battery", default="cr2032", show_default=True, metavar="CELL", help=BATTERY_HELP)
@bus_option
@click.option("--save-front", type=PATH, metavar="DIR", help="Also write each model of the Pareto front.")
@report_option
@_search_option(
    "--folds", default=4, show_default=True, metavar="N", help="The number of folds that score each model."
)
@_search_option(
    "--time-limit",
    "time_limit_s",
    default="280",
    show_default=True,
    callback=seconds_or_none,
    metavar="SECONDS",
    help="Stop the search after this long, and keep the best model so far. `none` lifts the limit.",
)
@_search_option("--jobs", type=int, metavar="N", help="Processes to use.  [default: one for each core]")
@_search_option("--dask", metavar="ADDRESS", help="Hand the jobs to this Dask scheduler.")
@_budget_option("--cc", metavar="COMPILER", help="Measure with this GCC-style compiler.")
@_budget_option(
    "--cflags", default="", metavar="FLAGS", help="Compiler flags to add after the board's and -Os."
)
@background_option
@beside_option
@searched_training_options
@reading_options
@json_option
def command(data: tuple[Path, ...], as_json: bool, **settings: Any) -> None:
    """Find the most accurate model that fits a board's budget.

    It takes the options of `train`, and searches the method, rate, nodes and lengths that are not given.
    Ctrl-C keeps the best model so far.
    """
    result = api.fit(data, **settings)
    if as_json:
        print_json(result)
    else:
        _print_fit(result)
        print_report(settings["report"])
    if result.ending == "interrupted":
        raise KeyboardInterrupt


def _print_front(result: "api.Fit") -> None:
    from motegen.trainer.search.front import CHOICE_TEXT
    from motegen.trainer.tasks import find_task

    measured = counted(len(result.candidates), "model")
    click.echo(printable(f"{result.board}, {result.compiler}: measured {measured}"))
    click.echo(f"The Pareto front, with * at the chosen model. {CHOICE_TEXT}\n")
    front = [candidate for candidate in result.candidates if candidate.on_front]
    columns = [
        (find_task(result.scores.task).merit_name, "score", ".3f"),
        *(column for column in _COLUMNS if any(getattr(each, column[1]) is not None for each in front)),
    ]
    rows = (
        [
            "*" if candidate.chosen else "",
            candidate.description,
            *(format(getattr(candidate, field) or 0, form) for _, field, form in columns),
        ]
        for candidate in front
    )
    print_table(["", "model", *(title for title, _, _ in columns)], rows, text_columns=2)
    if saved := front[0].output:
        click.echo(printable(f"wrote {counted(len(front), 'model')} into {saved.parent}"))


def _print_fit(result: "api.Fit") -> None:
    _print_front(result)
    click.echo()
    print_training(result.training)
    click.echo(
        f"flash: {result.flash_bytes:,} of {result.budget.flash_bytes:,} bytes, "
        f"RAM: {result.ram_bytes:,} of {result.budget.ram_bytes:,}"
        + ("" if result.cpu_share is None else f", CPU: {result.cpu_share:.2%} (emulated)")
    )
    if result.current_ua is not None:
        click.echo(
            f"current: {result.current_ua:,.1f} uA, {result.battery_days:,.0f} days "
            f"on {result.battery_mah:g} mAh; {ESTIMATE_CAVEAT}"
        )
    if result.bus == "spi":
        click.echo("bus: assumes the sensor on SPI; wire it as in docs/sensors.md, or give --bus i2c")
    elif result.bus:
        click.echo("bus: I2C")
    click.echo()
    print_scores(result.scores, with_confusion=False)
    if unseen := result.unseen:
        click.echo(
            printable(f"a second search without {', '.join(unseen.subjects)} ")
            + f"scores {unseen.weighted_f1:.4f} on them; "
            + f"the folds above score {unseen.fold_weighted_f1:.4f} there"
        )
