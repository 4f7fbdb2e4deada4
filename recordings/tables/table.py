"""A file of any supported kind, or data in memory, as the lines of a table, so that one reader serves all."""

import csv
import io
import os
import re
import zipfile
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from functools import cached_property
from itertools import chain, islice
from pathlib import Path

import pyarrow as pa
from pyarrow import csv as arrow_csv

from motegen.base.feedback import Advance
from motegen.recordings.containers import frames, loading
from motegen.recordings.containers.clips import ClipTable
from motegen.recordings.containers.leaves import label_rows
from motegen.recordings.containers.workbooks import sheet_rows
from motegen.recordings.description import Description, built_in
from motegen.recordings.findings import IGNORE, Findings, NotARecordingError, UnsettledError
from motegen.recordings.tables.layout import HEAD_LINES
from motegen.recordings.tables.windows import find_window_rows
from motegen.recordings.text import TextFile, check_expansion, parsing

_KINDS = {b"PAR1": "parquet", b"\x93NUMPY": "npy", b"MATLAB ": "mat", b"PK\x03\x04": "zip"}
_LOADERS = {"npy": loading.load_npy, "npz": loading.load_npz, "mat": loading.load_mat}
_LOADERS |= {"json": loading.load_json, "cbor": loading.load_cbor}
_BINARY = (".zip", ".xlsx", ".parquet", ".npy", ".npz", ".mat")
_HEAD_BYTES, _LEAST_BLOCK_BYTES = 1 << 17, 1 << 14


def extension(path: Path) -> str:
    """In lower case, and before that of any compression."""
    return Path(re.sub(r"\.(gz|bz2|xz|zst)$", "", path.name.lower())).suffix


class ForeignFileError(UnsettledError):
    """A format that may well hold samples, and that motegen does not read."""


class Table:
    """One file as lines of text. For data in memory, `path` is only a name."""

    def __init__(self, path: Path, said: Description | None = None, frame: pa.Table | None = None) -> None:
        self.path, self.said, self.frame = path, said or Description(), frame
        self.text, self.findings = TextFile(path), Findings(str(path))
        self._unreported = self.findings
        self.place = Path(os.path.abspath(path))  # noqa: PTH100 - links must not be resolved
        """Where the user sees the file. For a member of an archive, `path` is a temporary copy."""
        self.companions: Sequence[Path] = ()
        """The files that hold the labels and subjects of an array, such as y.npy for X.npy."""

    @property
    def size(self) -> int:
        return self.path.stat().st_size if self.frame is None else int(self.frame.nbytes)

    @cached_property
    def kind(self) -> str:
        if self.frame is not None:
            return "frame"
        with parsing(self.path, "file"), self.path.open("rb") as file:
            start, suffix = file.read(16), extension(self.path)
        for foreign in built_in().foreign:
            if suffix in foreign.extensions or (foreign.start and start.hex().startswith(foreign.start)):
                raise ForeignFileError(self.path, f"it is {foreign.what}", IGNORE)
        kind = next((kind for magic, kind in _KINDS.items() if start.startswith(magic)), None)
        if kind == "zip":
            return self._zip_kind()
        if suffix == ".cbor" or start[1:].startswith(b"iprotected"):
            return "cbor"
        if not kind and suffix in _BINARY and suffix != self.path.suffix.lower():
            raise ForeignFileError(self.path, f"it is a compressed {suffix} file; unpack it", IGNORE)
        if kind or suffix in (".json", ".jsonl"):
            return kind or "json"
        is_json = b"".join(self.text.opening.lstrip()[:200].split()).startswith((b'{"', b"[{", b"[]", b"[["))
        return "json" if is_json else "text"

    def head(self, enough: Callable[[bytes], object] = lambda head: False) -> list[str]:
        """The first lines. Reading stops early once `enough` is true of the text so far."""
        head = b""
        with closing(self.blocks()) as blocks:
            for block in blocks:
                head += block
                if len(head) >= _HEAD_BYTES or head.count(b"\n") >= HEAD_LINES or enough(head):
                    break
        return head.decode().split("\n", HEAD_LINES)[:HEAD_LINES]

    def blocks(self, advance: Advance | None = None) -> Generator[bytes]:
        """Whole lines in UTF-8."""
        if self.kind == "text":
            yield from _text_table(self.text.blocks(advance))
            return
        # Each pass finds the same, so only the first one is reported.
        findings, self._unreported = self._unreported, Findings("")
        if self.kind == "workbook":
            yield from _as_lines(sheet_rows(self.path, self.said, findings))
        elif self.companions:
            arrays = {path.stem: loading.load_npy(path, findings) for path in (self.path, *self.companions)}
            yield from self._clips(arrays, findings)
        elif self.kind in _LOADERS:
            yield from self._clips(_LOADERS[self.kind](self.path, findings), findings)
        elif self.kind == "archive":
            raise NotARecordingError(self.path, "is a zip archive", "Give it the extension .zip")
        elif frames.has_clips(first := next(rest := frames.plain_batches(self.path, self.frame))):
            rows = [row for batch in chain([first], rest) for row in batch.to_pylist()]
            yield from self._clips(rows, findings)
        else:
            yield from _arrow_lines(frames.flat(batch, findings) for batch in chain([first], rest))
        if advance:
            advance(self.size)

    def _clips(self, content: object, findings: Findings) -> Iterator[bytes]:
        try:
            table = ClipTable(self.path, content, self.said, findings, in_memory=self.frame is not None)
        except NotARecordingError:
            if self.kind != "json" or not (rows := label_rows(content)):
                raise
            yield from _as_lines(rows)
            return
        yield from _as_lines([f"# {name}: {value}"] for name, value in table.stated.items())
        yield from _arrow_lines(table.batches(frames.ROWS_AT_ONCE))

    def _zip_kind(self) -> str:
        with parsing(self.path, "zip archive, workbook or .npz"), zipfile.ZipFile(self.path) as archive:
            parts = archive.infolist()
        check_expansion(self.path, sum(part.file_size for part in parts), self.size)
        if any(part.filename.startswith("xl/") for part in parts):
            return "workbook"
        return "npz" if self.path.suffix.lower() == ".npz" else "archive"


def _text_table(blocks: Generator[bytes]) -> Iterator[bytes]:
    with closing(blocks):
        first = next(blocks, b"")
        windows = find_window_rows(first[:_HEAD_BYTES].decode(errors="ignore").split("\n", 40)[:-1])
        if windows is None:
            yield from filter(None, chain([first], blocks))
        else:
            lines = (line for block in chain([first], blocks) for line in block.decode().splitlines())
            yield from _as_lines(windows.rows(lines))


def _arrow_lines(batches: Iterable[pa.Table]) -> Iterator[bytes]:
    held, options = b"", arrow_csv.WriteOptions(include_header=False, delimiter="\t")
    for number, batch in enumerate(batches):
        if number == 0:
            yield from _as_lines([batch.column_names])
        arrow_csv.write_csv(batch, text := io.BytesIO(), options)
        if len(held := held + text.getvalue().replace(b"\r", b" ").replace(b"\0", b"")) > _LEAST_BLOCK_BYTES:
            yield held
            held = b""
    yield held


def _as_lines(rows: Iterable[Sequence[object]]) -> Iterator[bytes]:
    rows = iter(rows)
    while batch := list(islice(rows, 1024)):
        text = io.StringIO()
        csv.writer(text, delimiter="\t", lineterminator="\n").writerows(batch)
        yield text.getvalue().replace("\r", " ").replace("\0", "").encode(errors="replace")
