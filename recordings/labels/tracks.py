"""A label track, whatever its format, and the times and counts in its cells."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal

import pyarrow as pa

from motegen.base.errors import InputError
from motegen.base.files import stem_of
from motegen.recordings.description import Description
from motegen.recordings.findings import quoted
from motegen.recordings.spacing import LARGEST_NUMBER
from motegen.recordings.tables.cells import GROUPED, MISSING, is_clock, plain, to_number
from motegen.recordings.time.dates import DateReader

_MOST_COUNT = 1e9


@dataclass(frozen=True)
class Span:
    start: float
    end: float
    """Infinite for a label that lasts until the next."""
    label: str
    file: str = ""
    """The name of the recording, in a track that covers several."""
    count: int | None = None
    subject: str = ""


@dataclass(frozen=True)
class Track:
    path: Path
    spans: tuple[Span, ...]
    unit: str | None = None
    """Of `TICKS_PER_SECOND`, or "samples" or "min"; None where the file does not say."""
    origin: Literal["first sample", "time column"] | None = None
    """What the times count from, where the tool fixes that."""
    suggested: tuple[Span, ...] = ()
    """Model-labelled spans. They are not among `spans`, and label nothing."""
    is_local: bool = False
    """Its times are dates or times of day without a zone."""

    @cached_property
    def spans_by_file(self) -> dict[str, list[Span]]:
        """By `comparable_path`."""
        found: dict[str, list[Span]] = {}
        for span in self.spans:
            found.setdefault(comparable_path(span.file), []).append(span)
        return found


def comparable_path(path: str) -> str:
    """The path in lower case without its extension, and with underscores for spaces as in Label Studio."""
    folders = path.replace("\\", "/").split("/")[:-1]
    return "/".join([*folders, stem_of(path)]).casefold().lstrip("./").replace(" ", "_")


def read_count(cell: str, where: str) -> int | None:
    """The count in a cell. An empty cell gives None, which does not mean 0."""
    if plain(cell) in MISSING or plain(cell).casefold() == "nan":
        return None
    count = to_number(plain(cell))
    if not (0 <= count < _MOST_COUNT and count.is_integer()) or GROUPED.fullmatch(plain(cell)):
        raise InputError(f"{where}: the count {quoted(cell)} is not a whole number without separators")
    return int(count)


class TimeReader:
    def __init__(self, path: Path, said: Description) -> None:
        self._path, self._dates = path, DateReader(said.date_order)
        self.were_clocks = False

    @property
    def are_local(self) -> bool:
        return self.were_clocks and self._dates.zone_s is None

    def read(self, cell: str, line: int | None = None) -> float:
        cell = plain(cell)
        value = to_number(cell)
        if is_clock(cell):
            self.were_clocks = True
            value = float(self._dates.seconds(pa.array([cell.encode(errors="replace").decode()]))[0])
        if not abs(value) < LARGEST_NUMBER:
            raise InputError(f"{self._path}{f', line {line}' if line else ''}: {quoted(cell)} is not a time")
        return value
