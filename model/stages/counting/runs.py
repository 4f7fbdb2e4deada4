"""Counts the swings that come in a steady rhythm."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from motegen.model.stages.counting.swings import MAX_HEIGHT
from motegen.model.stages.stage import Column, RecursiveStage, RowFormat, Rows, require

MAX_GAP = 255
"""The count of rows since the last beat saturates here."""
MAX_RUN = 65535
PERIOD_BITS = 3
"""The period is kept in eighths of a row."""
SHARE_BITS = 4
"""Shares are in sixteenths."""
HALF_ROW = 1 << PERIOD_BITS - 1


@dataclass
class Rhythm:
    """The state of `Runs`, as in the C. It starts as zeros."""

    gap: int = 0
    """Rows since the last beat."""
    beats: int = 0
    """In the present run, whether or not it is long enough to count."""
    period_q3: int = 0
    envelope: int = 0
    """A running mean of the beats' heights."""
    doubt: int = 0


@dataclass(frozen=True)
class Runs(RecursiveStage):
    """A swing that is high enough, and not too soon after the last, is a beat.

    Beats at a steady period form a run. Nothing is counted until the run has `shortest_run` beats. Those are
    then counted together, and each further one as it comes.
    """

    kind: ClassVar[str] = "runs"

    floor: int
    """The least height of a beat."""
    share_q4: int
    """A beat must also reach this share of the envelope."""
    shortest_gap: int
    """In rows, as are the next two."""
    longest_gap: int
    """The longest that is steady."""
    timeout: int
    """A longer gap ends the run."""
    tolerance_q4: int
    """A steady gap differs from the period by at most this share of it, and half a row."""
    shortest_run: int
    patience: int
    """Unsteady gaps raise the doubt, and steady ones lower it. A run that counts ends beyond this."""
    bridges: bool
    """A gap of two periods counts twice, because a beat was missed."""

    def output(self, row_format: RowFormat) -> RowFormat:
        row_format.expect("features")
        require(len(row_format.columns) == 1, "it takes one value")
        height = row_format.columns[0]
        require((height.low, height.high) == (0, MAX_HEIGHT), "it takes the heights of swings")
        require(1 <= self.floor <= MAX_HEIGHT, f"the floor must be 1 to {MAX_HEIGHT}")
        require(0 <= self.share_q4 < 16 and 0 <= self.tolerance_q4 < 16, "a share must be 0 to 15")
        require(
            1 <= self.shortest_gap <= self.longest_gap <= self.timeout < MAX_GAP,
            f"the shortest gap, the longest and the timeout must rise from 1 to at most {MAX_GAP - 1}",
        )
        require(1 <= self.shortest_run <= 100, "shortest_run must be 1 to 100")
        require(0 <= self.patience <= 100, "patience must be 0 to 100")
        return RowFormat("count", (Column("count", 0, max(2, self.shortest_run), height.channels),))

    def advance(self, rows: Rows, memory: Any) -> tuple[Rows, Rhythm]:
        details, rhythm = self.follow(rows, memory)
        return details[:, :1], rhythm

    def probe_names(self, row_format: RowFormat) -> tuple[str, ...]:
        return ("beats", "period")

    def probes(self, rows: Rows) -> Rows:
        return self.follow(rows, None)[0][:, 1:3]

    def follow(self, rows: Rows, memory: Rhythm | None) -> tuple[Rows, Rhythm]:
        """For each row the new counts, the run's beats, its period and 1 for a beat; then the memory."""
        rhythm, details = replace(memory or Rhythm()), np.zeros((len(rows), 4), np.int64)
        places = np.flatnonzero(rows[:, 0] >= self.floor)
        done = 0
        for place, height in zip(places.tolist(), rows[places, 0].tolist(), strict=True):
            self._wait(rhythm, details[done : place + 1])
            details[place] = self._swing(rhythm, height), rhythm.beats, rhythm.period_q3, not rhythm.gap
            done = place + 1
        self._wait(rhythm, details[done:])
        return details, rhythm

    def _wait(self, rhythm: Rhythm, details: Rows) -> None:
        """Lets the rows of `details` pass, and fills them in."""
        if rhythm.beats:
            details[: self.timeout - rhythm.gap, 1:3] = rhythm.beats, rhythm.period_q3
        rhythm.gap = min(rhythm.gap + len(details), MAX_GAP)
        if rhythm.gap > self.timeout:
            rhythm.beats = rhythm.period_q3 = rhythm.envelope = 0

    def _swing(self, rhythm: Rhythm, height: int) -> int:
        """Takes a swing that reaches the floor, and returns the new counts."""
        too_soon = rhythm.beats and rhythm.gap < self.shortest_gap
        if too_soon or height < rhythm.envelope * self.share_q4 >> SHARE_BITS:
            return 0
        rhythm.envelope += height - rhythm.envelope >> 2
        gap_q3, in_reach = rhythm.gap << PERIOD_BITS, rhythm.gap <= self.longest_gap
        rhythm.gap = 0
        slack = (rhythm.period_q3 * self.tolerance_q4 >> SHARE_BITS) + HALF_ROW
        steady = in_reach and abs(gap_q3 - rhythm.period_q3) <= slack
        counting = rhythm.beats >= max(2, self.shortest_run)
        double = self.bridges and counting and not steady and abs(gap_q3 - 2 * rhythm.period_q3) <= slack
        rhythm.doubt = (max(0, rhythm.doubt - 1) if steady else rhythm.doubt + 2 - double) if counting else 0

        if rhythm.beats > 1 and (steady or (counting and rhythm.doubt <= self.patience)):
            rhythm.beats = min(rhythm.beats + 1 + double, MAX_RUN)
            if in_reach and not double:
                rhythm.period_q3 += gap_q3 - rhythm.period_q3 >> 2
            if counting:
                return 1 + double
        elif rhythm.beats and in_reach and not counting:
            # The last beat and this one start a run, at the period between them.
            was_counted = rhythm.beats >= self.shortest_run
            rhythm.beats, rhythm.period_q3 = 2, gap_q3
            if was_counted:
                return 1
        else:
            rhythm.beats, rhythm.period_q3 = 1, 0
        return self.shortest_run if rhythm.beats == self.shortest_run else 0

    def describe(self, row_format: RowFormat, labels: Sequence[str], rate_hz: float) -> list[str]:
        height = row_format.columns[0]
        floor = f"{self.floor / height.scale:.3g} {height.unit}".strip()
        shortest_s, longest_s = self.shortest_gap / rate_hz, self.longest_gap / rate_hz
        return [
            f"a beat is a swing of at least {floor}, and of {self.share_q4 / 16:.0%} of the last few",
            f"a run has beats {shortest_s:.2g} to {longest_s:.2g} s apart, each within "
            f"{self.tolerance_q4 / 16:.0%} of its period, and ends after "
            f"{self.timeout / rate_hz:.2g} s without one",
            f"a run counts from {self.shortest_run} beat{'s' * (self.shortest_run > 1)} on"
            + ", and a gap of two periods counts twice" * self.bridges,
        ]
