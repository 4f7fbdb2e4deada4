"""Rough costs of features on an ATmega328P, as items that features share.

They steer a search and are no measurement. Those of running sums were fitted to avr-gcc 5.4 at -Os, and are
usually within a tenth; the others are coarser.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from motegen.model.stages.features.buffered import Buffered
from motegen.model.stages.features.filters import Filters
from motegen.model.stages.features.running import Running
from motegen.model.stages.features.running_formulas import PAIR_SUMS, SIGNAL_SUMS
from motegen.model.stages.features.signals import Signals
from motegen.model.stages.features.spectrum import fft_size
from motegen.model.stages.stage import RowFormat, Stage


class Cost(NamedTuple):
    flash_bytes: float = 0
    ram_bytes: float = 0
    """State and stack, with the row of features."""
    cycles: float = 0
    """The mean for each sample."""


class Item(NamedTuple):
    """Paid for once, however many features need it."""

    name: str
    cost: Cost


_LOG2 = Item("log2", Cost(130, 12))
_RATIO = Item("ratio", Cost(200, 10))

# Flash for the code, and cycles each time that it runs.
_FORMS = {"axis": (0, 0), "absolute_sum": (50, 45), "rough_magnitude": (120, 70), "magnitude": (200, 550)}
_SUMS = {
    "sum": (105, 22),
    "squares": (325, 42),
    "low": (0, 14),
    "high": (0, 14),
    "previous": (12, 17),
    "path": (0, 27),
    "rises": (0, 14),
    "climbs": (0, 51),
    "first": (0, 12),
    "cubes": (0, 129),
}
_CLOSING_SUM_CYCLES = {"sum": 340, "squares": 260}
_RUNNING = {
    "mean": (25, 20, ()),
    "log_sd": (15, 20, (_LOG2,)),
    "min": (40, 20, ()),
    "max": (40, 20, ()),
    "range_skew": (120, 400, (_LOG2, _RATIO)),
    "log_step": (130, 180, (_LOG2,)),
    "rise": (40, 20, ()),
    "step_skew": (230, 400, (_LOG2,)),
    "drift": (65, 20, ()),
    "skewness": (720, 1300, (_LOG2, _RATIO)),
    "correlation": (135, 600, (_LOG2, _RATIO)),
    "twist": (150, 400, (_LOG2, _RATIO)),
    "agreement": (70, 20, ()),
}
_PAIRS = {"correlation": (62, 72), "twist": (70, 80), "agreement": (58, 32)}

# Flash for the code, bytes of state, and cycles for each sample.
_FILTERS = {"posture": (350, 20, 1900), "rotation": (200, 16, 1800), "altitude": (220, 8, 900)}
# Flash for the code, and cycles for each sample of a window.
_SHARED = {"spread": (480, 150), "sorted": (260, 300), "spectrum": (1200, 1700)}
_BUFFERED = {
    "wmav2": (260, 100),
    "harmonic_mean": (380, 480),
    "skewness": (300, 170),
    "kurtosis": (200, 170),
    "spectral_entropy": (250, 120),
    "spectral_kurtosis": (150, 220),
    "correlation": (300, 300),
    "sma": (120, 70),
}
_PLAIN_PASS = (130, 35)
_READ_OFF = (40, 0)


def total(items: Iterable[Item]) -> Cost:
    return Cost(*map(sum, zip(*(item.cost for item in items), strict=True)))


def needs_of(stages: Sequence[Stage], row_format: RowFormat) -> frozenset[Item]:
    """The items of stages that compute a single feature from `row_format`."""
    items: set[Item] = set()
    for stage in stages:
        output = stage.output(row_format)
        items.update(Item(column.name, Cost(ram_bytes=2)) for column in output.columns)
        names = [column.name for column in row_format.columns]
        if isinstance(stage, Signals):
            items.update(_signals(stage))
        elif isinstance(stage, Running):
            items.update(_running(stage, names))
        elif isinstance(stage, Filters):
            items.update(_filters(stage, names))
        elif isinstance(stage, Buffered):
            items.update(_buffered(stage, names))
        row_format = output
    return frozenset(items)


def _signals(stage: Signals) -> Iterator[Item]:
    for source in stage.sources:
        flash_bytes, cycles = _FORMS[source.form]
        yield Item(source.form, Cost(flash_bytes))
        yield Item(f"{source.form} from {source.column}", Cost(31, 0, cycles + 14))
        for column in source.columns:
            yield Item(f"channel {column}", Cost(cycles=20 + 3 * abs(source.shift)))


def _running(stage: Running, names: Sequence[str]) -> Iterator[Item]:
    open_windows = stage.window / stage.stride
    yield Item(
        "running", Cost(130 + 80 * (stage.lanes > 1), 13 + 2 * stage.lanes, 15 + 20 * (stage.lanes - 1))
    )
    for column, sums in stage.work_by_column().items():
        for name in sums:
            flash_bytes, cycles = _SUMS[name]
            mean_cycles = cycles * open_windows + _CLOSING_SUM_CYCLES.get(name, 0) / stage.stride
            yield Item(f"code of {name}", Cost(flash_bytes))
            yield Item(
                f"{name} of {names[column]}", Cost(0, 2 * SIGNAL_SUMS[name] * stage.lanes, mean_cycles)
            )
    (feature,) = stage.features
    flash_bytes, closing_cycles, kernels = _RUNNING[feature.formula]
    yield from kernels
    yield Item(f"code of {feature.formula}", Cost(flash_bytes))
    flash_bytes, cycles = _PAIRS.get(feature.formula, (0, 0))
    yield Item(
        f"{feature.formula} of {', '.join(names[column] for column in feature.columns)}",
        Cost(
            flash_bytes,
            2 * PAIR_SUMS.get(feature.formula, 0) * stage.lanes,
            cycles * open_windows + closing_cycles / stage.stride,
        ),
    )


def _filters(stage: Filters, names: Sequence[str]) -> Iterator[Item]:
    yield Item("filters", Cost(500, 1, 50))
    for output in stage.outputs:
        flash_bytes, ram_bytes, cycles = _FILTERS[output.chain]
        yield Item(f"code of {output.chain}", Cost(flash_bytes))
        yield Item(f"{output.chain} of {names[output.column]}", Cost(70, ram_bytes, cycles))


def _buffered(stage: Buffered, names: Sequence[str]) -> Iterator[Item]:
    open_windows = stage.window / stage.stride
    scratch_bytes = {"spread": 16, "sorted": 2 * stage.window, "spectrum": 4 * fft_size(stage.window)}
    yield Item("buffered", Cost(200, 30, 50))
    for column in stage.buffered_columns:
        yield Item(f"buffer of {names[column]}", Cost(2, 2 * stage.window, 20 + 12 * open_windows))
    for column, work in stage.work_by_column().items():
        yield from (_LOG2, _RATIO)
        for name in work:
            flash_bytes, cycles = _SHARED[name]
            yield Item(f"code of {name}", Cost(flash_bytes, scratch_bytes[name]))
            yield Item(f"{name} of {names[column]}", Cost(cycles=cycles * open_windows))
    for feature in stage.features:
        usual = _READ_OFF if stage.formulas[feature.formula].needs[0] else _PLAIN_PASS
        flash_bytes, cycles = _BUFFERED.get(feature.formula, usual)
        signals = ", ".join(names[column] for column in feature.columns)
        yield Item(f"code of {feature.formula}", Cost(flash_bytes))
        yield Item(f"{feature.formula} of {signals}", Cost(cycles=cycles * open_windows))
