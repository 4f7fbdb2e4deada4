"""For each activity, the AND of its interval tests on p- and dev-features."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from motegen.model.plot_series import PlotSeries
from motegen.model.stages.spread import MAX_HALF_WINDOW, SPREAD_MAX, deviation, largest_norm, spread
from motegen.model.stages.stage import Column, Join, RowFormat, Rows, Stage, require, require_labels

MAX_RULES = 32  # a bit for each in a uint32_t


@dataclass(frozen=True)
class Interval:
    """Passes from `low` to `high`, both included."""

    column: int
    low: int
    high: int


@dataclass(frozen=True)
class Rule:
    label: int
    p: tuple[Interval, ...]
    """Tests on the columns themselves."""
    dev: tuple[Interval, ...]
    """Tests on the spread of columns that hold a norm."""


@dataclass(frozen=True)
class Intervals(Stage):
    """Bit i of the output is set where rule i passes all its tests."""

    kind: ClassVar[str] = "intervals"
    join: ClassVar[Join] = "and"

    rules: tuple[Rule, ...]
    half_window: int

    @property
    def norm_columns(self) -> list[int]:
        return sorted({test.column for rule in self.rules for test in rule.dev})

    @property
    def lookahead(self) -> int:
        return self.half_window if self.norm_columns else 0

    @property
    def history(self) -> int:
        return self.lookahead

    def output(self, row_format: RowFormat) -> RowFormat:
        row_format.expect("features")
        require(0 < len(self.rules) <= MAX_RULES, f"it needs 1 to {MAX_RULES} rules")
        require(0 <= self.half_window <= MAX_HALF_WINDOW, f"half_window must be 0 to {MAX_HALF_WINDOW}")
        for norm in row_format.pick(self.norm_columns):
            require(self.half_window, "a dev test needs a half_window")
            require(1 <= norm.low <= norm.high <= largest_norm(self.half_window), f"{norm.name} can overflow")
        require_labels(rule.label for rule in self.rules)
        for rule in self.rules:
            for test, column in zip(rule.p, row_format.pick(test.column for test in rule.p), strict=True):
                require(
                    column.low <= test.low <= test.high <= column.high,
                    f"an interval of {column.name} is empty or out of range",
                )
            for test in rule.dev:
                require(0 <= test.low <= test.high <= SPREAD_MAX, "a dev interval is empty or too large")
        mask = Column("passed", 0, (1 << len(self.rules)) - 1, row_format.channels)
        return RowFormat("mask", (mask,), padded=not self.instant)

    def reference(self, rows: Rows) -> Rows:
        spreads = dict(zip(self.norm_columns, self.probes(rows).T, strict=True))
        mask = np.zeros(len(rows), np.int64)
        for bit, rule in enumerate(self.rules):
            passed = np.ones(len(rows), bool)
            tests = [(t, rows[:, t.column]) for t in rule.p] + [(t, spreads[t.column]) for t in rule.dev]
            for test, values in tests:
                passed &= (test.low <= values) & (values <= test.high)
            mask |= passed.astype(np.int64) << bit
        return mask[:, None]

    def part(self, given: Sequence[int]) -> Self:
        def given_only(tests: tuple[Interval, ...]) -> tuple[Interval, ...]:
            return tuple(replace(t, column=given.index(t.column)) for t in tests if t.column in given)

        return replace(
            self, rules=tuple(replace(r, p=given_only(r.p), dev=given_only(r.dev)) for r in self.rules)
        )

    def probe_names(self, row_format: RowFormat) -> tuple[str, ...]:
        return tuple(f"{column.node} spread" for column in row_format.pick(self.norm_columns))

    def probes(self, rows: Rows) -> Rows:
        spreads = [spread(rows[:, column], self.half_window) for column in self.norm_columns]
        return np.array(spreads, np.int64).reshape(len(spreads), len(rows)).T

    def p_text(self, test: Interval, row_format: RowFormat) -> str:
        column = row_format.columns[test.column]
        low, high = (f"{bound / column.scale:.4f}" for bound in (test.low, test.high))
        return _between(low * (test.low > column.low), column.name, high * (test.high < column.high))

    def dev_text(self, test: Interval, row_format: RowFormat) -> str:
        norm = row_format.columns[test.column]
        low, high = (
            f"{deviation(b, self.half_window) / norm.scale:.2f} {norm.unit}" for b in (test.low, test.high)
        )
        return _between(low * (test.low > 0), f"{norm.node} dev", high * (test.high < SPREAD_MAX))

    def plot_series(self, row_format: RowFormat, rows: Rows, rate_hz: float) -> list[PlotSeries]:
        plot_series = []
        for index in sorted({test.column for rule in self.rules for test in rule.p}):
            column = row_format.columns[index]
            tests = {rule.label: test for rule in self.rules for test in rule.p if test.column == index}
            spans = {
                label: (
                    test.low / column.scale if test.low > column.low else -math.inf,
                    test.high / column.scale if test.high < column.high else math.inf,
                )
                for label, test in tests.items()
            }
            plot_series.append(column.series(rows[:, index], intervals=spans))
        for index, spreads in zip(self.norm_columns, self.probes(rows).T, strict=True):
            norm = row_format.columns[index]
            size = deviation(1, self.half_window) / norm.scale
            tests = {rule.label: test for rule in self.rules for test in rule.dev if test.column == index}
            spans = {
                label: (
                    size * math.sqrt(test.low) if test.low else -math.inf,
                    size * math.sqrt(test.high) if test.high < SPREAD_MAX else math.inf,
                )
                for label, test in tests.items()
            }
            values = size * np.sqrt(spreads)
            plot_series.append(
                PlotSeries(f"{norm.node} dev", norm.unit, values, intervals=spans, logarithmic=True)
            )
        return plot_series

    def describe(self, row_format: RowFormat, labels: Sequence[str], rate_hz: float) -> list[str]:
        lines = []
        for rule in self.rules:
            lines.append(f"{labels[rule.label - 1]} where")
            lines += [f"  {self.p_text(test, row_format)}" for test in rule.p]
            lines += [f"  {self.dev_text(test, row_format)}" for test in rule.dev]
        return lines


def _between(low: str, name: str, high: str) -> str:
    """An empty bound is open."""
    return " <= ".join(filter(None, (low, name, high))) if low or high else f"any {name}"
