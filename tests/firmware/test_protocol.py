"""The node's end of the protocol, compiled for this computer under the sanitizers."""

import random
import subprocess
from pathlib import Path

import numpy as np
import pytest

from motegen.codegen.parity import Expected
from motegen.codegen.sources import render
from motegen.device.building import FIRMWARE, write_sources
from motegen.device.link.frames import Decoder, Frame, encode
from motegen.device.link.messages import FIRST_EVENT, REPLY, Event, Request, parse_greeting
from motegen.device.link.replay import checksums, plan_stream
from tests.needs import need_tools
from tests.random_models.thresholds import simple_model
from tests.signals import lifelike

STRICT = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wconversion", "-Werror"]
SANITIZERS = ["-fsanitize=address,undefined,bounds-strict", "-fno-sanitize-recover=all"]
HELLO, BEGIN = Frame(Request.HELLO, 0), Frame(Request.BEGIN, 1)


class HostNode:
    def __init__(self, model, folder):
        self.model, self.program = model, folder / "node"
        sources = [*write_sources(render(model), folder), *(FIRMWARE / "protocol").glob("*.c")]
        includes = [f"-I{folder}", f"-I{FIRMWARE / 'protocol'}"]
        main = Path(__file__).with_name("replay_main.c")
        subprocess.run(
            ["gcc", *STRICT, *SANITIZERS, *includes, *sources, main, "-o", self.program], check=True
        )

    def run(self, *parts):
        """The frames that it sends after starting."""
        given = b"".join(encode(part) if isinstance(part, Frame) else part for part in parts)
        result = subprocess.run(
            [self.program], input=given, capture_output=True, env={"ASAN_OPTIONS": "detect_leaks=0"}
        )
        assert result.returncode == 0, result.stderr.decode()
        started, *frames = Decoder().feed(result.stdout)
        assert started.type == Event.STARTED
        assert len(frames) + 1 == result.stdout.count(0) // 2
        return frames

    def session(self, length):
        samples = lifelike(self.model.input, np.random.default_rng(length), length)
        plan = plan_stream(parse_greeting(self.run(HELLO)[0].payload), samples)
        numbered = [Frame(kind, (2 + n) % 256, payload) for n, (kind, payload) in enumerate(plan.requests)]
        return [HELLO, BEGIN, *numbered], plan, Expected(self.model, samples)


# With four nodes a sample spans requests.
@pytest.fixture(scope="module", params=["a", "abcd"])
def node(request, tmp_path_factory):
    need_tools("gcc")
    return HostNode(simple_model(nodes=tuple(request.param)), tmp_path_factory.mktemp("node"))


def assert_replayed(replies, plan, expected):
    assert b"".join(reply.payload[4::4] for reply in replies) == expected.labels.tobytes()
    sums = checksums(expected.events(), plan.bounds)
    assert b"".join(reply.payload[:4] for reply in replies) == sums.astype("<u4").tobytes()


def test_replies_hold_the_references_labels_and_checksums(node):
    frames, plan, expected = node.session(3000)
    assert len(frames) > 256
    assert_replayed(node.run(*frames)[2:], plan, expected)


def test_the_greeting_clips_the_boards_name(node):
    greeting = parse_greeting(node.run(HELLO)[0].payload)
    assert (greeting.board, greeting.model_hash, greeting.tick_hz) == (
        "a name of more than ",
        node.model.hash,
        0,
    )


def test_a_repeated_request_is_answered_again_but_runs_once(node):
    frames, plan, expected = node.session(100)
    replies = node.run(*frames[:8], *frames[4:])
    assert replies[8:12] == replies[4:8]
    assert_replayed(replies[2:8] + replies[12:], plan, expected)


def test_a_request_out_of_turn_is_dropped(node):
    frames, plan, expected = node.session(100)
    assert_replayed(node.run(*frames[:8], *frames[9:12], frames[2], *frames[8:])[2:], plan, expected)


