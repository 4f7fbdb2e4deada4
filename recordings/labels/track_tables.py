"""Label tracks that are tables: CSV, Audacity's labels and ELAN's text."""

import csv
import io
import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Final

import numpy as np

from motegen.base.errors import InputError
from motegen.recordings import words
from motegen.recordings.column_names import SECONDS_PER_TICK, TIME_UNITS, read_name
from motegen.recordings.description import Description
from motegen.recordings.findings import listed
from motegen.recordings.labels.tracks import Span, TimeReader, Track, read_count
from motegen.recordings.spacing import SEARCHED_COLUMNS
from motegen.recordings.tables.cells import is_comment, is_number, is_value, plain, split, to_number, trimmed
from motegen.recordings.tables.rows import SUMMARY
from motegen.recordings.tables.table import Table
from motegen.recordings.text import joined_text
from motegen.recordings.tidy import original_text

_FIELDS = {
    "start": {"start", "begin", "onset", "from", "first", "starttime", "begintime", "tmin"},
    "end": {"end", "stop", "offset", "to", "until", "finish", "last", "endtime", "stoptime", "tmax"},
    "duration": {"duration", "length"},
    "file": {"file", "filename", "recording"},
    "count": {"count", "counts", "reps", "repetitions", "steps"},
    "labelled_by": {"by"},
}
_LABEL_WORDS = {"name", "text", "description", "event", "tag", "value", "type"}
_REMARK_WORDS = {"note", "notes", "comment", "comments", "remark", "remarks"}
_PREDICTED_TIME = re.compile(r"-?\d{1,12}\.(\d{3}|\d{6})")
_HEAD_LINES, _TITLE_LINES = 40, 12  # lines that show what a file is, and that may come before its header
_MOST_UNLABELLED_COLUMNS = 4  # start, end, duration and file
_ELAN_ROUNDING_S = 0.002  # ELAN rounds start, end and duration to 1 ms each
_LEAST_PREDICTED_ROWS, _LONGEST_PREDICTED_STEP_S = 10, 0.5  # a person's track has few rows, far apart
_START = re.compile(r"(?i)[\W_]*(?<![a-z])(start(ed)?|begin)(?![a-z])[\W_]*")
_STOP = re.compile(r"(?i)(?<![a-z])(stop(ped)?|end(ed)?|finish(ed)?)(?![a-z])")
_AUDACITY = re.compile(r"\d+[.,]\d+\t\d+[.,]\d+\t[^\t]*")


def is_track(path: Path, head: Sequence[str]) -> bool:
    """Whether the first lines of a table are spans of time with labels."""
    lines = [line for line in head[:_HEAD_LINES] if line.strip() and not _is_remark(line)]
    delimiter = _delimiter(lines)
    rows = [split(line, delimiter) for line in lines]
    if _find_header(rows) or any(map(_lacks_labels, rows[:1])) or (delimiter == "\t" and _elan_fields(rows)):
        return True
    shaped = all(len(row) >= 2 and is_value(row[0]) and is_value(row[1]) and not any(row[3:]) for row in rows)
    if not rows or not shaped:
        return False
    wordy = any(len(row) > 2 and row[2] and not is_number(row[2]) for row in rows)
    named = words.mentions(path.name, {"label", "labels", "annotations"})
    # Audacity's labels may be whole numbers. A third column of fractions is an axis.
    is_audacity = all(_AUDACITY.fullmatch(line) and not re.search(r"[.,][^\t]*$", line) for line in lines)
    return wordy or named or is_audacity


def _is_remark(line: str) -> bool:
    """Audacity puts a span's frequencies on a line of their own, after a backslash."""
    return is_comment(line) or line.startswith("\\")


def _delimiter(lines: Sequence[str]) -> str:
    last = lines[-1] if lines else ""
    # A single semicolon in a line with commas is part of a label.
    marks = "\t,|" if "," in last and last.count(";") < 2 else "\t;,|"
    return next((mark for mark in marks if len(split(last, mark)) > 1), " ")


def _find_header(rows: Sequence[Sequence[str]]) -> tuple[int, dict[str, int]] | None:
    """The place of the header, and the column of each field."""
    for place, row in enumerate(rows[:_TITLE_LINES]):
        if fields := _fields(row, is_single=place == 0 and len(rows) == 2 and not any(map(is_value, row))):
            return place, fields
    return None


