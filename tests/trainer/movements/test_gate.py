"""The gate: when it shuts, what wakes it, and that the labels survive."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from motegen.base.errors import InputError
from motegen.codegen.host import verify_on_host
from motegen.codegen.sources import render
from motegen.model.input import make_input
from motegen.model.model import Model
from motegen.model.reference import admitted_samples, classify, classify_stream
from motegen.model.stages.intervals import Intervals, Rule
from motegen.model.stages.posture import Posture, Vector
from motegen.model.stages.priority import Priority
from motegen.model.storage import model_text, parse_model
from motegen.recordings.recording import AXES, Signal
from motegen.recordings.simulation import simulate_wearer
from motegen.trainer.data.dataset import dataset_for
from motegen.trainer.evaluation.scores import run_model, score
from motegen.trainer.learners.gate import with_gate
from tests.random_models import draw
from tests.wearers import POSTURES, simulated, trained


@cache
def gated():
    return trained(simulated(), method="lda", nodes=("thigh",), activities=POSTURES, gate=True)


@cache
def stranger():
    return dataset_for(gated(), [simulate_wearer(9, rounds=2)])


def standing(count):
    return np.tile(np.array([1000, 0, 0], np.int16), (count, 1))


def test_it_skips_still_samples_and_keeps_the_score():
    clip = stranger().clips[0]
    shut = ~admitted_samples(gated(), clip.samples)
    assert shut[clip.truth == 3].mean() > 0.4 and shut[clip.truth == 2].mean() < 0.02
    f1, ungated = (
        score(run_model(model, stranger()), POSTURES, "").weighted_f1
        for model in (gated(), replace(gated(), gate=None))
    )
    assert f1 >= ungated - 0.02 > 0.9


@pytest.mark.parametrize(("share", "wakes"), [(0.8, False), (1.25, True)])
def test_its_threshold_is_a_dev_of_the_norm(share, wakes):
    gate = replace(gated().gate, step=1, settle=200)
    gate = replace(gate, spread_limit=round(gate.spread_of(20, gated().formats[0])))
    samples = standing(500)
    samples[400:, 0] += np.rint(20 * share * np.resize([-1, -1, 0, 1, 1], 100)).astype(np.int16)
    admitted = admitted_samples(replace(gated(), gate=gate), samples)
    assert not admitted[300:400].any() and admitted[410:].any() == wakes


def test_a_turn_too_slow_to_shake_the_norm_still_changes_the_label():
    angles = np.radians(np.clip(np.arange(-600, 5400) / 60, 0, 82))
    samples = np.rint(1000 * np.column_stack([np.cos(angles), 0 * angles, np.sin(angles)])).astype(np.int16)
    samples += np.random.default_rng(0).integers(-6, 7, samples.shape, np.int16)
    assert admitted_samples(gated(), samples).mean() < 0.5
    assert classify(gated(), samples)[[500, -100]].tolist() == [1, 3]


def test_the_c_and_a_stream_in_chunks_give_the_same_labels():
    samples = np.concatenate([stranger().clips[0].samples, standing(1000)])
    assert verify_on_host(gated(), [("", samples)]).mismatch is None
    chunks = np.split(samples, np.sort(np.random.default_rng(0).integers(0, len(samples), 200)))
    assert np.array_equal(np.concatenate(list(classify_stream(gated(), chunks))), classify(gated(), samples))


def test_parity_sees_a_gate_that_shuts_one_look_late():
    files, settle = render(gated()), gated().gate.settle
    files["har.c"] = files["har.c"].replace(f"still != {settle}u", f"still != {settle + 1}u")
    assert verify_on_host(gated(), [("", stranger().clips[0].samples)], files).mismatch


def test_it_is_stored_and_hashed():
    assert parse_model(model_text(gated()).encode(), "") == gated()
    assert gated().hash != replace(gated(), gate=None).hash


@pytest.mark.parametrize(
    ("changes", "problem"),
    [({"settle": 2}, "before the first label"), ({"nodes": (1,)}, "column 3"), ({"step": 0}, "step")],
)
def test_illegal_numbers_are_refused(changes, problem):
    with pytest.raises(ValueError, match=problem):
        replace(gated(), gate=replace(gated().gate, **changes))


def test_a_model_that_reads_pressure_gets_no_gate():
    input = make_input(
        [Signal("wrist", "accel", axis) for axis in AXES] + [Signal("wrist", "pressure", "")], 30, 2
    )
    vectors, rules = (Vector(1, (2,), False),), (Rule(1, (), ()),)
    model = Model(input, ("lift",), (Posture(vectors, 2, 99), Intervals(rules, 0), Priority((1,))))
    with pytest.raises(InputError, match="as in a lift"):
        with_gate(model, stranger())


def test_events_cannot_be_gated():
    with pytest.raises(ValueError, match="times of events"):
        replace(draw("movements"), gate=gated().gate)
