"""Gives each signal that needs one a row of the buffer, and lists the work on each row."""

from dataclasses import dataclass

from motegen.codegen.plans.choices import Choices, choices
from motegen.model.stages.features.buffered import Buffered
from motegen.model.stages.features.buffered_formulas import PERCENTILES, rank
from motegen.model.stages.features.formula import Formula
from motegen.model.stages.features.spectrum import cosines_q14, fft_size
from motegen.model.stages.stage import RowFormat


@dataclass(frozen=True)
class Plan:
    columns: list[int]
    """The input column of each row."""
    summed_rows: list[int]
    current: list[int]
    """The input columns that are handed on as they are."""
    past: list[int]
    """The places of older samples in the buffer."""
    work: Choices
    singles: list[tuple[list[str], Formula]]
    """The formulas of one signal that are in use, each after the work that no earlier one needed."""
    groups: list[tuple[Formula, list[int]]]
    """The others, each with the rows of one feature."""
    ranks: dict[int, int]
    cosines_q14: list[int]
    fft_size: int
    scratch: int
    """Values that the sorted copy and the FFT take in turn."""


def plan(stage: Buffered, row_format: RowFormat) -> Plan:
    columns, window = stage.buffered_columns, stage.window
    steps: list[set[str]] = [set() for _ in columns]
    groups = []
    for feature in stage.features:
        formula, rows = stage.formulas[feature.formula], [columns.index(c) for c in feature.columns]
        if formula.arity == 1:
            steps[rows[0]] |= {formula.name, *formula.needs[0]}
        else:
            groups.append((formula, rows))
    work = choices(steps)
    singles: list[tuple[list[str], Formula]] = []
    for formula in stage.formulas.values():
        if formula.name in work.tests:
            done = {need for _, earlier in singles for need in earlier.needs[0]}
            singles.append(([need for need in formula.needs[0] if need not in done], formula))
    size = fft_size(window)
    return Plan(
        columns=columns,
        summed_rows=[columns.index(column) for column in stage.summed],
        current=[past.column for past in stage.samples if not past.lag],
        past=[(columns.index(past.column) + 1) * window - 1 - past.lag for past in stage.samples if past.lag],
        work=work,
        singles=singles,
        groups=groups,
        ranks={percent: rank(percent, window) for percent in (*PERCENTILES, 25, 75)},
        cosines_q14=cosines_q14(size).tolist(),
        fft_size=size,
        scratch=2 * size if "spectrum" in work.tests else window * ("sorted" in work.tests),
    )
