"""The points of the search: what to try, under which settings, and what came of it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from motegen.model.input import Input
from motegen.model.model import Model
from motegen.recordings.recording import Quantity
from motegen.trainer.feature_sets import FEATURE_SETS
from motegen.trainer.methods import METHODS, find_classifier
from motegen.trainer.options import TrainOptions
from motegen.trainer.recipe import Recipe
from motegen.trainer.search.budget import Budget, Price, Pricer

Counts = tuple[tuple[str, int], ...]
"""A method's sizes by their names in `TrainOptions`, such as `depth`."""


@dataclass(frozen=True)
class FeatureSetup:
    """All that decides the features and their order. Points of one setup share that work."""

    rate_hz: float
    nodes: tuple[str, ...]
    """The nodes that the model may read."""
    features: str | None
    """None for a method without windows."""
    window: int = 0
    """In samples, as is the hop."""
    hop: int = 0
    cost_exponent: float = 1.0
    """Features are ranked by gain / cost^cost_exponent."""
    jitter: float = 0.0
    """Noise on the training features, in standard deviations between subjects."""
    gyroscope: bool = False
    """Whether a method on raw samples reads the gyroscope, where there is one."""
    mode: str | None = None
    """The sensor's mode."""
    worn: str | None = None
    """In place of the user's `--worn`, where that was not given."""

    @property
    def sampling(self) -> str:
        return f"{self.rate_hz:g} Hz {self.mode or ''}".strip()

    @property
    def quantities(self) -> tuple[Quantity, ...]:
        if self.features:
            return FEATURE_SETS[self.features].quantities
        return ("accel", "gyro") if self.gyroscope else ("accel",)


@dataclass(frozen=True)
class Point:
    """One combination of the choices that the search is free to make."""

    setup: FeatureSetup
    method: str
    counts: Counts = ()
    most_features: int | None = None
    """None takes as many as the budget holds."""
    smooth: bool = True
    """Without smoothing, its memory is left for features."""
    delay_share: float = 1.0
    """The share of `--max-delay` to use, for a method without windows, whose buffers grow with the delay."""
    effort: float = 1.0
    """For a network, as in `Recipe`. Its `counts` are the most: a trial takes the largest size that fits."""

    @property
    def title(self) -> str:
        sizes = ", ".join(f"{name} {count}" for name, count in self.counts)
        return f"{self.method} ({sizes})" if sizes else self.method

    def with_setup(self, **changes: Any) -> "Point":
        return replace(self, setup=replace(self.setup, **changes))

    def recipe(self, given: TrainOptions) -> Recipe:
        """`given` supplies all that the search does not vary. A tuner adds how to select and to smooth."""
        setup, changes = self.setup, dict[str, Any](self.counts)
        if setup.features:
            changes["features"] = setup.features
            changes["window_s"] = given.window_s or setup.window / setup.rate_hz
            changes["hop_s"] = given.hop_s or setup.hop / setup.rate_hz
            changes["most_examples"] = find_classifier(self.method).search_examples
        if not self.smooth:
            changes["smooth"] = "none"
        if self.delay_share < 1:
            changes["max_delay_s"] = (given.max_delay_s or 0) * self.delay_share
            changes["batch"] = given.watermark(setup.rate_hz)
        return Recipe.of(
            given,
            method=self.method,
            rate_hz=setup.rate_hz,
            sensor_mode=setup.mode,
            readable_nodes=setup.nodes,
            jitter=setup.jitter,
            effort=self.effort,
            gyroscope=setup.gyroscope or "gyro" not in METHODS[self.method].quantities,
            worn=given.worn or setup.worn,
            **changes,
        ).completed()


@dataclass(frozen=True)
class SearchSettings:
    """What is the same for all jobs of a search."""

    options: TrainOptions
    budget: Budget
    pricer: Pricer
    folds: int
    timed: bool = True
    spare_time: Callable[[Input], float] | None = None
    """What a limit on current leaves to each step, in the unit of `pricer`'s times."""


@dataclass(frozen=True)
class Job:
    points: tuple[Point, ...]
    estimate_error: tuple[float, ...] = ()
    thorough: bool = False
    """Compile again for the sake of a single feature."""


@dataclass(frozen=True, eq=False)
class Trial:
    """A model that was trained on all the data and measured, with the score of its point by folds."""

    point: Point
    description: str
    model: Model = field(repr=False)
    fold_models: tuple[Model, ...] = field(repr=False)
    price: Price
    fits: bool
    weighted_f1: float
    """The task's F1, as recorded."""
    as_recorded: float
    restrapped: float
    """The task's merit, on the recordings and with the node strapped on again."""
    subject_merits: Mapping[str, float]
    """`merit` for each subject."""
    found_rate: float | None = None
    """The share of events found, each fold with its own threshold."""
    feature_count: int | None = None
    estimate_error: tuple[float, ...] = ()
    """The price less its estimate, from which the next estimates start."""
    warnings: tuple[str, ...] = ()
    """Those that training its model gave."""

    @property
    def merit(self) -> float:
        """What the search seeks."""
        return (self.as_recorded + self.restrapped) / 2
