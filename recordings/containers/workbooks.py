"""The table in an Excel workbook."""

import datetime
import re
import warnings
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from motegen.base.errors import InputError
from motegen.recordings import words
from motegen.recordings.column_names import is_header, read_name
from motegen.recordings.containers.leaves import LONGEST_TEXT
from motegen.recordings.description import KEYS, Description
from motegen.recordings.findings import Findings, UnsettledError, listed, quoted, toml
from motegen.recordings.text import MAX_COLUMNS, check_values, parsing

_MAX_SHEET_ROWS = 1 << 20  # Excel's own limit
_NOTE_ROWS = 40  # of a sheet of notes, in which a label or a subject is looked for
_LEAST_ROWS = 10  # of numbers; a sheet with fewer holds notes or settings


def sheet_rows(path: Path, said: Description, findings: Findings) -> Iterator[Sequence[object]]:
    import openpyxl

    with parsing(path, "workbook"), path.open("rb") as file:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        sheets, role = _choose_sheets(path, book.worksheets, said)
        for title in sorted(set(book.sheetnames) - {sheet.title for sheet in sheets}):
            if not said.sheet and words.mentions(title, words.LABEL_FILES):
                problem = f"its sheet {quoted(title)} may hold labels; to use them, save it as a label track"
                remedy = {"to read it without them": f"sheet = {toml(sheets[0].title)}"}
                raise UnsettledError(path, problem, remedy)
            reason = "motegen.toml chooses another" if said.sheet else "it has no table of acceleration"
            findings.leave_out(f"sheet {quoted(title)}", reason)
        for sheet in (other for other in book.worksheets if other not in sheets):
            yield from _statements(sheet)
        width = values = 0  # a row ends at its last value, which must not look like a line cut short
        for sheet in sheets:
            for number, row in enumerate(_rows(sheet, _MAX_SHEET_ROWS)):
                cells = [_from_sheet(cell) for cell in row]
                while cells and cells[-1] is None:
                    cells.pop()
                cells[:0] = [sheet.title if number else role] * bool(role and cells)
                if (width := max(width, len(cells))) > MAX_COLUMNS:
                    raise InputError(f"{path} has {width:,} columns, and the limit is {MAX_COLUMNS:,}")
                check_values(path, values := values + max(width, len(row)))
                yield cells and cells + [None] * (width - len(cells))


def _rows(sheet: Any, most: int) -> Iterator[tuple[object, ...]]:
    sheet.reset_dimensions()  # some programs write wrong ones
    return islice(sheet.iter_rows(values_only=True), most)


def _statements(sheet: Any) -> Iterator[list[str]]:
    """Rows such as `Subject | ann` in a sheet of notes, as the lines that would stand above a table."""
    for row in _rows(sheet, _NOTE_ROWS):
        cells = [str(_from_sheet(cell)).strip(": ") for cell in row if cell is not None]
        if [read_name(cell).role for cell in cells] in (["label", None], ["subject", None]):
            yield [f"# {cells[0]}: {cells[1]}"]


def _choose_sheets(path: Path, sheets: Sequence[Any], said: Description) -> tuple[list[Any], str]:
    """One sheet, or several with the same header. Their titles then fill a column with the role returned."""

    def numeric_rows(sheet: Any) -> int:
        return sum(sum(isinstance(cell, int | float) for cell in row) >= 3 for row in _rows(sheet, 200))

    if said.sheet is not None:
        found = [sheet for sheet in sheets if sheet.title.casefold() == said.sheet.casefold()]
    else:
        found = [sheet for sheet in sheets if len(sheets) == 1 or numeric_rows(sheet) >= _LEAST_ROWS]
        found = [sheet for sheet in found if words.sensor_in([sheet.title]) == "accel"] or found
        found = found or [max(sheets, key=numeric_rows)]
    if len(found) == 1:
        return found, ""
    titles, headers = [sheet.title for sheet in found or sheets], {row for s in found for row in _rows(s, 1)}
    names = [str(name) for name in headers.pop()] if len(headers) == 1 else []
    are_labels = all(words.names_activity(title) and not re.search(r"\d", title) for title in titles)
    are_subjects = all(map(words.SUBJECT.fullmatch, titles))
    role = said.keys or ("label" if are_labels else "subject" if are_subjects else "")
    if role and is_header(names):
        return found, "clip" if any(read_name(name).role == role for name in names) else role
    read_all = {f"if the sheets name {what}": f'keys = "{key}"' for key, what in KEYS.items()}
    read_one = {f"to read only {quoted(title)}": f"sheet = {toml(title)}" for title in titles[:16]}
    problem = f"it has the sheets {listed(titles)}; choose one with sheet, or save each as a CSV file"
    raise UnsettledError(path, problem, read_all | read_one if is_header(names) else read_one)


def _from_sheet(cell: object) -> object:
    if isinstance(cell, str):
        return cell[:LONGEST_TEXT]
    return cell.total_seconds() if isinstance(cell, datetime.timedelta) else cell
