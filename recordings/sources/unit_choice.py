"""Choosing the unit of acceleration, once for all files that have the same columns."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

from motegen.base.errors import InputError
from motegen.base.feedback import counted
from motegen.recordings.findings import Findings
from motegen.recordings.gravity import Gravity
from motegen.recordings.units import METRES, MG, Unit

_ENOUGH_CALM = 3  # measurements, so that one file in another unit is outvoted
_MOST_SWING_G = 1.6  # a runner's arm reaches 1.3 g in the mean of a second
_AVERAGES_ZERO = 0.1  # the lasting level as a share of the magnitude
_MOST_NAMED_FILES = 5
_GIVE_UNIT = "give --input-unit g, mg, m/s2 or the number of counts in 1 g"
EXPORT_GRAVITY = (
    "Posture cannot be seen without it, and a node's accelerometer includes it. Export the acceleration "
    'with gravity instead ("Acceleration with g" in phyphox, TotalAcceleration.csv in Sensor Logger), '
    "or give the folder that also holds Gravity.csv"
)


class UnitClues(NamedTuple):
    """What one file shows: gravity for each accelerometer, and whether a gyroscope must be in degrees."""

    gravities: Sequence[Gravity] = ()
    turns_in_degrees: bool = False


class UnitChoice:
    """Shared by the files of one layout, so that a file of rest can settle the unit of a file of running."""

    def __init__(self) -> None:
        self.clues: list[Callable[[], UnitClues]] = []
        """One for each file. Each reads its file, so they are called only when needed."""
        self._files_by_unit: dict[Unit, dict[str, None]] = {}

    @cached_property
    def turns_in_degrees(self) -> bool:
        return len(self.clues) > 1 and any(clues().turns_in_degrees for clues in self.clues)

    @cached_property
    def _shared(self) -> Unit | None:
        """The unit that most calm files show, or else the one that the calmest file shows clearly."""
        found: list[tuple[Gravity, Unit]] = []
        for clues in self.clues if len(self.clues) > 1 else ():
            for gravity in clues().gravities:
                if len(units := gravity.fitting_units()) == 1 and not gravity.is_absent:
                    found.append((gravity, units[0]))
            if sum(gravity.is_calm for gravity, _ in found) >= _ENOUGH_CALM:
                break
        found.sort(key=lambda pair: pair[0].movement / pair[0].level)
        votes = Counter(unit for gravity, unit in found if gravity.is_calm)
        return votes.most_common(1)[0][0] if votes else found[0][1] if found else None

    def guess(self, gravity: Gravity, node: str, findings: Findings, *, centred: bool, linear: bool) -> Unit:
        """The unit in which the node rests at 1 g. `centred` says that the value at 0 g is known."""
        if not (gravity.is_calm or linear) and (shared := self._shared) and gravity.allows(shared):
            findings.note(f"unit {shared.name}", f"read acceleration as {shared.name}, going by gravity")
            if gravity.level_g(shared) > _MOST_SWING_G:
                findings.warn(
                    "larger than its layout",
                    f"read as {shared.name} like the other files of its layout, {node} averages "
                    f"{gravity.level_g(shared):.2g} g; if its range differs, set its unit in motegen.toml",
                )
            return shared
        unit = _clear_unit(gravity, f"{findings.source}: cannot tell the unit of {node}", centred, linear)
        read = f"read acceleration as {unit.name}"
        if gravity.whole_numbers and not gravity.is_steady:
            doubt = f"{node} never rests, so it may be half or twice that; if so, {_GIVE_UNIT}"
            findings.warn("unit unsure", f"{read}, but {doubt}")
        elif gravity.lasting_level < _AVERAGES_ZERO * gravity.magnitude and not gravity.is_calm:
            doubt = f"{node} never rests and averages 0 on every axis. Check that the export includes gravity"
            findings.warn("unit unsure", f"{read}, but that is a guess: {doubt}, and {_GIVE_UNIT}")
        else:
            twin = "; if they are counts, give --input-unit 1024" * (unit == MG and gravity.whole_numbers)
            findings.note(f"unit {unit.name}", f"{read}, going by gravity{twin}")
        if not findings.units:
            self._compare_with_others(unit, findings)
        return unit

    def _compare_with_others(self, unit: Unit, findings: Findings) -> None:
        alike = self._files_by_unit.setdefault(unit, {})
        alike[findings.source] = None
        other, files = next(((u, files) for u, files in self._files_by_unit.items() if u != unit), (unit, {}))
        if len(alike) <= len(files):
            more = f" and {counted(len(files) - 1, 'other')}" * (len(files) > 1)
            findings.warn(
                "units differ" + findings.source * (len(alike) <= _MOST_NAMED_FILES),
                f"rests at 1 g in {unit.name}, but {next(iter(files))}{more} of the same layout in "
                f"{other.name}; each was read in its own unit. If that is wrong, give --input-unit",
            )


def _clear_unit(gravity: Gravity, problem: str, centred: bool, linear: bool) -> Unit:
    fitting = gravity.fitting_units()
    # ROS calls acceleration linear as opposed to angular, with gravity in it.
    if gravity.is_absent or (linear and fitting != [METRES]):
        raise InputError(
            f"{problem}, because gravity was removed. {EXPORT_GRAVITY}. To read it as it is, {_GIVE_UNIT}. "
            "If it is from another sensor, such as a gyroscope, set ignore = true for it in motegen.toml"
        )
    if gravity.whole_numbers and gravity.biased and not centred:
        raise InputError(
            f"{problem}: all axes stay near {gravity.level / math.sqrt(3):.0f}, like the readings of an ADC. "
            f"Set zero (the reading at 0 g) and unit (the counts in 1 g) in motegen.toml, or {_GIVE_UNIT}"
        )
    if len(fitting) != 1:
        rivals = f"it never rests, and {' and '.join(unit.name for unit in fitting)} fit about equally well"
        cause = rivals if fitting else f"at rest it measures {gravity.level:.4g}"
        raise InputError(f"{problem}: {cause}; {_GIVE_UNIT}")
    return fitting[0]


def check_unit(unit: Unit, gravity: Gravity, node: str, findings: Findings, linear: bool = False) -> None:
    """Warn where gravity contradicts a unit that was stated."""
    if gravity.is_one_g(unit) or gravity.dead_share == 1 or (gravity.allows(unit) and not linear):
        return
    fitting = gravity.fitting_units()
    if linear or (gravity.level_g(unit) < 1 and (not fitting or gravity.is_absent)):
        findings.warn("no gravity", f"gravity was removed from {node}. {EXPORT_GRAVITY}")
    else:
        hint = f"it looks like {fitting[0].name}, so" if fitting else "unless the sensor is faulty,"
        found = f"read as {unit.name}, {node} rests at {gravity.level_g(unit):.3g} g"
        findings.warn("unit disagrees", f"the unit and gravity disagree: {found}; {hint} {_GIVE_UNIT}")
