import numpy as np

from motegen.trainer.features.bank import FeatureBank
from motegen.trainer.learners.examples import Examples
from motegen.trainer.learners.selection.estimates import CostTable, FeatureSubset
from motegen.trainer.learners.selection.ranking import rank_features
from motegen.trainer.recipe import UNLIMITED, Ranking
from tests.random_models import plain_input

BANK = FeatureBank("stream", plain_input(("a",)), 32, 32)
NAMES = [column.name for column in BANK.columns]
ROOM = (9000, 900, 9000, UNLIMITED)
TRUTH, SUBJECTS = np.tile([1, 2], 1200).astype(np.int16), np.repeat(np.arange(4), 600)


def ranked(separations, cost_exponent=1):
    """Features that are independent noise, with the two classes so many deviations apart."""
    pool = [NAMES.index(name) for name in separations]
    rows = np.random.default_rng(0).normal(0, 100, (len(TRUTH), len(NAMES)))
    for index, separation in zip(pool, separations.values(), strict=True):
        rows[:, index] += 100 * separation * (TRUTH - 1.5)
    examples = Examples(rows.astype(np.int64), TRUTH, SUBJECTS)
    order = rank_features(
        examples, pool, FeatureSubset(CostTable(BANK), np.ones(4)), Ranking(len(pool), ROOM, cost_exponent), 5
    )
    return [NAMES[index] for index in order]


def test_a_feature_whose_sums_are_paid_for_beats_a_slightly_better_one():
    separations = {"log_sd(a_x)": 2.5, "log_sd(a_y)": 1.2, "mean(a_x)": 0.9}
    assert ranked(separations) == ["log_sd(a_x)", "mean(a_x)", "log_sd(a_y)"]
    assert ranked(separations, cost_exponent=0) == list(separations)


def test_what_all_subjects_share_beats_one_subject_s_habit():
    assert ranked({"mean(a_x)": 3.0 * (SUBJECTS == 0), "mean(a_y)": 0.4})[0] == "mean(a_y)"


def test_a_subset_costs_what_the_bank_says():
    subset, chosen = FeatureSubset(CostTable(BANK), np.zeros(4)), range(0, len(NAMES), 3)
    subset.add(chosen)
    assert np.allclose(subset.cost[:3], BANK.cost(chosen))


def test_jitter_blurs_only_what_differs_between_subjects():
    rows = np.column_stack([1000 * TRUTH, 100 * SUBJECTS]).astype(np.int64)
    noise = Examples(rows, TRUTH, SUBJECTS).jittered(1, seed=0).rows - rows
    assert np.allclose(noise.std(axis=0), rows[:, 1].std() * np.array([0, 1]), rtol=0.05)
