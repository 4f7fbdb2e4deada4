"""Counting, from `record --count` to `predict --count`."""

import json

import numpy as np
import pytest

from motegen import api
from motegen.recordings.count_table import CountTable
from motegen.recordings.reading import read_recordings
from tests.cli.running import motegen, reported
from tests.counted import RATE_HZ, rest, step_counter, walk, write_csv, write_walks
from tests.needs import need_tools
from tests.random_models import draw
from tests.report.pages import text_of

LINES = "".join(f"{x:.0f},{y:.0f},{z:.0f}\n" for x, y, z in walk(10))


@pytest.fixture
def model(tmp_path):
    api.save_model(step_counter(), tmp_path / "steps.json")
    return tmp_path / "steps.json"


@pytest.fixture
def two_walks(tmp_path):
    """With a gap in the samples between them."""
    first, second = walk(30, 5), walk(45, 5)
    times_s = np.append(np.arange(len(first)), 5000 + np.arange(len(second))) / RATE_HZ
    return write_csv(tmp_path / "day.csv", np.concatenate([first, second]), times_s=times_s)


def test_predict_gives_the_total_the_runs_and_the_total_so_far(model, two_walks):
    total = int(motegen("predict", model, two_walks, "--count").stdout)
    assert abs(total - 75) <= 2
    assert total == api.count(model, two_walks) == reported("predict", model, two_walks, "--count")["count"]
    header, *runs = (
        line.split(",") for line in motegen("predict", model, two_walks, "--events").stdout.split()
    )
    assert header == ["start_s", "end_s", "count", "labelled_by"]
    assert [float(run[0]) for run in runs] == pytest.approx([4, 204], abs=1)
    assert sum(int(run[2]) for run in runs) == total
    rows = motegen("predict", model, two_walks).stdout.split()
    assert (rows[0], rows[1], rows[-1].split(",")[1]) == ("time_s,count", "0.000,0", str(total))
    assert len(rows) == len(two_walks.read_text().split())


def test_predicted_runs_are_never_taken_for_true_counts(model, two_walks):
    motegen("predict", model, two_walks, "--events", "-o", two_walks.with_name("day.labels.csv"))
    assert not any(recording.counts for recording in read_recordings([two_walks]))


def test_a_model_of_labels_has_no_count(two_walks):
    with pytest.raises(api.InputError, match="--method count"):
        api.count(draw("network"), two_walks)


def test_evaluate_scores_reports_and_fails_a_build(model, tmp_path):
    data = write_walks(tmp_path / "data", seed=1)
    write_csv(data / "desk.csv", rest(60, np.random.default_rng(0)), "desk")
    table = CountTable(data)
    table.put("desk.csv", 0)
    counts = reported("evaluate", model, data, "--max-error", "5%", "--report", tmp_path / "page.html")[
        "counts"
    ]
    assert (counts["within_one"], counts["false_per_hour"], counts["commonest_count"]) == (1, 0, 40)
    for words in ("Counted against true", "The worst takes", "Always answering 40"):
        assert words in text_of(tmp_path / "page.html")
    table.put("walk0.csv", 60)
    assert "is above --max-error 0.05" in motegen("evaluate", model, data, "--max-error", "5%", code=1).output
    assert "write 5%" in motegen("evaluate", model, data, "--max-error", "5", code=2).output
    assert "does not apply" in motegen("evaluate", model, data, "--min-f1", "0.5", code=2).output


@pytest.mark.slow
def test_train_needs_no_compiler_and_like_repeats_it(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    data, first, second = write_walks(tmp_path / "data"), tmp_path / "a.json", tmp_path / "b.json"
    assert "picked the state machine" in motegen("train", data, "--method", "count", "-o", first).output
    motegen("train", data, "--like", first, "-o", second)
    assert api.load_model(first).hash == api.load_model(second).hash
    scores = reported("crossval", data, "--method", "count", "--folds", 2)
    assert scores["counts"]["mean_error"] < 0.05
    assert scores["counts"]["false_per_hour"] is None


@pytest.mark.slow
def test_fit_finds_a_counter_within_a_small_budget(tmp_path):
    need_tools("avr-gcc", "simavr")
    budget = ("--board", "uno", "--flash", 2048, "--ram", 128, "--folds", 2, "--jobs", 1)
    fit = reported(
        "fit", write_walks(tmp_path / "data"), "--method", "count", *budget, "-o", tmp_path / "a.json"
    )
    assert fit["description"].startswith("state machine")
    assert fit["counts"]["mean_error"] < 0.05


def record(folder, *words, code=0):
    return motegen("record", "-o", folder, "--label", "walk", "--rate", 25, *words, input=LINES, code=code)


def counts_in(folder):
    return [[count.count for count in recording.counts] for recording in read_recordings([folder])]


def test_record_keeps_each_count(tmp_path):
    record(tmp_path, "--count", 10)
    record(tmp_path, "--count", 0)
    assert (tmp_path / "counts.csv").read_text() == "file,count\nwalk-1.csv,10\nwalk-2.csv,0\n"
    assert json.loads(record(tmp_path, "--count", 7, "--json").stdout)["samples"] == LINES.count("\n")
    assert counts_in(tmp_path) == [[10], [0], [7]]


@pytest.mark.parametrize(("answers", "expected"), [("ten\n-1\n12\n", [12]), ("\n", []), ("", [])])
def test_record_asks_after_the_take(answers, expected, tmp_path, monkeypatch):
    def take(output, **_):
        return api.Recorded(write_csv(output / "walk.csv", walk(12)), 1, 25, 1, 0, {})

    monkeypatch.setattr(api, "record", take, raising=False)
    result = motegen("record", "-o", tmp_path, "--port", tmp_path / "port", "--count", input=answers)
    assert counts_in(tmp_path) == [expected]
    assert ("add the row walk.csv,COUNT" in result.output) == (not expected)


def test_a_new_recording_never_inherits_the_count_of_a_deleted_one(tmp_path):
    record(tmp_path, "--count", 10)
    (tmp_path / "walk-1.csv").unlink()
    record(tmp_path)
    assert counts_in(tmp_path) == [[]]


def test_a_table_from_a_spreadsheet_keeps_its_form(tmp_path):
    write_csv(tmp_path / "old.csv", walk(5))
    saved = "\ufeffMy walks;;\r\nCount;File;note\r\n5;old.csv;café".encode()
    (tmp_path / "counts.csv").write_bytes(saved)
    record(tmp_path, "--count", 10)
    assert (tmp_path / "counts.csv").read_bytes() == saved + b"\r\n10;walk-1.csv;\r\n"
    assert counts_in(tmp_path) == [[5], [10]]


def test_a_count_that_could_not_be_kept_is_refused_before_the_take(tmp_path):
    (tmp_path / "counts.csv").write_text("name,total\n")
    assert "file,count" in record(tmp_path, "--count", 10, code=2).output
    assert "whole number" in record(tmp_path / "new", "--count", "1.5", code=2).output
    assert [path.name for path in tmp_path.iterdir()] == ["counts.csv"]
