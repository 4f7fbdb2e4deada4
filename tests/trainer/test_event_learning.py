"""The parts of `--method events` that make it hold over real days and other mountings."""

from dataclasses import replace

import numpy as np
import pytest

from motegen.base.feedback import held_warnings
from motegen.model.input import make_input
from motegen.model.model import Model
from motegen.model.reference import classify, report_events
from motegen.model.wearing import wearing_instructions
from motegen.recordings.recording import AXES, Signal
from motegen.trainer.data.dataset import Clip, Dataset
from motegen.trainer.data.event_shapes import directed_labels
from motegen.trainer.data.everyday import everyday_movement
from motegen.trainer.data.wearing import OTHER_WRIST, UPSIDE_DOWN
from motegen.trainer.evaluation.events import (
    Reported,
    labels_from_peaks,
    reported_by,
    reports_of,
    score_events,
)
from motegen.trainer.evaluation.folds import honest_folds
from motegen.trainer.learners.cnn import event_training, events
from motegen.trainer.learners.cnn.crops import Cropper
from motegen.trainer.learners.cnn.event_examples import EventExamples
from motegen.trainer.learners.cnn.event_timing import design_timing
from motegen.trainer.learners.cnn.inputs import ImpactInputs, Variation
from motegen.trainer.learners.cnn.layers import forward
from motegen.trainer.learners.cnn.training import train_cnn
from motegen.trainer.recipe import Learned, Recipe
from motegen.trainer.tasks import task_of_method
from motegen.trainer.training import train
from tests.gestures import RATE_HZ, everyday

INPUT = make_input([Signal("wrist", "accel", axis) for axis in AXES], RATE_HZ, 4, None)
QUICK = Recipe(method="events", width=8, effort=0.4)


def stream(random, directions, subject=None, background_s=0):
    """A stroke in each direction, four seconds apart, and then walking and resting."""
    values = random.normal([0, 0, 1], 0.015, (100 * len(directions) + 50, 3))
    truth = np.zeros(len(values) + background_s * RATE_HZ, np.int16)
    for number, direction in enumerate(directions):
        span = slice(100 * number + 50, 100 * number + 70)
        values[span] += np.outer(np.sin(np.linspace(0, 2 * np.pi, 20)) * random.uniform(1, 1.5), direction)
        truth[span] = 1
    values = np.vstack([values, everyday(background_s, random)]) * 1000 * INPUT.channels[0].scale
    return Clip(f"{subject}.csv", subject, 0.0, values.astype(np.int16), truth)


def strokes(directed=True, background_s=0):
    random, clips = np.random.default_rng(0), []
    for subject in "abc":
        directions = random.normal([1, 0.6, 0.8], 0.1, (20, 3)) if directed else random.normal(size=(20, 3))
        unit = directions / np.linalg.norm(directions, axis=1, keepdims=True)
        clips.append(stream(random, unit, subject, background_s))
    return Dataset(INPUT, ("stroke",), tuple(clips))


def found(model, clip, signs=(1, 1, 1)):
    turned = replace(clip, samples=clip.samples * np.array(signs, np.int16), memo={})
    return score_events([(turned, reported_by(model, turned))], model.labels).found_rate


def detector(dataset, recipe):
    """A model without the cnns that set its threshold."""
    stages = events.learn_detector(dataset, events.with_spans(recipe.completed(), dataset)).stages
    return Model(dataset.input, dataset.labels, stages)


def test_only_events_without_a_direction_ignore_the_mounting_by_default():
    usual_wearing = task_of_method("events").usual_wearing
    assert directed_labels(strokes()) == [1] and usual_wearing(strokes()) is None
    assert directed_labels(strokes(directed=False)) == []
    assert train(strokes(directed=False), replace(QUICK, effort=0)).origin.worn == "any"


def test_either_wrist_learns_a_turned_band_and_keeps_mirror_images_apart():
    rights, recipe = strokes().clips, replace(QUICK, worn="either-wrist")
    mirror = np.array(OTHER_WRIST, np.int16)
    lefts = [replace(clip, samples=clip.samples * mirror, truth=2 * clip.truth, memo={}) for clip in rights]
    dataset = Dataset(INPUT, ("right", "left"), (*rights, *lefts))
    model = detector(dataset, recipe)
    for clip in (rights[0], lefts[0]):
        assert found(model, clip) > 0.9 and found(model, clip, UPSIDE_DOWN) > 0.9
    with held_warnings() as warnings:
        events.warn_of_limits(dataset, recipe, [], None)
    assert "the mirror image of right, left may be another gesture" in warnings[0]


