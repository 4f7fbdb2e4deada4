import dataclasses
import random

import pytest

from motegen import api
from motegen.device.link import session
from motegen.device.link.parity import verify_on_node
from motegen.device.link.session import connect
from motegen.hil_tests.cable import TO_HOST, TO_NODE, Cable, at_positions

DAMAGE = {
    "dropped": lambda cable, byte: b"",
    "flipped": lambda cable, byte: bytes([byte ^ 0x10]),
}


def verify_through(cable, bench):
    with connect(cable.port, bench.baud) as link:
        return verify_on_node(link, bench.model, bench.short_stream), link


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("direction", [TO_NODE, TO_HOST])
def test_a_damaged_byte_is_retried(bench, direction, damage):
    with Cable(bench, {direction: at_positions({401, 402, 650, 651}, DAMAGE[damage])}) as cable:
        parity, link = verify_through(cable, bench)
    assert parity.mismatch is None
    assert link.retries > 0


def test_a_line_that_damages_every_frame_is_a_link_error_and_no_mismatch(bench, monkeypatch):
    monkeypatch.setattr(session, "REPLY_PATIENCE_S", 1.0)
    every_fifth = at_positions(range(600, 10**9, 5), DAMAGE["flipped"])
    with (
        Cable(bench, {TO_NODE: every_fifth}) as cable,
        pytest.raises(api.LinkError, match="damages every frame"),
    ):
        verify_through(cable, bench)


def test_noise_before_the_greeting_is_ignored(bench):
    noise = b"ets Jan  8 2013,rst cause:2\r\n" + random.Random(0).randbytes(700)
    before = at_positions({0}, lambda cable, byte: noise + bytes([byte]))
    stray = at_positions({0}, lambda cable, byte: b"\xff\xf0AT\r\n" * 20 + bytes([byte]))
    with Cable(bench, {TO_HOST: before, TO_NODE: stray}) as cable:
        assert verify_through(cable, bench)[0].mismatch is None


def test_a_board_that_resets_as_its_port_opens_is_greeted(bench):
    def reset(cable, byte):
        cable.reset_board()
        return b""

    with Cable(bench, {TO_NODE: at_positions({0}, reset)}) as cable, connect(cable.port, bench.baud) as link:
        assert link.greeting.model_hash == bench.model.hash


def test_a_reset_in_mid_run_replays_the_recording(bench, caplog):
    def reset(cable, byte):
        cable.reset_board()
        return bytes([byte])

    with Cable(bench, {TO_NODE: at_positions({1500}, reset)}) as cable:
        parity, _ = verify_through(cable, bench)
    if "has reset" not in caplog.text and not bench.emulator:
        pytest.skip("this board cannot be reset over its port")
    assert "has reset" in caplog.text
    assert (parity.mismatch, parity.samples) == (None, len(bench.short_stream[0][1]))


def test_a_board_that_vanishes_is_a_link_error(bench):
    def pull(cable, byte):
        cable.unplug()
        return b""

    with (
        Cable(bench, {TO_NODE: at_positions({1500}, pull)}) as cable,
        pytest.raises(api.LinkError, match="vanished"),
    ):
        verify_through(cable, bench)


def test_another_model_on_the_board_is_named(bench, link):
    faster = dataclasses.replace(bench.model.input, rate_millihz=bench.model.input.rate_millihz + 1)
    other = dataclasses.replace(bench.model, input=faster)
    with pytest.raises(api.CheckError, match=f"runs model {bench.model.hash:08x}, not {other.hash:08x}"):
        verify_on_node(link, other, bench.short_stream)
