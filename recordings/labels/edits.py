"""The label track that `motegen label` writes, whose spans lie over all other labels of a recording.

It is CSV with `editor` in the column `labelled_by`. A span with an empty label makes its samples unlabelled.
"""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import compress, pairwise
from pathlib import Path

import numpy as np

from motegen.base.errors import InputError
from motegen.base.files import EXTENSIONS, stem_of
from motegen.recordings.findings import quoted
from motegen.recordings.labels.spelling import NameTable
from motegen.recordings.labels.tracks import read_count
from motegen.recordings.recording import UNLABELLED, Count, Recording, label_key
from motegen.recordings.tables.cells import plain, to_number
from motegen.recordings.text import TextFile
from motegen.recordings.tidy import original_text, safe_cell

MAX_LABELS = 1000
_COLUMNS = ("start_s", "end_s", "label", "count", "subject", "labelled_by")
_MARKED = re.compile(rb"(?is)labelled_by.*\n.*\beditor\b")
_ROUNDING = 1e-2  # of a sample, so that a span that starts at a sample's rounded time includes it
_RESTART_GAP_S = 1.0


@dataclass(frozen=True)
class LabelSpan:
    """A labelled span of a recording. It includes its start and not its end."""

    start_s: float
    end_s: float
    label: str
    """Empty where the samples are to have no label."""
    count: int | None = None
    """The number of steps or repetitions in the span."""

    def overlaps(self, other: "LabelSpan | Count") -> bool:
        return self.start_s < other.end_s and other.start_s < self.end_s


@dataclass(frozen=True)
class Edits:
    path: Path
    spans: tuple[LabelSpan, ...] = ()
    """In order of time, without overlaps."""
    subject: str | None = None
    has_notes: bool = False
    """Whether someone has added columns or rows that writing the file again would lose."""

    def text(self) -> str:
        """The file's content. Empty if there is nothing to keep."""
        if not self.spans and not self.subject:
            return ""
        counted = any(span.count is not None for span in self.spans)
        used = [True, True, True, counted, bool(self.subject), True]
        rows = [_COLUMNS] + [
            (
                *(f"{time_s:.6f}".rstrip("0").rstrip(".") for time_s in (span.start_s, span.end_s)),
                safe_cell(span.label),
                "" if span.count is None else str(span.count),
                safe_cell(self.subject or ""),
                "editor",
            )
            for span in self.spans or [LabelSpan(0, 0, "")]  # a row is needed to hold the subject
        ]
        return "".join(",".join(compress(row, used)) + "\n" for row in rows)


def is_edits(path: Path) -> bool:
    if path.name.lower().endswith((".labels.csv", ".edits.csv")):
        with suppress(InputError):
            return path.is_file() and bool(_MARKED.search(TextFile(path).opening))
    return False


def find_edits(recordings: Iterable[Path]) -> Edits | None:
    """The edits beside any of the files of one recording."""
    found = (path for recording in recordings for path in reversed(_names(recording)) if is_edits(path))
    return read_edits(path) if (path := next(found, None)) else None


def new_edits_path(recording: Path) -> Path:
    """walk.labels.csv, unless that exists or could belong to another file. Then walk.csv.edits.csv."""
    usual, spare = _names(recording)
    stem = stem_of(recording)
    namesakes = (recording.with_name(stem + suffix + gz) for suffix in EXTENSIONS for gz in ("", ".gz"))
    is_shared = any(path.name.lower() != recording.name.lower() and path.exists() for path in namesakes)
    return spare if is_shared or usual.exists() or usual.is_symlink() else usual


def _names(recording: Path) -> tuple[Path, Path]:
    usual = recording.with_name(f"{stem_of(recording)[:200]}.labels.csv")
    return usual, recording.with_name(f"{recording.name[:200]}.edits.csv")


def read_edits(path: Path) -> Edits:
    text = unicodedata.normalize("NFC", TextFile(path).whole().lstrip())
    text = re.sub(r'(?i)\A"?sep=.*\n', "", text)
    delimiter = max(",;\t", key=text.partition("\n")[0].count)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    spans, subjects, has_notes = [], set(), False
    try:
        header = [plain(name).lower() for name in next(reader, [])]
        if missing := [name for name in _COLUMNS[:3] if name not in header]:
            raise InputError(f"{path} has no column {missing[0]}; its first line must name the columns")
        for row in reader:
            cells = dict(zip(header, row, strict=False))
            marker = plain(cells.get("labelled_by", "")).lower()
            if marker == "model" or (marker != "editor" and "".join(row).startswith("#")):
                has_notes = True
            elif "".join(row).strip():
                has_notes |= len([cell for cell in row if cell]) > sum(bool(cells.get(n)) for n in _COLUMNS)
                spans.append(_span(cells, f"{path}, line {reader.line_num}"))
                subjects.add(original_text(cells.get("subject", "")).strip())
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}") from error
    spans = sorted((span for span in spans if span.end_s > span.start_s), key=lambda span: span.start_s)
    for earlier, later in pairwise(spans):
        if earlier.overlaps(later):
            raise InputError(f"{path}: the spans from {earlier.start_s:g} s and {later.start_s:g} s overlap")
    if len(subjects := subjects - {""}) > 1:
        raise InputError(f"{path} names {len(subjects)} subjects; give all its rows the same one")
    if len({span.label for span in spans}) > MAX_LABELS:
        raise InputError(f"{path} has more than {MAX_LABELS:,} labels")
    return Edits(path, tuple(spans), next(iter(subjects), None), has_notes)


