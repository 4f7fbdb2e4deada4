"""Rows with any timestamps to stretches of evenly spaced samples, one window of rows at a time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from motegen.base.errors import InputError
from motegen.base.feedback import counted
from motegen.base.runs import find_runs
from motegen.recordings import spacing
from motegen.recordings.findings import COUNT_ROWS, NAME_SENSOR_COLUMN, Findings
from motegen.recordings.recording import Recording
from motegen.recordings.resampling import resample
from motegen.recordings.spacing import Times, Values
from motegen.recordings.time import repairs

_MIN_GAP_PERIODS = 3.5  # at low rates, two lost samples are still a drop-out
_LEAST_RATE_ROWS = 32  # a shorter stretch takes its file's rate
_RATES_HZ = (1e-3, 1e6)
DROP_OUT_PERIODS = 1.75  # a longer step has lost a sample
_MOST_JITTER_PERIODS = 0.3  # a stamp that is further from its place on the grid is no rounding error
_STRETCH_RATE = 0.1  # a stretch whose mean rate is within this share of its file's takes the file's
_FASTER, _SLOWER = 1.4, 0.6  # a part with this many rows for each sample has a rate of its own
_SPARSE = 0.25  # if a column is empty after this share of its values, each row holds one sensor only
_FEW_CUTS, _LEAST_STRETCH_ROWS = 10, 5  # more and shorter stretches mean that the rows are out of order
_MOST_SENSORS_IN_TURN, _LEAST_TURNS = 16, 8


@dataclass(frozen=True)
class Rows:
    times: Times
    values: NDArray[Any]
    """The file's own numbers at first, and `Values` once they are scaled. May hold NaN."""
    labels: NDArray[np.int16]
    subjects: NDArray[np.int16]

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, which: slice | NDArray[np.bool_] | NDArray[np.intp]) -> "Rows":
        return Rows(self.times[which], self.values[which], self.labels[which], self.subjects[which])


def joined_rows(*parts: Rows) -> Rows:
    if len(parts) == 1:
        return parts[0]
    return Rows(*(np.concatenate([getattr(part, name) for part in parts]) for name in Rows.__annotations__))


class EvenChunk(NamedTuple):
    stretch: int
    start_s: float
    rate_hz: float
    values: Values
    labels: NDArray[np.int16]
    subject: int


def _most_samples(rows: Rows) -> int:
    """The most that may be interpolated from these rows."""
    return 20 * (len(rows) + 1000)


