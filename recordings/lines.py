"""A table that arrives line by line from a sketch, read with the columns, clocks and units of a file."""

import json
import re
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from msgspec import structs
from numpy.typing import NDArray

from motegen.base.errors import InputError
from motegen.base.feedback import Advance, counted
from motegen.recordings import spacing
from motegen.recordings.column_names import is_header, read_name
from motegen.recordings.columns.roles import Columns, find_columns
from motegen.recordings.columns.sensors import Group
from motegen.recordings.containers.leaves import leaves
from motegen.recordings.description import Description
from motegen.recordings.findings import Findings, listed, quoted
from motegen.recordings.gravity import find_accelerations
from motegen.recordings.recording import AXES
from motegen.recordings.sources.scaling import Scaling
from motegen.recordings.sources.source import Source
from motegen.recordings.sources.splitting import split_by_sensor
from motegen.recordings.spacing import Times, Values
from motegen.recordings.tables.cells import is_clock, is_date, is_number, trimmed
from motegen.recordings.tables.layout import Layout, find_layout
from motegen.recordings.tables.rows import refuse_thousands
from motegen.recordings.tables.table import Table
from motegen.recordings.tables.windows import find_window_rows
from motegen.recordings.time import repairs
from motegen.recordings.time.clock import CLIP_GAP_S, Clock, NoRateError
from motegen.recordings.time.even_sampling import DROP_OUT_PERIODS, EvenSampler, Rows

_HELD_ROWS = 8  # so that a wrong stamp has neighbours, and a late row can still take its place
_OTHER_RATE = 0.2  # times that differ from the stated rate by more than this share are not used
_MOST, _HARDLY_ANY = 0.9, 0.02  # shares of the steps
_MOST_CODES = 4  # a column with so few values may be a label or a sensor's number, and pass for an axis
_LEAST_STEADY_STEPS = 10  # fewer could be an axis that is being turned


@dataclass(frozen=True)
class LineFormat:
    """What the user states about the lines. The rest is measured."""

    nodes: Sequence[str]
    rate_hz: float | None = None
    unit: str | None = None
    gyro_unit: str | None = None


class _Head(Table):
    def __init__(self, name: str, lines: Sequence[str]) -> None:
        super().__init__(Path(name))
        self._text = "".join(f"{line}\n" for line in lines).encode(errors="replace")

    def blocks(self, advance: Advance | None = None) -> Generator[bytes]:
        yield self._text


