"""What the editor saves, every command reads, and nothing that was there before is lost."""

import os
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from motegen import api
from motegen.api import LabelSpan
from motegen.recordings.reading import read_recordings
from motegen.recordings.recording import Count
from tests.editor.data import read_back, write_still

TRACK = "start_s,end_s,label\n10,20,walk\n20,30,sit\n"


@pytest.fixture
def plain(tmp_path):
    return write_still(tmp_path / "a.csv")


def test_a_change_is_an_ordinary_track_beside_the_recording(plain):
    before = plain.read_bytes()
    api.label(plain).change(0, add=[LabelSpan(1.5, 4, "walk"), LabelSpan(4, 9, "=1+1, ü")])
    assert plain.with_name("a.labels.csv").read_text(encoding="utf-8") == (
        'start_s,end_s,label,labelled_by\n1.5,4,walk,editor\n4,9,"\'=1+1, ü",editor\n'
    )
    assert read_back(plain) == read_back(plain.parent) == [(1.5, 4, "walk"), (4, 9, "=1+1, ü")]
    assert plain.read_bytes() == before
    api.convert(plain, tidy := plain.parent / "out" / "tidy.csv")
    assert read_back(tidy) == read_back(plain)


@pytest.mark.parametrize("name", ["a.labels.csv", "a.txt", "labels.csv", None])
def test_edits_lie_over_a_column_or_another_track(tmp_path, name):
    column = {1: "walk", 2: "sit"} if name is None else {}
    path = write_still(tmp_path / "a.csv", label=lambda time_s: column.get(time_s // 10, ""))
    if name:
        (tmp_path / name).write_text(TRACK)
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    api.label(path).change(0, remove=[LabelSpan(10, 12, "")], add=[LabelSpan(18, 22, "run")])
    assert read_back(path) == read_back(tmp_path) == [(12, 18, "walk"), (18, 22, "run"), (22, 30, "sit")]
    assert before == {file: file.read_bytes() for file in before}


strokes = st.tuples(st.integers(0, 50), st.integers(1, 10), st.sampled_from(["walk", "run", "", None]))


@settings(max_examples=25, deadline=None)
@given(st.lists(strokes, max_size=6))
def test_any_changes_read_back_and_can_be_taken_back(tmp_path_factory, drawn):
    path = write_still(tmp_path_factory.mktemp("strokes") / "a.csv")
    path.with_name("a.labels.csv").write_text(TRACK)
    editor, changes = api.label(path), []
    expected, original = [""] * 10 + ["walk"] * 10 + ["sit"] * 10 + [""] * 30, editor.spans(0)
    for start, length, label in drawn:
        span = LabelSpan(start, start + length, label or "")
        changes.append(editor.change(0, **{"remove" if label is None else "add": [span]}))
        expected[start : start + length] = [span.label] * length
    (recording,) = read_recordings([path])
    assert [(*recording.label_names, "")[number] for number in recording.labels[::10]] == expected
    for change in reversed(changes):
        editor.change(0, remove=change.added, add=change.removed, seen=change.added)
    assert editor.spans(0) == original and len(list(path.parent.iterdir())) == 2


def test_counts_and_the_subject_are_saved(plain):
    plain.with_name("a.labels.csv").write_text("start_s,end_s,label,count\n10,20,squat,8\n30,40,squat,9\n")
    editor = api.label(plain)
    assert [span.count for span in editor.spans(0)] == [8, 9]
    editor.set_subject(0, "Zoë")
    assert read_recordings([plain])[0].subject == "Zoë"
    editor.change(0, add=[LabelSpan(30, 41, "squat", 10)])
    (recording,) = read_recordings([plain])
    assert (recording.subject, recording.counts) == ("Zoë", (Count(8, 10, 20), Count(10, 30, 41)))


def test_a_label_is_renamed_in_every_recording(tmp_path):
    for name in ("a.csv", "b.csv"):
        write_still(tmp_path / name, label=lambda time_s: "wlak" if time_s < 30 else "sit")
    editor = api.label(tmp_path)
    editor.rename("wlak", "walk")
    assert editor.labels == ["walk", "sit"]
    assert [set(recording.label_names) for recording in read_recordings([tmp_path])] == [{"sit", "walk"}] * 2


def test_a_description_renames_edits_once(plain):
    api.label(plain).change(0, add=[LabelSpan(0, 5, "jog"), LabelSpan(5, 9, "run")])
    plain.with_name("motegen.toml").write_text('[labels]\njog = "run"\nrun = "sprint"\n')
    assert read_back(plain) == [(0, 9, "run")]


def test_where_the_clock_restarts_a_span_labels_one_pass_only(plain):
    header, *rows = plain.read_text().splitlines(keepends=True)
    plain.write_text("".join([header, *rows, *rows]))
    editor = api.label(plain)
    second = editor.stretches(0)[1].start_s
    editor.change(0, add=[LabelSpan(1, 2, "first"), LabelSpan(second + 3, second + 4, "second")])
    labelled = [{r.label_names[n] for n in r.labels if n >= 0} for r in read_recordings([plain])]
    assert labelled == [{"first"}, {"second"}]


def test_files_with_one_stem_keep_their_own_labels(plain):
    write_still(other := plain.with_suffix(".txt"), seconds=30)
    api.label(plain).change(0, add=[LabelSpan(1, 2, "walk")])
    assert read_back(plain) and not read_back(other)


def test_two_editors_keep_each_other_s_work(plain):
    one, other = api.label(plain), api.label(plain)
    one.change(0, add=[LabelSpan(0, 10, "walk")], seen=[])
    other.change(0, add=[LabelSpan(20, 30, "sit")], seen=[])
    with pytest.raises(api.ChangedError, match="another tab or on disk"):
        other.change(0, add=[LabelSpan(5, 15, "run")], seen=[])
    assert read_back(plain) == [(0, 10, "walk"), (20, 30, "sit")] and one.spans(0) == other.spans(0)


def test_files_that_change_on_disk_are_read_again(plain):
    (track := plain.with_name("a.txt")).write_text(TRACK)
    editor = api.label(plain)
    editor.change(0, add=[LabelSpan(0, 5, "run")])
    track.write_text(TRACK + "30,35,lie\n")
    write_still(plain, seconds=90)
    assert editor.recording(0).end_s == 90
    assert [span.label for span in editor.spans(0)] == ["run", "walk", "sit", "lie"]


def test_a_track_that_appears_under_the_editor_s_name_is_kept_and_shown(plain):
    editor = api.label(plain)
    plain.with_name("a.labels.csv").write_text(TRACK)
    editor.change(0, add=[LabelSpan(0, 5, "run")])
    assert plain.with_name("a.labels.csv").read_text() == TRACK
    assert (
        [span.label for span in editor.spans(0)]
        == [row[2] for row in read_back(plain)]
        == ["run", "walk", "sit"]
    )


def test_the_track_may_pass_through_a_spreadsheet(plain):
    text = "start_s;end_s;label;labelled_by\r\n1,5;4;gehen ü;editor\r\n6;7;sit;\r\n;;;\r\n"
    plain.with_name("a.labels.csv").write_bytes(text.encode("utf-8-sig"))
    assert read_back(plain) == [(1.5, 4, "gehen ü"), (6, 7, "sit")]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("1,x,walk,editor\n", "line 2: 'x' is not a time"),
        ("#REF!,5,walk,editor\n", "line 2: '#REF!' is not a time"),
        ("1,5,walk,editor\n4,6,sit,editor\n", "overlap"),
        ("1,5,walk,editor,check this\n", "would lose"),
    ],
)
def test_a_track_that_was_changed_by_hand_is_not_overwritten(plain, rows, words):
    editor = api.label(plain)
    (track := plain.with_name("a.labels.csv")).write_text(text := "start_s,end_s,label,labelled_by\n" + rows)
    with pytest.raises(api.InputError, match=words):
        editor.change(0, add=[LabelSpan(20, 30, "sit")])
    assert track.read_text() == text


