"""Frames on the wire: type, sequence number, payload and CRC-16, in COBS, ended by a zero."""

import binascii
from typing import NamedTuple

OVERHEAD_BYTES = 6
_LONGEST_BYTES = 254  # COBS needs no special case below this


class Frame(NamedTuple):
    type: int
    sequence: int
    payload: bytes = b""


def encode(frame: Frame) -> bytes:
    body = bytes([frame.type, frame.sequence]) + frame.payload
    blocks = (body + _crc(body)).split(b"\0")
    return b"".join(bytes([len(block) + 1]) + block for block in blocks) + b"\0"


def decode(wire: bytes) -> Frame | None:
    """The frame between two zeros, or None if it is damaged."""
    body, at = bytearray(wire), 0
    while at < len(body) <= _LONGEST_BYTES:
        body[at], at = 0, at + wire[at]
    if at != len(body) or len(body) < OVERHEAD_BYTES - 1 or _crc(body[1:-2]) != body[-2:]:
        return None
    return Frame(body[1], body[2], bytes(body[3:-2]))


class Decoder:
    """Finds the frames in a stream of bytes that may start anywhere and hold anything."""

    def __init__(self) -> None:
        self._rest = b""

    def feed(self, data: bytes) -> list[Frame]:
        *whole, rest = (self._rest + data).split(b"\0")
        self._rest = rest[: _LONGEST_BYTES + 1]
        return [frame for wire in whole if (frame := decode(wire))]


def _crc(body: bytes | bytearray) -> bytes:
    return binascii.crc_hqx(body, 0xFFFF).to_bytes(2, "little")
