"""A table whose rows come from several sensors, subjects or clips, taken apart."""

from collections.abc import Sequence
from dataclasses import replace

from motegen.base.errors import InputError
from motegen.recordings import words
from motegen.recordings.columns.interleaving import (
    MAX_SENSORS,
    find_sensor_columns,
    read_sensor,
    sensor_names,
    takes_turns,
    turn_column,
)
from motegen.recordings.findings import Findings, NotARecordingError, listed, quoted
from motegen.recordings.sources.source import Source
from motegen.recordings.tables.layout import Layout
from motegen.recordings.time.clock import find_clock


def split_by_sensor(whole: Source) -> list[Source]:
    """A source, with its clock, for each sensor that has rows in the table."""
    layout, columns, findings = whole.layout, whole.columns, whole.findings
    for index in () if columns.tidy or whole.said.columns else find_sensor_columns(layout, columns):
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
        node, kind = read_sensor(name)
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
        if (column := turn_column(source.layout, columns)) is not None:
            if len(turns := source.distinct_rows([column])) > MAX_SENSORS:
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
    rows, names = source.distinct_rows(indexes), dict[int, dict[str, str]]()
    for index in indexes:
        values = list(dict.fromkeys(row[index] for row in rows))
        is_vague = {"position", "location", "tag"} & set(words.words_of(layout.name(index))) and not is_stated
        is_vague = is_vague and not takes_turns(layout, source.columns, index)
        if len(values) > MAX_SENSORS and is_stated:
            raise InputError(f"{source.path}: {layout.title(index)} has over {MAX_SENSORS} values")
        if len(values) <= MAX_SENSORS and (not is_vague or any(map(words.names_body, values))):
            names[index] = sensor_names(layout, index, values)

    def distinct(used: Sequence[int]) -> list[tuple[str, ...]]:
        return list(dict.fromkeys(tuple(row[index] for index in used) for row in rows))

    # A column that says nothing new, such as an address beside a body part, stays out of the names.
    for index in sorted(names, key=lambda i: any(map(words.names_body, names[i].values()))):
        says_kind = any(read_sensor(name)[1] for name in names[index].values())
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
