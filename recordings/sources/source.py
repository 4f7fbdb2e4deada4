"""One sensor file, recognised from its head and ready to be read."""

import re
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path

import msgspec
import numpy as np
import pyarrow.compute as pc

from motegen.base.errors import InputError
from motegen.base.feedback import Advance
from motegen.recordings import words
from motegen.recordings.column_names import is_header, read_name
from motegen.recordings.columns import interleaving
from motegen.recordings.columns.interleaving import MAX_SENSORS, read_sensor
from motegen.recordings.columns.roles import Columns, find_columns, tidy_columns
from motegen.recordings.description import Describer, Description, Format, find_format
from motegen.recordings.findings import Findings, NotARecordingError, SideFileError, listed, quoted
from motegen.recordings.labels.tracks import is_track, is_track_document
from motegen.recordings.sources.unit_choice import UnitChoice
from motegen.recordings.tables.layout import Layout, find_layout, head_lines
from motegen.recordings.tables.rows import Cells, RowReader, refuse_thousands
from motegen.recordings.tables.table import Table
from motegen.recordings.text import MAX_COLUMNS
from motegen.recordings.time.clock import Clock, find_clock
from motegen.recordings.time.tick_units import SAME_RATE
from motegen.recordings.words import Kind

_TIDY_HEAD_LINES = 24
_FORMAT_HEAD_LINES = 40
_PLAIN_ROW = re.compile(r"[-\d.]+,[-\d.]+,")


@dataclass(eq=False)
class Source:
    """The rows of one sensor, or of sensors that share their rows, and all that is known about them."""

    tables: tuple[Table, ...]
    """Several where files continue one another."""
    said: Description
    """The settings from options, motegen.toml and the file's format."""
    format: Format | None
    layout: Layout
    columns: Columns
    clock: Clock
    findings: Findings
    only: dict[int, str] = field(default_factory=dict)
    """In a table that interleaves sensors, what the sensor columns hold in this one's rows."""
    turns: Sequence[dict[int, str]] = ({},)
    """The same for each subject or clip, where their rows alternate. They are read one after another."""
    node: str | None = None
    """For the groups of columns that name none. This and the rest are settled once all files are known."""
    subject: str | None = None
    label: str | None = None
    session: tuple[str, ...] = ()
    """Equal for files whose names say that they were recorded together."""
    unit_choice: UnitChoice = field(default_factory=UnitChoice)

    @property
    def sensor_mode(self) -> str | None:
        names = [name.lower() for name in self.layout.names]
        cells = self.layout.column(names.index("sensor_mode")) if "sensor_mode" in names else []
        return next((cell[:60] for cell in cells if cell), None)

    @property
    def path(self) -> Path:
        return self.tables[0].path

    @property
    def paths(self) -> list[Path]:
        return [table.path for table in self.tables]

    @property
    def kinds(self) -> set[Kind]:
        return {group.kind for group in self.columns.groups}

    @property
    def has_acceleration(self) -> bool:
        return bool(self.kinds & {"accel", "linear"})

    @property
    def parts(self) -> set[tuple[str | None, Kind]]:
        return {(group.node or self.node, group.kind) for group in self.columns.groups}

    def row_reader(self) -> RowReader:
        columns, (numeric, textual) = self.columns, self.clock.indexes
        textual += [index for index in (columns.label, columns.subject, *self.only) if index is not None]
        numeric, said = columns.measured + numeric, self.said
        settings = said.decimal, said.skip_bad_rows, columns.clip
        return RowReader(self.layout, numeric, textual, self.findings, *settings)

    def its_rows(self, cells: Cells, turn: int = 0) -> Cells:
        """Of a table that interleaves sensors, the rows of this one."""
        for index, value in (self.only | self.turns[turn]).items():
            is_wanted = pc.equal(pc.utf8_trim_whitespace(cells.texts[index]), value)
            cells = cells.where(is_wanted.to_numpy(zero_copy_only=False))
        return replace(cells, clips=np.full(cells.length, turn)) if self.turns[turn] else cells

    def rows(self, advance: Advance) -> Iterator[Cells]:
        for turn in range(len(self.turns)):
            reader = self.row_reader()
            for table in self.tables:
                blocks = (
                    self.its_rows(cells, turn) for cells in reader.read(table.path, table.blocks(advance))
                )
                yield from (cells for cells in blocks if cells.length)

    def distinct_rows(self, indexes: Sequence[int]) -> list[dict[int, str]]:
        """The different combinations of these columns in the whole file, without repeated headers."""
        seen: dict[str, None] = {}
        for cells in self.scan(indexes) if indexes else ():
            texts = [pc.utf8_trim_whitespace(cells.texts[index]) for index in indexes]
            seen |= dict.fromkeys(pc.binary_join_element_wise(*texts, "\0").unique().to_pylist())
            if len(seen) > MAX_SENSORS**2:
                break
        rows = [dict(zip(indexes, row.split("\0"), strict=True)) for row in seen if row.strip("\0")]
        return [row for row in rows if any(cell != self.layout.name(index) for index, cell in row.items())]

    def scan(self, indexes: Sequence[int]) -> Iterator[Cells]:
        """Some columns of the whole file, as text."""
        reader = RowReader(self.layout, [], indexes, Findings(""), skip_bad_rows=True)
        return reader.read(self.path, self.tables[0].blocks())


