"""Further files of each kind that a reader gets wrong without a word."""

import bz2
import lzma

import numpy as np
import pytest

from motegen import api
from motegen.base.errors import InputError
from tests.recordings.made import (
    EPOCH,
    LABELS,
    MG,
    TIMES,
    assert_clean,
    labels_of,
    lines,
    motion,
    plain,
    read,
    read_one,
    refusal,
    settle,
    text,
)
from tests.recordings.worn import worn

MS = np.arange(400) * 20
OTHER = MG[:, ::-1] * [1, -1, -1]
PEOPLE = ("Ana", "Ben", "Cem")


def whole(ticks):
    return [str(int(tick)) for tick in ticks]


@pytest.mark.parametrize(
    "form",
    [
        "{label}_{person}_01",
        "{person}-{label}3_2019-01-11T16.10.08",
        "{label}{person}",
        "{label}/{person}",
        "{label}/{label} {person} (2)",
        "2024_03_05_wrist_{label}_{person}_acc",
    ],
)
def test_a_person_in_the_name_is_the_subject(file, folder, form):
    pairs = {(person, label) for person in PEOPLE for label in ("lunge", "zumba", "jumping_jacks")}
    pairs.remove(("Cem", "zumba"))
    for person, label in pairs:
        file(plain(), form.format(person=person, label=label) + ".csv")
    assert {(r.subject, *r.label_names) for r in read(folder)} == pairs


def test_a_full_name_is_one_person(file, folder):
    pairs = {(person, label) for person in ("ann_lee", "bo_kim") for label in ("run", "walk")}
    for person, label in pairs:
        file(plain(), f"{label}_{person}.csv")
    assert {(r.subject, *r.label_names) for r in read(folder)} == pairs


def test_a_table_of_files_gives_their_labels_and_subjects(file, folder):
    file(plain(), "r1.csv")
    file(plain(), "r2.csv")
    file("filename,activity,participant\nr1.csv,sit,ann\nr2.csv,tango,bo\n", "metadata.csv")
    assert [(r.subject, *set(labels_of(r))) for r in read(folder)] == [("ann", "sit"), ("bo", "tango")]


@pytest.mark.parametrize("ends", [("left", "right"), ("slow", "fast"), ("up", "down")])
def test_a_manner_is_no_person(file, folder, ends):
    names = {f"{label}_{end}" for label in ("swipe", "walk") for end in ends}
    for name in names:
        file(plain(), f"{name}.csv")
    assert {(r.subject, *r.label_names) for r in read(folder)} == {(None, name) for name in names}


def test_names_that_could_each_be_people_need_a_word(file, folder):
    pairs = {(person, label) for person in PEOPLE for label in ("zorro", "lasso")}
    for person, label in pairs:
        file(plain(), f"{label}_{person}_1.csv")
    settle(folder, "'Ana' is a person")
    assert {(r.subject, *r.label_names) for r in read(folder)} == pairs


@pytest.mark.parametrize("name", ["true_label", "ActivityName", "label_str", "gt class", "action", "mode"])
def test_names_of_label_columns(file, name):
    guesses = [f"run,{label}" for label in LABELS]
    assert_clean(read_one(file(text(f"time,x,y,z,predicted_label,{name}", labels=guesses))))


def test_a_label_and_a_subject_above_the_table(file):
    recording = read_one(file("# Activity: tango\n# Subject ID: 7\n" + plain()))
    assert (recording.subject, recording.label_names) == ("7", ("tango",))


def test_a_numbered_column_that_changes_late_stops_the_reading(file):
    times = np.arange(3000) / 50
    path = file(text("", times, motion(times), ["1"] * 2000 + ["2"] * 1000))
    settle(path, "holds the labels")
    assert read_one(path).label_names == ("1", "2")


def test_a_number_that_differs_between_files_stops_the_reading(file, folder):
    for number in "12":
        file(text("t,x,y,z,k", labels=[number] * 400), f"{number}.csv")
    assert "column 'k' has the values '1', '2'" in refusal(folder)


