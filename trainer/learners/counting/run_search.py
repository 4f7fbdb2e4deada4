"""Finds the parameters of the `Runs` stage by a cross-entropy search.

The stage only acts at swings, so the search steps from swing to swing and not from sample to sample. All
candidates and all takes run side by side, in arrays with a row for each lane of takes.
"""

from collections.abc import Sequence
from dataclasses import astuple, dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from motegen.model.stages.counting.runs import HALF_ROW, MAX_GAP, PERIOD_BITS, SHARE_BITS, Runs
from motegen.model.stages.counting.swings import MAX_HEIGHT
from motegen.trainer.evaluation.counts import FALSE_COUNT_COST

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

_LANE = 192  # the swings in a lane. A longer take is cut, which loses a beat or so
_FIRST_CANDIDATES, _CANDIDATES, _ELITE = 128, 64, 10
_SMALL_COUNT = 3  # added to each true count, so that a set of one does not outweigh all others
_SPARSE_A_SECOND = 0.25
"""A take with fewer counts weighs less, because false and missed ones cancel in its total."""
_BEAT_COST = 0.001  # for each beat of the shortest run, because life has shorter runs than the data
_MANY_FALSE = 50  # an hour. Beyond this each costs ever less, so that counting nothing never wins
_PRIOR_HOURS = 0.1  # added to the quiet time, so that one false count in a short rest does not dominate


class SwingTake(NamedTuple):
    """A take, reduced to its swings."""

    gaps: Integers
    """Rows since the swing before, or `MAX_GAP` for the first of a stream."""
    heights: Integers
    true_count: int
    seconds: float
    quiet: bool

    def varied(self, speed: float, strength: float) -> "SwingTake":
        """As a faster or a stronger wearer would have done it."""
        gaps = np.diff(np.rint(np.cumsum(self.gaps) / speed), prepend=0).astype(np.int64)
        return self._replace(
            gaps=np.where(self.gaps >= MAX_GAP, MAX_GAP, gaps.clip(1, MAX_GAP)),
            heights=np.minimum(self.heights * strength, MAX_HEIGHT).astype(np.int64),
        )


@dataclass(frozen=True)
class Limits:
    """The lowest and the highest value to try. Gaps are in rows."""

    floor: tuple[float, float]
    shortest_gap: tuple[float, float]
    longest_gap: tuple[float, float]
    shortest_run: tuple[float, float]
    may_bridge: bool

    def runs(self, place: Floats) -> Runs:
        """The stage at a place in the unit cube. Sizes and times are spaced geometrically."""
        floor, shortest, longest, run = (
            round(low * (high / low) ** share)
            for (low, high), share in zip(astuple(self)[:4], place.tolist(), strict=False)
        )
        share, tolerance, timeout, patience, bridges = place[4:].tolist()
        longest = min(max(longest, shortest), MAX_GAP - 1)
        return Runs(
            floor=floor,
            share_q4=round(12 * share),
            shortest_gap=min(shortest, longest),
            longest_gap=longest,
            timeout=min(round(longest * (1 + 3 * timeout)), MAX_GAP - 1),
            tolerance_q4=round(1 + 14 * tolerance),
            shortest_run=run,
            patience=round(8 * patience),
            bridges=self.may_bridge and bridges > 0.5,
        )


_DIMENSIONS = 9


class RunSearch:
    """Each round draws candidates around the best few so far."""

    def __init__(self, takes: Sequence[SwingTake], limits: Limits, random: np.random.Generator) -> None:
        self._lanes, self._limits, self._random = Lanes(takes), limits, random
        self._true = np.array([take.true_count for take in takes])[:, None]
        self._quiet = np.array([take.quiet for take in takes])
        self._quiet_hours = sum(take.seconds for take in takes if take.quiet) / 3600 + _PRIOR_HOURS
        sizes = [max(take.true_count, _SPARSE_A_SECOND * take.seconds) for take in takes if not take.quiet]
        self._sizes = np.array(sizes)[:, None] + _SMALL_COUNT
        self._places, self._losses = np.zeros((0, _DIMENSIONS)), np.zeros(0)

    @property
    def loss(self) -> float:
        """The best candidate's loss, which is close to 1 minus its count accuracy."""
        return float(self._losses[0])

    @property
    def best(self) -> Runs:
        return self._limits.runs(self._places[0])

    def advance(self) -> None:
        if len(self._places):
            middle, spread = self._places.mean(axis=0), 1.2 * self._places.std(axis=0) + 0.03
            places = (middle + spread * self._random.standard_normal((_CANDIDATES, _DIMENSIONS))).clip(0, 1)
            places[0] = middle  # first, so that it wins ties: it has the widest margin on all sides
        else:
            places = self._random.random((_FIRST_CANDIDATES, _DIMENSIONS))
        candidates = [self._limits.runs(place) for place in places]
        errors = self._lanes.counts(candidates) - self._true
        missed = np.abs(errors[~self._quiet]) / self._sizes
        false_per_hour = np.maximum(errors[self._quiet], 0).sum(axis=0) / self._quiet_hours
        false_costs = FALSE_COUNT_COST * _MANY_FALSE * np.log1p(false_per_hour / _MANY_FALSE)
        run_costs = _BEAT_COST * np.array([candidate.shortest_run for candidate in candidates])
        losses = np.append(missed.mean(axis=0) + false_costs + run_costs, self._losses)
        elite = np.argsort(losses, kind="stable")[:_ELITE]
        self._places, self._losses = np.concatenate([places, self._places])[elite], losses[elite]


