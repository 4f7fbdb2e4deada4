import subprocess
from importlib import resources

import pytest

from motegen.codegen.host import host_compiler
from motegen.codegen.sources import render
from motegen.device.direct.runner import run_streams
from motegen.model.reference import classify
from motegen.model.storage import load_model
from tests.device.plain_c import emulated
from tests.golden import FOLDER, samples_for

HEADERS = sorted(map(str, resources.files("motegen.firmware").joinpath("kernels").iterdir()))


@pytest.mark.parametrize("header", HEADERS, ids=lambda path: path.rpartition("/")[2])
def test_each_header_compiles_alone(header):
    flags = ["-std=c99", "-Wall", "-Wextra", "-Wconversion", "-Werror", "-Wno-unused", "-fsyntax-only"]
    subprocess.run([*host_compiler(), *flags, "-x", "c", header], check=True)


def test_the_model_stands_before_the_kernels_and_without_assembly():
    files = render(load_model(FOLDER / "thresholds.json"))
    lines = files["har.c"].splitlines()
    assert next(place for place, line in enumerate(lines) if "---- Stage 0" in line) < len(lines) / 4
    assert "mul " not in files["har.c"] and '"  mul ' in files["har_avr.h"]


@pytest.mark.parametrize("assembly", ["missing", "another model's"])
def test_two_files_alone_give_the_same_labels_on_an_avr(assembly):
    model = load_model(FOLDER / "thresholds.json")
    files = render(model) | {"har_avr.h": render(load_model(FOLDER / "linear.json"))["har_avr.h"]}
    if assembly == "missing":
        del files["har_avr.h"]
    samples = samples_for(model)
    labels = run_streams(files, emulated("uno"), [samples]).streams[0].labels
    assert (labels == classify(model, samples)).all()
    assert len(set(labels)) > 2
