"""The classifiers' and smoothers' references against their definitions, and the numbers that they refuse."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from motegen.model.stages.classifiers.forest import Axis, Forest, Tree
from motegen.model.stages.classifiers.instances import Density, Neighbours
from motegen.model.stages.classifiers.linear import Linear
from motegen.model.stages.classifiers.quadratic import Gaussian, Quadratic
from motegen.model.stages.classifiers.scale import Scale
from motegen.model.stages.smoothing.average import Average
from motegen.model.stages.smoothing.best import Best
from motegen.model.stages.smoothing.vote import Vote
from motegen.model.stages.stage import Column, RowFormat
from motegen.trainer.learners.classifiers.instances import own_spreads
from motegen.trainer.learners.classifiers.ranges import integer_rows, integers

BYTES = RowFormat("features", (Column("a", 0, 255), Column("b", 0, 255)))
WORDS = RowFormat("features", (Column("a", -32768, 32767),) * 2)
SCORES = RowFormat("scores", (Column("score", 0, 100),) * 2)
STUMP = Tree((0,), (9,), (~0,), (~1,))
LINEAR = Linear((0, 0), (4096, 4096), ((127, 0), (1, -128)), (0, 0), 0)
GAUSSIAN = Gaussian(0, (10, 20), ((16,), (-16, 32)), (0, 1))
PAIR = ((0, 0), (9, 9))


def test_scaling_saturates_at_both_ends():
    rows = np.array([[-32768], [-100], [-99], [-98], [410], [412], [32767]])
    assert Scale((-100,), (2048,)).reference(rows)[:, 0].tolist() == [0, 0, 0, 1, 255, 255, 255]


def test_each_product_of_a_weighted_sum_is_rounded_down():
    stage = replace(LINEAR, biases=(5, -5), shift=2)
    assert stage.reference(np.array([[3, 300], [-7, 1]])).tolist() == [[5 + 95 + 63, -5 - 8160], [5, -5 - 32]]


def test_a_tree_goes_above_only_beyond_its_threshold():
    assert Forest(2, 0, (STUMP,)).reference(np.array([[9, 0], [10, 0]])).tolist() == [[1, 0], [0, 1]]
    weighted = Forest(2, 2, (Tree((0,), (9,), (~0b0_11,), (~0b1_01,)),) * 2, (Axis((1, 0), (3, -2)),))
    assert weighted.reference(np.array([[3, 5], [1, 4]])).tolist() == [[8, 0], [0, 4]]


def test_a_gaussian_scores_minus_the_squared_whitened_distance():
    scores = Quadratic((replace(GAUSSIAN, bias=-7),)).reference(np.array([[10, 20], [12, 17], [255, 0]]))
    assert scores[:, 0].tolist() == [-7, -7 - 32**2 - 64**2, -7 - 2 * 2047**2]


@pytest.mark.parametrize("k", [1, 2, 3, 6, 21])
def test_the_majority_of_the_neighbours_wins_and_then_the_nearest(k):
    rng = np.random.default_rng(k)
    instances, rows = rng.integers(4, size=(21, 2)), rng.integers(4, size=(60, 2))  # full of ties
    owners = np.repeat([0, 1, 2], 7)
    found = Neighbours(k, (7, 7, 7), integer_rows(instances)).reference(rows).argmax(axis=1)
    for row, winner in zip(rows, found, strict=True):
        ranked = sorted(range(21), key=lambda index, row=row: ((instances[index] - row) ** 2).sum())
        assert winner == Counter(owners[ranked[:k]].tolist()).most_common(1)[0][0]


@pytest.mark.parametrize("k", [1, 3, 6])
def test_dd_and_clof_follow_their_formulas(k):
    rng = np.random.default_rng(k)
    instances, rows = rng.integers(256, size=(15, 9)), rng.integers(256, size=(40, 9))
    spreads = np.sort(np.linalg.norm(instances[:, None] - instances, axis=2))[:, 1 : k + 1].mean(axis=1)
    distances = np.linalg.norm(rows[:, None] - instances, axis=2)
    dd = np.sort(distances)[:, :k].mean(axis=1)
    clof = dd / spreads[distances.argsort()[:, :k]].mean(axis=1)
    stage = Density(k, (15,), integer_rows(instances), 0, 1, integers(own_spreads(instances, k)))
    assert -stage.reference(rows)[:, 0] / 256 == pytest.approx(clof, abs=0.007)
    direct = replace(stage, distance_weight=1, outlier_weight=0, spreads=())
    assert -direct.reference(rows)[:, 0] / 8 == pytest.approx(dd, abs=0.3)
    both = replace(stage, distance_weight=3, outlier_weight=5)
    assert np.array_equal(both.reference(rows), 3 * direct.reference(rows) + 5 * stage.reference(rows))


def test_the_first_of_equal_scores_wins():
    assert Best((4, 0, 2)).reference(np.array([[1, 1, 1], [0, 5, 5], [0, 0, 1]]))[:, 0].tolist() == [4, 0, 2]


@pytest.mark.parametrize(("before", "after"), [(1, 1), (2, 0), (0, 3), (7, 6)])
@pytest.mark.parametrize("count", [0, 1, 40])
def test_smoothers_look_at_a_window_that_shortens_at_the_ends(before, after, count):
    rng = np.random.default_rng(before)
    labels, scores = rng.integers(4, size=(count, 1)), rng.integers(-60, 60, size=(count, 3))
    voted = Vote(before, after).reference(labels)
    averaged = Average(before, after, (1, 2, 3), 0, 255).reference(scores)
    assert voted.shape == averaged.shape == (count, 1)
    for row in range(count):
        window = slice(max(0, row - before), row + after + 1)
        counts, centre = np.bincount(labels[window, 0]), labels[row, 0]
        assert voted[row, 0] == (centre if counts[centre] == counts.max() else counts.argmax())
        assert averaged[row, 0] == 1 + scores[window].sum(axis=0).argmax()


def test_one_confident_mistake_cannot_outweigh_its_neighbours():
    scores = np.array([[30, 0], [0, 30_000], [30, 0]])
    assert Average(1, 1, (1, 2), 0, 40).reference(scores)[1, 0] == 1


@pytest.mark.parametrize(
    ("stage", "row_format", "problem"),
    [
        (Scale((0, 0), (0, 1)), WORDS, "gains"),
        (Scale((0,), (1,)), WORDS, "for each feature"),
        (replace(LINEAR, biases=(128, 0)), WORDS, "16 bits"),
        (replace(LINEAR, biases=(0, -129)), WORDS, "16 bits"),
        (replace(LINEAR, weights=((128, 0), (0, 0))), WORDS, "int8"),
        (Forest(2, 0, (replace(STUMP, above=(0,)),)), WORDS, "later node"),
        (Forest(2, 0, (replace(STUMP, above=(~2,)),)), WORDS, "later node or a leaf"),
        (Forest(2, 0, (replace(STUMP, tested=(2,)),)), WORDS, "does not exist"),
        (Forest(2, 0, (STUMP,), (Axis((0, 1), (65, -64)),)), BYTES, "16 bits"),
        (Forest(2, 0, (STUMP,), (Axis((0, 1), (1, 1)),)), WORDS, "0 to 255"),
        (Quadratic((replace(GAUSSIAN, whitening=((1,), (1,))),)), BYTES, "triangular"),
        (Quadratic((replace(GAUSSIAN, bias=1),)), BYTES, "bias"),
        (Neighbours(3, (1, 1), PAIR), BYTES, "k must be"),
        (Neighbours(1, (1, 2), PAIR), BYTES, "add up"),
        (Neighbours(1, (1, 1), PAIR), WORDS, "0 to 255"),
        (Density(2, (1, 1), PAIR, 1, 0), BYTES, "k instances"),
        (Density(1, (1, 1), PAIR, 1, 1, (5,)), BYTES, "spreads"),
        (Best((1,)), SCORES, "a label for each"),
        (Average(200, 55, (1, 2), 0, 9), SCORES, "2 to 255 rows"),
        (Average(1, 1, (1, 2), 7, 9), SCORES, "shift"),
        (Vote(-1, 5), RowFormat("label", (Column("label", 0, 3),)), "negative"),
    ],
)
def test_numbers_that_would_break_the_c_are_refused(stage, row_format, problem):
    with pytest.raises(ValueError, match=problem):
        stage.output(row_format)


def test_sums_may_reach_both_ends_of_16_bits():
    stage = replace(LINEAR, biases=(127, -128))
    stage.output(WORDS)
    assert stage.reference(np.array([[255, 255]])).tolist() == [[32767, -32768]]
