import csv
import io

import numpy as np
import pytest

from tests.cli.running import motegen, reported
from tests.recordings.made import (
    EPOCH,
    MG,
    TIMES,
    assert_clean,
    labels_of,
    plain,
    read_one,
    save,
    text,
)


def test_to_standard_output(tmp_path):
    rows = motegen("convert", save(tmp_path / "a.csv", text()), "--input-node", "hip").stdout.splitlines()
    assert rows[:2] == ["time_s,hip_x_mg,hip_y_mg,hip_z_mg,label", "0.000,210,-330,920,sit"]
    assert len(rows) == 401


@pytest.mark.parametrize("rate_hz", [50, 30, 1000 / 17, 97.475])
def test_converting_again_changes_nothing(tmp_path, rate_hz):
    times = np.r_[np.arange(500), np.arange(700, 1500)] / rate_hz
    once = motegen("convert", save(tmp_path / "a.csv", plain(times))).stdout
    twice = motegen("convert", save(tmp_path / "b.csv", once)).stdout
    first, second = (np.loadtxt(io.StringIO(t), delimiter=",", skiprows=1) for t in (once, twice))
    np.testing.assert_allclose(first, second, atol=2e-6, rtol=0)
    assert len(first) == len(times)


@pytest.mark.parametrize("name", ["out.csv", "out.csv.gz"])
def test_to_a_file(tmp_path, name):
    result = reported("convert", save(tmp_path / "a.csv", text()), "-o", tmp_path / name)
    assert result == {"files": [str(tmp_path / name)], "rows": 400}
    assert (tmp_path / name).read_bytes().startswith(b"\x1f\x8b" if name.endswith("gz") else b"time_s")
    assert_clean(read_one(tmp_path / name))


def test_to_a_folder(tmp_path):
    for name in ("s01/thigh/walk.csv", "s01/wrist/walk.csv", "s02/sit_thigh.csv", "s02/sit_wrist.csv"):
        save(tmp_path / "in" / name, plain(EPOCH + TIMES, MG))
    assert "give a folder" in motegen("convert", tmp_path / "in", code=2).stderr
    assert "need a folder" in motegen("convert", tmp_path / "in", "-o", tmp_path / "a.csv", code=2).stderr
    motegen("convert", tmp_path / "in", "-o", tmp_path / "out")
    walk, sit = (read_one(tmp_path / "out" / name) for name in ("s01/walk.csv", "s02/sit.csv"))
    assert (walk.subject, walk.label_names, sit.nodes) == ("s01", ("walk",), ("thigh", "wrist"))


def test_nothing_is_lost(tmp_path):
    path, output = save(tmp_path / "a.csv", text()), save(tmp_path / "b.csv", "keep")
    assert "would be overwritten" in motegen("convert", path, "-o", path, code=2).stderr
    assert path.read_text() == text()
    motegen("convert", save(path, text() + "8,1,x,1,a\n"), "-o", output, code=2)
    assert output.read_text() == "keep"


@pytest.mark.parametrize("label", ["=1+1", "+SUM(A1)", "-2", "@x", "'=x"])
def test_no_cell_becomes_a_formula(tmp_path, label):
    track = save(tmp_path / "a.txt", f"0.0\t8.0\t{chr(39) * (label[0] == chr(39))}{label}\n")
    written = motegen(
        "convert", save(tmp_path / "a.csv", plain()), "--track", track, "--input-node", "=n"
    ).stdout
    header, row, *_ = csv.reader(io.StringIO(written))
    assert (header[1], row[4]) == ("'=n_x_mg", "'" + label)
    again = read_one(save(tmp_path / "out/b.csv", written))
    assert (again.nodes, labels_of(again)[0]) == (("=n",), label)
