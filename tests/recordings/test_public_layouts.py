"""Folders laid out as public data sets are. Each is read rightly, or stops with the lines that settle it."""

import gzip
import io
import json

import numpy as np
import pytest

from motegen import api
from motegen.recordings.options import ReadOptions
from motegen.recordings.reading import read_with_background
from tests.recordings.made import labels_of, read, read_one, refusal, settle
from tests.recordings.test_containers import CLIPS, NAMES, axes, packed, saved
from tests.recordings.test_tables import workbook
from tests.recordings.worn import TIMES, worn

G = worn(0.3)
MS = np.arange(600) * 20
TURNS = np.roll(G - G.mean(axis=0), 1, axis=1) * 300
HALVES = np.repeat(["sit", "walk"], 300)
JUMPING = np.vstack([np.roll(clip, number, axis=1) for number, clip in enumerate(CLIPS)])


def table(header, *columns, delimiter=","):
    rows = np.column_stack([np.asarray(column).astype(str) for column in columns])
    return [header] * bool(header) + [delimiter.join(row) for row in rows]


PLAIN = table("t,x,y,z", TIMES, G.round(4))
TIDY = table("time_s,hip_x_mg,hip_y_mg,hip_z_mg", TIMES, (1000 * G).round())
UNTIMED = table("x,y,z", G.round(4))


def npy(array):
    np.save(content := io.BytesIO(), array)
    return content.getvalue()


def subjects_and_labels(found):
    return {(recording.subject, label) for recording in found for label in labels_of(recording)}


@pytest.mark.parametrize(
    ("form", "people"),
    [
        ("{label}_{person}/acc.csv", ("ana", "ben")),
        ("{person}-{label}-2024-03-05/Accelerometer.csv", ("ana", "ben")),
        ("{label}/Accelerometer-2011-03-24-10-24-39-{label}-{person}.txt", ("f1", "m1", "m2")),
        ("{label}_{person}_R01.txt", ("SA01", "SE01")),
        ("{label}/{person}A1T1.csv", ("S1", "S2")),
    ],
)
def test_people_in_names(file, folder, form, people):
    pairs = {(person, label) for person in people for label in ("walk", "run")}
    for person, label in pairs:
        file(PLAIN, form.format(person=person, label=label))
    assert subjects_and_labels(read(folder)) == pairs


def test_a_subject_has_one_unicode_form(file):
    file('subject = "Zoe\u0308"', "motegen.toml")
    assert read_one(file(PLAIN)).subject == "Zo\u00eb"


def test_people_in_keys(folder):
    pairs = {(person, label) for person in ("ana", "ben") for label in ("walk", "run")}
    path = saved(folder / "data.npz", {f"{label}_{person}": G for person, label in pairs})
    assert subjects_and_labels(read(path, rate_hz=50)) == pairs


@pytest.mark.parametrize(
    "names", [("walk_grass", "walk_road", "run_grass", "run_road"), ("watch/walk", "phone/walk", "watch/run")]
)
def test_surfaces_and_devices_are_no_people(file, folder, names):
    for name in names:
        file(PLAIN, f"{name}.csv")
    assert {recording.subject for recording in read(folder)} == {None}


def test_the_temporary_folder_of_an_archive_names_nobody(file, folder):
    file(packed({"walk.csv": "\n".join(PLAIN)}), "data.zip")
    file(PLAIN, "data/run.csv")
    assert subjects_and_labels(read(folder)) == {(None, "walk"), (None, "run")}


def test_two_levels_of_activities_need_a_word(file, folder):
    for name in ("walk/sit", "walk/stand", "run/sit", "run/stand"):
        file(PLAIN, f"{name}.csv")
    settle(folder, "'run' is its label")
    assert subjects_and_labels(read(folder)) == {(None, "walk"), (None, "run")}


def test_folders_that_group_the_labels_do_not_replace_them(file, folder):
    for name in ("fall/fall_forward", "fall/trip", "walk/stairs", "walk/stroll"):
        file(PLAIN, f"{name}.csv")
    assert {label for _, label in subjects_and_labels(read(folder))} == {
        "fall_forward",
        "trip",
        "stairs",
        "stroll",
    }


@pytest.mark.parametrize(
    ("name", "column", "cells"),
    [
        ("fall_1.csv", "fall", np.repeat(["0", "1"], 300)),
        ("data.csv", "Tag", np.repeat(["1", "2"], 300)),
        ("data.csv", "status", HALVES),
        ("data.csv", "position", np.repeat(["supine", "prone"], 300)),
        ("data.csv", "what", np.repeat(["", "walk"], [500, 100])),
    ],
)
def test_a_column_that_may_hold_labels_needs_a_word(file, name, column, cells):
    path = file(table(f"t,x,y,z,{column}", TIMES, G, cells), name)
    settle(path, "holds the labels")
    assert labels_of(read_one(path)) == list(cells)


