"""Seeing what is read from recordings."""

from collections import Counter
from collections.abc import Iterable
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

from motegen.api._arguments import Data, PathLike, paths_of
from motegen.api._audit import audit_of
from motegen.base.guard import guarded
from motegen.recordings.findings import LeftOut
from motegen.recordings.options import ReadOptions
from motegen.recordings.reading import (
    common_spellings,
    read_sessions,
    samples_by_label,
    with_common_spellings,
)
from motegen.recordings.recording import Recording
from motegen.recordings.resampling import stretches
from motegen.recordings.sessions.discovery import Found, discover
from motegen.recordings.sessions.reading import SessionReader
from motegen.recordings.time.dates import iso_date
from motegen.report.data_page import data_page
from motegen.report.page import check_report, kept_warnings, write_page
from motegen.trainer.audit import Suspect, Turned


@dataclass(frozen=True)
class NodeSummary:
    name: str
    sensors: tuple[str, ...]
    """Those of "accel", "gyro" and "pressure" that the node has."""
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
    left_out: tuple[LeftOut, ...] = ()
    """Every file, member of an archive, array, key, sheet and column that is not used, with the reason."""
    duplicates: list[list[str]] | None = None
    """Groups of files that hold the same samples. This and the rest are None without an audit."""
    suspects: list[Suspect] | None = None
    """The worst first."""
    turned: list[Turned] | None = None
    audit_error: str | None = None
    """Why the labels and the mountings could not be checked, if the audit failed to."""


@guarded()
def inspect(
    data: Data, *, audit: bool = False, report: PathLike | None = None, reading: ReadOptions | None = None
) -> Inspection:
    """Read recordings as every other function would, and say what was found.

    Args:
        data: A file or a folder of recordings, or a list of them.
        audit: Also look for copies, for labels that seem wrong, and for nodes that seem turned.
        report: An HTML page to write, which draws each recording. It implies `audit`.
        reading: What the files do not say themselves, such as their rate or unit.
    """
    if report is not None:
        check_report(Path(report))
    kept: list[Recording] | None = [] if audit or report is not None else None
    with kept_warnings() as warnings:
        result = _inspection(discover(paths_of(data), reading or ReadOptions()), kept)
        if kept is None:
            return result
        recordings = with_common_spellings(kept)
        found = audit_of(recordings)
    if report is not None:
        write_page(data_page(recordings, warnings=warnings, **vars(found)), Path(report))
    return replace(result, **vars(found))


def _inspection(found: Found, kept: list[Recording] | None) -> Inspection:
    """Unless the recordings are to be `kept`, files of any size pass in bounded memory."""
    minutes: Counter[tuple[str | None, str]] = Counter()
    samples: Counter[str] = Counter()
    with closing(read_sessions(found)) as readers:
        summaries = []
        for reader, advance in readers:
            chunks: Iterable[tuple[int, Recording]] = reader.chunks(advance)
            if kept is not None:
                chunks = list(chunks)
                kept += stretches(chunks)
            summary = _summary(reader, chunks, minutes, samples)
            files, track = (
                tuple(Path(found.archives.shown(str(path))) for path in paths if path)
                for paths in (summary.files, [summary.track])
            )
            summaries.append(replace(summary, files=files, track=next(iter(track), None)))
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
        left_out=tuple(found.left_out),
    )


def _summary(
    reader: SessionReader,
    chunks: Iterable[tuple[int, Recording]],
    minutes: Counter[tuple[str | None, str]],
    samples: Counter[str],
) -> RecordingSummary:
    at_rate: Counter[float] = Counter()
    subjects: dict[str, None] = {}
    last_stretch = 0
    for last_stretch, chunk in chunks:  # noqa: B007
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
        track=track.path if (track := reader.session.track or reader.session.edits) else None,
        notes=tuple(text for file in reversed(findings) for _, text in file.remarks.values()),
    )
