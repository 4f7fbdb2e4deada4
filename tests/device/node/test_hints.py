"""Each way of not reaching a node has its own message. Every port here belongs to an emulator of the test."""

import os
import threading
import time

import pytest

from motegen.base.errors import InputError
from motegen.device.emulation.start import emulated_board
from motegen.device.flashing import upload as uploading
from motegen.device.flashing.drives import copy_to_drive, find_drive
from motegen.device.flashing.firmware import build_node
from motegen.device.flashing.upload import upload
from motegen.device.link import ports, session
from motegen.device.link.messages import LinkError
from motegen.device.link.ports import Port, named_port
from motegen.device.link.session import connect
from tests.device.node.nodes import sensor_model
from tests.device.plain_c import emulated

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def image(tmp_path_factory):
    return build_node(emulated("uno"), sensor_model(), None, tmp_path_factory.mktemp("image")).image


@pytest.fixture
def node(image):
    with emulated_board(emulated("uno"), image.hex) as node:
        yield node


@pytest.fixture
def silent():
    with emulated_board(emulated("microbit")) as blank:
        yield blank


@pytest.mark.parametrize("count", [0, 1, 2])
def test_without_a_port_the_likely_ones_are_listed_and_none_is_chosen(monkeypatch, count):
    likely = {f"port{n}": "Arduino Uno" for n in range(count)}
    monkeypatch.setattr(ports, "likely_ports", lambda: likely)
    with pytest.raises(InputError, match="--port") as error:
        named_port(None)
    assert str(error.value).count("(Arduino Uno)") == count
    assert ("No USB serial port" in str(error.value)) == (count == 0)


@pytest.mark.skipif(os.name != "posix", reason="ports are paths only there")
@pytest.mark.parametrize(
    ("name", "words"),
    [("missing", "there is no port"), ("file", "not a serial port"), ("", "not a serial port")],
)
def test_what_is_no_port(tmp_path, name, words):
    (tmp_path / "file").touch()
    with pytest.raises(LinkError, match=words):
        Port(str(tmp_path / name), 115_200)


def test_a_busy_port_is_left_to_its_user(node):
    with connect(node.port) as link:
        resets = node.clock().resets
        with pytest.raises(LinkError, match="is busy"):
            Port(node.port, 115_200)
        link.greet()
        assert node.clock().resets == resets


def test_a_forbidden_port(silent):
    os.chmod(silent.port, 0)  # noqa: PTH101
    user = os.geteuid()
    try:
        if user == 0:
            os.seteuid(65534)  # no mode keeps root out
        with pytest.raises(LinkError, match=r"no permission.*dialout"):
            Port(silent.port, 115_200)
    finally:
        os.seteuid(user)


def test_a_wrong_baud_rate_names_the_right_one(node, monkeypatch):
    monkeypatch.setattr(session, "GREETING_PATIENCE_S", 2.0)
    with pytest.raises(LinkError, match="answers at 115200, not 9600"), connect(node.port, 9600):
        pass


def test_a_late_answer_on_a_port_that_takes_any_rate_is_no_wrong_baud_rate(node, monkeypatch):
    with connect(node.port, 115200) as link:
        monkeypatch.setattr(link.port, "set_baud", lambda baud: None)
        link.greet_at_other_baud(b"")
        assert link.try_greeting(2, bytearray())


def test_a_silent_board(silent, monkeypatch):
    monkeypatch.setattr(session, "GREETING_PATIENCE_S", 0.3)
    monkeypatch.setattr(session, "_RETRY_S", 0.02)
    with pytest.raises(LinkError, match="is silent"), connect(silent.port):
        pass


def test_a_nano_with_the_old_bootloader_is_recognised_and_then_flashed(image, monkeypatch):
    monkeypatch.setattr(uploading, "_CONTACT_S", 0.5)
    with emulated_board(emulated("nano-old")) as board:
        with pytest.raises(LinkError, match=r"answers at 57600, not 115200.*nano-old"):
            upload(emulated("nano"), image, board.port)
        monkeypatch.undo()
        upload(emulated("nano-old"), image, board.port)
        with connect(board.port) as link:
            assert link.greeting.model_hash == sensor_model().hash


def test_a_board_that_is_unplugged_in_mid_upload(image):
    with emulated_board(emulated("uno")) as board:
        pull = threading.Thread(target=unplug_while_uploading, args=(board,))
        pull.start()
        with pytest.raises(LinkError, match=r"flash again|there is no port"):
            upload(emulated("uno"), image, board.port)
        pull.join()


def unplug_while_uploading(board):
    deadline = time.monotonic() + 20
    while board.clock().resets < 2 and time.monotonic() < deadline:  # power-on, then avrdude
        time.sleep(0.02)
    time.sleep(1.5)
    board.unplug()


def test_a_drive_that_rejects_the_image_says_why(silent, tmp_path):
    beyond = tmp_path / "beyond.hex"
    beyond.write_text(":020000040100F9\n:0100000000FF\n:00000001FF\n")
    with pytest.raises(LinkError, match=r"rejected the image.*outside the flash"):
        copy_to_drive(beyond, find_drive("MICROBIT", silent.port))


def test_a_port_whose_board_has_no_drive(node):
    with pytest.raises(InputError, match="no drive called MICROBIT"):
        find_drive("MICROBIT", node.port)