class LineReader:
    """Learns the table from its first lines. Samples are neither interpolated nor resampled."""

    def __init__(
        self, name: str, head: Sequence[str], told: LineFormat, measure_hz: Callable[[int], float]
    ) -> None:
        """If nothing states the rate, `measure_hz` finds it, given the number of samples in `head`."""
        self._windows, self._lines_seen = find_window_rows(head), 0
        table = _Head(name, lines := self._plain(head, with_header=True))
        layout, columns = _columns(find_layout(Path(name), lines), len(told.nodes))
        refuse_thousands(layout, columns.times[:1])
        said = Description(unit=told.unit, gyro_unit=told.gyro_unit, skip_bad_rows=True, keep_damaged=True)

        def open_at(rate_hz: float | None) -> Source:
            settings = structs.replace(said, rate_hz=rate_hz)
            whole = Source((table,), settings, None, layout, columns, Clock(None), Findings(name))
            return _with_nodes(split_by_sensor(whole), told.nodes)

        self.is_measured = False
        try:
            source = open_at(told.rate_hz)
        except NoRateError:
            self.is_measured, source = True, open_at(1)
            source = open_at(measure_hz(len(source.layout.sample)))
        if told.rate_hz and abs(source.clock.rate_hz / told.rate_hz - 1) > _OTHER_RATE:
            source.clock = Clock(None, told.rate_hz, counts_samples=True)
        self._source, self.findings, self._scaling = source, source.findings, Scaling(source)
        self.has_only_samples = not (layout.only or source.only)
        """False where other sensors print lines of their own."""
        quiet = replace(source, findings=Findings(name))
        self._rows = quiet.row_reader()
        cells = source.its_rows(quiet.row_reader().read_lines(lines[layout.start :]))
        times = source.clock.restarted().seconds(cells, quiet.findings, lenient=True)
        self._scaling.choose(times, numbers := cells.table(source.columns.measured))
        self.signals, self._lines_seen = self._scaling.signals, 0
        self.start = layout.start if lines == list(head) else 0
        """The number of lines above the first sample."""
        self._learn_pace(times, self._scaling.values(numbers), told.rate_hz)
        self._held: tuple[Times, Values] = np.empty(0), np.empty((0, len(self.signals)), np.float32)
        self._last_s = np.nan

    @property
    def held_rows(self) -> int:
        return len(self._held[0])

    def _learn_pace(self, times: Times, values: Values, rate_hz: float | None) -> None:
        """The rate, the shortest step that is a gap, and the rows that arrive together with one stamp."""
        clock, max_gap_s = self._source.clock, self._source.said.max_gap_s
        self.rate_hz = rate_hz or clock.ticks_per_second
        if not (rate_hz or clock.counts_samples):
            none, none_slow = np.zeros(len(times), np.int16), np.zeros(values.shape[1], bool)
            sampler = EvenSampler(Findings(self.findings.source), max_gap_s, none_slow, None)
            chunks = sampler.feed(Rows(times.copy(), values, none, none))
            self.rate_hz = max(chunks, key=lambda chunk: len(chunk.values)).rate_hz
        steps = np.diff(np.sort(times[np.isfinite(times)]))
        threshold = spacing.burst_threshold(steps, max_gap_s) if len(steps) > 3 else None
        usual_s = spacing.typical(np.append(steps[steps > (threshold or 0)], 1 / self.rate_hz), 0.4)
        is_even = threshold is None and (np.abs(steps - usual_s) < usual_s / 2).sum() >= _MOST * len(steps)
        longest_s = DROP_OUT_PERIODS * (1 / self.rate_hz if is_even else usual_s)
        self._least_gap_s = longest_s if is_even else max(max_gap_s, longest_s)
        self._batch_rows = 1 if threshold is None else round(usual_s * self.rate_hz)

    def read(self, lines: Sequence[str], flush: bool) -> tuple[NDArray[np.int64], Values]:
        """For each row whose place is final: the periods since the row before, and its values or NaN."""
        source, max_gap_s = self._source, self._source.said.max_gap_s
        times, values = self._held
        if lines and (cells := source.its_rows(self._rows.read_lines(self._plain(lines)))).length:
            times = np.append(times, source.clock.seconds(cells, self.findings, lenient=True))
            values = np.concatenate([values, self._scaling.values(cells.table(source.columns.measured))])
        if (np.diff(times) < 0).any() and not np.isnan(times).any():
            repairs.mend_single_stamps(times, max_gap_s)
            order = repairs.local_order(times, np.zeros(len(times), np.int16), max_gap_s, to_start=False)
            times, values = times[order], values[order]
        count = len(times) if flush or source.clock.counts_samples else max(0, len(times) - _HELD_ROWS)
        self._held, steps = (times[count:], values[count:]), np.diff(times[:count], prepend=self._last_s)
        self._last_s = times[count - 1] if count else self._last_s
        # After a reset, or between two clips, a second is left free.
        is_break = (steps < -max_gap_s) | np.isclose(steps, CLIP_GAP_S)
        steps = np.nan_to_num(np.where(is_break, 1, steps)).clip(max=1e9)
        periods = (np.rint(steps * self.rate_hz) - (self._batch_rows - 1)).clip(min=1)
        return np.where(steps > self._least_gap_s, periods, 1).astype(np.int64), values[:count]

    def _plain(self, lines: Sequence[str], with_header: bool = False) -> list[str]:
        """Lines of JSON, and lines that hold a whole window, become ordinary rows."""
        if self._windows:
            header, *rows = self._windows.rows(lines, self._lines_seen)
            self._lines_seen += len(lines)
            return ["\t".join(map(str, row)) for row in [header] * with_header + rows]
        plain = []
        for line in lines:
            with suppress(ValueError, RecursionError):
                if line.lstrip().startswith("{") and (found := list(leaves([json.loads(line)]))):
                    plain += ["\t".join(" ".join(item.names) for item in found)] * with_header
                    line, with_header = "\t".join(str(*item.array.flat[:1]) for item in found), False
            plain.append(line)
        return plain


