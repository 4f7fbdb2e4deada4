"""The signals that do not depend on the mounting, and the upright that the node learns."""

from dataclasses import replace
from itertools import accumulate

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.spatial.transform import Rotation

from motegen.codegen.host import shared_library, verify_on_host
from motegen.codegen.sources import render
from motegen.model.model import Model, Origin
from motegen.model.reference import classify, run_stages
from motegen.model.sensors import SENSORS
from motegen.model.stages.invariants import TILT_UNKNOWN, Invariants
from motegen.model.stages.vectors import UNIT, follow, followed
from motegen.model.wearing import wearing_instructions
from tests.random_models import draw, plain_input
from tests.random_models.invariants import before_a_network
from tests.signals import extremes

RATE_HZ = 25
INPUT = plain_input(rate_hz=RATE_HZ, range_g=4)
ACTIVITIES, EVENTS = Invariants.for_activities(INPUT), Invariants.for_events(INPUT)


def moving(seconds, degrees, bounce_mg=300, rate_hz=RATE_HZ):
    """In mg. The wearer leans by `degrees`, or through a range of them, and bounces twice a second."""
    times = np.arange(round(seconds * rate_hz)) / rate_hz
    angles = np.radians(np.linspace(*np.broadcast_to(degrees, 2), len(times)))
    up = np.column_stack([np.cos(angles), np.sin(angles), np.zeros(len(times))])
    phase = 2 * np.pi * 1.9 * times[:, None]
    return up * (1000 + bounce_mg * np.sin(phase)) + [0, 0, bounce_mg / 2] * np.cos(phase / 2)


def still(seconds, degrees):
    return moving(seconds, degrees, 0)


def counts(*parts):
    return np.rint(np.vstack(parts)).astype(np.int16)


def last_tilt(*parts, kept=None):
    """In degrees, or None while the upright is unknown."""
    tilt = run_stages([ACTIVITIES], counts(*parts), kept)[-1, 2]
    return None if tilt == TILT_UNKNOWN else np.degrees(2 * np.arcsin(tilt / (2 * UNIT)))


def in_floats(mg, stage):
    def lowpass(shift):
        gain = 2.0**-shift
        smooth = mg[0] + lfilter([gain], [1, gain - 1], mg - mg[0], axis=0)
        return smooth / np.linalg.norm(smooth, axis=1, keepdims=True)

    slow, fast = lowpass(stage.slow_shift), lowpass(stage.fast_shift)
    along = (mg * slow).sum(axis=1)
    vectors = (mg - along[:, None] * slow, mg, 1000 * (fast - slow), np.diff(mg, axis=0, prepend=mg[:1]))
    return np.column_stack([along, *(np.linalg.norm(vector, axis=1) for vector in vectors)])


@pytest.mark.parametrize(("rate_hz", "sensor"), [(10, None), (25, None), (100, None), (50, "mpu6050")])
def test_the_signals_are_those_of_the_formulas(rate_hz, sensor):
    input = plain_input(rate_hz=rate_hz, range_g=4, sensor=SENSORS.get(sensor))
    stage = Invariants.for_events(input)
    mg = np.vstack(
        [moving(4, 10, 900, rate_hz), moving(2, (10, 100), 300, rate_hz), moving(9, 100, 0, rate_hz)]
    )
    rows = run_stages([stage], counts(mg * input.channels[0].scale))
    scales = [
        column.scale / (1 if column.unit else 1000) for column in stage.output(input.row_format()).columns
    ]
    assert np.abs(rows / scales - in_floats(mg, stage)).max() < max(
        20, 0.4 * rate_hz
    )  # rounding quickens a filter


@pytest.mark.parametrize("stage", [ACTIVITIES, EVENTS], ids=["activities", "events"])
def test_turning_or_mirroring_the_node_changes_next_to_nothing(stage):
    mg = np.vstack([moving(12, 0), moving(2, (0, 80), 100), still(6, 80)])
    expected = run_stages([stage], counts(mg))
    for number, turn in enumerate(Rotation.random(8, np.random.default_rng(0)).as_matrix()):
        assert np.abs(run_stages([stage], counts(mg @ turn * (-1) ** number)) - expected).max() < 0.015 * UNIT


