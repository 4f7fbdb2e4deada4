import pytest

from motegen import api
from tests.golden.generated_c import C_FOLDERS


def texts(folder):
    return {path.name: path.read_text(encoding="utf-8") for path in folder.iterdir()}


@pytest.mark.parametrize("model", C_FOLDERS, ids=lambda model: model.stem)
def test_the_checked_in_c_is_current(model, tmp_path):
    api.generate(model, tmp_path)
    is_current = texts(tmp_path) == texts(C_FOLDERS[model])
    assert is_current, "run `python -m tests.golden.generated_c`, and review the difference"
