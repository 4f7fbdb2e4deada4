"""train, crossval, evaluate, predict, generate, verify and demo, as a user runs them."""

import csv
import io
import json
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from motegen import api
from motegen.codegen import host
from motegen.codegen.sources import render
from motegen.model.reference import classify
from tests.cli.running import motegen, reported
from tests.wearers import POSTURES, simulated, simulated_model, write_recordings

OPTIONS = ("--nodes", "thigh", "--activities", ",".join(POSTURES))


@pytest.fixture(autouse=True)
def workspace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_recordings(Path("data"), simulated())
    api.save_model(simulated_model(), "model.json")


def test_train_prints_rules_and_writes_what_the_api_gives():
    text = motegen("train", "data", "-o", "new/model.json", *OPTIONS, "--closed-set").stdout
    assert "<= thigh p(x) <=" in text and "mg <= thigh dev <=" in text
    assert f"delay: {simulated_model().delay} samples" in text
    assert Path("new/model.json").read_bytes() == Path("model.json").read_bytes()


def test_train_takes_an_older_models_numbers_and_no_delay_bound():
    words = ("--activities", "run, sit", "--labels-from", "model.json", "--max-delay", "none", "--rate", "10")
    result = reported("train", "data", "-o", "new.json", *words)
    assert (result["labels"], result["rate_hz"]) == ([*POSTURES, "run"], 10)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("train", "data", "--nodes", "shin", "-o", "model.json"), "has no node 'shin'"),
        (("train", "data", "--activities", "sit", "-o", "model.json"), "only one class"),
        (("train", "absent", "-o", "model.json"), "absent"),
        (("train", "data", "-o", "data"), "it is a folder"),
        (("train", "data", "-o", "model.json/deeper.json"), "is not a folder"),
        (("train", "data/r1.csv", "-o", "data/r1.csv"), "would be overwritten"),
        (("train", "data", "-o", "data/r1.csv"), "would be overwritten"),
        (("crossval", "data", "--folds", "1"), "--folds must be"),
        (("evaluate", "data/r1.csv", "data"), "is not a model file"),
        (("evaluate", "model.json", "data", "--min-f1", "85"), "--min-f1 must be 0 to 1"),
        (("predict", "model.json", "absent.csv"), "absent.csv"),
        (("predict", "model.json", "absent.csv", "-o", "labels.csv"), "absent.csv"),
        (("generate", "absent.json", "-o", "c"), "cannot read the model"),
        (("generate", "model.json", "-o", "c", "--name", "2fast"), "cannot start C identifiers"),
        (("generate", "model.json", "-o", "c", "--name", "stdint"), "clashes"),
        (("demo", "-o", "data"), "that the demo did not write"),
    ],
)
def test_bad_input_gets_one_message_and_changes_no_file(words, message):
    def files():
        return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}

    before = files()
    result = motegen(*words, code=2)
    assert message in result.stderr
    assert (result.stdout, result.stderr.count("\n"), files()) == ("", 1, before)


def test_crossval_names_its_protocol_and_counts_false_claims():
    result = reported("crossval", "data", *OPTIONS)
    assert (result["protocol"], list(result["subjects"])) == ("subject", ["s01", "s02", "s03", "s04"])
    assert result["weighted_f1"] > 0.8 and 0 < result["false_claim_rate"] < 1


@pytest.mark.slow
def test_one_persons_file_for_each_activity_works_with_warnings():
    whole = simulated(1, 3)[0]
    kept = [whole.labels == whole.label_names.index(name) for name in POSTURES]
    write_recordings(
        Path("own"), [replace(whole, values=whole.values[k], labels=whole.labels[k]) for k in kept]
    )
    result = motegen("crossval", "own", "--json")
    assert json.loads(result.stdout)["protocol"] == "blocks"
    assert "says little about a new subject" in result.stderr and "smoothing looks better" in result.stderr


