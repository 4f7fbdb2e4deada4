"""The sample period of each line, where the lines carry a time."""

import copy
from contextlib import suppress
from pathlib import Path

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from motegen.base.errors import InputError
from motegen.recordings import spacing
from motegen.recordings.columns.roles import Columns
from motegen.recordings.description import Description
from motegen.recordings.findings import Findings
from motegen.recordings.tables.cells import to_number
from motegen.recordings.tables.layout import Layout
from motegen.recordings.tables.rows import Cells
from motegen.recordings.time import repairs
from motegen.recordings.time.clock import Clock, find_clock

_HELD_ROWS = 8  # so that a wrong stamp has neighbours, and a late row can still take its place
_MAX_GAP_S = Description().max_gap_s


class LineClock:
    """`batch_rows` is the number of rows that arrive together, with much the same stamp."""

    def __init__(self, clock: Clock, rate_hz: float, least_gap_s: float, batch_rows: int) -> None:
        self._clock, self.rate_hz = clock, rate_hz
        self._least_gap_s, self._batch_rows = least_gap_s, batch_rows
        self.held: list[list[str]] = []
        self._held_s, self._last_s = np.empty(0), np.nan

    def in_order(self, rows: list[list[str]], flush: bool) -> tuple[list[list[str]], list[int]]:
        """The rows that are settled, repaired as in a file, and for each the periods since the last.

        That is 1, or more after a gap. A reset counts as a gap of a second.
        """
        rows, times = self.held + rows, np.append(self._held_s, _seconds(self._clock, rows) if rows else [])
        # The time of a line that was cut may be any number.
        order = _repaired_order(times) if len(set(map(len, rows))) == 1 else np.arange(len(rows))
        rows, times = [rows[index] for index in order], times[order]
        count = len(rows) if flush else max(0, len(rows) - _HELD_ROWS)
        self.held, self._held_s = rows[count:], times[count:]
        steps = np.diff(times[:count], prepend=self._last_s)
        self._last_s = times[count - 1] if count else self._last_s
        steps = np.nan_to_num(np.where(steps < -_MAX_GAP_S, 1.0, steps)).clip(max=1e9)
        periods = np.rint(steps * self.rate_hz) - (self._batch_rows - 1)
        return rows[:count], np.where(steps > self._least_gap_s, periods.clip(min=1), 1).astype(int).tolist()


def find_line_clock(
    layout: Layout, columns: Columns, rate_hz: float | None, findings: Findings
) -> LineClock | None:
    """None where no column is a usable time, or where it contradicts the given rate."""
    with suppress(InputError):
        remarks = Findings(findings.source)
        clock = find_clock(Path(findings.source), layout, columns, Description(rate_hz=rate_hz), remarks)
        if clock.column is None:
            return None
        rows = [list(row) for row in layout.sample if len(row) == layout.width]
        times = _seconds(copy.deepcopy(clock), rows)
        times = times[np.isfinite(times)]
        if pace := _pace(times[_repaired_order(times)]):
            own_hz, least_gap_s, batch_rows = pace
            if rate_hz is None or abs(own_hz / rate_hz - 1) < 0.2:
                findings.remarks |= remarks.remarks
                return LineClock(clock, rate_hz or own_hz, least_gap_s, batch_rows)
    return None


def _repaired_order(times: spacing.Times) -> NDArray[np.intp]:
    """Also mends single wrong stamps, in place."""
    if not (np.diff(times) < 0).any() or np.isnan(times).any():
        return np.arange(len(times))
    repairs.mend_single_stamps(times, _MAX_GAP_S)
    return repairs.local_order(times, np.zeros(len(times), np.int16), _MAX_GAP_S)


def _pace(times: spacing.Times) -> tuple[float, float, int] | None:
    """The rate, the shortest step that is a gap, and the rows of a batch."""
    steps = np.diff(times)
    threshold = spacing.burst_threshold(steps, _MAX_GAP_S) if len(steps) > 3 else None
    if threshold is not None and len(ends := np.flatnonzero(steps > threshold)) > 1:
        rows, seconds = np.diff(ends), np.diff(times[ends + 1])
        whole = (seconds > 0) & (seconds <= max(_MAX_GAP_S, 1.5 * np.median(seconds)))
        if whole.any():
            rate_hz = float(f"{rows[whole].sum() / seconds[whole].sum():.4g}")
            return rate_hz, max(_MAX_GAP_S, 1.75 * float(np.median(seconds))), round(np.median(rows))
    steps = steps[(steps >= 0) & (steps < 1)]
    if not steps.any():
        return None
    usual_s = np.median(steps)
    if (np.abs(steps - usual_s) < usual_s / 2).mean() > 0.9:
        rate_hz = spacing.mean_rate(steps)
        return rate_hz, 1.75 / rate_hz, 1
    return float(f"{1 / steps.mean():.4g}"), max(_MAX_GAP_S, 3.5 * float(steps.mean())), 1


def _seconds(clock: Clock, rows: list[list[str]]) -> spacing.Times:
    used = {clock.column, clock.date_column, clock.fraction[0] if clock.fraction else None}
    texts = {i: [row[i] if i < len(row) else "" for row in rows] for i in used if i is not None}
    numbers = {index: np.array([to_number(cell) for cell in own]) for index, own in texts.items()}
    cells = Cells(len(rows), numbers, {index: pa.array(own, pa.string()) for index, own in texts.items()})
    return clock.seconds(cells, Findings(""), lenient=True)
