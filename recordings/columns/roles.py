"""Which column is what: by tidy CSV's exact names, by a description, by any names, or by the values."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from motegen.base.errors import InputError
from motegen.recordings.column_names import ColumnName, read_name
from motegen.recordings.columns.sensors import HOW_TO_NAME, Group, find_groups
from motegen.recordings.description import Column
from motegen.recordings.findings import IGNORE, Findings, NotARecordingError, UnsettledError, listed, toml
from motegen.recordings.gravity import find_accelerations
from motegen.recordings.recording import AXES
from motegen.recordings.spacing import are_even, rises, varies
from motegen.recordings.tables.cells import MISSING, is_clock, is_date, is_number, to_number
from motegen.recordings.tables.layout import Layout
from motegen.recordings.tidy import original_text
from motegen.recordings.words import SIDE_DATA, Kind, mentions, names_activity, word_set

_TIDY: dict[Kind, tuple[re.Pattern[str], str]] = {
    "gyro": (re.compile(r"(.+)_gyro_([xyz])_dps"), "dps"),
    "accel": (re.compile(r"(.+)_([xyz])_mg"), "mg"),
    "pressure": (re.compile(r"(.+)_pressure()_hpa"), "hpa"),
}
_PLACEHOLDERS = {"", *word_set("- unknown none null nan na n/a unlabeled unlabelled undefined")}
_LEAST_CLIP_ROWS, _LEAST_SUBJECT_ROWS = 4, 50
_LONGEST_ACTIVITY = 32  # characters; longer text is a remark
_LEAST_CLOCK_STEPS = 30  # after the axes, fewer rising values could be an axis that is being turned
_REPEATS = word_set("rep repetition repeat run attempt iteration")  # of clips, or within one stream
_TIDY_TEXTS = ("label", "subject", "sensor_mode")


@dataclass(frozen=True)
class Columns:
    """The places of the columns that are read, counted from 0."""

    groups: tuple[Group, ...] = ()
    times: tuple[int, ...] = ()
    """Candidates, of which the clock takes the best."""
    counters: tuple[int, ...] = ()
    date: int | None = None
    label: int | None = None
    subject: int | None = None
    sensors: tuple[int, ...] = ()
    """These say which sensor a row is from, in a table that interleaves several."""
    clip: int | None = None
    """Its value changes where a new clip starts."""
    tidy: bool = False

    @property
    def measured(self) -> list[int]:
        return [index for group in self.groups for index in (*group.indexes, *group.gravity)]

    @property
    def used(self) -> set[int | None]:
        """All but those of the clock."""
        return {*self.measured, self.label, self.subject, *self.sensors}


@lru_cache(maxsize=16)
def tidy_columns(names: tuple[str, ...]) -> Columns | None:
    """The columns, if the header is that of tidy CSV in any order, and no further column could matter."""
    found: dict[tuple[str, Kind], dict[str, int]] = {}
    for index, name in enumerate(names):
        for kind, (pattern, _) in _TIDY.items():
            if match := pattern.fullmatch(original_text(name)):
                found.setdefault((match[1], kind), {})[match[2]] = index
                break
        else:
            if name not in ("time_s", *_TIDY_TEXTS) and not _is_inert(read_name(name)):
                return None
    complete = all(kind == "pressure" or len(axes) == 3 for (_, kind), axes in found.items())
    if not (found and complete and "time_s" in names and len(set(names)) == len(names)):
        return None
    groups = [Group(n, k, tuple(i for _, i in sorted(a.items())), _TIDY[k][1]) for (n, k), a in found.items()]
    label, subject = (names.index(name) if name in names else None for name in ("label", "subject"))
    return Columns(tuple(groups), (names.index("time_s"),), label=label, subject=subject, tidy=True)


def _is_inert(name: ColumnName) -> bool:
    return not name.axis and name.role in (None, "counter", "clip") and name.kind in (None, "other")


def find_columns(
    layout: Layout, said: dict[str, Column | list[Column]], default: Kind, findings: Findings
) -> Columns:
    """`said` is `columns` of motegen.toml. `default` is the sensor of axes that are only named x, y and z."""
    given = {key: _indexes(layout, key, value) for key, value in said.items()}
    roles = {key: given.pop(key) for key in ("time", "label", "subject", "sensor", "clip") if key in given}
    groups = [_described(layout, key, indexes) for key, indexes in given.items()]
    tidy = tidy_columns(layout.names)
    names = [] if tidy and not groups else _names(layout)
    if tidy or names:
        columns = tidy or _roles(layout, names, findings, said_label="label" in roles)
    else:
        columns = _from_values(layout, default, findings, with_axes=not groups)
    units = {index: name.unit for index, name in enumerate(names)}
    groups = [replace(group, unit=units.get(group.indexes[0], "")) for group in groups]
    groups = list(groups or columns.groups or find_groups(layout, names, default, findings))
    if "time" in roles:
        date = roles["time"][0] if len(roles["time"]) == 2 else columns.date
        columns = replace(columns, times=roles["time"][-1:], counters=(), date=date)
    one = {key: indexes[0] if indexes else None for key, indexes in roles.items()}
    taken = {index for group in groups for index in group.indexes}
    columns = replace(
        columns,
        groups=tuple(groups),
        times=tuple(index for index in columns.times if index not in taken),
        label=one.get("label", columns.label),
        subject=one.get("subject", columns.subject),
        sensors=roles.get("sensor", columns.sensors),
        clip=one.get("clip", columns.clip),
    )
    taken.update(roles.get("time", ())[-1:])
    if taken & {columns.label, columns.subject, *columns.sensors, columns.date}:
        raise InputError(f"{layout.path}: `columns` in motegen.toml gives one column two meanings")
    return columns


def _indexes(layout: Layout, key: str, value: Column | list[Column]) -> tuple[int, ...]:
    known = [name.casefold() for name in layout.header or layout.names]
    indexes = []
    for column in value if isinstance(value, list) else [value]:
        if isinstance(column, int) and 1 <= column <= max(layout.width, len(known)):
            indexes.append(column - 1)
        elif isinstance(column, str) and column.strip().casefold() in known:
            indexes.append(known.index(column.strip().casefold()) + len(layout.names) - len(known))
        elif column != "":
            has = listed(layout.names) if known else f"numbered 1 to {layout.width}"
            raise InputError(f"{layout.path} has no column {column!r} for {key}; its columns are {has}")
    return tuple(indexes)


def _described(layout: Layout, key: str, indexes: tuple[int, ...]) -> Group:
    node, _, last = key.rpartition("_")
    kind: Kind = "gyro" if last == "gyro" else "pressure" if last == "pressure" else "accel"
    if len(set(indexes)) != (wanted := 1 if kind == "pressure" else 3) or len(indexes) != wanted:
        raise InputError(f"{layout.path}: columns.{key} in motegen.toml must name {wanted} different columns")
    return Group(node if kind != "accel" else "" if key == "acceleration" else key, kind, indexes)


def _names(layout: Layout) -> list[ColumnName]:
    names = [read_name(name) for name in layout.names]
    axes = [(name.node, name.kind, name.axis) for name in names if name.axis]
    if len(set(axes)) < len(axes) and any(layout.groups):
        # A title over x, y and z is written once, in a merged cell.
        title = ""
        for index, name in enumerate(layout.names):
            title = (layout.groups[index] if index < len(layout.groups) else "") or title
            names[index] = read_name(f"{title} {name}") if names[index].axis else names[index]
    return names


def _roles(layout: Layout, names: Sequence[ColumnName], findings: Findings, said_label: bool) -> Columns:
    def having(role: str) -> list[int]:
        found = [index for index, name in enumerate(names) if name.role == role]
        if len(found) > 1:
            found = [i for i in found if {c.casefold() for c in layout.column(i)} - _PLACEHOLDERS] or found
        return [index for index in found if names[index].rank == min(names[i].rank for i in found)]

    free = [index for index, name in enumerate(names) if not name.axis and name.role in (None, "time")]
    labels = [] if said_label else having("label") or [i for i in free if _holds_activities(layout, i)]
    if len(labels) > 1:
        # An activity's name and its number say the same, and the name says it better.
        wordy = [index for index in labels if not all(map(is_number, layout.column(index)))]
        if len(wordy) != 1 and len({tuple(layout.column(index)) for index in labels}) > 1:
            names_of = {layout.title(index): toml(layout.name(index)) for index in labels}
            cases = {f"if {title} does": f"columns = {{ label = {names_of[title]} }}" for title in names_of}
            problem = f"{' and '.join(map(layout.title, labels))} could each hold the labels"
            raise UnsettledError(layout.path, problem, cases)
        labels = wordy or labels
        findings.note("label column", f"took the labels from {layout.title(labels[0])}")
    dates = [index for index in free if is_date(layout.column(index)[0])]
    times = [i for i in free if i not in dates and (names[i].role or is_clock(layout.column(i)[0]))]
    times = [index for index in times if any(cell not in MISSING for cell in layout.column(index))]
    # A number that changes more often than the label, such as gesture_id, counts the clips.
    kinds = {i: len(set(layout.column(i))) for i, name in enumerate(names) if name.role in ("label", "clip")}
    numbered = [i for i in kinds if labels and names[i].role == "label" and is_number(layout.column(i)[0])]
    clips = having("clip") + [i for i in numbered if kinds[i] > kinds.get(labels[0], math.inf)]
    clips = [index for index in clips if kinds[index] <= math.ceil(len(layout.sample) / _LEAST_CLIP_ROWS)]
    axes = [index for index, name in enumerate(names) if name.axis][:3]
    repeats = [i for i in free if mentions(layout.name(i), _REPEATS)]
    clips += [i for i in repeats if layout.jumps_with(i, axes)]
    date, label, subject, clip = (
        next(iter(found), None) for found in (dates, labels, having("subject"), clips)
    )
    counters = having("counter") + [0] * (layout.names[0] in ("", "Unnamed: 0"))  # the index of a data frame
    sensors = tuple(index for index, name in enumerate(names) if name.role == "sensor")
    return Columns((), tuple(times), tuple(counters), date, label, subject, sensors, clip)


def _holds_activities(layout: Layout, index: int) -> bool:
    """Whether a column whose name says nothing is full of the names of activities."""
    cells = [cell for cell in layout.column(index) if cell.casefold() not in _PLACEHOLDERS]
    if len(cells) < len(layout.sample) / 2 or is_number(cells[0]) or mentions(layout.name(index), SIDE_DATA):
        return False
    short = {cell for cell in cells if len(cell) < _LONGEST_ACTIVITY and "." not in cell}
    return sum(map(names_activity, short)) >= len(set(cells)) / 2


def _from_values(layout: Layout, default: Kind, findings: Findings, with_axes: bool) -> Columns:
    """A table without a header: a rising column is the time, and words are labels."""
    times, dates, texts, numeric = [], [], [], []
    varying: list[int] = []
    for index in range(layout.width if with_axes else min(layout.width, 4)):
        cells = [cell for cell in layout.column(index)[:300] if cell not in MISSING]
        values = np.array([to_number(cell) for cell in cells])
        steps = np.diff(values[np.isfinite(values)])
        least_steps = _LEAST_CLOCK_STEPS if varying or layout.width <= len(AXES) else 1
        if not cells:
            continue
        if is_date(cells[-1]):
            dates.append(index)
        elif is_clock(cells[-1]):
            times.append(index)
        elif sum(bool(re.match(r"[-+(.,\d]", cell)) for cell in cells) * 2 <= len(cells):
            texts.append(index)
        elif (steps > 0).sum() > least_steps and (rises(values) or are_even(steps)):
            times.append(index)
        else:
            numeric.append(index)
            varying += [index] * (varies(values) and len(np.unique(values)) > min(3, len(values) // 4))
    columns = Columns(times=tuple(times), date=next(iter(dates), None))
    if not with_axes:
        return columns
    axes = numeric if len(numeric) == 3 else varying
    units = find_accelerations(layout.numbers(axes)) if len(axes) > 3 else {}
    found = [axes[first:][:3] for first in units]
    axes = found[0] if len(found) == 1 else axes
    people = _columns_of_names(layout, texts)
    texts = [index for index in texts if index not in people]
    if len(axes) != 3 or axes[2] - axes[0] != 2 or len(texts) > 1:
        problem = f"has {layout.width} columns and no header that names them"
        if len(found) < 2 or len(layout.sample) < _LEAST_SUBJECT_ROWS:
            raise NotARecordingError(layout.path, problem, HOW_TO_NAME)
        alike = [axes[first:][:3] for first in units if units[first] == units[min(units)]]
        roles = {"time": times[:1], "label": (texts or [i for i in numeric if i not in varying])[-1:]}
        entries = [f"{role} = {index + 1}" for role in roles for index in roles[role]]
        entries += [f"node{n} = {[index + 1 for index in triple]}" for n, triple in enumerate(alike, 1)]
        case = "if these columns are right; the nodes may have any names"
        guess = {case: f"columns = {{ {', '.join(entries)} }}"}
        raise UnsettledError(layout.path, f"it {problem}", guess | IGNORE)
    spare = people or [i for i in numeric if i < axes[0]] or [i for i in numeric if i > axes[2]]
    label, subject = next(iter(texts), None), _subject_column(layout, spare, texts, findings)
    taken_as = f"columns {axes[0] + 1} to {axes[2] + 1} as x, y and z"
    taken_as += f", and column {texts[0] + 1} as labels" if texts else ""
    findings.note("no header", f"has no header; took {taken_as}")
    return replace(columns, groups=(Group("", default, tuple(axes)),), label=label, subject=subject)


def _columns_of_names(layout: Layout, texts: list[int]) -> list[int]:
    """If there are two columns of words and only one names activities, the other names people."""
    others = [i for i in texts if not any(map(names_activity, set(layout.column(i))))]
    return others if len(texts) == 2 and len(others) == 1 else []


def _subject_column(layout: Layout, spare: list[int], labels: list[int], findings: Findings) -> int | None:
    """The spare column of a table with labels, if its value seldom changes and is not the label's code."""
    if len(spare) != 1 or not labels:
        return None
    cells = layout.column(spare[0])
    pairs = set(zip(cells, layout.column(labels[0]), strict=True))
    is_label_code = len(pairs) > 1 and len(pairs) == len(set(cells)) == len({label for _, label in pairs})
    changes = sum(a != b for a, b in pairwise(cells))
    if is_label_code or changes > len(cells) / _LEAST_SUBJECT_ROWS or not all(map(str.isalnum, cells)):
        return None
    remedy = 'if it is not, set columns = { subject = "" } in motegen.toml'
    findings.warn("subject column", f"took column {spare[0] + 1} for the subject; {remedy}")
    return spare[0]
