"""From a sketch's first lines to a parser for the rest."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from motegen.base.errors import InputError
from motegen.device.live.capture import Block
from motegen.device.live.line_clock import find_line_clock
from motegen.device.live.line_columns import (
    LineFormat,
    choose_sensors,
    find_line_columns,
    number_table,
    scaled_columns,
)
from motegen.recordings.columns.roles import is_header
from motegen.recordings.findings import Findings, report
from motegen.recordings.tables.cells import trimmed
from motegen.recordings.tables.clips import find_window_rows
from motegen.recordings.tables.lines import cells_of, layout_of, numbers_in
from motegen.recordings.time.preamble import stated_rate


class LineParser:
    """Raises NotARecordingError if the lines hold no table."""

    def __init__(self, name: str, head: Sequence[str], told: LineFormat) -> None:
        self._told, self._findings = told, Findings(name)
        self._windows, self._window_rows = find_window_rows(head), 0
        layout = layout_of(name, _as_lines(self._windows.rows(head)) if self._windows else head, is_header)
        self.stated_hz = told.rate_hz or stated_rate(layout.preamble, "")[0]
        self._layout, columns, self._tag = find_line_columns(name, layout, len(told.nodes), self._findings)
        self._tag_column = columns.sensor
        self._sensors = choose_sensors(self._layout, columns.groups, told.nodes, self._findings)
        self.clock = find_line_clock(self._layout, columns, told.rate_hz, self._findings)
        self.skipped, self.last_skipped = 0, ""

    def choose_units(self, rate_hz: float) -> None:
        accelerometers, gyro = self._sensors
        needed = [index for group in (*accelerometers, gyro) if group for index in group.indexes]
        if not len(table := number_table(self._layout, needed)):
            raise InputError(f"{self._findings.source} has no line with all of its values")
        self.columns = scaled_columns(table, self._sensors, self._told, rate_hz, self._findings)
        report([self._findings])

    def rows(self, lines: Sequence[str]) -> list[list[str]]:
        """One for each sample period. A damaged line keeps its place in time."""
        if self._windows:
            lines = _as_lines(self._windows.rows(lines, self._window_rows))[1:]
            self._window_rows += len(lines)
        rows = []
        for line in lines:
            if (cells := cells_of(self._layout, line)) is None:
                if not (self._layout.only or is_header(line.replace("\t", ",").split(","))):
                    self._skip(line)
            elif self._tag_column is None or cells[self._tag_column :][:1] == [self._tag]:
                rows.append(cells)
        return rows

    def block(self, rows: list[list[str]], periods: Sequence[int]) -> Block | None:
        whole, indexes = {}, self.columns.indexes
        for period, row in zip(periods, rows, strict=True):
            fits = max(indexes) < len(row) and len(trimmed(row)) <= self._layout.width <= len(row)
            values = numbers_in([row[index] for index in indexes]) if fits else [math.nan]
            if math.isnan(sum(values)):
                self._skip(self._layout.delimiter.join(row))
            else:
                whole[period] = values
        return (
            Block(np.array(list(whole)), np.array(list(whole.values())) * self.columns.scales)
            if whole
            else None
        )

    def _skip(self, line: str) -> None:
        self.skipped, self.last_skipped = self.skipped + 1, line


def _as_lines(rows: Iterable[Sequence[object]]) -> list[str]:
    return ["\t".join(map(str, row)) for row in rows]
