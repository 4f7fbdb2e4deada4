"""Files that were recorded together, put on one clock and one rate."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from motegen.base.errors import InputError
from motegen.recordings import spacing
from motegen.recordings.recording import UNLABELLED, Recording, Signal
from motegen.recordings.resampling import concatenate, resample
from motegen.recordings.sessions.shakes import SEARCH_S, Alignment, find_shakes
from motegen.recordings.sources.source import Source

_SURELY_APART_S = 1.0  # two running legs match too, half a stride apart
_FASTER = 1.06  # a logger must be this much faster than another for the rates to count as different
_PRESSURE_REACH_S = 10  # a barometer may start this late and stop this early
_IN_STEP = 1e-3  # of a period; samples this close to the grid are used as they are
_BORDER_SHARE = 0.02  # two files' labels may differ in this share of the samples, at their borders
_LOST_S, _LOST_SHARE = 2, 0.1  # time that is normally lost because the loggers start one after another

Span = tuple[float, float]


@dataclass
class LoadedSource:
    """A source with all its samples in memory."""

    source: Source
    stretches: list[Recording]
    first_s: float

    @property
    def nodes(self) -> set[str]:
        return set(self.stretches[0].nodes)


def align(files: Sequence[LoadedSource]) -> None:
    """Move the other loggers' files to the clock of the first, where shakes show that it differs."""
    reference = files[0]
    for other in files[1:]:
        how, sources = other.source.said.align, (reference.source, other.source)
        is_same_logger = other.nodes & reference.nodes or other.source.path == reference.source.path
        is_trusted = how is None and any(s.columns.tidy or (s.format and s.format.data_set) for s in sources)
        if is_same_logger or is_trusted or how == "timestamps" or not other.source.has_acceleration:
            continue
        found = find_shakes(_accelerations(reference), _accelerations(other))
        if _use_shakes(found, reference, other, asked=how == "shakes"):
            for file in (file for file in files[1:] if file.nodes & other.nodes):
                file.stretches = list(map(found.on_reference, file.stretches))


def _accelerations(file: LoadedSource) -> list[Recording]:
    return [replace(s, values=next(iter(s.accelerations.values()))) for s in file.stretches]


def _use_shakes(found: Alignment, reference: LoadedSource, other: LoadedSource, asked: bool) -> bool:
    findings, name = other.source.findings, reference.source.path
    anchor = found.start or found.end
    if anchor is None and asked:
        raise InputError(
            f"found no shake that {name} and {other.source.path} share. Shake the loggers together, firmly "
            f"and for about three seconds, within {SEARCH_S // 60} minutes of the start and again of the end"
        )
    dated = reference.source.clock.is_calendar and other.source.clock.is_calendar
    if not asked and not (found.start and found.end):
        if not dated:
            findings.warn(
                "common clock",
                f"joined with {name} by the times in the files, which holds only if the loggers share a "
                "clock. Confirm that with --align timestamps, or see --align shakes",
            )
        return False
    assert anchor is not None
    offset_s = anchor.other_s - anchor.reference_s
    told = f"its clock is {offset_s:+.3f} s from that of {name} and drifts {found.drift * 1e6:+.0f} ppm"
    apart_s = max(abs(match.other_s - match.reference_s) for match in (found.start, found.end) if match)
    if not asked and apart_s * other.stretches[0].rate_hz < 1 / 2:  # less than half a sample
        return False
    if not asked and dated and apart_s < _SURELY_APART_S:
        findings.warn("clocks differ", f"going by shakes, {told}; --align shakes would correct that")
        return False
    if not (found.start and found.end):
        missing = "end" if found.start else "start"
        findings.warn("one shake", f"found no shake at the {missing}, so drift is not corrected")
    findings.note(f"shakes {findings.source}", f"aligned by shakes: {told}")
    return True


