"""Tables whose rows come from several sensors: the column that tells them apart, and what its values say."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from motegen.recordings import words
from motegen.recordings.columns.roles import Columns
from motegen.recordings.spacing import Values
from motegen.recordings.tables.cells import MISSING, to_number
from motegen.recordings.tables.layout import Layout
from motegen.recordings.words import Kind

MAX_SENSORS = 32
_MIN_TURNS = 8
_LIKELY_NAMES = {"type", "kind", "id", "mac", "address", "addr", "source", "stream"}
_LETTERS = {"a": "acc", "g": "gyro", "m": "mag"}
_ANDROID_TYPES = {"1": "acc", "4": "gyro", "9": "gravity", "10": "linear"}


def find_sensor_column(layout: Layout, columns: Columns) -> int | None:
    """A column whose few values take turns, where the acceleration jumps with each turn."""
    taken: set[int | None] = {index for group in columns.groups for index in (*group.indexes, *group.gravity)}
    taken |= {*columns.times, *columns.counters, columns.date, columns.subject}
    taken |= {columns.label} if layout.names else set()
    for index in sorted(set(range(min(layout.width, 64))) - taken):
        cells = layout.column(index)
        known = set(cells)
        if not 1 < len(known) <= MAX_SENSORS or known & set(MISSING):
            continue
        turns, earlier = _returns(cells)
        if len(turns) < max(_MIN_TURNS, len(known)):
            continue
        name = words.words_of(layout.names[index]) if index < len(layout.names) else []
        axes = np.array([[to_number(cell) for cell in layout.column(i)] for i in columns.groups[0].indexes])
        axes = np.nan_to_num(axes).clip(-1e9, 1e9)
        to_neighbour, to_own = (
            np.median(np.abs(axes[:, turns] - axes[:, other]).sum(axis=0)) for other in (turns - 1, earlier)
        )
        # A small counter takes turns too, but its rows follow on smoothly.
        likely = name and set(name) <= _LIKELY_NAMES
        if to_neighbour > 5 * to_own > 0 or (likely and to_neighbour > 1.5 * to_own):
            return index
    return None


def _returns(cells: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """The rows at which a value comes back, and the last row that had it."""
    last: dict[str, int] = {}
    pairs = []
    for row, cell in enumerate(cells):
        if last.get(cell, row - 1) != row - 1:
            pairs.append((row, last[cell]))
        last[cell] = row
    rows = np.array(pairs, np.intp).reshape(-1, 2)
    return rows[:, 0], rows[:, 1]


def turns_taken(values: Values) -> int | None:
    """The number of sensors, if these rows in mg are far more like an earlier row than like the last."""
    changes = [np.median(np.abs(values[lag:] - values[:-lag]).sum(axis=1)) for lag in range(1, 9)]
    return next((lag for lag, change in enumerate(changes, 1) if changes[0] > 5 * change + 100), None)


def are_android_types(title: str, sensors: Sequence[str]) -> bool:
    numbers = all(sensor.isdecimal() for sensor in sensors)
    return numbers and "type" in words.words_of(title) and {"1", "4"} <= set(sensors)


def read_sensor(sensor: str, android: bool) -> tuple[str, Kind | Literal["other"] | None]:
    """The node and the kind of sensor that a value of the column names."""
    said = [_ANDROID_TYPES.get(sensor, "mag")] if android else words.words_of(sensor)
    said = [_LETTERS.get(said[0], said[0])] if len(said) == 1 else said
    node = words.node_name(
        word for word in said if word not in {*words.SENSOR_WORDS, "type", "total", "a", "g"}
    )
    return node, words.kind_of(said)
