"""Several loggers, and what paths say."""

import numpy as np
import pytest

from motegen.base.errors import InputError
from motegen.recordings.reading import stream_recording
from tests.needs import real_recordings
from tests.recordings.made import (
    EPOCH,
    MG,
    TIMES,
    assert_clean,
    motion,
    plain,
    read,
    read_one,
    refusal,
    text,
    times_of,
)

TIDY = text("time_s,hip_x_mg,hip_y_mg,hip_z_mg", values=MG, labels=None)


def logger(from_s, to_s, rate_hz, phase=0):
    times = np.arange(from_s, to_s, 1 / rate_hz)
    return plain(EPOCH + times, motion(times, phase))


@pytest.mark.parametrize("names", ["{}/trial.csv", "trial_{}.csv", "{}.csv", "s01/{}_accelerometer.csv"])
def test_loggers_join_on_their_timestamps(file, folder, names):
    file(logger(0, 20, 25), names.format("thigh"))
    file(logger(1.003, 22, 100, phase=1), names.format("wrist"))
    joined = read_one(folder)
    times = 1.003 + times_of(joined)
    assert (joined.nodes, joined.rate_hz) == (("thigh", "wrist"), pytest.approx(100))
    assert times[-1] == pytest.approx(19.97, abs=0.02)
    np.testing.assert_allclose(joined.values[:-6], np.c_[motion(times), motion(times, 1)][:-6], atol=1)
    assert len(read(folder, align="none")) == 2
    assert len(list(stream_recording(folder))) == 1


def test_different_nodes_that_start_together_are_joined(file, folder):
    for name, start_s in (("thigh_012", 0), ("wrist_045", 2), ("thigh_013", 600), ("wrist_046", 601)):
        file(logger(start_s, start_s + 8, 50), f"{name}.csv")
    assert [(r.nodes, len(r)) for r in read(folder)] == [(("thigh", "wrist"), 300), (("thigh", "wrist"), 350)]


def test_a_gap_in_one_logger_splits_the_join(file, folder):
    file(logger(0, 20, 50), "thigh.csv")
    file(logger(0, 8, 50) + logger(12, 20, 50), "wrist.csv")
    assert [(r.start_s, len(r)) for r in read(folder)] == [(0, 400), (12, 400)]


def test_loggers_that_share_no_time(file, folder):
    file(logger(0, 8, 50), "thigh.csv")
    file(logger(3600, 3608, 50), "wrist.csv")
    assert "share no time" in refusal(folder)


def test_clocks_from_zero_are_joined_with_a_warning(file, folder, told):
    file(plain(), "thigh.csv")
    file(plain(), "wrist.csv")
    read_one(folder, align="timestamps")
    assert "WARNING" not in told()
    read_one(folder)
    assert "only if the loggers share a clock" in told()
    assert "found no shake" in refusal(folder, align="shakes")


def test_files_with_any_names_join_on_request(file, folder, told):
    file(logger(0, 8, 50), "A1.csv")
    file(logger(0, 8, 50), "B7.csv")
    assert len(read(folder)) == 2
    assert "--align timestamps" in told()
    assert len(read_one(folder, align="timestamps").nodes) == 2
    with pytest.raises(InputError, match="holds 2 recordings"):
        next(stream_recording(folder))


def test_a_file_for_each_sensor(file, folder):
    file(
        text("Time (s),X (m/s^2),Y (m/s^2),Z (m/s^2)", values=MG * 0.00980665, labels=None, form="{:.6f}"),
        "Accelerometer.csv",
    )
    file(
        text("Time (s),X (rad/s),Y (rad/s),Z (rad/s)", np.arange(1600) / 200, np.ones((1600, 3)), None),
        "Gyroscope.csv",
    )
    file(text("Time (s),X (hPa)", np.arange(9.0), 1000 + np.arange(9.0)[:, None], None), "Pressure.csv")
    file(plain(values=MG * 0).replace("mg", "uT"), "Magnetometer.csv")
    file(plain(values=MG * 0), "Linear Acceleration.csv")
    joined = read_one(folder)
    assert_clean(joined, labels=None)
    np.testing.assert_allclose(
        joined.values[:, 3:], np.c_[np.full((400, 3), 57.2958), 1000 + TIMES], atol=1e-3
    )


def shaken(times, worn, ends):
    """What a logger feels: shakes in the hand at both ends, and `worn` between them."""
    values = np.tile([0.0, 0.0, 1000.0], (len(times), 1))
    for begin, hz in zip(ends, (3.1, 2.7), strict=True):
        during = (times >= begin) & (times < begin + 8 / hz)
        values[during, 0] += 1500 * np.sin(2 * np.pi * hz * (times[during] - begin))
    between = (times > ends[0] + 5) & (times < ends[1] - 2)
    values[between] = worn(times[between])
    return values


