"""The table in an Excel workbook."""

import datetime
import warnings
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from motegen.base.errors import InputError
from motegen.recordings import words
from motegen.recordings.containers.leaves import LONGEST_TEXT
from motegen.recordings.findings import Findings, UnsettledError, listed, quoted, toml
from motegen.recordings.text import MAX_COLUMNS, check_values, parsing

_MAX_SHEET_ROWS = 1 << 20  # Excel's own limit
_LEAST_ROWS = 10  # of numbers; a sheet with fewer holds notes or settings


def sheet_rows(path: Path, wanted: str | None, findings: Findings) -> Iterator[Sequence[object]]:
    import openpyxl

    with parsing(path, "workbook"), path.open("rb") as file:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        sheet = _choose_sheet(path, book.worksheets, wanted)
        for title in sorted(set(book.sheetnames) - {sheet.title}):
            if not wanted and words.LABEL_FILES.intersection(words.words_of(title)):
                problem = f"its sheet {quoted(title)} may hold labels; to use them, save it as a label track"
                raise UnsettledError(
                    path, problem, ("to read it without them", f"sheet = {toml(sheet.title)}")
                )
            reason = "motegen.toml chooses another" if wanted else "it has no table of numbers"
            findings.leave_out(f"sheet {quoted(title)}", reason)
        sheet.reset_dimensions()  # some programs write wrong ones
        width = values = 0  # a row ends at its last value, which must not look like a line cut short
        for row in islice(sheet.iter_rows(values_only=True), _MAX_SHEET_ROWS):
            cells = [_from_sheet(cell) for cell in row]
            while cells and cells[-1] is None:
                cells.pop()
            if (width := max(width, len(cells))) > MAX_COLUMNS:
                raise InputError(f"{path} has {width:,} columns, and the limit is {MAX_COLUMNS:,}")
            check_values(path, values := values + max(width, len(row)))
            yield cells and cells + [None] * (width - len(cells))


def _choose_sheet(path: Path, sheets: Sequence[Any], wanted: str | None) -> Any:
    def numeric_rows(sheet: Any) -> int:
        sheet.reset_dimensions()
        rows = islice(sheet.iter_rows(values_only=True), 200)
        return sum(sum(isinstance(cell, int | float) for cell in row) >= 3 for row in rows)

    if wanted is not None:
        found = [sheet for sheet in sheets if sheet.title.casefold() == wanted.casefold()]
    else:
        found = [sheet for sheet in sheets if len(sheets) == 1 or numeric_rows(sheet) >= _LEAST_ROWS]
        found = found or [max(sheets, key=numeric_rows)]
    if len(found) != 1:
        titles = [sheet.title for sheet in found or sheets]
        remedies = ((f"to read {quoted(title)}", f"sheet = {toml(title)}") for title in titles[:16])
        problem = f"it has the sheets {listed(titles)}; choose one with sheet, or save each as a CSV file"
        raise UnsettledError(path, problem, *remedies)
    return found[0]


def _from_sheet(cell: object) -> object:
    if isinstance(cell, str):
        return cell[:LONGEST_TEXT]
    return cell.total_seconds() if isinstance(cell, datetime.timedelta) else cell
