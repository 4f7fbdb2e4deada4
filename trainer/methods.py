"""The table of `--method`s: how each is learned, which options it takes, and what the search needs to know.

Learners load on first use, because scikit-learn is slow to import.
"""

import importlib
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple

from motegen.base.errors import InputError

if TYPE_CHECKING:
    from motegen.recordings.recording import Quantity

ACTIVITIES = "activities:Activities"
DEFAULT_METHOD = "thresholds"
DEFAULT_FOR_WORN = {"either-wrist": "mlp", "any": "cnn"}
"""The default methods for those values of `--worn`."""
SELECTIONS = ("auto", "none", "relieff", "cfs")
WORN = ("same", "either-wrist", "any")
"""The values of `--worn`, from the least tolerant to the most."""
COUNTERS = ("auto", "machine", "network")
SMOOTHINGS = ("auto", "none", "vote", "scores")

Sizes = Mapping[str, int]
"""A method's sizes by their names in `TrainOptions`, such as `depth`."""


class ClassifierCost(NamedTuple):
    """Estimated bytes of flash, bytes of RAM and cycles for one window, on an ATmega328P."""

    fixed: tuple[float, float, float]
    per_feature: tuple[float, float, float]


@dataclass(frozen=True)
class WindowClassifier:
    """The part of a method that turns window features into scores."""

    learner: str
    """MODULE:FUNCTION below `trainer.learners.classifiers`, from examples and options to a classifier."""
    cost: Callable[[Sizes, int], ClassifierCost]
    """Takes its sizes and the number of classes."""
    most_features: Callable[[Sizes, int], float] = lambda sizes, classes: math.inf
    """How many features `--select auto` keeps, so that its tables fit a small node."""
    search_examples: int = 8000
    """The most windows that `fit` trains it on."""


@dataclass(frozen=True)
class Searching:
    """How `fit` treats a method."""

    rank: int | None = None
    """The likeliest winner has the lowest rank. A method without a rank is tried only if the options ask for
    it, because it costs as much as another or more for the same score."""
    sizes: tuple[Sizes, ...] = ({},)
    """From the smallest to the largest."""
    smallest: bool = False
    """It is tried when nothing else fits."""
    most_subjects: float = math.inf
    """With more subjects, it is not worth a trial."""
    most_nodes_times_classes: float = math.inf
    tuner: str = "trials:Tuner"
    """MODULE:CLASS below `trainer.search`, which sizes a model to the budget."""
    first_effort: float | None = None
    """For a method that trains for so long that its trials are rationed: the share of the usual training that
    its first trials get."""
    full_effort: float = 1.0
    """The same for the trials that can win."""
    first_size: Sizes = field(default_factory=dict)
    """The largest size of those first trials."""
    rounds: str | None = None
    """MODULE:FUNCTION below `trainer.search`, which gives the points to try in place of the usual rounds."""


@dataclass(frozen=True)
class Method:
    learner: str
    """The module below `trainer.learners` whose `learn` turns a data set and a recipe into stages."""
    summary: str
    defaults: Mapping[str, Any] = field(default_factory=dict)
    """The fields of `TrainOptions` that apply to it and not to every method. None follows the data."""
    search: Searching = field(default_factory=Searching)
    classifier: WindowClassifier | None = None
    task: str = ACTIVITIES
    """MODULE:CLASS below `trainer.tasks`."""
    quantities: "tuple[Quantity, ...]" = ("accel",)
    """What it reads where the recordings have it. For a method on windows, the feature set decides."""
    picks_nodes: bool = False
    """Its learner knows nothing of `Recipe.readable_nodes`, so it is handed zeros for the other nodes."""
    worn: tuple[str, ...] = WORN
    """The values of `--worn` that it can learn."""
    needs_copies: bool = True
    """It is handed re-strapped copies of the recordings, even without `--robust`."""
    needs_strangers: bool = True
    """It is handed made-up movement, to learn what gets no label."""


