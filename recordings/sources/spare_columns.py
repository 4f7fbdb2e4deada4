"""The columns that are not read: each is listed, and one that could matter stops the reading."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import groupby, pairwise

from motegen.recordings import words
from motegen.recordings.column_names import read_name
from motegen.recordings.findings import UnsettledError, listed, toml
from motegen.recordings.gravity import find_accelerations
from motegen.recordings.sources.source import Source
from motegen.recordings.spacing import SEARCHED_COLUMNS
from motegen.recordings.tables.cells import MISSING, is_value

_MOST_CLASSES, _MOST_SUBJECTS = 50, 5000
_IDENTITIES = words.word_set("id ids name names group groups")  # the last word of a column that may say who
_LEAST_RUN_ROWS = 16  # a label or a subject lasts at least this long, on average
_CODE = re.compile(r"-?\d\d?([.,]0*)?")
_MEANINGS = {"label": "labels", "subject": "subjects", "clip": "clips' numbers", "sensor": "sensors' names"}
_REASONS = {
    "time": "another column is the better clock",
    "counter": "it only numbers the rows",
    "clip": "it only numbers the clips",
    "label": "another column holds the labels",
    "subject": "another column holds the subjects",
}


def share_label_columns(sources: Sequence[Source]) -> None:
    """A column that names known activities in one file holds the labels in all files with that header."""
    named = [source for source in sources if source.layout.names and "label" not in source.said.columns]
    found = {s.layout.names: s.columns.label for s in named if s.columns.label is not None}
    for source in named:
        if source.columns.label is None and source.layout.names in found:
            source.columns = replace(source.columns, label=found[source.layout.names])


def account_for_columns(sources: Sequence[Source], labelled: set[Source]) -> None:
    """`labelled` are the sources whose session has labels from a column or a track."""
    files = {source.tables[0]: source for source in sources}.values()
    # Files that are all named like run1 and run2 may only be numbered.
    are_numbered_runs = {source.label for source in files} == {"run"}
    seen: dict[object, set[tuple[str, str]]] = {}
    for source in files:
        unknown, said, columns = _list_unused(source), source.said, source.columns
        has_labels = source in labelled or said.label is not None or said.path
        if not has_labels:
            _refuse_titled_clips(source)
        if columns.tidy or _states_sensors(source) or source.format:
            continue
        _refuse_acceleration(source, unknown)
        # A path that names an activity settles the label, unless a column is named for one, as `fall` is.
        is_settled = words.names_activity(source.label or "") and not are_numbered_runs
        is_settled &= not any(_names_activities(source, index) for index in unknown)
        has_subjects = columns.subject is not None or source.subject or said.subject is not None
        needs_subjects = not (has_subjects or "subject" in said.columns)
        needs_labels = not (has_labels or is_settled or "label" in said.columns)
        few = [index for index in unknown if _has_few_values(source, index)]
        for index, runs in _runs(source, few).items() if needs_labels or needs_subjects else ():
            # Even a column that is constant in each file may differ from file to file.
            (pairs := seen.setdefault((source.layout.names, index), set())).update(runs)
            values = {value for value, _ in (runs if source.label and needs_labels else pairs)}
            if needs_labels and _could_be_labels(source, index, values):
                raise _unsettled(source, files, index, values, list(_MEANINGS))
            if needs_subjects and _could_be_subjects(source.layout.name(index), runs, pairs):
                raise _unsettled(source, files, index, values, ["subject"])
        is_glued = source.clock.column is None and columns.clip is None and not source.layout.in_clips
        for index in few if is_glued and "clip" not in said.columns else ():
            if source.layout.jumps_with(index, columns.groups[0].indexes):
                values = set(source.layout.column(index))
                raise _unsettled(source, files, index, values, ["clip", "label", "subject"])


def _states_sensors(source: Source) -> bool:
    """A description that names the sensors' columns lists all that is wanted."""
    return not set(source.said.columns) <= {"time", *_MEANINGS}


def _could_be_labels(source: Source, index: int, values: set[str]) -> bool:
    if any(map(words.names_activity, values)) and (not source.label or len(values) > 1):
        return True
    only_numbers_clips = read_name(source.layout.name(index)).role == "clip"
    return len(values) > 1 and not _are_measurements(values) and not only_numbers_clips


def _could_be_subjects(title: str, runs: list[tuple[str, str]], pairs: set[tuple[str, str]]) -> bool:
    """Whether several of its values each have several labels, or else its name and its values say who."""
    labels_of_each, is_identity = Counter(value for value, _ in pairs), _names_identity(title)
    recurs = sum(labels > 1 for labels in labels_of_each.values()) > 1
    are_names = all(value.isalpha() and words.may_be_person(value) for value in labels_of_each)
    if is_identity or are_names:
        return recurs or (is_identity and are_names and len(pairs) > len({label for _, label in pairs}))
    # Other numbers that change more often than the label count takes or sets.
    changes = sum(a[0] != b[0] for a, b in pairwise(runs))
    return recurs and changes <= len(runs) / 2 and not _are_measurements(set(labels_of_each))


def _names_identity(title: str) -> bool:
    *first, last = words.words_of(title) or [""]
    return last in _IDENTITIES and words.may_be_person(" ".join(first))