def open_sources(
    tables: tuple[Table, ...], describer: Describer, folders: Sequence[str] = ()
) -> list[Source] | None:
    """The file's sources: one, unless it interleaves sensors. None for a label track.

    `folders` are those above the file whose names may say which sensor it is from.
    """
    table, path = tables[0], tables[0].path
    if is_track_document(table):
        return None
    with closing(table.blocks()) as blocks:
        lines = head_lines(
            blocks, enough=lambda head: _tidy_layout(path, head[:16384].decode(errors="ignore"))
        )
    tidy = _tidy_layout(path, "\n".join(lines[: _TIDY_HEAD_LINES + 1]))
    format = None if tidy else find_format(path, "\n".join(lines[:_FORMAT_HEAD_LINES]))
    if format and format.refuse:
        raise SideFileError(path, f"holds {format.refuse}")
    said = describer.describe(path, format) if format else table.said
    if not tidy:
        lines[: said.skip_lines] = [""] * said.skip_lines
    if not (tidy or format) and is_track(path, lines) and not _has_axes(lines):
        return None
    layout = tidy or find_layout(path, lines)
    findings = table.findings
    findings.source = str(path.parent if len(tables) > 1 else path)
    kind: Kind | None = "accel"
    if tidy_columns(layout.names):
        # What a description says of the exports beside it does not hold for tidy CSV.
        decimal = None if layout.delimiter == "," else said.decimal
        said = msgspec.structs.replace(said, columns={}, zero=None, gyro_unit=None, decimal=decimal)
    else:
        kind = "linear" if format and format.gravity_removed else words.sensor_in([*folders, path.name])
    is_stated = said.columns or any(read_name(name).kind == "accel" for name in layout.names)
    if kind is None and not is_stated:
        raise SideFileError(path, "is from another sensor than the accelerometer, going by its name")
    columns = find_columns(layout, said.columns, kind or "accel", findings)
    usual_hz = format.describe.get("rate_hz") if format else None
    if format and usual_hz and abs((said.rate_hz or usual_hz) / usual_hz - 1) > SAME_RATE:
        text = f"read at {said.rate_hz:g} Hz as given; {format.name} has {usual_hz:.4g} Hz"
        findings.warn("rates differ", text)
    if said.decimal is None and not tidy:
        refuse_thousands(layout, [i for g in columns.groups if g.kind == "accel" for i in g.indexes])
        refuse_thousands(layout, columns.times[:1])
    return split_by_sensor(Source(tables, said, format, layout, columns, Clock(None), findings))


def _tidy_layout(path: Path, head: str) -> Layout | None:
    """The layout if the text starts with a tidy header and plain rows, so that no more need be read."""
    lines = head.split("\n", _TIDY_HEAD_LINES)
    plain = all(map(_PLAIN_ROW.match, lines[1:_TIDY_HEAD_LINES]))
    if not plain or len(lines) <= _TIDY_HEAD_LINES or re.search(r'[" ]', lines[0]):
        return None
    names, *sample = (tuple(line.split(",")) for line in lines[:_TIDY_HEAD_LINES])
    is_tidy = len(names) == len(sample[0]) <= MAX_COLUMNS and tidy_columns(names)
    return Layout(path, ",", 1, len(names), names, (), "", names, tuple(sample)) if is_tidy else None


def _has_axes(lines: list[str]) -> bool:
    """Whether a table of a sensor follows what looked like a label track and is only a preamble."""
    return any(is_header(re.split(r"[,;\t|]", line[:2000])) for line in lines[:_FORMAT_HEAD_LINES])


