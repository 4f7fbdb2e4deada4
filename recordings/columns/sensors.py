"""Gathering named columns into sensors, and sensors into nodes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from motegen.base.errors import InputError
from motegen.recordings import words
from motegen.recordings.column_names import ColumnName
from motegen.recordings.findings import Findings, NotARecordingError, UnsettledError, listed, toml
from motegen.recordings.recording import AXES
from motegen.recordings.tables.layout import Layout
from motegen.recordings.words import Kind

HOW_TO_NAME = (
    'Name them in motegen.toml, by name or number: columns = { time = 1, thigh = [2, 3, 4], label = "act" }'
)


@dataclass(frozen=True)
class Group:
    """The three axes of a sensor, or a barometer's one column."""

    node: str
    """Empty where the columns do not say."""
    kind: Kind
    indexes: tuple[int, ...]
    unit: str = ""
    gravity: tuple[int, ...] = ()
    """Columns to add, where the table gives gravity apart."""


def find_groups(
    layout: Layout, names: Sequence[ColumnName], default: Kind, findings: Findings
) -> tuple[Group, ...]:
    """The sensors in the named columns. `default` is the sensor of axes that are only named x, y and z."""
    found: dict[tuple[str, Kind | None], list[int]] = {}
    for index, name in enumerate(names):
        if name.kind != "other" and (name.axis or name.kind == "pressure"):
            found.setdefault((name.node, name.kind), []).append(index)
    named = any(kind in ("accel", "linear") for _, kind in found)
    groups, lacking = [], None
    for (node, kind), indexes in found.items():
        if kind is None and named and not (names[indexes[0]].unit or words.names_body(node)):
            continue
        if kind == "pressure":
            groups.append(Group(node, kind, (indexes[0],)))
            continue
        if len({names[index].axis for index in indexes}) < len(indexes):
            indexes = _one_of_several(layout, names, indexes, findings)
        indexes.sort(key=lambda index: names[index].axis)
        if len(indexes) == 3:
            units = {names[index].unit for index in indexes} - {""}
            if len(units) > 1:
                titles = listed([layout.names[index] for index in indexes])
                raise InputError(f"{layout.path}: the axes {titles} differ in unit")
            groups.append(Group(node, kind or default, tuple(indexes), "".join(units)))
        elif kind == "accel" or (kind is None and len(indexes) == 2):
            absent = min(set(AXES) - {names[index].axis for index in indexes})
            lacking = f"has {layout.title(indexes[0])} but no {absent} axis"
            if len(indexes) == 2 and (kind == "accel" or names[indexes[0]].unit):
                raise InputError(f"{layout.path} {lacking}. {HOW_TO_NAME}")
    if not groups:
        problem = lacking or f"has no columns of acceleration among {listed(layout.names)}"
        raise NotARecordingError(layout.path, problem, HOW_TO_NAME)
    if len(nodes := {g.node for g in groups}) > 1 and all(map(words.ACTIVITY.fullmatch, nodes)):
        first = f"columns = {{ acceleration = {toml([layout.names[i] for i in groups[0].indexes])} }}"
        problem = f"it has {listed(sorted(nodes))} side by side; save each activity as a file of its own"
        raise UnsettledError(layout.path, problem, {"to read only the first": first})
    return _combined(groups, findings)


def _one_of_several(
    layout: Layout, names: Sequence[ColumnName], indexes: list[int], findings: Findings
) -> list[int]:
    """Choose among copies of a sensor, such as raw and calibrated. Gravity decides, and then a unit."""
    triples: dict[str, list[int]] = {}
    for index in indexes:
        triples.setdefault(names[index].stem, []).append(index)
    if any(sorted(names[index].axis for index in triple) != list(AXES) for triple in triples.values()):
        twice = listed([layout.names[index] for index in indexes])
        raise InputError(f"{layout.path}: cannot tell the columns {twice} apart. {HOW_TO_NAME}")

    def merit(triple: list[int]) -> tuple[bool, bool]:
        axes = np.nan_to_num(layout.numbers(triple)[:50]).T
        steady = np.linalg.norm(axes.mean(axis=1)) > np.linalg.norm(axes.std(axis=1))
        return bool(steady) or names[triple[0]].kind == "gyro", bool(names[triple[0]].unit)

    chosen = max(triples.values(), key=merit)
    others = listed([layout.names[triple[0]] for triple in triples.values() if triple is not chosen])
    text = f"read {layout.title(chosen[0])} and its other axes, and left out {others}"
    findings.warn(f"twice {others}", text)
    return chosen


def _combined(groups: list[Group], findings: Findings) -> tuple[Group, ...]:
    """One acceleration for each node, and the other sensors with the node that they belong to."""
    nodes_named = {group.node for group in groups if group.kind == "accel"}
    if nodes_named == {"", "l"}:  # beside ACC and without RACC, the L of LACC is for linear
        linear = ("l", "accel")
        groups = [replace(g, node="", kind="linear") if (g.node, g.kind) == linear else g for g in groups]
    by_kind = {(group.node, group.kind): group for group in groups}
    kept = []
    for group in groups:
        gravity = by_kind.get((group.node, "gravity"))
        if group.kind in ("linear", "gravity") and (group.node, "accel") in by_kind:
            continue
        if group.kind == "linear" and gravity:
            kept.append(replace(group, kind="accel", gravity=gravity.indexes))
        elif group.kind != "gravity" or (group.node, "linear") not in by_kind:
            kept.append(group)
    nodes = [group.node for group in kept if group.kind in ("accel", "linear")]
    result: dict[tuple[str, Kind], Group] = {}
    for group in kept:
        # A device with two accelerometers names its other sensors by what those two names share.
        named = set(group.node.split("_")) & (words.BODY | words.SIDES)
        owners = [node for node in nodes if not named and node.startswith(f"{group.node}_")]
        node = group.node if group.node in nodes or not nodes else (owners or nodes)[0]
        if node == group.node or owners or len(nodes) == 1 or (group.kind == "pressure" and not named):
            result.setdefault((node, group.kind), replace(group, node=node))
        else:
            text = f"left out the {group.kind} in column {group.indexes[0] + 1}, which names no node"
            findings.note(f"stray {group.kind}", f"{text}; `columns` in motegen.toml can give it one")
    order = list(dict.fromkeys(node for node, _ in result))
    return tuple(sorted(result.values(), key=lambda group: (order.index(group.node), group.kind != "accel")))