def test_a_node_that_was_not_greeted_says_that_it_has_started(node):
    assert [frame.type for frame in node.run(BEGIN)] == [Event.STARTED]


def test_bad_requests_are_refused_with_a_reason(node):
    requests = [(Request.STEP, b""), (Request.BEGIN, b""), (0x3F, b""), (Request.STEP, b"odd")]
    requests += [
        (Request.FLUSH, b"\x0b"),
        (Request.FLUSH, b""),
        (Request.STEP, b"xx"),
        (Request.FLUSH, b"\1"),
    ]
    replies = node.run(HELLO, *(Frame(kind, n, payload) for n, (kind, payload) in enumerate(requests, 1)))
    refusals = [reply.payload[0] if reply.type == REPLY else None for reply in replies[1:]]
    assert refusals == [3, None, 1, 2, 2, 2, None, 2]


def test_no_flipped_bit_or_dropped_byte_passes(node):
    wire = encode(node.session(100)[0][2])
    damaged = [wire[:at] + wire[at + 1 :] for at in range(len(wire) - 1)]
    damaged += [
        wire[:at] + bytes([wire[at] ^ 1 << bit]) + wire[at + 1 :]
        for at in range(len(wire))
        for bit in range(8)
    ]
    assert len(node.run(HELLO, BEGIN, b"\0".join(damaged), b"\0")) == 2
    assert Decoder().feed(b"\0".join(damaged) + b"\0") == []


def hostile_bytes(rng):
    """Noise, runs, and frames with a good CRC but any type, length and number, some of them damaged."""
    sequence = 0
    for _ in range(15_000):
        kind = rng.choice(
            [*Request, *[Request.BEGIN] * 2, *[Request.STEP] * 6, Request.FLUSH, rng.randrange(256)]
        )
        length = rng.choice([0, 1, 2, 6, 24, 59, 60, 61, 62, rng.randrange(240)])
        payload = (
            bytes([rng.randrange(13)]) if kind == Request.FLUSH and length < 24 else rng.randbytes(length)
        )
        number = sequence if rng.random() < 0.9 else rng.randrange(256)
        wire = bytearray(encode(Frame(kind, number, payload)))
        if rng.random() < 0.05:
            wire[rng.randrange(len(wire))] = rng.randrange(256)
        elif len(payload) <= 60 and 0 < kind < 0x40 and (number == sequence or kind == Request.HELLO):
            sequence = (number + 1) % 256
        if rng.random() < 0.05:
            wire += (
                rng.choice([rng.randbytes(rng.randrange(600)), bytes([rng.choice([0, 1, 255])]) * 300])
                + b"\0"
            )
        yield bytes(wire)


def test_fuzzed_input_breaks_nothing_and_leaves_a_working_node(node):
    frames, plan, expected = node.session(200)
    sent = node.run(*hostile_bytes(random.Random(7)), b"\0", *frames)
    assert_replayed(sent[2 - len(frames) :], plan, expected)
    replies = [frame.type for frame in sent if frame.type < FIRST_EVENT]
    reached = (REPLY, REPLY | Request.STEP, REPLY | Request.FLUSH, REPLY | Request.DETAIL)
    assert min(map(replies.count, reached)) > 50
    assert any(frame.type == Event.VALUE for frame in sent)


@pytest.mark.parametrize(
    "compiler", [["avr-gcc", "-mmcu=atmega328p"], ["arm-none-eabi-gcc", "-mcpu=cortex-m0"]]
)
def test_what_ships_to_users_compiles_without_a_warning(compiler, tmp_path):
    need_tools(compiler[0])
    write_sources(render(simple_model()), tmp_path)
    sources = [*(FIRMWARE / "protocol").glob("*.c"), *(FIRMWARE / "sensors").glob("*.c")]
    subprocess.run([*compiler, *STRICT, "-fsyntax-only", f"-I{tmp_path}", *sources], check=True)
