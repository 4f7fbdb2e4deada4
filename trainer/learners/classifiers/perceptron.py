"""A perceptron with one hidden layer of rectifiers, as two `Linear` stages."""

import numpy as np
from numpy.typing import NDArray
from sklearn.neural_network import MLPClassifier

from motegen.model.stages.classifiers.scale import GAIN_BITS
from motegen.trainer.learners.classifiers.linear import (
    Affine,
    for_each_class,
    linear_stage,
    scoring_stage,
    standardisation,
)
from motegen.trainer.learners.classifiers.ranges import fit_scale, scale_between
from motegen.trainer.learners.examples import Classifier, Examples, Floats
from motegen.trainer.options import TrainOptions

_PENALTY = 2e-3  # on the squared weights, beside the mean loss
_ITERATIONS = 120
_NOISE_SHARE = 0.03  # of a typical unit's standard deviation


def mlp(examples: Examples, options: TrainOptions) -> Classifier:
    scale = fit_scale(examples)
    scaled = scale.reference(examples.rows).astype(np.float64)
    (first, first_biases), (second, second_biases) = fit_layers(scaled, examples.classes, options)
    sums = scaled @ first + first_biases
    means = np.maximum(sums, 0).mean(axis=0) @ second + second_biases
    # A unit that moves no score by a hundredth of a nat would only cost flash.
    effects = np.ptp(np.maximum(sums, 0), axis=0) * np.ptp(second, axis=1)
    alive = effects >= min(0.01, effects.max())
    first, second, sums = first[:, alive], second[alive], sums[:, alive]

    # A rectifier passes on any positive factor, so each unit can use all 8 bits of its weights.
    gains = 127 / np.maximum(np.abs(first).max(axis=0), 1e-6)
    tolerance = _NOISE_SHARE * float(np.median(sums.std(axis=0) * gains))
    hidden = linear_stage(examples.rows, scale, first * gains, sums.mean(axis=0) * gains, tolerance)
    counts = hidden.reference(examples.rows)
    rectifier = scale_between(np.maximum(counts.min(axis=0), 0.0), counts.max(axis=0).astype(np.float64))
    steps = gains / 2**hidden.shift * np.array(rectifier.gains_q12) / 2**GAIN_BITS
    output, sure_lead = scoring_stage(counts, rectifier, second / steps[:, None], means)
    return Classifier(tuple(range(examples.width)), (hidden, output), examples.labels, sure_lead)


def fit_layers(scaled: Floats, classes: NDArray[np.intp], options: TrainOptions) -> tuple[Affine, Affine]:
    mean, deviation = standardisation(scaled)
    network = MLPClassifier(
        (options.parameter("hidden"),),
        solver="lbfgs",
        alpha=_PENALTY * len(scaled),
        max_iter=_ITERATIONS,
        random_state=options.seed,
    ).fit((scaled - mean) / deviation, classes)
    first = network.coefs_[0] / deviation[:, None]
    second = for_each_class(network.coefs_[1], network.intercepts_[1])
    return (first, network.intercepts_[0] - mean @ first), second
