"""enrol, and monitor and verify on an enrolled node."""

from contextlib import contextmanager, nullcontext

import numpy as np
import pytest

from motegen import api
from motegen.device.building import scratch_folder
from motegen.device.emulation.start import ModelledSensor
from motegen.device.flashing.firmware import build_node
from motegen.device.flashing.sensing import choose_sensing
from motegen.device.link.session import connect
from motegen.model.sensors import SENSORS
from tests.cli.running import motegen, reported
from tests.device.node.nodes import running_node
from tests.device.plain_c import emulated
from tests.random_models import plain_input
from tests.random_models.novelty import open_model
from tests.wearers import POSTURES, simulated, trained, write_recordings


@contextmanager
def one_connection(port):
    """Opening the port resets the board, and its bootloader then takes a second."""
    with connect(port) as link, pytest.MonkeyPatch.context() as patch:
        for module in ("_enrol", "_monitor", "_verify"):
            patch.setattr(f"motegen.api.{module}.connect", lambda *_: nullcontext(link.greet() and link))
        yield


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("enrol")
    model = trained(
        simulated(), method="lcf", nodes=["thigh"], activities=POSTURES, sensor="mpu6050", rate_hz=25,
        window_s=0.4, enrol=2,
    )  # fmt: skip
    api.save_model(model, folder / "model.json")
    write_recordings(folder, [simulated()[0], simulated()[0].between(0, 2)])
    return folder


@pytest.fixture(scope="module")
def port(files):
    """Its subject lies on one side, which the model has not seen."""
    model = api.load_model(files / "model.json")
    lying = ModelledSensor("mpu6050", 25, np.tile([0.0, 1000, 0], (25, 1)))
    with (
        running_node(model, choose_sensing(model, None), sensor=lying, speed=8) as node,
        one_connection(node.port),
    ):
        yield "--port", node.port


def test_a_live_enrolment_is_monitored_verified_and_read_back(files, port):
    def watched():
        return {span["label"] for span in reported("monitor", *port, "--seconds", 2)["spans"]} - {None}

    assert reported("enrol", *port, "--forget-all")["store_hash"] == "00000000"
    assert watched() == {"(unknown)"}
    store = reported("enrol", *port, "--label", "lie down", "--seconds", 3)
    assert store["enrolled"] == [{"label": "lie down", "number": 4, "new": True}]
    assert watched() == {"lie down"}

    base, back, short = files / "model.json", files / "back.json", files / "r2.csv"
    assert "1 of 2 slots used" in motegen("enrol", base, *port, "-o", back).stdout
    assert api.load_model(back).labels == (*POSTURES, "lie down")
    for model in (base, back):
        assert reported("verify", model, short, *port)["store_hash"] == store["store_hash"]
    motegen("enrol", *port, "--forget", "Lie Down")
    assert "read it back again" in motegen("verify", back, short, *port, code=1).stderr


def test_a_full_store_is_an_error_that_loses_nothing(files, port):
    teach = "enrol", files / "model.json", *port, "--data", files / "r1.csv", "--seconds", 1, "--label"
    motegen(*teach, "run", "--forget-all")
    full = reported(*teach, "walk")
    assert [(entry["number"], entry["new"]) for entry in full["enrolled"]] == [(2, False), (4, True)]
    assert "store is full: it holds walk, run" in motegen(*teach, "sit", code=2).stderr
    assert "not enrolled" in motegen(*teach, "sit", "--forget", "jump", code=2).stderr
    assert "20 bytes" in motegen("enrol", *port, "--forget", "run", "--label", "é" * 11, code=2).stderr
    assert "without a gap" in motegen(*teach, "sitting_down", "--forget", "run", code=2).stderr
    assert reported("enrol", *port) == full
    assert [entry["label"] for entry in reported(*teach, "sit", "--forget", "run")["enrolled"]] == [
        "walk",
        "sit",
    ]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--label", " "], "printable"),
        (["--seconds", "5"], "--label"),
        (["--label", "a", "--seconds", "nan"], "above 0"),
        (["-o", "back.json"], "need the MODEL"),
        (["model.json", "-o", "model.json"], "model.json"),
        (["model.json", "--label", "jump", "--data", "r1.csv"], "none of them is 'jump'"),
    ],
)
def test_bad_requests_are_refused_before_a_port_is_opened(words, message, files, monkeypatch):
    monkeypatch.chdir(files)
    assert message in motegen("enrol", *words, code=2).stderr


def test_a_store_beyond_the_eeprom_is_refused():
    model = open_model(np.random.default_rng(1), 30, input=plain_input(sensor=SENSORS["mpu6050"]))
    with scratch_folder() as folder, pytest.raises(api.MotegenError, match="larger than this chip's EEPROM"):
        build_node(emulated("uno"), model, None, folder)


def test_a_board_without_a_store_says_so(files):
    with running_node(api.load_model(files / "model.json"), board="microbit") as node:
        words = files / "model.json", "--port", node.port, "--data", files / "r1.csv", "--label", "run"
        with one_connection(node.port):
            assert "cannot write its store" in motegen("enrol", *words, code=1).stderr
