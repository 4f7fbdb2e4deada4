"""The options of every command that reads recordings."""

import functools
from collections.abc import Callable
from typing import Any

import click

from motegen.cli.arguments import PATH
from motegen.cli.help import in_section
from motegen.recordings.options import ReadOptions

Command = Callable[..., Any]

_option = in_section("Reading the recordings")


def reading_options(function: Command) -> Command:
    """Add the options, and pass them to the command as one keyword, `reading: ReadOptions`."""
    return _with_options(function, rate_flags=("--input-rate",))


def reading_options_with_rate(function: Command) -> Command:
    """The same for commands that have no model, where `--rate` can only mean the file's own."""
    return _with_options(function, rate_flags=("--rate", "--input-rate"))


def _with_options(function: Command, rate_flags: tuple[str, ...]) -> Command:
    @_option(
        *rate_flags,
        "input_rate",
        type=float,
        metavar="HZ",
        help="Rate of the files. Needed if they have no time column; otherwise it corrects their times.",
    )
    @_option(
        "--input-unit",
        metavar="UNIT",
        help="Unit of acceleration in the files: g, mg, m/s2, or the number of raw counts in 1 g.",
    )
    @_option("--time-unit", type=click.Choice(["s", "ms", "us", "ns"]), help="Unit of a numeric time column.")
    @_option("--input-node", metavar="NAME", help="Name of the node in files whose columns name none.")
    @_option("--track", type=PATH, metavar="FILE", help="Label track: CSV, Audacity, ELAN, Label Studio.")
    @_option(
        "--align",
        type=click.Choice(["timestamps", "shakes", "none"]),
        help="How to join the files of several loggers.",
    )
    @_option("--skip-bad-rows", is_flag=True, help="Treat rows that cannot be read as drop-outs.")
    @_option(
        "--description",
        type=PATH,
        metavar="TOML",
        help="Describes the files, in place of a motegen.toml beside them.",
    )
    @functools.wraps(function)
    def command(*args: Any, **kwargs: Any) -> Any:
        reading = ReadOptions(
            rate_hz=kwargs.pop("input_rate"),
            unit=kwargs.pop("input_unit"),
            time_unit=kwargs.pop("time_unit"),
            node=kwargs.pop("input_node"),
            track=kwargs.pop("track"),
            align=kwargs.pop("align"),
            skip_bad_rows=kwargs.pop("skip_bad_rows") or None,
            description=kwargs.pop("description"),
        )
        return function(*args, reading=reading, **kwargs)

    return command
