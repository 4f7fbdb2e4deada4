"""Finding the repetitions of a gesture by their motion, as the samples come."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from motegen.base.feedback import log
from motegen.device.live.capture import Block

MARGIN_S = 0.5
"""Kept on both sides. The wearer must rest this long before and after each repetition."""
_SPAN_S = 0.2
_MOVING_MG = 150  # the range within a span; a hand that is held still stays below half of it
_TURNED_MG = 300
_TURNING_MARGINS = 4  # the pause at the far end of a slow gesture, where the posture is not that of its start
_SHORTEST_S, _LONGEST_S = 0.2, 5.0


class ClipFinder:
    def __init__(self, rate_hz: float, accel_columns: list[int]) -> None:
        self._rate_hz, self._columns = rate_hz, accel_columns
        self._span, self._margin = max(2, round(_SPAN_S * rate_hz)), max(2, round(MARGIN_S * rate_hz))
        self._held: NDArray[np.float64] | None = None
        self._next_period = 0

    def feed(self, block: Block) -> Iterator[NDArray[np.float64]]:
        """Each repetition that these samples complete. One with a gap in it is dropped."""
        cuts = np.flatnonzero(np.diff(block.periods, prepend=self._next_period - 1) != 1)
        for number, rows in enumerate(np.split(block.values, cuts)):
            if number and self._held is not None and self._moving(self._held).any():
                log.warning("samples were lost in a movement, so it is not kept; do it again")
            self._held = rows if number or self._held is None else np.concatenate([self._held, rows])
            yield from self._finished(self._held)
        self._next_period = int(block.periods[-1]) + 1

    def finish(self) -> Iterator[NDArray[np.float64]]:
        """A last repetition that has ended, though its margin has not."""
        if self._held is not None and len(self._held) > self._span:
            moving = self._moving(self._held)
            if moving.any() and not moving[-1] and self._is_usable(*np.flatnonzero(moving)[[0, -1]]):
                yield self._held[max(0, moving.argmax() + self._span - 1 - self._margin) :]
        self._held = None

    def _moving(self, rows: NDArray[np.float64]) -> NDArray[np.bool_]:
        """For each span, by its first sample."""
        if len(rows) < self._span:
            return np.zeros(0, bool)
        spans = sliding_window_view(rows[:, self._columns], self._span, axis=0)
        return np.asarray(np.ptp(spans, axis=2).max(axis=1) > _MOVING_MG)

    def _finished(self, rows: NDArray[np.float64]) -> Iterator[NDArray[np.float64]]:
        places, spent = np.flatnonzero(self._moving(rows)), max(0, len(rows) - self._margin - self._span)
        for first, last in self._movements(rows, places):
            start = max(0, first + self._span - 1 - self._margin)
            if last + self._pause(rows, first, last) + self._span > len(rows):
                spent = min(spent, start)
                break
            if self._is_usable(first, last):
                yield rows[start : last + 1 + self._margin]
            spent = max(spent, last + 1)
        self._held = rows[spent:]

    def _movements(self, rows: NDArray[np.float64], places: NDArray[np.intp]) -> list[tuple[int, int]]:
        """The first and the last moving span of each."""
        found: list[tuple[int, int]] = []
        for run in (
            np.split(places, np.flatnonzero(np.diff(places) > self._margin) + 1) if len(places) else ()
        ):
            goes_on = found and run[0] - found[-1][1] <= self._pause(rows, *found[-1])
            found.append((found.pop()[0] if goes_on else int(run[0]), int(run[-1])))
        return found

    def _pause(self, rows: NDArray[np.float64], first: int, last: int) -> int:
        """The rest that ends a movement. Of one under way at the first row, the start is not known."""
        turned = np.abs(rows[last + self._span - 1] - rows[first])[self._columns].max() > _TURNED_MG
        return self._margin * (_TURNING_MARGINS if turned and first else 1)

    def _is_usable(self, first: int, last: int) -> bool:
        length_s = (last - first - self._span + 2) / self._rate_hz
        if length_s > _LONGEST_S:
            log.warning(
                f"a movement of {length_s:.0f} s is too long for a gesture; rest before and after each"
            )
        return _SHORTEST_S <= length_s <= _LONGEST_S