class EvenSampler:
    """Repairs the times, splits the rows at gaps, and puts each stretch on an even grid.

    `slow` marks the columns that may be empty for any time, as a barometer's are between readings.
    """

    def __init__(
        self, findings: Findings, max_gap_s: float, slow: NDArray[np.bool_], rate_hz: float | None
    ) -> None:
        self._findings, self._max_gap_s, self._slow = findings, max_gap_s, slow
        self._file_rate_hz = rate_hz
        self._resting_step_s = 0.0
        self._last: Rows | None = None  # the last row used
        self._last_stamp = math.nan
        self._slow_values = np.zeros(len(slow), np.float32)
        self._stretch, self._start_s, self._rate_hz, self._emitted = -1, 0.0, 0.0, 0

    def feed(self, rows: Rows) -> Iterator[EvenChunk]:
        rows = self._without_blanks(rows)
        if not len(rows):
            return
        self._note_mended(repairs.mend_end_stamps(rows.times, self._max_gap_s), rows)
        steps = np.diff(rows.times)
        if (steps < 0).any():
            rows = self._in_order(rows)
            steps = np.diff(rows.times)
        threshold = spacing.burst_threshold(steps, self._max_gap_s) if len(steps) > 3 else None
        if threshold is not None and self._only_repeats(rows, steps <= threshold):
            rows = rows[np.append(True, steps > threshold)]
            steps, threshold = np.diff(rows.times), None
        forward = steps[steps > (threshold or 0)]
        usual = spacing.typical(forward) if len(forward) else 1 / (self._file_rate_hz or math.inf)
        if self._file_rate_hz is None and (resting := spacing.resting_rates(rows.times, rows.values)):
            self._file_rate_hz, self._resting_step_s = resting
            if np.ptp(rows.times) * resting[0] > _most_samples(rows):
                yield from self.feed(self._without_rests(rows))
                return
            text = f"slows down at rest; interpolated those parts to its {resting[0]:g} Hz in movement"
            self._findings.warn("rests", text)
        if self._resting_step_s:
            threshold, usual = None, self._resting_step_s / 2
        gap_s = max(self._max_gap_s, _MIN_GAP_PERIODS * usual) + 1e-6
        cuts = np.flatnonzero((steps < 0) | (steps > gap_s) | (np.diff(rows.subjects) != 0)) + 1
        if len(cuts) > _FEW_CUTS + len(rows) // _LEAST_STRETCH_ROWS:
            raise InputError(
                f"{self._findings.source}: the time or the subject jumps at {len(cuts):,} of {len(rows):,} "
                f"rows. Sort the rows; if they come from several sensors, {NAME_SENSOR_COLUMN}"
            )
        parts = [rows[a:b] for a, b in pairwise([0, *cuts, len(rows)])]
        stamps = [(float(part.times[0]), float(part.times[-1])) for part in parts]
        if threshold is not None:
            parts = self._spread(parts, threshold)
        elif not self._resting_step_s:
            parts = list(map(self._as_sampled, parts))
        if self._file_rate_hz is None:
            self._file_rate_hz = self._rate_of_file(parts)
        for part, (first, last) in zip(parts, stamps, strict=True):
            unbroken = 0 <= first - self._last_stamp <= gap_s
            self._findings.steps_back += first < self._last_stamp
            for run in self._filled(part, gap_s):
                yield from self._place(run, unbroken, gap_s, first >= self._last_stamp)
                unbroken, self._last_stamp = False, -math.inf
            self._last_stamp = last

    def _without_blanks(self, rows: Rows) -> Rows:
        if (untimed := np.isnan(rows.times)).any():
            self._findings.leave_out("rows", "they have no time", untimed.sum(), warn=True)
            rows = rows[~untimed]
        if not len(rows) or not np.isnan(rows.values.sum(dtype=np.float64)):
            return rows
        # Where each row holds one sensor's reading, only those of the first sensor set the pace.
        absent = np.isnan(rows.values[:, 0])
        sparse = np.count_nonzero(absent[1:] & ~absent[:-1]) > _SPARSE * np.count_nonzero(~absent) > 1
        for column in range(rows.values.shape[1]):
            known = np.flatnonzero(~np.isnan(rows.values[:, column]))
            if self._slow[column]:
                held = rows.values[known, column] if len(known) else self._slow_values[column : column + 1]
                rows.values[:, column] = np.interp(np.arange(len(rows)), known if len(known) else [0], held)
                self._slow_values[column] = held[-1]
            elif sparse and len(known) and not (np.diff(rows.times) < 0).any():
                times = rows.times[known]
                near = np.abs(times[spacing.nearest(times, rows.times)] - rows.times) <= self._max_gap_s / 2
                rows.values[near, column] = np.interp(rows.times[near], times, rows.values[known, column])
        return rows[~absent] if sparse else rows

    def _note_mended(self, count: int, rows: Rows) -> None:
        if count:
            text = f"replaced {counted(count, 'time')} that did not fit the rows around"
            self._findings.note_or_warn("wrong times", text, count / len(rows), COUNT_ROWS)

    def _in_order(self, rows: Rows) -> Rows:
        self._note_mended(repairs.mend_single_stamps(rows.times, self._max_gap_s), rows)
        order = repairs.local_order(rows.times, rows.subjects, self._max_gap_s)
        if not (moved := int(np.count_nonzero(order != np.arange(len(rows))))):
            return rows
        text = f"put {counted(moved, 'row')} in the order of their times"
        self._findings.note_or_warn("order", text, moved / len(rows), COUNT_ROWS)
        return rows[order]

    def _as_sampled(self, rows: Rows) -> Rows:
        times = repairs.sampling_times(rows.times, rows.values)
        if times is None:
            return rows
        self._findings.note("arrivals", "its times are those at which rows arrived; spaced the rows evenly")
        return replace(rows, times=times)

    def _only_repeats(self, rows: Rows, within: NDArray[np.bool_]) -> bool:
        """Whether rows that share a stamp are copies. Raises an error if they are from different sensors."""
        values = np.nan_to_num(rows.values[:4096])
        change = np.abs(np.diff(values, axis=0)).sum(axis=1)
        inside = within[: len(change)]
        if change.any() and inside.any() and not change[inside].any():
            self._findings.note("repeats", "left out rows that repeat the row before them")
            self._findings.leave_out("rows", "they repeat the row before them", within.sum())
            return True
        size = round(len(inside) / max(1, int(np.count_nonzero(~inside))))
        if 2 <= size <= _MOST_SENSORS_IN_TURN and len(change) > _LEAST_TURNS * size:
            change_in_turn = np.median(np.abs(values[size:] - values[:-size]).sum(axis=1))
            if np.median(change) > 3 * change_in_turn + spacing.NOISE_MG:
                problem = f"{self._findings.source} seems to interleave {size} sensors, clips or subjects"
                raise InputError(f"{problem}; sort the rows, or {NAME_SENSOR_COLUMN}")
        return False

    def _spread(self, parts: list[Rows], threshold: float) -> list[Rows]:
        self._findings.note("bursts", "several rows share each timestamp; spaced them evenly")
        spread = [spacing.spread_bursts(part.times, threshold) for part in parts]
        known = sorted((times for times in spread if times is not None), key=len)
        rate_hz = spacing.mean_rate(np.diff(known[-1])) if known else self._file_rate_hz
        rate_hz = self._checked(rate_hz)
        return [
            replace(part, times=part.times[0] + np.arange(len(part)) / rate_hz if times is None else times)
            for part, times in zip(parts, spread, strict=True)
        ]

    def _rate_of_file(self, parts: list[Rows]) -> float:
        times = max(parts, key=len).times
        rate_hz = (spacing.even_rate(times) or spacing.mean_rate(np.diff(times))) if np.ptp(times) else None
        return self._checked(rate_hz)

    def _checked(self, rate_hz: float | None) -> float:
        source = self._findings.source
        if rate_hz is None:
            raise InputError(f"{source} has too few different times to show its rate")
        if not _RATES_HZ[0] <= rate_hz <= _RATES_HZ[1]:
            raise InputError(f"{source}: its times give a rate of {rate_hz:.3g} Hz; check --time-unit")
        return rate_hz

    def _filled(self, rows: Rows, gap_s: float) -> Iterator[Rows]:
        """The runs that remain when short holes are filled and the rows of long ones are left out."""
        if not np.isnan(rows.values.sum(dtype=np.float64)):
            yield rows
            return
        holes = np.isnan(rows.values)
        usable = np.ones(len(rows), np.bool_)
        for column in np.flatnonzero(holes.any(axis=0)):
            known, missing = np.flatnonzero(~holes[:, column]), np.flatnonzero(holes[:, column])
            times = np.concatenate([[-np.inf], rows.times[known], [np.inf]])
            after = np.searchsorted(known, missing)
            usable[missing] &= times[after + 1] - times[after] <= gap_s
            if len(known):
                rows.values[missing, column] = np.interp(missing, known, rows.values[known, column])
        self._findings.interpolated += int(np.count_nonzero(holes.any(axis=1) & usable))
        if not usable.all():
            reason = "values are missing for long, or at an end"
            self._findings.leave_out("rows", reason, (~usable).sum(), warn=True)
        for first, stop in zip(*find_runs(usable), strict=True):
            yield rows[first:stop]

    def _without_rests(self, rows: Rows) -> Rows:
        """Where the logger slows down for too long to interpolate, the recording is split there instead."""
        is_fast, self._resting_step_s = np.diff(rows.times) < self._resting_step_s / 2, 0.0
        kept = np.append(is_fast, False) | np.append(False, is_fast)
        self._findings.leave_out("rows", "the logger slowed down for long at rest", (~kept).sum(), warn=True)
        return rows[kept]

    def _place(self, rows: Rows, unbroken: bool, gap_s: float, forwards: bool) -> Iterator[EvenChunk]:
        """Continue the current stretch with these rows, or start a new one."""
        last = self._last
        same_subject = last is not None and last.subjects[0] == rows.subjects[0]
        if last is not None and same_subject and unbroken and rows.times[0] - last.times[0] <= gap_s:
            rows = joined_rows(last, rows[int(np.searchsorted(rows.times, last.times[0])) :])
            known = self._emitted - 1
        else:
            self._findings.gaps += bool(same_subject and forwards)
            self._stretch += 1
            self._start_s, self._rate_hz = float(rows.times[0]), self._rate_of_stretch(rows.times)
            self._emitted = known = 0
        self._last = joined_rows(rows[-1:], rows[:0])  # a copy, so that the window can be freed
        values, labels = self._on_grid(rows, known)
        if len(values):
            start_s = self._start_s + self._emitted / self._rate_hz
            yield EvenChunk(self._stretch, start_s, self._rate_hz, values, labels, int(rows.subjects[0]))
            self._emitted += len(values)

    def _rate_of_stretch(self, times: Times) -> float:
        rate_hz = self._file_rate_hz
        assert rate_hz is not None
        is_too_short = len(times) < _LEAST_RATE_ROWS or times[-1] == times[0]
        if self._resting_step_s or is_too_short or spacing.is_even_at(times, rate_hz):
            return rate_hz
        if even := spacing.even_rate(times):
            return self._checked(even)
        mean_hz = spacing.mean_rate(np.diff(times))
        return rate_hz if abs(mean_hz / rate_hz - 1) < _STRETCH_RATE else self._checked(mean_hz)

    def _on_grid(self, rows: Rows, first_slot: int) -> tuple[Values, NDArray[np.int16]]:
        """The samples from `_emitted` on. The first row belongs at `first_slot` if the stretch is even."""
        rate_hz = self._rate_hz
        lag = (rows.times[0] - self._start_s) * rate_hz - first_slot
        if abs(lag) < 1 / 2 and spacing.is_even_at(rows.times, rate_hz):
            return rows.values[self._emitted - first_slot :], rows.labels[self._emitted - first_slot :]
        if not (rising := np.diff(rows.times, prepend=-np.inf) > 0).all():
            text = "left out rows that repeat the time of the row before them"
            self._findings.note_or_warn("repeats", text, 1 - float(rising.mean()), COUNT_ROWS)
            self._findings.leave_out("rows", "they repeat the time before them", (~rising).sum())
            rows = rows[rising]
        places = (rows.times - self._start_s) * rate_hz
        slots = np.rint(places)
        allowed = min(_MOST_JITTER_PERIODS, spacing.jitter_tolerance(rows.times, 1 / rate_hz) * rate_hz)
        if np.ptp(places - slots) <= allowed and (np.diff(slots) > 0).all():
            places = slots  # only drop-outs: the other samples stay as they are
        else:
            self._findings.resampled = True
        steps = np.diff(places)
        self._findings.interpolated += int((np.rint(steps[steps > DROP_OUT_PERIODS]) - 1).sum())
        if places[-1] - self._emitted > _most_samples(rows):
            raise InputError(f"{self._findings.source}: its times are too irregular to show a rate")
        wanted = np.arange(self._emitted, math.floor(places[-1] + _MOST_JITTER_PERIODS) + 1, dtype=np.float64)
        return self._between(places, rows.values, wanted), rows.labels[spacing.nearest(places, wanted)]

    def _between(self, places: Times, values: Values, wanted: Times) -> Values:
        """The values at the wanted places of the grid, filtered where the rows are denser than the grid."""
        density = 64 / np.diff(places[::64])
        if len(density) and len(wanted) and not self._resting_step_s:
            if density.max() > _FASTER or np.quantile(density, 0.1) < _SLOWER:
                text = f"the rate varies; resampled all of it to {self._rate_hz:g} Hz; {COUNT_ROWS}"
                self._findings.warn("rate varies", text)
            if density.max() > _FASTER:
                # The fast parts hold frequencies that would alias, so interpolate to their rate and filter.
                factor = min(8, math.ceil(density.max()))
                finer = wanted[0] + np.arange((len(wanted) - 1) * factor + 1) / factor
                fine = spacing.interpolate(places, values, finer, DROP_OUT_PERIODS)
                unlabelled = np.zeros(len(fine), np.int16)
                return resample(Recording("", None, 0, factor, (), fine, (), unlabelled), 1).values
        return spacing.interpolate(places, values, wanted, DROP_OUT_PERIODS)
