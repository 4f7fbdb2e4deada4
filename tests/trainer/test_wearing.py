"""Models that survive being worn: re-strapped, on either wrist, at any angle, and amid unknown movement."""

from dataclasses import replace

import numpy as np
import pytest

from motegen import api
from motegen.base.feedback import held_warnings
from motegen.model.reference import classify
from motegen.model.wearing import wearing_instructions
from motegen.trainer.assessment import assess
from motegen.trainer.data.dataset import Clip, dataset_for
from motegen.trainer.data.robustness import Change, NodeChange, changed
from motegen.trainer.data.strangers import strangers
from motegen.trainer.evaluation.scores import pooled_confusion, run_model, weighted_f1
from motegen.trainer.options import TrainOptions
from motegen.trainer.recipe import Recipe
from motegen.trainer.training import train, training_set
from tests.cli.running import motegen, reported
from tests.wearers import POSTURES, legs, simulated, trained, write_recordings

THIGH = {"nodes": ("thigh",), "activities": POSTURES, "rate_hz": 25, "closed_set": False}


def worn_scores(**options):
    model = trained(simulated()[:3], **THIGH, **options)
    return assess(model, [(model, dataset_for(model, simulated()[3:]))], "").scores.worn


def turned(dataset, degrees):
    change = Change({"thigh": NodeChange(turn_degrees=degrees)})
    return replace(dataset, clips=tuple(changed(clip, dataset.input, change) for clip in dataset.clips))


def f1(model, dataset):
    return weighted_f1(pooled_confusion(run_model(model, dataset), len(model.labels)))


@pytest.mark.parametrize("method", ["thresholds", "linear"])
def test_a_default_model_of_one_person_tolerates_a_tilt(method):
    model = trained(simulated(1), method=method, **THIGH)
    dataset = dataset_for(model, simulated(1))
    for degrees in (*15 * np.eye(3), *-15 * np.eye(3)):
        assert f1(model, turned(dataset, tuple(degrees))) > 0.93


@pytest.mark.slow
def test_the_scores_show_what_either_wrist_gains():
    usual, either = worn_scores(method="mlp"), worn_scores(worn="either-wrist")
    assert min(usual.as_recorded, usual.restrapped) > 0.9 > 0.6 > usual.upside_down
    assert min(vars(either).values()) > 0.9


def test_a_window_method_for_any_angle_ignores_the_mounting():
    model = trained(simulated(3, rounds=2), method="linear", worn="any", **THIGH)
    dataset = dataset_for(model, simulated(4, rounds=2)[3:])
    assert model.origin.worn == "any"
    assert f1(model, turned(dataset, (70, -90, 40))) == pytest.approx(f1(model, dataset), abs=0.02)
    assert f1(model, dataset) > 0.8


@pytest.mark.parametrize("method", ["lda", "cnn"])
def test_a_model_has_an_upright_only_if_it_saw_each_activity_with_one(method):
    options = TrainOptions(method=method, worn="any", **THIGH | {"closed_set": True})
    dataset = training_set(simulated(2), options)
    clips = [
        Clip(f"{clip.subject}{truth}", None, 0, clip.samples[where], clip.truth[where])
        for clip in dataset.clips
        for truth in (1, 2, 3)
        for where in [clip.truth == truth]
    ]
    with held_warnings() as warnings:
        model = train(replace(dataset, clips=tuple(clips)), replace(Recipe.of(options), effort=0.1))
    assert model.stages[0].upright is None and "has no upright" in warnings[-1]
    assert len(wearing_instructions(model)) == 1
    named = [replace(clip, subject="ana") for clip in clips]
    assert (
        train(replace(dataset, clips=tuple(named)), replace(Recipe.of(options), effort=0.1)).stages[0].upright
    )


def test_a_method_that_needs_one_mounting_refuses_another():
    with pytest.raises(api.InputError, match="thresholds cannot learn --worn any"):
        TrainOptions(method="thresholds", worn="any").completed()


