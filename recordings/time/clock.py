"""The time of each row: from the best time column, or from a rate."""

import copy
import re
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import mean

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from motegen.base.errors import InputError
from motegen.recordings import spacing
from motegen.recordings.column_names import TICKS_PER_SECOND, read_name
from motegen.recordings.columns.roles import Columns
from motegen.recordings.description import Description
from motegen.recordings.findings import Findings, quoted
from motegen.recordings.spacing import LARGEST_NUMBER, SEARCHED_COLUMNS, Times
from motegen.recordings.tables.cells import MISSING, is_clock, to_number
from motegen.recordings.tables.layout import Layout
from motegen.recordings.tables.rows import Cells
from motegen.recordings.time.dates import COMPACT, MINUTE_S, DateReader, is_date_s
from motegen.recordings.time.preamble import stated_rate, stated_start
from motegen.recordings.time.tick_units import SAME_RATE, Ticks, UnusableClockError

_COUNTER_SIZES = (1e3, 1e6, *(2.0**bits for bits in (8, 10, 12, 15, 16, 20, 24, 31, 32)))
_DIVIDED_COUNTER_SIZES = (2**16 / 1e3, 2**32 / 1e6, 2**32 / 1e3)  # millis() / 1000.0, and the like
CLIP_GAP_S = 100  # between clips that have no times; longer than any max_gap_s
_FIRST_ROUNDED_COUNT = 1e5  # R and printf's %g write counts from here on as 1e+05
_SLOWEST_MOVEMENT_HZ = 9.5  # a guessed unit that gives less gets a warning
_LATEST_S = 1e12  # a later time is a logger's way to say "none"
_PROBES = 9  # rows that show whether a column holds dates
_MOST = 0.8  # the share of the rows that must follow a pattern, since some may be lost or wrong
_LONGEST_USUAL_STEP = 20  # times the median; longer steps are gaps
_SHUFFLED_STEP = 0.1  # of the whole time; in rows of random order, the usual step is 0.3
_FRACTION_SIZES = (1e3, 1e6, 1e9)


class NoRateError(InputError):
    """The table has no usable times, and nothing states its rate."""


