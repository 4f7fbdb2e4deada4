import json
import shutil

import numpy as np
import pytest
from click.testing import CliRunner

from motegen import api
from motegen.cli.byte_size import BYTE_SIZE
from motegen.cli.main import main
from tests.device.plain_c import emulated
from tests.needs import need_tools
from tests.random_models.thresholds import simple_model

FIXED_KEYS = {
    "flash_bytes",
    "ram_bytes",
    "state_bytes",
    "stack_bytes",
    "compiler",
    "cycles_mean",
    "cycles_worst",
}


@pytest.fixture(autouse=True)
def models(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    api.save_model(simple_model(), "small.json")
    api.save_model(simple_model(tuple("abcdef"), ("thigh", "waist")), "large.json")


def motegen(*words, code=0):
    result = CliRunner().invoke(main, [str(word) for word in words], catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


def size(*words, code=0):
    return json.loads(motegen("size", "small.json", *words, "--json", code=code).stdout)


def test_an_avr_has_cycles_and_the_parts_add_up():
    result = size("--board", emulated("uno").name)
    assert result.keys() >= FIXED_KEYS
    assert result["compiler"].startswith("avr-gcc ")
    assert sum(part["flash_bytes"] for part in result["parts"]) == result["flash_bytes"]
    assert sum(part["ram_bytes"] for part in result["parts"]) == result["ram_bytes"]
    stages = [f"{stage.kind}_{index}" for index, stage in enumerate(simple_model().stages)]
    assert [part["name"] for part in result["parts"]][: len(stages)] == stages
    assert 0 < result["cycles_mean"] < result["cycles_worst"]
    assert result["cpu_share"] == pytest.approx(result["cycles_mean"] * 30 / 16e6, rel=1e-3)
    assert (result["instructions_mean"], result["timed_on"]) == (None, "motion")


def test_qemu_gives_instructions_for_the_users_data(tmp_path):
    rows = "".join(f"{n / 30:.4f},{round(900 + 100 * np.sin(n))},20,300\n" for n in range(90))
    (tmp_path / "walk.csv").write_text(f"time_s,thigh_x_mg,thigh_y_mg,thigh_z_mg\n{rows}")
    result = size(
        "--board", emulated("microbit").name, "--cflags=-Wall -Werror -pedantic", "--data", "walk.csv"
    )
    assert (result["cycles_mean"], result["cycles_worst"], result["timed_samples"]) == (None, None, 90)
    assert 0 < result["instructions_mean"] <= result["instructions_worst"]


def test_a_limit_binds_at_the_byte():
    need_tools("avr-gcc")
    target = ("--cc", "avr-gcc", "--cflags", "-mmcu=atmega328p")
    flash, ram = (size(*target)[key] for key in ("flash_bytes", "ram_bytes"))
    assert size(*target, "--flash", flash, "--ram", ram)["over_budget"] == []
    over = size(*target, "--flash", flash - 1, "--ram", ram - 1, code=1)["over_budget"]
    assert [" of flash, 1 more" in over[0], " of RAM, 1 more" in over[1]] == [True, True]
    assert size("--cc", "avr-gcc", "--cflags", "-mmcu=atmega328p -O3")["flash_bytes"] != flash


def test_two_models_stand_side_by_side():
    lines = motegen("size", "small.json", "large.json", "--board", emulated("uno").name).stdout.splitlines()
    row = next(line for line in lines if line.startswith("flash, bytes"))
    small, large, difference = (int(word.replace(",", "")) for word in row.split()[2:])
    assert difference == large - small > 0


def test_memory_needs_no_emulator(monkeypatch):
    need_tools("avr-gcc")
    monkeypatch.setattr("motegen.device.simavr.simavr_prefix", lambda: None)
    result = motegen("size", "small.json", "--board", "uno", "--json")
    assert json.loads(result.stdout)["cycles_mean"] is None
    assert "not timed" in result.stderr
    assert "simavr" in motegen("size", "small.json", "--board", "uno", "--signal", "still", code=3).stderr


@pytest.mark.parametrize(
    ("words", "code", "cause"),
    [
        ("", 2, "--board"),
        ("--cc arm-none-eabi-gcc", 2, "needs to know the processor"),
        ("--board due", 2, "unknown board"),
        ("--board uno --signal jazz", 2, "unknown signal"),
        ("--board uno --flash 4,096", 2, "not an amount"),
        ("--board uno --cflags '", 2, "cannot split"),
        ("--board uno --cc no-such-gcc", 3, "no-such-gcc was not found"),
    ],
)
def test_bad_input_gets_one_message(words, code, cause):
    assert cause in motegen("size", "small.json", *words.split(), code=code).stderr


@pytest.mark.parametrize("text", ["4096", "4k", "4KiB", "4 KB", "0x1000", "4096B", "0.00390625M"])
def test_spellings_of_a_size(text):
    assert BYTE_SIZE.convert(text, None, None) == 4096


def test_doctor_finds_the_tools():
    need_tools("avr-gcc", "avrdude", "simavr", "gcc")
    result = json.loads(motegen("doctor", "--board", "uno", "--json").stdout)
    tools = {tool["name"]: tool for tool in result["tools"]}
    assert tools["avrdude"]["path"] == shutil.which("avrdude")
    assert tools["avr-gcc"]["version"] and tools["avrdude"]["version"]
    assert [(board["build"], board["emulate"], board["flash"]) for board in result["boards"]] == [(True,) * 3]


def test_doctor_says_how_to_get_what_is_missing(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("HOME", str(tmp_path))
    text = motegen("doctor", "--board", "microbit").stdout
    assert "arm-none-eabi-gcc was not found: " in text and "qemu-system-arm was not found: " in text
    assert next(line for line in text.splitlines() if line.startswith("microbit")).split()[1:4] == ["no"] * 3
