"""Seeing what is read from recordings, and writing it as tidy CSV."""

import gzip
import io
import os
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from typing import TextIO

from motegen.api._arguments import Data, PathLike, paths_of
from motegen.base.errors import InputError
from motegen.base.feedback import Advance, log
from motegen.base.files import atomic_writer, check_writable
from motegen.recordings.options import ReadOptions
from motegen.recordings.reading import common_spellings, read_sessions, samples_by_label
from motegen.recordings.sessions.discovery import Session, discover
from motegen.recordings.sessions.path_names import stem_of
from motegen.recordings.sessions.reading import SessionReader
from motegen.recordings.tidy import write_tidy
from motegen.recordings.time.dates import iso_date


@dataclass(frozen=True)
class NodeSummary:
    name: str
    sensors: tuple[str, ...]
    """Of "accel", "gyro" and "pressure"."""
    unit: str | None
    """The unit in which the file has its acceleration."""
    median_mg: float | None
    """The median magnitude of acceleration, which gravity keeps near 1000."""


@dataclass(frozen=True)
class RecordingSummary:
    """One file, or the files that were recorded together."""

    files: tuple[Path, ...]
    format: str
    nodes: tuple[NodeSummary, ...]
    time: str
    """Where the times came from, in words."""
    start: str | None
    """The ISO date and time of time 0: in UTC, or as written if the file has no zone."""
    rate_hz: float
    samples: int
    minutes: float
    resampled: bool
    """Whether uneven times were made even."""
    gaps: int
    """Places where the recording is split: long gaps, steps backwards, changes of subject."""
    interpolated: int
    """Missing samples that were filled in."""
    clipped: dict[str, int]
    """For each axis that clips, the samples at its limit."""
    subjects: tuple[str, ...]
    track: Path | None
    notes: tuple[str, ...]
    """Every guess and warning."""


@dataclass(frozen=True)
class Inspection:
    recordings: tuple[RecordingSummary, ...]
    minutes: float
    label_minutes: dict[str, float]
    unlabelled_minutes: float
    subject_minutes: dict[str, dict[str, float]]
    """For each subject, the minutes of each label; the empty label stands for unlabelled."""
    skipped: tuple[Path, ...]
    """Files in the folders that hold no recording."""


@dataclass(frozen=True)
class Conversion:
    files: tuple[Path, ...]
    """Those written; none for a stream."""
    rows: int


def inspect(data: Data, *, reading: ReadOptions | None = None) -> Inspection:
    """Read recordings as every other function would, and say what was found.

    Args:
        data: A file or a folder of recordings, or a list of them.
        reading: What the files do not say themselves, such as their rate or unit.
    """
    found = discover(paths_of(data), reading or ReadOptions())
    minutes: Counter[tuple[str | None, str]] = Counter()
    samples: Counter[str] = Counter()
    with closing(read_sessions(found)) as readers:
        summaries = [_summary(reader, advance, minutes, samples) for reader, advance in readers]
    spelled = common_spellings(samples) | {"": ""}
    labels: dict[str, float] = {}
    subjects: dict[str, dict[str, float]] = {}
    for (subject, label), amount in sorted(minutes.items(), key=lambda item: (item[0][0] or "", item[0][1])):
        for totals in (labels, {} if subject is None else subjects.setdefault(subject, {})):
            totals[spelled[label]] = round(totals.get(spelled[label], 0) + amount, 6)
    unlabelled = labels.pop("", 0.0)
    return Inspection(
        recordings=tuple(summaries),
        minutes=round(sum(summary.minutes for summary in summaries), 6),
        label_minutes=dict(sorted(labels.items())),
        unlabelled_minutes=unlabelled,
        subject_minutes=subjects,
        skipped=tuple(Path(file.source) for file in found.passed_over),
    )


def _summary(
    reader: SessionReader, advance: Advance, minutes: Counter[tuple[str | None, str]], samples: Counter[str]
) -> RecordingSummary:
    at_rate: Counter[float] = Counter()
    subjects: dict[str, None] = {}
    last_stretch = 0
    for last_stretch, chunk in reader.chunks(advance):  # noqa: B007
        at_rate[chunk.rate_hz] += len(chunk)
        counts = samples_by_label(chunk)
        samples.update(counts)
        for label, count in (*counts.items(), ("", len(chunk) - counts.total())):
            if count:
                minutes[chunk.subject, label] += count / chunk.rate_hz / 60  # type: ignore[assignment]
        subjects |= {} if chunk.subject is None else {chunk.subject: None}
    sources, main = reader.session.sources, reader.session.sources[0]
    findings = [source.findings for source in reversed(sources)]
    units = {node: unit for file in findings for node, unit in file.units.items()}
    medians = {node: round(mg, 1) for file in findings for node, mg in file.magnitude_mg.items()}
    sensors = {n: tuple(dict.fromkeys(s.quantity for s in chunk.signals if s.node == n)) for n in chunk.nodes}
    return RecordingSummary(
        files=tuple(dict.fromkeys(path for source in sources for path in source.paths)),
        format=main.format.name if main.format else "tidy CSV" if main.columns.tidy else "table",
        nodes=tuple(NodeSummary(node, sensors[node], units.get(node), medians.get(node)) for node in sensors),
        time=main.findings.clock,
        start=None if reader.date_s is None else iso_date(round(reader.date_s, 3)),
        rate_hz=round(at_rate.most_common(1)[0][0], 4),
        samples=at_rate.total(),
        minutes=round(sum(count / rate_hz / 60 for rate_hz, count in at_rate.items()), 6),
        resampled=any(file.resampled for file in findings),
        gaps=last_stretch,
        interpolated=sum(file.interpolated for file in findings),
        clipped={axis: count for file in reversed(findings) for axis, count in file.clipped.items()},
        subjects=tuple(subjects),
        track=reader.session.track.path if reader.session.track else None,
        notes=tuple(text for file in reversed(findings) for _, text in file.remarks.values()),
    )