@pytest.mark.parametrize(
    ("direction", "least", "most"), [((0, 0, 0), 0, 0.001), ((1, 0, 0), 0, 0.05), ((0, 1, 0), 0.45, 0.8)]
)
def test_the_sway_is_high_only_for_movement_across_gravity(direction, least, most):
    tremor_mg = 20 * np.random.default_rng(0).normal(size=(8 * RATE_HZ, 1))
    mg = still(8, 0) + tremor_mg * direction
    for turn in Rotation.random(3, np.random.default_rng(0)).as_matrix():
        sways = run_stages([Invariants.for_network(INPUT)], counts(mg @ turn))[:, 3]
        assert least <= sways.mean() / UNIT <= most


@pytest.mark.parametrize("signals", [("sway",), ("along", "across", "sway")])
def test_the_c_gives_the_same_sway_where_the_changes_saturate(signals):
    input, rng = plain_input(rate_hz=RATE_HZ, range_g=16), np.random.default_rng(0)
    model = before_a_network(rng, input, replace(Invariants.for_events(input), signals=signals))
    assert verify_on_host(model, list(extremes(model, rng).items())).mismatch is None


def test_the_upright_is_unknown_until_the_wearer_has_walked():
    assert last_tilt(still(60, 0)) is None
    assert last_tilt(moving(4, 0), still(5, 0)) is None
    assert last_tilt(moving(6, 20), still(5, 20)) < 3
    assert last_tilt(moving(10, 20), still(5, 90)) == pytest.approx(70, abs=3)


def test_getting_up_from_a_bed_does_not_spoil_the_upright():
    assert last_tilt(still(5, 90), moving(7, (90, -90)), still(5, 0)) is None
    assert last_tilt(moving(10, 0), still(5, 90), moving(7, 90), still(5, 0)) < 3


def test_a_node_that_was_moved_learns_its_upright_again():
    assert last_tilt(moving(200, 0), still(5, 120), moving(11, 120), still(3, 120)) < 3


def test_a_slipping_node_is_followed_within_minutes():
    assert last_tilt(moving(300, 0), moving(20, 25), still(3, 0)) < 5
    assert last_tilt(moving(300, 0), moving(600, 25), still(3, 25)) < 5


def test_the_upright_is_carried_from_one_stream_to_the_next():
    kept = {}
    last_tilt(moving(10, 0), kept=kept)
    run_stages([ACTIVITIES], np.zeros((0, 3), np.int16), kept)
    assert last_tilt(still(1, 60), kept=kept) == pytest.approx(60, abs=3)
    assert last_tilt(still(1, 60)) is None


@pytest.mark.parametrize("name", ["any angle", "falls at any angle"])
def test_every_value_stays_within_its_declared_bounds(name):
    for seed in range(4):
        model = draw(name, seed)
        low, high = np.array([(column.low, column.high) for column in model.formats[1].columns]).T
        for samples in extremes(model, np.random.default_rng(seed)).values():
            rows = run_stages(model.stages[:1], samples)
            assert ((low <= rows) & (rows <= high)).all()


def test_three_signals_can_stand_for_the_axes():
    input = plain_input(("thigh", "waist"), sensor=SENSORS["lis3dh"])
    stage = Invariants.for_activities(input, ["waist"])
    stand_in, real = stage.as_input(input).row_format(), stage.output(input.row_format())
    assert [column.node for column in stand_in.columns] == ["waist"] * 3
    assert stand_in.columns[0].scale == real.columns[0].scale


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        ({"upright": None}, "need each other"),
        ({"bits": 16}, "bits must be"),
        ({"slow_shift": 15}, "slow_shift"),
        ({"nodes": (1,)}, "reads column 3"),
        ({"signals": ("tilt", "tilt")}, "only once"),
    ],
)
def test_numbers_that_the_c_cannot_bear_are_refused(change, problem):
    with pytest.raises(ValueError, match=problem):
        replace(ACTIVITIES, **change).output(INPUT.row_format())