def split_by_sensor(whole: Source) -> list[Source]:
    """A source, with its clock, for each sensor that has rows in the table."""
    layout, columns, findings = whole.layout, whole.columns, whole.findings
    for index in (
        () if columns.tidy or whole.said.columns else interleaving.find_sensor_columns(layout, columns)
    ):
        remedy = 'if that is wrong, set columns = { sensor = "" } in motegen.toml'
        findings.note("sensor column", f"took each value of {layout.title(index)} for a sensor; {remedy}")
        if index == columns.label:
            del findings.remarks["no header"]  # which took it for labels
        label = None if index == columns.label else columns.label
        whole.columns = columns = replace(columns, sensors=(*columns.sensors, index), label=label)
    sources, sensors = [], _sensors(whole)
    if not any(name for name, _ in sensors):  # so that the columns are accounted for as unused
        columns = replace(columns, sensors=())
    for name, only in sensors or [("", {})]:
        node, kind = read_sensor(name)
        if kind == "other" or kind == "pressure":
            if len(sensors) > 1:
                findings.leave_out(f"the rows of {quoted(name)}", "they are from another sensor")
                continue
            kind = None
        prefix = node if len(sensors) > 1 else ""
        groups = tuple(replace(g, node="_".join(filter(None, (prefix, g.node)))) for g in columns.groups)
        groups = tuple(replace(g, kind=kind) if kind and g.kind == "accel" else g for g in groups)
        source = replace(whole, columns=replace(columns, groups=groups))
        if len(sensors) > 1:
            source.only, source.layout = only, _rows_of(layout, only, [only for _, only in sensors])
            source.findings = Findings(f"{whole.path} ({quoted(name)})", remarks=dict(findings.remarks))
        elif words.names_body(name):
            source.node = node
        if (column := interleaving.turn_column(source.layout, columns)) is not None:
            if len(turns := source.distinct_rows([column])) > MAX_SENSORS:
                raise InputError(
                    f"{whole.path}: its rows are not in order; sort them by {layout.title(column)}"
                )
            source.turns, source.layout = turns, _rows_of(source.layout, turns[0], turns)
        source.clock = find_clock(source.layout, columns, whole.said, source.findings)
        sources.append(source)
    if not sources:
        names = listed([name for name, _ in sensors])
        raise NotARecordingError(whole.path, f"has no rows of acceleration, only {names}")
    return sources


def _sensors(source: Source) -> list[tuple[str, dict[int, str]]]:
    """The name of each sensor, and what the columns that tell the sensors apart hold in its rows."""
    layout, indexes, is_stated = source.layout, source.columns.sensors, "sensor" in source.said.columns
    rows, names = source.distinct_rows(indexes), dict[int, dict[str, str]]()
    for index in indexes:
        values = list(dict.fromkeys(row[index] for row in rows))
        is_vague = {"position", "location", "tag"} & set(words.words_of(layout.name(index))) and not is_stated
        is_vague = is_vague and not interleaving.takes_turns(layout, source.columns, index)
        if len(values) > MAX_SENSORS and is_stated:
            raise InputError(f"{source.path}: {layout.title(index)} has over {MAX_SENSORS} values")
        if len(values) <= MAX_SENSORS and (not is_vague or any(map(words.names_body, values))):
            names[index] = interleaving.sensor_names(layout, index, values)

    def distinct(used: Sequence[int]) -> list[tuple[str, ...]]:
        return list(dict.fromkeys(tuple(row[index] for index in used) for row in rows))

    # A column that says nothing new, such as an address beside a body part, stays out of the names.
    for index in sorted(names, key=lambda i: any(map(words.names_body, names[i].values()))):
        says_kind = any(read_sensor(name)[1] for name in names[index].values())
        others = [other for other in names if other != index]
        if others and not says_kind and len(distinct(others)) == len(distinct(list(names))):
            del names[index]
    found = [dict(zip(names, cells, strict=True)) for cells in distinct(list(names))]
    return [(" ".join(names[index][cell] for index, cell in only.items()), only) for only in found]


def _rows_of(layout: Layout, only: dict[int, str], all_sensors: Sequence[dict[int, str]]) -> Layout:
    """The layout with this sensor's first rows. If the head has too few, those of another sensor serve."""

    def rows(sensor: dict[int, str]) -> tuple[Sequence[str], ...]:
        return tuple(r for r in layout.sample if all([*r[i:], ""][0] == cell for i, cell in sensor.items()))

    sample = rows(only) if len(rows(only)) >= 3 else max(map(rows, all_sensors), key=len)
    return replace(layout, sample=sample or layout.sample)