def _names_activities(source: Source, index: int) -> bool:
    """Whether the column's name or several of its values are activities, and no model predicted them.

    Where nothing else gives a label, one of two values is enough, as in `normal` and `fall`.
    """
    title, cells = source.layout.name(index), set(source.layout.column(index))
    named = sum(map(words.names_activity, cells)) if len(cells) <= _MOST_CLASSES else 0
    has_them = named > 1 or (named == 1 and len(cells) == 2 and not source.label)
    return (words.names_activity(title) or has_them) and not words.mentions(title, words.PREDICTED)


def _refuse_titled_clips(source: Source) -> None:
    if len(titles := sorted(filter(words.names_activity, source.layout.between))) > 1:
        problem = f"lines between its rows, such as {listed(titles[:3])}, may be labels, which need a column"
        raise UnsettledError(source.path, problem, {"to read it without labels": 'label = ""'})


def _list_unused(source: Source) -> list[int]:
    """List the unused columns as left out. Return those whose names do not say what they are."""
    layout, columns, unknown = source.layout, source.columns, []
    for index in sorted(set(range(layout.width)) - columns.used.union(*source.clock.indexes)):
        title, name = layout.name(index), read_name(layout.name(index))
        role, said = "time" if index in columns.times else name.role, words.words_of(title)
        if title == "sensor_mode" or not (title or any(layout.column(index))):
            continue
        if _states_sensors(source) or {title, index + 1}.intersection(source.said.leave_out):
            reason = "the description does not use it"
        elif (name.kind or words.SIDE_DATA.intersection(said)) and not _names_activities(source, index):
            reason = "it holds something else than the sensors that are read"
        else:
            reason = _REASONS.get(role or "", "nothing says what it holds")
            names_clips = role == "clip" and any(map(words.names_activity, set(layout.column(index))))
            unknown += [index] * (role in (None, "sensor") or said == ["id"] or names_clips)
        if not (index == columns.clip and source.clock.counts_samples):
            source.tables[0].findings.leave_out(layout.title(index), reason)
    return unknown


def _refuse_acceleration(source: Source, unknown: list[int]) -> None:
    """Stop at three columns that rest at 1 g in the unit of the acceleration."""
    layout, read = source.layout, source.columns.groups[0].indexes
    found = find_accelerations(layout.numbers(unknown[:SEARCHED_COLUMNS])) if len(unknown) >= 3 else {}
    known = find_accelerations(layout.numbers(read)).values() if found else ()
    for start in (start for start, unit in found.items() if unit in known):
        one, two = (toml([layout.name(i) or i + 1 for i in axes]) for axes in (read, unknown[start:][:3]))
        both = f"columns = {{ one = {one}, two = {two} }}"
        remedies = {"if they are, with any names": both, "if not": f"leave_out = {two}"}
        raise UnsettledError(source.path, f"the columns {two} look like another accelerometer", remedies)


def _has_few_values(source: Source, index: int) -> bool:
    cells = source.layout.column(index)
    are_names = all(_CODE.fullmatch(cell) or not is_value(cell) or cell.isdigit() for cell in set(cells))
    return are_names and sum(a != b for a, b in pairwise(cells)) <= len(cells) / _LEAST_RUN_ROWS


def _runs(source: Source, indexes: list[int]) -> dict[int, list[tuple[str, str]]]:
    """For each column that changes seldom in the whole file, its value and the label in each run of rows."""
    label = [] if source.columns.label is None else [source.columns.label]
    runs: dict[int, list[tuple[str, str]]] = {index: [] for index in indexes}
    filled = dict.fromkeys(indexes, 0)
    for cells in source.scan(indexes + label) if indexes else ():
        labels = cells.texts[label[0]].to_pylist() if label else [source.label or ""] * cells.length
        for index in list(runs):
            rows = [(c.strip(), name) for c, name in zip(cells.texts[index].to_pylist(), labels, strict=True)]
            rows = [row for row in rows if row[0] not in MISSING]
            runs[index][-1:] = [row for row, _ in groupby([*runs[index][-1:], *rows])]
            filled[index] += len(rows)
            most = _MOST_SUBJECTS if _names_identity(source.layout.name(index)) else _MOST_CLASSES
            if len({value for value, _ in runs[index]}) > most:
                del runs[index]
    return {
        index: found for index, found in runs.items() if filled[index] >= _LEAST_RUN_ROWS * len(found) > 0
    }


def _are_measurements(values: set[str]) -> bool:
    """Numbered classes start low, unlike a temperature or a battery's charge."""
    has_first_class = any(re.fullmatch(r"\d([.,]0*)?|10[01]", value) for value in values)
    return all(map(is_value, values)) and not has_first_class


def _unsettled(
    source: Source, files: Iterable[Source], index: int, values: set[str], roles: list[str]
) -> UnsettledError:
    layout, column = source.layout, source.layout.name(index) or index + 1
    roles = [role for role in roles if role not in source.said.columns]
    alike = [other for other in files if other.path.suffix == source.path.suffix]
    all_have_it = len(alike) > 1 and all(other.layout.names == layout.names for other in alike)
    stated = "".join(f"{role} = {toml(value)}, " for role, value in source.said.columns.items())
    problem = f"{layout.title(index)} has the values {listed(sorted(values))}, and may hold the {roles[0]}s"
    lines = {role: f"columns = {{ {stated}{role} = {toml(column)} }}" for role in roles}
    cases = {f"if it holds the {_MEANINGS[role]}": line for role, line in lines.items()}
    cases["if not"] = f"leave_out = {toml([*source.said.leave_out, column])}"
    return UnsettledError(source.path, problem, cases, match=f"*{source.path.suffix}" * all_have_it)
