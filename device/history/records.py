"""The bytes of a history, as firmware/history/har_history.c writes them. docs/protocol.md has the format."""

import binascii
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass

GAP = 255
"""The label of time without samples."""
_START, _EPOCH, _EVENT = range(3)
_FIRST_RECORD_SEED = 0xFFFF
_TRACKS = 8
_TALLY = rb".[\x80-\xff]{0,2}[\x00-\x7f]"  # a label, and a number of up to three bytes
_START_FIELDS = struct.Struct("<HHII")


@dataclass(frozen=True)
class Start:
    """Says which run and model the records after it belong to. Times are in samples of that run."""

    sequence: int
    run: int
    model_hash: int
    dated_at: int
    """The Unix time of `dated_sample`, or 0."""
    dated_sample: int
    epoch_start: int
    rate_millihz: int
    labellers: int
    """So many tracks hold samples, and the further ones hold counts."""


@dataclass(frozen=True)
class EpochRecord:
    tracks: dict[int, dict[int, int]]
    """For each track, its samples or its count by label. Only track 0 has every sample."""

    @property
    def samples(self) -> int:
        return sum(self.tracks.get(0, {}).values())


@dataclass(frozen=True)
class EventRecord:
    label: int
    confidence: int
    start: int
    samples: int


Record = Start | EpochRecord | EventRecord


def records_of(page: bytes, unit_bytes: int) -> Iterator[Record]:
    """The records of one page, up to the first that is not valid. A valid page begins with a Start."""
    offset, seed = 0, _FIRST_RECORD_SEED
    while offset < len(page):
        kind, length = divmod(page[offset], 64)
        record = page[offset : offset + length]
        if not 2 < length == len(record) or binascii.crc_hqx(record[:-2], seed) != _u16(record[-2:]):
            return
        try:
            parsed = _parse(kind, record[1:-2])
        except (TypeError, ValueError, struct.error):  # one in 65,536 random records passes the CRC
            return
        if offset == 0:
            if not isinstance(parsed, Start):
                return
            seed = parsed.sequence
        yield parsed
        offset += -(-length // unit_bytes) * unit_bytes


def parse_epoch(body: bytes) -> EpochRecord:
    """Raises ValueError if the bytes are not an epoch's."""
    if not re.fullmatch(b"(?s)(?:%s)*" % _TALLY, body):
        raise ValueError("not an epoch")
    tracks: dict[int, dict[int, int]] = {}
    for tally in re.findall(b"(?s)" + _TALLY, body):
        amount, track = divmod(_numbers(tally[1:])[0], _TRACKS)
        if amount:
            tracks.setdefault(track, {})[tally[0]] = amount
    return EpochRecord(tracks)


def _parse(kind: int, body: bytes) -> Record:
    if kind == _EPOCH:
        return parse_epoch(body)
    if kind == _EVENT:
        return EventRecord(*_numbers(body))
    start = Start(*_START_FIELDS.unpack_from(body), *_numbers(body[_START_FIELDS.size :]))
    if kind != _START or start.rate_millihz == 0:
        raise ValueError("not a record")
    return start


def _numbers(body: bytes) -> list[int]:
    numbers, value, shift = [], 0, 0
    for byte in body:
        value, shift = value | (byte & 0x7F) << shift, shift + 7
        if byte < 0x80:
            numbers.append(value)
            value = shift = 0
    return numbers


def _u16(two_bytes: bytes) -> int:
    return int.from_bytes(two_bytes, "little")
