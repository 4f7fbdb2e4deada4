"""The native ports on Renode, and the driver against Renode's own sensors, which other people wrote."""

import subprocess
import sys

import numpy as np
import pytest

from motegen import api
from motegen.device.boards import with_bus, with_interrupt_pin
from motegen.device.emulation.renode import renode_board
from motegen.device.emulation.start import ModelledSensor, emulated_board
from motegen.device.flashing import sensor_files
from motegen.device.flashing.firmware import build_node
from motegen.device.flashing.sensing import sensing_for_recorder
from motegen.device.link import session
from motegen.device.link.session import connect
from motegen.device.live.reports import LiveStream, Reports, Sample
from motegen.model.sensors import SENSORS
from motegen.recordings.reading import read_recordings
from tests.cli.running import motegen, reported
from tests.device.node.nodes import collect
from tests.device.plain_c import emulated
from tests.needs import need_tools
from tests.wearers import POSTURES, simulated, trained, write_recordings


@pytest.fixture(autouse=True)
def _renode():
    need_tools("renode")


def model_for(sensor, path):
    api.save_model(
        trained(simulated(), nodes=["thigh"], activities=POSTURES, sensor=sensor, rate_hz=25, max_delay_s=1),
        path,
    )
    return path


def test_from_a_recorder_to_monitor_on_the_nrf52840(tmp_path):
    with api.sim(
        emulated("nrf52840-dk"),
        sensor="lis2dw12",
        node="thigh",
        data=write_recordings(tmp_path / "felt", simulated(1)),
    ) as sim:
        board = "--board", "nrf52840-dk", "--port", sim.port
        motegen(
            "flash",
            "--recorder",
            "--sensor",
            "lis2dw12",
            "--rate",
            25,
            "--sensor-mode",
            "low-power-2",
            *board,
        )
        recorded = reported(
            "record", "--port", sim.port, "-o", tmp_path / "take.csv", "--seconds", 2, "--countdown", 0
        )
        assert (recorded["samples"], recorded["missing_samples"]) == (50, 0)
        (take,) = read_recordings([tmp_path / "take.csv"])
        assert take.sensor_mode == "lis2dw12:low-power-2"
        assert np.median(np.linalg.norm(take.values, axis=1)) == pytest.approx(1000, rel=0.25)
        flashed = reported("flash", model_for("lis2dw12", tmp_path / "model.json"), *board)
        assert (flashed["verified_on"], flashed["sensor_fault"]) == (["host", "board"], None)
        watched = reported("monitor", "--port", sim.port, "--seconds", 3)
    assert watched["missed_samples"] == 0 and sum(watched["seconds_by_label"][name] for name in POSTURES) > 1


@pytest.mark.parametrize("board", ["nrf52840-dk", "nucleo-l073rz"])
def test_the_suite_passes(board):
    emulated(board)
    # The walk starts a second emulator beside the suite's, and two of Renode cannot keep real time on two
    # cores. test_band.py checks the count on Renode.
    only = ["-k", "not counts_a_walk" if board == "nrf52840-dk" else "live or resources"]
    command = [sys.executable, "-m", "motegen.hil_tests", "-p", "no:cacheprovider", f"--board={board}", *only]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0 and "test_live.py .." in result.stdout, result.stdout[-3000:]


def test_the_stm32l0_is_flashed_and_replays(tmp_path):
    model, data = (
        model_for(None, tmp_path / "model.json"),
        write_recordings(tmp_path / "data", [simulated(1)[0].between(0, 30)]),
    )
    with api.sim(emulated("nucleo-l073rz")) as sim:
        assert reported("flash", model, "--board", "nucleo-l073rz", "--port", sim.port)["verified_on"] == [
            "host",
            "board",
        ]
        assert reported("verify", model, data, "--port", sim.port)["ok"]


