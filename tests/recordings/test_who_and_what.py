"""Subjects and labels under names that nothing defines: each is either found or asked for."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

from motegen import api
from tests.recordings.made import MG, TIMES, labels_of, motion, plain, read, refusal, settle, text
from tests.recordings.test_containers import saved
from tests.recordings.test_public_layouts import subjects_and_labels
from tests.recordings.test_tables import workbook

PEOPLE, ACTIVITIES = ("ann", "bo", "cy"), ("walk", "sit", "jump")


def with_columns(header, cells):
    """Each item of `cells` lasts for 100 rows."""
    times = np.arange(100 * len(cells)) / 50
    rows = np.repeat([",".join(map(str, row)) for row in cells], 100).tolist()
    return text(f"time,acc_x,acc_y,acc_z,{header}", times, motion(times) / 1000, rows)


@pytest.mark.parametrize("by_label", [False, True])
@pytest.mark.parametrize(
    ("title", "people"), [("name", PEOPLE), ("who", PEOPLE), ("id", (1600, 1601)), ("groups", range(11, 71))]
)
def test_an_unknown_column_of_subjects_is_asked_for_in_any_order(file, title, people, by_label):
    pairs = sorted(product(map(str, people), ACTIVITIES), key=lambda pair: pair[by_label])
    settle(path := file(with_columns(f"{title},label", pairs)), "subjects")
    assert subjects_and_labels(read(path)) == set(pairs)


def test_a_column_that_numbers_the_sets_of_each_label_is_only_listed(file):
    found = read(file(with_columns("label,round", list(product(ACTIVITIES, (1, 2, 3))))))
    assert subjects_and_labels(found) == {(None, label) for label in ACTIVITIES}


def test_an_animal_is_a_subject(file):
    found = read(file(with_columns("CowID,behaviour", [(1217, "lying"), (1219, "lying")])))
    assert subjects_and_labels(found) == {("1217", "lying"), ("1219", "lying")}


def test_stating_the_subjects_does_not_settle_the_labels(file, folder):
    pairs = list(product("12", "345"))
    path = file(with_columns("a,b", pairs))
    settle(folder, "subjects")
    settle(folder, "labels")
    assert subjects_and_labels(read(path)) == set(pairs)


def test_a_column_of_labels_serves_in_every_file_with_its_header(file, folder):
    for number, name in enumerate(["walking", "sitting", "vacuuming"]):
        file(with_columns("state", [[name]]), f"rec{number}.csv")
    assert [set(labels_of(each)) for each in read(folder)] == [{"walking"}, {"sitting"}, {"vacuuming"}]


@pytest.mark.parametrize(
    ("name", "title", "values"),
    [("run1.csv", "surface", ["grass", "sand"]), ("a.csv", "status", ["ok", "fall"])],
)
def test_a_column_that_could_hold_labels_is_asked_for(file, name, title, values):
    settle(path := file(with_columns(title, [[value] for value in values]), name), "labels")
    assert subjects_and_labels(read(path)) == {(None, value) for value in values}


@pytest.mark.parametrize(("key", "role"), [("Activity", "label"), ("Subject", "subject")])
def test_a_line_above_the_table_does_not_cover_rows_below_another(file, key, role):
    later = plain(np.arange(2000, 2400) / 50).partition("\n")[2]
    path = file(f"# {key}: tango\n{plain(np.arange(2000) / 50)}# {key}: waltz\n{later}")
    assert f"several {role}s need a column" in refusal(path)
    settle(path, "without")
    assert subjects_and_labels(read(path)) == {(None, "")}


@pytest.mark.parametrize(
    ("form", "people"),
    [
        ("{0}_{1}.csv", ["cow01", "cow02"]),
        ("{1}_{0}.csv", ["worker1", "worker2"]),
        ("{0}_{1}.csv", ["101", "102"]),
        ("id={0}/{1}.csv", ["001f3379", "001a5b9f"]),
    ],
)
def test_numbered_wearers_in_paths(file, folder, form, people):
    for pair in product(people, ACTIVITIES):
        file(plain(), form.format(*pair))
    assert subjects_and_labels(read(folder)) == set(product(people, ACTIVITIES))


def test_a_numbered_word_does_not_hide_the_activity(file, folder):
    for name in ACTIVITIES:
        file(plain(), f"device1_{name}.csv")
    assert subjects_and_labels(read(folder)) == {(None, name) for name in ACTIVITIES}


def test_one_person_who_did_more_than_another_is_asked_for(file, folder):
    pairs = {*product(["ann"], ACTIVITIES), ("bo", "walk")}
    for who, what in pairs:
        file(plain(), f"{what}_{who}.csv")
    settle(folder, "is a person")
    assert subjects_and_labels(read(folder)) == pairs


def test_a_subject_is_one_however_a_path_spells_it(file, folder):
    for name in ("s1_walk", "S01_sit", "s2_walk"):
        file(plain(), f"{name}.csv")
    assert len({recording.subject for recording in read(folder)}) == 2


def test_the_pattern_for_glued_codes_fits_every_file(file, folder):
    for person, activity in product("12", "12"):
        file(plain(), f"S{person}A{activity}T1.csv")
    settle(folder, "is an activity")
    assert subjects_and_labels(read(folder)) == set(product(["S1", "S2"], "12"))


def test_an_index_that_names_its_files_by_their_id(file, folder):
    for name in ("7f3a", "9c1b"):
        file(plain(), f"rec/{name}.csv")
    file("Id,Subject,Activity\n7f3a,ann,sit\n9c1b,bo,tango\n", "metadata.csv")
    assert subjects_and_labels(read(folder)) == {("ann", "sit"), ("bo", "tango")}


@pytest.mark.parametrize("is_first", [True, False])
def test_a_window_in_each_row_with_a_numbered_label(file, is_first):
    rows = [[*motion(TIMES[:100], phase).round().astype(int).ravel()] for phase in range(6)]
    rows = [[n % 2, *row] if is_first else [*row, n % 2] for n, row in enumerate(rows)]
    found = read(file([",".join(map(str, row)) for row in rows]), rate_hz=50)
    assert [labels_of(each) for each in found] == [[str(n % 2)] * 100 for n in range(6)]


def test_long_text_beside_a_recording_is_passed_over(file, folder):
    file(plain(), "walk.csv")
    file(["word " * 100] * 3, "notes.txt")
    assert len(read(folder)) == 1


def test_the_lines_for_unnamed_axes_name_those_that_rest_at_one_g(folder):
    path = folder / "take.mat"
    saved(path, {"readings": np.c_[MG / 1000, MG[::-1] * 0.00981], "fs": 50})
    assert "acceleration = [1, 2, 3]" in refusal(folder) and "acceleration = [4, 5, 6]" in refusal(folder)


def test_a_sheet_of_notes_names_the_subject_and_the_label(folder):
    sheets = {
        "Info": [["Subject", "ann"], ["Activity:", "tango"]],
        "Data": [["ax", "ay", "az"], *MG.tolist()],
    }
    assert subjects_and_labels(read(workbook(folder / "a.xlsx", sheets), rate_hz=50)) == {("ann", "tango")}


@pytest.mark.parametrize("others", [[], ["acceleration"]])
def test_a_browser_s_acceleration_including_gravity_is_the_one_that_is_read(folder, others):
    rows = [dict(zip("xyz", row, strict=True)) for row in MG.tolist()]
    linear = dict.fromkeys(others, dict.fromkeys("xyz", 0.1))
    saved(path := folder / "a.json", [linear | {"accelerationIncludingGravity": row} for row in rows])
    assert np.array_equal(read(path, rate_hz=50)[0].values, MG)


def test_missing_labels_of_pandas_are_no_class():

    labels = pd.array([1] * 200 + [pd.NA] * 200)
    assert set(api.inspect(api.recording(MG, rate_hz=50, unit="mg", labels=labels)).label_minutes) == {"1"}
