"""The commands over Bluetooth: bleak's real back end, a stand-in for BlueZ, and emulated nodes."""

import gzip
import sys
import time
from contextlib import contextmanager

import numpy as np
import pytest
from msgspec.structs import replace

from motegen import api
from motegen.device.boards import load_board
from motegen.device.emulation.start import ModelledSensor, emulated_board
from motegen.device.flashing.sensing import sensing_for_model, sensing_for_recorder
from motegen.device.link import bluetooth
from motegen.model.reference import classify
from motegen.model.sensors import SENSORS
from tests.bluetooth.bluez import ADDRESS, NAME, private_bluez
from tests.cli.running import motegen, reported
from tests.device.node.nodes import running_node, without_bootloader
from tests.device.plain_c import emulated
from tests.history.wearing import posture_model, sensor_playing, thigh_samples
from tests.needs import need_tools
from tests.release import STORED
from tests.wearers import simulated, write_recordings

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the stand-in is for BlueZ")
RAMP_MG = np.arange(-1800, 1800, 2.0)


@pytest.fixture(scope="module", autouse=True)
def bluez(tmp_path_factory):
    need_tools("dbus-daemon")
    with (
        private_bluez(tmp_path_factory.mktemp("bus")) as (stand_in, address),
        pytest.MonkeyPatch.context() as patch,
    ):
        patch.setenv("DBUS_SYSTEM_BUS_ADDRESS", address)
        yield stand_in


def with_outbox(size):
    """An ATmega1284P has the RAM for it. simavr cannot wake the Mega by its RX pin."""
    uno = without_bootloader(emulated("uno"))
    return replace(
        uno,
        ram_bytes=16_384,
        build=replace(uno.build, flags=("-mmcu=atmega1284p",)),
        emulator=replace(uno.emulator, machine="atmega1284p"),
        node=replace(uno.node, defines=(f"NODE_OUTBOX_BYTES={size}",)),
    )


@contextmanager
def recorder(outbox_bytes=14_000):
    """104 Hz with a gyroscope. Its x is a ramp, so that each sample tells its own time."""
    board = with_outbox(outbox_bytes)
    values = np.zeros((len(RAMP_MG), 6))
    values[:, 0], values[:, 2] = RAMP_MG, 1000
    sensing = sensing_for_recorder(SENSORS["lsm6ds3tr-c"], 104, 2, gyro=True)
    sensor = ModelledSensor("lsm6ds3tr-c", 104, values)
    with running_node(None, sensing, board=board, sensor=sensor) as node:
        yield node


@contextmanager
def model_node(outbox_bytes, speed=1, samples=None):
    model, board = posture_model(), with_outbox(outbox_bytes)
    sensing = sensing_for_model(model, SENSORS["mpu6050"])
    sensor = sensor_playing(model, thigh_samples() if samples is None else samples)
    with running_node(model, sensing, board=board, sensor=sensor, speed=speed) as node:
        yield node


def assert_times_are_true(path):
    time_s, x_mg = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(0, 1)).T
    periods = np.rint(time_s / np.median(np.diff(time_s)))
    errors = (np.rint((x_mg - x_mg[0]) / 2) - periods) % len(RAMP_MG)
    assert np.median(errors) == 0 and np.count_nonzero(errors) <= 3  # the ramp's jump is smoothed


@pytest.mark.parametrize("mtu", [23, pytest.param(247, marks=pytest.mark.slow)])
def test_record_loses_nothing_in_a_short_drop_out(mtu, bluez, tmp_path):
    with recorder() as node, bluez.carrying(node.port, mtu) as port:
        bluez.drop_out(1500, 0.2)
        result = motegen("record", "--port", port, "-o", tmp_path / "a.csv", "--seconds", 3, "--countdown", 0)
    assert "connecting again" in result.stderr and "missing" not in result.stderr
    assert len((tmp_path / "a.csv").read_text().splitlines()) == 1 + 312
    assert bluez.connections == 2 and (bluez.longest_notification == 20) == (mtu == 23)
    assert_times_are_true(tmp_path / "a.csv")


@pytest.mark.slow
def test_what_a_long_drop_out_loses_is_a_gap_and_no_shifted_time(bluez, tmp_path):
    with recorder(512) as node, bluez.carrying(node.port, 247) as port:
        bluez.drop_out(1200, 1.5)
        recorded = api.record(tmp_path / "a.csv", port=port, seconds=5, countdown_s=0)
    assert 100 < recorded.missing_samples < 400
    assert_times_are_true(tmp_path / "a.csv")


@pytest.mark.slow
def test_a_key_during_a_bridged_drop_out_labels_the_right_sample(bluez, tmp_path):
    started_at = []

    def steer(seconds):
        started_at[:] = started_at or [time.monotonic()]
        return "walk" if time.monotonic() > started_at[0] + 1.5 else "stand"

    with recorder() as node, bluez.carrying(node.port, 247) as port:
        bluez.drop_out(600, 2)
        recorded = api.record(tmp_path / "a.csv", port=port, seconds=4, countdown_s=0, steer=steer)
    assert recorded.missing_samples == 0 and recorded.seconds_by_label["stand"] == pytest.approx(1.5, abs=0.4)


