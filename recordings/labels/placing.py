"""Labelling a recording's samples from the spans of a label track."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from motegen.base.feedback import counted
from motegen.recordings.column_names import SECONDS_PER_TICK, TICKS_PER_SECOND
from motegen.recordings.description import Description
from motegen.recordings.evidence import best_fitting
from motegen.recordings.findings import Findings, UnsettledError, quoted, toml
from motegen.recordings.labels.edits import sample_ranges
from motegen.recordings.labels.spelling import NameTable
from motegen.recordings.labels.tracks import Track
from motegen.recordings.recording import UNLABELLED, Count, Recording
from motegen.recordings.time.clock import Clock
from motegen.recordings.time.dates import DAY_S, HOUR_S, is_date_s

_TOUCHING = 1e-3  # of a sample; spans that overlap by less only touch
_MOST_ZONE_S = 14 * HOUR_S
_LEAST_INSIDE, _AS_GOOD = 0.5, 0.02  # a zone must put this share of a track inside; this much less is a tie
_LEAST_INSIDE_USUAL, _LEAST_INSIDE_OTHER = 0.05, 0.9  # the same for the usual unit of time, and for others
_FILLING_S = 10  # in too small a unit any track fits, so in any but the usual one it must last this long


@dataclass(frozen=True)
class Extent:
    """Where a recording lies on its own clock."""

    first_s: float
    last_s: float
    """Infinite while the end has not been read."""
    rate_hz: float
    clock: Clock


def _inside(starts: np.ndarray, ends: np.ndarray, extent: Extent) -> float:
    """The share of the spans' time that lies within the recording."""
    ends = np.where(np.isinf(ends) | (ends == starts), starts + 1e-3, ends)
    limits = extent.first_s, extent.last_s + 1 / extent.rate_hz
    covered = np.clip(ends, *limits) - np.clip(starts, *limits)
    return round(float(covered.sum() / max(1e-12, (ends - starts).sum())), 2)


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
        scale, zero_s = self._time_base(starts, ends, extent, said) if spans else (1.0, 0.0)
        starts, ends = (times * scale + zero_s + (said.track_offset_s or 0) for times in (starts, ends))
        may_shift = spans and said.track_offset_s is None
        if may_shift and (shift_s := self._zone_shift(starts, ends, extent, zero_s)):
            self._warn("zone", f"and the recording differ in time zone; moved it by {shift_s / HOUR_S:+g} h")
            starts, ends = starts + shift_s, ends + shift_s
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

    def _zone_shift(self, starts: np.ndarray, ends: np.ndarray, extent: Extent, zero_s: float) -> float:
        """The seconds to add where only one of the track and the recording is in local time."""
        dates = extent.clock.dates
        zone_s = dates.zone_s if dates else 0 if extent.clock.column is not None else None
        is_dated = is_date_s(starts[0]) and zero_s != extent.first_s and extent.clock.is_calendar
        if not is_dated or self._track.is_local == (zone_s is None):
            return 0
        if zone_s and _inside(starts - zone_s, ends - zone_s, extent) >= _inside(starts, ends, extent):
            return -zone_s
        for step_s in (HOUR_S, HOUR_S // 4):  # most zones are whole hours from UTC
            shifts = range(-_MOST_ZONE_S, _MOST_ZONE_S + 1, step_s)
            fits = {shift: _inside(starts + shift, ends + shift, extent) for shift in shifts}
            enough = max(_LEAST_INSIDE, *fits.values()) - _AS_GOOD
            if len(best := sorted((shift for shift in shifts if fits[shift] >= enough), key=abs)) > 1:
                problem = f"only one of it and its label track {self._track.path.name} has a time zone"
                cases = (
                    (f"to add {s / HOUR_S:+g} h to the track", f"track_offset_s = {s}") for s in best[:5]
                )
                raise UnsettledError(Path(self._findings.source), problem, *cases)
            if best:
                return best[0]
        return 0

    def _time_base(
        self, starts: np.ndarray, ends: np.ndarray, extent: Extent, said: Description
    ) -> tuple[float, float]:
        """The seconds in one unit of the track, and the recording's time at the track's zero."""
        scales = SECONDS_PER_TICK | {"samples": 1 / extent.rate_hz}
        stated = said.track_unit or self._track.unit
        if isinstance(stated, float):
            return 1 / stated, extent.first_s
        for name in TICKS_PER_SECOND:
            if stated in (None, name) and is_date_s(starts[0] * scales[name]):
                return scales[name], 0.0
        clock = extent.clock
        tick_s = 1 / clock.ticks_per_second if clock.column is not None else scales["samples"]
        in_column = [tick_s] * (self._track.origin == "time column")
        units = (
            [scales[stated]]
            if stated
            else list(dict.fromkeys([*in_column, 1.0, tick_s, 1e-3, scales["samples"]]))
        )
        midnight = extent.first_s // DAY_S * DAY_S if clock.is_calendar else 0.0
        if self._track.is_local and clock.is_calendar and starts[0] > extent.last_s - extent.first_s:
            return 1.0, midnight  # times of day, perhaps in another zone
        zeros = {midnight: "on the recording's own clock"}
        zeros = {} if self._track.origin == "first sample" or stated == "samples" else zeros
        zeros.setdefault(extent.first_s, "from the first sample")
        scores, offset_s = {}, said.track_offset_s or 0
        for scale in units:
            shares = {
                z: _inside(starts * scale + z + offset_s, ends * scale + z + offset_s, extent) for z in zeros
            }
            zero_s, lasting_s = (
                max(shares, key=shares.__getitem__),
                np.ptp([starts, np.nan_to_num(ends, posinf=starts[-1])]) * scale,
            )
            scores[scale, zero_s] = _fit_of_unit(
                shares[zero_s], lasting_s, extent, is_usual=scale == units[0]
            )
        names = {scales["samples"]: "samples"} | {scales[name]: name for name in TICKS_PER_SECOND}
        if len(fitting := best_fitting(scores)) > 1:
            cases = (
                (f"if a unit is {s:g} s", f"track_unit = {toml(names.get(s, 1 / s))}") for s, _ in fitting
            )
            problem = f"its label track {self._track.path.name} fits it in several units of time"
            raise UnsettledError(Path(self._findings.source), problem, *cases)
        if not fitting:
            return units[0], extent.first_s if clock.is_calendar else next(iter(zeros))
        scale, zero_s = fitting[0]
        if scale != units[0] or (len(zeros) > 1 and not clock.is_calendar and round(extent.first_s)):
            read = f"read {self._track.path.name} in {names.get(scale, 'ticks')}, {zeros[zero_s]}"
            self._findings.note(
                "track base", f"{read}; track_unit and track_offset_s in motegen.toml change that"
            )
        return scale, zero_s


def _fit_of_unit(inside: float, lasting_s: float, extent: Extent, is_usual: bool) -> float:
    """The usual unit fits if a little of the track lies inside. Another must fill the recording."""
    if is_usual:
        return (inside >= _LEAST_INSIDE_USUAL) * (0.5 + inside)
    length_s = extent.last_s - extent.first_s
    is_possible = inside >= _LEAST_INSIDE_OTHER and lasting_s >= min(_FILLING_S, length_s / 4)
    return is_possible * (0.25 + min(1, lasting_s / (length_s or 1)))
