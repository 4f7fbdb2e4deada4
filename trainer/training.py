"""A training set and options to a model."""

from collections.abc import Sequence

from motegen.model.model import Model, Origin, Timing
from motegen.model.stages.stage import Stage
from motegen.recordings.recording import Recording
from motegen.trainer.dataset import Dataset
from motegen.trainer.features.sets import quantities_for
from motegen.trainer.learners.methods import find_method
from motegen.trainer.learners.movements.gating import with_gate
from motegen.trainer.learners.windows import bank_for
from motegen.trainer.mounting import mean_gravity
from motegen.trainer.options import TrainOptions
from motegen.trainer.preparation import prepare
from motegen.trainer.robustness import training_clips


def training_set(recordings: Sequence[Recording], options: TrainOptions) -> Dataset:
    """The recordings with the channels that the options' method can use."""
    return prepare(recordings, options, quantities_for(options.completed().features))


def train(dataset: Dataset, options: TrainOptions) -> Model:
    options = options.completed()
    seen = training_clips(dataset, options)
    model = assemble(dataset, find_method(options.method).learn(seen, options), str(options.method))
    return with_gate(model, seen) if options.gate else model


def label_timing(dataset: Dataset, options: TrainOptions) -> Timing:
    """The stretches of samples that training takes as one example: a window's hop, or else a second."""
    options = options.completed()
    if options.features is None:
        return Timing(max(1, round(dataset.input.rate_hz)))
    return bank_for(dataset, options).timing


def assemble(dataset: Dataset, stages: Sequence[Stage], method: str) -> Model:
    """The model of stages that were learned on `dataset`."""
    activities = tuple(dataset.labels[truth - 1] for truth in dataset.classes if truth)
    origin = Origin(method, activities, dataset.other, mean_gravity(dataset), tuple(dataset.subjects))
    return Model(dataset.input, dataset.labels, tuple(stages), origin)
