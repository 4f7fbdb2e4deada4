"""Window methods from recordings to a model."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from motegen.base.errors import InputError
from motegen.codegen.host import verify_on_host
from motegen.device.footprint.measure import measure_footprint
from motegen.trainer.data.dataset import HIDDEN, OTHER, UNSCORED, Clip
from motegen.trainer.evaluation.folds import by_subject, in_blocks
from motegen.trainer.evaluation.scores import run_model, score
from motegen.trainer.feature_sets import FEATURE_SETS
from motegen.trainer.features.bank import design_bank
from motegen.trainer.learners.window_examples import window_truth
from motegen.trainer.methods import METHODS
from motegen.trainer.options import TrainOptions
from motegen.trainer.training import train, training_set
from tests.cli.running import motegen, reported
from tests.needs import need_tools
from tests.random_models import plain_input
from tests.wearers import simulated, write_recordings

CLASSIFIERS = [name for name, method in METHODS.items() if method.classifier]
BASE = TrainOptions(method="lda", nodes=("thigh",), activities=("stand", "walk", "run", "sit"))


@cache
def split():
    return by_subject(training_set(simulated(), BASE), 4).splits[0]


def learned(**changes):
    return train(split().train, replace(BASE, **changes))


def f1_of(model, dataset=None):
    return score(run_model(model, dataset or split().test), model.labels, "").weighted_f1


@pytest.mark.parametrize("method", CLASSIFIERS)
def test_a_method_needs_no_other_option_and_is_small_and_exact(method):
    need_tools("avr-gcc")
    model = learned(method=method)
    assert f1_of(model) > (0.8 if method == "clof" else 0.9)
    assert model.delay <= 3 * model.input.rate_hz
    assert verify_on_host(model, [("", split().test.clips[0].samples)]).mismatch is None
    footprint = measure_footprint(model, "uno")
    assert footprint.flash_bytes < 12_000
    assert footprint.ram_bytes < 800


@pytest.mark.parametrize("method", ["linear", "centroid", "mlp"])
def test_a_dead_sensor_is_named_and_still_gives_an_exact_model(method, caplog):
    dead = replace(simulated()[0], values=0 * simulated()[0].values)
    options = replace(BASE, method=method, features="means", smooth="scores")
    model = train(training_set([dead], options), options)
    assert "thigh has the same value in every sample" in caplog.text
    assert verify_on_host(model, [("", split().test.clips[0].samples[:200])]).mismatch is None


@pytest.mark.parametrize("features", FEATURE_SETS)
def test_each_set_of_features_trains(features):
    assert f1_of(learned(features=features, method="tree")) > 0.55


@pytest.mark.parametrize("select", ["relieff", "cfs"])
def test_features_that_are_not_selected_are_not_computed(select):
    every, some = (learned(select=name).formats[-3].columns for name in ("none", select))
    assert set(some) < set(every)


def test_other_labels_train_a_class_that_gets_no_label():
    options = replace(BASE, activities=("stand", "walk"), other=("sit", "run"), numbered_like=("lie", "walk"))
    dataset = training_set(simulated(), options)
    model = train(dataset, options)
    assert model.labels == ("lie", "walk", "stand")
    outcome = run_model(model, dataset)[0]
    assert (outcome.predicted[outcome.clip.truth == OTHER] == 0).mean() > 0.9
    assert f1_of(model, dataset) > 0.9


@pytest.mark.parametrize("smooth", ["auto", "vote", "scores"])
@pytest.mark.parametrize("max_delay_s", [0.3, 2, 5])
def test_chosen_lengths_keep_the_delay(smooth, max_delay_s, caplog):
    model = learned(smooth=smooth, max_delay_s=max_delay_s)
    assert model.delay <= max_delay_s * model.input.rate_hz
    assert model.timings[-1].reaction <= max_delay_s * model.input.rate_hz
    no_room = max_delay_s < 5 and "leaves no time" in caplog.text
    assert (
        smooth == "auto" or no_room or model.stages[-1].kind == {"vote": "vote", "scores": "average"}[smooth]
    )


def test_given_lengths_are_kept_whatever_the_delay():
    model = learned(window_s=2, hop_s=1, smooth="vote", smooth_window_s=9, max_delay_s=1)
    assert (model.stages[-1].before, model.stages[-1].after) == (4, 4)
    assert model.delay / model.input.rate_hz == pytest.approx(5.5, abs=0.05)


@pytest.mark.parametrize(("bout", "kind"), [(1, "best"), (40, "average")])
def test_smoothing_is_chosen_only_where_it_helps(bout, kind):
    rng, truth = np.random.default_rng(0), np.arange(800, dtype=np.int16) // bout % 2 + 1
    clips = tuple(
        Clip("", subject, 0, (100 * truth[:, None] + rng.normal(0, 90, (800, 3))).astype(np.int16), truth)
        for subject in "ab"
    )
    options = replace(BASE, features="means", window_s=0.001)
    assert train(replace(split().train, clips=clips), options).stages[-1].kind == kind


def test_a_window_takes_the_majority_of_its_hop_unless_it_touches_a_hidden_sample():
    truth = np.array([1, 1, 1, 1, 1, 2, 1, 1, 2, 2, UNSCORED, 2, UNSCORED, 3, 3, 3, HIDDEN], np.int16)
    bank = design_bank("means", plain_input(rate_hz=1), 5, 3)
    clip = Clip("", None, 0, np.zeros((len(truth), 3), np.int16), truth)
    assert window_truth(clip, bank).tolist() == [1, 1, 2, UNSCORED, UNSCORED]
    assert window_truth(replace(clip, truth=np.where(truth == HIDDEN, 3, truth)), bank)[-1] == 3


def test_the_signal_of_a_test_block_does_not_reach_the_model():
    dataset, options = in_blocks(split().train, 4).splits[1].train, replace(BASE, window_s=2, hop_s=0.5)
    scrambled = tuple(
        replace(clip, samples=np.where(clip.truth[:, None] == HIDDEN, 777, clip.samples), memo={})
        for clip in dataset.clips
    )
    assert train(replace(dataset, clips=scrambled), options).stages == train(dataset, options).stages


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"k": 3}, "--k does not apply to --method lda, only to knn, dd, clof, lcf"),
        ({"method": "tree", "trees": 3}, "--trees does not apply to --method tree"),
        ({"method": "thresholds", "smooth_window_s": 2}, "--smooth-window does not apply to --method thr"),
        ({"main_axes": {"thigh": "x"}}, "--main-axis does not apply to --method lda, only to thresholds"),
        ({"method": "knn", "k": 0}, "--k must be a whole number from 1 to 255"),
        ({"method": "mlp", "hidden": 2.5}, "--hidden must be a whole number"),
        ({"window_s": float("nan")}, "--window must be above 0"),
        ({"features": "wavelets"}, "unknown --features 'wavelets'; choose from"),
        ({"smooth": "none", "smooth_window_s": 3}, "--smooth-window does not apply to --smooth none"),
        ({"smooth": "vote", "smooth_window_s": 0.1}, "--smooth vote spans 3 to"),
        ({"smooth": "scores", "smooth_window_s": 3000}, "--smooth scores spans 2 to 255 hops"),
        ({"features": "means", "window_s": 40}, "too little data: .* shorten --window|give a --window"),
    ],
)
def test_bad_options_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        learned(**changes)


def test_the_flags_reach_the_learner(tmp_path):
    data = write_recordings(tmp_path / "data", simulated()[:2])
    words = ["train", data, "-o", tmp_path / "m.json", "--activities", "sit,walk", "--method", "knn"]
    flags = "--features means --window 1 --hop 0.5 --smooth vote --smooth-window 2.5 --k 5 --instances 7"
    rules = "\n".join(reported(*words, *flags.split(), "--closed-set")["rules"])
    assert "k = 5, among 14 instances of 6 features" in rules
    assert "majority vote over 5 decisions" in rules
    assert "--depth does not apply" in motegen(*words, "--depth", 3, code=2).stderr
