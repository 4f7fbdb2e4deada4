"""Each classifier on rows of features, and the selection of features."""

from itertools import product

import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis, QuadraticDiscriminantAnalysis
from sklearn.neighbors import KNeighborsClassifier, NearestCentroid

from benchmarks.float_classifiers import float_classifier
from motegen.base.errors import InputError
from motegen.model.reference import run_stages
from motegen.model.stages.classifiers.scale import Scale
from motegen.model.stages.stage import Column, RowFormat
from motegen.trainer.learners.classifiers.linear import linear_stage
from motegen.trainer.learners.examples import Examples
from motegen.trainer.learners.selection import correlation, relieff
from motegen.trainer.learners.smoothing import smoothing_stages
from motegen.trainer.learners.windows import fit_classifier, select_features
from motegen.trainer.methods import METHODS
from motegen.trainer.options import TrainOptions
from motegen.trainer.recipe import Smoothing

CLASSIFIERS = [name for name, method in METHODS.items() if method.classifier]


def examples_of(rows, truth):
    return Examples(np.rint(rows).astype(np.int64), np.asarray(truth, np.int16))


def blobs(seed, labels=(0, 2, 5), count=600):
    """Classes that overlap a little, on features of very different sizes."""
    rng = np.random.default_rng(seed)
    classes = np.arange(count) % len(labels)
    rows = 3.5 * np.eye(4)[classes] + rng.normal(size=(count, 4)) * (0.8 + 0.2 * classes[:, None])
    return examples_of(rows * [30, 3000, 200, 500] + [0, -5000, 20_000, 0], np.array(labels)[classes])


def labels_of(classifier, rows):
    stages = (*classifier.stages, *smoothing_stages(Smoothing(), classifier))
    row_format = RowFormat("features", (Column("feature", -32768, 32767),) * len(classifier.columns))
    for stage in stages:
        row_format = stage.output(row_format)
    return run_stages(stages, rows[:, classifier.columns])[:, 0]


@pytest.mark.parametrize("labels", [(1, 2), (0, 2, 5)])
@pytest.mark.parametrize("method", CLASSIFIERS)
def test_integers_do_as_well_as_floating_point(method, labels):
    train, test, options = blobs(0, labels), blobs(1, labels, 3000), TrainOptions(method=method)
    accuracy = (labels_of(fit_classifier(train, options), test.rows) == test.truth).mean()
    assert accuracy > 0.9
    assert accuracy > (float_classifier(train, options)(test.rows)[:, 0] == test.truth).mean() - 0.01


@pytest.mark.parametrize(
    ("options", "peer"),
    [
        (TrainOptions(method="lda"), LinearDiscriminantAnalysis()),
        (TrainOptions(method="qda"), QuadraticDiscriminantAnalysis()),
        (TrainOptions(method="centroid"), NearestCentroid()),
        (TrainOptions(method="knn", k=5, instances=200), KNeighborsClassifier(5)),
    ],
)
def test_decisions_agree_with_scikit_learn(options, peer):
    train, test = blobs(0), blobs(1)
    low, high = np.quantile(train.rows, [0.004, 0.996], axis=0)
    expected = peer.fit(train.rows / (high - low), train.truth).predict(test.rows / (high - low))
    assert (labels_of(fit_classifier(train, options), test.rows) == expected).mean() > 0.985


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", CLASSIFIERS)
def test_features_without_noise_or_without_any_change(method):
    truth, options = np.arange(60) % 2 + 1, TrainOptions(method=method)
    exact = examples_of(np.stack([np.full(60, 7), np.where(truth == 1, -32768, 32767)], axis=1), truth)
    assert np.array_equal(labels_of(fit_classifier(exact, options), exact.rows), truth)
    assert len(set(labels_of(fit_classifier(exact, options, [0]), exact.rows))) == 1


@pytest.mark.parametrize("method", ["tree", "forest", "rotation-forest"])
def test_trees_keep_their_bounds_and_read_only_what_they_test(method):
    rng = np.random.default_rng(0)
    rows = rng.integers(1000, size=(300, 40))
    options = TrainOptions(method=method, trees=2, depth=1)
    classifier = fit_classifier(examples_of(rows, rows[:, 17] > 500), options, range(5, 40))
    assert [len(tree.tested) for tree in classifier.stages[-1].trees] == [1] * (1 if method == "tree" else 2)
    assert len(classifier.columns) <= 6
    assert method == "forest" or 17 in classifier.columns