def join(files: Sequence[LoadedSource], name: str) -> list[Recording]:
    """The stretches that all files cover, at the rate of the fastest accelerometer."""
    for file in files:
        if any(b.start_s < a.end_s - 1 / a.rate_hz for a, b in pairwise(file.stretches)):
            raise InputError(
                f"cannot join {file.source.path} with other files, because its time steps backwards; "
                "split it there, or keep the files apart with --align none"
            )
    # Clocks differ a little, which is no reason to leave the first file's own samples.
    rates_hz = [file.stretches[0].rate_hz * file.source.has_acceleration for file in files]
    fastest = files[int(np.argmax([rates_hz[0] * _FASTER, *rates_hz[1:]]))]
    needed = [file for file in files if file.source.kinds != {"pressure"}]
    spans = _covered(fastest)
    for file in needed:
        spans = list(_shared(spans, _covered(file)))
    joined = [part for span in spans for part in _between(files, fastest, span, name)]
    findings, seconds = files[0].source.findings, sum(len(part) / part.rate_hz for part in joined)
    if not joined:
        names = " and ".join(str(file.source.path) for file in needed)
        raise InputError(
            f"{names} share no time. If they were recorded together, check their time zones or use "
            "--align shakes; if not, keep them apart with --align none"
        )
    lengths = (sum(len(s) / s.rate_hz for s in f.stretches) for f in needed if f.source.has_acceleration)
    if (lost_s := max(lengths) - seconds) > max(_LOST_S, _LOST_SHARE * (seconds + lost_s)):
        reason = "not all of the joined files cover"
        findings.leave_out("rows", f"{reason} their time", round(lost_s * joined[0].rate_hz))
        findings.warn("not shared", f"left out {lost_s:.1f} s that {reason}")
    return joined


def _covered(file: LoadedSource) -> list[Span]:
    return [(s.start_s - 0.5 / s.rate_hz, s.end_s - 0.5 / s.rate_hz) for s in file.stretches]


def _shared(one: list[Span], other: list[Span]) -> Iterator[Span]:
    i = j = 0
    while i < len(one) and j < len(other):
        first, last = max(one[i][0], other[j][0]), min(one[i][1], other[j][1])
        if first < last:
            yield first, last
        i, j = (i + 1, j) if one[i][1] < other[j][1] else (i, j + 1)


def _between(
    files: Sequence[LoadedSource], fastest: LoadedSource, span: Span, name: str
) -> Iterator[Recording]:
    """The signals of all files side by side, at the times of the fastest file's samples within the span."""

    def stretch_of(file: LoadedSource) -> Recording:
        middle = (span[0] + span[1]) / 2
        return next(s for s, (a, b) in zip(file.stretches, _covered(file), strict=True) if a <= middle <= b)

    def times_of(stretch: Recording) -> spacing.Times:
        return stretch.start_s - grid.start_s + np.arange(len(stretch)) / stretch.rate_hz

    if not len(grid := stretch_of(fastest).between(*span)):
        return
    times, columns = times_of(grid), dict[Signal, np.ndarray]()
    labels, subject = np.full(len(grid), UNLABELLED, np.int16), None
    for file in files:
        warn = file.source.findings.warn
        if file.source.kinds == {"pressure"}:
            its_times = np.concatenate(list(map(times_of, file.stretches)))
            if max(its_times[0], times[-1] - its_times[-1]) > _PRESSURE_REACH_S:
                warn("short pressure", "does not cover the recording; held its end values")
            values = spacing.interpolate(its_times, concatenate(file.stretches).values, times, 0)
        else:
            stretch = grid if file is fastest else stretch_of(file).between(span[0] - 2, span[1] + 2)
            if stretch.rate_hz > _FASTER * grid.rate_hz:
                stretch = resample(stretch, grid.rate_hz)
            stretch = stretch if len(stretch) else stretch_of(file)
            index = spacing.nearest(its_times := times_of(stretch), times)
            values, theirs = stretch.values[index], stretch.labels[index]
            if np.abs(its_times[index] - times).max() >= _IN_STEP / grid.rate_hz:
                values = spacing.interpolate(its_times, stretch.values, times, math.inf)
            if ((labels != theirs) & (labels != UNLABELLED) & (theirs != UNLABELLED)).mean() > _BORDER_SHARE:
                warn("labels differ", f"its labels differ from those of {name}, which were kept")
            labels, subject = np.where(labels == UNLABELLED, theirs, labels), subject or stretch.subject
            if stretch.subject not in (None, subject):
                text = f"its subject {stretch.subject!r} differs from {subject!r}, which was kept"
                warn("subjects differ", f"{text}; if the files were not recorded together, give --align none")
        for signal, column in zip(file.stretches[0].signals, values.T, strict=True):
            # A signal that comes twice is linear acceleration and gravity, which are added.
            columns[signal] = columns[signal] + column if signal in columns else column
    values = np.stack(list(columns.values()), axis=1)
    yield replace(grid, source=name, subject=subject, signals=tuple(columns), values=values, labels=labels)
