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
_JUDGED_BYTES, _FIRST_PIECE = 4 << 20, 1 << 14  # those that show the encoding, and the kind of file
_LONGEST_QUOTED_CELL = 4096
_ENCODINGS = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")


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


@contextmanager
def parsing(path: Path, kind: str) -> Iterator[None]:
    """Name the file in whatever error a library raises. Many let those of zlib, struct or NumPy through."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        if reason := getattr(error, "strerror", None):
            raise InputError(f"cannot read {path}: {reason}") from error
        raise InputError(f"{path} is not a valid {kind}: {str(error)[:200]}") from error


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
        with closing(self._decoded()) as pieces:
            return next(pieces, b"")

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
        yield self.opening
        yield from islice(self._decoded(advance), 1, None)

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
        with self._unpacked() as (file, stream):
            head = stream.read(_JUDGED_BYTES)
            # A compressed file is measured here, so that one past the limit is refused before it is parsed.
            while stream is not file and stream.read(MAX_LINE_BYTES):
                check_expansion(self.path, stream.tell(), file.tell())
        found = chardet.detect(head, max_bytes=_JUDGED_BYTES, include_encodings=_ENCODINGS)
        # ASCII is a part of UTF-8, and so is a log that is padded with NUL, for which there is no answer.
        return "utf-8" if found["encoding"] in ("ascii", None) else str(found["encoding"])

    @contextmanager
    def _unpacked(self) -> Iterator[tuple[IO[bytes], IO[bytes]]]:
        # Given a descriptor, xopen goes by the content, so a wrong extension does no harm.
        with (
            parsing(self.path, "compressed file; it is damaged or incomplete"),
            self.path.open("rb") as named,
            open(named.fileno(), "rb", closefd=False) as file,
        ):
            yield file, xopen(file, "rb", threads=0)
