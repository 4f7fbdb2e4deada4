from dataclasses import replace

import numpy as np
import pytest

from motegen import api
from motegen.api import LabelSpan
from motegen.api._labelling.spans import without_flicker
from motegen.recordings.reading import read_recordings
from tests.bundles import band
from tests.cli.running import motegen
from tests.counted import step_counter, walk, write_csv
from tests.editor.data import read_back, spans_of, write_still, write_unlabelled
from tests.wearers import POSTURES, simulated, simulated_model, write_recordings


def share_right(suggestions, truth):
    shared_s = sum(
        min(span.end_s, other.end_s) - max(span.start_s, other.start_s)
        for span in truth
        for other in suggestions
        if span.overlaps(other) and span.label == other.label
    )
    return shared_s / sum(span.end_s - span.start_s for span in truth)


def test_one_span_of_each_activity_suggests_the_rest(tmp_path):
    (recording,) = simulated(1, rounds=3)
    editor, truth = api.label(write_unlabelled(tmp_path, [recording])), spans_of(recording)
    with pytest.raises(api.InputError, match="mark one span"):
        editor.suggest()
    marked = list({span.label: span for span in truth}.values())
    editor.change(0, add=marked)
    saved, queue = read_back(tmp_path), editor.suggest()
    assert share_right(queue, [span for span in truth if span not in marked]) > 0.85
    assert len(queue) < 2 * len(truth) and not any(span.overlaps(item) for span in marked for item in queue)
    gains_s = [(item.end_s - item.start_s) * item.confidence for item in queue if item.kind == "activity"]
    assert gains_s == sorted(gains_s, reverse=True)
    assert read_back(tmp_path) == saved, "a suggestion is no label"
    accepted, rejected = queue[0].span, replace(queue[1].span, label="")
    editor.change(0, add=[accepted, rejected])
    assert editor.queue() == queue[2:]
    assert not any(rejected.overlaps(item) for item in api.label(tmp_path).suggest())


def test_one_event_suggests_the_others(tmp_path):
    recording, starts = simulated(1)[0], range(300, 5700, 600)
    values = np.random.default_rng(0).normal(0, 15, (6000, recording.values.shape[1])) + 577
    for start in starts:
        values[start : start + 45] += 600 * np.sin(np.arange(45) / 2)[:, None]
    editor = api.label(
        write_unlabelled(tmp_path, [replace(recording, rate_hz=30, values=np.float32(values))])
    )
    editor.change(0, add=[LabelSpan(10, 11.5, "shake")])
    best = editor.suggest()[: len(starts) - 1]
    assert sorted(item.start_s for item in best) == pytest.approx(
        [start / 30 for start in starts[1:]], abs=0.5
    )
    assert {item.kind for item in best} == {"event"}


def test_a_given_model_suggests_without_any_label(tmp_path):
    recording = simulated()[0]
    queue = api.label(write_unlabelled(tmp_path, [recording]), model=simulated_model()).queue()
    assert share_right(queue, [span for span in spans_of(recording) if span.label in POSTURES]) > 0.85
    with pytest.raises(api.InputError, match="thigh"):
        api.label(write_still(tmp_path / "hip.csv"), model=simulated_model())


def test_a_counter_suggests_its_runs_with_their_counts(tmp_path):
    path = write_csv(tmp_path / "walk.csv", walk(30), label="")
    editor = api.label(path, model=step_counter())
    (run,) = editor.queue()
    assert run.count == pytest.approx(30, abs=1)
    editor.change(0, add=[replace(run.span, label="walk", count=30)])
    assert [count.count for count in read_recordings([path])[0].counts] == [30] and editor.queue() == []


def test_a_bundle_suggests_through_a_member(tmp_path):
    bundle = band()
    path = write_csv(tmp_path / "walk.csv", walk(30), label="")
    member = next(member for member in bundle.members if member.role == "labels")
    assert api.label(path, model=bundle, member=member.name).labels == list(member.model.labels)
    with pytest.raises(api.InputError, match="has no member"):
        api.label(path, model=bundle, member="absent")


def test_a_bout_is_found_without_any_label(tmp_path):
    (recording,) = simulated(1)
    editor = api.label(write_unlabelled(tmp_path, [recording]))
    spans = [span for span in spans_of(recording) if span.label in POSTURES]
    for span in spans:
        bout = editor.bout_at(0, (span.start_s + span.end_s) / 2)
        assert (bout.start_s, bout.end_s) == pytest.approx((span.start_s, span.end_s), abs=1.5)
    assert read_back(tmp_path) == []
    middle_s = round((span.start_s + span.end_s) / 2)
    editor.change(0, add=[LabelSpan(middle_s + 1, middle_s + 2, "other")])
    assert editor.bout_at(0, middle_s) == replace(bout, end_s=middle_s + 1)


def test_a_track_from_predict_is_suggested_and_never_scored_on(tmp_path):
    data, model = write_unlabelled(tmp_path / "data", simulated(1)), tmp_path / "model.json"
    api.save_model(simulated_model(), model)
    editor = api.label(data)  # it finds a track that is written while it is open
    motegen("predict", model, data / "r1.csv", "--events", "-o", data / "r1.labels.csv")
    assert read_back(data) == [] and "model-labelled" in motegen("evaluate", model, data, code=2).stderr
    assert editor.spans(0) == []
    best = editor.queue()[0]
    editor.change(0, add=[best.span])
    ((start_s, end_s, label),) = read_back(data)
    assert (start_s, end_s) == pytest.approx((best.start_s, best.end_s), abs=0.04) and label == best.label


def test_flicker_is_merged_and_events_stay_apart():
    rows = [
        (0, 9, "sit"),
        (9, 10, "lie"),
        (10, 20, "sit"),
        (20, 30, "lie"),
        (40, 41, "tap"),
        (41.5, 42, "tap"),
    ]
    merged = without_flicker([LabelSpan(*row) for row in rows])
    assert merged == [LabelSpan(*row) for row in [(0, 20, "sit"), *rows[3:]]]


@pytest.mark.slow
def test_the_audit_s_doubts_join_the_queue(tmp_path):
    editor = api.label(write_recordings(tmp_path, simulated(4, rounds=2)))
    wrong = max((span for span in editor.spans(1) if span.label == "walk"), key=lambda s: s.end_s - s.start_s)
    editor.change(1, add=[replace(wrong, label="sit")])
    doubt = editor.audit()[0]
    assert (doubt.recording, doubt.kind, doubt.label, doubt.doubted) == (1, "doubt", "walk", "sit")
    assert wrong.overlaps(doubt)
    editor.dismiss(doubt)
    assert doubt not in editor.queue() and doubt not in editor.audit()
