"""The table in a JSON document, however an app has nested it."""

from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import msgspec

from motegen.base.errors import InputError
from motegen.recordings.findings import NotARecordingError, quoted
from motegen.recordings.recording import AXES
from motegen.recordings.tables.arrays import rate_rows
from motegen.recordings.tables.clips import numbered
from motegen.recordings.tables.text import MAX_COLUMNS
from motegen.recordings.words import kind_of, words_of

_MAX_DEPTH = 6

Record = dict[str, Any]


class _Sensor(msgspec.Struct):
    name: str
    units: str = ""


class _Payload(msgspec.Struct):
    """Edge Impulse's data acquisition format."""

    interval_ms: float
    sensors: list[_Sensor]
    values: list[list[float | None]]


def json_rows(path: Path, document: Any) -> Iterator[Sequence[object]]:
    """The header, then the rows."""
    if isinstance(document, dict) and "payload" in document:
        yield from _edge_impulse(path, document["payload"])
        return
    if isinstance(document, dict):
        yield from rate_rows({str(key): own for key, own in document.items() if isinstance(own, int | float)})
    if clips := [clip for clip in _clips(document, "", {}, 0) if clip[0]]:
        yield from _clip_rows(clips)
        return
    packets = [_flattened(record) for record in _records(path, document)]
    found = (name for shared, samples in packets for cells in (shared, *samples) for name in cells)
    names = list(islice(dict.fromkeys(found), MAX_COLUMNS + 1))
    yield names
    for shared, samples in packets:
        for own in samples:
            yield [own.get(name, shared.get(name)) for name in names]


def _edge_impulse(path: Path, content: Any) -> Iterator[Sequence[object]]:
    try:
        payload = msgspec.convert(content, _Payload, strict=False)
    except msgspec.ValidationError as error:
        raise InputError(f"{path} is not in Edge Impulse's format: {error}") from error
    yield ["time (ms)", *(f"{sensor.name} ({sensor.units})" for sensor in payload.sensors)]
    for number, values in enumerate(payload.values):
        yield [number * payload.interval_ms, *values]


def _clips(value: Any, place: str, above: Record, depth: int) -> Iterator[tuple[str, Record, Record]]:
    """Each object with lists of equal length for three axes: where it is, the values above it, the lists."""
    if depth > _MAX_DEPTH:
        return
    if isinstance(value, list):
        for item in value if _are_records(value) else ():
            yield from _clips(item, place or " ", above, depth + 1)
    elif isinstance(value, dict):
        above = {key: own for key, own in value.items() if isinstance(own, str | int | float)} | above
        lists = {
            k: v
            for k, v in value.items()
            if isinstance(v, list) and len(v) > 3 and not isinstance(v[0], dict | list)
        }
        if len(lists) >= 3 and len({len(own) for own in lists.values()}) == 1:
            yield place, above, lists
        for key, inner in value.items():
            if isinstance(inner, dict | list) and key not in lists:
                yield from _clips(inner, f"{place} {key}".strip(), above, depth + 1)


def _clip_rows(clips: list[tuple[str, Record, Record]]) -> Iterator[Sequence[object]]:
    """The outermost "name" is that of the gesture of which the clips are examples."""
    place = next((where for where, _, _ in clips if "acc" in where.casefold()), clips[0][0])
    chosen = [(above, lists) for where, above, lists in clips if where == place]
    turns = [lists for where, _, lists in clips if where != place and _names_gyroscope(where)]
    if list(map(_length, turns)) == [_length(lists) for _, lists in chosen]:
        chosen = [
            (above, lists | {f"gyro {axis}": own[axis] for axis in AXES if axis in own})
            for (above, lists), own in zip(chosen, turns, strict=True)
        ]
    above, lists = chosen[0]
    names, shared = list(lists)[:MAX_COLUMNS], [name for name in above if name not in lists][:32]
    titles = ["label" if name == "name" and "label" not in above else name for name in shared]
    yield [f"# clips of {place}"]
    yield ["sample", *names, *titles]
    yield from numbered(
        ([*row, *map(above.get, shared)] for row in zip(*map(own.__getitem__, names), strict=True))
        for above, own in chosen
        if set(names) <= set(own)
    )


def _length(lists: Record) -> int:
    return len(next(iter(lists.values())))


def _tables(value: Any, place: str, depth: int) -> dict[str, list[Record]]:
    """The lists of records, by where they are."""
    if _are_records(value):
        return {place: value}
    inner = value.items() if isinstance(value, dict) and depth < _MAX_DEPTH else ()
    return {
        name: own
        for key, item in inner
        for name, own in _tables(item, f"{place} {key}".strip(), depth + 1).items()
    }


def _are_records(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(item, dict) for item in value)


def _records(path: Path, document: Any) -> list[Record]:
    tables = _tables(document, "", 0)
    if len(tables) == 1:
        return next(iter(tables.values()))
    of_acceleration = [
        own for name, own in tables.items() if "acc" in " ".join([name, *map(str, own[0])]).casefold()
    ]
    if len(of_acceleration) == 1:
        return _with_gyroscope(of_acceleration[0], tables)
    if tables:
        raise NotARecordingError(
            f"{path} has the lists {', '.join(map(quoted, list(tables)[:8]))}; save each as a file of its own"
        )
    lists = {k: v for k, v in document.items() if isinstance(v, list)} if isinstance(document, dict) else {}
    length = max(map(len, lists.values()), default=0)
    if length < 2:
        raise NotARecordingError(f"{path} is JSON, but neither Edge Impulse's nor a list of rows or columns")
    columns = {name: values for name, values in lists.items() if len(values) == length}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _with_gyroscope(records: list[Record], tables: dict[str, list[Record]]) -> list[Record]:
    """A gyroscope's list of the same form joins them, as in a table that interleaves sensors."""
    others = [own for name, own in tables.items() if _names_gyroscope(name) and own is not records]
    if len(others) != 1 or others[0][0].keys() != records[0].keys() or "sensor" in records[0]:
        return records
    sensors = {"accelerometer": records, "gyroscope": others[0]}
    return [record | {"sensor": name} for name, own in sensors.items() for record in own]


def _names_gyroscope(place: str) -> bool:
    return kind_of(words_of(place)) == "gyro"


def _flattened(record: Record) -> tuple[Record, list[Record]]:
    """The cells that a record's rows share, and those of each: one row, unless it is a packet of samples."""
    packets: dict[str, list[Record]] = {}
    shared = _cells(record, "", packets, 0)
    length = max(map(len, packets.values()), default=1)
    rows: list[Record] = [{} for _ in range(length)]
    for name, samples in packets.items():
        for row, sample in zip(rows, samples if len(samples) == length else (), strict=False):
            row |= _cells(sample, name, {}, 0)
    return shared, rows


def _cells(value: Any, name: str, packets: dict[str, list[Record]], depth: int) -> Record:
    """The plain values by their paths. Lists of records are put aside in `packets`."""
    if _are_records(value):
        packets[name] = value
    elif isinstance(value, list) and len(value) == 3:
        value = dict(zip("xyz", value, strict=True))
    if not isinstance(value, dict | list):
        return {name: value}
    cells: Record = {}
    for key, inner in value.items() if isinstance(value, dict) and depth < _MAX_DEPTH else ():
        cells |= _cells(inner, f"{name} {key}".strip(), packets, depth + 1)
    return cells
