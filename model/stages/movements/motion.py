"""The motion detector: a node moves while its dev-feature passes a threshold, or while it turns."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from motegen.model.plot_series import PlotSeries
from motegen.model.stages.posture import P_BOUND
from motegen.model.stages.spread import SPREAD_MAX, deviation, largest_norm
from motegen.model.stages.stage import Column, RowFormat, Rows, Stage, require

SIGNALS = ("p(x)", "p(y)", "p(z)", "load", "vigour", "turn")
"""What the stage can give of each node, in a byte each. Load is the norm less 1 g, and vigour the bit
length of the spread. Turn sums the changes of the three p-features across the window."""
LOAD, VIGOUR, TURN = 3, 4, 5
NODE_COLUMNS = 4
"""Each node's input: three p-features and the norm."""
P_SHIFT = 7
COARSE_P_ONE = 64
MAX_TURN = 127
MAX_HALF_WINDOW = 15


@dataclass(frozen=True)
class Motion(Stage):
    """Column 0 is 1 where any watched node moves, and the others are `signals`.

    The window ends at the present row, and starts full of the first. So no window is short, and later
    stages allow for the lag.
    """

    kind: ClassVar[str] = "motion"

    half_window: int
    watched: tuple[int, ...]
    spread_limit: int
    """A node moves where its spread is above this."""
    turn_limit: int
    """It also moves where its turn is above this. With `MAX_TURN` only the spread counts, as in the paper."""
    signals: tuple[int, ...]
    """Each is `node * len(SIGNALS)` plus a place in `SIGNALS`."""
    one_g: int
    """1 g, in the norm's counts."""
    load_shift: int

    @property
    def window(self) -> int:
        return 2 * self.half_window + 1

    @property
    def history(self) -> int:
        return self.window - 1

    def output(self, row_format: RowFormat) -> RowFormat:
        row_format.expect("features")
        count, rest = divmod(len(row_format.columns), NODE_COLUMNS)
        require(count and not rest, "it takes three p-features and a norm of each node")
        require(1 <= self.half_window <= MAX_HALF_WINDOW, f"half_window must be 1 to {MAX_HALF_WINDOW}")
        for place, c in enumerate(row_format.columns):
            least, most = (0, largest_norm(self.half_window)) if place % 4 == 3 else (-P_BOUND, P_BOUND)
            require(least <= c.low and c.high <= most, f"{c.name} can overflow")
        require(self.watched and set(self.watched) <= set(range(count)), "it must watch nodes that it has")
        require(0 <= self.spread_limit <= SPREAD_MAX, "spread_limit must fit 32 bits")
        require(0 <= self.turn_limit <= MAX_TURN, f"turn_limit must be 0 to {MAX_TURN}")
        require(self.spread_limit < SPREAD_MAX or self.turn_limit < MAX_TURN, "it can see no motion")
        require(0 <= self.one_g <= 16383, "one_g must be 0 to 16383")
        require(0 <= self.load_shift <= 14, "load_shift must be 0 to 14")
        require(len(self.signals) < 128, "it gives at most 127 signals")
        require(all(0 <= s < count * len(SIGNALS) for s in self.signals), "a signal's node is missing")
        moving = Column("moving", 0, 1, row_format.channels)
        return RowFormat("features", (moving, *(self._column(row_format, signal) for signal in self.signals)))

    def _column(self, row_format: RowFormat, signal: int) -> Column:
        node, place = divmod(signal, len(SIGNALS))
        norm = row_format.columns[NODE_COLUMNS * node + 3]
        formats = {LOAD: (norm.scale / (1 << self.load_shift), norm.unit), VIGOUR: (1.0, "")}
        scale, unit = formats.get(place, (COARSE_P_ONE, ""))
        return Column(f"{norm.node} {SIGNALS[place]}", -128, 127, norm.channels, scale, unit, norm.node)

    def reference(self, rows: Rows) -> Rows:
        signals, spreads = self.measure(rows)
        moving = self.moving(spreads, signals[:, TURN :: len(SIGNALS)])
        return np.column_stack([moving, signals[:, self.signals]])

    def measure(self, rows: Rows) -> tuple[Rows, Rows]:
        """Every signal of every node, and each node's spread."""
        count = rows.shape[1] // NODE_COLUMNS
        signals = np.zeros((len(rows), count, len(SIGNALS)), np.int64)
        spreads = np.zeros((len(rows), count), np.int64)
        if len(rows):
            nodes = np.pad(rows, ((self.history, 0), (0, 0)), "edge").reshape(-1, count, NODE_COLUMNS)
            p, norms = nodes[..., :3] >> P_SHIFT, sliding_window_view(nodes[..., 3], self.window, axis=0)
            spreads = self.window * (norms * norms).sum(axis=2) - norms.sum(axis=2) ** 2
            signals[..., :3] = p[self.history :]
            signals[..., LOAD] = np.clip((norms[..., -1] - self.one_g) >> self.load_shift, -128, 127)
            signals[..., VIGOUR] = np.frexp(spreads)[1]
            turns = np.abs(p[self.history :] - p[: -self.history]).sum(axis=2)
            signals[..., TURN] = np.minimum(turns, MAX_TURN)
        return signals.reshape(len(rows), count * len(SIGNALS)), spreads

    def moving(self, spreads: Rows, turns: Rows) -> Rows:
        """From a column for each node."""
        moving = np.zeros(len(spreads), np.int64)
        for node in self.watched:
            moving |= (spreads[:, node] > self.spread_limit) | (turns[:, node] > self.turn_limit)
        return moving

    def plot_series(self, row_format: RowFormat, rows: Rows, rate_hz: float) -> list[PlotSeries]:
        (signals, spreads), plot_series = self.measure(rows), []
        for node in self.watched:
            norm, turn = row_format.columns[NODE_COLUMNS * node + 3], node * len(SIGNALS) + TURN
            if self.spread_limit < SPREAD_MAX:
                size = deviation(1, self.half_window) / norm.scale
                values, cut = size * np.sqrt(spreads[:, node]), size * math.sqrt(self.spread_limit)
                plot_series.append(
                    PlotSeries(f"{norm.node} dev", norm.unit, values, cuts=[cut], logarithmic=True)
                )
            if self.turn_limit < MAX_TURN:
                column = self._column(row_format, turn)
                plot_series.append(column.series(signals[:, turn], cuts=[self.turn_limit / column.scale]))
        return plot_series

    def describe(self, row_format: RowFormat, labels: Sequence[str], rate_hz: float) -> list[str]:
        norms = row_format.pick(NODE_COLUMNS * node + 3 for node in self.watched)
        tests = []
        if self.spread_limit < SPREAD_MAX:
            limit = deviation(self.spread_limit, self.half_window) / norms[0].scale
            tests.append(f"has a dev above {limit:.2f} {norms[0].unit}")
        if self.turn_limit < MAX_TURN:
            # Turning in the plane of two axes, their changes sum to 4 / pi of the angle on average.
            degrees = math.degrees((self.turn_limit + 1) / COARSE_P_ONE * math.pi / 4)
            tests.append(f"turns by about {degrees:.0f} degrees in {self.history / rate_hz:.2f} s")
        return [f"motion where {' or '.join(norm.node for norm in norms)} {', or '.join(tests)}"]