@dataclass
class Clock:
    """Turns blocks of rows into seconds. It keeps count, so each pass over a file needs a fresh copy."""

    column: int | None
    ticks_per_second: float = 1.0
    offset_s: float = 0.0
    counts_samples: bool = False
    """The ticks are the rows, or a column that numbers the samples."""
    dates: DateReader | None = None
    date_column: int | None = None
    fraction: tuple[int, float] | None = None
    """The column that divides whole seconds, and its ticks in a second."""
    wraps: tuple[float, ...] = ()
    """Ticks at which the column may start again."""
    usual_step: float = 1.0
    first_s: float = 0.0
    """The first row's time, as far as the head of the file shows."""
    _last: float = np.nan
    _last_clip: int = 0
    _carried: float = 0.0

    @property
    def is_calendar(self) -> bool:
        return is_date_s(self.first_s)

    @property
    def rate_hz(self) -> float:
        """As far as the head of the file shows."""
        return self.ticks_per_second / self.usual_step

    @property
    def indexes(self) -> tuple[list[int], list[int]]:
        """The columns that it reads as numbers, and those that it reads as text."""
        timing = [index for index in (self.column, self.date_column) if index is not None]
        fraction = list(self.fraction[:1]) if self.fraction else []
        return (fraction, timing) if self.dates else (timing + fraction, [])

    def restarted(self) -> "Clock":
        """A copy for another pass over the file, made before this clock has counted any rows."""
        return replace(self, dates=copy.copy(self.dates))

    def seconds(self, cells: Cells, findings: Findings, lenient: bool) -> Times:
        """The time of each row, or NaN. With `lenient`, a time that cannot be read is NaN too."""
        if self.column is None:
            ticks = np.arange(cells.length) + np.nan_to_num(self._last + 1)
        elif self.dates is None:
            ticks = cells.numbers[self.column]
            ticks = np.where(np.abs(ticks) < _LATEST_S * self.ticks_per_second, ticks, np.nan)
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
        if len(ticks) and (self.wraps or self.counts_samples or cells.clips[-1]):
            ticks = self._counted_on(ticks, cells, findings)
        if self.fraction:
            ticks = ticks + cells.numbers[self.fraction[0]] / self.fraction[1]
        return np.asarray(ticks / self.ticks_per_second + self.offset_s)

    def _counted_on(self, ticks: Times, cells: Cells, findings: Findings) -> Times:
        """Undo wraps and rounded counts, and put a gap between clips that the times would glue together."""
        is_plain = not self.counts_samples and cells.clips[-1] == self._last_clip
        if is_plain and ticks[0] >= self._last and (ticks[1:] >= ticks[:-1]).all():
            self._last = ticks[-1]
            return ticks + self._carried
        if not len(known := np.flatnonzero(~np.isnan(ticks))):
            return ticks
        steps, added = np.diff(ticks[known], prepend=self._last), np.zeros(len(ticks))
        new_clip = np.diff(cells.clips[known], prepend=self._last_clip) != 0
        if self.counts_samples:
            wanted = np.where(new_clip, CLIP_GAP_S * self.ticks_per_second, _count_steps(ticks[known], steps))
            added[known] = np.nan_to_num(wanted - steps)
        elif self._jumps_at(cells, glued := known[new_clip & (steps > 0) & (steps < 2 * self.usual_step)]):
            added[glued] = CLIP_GAP_S * self.ticks_per_second
        if self.wraps and len(back := np.flatnonzero((steps < -4 * self.usual_step) & ~new_clip)):
            added[known[back]] = sizes = self._wrap_sizes(ticks[known], steps, back, cells)
            if sizes.any():
                findings.note("wraps", f"the time wraps at {sizes.max():,.10g}; counted on")
        self._last, self._last_clip = ticks[known[-1]], int(cells.clips[known[-1]])
        carried, self._carried = self._carried, self._carried + added.sum()
        return ticks + carried + np.cumsum(added) if carried or added.any() else ticks

    def _jumps_at(self, cells: Cells, rows: np.ndarray) -> bool:
        readings = [column for index, column in cells.numbers.items() if index not in self.indexes[0]]
        return bool(readings) and spacing.jumps_at(np.stack(readings[:3], axis=1), rows[rows > 0])

    def _wrap_sizes(self, ticks: Times, steps: Times, back: np.ndarray, cells: Cells) -> Times:
        """For each step back, the size at which the counter wrapped, or 0 where the clock was restarted.

        A wrap leaves a step of the usual length, no tick is beyond its size, and the signal runs on.
        """
        sizes = np.array(self.wraps)
        left = steps[back, None] + sizes
        slack = np.minimum(max(10 * self.usual_step, self.ticks_per_second), sizes / 16)
        fits = (left >= 0) & (left <= slack) & (spacing.typical(ticks, 0.999) <= sizes)
        fits &= (ticks[back] - steps[back])[:, None] <= sizes
        if len(back) > 2 and len(ticks) == cells.length:
            far = steps[back] < -sizes.min() / 4  # unlike rows that changed places
            is_usual = far.any() and fits[far].any(axis=1).mean() > 1 / 2
            fits &= bool(is_usual) and not self._jumps_at(cells, back[far])
        best = np.where(fits, np.abs(left - self.usual_step), np.inf).argmin(axis=1)
        return np.asarray(sizes[best] * fits.any(axis=1))


def _count_steps(counts: Times, steps: Times) -> Times:
    """The steps of a sample counter, with 1 where it was printed with too few digits to show that."""
    rounded = (counts >= _FIRST_ROUNDED_COUNT) & (counts % 10 == 0) & (steps % 10 == 0)
    return np.where(rounded & (steps >= 0) & (steps <= counts / 100), 1, steps)