def _columns(layout: Layout, nodes: int) -> tuple[Layout, Columns]:
    """The columns by their names, or else in the usual order: times, each node, and then a gyroscope."""
    if is_header(layout.names) and len(layout.names) >= len(trimmed(layout.sample[-1])) - 1:
        with suppress(InputError):  # its message speaks of files
            return layout, find_columns(layout, {}, "accel", Findings(""))
    # A banner such as "Reading x, y, z" says nothing against the usual order.
    first = [name for name in map(read_name, layout.names) if name.axis][:3] * is_header(layout.names)
    if first and (tuple(n.axis for n in first) != AXES or any(n.kind in ("gyro", "other") for n in first)):
        raise InputError(
            f"{layout.path} has the header {quoted(','.join(layout.names))}, which does not say where "
            f"among the {counted(layout.width, 'number')} of a line the acceleration is; print a name "
            "for each, such as time,ax,ay,az"
        )
    others = [cell for cell in layout.sample[-1] if not (is_number(cell) or is_clock(cell) or is_date(cell))]
    if glued := [cell for cell in others if re.search(r"\d\.\d", cell)]:  # skipping one would shift the axes
        raise InputError(
            f"{layout.path} has numbers inside other text, as in {quoted(glued[0])}; "
            "print only the numbers, with commas between them"
        )
    stamps = [index for index, cell in enumerate(layout.sample[-1]) if is_clock(cell)]
    numeric = [index for index, cell in enumerate(layout.sample[-1]) if is_number(cell)]
    numbers, clocks = layout.numbers(numeric), 0
    for place, steps in enumerate(np.diff(numbers[np.isfinite(numbers).all(axis=1), :-3], axis=0).T):
        is_long = (steps > 0).sum() >= _LEAST_STEADY_STEPS
        rises = len(steps) and (steps >= 0).mean() > _MOST and (is_long or (steps > 0).all())
        if (is_long and spacing.are_even(steps)) or (rises and place < len(numeric) % 3):
            clocks = place + 1
        elif (steps != 0).sum() > _HARDLY_ANY * len(steps):  # a constant, such as a subject, may come first
            break
    first_axis = clocks + _numbers_before_axes(numbers[:, clocks:])
    groups = tuple(
        Group("", "accel" if place < nodes else "gyro", tuple(numeric[start : start + 3]))
        for place, start in enumerate(range(first_axis, len(numeric) - 2, 3)[: nodes + 1])
    )
    if not groups:
        raise InputError(f"{layout.path} has {counted(len(numeric), 'number')} a line; it needs x, y and z")
    return replace(layout, names=()), Columns(groups, times=(*stamps, *numeric[:clocks]))


def _numbers_before_axes(numbers: NDArray[np.float64]) -> int:
    """Numbers that fill no triple come last, unless only a later triple is noisy and rests at 1 g."""
    for first in range(numbers.shape[1] % len(AXES) + 1):
        axes = numbers[:, first : first + len(AXES)]
        if all(len(np.unique(axis)) > _MOST_CODES for axis in axes.T) and find_accelerations(axes):
            return first
    return 0


def _with_nodes(sources: Sequence[Source], nodes: Sequence[str]) -> Source:
    """The source, with an accelerometer for each of the nodes, and the gyroscope of a single one."""
    source = next((source for source in sources if source.has_acceleration), sources[0])
    layout, groups, findings = source.layout, source.columns.groups, source.findings
    if kept := list(source.only.values()):
        findings.warn("sensors", f"its lines come from several sensors; kept those of {listed(kept)}")
    by_node = {g.node or str(g.indexes): g for g in groups if g.kind in ("accel", "linear")}
    if len(by_node) < len(nodes):
        found = f"the header {listed(layout.names)}" if layout.names else f"{layout.width} numbers a line"
        raise InputError(f"{findings.source} has {found}; it needs x, y and z of {', '.join(nodes)}")
    chosen = [by_node[key] for key in (nodes if set(nodes) <= set(by_node) else list(by_node)[: len(nodes)])]
    chosen += [g for g in groups if g.kind == "gyro" and g.node == chosen[0].node and len(nodes) == 1]
    named = tuple(replace(group, node=node) for group, node in zip(chosen, [*nodes, nodes[0]], strict=False))
    source.columns = replace(source.columns, groups=named)
    used, last = source.columns.measured, layout.sample[-1]
    if layout.names:
        findings.note("header", f"going by the header, read {listed([layout.name(index) for index in used])}")
    if unused := sum(is_number(last[index]) for index in set(range(min(used), len(last))) - set(used)):
        hint = "--nodes names further accelerometers"
        findings.warn("columns", f"left out {counted(unused, 'number')} of each line; {hint}")
    return source