def test_evaluate_gates_and_tells_seen_subjects_from_new_ones():
    seen = motegen("evaluate", "model.json", "data", "--min-f1", "0.9")
    assert "protocol: training-subjects" in seen.stdout and "was trained on" in seen.stderr
    write_recordings(Path("new"), simulated(5)[4:])
    assert reported("evaluate", "model.json", "new", "--min-f1", "1", code=1)["protocol"] == "unseen-subjects"


@pytest.mark.parametrize(("command", "z_sign"), [("evaluate", 1), ("predict", 1), ("predict", -1)])
def test_a_node_that_is_worn_the_other_way_round_is_noticed(command, z_sign):
    first = simulated()[0]
    write_recordings(
        Path("turned"), [replace(first, values=first.values * np.float32([-1, -1, z_sign, 1, 1, 1]))]
    )
    assert "thigh looks mounted the other way" in motegen(command, "model.json", "turned/r1.csv").stderr
    assert "mounted" not in motegen(command, "model.json", "data/r1.csv").stderr


def test_a_file_that_names_no_node_serves_a_model_of_one():
    lines = [line.split(",")[:4] for line in Path("data/r1.csv").read_text().splitlines()[1:]]
    Path("plain.csv").write_text("\n".join(map(",".join, [("time", "x", "y", "z"), *lines])) + "\n")
    result = motegen("predict", "model.json", "plain.csv")
    assert "for the model's 'thigh'" in result.stderr
    assert result.stdout == motegen("predict", "model.json", "data/r1.csv").stdout


def rows_of(result):
    return list(csv.reader(io.StringIO(result.stdout)))


def test_predict_gives_the_references_label_for_each_sample_and_events_to_match():
    model, first = simulated_model(), simulated()[0]
    header, *rows = rows_of(motegen("predict", "model.json", "data/r1.csv"))
    assert header == ["time_s", "label"]
    expected = [("", *model.labels)[label] for label in classify(model, model.input.samples(first))]
    assert [label for _, label in rows] == expected
    times = np.array([float(time) for time, _ in rows])
    assert times == pytest.approx(np.arange(len(first)) / 30, abs=1e-4)

    header, *events = rows_of(motegen("predict", "model.json", "data/r1.csv", "--events"))
    assert header == ["start_s", "end_s", "label", "labelled_by"]
    painted = np.full(len(times), "", object)
    for start, end, label, _ in events:
        painted[(times > float(start) - 0.01) & (times < float(end) - 0.01)] = label
    assert painted.tolist() == expected
    assert len(reported("predict", "model.json", "data/r1.csv", "--events")["events"]) == len(events)


def test_predict_starts_afresh_after_a_gap_and_guards_its_cells():
    model = simulated_model()
    labels = ("=1+1", "100%", "a,b")
    api.save_model(replace(model, labels=labels, origin=replace(model.origin, activities=labels)), "odd.json")
    first = simulated()[0]
    write_recordings(Path("parts"), [first, replace(first, start_s=1000.0)])
    second = Path("parts/r2.csv").read_text().split("\n", 1)[1]
    Path("gap.csv").write_text(Path("parts/r1.csv").read_text() + second)
    rows = rows_of(motegen("predict", "odd.json", "gap.csv"))[1:]
    assert float(rows[len(first)][0]) == 1000
    assert [label for _, label in rows[: len(first)]] == [label for _, label in rows[len(first) :]]
    assert {label for _, label in rows} - {""} == {"'=1+1", "100%", "a,b"}


def run_into(output, *words):
    command = [sys.executable, "-m", "motegen.cli", *words]
    buffered = os.environ | {"PYTHONUNBUFFERED": ""}
    return subprocess.run(command, stdout=output, stderr=subprocess.PIPE, text=True, env=buffered)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_gets_one_message():
    with Path("/dev/full").open("w") as full:
        result = run_into(full, "predict", "model.json", next(Path("data").iterdir()), "--events")
    assert (result.returncode, result.stderr) == (
        2,
        "error: cannot write the output: No space left on device\n",
    )