def _fields(header: Sequence[str], is_single: bool) -> dict[str, int]:
    """`is_single` says that only one row follows, which may give the label of a whole recording."""
    found: dict[str, int] = {}
    names = [read_name(name) for name in header[:SEARCHED_COLUMNS]]
    if any(name.axis for name in names) or any(map(is_number, header)):
        return {}
    said = [set(words.words_of(name)) for name in header[:SEARCHED_COLUMNS]]
    for index, name in enumerate(names):
        field = next((field for field, known in _FIELDS.items() if said[index] & known), None)
        if field or name.role in ("label", "time", "subject"):
            found.setdefault(field or str(name.role), index)
    if {"id"} in said[:1] and {"label", "subject"} & found.keys() and not found.keys() & {"time", "start"}:
        found.setdefault("file", 0)  # a data set's index names its files by their ID
    if "label" not in found:
        spare = [i for i, name in enumerate(said) if name and all(map(name.isdisjoint, _FIELDS.values()))]
        likely = [i for i in spare if said[i] & _LABEL_WORDS and i not in found.values()]
        # ELAN heads the labels with the name of their tier.
        if likely or (len(spare) == 1 and {"start", "end"} <= set(found) and not names[spare[0]].role):
            found["label"] = (likely or spare)[0]
    has_axis = any(name == {"axis"} for name in said)
    is_narrow = sum(bool(name - _REMARK_WORDS) for name in said) <= 3
    if "start" not in found and "time" in found and is_narrow and not has_axis:
        found["start"] = found["time"]
    are_marks = set(found) == {"time", "start"} and len(trimmed(header)) == 1
    is_index = "file" in found and bool(found.keys() & {"count", "label", "subject"})
    is_index |= is_single and any(name.role in ("label", "subject") for name in names)
    has_counts = {"start", "count"} <= set(found) and bool(found.keys() & {"end", "duration"})
    return found if {"start", "label"} <= set(found) or is_index or has_counts or are_marks else {}


def _lacks_labels(header: Sequence[str]) -> bool:
    """Whether the row names the start and the end of spans, and little else."""
    said = [set(words.words_of(name)) for name in header[:5]]
    starts, ends = ({i for i, name in enumerate(said) if name & _FIELDS[field]} for field in ("start", "end"))
    return len(header) <= _MOST_UNLABELLED_COLUMNS and bool(starts - ends) and bool(ends - starts)


def read_track_table(table: Table, said: Description) -> Track:
    path, text = table.path, joined_text(table.path, table.blocks())
    lines = ["\n" if _is_remark(line) else line for line in io.StringIO(text)]
    delimiter = _delimiter([line.rstrip("\n") for line in lines if line.strip(' \t\n,;"')])
    audacity = delimiter == "\t" and all(_AUDACITY.fullmatch(line) for line in lines if line.strip())
    quote = None if audacity else '"'
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, quotechar=quote)
    try:
        rows = [(reader.line_num, row) for row in reader if any(cell.strip() for cell in row)]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}") from error
    at, fields = _find_header([row for _, row in rows]) or (-1, {})
    header, body = rows[at][1] if fields else [], rows[at + 1 :]
    if rows and not header and (_lacks_labels(rows[0][1]) or all(len(row) < 3 for _, row in rows)):
        raise InputError(f"{path} has no label column; a track needs a start, an end and a label in each row")
    elan = {} if header or delimiter != "\t" else _elan_fields([row for _, row in rows[:_HEAD_LINES]])
    fields = fields or elan or {"start": 0, "end": 1, "label": 2}
    start_title = header[fields["start"]] if header and "start" in fields else ""
    unit = _unit_in(start_title) if header else "s" if audacity else None
    if elan:
        if len(tiers := dict.fromkeys(row[0] for _, row in rows)) > 1:
            raise InputError(f"{path} has the tiers {listed(list(tiers))}; export only one, or give the .eaf")
        unit = "s" if "." in rows[0][1][elan["start"]] else "ms"
    elif header and not (unit or said.track_unit) and "frame" in words.words_of(start_title):
        remedy = 'set track_unit in motegen.toml to the frames in a second, or to "samples"'
        raise InputError(f"{path} counts frames; {remedy}")
    times, spans, suggested = TimeReader(path, said), list[Span](), list[Span]()
    are_events = fields.keys().isdisjoint(("end", "duration", "file")) and _are_starts_and_stops(body)
    for line, row in body:
        cells = {field: row[index] if index < len(row) else "" for field, index in fields.items()}
        is_wordy = not (spans or any(map(is_value, map(plain, row))) or cells.get("file"))
        named_unit = _unit_in(cells.get("start", ""))
        if is_wordy and line < rows[-1][0] and (named_unit or not (header and cells.get("label"))):
            unit = unit or named_unit  # a title, or a row of units
            continue
        if line == rows[-1][0] and SUMMARY.fullmatch(delimiter.join(row)):
            continue
        label = " ".join(row[2:]) if delimiter == " " and not header else cells.get("label", "")
        if label.count("\n") > 1 or (header and any(row[len(header) :])):
            raise InputError(f"{path}, line {line}: a quote is not closed, or the row has too many cells")
        start = times.read(cells["start"], line) if "start" in cells else 0.0
        end = start if set(cells) == {"time", "start"} else math.inf
        if "end" in cells:
            end = times.read(cells["end"], line)
        elif "duration" in cells:
            end = start + times.read(cells["duration"], line)
        if end < start:
            raise InputError(f"{path}, line {line}: the span ends before it starts")
        count = read_count(cells.get("count", ""), f"{path}, line {line}")
        file, subject = (original_text(cells.get(field, "").strip()) for field in ("file", "subject"))
        if are_events:
            label = "" if _STOP.search(" ".join(row)) else _START.sub("", label)
        span = Span(start, end, original_text(label), file, count, subject)
        (suggested if plain(cells.get("labelled_by", "")).casefold() == "model" else spans).append(span)
    if header == ["time_s", "label"] and _are_predicted_times([row[0] for _, row in rows[1:]]):
        spans, suggested = [], spans
    unit = "s" if times.were_clocks else unit
    origin: Final = "first sample" if audacity or elan else None
    return Track(path, tuple(spans), unit, origin, tuple(suggested), times.are_local)


