"""A table that arrives line by line, from a port or a pipe, read by the same rules as a file."""

import json
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from motegen.base.errors import InputError
from motegen.recordings.tables.cells import is_value, split, to_number
from motegen.recordings.tables.json_tables import json_rows
from motegen.recordings.tables.layout import Layout, find_layout
from motegen.recordings.tables.serial_logs import undecorated


def plain_lines(line: str) -> list[str]:
    """A line of JSON as a header and its rows. Any other line stays as it is."""
    if line.lstrip().startswith("{"):
        with suppress(ValueError, RecursionError, InputError):
            rows = json_rows(Path(), [json.loads(line)])
            return ["\t".join("" if cell is None else str(cell) for cell in row) for row in rows]
    return [line]


def layout_of(name: str, lines: Sequence[str], is_header: Callable[[Sequence[str]], bool]) -> Layout:
    """A sketch's greeting is no header."""
    layout = find_layout(Path(name), lines, is_header)
    return layout if is_header(layout.names) else replace(layout, names=())


def cells_of(layout: Layout, line: str) -> list[str] | None:
    """None for a line that is no row."""
    cells = split(
        undecorated(line, layout.delimiter, layout.only) if layout.decorated else line, layout.delimiter
    )
    return cells if sum(map(is_value, cells)) >= 2 else None


def numbers_in(cells: Sequence[str]) -> list[float]:
    """NaN where a cell holds none."""
    return [number if abs(number := to_number(cell)) < 1e15 else math.nan for cell in cells]
