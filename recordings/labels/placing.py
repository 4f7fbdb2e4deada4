"""Labelling a recording's samples from the spans of a label track."""

import math
from dataclasses import replace

import numpy as np

from motegen.base.feedback import counted
from motegen.recordings.description import Description
from motegen.recordings.findings import Findings, quoted
from motegen.recordings.labels.edits import sample_ranges
from motegen.recordings.labels.spelling import NameTable
from motegen.recordings.labels.time_base import Extent, on_recordings_clock
from motegen.recordings.labels.tracks import Track
from motegen.recordings.recording import UNLABELLED, Count, Recording

_TOUCHING = 1e-3  # of a sample; spans that overlap by less only touch


class PlacedTrack:
    """Labels the chunks of one recording. Samples in two spans with different labels stay unlabelled."""

    def __init__(
        self, track: Track, extent: Extent, said: Description, names: NameTable, findings: Findings
    ) -> None:
        self._track, self._names, self._findings = track, names, findings
        spans = sorted(track.spans, key=lambda span: span.start)
        starts, ends = np.array([s.start for s in spans]), np.array([s.end for s in spans])
        if not spans:
            self._warn("empty", "has no spans for this recording")
        ends = np.where(np.isinf(ends), np.append(starts[1:], np.inf)[: len(ends)], ends)
        lasting = ends > starts
        if not lasting.all():
            points = counted(int((~lasting).sum()), "label")
            findings.note("marks", f"took {points} without a length in {track.path.name} as marks to count")
        if spans:
            starts, ends = on_recordings_clock(track, np.stack([starts, ends]), extent, said, findings)
        self._spans = [span for span, keep in zip(spans, lasting, strict=True) if keep]
        self._starts, self._ends, self._marks = starts[lasting], ends[lasting], starts[~lasting]
        lengths = np.nan_to_num((self._ends - self._starts) * extent.rate_hz, posinf=1).clip(1, 1e12)
        self._numbers = [names.number(s.label, int(n)) for s, n in zip(self._spans, lengths, strict=True)]
        self._first_s, self._last_s, self._period_s = math.inf, -math.inf, 1 / extent.rate_hz
        self._touched = np.zeros(len(self._spans), np.bool_)
        self._report_overlaps()

    def label(self, chunk: Recording, overrule: bool) -> Recording:
        """Without `overrule`, only the samples that have no label yet get one."""
        spans_s = np.stack([self._starts, self._ends])
        firsts, stops = sample_ranges(spans_s, chunk.start_s, chunk.rate_hz, len(chunk))
        labels, disputed = np.full(len(chunk), UNLABELLED, np.int16), np.zeros(len(chunk), np.bool_)
        for index in np.flatnonzero(stops > firsts):
            part, number = slice(firsts[index], stops[index]), self._numbers[index]
            if number != UNLABELLED:
                disputed[part] |= (labels[part] != UNLABELLED) & (labels[part] != number)
                labels[part] = number
        labels[disputed] = UNLABELLED
        if not overrule:
            in_column = chunk.labels != UNLABELLED
            if (in_column & (labels != UNLABELLED) & (labels != chunk.labels)).any():
                self._warn("differs", "differs from the label column, which was kept; --track reverses that")
            labels[in_column] = chunk.labels[in_column]
        self._touched |= stops > firsts
        self._first_s = min(self._first_s, chunk.start_s)
        self._last_s = max(self._last_s, chunk.end_s)
        return replace(chunk, labels=labels, label_names=self._names.names)

    def counts(self, origin_s: float) -> tuple[tuple[Count, ...], tuple[float, ...]]:
        """The spans that have a count, and the times of the marks, all in seconds after `origin_s`."""
        starts, ends = (self._starts - origin_s).tolist(), (self._ends - origin_s).tolist()
        spans = zip(self._spans, starts, ends, strict=True)
        counts = tuple(Count(span.count, start, end) for span, start, end in spans if span.count is not None)
        return counts, tuple((self._marks - origin_s).tolist())

    def finish(self) -> None:
        """Report the spans that the recording does not cover."""
        slack = 2 * self._period_s
        late = (self._ends > self._last_s + slack) & np.isfinite(self._ends)
        partly = self._touched & ((self._starts < self._first_s - slack) | late)
        for which, how in ((~self._touched, "outside"), (partly, "partly outside")):
            if which.any():
                first = int(np.argmax(which))
                from_s, to_s = self._starts[first] - self._first_s, self._ends[first] - self._first_s
                self._warn(
                    how,
                    f"has {counted(int(which.sum()), 'span')} {how} the recording, which lasts "
                    f"{self._last_s - self._first_s:.6g} s; first {quoted(self._spans[first].label)} from "
                    f"{from_s:.6g} s to {to_s:.6g} s. "
                    "If the track's clock differs, set track_unit or track_offset_s in motegen.toml",
                )

    def _warn(self, topic: str, text: str) -> None:
        self._findings.warn(f"track {topic}", f"the label track {self._track.path.name} {text}")

    def _report_overlaps(self) -> None:
        overlaps, latest = [], 0
        for index in range(1, len(self._spans)):
            shared = min(self._ends[latest], self._ends[index]) - self._starts[index]
            if shared > _TOUCHING * self._period_s:
                overlaps.append((self._spans[latest], self._spans[index], shared))
            latest = index if self._ends[index] > self._ends[latest] else latest
        if overlaps:
            one, other, shared = overlaps[0]
            self._warn(
                "overlap",
                f"has {counted(len(overlaps), 'overlap')}, first {quoted(one.label)} and "
                f"{quoted(other.label)} for {shared:.3g} s from {other.start:.12g}; "
                "samples with two labels are left unlabelled",
            )
