"""The time of each row: from the best time column, or from a rate."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from motegen.base.errors import InputError
from motegen.recordings.columns.names import read_name
from motegen.recordings.columns.roles import Columns
from motegen.recordings.description import Description
from motegen.recordings.findings import Findings, quoted
from motegen.recordings.tables.cells import MISSING, is_clock, to_number
from motegen.recordings.tables.clips import CLIP_GAP
from motegen.recordings.tables.layout import Layout
from motegen.recordings.tables.rows import CLIP_COLUMN, Cells
from motegen.recordings.time.dates import CALENDAR_S, COMPACT, DAY_S, DateReader
from motegen.recordings.time.preamble import stated_rate, stated_start

Times = NDArray[np.float64]

TICKS_PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}
_USUAL_HZ = (3.0, 900.0)  # less than a factor of 1000 apart, so one unit at most fits
_COUNTER_SIZES = (1e3, 1e6, *(2.0**bits for bits in (8, 10, 12, 15, 16, 20, 24, 31, 32)))
_CHIP_TICKS = (
    1e2,
    1e4,
    1e5,
    1e7,
    32768.0,
    25600.0,
    40000.0,
)  # in a second, of timers and sensors' own clocks
_EXCEL_1970 = 25569
_DOTNET_1970_S = 62_135_596_800


@dataclass
class Clock:
    """Turns blocks of rows into seconds. It keeps count, so each pass over a file needs a fresh copy."""

    column: int | None
    ticks_per_second: float = 1.0
    """Without a column, the rows are the ticks."""
    offset_s: float = 0.0
    dates: DateReader | None = None
    date_column: int | None = None
    fraction: tuple[int, float] | None = None
    """The column that divides whole seconds, and its ticks in a second."""
    wraps: tuple[float, ...] = ()
    """Ticks at which the column may start again."""
    usual_step: float = 0.0
    first_s: float = 0.0
    """The first row's time, as far as the head of the file shows."""
    _rows: int = 0
    _last: float = np.nan
    _carried: float = 0.0

    @property
    def is_calendar(self) -> bool:
        return CALENDAR_S[0] < self.first_s < CALENDAR_S[1]

    def seconds(self, cells: Cells, findings: Findings, lenient: bool) -> Times:
        """NaN where a row has no time."""
        if self.column is None:
            ticks = np.arange(self._rows, self._rows + cells.length, dtype=np.float64)
            ticks += CLIP_GAP * cells.numbers.get(CLIP_COLUMN, 0)
            self._rows += cells.length
        elif self.dates is None:
            ticks = cells.numbers[self.column]
            ticks = np.where(np.abs(ticks) < 1e12 * self.ticks_per_second, ticks, np.nan)
        else:
            texts = cells.texts[self.column]
            if self.date_column is not None:
                texts = pc.binary_join_element_wise(cells.texts[self.date_column], texts, " ")
            ticks = self.dates.seconds(texts)
            for cell in cells.texts[self.column].filter(np.isnan(ticks)).unique().to_pylist():
                if cell.strip() not in (*MISSING, "NaN", "nan", "NaT") and not lenient:
                    raise InputError(
                        f"{findings.source}: cannot read the time {quoted(cell)}. Repair it, or have "
                        "such rows interpolated with --skip-bad-rows"
                    )
        if self.wraps:
            ticks = self._unwrapped(ticks, findings)
        if self.fraction:
            ticks = ticks + cells.numbers[self.fraction[0]] / self.fraction[1]
        return ticks / self.ticks_per_second + self.offset_s

    def _unwrapped(self, ticks: Times, findings: Findings) -> Times:
        known = np.flatnonzero(~np.isnan(ticks))
        steps = np.diff(ticks[known], prepend=self._last)
        back = np.flatnonzero(steps < 0)
        added = np.zeros(len(ticks))
        # A restart can fall anywhere, but a wrap leaves a step of the usual size.
        sizes = np.array(self.wraps)
        left = steps[back, None] + sizes
        slack = np.minimum(max(10 * self.usual_step, self.ticks_per_second), sizes / 16)
        fits = (left >= 0) & (left <= slack) & ((ticks[known[back]] - steps[back])[:, None] <= sizes)
        best = np.where(fits, np.abs(left - self.usual_step), np.inf).argmin(axis=1)
        added[known[back]] = sizes[best] * fits.any(axis=1)
        if added.any():
            findings.note("wraps", f"the time wraps at {added.max():,.10g}; counted on")
        self._last = ticks[known[-1]] if len(known) else self._last
        carried, self._carried = self._carried, self._carried + added.sum()
        return ticks + carried + np.cumsum(added) if self._carried else ticks