FIRMWARE = """
#include <string.h>
#include "har.h"
static har_state_t state;
void restart(void) { memset(&state, 0xa5, sizeof state); har_init(&state); }
void resume(void) { har_resume(&state); }
int known(void) { return har_upright_known(&state); }
void store(void *to) { har_get_upright(&state, (har_upright_t *)to); }
int restore(const void *from) { return har_set_upright(&state, (const har_upright_t *)from); }
void run(const int16_t *samples, int count, uint8_t *labels)
{
    for (int i = 0; i < count + HAR_DELAY; i++)
        labels[i] = i < count ? har_step(&state, samples + 3 * i) : har_flush(&state);
}
"""
DECLARATIONS = """void restart(void); void resume(void); int known(void); void store(void *);
int restore(const void *); void run(const int16_t *, int, uint8_t *);"""


def test_firmware_keeps_the_upright_across_a_gap_and_a_restart():
    walk, postures = counts(moving(10, 0)), counts(still(4, 0), moving(3, (0, 170), 0), still(4, 170))

    def expected(model):
        kept = {}
        classify(model, walk, kept)
        return classify(model, postures, kept)

    models = (before_a_network(np.random.default_rng(seed), INPUT, ACTIVITIES) for seed in range(100))
    model = next(model for model in models if (expected(model) != classify(model, postures)).any())
    with shared_library(render(model) | {"firmware.c": FIRMWARE}, DECLARATIONS) as (ffi, node):

        def run(samples):
            labels = ffi.new("uint8_t[]", len(samples) + model.delay)
            node.run(ffi.from_buffer("int16_t[]", samples), len(samples), labels)
            return list(labels)[model.delay :]

        stored = ffi.new("int16_t[4]")
        node.restart()
        run(walk)
        node.store(stored)
        node.resume()
        assert node.known() and run(postures) == expected(model).tolist()
        node.restart()
        assert not node.known() and run(postures) == classify(model, postures).tolist()
        node.restart()
        assert node.restore(stored) and run(postures) == expected(model).tolist()
        for erased in (0, -1, 32767, -32768):
            assert not node.restore(ffi.new("int16_t[4]", [erased] * 4))


def test_the_header_says_how_to_wear_the_node():
    stages = draw("network").stages
    labels = ("stand", "walk", "sit", "roll", "e", "f", "g")
    gravity = ((-990, 80, 10), (-950, 0, 200), (-100, 50, 980), (100, 0, 50))
    input = draw("network").input
    model = Model(input, labels, stages, Origin(activities=labels[:4], gravity_mg={"node0": gravity}))
    assert wearing_instructions(model)[1:] == [
        "node0: x points down during stand, walk.",
        "node0: z points up during sit.",
    ]
    assert " * node0: z points up during sit.\n" in render(model)["har.h"]
    anyhow = replace(draw("any angle"), origin=Origin(worn="any"))
    assert "at any angle" in render(anyhow)["har.h"] and "walked" in wearing_instructions(anyhow)[1]


@pytest.mark.parametrize("shift", [1, 3, 5])
def test_the_fast_filter_for_long_streams_gives_the_bits_of_the_plain_one(shift):
    rng = np.random.default_rng(shift)
    vectors = np.repeat(rng.integers(-16384, 16384, (3, 60)), 333, axis=1) + rng.integers(-1, 2, (3, 19980))
    vectors = vectors.clip(-16384, 16383).astype(np.int32)
    expected = [
        list(accumulate(axis, lambda v, t: follow(v, t, shift), initial=7))[1:] for axis in vectors.tolist()
    ]
    assert followed(vectors, np.full(3, 7), shift).tolist() == expected


def test_window_features_can_follow():
    model = draw("any angle, by windows")
    names = [column.name for column in model.formats[2].columns]
    assert names[:4] == ["node0 along", "node0 across", "node0 tilt", "node0 rough_magnitude"]
