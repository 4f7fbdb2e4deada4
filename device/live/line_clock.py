"""The sample period of each line, where the lines carry a time."""

import copy
from contextlib import suppress
from pathlib import Path

import numpy as np
import pyarrow as pa

from motegen.base.errors import InputError
from motegen.recordings import spacing
from motegen.recordings.columns.roles import Columns
from motegen.recordings.description import Description
from motegen.recordings.findings import Findings
from motegen.recordings.tables.cells import to_number
from motegen.recordings.tables.layout import Layout
from motegen.recordings.tables.rows import Cells
from motegen.recordings.time.clock import Clock, find_clock


class LineClock:
    def __init__(self, clock: Clock, rate_hz: float, least_gap_s: float) -> None:
        self._clock, self.rate_hz, self._least_gap_s = clock, rate_hz, least_gap_s
        self._last_s = np.nan

    def periods_since_last(self, rows: list[list[str]]) -> list[int]:
        """For each row: 1, or more after a gap. A reset counts as a gap of a second."""
        times = _seconds(self._clock, rows)
        steps = np.diff(times, prepend=self._last_s)
        self._last_s = times[-1]
        steps = np.nan_to_num(np.where(steps < -Description().max_gap_s, 1.0, steps)).clip(max=1e9)
        return [max(1, round(step * self.rate_hz)) if step > self._least_gap_s else 1 for step in steps]


def find_line_clock(name: str, layout: Layout, columns: Columns, rate_hz: float | None) -> LineClock | None:
    """None where no column is a usable time, or where it contradicts the given rate."""
    with suppress(InputError):
        clock = find_clock(Path(name), layout, columns, Description(rate_hz=rate_hz), Findings(name))
        if clock.column is None:
            return None
        times = _seconds(
            copy.deepcopy(clock), [list(row) for row in layout.sample if len(row) == layout.width]
        )
        steps = np.diff(times[np.isfinite(times)])
        steps = steps[(steps >= 0) & (steps < 1)]
        if not steps.any():
            return None
        even = bool((np.abs(steps - np.median(steps)) < np.median(steps) / 2).mean() > 0.9)
        own_hz = spacing.mean_rate(steps) if even else float(f"{1 / steps.mean():.4g}")
        if rate_hz is None or abs(own_hz / rate_hz - 1) < 0.2:
            return LineClock(clock, rate_hz or own_hz, 1.75 / own_hz if even else max(0.5, 3.5 / own_hz))
    return None


def _seconds(clock: Clock, rows: list[list[str]]) -> spacing.Times:
    used = {clock.column, clock.date_column, clock.fraction[0] if clock.fraction else None}
    texts = {i: [row[i] if i < len(row) else "" for row in rows] for i in used if i is not None}
    numbers = {index: np.array([to_number(cell) for cell in own]) for index, own in texts.items()}
    cells = Cells(len(rows), numbers, {index: pa.array(own, pa.string()) for index, own in texts.items()})
    return clock.seconds(cells, Findings(""), lenient=True)
