"""Reading label tracks: CSV, Audacity, ELAN and Label Studio."""

import csv
import io
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Final, Literal
from urllib.parse import unquote

import numpy as np
import pyarrow as pa

from motegen.base.errors import InputError
from motegen.base.files import stem_of
from motegen.recordings import words
from motegen.recordings.column_names import SECONDS_PER_TICK, TIME_UNITS, read_name
from motegen.recordings.containers.loading import load_json
from motegen.recordings.description import Description
from motegen.recordings.findings import listed, quoted
from motegen.recordings.labels.elan_text import elan_fields
from motegen.recordings.spacing import LARGEST_NUMBER, SEARCHED_COLUMNS
from motegen.recordings.tables.cells import (
    GROUPED,
    MISSING,
    is_clock,
    is_comment,
    is_number,
    is_value,
    plain,
    split,
    to_number,
    trimmed,
)
from motegen.recordings.tables.layout import head_lines
from motegen.recordings.tables.rows import SUMMARY
from motegen.recordings.tables.table import Table
from motegen.recordings.text import TextFile, joined_text
from motegen.recordings.tidy import original_text
from motegen.recordings.time.dates import DateReader

_FIELDS = {
    "start": {"start", "begin", "onset", "from", "first", "starttime", "begintime", "tmin"},
    "end": {"end", "stop", "offset", "to", "until", "finish", "last", "endtime", "stoptime", "tmax"},
    "duration": {"duration", "length"},
    "file": {"file", "filename", "recording"},
    "count": {"count", "counts", "reps", "repetitions", "steps"},
    "labelled_by": {"by"},
}
_LABEL_WORDS = {"name", "text", "description", "event", "tag", "value", "type"}
_PREDICTED_TIME = re.compile(r"-?\d{1,12}\.(\d{3}|\d{6})")
_HEAD_LINES, _TITLE_LINES = 40, 12  # lines that show what a file is, and that may come before its header
_MOST_UNLABELLED_COLUMNS = 4  # start, end, duration and file
_MOST_COUNT = 1e9
_LEAST_PREDICTED_ROWS, _LONGEST_PREDICTED_STEP_S = 10, 0.5  # a person's track has few rows, far apart
_DOCUMENT_MARKS = {
    "json": rb'"timeserieslabels"|"(annotations|completions)": ?\[\s*(\]|\{\s*"(id|result)")',
    "text": rb"<ANNOTATION_DOCUMENT",
}
# In a log of events, a label begins at "start walk" and ends at "stop walk".
_START = re.compile(r"(?i)[\W_]*(?<![a-z])(start(ed)?|begin)(?![a-z])[\W_]*")
_STOP = re.compile(r"(?i)(?<![a-z])(stop(ped)?|end(ed)?|finish(ed)?)(?![a-z])")
_AUDACITY = re.compile(r"\d+[.,]\d+\t\d+[.,]\d+\t[^\t]*")


@dataclass(frozen=True)
class Span:
    start: float
    end: float
    """Infinite for a label that lasts until the next."""
    label: str
    file: str = ""
    """The name of the recording, in a track that covers several."""
    count: int | None = None
    subject: str = ""


@dataclass(frozen=True)
class Track:
    path: Path
    spans: tuple[Span, ...]
    unit: str | None = None
    """Of `TICKS_PER_SECOND`, or "samples" or "min"; None where the file does not say."""
    origin: Literal["first sample", "time column"] | None = None
    """What the times count from, where the tool fixes that."""
    suggested: tuple[Span, ...] = ()
    """Model-labelled spans. They are not among `spans`, and label nothing."""
    is_local: bool = False
    """Its times are dates or times of day without a zone."""

    @cached_property
    def spans_by_file(self) -> dict[str, list[Span]]:
        """By `comparable_path`."""
        found: dict[str, list[Span]] = {}
        for span in self.spans:
            found.setdefault(comparable_path(span.file), []).append(span)
        return found


def comparable_path(path: str) -> str:
    """The path in lower case without its extension, and with underscores for spaces as in Label Studio."""
    folders = path.replace("\\", "/").split("/")[:-1]
    return "/".join([*folders, stem_of(path)]).casefold().lstrip("./").replace(" ", "_")