def find_clock(layout: Layout, columns: Columns, said: Description, findings: Findings) -> Clock:
    """The clock of the time column that rises most steadily, or else one that counts the rows."""
    if columns.tidy and said.time_wraps_at is None:
        times = [to_number(cell) for cell in layout.column(columns.times[0])[:20]]
        # A unit is given for the files that need it, and tidy CSV does only if seconds make no sense.
        needs_unit = said.time_unit is not None and not times[-1] - times[0] < (len(times) - 1) / 2
        if not needs_unit and not is_clock(layout.column(columns.times[0])[0]):
            findings.clock = "column 'time_s' in s"
            return Clock(columns.times[0], first_s=times[0])
    candidates, problem = [], UnusableClockError("has no time column")
    file_hz, where = stated_rate(layout.preamble, layout.path.name)
    for index in columns.times:
        try:
            candidates.append(_column_clock(layout, columns, index, said, file_hz))
        except UnusableClockError as error:
            problem = error
    if not candidates:
        return _counting_clock(layout, columns, said, findings, problem)
    # The column that rises most steadily, and of equals one with dates: those can join other files.
    _, clock, guess = max(candidates, key=lambda found: (found[0], found[1].is_calendar))
    if whole := next(filter(None, (_with_fraction(c, layout, columns) for _, c, _ in candidates)), None):
        clock, guess = whole, ""
    assert clock.column is not None
    title, units = layout.title(clock.column), {ticks: name for name, ticks in TICKS_PER_SECOND.items()}
    findings.clock = title + ("" if clock.dates else f" in {units.get(clock.ticks_per_second, 'ticks')}")
    findings.clock += f" and {layout.title(clock.fraction[0])}" if clock.fraction else ""
    if guess and file_hz and not file_hz / 2 < clock.rate_hz < 2 * file_hz:
        findings.warn(
            "rates differ",
            f"read as {guess}, its times give {clock.rate_hz:.4g} Hz, against {file_hz:g} Hz {where}; "
            "if that is wrong, set time_unit in motegen.toml to the ticks in a second",
        )
    elif guess not in ("", "s") and not (said.rate_hz or file_hz) and clock.rate_hz < _SLOWEST_MOVEMENT_HZ:
        findings.warn(
            "ticks",
            f"read as {guess}, {title} gives only {clock.rate_hz:.3g} Hz, so it may count a chip's own "
            "ticks. If so, give the rate with --input-rate (--rate in `inspect` and `record`); "
            "if not, confirm with --time-unit",
        )
    elif guess not in ("", "s"):
        findings.note(f"time {guess}", f"read {title} as {guess}, going by its steps")
    if clock.dates and clock.dates.doubt:
        remedy = 'if that is wrong, set date_order = "mdy" in motegen.toml'
        findings.note("date order", f"read {quoted(clock.dates.doubt)} as day first; {remedy}")
    return clock


def _with_fraction(clock: Clock, layout: Layout, columns: Columns) -> Clock | None:
    """The clock, if it has whole seconds and another column starts again with each of them."""
    assert clock.column is not None
    if clock.usual_step > 1 / 2:  # no two rows share a second
        return None
    cells = layout.column(clock.column)
    ticked = np.array([a != b for a, b in pairwise(cells)])
    for index, parts in zip(columns.times, layout.numbers(columns.times).T, strict=True):
        size = next((size for size in _FRACTION_SIZES if size / 2 <= parts.max() < size), None)
        fell = np.diff(parts) < 0
        if size and parts.min() >= 0 and fell.any() and ticked[fell].all() and fell[ticked].mean() > _MOST:
            if not clock.dates and to_number(cells[0]) < MINUTE_S:
                clock = replace(clock, wraps=(MINUTE_S, *clock.wraps))
            first_s = clock.first_s * clock.ticks_per_second + parts[0] / size
            return replace(clock, ticks_per_second=1.0, fraction=(index, size), first_s=first_s)
    return None


