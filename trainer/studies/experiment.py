"""What all studies share: the data, its folds, and the cores that work through the variants."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np
from joblib import Parallel, delayed

from motegen.base.errors import InputError
from motegen.base.feedback import held_warnings, log, progress
from motegen.base.processes import local_processes
from motegen.model.model import Model
from motegen.trainer.crossval import cross_validate
from motegen.trainer.data.dataset import Clip, Dataset
from motegen.trainer.evaluation.folds import Folds, Split
from motegen.trainer.evaluation.scores import Outcome, pooled_confusion, weighted_f1
from motegen.trainer.options import TrainOptions

K = TypeVar("K")
T = TypeVar("T")

_WORTH_PROCESSES = 50_000  # samples; below this, starting the workers takes longer than the work


@dataclass(frozen=True)
class Experiment:
    dataset: Dataset
    folds: Folds
    options: TrainOptions
    """As the user gave them, without defaults filled in."""
    jobs: int | None = None
    notes: list[str] = field(default_factory=list)
    """What a reader of the tables must know."""

    def run(self, title: str, calls: Mapping[K, Callable[[], T]], optional: Collection[K] = ()) -> dict[K, T]:
        """Run the calls in parallel, and return their results in the same order.

        An InputError from an `optional` call becomes a note. From any other call, it is raised.
        """
        few = sum(map(len, self.dataset.clips)) < _WORTH_PROCESSES
        jobs, results = self.jobs or (1 if few else -1), {}
        with local_processes(), progress(title, len(calls)) as advance:
            pool = Parallel(jobs, return_as="generator", batch_size=1, max_nbytes=None)
            finished = []
            for outcome in pool(delayed(_attempt)(call) for call in calls.values()):
                finished.append(outcome)
                advance(1)
        for key, (result, warnings) in zip(calls, finished, strict=True):
            for warning in warnings:
                log.warning("%s", warning)
            if not isinstance(result, InputError):
                results[key] = result
            elif key not in optional:
                raise result
            else:
                name = ", ".join(key) if isinstance(key, tuple) else key
                self.notes.append(f"left out {name}: {result}")
        return results

    def narrowed(self, nodes: Collection[str] = (), quantities: Collection[str] = ("accel",)) -> "Experiment":
        """The same folds with only some channels, and with a fresh cache of features."""
        input = self.dataset.input
        kept = [
            index
            for index, channel in enumerate(input.channels)
            if channel.quantity in quantities and (not nodes or channel.node in nodes)
        ]
        input = replace(input, channels=tuple(input.channels[index] for index in kept))
        # The clips of a fold share their samples with those of the whole.
        fresh = {
            id(c.samples): replace(c, samples=c.samples.take(kept, 1), memo={}) for c in self.dataset.clips
        }

        def clip_of(clip: Clip) -> Clip:
            return replace(fresh[id(clip.samples)], truth=clip.truth)

        def narrow(dataset: Dataset) -> Dataset:
            return replace(dataset, input=input, clips=tuple(map(clip_of, dataset.clips)))

        splits = tuple(Split(narrow(split.train), narrow(split.test)) for split in self.folds.splits)
        return replace(self, dataset=narrow(self.dataset), folds=Folds(self.folds.protocol, splits))

    def f1_of(self, outcomes: Iterable[Outcome]) -> float:
        return weighted_f1(pooled_confusion(outcomes, len(self.dataset.labels)))

    def cross_validated(self, options: TrainOptions) -> float:
        return self.f1_of(cross_validate(self.folds, options))


def feature_count(model: Model) -> int:
    """The number of features that the classifier reads, or for a cnn the number of signals."""
    inputs = [row_format for row_format in model.formats if row_format.meaning in ("signal", "features")]
    return len(inputs[-1].columns)


def minutes_of(dataset: Dataset) -> float:
    """The minutes of labelled samples."""
    return float(np.sum(dataset.class_counts()) / dataset.input.rate_hz / 60)


def _attempt(call: Callable[[], T]) -> tuple[T | InputError, list[str]]:
    """Run in a worker, whose log is not shown, so the warnings are returned with the result."""
    with held_warnings() as warnings:
        try:
            return call(), warnings
        except InputError as error:
            return error, warnings
