import numpy as np

from motegen.trainer.features.bank import FeatureBank
from motegen.trainer.learners.examples import Examples
from motegen.trainer.search.estimates import Basket, Shelf
from motegen.trainer.search.ranking import rank_features
from motegen.trainer.search.wearers import WornExamples
from tests.random_models import plain_input

BANK = FeatureBank("stream", plain_input(("a",)), 32, 32)
NAMES = [column.name for column in BANK.columns]
ROOM = np.array([9000, 900, 9000, np.inf])
TRUTH, WEARERS = np.tile([1, 2], 1200).astype(np.int16), np.repeat(np.arange(4), 600)


def ranked(separations, thrift=1):
    """Features that are independent noise, with the two classes so many deviations apart."""
    pool = [NAMES.index(name) for name in separations]
    rows = np.random.default_rng(0).normal(0, 100, (len(TRUTH), len(NAMES)))
    for index, separation in zip(pool, separations.values(), strict=True):
        rows[:, index] += 100 * separation * (TRUTH - 1.5)
    worn = WornExamples(Examples(rows.astype(np.int64), TRUTH), WEARERS)
    order = rank_features(worn, pool, Basket(Shelf(BANK), np.ones(4)), ROOM, ROOM, thrift, len(pool))
    return [NAMES[index] for index in order]


def test_a_feature_whose_sums_are_paid_for_beats_a_slightly_better_one():
    separations = {"log_sd(a_x)": 2.5, "log_sd(a_y)": 1.2, "mean(a_x)": 0.9}
    assert ranked(separations) == ["log_sd(a_x)", "mean(a_x)", "log_sd(a_y)"]
    assert ranked(separations, thrift=0) == list(separations)


def test_what_all_wearers_share_beats_one_wearer_s_habit():
    assert ranked({"mean(a_x)": 3.0 * (WEARERS == 0), "mean(a_y)": 0.4})[0] == "mean(a_y)"


def test_a_basket_costs_what_the_bank_says():
    basket, chosen = Basket(Shelf(BANK), np.zeros(4)), range(0, len(NAMES), 3)
    basket.add(chosen)
    assert np.allclose(basket.cost[:3], BANK.cost(chosen))


def test_jitter_blurs_only_what_differs_between_wearers():
    rows = np.column_stack([1000 * TRUTH, 100 * WEARERS]).astype(np.int64)
    noise = WornExamples(Examples(rows, TRUTH), WEARERS).jittered(1, seed=0).examples.rows - rows
    assert np.allclose(noise.std(axis=0), rows[:, 1].std() * np.array([0, 1]), rtol=0.05)