def _column_clock(
    layout: Layout, columns: Columns, index: int, said: Description, file_hz: float | None
) -> tuple[tuple[float, bool], Clock, str]:
    """How well the column serves as a clock, the clock, and its unit if that is a guess."""
    cells, title = layout.column(index), layout.title(index)
    clock = Clock(index)
    if mean(bool(is_clock(cell) or re.match(COMPACT, cell)) for cell in cells[:_PROBES]) > 1 / 2:
        clock.dates = DateReader(said.date_order)
        if columns.date is not None and re.match(r"\d{1,2}:", cells[0]):
            clock.date_column = columns.date
            cells = [f"{day} {time}" for day, time in zip(layout.column(columns.date), cells, strict=True)]
        ticks = clock.dates.seconds(pa.array(cells, pa.string()))
    else:
        ticks = np.array([to_number(cell) for cell in cells])
    ticks = ticks[np.abs(ticks) < LARGEST_NUMBER]
    if len(ticks) * 2 < len(cells):
        raise UnusableClockError(f"has times that cannot be read, such as {quoted(cells[-1])} in {title}")
    steps = np.diff(ticks)
    often_back = (steps < 0).sum() > max(_PROBES, len(steps) / 3)
    if often_back and spacing.typical(np.abs(steps)) > _SHUFFLED_STEP * np.ptp(ticks):
        raise UnusableClockError(f"is shuffled, going by {title}", "sort it by time", rows_in_order=False)
    if (steps < 0).sum() > max(2, (steps > 0).sum()):
        raise UnusableClockError(f"runs backwards in {title}", "sort it by time", rows_in_order=False)
    if len(cells) == 1:
        raise UnusableClockError("has only one row, which shows no rate")
    if not (steps > 0).any():
        raise UnusableClockError(f"has a time that stands still in {title}")
    # The high quantile is the step between packets, where rows come in those.
    usual = max(spacing.typical(steps, 0.89), np.quantile(steps[steps > 0], 0.5, method="lower"))
    # Rows that changed places step back as far as they stepped ahead, so both count.
    near = np.abs(steps) <= _LONGEST_USUAL_STEP * usual
    clock.usual_step = float(steps[near].mean())
    if clock.usual_step < steps[near & (steps >= 0)].mean() / 2:
        clock.usual_step = float(steps[near & (steps >= 0)].mean())
    guess = ""
    if clock.dates:
        clock.wraps = () if clock.dates.has_dates else (clock.dates.wraps_at_s,)
    else:
        unit = said.time_unit or read_name(layout.name(index)).unit
        is_slow = all(group.kind == "pressure" for group in columns.groups)
        reading = Ticks(ticks[0], clock.usual_step, unit, said.rate_hz, file_hz, is_slow).best_reading(title)
        clock.ticks_per_second, clock.offset_s, guess = reading.ticks, reading.zero or 0.0, reading.name
        clock.wraps = _COUNTER_SIZES if (ticks == np.rint(ticks)).all() else _DIVIDED_COUNTER_SIZES
    if said.time_wraps_at:
        clock.wraps = (said.time_wraps_at,)
    clock.first_s = float(ticks[0]) / clock.ticks_per_second + clock.offset_s
    rising = float((steps > 0).mean() - min(0.95, 100 * max(0, (steps < 0).sum() - 2) / len(steps)))
    return (round(rising, 1), spacing.are_even(steps)), clock, guess


def _counting_clock(
    layout: Layout, columns: Columns, said: Description, findings: Findings, error: UnusableClockError
) -> Clock:
    """A clock that counts rows at a stated rate. `error` says why the table has no usable times."""
    rate_hz, origin = said.rate_hz, "as given"
    file_hz, where = stated_rate(layout.preamble, layout.path.name)
    if rate_hz is None and file_hz and not columns.times:
        rate_hz, origin = file_hz, where
        findings.note("stated rate", f"has no time column; took {rate_hz:g} Hz {origin}")
    elif rate_hz and file_hz and abs(rate_hz / file_hz - 1) > SAME_RATE:
        findings.warn("rates differ", f"read at {rate_hz:g} Hz as given, against {file_hz:g} Hz {where}")
    if not error.rows_in_order:
        raise InputError(f"{layout.path} {error}")
    if rate_hz is None:
        remedy = ". To count rows instead, give" if columns.times else "; give"
        raise NoRateError(f"{layout.path} {error}{remedy} its rate with --input-rate HZ")
    findings.clock = f"{rate_hz:g} Hz {origin}"
    unnamed = (i for i in range(min(len(layout.names), SEARCHED_COLUMNS)) if i not in columns.used)
    indexes = (*columns.counters, *columns.times, *unnamed)
    for index, counts in zip(indexes, layout.numbers(indexes).T, strict=True):
        is_complete = len(counts) > 1 and np.isfinite(counts).all()
        if is_complete and (_count_steps(counts[1:], np.diff(counts)) == 1).mean() > _MOST:
            # A sample counter shows the drop-outs that counting rows would hide.
            findings.clock += f", counted by {layout.title(index)}"
            wraps = (said.time_wraps_at,) if said.time_wraps_at else _COUNTER_SIZES
            return Clock(index, rate_hz, -counts[0] / rate_hz, counts_samples=True, wraps=wraps)
    if columns.times:
        findings.note("time unused", f"{error.problem}; counted rows at {rate_hz:g} Hz instead")
    start_s = stated_start(layout.preamble, said.date_order)
    return Clock(None, rate_hz, start_s, counts_samples=True, first_s=start_s)