@pytest.mark.slow
@pytest.mark.parametrize("mtu", [23, 247])
def test_verify_monitor_and_history_outlast_drop_outs(mtu, bluez, tmp_path):
    data = write_recordings(tmp_path / "data", [simulated(1)[0].between(0, 8)])
    with model_node(2048, speed=4) as node, bluez.carrying(node.port, mtu) as port:
        node.run_for(30)
        bluez.drop_out(500, 0.3)
        assert api.verify(posture_model(), data, port=port).ok
        assert (bluez.connections, bluez.longest_write == 20) == (2, mtu == 23)
        bluez.drop_out(250, 1)
        seen = reported("monitor", "--port", f"ble:{ADDRESS.lower()}", "--seconds", 10)
        assert (bluez.connections, seen["gap_s"], seen["spans"][-1]["end_s"]) == (4, 0, 10)
        bluez.drop_out(150, 0.3)
        kept = reported("history", "--port", port)
    assert bluez.connections == 6 and sum(kept["totals_s"].values()) > 35 and kept["undated_s"] == 0


@pytest.mark.slow
def test_without_an_outbox_monitor_reports_the_gap_and_shifts_nothing(bluez, caplog):
    """A label that outlasts a drop-out leaves no gap, so this wearer sits down and stands up all the time."""
    model, samples = posture_model(), thigh_samples()
    labels, length = classify(model, samples), round(2.5 * model.input.rate_hz)
    bouts = [
        samples[labels == 1 + model.labels.index(name)][length : 2 * length] for name in ("stand", "sit")
    ]
    with (
        model_node(0, speed=4, samples=np.concatenate(bouts)) as node,
        bluez.carrying(node.port, 247) as port,
    ):
        bluez.drop_out(320, 4)  # well after the first label, before which no time counts
        seen = api.monitor(port, seconds=20)
    assert "lost some reports" in caplog.text and seen.gap_s > 1
    assert seen.spans[-1].end_s == pytest.approx(20 + seen.gap_s)


@pytest.mark.slow
def test_a_released_node_records_and_a_reset_while_it_is_away_is_noticed(bluez, tmp_path, caplog):
    need_tools("gcc", "simavr")
    (image := tmp_path / "node.hex").write_bytes(gzip.decompress((STORED / "uno-node.hex.gz").read_bytes()))
    sensor, board = (
        ModelledSensor("mpu6050", 25, np.array([[0, 0, 1000.0]])),
        STORED / "boards/no-bootloader.toml",
    )
    with emulated_board(load_board(board), image, sensor=sensor) as node, bluez.carrying(node.port) as port:
        resets = []

        def steer(seconds):
            if not resets and bluez.is_away:
                resets.append(node.reset())
            return "sit"

        bluez.drop_out(400, 1)
        recorded = api.record(tmp_path / "a.csv", port=port, seconds=4, countdown_s=0, steer=steer)
    assert "has reset" in caplog.text and 25 <= recorded.missing_samples < 75


@pytest.mark.parametrize("words", ["record -o a.csv", "monitor", "history", "verify model.json data"])
def test_a_host_that_is_not_paired_gets_nothing_and_is_told_how_to_pair(words, bluez, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    api.save_model(posture_model(), "model.json")
    write_recordings(tmp_path / "data", [simulated(1)[0].between(0, 2)])
    with bluez.carrying("loop://", paired=False) as port:
        said = motegen(*words.split(), "--port", port, code=2).stderr
    assert f"pair {ADDRESS}" in said and "passkey" in said
    assert (bluez.bytes_to_node, bluez.longest_notification) == (0, 0)


def test_doctor_lists_the_nodes_in_range_and_another_name_is_not_found(bluez, monkeypatch):
    monkeypatch.setattr(bluetooth, "SCAN_S", 0.5)
    with bluez.carrying("loop://"):
        (node,) = reported("doctor", "--board", "esp32", "--scan")["nodes"]
        assert node == {"port": f"ble:{NAME}", "address": ADDRESS, "signal_dbm": -60}
        assert "doctor --scan" in motegen("monitor", "--port", "ble:another", code=2).stderr
        assert bluez.connections == 0


@pytest.mark.slow
def test_a_node_that_stays_away_ends_the_recording_and_keeps_it(bluez, tmp_path, monkeypatch):
    monkeypatch.setattr(bluetooth, "AWAY_PATIENCE_S", 0.5)
    with recorder(512) as node, bluez.carrying(node.port, 247) as port:
        bluez.drop_out(1500, 60)
        with pytest.raises(api.LinkError, match=r"out of reach.*keeps the \d+ samples"):
            api.record(tmp_path / "a.csv", port=port, countdown_s=0)


def test_a_computer_without_bluetooth(tmp_path, monkeypatch):
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={tmp_path}/no-bus")
    assert "not available on this computer" in motegen("monitor", "--port", "ble:x", code=2).stderr
    assert "not available on this computer" in motegen("doctor", "--board", "esp32", "--scan", code=2).stderr
