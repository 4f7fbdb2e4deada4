"""The options of every command that reads recordings."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from motegen.trainer.recordings.options import ReadOptions

Command = Callable[..., Any]


def reading_options(function: Command) -> Command:
    """Add the options, and pass them to the command as one keyword, `reading: ReadOptions`."""
    return _with_options(function, rate_flags=("--input-rate",))


def reading_options_with_rate(function: Command) -> Command:
    """The same for commands that have no model, where `--rate` can only mean the file's own."""
    return _with_options(function, rate_flags=("--rate", "--input-rate"))


def _with_options(function: Command, rate_flags: tuple[str, ...]) -> Command:
    @click.option(
        *rate_flags, "input_rate", type=float, metavar="HZ", help="Rate of files that have no time column."
    )
    @click.option(
        "--input-unit",
        metavar="UNIT",
        help="Unit of acceleration in the files: g, mg, m/s2, or the number of raw counts in 1 g.",
    )
    @click.option(
        "--time-unit", type=click.Choice(["s", "ms", "us", "ns"]), help="Unit of a numeric time column."
    )
    @click.option(
        "--description",
        type=click.Path(path_type=Path),
        metavar="TOML",
        help="Describes the files, in place of a motegen.toml beside them.",
    )
    @functools.wraps(function)
    def command(
        *args: Any,
        input_rate: float | None,
        input_unit: str | None,
        time_unit: str | None,
        description: Path | None,
        **kwargs: Any,
    ) -> Any:
        reading = ReadOptions(
            rate_hz=input_rate, unit=input_unit, time_unit=time_unit, description=description
        )
        return function(*args, reading=reading, **kwargs)

    return command