def find_clock(path: Path, layout: Layout, columns: Columns, said: Description, findings: Findings) -> Clock:
    if columns.tidy and said.time_wraps_at is None:
        times = [to_number(cell) for cell in layout.column(columns.times[0])[:20]]
        # A unit is given for the files that need it, and tidy CSV does only if seconds make no sense.
        needs_unit = said.time_unit is not None and not times[-1] - times[0] < (len(times) - 1) / 2
        if not needs_unit and not is_clock(layout.column(columns.times[0])[0]):
            findings.clock = "column 'time_s' in s"
            return Clock(columns.times[0], first_s=times[0])
    clocks: list[tuple[tuple[float, bool], Clock, str]] = []
    problem = "has no time column"
    own_hz, where = stated_rate(layout.preamble, path.name)
    for index in columns.times:
        try:
            clocks.append(_column_clock(layout, index, columns.date, said, own_hz))
        except ValueError as error:
            problem = str(error)
    if not clocks:
        return _counting_clock(path, layout, columns, said, findings, problem)
    # The column that rises most steadily, and of equals one with dates: those can join other files.
    _, clock, guess = max(clocks, key=lambda found: (found[0], found[1].is_calendar))
    if whole := next(filter(None, (_with_fraction(c, layout, columns) for _, c, _ in clocks)), None):
        clock, guess = whole, ""
    assert clock.column is not None
    unit = next(
        (name for name, ticks in TICKS_PER_SECOND.items() if ticks == clock.ticks_per_second), "ticks"
    )
    findings.clock = layout.title(clock.column) + ("" if clock.dates else f" in {unit}")
    findings.clock += f" and {layout.title(clock.fraction[0])}" if clock.fraction else ""
    if guess and own_hz and not 0.5 < (found_hz := clock.ticks_per_second / clock.usual_step) / own_hz < 2:
        findings.warn(
            "rates differ",
            f"read as {guess}, its times give {found_hz:.4g} Hz, against {own_hz:g} Hz {where}; "
            "if that is wrong, set time_unit in motegen.toml to the ticks in a second",
        )
    elif guess in ("ms", "us", "ns") and not (said.rate_hz or own_hz) and _is_too_slow(clock):
        findings.warn(
            "ticks",
            f"read as {guess}, {layout.title(clock.column)} gives only "
            f"{clock.ticks_per_second / clock.usual_step:.3g} Hz, so it may count a chip's own ticks. "
            "If so, give the rate with --input-rate (--rate in `inspect` and `record`); "
            "if not, confirm with --time-unit",
        )
    elif guess not in ("", "s"):
        findings.note(f"time {guess}", f"read {layout.title(clock.column)} as {guess}, going by its steps")
    if clock.dates and clock.dates.doubt:
        findings.note(
            "date order",
            f'read {quoted(clock.dates.doubt)} as day first; if not, set date_order = "mdy" in motegen.toml',
        )
    return clock


def _is_too_slow(clock: Clock) -> bool:
    """For a recording of movement."""
    return clock.ticks_per_second / clock.usual_step < 9.5


