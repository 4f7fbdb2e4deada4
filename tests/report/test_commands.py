"""`--report`: which scores the page gives, what it says that it lacks, and what is refused."""

from dataclasses import replace
from pathlib import Path

import pytest

from motegen import api
from motegen.api import _size, _training
from tests.cli.running import motegen, reported
from tests.needs import need_tools
from tests.report.pages import text_of
from tests.wearers import POSTURES, simulated, simulated_model, write_recordings

OPTIONS = ("--nodes", "thigh", "--activities", ",".join(POSTURES), "--rate", 15, "--closed-set")
PAGE = Path("page.html")


@pytest.fixture(autouse=True)
def workspace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_recordings(Path("data"), simulated(3))
    api.save_model(simulated_model(), "model.json")


def test_train_reports_the_scores_of_crossval_and_says_what_it_lacks(no_compiler):
    assert "wrote page.html" in motegen("train", "data", "-o", "new.json", "--report", PAGE, *OPTIONS).stdout
    scores, text = reported("crossval", "data", *OPTIONS), text_of(PAGE)
    assert f"Weighted F1{scores['weighted_f1']:.3f} protocol: subject" in text
    assert all(f"{subject}{f1:.3f}" in text for subject, f1 in scores["subjects"].items())
    assert "lacks flash, RAM and cycles for uno: avr-gcc was not found" in text
    assert "new subject" not in text and str(Path.cwd()) not in PAGE.read_text(encoding="utf-8")


def test_one_wearer_is_scored_in_blocks_under_a_caution(no_compiler):
    write_recordings(Path("alone"), [replace(simulated()[0], subject=None)])
    motegen("train", "alone", "-o", "new.json", "--report", PAGE, *OPTIONS)
    assert "far above those of a new subject. Protocol blocks" in text_of(PAGE)
    assert "name no subjects" in text_of(PAGE)


def test_folds_that_cannot_be_trained_cost_neither_the_model_nor_the_page(no_compiler, monkeypatch):
    def refuse(folds, options):
        raise api.InputError("too little data")

    monkeypatch.setattr(_training, "trained_folds", refuse)
    result = motegen("train", "data", "-o", "new.json", "--report", PAGE, *OPTIONS)
    assert "could not cross-validate" in result.stderr and api.load_model("new.json")
    assert "new subject. Protocol training-data" in text_of(PAGE) and "too little data" in text_of(PAGE)


def test_the_page_of_a_movement_model_scores_events(no_compiler):
    options = api.TrainOptions(
        method="movements", nodes=["thigh"], activities=["sitting_down", "standing_up"]
    )
    events = api.evaluate(api.train("data", options).model, "data", report=PAGE).events
    assert f"Events found{events.found_rate:.1%} of {events.true_events}" in text_of(PAGE)
    assert "a learned threshold" in text_of(PAGE)


def test_a_failed_gate_still_leaves_its_page_with_the_warnings(no_compiler):
    result = motegen("evaluate", "model.json", "data", "--report", PAGE, "--min-f1", "1", code=1)
    warning = "the model was trained on 3 of these subjects"
    assert warning in result.stderr and warning in text_of(PAGE)
    assert "Protocol training-subjects" in text_of(PAGE)


def test_without_an_emulator_only_the_times_are_lacking(monkeypatch):
    def absent(*arguments):
        raise api.MissingToolError("no emulator")

    need_tools("arm-none-eabi-gcc")
    monkeypatch.setattr(_size, "run_streams", absent)
    reported("evaluate", "model.json", "data", "--report", PAGE, "--board", "microbit")
    size, text = api.size("model.json", "microbit"), text_of(PAGE)
    assert f"Flash{size.flash_bytes:,} B" in text and "on microbit" in text and "It lacks cycles" in text
    assert all(f"{part.name}{part.flash_bytes:,}{part.ram_bytes:,}" in text for part in size.parts)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("train data -o new.json --report data", "it is a folder"),
        ("train data -o new.json --report data/../new.json", "clashes with the model file"),
        ("train data -o new --report new/page.html", "clashes with the model file"),
        ("train data -o new/model.json --report new", "clashes with the model file"),
        ("train data -o new.json --report data/r1.csv", "would be overwritten"),
        ("train data -o new.json --report page.html --board unoo", "unoo"),
        ("train data -o new.json --board uno", "applies only to --report"),
        ("evaluate model.json data --report model.json", "would be overwritten"),
        ("evaluate model.json data --report model.json/page.html", "is not a folder"),
    ],
)
def test_a_bad_request_is_refused_before_any_file_is_written(words, message):
    before = sorted(Path().rglob("*"))
    assert message in motegen(*words.split(), code=2).stderr
    assert sorted(Path().rglob("*")) == before
