"""Each command's JSON keeps its keys and their types, and each kind of failure its exit code."""

import gzip
import json
import re
import subprocess
import sys

import pytest

from tests.cli.running import motegen, reported
from tests.needs import need_tools
from tests.release import RECORDINGS, STORED, golden_model
from tests.release.json_shape import assert_keys

AVR = ("gcc", "avr-gcc", "simavr")
FILES = {
    "DATA": RECORDINGS,
    "ONE": RECORDINGS / "s01.csv.gz",
    "DESCRIBED": STORED / "described",
    "MODEL": golden_model("thresholds"),
    "OTHER": golden_model("tree"),
    "MOVEMENTS": golden_model("movements"),
}
LDA = "--activities stand,walk,sit --method lda --features means --smooth none --closed-set"
STUDY = "DATA --folds 2 --jobs 1"
FIXED = "--nodes thigh --rate 30 --window 1 --hop 1 --worn same --folds 2"
COMMANDS = {
    "convert": ("convert ONE -o tidy.csv", ()),
    "crossval": (f"crossval DATA {LDA} --folds 2", ()),
    "doctor": ("doctor --board uno", (*AVR, "avrdude")),
    "evaluate": ("evaluate MODEL DATA", ()),
    "evaluate-events": ("evaluate MOVEMENTS DATA", ()),
    "fit": (
        f"fit DATA -o m.json --board uno --flash 4k --ram 1k --jobs 1 --save-front front {LDA} {FIXED}",
        AVR,
    ),
    "generate": ("generate MODEL -o c", ()),
    "inspect": ("inspect DESCRIBED", ()),
    "predict": ("predict MODEL ONE", ()),
    "predict-events": ("predict MOVEMENTS ONE --events", ()),
    "size": ("size MODEL OTHER --board uno --data ONE", AVR),
    "study-data": (f"study data {STUDY} {LDA} --nodes thigh", ()),
    "study-methods": (f"study methods {STUDY} {LDA} --methods lda --board uno", AVR),
    "study-placement": (f"study placement {STUDY} {LDA}", ()),
    "study-rotation": (f"study rotation {STUDY} {LDA} --nodes thigh", ()),
    "train": (f"train DATA -o m.json {LDA}", ()),
    "verify": ("verify MODEL ONE", ("gcc",)),
}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def words(line):
    return [FILES.get(word, word) for word in line.split()]


@pytest.mark.parametrize("name", COMMANDS)
def test_json_keys(name):
    line, tools = COMMANDS[name]
    need_tools(*tools)
    assert_keys(name, reported(*words(line)))


def test_json_keys_of_the_demo(demo):
    need_tools("gcc")
    assert_keys("demo", demo)


@pytest.mark.slow
def test_json_keys_of_a_study_with_a_gyroscope(tmp_path):
    for path in sorted(RECORDINGS.iterdir())[:2]:
        text = gzip.decompress(path.read_bytes()).decode()
        (tmp_path / path.stem).write_text(
            re.sub(r"waist_(.)_mg", r"thigh_gyro_\1_dps", text), encoding="utf-8"
        )
    line = "study placement . --jobs 1 --activities stand,walk,sit --method lda --smooth none --closed-set"
    assert_keys("study-sensors", reported(*line.split()))


@pytest.mark.slow
def test_json_keys_of_sim_and_flash():
    need_tools(*AVR, "avrdude")
    command = [sys.executable, "-m", "motegen.cli", "sim", "--board", "uno", "--sensor", "mpu6050", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            board = json.loads(process.stdout.readline())
            recorder = "--recorder", "--sensor", "mpu6050", "--rate", 25
            flashed = reported(
                "flash", "--board", STORED / "boards/avr.toml", "--port", board["port"], *recorder
            )
        finally:
            process.terminate()
    assert_keys("sim", board)
    assert_keys("flash", flashed)
    assert (flashed["board"], flashed["baud"]) == ("my-avr", 57_600)


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("evaluate MODEL ONE --min-f1 1", 1, "F1"),
        ("generate MODEL -o c --check", 1, "har.c"),
        ("evaluate missing.json ONE", 2, "missing.json"),
        ("evaluate MODEL ONE --no-such-flag", 2, "--no-such-flag"),
        ("monitor --port no-such-port", 2, "no-such-port"),
        ("size MODEL --cc no-such-gcc", 3, "no-such-gcc"),
    ],
)
def test_exit_codes(line, code, message):
    assert message in motegen(*words(line), code=code).stderr
