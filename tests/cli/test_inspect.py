import pytest

from tests.cli.running import motegen, reported
from tests.recordings.made import EPOCH, LABELS, TIMES, lines, save, text


@pytest.fixture
def data(tmp_path):
    rows = lines(times=EPOCH + TIMES + 60 * (TIMES >= 6), labels=[""] * 50 + LABELS[50:])
    save(tmp_path / "s01/a.csv", rows[:20] + rows[22:])
    save(tmp_path / "s02/b.csv", text(labels=["Walk"] * 100 + ["\x1b[31mred"] * 300))
    save(tmp_path / "empty.csv", "")
    return tmp_path


def test_json(data):
    result = reported("inspect", data)
    first = result["recordings"][0]
    assert (first["rate_hz"], first["samples"], first["gaps"], first["interpolated"]) == (50, 400, 1, 2)
    assert first["start"] == "2024-03-05T10:00:00.000"
    assert [(node["name"], node["unit"]) for node in first["nodes"]] == [("sensor", "g")]
    seconds = {label: minutes * 60 for label, minutes in result["label_minutes"].items()}
    assert seconds == pytest.approx({"sit": 2, "walk": 7, "\x1b[31mred": 6}, abs=1e-3)
    assert (
        result["subject_minutes"]["s01"][""]
        == result["unlabelled_minutes"]
        == pytest.approx(1 / 60, abs=1e-6)
    )
    assert result["skipped"] == [str(data / "empty.csv")]


def test_text(data):
    result = motegen("inspect", data)
    assert all(word in result.stdout for word in ("50 Hz", "s02", "(unlabelled)", "\\x1b[31mred", "a.csv"))
    assert "empty.csv: not read" in result.stderr


def test_bad_input_exits_with_2(tmp_path):
    path = save(tmp_path / "a.csv", text("x,y,z,label", None))
    assert "--input-rate" in motegen("inspect", path, code=2).stderr
    assert reported("inspect", path, "--rate", 25)["recordings"][0]["rate_hz"] == 25
    assert "--input-rate cannot be nan" in motegen("inspect", path, "--rate", "nan", code=2).stderr
