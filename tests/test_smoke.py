"""The main path through every dependency, short enough to repeat on their lowest versions."""

import subprocess
import sys

import pytest

from motegen import api
from tests.device.plain_c import emulated
from tests.wearers import POSTURES, simulated, write_recordings


@pytest.mark.slow
def test_fit_on_two_processes_then_report_generate_and_verify(tmp_path):
    data, model = write_recordings(tmp_path / "data", simulated(2)), tmp_path / "model.json"
    fixed = {"method": "lda", "features": "means", "rate_hz": 25, "window_s": 1, "hop_s": 1, "worn": "same"}
    options = api.TrainOptions(nodes=["thigh"], activities=POSTURES, **fixed)
    limits = {"flash": 4096, "ram": 256, "jobs": 2, "folds": 2}
    fit = api.fit(data, emulated("uno"), options, **limits, output=model, report=tmp_path / "fit.html")
    assert fit.weighted_f1 > 0.5 and "<svg" in (tmp_path / "fit.html").read_text(encoding="utf-8")
    command = [sys.executable, "-c", "from motegen.cli.main import main; main()", "verify", model, data]
    subprocess.run(command, check=True, capture_output=True)