@pytest.mark.parametrize(
    ("board", "pin", "name", "bus"),
    [
        ("nrf52840-dk", 3, "adxl362", "spi"),
        ("nrf52840-dk", None, "lis2dw12", "spi"),
        ("nucleo-l073rz", 1, "lis3dh", "spi"),
        ("microbit-v2", 25, "lsm303agr", "i2c"),
    ],
)
def test_a_node_reads_its_sensor_on_each_bus_and_wakes_by_its_line(board, pin, name, bus, tmp_path):
    board = with_bus(with_interrupt_pin(emulated(board), pin), bus)
    sensing = sensing_for_recorder(SENSORS[name], 50, 4, mode=SENSORS[name].modes[0].name)
    image = build_node(board, None, sensing, tmp_path).image
    chip = ModelledSensor(name, 1, np.array([[100.0, -200, 970]]))
    with renode_board(board, board.emulator, image.hex, chip, with_host=False) as node:
        before, after = node.run_for(1), node.run_for(3)
        # Its timer would wake it only two thirds as often, and a line that is read inverted far more often.
        assert after.wakeups - before.wakeups == pytest.approx(3 * 50 / sensing.setup.watermark, rel=0.12)
        node.attach_host()
        node.reset()
        with connect(node.port) as link:
            stream = LiveStream(link, Reports.SAMPLES)
            values = np.array([sample.counts for sample in collect(stream, 20)]) / stream.scales
    assert np.abs(values - chip.values).max() < 5


def test_the_nrf52840_reports_a_sensor_that_is_not_there(tmp_path):
    board = emulated("nrf52840-dk")
    image = build_node(board, None, sensing_for_recorder(SENSORS["lis3dh"], 50, 4), tmp_path).image
    with emulated_board(board, image.hex) as node, connect(node.port) as link:
        assert "no sensor answers" in LiveStream(link, Reports.LABELS).first_health().fault


@pytest.mark.parametrize(
    ("name", "model", "feed"),
    [
        ("adxl345", "Sensors.ADXL345 0x53", "FeedSample {x} {y} {z} 8"),
        ("lis2dw12", "Sensors.LIS2DW12 0x19", "FeedAccelerationSample {x} {y} {z} 8"),
        (
            "lsm9ds1",
            "Sensors.LSM9DS1_IMU 0x6B",
            "AccelerationX {x};AccelerationY {y};AccelerationZ {z};MaxFifoDepth 1",
        ),
    ],
)
def test_the_driver_reads_renodes_own_model(name, model, feed, tmp_path, monkeypatch):
    # Renode's LIS2DW12 leads a read back to the first register only in the FIFO mode that stops when full.
    monkeypatch.setattr(sensor_files, "BURST_BYTES", 6)
    monkeypatch.setattr(session, "GREETING_PATIENCE_S", 60)  # Renode is slow while it first runs a model
    board, felt_mg = emulated("nrf52840-dk"), np.array([250, -500, 1000])
    sensing = sensing_for_recorder(SENSORS[name], 50, 2, mode=SENSORS[name].modes[0].name)
    x, y, z = felt_mg if name == "adxl345" else felt_mg / 1000
    with (
        renode_board(
            board, board.emulator, build_node(board, None, sensing, tmp_path).image.hex, model
        ) as node,
        connect(node.port) as link,
    ):
        stream = LiveStream(link, Reports.SAMPLES)
        assert stream.first_health().fault is None
        node.command(*(f"{node.sensor} {line}" for line in feed.format(x=x, y=y, z=z).split(";")))
        values = (
            np.array(
                [
                    sample.counts
                    for sample in collect(
                        stream, 3, lambda sample: isinstance(sample, Sample) and any(sample.counts)
                    )
                ]
            )
            / stream.scales
        )
    assert values[-1] == pytest.approx(felt_mg, rel=0.04)


def test_the_estimate_counts_on_the_emulated_nrf52840(tmp_path):
    size = api.size(model_for("lis2dw12", tmp_path / "model.json"), emulated("nrf52840-dk"), battery="cr2032")
    assert size.current.emulated and size.current.cycles_an_instruction == 1.5
    assert size.current.wakeups_per_s == pytest.approx(25 / 3, rel=0.1)
    assert 150 < size.current.bus_bytes_per_s < 250 and size.battery_days > 365