def test_weights_too_small_for_8_bits_still_count_through_correlated_features():
    rng = np.random.default_rng(0)
    rows = np.rint(rng.uniform(10, 240, (500, 1)) + rng.uniform(0, 10, (500, 20))).astype(np.int64)
    weights = np.full((20, 1), 0.4)
    stage = linear_stage(rows, Scale((0,) * 20, (4096,) * 20), weights, (rows @ weights).mean(axis=0), 0)
    assert np.abs(stage.reference(rows) - rows @ weights).max() < 30  # of a range of 1,840


def test_instances_are_bounded_for_each_class():
    examples = examples_of(blobs(0).rows[:305], [1] * 300 + [2] * 5)
    assert fit_classifier(examples, TrainOptions(method="knn", instances=9)).stages[-1].counts == (9, 5)
    with pytest.raises(InputError, match="--k 15 is more than the 14 instances"):
        fit_classifier(examples, TrainOptions(method="knn", instances=9, k=15))
    with pytest.raises(InputError, match="needs 6 instances of each activity, and one has 5"):
        fit_classifier(examples, TrainOptions(method="lcf", k=5))


def test_thinning_keeps_a_rare_class():
    thinned = examples_of(np.arange(10_020)[:, None], [1] * 10_000 + [2] * 20).thinned(500)
    assert np.bincount(thinned.truth).tolist() == [0, 499, 20]


def test_relieff_finds_features_that_only_work_together():
    rows = np.random.default_rng(0).integers(-999, 1000, size=(600, 8))
    examples = examples_of(rows, rows[:, 2] * rows[:, 5] > 0)
    assert set(relieff.weights(examples, 0).argsort()[-2:]) == {2, 5}


def test_relieff_weighs_a_perfect_feature_1_and_cuts_at_the_mean_of_the_positive_weights():
    truth = np.arange(90) % 2
    examples = examples_of(
        np.stack([1020 * truth, np.zeros(90), 1020 * truth * (np.arange(90) % 3 == 0)], 1), truth
    )
    perfect, constant, partial = relieff.weights(examples, 0)
    assert (perfect, constant) == pytest.approx((1, 0))
    assert 0 < partial < 0.5
    assert relieff.select(examples, 0) == (0,)


def test_cfs_drops_noise_and_copies():
    examples = blobs(0)
    rows = np.hstack([examples.rows, examples.rows[:, :3]])
    kept = select_features(examples_of(rows, examples.truth), TrainOptions(select="cfs"))
    assert sorted(column % 4 for column in kept) == [0, 1, 2]


@pytest.mark.parametrize("seed", range(4))
def test_scatter_search_finds_the_best_of_all_subsets(seed):
    rng = np.random.default_rng(seed)
    truth = rng.integers(4, size=300)
    rows = (rng.normal(size=(4, 5))[truth] + rng.normal(size=(300, 5))) @ rng.normal(size=(5, 11))
    found = correlation.correlations(examples_of(100 * rows, truth))
    best = max(found.merit(np.array(subset)) for subset in product([False, True], repeat=11))
    assert found.merit(correlation.scatter_search(found, rng)) == pytest.approx(best)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("select", ["relieff", "cfs"])
def test_selection_keeps_something_when_nothing_helps(select):
    assert select_features(examples_of(np.ones((30, 3)), np.arange(30) % 2), TrainOptions(select=select))


@pytest.mark.parametrize(
    ("changes", "kept"),
    [
        ({"method": "qda"}, 26),
        ({"method": "dd"}, 76),
        ({"method": "dd", "instances": 17}, 100),
        ({"method": "dd", "select": "none"}, 100),
        ({"method": "linear"}, 100),
    ],
)
def test_by_default_only_large_tables_lose_their_weakest_features(changes, kept):
    truth, rows = np.arange(200) % 10, np.random.default_rng(0).integers(100, size=(200, 100))
    rows[:, 99] = 10 * truth
    columns = select_features(examples_of(rows, truth), TrainOptions(**changes))
    assert (len(columns), columns[-1]) == (kept, 99)
