"""Which numbers of a sketch's lines are which axes, by its header or by their place, and in what unit."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from motegen.base.errors import InputError
from motegen.base.feedback import counted
from motegen.recordings import units
from motegen.recordings.columns.interleaving import are_android_types, find_sensor_column, read_sensor
from motegen.recordings.columns.names import ColumnName, read_name
from motegen.recordings.columns.roles import Columns, find_columns
from motegen.recordings.columns.sensors import Group
from motegen.recordings.findings import Findings, quoted
from motegen.recordings.recording import AXES, Signal, signals_of
from motegen.recordings.tables.cells import is_clock, is_number, trimmed
from motegen.recordings.tables.layout import Layout
from motegen.recordings.tables.lines import numbers_in

Table = NDArray[np.float64]

_LEAST_STEADY_STEPS = 10  # fewer could be an axis that is being turned


@dataclass(frozen=True)
class LineFormat:
    """What the user says of the lines. The rest is measured."""

    nodes: Sequence[str]
    rate_hz: float | None = None
    unit: units.Unit | None = None
    gyro_unit: units.Unit | None = None


@dataclass(frozen=True)
class LineColumns:
    signals: tuple[Signal, ...]
    indexes: list[int]
    scales: list[float]
    """To mg and degrees a second. Each of the three has an entry for each signal."""


def find_line_columns(
    name: str, layout: Layout, nodes: int, findings: Findings
) -> tuple[Layout, Columns, str]:
    """Where lines of several sensors take turns, the layout and the tag are the accelerometer's."""
    names = [read_name(own) for own in layout.names]
    columns = None
    if len(names) >= len(trimmed(layout.sample[-1])) - 1:
        with suppress(InputError):  # its message speaks of files
            columns = find_columns(Path(name), layout, {}, "accel", findings)
    if columns is None:
        _refuse_unusual_order(name, layout, names)
        layout = replace(layout, names=())
        columns = _placed_columns(layout, nodes)
    index = columns.sensor if columns.sensor is not None else find_sensor_column(layout, columns)
    tags = dict.fromkeys(layout.column(index)) if index is not None else {}
    if index is None or len(tags) < 2:
        return layout, replace(columns, sensor=None), ""
    android = are_android_types(layout.title(index), list(tags))
    tag = next((own for own in tags if read_sensor(own, android)[1] == "accel"), next(iter(tags)))
    findings.warn("sensors", f"its lines come from several sensors; kept those of {quoted(tag)}")
    own_rows = tuple(
        row for row, cell in zip(layout.sample, layout.column(index), strict=True) if cell == tag
    )
    return replace(layout, sample=own_rows), replace(columns, sensor=index), tag


def choose_sensors(
    layout: Layout, groups: Sequence[Group], nodes: Sequence[str], findings: Findings
) -> tuple[list[Group], Group | None]:
    """The accelerometer of each node, and what may be the gyroscope of a single one."""
    accelerometers = [group for group in groups if group.kind in ("accel", "linear")]
    if len(accelerometers) < len(nodes):
        numbers = counted(len(trimmed(layout.sample[-1])), "number")
        found = f"the header {_shown(layout.names)}" if layout.names else f"{numbers} a line"
        raise InputError(f"{findings.source} has {found}; it needs x, y and z of {', '.join(nodes)}")
    by_node = {group.node: group for group in accelerometers}
    chosen = [by_node[n] for n in nodes] if set(nodes) <= set(by_node) else accelerometers[: len(nodes)]
    gyros = (group for group in groups if group.kind == "gyro" and group.node == chosen[0].node)
    gyro = next(gyros, None) if len(nodes) == 1 else None
    used = [index for group in (*chosen, gyro) if group for index in group.indexes]
    if layout.names:
        findings.note(
            "header", f"going by the header, read {_shown([layout.names[index] for index in used])}"
        )
    return chosen, gyro