@pytest.mark.parametrize(
    ("samples", "labels"),
    [("X.npy", "y.npy"), ("X_train.npy", "y_train.npy"), ("test/data.npy", "test/labels.npy")],
)
def test_arrays_of_samples_and_of_labels_are_joined(file, folder, samples, labels):
    path = file(npy(CLIPS), samples)
    file(npy(NAMES), labels)
    np.save(path.with_name("subject.npy"), np.arange(6) // 3)
    for given in (folder, path):
        found = read(given, rate_hz=50)
        assert [(r.subject, *set(labels_of(r))) for r in found] == list(zip("000111", NAMES, strict=True))
    assert api.inspect(folder, reading=ReadOptions(rate_hz=50)).left_out == ()


def test_each_part_takes_its_own_array_of_labels(file, folder):
    for part, clips in (("test", slice(2)), ("train", slice(2, 6))):
        file(npy(CLIPS[clips]), f"X_{part}.npy")
        file(npy(NAMES[clips]), f"y_{part}.npy")
    assert [labels_of(clip)[0] for clip in read(folder, rate_hz=50)] == list(NAMES)


@pytest.mark.parametrize(
    ("name", "content"), [("walk1_labels.txt", list(HALVES)), ("walk1.yaml", "label: tango")]
)
def test_unread_labels_beside_a_recording_need_a_word(file, folder, name, content):
    file(PLAIN, "walk1.csv")
    file(content, name)
    settle(folder, "without it")
    assert read_one(folder).label_names == ("walk",)


def test_a_sheet_of_labels_needs_a_word(folder):
    sheets = {
        "Data": [row.split(",") for row in PLAIN[:1]] + np.c_[TIMES, G].tolist(),
        "Labels": [[0, 6, "sit"]],
    }
    settle(path := workbook(folder / "data.xlsx", sheets), "without them")
    assert len(read_one(path)) == 600


def test_titles_between_clips_need_a_word(file):
    clips = zip(NAMES, JUMPING.reshape(6, 100, 3), strict=True)
    path = file([line for name, clip in clips for line in (f"# label: {name}", *table("", clip))])
    settle(path, "without labels", rate_hz=50)
    assert len(read(path, rate_hz=50)) == 6


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("timestep,x,y,z", (np.arange(600) % 100, JUMPING)),
        ("gesture_id,x,y,z,gesture", (np.arange(600) // 100, JUMPING, HALVES)),
        ("trial,t,x,y,z", (np.arange(600) // 100, TIMES, JUMPING)),
    ],
)
def test_clips_in_columns_stay_apart(file, header, columns):
    assert list(map(len, read(file(table(header, *columns)), rate_hz=50))) == [100] * 6


def test_numbered_windows_of_one_stream_stay_together(file):
    assert len(read_one(file(table("window,t,x,y,z", np.arange(600) // 100, TIMES, G)))) == 600


def test_one_empty_line_separates_two_clips(file):
    rows = [*table("x,y,z", JUMPING[:100]), "", *table("", JUMPING[100:170])]
    assert list(map(len, read(file(rows), rate_hz=50))) == [100, 70]


def test_the_padding_of_clips_is_reported_and_not_read(folder):
    path = saved(folder / "data.npz", {"X": np.pad(CLIPS, ((0, 0), (0, 40), (0, 0))), "y": NAMES, "fs": 50})
    result = api.inspect(path)
    assert (result.recordings[0].samples, [entry.samples for entry in result.left_out]) == (600, [240])


@pytest.mark.parametrize(("title", "times"), [("time (h)", TIMES / 3600), ("time", 739316.5 + TIMES / 86400)])
def test_hours_and_the_days_of_matlab(file, title, times):
    assert read_one(file(table(f"{title},x,y,z", times, G))).rate_hz == pytest.approx(50, rel=1e-4)


@pytest.mark.parametrize("content", [PLAIN, TIDY, table("time (ms),x,y,z", MS, G)])
def test_a_stated_rate_corrects_the_times(file, told, content):
    recording = read_one(file(content), rate_hz=56)
    assert (recording.rate_hz, len(recording)) == (56, 600)
    assert "although its times give 50 Hz" in told()


def test_the_rate_in_a_description_corrects_exports_and_spares_tidy_files(file, folder):
    file(table("time (ms),x,y,z", MS, G), "a.csv")
    file(TIDY, "b.csv")
    file("rate_hz = 25", "motegen.toml")
    assert [recording.rate_hz for recording in read(folder)] == [25, 50]


@pytest.mark.parametrize(
    ("data", "background", "rates"),
    [(TIDY, TIDY, [25, 50]), (UNTIMED, TIDY, [25, 50]), (TIDY, UNTIMED, [50, 25])],
)
def test_a_stated_rate_beside_background(file, data, background, rates):
    found = read_with_background([file(data, "a.csv")], [file(background, "b.csv")], ReadOptions(rate_hz=25))
    assert [recording.rate_hz for (recording,) in found] == rates


@pytest.mark.parametrize(
    "names", [("acc", "angular_velocity"), ("acelerometro", "giroscopio"), ("accdata", "gyrodata")]
)
def test_folders_of_sensors_in_other_spellings(file, folder, names):
    for name, values in zip((*names, "magfield", "grav"), (G, TURNS, 32 * G, worn(0)), strict=True):
        file(table("t,x,y,z", TIMES, values), f"{name}/walk.csv")
    np.testing.assert_allclose(read_one(folder).values, np.c_[1000 * G, TURNS], atol=0.01)


def test_a_column_of_loggers_in_blocks_needs_a_word(file):
    path = file(table("t,x,y,z,mac", np.tile(TIMES, 2), np.r_[G, -G], np.repeat(["aa", "bb"], 600)))
    settle(path, "sensors' names")
    assert read_one(path).nodes == ("aa", "bb")


@pytest.mark.parametrize(("per_g", "size"), [(64, 256), (512, 4096)])
def test_small_counts_without_a_sign(file, per_g, size):
    counts = (G * per_g).round().astype(int)
    recording = read_one(file(table("t,x,y,z", TIMES, counts % size)))
    np.testing.assert_allclose(recording.values, counts * 1000 / per_g, atol=0.01)


def test_counts_that_fit_two_ranges_need_a_word(file):
    counts = (worn(1.6) * 5400).round().astype(int)
    path = file(table("t,x,y,z", TIMES, counts))
    assert "fit about equally well; give --input-unit" in refusal(path)
    np.testing.assert_allclose(read_one(path, unit=5400).values, counts / 5.4, atol=0.01)


def test_an_axis_that_never_changes_gets_a_warning(file, told):
    read(file(table("t,x,y,z", TIMES, G * [1, 1, 0])))
    assert "axis z never changes" in told()


@pytest.mark.parametrize("form", ["{:,.0f}", "{:,.2f}", "{:_.0f}", "{:_.0f} no-break"])
def test_thousands_separators_in_every_value_are_named(file, form):
    form, _, is_no_break = form.partition(" ")
    space = "\xa0" if is_no_break else " "
    cells = [[form.format(value).replace("_", space) for value in row] for row in (G * 0.3 + 0.4) * 17000]
    assert "thousands separator" in refusal(file(table("t;x;y;z", MS, cells, delimiter=";")))


@pytest.mark.parametrize(
    ("name", "content"),
    [("walk.imu", PLAIN), ("walk.npy.gz", gzip.compress(npy(G))), ("walk.db", "SQLite"), ("walk.z01", "PK")],
)
def test_unread_files_that_may_hold_samples_need_a_word(file, folder, name, content):
    file(PLAIN, "run.csv")
    file(PLAIN, "run.csv.bak")
    file(content, name)
    settle(folder, "leave it out")
    assert len(read(folder)) == 1


def test_an_archive_without_an_extension(file, folder):
    file(packed({"walk.csv": "\n".join(PLAIN)}), "download")
    assert read_one(folder).label_names == ("walk",)


def test_an_archive_with_one_name_twice_is_refused(file):
    assert "two files of the same name" in refusal(file(packed({"a.csv": "1", "./a.csv": "2"}), "data.zip"))


@pytest.mark.parametrize("is_stamp", [True, False])
def test_json_with_a_key_for_each_sample(file, is_stamp):
    rows = zip(MS.tolist(), map(axes, G), strict=True)
    content = {
        1709632800000 + ms if is_stamp else f"-N{ms}": row | ({} if is_stamp else {"t": ms})
        for ms, row in rows
    }
    recording = read_one(file(json.dumps(content, default=float), "data.json"))
    assert (recording.rate_hz, len(recording)) == (50, 600)


def test_an_accent_beyond_the_part_that_shows_the_encoding_is_never_garbled(file):
    rows = "".join(f"{n / 50},1,2,990,{'sit' * 30}\n" for n in range(45_000))
    content = f"t,x,y,z,label\n{rows}900,1,2,990,café\n"
    assert read_one(file(content)).label_names[-1] == "café"
    assert "save the file as UTF-8" in refusal(file(content.encode("cp1252")))


@pytest.mark.parametrize(
    ("header", "end", "label"), [("time_s,label", "", ""), ("time_s,label,labelled_by", ",", "sit")]
)
def test_a_row_for_each_sample_as_predict_prints_it_is_model_labelled(file, header, end, label):
    file([header, *(f"{time:.3f},sit{end}" for time in TIMES)], "data.labels.csv")
    assert set(labels_of(read_one(file(PLAIN)))) == {label}
