"""Any file of text as blocks of whole lines, in UTF-8 with LF, within stated limits."""

import codecs
import gzip
import zlib
from collections.abc import Generator, Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

from motegen.base.errors import InputError
from motegen.base.feedback import Advance
from motegen.recordings.findings import NotARecordingError

MAX_LINE_BYTES = 1 << 20
MAX_COLUMNS = 4096
MAX_UNPACKED_BYTES = 64 << 30
"""A week of one node at 100 Hz is about 2.5 GiB."""
MAX_EXPANSION = 250
"""Sensor data shrinks 3 to 30 times. Checked past `_FREE_BYTES`, so a bomb is refused within a second."""
MAX_DOCUMENT_BYTES = 128 << 20
"""JSON and XML are parsed whole."""
_FREE_BYTES = 64 << 20

_FIRST_READ = 1 << 14  # most callers only want the head
_BINARY = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook; save it as .xlsx or CSV",
    b"PK\x03\x04": "a zip archive inside another; unpack the outer one",
    b"\x89HDF": "an HDF5 file; export it as CSV or Parquet",
    b"BZh9": "packed with bzip2; unpack it, or pack it with gzip",
    b"\xfd7zXZ": "packed with xz; unpack it, or pack it with gzip",
    b"\x28\xb5\x2f\xfd": "packed with zstd; unpack it, or pack it with gzip",
    b"%PDF": "a PDF document",
}
_CONTROLS = bytes([*range(1, 9), *range(14, 26), *range(28, 32)])


def check_expansion(path: Path, unpacked: int, packed: int) -> None:
    if unpacked > min(MAX_UNPACKED_BYTES, max(_FREE_BYTES, MAX_EXPANSION * packed)):
        raise InputError(
            f"{path} is past the limit on decompressed size: {MAX_EXPANSION} times the packed size, and "
            f"{MAX_UNPACKED_BYTES >> 30} GiB. If it really is a recording, unpack it first"
        )


def text_blocks(path: Path, advance: Advance | None = None) -> Generator[bytes]:
    """Only the last block may lack its final line feed. `advance` is told the bytes read from disk."""
    held = b""
    for piece in _decoded(path, _unpacked(path, advance)):
        held += piece
        if b"\r" in held:
            # A final CR may be the first half of CRLF.
            body, last = (held[:-1], b"\r") if held.endswith(b"\r") else (held, b"")
            held = body.replace(b"\r\n", b"\n").replace(b"\r", b"\n") + last
        first_end = held.find(b"\n")
        if (first_end if first_end >= 0 else len(held)) > MAX_LINE_BYTES:
            raise NotARecordingError(f"{path} has a line longer than the limit of {MAX_LINE_BYTES >> 20} MiB")
        cut = held.rfind(b"\n") + 1
        if b'"' in held and held.count(b'"', 0, cut) % 2:
            # Keep a quoted cell that spans lines in one block.
            opening = held.rfind(b"\n", 0, held.rfind(b'"', 0, cut)) + 1
            cut = opening if cut - opening < _FIRST_READ // 4 else cut
        if cut:
            yield _utf8(held[:cut])
            held = held[cut:]
    if held:
        yield _utf8(held.replace(b"\r", b"\n"))


def whole_text(path: Path) -> bytes:
    """A document in UTF-8, whatever the length of its lines."""
    whole = bytearray()
    for piece in _decoded(path, _unpacked(path, None)):
        whole += piece
        if len(whole) > MAX_DOCUMENT_BYTES:
            raise InputError(f"{path} is larger than the limit of {MAX_DOCUMENT_BYTES >> 20} MiB")
    return _utf8(bytes(whole))


def opening(path: Path) -> bytes:
    """The first few kilobytes, for telling kinds of file apart."""
    return next(_decoded(path, _unpacked(path, None)), b"").lstrip()


def _unpacked(path: Path, advance: Advance | None) -> Iterator[bytes]:
    try:
        with path.open("rb") as file:
            packed = file.read(2) == b"\x1f\x8b"
            file.seek(0)
            stream: BinaryIO | gzip.GzipFile = gzip.GzipFile(fileobj=file) if packed else file
            total, position, size, scouted = 0, 0, _FIRST_READ, False
            while piece := stream.read(size):
                total += len(piece)
                if packed:
                    check_expansion(path, total, file.tell())
                    if not scouted and total > max(MAX_LINE_BYTES, MAX_EXPANSION * file.tell()):
                        scouted = True
                        _scout(path)
                if advance:
                    advance(file.tell() - position)
                position, size = file.tell(), min(size * 8, MAX_LINE_BYTES)
                yield piece
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"{path} is a damaged or incomplete gzip file: {error}") from error
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from error


def _scout(path: Path) -> None:
    """Reach the limit without parsing, which would take much longer."""
    with path.open("rb") as file, gzip.GzipFile(fileobj=file) as stream:
        check_expansion(path, stream.seek(_FREE_BYTES + 1), file.tell())


def _decoded(path: Path, pieces: Iterable[bytes]) -> Iterator[bytes]:
    decoder = None
    for number, piece in enumerate(pieces):
        if number == 0:
            if wide := _wide_encoding(piece):
                decoder = codecs.getincrementaldecoder(wide)("replace")
            else:
                _refuse_binary(path, piece)
        text = decoder.decode(piece).encode() if decoder else piece
        if number == 0:
            text = text.removeprefix(codecs.BOM_UTF8)
        # Loggers pad fields, and the unused end of a file, with NUL or with the end-of-file mark of DOS.
        yield text.translate(None, b"\0\x1a") if b"\0" in text or b"\x1a" in text else text


def _wide_encoding(start: bytes) -> str | None:
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = start[0:64:2], start[1:64:2]
    for zeros, letters, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros) and 0 not in letters:
            return name
    return None


def _refuse_binary(path: Path, start: bytes) -> None:
    for magic, what in _BINARY.items():
        if start.startswith(magic):
            raise NotARecordingError(f"{path} is {what}")
    if len(start) - len(start.translate(None, _CONTROLS)) > 2 + len(start) // 50:
        raise NotARecordingError(f"{path} is a binary file; export it as CSV")


def _utf8(block: bytes) -> bytes:
    if not block.isascii():
        try:
            block.decode()
        except UnicodeDecodeError:
            return block.decode("cp1252", "replace").encode()
    return block
