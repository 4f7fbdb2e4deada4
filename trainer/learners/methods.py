"""The table of `--method`s. Learners load on first use, because scikit-learn is slow to import."""

import importlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from motegen.base.errors import InputError

if TYPE_CHECKING:
    from motegen.model.stages.stage import Stage
    from motegen.trainer.dataset import Dataset
    from motegen.trainer.learners.examples import Classifier, Examples
    from motegen.trainer.options import TrainOptions

Learner = Callable[["Dataset", "TrainOptions"], tuple["Stage", ...]]
RowLearner = Callable[["Examples", "TrainOptions"], "Classifier"]

DEFAULT_METHOD = "thresholds"
SELECTIONS = ("auto", "none", "relieff", "cfs")
SMOOTHINGS = ("auto", "none", "vote", "scores")
_WINDOW_OPTIONS = {
    "features": "stream",
    "window_s": None,
    "hop_s": None,
    "select": "auto",
    "smooth": "auto",
    "smooth_window_s": None,
    "gate": False,
}


@dataclass(frozen=True)
class Method:
    learner: str
    """MODULE:FUNCTION below `trainer.learners`: a `Learner`."""
    summary: str
    defaults: Mapping[str, Any] = field(default_factory=dict)
    """The fields of `TrainOptions` that apply to it and not to every method. None follows the data."""
    classifier: str = ""
    """For a method on window features, its `RowLearner`."""
    events: bool = False
    """It learns whole events, and rejection from everything else, so one activity is enough."""

    @property
    def learn(self) -> Learner:
        learner: Learner = load(self.learner)
        return learner


def _on_windows(classifier: str, summary: str, **defaults: Any) -> Method:
    return Method("windows:learn", summary, _WINDOW_OPTIONS | defaults, f"classifiers.{classifier}")


METHODS = {
    "thresholds": Method(
        "thresholds.learner:learn",
        "intervals on posture and motion, refined and ranked",
        {"main_axes": None, "gate": False},
    ),
    "movements": Method(
        "movements.learner:learn", "events: windows of motion, named by a tree", {"depth": 8}, events=True
    ),
    "postures": Method(
        "movements.postures:learn", "a posture, joined with motion or with its absence", {"gate": False}
    ),
    "linear": _on_windows("linear:linear", "logistic regression"),
    "lda": _on_windows("linear:lda", "linear discriminant analysis"),
    "centroid": _on_windows("linear:centroid", "the nearest class mean"),
    "qda": _on_windows("quadratic:qda", "quadratic discriminant analysis"),
    "mlp": _on_windows("perceptron:mlp", "a perceptron with one hidden layer", hidden=16),
    "tree": _on_windows("trees:tree", "a decision tree", depth=None),
    "forest": _on_windows("trees:forest", "a random forest", trees=10, depth=None),
    "rotation-forest": _on_windows(
        "rotation:rotation_forest", "trees on rotated features", trees=10, depth=None
    ),
    "knn": _on_windows("instances:knn", "the majority of the k nearest instances", k=3, instances=16),
    "dd": _on_windows("instances:dd", "the least mean distance to k instances", k=3, instances=16),
    "clof": _on_windows("instances:clof", "the least local outlier factor", k=3, instances=16),
    "lcf": replace(
        _on_windows(
            "instances:lcf", "the least sum of DD and CLOF", k=3, instances=16, false_alarms=None, enrol=None
        ),
        learner="novelty.learner:learn",
    ),
}


def find_method(name: str | None) -> Method:
    name = DEFAULT_METHOD if name is None else name
    if name not in METHODS:
        raise InputError(f"unknown method {name!r}; choose from {', '.join(METHODS)}")
    return METHODS[name]


def load(place: str) -> Any:
    module, function = place.split(":")
    return getattr(importlib.import_module(f"motegen.trainer.learners.{module}"), function)