def is_track(path: Path, head: Sequence[str]) -> bool:
    """Whether the first lines of a table are spans of time with labels."""
    lines = [line for line in head[:_HEAD_LINES] if line.strip() and not _is_remark(line)]
    delimiter = _delimiter(lines)
    rows = [split(line, delimiter) for line in lines]
    has_header = any(_fields(row, len(rows)) for row in rows[:_TITLE_LINES]) or any(
        map(_lacks_labels, rows[:1])
    )
    if has_header or (delimiter == "\t" and elan_fields(rows)):
        return True
    shaped = all(len(row) >= 2 and is_value(row[0]) and is_value(row[1]) and not any(row[3:]) for row in rows)
    if not rows or not shaped:
        return False
    wordy = any(len(row) > 2 and row[2] and not is_number(row[2]) for row in rows)
    named = bool({"label", "labels", "annotations"} & set(words.words_of(path.name)))
    # Audacity's labels may be whole numbers. A third column of fractions is an axis.
    return (
        wordy
        or named
        or all(_AUDACITY.fullmatch(line) and not re.search(r"[.,][^\t]*$", line) for line in lines)
    )


def _is_remark(line: str) -> bool:
    """Audacity puts a span's frequencies on a line of their own, after a backslash."""
    return is_comment(line) or line.startswith("\\")


def is_track_document(table: Table) -> bool:
    """Whether the file is ELAN's or Label Studio's."""
    mark = _DOCUMENT_MARKS.get(table.kind)
    return bool(mark and re.search(mark, table.text.opening))


def holds_track(path: Path) -> bool:
    """Whether the file is a label track. One that is missing or cannot be read is not."""
    with suppress(InputError, OSError), closing((table := Table(path)).blocks()) as blocks:
        return path.is_file() and (is_track_document(table) or is_track(path, head_lines(blocks)))
    return False


def read_track(path: Path, said: Description) -> Track:
    table = Table(path)
    if table.kind == "text" and table.text.opening.lstrip().startswith(b"<"):
        return Track(path, tuple(_elan(path, said.tier)), "ms", "first sample")
    is_export = table.kind == "json" and (is_track_document(table) or not holds_track(path))
    return _label_studio(path, said) if is_export else _table(table, said)


def read_numbered_track(path: Path, experiment: int) -> Track:
    """Rows of experiment, user, activity, and first and last sample counted from 1."""
    spans = []
    for number, line in enumerate(TextFile(path).whole().splitlines(), 1):
        if not re.fullmatch(r"\s*(\d{1,9}\s+){4}\d{1,9}\s*|\s*", line, re.A):
            raise InputError(f"{path}, line {number}: expected five whole numbers, and found {quoted(line)}")
        if (cells := line.split()) and int(cells[0]) == experiment:
            spans.append(Span(int(cells[3]) - 1, int(cells[4]), cells[2]))
    return Track(path, tuple(spans), "samples", "first sample")


def _delimiter(lines: Sequence[str]) -> str:
    last = lines[-1] if lines else ""
    # A single semicolon in a line with commas is part of a label.
    marks = "\t,|" if "," in last and last.count(";") < 2 else "\t;,|"
    return next((mark for mark in marks if len(split(last, mark)) > 1), " ")


def _fields(header: Sequence[str], rows: int) -> dict[str, int]:
    """The column of each field, if the row is the header of a track with this many rows in all."""
    found: dict[str, int] = {}
    names = [read_name(name) for name in header[:SEARCHED_COLUMNS]]
    if any(name.axis for name in names) or any(map(is_number, header)):
        return {}
    said = [set(words.words_of(name)) for name in header[:SEARCHED_COLUMNS]]
    for index, name in enumerate(names):
        field = next((field for field, known in _FIELDS.items() if said[index] & known), None)
        if field or name.role in ("label", "time", "subject"):
            found.setdefault(field or str(name.role), index)
    if "label" not in found:
        spare = [i for i, name in enumerate(said) if name and all(map(name.isdisjoint, _FIELDS.values()))]
        likely = [i for i in spare if said[i] & _LABEL_WORDS and i not in found.values()]
        # ELAN heads the labels with the name of their tier.
        if likely or (len(spare) == 1 and {"start", "end"} <= set(found) and not names[spare[0]].role):
            found["label"] = (likely or spare)[0]
    has_axis = any(name == {"axis"} for name in said)
    if "start" not in found and "time" in found and sum(map(bool, header)) <= 3 and not has_axis:
        found["start"] = found["time"]
    are_marks = set(found) == {"time", "start"} and len(trimmed(header)) == 1
    is_index = "file" in found and bool(found.keys() & {"count", "label", "subject"})
    is_index |= rows == 2 and any(name.role in ("label", "subject") for name in names)  # of one recording
    has_counts = {"start", "count"} <= set(found) and bool(found.keys() & {"end", "duration"})
    return found if {"start", "label"} <= set(found) or is_index or has_counts or are_marks else {}