def _with_fraction(clock: Clock, layout: Layout, columns: Columns) -> Clock | None:
    """The clock, if it has whole seconds and another column starts again with each of them."""
    assert clock.column is not None
    if clock.usual_step > 0.6:
        return None
    cells = layout.column(clock.column)
    ticked = np.array([a != b for a, b in pairwise(cells)])
    for index in columns.times:
        parts = np.array([to_number(cell) for cell in layout.column(index)])
        size = next((size for size in (1e3, 1e6, 1e9) if size / 2 <= parts.max() < size), None)
        fell = np.diff(parts) < 0
        if size and parts.min() >= 0 and fell.any() and ticked[fell].all() and (fell == ticked).mean() > 0.99:
            if not clock.dates and to_number(cells[0]) < 60:
                clock = replace(clock, wraps=(60.0, *clock.wraps))
            first_s = clock.first_s * clock.ticks_per_second + parts[0] / size
            return replace(clock, ticks_per_second=1.0, fraction=(index, size), first_s=first_s)
    return None


def _column_clock(
    layout: Layout, index: int, date: int | None, said: Description, own_hz: float | None
) -> tuple[tuple[float, bool], Clock, str]:
    """The column's rank as a clock, the clock, and its unit if guessed. Raises ValueError if unusable."""
    cells, title = layout.column(index), layout.title(index)
    clock = Clock(index)
    if sum(bool(is_clock(cell) or re.match(COMPACT, cell)) for cell in cells[:9]) * 2 > len(cells[:9]):
        clock.dates = DateReader(said.date_order)
        if date is not None and re.match(r"\d{1,2}:", cells[0]):
            clock.date_column = date
            cells = [f"{day} {time}" for day, time in zip(layout.column(date), cells, strict=True)]
        ticks = clock.dates.seconds(pa.array(cells, pa.string()))
    else:
        ticks = np.array([to_number(cell) for cell in cells])
    ticks = ticks[np.abs(ticks) < 1e21]
    if len(ticks) * 2 < len(cells):
        raise ValueError(f"has times that cannot be read, such as {quoted(cells[-1])} in {title}")
    steps = np.diff(ticks)
    if (steps < 0).sum() > max(2, (steps > 0).sum()):
        raise ValueError(f"runs backwards in {title}; sort it by time")
    if len(cells) == 1:
        raise ValueError("has only one row, which shows no rate")
    if not (steps > 0).any():
        raise ValueError(f"has a time that stands still in {title}")
    ordinary = 20 * max(
        np.quantile(steps, 0.9, method="lower"), np.quantile(steps[steps > 0], 0.5, method="lower")
    )
    # Rows that changed places step back as far as they stepped ahead, so both count.
    near = np.abs(steps) <= ordinary
    clock.usual_step = float(steps[near].mean())
    if clock.usual_step < steps[near & (steps >= 0)].mean() / 2:
        clock.usual_step = float(steps[near & (steps >= 0)].mean())
    guess = ""
    if clock.dates:
        clock.wraps = () if clock.dates.has_dates else (clock.dates.wraps_at_s,)
    else:
        named = read_name(layout.names[index]).unit if index < len(layout.names) else ""
        guess = _set_unit(clock, ticks, said.time_unit or named, said.rate_hz, own_hz, title)
        whole = (ticks == np.rint(ticks)).all()
        # A sketch may divide its counter by 1000 before printing it.
        clock.wraps = _COUNTER_SIZES if whole else (2**16 / 1e3, 2**32 / 1e6, 2**32 / 1e3)
    if said.time_wraps_at:
        clock.wraps = (said.time_wraps_at,)
    clock.first_s = float(ticks[0]) / clock.ticks_per_second + clock.offset_s
    rising = float((steps > 0).mean() - min(0.95, 100 * max(0, (steps < 0).sum() - 2) / len(steps)))
    even = bool((np.abs(steps - clock.usual_step) < 0.15 * clock.usual_step).mean() > 0.9)
    return (round(rising, 1), even), clock, guess


