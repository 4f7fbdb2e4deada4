"""Rough costs of features on an ATmega328P, as items that features share.

They steer a search and are no measurement. Those of running sums were fitted to avr-gcc 5.4 at -Os.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from motegen.trainer.stages.features.running import Running
from motegen.trainer.stages.features.running_formulas import PAIR_SUMS, SIGNAL_SUMS
from motegen.trainer.stages.features.signals import Signals
from motegen.trainer.stages.stage import Port, Stage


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
    "sum": (105, 30),
    "squares": (325, 42),
    "low": (0, 11),
    "high": (0, 11),
    "previous": (12, 17),
    "path": (0, 38),
    "rises": (0, 16),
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
    "skewness": (590, 1100, (_LOG2, _RATIO)),
    "correlation": (135, 600, (_LOG2, _RATIO)),
    "twist": (150, 400, (_LOG2, _RATIO)),
    "agreement": (70, 20, ()),
}
_PAIRS = {"correlation": (62, 72), "twist": (70, 80), "agreement": (58, 40)}


def total(items: Iterable[Item]) -> Cost:
    return Cost(*map(sum, zip(*(item.cost for item in items), strict=True)))


def needs_of(stages: Sequence[Stage], port: Port) -> frozenset[Item]:
    """The items of stages that compute a single feature from `port`."""
    items: set[Item] = set()
    for stage in stages:
        output = stage.output(port)
        items.update(Item(column.name, Cost(ram_bytes=2)) for column in output.columns)
        names = [column.name for column in port.columns]
        if isinstance(stage, Signals):
            items.update(_signals(stage))
        elif isinstance(stage, Running):
            items.update(_running(stage, names))
        port = output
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