def _lacks_labels(header: Sequence[str]) -> bool:
    """Whether the row names the start and the end of spans, and little else."""
    said = [set(words.words_of(name)) for name in header[:5]]
    starts, ends = ({i for i, name in enumerate(said) if name & _FIELDS[field]} for field in ("start", "end"))
    return len(header) <= _MOST_UNLABELLED_COLUMNS and bool(starts - ends) and bool(ends - starts)


def _table(table: Table, said: Description) -> Track:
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
    at = next((place for place, (_, row) in enumerate(rows[:_TITLE_LINES]) if _fields(row, len(rows))), None)
    header = [] if at is None else rows[at][1]
    if rows and not header and (_lacks_labels(rows[0][1]) or all(len(row) < 3 for _, row in rows)):
        raise InputError(f"{path} has no label column; a track needs a start, an end and a label in each row")
    elan = {} if header or delimiter != "\t" else elan_fields([row for _, row in rows[:_HEAD_LINES]])
    fields = _fields(header, len(rows)) or elan or {"start": 0, "end": 1, "label": 2}
    start_title = header[fields["start"]] if header and "start" in fields else ""
    unit = _unit_in(start_title) if header else "s" if audacity else None
    if elan:
        if len(tiers := dict.fromkeys(row[0] for _, row in rows)) > 1:
            raise InputError(f"{path} has the tiers {listed(list(tiers))}; export only one, or give the .eaf")
        unit = "s" if "." in rows[0][1][elan["start"]] else "ms"
    elif header and not (unit or said.track_unit) and "frame" in words.words_of(start_title):
        remedy = 'set track_unit in motegen.toml to the frames in a second, or to "samples"'
        raise InputError(f"{path} counts frames; {remedy}")
    times, spans, suggested = _TimeReader(path, said), list[Span](), list[Span]()
    are_events = all(any(mark.search(" ".join(row)) for _, row in rows[1:]) for mark in (_START, _STOP))
    for line, row in rows[0 if at is None else at + 1 :]:
        cells = {field: row[index] if index < len(row) else "" for field, index in fields.items()}
        if not (spans or any(map(is_value, map(plain, row))) or cells.get("file")) and line < rows[-1][0]:
            unit = unit or _unit_in(cells.get("start", ""))  # a title, or a row of units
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
        if are_events and math.isinf(end):
            label = "" if _STOP.search(" ".join(row)) else _START.sub("", label)
        span = Span(start, end, original_text(label), file, count, subject)
        (suggested if plain(cells.get("labelled_by", "")).casefold() == "model" else spans).append(span)
    if header == ["time_s", "label"] and _are_predicted_times([row[0] for _, row in rows[1:]]):
        spans, suggested = [], spans
    unit = "s" if times.were_clocks else unit
    origin: Final = "first sample" if audacity or elan else None
    return Track(path, tuple(spans), unit, origin, tuple(suggested), times.are_local)


def _are_predicted_times(cells: Sequence[str]) -> bool:
    """Whether the times are those of a row for each sample, written exactly as `predict` prints them."""
    if len(cells) < _LEAST_PREDICTED_ROWS or not all(map(_PREDICTED_TIME.fullmatch, cells)):
        return False
    steps = np.diff(np.array(cells, float))
    is_even = np.isclose(steps, np.median(steps), rtol=0, atol=2e-6).mean() > 1 / 2
    return bool(is_even and np.median(steps) < _LONGEST_PREDICTED_STEP_S)


def read_count(cell: str, where: str) -> int | None:
    """The count in a cell. An empty cell gives None, which does not mean 0."""
    if plain(cell) in MISSING or plain(cell).casefold() == "nan":
        return None
    count = to_number(plain(cell))
    if not (0 <= count < _MOST_COUNT and count.is_integer()) or GROUPED.fullmatch(plain(cell)):
        raise InputError(f"{where}: the count {quoted(cell)} is not a whole number without separators")
    return int(count)


def _unit_in(name: str) -> str | None:
    said = words.words_of(name)
    if {"sample", "samples", "index", "idx", "row"} & set(said):
        return "samples"
    if "ss" in said:  # ELAN's "ss.msec"
        return "s"
    return next((TIME_UNITS[w] for w in reversed(said) if TIME_UNITS.get(w) in SECONDS_PER_TICK), None)