def _set_unit(
    clock: Clock, ticks: Times, stated: str | float, rate_hz: float | None, own_hz: float | None, title: str
) -> str:
    """`rate_hz` is given by the user, and `own_hz` by the file."""
    step, first = clock.usual_step, float(ticks[0])
    if not isinstance(stated, str) or stated in (*TICKS_PER_SECOND, "min"):
        clock.ticks_per_second = TICKS_PER_SECOND.get(stated, 1 / 60) if isinstance(stated, str) else stated
        return ""
    # As nanoseconds these would date from 1990, and come a hundred times too fast.
    if 1e9 < first / 1e7 - _DOTNET_1970_S < CALENDAR_S[1] and 1e9 / step > _USUAL_HZ[1]:
        clock.ticks_per_second, clock.offset_s = 1e7, -_DOTNET_1970_S
        return "the ticks of .NET"
    low, high = (rate_hz * 0.7, rate_hz * 1.4) if rate_hz else _USUAL_HZ
    for size in TICKS_PER_SECOND.values():
        if (
            CALENDAR_S[0] < first / size < CALENDAR_S[1]
            and 0.05 < size / step < 20000
            and (size > 1 or step < 2)
        ):
            clock.ticks_per_second = size
            return ""
    if 32500 < first < 74000 and step < 1e-5:
        clock.ticks_per_second, clock.offset_s = 1 / DAY_S, -_EXCEL_1970 * DAY_S
        return "days, as spreadsheets count them"
    if (known_hz := rate_hz or own_hz) and step > 2:
        for size in _CHIP_TICKS:
            if abs(size / step / known_hz - 1) < 0.05:
                clock.ticks_per_second = size
                return f"{size:,.0f} ticks a second"
    for unit, size in TICKS_PER_SECOND.items():
        if (low <= size / step <= high and (stated != "ticks" or rate_hz)) or (unit == "s" and step < 1 / 3):
            clock.ticks_per_second = size
            return unit
    if rate_hz and step > 2:
        clock.ticks_per_second = step * rate_hz
        return f"{clock.ticks_per_second:,.0f} ticks a second"
    raise ValueError(
        f"has steps of {step:.6g} in {title}, whose unit is not clear; give --time-unit s, ms, us or ns, "
        "or set time_unit in motegen.toml to the ticks in a second"
    )


def _counting_clock(
    path: Path, layout: Layout, columns: Columns, said: Description, findings: Findings, problem: str
) -> Clock:
    rate_hz, origin = said.rate_hz, "as given"
    own_hz, where = stated_rate(layout.preamble, path.name)
    if rate_hz is None and own_hz and not columns.times:
        rate_hz, origin = own_hz, where
        findings.note("stated rate", f"has no time column; took {rate_hz:g} Hz {origin}")
    elif rate_hz and own_hz and abs(rate_hz / own_hz - 1) > 0.05:
        findings.warn("rates differ", f"read at {rate_hz:g} Hz as given, against {own_hz:g} Hz {where}")
    if rate_hz is None or "backwards" in problem:
        remedy = (
            "" if "backwards" in problem else ". To count rows instead, give" if columns.times else "; give"
        )
        raise InputError(f"{path} {problem}{remedy}" + (" its rate with --input-rate HZ" if remedy else ""))
    findings.clock = f"{rate_hz:g} Hz {origin}"
    for index in (*columns.counters, *columns.times):
        ticks = np.array([to_number(cell) for cell in layout.column(index)])
        if len(ticks) > 1 and np.isfinite(ticks).all() and (np.diff(ticks) == 1).mean() > 0.8:
            # A sample counter shows the drop-outs that counting rows would hide.
            findings.clock += f", counted by {layout.title(index)}"
            wraps = (said.time_wraps_at,) if said.time_wraps_at else _COUNTER_SIZES
            return Clock(index, rate_hz, -ticks[0] / rate_hz, wraps=wraps, usual_step=1)
    if columns.times:
        findings.note("time unused", f"{problem.split(';')[0]}; counted rows at {rate_hz:g} Hz instead")
    start_s = stated_start(layout.preamble, said.date_order)
    return Clock(None, rate_hz, start_s, first_s=start_s)
