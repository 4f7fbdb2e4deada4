"""Which numbers of a sketch's lines are which axes, by its header or by their place, and in what unit."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from motegen.base.errors import InputError
from motegen.base.feedback import counted
from motegen.recordings import units
from motegen.recordings.columns.names import read_name
from motegen.recordings.columns.sensors import Group, find_groups
from motegen.recordings.findings import Findings, quoted
from motegen.recordings.recording import AXES, Signal, signals_of
from motegen.recordings.tables.layout import Layout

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


def header_of(line: bytes) -> tuple[str, ...]:
    """The cells of a line of text that names x, y and z. Otherwise empty."""
    text = line.decode("utf-8-sig", errors="replace").replace('"', "").strip(" \t\r\0#,;")
    cells = tuple(re.split(r"\s*[,;\t]\s*" if re.search(r"[,;\t]", text) else r"\s+", text))
    return cells if {read_name(cell).axis for cell in cells} >= set(AXES) else ()


def find_sensors(
    table: Table, header: Sequence[str], nodes: Sequence[str], findings: Findings
) -> tuple[list[Group], Group | None]:
    """The accelerometer of each node, and what may be the gyroscope of a single one."""
    named = _named_groups(table, header, findings) if header else ()
    groups = named or _placed_groups(table, len(nodes))
    accelerometers = [group for group in groups if group.kind in ("accel", "linear")]
    if len(accelerometers) < len(nodes):
        found = f"the header {_shown(header)}" if named else f"{counted(table.shape[1], 'number')} a line"
        raise InputError(f"{findings.source} has {found}; it needs x, y and z of {', '.join(nodes)}")
    by_node = {group.node: group for group in accelerometers}
    chosen = [by_node[n] for n in nodes] if set(nodes) <= set(by_node) else accelerometers[: len(nodes)]
    gyros = (group for group in groups if group.kind == "gyro" and group.node == chosen[0].node)
    gyro = next(gyros, None) if len(nodes) == 1 else None
    used = [index for group in (*chosen, gyro) if group for index in group.indexes]
    if named:
        findings.note("header", f"going by the header, read {_shown([header[index] for index in used])}")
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
    if unused := sum(index not in indexes for index in range(_clocks(table), table.shape[1])):
        findings.warn(
            "columns",
            f"left out {counted(unused, 'number')} of each line; "
            "--gyro-unit names a gyroscope, and --nodes further accelerometers",
        )
    signals = signals_of(told.nodes, gyro=len(read) > len(told.nodes))
    return LineColumns(signals, indexes, [own.scale for _, own in read for _ in AXES])


def _named_groups(table: Table, header: Sequence[str], findings: Findings) -> tuple[Group, ...]:
    """Empty for a banner, such as "Reading x, y, z", that says nothing against the usual order."""
    names = [read_name(cell) for cell in header]
    if len(header) == table.shape[1]:
        sample = tuple([f"{number:g}" for number in row] for row in table[:50])
        layout = Layout(",", 0, len(header), tuple(header), (), "", tuple(header), sample)
        try:
            return find_groups(Path(findings.source), layout, names, "accel", findings)
        except InputError:
            pass  # its message speaks of files
    first = [name for name in names if name.axis][:3]
    if tuple(name.axis for name in first) == AXES and not any(n.kind in ("gyro", "other") for n in first):
        return ()
    raise InputError(
        f"{findings.source} has the header {_shown(header)}, which does not say where among the "
        f"{counted(table.shape[1], 'number')} of a line the acceleration is; print a name for each, "
        "such as time,ax,ay,az"
    )


def _placed_groups(table: Table, nodes: int) -> tuple[Group, ...]:
    starts = range(_clocks(table), table.shape[1] - 2, 3)
    return tuple(
        Group("", "accel" if place < nodes else "gyro", (start, start + 1, start + 2))
        for place, start in enumerate(starts)
    )


def _clocks(table: Table) -> int:
    """How many of the first columns are times or counters. Columns beyond a multiple of three likely are."""
    width = table.shape[1]
    for column, steps in enumerate(np.diff(table[:, : max(0, width - 3)], axis=0).T):
        if not len(steps):
            return 0
        usual = np.median(steps)
        steady = len(steps) >= _LEAST_STEADY_STEPS and (np.abs(steps - usual) < usual / 5).mean() > 0.9
        rising = (steps > 0).mean() > 0.9 or ((steps >= 0).all() and (steps > 0).sum() >= _LEAST_STEADY_STEPS)
        if not (steady or (rising and column < width % 3)):
            return column
    return max(0, width - 3)


def _shown(cells: Sequence[str]) -> str:
    return quoted(",".join(cells))
