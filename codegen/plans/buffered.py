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
    """The formulas of several signals, each with the buffer rows of one feature."""
    shared_work: dict[str, str]
    """C statements, by the names in the formulas' `needs`."""
    values: dict[str, str]
    """C for each formula of one signal `x`."""
    cosines_q14: list[int]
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
    work = choices(
        {f"{row}: {row_format.columns[columns[row]].name}": needed for row, needed in enumerate(steps)}
    )
    singles: list[tuple[list[str], Formula]] = []
    for formula in stage.formulas.values():
        if formula.name in work.flags:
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
        shared_work={
            "spread": f"mg_summarise(&window, x, {window});",
            "sorted": f"mg_sort(scratch, x, {window});",
            "spectrum": f"mg_magnitudes(scratch, {size}, &window, cosines_q14);",
        },
        values=_values(window, size // 2, stage.threshold),
        cosines_q14=cosines_q14(size).tolist(),
        scratch=2 * size if "spectrum" in work.flags else window * ("sorted" in work.flags),
    )


def _values(n: int, bins: int, threshold: int) -> dict[str, str]:
    with_kernel = ("mean", "wmav1", "wmav2", "harmonic_mean", "rms", "zero_crossings", "slope")
    length, changes = f"mg_waveform_length(x, {n})", f"mg_slope_changes(x, {n}, 1)"
    return {
        **{name: f"mg_{name}(x, {n})" for name in with_kernel},
        **{f"p{percent}": f"scratch[{rank(percent, n)}]" for percent in PERCENTILES},
        "skewness": "mg_skewness(&window)",
        "kurtosis": "mg_kurtosis(&window)",
        "mav": f"mg_nearest_quotient(mg_sum_abs(x, {n}), {n})",
        "squared_integral": f"(mg_squares_log(x, {n}) >> 1)",
        "length": f"mg_log2({length} + 1)",
        "willison": f"mg_willison(x, {n}, {threshold})",
        "slope_changes": f"mg_slope_changes(x, {n}, 0)",
        "mean_peak_to_peak": f"mg_nearest_quotient({length}, (uint16_t)({changes} + 1))",
        "peak_to_peak": "window.range",
        "sd": "mg_exp2((int16_t)(window.variance_log >> 1))",
        "variance": "(window.variance_log < 0 ? 0 : window.variance_log)",
        "spectral_energy": "mg_energy_log(&window)",
        "iqr": f"(scratch[{rank(75, n)}] - scratch[{rank(25, n)}])",
        "peak_frequency": f"mg_peak(scratch, {bins})",
        "spectral_entropy": f"mg_entropy(scratch, {bins})",
        "spectral_kurtosis": f"(mg_summarise(&window, scratch, {bins}), mg_kurtosis(&window))",
    }
