"""Files of any supported kind, turned into the lines of a table so that one reader serves them all."""

import csv
import io
import json
import zipfile
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing
from itertools import chain, islice
from pathlib import Path
from typing import Any

import pyarrow as pa

from motegen.base.errors import InputError
from motegen.base.feedback import Advance
from motegen.recordings.tables.arrays import matlab_rows, numpy_rows
from motegen.recordings.tables.clips import find_window_rows
from motegen.recordings.tables.json_tables import json_rows
from motegen.recordings.tables.text import (
    MAX_DOCUMENT_BYTES,
    check_expansion,
    opening,
    text_blocks,
    whole_text,
)
from motegen.recordings.tables.vendors import refuse_vendor_file
from motegen.recordings.tables.workbooks import sheet_rows

_KINDS = {b"PAR1": "parquet", b"\x93NUMPY": "numpy", b"MATLAB ": "matlab"}


def table_blocks(path: Path, sheet: str | None = None, advance: Advance | None = None) -> Generator[bytes]:
    """The table in a file of any supported kind, as `text_blocks` gives it."""
    match binary_kind(path):
        case "workbook":
            yield from _as_lines(sheet_rows(path, sheet))
        case "parquet":
            yield from _parquet_blocks(path)
        case "numpy":
            yield from _as_lines(numpy_rows(path))
        case "matlab":
            yield from _as_lines(matlab_rows(path))
        case "cbor":
            yield from _as_lines(json_rows(path, _load_cbor(path)))
        case _ if is_json(path):
            yield from _as_lines(json_rows(path, load_json(path)))
        case _:
            yield from _text_table(text_blocks(path, advance))
            return
    if advance:
        advance(path.stat().st_size)


def binary_kind(path: Path) -> str | None:
    """None for text, and for anything unknown. Raises NotARecordingError for a maker's own format."""
    try:
        with path.open("rb") as file:
            start = file.read(16)
        refuse_vendor_file(path, start)
        if start.startswith(b"PK\x03\x04"):
            return _zip_kind(path)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from error
    if path.suffix.lower() == ".cbor" or start[1:].startswith(b"iprotected"):
        return "cbor"
    return next((kind for magic, kind in _KINDS.items() if start.startswith(magic)), None)


def is_json(path: Path) -> bool:
    return b"".join(opening(path)[:200].split()).startswith((b'{"', b"[{", b"[]"))


def load_json(path: Path) -> Any:
    """A JSON document; one object on each line counts as a list."""
    text = whole_text(path)
    try:
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            return [json.loads(line) for line in text.splitlines() if line.strip()]
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}") from error


def _zip_kind(path: Path) -> str:
    try:
        with zipfile.ZipFile(path) as archive:
            parts = archive.infolist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError) as error:
        raise InputError(f"{path} is a damaged workbook or zip archive: {error}") from error
    check_expansion(path, sum(part.file_size for part in parts), path.stat().st_size)
    if any(part.filename.startswith("xl/") for part in parts):
        return "workbook"
    return "numpy" if path.suffix.lower() == ".npz" else "archive"


def _text_table(blocks: Generator[bytes]) -> Iterator[bytes]:
    with closing(blocks):
        first = next(blocks, b"")
        windows = find_window_rows(first[: 1 << 17].decode(errors="ignore").split("\n", 40)[:-1])
        if windows is None:
            yield from filter(None, chain([first], blocks))
        else:
            lines = (line for block in chain([first], blocks) for line in block.decode().splitlines())
            yield from _as_lines(windows.rows(lines))


def _load_cbor(path: Path) -> Any:
    import cbor2

    if path.stat().st_size > MAX_DOCUMENT_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_DOCUMENT_BYTES >> 20} MiB")
    try:
        return cbor2.loads(path.read_bytes())
    except (cbor2.CBORError, ValueError, RecursionError, MemoryError, OverflowError) as error:
        raise InputError(f"{path} is not valid CBOR: {error}") from error


def _parquet_blocks(path: Path) -> Iterator[bytes]:
    from pyarrow import parquet

    try:
        with parquet.ParquetFile(path) as file:
            shape = file.metadata
            check_expansion(path, shape.num_rows * shape.num_columns, path.stat().st_size)
            names = _plain_columns(file.schema_arrow.empty_table()).column_names
            # A data frame's index is most often its time.
            yield from _as_lines([["time" if name == "__index_level_0__" else name for name in names]])
            for batch in file.iter_batches(4096):
                columns = _plain_columns(pa.Table.from_batches([batch])).columns
                yield from _as_lines(
                    zip(*(own.cast(pa.string()).to_pylist() for own in columns), strict=True)
                )
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise InputError(f"{path} is a damaged Parquet file: {error}") from error


def _plain_columns(table: pa.Table) -> pa.Table:
    """With a column for each member of a struct, and none for lists and bytes."""
    table = table.flatten()
    unfit = (pa.types.is_nested, pa.types.is_binary, pa.types.is_large_binary, pa.types.is_fixed_size_binary)
    return table.select(
        [n for n, own in enumerate(table.schema.types) if not any(test(own) for test in unfit)]
    )


def _as_lines(rows: Iterable[Sequence[object]]) -> Iterator[bytes]:
    rows = iter(rows)
    while batch := list(islice(rows, 1024)):
        text = io.StringIO()
        csv.writer(text, delimiter="\t", lineterminator="\n").writerows(batch)
        yield text.getvalue().replace("\r", " ").replace("\0", "").encode(errors="replace")
