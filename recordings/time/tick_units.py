"""What the numbers in a time column count. Each reading is scored, and a clear winner is taken."""

import math
from dataclasses import dataclass

from motegen.recordings.column_names import SECONDS_PER_TICK, TICKS_PER_SECOND
from motegen.recordings.description import ClockKind, built_in
from motegen.recordings.evidence import best_fitting
from motegen.recordings.time.dates import CALENDAR_S, is_date_s

SAME_RATE = 0.05
"""A chip's real rate is within this share of its nominal one."""
_NOMINAL_RATE = 0.15  # a phone's real rate is within this share of the one that it was asked for
_USUAL_HZ = (3.0, 900.0)  # less than a factor of 1000 apart, so that at most one of s, ms, us and ns fits
POSSIBLE_HZ = (0.9, 20_000.0)
_SLOWEST_HZ = 0.02  # of a barometer, or of a logger that takes snapshots


class UnusableClockError(Exception):
    """Why a column gives no times. If the rows are in order, they can be counted at a given rate."""

    def __init__(self, problem: str, advice: str = "", rows_in_order: bool = True) -> None:
        super().__init__(problem + f"; {advice}" * bool(advice))
        self.problem, self.rows_in_order = problem, rows_in_order


@dataclass(frozen=True)
class Ticks:
    """The numbers of a time column, and what else is known that could tell their unit."""

    first: float
    step: float
    unit: str | float
    """As the header or the user states it; empty if neither does."""
    user_hz: float | None
    file_hz: float | None
    is_slow_sensor: bool

    def best_reading(self, title: str) -> ClockKind:
        """What the column counts. The name of the result is empty unless it is a guess."""
        if not isinstance(self.unit, str):
            return ClockKind("", self.unit)
        if self.unit in SECONDS_PER_TICK:
            return ClockKind("", TICKS_PER_SECOND.get(self.unit) or 1 / SECONDS_PER_TICK[self.unit])
        kinds = [*(ClockKind(name, ticks) for name, ticks in TICKS_PER_SECOND.items()), *built_in().clock]
        fitting = best_fitting({kind: self._score(kind) for kind in kinds})
        if len({kind.ticks for kind in fitting}) == 1:
            is_unix_time = fitting[0].zero is None and is_date_s(self.first / fitting[0].ticks)
            return ClockKind("", fitting[0].ticks) if is_unix_time else fitting[0]
        if self.user_hz and abs(self.step - 1) > _NOMINAL_RATE:  # steps of one number the samples
            return ClockKind(f"{self.step * self.user_hz:,.6g} ticks a second", self.step * self.user_hz)
        rivals = " or ".join(f"{kind.ticks / self.step:.3g} Hz in {kind.name}" for kind in fitting)
        raise UnusableClockError(
            f"has steps of {self.step:.6g} in {title}, whose unit is not clear{rivals and f' ({rivals})'}",
            "give --time-unit s, ms, us or ns, or set time_unit in motegen.toml to the ticks in a second",
        )

    def _score(self, kind: ClockKind) -> float:
        first_s = self.first / kind.ticks + (kind.zero or 0)
        if kind.is_chip:
            return self._gives_stated_rate(kind, SAME_RATE) * (self.step > 2)  # else it counts samples
        if is_date_s(first_s) and _SLOWEST_HZ < kind.ticks / self.step < POSSIBLE_HZ[1]:
            return self._gives_stated_rate(kind, _NOMINAL_RATE) + self._fits_as_date(kind)
        if kind.zero is not None or (first_s > CALENDAR_S[0] and kind.name != "s"):
            return 0  # no device has been running for that long
        return self._gives_stated_rate(kind, _NOMINAL_RATE) or self._fits_as_uptime(kind)

    def _gives_stated_rate(self, kind: ClockKind, tolerance: float) -> float:
        """The strongest evidence: from 2 for the very rate, down to 1.5."""
        error = abs(kind.ticks / self.step / (self.user_hz or self.file_hz or math.inf) - 1)
        return 2 - error / _NOMINAL_RATE / 2 if error < tolerance else 0

    def _fits_as_date(self, kind: ClockKind) -> float:
        """A date of our time is good evidence, unless the rate is too low to follow movement."""
        rate_hz = kind.ticks / self.step
        if rate_hz < POSSIBLE_HZ[0] and not self.is_slow_sensor:
            return 0.95 * (kind.name == "ms" and not self.user_hz)  # snapshots are stamped in ms
        return 1.75 if _USUAL_HZ[0] <= rate_hz <= _USUAL_HZ[1] else 1.25

    def _fits_as_uptime(self, kind: ClockKind) -> float:
        """Only the rate speaks for a time since boot, and not against the user's rate or a unit of ticks."""
        rate_hz = kind.ticks / self.step
        if self.user_hz or self.unit == "ticks" or not _USUAL_HZ[0] <= rate_hz <= POSSIBLE_HZ[1]:
            return 0
        return 1 if rate_hz <= _USUAL_HZ[1] else 0.5 * (kind.name == "s")
