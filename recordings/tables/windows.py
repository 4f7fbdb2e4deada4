"""A table that has a whole window of samples in each row, as a table with one sample in each row."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from motegen.recordings.tables.cells import is_number, split, to_number, trimmed

_LEAST_CELLS = 24
_ABOUT_AS_SMOOTH = 1.2  # times the mean change from one sample to the next
_NAMES = ("ax", "ay", "az", "gx", "gy", "gz")


@dataclass(frozen=True)
class WindowRows:
    """A table in which each row holds a window of samples."""

    delimiter: str
    places: list[list[int]]
    """For each sample of a window, the cell of each axis."""
    label: int | None
    continuous: bool
    """Each window follows on from the one before."""

    def rows(self, lines: Iterable[str], earlier_lines: int = 0) -> Iterator[Sequence[object]]:
        """The header, then the samples."""
        labels = [] if self.label is None else [self.label]
        yield ["clip", *_NAMES[: len(self.places[0])], *["label"] * len(labels)]
        for number, row in enumerate((split(line, self.delimiter) for line in lines), earlier_lines):
            for axes in self.places if sum(map(is_number, row[:8])) > 2 else ():
                cells = (row[index] if index < len(row) else "" for index in axes + labels)
                yield [0 if self.continuous else number, *cells]


def find_window_rows(lines: Sequence[str]) -> WindowRows | None:
    """The layout, if the values change about as little along a row as they do down a column, or less."""
    lines = [line for line in lines[:40] if line.strip()]
    delimiter = next((mark for mark in "\t;, " if lines and lines[-1].count(mark) >= _LEAST_CELLS - 1), None)
    if delimiter is None:
        return None
    header, *rows = (trimmed(split(line, delimiter)) for line in lines)
    if any(map(is_number, header)):
        header, rows = [], [header, *rows]
    if len(rows) < 2 or any(len(row) != len(rows[0]) for row in rows):
        return None
    texts = [index for index, cell in enumerate(rows[0]) if not is_number(cell)]
    texts += [index for index, name in enumerate(header) if not re.search(r"\d", name) and index not in texts]
    cells = np.array([index for index in range(len(rows[0])) if index not in texts])
    if len(texts) > 1 or len(cells) < _LEAST_CELLS:
        return None
    table = np.nan_to_num([[to_number(cell) for cell in row] for row in rows]).clip(-1e9, 1e9)
    orders = [cells.reshape(-1, axes) for axes in (3, 6) if len(cells) % axes == 0]
    orders += [cells.reshape(axes, -1).T for axes in (3, 6) if len(cells) % axes == 0]  # axis after axis
    changes = [float(np.abs(np.diff(table[:, order], axis=1)).mean()) for order in orders]
    if (
        not orders
        or not 0 < min(changes) <= _ABOUT_AS_SMOOTH * np.abs(np.diff(table[:, cells], axis=0)).mean()
    ):
        return None
    # Every other sample of three axes looks like six axes, only rougher.
    order = orders[int(np.argmax(np.array(changes) <= _ABOUT_AS_SMOOTH * min(changes)))]
    seams = np.abs(table[1:, order[0]] - table[:-1, order[-1]]).mean()
    return WindowRows(delimiter, order.tolist(), next(iter(texts), None), bool(seams <= 2 * min(changes)))