@pytest.mark.parametrize(("name", "values"), [("accuracy", "23"), ("cell", ("97", "96")), ("temp", "89")])
def test_other_slow_columns_are_only_listed(file, name, values):
    result = api.inspect(file(text(f"t,x,y,z,{name}", labels=np.repeat(list(values), 200))))
    assert [entry.part for entry in result.left_out] == [f"column '{name}'"]


def test_unnamed_columns_that_rest_at_one_g_stop_the_reading(file):
    path = file(text("t,ax,ay,az,p,q,r", values=np.c_[MG, OTHER], labels=None))
    settle(path, "if they are")
    assert read_one(path).nodes == ("one", "two")


def clip_rows(lengths, between, form="{x},{y},{z}", header="x,y,z"):
    rows = [header] * bool(header)
    for number, length in enumerate(lengths):
        values = np.roll(motion(np.arange(length) / 50, number).round(), number, axis=1)
        rows += [
            form.format(x=x, y=y, z=z, n=n, ms=20 * n, clip=number) for n, (x, y, z) in enumerate(values)
        ]
        rows += [between] * (between is not None)
    return rows


@pytest.mark.parametrize(
    ("lengths", "between", "form", "header"),
    [
        *(
            ([40, 90, 55, 70], line, "{x},{y},{z}", "x,y,z")
            for line in ("-----", "END", "NaN,NaN,NaN", "# next")
        ),
        ([1200, 30], "-,-,-", "{x},{y},{z}", ""),
        ([1200, 30], "x,y,z", "{x},{y},{z}", "x,y,z"),
        ([40, 90, 55], None, "{clip},{x},{y},{z}", "trial,x,y,z"),
        ([40, 90, 55], None, "{n},{x},{y},{z}", ",x,y,z"),
        ([15, 20, 12, 18] * 3, None, "{ms},{x},{y},{z}", "ms,x,y,z"),
        ([50] * 6, None, "{ms},{x},{y},{z}", "ms,x,y,z"),
        ([50] * 2, None, "{clip},{ms},{x},{y},{z}", "segment,ms,x,y,z"),
        ([49, 60, 30, 51], None, "{ms},{x},{y},{z}", ""),
        ([256] * 5, None, "{n},{x},{y},{z}", "sample,x,y,z"),
    ],
)
def test_clips_stay_apart(file, lengths, between, form, header):
    assert [
        len(clip) for clip in read(file(clip_rows(lengths, between, form, header)), rate_hz=50)
    ] == lengths


@pytest.mark.parametrize(("every", "line"), [(1, "-------"), (100, "battery ok")])
def test_lines_within_a_stream_end_no_clip(file, every, line):
    header, *rows = lines("x,y,z", None, labels=None)
    rows = [row + f"\n{line}" * (n % every == every - 1) for n, row in enumerate(rows)]
    assert_clean(read_one(file([header, *rows]), rate_hz=50), labels=None)


@pytest.mark.parametrize("first_s", [1.7, 1700, 900_000, 1_700_000, 4_000_000])
def test_nanoseconds_since_boot(file, first_s):
    assert_clean(read_one(file(text(times=whole(first_s * 1e9 + MS * 1e6)))))


def test_two_readings_of_a_clock_that_fit_need_a_word(file):
    path = file(text(times=whole(EPOCH * 1000 + MS * 1000)))
    assert "50 Hz in us or 0.05 Hz in ms" in refusal(path)
    assert_clean(read_one(path, time_unit="us"))
    assert_clean(read_one(path, rate_hz=50))


@pytest.mark.parametrize("times", [TIMES / 2, whole(MS / 2), whole(EPOCH * 1000 + MS * 2), whole(MS * 7)])
@pytest.mark.parametrize("name", ["time", "time (ms)"])
def test_the_users_rate_wins(file, times, name):
    assert_clean(read_one(file(text(f"{name},x,y,z,label", times)), rate_hz=50))


def test_the_users_rate_spares_stated_times_where_other_files_need_it(file, folder):
    file(plain(), "a.csv")
    file(text("x,y,z", None, labels=None), "b.csv")
    assert [r.rate_hz for r in read(folder, rate_hz=20)] == [50, 20]


