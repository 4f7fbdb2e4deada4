import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from motegen import api
from motegen.base.durations import duration_text
from motegen.base.errors import CheckError
from motegen.cli.arguments import PATH, model_argument
from motegen.cli.byte_size import BYTE_SIZE
from motegen.cli.help import SectionedCommand
from motegen.cli.ports import (
    BATTERY_HELP,
    BOARD_HELP,
    ESTIMATE_CAVEAT,
    bus_option,
    interrupt_option,
    sensor_option,
)
from motegen.cli.reading import reading_options
from motegen.cli.terminal import json_option, print_json, print_table, printable

if TYPE_CHECKING:
    from motegen.api import Size

# Title, field, format.
_FIGURES = (
    ("flash, bytes", "flash_bytes", ",d"),
    ("RAM, bytes", "ram_bytes", ",d"),
    ("  state", "state_bytes", ",d"),
    ("  static data", "static_bytes", ",d"),
    ("  stack, bound", "stack_bytes", ",d"),
    ("  stack, deepest seen", "stack_measured_bytes", ",d"),
    ("cycles a sample, mean", "cycles_mean", ",.0f"),
    ("cycles a sample, worst", "cycles_worst", ",d"),
    ("instructions a sample, mean", "instructions_mean", ",.0f"),
    ("instructions a sample, worst", "instructions_worst", ",d"),
    ("CPU share", "cpu_share", ".2%"),
    ("rate, Hz", "rate_hz", "g"),
    ("delay, samples", "delay_samples", ",d"),
    ("delay, s", "delay_s", ".2f"),
    ("current, uA (estimate)", "current_ua", ",.1f"),
    ("battery, days (estimate)", "battery_days", ",.0f"),
)


@click.command(cls=SectionedCommand)
@model_argument
@click.argument("other", type=PATH, required=False)
@click.option("--board", metavar="BOARD", help=BOARD_HELP)
@click.option("--data", type=PATH, multiple=True, help="Recordings on which to time the model.")
@click.option(
    "--signal",
    metavar="NAME",
    help="In place of --data, time the model on a built-in signal: motion (default), still or extremes.",
)
@click.option("--flash", type=BYTE_SIZE, help="Exit with 1 if MODEL needs more flash: 4096, 4k or 4KiB.")
@click.option("--ram", type=BYTE_SIZE, help="Exit with 1 if MODEL needs more RAM, stack included.")
@sensor_option
@click.option(
    "--battery", metavar="CELL", help=f"{BATTERY_HELP} This or --sensor asks for the estimate of current."
)
@interrupt_option
@bus_option
@click.option("--ble", is_flag=True, help="Include the radio of `flash --ble` in the estimate of current.")
@click.option("--cc", metavar="COMPILER", help="Measure with this GCC-style compiler.")
@click.option(
    "--cflags", default="", metavar="FLAGS", help="Compiler flags to add after the board's and -Os."
)
@reading_options
@json_option
def command(model: Path, other: Path | None, data: tuple[Path, ...], as_json: bool, **options: Any) -> None:
    """Measure a model's flash, RAM and time on a board, and estimate its current.

    With OTHER, a second model is measured in the same way and shown beside it.
    """
    result = api.size(model, data=data or None, **options)
    second = None if other is None else api.size(other, data=data or None, **options)
    try:
        if as_json:
            print_json(dataclasses.asdict(result) | ({"other": second} if second else {}))
            return
        click.echo(
            printable(", ".join(filter(None, (result.board, result.compiler)))) + _timing(result) + "\n"
        )
        if second is None:
            _print_one(model, result)
            _print_members(result)
            _print_history(result)
            _print_current(result)
        else:
            _print_two((str(model), str(other)), result, second)
    finally:  # a pipe that closes early must not pass the check
        if result.over_budget:
            raise CheckError("; ".join(result.over_budget))


def _timing(result: "Size") -> str:
    if result.timed_on is None:
        return ""
    source = "the recordings" if result.timed_on == "data" else f"the built-in signal '{result.timed_on}'"
    caveat = "\nThis emulator counts instructions, not cycles." if result.cycles_mean is None else ""
    return f"; emulated on {result.timed_samples:,} samples of {source}{caveat}"


def _print_one(model: Path, result: "Size") -> None:
    values = ((title, getattr(result, field), form) for title, field, form in _FIGURES)
    print_table(["", str(model)], [(title, format(v, form)) for title, v, form in values if v is not None])
    click.echo()
    print_table(
        ["part", "flash", "RAM"], [(p.name, f"{p.flash_bytes:,}", f"{p.ram_bytes:,}") for p in result.parts]
    )


def _print_members(result: "Size") -> None:
    unit = "instructions" if result.cycles_mean is None else "cycles"
    columns = {
        "flash": ("flash_bytes", ",d"),
        "RAM": ("ram_bytes", ",d"),
        f"{unit}, mean": ("time_mean", ",.0f"),
        "worst": ("time_worst", ",d"),
        "uA": ("current_ua", ",.1f"),
    }
    if not result.members:
        return
    shown = {title: how for title, how in columns.items() if getattr(result.members[0], how[0]) is not None}
    rows = []
    for member in result.members:
        values = ((getattr(member, field), form) for field, form in shown.values())
        rows.append([member.name, *("" if value is None else format(value, form) for value, form in values)])
    click.echo()
    print_table(["member", *shown], rows)


def _print_history(result: "Size") -> None:
    if cost := result.history:
        click.echo(
            f"\nA history adds {cost.flash_bytes:,} bytes of code and {cost.ram_bytes:,} of RAM. Its "
            f"{cost.storage_bytes:,} bytes of storage hold about {duration_text(cost.lasts_s)}\nin epochs of "
            f"{duration_text(cost.epoch_s)}, and wear out after {cost.wears_out_years:,} years."
        )


def _print_current(result: "Size") -> None:
    if (estimate := result.current) is None:
        return
    click.echo()
    print_table(["current", "uA"], [(name, f"{amount:,.1f}") for name, amount in estimate.parts_ua.items()])
    method = "emulated" if estimate.emulated else "calculated"
    if estimate.cycles_an_instruction:
        method += f", at {estimate.cycles_an_instruction:g} cycles an instruction"
    click.echo(
        f"{estimate.sensor} on {estimate.bus.upper()} in the mode {estimate.mode} "
        f"at {estimate.sensor_rate_hz:g} Hz; awake {estimate.awake_share:.2%} of the time, "
        f"{estimate.wakeups_per_s:g} wake-ups and {estimate.bus_bytes_per_s:,.0f} bus bytes a second "
        f"({method})"
    )
    caveat = "an estimate, with no host connected" if "radio" in estimate.parts_ua else ESTIMATE_CAVEAT
    click.echo(f"{result.battery_days:,.0f} days on {estimate.battery_mah:g} mAh: {caveat}")


def _print_two(names: tuple[str, str], first: "Size", second: "Size") -> None:
    rows = []
    for title, field, form in _FIGURES:
        a, b = getattr(first, field), getattr(second, field)
        cells = ["" if value is None else format(value, form) for value in (a, b)]
        if any(cells):
            rows.append([title, *cells, format(b - a, f"+{form}") if all(cells) and a != b else ""])
    print_table(["", *names, "difference"], rows)
    click.echo()
    parts = [{p.name: f"{p.flash_bytes:,} / {p.ram_bytes:,}" for p in size.parts} for size in (first, second)]
    stages_first = sorted(parts[0] | parts[1], key=lambda name: not name[-1].isdigit())
    rows = [[name, *(cells.get(name, "") for cells in parts)] for name in stages_first]
    print_table(["flash / RAM", *names], rows)
