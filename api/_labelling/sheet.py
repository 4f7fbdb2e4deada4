"""One recording as the editor sees it: its samples, the labels that it came with, and the edits over them."""

import math
import os
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from operator import itemgetter
from pathlib import Path

import numpy as np

from motegen.api._labelling.spans import overlapping, painted, tidied, uncovered
from motegen.base.errors import InputError
from motegen.base.feedback import Advance
from motegen.base.files import atomic_writer, check_writable, stem_of
from motegen.recordings.labels.edits import (
    Edits,
    LabelSpan,
    Timeline,
    find_edits,
    is_edits,
    new_edits_path,
    surviving_counts,
)
from motegen.recordings.recording import UNLABELLED, Recording
from motegen.recordings.resampling import concatenate
from motegen.recordings.sessions.archives import Archives
from motegen.recordings.sessions.reading import SessionReader


class ChangedError(InputError):
    """The labels are no longer those that a change was based on, so the change was not made."""


@dataclass(frozen=True)
class Change:
    """The spans that one edit removed and added. To undo it, swap the two."""

    recording: int
    removed: tuple[LabelSpan, ...]
    added: tuple[LabelSpan, ...]


class Sheet:
    """One open recording. Every change reads the file of edits again, and writes it before it returns."""

    def __init__(self, reader: SessionReader, advance: Advance, archives: Archives) -> None:
        session = reader.session
        self.name, self.read_at = session.name, time.time()
        self._archives = archives  # their unpacked files last as long as this object
        self.paths = [source.path for source in session.sources]
        tracks = [track.path for track in (session.track, session.suggested) if track]
        self._inputs = [*(path for source in session.sources for path in source.paths), *tracks]
        self._inputs_stamp = self._inputs_now()
        session.edits = None  # read the labels that lie beneath them
        timeline, self.stretches = Timeline(), list[Recording]()
        for number, chunks in groupby(reader.chunks(advance), itemgetter(0)):
            stretch = concatenate(chunk for _, chunk in chunks)
            self.stretches.append(
                replace(stretch, start_s=stretch.start_s + timeline.shift_s(number, stretch))
            )
        if not self.stretches:
            raise InputError(f"{self.name} holds no samples")
        self.start_s, self.end_s = round(self.stretches[0].start_s, 6), round(self.stretches[-1].end_s, 6)
        self.base = [span for stretch in self.stretches for span in _label_spans(stretch)]
        self.predicted = tidied(_predicted(reader, self.end_s))
        """The model-labelled spans of a track from `predict`."""
        self._edits_stamp: object = None
        self.edits, self.spans = Edits(self.paths[0]), self.base
        self.refresh()

    @property
    def is_stale(self) -> bool:
        """Whether the recording, or a track of another tool, has changed since it was read."""
        return self._inputs_now() != self._inputs_stamp

    def _inputs_now(self) -> object:
        """The stamp also covers a track that another tool has since saved under the usual name."""
        usual = self.paths[0].with_name(f"{stem_of(self.paths[0])}.labels.csv")
        return _stamp([*self._inputs, *[usual] * (not is_edits(usual))])

    @property
    def subject(self) -> str | None:
        subjects = dict.fromkeys(stretch.subject for stretch in self.stretches if stretch.subject)
        return self.edits.subject or ", ".join(subjects) or None

    @property
    def seconds(self) -> float:
        return sum(len(stretch) / stretch.rate_hz for stretch in self.stretches)

    @property
    def labelled_s(self) -> float:
        """The labelled seconds, not counting times that have no samples."""
        ends_s = [-math.inf, *(stretch.end_s for stretch in self.stretches)]
        starts_s = [*(stretch.start_s for stretch in self.stretches), math.inf]
        gaps = [LabelSpan(end_s, start_s, "") for end_s, start_s in zip(ends_s, starts_s, strict=True)]
        spans = painted((span for span in self.spans if span.label), gaps, erase=True)
        return sum(span.end_s - span.start_s for span in spans)

    def refresh(self) -> None:
        """Read the edits again if their file has changed."""
        stamp = _stamp([self.edits.path, *(path.parent for path in self.paths)])
        if stamp != self._edits_stamp:
            self._read_edits()

    def _read_edits(self) -> None:
        edits = find_edits(self.paths) or Edits(new_edits_path(self.paths[0]))
        self._edits_stamp = _stamp([edits.path, *(path.parent for path in self.paths)])
        self.edits, self.spans = edits, self._combined(edits.spans)

    def why_read_only(self) -> str | None:
        if self._archives.shown(str(self.paths[0])) != str(self.paths[0]):
            return (
                f"{self.name} lies in a zip archive, where no labels can be saved; unpack the archive first"
            )
        path = self.edits.path
        if self.edits.has_notes:
            return f"{path} has columns or rows that the editor would lose; move them to another file"
        if path.is_file() and path.stat().st_size and not is_edits(path):
            return f"{path} is not the editor's track, and is not overwritten; rename it"
        try:
            check_writable(path)
        except InputError as error:
            return f"{error}; allow writing there, or label a copy of the recordings"
        return None

    def change(
        self, remove: Sequence[LabelSpan], add: Sequence[LabelSpan], seen: Sequence[LabelSpan] | None
    ) -> tuple[list[LabelSpan], list[LabelSpan]]:
        """As `Labelling.change`. Returns the spans that were removed and those that were added."""
        self._read_edits()
        before = self.spans
        touched = {span for stroke in (*remove, *add) for span in before[overlapping(before, stroke)]}
        if seen is not None and touched != set(seen):
            raise ChangedError(
                "this part of the recording was changed in another tab or on disk, so your last change was "
                "not made; look at the labels as they now are, and make it again"
            )
        # Labels beneath the edits cannot be removed, so spans without a label hide them.
        covers = [
            LabelSpan(max(span.start_s, stroke.start_s), min(span.end_s, stroke.end_s), "")
            for stroke in remove
            for span in self.base[overlapping(self.base, stroke)]
        ]
        spans = painted(painted(self.edits.spans, remove, erase=True), (*covers, *add))
        original = set(self._combined(()))
        self._save(replace(self.edits, spans=tuple(span for span in spans if span not in original)))
        old, new = set(before), set(self.spans)
        return [span for span in before if span not in new], [span for span in self.spans if span not in old]

    def set_subject(self, subject: str | None) -> None:
        self._read_edits()
        self._save(replace(self.edits, subject=subject))

    def _save(self, edits: Edits) -> None:
        if problem := self.why_read_only():
            raise InputError(problem)
        if text := edits.text():
            with atomic_writer(edits.path, overwrite=True) as stream:
                stream.write(text)
        else:
            edits.path.unlink(missing_ok=True)
        self._read_edits()

    def _combined(self, edits: Sequence[LabelSpan]) -> list[LabelSpan]:
        """The edits over the original labels. Another track's count goes to the span with the same times."""
        spans = sorted([*edits, *(part for span in self.base for part in uncovered(span, edits))], key=_start)
        period_s = 1.01 / self.stretches[0].rate_hz
        for count in surviving_counts(self.stretches[0].counts, edits):
            place = overlapping(spans, LabelSpan(count.start_s, count.end_s, ""))
            for index, span in enumerate(spans[place], place.start):
                if max(abs(span.start_s - count.start_s), abs(span.end_s - count.end_s)) < period_s:
                    spans[index] = replace(span, count=count.count)
        return spans


