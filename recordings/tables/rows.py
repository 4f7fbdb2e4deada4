"""The rows of a table as arrays. Clean blocks go through Arrow; others are read line by line."""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import csv as arrow_csv

from motegen.base.errors import InputError
from motegen.base.feedback import counted
from motegen.recordings.description import Description
from motegen.recordings.findings import Findings, quoted
from motegen.recordings.tables.cells import (
    CLEARLY_GROUPED,
    GROUPED,
    MISSING,
    is_comment,
    is_filler,
    is_number,
    plain,
    split,
    to_number,
    trimmed,
)
from motegen.recordings.tables.layout import LEAST_CLIP_ROWS, Layout
from motegen.recordings.tables.serial_logs import undecorated

SUMMARY = re.compile(r'"?(grand )?(totals?|sum|mean|average)\b[^a-z]*', re.I)
_MISSING = frozenset(MISSING)
_BLOCK_BYTES = 1 << 19
_ROWS_COMPARED = 8  # with the last line, to see whether that is cut off
_MOST_LABEL_WORDS = 4  # at the end of a row whose cells are separated by spaces
_SKIP_HINT = "Repair the line, or have such rows interpolated with --skip-bad-rows"


@dataclass(frozen=True)
class Cells:
    """Some rows of the wanted columns. A missing number is NaN."""

    length: int
    numbers: dict[int, NDArray[np.float64]]
    texts: dict[int, pa.Array]
    clips: NDArray[np.int64]
    """A number for each row, which rises where a new clip starts."""

    def table(self, indexes: Sequence[int]) -> NDArray[np.float64]:
        """These columns side by side, each contiguous in memory."""
        return np.stack([self.numbers[index] for index in indexes]).T

    def where(self, keep: NDArray[np.bool_]) -> "Cells":
        return Cells(
            int(keep.sum()),
            {index: column[keep] for index, column in self.numbers.items()},
            {index: column.filter(keep) for index, column in self.texts.items()},
            self.clips[keep],
        )


