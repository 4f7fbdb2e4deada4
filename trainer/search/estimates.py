"""Rough prices, which steer the choice of features until a measurement corrects them.

They are for an 8-bit chip. On any other, only their proportions matter.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from motegen.trainer.features.bank import FeatureBank
from motegen.trainer.learners.examples import Floats
from motegen.trainer.learners.smoothing import Smoothing
from motegen.trainer.search.budget import Budget, Price
from motegen.trainer.search.recipe import Counts

Cost = Floats
"""Flash, RAM, mean cycles a sample, and cycles of the longest step."""

_PIPELINE = np.array([180.0, 12, 80, 80])
_CLOSING_CYCLES = 250  # to turn sums into one feature


def limits_of(budget: Budget, rate_hz: float) -> Cost:
    mean = min(budget.cycles_mean or np.inf, (budget.cycles_per_s or np.inf) / rate_hz)
    return np.maximum([budget.flash_bytes, budget.ram_bytes, mean, budget.cycles_worst or np.inf], 1)


def cost_of(price: Price, otherwise: Cost) -> Cost:
    if price.cycles_mean is None:
        return np.array([price.flash_bytes, price.ram_bytes, *otherwise[2:]])
    return np.array([price.flash_bytes, price.ram_bytes, price.cycles_mean, price.cycles_worst])


def classifier_cost(method: str, counts: Counts, classes: int, hop: int) -> tuple[Cost, Cost]:
    """What it costs without features, and what each adds."""
    size = dict(counts)
    if "depth" in size:
        trees = size.get("trees", 1)
        tests = trees * min(0.6 * 2 ** size["depth"], 25 * classes)
        fixed, each = (300 + 5 * tests, classes, trees * size["depth"] * 50), (0, 0, 0)
    elif "hidden" in size:
        units = size["hidden"]
        fixed = (550 + units * (6 + classes), 2 * (units + classes), units * (90 + 20 * classes))
        each = (4 + units, 0, 90 + 20 * units)
    elif "instances" in size:
        stored = classes * size["instances"]
        fixed, each = (700, 8 * classes, 100 * stored), (4 + stored, 1, 90 + 20 * stored)
    else:
        weights = 10 * classes if method == "qda" else classes
        fixed, each = (300 + 2 * classes, 2 * classes, 30 * classes), (4 + weights, 0, 60 + 19 * weights)
    return _PIPELINE + _once_a_hop(*fixed, hop), _once_a_hop(*each, hop)


def smoothing_cost(smoothing: Smoothing, classes: int, hop: int) -> Cost:
    rows = smoothing.before + smoothing.after
    if not rows:
        return np.zeros(4)
    if smoothing.kind == "vote":
        return _once_a_hop(260, rows + classes + 4, 40 * classes, hop)
    return _once_a_hop(220, rows * classes + 4, classes * (60 + 10 * rows), hop)


def _once_a_hop(flash: float, ram: float, cycles: float, hop: int) -> Cost:
    return np.array([flash, ram, cycles / hop, cycles], np.float64)


class Basket:
    """A growing choice of features. Each pays only for the sums and routines that are not there yet."""

    def __init__(self, shelf: "Shelf", each: Cost) -> None:
        self._shelf, self._each = shelf, each + np.array([0, 0, 0, _CLOSING_CYCLES])
        self._unpaid = shelf.prices.copy()
        self.features: list[int] = []
        self.cost: Cost = np.zeros(4)

    def added_costs(self, features: Sequence[int] | int) -> Cost:
        added: Cost = self._shelf.needs[features] @ self._unpaid + self._each
        return added

    def add(self, features: Iterable[int]) -> None:
        for feature in features:
            self.cost = self.cost + self.added_costs(feature)
            self._unpaid[self._shelf.needs[feature] > 0] = 0
            self.features.append(feature)

    def fill(self, order: Sequence[int], room: Cost, most: int | None) -> None:
        """Add each feature in turn that still fits. If none does, add the one that is least over."""
        for feature in order:
            if len(self.features) != most and (self.cost + self.added_costs(feature) <= room).all():
                self.add([feature])
        if not self.features:
            self.add([order[int((self.added_costs(order) / np.maximum(room, 1)).max(axis=1).argmin())]])


class Shelf:
    """The items that a bank's features need, and their prices."""

    def __init__(self, bank: FeatureBank) -> None:
        # Sorted, because sums in the order of a set would differ from process to process.
        items = sorted({item for needs in bank.needs for item in needs})
        self.needs = np.array([[item in needs for item in items] for needs in bank.needs], np.float64)
        self.prices = np.array([(*item.cost, 0) for item in items], np.float64)
        self.prices[:, 3] = self.prices[:, 2]
