"""The port layers on this computer, against what the makers document and Renode does not model."""

import re
import subprocess
from pathlib import Path

import pytest

from motegen.codegen.host import host_compiler
from motegen.device.boards import load_board
from motegen.device.building import FIRMWARE


def built(board_name, folder, *link_flags):
    board = load_board(board_name)
    for source in (FIRMWARE / "ports").iterdir():
        text = re.sub(
            r"#define REGISTER\(address\) .*",
            "#define REGISTER(address) (*chip_register(address))",
            source.read_text() if source.is_file() else "",
        )
        (folder / ("port_under_test.c" if source.name == f"{board.node.port}.c" else source.name)).write_text(
            text
        )
    (folder / "node_config.h").write_text("#define NODE_BAUD 115200\n#define NODE_BACKLOG_BYTES 255\n")
    flags = [f"-D{define}" for define in (f"F_CPU={board.clock_hz}", *board.node.defines)]
    flags += [f"-I{path}" for path in (folder, FIRMWARE / "node", FIRMWARE / "sensors")]
    chip = Path(__file__).with_name(f"{board.node.port}_chip.c")
    subprocess.run([*host_compiler(), "-O1", *flags, *link_flags, chip, "-o", folder / "chip"], check=True)
    return folder / "chip"


def counted(program, *arguments):
    output = subprocess.run(
        [program, *map(str, arguments)], capture_output=True, text=True, timeout=100
    ).stdout
    return {name: int(value) for name, value in map(str.split, output.splitlines())}


@pytest.fixture(scope="module")
def stm32l0(tmp_path_factory):
    return counted(built("nucleo-l073rz", tmp_path_factory.mktemp("stm32l0"), "-fno-pie", "-no-pie"))


def test_the_stm32l0_has_its_low_power_regulator_in_stop_alone(stm32l0):
    assert stm32l0["low_power_sleeps"] == stm32l0["full_power_stops"] == 0


def test_the_stm32l0_stays_out_of_stop_while_a_host_talks(stm32l0):
    assert stm32l0["stops_while_the_host_talks"] == 0 < stm32l0["stops_when_it_is_quiet"]


def test_the_stm32l0s_bus_times_out_only_when_it_is_stuck_also_across_the_timers_wrap(stm32l0):
    assert stm32l0["false_faults"] == 0
    assert stm32l0["stuck_status"] == 2 and 9 <= stm32l0["stuck_ms"] <= 13


def test_the_stm32l0_sleeps_through_a_read_on_i2c(stm32l0):
    assert stm32l0["bytes_read"] == stm32l0["last_byte"] == 47 and stm32l0["wake_ups_in_a_read"] <= 3


@pytest.fixture(scope="module")
def nrf52(tmp_path_factory):
    return built("nrf52840-dk", tmp_path_factory.mktemp("nrf52"))


@pytest.mark.parametrize(
    ("part", "revision", "locks"), [(8, 4, False), (8, 5, True), (8, 6, True), (13, 0, False), (13, 1, True)]
)
def test_an_nrf52_that_locks_itself_is_opened_as_its_uicr_says(nrf52, part, revision, locks):
    assert counted(nrf52, part, revision)["approtect_disable"] == (0x5A if locks else 0)


@pytest.mark.parametrize(("used_kb", "powered_kb"), [(8, 8), (12, 12), (68, 96)])
def test_an_nrf52_powers_only_the_ram_in_use(used_kb, powered_kb, tmp_path):
    end = f"-Wl,--defsym=board_ram_used_end={0x20000000 + 1024 * used_kb}"
    found = counted(built("nrf52840-dk", tmp_path, "-fno-pie", "-no-pie", end), 8, 5)
    assert (found["first_unpowered_kb"], found["unpowered_kb"]) == (powered_kb, 256 - powered_kb)


def test_an_nrf52_under_another_linker_script_keeps_all_its_ram(nrf52):
    assert counted(nrf52, 8, 5)["unpowered_kb"] == 0