@pytest.mark.parametrize("method", ["forest", "cnn"])
def test_unknown_movement_and_a_dead_sensor_get_no_label_unless_the_set_is_closed(method):
    def unlabelled(model):
        (clip,) = dataset_for(model, simulated(1)).clips
        names, numbers = clip.recorded
        running = classify(model, clip.samples)[numbers == names.index("run")]
        frozen = classify(model, np.tile(clip.samples[0], (500, 1)))[100:-100]
        return (running == 0).mean(), (frozen == 0).mean()

    running, frozen = unlabelled(trained(simulated(3), method=method, **THIGH))
    assert running > 0.5 and frozen == 1
    assert unlabelled(trained(simulated(3), method=method, **THIGH | {"closed_set": True})) == (0, 0)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["linear", "cnn"])
def test_a_minute_of_three_activities_from_one_person_holds_on_others(method):
    options = TrainOptions(method=method, nodes=("right_thigh",), activities=POSTURES, rate_hz=29.4)
    dataset = training_set(legs(), options)
    first = [clip for clip in dataset.clips if clip.subject == "s02"]
    minutes = [np.concatenate([c.samples[c.truth == truth] for c in first])[:1764] for truth in (1, 2, 3)]
    clips = (Clip(str(n), "s02", 0, x, np.full(len(x), n, np.int16)) for n, x in enumerate(minutes, 1))
    model = train(replace(dataset, clips=tuple(clips)), options)
    others = replace(dataset, clips=tuple(clip for clip in dataset.clips if clip.subject != "s02"))
    running = [
        outcome.predicted[numbers == names.index("run")]
        for outcome in run_model(model, others)
        for names, numbers in [outcome.clip.recorded]
        if "run" in names
    ]
    assert f1(model, others) > 0.92 and (np.concatenate(running) == 0).mean() > 0.8


def test_no_stranger_is_a_known_posture():
    dataset = training_set(simulated(3), TrainOptions(**THIGH | {"activities": ("stand", "sit")}))
    pieces = np.concatenate([clip.samples for clip in strangers(dataset, 0, False)]).reshape(-1, 150, 3)
    still = pieces[pieces.std(axis=1).max(axis=1) < 50].mean(axis=1)
    known = [dataset.clips[0].samples[dataset.clips[0].truth == truth].mean(axis=0) for truth in (1, 2)]
    assert len(still) > 10 and min(np.linalg.norm(still - posture, axis=1).min() for posture in known) > 400


def test_crossval_prints_each_way_of_wearing_and_each_activity_left_out(tmp_path):
    words = ["crossval", write_recordings(tmp_path, simulated(2)), "--method", "lda", "--smooth", "none"]
    words += ["--nodes", "thigh", "--rate", 25, "--activities", "stand,walk,run"]
    closed = reported(*words, "--closed-set", "--leave-each-out")
    assert set(closed["worn"]) == {"as_recorded", "restrapped", "other_wrist", "upside_down"}
    assert set(closed["left_out"]) == {"stand", "walk", "run"} and not any(closed["left_out"].values())
    assert "re-strapped" in motegen(*words, "--closed-set").stdout


@pytest.mark.parametrize(("text", "per_hour"), [("2", 2), ("1/day", 1 / 24), ("3 / Hour", 3)])
def test_a_rate_of_false_events_may_name_its_period(text, per_hour, monkeypatch):
    def train(data, options, **settings):
        raise api.InputError(f"rate {options.false_per_hour:.6f}")

    monkeypatch.setattr(api, "train", train)
    said = motegen("train", "data", "-o", "model.json", "--false-per-hour", text, code=2).stderr
    assert f"rate {per_hour:.6f}" in said
    assert "1/day" in motegen("train", "data", "-o", "m.json", "--false-per-hour", "1/moon", code=2).stderr