def _weights_cost(weights: int, classes: int) -> ClassifierCost:
    return ClassifierCost((300 + 2 * classes, 2 * classes, 30 * classes), (4 + weights, 0, 60 + 19 * weights))


def _linear_cost(sizes: Sizes, classes: int) -> ClassifierCost:
    return _weights_cost(classes, classes)


def _quadratic_cost(sizes: Sizes, classes: int) -> ClassifierCost:
    return _weights_cost(10 * classes, classes)


def _quadratic_features(sizes: Sizes, classes: int) -> float:
    """As many as fit in 4 KiB. F features take F (F + 5) / 2 bytes a class, each a multiplication."""
    return math.sqrt(2 * 4096 / classes + 6.25) - 2.5


def _perceptron_cost(sizes: Sizes, classes: int) -> ClassifierCost:
    units = sizes["hidden"]
    fixed = (550 + units * (6 + classes), 2 * (units + classes), units * (90 + 20 * classes))
    return ClassifierCost(fixed, (4 + units, 0, 90 + 20 * units))


def _trees_cost(sizes: Sizes, classes: int) -> ClassifierCost:
    trees, depth = sizes.get("trees", 1), sizes["depth"]
    tests = trees * min(0.6 * 2**depth, 25 * classes)
    return ClassifierCost((300 + 5 * tests, classes, trees * depth * 50), (0, 0, 0))


def _instances_cost(sizes: Sizes, classes: int) -> ClassifierCost:
    stored = classes * sizes["instances"]
    return ClassifierCost((700, 8 * classes, 100 * stored), (4 + stored, 1, 90 + 20 * stored))


def _instances_features(sizes: Sizes, classes: int) -> float:
    """As many as fit in 12 KiB. There is no limit for a user who asks for more instances than usual."""
    return 12 * 1024 // (classes * _USUAL_INSTANCES) if sizes["instances"] <= _USUAL_INSTANCES else math.inf


_USUAL_INSTANCES = 16
_FOREST_SIZES = tuple({"trees": n, "depth": d} for n, d in ((3, 3), (4, 4), (6, 5), (10, 6), (16, 8)))
_NETWORK_SIZES = tuple(
    {"width": n} for n in (2, 3, 4, 6, 8, 9, 10, 12, 14, 16, 18, 20, 24, 28, 32, 40, 48, 64)
)
_WINDOW_OPTIONS = {
    "features": "stream",
    "window_s": None,
    "hop_s": None,
    "select": "auto",
    "smooth": "auto",
    "smooth_window_s": None,
    "gate": False,
}


def _sizes(name: str, *counts: int) -> tuple[Sizes, ...]:
    return tuple({name: count} for count in counts)


def _on_windows(summary: str, classifier: WindowClassifier, search: Searching, **defaults: Any) -> Method:
    return Method(
        "windows",
        summary,
        _WINDOW_OPTIONS | defaults,
        replace(search, tuner="windowed:WindowTuner"),
        classifier,
    )


def _on_instances(summary: str, learner: str, **defaults: Any) -> Method:
    classifier = WindowClassifier(f"instances:{learner}", _instances_cost, _instances_features)
    search = Searching(sizes=_sizes("instances", 4, 8, 16, 32))
    return _on_windows(summary, classifier, search, k=3, instances=_USUAL_INSTANCES, **defaults)


