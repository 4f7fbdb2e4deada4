"""What `flash --ble` builds, and the node's use of Bluefruit against an imitation of that library."""

import re
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest

from motegen import api
from motegen.device.boards import load_board
from motegen.device.building import FIRMWARE, Image
from motegen.device.flashing import firmware
from motegen.device.flashing.bluetooth import Bluetooth, new_bluetooth, warn_of_throughput
from motegen.device.flashing.sensing import sensing_for_model, sensing_for_recorder
from motegen.device.link import session
from motegen.device.link.messages import Feature
from motegen.model.sensors import SENSORS
from tests.cli.running import motegen
from tests.device.node.nodes import sensor_model
from tests.device.plain_c import emulated
from tests.needs import need_tools

IMITATION = Path(__file__).with_name("imitation")
XIAO, IMU = load_board("xiao-nrf52840"), SENSORS["lsm6ds3tr-c"]


def test_only_a_host_that_paired_with_the_passkey_is_served(tmp_path):
    need_tools("g++")
    settings = Bluetooth("node", "012345").settings()
    (tmp_path / "node_config.h").write_text("".join(f"#define {k} {v}\n" for k, v in settings.items()))
    (tmp_path / "InternalFileSystem.h").touch()
    includes = [f"-I{folder}" for folder in (tmp_path, IMITATION, FIRMWARE / "ports")]
    sources = IMITATION / "main.cpp", FIRMWARE / "ports" / "bluefruit.cpp"
    subprocess.run(["g++", "-std=c++17", *includes, *sources], cwd=tmp_path, check=True)
    assert subprocess.run([tmp_path / "a.out"], capture_output=True, text=True).stdout.splitlines() == [
        *("passkey 012345", "forget pairings", "passkey 012345", "name fixed"),
        *("level 1", "disconnect", "level 2", "disconnect", "level 3 may subscribe"),
        *("notify 0123456789abcde01234", "notify 56789abcde0123456789", "notify abcde", "receive ?"),
        *("forget this pairing", "without the passkey: pause 2", "guesses: pause 4 8 16 32 64 64"),
        *("with the passkey: pause 0", "a slip: pause 2"),
    ]


@pytest.mark.parametrize("bluetooth", [None, Bluetooth("node", "012345")])
def test_the_sketch_has_the_radio_only_on_request(bluetooth, tmp_path, monkeypatch):
    names = []

    def build_sketch(board, files, folder, defines):
        names.extend(file.name for file in files)
        return Image(folder / "node.elf", None, 0, 0)

    monkeypatch.setattr(firmware, "build_sketch", build_sketch)
    model = sensor_model(52, IMU)
    firmware.build_node(XIAO, model, sensing_for_model(model, IMU), tmp_path, bluetooth=bluetooth)
    with_radio = {"bluefruit.cpp", "outbox.c", "softdevice_flash.cpp"}
    assert set(names) & {*with_radio, "nrf_flash.c"} == (with_radio if bluetooth else {"nrf_flash.c"})


def test_each_flash_makes_a_new_passkey_and_keeps_the_name():
    made = [new_bluetooth(XIAO, "9C41E2D07A557F3A", None, None) for _ in range(20)]
    assert {each.name for each in made} == {"motegen-7f3a"} and len({each.passkey for each in made}) > 15
    assert all(re.fullmatch(r"\d{6}", each.passkey) for each in made)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--board nano33ble --ble", "ArduinoBLE, cannot pair"),
        ("--board nano33ble-rev2 --ble", "ArduinoBLE, cannot pair"),
        ("--board uno --sensor lis3dh --ble", "Bluefruit"),
        ("--board xiao-nrf52840 --passkey 123456", "give --ble too"),
        ("--board xiao-nrf52840 --ble --passkey 12345", "six digits"),
        ('--board xiao-nrf52840 --ble --ble-name a"b', "letters, digits"),
    ],
)
def test_what_cannot_be_private_or_built_is_refused(words, cause, tmp_path):
    api.save_model(sensor_model(), tmp_path / "model.json")
    assert cause in motegen("flash", tmp_path / "model.json", *words.split(), code=2).stderr


def test_a_recorder_that_outruns_a_slow_connection_is_warned(caplog):
    warn_of_throughput(sensing_for_recorder(IMU, 104, 8, gyro=True))
    assert not caplog.text
    warn_of_throughput(sensing_for_recorder(IMU, 208, 8, gyro=True))
    assert "3,328 bytes a second" in caplog.text


@pytest.mark.slow
def test_flash_prints_the_passkey_that_it_built_in_once_the_radio_has_started(monkeypatch):
    """An Uno without the radio's code stands in for the XIAO."""
    need_tools("avrdude")
    built, parse_greeting = [], session.parse_greeting

    def build_node(*arguments, bluetooth, **options):
        built.append(bluetooth)
        return firmware.build_node(*arguments, **options)

    def with_radio(payload):
        return replace(greeting := parse_greeting(payload), features=greeting.features | Feature.BLUETOOTH)

    monkeypatch.setattr("motegen.api._flash.build_node", build_node)
    monkeypatch.setattr("motegen.device.flashing.bluetooth.require_bluetooth", lambda board: None)
    with api.sim(emulated("uno"), sensor="lis3dh") as sim:
        words = f"flash --recorder --rate 50 --sensor lis3dh --board uno --port {sim.port} --ble".split()
        assert "Bluetooth did not start" in motegen(*words, code=1).stderr
        monkeypatch.setattr(session, "parse_greeting", with_radio)
        printed = motegen(*words, "--ble-name", "thigh").stdout
    assert f"passkey {built[-1].passkey}, then use --port ble:thigh" in printed
