import dataclasses
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from motegen.device.link.frames import Decoder, Frame, decode, encode
from motegen.device.link.messages import Feature, Greeting, LinkError, parse_greeting
from motegen.device.link.replay import plan_stream

GREETING = Greeting(Feature.MODEL, 4, 60, 44, 3, 255, 25, 0x1234ABCD, 50_000, 16_000_000, "uno")
octets = st.integers(0, 255)
frames = st.builds(Frame, octets, octets, st.binary(max_size=60))


@settings(deadline=None, derandomize=True, database=None)
@given(st.binary(max_size=300), st.lists(frames, max_size=4), st.integers(1, 70))
def test_frames_come_back_after_any_noise_in_pieces_of_any_size(noise, sent, size):
    wire, decoder = noise + b"\0" + b"".join(map(encode, sent)), Decoder()
    assert [frame for at in range(0, len(wire), size) for frame in decoder.feed(wire[at : at + size])] == sent


def documented_frames():
    text = (Path(__file__).parents[3] / "docs" / "protocol.md").read_text(encoding="utf-8")
    return [
        decode(bytes.fromhex(wire).strip(b"\0")) for wire in re.findall(r"^(?:host|node) +(.*)", text, re.M)
    ]


def test_the_documents_example_is_what_goes_over_the_wire():
    hello, greeting = documented_frames()
    assert hello == Frame(0x01, 0)
    assert parse_greeting(greeting.payload) == GREETING
    assert parse_greeting(greeting.payload + b"a later field") == GREETING


@pytest.mark.parametrize(
    ("payload", "words"),
    [(b"\2" + bytes(30), "version 2"), (b"\1\0", "short"), (b"\1" + bytes(30), "no sense")],
)
def test_a_strange_greeting_is_a_link_error(payload, words):
    with pytest.raises(LinkError, match=words):
        parse_greeting(payload)


@pytest.mark.parametrize("backlog", [0, 20, 63, 127, 255, 4096])
@pytest.mark.parametrize("channels", [1, 3, 15, 255])
def test_a_plan_never_sends_more_than_the_node_can_hold(channels, backlog):
    greeting = dataclasses.replace(GREETING, channels=channels, backlog_bytes=backlog)
    plan = plan_stream(greeting, np.ones((101, channels), np.int16))
    longest = max(len(encode(Frame(kind, 1, payload))) for kind, payload in plan.requests)
    assert longest <= 66 and (plan.window - 1) * longest <= backlog and 1 <= plan.window <= 4
    assert plan.bounds[-1] == 101 + 25 and np.diff(plan.bounds).max() <= 10


@pytest.mark.parametrize("channels", [3, 6, 15])
def test_nine_tenths_of_the_wire_is_samples(channels):
    samples = np.zeros((1000, channels), np.int16)
    plan = plan_stream(dataclasses.replace(GREETING, channels=channels), samples)
    assert samples.nbytes / sum(len(encode(Frame(kind, 1, payload))) for kind, payload in plan.requests) > 0.9
    assert plan.window == 4
