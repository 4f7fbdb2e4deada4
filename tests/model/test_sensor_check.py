"""A dead or frozen sensor gets no label."""

from dataclasses import replace

import numpy as np
import pytest

from motegen import api
from motegen.codegen.host import shared_library, verify_on_host
from motegen.codegen.sources import render
from motegen.model.reference import classify, classify_stream
from motegen.model.stages.sensor_check import SensorCheck
from tests.golden import FOLDER
from tests.signals import lifelike

RNG = np.random.default_rng(0)


def checked(name):
    model = api.load_model(FOLDER / f"{name}.json")
    return model, replace(model, sensor_check=SensorCheck.for_model(model.input, model.used_nodes))


def live(model, count):
    noise = RNG.integers(-9, 10, (count, len(model.input.channels)))
    return (lifelike(model.input, RNG, count) + noise).astype(np.int16)


@pytest.mark.parametrize("name", ["cnn", "linear", "lda-two-nodes"])
def test_a_faulty_sensor_gets_no_label_and_a_working_one_keeps_them(name):
    plain, model = checked(name)
    samples = live(model, 1800)
    samples[400:700, :3] = samples[399, :3]
    samples[1100:1400, :3] = RNG.integers(-20, 21, (300, 3))
    labels, unchecked, repeats = (
        classify(model, samples),
        classify(plain, samples),
        model.sensor_check.repeats,
    )
    faulty = np.zeros(len(samples), bool)
    faulty[400 + repeats - model.delay : 700] = faulty[1101 + repeats - model.delay : 1400] = True
    assert unchecked[faulty].all() and not labels[faulty].any()
    assert np.array_equal(labels[~faulty], unchecked[~faulty])
    assert np.array_equal(np.concatenate(list(classify_stream(model, np.array_split(samples, 97)))), labels)
    assert verify_on_host(model, [(name, samples)]).mismatch is None


@pytest.mark.parametrize("sample", [(0, 0, 0), (-1, -1, -1), (0, 0, 1000), (32767, 32767, 32767)])
def test_a_sensor_that_never_worked_gets_no_label_at_all(sample):
    plain, model = checked("cnn")
    samples = np.tile(np.array(sample, np.int16), (300, 1))
    assert classify(plain, samples).all() and not classify(model, samples).any()


def test_a_change_of_one_count_on_any_axis_is_a_sign_of_life():
    plain, model = checked("cnn")
    for axis in range(3):
        samples = np.tile(np.array([0, 0, 1000], np.int16), (300, 1))
        samples[1::40, axis] += 1
        assert np.array_equal(classify(model, samples), classify(plain, samples))


def test_a_coarse_sensor_that_repeats_itself_in_the_recordings_may_repeat_longer():
    model, _ = checked("cnn")
    samples = live(model, 1000)
    samples[100:200], samples[500:] = samples[100], samples[500]
    assert SensorCheck.for_model(model.input, model.used_nodes, [samples]).repeats == 3 * 99


def test_a_sensor_that_froze_once_in_the_recordings_does_not_weaken_the_check():
    model, with_check = checked("cnn")
    samples = live(model, 20_000)
    samples[1000:2000] = samples[1000]
    assert SensorCheck.for_model(model.input, model.used_nodes, [samples]) == with_check.sensor_check


SLEEPING_NODE = """
#include "har.h"
/* Steps until the node would go to sleep, and returns the label that then stands, or -1. */
int last_label(const int16_t *samples, int count)
{
    har_state_t state;

    har_init(&state);
    for (int i = 0; i < count; i++) {
        uint8_t label = har_step(&state, samples + i * HAR_CHANNELS);

        if (HAR_IS_STILL(&state)) return label;
    }
    return -1;
}
"""


def test_a_node_does_not_go_to_sleep_on_the_label_of_a_frozen_sensor():
    _, model = checked("thresholds-gate")
    model = replace(model, sensor_check=replace(model.sensor_check, repeats=900))
    postures = (np.tile(np.array(mg, np.int16), (1000, 1)) for mg in model.origin.gravity_mg["thigh"])
    frozen = next(
        samples for samples in postures if classify(replace(model, sensor_check=None), samples).any()
    )
    frozen[0] += 1
    still = frozen + RNG.integers(-2, 3, frozen.shape, np.int16)
    files = render(model) | {"node.c": SLEEPING_NODE}
    with shared_library(files, "int last_label(const int16_t *, int);") as (ffi, node):
        assert node.last_label(ffi.from_buffer("int16_t[]", still), len(still)) > 0
        assert node.last_label(ffi.from_buffer("int16_t[]", frozen), len(frozen)) == 0
