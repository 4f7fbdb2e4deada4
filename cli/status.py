"""One line on a terminal that is rewritten in place."""

import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import click

from motegen.cli.terminal import printable


@contextmanager
def status_line() -> Iterator[Callable[[str], None]]:
    """Gives a function that shows a text, or with "" clears it. Only a terminal sees any."""
    shown = ""

    def show(text: str) -> None:
        nonlocal shown
        text = printable(text)[: shutil.get_terminal_size().columns - 1]
        if text != shown and sys.stderr.isatty():
            # The cursor goes back to the start, so that a warning overwrites the line.
            click.echo(f"{text:<{len(shown)}}\r", nl=False, err=True)
            shown = text

    try:
        yield show
    finally:
        show("")
