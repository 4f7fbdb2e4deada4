"""The threshold classifier on HuGaDB at 30 Hz."""

import numpy as np
import pytest

from motegen.codegen.host import verify_on_host
from motegen.trainer.dataset import dataset_for
from motegen.trainer.evaluation.crossval import cross_validate, make_folds
from motegen.trainer.evaluation.scores import score
from motegen.trainer.options import TrainOptions
from motegen.trainer.reference import classify
from motegen.trainer.training import training_set
from tests.trainer.thresholds import oracle
from tests.wearers import POSTURES, SIX, legs, legs_model


@pytest.mark.parametrize(
    ("nodes", "activities", "least"), [(("right_thigh",), POSTURES, 0.985), ((), SIX, 0.87)]
)
def test_accuracy_on_unseen_subjects(nodes, activities, least):
    options = TrainOptions(nodes=nodes, activities=activities, rate_hz=30)
    dataset = training_set(legs(), options)
    folds = make_folds(dataset, "auto", 4)
    assert folds.protocol == "subject"
    assert score(cross_validate(folds, options), dataset.labels, folds.protocol).weighted_f1 >= least


@pytest.mark.parametrize("nodes", [1, 5])
def test_the_reference_agrees_with_the_c_and_with_floating_point(nodes):
    model = legs_model(nodes)
    clips = dataset_for(model, legs()).clips
    assert verify_on_host(model, ((clip.source, clip.samples) for clip in clips)).mismatch is None
    agreed = [classify(model, clip.samples) == oracle.labels_of(model, clip.samples) for clip in clips[::3]]
    assert np.concatenate(agreed).mean() >= 0.995