def _span(cells: Mapping[str, str], where: str) -> LabelSpan:
    texts = [plain(cells.get(name, "")) for name in ("start_s", "end_s")]
    start_s, end_s = map(to_number, texts)
    for text, time_s in zip(texts, (start_s, end_s), strict=False):
        if not math.isfinite(time_s):
            raise InputError(f"{where}: {quoted(text)} is not a time in seconds")
    if end_s < start_s:
        raise InputError(f"{where}: the span ends before it starts")
    label = original_text(cells.get("label", "")).strip()
    return LabelSpan(start_s, end_s, label, read_count(cells.get("count", ""), where))


class Timeline:
    """The clock of the edits. It is the recording's, except that it runs on where that steps backwards."""

    def __init__(self) -> None:
        self._stretch, self._shift_s, self._end_s = -1, 0.0, -math.inf

    def shift_s(self, stretch: int, chunk: Recording) -> float:
        """What to add to the times of this chunk. Chunks must be given in order."""
        if stretch != self._stretch and chunk.start_s + self._shift_s < self._end_s - 0.5 / chunk.rate_hz:
            self._shift_s = round(self._end_s + _RESTART_GAP_S - chunk.start_s, 3)
        self._stretch, self._end_s = stretch, chunk.end_s + self._shift_s
        return self._shift_s


def sample_ranges(spans_s: np.ndarray, start_s: float, rate_hz: float, length: int) -> np.ndarray:
    """For each row of start and end times, the first sample and one past the last, of `length` samples."""
    return np.asarray(np.ceil(np.clip((spans_s - start_s) * rate_hz - _ROUNDING, 0, length)), np.intp)


def surviving_counts(counts: Iterable[Count], spans: Iterable[LabelSpan]) -> list[Count]:
    """The counts from elsewhere that no edit replaces or erases. A whole file's total always stays."""
    rivals = [span for span in spans if span.count is not None or not span.label]
    return [c for c in counts if math.isinf(c.end_s) or not any(span.overlaps(c) for span in rivals)]


class Overlay:
    """Lays edits over the chunks of one recording, in order."""

    def __init__(self, edits: Edits, renamed: Mapping[str, str]) -> None:
        """`renamed` is the `labels` table of the data description."""
        self._edits, self._timeline = edits, Timeline()
        self._names = NameTable(str(edits.path), exact=True)
        # The editor shows the new names, so a label that is one of them has been renamed already.
        new_keys = set(map(label_key, renamed.values()))
        table = {label_key(old): new for old, new in renamed.items() if label_key(old) not in new_keys}
        self._labels = [self._number(table.get(label_key(span.label), span.label)) for span in edits.spans]
        self._times_s = np.array([(span.start_s, span.end_s) for span in edits.spans]).reshape(-1, 2)

    def apply(self, stretch: int, chunk: Recording) -> Recording:
        shift_s = self._timeline.shift_s(stretch, chunk)
        ranges = sample_ranges(self._times_s, chunk.start_s + shift_s, chunk.rate_hz, len(chunk))
        labels, edited = np.full(len(chunk), UNLABELLED, np.int16), np.zeros(len(chunk), np.bool_)
        for index in np.flatnonzero(ranges[:, 1] > ranges[:, 0]):
            part = slice(*ranges[index])
            labels[part], edited[part] = self._labels[index], True
        # A label that the edits cover entirely, as after renaming it, gets no number.
        for number in np.unique(chunk.labels[~edited & (chunk.labels != UNLABELLED)]):
            labels[~edited & (chunk.labels == number)] = self._number(chunk.label_names[number])
        if not self._names.names and chunk.label_names:
            self._number(chunk.label_names[0])  # later chunks may have labels, so a writer needs the column
        spans = [
            replace(span, start_s=span.start_s - shift_s, end_s=span.end_s - shift_s)
            for span in self._edits.spans
            if span.count is not None or not span.label
        ]
        counts = [Count(span.count, span.start_s, span.end_s) for span in spans if span.count is not None]
        return replace(
            chunk,
            labels=labels,
            label_names=self._names.names,
            subject=self._edits.subject or chunk.subject,
            counts=(*surviving_counts(chunk.counts, spans), *counts),
        )

    def _number(self, name: str) -> int:
        return self._names.number(name, weight=0)  # so that the first spelling stays in all chunks
