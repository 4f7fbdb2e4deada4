"""The tests as C conditions, without the bounds that no value can cross."""

from dataclasses import dataclass

from motegen.codegen.c_text import literal
from motegen.model.stages.intervals import Interval, Intervals
from motegen.model.stages.spread import SPREAD_MAX, stretches_q7
from motegen.model.stages.stage import RowFormat


@dataclass(frozen=True)
class PTests:
    label: int
    bit: int
    texts: list[str]
    conditions: list[str]


@dataclass(frozen=True)
class DevTest:
    label: int
    bit: int
    text: str
    failure: str


@dataclass(frozen=True)
class Window:
    column: int
    tests: list[DevTest]


@dataclass(frozen=True)
class Plan:
    rules: list[PTests]
    windows: list[Window]
    largest_norm: int
    inverse_length: int
    """Modulo 2^32, where multiplying by it divides a multiple of the window's length exactly."""
    stretches_q7: list[int]


def plan(stage: Intervals, row_format: RowFormat) -> Plan:
    rules = [
        PTests(
            rule.label,
            1 << bit,
            [stage.p_text(test, row_format) for test in rule.p],
            [condition for test in rule.p if (condition := _passing(test, row_format))],
        )
        for bit, rule in enumerate(stage.rules)
    ]
    windows = [
        Window(
            column,
            [
                DevTest(rule.label, 1 << bit, stage.dev_text(test, row_format), failure)
                for bit, rule in enumerate(stage.rules)
                for test in rule.dev
                if test.column == column and (failure := _failing(test))
            ],
        )
        for column in stage.norm_columns
    ]
    length = 2 * stage.half_window + 1
    largest = max((norm.high for norm in row_format.pick(stage.norm_columns)), default=0)
    return Plan(rules, windows, largest, pow(length, -1, 2**32), stretches_q7(stage.half_window))


def _passing(test: Interval, row_format: RowFormat) -> str:
    column, value = row_format.columns[test.column], f"in[{test.column}]"
    above = [f"{value} >= {literal(test.low)}"] if test.low > column.low else []
    below = [f"{value} <= {literal(test.high)}"] if test.high < column.high else []
    return " && ".join(above + below)


def _failing(test: Interval) -> str:
    below = [f"spread < {test.low}u"] if test.low > 0 else []
    above = [f"spread > {test.high}u"] if test.high < SPREAD_MAX else []
    return " || ".join(below + above)