def test_a_read_only_folder_is_named_before_any_work(plain, monkeypatch):
    monkeypatch.setattr(os, "access", lambda path, mode: False)  # root could write despite the folder's mode
    editor = api.label(plain)
    assert "no permission to write" in editor.why_read_only(0)
    with pytest.raises(api.InputError, match="label a copy"):
        editor.change(0, add=[LabelSpan(0, 5, "run")])
    assert editor.spans(0) == []


def test_a_recording_in_an_archive_can_only_be_viewed(plain):
    with zipfile.ZipFile(archive := plain.with_name("data.zip"), "w") as packed:
        packed.write(plain, "b.csv")
    with pytest.raises(api.InputError, match="unpack the archive"):
        api.label(archive).change(0, add=[LabelSpan(0, 5, "run")])


@pytest.mark.parametrize(
    "span",
    [
        LabelSpan(5, 5, "a"),
        LabelSpan(70, 80, "a"),
        LabelSpan(float("nan"), 5, "a"),
        LabelSpan(0, 5, "a", -1),
        LabelSpan(0, 5, "a\0"),
        LabelSpan(0, 5, "a" * 101),
    ],
)
def test_a_bad_span_is_refused(plain, span):
    with pytest.raises(api.InputError):
        api.label(plain).change(0, add=[span])
    assert list(plain.parent.iterdir()) == [plain]