METHODS = {
    "thresholds": Method(
        "thresholds.learner",
        "intervals on posture and motion, refined and ranked",
        {"main_axes": None, "gate": False},
        Searching(6, most_nodes_times_classes=12),  # beyond that, its own search takes most of the time
        picks_nodes=True,
        worn=("same",),
    ),
    "movements": Method(
        "movements.learner",
        "events: windows of motion, named by a tree",
        {"depth": 8},
        Searching(sizes=_sizes("depth", 2, 3, 4, 6, 8)),
        task="events:Movements",
        picks_nodes=True,
        worn=("same",),
        needs_copies=False,
        needs_strangers=False,
    ),
    "postures": Method(
        "movements.postures",
        "a posture, joined with motion or with its absence",
        {"gate": False},
        picks_nodes=True,
        worn=("same",),
    ),
    "cnn": Method(
        "cnn.learner",
        "a streaming convolutional network on the raw samples",
        {"width": 16, "smooth": "auto", "smooth_window_s": None, "gate": False},
        Searching(7, _NETWORK_SIZES, tuner="cnn:ActivityTuner", first_effort=0.25, first_size={"width": 24}),
        quantities=("accel", "gyro"),
        needs_copies=False,
    ),
    "events": Method(
        "cnn.events",
        "gestures and falls: a convolutional network that reports each once",
        {"width": 16, "false_per_hour": None},
        Searching(
            sizes=_NETWORK_SIZES,
            tuner="cnn:EventTuner",
            first_effort=2.0,
            full_effort=2.0,
            first_size={"width": 16},
        ),
        task="events:Events",
        quantities=("accel", "gyro"),
        needs_copies=False,
        needs_strangers=False,
    ),
    "count": Method(
        "counting.learner",
        "steps and repetitions: a searched state machine, or an on/off network",
        {"counter": "auto", "width": None},
        Searching(tuner="counts:CountTuner", rounds="counts:rounds"),
        task="counts:Counts",
        needs_copies=False,
        needs_strangers=False,
    ),
    "linear": _on_windows(
        "logistic regression", WindowClassifier("linear:linear", _linear_cost), Searching(1, smallest=True)
    ),
    "lda": _on_windows(
        "linear discriminant analysis",
        WindowClassifier("linear:lda", _linear_cost),
        Searching(2, most_subjects=8),  # its assumptions only pay where data is scarce
    ),
    "centroid": _on_windows(
        "the nearest class mean", WindowClassifier("linear:centroid", _linear_cost), Searching()
    ),
    "qda": _on_windows(
        "quadratic discriminant analysis",
        WindowClassifier("quadratic:qda", _quadratic_cost, _quadratic_features),
        Searching(),
    ),
    "mlp": _on_windows(
        "a perceptron with one hidden layer",
        WindowClassifier("perceptron:mlp", _perceptron_cost, search_examples=4000),
        Searching(3, _sizes("hidden", 4, 8, 16, 32)),
        hidden=16,
    ),
    "tree": _on_windows(
        "a decision tree",
        WindowClassifier("trees:tree", _trees_cost),
        Searching(5, _sizes("depth", 2, 3, 4, 6, 8), smallest=True),
        depth=None,
    ),
    "forest": _on_windows(
        "a random forest",
        WindowClassifier("trees:forest", _trees_cost),
        Searching(4, _FOREST_SIZES),
        trees=10,
        depth=None,
    ),
    "rotation-forest": _on_windows(
        "trees on rotated features",
        WindowClassifier("rotation:rotation_forest", _trees_cost),
        Searching(sizes=_FOREST_SIZES),
        trees=10,
        depth=None,
    ),
    "knn": _on_instances("the majority of the k nearest instances", "knn"),
    "dd": _on_instances("the least mean distance to k instances", "dd"),
    # CLOF measures against each class's own density, so a class that made-up data has spread out claims
    # its neighbours' samples.
    "clof": replace(
        _on_instances("the least local outlier factor", "clof"), needs_copies=False, needs_strangers=False
    ),
    "lcf": replace(
        _on_instances("the least sum of DD and CLOF", "lcf", false_alarms=None, enrol=None),
        learner="novelty.learner",
    ),
}


def find_method(name: str | None) -> Method:
    name = DEFAULT_METHOD if name is None else name
    if name not in METHODS:
        raise InputError(f"unknown method {name!r}; choose from {', '.join(METHODS)}")
    return METHODS[name]


def find_classifier(name: str | None) -> WindowClassifier:
    classifier = find_method(name).classifier
    if classifier is None:
        raise InputError(f"--method {name} does not work on window features")
    return classifier


def load(module: str, function: str) -> Any:
    return getattr(importlib.import_module(f"motegen.trainer.learners.{module}"), function)
