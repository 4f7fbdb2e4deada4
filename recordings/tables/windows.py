"""A table that has a whole window of samples in each row, as a table with one sample in each row."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from motegen.recordings.column_names import read_name
from motegen.recordings.spacing import LEAST_WINDOW_VALUES, window_order
from motegen.recordings.tables.cells import is_number, split, to_number, trimmed

_MOST_OTHERS = 4  # columns, such as a label, a subject and a number for the window
_NAMES = ("ax", "ay", "az", "gx", "gy", "gz")


@dataclass(frozen=True)
class WindowRows:
    """A table in which each row holds a window of samples."""

    delimiter: str
    places: list[list[int]]
    """For each sample of a window, the cell of each axis."""
    others: dict[int, str]
    """The titles of the columns that hold for a whole window."""
    continuous: bool
    """Each window follows on from the one before."""

    def rows(self, lines: Iterable[str], earlier_lines: int = 0) -> Iterator[Sequence[object]]:
        """The header, then the samples."""
        yield ["clip", *_NAMES[: len(self.places[0])], *self.others.values()]
        for number, row in enumerate((split(line, self.delimiter) for line in lines), earlier_lines):
            for axes in self.places if sum(map(is_number, row[:12])) > 2 else ():
                cells = (row[index] if index < len(row) else "" for index in (*axes, *self.others))
                yield [0 if self.continuous else number, *cells]


def find_window_rows(lines: Sequence[str]) -> WindowRows | None:
    lines = [line for line in lines[:40] if line.strip()]
    marks = (mark for mark in "\t;, " if lines and lines[-1].count(mark) >= LEAST_WINDOW_VALUES - 1)
    if (delimiter := next(marks, None)) is None:
        return None
    header, *rows = (trimmed(split(line, delimiter)) for line in lines)
    if any(map(is_number, header)):
        header, rows = [], [header, *rows]
    if len(rows) < 2 or any(len(row) != len(rows[0]) for row in rows):
        return None
    texts = [index for index, cell in enumerate(rows[0]) if not is_number(cell)]
    texts += [index for index, name in enumerate(header) if not re.search(r"\d", name) and index not in texts]
    if any(read_name(name).role == "time" for name in header) and len(texts) > 1:
        return None  # samples of many sensors, with a time and a label
    table = np.array([[to_number(cell) for cell in row] for row in rows])
    if not texts and table.shape[1] % 3 == 1:  # a numbered label comes first or last
        ends = [i for i in (0, table.shape[1] - 1) if all(re.fullmatch(r"\d\d?", row[i]) for row in rows)]
        texts = [index for index in ends if len(set(table[:, index])) < len(rows)][:1]
    cells = np.setdiff1d(np.arange(table.shape[1]), texts)
    if len(texts) > (_MOST_OTHERS if header else 1):
        return None
    table = table[:, cells]
    if (order := window_order(table)) is None:
        return None
    within, seams = np.diff(table[:, order], axis=1), table[1:, order[0]] - table[:-1, order[-1]]
    titles = {index: header[index] if index < len(header) else "" for index in texts}
    if len(texts) == 1 and read_name(titles[texts[0]]).role in (None, "label"):
        titles[texts[0]] = "label"
    is_continuous = np.abs(seams).mean() <= 2 * np.abs(within).mean()
    return WindowRows(delimiter, cells[order].tolist(), titles, is_continuous)
