"""Each study, as a user runs it."""

from dataclasses import replace

import numpy as np
import pytest

from motegen import api
from motegen.recordings.recording import AXES, Signal
from motegen.trainer.studies.experiment import feature_count
from tests.cli.running import motegen, reported
from tests.needs import need_tools
from tests.release import golden_model
from tests.wearers import simulated, write_recordings

pytestmark = pytest.mark.slow

QUICK = ("--activities", "stand,walk,sit", "--folds", 2)
LDA = (*QUICK, "--method", "lda", "--smooth", "none")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write_recordings(tmp_path_factory.mktemp("study"), simulated())


def studied(tmp_path, *words):
    """Also writes the report, which must plot something."""
    result = reported("study", *words, "--report", tmp_path / "study.html")
    assert "<svg" in (tmp_path / "study.html").read_text(encoding="utf-8")
    return result


def test_a_subset_scores_as_crossval_does(folder, tmp_path):
    result = studied(tmp_path, "placement", folder, *QUICK)
    subsets = {",".join(row["nodes"]): row for row in result["tables"]["subsets"]}
    first, second, both = subsets
    assert both == "thigh,waist" and subsets[first]["weighted_f1"] > subsets[second]["weighted_f1"]
    assert [row["best"] for row in subsets.values()] == [True, False, True]
    assert (
        subsets["waist"]["weighted_f1"]
        == reported("crossval", folder, *QUICK, "--nodes", "waist")["weighted_f1"]
    )
    curve = result["tables"]["features"]
    assert curve[0]["feature_count"] == 1 and curve[0]["weighted_f1"] < curve[3]["weighted_f1"]


def test_placement_finds_the_sensor_that_tells(tmp_path):
    """Acceleration and pressure are noise, and the gyroscope shakes in one activity."""
    rng, labels = np.random.default_rng(0), np.repeat(np.int16([0, 1]), 900)
    signals = (
        *(Signal("wrist", q, axis) for q in ("accel", "gyro") for axis in AXES),
        Signal("wrist", "pressure", ""),
    )
    recordings = []
    for recording in simulated(2):
        values = rng.normal([0, 0, 1000, 0, 0, 0, 1000], [9, 9, 9, 1, 1, 1, 0.01], (len(labels), 7))
        values[labels == 1, 3:6] *= 50
        recordings.append(
            replace(recording, signals=signals, values=values.astype(np.float32), labels=labels)
        )
    words = ("--method", "tree", "--features", "means", "--window", 1, "--smooth", "none")
    result = reported("study", "placement", write_recordings(tmp_path, recordings), *words)
    assert {"+".join(row["sensors"]): row["weighted_f1"] > 0.85 for row in result["tables"]["sensors"]} == {
        "accelerometer": False,
        "accelerometer+gyroscope": True,
        "accelerometer+barometer": False,
        "accelerometer+gyroscope+barometer": True,
    }


def test_thresholds_mind_every_turn_but_that_about_the_main_axis(folder, tmp_path):
    result = studied(tmp_path, "rotation", folder, *QUICK, "--nodes", "thigh", "--min-f1", 0.8)
    ranges = {row["axis"]: (row["from_degrees"], row["to_degrees"]) for row in result["tables"]["ranges"]}
    assert ranges["x"] == (-90, 90)
    assert all(-45 < ranges[axis][0] < 0 < ranges[axis][1] < 45 for axis in "yz")
    changes = {row["change"].split()[0] for row in result["tables"]["units"]}
    assert changes == {"offset", "gain", "resolution", "clock"}


def test_an_f1_that_is_never_reached_has_no_range(folder, tmp_path):
    words = ("--features", "means", "--nodes", "waist", "--min-f1", 1, "--report", tmp_path / "study.html")
    assert "no range keeps an F1 of 1" in motegen("study", "rotation", folder, *LDA, *words).stdout


def test_methods_give_what_train_and_size_give(folder, tmp_path):
    need_tools("avr-gcc")
    (row,) = studied(tmp_path, "methods", folder, *LDA, "--methods", "lda")["tables"]["methods"]
    motegen("train", folder, *LDA[:2], *LDA[4:], "-o", tmp_path / "model.json")
    size = api.size(tmp_path / "model.json", "uno")
    assert (row["flash_bytes"], row["ram_bytes"]) == (size.flash_bytes, size.ram_bytes)
    assert row["weighted_f1"] == reported("crossval", folder, *LDA)["weighted_f1"]


def test_a_cnn_reads_signals_in_place_of_features():
    assert feature_count(api.load_model(golden_model("any-angle"))) == 3


def test_methods_need_no_compiler_and_skip_what_cannot_be_trained(folder, tmp_path, monkeypatch):
    def missing(board):
        raise api.MissingToolError("no avr-gcc")

    monkeypatch.setattr("motegen.api._study.compiler_name", missing)
    result = studied(tmp_path, "methods", folder, *QUICK, "--methods", "thresholds,paper,dd", "--k", 99)
    rows = result["tables"]["methods"]
    assert rows[0]["method"] == "thresholds" and len(rows) == 6
    assert {row["flash_bytes"] for row in rows} == {None}
    assert [note.split(":")[0] for note in result["notes"]] == ["flash and RAM are left out", "left out dd"]


def test_the_data_study_repeats_itself_in_any_number_of_processes(folder, tmp_path):
    result = studied(tmp_path, "data", folder, *QUICK, "--nodes", "thigh")
    tables = result["tables"]
    assert tables == reported("study", "data", folder, *QUICK, "--nodes", "thigh", "--jobs", 2)["tables"]
    assert tables["amounts"][0]["share"] < tables["amounts"][-1]["share"] == 1
    assert [row["wearers"] for row in tables["wearer_counts"]] == [1, 2]
    assert [row["subject"] for row in tables["wearers"]] == ["s01", "s02", "s03", "s04"]
    assert np.mean([row["own_f1"] - row["others_f1"] for row in tables["wearers"]]) > 0


def test_one_wearer_gets_the_curve_alone(folder):
    result = motegen("study", "data", folder / "r1.csv", *QUICK)
    assert "Amount of labelled data" in result.stdout and "takes two subjects" in result.stdout
    assert "says little about a new subject" in result.stderr


def test_fit_trains_robustly(folder, tmp_path):
    need_tools("avr-gcc")
    words = (*LDA, "--nodes", "thigh", "--rate", 30, "--features", "means", "--window", 1, "--jobs", 1)
    words += ("--board", "uno", "--flash", 4096, "--ram", 256, "-o", tmp_path / "model.json")
    data = (folder / "r1.csv", folder / "r2.csv")
    plain, robust = (reported("fit", *data, *words, *more) for more in ((), ("--robust",)))
    assert plain["training"]["model_hash"] != robust["training"]["model_hash"]
    assert plain["scores"]["samples"] == robust["scores"]["samples"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("data", "--min-f1", 0.5), "only to rotation"),
        (("rotation", "--min-f1", "nan"), "--min-f1 must be 0 to 1"),
        (("placement", "--max-subsets", 0), "--max-subsets must be"),
        (("methods", "--methods", "svm"), "unknown method 'svm'"),
        (("methods", "--methods", "dd", "--k", 99), "needs 100 instances"),
        (("rotation", "--method", "events"), "cannot judge --method events"),
        (("methods", "--methods", "lda,count"), "cannot judge --method count"),
        (("data", "--protocol", "holdout"), "memorise"),
        (("placement", "--trees", 3), "--trees does not apply"),
    ],
)
def test_bad_input_names_its_cause(folder, words, cause):
    assert cause in motegen("study", words[0], folder, *words[1:], code=2).stderr
