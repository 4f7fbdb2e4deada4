"""Scores and checks must not pass what should fail, nor claim a stricter protocol than they had."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

from motegen import api
from motegen.model.stages.events.peaks import Peaks
from motegen.recordings.reading import read_recordings
from motegen.trainer.data.background import with_background
from motegen.trainer.evaluation.folds import honest_folds
from motegen.trainer.recipe import Recipe
from motegen.trainer.training import train, training_set
from tests.cli.running import motegen, reported
from tests.device.plain_c import emulated
from tests.gestures import RATE_HZ, write_tutorial_files
from tests.wearers import POSTURES, simulated, write_recordings

RATE, READING = ("--input-rate", RATE_HZ), api.ReadOptions(rate_hz=RATE_HZ)
QUICK_EVENTS = Recipe(method="events", width=2, effort=0.01)
LDA = ("--method", "lda", "--nodes", "thigh", "--activities", ",".join(POSTURES))


@pytest.fixture(scope="module")
def gestures(tmp_path_factory):
    """Clips, background, and the file of a model that reports nothing."""
    folder = tmp_path_factory.mktemp("gestures")
    clips, background = write_tutorial_files(folder)
    model = train(training_set(read_recordings([clips], READING), QUICK_EVENTS), QUICK_EVENTS)
    stages = tuple(replace(s, threshold=255) if isinstance(s, Peaks) else s for s in model.stages)
    api.save_model(replace(model, stages=stages), folder / "deaf.json")
    return clips, background, folder / "deaf.json"


def test_a_model_that_finds_no_event_fails_whatever_the_background(gestures, tmp_path):
    clips, background, deaf = gestures
    words = ("evaluate", deaf, clips, *RATE, "--background", background)
    said = motegen(*words, "--min-f1", 0.5, "--report", tmp_path / "page.html", code=1)
    assert "found 0.0% of 20 events" in said.stdout and "F1 of 0.0000 is below" in said.stderr
    assert "weighted f1" not in (said.stdout + (tmp_path / "page.html").read_text(encoding="utf-8")).lower()
    assert reported(*words)["weighted_f1"] == 0


def test_like_learns_a_gesture_that_the_old_model_lacks(gestures, tmp_path):
    clips = gestures[0]
    strokes = write_recordings(
        tmp_path, [r for r in read_recordings([clips], READING) if "stroke" in r.label_names]
    )
    old = api.train(strokes, QUICK_EVENTS, reading=READING).model
    new = api.train(clips, like=old, reading=READING).model
    assert new.labels == ("stroke", "shake") and set(new.activities) == {"stroke", "shake"}
    with pytest.raises(api.InputError, match="no sample is labelled 'shake'"):
        api.train(strokes, like=new, reading=READING)


def test_like_warns_of_a_gesture_that_its_recipe_leaves_out(gestures, caplog):
    old = api.train(gestures[0], replace(QUICK_EVENTS, activities=["stroke"]), reading=READING).model
    assert api.train(gestures[0], like=old, reading=READING).model.labels == ("stroke",)
    assert any("left out shake" in r.message and r.levelname == "WARNING" for r in caplog.records)


def test_training_recordings_are_recognised_under_other_names(tmp_path):
    first, second, stranger = simulated(3)
    motegen("train", write_recordings(tmp_path / "a", [first, second]), *LDA, "-o", tmp_path / "model.json")

    def protocol(recording):
        folder = write_recordings(tmp_path / "b", [replace(recording, subject="somebody")])
        return api.evaluate(tmp_path / "model.json", folder).protocol

    assert protocol(second) == protocol(second.between(20, 50)) == "training-subjects"
    assert protocol(stranger) == "unseen-subjects"


def test_background_that_is_also_in_the_data_counts_once(gestures, tmp_path):
    clips, background, deaf = gestures
    copy = shutil.copy(background, tmp_path / "copy.csv")
    once = api.evaluate(deaf, clips, background=background, reading=READING).events
    twice = api.evaluate(deaf, [clips, copy], background=[background, clips], reading=READING).events
    assert twice.true_events == once.true_events
    assert twice.most_false_per_hour == pytest.approx(once.most_false_per_hour, rel=0.01)


@pytest.mark.parametrize("wearer", [None, "s1"])
def test_background_of_nobody_or_of_one_person_is_split_in_blocks(gestures, wearer):
    clips, background = (read_recordings([path], READING) for path in gestures[:2])
    named = [replace(clip, subject=f"s{number % 2}") for number, clip in enumerate(clips)]
    background = [replace(recording, subject=wearer) for recording in background]
    folds = honest_folds(training_set(with_background(named, background), QUICK_EVENTS), 2)
    assert folds.protocol == "subject-and-blocks"
    early, late = ([clip.start_s for clip in s.test.clips if clip.background] for s in folds.splits)
    assert np.max(early) < np.min(late)


def test_a_given_delay_binds_and_the_default_only_warns(tmp_path):
    words = ("train", write_recordings(tmp_path / "a", simulated(1)), *LDA, "-o", tmp_path / "model.json")
    assert "more than --max-delay 3;" in motegen(*words, "--window", 4, "--max-delay", 3, code=2).stderr
    assert not (tmp_path / "model.json").exists()
    assert "more than --max-delay 3, which is the default" in motegen(*words, "--window", 4).stderr


def test_a_limit_on_current_keeps_the_model_to_one_node(tmp_path):
    options = api.TrainOptions(
        method="lda", activities=POSTURES, features="means", select="none", smooth="none", window_s=1, hop_s=1
    )
    options = replace(options, sensor="lis3dh", sensor_mode="normal", rate_hz=25)
    data, board = write_recordings(tmp_path, simulated(2)), emulated("pro-mini")
    result = api.fit(data, board, options, flash=4096, ram=512, max_current=500, folds=2, jobs=1)
    assert {len(candidate.nodes) for candidate in result.candidates} == {1}
    with pytest.raises(api.InputError, match="a board has one sensor"):
        api.fit(data, board, options, max_current=500, max_nodes=2)
