"""Where each board keeps its history, and the ESP32's driver over an imitation of ESP-IDF."""

import ctypes
from dataclasses import replace
from pathlib import Path

import pytest

from motegen.device.boards import load_board, with_fqbn
from motegen.device.building import FIRMWARE
from motegen.device.history.storage import storage_of
from tests.history.memories import Node, build
from tests.history.test_ring import entries, live
from tests.needs import need_tools

IMITATION = Path(__file__).with_name("imitation")
BUILT_IN = sorted(path.stem for path in (FIRMWARE.parent / "device" / "builtin_boards").glob("*.toml"))


@pytest.mark.parametrize("name", BUILT_IN)
def test_every_board_with_a_node_holds_twelve_hours(name):
    board = load_board(name)
    storage = storage_of(board)
    assert (storage is None) == (board.node is None)
    assert storage is None or (storage.lasts_s >= 12 * 3600 and storage.wears_out_years > 50)


@pytest.mark.parametrize(
    ("fqbn", "driver", "end"),
    [
        ("esp32:esp32:XIAO_ESP32C6", "esp32_flash.cpp", None),
        ("rp2040:rp2040:rpipico2w:flash=4194304_65536", "rp2040_flash.cpp", None),
        ("adafruit:nrf52:feather52840sense:debug=l0", "nrf_flash.c", 0xED000),
        ("adafruit:nrf52:feather52832", "nrf_flash.c", 0x6D000),
    ],
)
def test_so_do_the_other_boards_of_their_cores(fqbn, driver, end):
    storage = storage_of(with_fqbn(None, fqbn))
    assert (storage.memory.source, storage.origin and storage.origin + storage.size_bytes) == (driver, end)


@pytest.fixture(scope="module")
def esp32(tmp_path_factory):
    need_tools("g++")
    folder, storage = tmp_path_factory.mktemp("esp32"), replace(storage_of(load_board("esp32")), pages=3)
    (folder / "node_config.h").write_text(
        "".join(f"#define {k} {v}\n" for k, v in storage.settings().items())
    )
    sources = IMITATION / "esp32.cpp", FIRMWARE / "storage" / storage.memory.source
    return build(folder, more=["-DWITH_DRIVER", f"-I{IMITATION}", f"-I{FIRMWARE / 'node'}", *sources])


def test_an_esp32_needs_a_spare_slot_that_is_not_encrypted(esp32):
    layout, found = ctypes.c_int.in_dll(esp32, "layout"), []
    for layout.value in (1, 2, 3, 0):
        found.append(esp32.har_port_history_find() & 0xFF)
    assert found == [0, 0, 0, 1]


def test_an_esp32_loses_at_most_the_open_epoch_when_its_ring_comes_round(esp32):
    esp32.har_port_history_find()
    node = Node(esp32, 3, 4096, 4, flash=True)
    epochs = 0
    while node.variable("steps").value < 6 * 4096 - 150:  # all three pages erased, and nearly written
        earlier, epochs = live(node, 1, epochs)[-1], epochs + 1
        node.power_on()
    full = bytes(node.memory)
    for step in (*range(1, 100, 7), *range(4090, 4200, 7)):
        node = Node(esp32, 3, 4096, 4, flash=True, content=full)
        node.cut_power_at(step, 0x21)
        written = live(node, 12, 1000)
        node.power_on()
        later = live(node, 2, 2000)
        kept = entries(node.reader().fetch())
        assert len(written) < 12 and kept[kept.index(earlier) + 1 :][: len(written)] == written
        assert kept[-len(later) :] == later