@pytest.mark.parametrize(
    ("directed", "promise"), [(True, "the arm that was recorded"), (False, "either wrist")]
)
def test_the_other_arm_is_promised_only_if_it_was_learned(directed, promise):
    model = train(strokes(directed), replace(QUICK, worn="either-wrist", effort=0))
    assert promise in wearing_instructions(model)[0]


def test_false_alarms_between_the_events_are_not_taken_for_those_of_a_day():
    dataset, recipe = strokes(background_s=60), replace(QUICK, false_per_hour=1 / 24)
    reports = reports_of(detector(dataset, replace(QUICK, effort=0)), dataset.clips)
    with held_warnings() as warnings:
        events.warn_of_limits(dataset, recipe, reports, honest_folds(dataset, 3))
        events.warn_of_limits(dataset, recipe, [], None)
    assert "in daily life were not measured" in warnings[0]
    assert "cannot prove a rate of 0.04 an hour" in warnings[1] and "more --background" not in warnings[1]
    assert "--false-per-hour has no effect" in warnings[2]


def test_any_finds_an_event_however_the_node_is_turned():
    dataset = strokes(directed=False)
    model, clip = detector(dataset, replace(QUICK, worn="any")), dataset.clips[0]
    assert found(model, replace(clip, samples=np.roll(clip.samples, 1, axis=1)), (1, -1, 1)) >= 0.9


def test_made_up_movement_keeps_a_model_quiet_that_saw_only_events_and_rest():
    dataset = strokes()
    model, random = detector(dataset, QUICK), np.random.default_rng(1)
    walking = stream(random, [], background_s=600)
    tilted = replace(walking, samples=np.roll(walking.samples, 1, axis=1), memo={})
    assert found(model, dataset.clips[0]) == 1
    assert not len(reported_by(model, walking).events) and not len(reported_by(model, tilted).events)


def test_made_up_movement_has_gravity_rest_knocks_and_a_gyroscope():
    signals = [Signal("wrist", quantity, axis) for quantity in ("accel", "gyro") for axis in AXES]
    input = make_input(signals, RATE_HZ, 4, None)
    clip = everyday_movement(
        input, np.array([[0, 0, 1000, 0, 0, 0]], np.int16), 0.2, np.random.default_rng(0)
    )
    values = clip.samples / [channel.scale for channel in input.channels]
    errors_mg, turning = (
        np.abs(np.linalg.norm(values[:, :3], axis=1) - 1000),
        np.abs(values[:, 3:]).max(axis=1),
    )
    assert np.quantile(errors_mg, 0.2) < 30 and errors_mg.max() > 2100
    assert np.quantile(turning, 0.1) < 5 and turning.max() > 200


@pytest.mark.parametrize(("minutes", "in_rate", "staged", "threshold"), [(120, 3, 2, 142), (30, 5, 0, 202)])
def test_long_background_alone_sets_the_rate_and_the_threshold(minutes, in_rate, staged, threshold):
    def reports(length, confidences, background):
        clip = Clip("a", None, 0, np.zeros((length, 3), np.int16), np.zeros(length, np.int16))
        rows = np.array([[10 * n, 10 * n + 2, 1, value] for n, value in enumerate(confidences)])
        return replace(clip, background=background), Reported(rows, 1, 0, rows)

    both = [reports(900, [200, 210], False), reports(60 * minutes, [140, 150, 160], True)]
    scores = score_events(both, ["fall"])
    assert (scores.background_false_events, scores.staged_false_events) == (in_rate, staged)
    assert scores.false_events_per_hour == pytest.approx(1.5 if staged else 5 / 0.75)
    untrained = Learned(detector(strokes(), replace(QUICK, effort=0)).stages)
    *_, peaks, _ = events.with_threshold(untrained, both, replace(QUICK, false_per_hour=1.4)).stages
    assert peaks.threshold == threshold