@pytest.mark.parametrize(("first", "form"), [(99_900, ".5g"), (123_456, ".5g"), (999_800, "g")])
def test_a_counter_printed_with_too_few_digits(file, first, form):
    assert_clean(read_one(file(text("", [f"{first + n:{form}}" for n in range(400)])), rate_hz=50))


@pytest.mark.parametrize(("step_s", "rows"), [(0.16, 900), (1, 40), (2, 300)])
def test_a_logger_that_slows_down_at_rest(file, step_s, rows):
    times = np.r_[
        np.arange(600) / 50, 12 + step_s * np.arange(rows), 12 + step_s * rows + np.arange(600) / 50
    ]
    values = np.r_[worn(0.3), np.resize(worn(0), (rows, 3)), worn(0.3)] * 1000
    recording = read_one(file(plain(times, values)))
    assert recording.rate_hz == 50
    np.testing.assert_allclose(recording.values[-600:], values[-600:], atol=0.01)


def test_a_rest_that_is_too_long_to_interpolate_splits_the_recording(file, told):
    times = np.r_[np.arange(600) / 50, 17 + 5 * np.arange(720), 3620 + np.arange(600) / 50]
    found = read(file(plain(times, np.r_[worn(0.3), np.resize(worn(0), (720, 3)), worn(0.3)] * 1000)))
    assert [(each.rate_hz, len(each)) for each in found] == [(50, 600)] * 2
    assert "the logger slowed down for long at rest" in told()


def test_damage_that_begins_on_the_way(file, told):
    times = np.arange(3000) / 50
    values = motion(times)
    read(file(plain(times, np.r_[values[:2000], values[[1999] * 1000]])))
    assert "repeats one reading for 1,000 rows" in told()
    values[1500:, 2] = values[1500:, 1]
    assert "axes y and z are equal" in refusal(file(plain(times, values)))


def local_track(file, hour):
    at = f"2024-03-05 {hour:02d}:00:0"
    return file(f"start,end,label\n{at}0,{at}3,sit\n{at}3,{at}8,walk\n", "labels.csv")


@pytest.mark.parametrize("hour", [5, 10, 11])
def test_a_track_in_local_time_that_fits_one_zone(file, told, hour):
    local_track(file, hour)
    assert_clean(read_one(file(plain(EPOCH + TIMES, MG))))
    assert (f"moved it by {10 - hour:+} h" in told()) == (hour != 10)


def test_a_track_in_local_time_takes_the_zone_that_the_recording_states(file):
    local_track(file, 11)
    stamps = [f"2024-03-05T11:00:{t:06.3f}+01:00" for t in TIMES]
    assert_clean(read_one(file(text("time,x,y,z", stamps, labels=None))))


def test_a_track_in_local_time_that_fits_two_zones_needs_a_word(file):
    local_track(file, 11)
    path = file(plain(EPOCH + np.r_[TIMES, TIMES + 3600], np.r_[MG, MG]))
    settle(path, "-1 h")
    assert [labels_of(part) for part in read(path)] == [LABELS, [""] * 400]


@pytest.mark.parametrize(
    "names",
    [
        ("acc/s01/walk", "gyro/s01/walk"),
        ("s01/Accelerometer/walk", "s01/Gyroscope/walk"),
        ("1_accel/walk", "2_gyro/walk"),
    ],
)
def test_a_folder_for_each_sensor(file, folder, names):
    file(text("t,x,y,z", labels=None), f"{names[0]}.csv")
    file(text("t,x,y,z", values=MG / 10, labels=None), f"{names[1]}.csv")
    file(text("t,x,y,z", labels=None), "magnetometer/walk.csv")
    assert [signal.quantity for signal in read_one(folder).signals] == ["accel"] * 3 + ["gyro"] * 3


