"""Today's host talks to a node that the release built: lcf-mpu6050.json on an emulated Uno."""

import gzip

import numpy as np
import pytest

from motegen import api
from motegen.device.boards import load_board
from motegen.device.emulation.start import ModelledSensor, emulated_board
from tests.cli.running import reported
from tests.needs import need_tools
from tests.release import STORED, assert_same, golden_model
from tests.release.json_shape import assert_keys

MODEL = golden_model("lcf-mpu6050")
SITTING_MG = (170.0, 0.0, 984.0)


@pytest.fixture(scope="module")
def port(tmp_path_factory):
    """The public way in is through the bootloader, which would cost a second at each command."""
    need_tools("gcc", "simavr")
    image = tmp_path_factory.mktemp("node") / "node.hex"
    image.write_bytes(gzip.decompress((STORED / "uno-node.hex.gz").read_bytes()))
    sensor = ModelledSensor("mpu6050", 25, np.tile(SITTING_MG, (25, 1)))
    with emulated_board(
        load_board(STORED / "boards/no-bootloader.toml"), image, sensor=sensor, speed=4
    ) as board:
        yield "--port", board.port


def test_record(port, tmp_path):
    recorded = reported(
        "record", *port, "-o", tmp_path / "r.csv", "--seconds", 1, "--countdown", 0, "--label", "sit"
    )
    assert_keys("record", recorded)
    samples = np.loadtxt(tmp_path / "r.csv", delimiter=",", skiprows=1, usecols=(1, 2, 3))
    assert len(samples) == 25
    assert np.median(samples, axis=0) == pytest.approx(SITTING_MG, abs=5)


def test_monitor(port):
    activity = reported("monitor", *port, "--seconds", 3)
    assert_keys("monitor", activity)
    assert (activity["model_hash"], activity["spans"][-1]["label"]) == ("d4b89734", "sit")


def test_enrol_read_back_and_verify(port, tmp_path):
    short, back = tmp_path / "short.csv", tmp_path / "back.json"
    rows = (f"{n / 25},{n % 7},{1000 - n % 11},{n % 13}\n" for n in range(125))
    short.write_text("time_s,thigh_x_mg,thigh_y_mg,thigh_z_mg\n" + "".join(rows), encoding="ascii")
    taught = "--label", "lie", "--data", short, "-o", back
    enrolled = reported("enrol", MODEL, *port, *taught)
    verified = reported("verify", MODEL, short, *port)
    assert_keys("enrol", enrolled)
    assert_keys("verify-port", verified)
    assert verified["ok"] and verified["stages"] == 5
    hashes = enrolled["store_hash"], verified["store_hash"], f"{api.load_model(back).hash:08x}"
    assert_same("enrolled-hashes.txt", hashes)