def test_training_takes_a_bounded_part_of_long_background_and_prefers_movement():
    hour = np.zeros((3600 * RATE_HZ, 3), np.int16)
    lively = np.random.default_rng(0).integers(-500, 500, hour.shape, np.int16)
    background = [
        Clip(str(n), None, 0, hour if n else lively, np.zeros(len(hour), np.int16), background=True)
        for n in range(30)
    ]
    dataset = replace(strokes(), clips=(*strokes().clips, *background))
    inputs = EventExamples(dataset, QUICK, design_timing(dataset, QUICK, (0.8, 3.0))).inputs
    kept = [clip for clip in inputs.clips if clip.background]
    assert sum(map(len, kept)) == 4 * len(hour)
    assert sum(len(clip) for clip in kept if clip.source == "0") == len(hour)


def knock(peak_g):
    """Rest, with one sharp peak in the middle."""
    values = np.tile([0.0, 0, 1], (200, 1))
    values[:, 2] += (peak_g - 1) * np.sinc(0.8 * (np.arange(200) - 100))
    samples = (values * 1000 * INPUT.channels[0].scale).astype(np.int16)
    return Clip("knock", None, 0, samples, np.zeros(200, np.int16))


def peaks_g(crops):
    return np.linalg.norm(crops, axis=0).max(axis=0) / 1000 / INPUT.channels[0].scale


def test_oversampled_crops_keep_an_impact_as_hard_as_a_sensor_would_record_it():
    def mean_peak_g(oversampling):
        inputs = ImpactInputs(INPUT, INPUT.nodes, [knock(4)])
        cropper = Cropper(inputs, np.random.default_rng(0), oversampling)
        return peaks_g(cropper.cut(np.full(500, 100), 50, np.array([25]), Variation(0, 1, 1))[0]).mean()

    sampled_at_any_moment_g = 1 + 3 * np.sinc(0.8 * np.linspace(0, 0.5)).mean()
    assert mean_peak_g(3) == pytest.approx(sampled_at_any_moment_g, abs=0.1)
    assert mean_peak_g(1) < sampled_at_any_moment_g - 0.2


def test_a_student_scores_as_the_mean_of_its_teachers(monkeypatch):
    dataset, recipe, cnns = strokes(), replace(QUICK, effort=1.2), []

    def recorded(*arguments, **options):
        cnns.append(train_cnn(*arguments, **options))
        return cnns[-1]

    monkeypatch.setattr(event_training, "train_cnn", recorded)
    assert found(detector(dataset, recipe), dataset.clips[0]) == 1
    examples = EventExamples(dataset, recipe, design_timing(dataset, recipe, (0.8, 3.0)))
    crops = np.concatenate(next(examples.unlabelled()), axis=2)
    first, second, student = (np.diff(forward(cnn.layers, crops)[-1], axis=0) for cnn in cnns)
    near_events = (mean := (first + second) / 2) > -3
    assert np.abs(student - mean)[near_events].mean() < np.abs(first - mean)[near_events].mean()


def test_max_delay_shortens_the_wait_for_what_follows():
    dataset = strokes()
    usual, hurried = (detector(dataset, replace(QUICK, max_delay_s=limit)) for limit in (None, 0.6))
    scores = [
        score_events([(c, reported_by(m, c)) for c in dataset.clips], m.labels) for m in (usual, hurried)
    ]
    assert scores[1].latency_s <= 0.6 < scores[0].latency_s and scores[1].found_rate > 0.9


def test_the_model_does_not_depend_on_the_number_of_cores(monkeypatch):
    recipe, hashes = replace(QUICK, effort=0.05), set()
    for cores in (1, 4):
        monkeypatch.setattr("joblib._parallel_backends.cpu_count", lambda cores=cores: cores)
        hashes.add(train(strokes(background_s=30), recipe).hash)
    assert len(hashes) == 1


def test_scoring_gives_the_events_and_labels_of_the_reference_also_for_a_long_clip():
    model = detector(strokes(), replace(QUICK, effort=0.2))
    clip = stream(np.random.default_rng(1), [(0.7, 0.4, 0.6)] * 700)
    reported = reported_by(model, clip).events
    assert (
        len(reported) > 600 and (reported == np.concatenate(list(report_events(model, [clip.samples])))).all()
    )
    assert (labels_from_peaks(model, clip) == classify(model, clip.samples)).all()
