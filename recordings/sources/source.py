"""The rows of one sensor in a file, and all that is known about them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pyarrow.compute as pc

from motegen.base.feedback import Advance
from motegen.recordings.columns.roles import Columns
from motegen.recordings.description import Description, Format
from motegen.recordings.findings import Findings
from motegen.recordings.sources.unit_choice import UnitChoice
from motegen.recordings.tables.layout import Layout
from motegen.recordings.tables.rows import Cells, RowReader
from motegen.recordings.tables.table import Table
from motegen.recordings.time.clock import Clock
from motegen.recordings.words import Kind


@dataclass(eq=False)
class Source:
    """Sensors that share their rows are one source."""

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
        texts = columns.label, columns.subject, columns.clip, *self.only
        textual += [index for index in texts if index is not None]
        numeric += columns.measured
        return RowReader(self.layout, numeric, textual, self.findings, self.said, columns.clip)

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
                for cells in reader.read(table.path, table.blocks(advance)):
                    if (wanted := self.its_rows(cells, turn)).length:
                        yield wanted

    def scan(self, indexes: Sequence[int]) -> Iterator[Cells]:
        """Some columns of the whole file, as text."""
        reader = RowReader(self.layout, [], indexes, Findings(""), Description(skip_bad_rows=True))
        return reader.read(self.path, self.tables[0].blocks())
