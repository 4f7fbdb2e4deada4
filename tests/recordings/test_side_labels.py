"""Labels and subjects that lie outside the table of samples: in other files, in sheets and in paths."""

import json
from itertools import product

import numpy as np
import pytest

from motegen import api
from tests.recordings.made import (
    LABELS,
    MG,
    TIMES,
    assert_clean,
    labels_of,
    motion,
    plain,
    read,
    read_one,
    refusal,
    settle,
    text,
)
from tests.recordings.test_containers import packed, saved
from tests.recordings.test_public_layouts import subjects_and_labels
from tests.recordings.test_tables import workbook

TAKES = {"r1": {"activity": "sit", "subject": "ann"}, "r2": {"activity": "tango", "subject": "bo"}}
STATED = {("ann", "sit"), ("bo", "tango")}


@pytest.mark.parametrize("join", [lambda rows: f"[{','.join(rows)}]", "\n".join])
def test_an_index_in_json(file, folder, join):
    for name in TAKES:
        file(plain(), f"{name}.csv")
    file(join([json.dumps({"file": f"{name}.csv"} | take) for name, take in TAKES.items()]), "index.json")
    assert subjects_and_labels(read(folder)) == STATED


@pytest.mark.parametrize(("samples", "about"), [("{}.csv", "{}.json"), ("{}/acc.csv", "{}/metadata.json")])
def test_a_file_about_each_recording(file, folder, samples, about):
    for name, take in TAKES.items():
        file(plain(), samples.format(name))
        file(json.dumps(take | {"started": "2024-03-05 10:00:00"}), about.format(name))
    assert subjects_and_labels(read(folder)) == STATED


def test_settings_and_models_beside_a_recording_label_nothing(file, folder):
    file(plain(), "walk.csv")
    file('{"class": "Logger", "user": "root"}', "settings.json")
    file('{"format": "motegen-model", "labels": ["sit", "run"]}', "har.json")
    assert subjects_and_labels(read(folder)) == {(None, "walk")}


def test_spans_in_json(file):
    file('[{"start": 0, "end": 3, "label": "sit"}, {"start": 3, "end": 8, "label": "walk"}]', "labels.json")
    assert_clean(read_one(file(plain(values=MG))))


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("info.yaml", "- file: data.csv\n  label: sit\n"),
        ("data.srt", "1\n00:00:02,000 --> 00:00:05,000\nwalk\n"),
        ("index.json", json.dumps({f"{name}.csv": take for name, take in TAKES.items()})),
    ],
)
def test_labels_in_a_form_that_is_not_read_need_a_word(file, folder, name, content):
    file(plain())
    file(content, name)
    settle(folder, "without it")
    assert read_one(folder).label_names == ()


@pytest.mark.parametrize(
    "track",
    [
        "time,event,label\n1,start,sit\n3,stop,sit\n5,start,walk\n7,stop,walk\n",
        "time,label\n1,sit_start\n3,sit_end\n5,Start walk\n7,Stop walk\n",
    ],
)
def test_a_track_of_starts_and_stops(file, track):
    file(track, "labels.csv")
    assert labels_of(read_one(file(plain()))) == list(
        np.repeat(["", "sit", "", "walk", ""], [50, 100, 100, 100, 50])
    )


def test_stop_alone_is_a_label(file):
    file("time,label\n0,go\n3,stop\n", "labels.csv")
    assert read_one(file(plain())).label_names == ("go", "stop")


def test_a_track_in_samples_is_not_squeezed_into_milliseconds(file):
    file("start,end,label\n0,5000,sit\n5000,15000,walk\n", "labels.csv")
    assert labels_of(read_one(file(plain(np.arange(15000) / 50)))) == ["sit"] * 5000 + ["walk"] * 10000


def test_a_track_that_fits_in_two_units_needs_a_word(file):
    file("start,end,label\n0,2000,sit\n2000,5000,walk\n", "labels.csv")
    settle(path := file(plain(np.arange(15000) / 50)), "0.02 s")
    assert labels_of(read_one(path)) == ["sit"] * 2000 + ["walk"] * 3000 + [""] * 10000


@pytest.mark.parametrize(
    ("form", "people"),
    [
        ("{person}/ses-1/motion/{person}_ses-1_task-{label}_motion", ("sub-01", "sub-02")),
        ("user={person}/activity={label}/part-0", ("ana", "ben")),
        ("subject-{person}_activity-{label}", ("ana", "ben")),
        ("{person}/{label}/data", ("ana", "ben")),
        ("{person}{label}", ("s01", "s02")),
        ("{label}{person}", ("S1", "S2")),
    ],
)
def test_keys_and_glued_names_in_paths(file, folder, form, people):
    pairs = {(person, label) for person in people for label in ("walk", "run")}
    for person, label in pairs:
        file(plain(), form.format(person=person, label=label) + ".csv")
    assert subjects_and_labels(read(folder)) == pairs


