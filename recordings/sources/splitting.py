"""A table whose rows come from several sensors, subjects or clips, taken apart."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Literal

import numpy as np
import pyarrow.compute as pc

from motegen.base.errors import InputError
from motegen.recordings import words
from motegen.recordings.columns.roles import Columns
from motegen.recordings.findings import Findings, NotARecordingError, listed, quoted
from motegen.recordings.sources.source import Source
from motegen.recordings.spacing import CLEAR_JUMP, SEARCHED_COLUMNS
from motegen.recordings.tables.cells import MISSING
from motegen.recordings.tables.layout import Layout
from motegen.recordings.time.clock import find_clock
from motegen.recordings.words import Kind

_MAX_SENSORS = 32
_MIN_TURNS = 8
_LIKELY_JUMP = 1.5  # replaces CLEAR_JUMP where the column's name makes turns likely
_LIKELY_NAMES = {"type", "kind", "id", "mac", "address", "addr", "source", "stream"}
_LETTERS = {"a": "acc", "g": "gyro", "m": "mag"}
_ANDROID_TYPES = {"1": "acc", "4": "gyro", "9": "gravity", "10": "linear"}
_LEGEND = re.compile(r"(?m)^\W*(?:([A-Za-z ]{3,30}?) *[=:] *(\d\d?)|(\d\d?) *[=:] *([A-Za-z ]{3,30}?))\W*$")


def split_by_sensor(whole: Source) -> list[Source]:
    """A source, with its clock, for each sensor that has rows in the table."""
    layout, columns, findings = whole.layout, whole.columns, whole.findings
    for index in () if columns.tidy or whole.said.columns else _find_sensor_columns(layout, columns):
        remedy = 'if that is wrong, set columns = { sensor = "" } in motegen.toml'
        findings.note("sensor column", f"took each value of {layout.title(index)} for a sensor; {remedy}")
        if index == columns.label:
            del findings.remarks["no header"]  # which took it for labels
        label = None if index == columns.label else columns.label
        whole.columns = columns = replace(columns, sensors=(*columns.sensors, index), label=label)
    sources, sensors = [], _sensors(whole)
    if not any(name for name, _ in sensors):  # so that the columns are accounted for as unused
        columns = replace(columns, sensors=())
    for name, only in sensors or [("", {})]:
        node, kind = _read_sensor(name)
        if kind == "other" or kind == "pressure":
            if len(sensors) > 1:
                findings.leave_out(f"the rows of {quoted(name)}", "they are from another sensor")
                continue
            kind = None
        prefix = node if len(sensors) > 1 else ""
        groups = tuple(replace(g, node="_".join(filter(None, (prefix, g.node)))) for g in columns.groups)
        groups = tuple(replace(g, kind=kind) if kind and g.kind == "accel" else g for g in groups)
        source = replace(whole, columns=replace(columns, groups=groups))
        if len(sensors) > 1:
            source.only, source.layout = only, _rows_of(layout, only, [only for _, only in sensors])
            source.findings = Findings(f"{whole.path} ({quoted(name)})", remarks=dict(findings.remarks))
        elif words.names_body(name):
            source.node = node
        if (column := _turn_column(source.layout, columns)) is not None:
            if len(turns := _distinct_rows(source, [column])) > _MAX_SENSORS:
                raise InputError(f"{whole.path} is not in order; sort it by {layout.title(column)}")
            source.turns, source.layout = turns, _rows_of(source.layout, turns[0], turns)
        source.clock = find_clock(source.layout, columns, whole.said, source.findings)
        sources.append(source)
    if not sources:
        names = listed([name for name, _ in sensors])
        raise NotARecordingError(whole.path, f"has no rows of acceleration, only {names}")
    return sources


def _sensors(source: Source) -> list[tuple[str, dict[int, str]]]:
    """The name of each sensor, and what the columns that tell the sensors apart hold in its rows."""
    layout, indexes, is_stated = source.layout, source.columns.sensors, "sensor" in source.said.columns
    rows, names = _distinct_rows(source, indexes), dict[int, dict[str, str]]()
    for index in indexes:
        values = list(dict.fromkeys(row[index] for row in rows))
        is_vague = words.mentions(layout.name(index), {"position", "location", "tag"}) and not is_stated
        is_vague = is_vague and not _takes_turns(layout, source.columns, index)
        if len(values) > _MAX_SENSORS and is_stated:
            raise InputError(f"{source.path}: {layout.title(index)} has over {_MAX_SENSORS} values")
        if len(values) <= _MAX_SENSORS and (not is_vague or any(map(words.names_body, values))):
            names[index] = _sensor_names(layout, index, values)

    def distinct(used: Sequence[int]) -> list[tuple[str, ...]]:
        return list(dict.fromkeys(tuple(row[index] for index in used) for row in rows))

    # A column that says nothing new, such as an address beside a body part, stays out of the names.
    for index in sorted(names, key=lambda i: any(map(words.names_body, names[i].values()))):
        says_kind = any(_read_sensor(name)[1] for name in names[index].values())
        others = [other for other in names if other != index]
        if others and not says_kind and len(distinct(others)) == len(distinct(list(names))):
            del names[index]
    found = [dict(zip(names, cells, strict=True)) for cells in distinct(list(names))]
    return [(" ".join(names[index][cell] for index, cell in only.items()), only) for only in found]


def _rows_of(layout: Layout, only: dict[int, str], all_sensors: Sequence[dict[int, str]]) -> Layout:
    """The layout with this sensor's first rows. If the head has too few, those of another sensor serve."""

    def rows(sensor: dict[int, str]) -> tuple[Sequence[str], ...]:
        return tuple(r for r in layout.sample if all([*r[i:], ""][0] == cell for i, cell in sensor.items()))

    sample = rows(only) if len(rows(only)) >= 3 else max(map(rows, all_sensors), key=len)
    return replace(layout, sample=sample or layout.sample)


