"""The points of the search: how to train, under which terms, and what came of it."""

from dataclasses import dataclass, field, replace
from typing import Any

from motegen.model.model import Model
from motegen.trainer.options import TrainOptions
from motegen.trainer.search.budget import Budget, Price, Pricer

Counts = tuple[tuple[str, int], ...]
"""A method's sizes by their names in `TrainOptions`, such as `depth`."""


@dataclass(frozen=True)
class Frame:
    """All that decides the features and their order. Recipes of one frame share that work."""

    rate_hz: float
    nodes: tuple[str, ...]
    """Those that the model may read."""
    features: str | None
    """None for a method without windows."""
    window: int = 0
    """In samples, as is the hop."""
    hop: int = 0
    thrift: float = 1.0
    """Features are ranked by gain / cost^thrift."""
    jitter: float = 0.0
    """Noise on the training features, in standard deviations between wearers."""


@dataclass(frozen=True)
class Recipe:
    frame: Frame
    method: str
    counts: Counts = ()
    most_features: int | None = None
    """None takes as many as the budget holds."""
    smooth: bool = True
    """Without smoothing, its memory is left for features."""
    delay_share: float = 1.0
    """Of `--max-delay`, for a method without windows, whose buffers grow with the delay."""

    @property
    def title(self) -> str:
        sizes = ", ".join(f"{name} {count}" for name, count in self.counts)
        return f"{self.method} ({sizes})" if sizes else self.method

    def with_frame(self, **changes: Any) -> "Recipe":
        return replace(self, frame=replace(self.frame, **changes))

    def options(self, given: TrainOptions) -> TrainOptions:
        changes: dict[str, Any] = dict(self.counts)
        if not self.smooth:
            changes["smooth"] = "none"
        if self.delay_share < 1:
            changes["max_delay_s"] = (given.max_delay_s or 0) * self.delay_share
        return replace(given, method=self.method, **changes)


@dataclass(frozen=True)
class Brief:
    """What is the same for all jobs of a search."""

    options: TrainOptions
    budget: Budget
    aim: Budget
    """What the search fills with features: the budget, or less. A model beyond it may still fit."""
    pricer: Pricer
    folds: int
    timed: bool = True


@dataclass(frozen=True)
class Job:
    recipes: tuple[Recipe, ...]
    estimate_error: tuple[float, ...] = ()
    thorough: bool = False
    """Compile again for the sake of a single feature."""


@dataclass(frozen=True, eq=False)
class Trial:
    """A model that was trained on all the data and measured, with the score of its recipe by folds."""

    recipe: Recipe
    description: str
    model: Model = field(repr=False)
    feature_count: int | None
    weighted_f1: float
    predictions: bytes = field(repr=False)
    """Packed by `Judge.verdict`."""
    price: Price
    fits: bool
    estimate_error: tuple[float, ...] = ()
    """The price less its estimate, from which the next estimates start."""
    warnings: tuple[str, ...] = ()
    """From training its model."""
