"""Packs the sums that are in use into one array, which the C walks signal by signal."""

from dataclasses import dataclass

from motegen.codegen.plans.choices import Choices, choices
from motegen.model.stages.features.arithmetic import log2_constant
from motegen.model.stages.features.formula import Formula
from motegen.model.stages.features.running import Running
from motegen.model.stages.features.running_formulas import (
    PAIR_SUM_BYTES,
    SIGNAL_SUMS,
    coarse_limit,
    skewness_log,
)
from motegen.model.stages.stage import RowFormat


@dataclass(frozen=True)
class Pair:
    formula: Formula
    columns: tuple[int, ...]
    at: int
    """Where its own sum is."""
    a: dict[str, int]
    """Where each sum of its first signal is."""
    b: dict[str, int]


@dataclass(frozen=True)
class Plan:
    adding: Choices
    closing: Choices
    sums: dict[str, list[Formula]]
    """Each sum that is in use, with the formulas that are ready once it has been read."""
    widths: dict[str, int]
    pairs: list[Pair]
    directions: dict[int, int]
    """For each signal of an agreement, where its previous sample is."""
    cells: int
    window_log: int
    skewness_log: int
    coarse_limit: int


def plan(stage: Running, row_format: RowFormat) -> Plan:
    total = 0
    places: dict[int, dict[str, int]] = {}
    work = stage.work_by_column()
    for column, needs in work.items():
        places[column] = {}
        for name in filter(needs.__contains__, SIGNAL_SUMS):
            places[column][name], total = total, total + SIGNAL_SUMS[name].ram_bytes // 2
    steps = {column: set(needs) for column, needs in work.items()}
    pairs = []
    for feature in stage.features:
        formula = stage.formulas[feature.formula]
        if formula.arity == 1:
            steps[feature.columns[0]].add(formula.name)
        else:
            a, b = (places[column] for column in feature.columns)
            pairs.append(Pair(formula, feature.columns, total, a, b))
            total += PAIR_SUM_BYTES[formula.name] // 2
    adding, closing = choices(list(work.values())), choices(list(steps.values()))
    singles = [formula for formula in stage.formulas.values() if formula.name in closing.tests]
    sums = {
        name: [formula for formula in singles if formula.needs[0][-1] == name]
        for name in SIGNAL_SUMS
        if name in adding.tests
    }
    window = stage.window
    return Plan(
        adding,
        closing,
        sums,
        {n: s.ram_bytes // 2 for n, s in SIGNAL_SUMS.items()},
        pairs,
        {c: places[c]["previous"] for p in pairs if p.formula.name == "agreement" for c in p.columns},
        total,
        log2_constant(window),
        skewness_log(window),
        coarse_limit(window),
    )
