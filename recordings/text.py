"""A file of text as blocks of whole lines in UTF-8, and the limits on what any file may unpack to."""

import io
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing, contextmanager
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import IO

import chardet
from xopen import xopen

from motegen.base.errors import InputError
from motegen.base.feedback import Advance
from motegen.recordings.findings import NotARecordingError

MAX_LINE_BYTES = 1 << 20
MAX_COLUMNS = 4096
MAX_UNPACKED_BYTES = 64 << 30
"""A week of one node at 100 Hz is about 2.5 GiB."""
MAX_EXPANSION = 250
"""Sensor data shrinks 3 to 30 times."""
MAX_DOCUMENT_BYTES = 128 << 20
"""JSON, CBOR, XML and label tracks are parsed whole."""
MAX_VALUES = 200_000_000
"""In a container that is loaded whole."""
_FREE_BYTES = 16 << 20  # any file may unpack to this
_SAMPLE_BYTES, _FIRST_PIECE = 1 << 16, 1 << 14
_LONGEST_QUOTED_CELL = 4096
_ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
_MOST_CONTROLS = 0.02  # the share of control characters in a noisy serial log; a binary file has 0.1
_CONTROLS = bytes([*range(1, 9), *range(14, 26), *range(28, 32)])


def check_expansion(path: Path, unpacked: int, packed: int) -> None:
    if unpacked > min(MAX_UNPACKED_BYTES, max(_FREE_BYTES, MAX_EXPANSION * packed)):
        raise InputError(
            f"{path} is past the limit on decompressed size: {MAX_EXPANSION} times the packed size, and "
            f"{MAX_UNPACKED_BYTES >> 30} GiB. If it really is a recording, save it without compression"
        )


def check_values(path: Path, values: int, most: float = MAX_VALUES) -> None:
    """Call this before a container's values are allocated. Each counts as 8 bytes."""
    if values > (limit := min(most, max(_FREE_BYTES, MAX_EXPANSION * path.stat().st_size) // 8)):
        raise InputError(
            f"{path} unpacks to more than {limit:,} values, the limit for a file of its size. "
            "If it really is a recording, save it as CSV"
        )


def joined_text(path: Path, blocks: Iterable[bytes]) -> str:
    """All the text of a document that has to be parsed whole."""
    whole = bytearray()
    for block in blocks:
        whole += block
        if len(whole) > MAX_DOCUMENT_BYTES:
            raise InputError(f"{path} is larger than the limit of {MAX_DOCUMENT_BYTES >> 20} MiB")
    return whole.decode()


class TextFile:
    """Plain or compressed text, with any line ends."""

    def __init__(self, path: Path) -> None:
        self.path = path

    @cached_property
    def opening(self) -> bytes:
        """The first few kilobytes, which tell the kinds of file apart."""
        start = self._first_piece
        if len(start) - len(start.translate(None, _CONTROLS)) > 2 + _MOST_CONTROLS * len(start):
            raise NotARecordingError(f"{self.path} is a binary file; export it as CSV")
        return start[:1024].lstrip() + start[1024:]

    def blocks(self, advance: Advance | None = None) -> Generator[bytes]:
        """Only the last block may lack its final line feed. `advance` is told the bytes read from disk."""
        held = b""
        for piece in self._pieces(advance):
            held += piece
            if len(held) > MAX_LINE_BYTES and held.find(b"\n", 0, MAX_LINE_BYTES + 1) < 0:
                raise InputError(f"{self.path} has a line beyond the limit of {MAX_LINE_BYTES >> 20} MiB")
            cut = held.rfind(b"\n") + 1
            if b'"' in held and held.count(b'"', 0, cut) % 2:
                # Keep a quoted cell that spans lines in one block.
                opening = held.rfind(b"\n", 0, held.rfind(b'"', 0, cut)) + 1
                cut = opening if cut - opening < _LONGEST_QUOTED_CELL else cut
            if cut:
                yield held[:cut]
                held = held[cut:]
        if held:
            yield held

    def whole(self) -> str:
        return joined_text(self.path, self._pieces())

    def _pieces(self, advance: Advance | None = None) -> Iterator[bytes]:
        """Most callers stop after the first piece, so the file is opened again only for the rest."""
        yield self._first_piece
        yield from islice(self._decoded(advance), 1, None)

    @cached_property
    def _first_piece(self) -> bytes:
        with closing(self._decoded()) as pieces:
            return next(pieces, b"")

    def _decoded(self, advance: Advance | None = None) -> Generator[bytes]:
        with self._unpacked() as (file, stream), io.TextIOWrapper(stream, self._encoding, "replace") as text:
            position, size = 0, _FIRST_PIECE
            while piece := text.read(size):
                if advance:
                    advance(file.tell() - position)
                position, size = file.tell(), min(size * 8, MAX_LINE_BYTES)
                # Loggers pad their files with NUL, or with the end-of-file mark of DOS.
                yield piece.removeprefix("\ufeff").encode().replace(b"\0", b"").replace(b"\x1a", b"")

    @cached_property
    def _encoding(self) -> str:
        return chardet.detect(self._sample(), include_encodings=_ENCODINGS)["encoding"] or "utf-8"

    def _sample(self) -> bytes:
        """The first block that is not plain ASCII. This pass also checks the unpacked size before parsing."""
        sample, total = b"", 0
        with self._unpacked() as (file, stream):
            while (block := stream.read(_SAMPLE_BYTES)) and not (sample and stream is file):
                check_expansion(self.path, total := total + len(block), file.tell())
                if not sample and (b"\0" in block or not block.isascii()):
                    sample = block
        return sample

    @contextmanager
    def _unpacked(self) -> Iterator[tuple[IO[bytes], IO[bytes]]]:
        try:
            # Given a descriptor, xopen goes by the content, so a wrong extension does no harm.
            with self.path.open("rb") as named, open(named.fileno(), "rb", closefd=False) as file:
                yield file, xopen(file, "rb", threads=0)
        except InputError:
            raise
        except Exception as error:  # each decompressor has errors of its own
            reason = getattr(error, "strerror", None) or f"it is damaged or incomplete ({error})"
            raise InputError(f"cannot read {self.path}: {reason}") from error
