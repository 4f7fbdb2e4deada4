import json
from dataclasses import replace

import pytest

from motegen import api
from motegen.base.errors import InputError
from motegen.recordings.reading import read_recordings
from motegen.trainer.evaluation.scores import pooled_confusion, weighted_f1
from motegen.trainer.methods import ACTIVITIES, METHODS
from motegen.trainer.options import TrainOptions
from motegen.trainer.search.budget import Budget
from tests.trainer.search.searching import search
from tests.wearers import POSTURES, simulated, trained, write_recordings

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def three(tmp_path_factory):
    return write_recordings(tmp_path_factory.mktemp("three"), simulated(3))


@pytest.fixture(scope="module")
def searched(three):
    return search(recordings=read_recordings([three]))


def stored(model, folder):
    api.save_model(model, folder / "model.json")
    return folder / "model.json"


def shape(model):
    return (
        [[column.name for column in row_format.columns] for row_format in model.formats],
        model.timings,
        model.input,
    )


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"method": "forest", "smooth": None},
        {"select": "relieff", "robust": True, "gate": True},
        {"method": "thresholds", "features": None, "window_s": None, "hop_s": None, "smooth": None},
    ],
)
def test_every_trial_of_a_search_is_rebuilt_to_the_bit(changes, three, tmp_path):
    recordings = read_recordings([three])
    trials = search(Budget(9000, 900, nodes=1), recordings=recordings, activities=POSTURES, **changes).trials
    for trial in trials[:: max(1, len(trials) // 4)]:
        assert api.train(three, like=stored(trial.model, tmp_path)).model.hash == trial.model.hash


def test_crossval_gives_the_search_s_own_score(three, searched, tmp_path):
    expected = weighted_f1(pooled_confusion(searched.evidence.outcomes, len(searched.chosen.model.labels)))
    assert api.crossval(three, like=stored(searched.chosen.model, tmp_path), folds=3).weighted_f1 == expected


def test_more_data_gives_the_same_shape_and_other_weights(searched, tmp_path):
    model = searched.chosen.model
    again = api.train(write_recordings(tmp_path, simulated(5)), like=model).model
    assert shape(again) == shape(model) and again.hash != model.hash


@pytest.mark.parametrize("method", [name for name, method in METHODS.items() if method.task == ACTIVITIES])
def test_each_method_stores_its_recipe(method, three, tmp_path):
    options = TrainOptions(method=method, nodes=["thigh"], activities=POSTURES, rate_hz=20, seed=3)
    api.train(three, options, output=tmp_path / "first.json")
    api.train(three, like=tmp_path / "first.json", output=tmp_path / "second.json")
    assert api.load_model(tmp_path / "second.json").hash == api.load_model(tmp_path / "first.json").hash


def test_options_may_repeat_the_recipe_or_change_the_labels_and_nothing_else(three):
    model = trained(simulated(3), method="lda", nodes=["thigh"], activities=POSTURES[:2])
    wider = api.train(three, TrainOptions(method="lda", activities=POSTURES[::-1]), like=model).model
    assert wider.labels == POSTURES
    with pytest.raises(InputError, match="--window differs from the recipe"):
        api.train(three, TrainOptions(window_s=2), like=model)


def test_a_model_without_a_recipe_or_with_a_damaged_one_is_refused(three, tmp_path):
    model = trained(simulated(3), method="lda", nodes=["thigh"])
    with pytest.raises(InputError, match="stores no recipe"):
        api.train(three, like=replace(model, origin=replace(model.origin, recipe=None)))
    path = stored(model, tmp_path)
    content = json.loads(path.read_text())
    content["origin"]["recipe"]["jitter"] = "much"
    path.write_text(json.dumps(content))
    with pytest.raises(InputError, match=r"damaged recipe.*jitter"):
        api.train(three, like=path)
