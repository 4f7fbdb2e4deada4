"""Signals that stay the same however the node is turned, for a node that may be worn at any angle."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import NDArray

from motegen.model.input import Channel, Input
from motegen.model.stages.stage import Column, Kept, RecursiveStage, RowFormat, Rows, Stage, require
from motegen.model.stages.upright import Progress, Upright
from motegen.model.stages.vectors import LONGEST, UNIT, distance, dot, followed, product, sway, unit_vector
from motegen.recordings.recording import AXES

Invariant = Literal["along", "across", "length", "jerk", "turn", "sway", "tilt"]
MEANINGS: dict[Invariant, str] = {
    "along": "the acceleration along gravity",
    "across": "the length of the rest of the acceleration",
    "length": "the length of the whole acceleration",
    "jerk": "the length of the change since the last sample",
    "turn": "the distance between a fast and a slow estimate of gravity's direction",
    "sway": "the share of the change since the last sample that lies across gravity",
    "tilt": "the distance of gravity's direction from the wearer's upright",
}
TILT_UNKNOWN = -UNIT // 4
"""The tilt until the upright is known. No real tilt is negative, so a classifier can tell."""

_MOST_BITS = 15
_SLOW_S, _TILT_S, _TURN_S = 1.3, 0.3, 0.15  # time constants of the estimates of gravity


@dataclass(frozen=True)
class _Memory:
    """Of one node. The vectors are None at the start of a stream."""

    slow: Rows | None = None
    fast: Rows | None = None
    previous: Rows | None = None
    along_and_across: tuple[int, int] = (0, 0)
    progress: Progress = Progress()  # noqa: RUF009  (it is immutable)


@dataclass(frozen=True)
class Invariants(RecursiveStage):
    """For each node in turn, the chosen `signals`. Gravity is a one-pole low-pass of the acceleration."""

    kind: ClassVar[str] = "invariants"

    nodes: tuple[int, ...]
    """The input column of each node's x. Its y and z follow."""
    signals: tuple[Invariant, ...]
    shift: int
    """Each axis is divided by 2^shift, which brings 1 g near `UNIT`. A negative shift multiplies."""
    bits: int
    """Each axis then saturates at this many bits, sign included."""
    slow_shift: int
    """The slow estimate of gravity has a time constant of 2^slow_shift samples."""
    fast_shift: int
    upright: Upright | None = None
    """How the upright is learned, if `signals` has the tilt."""

    @classmethod
    def for_activities(cls, input: Input, nodes: Sequence[str] | None = None) -> Self:
        stage = cls._designed(input, nodes, ("along", "across", "tilt"), _TILT_S)
        return replace(stage, upright=Upright.designed(input.rate_hz))

    @classmethod
    def for_network(cls, input: Input, nodes: Sequence[str] | None = None) -> Self:
        """For activities, with the sway: a standing leg moves mostly sideways, and a seated one does not."""
        stage = cls.for_activities(input, nodes)
        return replace(stage, signals=(*stage.signals, "sway"))

    @classmethod
    def for_events(cls, input: Input, nodes: Sequence[str] | None = None) -> Self:
        return cls._designed(input, nodes, ("along", "across", "length", "turn", "jerk"), _TURN_S)

    @classmethod
    def _designed(
        cls, input: Input, nodes: Sequence[str] | None, signals: tuple[Invariant, ...], fast_s: float
    ) -> Self:
        firsts = tuple(axes[0] for node in nodes or input.nodes if (axes := input.columns_of(node)))
        channel = input.channels[firsts[0]]
        shift = round(math.log2(1000 * channel.scale / UNIT))
        bits = min(_MOST_BITS, channel.limit.bit_length() + 1 - shift)
        slow, fast = (min(12, max(1, round(math.log2(s * input.rate_hz)))) for s in (_SLOW_S, fast_s))
        return cls(firsts, signals, shift, bits, slow, fast)

    def without_upright(self) -> Self:
        """The turn takes the place of the tilt."""
        return replace(self, signals=tuple("turn" if s == "tilt" else s for s in self.signals), upright=None)

    def knows_upright(self, output: NDArray[np.integer]) -> NDArray[np.bool_]:
        """For each row of its output, whether no node's tilt is unknown."""
        is_tilt = np.array(self.signals * len(self.nodes)) == "tilt"
        return np.asarray((output[:, is_tilt] != TILT_UNKNOWN).all(axis=1))

    @property
    def limit(self) -> int:
        """The largest value of an axis before a negative shift multiplies it."""
        return (1 << (self.bits - 1 + min(self.shift, 0))) - 1

    @property
    def needs_fast_gravity(self) -> bool:
        return "turn" in self.signals or "tilt" in self.signals

    def as_input(self, input: Input) -> Input:
        """Three signals of each node in the place of its axes, so that any method can learn from them."""
        channels = (
            Channel(x.node, "accel", axis, x.scale / 2.0**self.shift, 0.0, (1 << self.bits - 1) - 1)
            for x in (input.channels[first] for first in self.nodes)
            for axis, _ in zip(AXES, self.signals, strict=True)
        )
        return Input(input.rate_millihz, input.range_g, None, tuple(channels))

    def output(self, row_format: RowFormat) -> RowFormat:
        row_format.expect("signal")
        require(0 < len(self.nodes) <= 42, "it needs 1 to 42 nodes")
        require(0 < len(set(self.signals)) == len(self.signals), "it needs signals, and each only once")
        require(2 <= self.bits <= _MOST_BITS, f"bits must be 2 to {_MOST_BITS}")
        require(2 - self.bits <= self.shift <= 14, "shift must be from 2 - bits to 14")
        require(
            0 < self.slow_shift <= 12 and 0 < self.fast_shift <= 12,
            "slow_shift and fast_shift must be 1 to 12",
        )
        require(("tilt" in self.signals) == bool(self.upright), "the tilt and the upright need each other")
        if self.upright:
            self.upright.check()
        columns = []
        for first in self.nodes:
            axes = row_format.pick(range(first, first + 3))
            require(all(axis.low == -32768 and axis.high == 32767 for axis in axes), "it takes raw samples")
            require(tuple(axis.name[-1] for axis in axes) == AXES, "it takes a node's x, y and z")
            columns += [self._column(signal, axes) for signal in self.signals]
        return RowFormat("signal", tuple(columns))

    def _column(self, signal: Invariant, axes: tuple[Column, ...]) -> Column:
        x, channels = axes[0], RowFormat("signal", axes).channels
        low = {"along": -LONGEST, "tilt": TILT_UNKNOWN}.get(signal, 0)
        is_ratio = signal in ("turn", "sway", "tilt")
        scale, unit = (UNIT, "") if is_ratio else (x.scale / 2.0**self.shift, x.unit)
        return Column(f"{x.node} {signal}", low, LONGEST, channels, scale, unit, x.node)

    def describe(self, row_format: RowFormat, labels: Sequence[str], rate_hz: float) -> list[str]:
        lines = [f"signals that do not depend on the mounting: {', '.join(self.signals)}"]
        return lines + ([self.upright.describe(rate_hz)] if self.upright else [])

    def parts(self, groups: Sequence[Sequence[int]]) -> list[Stage | None]:
        raise ValueError("it is made for nodes worn at any angle; train with --worn same")

    def resume(self, chunks: Iterable[Rows], kept: Kept) -> Iterator[Rows]:
        memory = [_Memory(progress=progress.after_gap()) for progress in kept.get(self, ())] or None
        for chunk in chunks:
            rows, memory = self.advance(chunk, memory)
            kept[self] = [node.progress for node in memory]
            yield rows

    def advance(self, rows: Rows, memory: Any) -> tuple[Rows, list[_Memory]]:
        memories = list(memory or [_Memory()] * len(self.nodes))
        output = np.empty((len(self.nodes), len(self.signals), len(rows)), np.int64)
        for node, first in enumerate(self.nodes if len(rows) else ()):
            signals, memories[node] = self._of_node(rows[:, first : first + 3].T, memories[node])
            output[node] = [signals[name] for name in self.signals]
        return output.reshape(len(self.nodes) * len(self.signals), len(rows)).T, memories

    def of_streams(self, axes: Rows) -> Rows:
        """One node's signals, except sway and tilt, for many streams. Time and stream are axes 1 and 2."""
        signals, _ = self._of_node(axes, _Memory())
        return np.array([signals[name] for name in self.signals])

    def _of_node(self, axes: Rows, memory: _Memory) -> tuple[dict[Invariant, Rows], _Memory]:
        """`axes` has a row for each axis, as do all vectors here."""
        sample = axes.astype(np.int32, order="C") >> max(self.shift, 0)
        sample = np.clip(sample, -self.limit - 1, self.limit) << max(-self.shift, 0)
        slow = fast = followed(sample, memory.slow, self.slow_shift)
        vertical, gravity = unit_vector(slow)
        along, progress = dot(sample, vertical), memory.progress
        signals: dict[Invariant, Rows] = {"along": along}
        signals["across"] = distance(sample, product(vertical, along))
        if "length" in self.signals:
            signals["length"] = distance(sample, 0)
        if "jerk" in self.signals:
            previous = sample[:, 0] if memory.previous is None else memory.previous
            signals["jerk"] = distance(sample, np.concatenate([previous[:, None], sample[:, :-1]], axis=1))
        along_and_across = memory.along_and_across
        if "sway" in self.signals:
            signals["sway"] = sway(along, signals["across"], along_and_across)
            along_and_across = int(along[-1]), int(signals["across"][-1])
        if self.needs_fast_gravity:
            fast = followed(sample, memory.fast, self.fast_shift)
            leaning, _ = unit_vector(fast)
            if "turn" in self.signals:
                signals["turn"] = distance(leaning, vertical)
            if self.upright:
                uprights, known, progress = self.upright.learn(along - gravity, vertical, leaning, progress)
                signals["tilt"] = np.where(known, distance(leaning, uprights), TILT_UNKNOWN)
        return signals, _Memory(slow[:, -1], fast[:, -1], sample[:, -1], along_and_across, progress)