class _TimeReader:
    def __init__(self, path: Path, said: Description) -> None:
        self._path, self._dates = path, DateReader(said.date_order)
        self.were_clocks = False

    @property
    def are_local(self) -> bool:
        return self.were_clocks and self._dates.zone_s is None

    def read(self, cell: str, line: int | None = None) -> float:
        cell = plain(cell)
        value = to_number(cell)
        if is_clock(cell):
            self.were_clocks = True
            value = float(self._dates.seconds(pa.array([cell.encode(errors="replace").decode()]))[0])
        if not abs(value) < LARGEST_NUMBER:
            raise InputError(f"{self._path}{f', line {line}' if line else ''}: {quoted(cell)} is not a time")
        return value


def _elan(path: Path, wanted: str | None) -> Iterator[Span]:
    from defusedxml import DefusedXmlException, ElementTree

    try:
        root = ElementTree.fromstring(TextFile(path).whole().lstrip())
    except (ElementTree.ParseError, DefusedXmlException, ValueError) as error:
        raise InputError(f"{path} is not valid ELAN XML: {error}") from error
    if root.tag != "ANNOTATION_DOCUMENT":
        raise InputError(f"{path} is XML, but not an ELAN annotation file")
    slots = {s.get("TIME_SLOT_ID"): to_number(s.get("TIME_VALUE", "")) for s in root.iter("TIME_SLOT")}
    aligned = {note.get("ANNOTATION_ID"): note for note in root.iter("ALIGNABLE_ANNOTATION")}
    tiers = [tier for tier in root.iter("TIER") if tier.find("ANNOTATION/*") is not None]
    chosen = [t for t in tiers if (t.get("TIER_ID") == wanted if wanted else not t.get("PARENT_REF"))]
    if len(chosen) > 1 and not wanted:
        chosen = [tier for tier in chosen if read_name(tier.get("TIER_ID", "")).role == "label"] or chosen
    if len(chosen) != 1 and (tiers or wanted):
        names = ", ".join(quoted(tier.get("TIER_ID", "")) for tier in tiers) or "none"
        raise InputError(f'{path} has the tiers {names}; choose one with tier = "NAME" in motegen.toml')
    for note in chosen[0].findall("ANNOTATION/*") if chosen else ():
        timed = aligned.get(note.get("ANNOTATION_REF"), note) if note.get("ANNOTATION_REF") else note
        start, end = (slots.get(timed.get(f"TIME_SLOT_REF{n}", ""), math.nan) for n in (1, 2))
        label = note.findtext("ANNOTATION_VALUE") or ""
        if not -LARGEST_NUMBER < start <= end < LARGEST_NUMBER:
            raise InputError(f"{path}: the annotation {quoted(label)} has no start and end in time")
        yield Span(start, end, label)


def _label_studio(path: Path, said: Description) -> Track:
    document, times = load_json(path), _TimeReader(path, said)
    spans = []
    try:
        for task in document if isinstance(document, list) else [document]:
            file = _task_file(task)
            for region in _regions(task):
                labels = region.get("timeserieslabels") or region.get("labels") or []
                start, end = (times.read(str(region[key])) for key in ("start", "end"))
                if end < start or not isinstance(labels, list):
                    raise InputError(f"{path}: a region ends before it starts, or has no list of labels")
                spans += [
                    Span(start, end, str(name).encode(errors="replace").decode(), file) for name in labels
                ]
    except (AttributeError, KeyError, TypeError) as error:
        raise InputError(f"{path} is not a Label Studio export of time series: {error!r}") from error
    return Track(path, tuple(spans), "s" if times.were_clocks else None, "time column", (), times.are_local)


def _regions(task: dict[str, Any]) -> list[dict[str, Any]]:
    """The regions of the latest annotation in a full export, or all regions in JSON-MIN."""
    done = [a for a in task.get("annotations") or task.get("completions") or [] if not a.get("was_cancelled")]
    if done:
        return [result["value"] for result in done[-1]["result"] if "start" in result.get("value", {})]
    lists = (value for value in task.values() if isinstance(value, list))
    return [item for items in lists for item in items if isinstance(item, dict) and "start" in item]


def _task_file(task: dict[str, Any]) -> str:
    for value in (task.get("file_upload"), *task.get("data", task).values()):
        if isinstance(value, str) and re.search(r"\.(csv|tsv|txt|json)(\.gz)?$", value, re.I):
            # An upload gets eight hexadecimal digits in front of its name.
            return re.sub(r"^[0-9a-f]{8}-", "", re.split(r"[/=]", unquote(value))[-1])
    return ""