def scaled_columns(
    table: Table,
    sensors: tuple[list[Group], Group | None],
    told: LineFormat,
    rate_hz: float,
    findings: Findings,
) -> LineColumns:
    (first, *others), gyro = sensors
    node, gravity = told.nodes[0], units.measure_gravity(table[:, first.indexes], rate_hz)
    if unit := told.unit or units.acceleration_unit(first.unit):
        units.check_unit(unit, gravity, node, findings)
    else:
        unit = units.infer_unit(gravity, node, findings, centred=False, linear=first.kind == "linear")
    read = [(first, unit), *((g, told.unit or units.acceleration_unit(g.unit) or unit) for g in others)]
    if gyro and (
        gyro_unit := told.gyro_unit
        or units.rotation_unit(gyro.unit)
        or units.infer_rotation_unit(table[:, gyro.indexes], unit, gravity.movement > 0.1 * gravity.level)
    ):
        read.append((gyro, gyro_unit))
        findings.note("gyroscope", f"read three more numbers as a gyroscope in {gyro_unit.name}")
    indexes = [index for group, _ in read for index in group.indexes]
    later = range(min(indexes), table.shape[1])
    if unused := sum(index not in indexes and not np.isnan(table[0, index]) for index in later):
        findings.warn(
            "columns",
            f"left out {counted(unused, 'number')} of each line; "
            "--gyro-unit names a gyroscope, and --nodes further accelerometers",
        )
    signals = signals_of(told.nodes, gyro=len(read) > len(told.nodes))
    return LineColumns(signals, indexes, [own.scale for _, own in read for _ in AXES])


def _refuse_unusual_order(name: str, layout: Layout, names: Sequence[ColumnName]) -> None:
    """A banner such as "Reading x, y, z" says nothing against the usual order."""
    first = [own for own in names if own.axis][:3]
    if first and (tuple(n.axis for n in first) != AXES or any(n.kind in ("gyro", "other") for n in first)):
        raise InputError(
            f"{name} has the header {_shown(layout.names)}, which does not say where among the "
            f"{counted(layout.width, 'number')} of a line the acceleration is; print a name for each, "
            "such as time,ax,ay,az"
        )


def _placed_columns(layout: Layout, nodes: int) -> Columns:
    """Times and counters come first, then x, y and z of each node, then a gyroscope."""
    stamps = [index for index, cell in enumerate(layout.sample[-1]) if is_clock(cell)]
    numeric = [index for index, cell in enumerate(layout.sample[-1]) if is_number(cell)]
    table = number_table(layout, numeric)[:, numeric]
    clocks = _clocks(table)
    groups = tuple(
        Group("", "accel" if place < nodes else "gyro", tuple(numeric[start : start + 3]))
        for place, start in enumerate(range(clocks, len(numeric) - 2, 3))
    )
    # A column that rises by one is a count, and says nothing of the rate.
    times = [
        i
        for place, i in enumerate(numeric[:clocks])
        if np.ptp(table[:, place]) > 1.5 * len(table) or table[:, place].max() % 1
    ]
    return Columns(groups, times=(*stamps, *times))


def number_table(layout: Layout, needed: Sequence[int]) -> Table:
    """The first rows that have a number in each needed column."""
    table = np.array([numbers_in(row) for row in layout.sample if len(row) == layout.width])
    return np.asarray(table[np.isfinite(table[:, needed]).all(axis=1)])


def _clocks(table: Table) -> int:
    """How many of the first columns are times or counters. Columns beyond a multiple of three likely are."""
    width, count = table.shape[1], 0
    for column, steps in enumerate(np.diff(table[:, : max(0, width - 3)], axis=0).T):
        if not len(steps):
            return 0
        usual = np.median(steps)
        steady = len(steps) >= _LEAST_STEADY_STEPS and (np.abs(steps - usual) < usual / 5).mean() > 0.9
        rising = (steps > 0).mean() > 0.9 or ((steps >= 0).all() and (steps > 0).sum() >= _LEAST_STEADY_STEPS)
        if steady or (rising and column < width % 3):
            count = column + 1
        elif (steps != 0).mean() > 0.02:  # a constant, such as the subject's number, may stand before them
            break
    return count


def _shown(cells: Sequence[str]) -> str:
    return quoted(",".join(cells))
