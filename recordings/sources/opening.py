"""Recognising a file from its head: its format, its table and its columns."""

import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import msgspec

from motegen.recordings import words
from motegen.recordings.column_names import is_header, read_name
from motegen.recordings.columns.roles import find_columns, tidy_columns
from motegen.recordings.description import Describer, find_format
from motegen.recordings.findings import SideFileError
from motegen.recordings.labels.tool_exports import is_track_document
from motegen.recordings.labels.track_tables import is_track
from motegen.recordings.sources.source import Source
from motegen.recordings.sources.splitting import split_by_sensor
from motegen.recordings.tables.layout import Layout, find_layout
from motegen.recordings.tables.rows import refuse_thousands
from motegen.recordings.tables.table import Table
from motegen.recordings.text import MAX_COLUMNS
from motegen.recordings.time.clock import Clock
from motegen.recordings.time.tick_units import SAME_RATE
from motegen.recordings.words import Kind

_TIDY_HEAD_LINES, _TIDY_HEAD_BYTES = 24, 1 << 14
_FORMAT_HEAD_LINES = 40
_PLAIN_ROW = re.compile(r"[-\d.]+,[-\d.]+,")


def open_sources(
    tables: tuple[Table, ...], describer: Describer, folders: Sequence[str] = ()
) -> list[Source] | None:
    """The file's sources: one, unless it interleaves sensors. None for a label track.

    `folders` are those above the file whose names may say which sensor it is from.
    """
    table, path = tables[0], tables[0].path
    if is_track_document(table):
        return None
    lines = table.head(enough=partial(_tidy_layout, path))
    tidy = _tidy_layout(path, "\n".join(lines[: _TIDY_HEAD_LINES + 1]).encode())
    format = None if tidy else find_format(path, "\n".join(lines[:_FORMAT_HEAD_LINES]))
    if format and format.refuse:
        raise SideFileError(path, f"holds {format.refuse}")
    said = describer.describe(path, format) if format else table.said
    if not tidy:
        lines[: said.skip_lines] = [""] * said.skip_lines
    if not (tidy or format) and is_track(path, lines) and not _has_axes(lines):
        return None
    layout = tidy or find_layout(path, lines)
    findings = table.findings
    findings.source = str(path.parent if len(tables) > 1 else path)
    kind: Kind | None = "accel"
    if tidy_columns(layout.names):
        # What a description says of the exports beside it does not hold for tidy CSV.
        decimal = None if layout.delimiter == "," else said.decimal
        said = msgspec.structs.replace(said, columns={}, zero=None, gyro_unit=None, decimal=decimal)
    else:
        kind = "linear" if format and format.gravity_removed else words.sensor_in([*folders, path.name])
    is_stated = said.columns or any(read_name(name).kind == "accel" for name in layout.names)
    if kind is None and not is_stated:
        raise SideFileError(path, "is from another sensor than the accelerometer, going by its name")
    columns = find_columns(layout, said.columns, kind or "accel", findings)
    usual_hz = format.describe.get("rate_hz") if format else None
    if format and usual_hz and abs((said.rate_hz or usual_hz) / usual_hz - 1) > SAME_RATE:
        text = f"read at {said.rate_hz:g} Hz as given; {format.name} has {usual_hz:.4g} Hz"
        findings.warn("rates differ", text)
    if said.decimal is None and not tidy:
        refuse_thousands(layout, [i for g in columns.groups if g.kind == "accel" for i in g.indexes])
        refuse_thousands(layout, columns.times[:1])
    return split_by_sensor(Source(tables, said, format, layout, columns, Clock(None), findings))


def _tidy_layout(path: Path, head: bytes) -> Layout | None:
    """The layout if the text starts with a tidy header and plain rows, so that no more need be read."""
    lines = head[:_TIDY_HEAD_BYTES].decode(errors="ignore").split("\n", _TIDY_HEAD_LINES)
    plain = all(map(_PLAIN_ROW.match, lines[1:_TIDY_HEAD_LINES]))
    if not plain or len(lines) <= _TIDY_HEAD_LINES or re.search(r'[" ]', lines[0]):
        return None
    names, *sample = (tuple(line.split(",")) for line in lines[:_TIDY_HEAD_LINES])
    is_tidy = len(names) == len(sample[0]) <= MAX_COLUMNS and tidy_columns(names)
    return Layout(path, ",", 1, len(names), names, (), "", names, tuple(sample)) if is_tidy else None


def _has_axes(lines: list[str]) -> bool:
    """Whether a table of a sensor follows what looked like a label track and is only a preamble."""
    return any(is_header(re.split(r"[,;\t|]", line[:2000])) for line in lines[:_FORMAT_HEAD_LINES])
