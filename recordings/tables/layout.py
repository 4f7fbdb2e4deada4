"""Finding the table in the head of a file: its separator, its header and its first row."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from motegen.base.errors import InputError
from motegen.recordings.column_names import is_header
from motegen.recordings.findings import NotARecordingError, quoted
from motegen.recordings.spacing import LARGEST_NUMBER, SEARCHED_COLUMNS, jumps_at
from motegen.recordings.tables import serial_logs
from motegen.recordings.tables.cells import (
    CLEARLY_GROUPED,
    is_clock,
    is_comment,
    is_date,
    is_filler,
    is_value,
    split,
    to_number,
    trimmed,
)
from motegen.recordings.text import MAX_COLUMNS

HEAD_LINES = 1000
_RUN = 8  # rows of numbers in a row that make a table; a preamble's calibration has fewer
LEAST_CLIP_ROWS = 8
_PROBES = 24
_MOST_UNREADABLE = 0.15  # the share of the characters in a noisy serial log; a binary file has 0.4
_LEAST_REGULAR_CLIPS = 5  # this many of similar length are clips, even if the signal does not jump
_SPACED_THOUSANDS = re.compile(r"(?<![\d.:-])-?\d{1,3}[\xa0\u202f]\d{3}(?![\d.:])[,;\t]")
_HEADER_MARK = re.compile(
    r"(?i)^\s*(#+|//|%+|;(?=[^;]*$))\s*((headers?|columns|fields|(data )?format)[:,=]\s*)?(?=[^\s,;])"
)


@dataclass(frozen=True)
class Layout:
    """Where the table lies in a file, and how its lines are split into cells."""

    path: Path
    delimiter: str
    """A space stands for any run of white space."""
    start: int
    """The number of lines before the first row."""
    width: int
    """Cells in a typical row, empty ones at its end included."""
    names: tuple[str, ...]
    """Empty without a header. A unit from the row below follows its name in brackets."""
    groups: tuple[str, ...]
    """The row above the header, if it may name groups of columns."""
    preamble: str
    header: tuple[str, ...]
    """As written, to know it when a logger repeats it."""
    sample: tuple[Sequence[str], ...]
    """The first rows."""
    decorated: bool = False
    """Lines must go through `undecorated`."""
    only: re.Pattern[str] | None = None
    """Marks the lines that are rows, where others lie between them."""
    in_clips: bool = False
    """Whatever lies between the rows, such as an empty line, separates clips."""
    between: frozenset[str] = frozenset()
    """The different lines of text that lie between the first rows."""

    def column(self, index: int) -> list[str]:
        return [row[index] if index < len(row) else "" for row in self.sample]

    def numbers(self, indexes: Sequence[int]) -> NDArray[np.float64]:
        """The first rows of these columns, with NaN where a cell holds no number of a sane size."""
        table = np.array([[to_number(cell) for cell in self.column(index)] for index in indexes])
        table[np.abs(table) >= LARGEST_NUMBER] = np.nan
        return table.reshape(len(indexes), len(self.sample)).T

    def jumps_with(self, index: int, axes: Sequence[int]) -> bool:
        """Whether the signal jumps wherever this column changes, as it does from one clip to the next."""
        cells = np.array(self.column(index))
        changes = np.flatnonzero(cells[1:] != cells[:-1]) + 1
        return 1 < len(changes) <= len(cells) / LEAST_CLIP_ROWS and jumps_at(self.numbers(axes), changes)

    def name(self, index: int) -> str:
        return self.names[index] if index < len(self.names) else ""

    def title(self, index: int) -> str:
        return f"column {quoted(self.name(index)) if self.name(index) else index + 1}"


def find_layout(path: Path, lines: Sequence[str]) -> Layout:
    """The header is a row of known column names, or else any row of words right above the numbers."""
    used = [number for number, line in enumerate(lines) if not is_filler(line) and not is_comment(line)]
    if not used:
        raise NotARecordingError(path, "is empty")
    if sum(line.count("\ufffd") for line in lines) > _MOST_UNREADABLE * sum(map(len, lines)):
        raise NotARecordingError(path, "is a binary file", "Export it as CSV")
    if only := serial_logs.sample_lines([lines[number] for number in used[-4 * _PROBES :]]):
        used = [number for number in used if only.search(lines[number])]
    if decorated := bool(only) or serial_logs.are_decorated([lines[number] for number in used[-_PROBES:]]):
        used = [number for number in used if serial_logs.undecorated(lines[number], ",")] or used
    delimiter = _find_delimiter(lines[0], [lines[number] for number in used[-_PROBES:]], decorated)

    def cells_of(line: str) -> list[str]:
        cells = split(serial_logs.undecorated(line, delimiter) if decorated else line, delimiter)
        if len(cells) > MAX_COLUMNS:
            raise InputError(f"{path} has {len(cells):,} columns, and the limit is {MAX_COLUMNS:,}")
        return cells

    rows = {number: cells_of(lines[number]) for number in used}
    numeric = [number for number in used if _has_values(rows[number])]
    last = lines[used[-1]]
    if not numeric and last.lstrip('"').startswith("["):
        raise InputError(f"{path} has lists in its cells, which CSV cannot hold; save it as Parquet or JSON")
    if _SPACED_THOUSANDS.search(last) or (not numeric and len(CLEARLY_GROUPED.findall(last)) >= 3):
        raise InputError(f"{path} has thousands separators, as in {quoted(last)}; save it without them")
    if not numeric:
        hint = "a header but no rows" if any(map(is_header, rows.values())) else "no table of numbers"
        raise NotARecordingError(path, f"has {hint}; it starts with {quoted(lines[used[0]])}")
    width = Counter(len(rows[number]) for number in numeric[-_PROBES * 4 :]).most_common(1)[0][0]
    if header_line := _header_before_row(rows[numeric[0]], width):
        lines = [*lines[: numeric[0]], delimiter.join(header_line), *lines[numeric[0] + 1 :]]
        numeric = numeric[1:]
    run = _first_run(used, set(numeric))
    filled = max(len(trimmed(rows[number])) for number in numeric if len(rows[number]) == width)

    wordy = (number for number in range(run) if number not in numeric and not is_filler(lines[number]))
    above = {number: _names_in(lines[number], delimiter) for number in wordy}
    header_at = _find_header(above, filled)
    names_itself = decorated and serial_logs.names_of_values(lines[run], width)
    if names_itself and header_at is not None and not is_header(above[header_at]):
        header_at = None  # a greeting of the firmware
    header, groups, padded = list[str](), list[str](), False
    if header_at is None:
        start = next(number for number in numeric if len(rows[number]) == width or number >= run)
        names = serial_logs.names_of_values(lines[start], width) if decorated else []
    else:
        start = next(number for number in used if number > header_at and any(map(is_value, rows[number])))
        header = trimmed(above[header_at])
        padded = len(above[header_at]) >= width > len(header)
        names = _with_units(header, [cells for n, cells in above.items() if header_at < n < start])
        names += [""] * (filled == len(names) + 1 and padded)  # as above a last column of labels
        # One cell alone is the title of the file.
        groups = over if any((over := above.get(header_at - 1, []))[1:]) else []
        if len(groups) == len(above[header_at]):  # a name may span both rows
            names = [name or title for name, title in zip(names, groups, strict=False)]
    samples = {number: rows[number] for number in numeric if number >= start}
    sample = tuple(samples.values())
    if names and sample and not padded:
        names = _fitted(path, names, sample, delimiter)
    preamble = "\n".join(lines[: start if header_at is None else header_at])
    in_clips = not only and _has_clips(lines, samples)
    between = frozenset(lines[n] for n in range(start, len(lines)) if in_clips and n not in samples)
    layout = Layout(
        path, delimiter, start, width, tuple(names), tuple(groups), preamble, tuple(header), sample
    )
    return replace(layout, decorated=decorated, only=only, in_clips=in_clips, between=between)


def _header_before_row(cells: list[str], width: int) -> list[str]:
    """The names in a line where the header lacks its line feed, and runs into the first row."""
    names = cells[: len(cells) - width + 1]
    if len(names) < 3 or any(map(is_value, names)):
        return []
    names[-1] = re.sub(r"[(\[]?[-+]?[\d.:]+$", "", names[-1])
    return names if is_header(names) else []


def _has_clips(lines: Sequence[str], rows: dict[int, list[str]]) -> bool:
    """Whether the lines between the rows separate clips: the values jump there, or they follow a pattern."""
    numbers = [number for number, row in rows.items() if row[0].casefold() != "nan"]
    parted = np.flatnonzero(np.diff(numbers) > 1) + 1
    lengths = np.diff(parted, prepend=0)
    are_empty = all(is_filler(lines[numbers[place] - 1]) for place in parted)
    if len(parted) < (1 if are_empty else 2) or lengths.min() < LEAST_CLIP_ROWS:
        return False
    is_regular = len(lengths) >= _LEAST_REGULAR_CLIPS and lengths.max() < 3 * lengths.min()
    titles = {lines[numbers[place] - 1].strip() for place in (0, *parted)}
    are_titled = len(titles) == 1 and all(titles)  # one line comes before each clip, the first one included
    if are_titled or (are_empty and len(parted) > 1 and (is_regular or np.ptp(lengths) == 0)):
        return True
    return jumps_at(np.array([[to_number(cell) for cell in [*rows[n], "", ""][:3]] for n in numbers]), parted)


def _has_values(cells: Sequence[str]) -> bool:
    found = (cell for cell in cells if is_value(cell))
    return next(found, None) is not None and next(found, None) is not None


def _find_delimiter(first_line: str, probes: Sequence[str], decorated: bool) -> str:
    if (declared := re.match(r'"?sep=(.)', first_line, re.I)) and declared[1] in ",;\t| ":
        return declared[1]

    def values(delimiter: str) -> int:
        lines = (serial_logs.undecorated(line, delimiter) if decorated else line for line in probes)
        counts = sorted(sum(map(is_value, split(line, delimiter)[:SEARCHED_COLUMNS])) for line in lines)
        return counts[len(counts) * 3 // 4]

    # Commas and spaces also occur inside cells, so they come last.
    for delimiter in "\t;|":
        if values(delimiter) >= 2:
            aligned = delimiter == "\t" and all("\t\t" in line.strip() for line in probes[-3:])
            return " " if aligned and " " not in "".join(probes) and _padded(probes) else delimiter
    return max(", ", key=values)


def _padded(lines: Sequence[str]) -> bool:
    """Whether tabs vary in number between the same values, as when they line columns up."""
    return len({len(line.split()) for line in lines}) == 1 and len({line.count("\t") for line in lines}) > 1


def _first_run(used: Sequence[int], numeric: set[int]) -> int:
    """The first line of the first long run of rows with numbers, or else of the longest run."""
    start, length, best = 0, 0, (0, 0)
    for number in used:
        length = length + 1 if number in numeric else 0
        start = number if length == 1 else start
        if length >= _RUN:
            return start
        best = max(best, (length, start))
    return best[1]


def _names_in(line: str, delimiter: str) -> list[str]:
    line = _HEADER_MARK.sub("", serial_logs.unwrapped(line, delimiter))
    line = re.sub(r'"?%\w+\((\w+)\)"?', r"\1", line)  # a format string that names its values
    if delimiter != ";":
        line = line.strip(";")
    if delimiter == " ":
        if "\t" in line.strip() or (line.count(",") >= 2 and '"' not in line):
            return [name for name in split(line, "\t" if "\t" in line else ",") if name]
        line = re.sub(r"(?<=\w) (?=[(\[])", "", line)
    names = split(line, delimiter)[: MAX_COLUMNS + 1]
    return ["time", *names[1:]] if len(names) > 3 and is_clock(names[0]) else names


def _find_header(above: dict[int, list[str]], filled: int) -> int | None:
    known = [number for number, names in above.items() if is_header(names)]
    if known:
        # A logger that restarts repeats its header, and the rows before the repeat count too.
        return next(number for number in known if above[number] == above[known[-1]])
    wordy = [
        number
        for number, names in list(above.items())[-2:]
        if len(trimmed(names)) >= max(2, filled) and sum(map(bool, names)) >= filled - 1
    ]
    return next((number for number in wordy if len(trimmed(above[number])) <= filled + 2), None)


def _with_units(header: Sequence[str], below: Sequence[Sequence[str]]) -> list[str]:
    names = list(header)
    for row in below[:3]:
        for index, unit in enumerate(row[: len(names)] if sum(map(bool, row)) > 1 else ()):
            if unit.strip("-()[] ") and not names[index].endswith(f"_{unit.strip('()[] ')}"):
                names[index] += f" ({unit.strip('()[] ')})"
    return names


def _fitted(path: Path, names: list[str], sample: Sequence[Sequence[str]], delimiter: str) -> list[str]:
    """The header. If the rows start with a number or a date that it does not name, a name is added."""
    rows = sample[:_PROBES]
    length = Counter(len(trimmed(row)) for row in rows).most_common(1)[0][0]
    row = next(row for row in rows if len(trimmed(row)) == length)
    if length <= len(names) or not row[len(names)]:  # beyond an empty column stand a spreadsheet's own notes
        return names
    numbers_beyond = any(map(is_value, row[len(names) :]))
    if length == len(names) + 1 and (numbers_beyond or is_header(names[:-1])):
        firsts = [row[0] for row in rows]
        if firsts in ([str(n + base) for n in range(len(rows))] for base in (0, 1)):
            return ["", *names]  # row numbers, as R writes them
        if is_date(row[0]) and is_clock(row[1]):
            return ["date", *names]
    ends_in_words = delimiter == " " or not is_value(row[: len(names)][-1]) or not is_header(names[:-1])
    if ends_in_words and not numbers_beyond:
        return names
    hint = "; decimal commas need semicolons or tabs between cells" if delimiter == "," else ""
    raise InputError(f"{path}: the header names {len(names)} columns, but the rows have {length}{hint}")