def assert_aligned_within_a_sample(file, folder, thigh, wrist, length_s, offset_s, drift, **options):
    """The wrist's barometer carries the true time, so the join shows its own error."""
    ends, turn = (3, length_s - 7), np.linalg.qr(np.random.default_rng(3).normal(size=(3, 3)))[0]
    times = np.arange(0, length_s, 0.02)
    file(plain(times, shaken(times, thigh, ends)), "thigh.csv")
    true = np.arange(0.713, length_s, 0.02 / (1 + drift))
    values = np.c_[shaken(true, wrist, ends) @ turn, 500 + true]
    own = offset_s + np.arange(len(true)) * 0.02
    file(text("time (s),x (mg),y (mg),z (mg),pressure", own, values, None), "wrist.csv")
    joined = read_one(folder, **options)
    assert np.abs(joined.values[1:-1, 6] - 500 - times_of(joined)[1:-1]).max() < 0.25 / 50


@pytest.mark.parametrize(("offset_s", "drift"), [(0, 0.0003), (4321.987, -0.02)])
def test_shakes_correct_offset_and_drift(file, folder, told, offset_s, drift):
    assert_aligned_within_a_sample(file, folder, motion, lambda t: motion(t * 0.8), 90, offset_s, drift)
    assert "aligned by shakes" in told()


@pytest.mark.parametrize("activity", ["walk", "run", "jump", "basketball"])
def test_shakes_around_a_real_recording(file, folder, activity):
    real = read_one(real_recordings(f"data/sports/s01/{activity}.csv.gz"))

    def node(first):
        return lambda t: np.stack(
            [np.interp(t, times_of(real), real.values[:, first + a]) for a in range(3)], 1
        )

    assert_aligned_within_a_sample(file, folder, node(9), node(3), 120, 17.31, 0.002, align="shakes")


@pytest.mark.parametrize(
    ("paths", "expected"),
    [
        (["sit.csv", "walk_2.csv"], [(None, "sit"), (None, "walk")]),
        (["s01/stairs_up.csv", "s02/sit.csv"], [("s01", "stairs_up"), ("s02", "sit")]),
        (["ann/sit.csv", "bo/walk.csv"], [("ann", "sit"), ("bo", "walk")]),
        (["sit/user1.csv", "walk/user2.csv"], [("user1", "sit"), ("user2", "walk")]),
        (["P3_leg_press_01.csv", "P4_run_01.csv"], [("P3", "leg_press"), ("P4", "run")]),
        (
            ["al_sit.csv", "al_run.csv", "bo_sit.csv", "bo_run.csv"],
            [(s, a) for s in ("al", "bo") for a in ("run", "sit")],
        ),
        (["fast_run.csv", "slow_run.csv"], [(None, "fast_run"), (None, "slow_run")]),
        (["train/sit.csv", "test/walk.csv"], [(None, "walk"), (None, "sit")]),
        (["trial1.csv", "trial2.csv"], [(None, None), (None, None)]),
    ],
)
@pytest.mark.parametrize("content", [plain(), TIDY], ids=["export", "tidy"])
def test_subject_and_label_from_paths(file, folder, content, paths, expected):
    for path in paths:
        file(content, path)
    found = read(folder)
    assert [(r.subject, next(iter(r.label_names), None)) for r in found] == expected
    assert len({r.nodes for r in found}) == 1


def test_one_tidy_file_gains_nothing_from_its_path(file):
    recording = read_one(file(TIDY, "s01/walk.csv"))
    assert (recording.subject, recording.label_names) == (None, ())


def test_description_of_paths(file, folder):
    for name in ("x/ann-tap-A.csv", "x/ann-tap-B.csv", "x/scrap.csv"):
        file(logger(0, 8, 50), name)
    description = 'path = "{subject}-{label}-{node}.csv"\n'
    file(description, "motegen.toml")
    assert "scrap.csv does not fit path" in refusal(folder)
    file(description + '[[files]]\nmatch = "x/scrap*"\nignore = true', "motegen.toml")
    joined = read_one(folder / "x")
    assert (joined.subject, joined.label_names, joined.nodes) == ("ann", ("tap",), ("A", "B"))


@pytest.mark.parametrize(
    ("description", "reason"),
    [
        ("rate = 50", "unknown key 'rate'; the keys are rate_hz"),
        ("rate_hz = -1", "rate_hz cannot be -1"),
        ("rate_hz =", "not valid TOML"),
        ("version = 2", "has version 2"),
        ("columns = { hip = [1, 2] }", "must name 3 different columns"),
        ('columns = { label = "act" }', "has no column 'act'"),
        ('path = "{colour}"', "may hold each of"),
        ("[[files]]\nignore = true", "needs a pattern"),
    ],
)
def test_bad_descriptions(file, description, reason):
    assert reason in refusal(file(plain()), description=file(description, "other.toml"))


def test_other_files_in_a_folder(file, folder, told):
    path = file(plain())
    file("Recorded on Tuesday.", "README.txt")
    file("name,age,height\nann,31,170\nbo,28,181\n", "people.csv")
    file(b"\0\5\x16\7", "._data.csv")
    assert len(read(folder, path)) == 1
    assert "people.csv: not read" in told()
    assert "README" not in told()
    assert "no such file or folder" in refusal(folder / "absent")


def test_joined_files_of_two_subjects_are_reported(file, told):
    paths = [
        file(text("time,x,y,z,subject", labels=[subject] * len(MG)), f"{node}.csv")
        for node, subject in (("thigh", "s1"), ("wrist", "s2"))
    ]
    assert read_one(*paths).subject == "s1"
    assert "its subject 's2' differs from 's1'" in told()