def convert(data: Data, output: PathLike | TextIO, *, reading: ReadOptions | None = None) -> Conversion:
    """Write recordings as tidy CSV, each at its own rate. A file appears whole or not at all.

    Args:
        data: A file or a folder of recordings, or a list of them.
        output: For one recording, a stream or a file, which is compressed if its name ends in .gz. For
            several, a folder, which is laid out like the input.
        reading: What the files do not say themselves, such as their rate or unit.
    """
    paths = paths_of(data)
    found = discover(paths, reading or ReadOptions())
    sessions = found.sessions
    if not isinstance(output, str | os.PathLike):
        if len(sessions) > 1:
            raise InputError(f"found {len(sessions)} recordings; give a folder for them with -o")
        with closing(read_sessions(found)) as readers:
            return Conversion((), sum(_write(output, *reader) for reader in readers))
    targets = _targets(sessions, Path(output), any(map(os.path.isdir, paths)))
    inputs = {os.path.realpath(path): path for s in sessions for source in s.sources for path in source.paths}
    inputs |= {os.path.realpath(s.track.path): s.track.path for s in sessions if s.track}
    for target in targets:
        same = inputs.get(os.path.realpath(target))
        check_writable(target, inputs=[same] if same else [])
    rows = 0
    for (reader, advance), target in zip(read_sessions(found), targets, strict=True):
        with _writer(target) as stream:
            rows += _write(stream, reader, advance)
    if folder := next((path for path in paths if targets[0].resolve().is_relative_to(path.resolve())), None):
        log.warning("%s now holds these recordings twice; move %s out of it before training", folder, output)
    return Conversion(tuple(targets), rows)


def _write(stream: TextIO, reader: SessionReader, advance: Advance) -> int:
    columns = [source.columns for source in reader.session.sources]
    return write_tidy(
        stream,
        (chunk for _, chunk in reader.chunks(advance)),
        label=any(found.label is not None for found in columns),
        subject=any(found.subject is not None for found in columns),
    )


@contextmanager
def _writer(path: Path) -> Iterator[TextIO]:
    with atomic_writer(path) as stream:
        if path.suffix.lower() != ".gz":
            yield stream
            return
        with (
            gzip.GzipFile("", "wb", 6, stream.buffer, mtime=0) as packed,
            io.TextIOWrapper(packed, encoding="utf-8", newline="") as text,
        ):
            yield text


def _targets(sessions: list[Session], output: Path, from_folder: bool) -> list[Path]:
    like_file = output.suffix.lower() in (".csv", ".gz", ".txt") and not os.path.isdir(output)  # noqa: PTH112
    if len(sessions) > 1 and like_file:
        raise InputError(f"found {len(sessions)} recordings, which need a folder; {output} names a file")
    if like_file or not (len(sessions) > 1 or from_folder or os.path.isdir(output)):  # noqa: PTH112
        return [output]
    names = [_shared_parts(session) for session in sessions]
    levels = zip(*(parts[:-1] for parts in names), strict=False)
    shared = len(list(takewhile(lambda level: len(set(level)) == 1, levels)))
    targets: dict[str, Path] = {}
    for parts in names:
        *folders, stem = parts[shared:]
        number, target = 1, output.joinpath(*folders, f"{stem}.csv")
        while str(target).casefold() in targets:
            number += 1
            target = target.with_name(f"{stem}_{number}.csv")
        targets[str(target).casefold()] = target
    return list(targets.values())


def _shared_parts(session: Session) -> list[str]:
    """The folders and the name that the files of a session have in common."""
    paths = [path.resolve() for source in session.sources for path in source.paths]
    levels = list(zip(*([*path.parent.parts[1:], stem_of(path)] for path in paths), strict=False))
    parts = [names[0] for names in levels[:-1] if len(set(names)) == 1]
    stems = [stem_of(path) for path in paths]
    if len(session.sources) == 1 and len(paths) > 1:
        return parts
    pieces = [piece for piece in stems[0].split("_") if all(piece in stem.split("_") for stem in stems)]
    return [*parts, "_".join(pieces)] if any(pieces) else parts or stems[:1]
