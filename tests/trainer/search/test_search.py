from dataclasses import replace

import numpy as np
import pytest

from motegen.base.errors import CheckError, InputError
from motegen.trainer.evaluation.scores import pooled_confusion, weighted_f1
from motegen.trainer.options import TrainOptions
from motegen.trainer.search import rounds
from motegen.trainer.search.budget import Budget
from motegen.trainer.search.front import pareto_front
from tests.needs import need_dask
from tests.trainer.search.searching import by_formula, search, summary
from tests.wearers import simulated

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def usual():
    return search()


def test_wrong_estimates_are_corrected_until_the_budget_is_full():
    trials = search(Budget(1600, 200), features="means").trials
    assert all(trial.price == by_formula(trial.model, [0]) for trial in trials)
    assert max(trial.price.flash_bytes for trial in trials if trial.fits) == 1550
    assert len(pareto_front(trials)) > 1


@pytest.mark.parametrize(
    ("budget", "most_features"),
    [
        (Budget(9000, 47), 3),
        (Budget(9000, 900, cycles_mean=149), 2),
        (Budget(9000, 900, cycles_worst=2700), 3),
        (Budget(9000, 900, cycles_per_s=2500), 2),
    ],
)
def test_each_limit_holds(budget, most_features):
    findings = search(budget)
    assert findings.chosen.fits
    assert all(trial.fits == (trial.feature_count <= most_features) for trial in findings.trials)


def test_one_node_is_chosen_and_the_sample_keeps_its_layout():
    findings = search(Budget(2000, 200, nodes=1), nodes=("waist", "thigh"), activities=("stand", "sit"))
    assert {trial.model.used_nodes for trial in findings.trials} == {("waist",), ("thigh",)}
    assert findings.chosen.model.used_nodes == ("thigh",)
    assert findings.chosen.model.input.nodes == ("waist", "thigh")


def test_when_nothing_fits_the_error_names_the_limit_and_a_size_that_is_enough():
    with pytest.raises(CheckError, match=r"it needs 550 bytes of flash and --flash allows 549$"):
        search(Budget(549, 200))
    assert search(Budget(550, 200)).chosen.price.flash_bytes == 550


def test_open_options_are_searched():
    options = TrainOptions(nodes=("thigh",), activities=("stand", "walk", "sit"), max_delay_s=1.5)
    trials = search(Budget(1100, 200), options).trials
    recipes = [trial.point for trial in trials]
    assert {recipe.method for recipe in recipes} == {
        "linear",
        "lda",
        "mlp",
        "forest",
        "tree",
        "thresholds",
        "cnn",
    }
    assert {recipe.setup.features for recipe in recipes} == {"stream", "means", None}
    assert len({recipe.setup.rate_hz for recipe in recipes}) > 1
    assert len({recipe.setup.window for recipe in recipes}) > 3
    assert all(trial.model.delay <= 1.5 * trial.model.input.rate_hz for trial in trials)


def test_a_given_selection_is_not_cut_to_size():
    with pytest.raises(CheckError, match="3 of means"):
        search(Budget(1000, 200), features="means", select="none")


def test_a_gate_is_in_every_model():
    trials = search(Budget(800, 200), gate=True).trials
    assert all(trial.model.gate for trial in trials)


def test_data_that_serves_no_recipe_gives_the_learner_s_error():
    with pytest.raises(InputError, match="too little data: 'sitting_down'"):
        search(window_s=8, hop_s=8)


def test_the_score_is_that_of_the_outcomes_which_cover_each_recording_once(usual):
    findings = usual
    assert sorted(outcome.clip.subject for outcome in findings.evidence.outcomes) == ["s01", "s02", "s03"]
    confusion = pooled_confusion(findings.evidence.outcomes, len(findings.chosen.model.labels))
    assert weighted_f1(confusion) == findings.chosen.weighted_f1 > 0.8
    assert findings.unseen is None


def test_no_fold_learns_from_the_subject_that_it_scores():
    def of_first_subject(recordings):
        findings = search(recordings=recordings, features="means", select="none", closed_set=False)
        return next(
            outcome.predicted for outcome in findings.evidence.outcomes if outcome.clip.subject == "s01"
        )

    first, *others = simulated(3)
    mislabelled = replace(first, labels=np.roll(first.labels, 500))
    assert np.array_equal(of_first_subject([first, *others]), of_first_subject([mislabelled, *others]))


def test_the_second_search_never_sees_its_subjects():
    trained_on = []

    def pricer(model, streams):
        trained_on.append(model.origin.subjects)
        return by_formula(model, streams)

    unseen = search(pricer=pricer, recordings=simulated(5)).unseen
    assert unseen.subjects == ("s01", "s04")
    assert set(trained_on) == {("s01", "s02", "s03", "s04", "s05"), ("s02", "s03", "s05")}
    assert 0.7 < unseen.weighted_f1 < 1


def test_the_time_limit_waits_for_one_model_and_no_more():
    findings = search(limit_s=1e-9, recordings=simulated(4))
    assert (findings.ending, len(findings.trials), findings.unseen) == ("time limit", 1, None)


@pytest.mark.parametrize("jobs", [1, 2])
def test_the_time_limit_binds_even_if_no_model_is_ready(jobs, monkeypatch):
    monkeypatch.setattr(rounds, "GRACE_S", 0.2)
    with pytest.raises(CheckError, match="raise --time-limit"):
        search(options=TrainOptions(method="cnn", width=64), limit_s=1e-9, jobs=jobs)


def test_ctrl_c_keeps_the_best_so_far_and_passes_on_when_there_is_none(usual):
    def interrupting(calls):
        left = iter(range(calls))

        def pricer(model, streams):
            if next(left, None) is None:
                raise KeyboardInterrupt
            return by_formula(model, streams)

        return pricer

    findings = search(pricer=interrupting(6))
    assert findings.ending == "interrupted" and findings.chosen.fits
    assert 0 < len(findings.trials) < len(usual.trials)
    with pytest.raises(KeyboardInterrupt):
        search(pricer=interrupting(0))


def test_the_seed_decides_and_not_the_number_of_processes(usual):
    assert summary(search(jobs=2)) == summary(usual) != summary(search(seed=1))


def test_a_dask_cluster_gives_the_same_result(usual):
    distributed = need_dask()

    def on_a_worker(model, streams):
        assert distributed.get_worker().address.startswith("tcp://127.0.0.1")
        return by_formula(model, streams)

    settings = {
        "host": "127.0.0.1",
        "protocol": "tcp",
        "dashboard_address": "127.0.0.1:0",
        "processes": False,
    }
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster:
        on_cluster = search(pricer=on_a_worker, jobs=None, dask=cluster.scheduler_address)
    assert summary(on_cluster) == summary(usual)


@pytest.mark.parametrize("jobs", [1, 2])
def test_the_warnings_are_the_winners_whatever_the_number_of_processes(jobs, caplog):
    moves = {"activities": ("sitting_down", "standing_up"), "nodes": ("thigh",), "rate_hz": 30}
    options = TrainOptions(method="movements", max_delay_s=0.1, **moves)
    search(Budget(20_000, 2000), options, jobs=jobs)
    assert sum("cover only the end" in message for message in caplog.messages) == 1