@pytest.mark.parametrize("header", ["device,sensor", "placement,type", "mac,stream"])
@pytest.mark.parametrize("in_blocks", [False, True])
def test_a_column_for_the_node_and_one_for_the_sensor(file, header, in_blocks):
    if in_blocks and header != "device,sensor":
        header = "node," + header.split(",")[1]
    tables = {"hip,acc": MG, "hip,gyro": MG / 10 + 0.5, "arm,acc": OTHER, "arm,gyro": OTHER / 10 + 0.5}
    blocks = np.array([lines("", values=values, labels=[name] * 400) for name, values in tables.items()])
    recording = read_one(file([f"t,x,y,z,{header}", *(blocks if in_blocks else blocks.T).ravel()]))
    assert recording.nodes == ("hip", "arm")
    by_node = np.argsort([signal.node != "hip" for signal in recording.signals], kind="stable")
    np.testing.assert_allclose(recording.values[:, by_node], np.hstack(list(tables.values())), atol=0.01)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("calibration.csv", plain()),
        ("steps.csv", [f"{n * 500},{n},0" for n in range(400)]),
        ("battery.txt", [f"{n},4.{n % 7},{n % 5},31" for n in range(400)]),
        ("markers.csv", "time,event\n1,start\n7,stop\n"),
        ("HeartRate.json", '{"t": [1, 2, 3, 4, 5], "bpm": [60, 61, 62, 63, 64]}'),
        ("offsets.txt", "0.01 0.02 -0.03\n"),
        ("settings.json", "{broken"),
        ("walk.cwa", "MD"),
    ],
)
def test_a_side_file_does_not_sink_its_folder(file, folder, name, content):
    file(plain(), "walk.csv")
    side = file(content, name)
    result = api.inspect(folder)
    assert (len(result.recordings), list(result.label_minutes), result.skipped) == (1, ["walk"], (side,))


@pytest.mark.parametrize(
    ("name", "content"),
    [("run.csv", text("t,p,q,r", labels=None)), ("run.cwa", "MD"), ("more.7z", "x")],
)
def test_a_file_that_may_hold_samples_stops_its_folder(file, folder, name, content):
    file(plain(), "walk.csv")
    file(content, name)
    settle(folder, "leave it out")
    assert len(read(folder)) == 1


def test_labels_in_a_file_of_their_own_stop_the_reading(file, folder):
    file(plain())
    file(LABELS, "labels.txt")
    assert "labels.txt: it may hold labels" in refusal(folder)


def test_a_sensor_is_known_by_the_names_of_the_files_beside_it(file, folder):
    file(plain(), "acc.csv")
    other = file(text("time,x,y,z", labels=None), "rotation.csv")
    assert api.inspect(folder).skipped == (other,)


@pytest.mark.parametrize("scale", [1, 1 / 16384])
def test_damage_stops_the_reading(file, scale):
    counts = np.r_[worn(0.02), worn(1.6)] * 16384
    times = np.arange(len(counts)) / 50
    overflowed = ((counts + 32768) % 65536 - 32768).round() * scale
    assert "overflows" in refusal(file(text("t,x,y,z", times, overflowed, None)))
    assert (
        len(read_one(file(text("t,x,y,z", times, counts.clip(-32768, 32767).round() * scale, None)))) == 1200
    )
    path = file(text(values=MG[:, [0, 2, 2]] * 0.75))
    assert "axes y and z are equal" in refusal(path)
    settle(path, "as it is")
    assert len(read_one(path)) == 400


def test_data_far_slower_than_the_model_is_refused(file, folder):
    file(plain(np.arange(600) / 50, 1000 * worn(0.3)), "data/walk.csv")
    file(plain(np.arange(600) / 50, 1000 * worn(0.01)), "data/sit.csv")
    model = api.train(folder / "data", api.TrainOptions(method="lda", rate_hz=50)).model
    slow = file(plain(np.arange(600) / 5, 1000 * worn(0.3)), "walk.csv")
    for use in (lambda: list(api.predict(model, slow)), lambda: api.evaluate(model, slow)):
        with pytest.raises(InputError, match="is at 5 Hz"):
            use()


@pytest.mark.parametrize(("pack", "suffix"), [(bz2.compress, "bz2"), (lzma.compress, "xz"), (bytes, "gz")])
def test_compression_goes_by_content(file, folder, pack, suffix):
    file(pack(text().encode()), f"data.csv.{suffix}")
    assert_clean(read_one(folder))
