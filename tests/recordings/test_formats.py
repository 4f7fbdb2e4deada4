"""Known loggers and data sets: files made to their layouts, and the real ones where they are at hand."""

import json

import numpy as np
import pytest

from tests.needs import real_recordings
from tests.recordings.made import (
    EPOCH,
    MG,
    TIMES,
    assert_clean,
    labels_of,
    read,
    read_one,
    refusal,
    text,
)

METRES = MG * 0.00980665
ACTIGRAPH = """--- Data File Created By ActiGraph GT3X+ date format M/d/yyyy at 50 Hz  Filter Normal ---
Start Time 10:00:00
Start Date 3/5/2024
Epoch Period (hh:mm:ss) 00:00:{:02d}
-------------------
"""


def table(values, delimiter=" "):
    return [delimiter.join(f"{value:.9g}".replace("nan", "NaN") for value in row) for row in values]


def test_actigraph(file):
    file(f"start,end,label\n{EPOCH},{EPOCH + 3},sit\n{EPOCH + 3},{EPOCH + 8},walk\n", "labels.csv")
    assert_clean(read_one(file(ACTIGRAPH.format(0) + text("", None, labels=None))))
    assert "activity counts" in refusal(file(ACTIGRAPH.format(15) + text("", None, labels=None)))


def test_geneactiv(file):
    times = [f"2024-03-05 10:00:{t:06.3f}".replace(".", ":") for t in TIMES]
    rows = text("", times, np.c_[MG / 1000, TIMES * 9, TIMES > 4, 30 + TIMES], None)
    assert_clean(
        read_one(file("Device Type,GENEActiv\nNotes,\0\0\0\n" + "Range,-8 to 8\n" * 98 + rows)), None
    )


def test_edge_impulse(file):
    sensors = [{"name": f"acc{axis}", "units": "m/s2"} for axis in "XYZ"]
    document = {"payload": {"interval_ms": 20, "sensors": sensors, "values": METRES.tolist()}}
    assert_clean(read_one(file(json.dumps(document), "tap.1a2b.json")), ["tap"] * 400)
    assert_clean(
        read_one(file(text("timestamp,accX,accY,accZ", TIMES * 1000, labels=None), "tap.3.csv")),
        ["tap"] * 400,
    )


def test_sensor_logger(file, folder, told):
    def sensor(name, values):
        times = [f"{EPOCH * 10**9 + n * 20_000_000},{n / 50}" for n in range(400)]
        return file(text("time,seconds_elapsed,z,y,x", times, values[:, ::-1], None, "{:.7f}"), f"{name}.csv")

    linear = sensor("Accelerometer", METRES - METRES.mean(axis=0))
    sensor("Gravity", METRES * 0 + METRES.mean(axis=0))
    assert_clean(read_one(folder), labels=None)
    assert "WARNING" not in told()
    read_one(linear)
    assert "gravity was removed" in told()
    sensor("TotalAcceleration", METRES * 1.01)
    np.testing.assert_allclose(read_one(folder).values, MG * 1.01, atol=0.01)


def test_opportunity(file, folder, told):
    values = np.full((400, 250), 7.0)
    values[:, 0], values[:, 243] = (np.arange(400) * 1000 / 30).round(), np.repeat([0, 1, 2, 4, 5], 80)
    for shift, first in enumerate((2, 20, 5, 17, 38, 109, 125)):
        values[:, first - 1 : first + 2] = MG + shift
    values[50, 1:4] = values[:, 30] = np.nan
    file(table(values), "Opportunity/dataset/S2-ADL1.dat")
    file("Column: 1 MILLISEC\nColumn: 2 Accelerometer", "Opportunity/dataset/column_names.txt")
    recording = read_one(folder)
    assert (recording.subject, recording.rate_hz, recording.nodes[:2]) == ("s02", 30, ("thigh", "tibia"))
    np.testing.assert_allclose(recording.values[51:], np.hstack([MG + n for n in range(7)])[51:])
    assert labels_of(recording)[::80] == ["", "stand", "walk", "sit", "lie"]
    assert "WARNING" not in told()


def test_pamap2(file, folder):
    unit = np.c_[TIMES, METRES, METRES * 2, np.ones((400, 3)), np.zeros((400, 7))]
    rows = table(np.c_[8.38 + TIMES / 2, np.repeat([0, 4], 200), np.full(400, np.nan), unit, unit, unit])
    file(rows, "Protocol/subject105.dat")
    file(rows, "Optional/subject105.dat")
    recording, _ = read(folder)
    assert (recording.subject, recording.rate_hz, recording.nodes) == (
        "s105",
        100,
        ("hand", "chest", "ankle"),
    )
    np.testing.assert_allclose(recording.values, np.tile(np.c_[MG, np.full((400, 3), 57.2958)], 3), atol=1e-3)
    assert labels_of(recording)[::200] == ["", "walk"]