class Lanes:
    """The takes' swings, laid end to end in lanes of one length. A take that fits a lane is never cut."""

    def __init__(self, takes: Sequence[SwingTake]) -> None:
        starts, end = [], 0
        for take in takes:
            room, length = -end % _LANE, len(take.gaps) + 1  # an empty slot follows each take
            starts.append(end + room * (room < length <= _LANE))
            end = starts[-1] + length
        gaps, heights = np.zeros((2, end + -end % _LANE), np.int16)
        for start, take in zip(starts, takes, strict=True):
            gaps[start : start + len(take.gaps)] = take.gaps
            heights[start : start + len(take.gaps)] = take.heights
        gaps[starts] = MAX_GAP
        self._starts = starts
        self._gaps, self._heights = (each.reshape(-1, _LANE).T[..., None].copy() for each in (gaps, heights))

    def counts(self, candidates: Sequence[Runs]) -> Integers:
        """For each take and candidate, the total that `Runs.reference` gives, whose steps this follows."""
        shape = (self._gaps.shape[1], len(candidates))
        parameters = np.array([tuple(vars(candidate).values()) for candidate in candidates], np.int16).T
        floor, share_q4, shortest_gap, longest_gap, timeout, tolerance_q4, shortest_run, patience, bridges = (
            np.broadcast_to(parameter, shape).copy() for parameter in parameters
        )
        counts_from, may_bridge = np.maximum(shortest_run, 2), bridges > 0
        most_gap = np.full(shape, MAX_GAP, np.int16)
        gap, beats, period_q3, envelope, doubt = np.zeros((5, *shape), np.int16)
        credits = np.empty((shape[0], _LANE, shape[1]), np.uint8)
        # Products with booleans stand for branches, because they are several times as fast as np.where.
        for slot, (elapsed, height) in enumerate(zip(self._gaps, self._heights, strict=True)):
            gap = np.minimum(gap + elapsed, most_gap)
            alive = gap <= timeout
            beats *= alive
            envelope *= alive
            is_beat = (height >= floor) & (height >= envelope * share_q4 >> SHARE_BITS)
            is_beat &= (beats == 0) | (gap >= shortest_gap)
            envelope += (height - envelope >> 2) * is_beat

            gap_q3, in_reach, counting = gap << PERIOD_BITS, gap <= longest_gap, beats >= counts_from
            excess, slack = gap_q3 - period_q3, (period_q3 * tolerance_q4 >> SHARE_BITS) + HALF_ROW
            steady = in_reach & (np.abs(excess) <= slack)
            double = may_bridge & counting & ~steady & (np.abs(excess - period_q3) <= slack)
            new_doubt = ((doubt + 2 - double) * ~steady + (doubt - (doubt > 0)) * steady) * counting
            goes_on = (beats > 1) & (steady | counting & (new_doubt <= patience))
            restarts = (beats > 0) & in_reach & ~counting & ~goes_on
            new_beats = (beats - counting) * goes_on + 1 + restarts  # it stops at `counts_from`
            new_period_q3 = (period_q3 + (excess >> 2) * (in_reach & ~double)) * goes_on + gap_q3 * restarts

            adds = (beats >= shortest_run) & (goes_on | restarts)
            opens = (new_beats == shortest_run) & ~adds
            credits[:, slot] = (shortest_run * opens + adds + (adds & double)) * is_beat
            beats += (new_beats - beats) * is_beat
            period_q3 += (new_period_q3 - period_q3) * is_beat
            doubt += (new_doubt - doubt) * is_beat
            gap *= ~is_beat
        return np.add.reduceat(credits.reshape(-1, shape[1]), self._starts, dtype=np.int64)
