"""A source's rows as chunks of recordings, in physical units and in bounded memory."""

import copy
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from motegen.trainer.errors import InputError
from motegen.trainer.feedback import Advance
from motegen.trainer.recordings import spacing, units
from motegen.trainer.recordings.columns import Group
from motegen.trainer.recordings.findings import counted
from motegen.trainer.recordings.labels.spelling import Names
from motegen.trainer.recordings.recording import AXES, UNLABELLED, Recording, Signal
from motegen.trainer.recordings.source import Source
from motegen.trainer.recordings.tables.containers import table_blocks
from motegen.trainer.recordings.tables.rows import RowReader
from motegen.trainer.recordings.timeline import Rows, Timeline

DEFAULT_NODE = "sensor"
WINDOW_VALUES = 1 << 21
"""Rates and units are judged on this many values: nearly two hours of one node at 100 Hz."""
_LARGEST = 1e9  # in the file's unit or ours; beyond it a value is a logger's way to say "none"


@dataclass(frozen=True)
class _Raw:
    times: NDArray[np.float64]
    numbers: dict[int, NDArray[np.float64]]
    labels: NDArray[np.int16]
    subjects: NDArray[np.int16]


class SampleReader:
    """Reads a source once. Times stay on the source's own clock."""

    def __init__(
        self, source: Source, labels: Names, unit: units.Unit | None = None, paired: bool = False
    ) -> None:
        """`unit` is that of another file of the sensor; `paired` says that gravity will be added."""
        self._source, self._labels, self._paired = source, labels, paired
        self._findings = source.findings
        self._subjects = Names(source.findings.source, exact=source.columns.tidy)
        self._subject = UNLABELLED
        self._groups: list[tuple[Group, units.Unit]] = []
        self.unit, self.moving = unit, False
        self.last_s = np.inf
        """The time of the last row, once that has been read."""

    def chunks(self, advance: Advance) -> Iterator[tuple[int, Recording]]:
        """Each chunk with the number of its stretch."""
        source, findings, timeline = self._source, self._findings, None
        found = False
        for raw in self._windows(advance):
            if timeline is None:
                self._choose_units(raw)
                signals = self._signals()
                clipping = units.Clipping(len(signals))
                slow = np.array([signal.quantity == "pressure" for signal in signals])
                counted_hz = source.clock.ticks_per_second if source.clock.column is None else None
                timeline = Timeline(findings, source.said.max_gap_s, slow, counted_hz)
            rows = Rows(raw.times, self._values(raw, clipping), raw.labels, raw.subjects)
            labels, subjects = self._labels.names, self._subjects.names
            for piece in timeline.feed(rows):
                subject = subjects[piece.subject] if piece.subject >= 0 else source.subject
                chunk = Recording(
                    findings.source,
                    subject,
                    piece.start_s,
                    piece.rate_hz,
                    signals,
                    piece.values,
                    labels,
                    piece.labels,
                )
                if not found:
                    self._judge_rate(chunk)
                found = True
                yield piece.stretch, chunk
        if not found:
            raise InputError(f"{findings.source} has no row with a time and all its values")
        self._conclude(signals, clipping)

    def _windows(self, advance: Advance) -> Iterator[_Raw]:
        held: list[_Raw] = []
        size = 0
        for raw in self._blocks(advance):
            if size >= WINDOW_VALUES:
                window, held, size = _concatenated(held), [], 0
                yield window
            held.append(raw)
            size += len(raw.times) * max(3, len(raw.numbers))
        if held:
            window = _concatenated(held)
            self.last_s = float(np.fmax.reduce(window.times))
            yield window

    def _blocks(self, advance: Advance) -> Iterator[_Raw]:
        source, columns, said = self._source, self._source.columns, self._source.said
        clock = copy.deepcopy(source.clock)
        measured = [index for group in columns.groups for index in (*group.indexes, *group.gravity)]
        sensor = columns.sensor if source.only is not None else None
        timing = [index for index in (clock.column, clock.date_column) if index is not None]
        texts = [index for index in (columns.label, columns.subject, sensor) if index is not None]
        reader = RowReader(
            source.layout,
            measured + ([] if clock.dates else timing),
            texts + (timing if clock.dates else []),
            self._findings,
            decimal=said.decimal,
            skip_bad_rows=said.skip_bad_rows,
        )
        for path in source.paths:
            for cells in reader.read(path, table_blocks(path, said.sheet, advance)):
                if sensor is not None:
                    own = pc.equal(pc.utf8_trim_whitespace(cells.texts[sensor]), source.only)
                    cells = cells.where(own.to_numpy(zero_copy_only=False))
                if not cells.length:
                    continue
                self._findings.rows += cells.length
                if columns.label is None or said.label is not None:
                    labels = np.full(cells.length, self._labels.number(source.label or ""), np.int16)
                else:
                    labels = self._labels.numbers(cells.texts[columns.label])
                subjects = np.full(cells.length, UNLABELLED, np.int16)
                if columns.subject is not None and said.subject is None:
                    subjects = self._carried_down(self._subjects.numbers(cells.texts[columns.subject]))
                times = clock.seconds(cells, self._findings, said.skip_bad_rows)
                yield _Raw(times, {index: cells.numbers[index] for index in measured}, labels, subjects)

    def _carried_down(self, subjects: NDArray[np.int16]) -> NDArray[np.int16]:
        """A subject that is typed once holds for the rows below it."""
        if subjects.min() == UNLABELLED:
            known = np.append(np.int16(self._subject), subjects)
            subjects = known[np.maximum.accumulate(np.arange(1, len(known)) * (subjects != UNLABELLED))]
        self._subject = int(subjects[-1])
        return subjects

    def _node(self, group: Group) -> str:
        return group.node or self._source.node or DEFAULT_NODE

    def _signals(self) -> tuple[Signal, ...]:
        return tuple(
            Signal(self._node(group), group.kind if group.kind in ("gyro", "pressure") else "accel", axis)
            for group, _ in self._groups
            for axis in (("",) if group.kind == "pressure" else AXES)
        )

    def _columns(self, raw: _Raw, group: Group) -> list[NDArray[np.float64]]:
        columns = [raw.numbers[index] for index in group.indexes]
        if group.gravity:
            columns = [axis + raw.numbers[index] for axis, index in zip(columns, group.gravity, strict=True)]
        zero = self._source.said.zero
        return [axis - zero for axis in columns] if zero and group.kind == "accel" else columns

    def _choose_units(self, raw: _Raw) -> None:
        steps = np.diff(raw.times[:4096])
        steps = steps[steps >= 0]
        rate_hz = 1 / max(1e-4, spacing.typical(steps) or steps.mean()) if len(steps) else 50
        groups = self._source.columns.groups
        usable = {}
        for group in groups:
            axes = np.stack(self._columns(raw, group), axis=1)
            sound = np.abs(axes) < _LARGEST
            usable[group] = axes if sound.all() else axes[sound.all(axis=1)]
        most = max(map(len, usable.values()))
        chosen = {}
        for group in sorted(groups, key=lambda group: group.kind in ("gyro", "pressure")):
            axes, name = usable[group], f"{self._node(group)}'s {group.kind}".replace("'s accel", "")
            if not len(axes) or (
                group.kind == "accel" and len(axes) < most / 2 and self._has_long_holes(raw, group)
            ):
                self._findings.warn(f"empty {name}", f"left out {name}, which has no values in most rows")
            elif unit := self._unit_of(group, axes, rate_hz):
                chosen[group] = unit
            else:
                remedy = "; set gyro_unit in motegen.toml" if group.kind == "gyro" else ""
                self._findings.note(
                    f"unit of {group.kind}", f"left out {name}, whose unit is not clear{remedy}"
                )
        self._groups = [(group, chosen[group]) for group in groups if group in chosen]
        if not self._groups:
            raise NoValuesError(f"{self._findings.source} has no values that can be used")

    def _has_long_holes(self, raw: _Raw, group: Group) -> bool:
        """As opposed to a sensor that is slower than the rows."""
        times = raw.times[~np.isnan(raw.numbers[group.indexes[0]])]
        steps = np.diff(times)
        return bool(steps[steps <= self._source.said.max_gap_s].sum() < np.ptp(raw.times) / 2)

    def _unit_of(self, group: Group, axes: NDArray[np.float64], rate_hz: float) -> units.Unit | None:
        said, node, findings = self._source.said, self._node(group), self._findings
        if group.kind == "pressure":
            return units.Unit("hPa", 1.0) if group.unit == "hpa" else units.pressure_unit(axes[:, 0])
        if group.kind == "gyro":
            unit = units.rotation_unit(said.gyro_unit or group.unit)
            if unit is None and (unit := units.infer_rotation_unit(axes, self.unit, self.moving)):
                findings.note(
                    f"gyro {unit.name}",
                    f"read the gyroscope as {unit.name}; gyro_unit in motegen.toml changes that",
                )
            return unit
        gravity = units.measure_gravity(axes, rate_hz)
        unit = units.acceleration_unit(said.unit or group.unit)
        # An option is for the files that need it, and tidy CSV does only if gravity says so.
        if self._source.columns.tidy and unit and not units.rests_at_one_g(unit, gravity):
            unit = units.acceleration_unit(group.unit)
        if gravity.dead_share:
            findings.warn("dead", f"{node} reads 0 on every axis {gravity.dead_share:.0%} of the time")
        if group.kind == "linear" and self._paired:
            unit = unit or self.unit
        elif unit is None:
            unit = units.infer_unit(
                gravity, node, findings, centred=said.zero is not None, linear=group.kind == "linear"
            )
        elif group.kind == "linear":
            units.warn_gravity_removed(node, findings)
        else:
            units.check_unit(unit, gravity, node, findings)
        assert unit is not None
        self.unit, self.moving = unit, self.moving or gravity.most_unrest * unit.scale > 150
        findings.units[node], findings.magnitude_mg[node] = unit.name, gravity.magnitude * unit.scale
        return unit

    def _values(self, raw: _Raw, clipping: units.Clipping) -> NDArray[np.float32]:
        values = np.empty((len(raw.times), sum(len(group.indexes) for group, _ in self._groups)), np.float32)
        place = 0
        for group, unit in self._groups:
            for column in self._columns(raw, group):
                with np.errstate(over="ignore"):
                    scaled = (column * unit.scale).astype(np.float32)
                scaled[np.abs(scaled) > _LARGEST] = np.nan
                if group.kind == "accel":
                    clipping.add(place, scaled)
                values[:, place] = scaled
                place += 1
        return values

    def _judge_rate(self, chunk: Recording) -> None:
        source, findings = self._source, self._findings
        if not source.kinds & {"accel", "linear"}:
            return
        given = source.said.rate_hz
        if given and abs(chunk.rate_hz / given - 1) > 0.05:
            findings.warn(
                "rate unused",
                f"its times give {chunk.rate_hz:g} Hz, so the rate of {given:g} Hz was not used; "
                'to count rows instead, set columns = { time = "" } in motegen.toml',
            )
        elif not 0.9 <= chunk.rate_hz <= 10_000 and source.clock.column is not None:
            findings.warn(
                "odd rate", f"its times give {chunk.rate_hz:.4g} Hz; if that is wrong, give --time-unit"
            )
        if len(chunk) > 200 and not source.columns.tidy:
            changes = np.diff(chunk.values[:8192, :3], axis=0)
            moved = np.abs(changes).max(axis=1) > 1e-3
            if 0.02 < moved.mean() < 0.55 and np.abs(changes[moved]).max(axis=1).mean() > 40:
                findings.note(
                    "held", "most values repeat the row before, so the sensor is slower than the rows"
                )

    def _conclude(self, signals: tuple[Signal, ...], clipping: units.Clipping) -> None:
        findings = self._findings
        if clipped := clipping.found():
            findings.clipped = {signals[column].name: count for column, (count, _) in clipped.items()}
            worst = max(clipped, key=lambda column: clipped[column])
            findings.warn(
                "clips",
                f"{signals[worst].name} clips at {clipped[worst][1] / 1000:.3g} g "
                f"in {counted(clipped[worst][0], 'sample')}"
                + (f", one of {len(clipped)} axes that clip" if len(clipped) > 1 else ""),
            )
        if findings.interpolated:
            findings.note("interpolated", f"interpolated {counted(findings.interpolated, 'missing sample')}")
        if findings.gaps or findings.steps_back:
            causes = [counted(findings.gaps, "gap")] * bool(findings.gaps)
            causes += [counted(findings.steps_back, "step") + " backwards in time"] * bool(
                findings.steps_back
            )
            findings.note("split", f"split at {' and '.join(causes)}")


class NoValuesError(InputError):
    """A file whose columns are all empty or of unknown unit. A gyroscope's can be spared."""


def _concatenated(parts: list[_Raw]) -> _Raw:
    return _Raw(
        np.concatenate([part.times for part in parts]),
        {index: np.concatenate([part.numbers[index] for part in parts]) for index in parts[0].numbers},
        np.concatenate([part.labels for part in parts]),
        np.concatenate([part.subjects for part in parts]),
    )
