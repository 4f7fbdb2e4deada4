"""The table of `--method`s. Learners load on first use, because scikit-learn is slow to import."""

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from motegen.trainer.errors import InputError

if TYPE_CHECKING:
    from motegen.trainer.dataset import Dataset
    from motegen.trainer.options import TrainOptions
    from motegen.trainer.stages.stage import Stage

Learner = Callable[["Dataset", "TrainOptions"], tuple["Stage", ...]]


@dataclass(frozen=True)
class Method:
    module: str
    """Below `trainer.learners`. Its `learn` is a `Learner`."""
    summary: str

    @property
    def learn(self) -> Learner:
        learner: Learner = importlib.import_module(f"motegen.trainer.learners.{self.module}").learn
        return learner


METHODS = {
    "thresholds": Method("thresholds.learner", "intervals on posture and motion, refined and ranked"),
}


def find_method(name: str) -> Method:
    if name not in METHODS:
        raise InputError(f"unknown method {name!r}; choose from {', '.join(METHODS)}")
    return METHODS[name]