def _distinct_rows(source: Source, indexes: Sequence[int]) -> list[dict[int, str]]:
    """The different combinations of these columns in the whole file, without repeated headers."""
    seen: dict[str, None] = {}
    for cells in source.scan(indexes) if indexes else ():
        texts = [pc.utf8_trim_whitespace(cells.texts[index]) for index in indexes]
        seen |= dict.fromkeys(pc.binary_join_element_wise(*texts, "\0").unique().to_pylist())
        if len(seen) > _MAX_SENSORS**2:
            break
    rows = [dict(zip(indexes, row.split("\0"), strict=True)) for row in seen if row.strip("\0")]
    return [row for row in rows if any(cell != source.layout.name(index) for index, cell in row.items())]


def _find_sensor_columns(layout: Layout, columns: Columns) -> list[int]:
    """Further columns whose values name sensors, or take turns while the acceleration jumps with them."""
    taken = columns.used | {*columns.times, *columns.counters, columns.date, columns.clip}
    taken -= set() if layout.names else {columns.label}
    few = {
        index: values
        for index in range(min(layout.width, SEARCHED_COLUMNS))
        if (index not in taken or index in columns.sensors)
        and len(values := set(layout.column(index))) <= _MAX_SENSORS
        and not values & set(MISSING)
    }
    found = []
    for index, values in few.items():
        if named := {v for v in values if words.mentions(v, words.ACCELERATION - {"force"})}:
            found.append(index)
            rows = zip(layout.sample, layout.column(index), strict=True)
            layout = replace(layout, sample=tuple(row for row, cell in rows if cell in named))
    for index in few.keys() - set(found):
        name = set(words.words_of(layout.name(index)))
        found += [index] * _takes_turns(
            layout, columns, index, is_likely=bool(name) and name <= _LIKELY_NAMES
        )
    return sorted(set(found) - set(columns.sensors))


def _takes_turns(layout: Layout, columns: Columns, index: int, is_likely: bool = True) -> bool:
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
    to_neighbour = np.median(np.abs(axes[rows] - axes[rows - 1]).sum(axis=1))
    to_same = np.median(np.abs(axes[rows] - axes[list(turns.values())]).sum(axis=1))
    if is_likely:
        return bool(to_neighbour > _LIKELY_JUMP * to_same)
    return bool(to_neighbour > CLEAR_JUMP * to_same > 0)


def _turn_column(layout: Layout, columns: Columns) -> int | None:
    """The column of subjects, clips or labels whose rows are shuffled together, as after sorting by time."""
    for index in (columns.subject, columns.clip, columns.label):
        cells = [] if index is None else layout.column(index)
        changes = sum(a != b for a, b in pairwise(cells))
        if index is not None and changes > len(cells) / 2 and _takes_turns(layout, columns, index):
            return index
    return None


def _sensor_names(layout: Layout, index: int, values: Sequence[str]) -> dict[str, str]:
    """What each value of the column stands for. Numbers follow a legend above the table, or Android."""
    if "type" in words.words_of(layout.name(index)) and all(map(str.isdecimal, values)):
        entries = ((a or d, b or c) for a, b, c, d in _LEGEND.findall(layout.preamble))
        legend = {code: name for name, code in entries if words.kind_of(words.words_of(name))}
        if codes := legend or (_ANDROID_TYPES if {"1", "4"} <= set(values) else {}):
            return {value: codes.get(value, "mag") for value in values}
    return {value: _LETTERS.get(value.casefold(), value) for value in values}


def _read_sensor(name: str) -> tuple[str, Kind | Literal["other"] | None]:
    """The node and the kind of sensor that a name gives."""
    said = words.words_of(name)
    node = words.node_name(w for w in said if w not in {*words.SENSOR_WORDS, "type", "total", "a", "g"})
    return node, words.kind_of(said)
