"""The protocol's numbers and its greeting. docs/protocol.md describes every message."""

import struct
from dataclasses import dataclass
from enum import IntEnum, IntFlag
from typing import Any

from motegen.base.errors import InputError

VERSION = 1
DEFAULT_BAUD = 115_200
REPLY = 0x80
"""A reply's type is this plus its request's type. This type alone is a refusal."""
FIRST_EVENT = 0xC0

_GREETING = "<BBBBBBHHIIIB"


class LinkError(InputError):
    """A port cannot be used, or its board does not answer as a node should. It is never a mismatch."""


class Request(IntEnum):
    HELLO = 0x01
    BEGIN = 0x02
    STEP = 0x03
    FLUSH = 0x04
    DETAIL = 0x05
    LIVE = 0x06
    NAME = 0x07
    STACK = 0x08
    STORE = 0x09
    READ = 0x0A
    ENROL = 0x0B
    POLL = 0x0C
    COMMIT = 0x0D
    FORGET = 0x0E
    IMAGE = 0x0F
    HISTORY = 0x10
    READ_PAGE = 0x11
    OPEN_EPOCH = 0x12
    CLOCK = 0x13
    SEAL = 0x14
    FORGET_PAGE = 0x15
    REWIND = 0x16
    OUTPUT = 0x17


class Event(IntEnum):
    STARTED = 0xC0
    VALUE = 0xC1
    SENSOR = 0xC2
    SAMPLE = 0xC3
    LABEL = 0xC4
    MOVEMENT = 0xC5
    SAMPLES = 0xC6


class Feature(IntFlag):
    MODEL = 1
    TRACE = 2
    SENSOR = 4
    STACK = 8
    STORE = 16
    HISTORY = 32
    OUTBOX = 64
    BLUETOOTH = 128


@dataclass(frozen=True)
class Greeting:
    features: Feature
    window: int
    request_bytes: int
    reply_bytes: int
    channels: int
    backlog_bytes: int
    delay_samples: int
    model_hash: int
    rate_millihz: int
    tick_hz: int
    """0 for a node without a clock."""
    board: str

    @property
    def rate_hz(self) -> float:
        return self.rate_millihz / 1000


def unpack(layout: str, payload: bytes) -> tuple[Any, ...]:
    """The leading fields of a payload. Later firmware may append more."""
    try:
        return struct.unpack_from(layout, payload)
    except struct.error:
        raise LinkError("the node sent a message that is too short; flash it again") from None


def parse_greeting(payload: bytes) -> Greeting:
    if payload and payload[0] != VERSION:
        raise LinkError(
            f"the node speaks protocol version {payload[0]} and this motegen version {VERSION}; "
            "upgrade motegen, or flash the node again"
        )
    _, features, *numbers, length = unpack(_GREETING, payload)
    window, request, reply, channels, backlog, delay, hash, rate, tick_hz = numbers
    board = payload[struct.calcsize(_GREETING) :][:length].decode(errors="ignore")
    greeting = Greeting(
        Feature(features), window, request, reply, channels, backlog, delay, hash, rate, tick_hz, board
    )
    if min(window, request // 2, reply // 8, rate) < 1:
        raise LinkError("the node's greeting makes no sense; flash it again")
    return greeting