@pytest.mark.parametrize("form", ["{code}_{person}_R01", "{person}/{code}", "{code}/{person}"])
def test_codes_that_recur_for_each_subject_need_a_word(file, folder, form):
    pairs = {(person, code) for person in ("s01", "s02") for code in ("D01", "F01")}
    for person, code in pairs:
        file(plain(), form.format(person=person, code=code) + ".csv")
    settle(folder, "is an activity")
    assert subjects_and_labels(read(folder)) == pairs


def sheet(values, times=TIMES):
    return [["t", "x", "y", "z"], *np.c_[times, values].tolist()]


@pytest.mark.parametrize(
    ("titles", "case", "expected"),
    [
        (("sit", "walk"), None, {(None, "sit"), (None, "walk")}),
        (("S1", "S2"), None, {("S1", ""), ("S2", "")}),
        (("ann", "bo"), "people", {("ann", ""), ("bo", "")}),
    ],
)
def test_a_sheet_for_each_activity_or_subject(folder, titles, case, expected):
    path = workbook(folder / "data.xlsx", {title: sheet(motion(TIMES, n)) for n, title in enumerate(titles)})
    if case:
        settle(path, case)
    assert subjects_and_labels(found := read(path)) == expected
    assert list(map(len, found)) == [400, 400]


def test_a_sheet_for_each_sensor(folder):
    path = workbook(folder / "data.xlsx", {"Gyroscope": sheet(MG / 7), "Accelerometer": sheet(MG)})
    assert_clean(read_one(path), labels=None)
    assert [entry.part for entry in api.inspect(path).left_out] == ["sheet 'Gyroscope'"]


def test_activities_side_by_side_are_no_nodes(file):
    header = "t," + ",".join(f"{name}_{axis}" for name in ("sit", "run") for axis in "xyz")
    rows = [",".join(map(str, row)) for row in np.c_[TIMES, MG, MG[::-1]]]
    assert "side by side" in refusal(file([header, *rows]))


def test_the_names_of_clips_may_be_labels(file):
    rows = [f"{t},{x},{y},{z},{label}_01.csv" for t, (x, y, z), label in zip(TIMES, MG, LABELS, strict=True)]
    assert "column 'file' has the values 'sit_01.csv'" in refusal(file(["t,x,y,z,file", *rows]))


@pytest.mark.parametrize("extra", ["idle", "background_noise"])
def test_a_file_that_names_nobody_leaves_the_others_their_people(file, folder, extra):
    pairs = {(person, label) for person in ("ana", "ben") for label in ("walk", "run", "sit")}
    for name in (extra, *(f"{label}_{person}" for person, label in pairs)):
        file(plain(), f"{name}.csv")
    assert subjects_and_labels(read(folder)) == pairs | {(None, extra)}


@pytest.mark.parametrize(("form", "people"), [("{label}_{n}_1", "78"), ("{label}_{n}", [None])])
def test_only_the_first_of_two_numbers_is_a_person(file, folder, form, people):
    for n, label in product("78", ("walk", "run")):
        file(plain(), form.format(n=n, label=label) + ".csv")
    assert subjects_and_labels(read(folder)) == set(product(people, ("walk", "run")))


def test_a_column_that_names_one_person_in_each_file_needs_a_word(file, folder):
    for number, person in enumerate(("ana", "ben")):
        file(text("t,x,y,z,label,who", labels=[f"{label},{person}" for label in LABELS]), f"rec{number}.csv")
    settle(folder, "subjects")
    assert [recording.subject for recording in read(folder)] == ["ana", "ben"]


def test_a_word_that_differs_between_containers_needs_a_word(folder):
    for number, move in enumerate(("chop", "stir")):
        saved(folder / f"rec{number}.mat", {"acc": MG, "fs": 50, "move": move, "lab": "north"})
    settle(folder, "labels")
    assert [recording.label_names for recording in read(folder)] == [("chop",), ("stir",)]


def test_files_that_were_unpacked_flat_keep_their_subject(file, folder):
    for number in range(2):
        file(packed({"walk.csv": plain(values=motion(TIMES, number))}), f"s0{number}.zip")
    file(plain(values=motion(TIMES, 1)), "walk.csv")
    assert sorted(recording.subject for recording in read(folder)) == ["s00", "s01"]


def test_a_log_of_buttons_labels_nothing(file, folder):
    file(plain())
    log = file("time,event\n1,button\n4,button\n", "events.csv")
    assert (read_one(folder).label_names, api.inspect(folder).skipped) == ((), (log,))