def test_hugadb(file, folder):
    values = np.c_[np.tile(np.c_[MG * 16.384, MG], 6).round(), np.zeros((400, 2)), np.repeat([5, 1], 200)]
    header = "\t".join(f"{kind}_{n}_{a}" for n in range(6) for kind in ("acc", "gyro") for a in "xyz")
    head = [
        "#Activity\tsitting walking",
        "#ActivityID\t5 1",
        "#Date 01-02-03-04",
        header + "\tEMG_r\tEMG_l\tact",
    ]
    file(head + table(values, "\t"), "Data/HuGaDB_v1_various_07_00.txt")
    recording = read_one(folder)
    assert (recording.subject, recording.label_names, len(recording.nodes)) == ("s07", ("sit", "walk"), 6)
    np.testing.assert_allclose(recording.values[:, 12:18], np.c_[MG, MG / 16.384], atol=0.04)


def test_hapt(file, folder):
    file(table(MG / 1000), "RawData/acc_exp03_user02.txt")
    file(table(MG * 0 + 1), "RawData/gyro_exp03_user02.txt")
    file("1 1 6 1 400\n3 2 4 1 150\n3 2 1 151 400\n", "RawData/labels.txt")
    file(table(MG), "Train/X_train.txt")
    recording = read_one(folder)
    assert_clean(recording)
    assert (recording.subject, recording.signals[3].name) == ("s02", "waist_gyro_x")


def test_daily_and_sports_activities(file, folder):
    values = np.tile(np.c_[METRES, np.ones((400, 6))], 5)
    for segment, first in ((1, 0), (2, 125), (4, 250)):
        file(table(values[first : first + 125], ","), f"data/a09/p3/s{segment:02d}.txt")
    joined, after_hole = read(folder)
    assert (joined.subject, joined.label_names, joined.rate_hz, len(after_hole)) == (
        "s03",
        ("walk",),
        25,
        125,
    )
    np.testing.assert_allclose(joined.values[:, 24:27], MG[:250], atol=1e-3)


@pytest.mark.parametrize(
    ("path", "rate_hz", "median_mg", "labels"),
    [
        ("formats/actigraph/raw.csv", 90, 965, set()),
        ("formats/axivity", 100, 1058, set()),
        ("formats/edge_impulse/alpha.sample1.csv", 100, 1013, {"alpha"}),
        ("formats/edge_impulse/circle.sample1.json", 62.5, 1312, {"circle"}),
        ("formats/geneactiv", 50, 1007, set()),
        ("formats/metawear", 12.5, 1011, {"sitting"}),
        ("formats/sensor_logger", 59.4, 985, set()),
        ("formats/sensor_logger_barometer", 100, 1003, set()),
        ("formats/two_loggers", 100, 1209, {"upstairs"}),
        ("formats/hugadb", 58.8, 953, {"sit", "stand", "sitting_down", "standing_up"}),
        ("formats/hapt", 50, 1033, {"sit", "stand", "stand_to_sit", "sit_to_stand"}),
        ("data/barometer", 45, 1025, {"su", "sd", "lu", "ld", "Null"}),
    ],
)
def test_real_exports(path, rate_hz, median_mg, labels):
    found = read(real_recordings(path))
    magnitudes = np.concatenate([np.linalg.norm(r.values[:, :3], axis=1) for r in found])
    assert found[0].rate_hz == pytest.approx(rate_hz, rel=0.03 if "two" in path else 0.01)
    assert np.median(magnitudes) == pytest.approx(median_mg, abs=3)
    assert set(found[0].label_names) == labels
    assert ("barometer" in path) == any(signal.quantity == "pressure" for signal in found[0].signals)


def test_real_exports_that_need_a_word(told):
    assert "activity counts" in refusal(real_recordings("formats/actigraph/epoch_counts.csv"))
    assert "--input-rate" in refusal(real_recordings("formats/st_mems_studio"))
    assert read(real_recordings("formats/st_mems_studio"), rate_hz=26)[0].label_names == ("biking",)
    for count, path in enumerate(("phyphox/Raw Data.csv", "sensor_logger/Accelerometer.csv"), 1):
        read_one(real_recordings(f"formats/{path}"))
        assert told().count("gravity was removed") == count


@pytest.mark.parametrize(("raw", "tidy"), [("hapt", "waist/s01/trial01"), ("hugadb", "legs/s01/trial00")])
def test_real_data_sets_match_their_tidy_copies(raw, tidy):
    published = read_one(real_recordings(f"formats/{raw}"))
    copy = read_one(real_recordings(f"data/{tidy}.csv.gz"))
    columns = [published.signals.index(signal) for signal in copy.signals]
    np.testing.assert_allclose(published.values[:, columns], copy.values[: len(published)], atol=0.51)
    assert labels_of(published)[:3374] == labels_of(copy)[: min(3374, len(published))]


def test_empatica(file):
    head = [", ".join([f"{value:.6f}"] * 3) for value in (EPOCH, 32)]
    recording = read_one(file(head + table((MG * 0.064).round(), ","), "ACC.csv"))
    assert recording.rate_hz == 32
    np.testing.assert_allclose(recording.values, MG, atol=8)
