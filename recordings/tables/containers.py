"""Workbooks and JSON, turned into the lines of a table so that one reader serves them all."""

import csv
import datetime
import io
import json
import warnings
import zipfile
from collections.abc import Generator, Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from motegen.base.errors import InputError
from motegen.base.feedback import Advance
from motegen.recordings.findings import quoted
from motegen.recordings.tables.json_tables import json_rows
from motegen.recordings.tables.text import (
    MAX_COLUMNS,
    check_expansion,
    opening,
    text_blocks,
    whole_text,
)

_MAX_SHEET_ROWS = 1 << 20  # Excel's own


def table_blocks(path: Path, sheet: str | None = None, advance: Advance | None = None) -> Generator[bytes]:
    """The table in a file of any supported kind, as `text_blocks` gives it."""
    if _is_workbook(path):
        yield from _as_lines(_sheet_rows(path, sheet))
    elif is_json(path):
        yield from _as_lines(json_rows(path, load_json(path)))
    else:
        yield from text_blocks(path, advance)
        return
    if advance:
        advance(path.stat().st_size)


def is_json(path: Path) -> bool:
    return b"".join(opening(path)[:200].split()).startswith((b'{"', b"[{", b"[]"))


def load_json(path: Path) -> Any:
    """A JSON document; one object on each line counts as a list."""
    text = whole_text(path)
    try:
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            return [json.loads(line) for line in text.splitlines() if line.strip()]
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}") from error


def _is_workbook(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            if file.read(4) != b"PK\x03\x04":
                return False
            with zipfile.ZipFile(file) as archive:
                parts = archive.infolist()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from error
    except (zipfile.BadZipFile, NotImplementedError, ValueError) as error:
        raise InputError(f"{path} is a damaged workbook or zip archive: {error}") from error
    check_expansion(path, sum(part.file_size for part in parts), path.stat().st_size)
    return any(part.filename.startswith("xl/") for part in parts)


def _sheet_rows(path: Path, wanted: str | None) -> Iterator[Sequence[object]]:
    import openpyxl

    try:
        with path.open("rb") as file:
            with warnings.catch_warnings(action="ignore"):  # about styles and extensions
                book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            sheet = _choose_sheet(path, book.worksheets, wanted)
            sheet.reset_dimensions()  # some programs write wrong ones
            width = 0  # a row ends at its last value, which must not look like a line cut short
            for row in islice(sheet.iter_rows(values_only=True), _MAX_SHEET_ROWS):
                cells = [_from_sheet(cell) for cell in row]
                while cells and cells[-1] is None:
                    cells.pop()
                width = max(width, len(cells))
                if width > MAX_COLUMNS:
                    raise InputError(f"{path} has {width:,} columns, and the limit is {MAX_COLUMNS:,}")
                yield cells and cells + [None] * (width - len(cells))
    except InputError:
        raise
    except Exception as error:  # openpyxl lets the errors of zipfile, zlib and its XML parser through
        raise InputError(f"{path} is a damaged workbook: {error}") from error


def _choose_sheet(path: Path, sheets: Sequence[Any], wanted: str | None) -> Any:
    def numeric_rows(sheet: Any) -> int:
        sheet.reset_dimensions()
        rows = islice(sheet.iter_rows(values_only=True), 200)
        return sum(sum(isinstance(cell, int | float) for cell in row) >= 3 for row in rows)

    if wanted is not None:
        found = [sheet for sheet in sheets if sheet.title.casefold() == wanted.casefold()]
    else:
        found = [sheet for sheet in sheets if len(sheets) == 1 or numeric_rows(sheet) >= 10]
        found = found or [max(sheets, key=numeric_rows)]
    if len(found) != 1:
        titles = ", ".join(quoted(sheet.title) for sheet in found or sheets)
        raise InputError(f'{path} has the sheets {titles}; choose one with sheet = "NAME" in motegen.toml')
    return found[0]


def _from_sheet(cell: object) -> object:
    return cell.total_seconds() if isinstance(cell, datetime.timedelta) else cell


def _as_lines(rows: Iterable[Sequence[object]]) -> Iterator[bytes]:
    rows = iter(rows)
    while batch := list(islice(rows, 1024)):
        text = io.StringIO()
        csv.writer(text, delimiter="\t", lineterminator="\n").writerows(batch)
        yield text.getvalue().replace("\r", " ").replace("\0", "").encode(errors="replace")
