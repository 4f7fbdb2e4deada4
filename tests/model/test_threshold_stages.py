"""The integer stages against the paper's formulas."""

import numpy as np
import pytest
from scipy.signal import butter, lfilter

from motegen.model.reference import run_stages
from motegen.model.stages.lowpass import CUTOFF_HZ
from motegen.model.stages.posture import FIRST_KNOT, INVERSE_ROOTS, P_BOUND, P_ONE, Posture, Vector
from motegen.model.stages.refinement import Lengths, Refinement
from motegen.model.stages.spread import MAX_HALF_WINDOW, SPREAD_MAX, largest_norm, spread
from motegen.trainer.learners.thresholds.front_end import design_front_end
from motegen.trainer.learners.thresholds.lengths import paper_grids
from tests.random_models import plain_input
from tests.signals import lifelike
from tests.trainer.thresholds import oracle


def front_end_values(input, samples):
    front = design_front_end(input, None)
    rows = run_stages((front.lowpass, front.posture), samples)
    scale = front.posture.output(front.lowpass.output(input.row_format())).columns[3].scale
    return rows[:, :3] / P_ONE, np.sqrt(spread(rows[:, 3], front.half_window) / 210) / scale


@pytest.mark.parametrize("range_g", [2, 4, 8, 16])
def test_features_follow_the_formulas_to_the_ends_of_a_recording(range_g):
    input = plain_input(range_g=range_g)
    samples = lifelike(input, np.random.default_rng(range_g), 4000).clip(-1200, 1200)
    p, dev = front_end_values(input, samples)
    mg = samples.astype(float)
    steady = np.linalg.norm(oracle.filtered(mg), axis=1) > 300
    for axis in range(3):
        assert np.abs(p[:, axis] - oracle.p_feature(mg, axis))[steady].max() < 0.0006 * range_g
    assert dev == pytest.approx(oracle.dev_feature(mg), rel=0.005, abs=0.12 * range_g)


def test_the_papers_exact_values_at_30_hz():
    front = design_front_end(plain_input(), None)
    assert (front.lowpass.gain_q16, front.half_window) == (round(0.2 * 65536), 7)
    fills, drops, refills = paper_grids(30)
    # A length of 0 acts as 1, so l1's first two values are one.
    assert fills.tolist() == list(range(1, 61))
    assert drops.tolist() == refills.tolist() == [1, *range(5, 201, 5)]


@pytest.mark.parametrize("rate_hz", [12.5, 50, 100, 400])
def test_other_rates_keep_the_papers_durations(rate_hz):
    input = plain_input(rate_hz=rate_hz)
    front = design_front_end(input, None)
    samples = lifelike(input, np.random.default_rng(0), 2000).clip(-2000, 2000)
    expected = lfilter(*butter(1, CUTOFF_HZ, fs=rate_hz), samples - samples[0], axis=0) + samples[0]
    assert np.abs(run_stages([front.lowpass], samples) / 16 - expected).max() < 1.2
    assert front.half_window / rate_hz == pytest.approx(7 / 30, abs=0.5 / rate_hz)
    assert [grid[-1] / rate_hz for grid in paper_grids(rate_hz)] == pytest.approx(
        [2, 20 / 3, 20 / 3], abs=0.05
    )


def test_posture_keeps_its_bounds_for_every_length_along_an_axis_and_at_the_corners():
    along = np.arange(-32768, 32768)
    stage = Posture((Vector(0, (0,), True),), 2, 16383)
    for others in (0, 1):
        vectors = np.stack([along, along * others, along * others], axis=1)
        p, norm = stage.reference(vectors).T
        length = np.linalg.norm(vectors, axis=1)
        assert np.abs(p).max() <= P_BOUND
        assert np.abs(p / P_ONE - along / np.maximum(length, 1)).max() < 6e-4
        assert (np.abs(norm - np.maximum(length / 4, 1)) < 1 + 2e-4 * norm).all()
    assert len(INVERSE_ROOTS) == 65 - FIRST_KNOT


@pytest.mark.parametrize("half_window", [1, 2, 3, 4, 7, 50, MAX_HALF_WINDOW])
def test_the_worst_window_fits_32_bits(half_window):
    norms = np.repeat([1, largest_norm(half_window)] * 3, half_window + 1)
    assert spread(norms, half_window).max() <= SPREAD_MAX
    assert half_window * 2 * largest_norm(half_window) < 2**23  # the C's second factor has 24 bits


@pytest.mark.parametrize("seed", range(40))
def test_refinement_is_the_papers_batch_rule(seed):
    rng = np.random.default_rng(seed)
    detected = np.cumsum(rng.random(rng.integers(0, 200)) < rng.uniform(0.05, 0.6)) + seed & 1
    lengths = rng.integers(1, 12, 3).tolist()
    found = Refinement((Lengths(1, *lengths),)).reference(detected[:, None])[:, 0]
    assert found.tolist() == oracle.refined(detected, *lengths).tolist()
