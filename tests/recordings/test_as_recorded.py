"""What the reader reads from a file, `record` reads from a pipe."""

import numpy as np
import pytest

from motegen.recordings.reading import read_recordings
from tests.cli.running import motegen
from tests.recordings.worn import AT_50, TIMES, save, stamped, worn


@pytest.mark.parametrize(
    "line",
    [
        "{0:.3f}g,{1:.3f}g,{2:.3f}g",
        "AcX = {0:.3f} | AcY = {1:.3f} | AcZ = {2:.3f} | Tmp = 24.1 | GyX = 1 | GyY = 2 | GyZ = 3",
        "Acceleration X: {0:.3f}, Y: {1:.3f}, Z: {2:.3f} m/s^2\nRotation X: 0.1, Y: 0.2, Z: 0.3 rad/s\n",
        " Xraw = {0:.3f} Yraw = {1:.3f} Zraw = {2:.3f}\n Xnorm = 0.10 Ynorm = 0.20 Znorm = 9.81",
        '{{"accel_x": {0:.3f}, "accel_y": {1:.3f}, "accel_z": {2:.3f}}}',
    ],
)
def test_a_file_and_a_pipe_read_alike(tmp_path, line):
    text = "".join(line.format(*row) + "\n" for row in worn(0.3))
    (tmp_path / "log.txt").write_text(text)
    motegen("record", "-o", tmp_path / "take.csv", "--rate", 50, input=text)
    for name in ("log.txt", "take.csv"):
        (read,) = read_recordings([tmp_path / name], AT_50)
        assert np.allclose(read.values[:, :3], 1000 * worn(0.3), atol=1)


STAMPS = {
    "disorder": 1000 * TIMES.reshape(-1, 10)[:, [0, 1, 2, 5, 4, 3, 6, 7, 8, 9]].ravel(),
    "one wild stamp": np.where(np.arange(600) == 300, 1e9, 1000 * TIMES),
    "batches": np.arange(600) // 20 * 400,
    "slow batches": np.arange(600) // 40 * 800 + np.arange(600) % 40,
    "slow and sudden batches": np.arange(600) // 50 * 1000 + np.arange(600) % 50 // 5,
}


@pytest.mark.parametrize("fault", STAMPS)
def test_record_repairs_times_as_the_file_reader_does(tmp_path, fault):
    log = stamped(tmp_path / "log.csv", STAMPS[fault])
    motegen("record", "-o", tmp_path / "take.csv", input=log.read_text())
    (from_file,), (recorded,) = (read_recordings([tmp_path / name]) for name in ("log.csv", "take.csv"))
    assert (from_file.rate_hz, len(from_file)) == (recorded.rate_hz, len(recorded)) == (50, 600)
    assert np.allclose(from_file.values, recorded.values, atol=1)


def test_record_warns_of_a_counter_of_unknown_ticks(tmp_path):
    log = save(tmp_path / "log.csv", np.c_[256 * np.arange(600), worn()], "timestamp,ax,ay,az")
    assert "own ticks" in motegen("record", "-o", tmp_path / "take.csv", input=log.read_text()).stderr


@pytest.mark.parametrize("above", ["# interval_ms=20", "Sampling interval,20,ms", "Sampling Time: 20ms"])
def test_a_period_above_the_table_serves_a_file_and_a_pipe(tmp_path, above):
    log = save(tmp_path / "log.csv", worn(), f"{above}\nx,y,z")
    motegen("record", "-o", tmp_path / "take.csv", input=log.read_text())
    assert [read_recordings([tmp_path / name])[0].rate_hz for name in ("log.csv", "take.csv")] == [50, 50]


def test_record_reads_one_window_a_line(tmp_path):
    log = save(tmp_path / "log.csv", worn(0.3).reshape(-1, 90), "")
    motegen("record", "-o", tmp_path / "take.csv", "--rate", 50, input=log.read_text())
    (read,) = read_recordings([tmp_path / "take.csv"])
    assert np.allclose(read.values, 1000 * worn(0.3), atol=1)


def test_record_finds_the_time_behind_a_subjects_number(tmp_path):
    lines = "".join(f"7,Walking,{20 * n},{x:.3f},{y:.3f},{z:.3f};\n" for n, (x, y, z) in enumerate(worn(0.3)))
    motegen("record", "-o", tmp_path / "take.csv", input=lines)
    (read,) = read_recordings([tmp_path / "take.csv"])
    assert read.rate_hz == 50 and np.allclose(read.values, 1000 * worn(0.3), atol=1)
