"""Floors on the accuracy of window methods on public recordings. benchmarks/methods.py has the rest."""

from dataclasses import replace

import pytest

from benchmarks.methods import TASKS, integer_scores, load
from motegen.trainer.evaluation.protocols import Plan
from motegen.trainer.learners.window_examples import bank_for, window_examples
from motegen.trainer.learners.windows import select_features
from motegen.trainer.options import TrainOptions
from motegen.trainer.training import training_set
from tests.needs import real_recordings
from tests.wearers import legs

pytestmark = pytest.mark.slow


def test_linear_on_unseen_subjects():
    dataset = training_set(legs(), TASKS["legs, right thigh"][1])
    assert integer_scores(dataset, TrainOptions(method="linear"), Plan("subject")).weighted_f1 >= 0.875


def test_nearest_neighbours_on_a_random_split_of_19_activities():
    dataset, plan = load(real_recordings("data/sports").parent, "sports"), Plan("holdout", None, 0.3, 1)
    every = TrainOptions(method="knn", features="time", instances=80, smooth="none")
    fewer = replace(every, select="cfs")
    accuracy = integer_scores(dataset, every, plan).accuracy
    assert accuracy >= 0.98
    assert integer_scores(dataset, fewer, plan).accuracy == pytest.approx(accuracy, abs=0.01)
    examples = window_examples(dataset, bank_for(dataset, every))
    assert len(select_features(examples, fewer)) <= examples.width / 2
