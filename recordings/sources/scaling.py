"""From a source's columns to signals in mg, degrees a second and hPa."""

import numpy as np
from numpy.typing import NDArray

from motegen.base.errors import InputError
from motegen.base.feedback import counted
from motegen.recordings import spacing, units
from motegen.recordings.columns.sensors import Group
from motegen.recordings.findings import IGNORE, UnsettledError
from motegen.recordings.gravity import LARGEST_READING, MOST_MOVING_G, Gravity, measure_gravity
from motegen.recordings.recording import AXES, DEFAULT_NODE, Signal
from motegen.recordings.sources.damage import Clipping, count_frozen, find_damage, find_stuck_axis
from motegen.recordings.sources.source import Source
from motegen.recordings.sources.unit_choice import UnitClues, check_unit
from motegen.recordings.spacing import Times, Values
from motegen.recordings.tables.rows import refuse_thousands

_MOVING_MG = 150
_RARE = 0.02  # the share of the rows up to which odd values are glitches
_IMPOSSIBLE_MG = 500_000  # sensors for impacts end at 400 g
_FAILED_READS = (0, -1, -999, 999, -9999, 9999, -99999, 99999)  # on all three axes at once

Numbers = NDArray[np.float64]
"""A column for each of `Columns.measured`."""


class NoValuesError(InputError):
    """A file whose columns are all empty or of unknown unit. A gyroscope's can be spared."""