def _are_starts_and_stops(rows: Sequence[tuple[int, list[str]]]) -> bool:
    """Whether it is a log of events in which a label begins at "start walk" and ends at "stop walk"."""
    texts = [" ".join(cell for cell in row if not is_value(plain(cell))) for _, row in rows]
    has_start = any(_START.search(text) and _START.sub("", text) for text in texts)
    return has_start and any(map(_STOP.search, texts))


def _are_predicted_times(cells: Sequence[str]) -> bool:
    """Whether the times are those of a row for each sample, written exactly as `predict` prints them."""
    if len(cells) < _LEAST_PREDICTED_ROWS or not all(map(_PREDICTED_TIME.fullmatch, cells)):
        return False
    steps = np.diff(np.array(cells, float))
    is_even = np.isclose(steps, np.median(steps), rtol=0, atol=2e-6).mean() > 1 / 2
    return bool(is_even and np.median(steps) < _LONGEST_PREDICTED_STEP_S)


def _elan_fields(rows: Sequence[Sequence[str]]) -> dict[str, int]:
    """ELAN's text has tier, participant, begin, end and duration in up to three forms, and label."""
    if not rows or any(len(row) != len(rows[0]) or is_value(row[0]) for row in rows) or not rows[0][3:]:
        return {}
    first = 1 if is_value(rows[0][1]) else 2
    if not all(is_value(cell) for row in rows for cell in row[first:-1]):
        return {}
    forms = len({(":" in cell, "." in cell) for cell in rows[0][first:-1]})
    for row in rows:
        times = [_seconds(cell) for cell in row[first:-1:forms]]
        adds_up = len(times) == 3 and abs(times[1] - times[0] - times[2]) < _ELAN_ROUNDING_S
        is_span = adds_up or (len(times) == 2 and not is_number(row[-1]))
        if not (is_span and 0 <= times[0] < times[1]):
            return {}
    return {"start": first, "end": first + forms, "label": len(rows[0]) - 1}


def _seconds(cell: str) -> float:
    return sum(to_number(part) * 60**place for place, part in enumerate(reversed(cell.split(":"))))


def _unit_in(name: str) -> str | None:
    said = words.words_of(name)
    if {"sample", "samples", "index", "idx", "row"} & set(said):
        return "samples"
    if "ss" in said:  # ELAN's "ss.msec"
        return "s"
    return next((TIME_UNITS[w] for w in reversed(said) if TIME_UNITS.get(w) in SECONDS_PER_TICK), None)
