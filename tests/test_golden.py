import pytest

from motegen import api
from motegen.codegen.host import verify_on_host
from motegen.model.stages.kinds import stage_kinds
from motegen.trainer.methods import METHODS
from tests.golden import FOLDER, NAMES, results, samples_for


@pytest.mark.parametrize("name", NAMES)
def test_a_stored_model_keeps_its_results_in_python_and_in_c(name):
    model = api.load_model(FOLDER / f"{name}.json")
    assert results(model) == (FOLDER / f"{name}.expected").read_text(encoding="ascii")
    assert verify_on_host(model, [(name, samples_for(model))]).mismatch is None


def test_every_method_and_kind_of_stage_is_stored():
    models = [api.load_model(FOLDER / f"{name}.json") for name in NAMES]
    assert {model.origin.method for model in models} >= set(METHODS)
    assert {stage.kind for model in models for stage in model.stages} == set(stage_kinds())
