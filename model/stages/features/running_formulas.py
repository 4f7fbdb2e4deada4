"""The table of features that come from running sums, with their references."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from motegen.model.stages.features.arithmetic import OCTAVE, log2, log2_constant, quotient, ratio
from motegen.model.stages.features.costs import LOG2, RATIO, FormulaCost
from motegen.model.stages.features.formula import Formula, by_name, change, level, logarithm, number
from motegen.model.stages.stage import Column, Rows

ONE_BITS = 12
SKEWNESS_BITS = 8


class RunningSum(NamedTuple):
    """Something that a signal keeps during a window, and its estimated cost."""

    ram_bytes: int
    sample_cycles: int
    code_bytes: int = 0
    window_cycles: int = 0


SIGNAL_SUMS = {
    "sum": RunningSum(4, 22, code_bytes=105, window_cycles=340),
    "squares": RunningSum(4, 42, code_bytes=325, window_cycles=260),
    "low": RunningSum(2, 14),
    "high": RunningSum(2, 14),
    "previous": RunningSum(2, 17, code_bytes=12),
    "path": RunningSum(4, 27),
    "rises": RunningSum(2, 14),
    "climbs": RunningSum(8, 51),
    "first": RunningSum(2, 12),
    "cubes": RunningSum(10, 129),
}

PAIR_SUM_BYTES = {"correlation": 4, "twist": 4, "agreement": 2}
"""Each feature of two signals has one sum of its own."""


def coarse_limit(window: int) -> int:
    """The bound on skewness's samples that keeps their sum in 16 bits and its products in 32."""
    return min(127, 32767 // window, math.isqrt((2**24 - 1) // (3 * window + 3)))


def skewness_log(window: int) -> int:
    """Turns sums of powers into a skewness in its format."""
    return log2_constant(math.sqrt(window) * 2**SKEWNESS_BITS)


@dataclass(frozen=True)
class Sums:
    """Windows of one signal, a row for each."""

    x: Rows
    coarse_shift: int

    @property
    def n(self) -> int:
        return int(self.x.shape[1])

    @cached_property
    def mean(self) -> Rows:
        return quotient(self.x.sum(axis=1), self.n)

    @cached_property
    def centred(self) -> Rows:
        return self.x - self.mean[:, None]

    @cached_property
    def spread_log(self) -> Rows:
        return log2(dot(self.centred, self.centred) + self.n)

    @cached_property
    def low(self) -> Rows:
        return np.asarray(self.x.min(axis=1))

    @cached_property
    def high(self) -> Rows:
        return np.asarray(self.x.max(axis=1))

    @cached_property
    def steps(self) -> Rows:
        return np.diff(self.x)

    @cached_property
    def signs(self) -> Rows:
        return np.sign(self.steps)


def dot(a: Rows, b: Rows) -> Rows:
    return np.asarray(np.einsum("ij,ij->i", a, b))


def _range_skew(s: Sums) -> Rows:
    return ratio(s.high + s.low - 2 * s.mean, log2(s.high - s.low + 4) - ONE_BITS * OCTAVE)


def _step_skew(s: Sums) -> Rows:
    up, down = np.maximum(s.steps, 0), np.minimum(s.steps, 0)
    return log2(dot(up, up) + s.n) - log2(dot(down, down) + s.n)


def _skewness(s: Sums) -> Rows:
    limit = coarse_limit(s.n)
    coarse = np.clip((s.x - s.x[:, :1]) >> s.coarse_shift, -limit, limit)
    mean_q8 = quotient(coarse.sum(axis=1) << 8, s.n)
    whole = mean_q8 + 128 >> 8
    part_q8, centred = mean_q8 - 256 * whole, coarse - whole[:, None]
    squares = dot(centred, centred)
    second = squares - (part_q8 * centred.sum(axis=1) >> 8)
    third = dot(centred * centred, centred) - (part_q8 * (squares + 2 * second) >> 8)
    spread_log = log2(second + s.n)
    return ratio(third, spread_log + (spread_log >> 1) - skewness_log(s.n))


def _over_spreads(values: Rows, a: Sums, b: Sums) -> Rows:
    return ratio(values, (a.spread_log + b.spread_log >> 1) - ONE_BITS * OCTAVE)


def _twist(a: Sums, b: Sums) -> Rows:
    return _over_spreads(dot(a.centred[:, 1:] + a.centred[:, :-1] >> 1, b.steps), a, b)


def _share(signal: Column, window: int) -> Column:
    return Column("", 1 - window, window - 1, scale=max(1, window - 1))


def _skewness_format(signal: Column, window: int) -> Column:
    bound = 1.02 * math.sqrt(window) + 1  # no N values have a skewness above sqrt(N)
    return number(1 << SKEWNESS_BITS, -bound, bound)(signal, window)


_ONE = 1 << ONE_BITS
_SPREAD = ("sum", "squares")

RUNNING_FORMULAS = by_name(
    Formula(
        "mean",
        "m = sum(x) / N, to the nearest count",
        (("sum",),),
        level,
        lambda s: s.mean,
        0.5,
        cost=FormulaCost(25, 20),
    ),
    Formula(
        "log_sd",
        "log2(s), where s^2 = sum((x - m)^2) / N + 1",
        (_SPREAD,),
        logarithm(root=2),
        lambda s: s.spread_log - log2_constant(s.n),
        0.002,
        cost=FormulaCost(15, 20, routines=(LOG2,)),
    ),
    Formula("min", "min(x)", (("low",),), level, lambda s: s.low, cost=FormulaCost(40, 20)),
    Formula("max", "max(x)", (("high",),), level, lambda s: s.high, cost=FormulaCost(40, 20)),
    Formula(
        "range_skew",
        "(max + min - 2 m) / (max - min + 4)",
        (("sum", "low", "high"),),
        number(_ONE, -1.01, 1.01),
        _range_skew,
        0.0002,
        0.006,
        cost=FormulaCost(120, 400, routines=(LOG2, RATIO)),
    ),
    Formula(
        "log_step",
        "log2((sum(abs(dx)) + 1) / N)",
        (("previous", "path"),),
        logarithm(),
        lambda s: log2(np.abs(s.steps).sum(axis=1) + 1) - log2_constant(s.n),
        0.004,
        cost=FormulaCost(130, 180, routines=(LOG2,)),
    ),
    Formula(
        "rise",
        "mean(sign(dx))",
        (("previous", "rises"),),
        _share,
        lambda s: s.signs.sum(axis=1),
        cost=FormulaCost(40, 20),
    ),
    Formula(
        "step_skew",
        "log2((sum(dx^2 where dx > 0) + N) / (sum(dx^2 where dx < 0) + N))",
        (("previous", "climbs"),),
        number(OCTAVE, -31, 31),
        _step_skew,
        0.006,
        cost=FormulaCost(230, 400, routines=(LOG2,)),
    ),
    Formula(
        "drift",
        "last x - first x",
        (("previous", "first"),),
        change,
        lambda s: s.x[:, -1] - s.x[:, 0],
        cost=FormulaCost(65, 20),
    ),
    Formula(
        "skewness",
        "mean((c - mean(c))^3) / (var(c) + 1)^1.5, where c is x - first x in coarse steps",
        (("first", "cubes"),),
        _skewness_format,
        _skewness,
        0.08,
        0.01,
        cost=FormulaCost(720, 1300, routines=(LOG2, RATIO)),
    ),
    Formula(
        "correlation",
        "mean((x - mx) (y - my)) / (sx sy)",
        (_SPREAD, _SPREAD),
        number(_ONE, -1.01, 1.01),
        lambda a, b: _over_spreads(dot(a.centred, b.centred), a, b),
        0.0002,
        0.006,
        cost=FormulaCost(135, 600, sample_cycles=72, call_bytes=62, routines=(LOG2, RATIO)),
    ),
    Formula(
        "twist",
        "sum((floor((x + previous x) / 2) - mx) dy) / (N sx sy)",
        ((*_SPREAD, "previous"), (*_SPREAD, "previous", "first")),
        number(_ONE, -3, 3),
        _twist,
        0.0002,
        0.006,
        cost=FormulaCost(150, 400, sample_cycles=80, call_bytes=70, routines=(LOG2, RATIO)),
    ),
    Formula(
        "agreement",
        "mean(sign(dx) sign(dy))",
        (("previous",), ("previous",)),
        _share,
        lambda a, b: dot(a.signs, b.signs),
        cost=FormulaCost(70, 20, sample_cycles=32, call_bytes=58),
    ),
)
