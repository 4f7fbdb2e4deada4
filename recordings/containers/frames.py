"""Parquet files and data frames, as Arrow tables of numbers, times and short text."""

import math
from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from motegen.recordings.containers.leaves import LONGEST_TEXT
from motegen.recordings.findings import Findings, quoted
from motegen.recordings.text import MAX_VALUES, check_expansion, check_values, parsing

ROWS_AT_ONCE = 4096


def plain_batches(path: Path, frame: pa.Table | None) -> Iterator[pa.Table]:
    """At least one batch of the frame, or else of the Parquet file. Structs become one column a member."""
    with parsing(path, "Parquet file" if frame is None else "table"):
        for batch in _parquet_batches(path) if frame is None else _slices(frame):
            while any(map(pa.types.is_struct, batch.schema.types)):
                batch = batch.flatten()
            columns = [_plain(column.combine_chunks()) for column in batch.columns]
            # pandas stores an index that has no name under this one.
            names = [
                ("index" if pa.types.is_integer(field.type) else "time")
                if field.name == "__index_level_0__"
                else field.name + " (s)" * pa.types.is_duration(field.type)
                for field in batch.schema
            ]
            yield pa.table(columns, names)


def _slices(frame: pa.Table) -> Iterator[pa.Table]:
    return (frame.slice(start, ROWS_AT_ONCE) for start in range(0, max(1, len(frame)), ROWS_AT_ONCE))


def _parquet_batches(path: Path) -> Iterator[pa.Table]:
    from pyarrow import parquet

    index = parquet.read_metadata(path)
    groups = map(index.row_group, range(index.num_row_groups))
    chunks = [group.column(place) for group in groups for place in range(index.num_columns)]
    check_expansion(path, sum(chunk.total_uncompressed_size for chunk in chunks), path.stat().st_size)
    has_lists = any(column.max_repetition_level for column in index.schema)  # those are loaded whole
    check_values(path, sum(chunk.num_values for chunk in chunks), MAX_VALUES if has_lists else math.inf)
    # A long text that many rows repeat stays small in a dictionary. Otherwise few rows are taken at a time.
    texts = {chunk.path_in_schema for chunk in chunks if chunk.physical_type == "BYTE_ARRAY"}
    deltas = {chunk.path_in_schema for chunk in chunks if "DELTA" in "".join(chunk.encodings)} & texts
    with parquet.ParquetFile(path, read_dictionary=list(texts - deltas)) as file:
        for batch in file.iter_batches(16 if deltas else ROWS_AT_ONCE):
            yield pa.Table.from_batches([batch])
        if not index.num_rows:
            yield file.schema_arrow.empty_table()


def _plain(column: pa.Array) -> pa.Array:
    if pa.types.is_dictionary(column.type):
        return _plain(column.dictionary).take(column.indices)
    if isinstance(column.type, pa.BaseExtensionType):  # such as the intervals of pandas' `cut`
        return _plain(column.storage)
    if pa.types.is_duration(column.type):
        return pc.divide(column.cast(pa.duration("ns")).cast(pa.int64()).cast(pa.float64(), safe=False), 1e9)
    if "binary" in str(column.type) and not pa.types.is_nested(column.type):
        cells = column.to_pylist()
        texts = [cell[:LONGEST_TEXT].decode(errors="replace") if cell else None for cell in cells]
        return pa.array(texts, pa.string())
    if "string" in str(column.type) and not pa.types.is_nested(column.type):
        return pc.utf8_slice_codeunits(column.cast(pa.large_string()), 0, LONGEST_TEXT)
    return column.cast(pa.float32()) if pa.types.is_float16(column.type) else column


def has_clips(batch: pa.Table) -> bool:
    """Whether the samples are in lists. Beside three plain columns of samples, one list is something else."""
    types = batch.schema.types
    lists = [kind for kind in types if "list" in str(kind) and "string" not in str(kind)]
    return len(lists) >= 3 or (bool(lists) and sum(map(pa.types.is_floating, types)) < 3)


def flat(batch: pa.Table, findings: Findings) -> pa.Table:
    nested = [place for place, kind in enumerate(batch.schema.types) if pa.types.is_nested(kind)]
    for place in nested:
        findings.leave_out(f"column {quoted(batch.column_names[place])}", "it holds lists")
    return batch.select([place for place in range(batch.num_columns) if place not in nested])
