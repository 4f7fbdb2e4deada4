"""`--method cnn`: strided convolutions that score each activity a few times a second, and their smoothing."""

import math
from dataclasses import replace
from functools import reduce

import numpy as np

from motegen.model.input import Input
from motegen.model.model import Timing
from motegen.model.stages.convolution import SCORE_COUNTS
from motegen.model.stages.invariants import Invariants
from motegen.trainer.data.any_angle import suited_to
from motegen.trainer.data.dataset import OTHER, Dataset
from motegen.trainer.data.wearing import WRIST_SIGNS
from motegen.trainer.learners.cnn.crops import Cropper, Places, batches, sampler
from motegen.trainer.learners.cnn.inputs import AxisInputs, Inputs, InvariantInputs, Variation
from motegen.trainer.learners.cnn.layers import LayerShape, Singles
from motegen.trainer.learners.cnn.optimiser import Schedule
from motegen.trainer.learners.cnn.training import Trained, hidden_layers, train_cnn
from motegen.trainer.learners.examples import Classifier
from motegen.trainer.learners.smoothing import candidate_smoothings, smoothing_stages
from motegen.trainer.recipe import Choices, Learned, Recipe, Smoothing

_HOP_S = 0.36  # the layers then see about a second, which is one stride of a gait
_CROPS, _ROWS = 128, 5  # in a batch, and in a crop
_GAITS = Variation(turn_degrees=9, speed=1.15, swing=1.25)
_FEWEST_STEPS, _MOST_STEPS, _STEPS_A_MINUTE = 300, 600, 6
_ANY_ANGLE_STEPS = 2  # times as many: gaits differ less in the invariants than in the axes
_EDGE_SHARE = 1 / 16  # of the crops, which begin and end as a stream does
_STRANGER_SHARE = 0.15  # of the crops, where there is made-up movement
_USUAL_SMOOTHING_S = 2.2
_SURE_LEAD = 4 * SCORE_COUNTS


def learn(dataset: Dataset, recipe: Recipe) -> Learned:
    classifier = learn_classifier(dataset, recipe)
    smoothing = recipe.choices.smoothing if recipe.choices else recipe.smoothing
    timing = reduce(Timing.then, classifier.stages, Timing())
    return with_smoothing(classifier, smoothing or usual_smoothing(recipe, timing, dataset.input))


def with_smoothing(classifier: Classifier, smoothing: Smoothing) -> Learned:
    return Learned((*classifier.stages, *smoothing_stages(smoothing, classifier)), Choices((), smoothing))


def learn_classifier(dataset: Dataset, recipe: Recipe) -> Classifier:
    trained = train_on_activities(dataset, recipe)
    return Classifier((), (*trained.inputs.front, trained.convolution), tuple(dataset.classes), _SURE_LEAD)


def train_on_activities(dataset: Dataset, recipe: Recipe) -> Trained:
    random, classes, rate_hz = np.random.default_rng(recipe.seed), dataset.classes, dataset.input.rate_hz
    hidden = hidden_layers(recipe.parameter("width"), rate_hz, _HOP_S, recipe.max_delay_samples(rate_hz))
    inputs, hop = _inputs(dataset, recipe), math.prod(shape.stride for shape in hidden)
    cropper = Cropper(inputs, random)
    labelled = np.flatnonzero(cropper.truth >= OTHER)
    truths, made_up = cropper.truth[labelled], cropper.made_up[labelled]
    # A rare activity is drawn more often than it occurs, and less often than a common one.
    weights = np.bincount(truths)[truths] ** -0.3
    if made_up.any():
        weights[made_up] = weights[~made_up].sum() * _STRANGER_SHARE / (1 - _STRANGER_SHARE) / made_up.sum()
    middles = sampler(labelled, weights, random)
    class_of = np.full(len(dataset.labels) + 3, -1)  # the last two serve the negative truths
    class_of[classes] = range(len(classes))
    variation = replace(_GAITS, signs=WRIST_SIGNS) if recipe.worn == "either-wrist" else _GAITS
    length, row_middles = hop * (_ROWS + 1) - 1, hop // 2 + hop * np.arange(_ROWS)

    def draw(count: int) -> tuple[Singles, Places]:
        crops, places = cropper.crops(middles(count), length, row_middles, variation)
        rows, edges = class_of[cropper.truth_at(places)], round(_EDGE_SHARE * count)
        rows[0, edges:] = -1  # the first row sees the padding, as it does only at the start of a stream
        crops[..., :edges] *= np.arange(length)[:, None] < hop * _ROWS - random.integers(hop, size=edges)
        return crops, rows

    steps = min(_MOST_STEPS, _FEWEST_STEPS + _STEPS_A_MINUTE * np.count_nonzero(~made_up) / rate_hz / 60)
    if recipe.worn == "any":
        steps *= _ANY_ANGLE_STEPS
    schedule = Schedule(round(steps * recipe.effort), peak_rate=0.06, weight_decay=0.03)
    shapes = [*hidden, LayerShape(len(classes), kernel=1, stride=1, padding=0)]
    return train_cnn(shapes, inputs, batches(draw, _CROPS, label_smoothing=0.05), schedule, recipe, rate_hz)


def _inputs(dataset: Dataset, recipe: Recipe) -> Inputs:
    nodes = recipe.readable_nodes or dataset.input.nodes
    if recipe.worn == "any":
        # Twice, since `InvariantInputs` runs a clip again if its wearer only walked later.
        stage = suited_to(Invariants.for_network(dataset.input, nodes), 2 * dataset.clips)
        return InvariantInputs(stage, dataset.clips)
    return AxisInputs(dataset.input, nodes, dataset.clips)


def usual_smoothing(recipe: Recipe, timing: Timing, input: Input) -> Smoothing:
    def miss_s(smoothing: Smoothing) -> float:
        return abs((smoothing.before + 1 + smoothing.after) * timing.hop / input.rate_hz - _USUAL_SMOOTHING_S)

    return min(candidate_smoothings(recipe, timing, input.rate_hz), key=miss_s)
