"""A training set and options to a model."""

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from motegen.model.model import Model, Origin, Timing, Worn
from motegen.recordings.recording import Recording
from motegen.trainer.data.augmentation import training_clips
from motegen.trainer.data.dataset import Dataset
from motegen.trainer.data.mounting import mean_gravity
from motegen.trainer.data.preparation import warn_of_hidden_aliasing
from motegen.trainer.learners.gate import with_gate
from motegen.trainer.learners.window_examples import bank_for
from motegen.trainer.methods import find_method, load
from motegen.trainer.options import TrainOptions
from motegen.trainer.recipe import Learned, Recipe
from motegen.trainer.tasks import task_of_method


def training_set(recordings: Sequence[Recording], options: TrainOptions) -> Dataset:
    """The recordings with the channels that the options' method can use."""
    dataset = task_of_method(options.method).training_set(recordings, options, options.completed().quantities)
    warn_of_hidden_aliasing(dataset.input, recordings)
    return dataset


def train(dataset: Dataset, options: TrainOptions) -> Model:
    """Every model is learned here, or by a search that ends in `finished` with the same learner."""
    recipe = Recipe.of(options).completed()
    if recipe.worn is None and recipe.choices is None:  # a recipe from `--like` keeps its shape
        recipe = replace(recipe, worn=task_of_method(recipe.method).usual_wearing(dataset))
    method = find_method(recipe.method)
    seen = training_clips(_readable(dataset, recipe) if method.picks_nodes else dataset, recipe)
    return finished(dataset, seen, load(method.learner, "learn")(seen, recipe), recipe)


def finished(dataset: Dataset, seen: Dataset, learned: Learned, recipe: Recipe) -> Model:
    """The model of stages that were learned on `seen`, the `training_clips` of `dataset`."""
    activities = tuple(dataset.labels[truth - 1] for truth in dataset.classes if truth)
    origin = Origin(
        str(recipe.method),
        activities,
        dataset.other,
        mean_gravity(dataset),
        tuple(dataset.subjects),
        recipe=replace(recipe, choices=learned.choices).stored(),
        sensor_modes=dataset.sensor_modes,
        worn=cast(Worn, recipe.worn or "same"),
        fingerprints=dataset.fingerprints,
    )
    model = Model(
        dataset.input, dataset.labels, (seen.front, *learned.stages) if seen.front else learned.stages, origin
    )
    model = with_gate(model, dataset) if recipe.gate else model
    return task_of_method(recipe.method).completed(model, dataset, recipe)


def _readable(dataset: Dataset, recipe: Recipe) -> Dataset:
    """Sets the nodes outside `readable_nodes` to zero, so that they keep their place and go unused."""
    if set(recipe.readable_nodes) in (set(), set(dataset.input.nodes)):
        return dataset
    kept = np.array([channel.node in recipe.readable_nodes for channel in dataset.input.channels], np.int16)
    return replace(dataset, clips=tuple(replace(c, samples=c.samples * kept, memo={}) for c in dataset.clips))


def label_timing(dataset: Dataset, options: TrainOptions) -> Timing:
    """The stretches of samples that training takes as one example: a window's hop, or else a second."""
    options = options.completed()
    if options.features is None:
        return Timing(max(1, round(dataset.input.rate_hz)))
    return bank_for(dataset, options).timing
