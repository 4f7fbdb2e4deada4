"""Parity for models that outgrow an ATmega328P, where counters and indices need 16 bits."""

import subprocess

import numpy as np
import pytest

from motegen.codegen.host import verify_on_host
from motegen.codegen.sources import render
from tests.codegen.test_compilers import STRICT
from tests.needs import need_tools
from tests.random_models import plain_input
from tests.random_models.classifiers import window_model
from tests.signals import extremes


@pytest.mark.parametrize(
    ("nodes", "settings", "shows"),
    [
        (30, {"method": "qda"}, "int8_t whitening[4095]"),
        (9, {"method": "rotation-forest", "trees": 20, "depth": 9, "rows": 500}, "uint16_t tested"),
        (9, {"method": "forest", "rows": 3000, "trees": 2, "depth": 40}, "uint16_t children"),
        (1, {"method": "knn", "rows": 9000, "k": 255, "instances": 300}, "uint16_t neighbours_3_counts"),
        (9, {"method": "lcf", "rows": 2000, "k": 7, "instances": 30}, "uint16_t density_3_spreads"),
    ],
)
def test_the_c_equals_the_reference(nodes, settings, shows, tmp_path):
    rng = np.random.default_rng(1)
    model = window_model(rng, input=plain_input([f"n{number}" for number in range(nodes)]), **settings)
    files = render(model)
    assert shows in files["har.c"]
    assert verify_on_host(model, extremes(model, rng).items(), files).mismatch is None
    need_tools("gcc")
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    subprocess.run(["gcc", "-std=c99", *STRICT, "-c", "har.c"], cwd=tmp_path, check=True)
