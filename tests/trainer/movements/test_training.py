"""Both forms of the method as a whole, on simulated subjects and on real ones."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from motegen import api
from motegen.base.errors import InputError
from motegen.codegen.host import shared_library
from motegen.codegen.sources import render
from motegen.model.reference import classify, report_events
from motegen.model.storage import model_text
from motegen.recordings.simulation import simulate_wearer
from motegen.trainer.crossval import cross_validate
from motegen.trainer.data.dataset import dataset_for
from motegen.trainer.evaluation.events import true_events
from motegen.trainer.evaluation.folds import honest_folds
from motegen.trainer.options import TrainOptions
from motegen.trainer.tasks import task_of_method
from motegen.trainer.training import training_set
from tests.cli.running import motegen
from tests.wearers import POSTURES, legs, simulated, trained, write_recordings

TASK = task_of_method("movements")
SITTING = ("sitting_down", "standing_up")
CALLER = """
#include "har.h"
/* Writes the call, start, end and label of each event, and returns how many there were. */
int run(const int16_t *samples, int count, uint32_t *to)
{
    har_state_t state;
    har_event_t event;
    int found = 0;

    har_init(&state);
    for (int i = 0; i < count + HAR_DELAY; i++) {
        if (i < count) har_step(&state, samples + i * HAR_CHANNELS);
        else har_flush(&state);
        while (har_event(&state, &event)) {
            *to++ = i - HAR_EVENT_DELAY + 1, *to++ = event.start, *to++ = event.end, *to++ = event.label;
            found++;
        }
    }
    return found;
}
"""


def on_thigh(recordings=None, **options):
    usual = {"method": "movements", "nodes": ("thigh",), "activities": SITTING}
    return trained(recordings or simulated(), **usual | options)


@cache
def sitting_model():
    return on_thigh(max_delay_s=None)


@cache
def stranger():
    return simulate_wearer(9, rounds=3)


def scores(model, recording=None):
    return TASK.score(TASK.run(model, dataset_for(model, [recording or stranger()])), model.labels, "")


def counts(model, recording=None):
    events = scores(model, recording).events
    return events.true_events, events.found_events, events.false_events


def events_in(model, samples):
    return np.concatenate(list(report_events(model, [samples])))


def test_a_new_wearers_events_are_found_and_walking_is_rejected():
    assert counts(sitting_model()) == (6, 6, 0)
    assert model_text(on_thigh(max_delay_s=None)) == model_text(sitting_model())


def test_one_activity_from_one_wearer_is_enough():
    assert counts(on_thigh([simulate_wearer(1, rounds=3)], activities=("standing_up",))) == (3, 3, 0)


def test_movements_that_training_never_saw_are_rejected():
    """The thigh swings as far as in sitting down: sideways, back again, and then up and down at once."""
    arc, rest = np.radians(40) * (1 - np.cos(np.linspace(0, np.pi, 60))), np.zeros(120)
    sideways = np.concatenate([rest, arc, rest + arc[-1], arc[::-1], rest])[:, None] * [0, 0, 1]
    kick = np.concatenate([arc[::2], arc[::-2], rest])[:, None] * [0, -1, 0]
    samples = np.rint(Rotation.from_rotvec(np.vstack([sideways, kick])).apply([1000, 0, 0])).astype(np.int16)
    assert not len(events_in(sitting_model(), samples))


def test_labels_are_the_events_and_a_short_delay_cuts_only_the_labels(caplog):
    samples = sitting_model().input.samples(stranger())
    labels = classify(sitting_model(), samples).astype(np.int16)
    assert np.array_equal(true_events(labels), events_in(sitting_model(), samples))
    hasty = on_thigh(max_delay_s=1)
    assert hasty.delay <= 30 and counts(hasty) == (6, 6, 0)
    assert 0 < (classify(hasty, samples) > 0).sum() < (labels > 0).sum() / 2
    assert "cover only the end" in caplog.text


def test_the_c_reports_each_event_once_and_on_time_even_when_the_stream_ends_in_one():
    model = sitting_model()
    samples = model.input.samples(stranger())
    samples = samples[: events_in(model, samples)[-1, 1] - 3]
    expected, found = events_in(model, samples), np.zeros((20, 4), np.uint32)
    with shared_library(render(model) | {"run.c": CALLER}, "int run(int16_t *, int, uint32_t *);") as (
        ffi,
        c,
    ):
        count = c.run(
            ffi.from_buffer("int16_t[]", samples), len(samples), ffi.from_buffer("uint32_t[]", found)
        )
    assert count == len(expected) == 6
    assert np.array_equal(found[:count, 1:], expected)
    assert np.array_equal(found[:count, 0], expected[:, 1])


def test_the_commands_give_events(tmp_path):
    folder, path = write_recordings(tmp_path / "data", [stranger()]), tmp_path / "model.json"
    api.save_model(on_thigh(max_delay_s=1), path)
    head, *rows = motegen("predict", path, folder / "r1.csv", "--events").stdout.splitlines()
    true = true_events(dataset_for(sitting_model(), [stranger()]).clips[0].truth)
    assert head.startswith("start_s,end_s,label")
    assert [row.split(",")[2] for row in rows] == [*SITTING] * 3
    assert np.array([row.split(",")[:2] for row in rows], float) == pytest.approx(true[:, :2] / 30, abs=0.5)
    events = json.loads(motegen("evaluate", path, folder, "--json").stdout)["events"]
    assert (events["found_rate"], events["false_events_per_hour"]) == (1, 0)
    assert "found 100.0% of 6 events" in motegen("evaluate", path, folder).stdout


@pytest.mark.parametrize(
    ("options", "problem"),
    [
        ({"activities": ("sit",)}, "no activity shows as a movement"),
        ({"max_delay_s": 0}, "cannot be seen to end"),
        ({"gate": True}, "--gate does not apply"),
        ({"method": "postures", "max_delay_s": 0}, "longer --max-delay"),
    ],
)
def test_what_cannot_work_is_explained(options, problem):
    with pytest.raises(InputError, match=problem):
        on_thigh(**options)


def test_a_protocol_that_would_cut_events_is_refused():
    with pytest.raises(InputError, match="cut events in pieces"):
        api.crossval("never read", TrainOptions(method="movements"), protocol="holdout")


def test_a_sensor_that_never_moves_is_explained():
    with pytest.raises(InputError, match="no activity shows as a movement"):
        on_thigh([replace(r, values=r.values[:1].repeat(len(r), axis=0)) for r in simulated()])


def test_postures_join_one_threshold_of_motion_or_its_absence():
    model = on_thigh(method="postures", activities=POSTURES)
    stand, walk, sit = (rule.dev[0] for rule in sorted(model.stages[2].rules, key=lambda rule: rule.label))
    assert stand == sit and (stand.low, stand.high + 1) == (0, walk.low)
    assert scores(model).weighted_f1 > 0.95 and model.event_index is None


@pytest.mark.slow
def test_real_wearers_sit_down_and_stand_up():
    options = TrainOptions(method="movements", nodes=("right_thigh",), activities=SITTING)
    folds = honest_folds(training_set(legs(), options), 4)
    events = TASK.score(cross_validate(folds, options), SITTING, folds.protocol).events
    assert events.found_rate >= 0.87 and 5 * events.false_events <= events.found_events
