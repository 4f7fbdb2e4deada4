"""Tables whose rows come from several sensors: the columns that tell them apart, and their values."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Literal

import numpy as np

from motegen.recordings import words
from motegen.recordings.columns.roles import Columns
from motegen.recordings.spacing import SEARCHED_COLUMNS, Values
from motegen.recordings.tables.cells import MISSING
from motegen.recordings.tables.layout import Layout
from motegen.recordings.words import Kind

MAX_SENSORS = 32
_MIN_TURNS = 8
# How many times more a row differs from its neighbour than from the last row of its own sensor.
_CLEAR_JUMP, _LIKELY_JUMP = 5, 1.5
NOISE_MG = 100
_LIKELY_NAMES = {"type", "kind", "id", "mac", "address", "addr", "source", "stream"}
_LETTERS = {"a": "acc", "g": "gyro", "m": "mag"}
_ANDROID_TYPES = {"1": "acc", "4": "gyro", "9": "gravity", "10": "linear"}
_LEGEND = re.compile(r"(?m)^\W*(?:([A-Za-z ]{3,30}?) *[=:] *(\d\d?)|(\d\d?) *[=:] *([A-Za-z ]{3,30}?))\W*$")


def find_sensor_columns(layout: Layout, columns: Columns) -> list[int]:
    """Further columns whose values name sensors, or take turns while the acceleration jumps with them."""
    taken = columns.used | {*columns.times, *columns.counters, columns.date, columns.clip}
    taken -= set() if layout.names else {columns.label}
    few = {
        index: values
        for index in range(min(layout.width, SEARCHED_COLUMNS))
        if (index not in taken or index in columns.sensors)
        and len(values := set(layout.column(index))) <= MAX_SENSORS
        and not values & set(MISSING)
    }
    found = []
    for index, values in few.items():
        if named := {v for v in values if words.ACCELERATION.intersection(words.words_of(v)) - {"force"}}:
            found.append(index)
            rows = zip(layout.sample, layout.column(index), strict=True)
            layout = replace(layout, sample=tuple(row for row, cell in rows if cell in named))
    for index in few.keys() - set(found):
        name = set(words.words_of(layout.name(index)))
        found += [index] * takes_turns(layout, columns, index, is_likely=bool(name) and name <= _LIKELY_NAMES)
    return sorted(set(found) - set(columns.sensors))


def takes_turns(layout: Layout, columns: Columns, index: int, is_likely: bool = True) -> bool:
    """Whether the column's values alternate, and each row is most like the last one with its value.

    A small counter alternates too, but its rows follow on smoothly.
    """
    last, turns = dict[str, int](), dict[int, int]()
    for row, cell in enumerate(layout.column(index)):
        if last.get(cell, row - 1) != row - 1:
            turns[row] = last[cell]
        last[cell] = row
    if len(turns) < max(_MIN_TURNS, len(last)):
        return False
    axes, rows = np.nan_to_num(layout.numbers(columns.groups[0].indexes)), np.array(list(turns))
    to_neighbour, to_same = (
        np.median(np.abs(axes[rows] - axes[other]).sum(axis=1)) for other in (rows - 1, list(turns.values()))
    )
    return bool(
        to_neighbour > _LIKELY_JUMP * to_same if is_likely else to_neighbour > _CLEAR_JUMP * to_same > 0
    )


def turn_column(layout: Layout, columns: Columns) -> int | None:
    """The column of subjects, clips or labels whose rows are shuffled together, as after sorting by time."""
    for index in (columns.subject, columns.clip, columns.label):
        cells = [] if index is None else layout.column(index)
        changes = sum(a != b for a, b in pairwise(cells))
        if index is not None and changes > len(cells) / 2 and takes_turns(layout, columns, index):
            return index
    return None


def turns_taken(values: Values) -> int | None:
    """The number of sensors, if these rows in mg are far more like an earlier row than like the last."""
    changes = [np.median(np.abs(values[lag:] - values[:-lag]).sum(axis=1)) for lag in range(1, 9)]
    is_turn = changes[0] > _CLEAR_JUMP * np.array(changes) + NOISE_MG
    return int(is_turn.argmax()) + 1 if is_turn.any() else None


def sensor_names(layout: Layout, index: int, values: Sequence[str]) -> dict[str, str]:
    """What each value of the column stands for. Numbers follow a legend above the table, or Android."""
    if "type" in words.words_of(layout.name(index)) and all(map(str.isdecimal, values)):
        entries = ((a or d, b or c) for a, b, c, d in _LEGEND.findall(layout.preamble))
        legend = {code: name for name, code in entries if words.kind_of(words.words_of(name))}
        if codes := legend or (_ANDROID_TYPES if {"1", "4"} <= set(values) else {}):
            return {value: codes.get(value, "mag") for value in values}
    return {value: _LETTERS.get(value.casefold(), value) for value in values}


def read_sensor(name: str) -> tuple[str, Kind | Literal["other"] | None]:
    """The node and the kind of sensor that a name gives."""
    said = words.words_of(name)
    node = words.node_name(w for w in said if w not in {*words.SENSOR_WORDS, "type", "total", "a", "g"})
    return node, words.kind_of(said)