class Scaling:
    """Chooses the units on the first rows, and applies them to all."""

    def __init__(self, source: Source, earlier: "Scaling | None" = None, paired: bool = False) -> None:
        """`earlier` read another file of the same node; `paired` says that gravity will be added."""
        self._source, self._findings, self._paired = source, source.findings, paired
        self._unit: units.Unit | None = earlier._unit if earlier else None
        self._moving: bool = earlier._moving if earlier else False
        self._groups: list[tuple[Group, units.Unit]] = []
        self._unsigned_ranges: dict[Group, int] = {}
        self._clipping = Clipping(0)
        self.signals: tuple[Signal, ...] = ()

    def clues(self, times: Times, numbers: Numbers) -> UnitClues:
        usable = self._usable(times, numbers).items()
        return UnitClues(
            [measure_gravity(axes, _rate_of(times)) for group, axes in usable if group.kind == "accel"],
            any(units.turns_in_degrees(axes) for group, axes in usable if group.kind == "gyro"),
        )

    def _usable(self, times: Times, numbers: Numbers) -> dict[Group, NDArray[np.float64]]:
        """The complete rows of each sensor that has enough of them."""
        usable = {}
        for group in self._source.columns.groups:
            axes = self._axes(numbers, group)
            sound = np.abs(axes) < LARGEST_READING
            usable[group] = axes if sound.all() else axes[sound.all(axis=1)]
            may_be_raw = not group.unit and group.kind != "pressure" and self._source.said.zero is None
            if may_be_raw and len(usable[group]) and (size := units.unsigned_range(usable[group])):
                self._unsigned_ranges[group], usable[group] = size, units.signed(usable[group], size)
                self._findings.note("unsigned", f"read values from {size // 2} up as negative counts")
        most = max(map(len, usable.values()))
        for group, axes in list(usable.items()):
            scarce = group.kind == "accel" and len(axes) < most / 2
            if not len(axes) or (scarce and self._is_mostly_absent(times, self._axes(numbers, group)[:, 0])):
                self._leave_out(group, "it has no values in most rows")
                del usable[group]
        return usable

    def choose(self, times: Times, numbers: Numbers) -> None:
        groups, usable = self._source.columns.groups, self._usable(times, numbers)
        accelerations = {g: axes for g, axes in usable.items() if g.kind not in ("gyro", "pressure")}
        chosen = self._accelerations(accelerations, times)
        for group, axes in usable.items():
            if group not in accelerations and (unit := self._other_unit(group, axes)):
                chosen[group] = unit
        self._groups = [(group, chosen[group]) for group in groups if group in chosen]
        if not self._groups:
            raise NoValuesError(f"{self._findings.source} has no values that can be used")
        self.signals = tuple(
            Signal(self._node(group), group.kind if group.kind in ("gyro", "pressure") else "accel", axis)
            for group, _ in self._groups
            for axis in (("",) if group.kind == "pressure" else AXES)
        )
        self._clipping = Clipping(len(self.signals))

    def values(self, numbers: Numbers) -> Values:
        values, place = np.empty((len(numbers), len(self.signals)), np.float32), 0
        for group, unit in self._groups:
            axes = self._axes(numbers, group)
            with np.errstate(over="ignore"):
                scaled = (axes * unit.scale).astype(np.float32)
            scaled[self._failed_reads(group, unit, axes)] = np.nan
            scaled[np.abs(scaled) > LARGEST_READING] = np.nan
            if group.kind == "accel":
                for axis, column in enumerate(scaled.T):
                    self._clipping.add(place + axis, column)
                self._check_damage(self._node(group), scaled)
            values[:, place : (place := place + scaled.shape[1])] = scaled
        return values

    def _check_damage(self, node: str, axes: Values) -> None:
        source, damage = self._source, find_damage(node, axes)
        if axis := find_stuck_axis(axes):
            self._findings.warn("stuck", f"{node}'s axis {axis} never changes, although the others move")
        if frozen := count_frozen(axes):
            self._findings.warn(
                "frozen", f"{node} repeats one reading for {frozen:,} rows, so it froze or slept"
            )
        if damage is None:
            return
        is_published = source.format and source.format.data_set
        if not (source.said.keep_damaged or source.columns.tidy or is_published):
            remedies = IGNORE | {"to read it as it is": "keep_damaged = true"}
            raise UnsettledError(source.path, f"it is damaged: {damage}", remedies)
        self._findings.warn("damage", f"is damaged: {damage}")

    def _failed_reads(self, group: Group, unit: units.Unit, axes: Numbers) -> NDArray[np.intp]:
        """The rows with impossible values, if few. Many would mean a dead sensor or a wrong unit."""
        if group.kind != "accel" or self._source.columns.tidy:
            return np.empty(0, np.intp)
        x, y, z = axes.T
        failed = (x == y) & (y == z)
        failed[failed] = np.isin(x[failed], _FAILED_READS)
        rows = np.flatnonzero(failed | (np.abs(axes) > _IMPOSSIBLE_MG / unit.scale).any(axis=1))
        if not 0 < len(rows) < _RARE * len(x):
            return rows[:0]
        shown = ", ".join(f"{value:g}" for value in axes[rows[0]])
        self._findings.warn("failed reads", f"took readings such as {shown} for missing values")
        return rows

    def report_clipping(self) -> None:
        if clipped := {self.signals[column].name: found for column, found in self._clipping.found().items()}:
            self._findings.clipped = {name: count for name, (count, _) in clipped.items()}
            name, (count, limit_mg) = max(clipped.items(), key=lambda item: item[1])
            others = f", one of {len(clipped)} axes that clip" if len(clipped) > 1 else ""
            text = f"{name} clips at {limit_mg / 1000:.3g} g in {counted(count, 'sample')}{others}"
            self._findings.warn("clips", text)

    def _node(self, group: Group) -> str:
        return group.node or self._source.node or DEFAULT_NODE

    def _leave_out(self, group: Group, why: str) -> None:
        name = self._node(group) + ("" if group.kind == "accel" else f"'s {group.kind}")
        self._findings.leave_out(name, why, warn=True)

    def _axes(self, numbers: Numbers, group: Group) -> Numbers:
        groups, zero = self._source.columns.groups, self._source.said.zero
        first = sum(len(other.indexes + other.gravity) for other in groups[: groups.index(group)])
        axes = numbers[:, first : first + len(group.indexes)]
        axes = units.signed(axes, self._unsigned_ranges.get(group, 0))
        if group.gravity:
            with np.errstate(over="ignore", invalid="ignore"):
                axes = axes + numbers[:, first + 3 : first + 6]
        return axes - zero if zero and group.kind == "accel" else axes

    def _is_mostly_absent(self, times: Times, column: NDArray[np.float64]) -> bool:
        """Whether the column is empty for most of the time, and not just sampled slower than the rows."""
        steps = np.diff(times[~np.isnan(column)])
        lasting_s = np.fmax.reduce(times) - np.fmin.reduce(times)
        return bool(steps[steps <= self._source.said.max_gap_s].sum() < lasting_s / 2)

    def _accelerations(self, usable: dict[Group, Numbers], times: Times) -> dict[Group, units.Unit]:
        measured = {group: measure_gravity(axes, _rate_of(times)) for group, axes in usable.items()}
        chosen, unclear = {}, {}
        for group, gravity in measured.items():
            try:
                chosen[group] = self._acceleration_unit(group, gravity)
            except InputError as error:
                unclear[group] = error
        for group, problem in unclear.items():
            if not chosen:
                source = self._source
                self._check_damage(self._node(group), usable[group].astype(np.float32))
                if not (measured[group].whole_numbers or source.said.decimal):
                    refuse_thousands(source.layout, group.indexes, is_suspected=True)
                raise problem
            # Beside a node that makes sense, this is a faulty one of its kind, or another sort of sensor.
            unit = next(iter(chosen.values()))
            if measured[group].magnitude * unit.scale < 1000 * MOST_MOVING_G:
                check_unit(unit, measured[group], self._node(group), self._findings)
                chosen[group] = unit
            else:
                self._leave_out(group, "it does not look like acceleration; --input-unit would have it read")
        for group, unit in chosen.items():
            node, gravity = self._node(group), measured[group]
            if gravity.dead_share:
                text = f"{node} reads 0 on every axis {gravity.dead_share:.0%} of the time"
                self._findings.warn("dead", text)
            if gravity.other_scale_share > _RARE and gravity.is_one_g(unit):
                self._findings.warn(
                    "unit changes",
                    f"{node} is over five times too large or too small {gravity.other_scale_share:.0%} "
                    "of the time; if the unit changes within the file, split it there",
                )
            self._unit, self._moving = unit, self._moving or gravity.most_movement * unit.scale > _MOVING_MG
            self._findings.units[node] = unit.name
            self._findings.magnitude_mg[node] = gravity.magnitude * unit.scale
        return chosen

    def _acceleration_unit(self, group: Group, gravity: Gravity) -> units.Unit:
        """The unit that is stated, or else the one in the file's name, or else a guess from gravity."""
        source, node, linear = self._source, self._node(group), group.kind == "linear"
        unit = units.acceleration_unit(source.said.unit or group.unit)
        # An option is for the files that need it, and tidy CSV does only if gravity says so.
        if source.columns.tidy and unit and not gravity.is_one_g(unit):
            unit = units.acceleration_unit(group.unit)
        if linear and self._paired and (shared := unit or self._unit):
            return shared
        if unit:
            check_unit(unit, gravity, node, self._findings, linear)
            return unit
        named = units.unit_in_name(source.path.name.partition(".")[0])
        if named and not linear and gravity.allows(named):
            self._findings.note(f"unit {named.name}", f"read acceleration as {named.name}, going by its name")
            return named
        centred = source.said.zero is not None
        return source.unit_choice.guess(gravity, node, self._findings, centred=centred, linear=linear)

    def _other_unit(self, group: Group, axes: NDArray[np.float64]) -> units.Unit | None:
        if group.kind == "pressure":
            unit = units.Unit("hPa", 1.0) if group.unit == "hpa" else units.pressure_unit(axes[:, 0])
            if unit is None:
                self._leave_out(group, "it is not that of the air in hPa, Pa, kPa or bar")
            return unit
        if unit := units.rotation_unit(self._source.said.gyro_unit or group.unit):
            return unit
        shared = self._source.unit_choice
        if unit := units.guess_rotation_unit(axes, self._unit, self._moving, lambda: shared.turns_in_degrees):
            text = f"read the gyroscope as {unit.name}; gyro_unit in motegen.toml changes that"
            self._findings.note(f"gyro {unit.name}", text)
        else:
            reason = "its unit is not clear; set gyro_unit in motegen.toml, or --gyro-unit in `record`"
            self._findings.note("gyro unit", f"left out the gyroscope: {reason}")
            self._findings.leave_out("the gyroscope", reason)
        return unit


def _rate_of(times: Times) -> float:
    steps = np.diff(times[:4096])
    steps = steps[steps >= 0]
    return 1 / max(1e-4, spacing.typical(steps) or steps.mean()) if len(steps) else 50
