"""lcf models that say unknown for about a third of a lifelike signal, and have slots to enrol in."""

from dataclasses import replace

import numpy as np

from motegen.model.reference import run_stages
from motegen.trainer.learners.examples import Classifier
from motegen.trainer.learners.novelty.learner import with_unknown_class
from tests.random_models.classifiers import window_model
from tests.signals import lifelike


def open_model(rng, slots=2, smooth="scores", k=2, input=None):
    closed = window_model(rng, "lcf", smooth, input=input, k=k, instances=k + 2)
    *front, scale, density, last = closed.stages
    stage = with_unknown_class(Classifier((), (scale, density), last.labels, 0), len(closed.labels)).stages[1]
    factors = -run_stages(closed.stages[:-1], lifelike(closed.input, rng, 600)).max(axis=1)
    stage = replace(stage, slots=slots, threshold=int(np.quantile(factors, 0.67)))
    return replace(closed, stages=(*front, scale, stage, replace(last, labels=stage.score_labels)))


DRAWERS = {
    "lcf, with enrolment": lambda rng: open_model(
        rng, int(rng.integers(1, 4)), str(rng.choice(["none", "scores"])), int(rng.integers(1, 5))
    )
}