def _start(span: LabelSpan) -> float:
    return span.start_s


def _label_spans(stretch: Recording) -> Iterable[LabelSpan]:
    edges = [0, *(np.flatnonzero(np.diff(stretch.labels)) + 1).tolist(), len(stretch)]
    for first, stop in pairwise(edges):
        if (label := stretch.labels[first]) != UNLABELLED:
            start_s, end_s = (round(stretch.start_s + edge / stretch.rate_hz, 6) for edge in (first, stop))
            yield LabelSpan(start_s, end_s, stretch.label_names[label])


def _predicted(reader: SessionReader, end_s: float) -> Iterable[LabelSpan]:
    """A row without an end lasts until the next."""
    rows = sorted(track.spans if (track := reader.session.suggested) else (), key=lambda row: row.start)
    for row, next_s in zip(rows, [*(row.start for row in rows[1:]), end_s], strict=False):
        if (last_s := min(row.end, next_s, end_s)) > row.start:
            yield LabelSpan(row.start, last_s, row.label, row.count)


def _stamp(paths: Iterable[Path]) -> object:
    """A value that changes whenever any of the files or folders does."""
    stamps = {}
    for path in paths:
        with suppress(OSError):
            status = os.stat(path)  # noqa: PTH116
            stamps[path] = status.st_ino, status.st_size, status.st_mtime_ns
    return stamps
