"""The single values and the arrays in nested dictionaries and lists, each with the keys that lead to it."""

import re
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from motegen.recordings.column_names import read_name
from motegen.recordings.recording import AXES
from motegen.recordings.text import MAX_COLUMNS

LONGEST_TEXT = 200
_MAX_DEPTH = 12
_LEAST_KEYED_SAMPLES = 50  # fewer keys may be the columns of a table
_VECTOR = 4  # a list no longer than this in a row is one reading, such as x, y and z

Places = tuple[tuple[int, int], ...]
"""For each list around a value, the value's place in it and the list's length."""


@dataclass(eq=False)
class Item:
    """A single value, as an array without dimensions, or an array."""

    names: tuple[str, ...]
    places: Places
    array: NDArray[Any]

    @property
    def title(self) -> str:
        return ".".join(self.names)


def leaves(value: Any, names: tuple[str, ...] = (), places: Places = ()) -> Iterator[Item]:
    """Every value and array in the content. A list of rows becomes one array for each column."""
    if len(names) + len(places) > _MAX_DEPTH:
        yield Item(names, places, np.array(""))
    elif isinstance(value, dict) and _holds_samples(value):
        are_stamps = all(re.fullmatch(r"\d{9,19}(\.\d+)?", str(key)) for key in value)
        rows = [({"time": float(key)} if are_stamps else {}) | row for key, row in value.items()]
        yield from leaves(rows, names, places)
    elif isinstance(value, dict):
        for key, inner in value.items():
            # pandas writes a column as a dictionary from row numbers to values.
            is_flat = isinstance(inner, dict) and all(map(_is_plain, inner.values()))
            is_column = is_flat and all(str(number).isdigit() for number in inner)
            yield from leaves(list(inner.values()) if is_column else inner, (*names, str(key)), places)
    elif isinstance(value, np.ndarray) and value.dtype.names:
        yield from leaves({name: value[name] for name in value.dtype.names}, names, places)
    elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
        array = np.char.decode(value, errors="replace") if value.dtype.kind == "S" else value
        yield Item(names, places, array.squeeze())
    elif isinstance(value, list | np.ndarray):
        yield from _list_leaves(value if isinstance(value, list) else value.ravel().tolist(), names, places)
    elif value is not None:
        yield Item(names, places, column_of([value])[0, ...])


def label_rows(content: Any) -> list[Sequence[object]]:
    """A header and rows, if the content is a list of labelled spans or files, or a label and a subject."""
    items = [item for item in islice(leaves(content), MAX_COLUMNS) if item.names and not item.places]
    stated = [item for item in items if read_name(item.names[-1]).role in ("label", "subject")]
    listed = next((item for item in stated if item.array.ndim == 1), None)
    columns = [item for item in items if item.array.shape == listed.array.shape] if listed else stated
    titles = [item.names[-1] for item in columns]
    if not columns or len(set(titles)) < len(titles) or any(item.array.ndim > 1 for item in columns):
        return []
    return [titles, *zip(*(item.array.ravel().tolist() for item in columns), strict=True)]


def _holds_samples(value: dict[Any, Any]) -> bool:
    """Whether there is one sample under each key, as Firebase stores them under an ID or a timestamp."""
    rows = value.values()
    are_flat = all(isinstance(row, dict) and all(map(_is_plain, row.values())) for row in rows)
    return are_flat and len(rows) >= _LEAST_KEYED_SAMPLES and len({frozenset(row) for row in rows}) == 1


def _is_plain(value: Any) -> bool:
    return not isinstance(value, dict | list | np.ndarray)


def _list_leaves(items: list[Any], names: tuple[str, ...], places: Places) -> Iterator[Item]:
    if all(isinstance(item, dict) and item.keys() == {"name", "units"} for item in items):
        items = [f"{item['name']} ({item['units']})" for item in items]  # Edge Impulse's list of columns
    if all(map(_is_plain, items)):
        yield Item(names, places, column_of(items).squeeze())
    elif all(isinstance(r, list) and 0 < len(r) == len(items[0]) and all(map(_is_plain, r)) for r in items):
        columns = [column_of(cells) for cells in zip(*items, strict=True)]
        matrix = np.stack(columns, axis=1, dtype=float if all(map(is_numeric, columns)) else object)
        yield Item(names, places, matrix)
    elif all(isinstance(item, dict) for item in items) and (rows := _flat_rows(items)):
        for name in list({name: None for row in rows for name in row})[: MAX_COLUMNS + 1]:
            yield Item((*names, *name), places, column_of([row.get(name) for row in rows]))
    else:
        for place, item in enumerate(items):
            yield from leaves(item, names, (*places, (place, len(items))))


def _flat_rows(records: list[dict[Any, Any]]) -> list[dict[tuple[str, ...], Any]] | None:
    """The records without nesting. None if one holds a series, and so is a clip or a packet of samples."""
    rows = []
    for record in records:
        row: dict[tuple[str, ...], Any] = {}
        waiting: list[tuple[tuple[str, ...], Any]] = [((), record)]
        for name, value in waiting:
            if isinstance(value, dict) and len(name) < _MAX_DEPTH:
                waiting += [((*name, str(key)), inner) for key, inner in value.items()]
            elif _is_plain(value):
                row[name] = value
            elif len(value) <= _VECTOR and not isinstance(value, dict) and all(map(_is_plain, value)):
                parts = AXES if len(value) == len(AXES) else map(str, range(1, _VECTOR + 1))
                row |= {(*name, part): cell for part, cell in zip(parts, value, strict=False)}
            else:
                return None
        rows.append(row)
    return rows


def column_of(cells: Sequence[Any]) -> NDArray[Any]:
    if all(
        cell is None or (isinstance(cell, int | float) and not abs(cell) > sys.float_info.max)
        for cell in cells
    ):
        return np.array(cells, float)
    texts = (cell.decode(errors="replace") if isinstance(cell, bytes) else cell for cell in cells)
    return np.array(["" if cell is None else str(cell)[:LONGEST_TEXT] for cell in texts], object)


def is_numeric(array: NDArray[Any]) -> bool:
    return array.dtype.kind in "iuf"