def test_generate_replaces_no_file_unless_it_can_write_all():
    Path("c").mkdir()
    Path("c/har.c").symlink_to("../model.json/har.c")
    assert "cannot write c/har.c" in motegen("generate", "model.json", "-o", "c", code=2).stderr
    assert [path.name for path in Path("c").iterdir()] == ["har.c"]


def test_a_closed_pipe_does_not_pass_a_failed_check():
    reading, writing = os.pipe()
    os.close(reading)
    result = run_into(writing, "evaluate", "model.json", "data", "--min-f1", "1")
    os.close(writing)
    assert result.returncode == 1 and result.stderr.endswith("is below --min-f1 1\n")


def test_a_dash_does_not_become_a_file():
    assert "name a file" in motegen("train", "data", "-o", "-", code=2).stderr
    assert not Path("-").exists()


def test_generate_check_notices_a_stale_folder():
    assert "is missing" in motegen("generate", "model.json", "-o", "c", "--check", code=1).stderr
    assert not Path("c").exists()
    motegen("generate", "model.json", "-o", "c")
    assert sorted(path.name for path in Path("c").iterdir()) == ["har.c", "har.h", "har_avr.h"]
    motegen("generate", "model.json", "-o", "c", "--check")
    Path("c/har.c").write_text(Path("c/har.c").read_text() + " ")
    assert "har.c differs" in motegen("generate", "model.json", "-o", "c", "--check", code=1).stderr


def test_verify_passes_and_fails_on_a_one_bit_fault(monkeypatch):
    assert reported("verify", "model.json", "data")["samples"] == sum(map(len, simulated()))
    files = render(simulated_model())
    files["har.c"] = files["har.c"].replace("13107u", "13106u")
    monkeypatch.setattr(host, "render", lambda model: files)
    assert "stage 0 (lowpass)" in motegen("verify", "model.json", "data", code=1).stderr
    assert reported("verify", "model.json", "data", code=1)["mismatch"]["source"].endswith("r1.csv")


def test_verify_runs_a_split_model_as_a_network():
    motegen("train", "data", "--method", "lda", "--features", "means", "-o", "two.json")
    assert "as a network" in motegen("verify", "two.json", "data", "--hub", "waist").stdout
    assert (
        "leave out --board"
        in motegen("verify", "two.json", "data", "--split", "--board", "uno", code=2).stderr
    )


def test_only_verify_needs_a_compiler(monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("CC", raising=False)
    assert "C compiler" in motegen("verify", "model.json", "data", code=3).stderr
    monkeypatch.setattr("motegen.api._demo._OPTIONS", api.TrainOptions(method="lda", nodes=["thigh"]))
    result = motegen("demo", "-o", "demo")
    assert "was not verified" in result.stderr and Path("demo/c/har.c").is_file()


@pytest.mark.slow
def test_demo_says_that_it_is_simulated_and_can_run_again():
    first = motegen("demo", "-o", "demo").stdout
    assert "simulated" in first and "no mismatch" in first
    assert reported("demo", "-o", "demo")["verification"]["ok"]


def test_help_loads_no_heavy_library():
    code = """import sys
from motegen.cli.main import main
main(["--help"], standalone_mode=False)
print(*sys.modules)"""
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "verify" in loaded
    assert not {"numpy", "scipy", "sklearn", "pyarrow", "jinja2"} & set(loaded)


@pytest.mark.parametrize("command", ["train", "crossval"])
def test_a_given_window_that_breaks_the_delay_is_refused(tmp_path, command):
    options = "--method lda --nodes thigh --activities stand,walk,sit --window 4 --max-delay 1"
    output = ["-o", tmp_path / "model.json"] * (command == "train")
    said = motegen(command, "data", *options.split(), *output, code=2)
    assert "more than --max-delay 1" in said.stderr
