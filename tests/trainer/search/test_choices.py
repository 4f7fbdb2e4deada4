"""What the search leaves open, and how it chooses among trials."""

from types import SimpleNamespace

import pytest

from motegen.base.errors import InputError
from motegen.trainer.options import TrainOptions
from motegen.trainer.search.budget import Budget, Price
from motegen.trainer.search.front import most_tolerant, pareto_front, winner
from motegen.trainer.search.space import Space, open_methods
from motegen.trainer.search.training_sets import TrainingSets
from tests.wearers import simulated


def space_of(recordings, ram_bytes=256, **options):
    options = TrainOptions(nodes=("thigh",), **options)
    return Space(options, Budget(8000, ram_bytes), TrainingSets(recordings, options))


def recipes(ram_bytes=256, **options):
    space = space_of(simulated(), ram_bytes, **options)
    start = space.start()
    return [start, *space.windows(start), *space.moves(start), *space.resized(start), *space.smallest()]


def test_given_options_stay_as_given():
    found = recipes(rate_hz=20, window_s=1.5, hop_s=0.5, features="stream", smooth="vote", depth=5)
    assert {(r.setup.rate_hz, r.setup.window, r.setup.hop, r.setup.features) for r in found} == {
        (20, 30, 10, "stream")
    }
    assert {(r.method, dict(r.counts)["depth"], r.smooth) for r in found} == {
        ("forest", 5, True),
        ("tree", 5, True),
    }
    assert len({r.counts for r in found}) > 3


def test_a_sensor_is_only_asked_for_its_own_rates():
    assert {recipe.setup.rate_hz for recipe in recipes(sensor="lis3dh")} == {10, 25}


def test_sets_with_a_buffer_wait_for_enough_ram():
    def sets(ram_bytes):
        return {recipe.setup.features for recipe in recipes(ram_bytes, method="linear")}

    assert sets(4000) - sets(256) == {"time", "inertial"}


@pytest.mark.parametrize(
    ("options", "methods"),
    [({"hidden": 4}, ["mlp"]), ({"k": 3}, ["knn"]), ({"main_axes": {"thigh": "x"}}, ["thresholds"])],
)
def test_an_option_implies_the_methods_that_take_it(options, methods):
    assert open_methods(TrainOptions(**options)) == methods


def test_a_model_for_either_wrist_starts_without_jitter():
    space = space_of(simulated(4))
    assert space.start().setup.jitter
    assert not space.with_wearing(space.start(), "either-wrist").setup.jitter
    assert not space_of(simulated(4), worn="either-wrist").start().setup.jitter


@pytest.mark.parametrize(
    ("subjects", "options", "method"),
    [(1, {}, "lda"), (2, {}, "lda"), (3, {}, "linear"), (1, {"worn": "either-wrist"}, "mlp")],
)
def test_few_subjects_start_with_lda(subjects, options, method):
    space = space_of(simulated(subjects), activities=("stand", "walk", "sit"), **options)
    assert space.start().method == method


def test_without_any_delay_only_thresholds_are_left():
    assert {recipe.method for recipe in recipes(max_delay_s=0)} == {"thresholds"}


def test_options_that_no_method_shares_are_refused():
    with pytest.raises(InputError, match="no method takes all"):
        open_methods(TrainOptions(hidden=4, k=3))


def trial(f1, flash, ram, cycles=100, rate_hz=25, fits=True, gains=(), worn=None):
    return SimpleNamespace(
        as_recorded=f1,
        merit=f1,
        subject_merits={subject: f1 + gain for subject, gain in enumerate(gains)},
        price=Price(flash, ram, cycles, 1000),
        model=SimpleNamespace(input=SimpleNamespace(rate_hz=rate_hz)),
        point=SimpleNamespace(setup=SimpleNamespace(worn=worn)),
        fits=fits,
    )


def test_the_front_holds_what_is_best_in_some_respect():
    small, accurate, lean = trial(0.7, 900, 90), trial(0.9, 3000, 200), trial(0.7, 1000, 80)
    slow_sampling = trial(0.7, 1100, 90, cycles=150, rate_hz=12.5)
    beaten, too_large = trial(0.89, 3000, 200), trial(0.99, 9000, 90, fits=False)
    trials = [beaten, accurate, too_large, slow_sampling, lean, small]
    assert pareto_front(trials) == [small, lean, slow_sampling, accurate]


def test_without_a_default_the_cheapest_within_the_tolerance_wins():
    best, close, too_far = trial(0.9, 4000, 250), trial(0.8971, 3000, 150), trial(0.8969, 1000, 100)
    assert winner([best, close, too_far, trial(0.898, 2900, 250)], [], Budget(4096, 256)) is close
    assert winner([trial(1, 5000, 9, fits=False)], [], Budget(4096, 256)) is None


def test_the_default_is_left_only_for_a_gain_that_the_subjects_agree_on():
    usual, budget = trial(0.9, 4000, 250, gains=[0] * 6), Budget(4096, 256)
    cheap_tie, lucky = trial(0.9, 500, 50, gains=[0] * 6), trial(0.93, 900, 90, gains=[0.15, *[-0.03] * 5])
    steady = trial(0.92, 4000, 250, gains=[0.005, -0.005] * 3)
    assert winner([usual, cheap_tie, lucky], [usual], budget) is usual
    assert winner([usual, cheap_tie, lucky, steady], [usual], budget) is steady


def test_one_subject_can_show_only_a_large_gain():
    usual, budget = trial(0.9, 4000, 250), Budget(4096, 256)
    assert winner([usual, trial(0.93, 900, 90)], [usual], budget) is usual
    assert winner([usual, trial(0.97, 900, 90)], [usual], budget) is not usual


def test_the_most_tolerant_of_those_that_score_about_as_well_wins():
    best, wrists = trial(0.9, 1, 1), trial(0.899, 1, 1, worn="either-wrist")
    close, far = trial(0.891, 1, 1, worn="any"), trial(0.88, 1, 1, worn="any")
    assert most_tolerant(best, [wrists, close], 0.01) is close
    assert most_tolerant(best, [wrists, far], 0.01) is wrists
    assert most_tolerant(trial(0.7, 1, 1), [wrists, far], 0.01) is wrists
    assert most_tolerant(best, [far, trial(0.9, 1, 1, fits=False, worn="any")], 0.01) is best