class RowReader:
    """Reads the `numeric` and the `textual` columns of one table, block after block."""

    def __init__(
        self,
        layout: Layout,
        numeric: Sequence[int],
        textual: Sequence[int],
        findings: Findings,
        said: Description,
        clip: int | None = None,
    ) -> None:
        """`clip` is the textual column whose value changes where a new clip starts."""
        self._clip, self._last_clip, self._clips = clip, "", 0
        self._breaks = self._run_rows = 0
        self._layout, self._findings, self._skip_bad_rows = layout, findings, said.skip_bad_rows
        self._numeric, self._textual = sorted(set(numeric)), sorted(set(textual) - set(numeric))
        self._marks = _decimal_marks(layout, self._numeric, said.decimal)
        self._bad_rows, self._first_bad = 0, ""
        types = {f"f{i}": pa.float64() for i in self._numeric} | {f"f{i}": pa.string() for i in self._textual}
        self._convert = arrow_csv.ConvertOptions(
            column_types=types,
            include_columns=list(types),
            null_values=MISSING,
            decimal_point="," if "," in self._marks.values() else ".",
            check_utf8=False,
        )

    def read(self, path: Path, blocks: Iterable[bytes]) -> Iterator[Cells]:
        line = self._layout.start
        for block, last in _after(blocks, line):
            if last:
                block = self._without_stub(block)
            if (cells := self._read_block(path, block, line, last)).length:
                yield cells
            line += int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))  # faster than count
        if self._bad_rows:
            text = f"skipped {counted(self._bad_rows, 'bad row')}, first {self._first_bad}"
            self._findings.warn("bad rows", text)

    def read_lines(self, lines: Sequence[str]) -> Cells:
        """Some lines from a port. Noise may look like a quote, which must not swallow the lines after it."""
        lines = [line.replace('"', "?") if line.count('"') % 2 else line for line in lines]
        block = "\n".join([*lines, ""]).encode(errors="replace")
        return self._read_block(Path(self._findings.source), block, self._layout.start + 1)

    def _read_block(self, path: Path, block: bytes, line: int, last: bool = False) -> Cells:
        """`line` is the number of lines above the block."""
        block = self._normalised(block)
        cells = None if self._layout.in_clips else self._read_clean(block)
        cells = cells or self._read_by_line(path, block.decode(), line, last)
        if self._clip not in cells.texts or not cells.length:
            return cells
        names = np.append(self._last_clip, cells.texts[self._clip].to_numpy(zero_copy_only=False))
        clips = self._clips + np.cumsum((names[1:] != names[:-1]) & (names[:-1] != "") & (names[1:] != ""))
        self._last_clip, self._clips = names[-1], clips[-1]
        return replace(cells, clips=cells.clips + clips)

    def _normalised(self, block: bytes) -> bytes:
        if self._layout.decorated:
            block = undecorated(block.decode(), self._layout.delimiter, self._layout.only).encode()
        if self._layout.delimiter == " ":
            block = block.replace(b"\t", b" ")
            while b"  " in block:
                block = block.replace(b"  ", b" ")
            block = block.replace(b" \n", b"\n").replace(b"\n ", b"\n").strip(b" ")
        return block

    def _without_stub(self, block: bytes) -> bytes:
        """The last block, without a row of totals or a line that the logger did not finish."""
        *before, last = block.rstrip(b"\n").rsplit(b"\n", _ROWS_COMPARED + 1)
        rest = b"".join(line + b"\n" for line in before)
        if SUMMARY.fullmatch(last.decode()):
            self._findings.note("totals", f"left out the last row, {quoted(last.decode())}")
            self._findings.leave_out("the last row", "it holds totals")
            return rest
        if block.endswith(b"\n"):
            return block
        rows = [split(line.decode(), self._layout.delimiter) for line in (*before[1:], last) if line.strip()]
        if len(rows) > 1 and last.strip() and self._is_cut(rows[-1], rows[:-1], last):
            self._findings.note("cut", f"left out the last line, which is cut off: {quoted(last.decode())}")
            self._findings.leave_out("a row", "it is cut off", 1)
            return rest
        return block + b"\n"

    def _is_cut(self, row: list[str], before: list[list[str]], line: bytes) -> bool:
        end = len(row) - 1
        if line.count(b'"') % 2 or len(row) < min(len(trimmed(other)) for other in before):
            return True
        above = [other[end] for other in before if end < len(other)]
        if end in self._numeric and above:
            if not is_number(row[end]):
                return True
            if any(mark in cell for cell in above for mark in ".,"):
                decimals = [len(re.sub(r"^[^.,]*", "", cell)) for cell in (row[end], *above)]
                return len(set(decimals[1:])) == 1 and decimals[0] < decimals[1]
            # Losing a digit makes a whole number ten times smaller.
            return abs(to_number(row[end])) * 4 < min(abs(to_number(cell)) for cell in above)
        is_shortened = bool(above) and above[-1] != row[end] and above[-1].startswith(row[end])
        return end in self._textual and is_shortened

    def _read_clean(self, block: bytes) -> Cells | None:
        """The block as Arrow reads it, or None if it has anything but rows in it."""
        names = [f"f{index}" for index in range(self._layout.width)]
        read = arrow_csv.ReadOptions(use_threads=False, block_size=len(block) + 1, column_names=names)
        parse = arrow_csv.ParseOptions(delimiter=self._layout.delimiter)
        try:
            table = arrow_csv.read_csv(pa.BufferReader(block), read, parse, self._convert)
        except pa.ArrowException:
            return None
        if b'"' in block and len(table) != block.count(b"\n"):
            return None  # an open quote may have swallowed rows
        may_have_comments = 0 not in self._numeric and any(mark in block for mark in b"#/%")
        if may_have_comments and re.search(rb"\n(#|//|%)", b"\n" + block):
            return None  # a row that is commented out
        columns = {index: table[f"f{index}"].combine_chunks() for index in (*self._numeric, *self._textual)}
        empty_row = rb'(?m)^[ \t,;|"-]+$'
        if all(columns[index].null_count for index in self._numeric) and re.search(empty_row, block):
            return None
        self._run_rows += len(table)
        numbers = {index: columns[index].to_numpy(zero_copy_only=False) for index in self._numeric}
        texts = {index: columns[index] for index in self._textual}
        return Cells(len(table), numbers, texts, np.full(len(table), self._breaks))

    def _read_by_line(self, path: Path, text: str, line: int, last: bool) -> Cells:
        numbers: list[list[float]] = []
        texts: list[list[str]] = []
        clips: list[int] = []
        delimiter = self._layout.delimiter
        # Blanked rather than removed, so that the lines keep their numbers.
        lines = ["\n" if is_comment(row) else row for row in io.StringIO(text)]
        final = line + len(text.rstrip().split("\n")) if last else -1
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        at = line + 1
        try:
            for cells in reader:
                here, at = at, line + reader.line_num + 1
                if at - here > 1 and any(cell.partition("\n")[2].count(delimiter) > 1 for cell in cells):
                    raise InputError(f"{path}, line {here}: a quote is not closed")
                try:
                    row = self._numbers_in(cells, here)
                except ValueError as problem:
                    if here in (self._layout.start + 1, final) and len(cells) < self._layout.width:
                        self._findings.note("cut", f"left out line {here}, which is cut off")
                        self._findings.leave_out("a row", "it is cut off", 1)
                        continue
                    if not self._skip_bad_rows:
                        raise InputError(f"{path}, line {here}: {problem}. {_SKIP_HINT}") from None
                    self._bad_rows += 1
                    self._first_bad = self._first_bad or f"line {here}: {problem}"
                    row, cells = [math.nan] * len(self._numeric), []
                is_blank = row is None or (bool(row) and all(map(math.isnan, row)) and bool(cells))
                if self._layout.in_clips and is_blank:
                    self._end_clip()
                elif row is not None:
                    self._run_rows += 1
                    clips.append(self._breaks)
                    numbers.append(row)
                    texts.append([cells[index] if index < len(cells) else "" for index in self._textual])
        except csv.Error as error:
            raise InputError(f"{path}, line {at}: a quote is not closed, or a cell is too long") from error
        table = np.array(numbers, np.float64).reshape(len(numbers), len(self._numeric))
        words = {i: pa.array([row[n] for row in texts], pa.string()) for n, i in enumerate(self._textual)}
        values = dict(zip(self._numeric, table.T, strict=True))
        return Cells(len(numbers), values, words, np.array(clips, np.int64))

    def _end_clip(self) -> None:
        """Start a new clip, unless the last is too short: some sketches print a rule after every sample."""
        self._breaks, self._run_rows = self._breaks + (self._run_rows >= LEAST_CLIP_ROWS), 0

    def _numbers_in(self, cells: list[str], line: int) -> list[float] | None:
        """None for a line that is no row. Raises ValueError with the reason for one that is damaged."""
        layout = self._layout
        content = trimmed([plain(cell) for cell in cells])
        if is_filler("".join(content)) or tuple(content) == layout.header:
            if content:  # a rule or a repeated header
                self._end_clip()
            return None
        has_values = any(is_number(cell) or cell in _MISSING - {""} for cell in content)
        if not has_values and (len(content) <= max(self._numeric, default=0) or layout.delimiter == " "):
            shown = quoted(layout.delimiter.join(content))
            self._findings.leave_out("lines", "they hold text between the rows")
            if not layout.in_clips:
                self._findings.warn("text", f"passed over text between the rows, from line {line}: {shown}")
            return None
        width = max(layout.width, len(layout.names))
        ends_in_text = layout.delimiter == " " and width - 1 in self._textual
        has_more_words = width < len(content) < width + _MOST_LABEL_WORDS
        if ends_in_text and has_more_words and not is_number(content[width - 1]):
            cells[width - 1 :] = content[width - 1 :] = [" ".join(content[width - 1 :])]
        if len(content) > width and layout.names and not content[len(layout.names)]:
            content = content[: len(layout.names)]  # the rest is a spreadsheet's own notes
        if len(content) > width or len(cells) <= max(self._numeric, default=0):
            raise ValueError(f"found {counted(len(cells), 'cell')} where the table has {width}")
        return [self._number(content[i] if i < len(content) else "", i) for i in self._numeric]

    def _number(self, cell: str, index: int) -> float:
        if cell in _MISSING:
            return math.nan
        if is_number(cell) and (self._marks[index] in cell or not GROUPED.fullmatch(cell)):
            return float(cell.replace(",", "."))
        problem = "has a thousands separator" if CLEARLY_GROUPED.fullmatch(cell) else "is not a number"
        raise ValueError(f"{quoted(cell)} in {self._layout.title(index)} {problem}")


def _decimal_marks(layout: Layout, numeric: Sequence[int], declared: str | None) -> dict[int, str]:
    if declared:
        return dict.fromkeys(numeric, declared)
    texts = {index: "".join(layout.column(index)) for index in numeric}
    usual = "," if any("," in text for text in texts.values()) else "."
    return {index: "." if "." in text and "," not in text else usual for index, text in texts.items()}


def refuse_thousands(layout: Layout, indexes: Sequence[int], is_suspected: bool = False) -> None:
    """Refuse numbers with thousands separators, such as 1 011, or 1.011 beside 981.

    `is_suspected` says that the values make no sense as decimals. Then 1.011 alone is refused too.
    """
    cells = {cell.lstrip("+-") for index in indexes for cell in layout.column(index)} - _MISSING
    marked = sorted(cell for cell in cells if is_number(cell) and not cell.isdigit())
    has_hundreds = any(cell.isdigit() and len(cell) == 3 for cell in cells)
    clear = sorted(cell for cell in cells if CLEARLY_GROUPED.fullmatch(cell) and not is_number(cell))
    if len(clear) > 2:  # fewer may be damaged rows
        raise InputError(f"{layout.path}: {quoted(clear[0])} has a thousands separator; save it without them")
    if marked and all(map(GROUPED.fullmatch, marked)) and (is_suspected or has_hundreds):
        raise InputError(
            f"{layout.path}: {quoted(marked[0])} may have a thousands separator; save the file without them, "
            'or set decimal = "," or "." in motegen.toml'
        )


def _after(blocks: Iterable[bytes], lines: int) -> Iterator[tuple[bytes, bool]]:
    """Skip the first lines, and join the blocks into larger ones. Each comes with whether it is the last."""
    held = b""
    for block in blocks:
        if lines:
            parts = block.split(b"\n", lines)
            lines -= len(parts) - 1
            block = b"" if lines else parts[-1]
        # An unfinished line is judged by those before it, so a short block stays with its predecessor.
        short = block.count(b"\n", 0, _BLOCK_BYTES // 8) <= _ROWS_COMPARED
        if len(held) >= _BLOCK_BYTES * (16 if short else 1):
            yield held, False
            held = b""
        held += block
    if held:
        yield held, True
