"""What the times of a label track count, and from when. Each reading is scored against the recording."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from motegen.recordings.column_names import SECONDS_PER_TICK, TICKS_PER_SECOND
from motegen.recordings.description import Description
from motegen.recordings.evidence import best_fitting
from motegen.recordings.findings import Findings, UnsettledError, toml
from motegen.recordings.labels.tracks import Track
from motegen.recordings.time.clock import Clock
from motegen.recordings.time.dates import DAY_S, HOUR_S, is_date_s

_MOST_ZONE_S = 14 * HOUR_S
_LEAST_INSIDE, _AS_GOOD = 0.5, 0.02  # a zone must put this share of a track inside; this much less is a tie
_LEAST_INSIDE_USUAL, _LEAST_INSIDE_OTHER = 0.05, 0.9  # the same for the usual unit of time, and for others
_FILLING_S = 10  # in too small a unit any track fits, so in any but the usual one it must last this long

Edges = NDArray[np.float64]
"""A row of the spans' starts, in rising order, and a row of their ends."""


@dataclass(frozen=True)
class Extent:
    """Where a recording lies on its own clock."""

    first_s: float
    last_s: float
    """Infinite while the end has not been read."""
    rate_hz: float
    clock: Clock

    def share_of(self, edges_s: Edges) -> float:
        """The share of the spans' time that lies within the recording."""
        starts, ends = edges_s
        ends = np.where(np.isinf(ends) | (ends == starts), starts + 1e-3, ends)
        limits = self.first_s, self.last_s + 1 / self.rate_hz
        covered = np.clip(ends, *limits) - np.clip(starts, *limits)
        return round(float(covered.sum() / max(1e-12, (ends - starts).sum())), 2)


def on_recordings_clock(
    track: Track, edges: Edges, extent: Extent, said: Description, findings: Findings
) -> Edges:
    scale, zero_s = _time_base(track, edges, extent, said, findings)
    edges_s = edges * scale + zero_s + (said.track_offset_s or 0)
    is_dated = is_date_s(edges_s[0, 0]) and zero_s != extent.first_s and extent.clock.is_calendar
    if not is_dated or said.track_offset_s is not None:
        return edges_s
    if len(shifts_s := _zone_shifts(track, edges_s, extent)) > 1:
        problem = f"only one of it and its label track {track.path.name} has a time zone"
        cases = {f"to add {s / HOUR_S:+g} h to the track": f"track_offset_s = {s}" for s in shifts_s[:5]}
        raise UnsettledError(Path(findings.source), problem, cases)
    if shift_s := shifts_s[0]:
        text = f"the label track {track.path.name} and the recording differ in time zone"
        findings.warn("track zone", f"{text}; moved it by {shift_s / HOUR_S:+g} h")
    return edges_s + shift_s


def _zone_shifts(track: Track, edges_s: Edges, extent: Extent) -> list[int]:
    """The seconds that could be added, where only one of the track and the recording is in local time."""
    dates = extent.clock.dates
    zone_s = dates.zone_s if dates else 0 if extent.clock.column is not None else None
    if track.is_local == (zone_s is None):
        return [0]
    if zone_s and extent.share_of(edges_s - zone_s) >= extent.share_of(edges_s):
        return [-zone_s]
    for step_s in (HOUR_S, HOUR_S // 4):  # most zones are whole hours from UTC
        fits = {s: extent.share_of(edges_s + s) for s in range(-_MOST_ZONE_S, _MOST_ZONE_S + 1, step_s)}
        enough = max(_LEAST_INSIDE, *fits.values()) - _AS_GOOD
        if best := sorted((shift_s for shift_s in fits if fits[shift_s] >= enough), key=abs):
            return best
    return [0]


def _time_base(
    track: Track, edges: Edges, extent: Extent, said: Description, findings: Findings
) -> tuple[float, float]:
    """The seconds in one unit of the track, and the recording's time at the track's zero."""
    clock, stated = extent.clock, said.track_unit or track.unit
    scales = {"samples": 1 / extent.rate_hz} | SECONDS_PER_TICK
    if isinstance(stated, float):
        return 1 / stated, extent.first_s
    for name in TICKS_PER_SECOND:
        if stated in (None, name) and is_date_s(edges[0, 0] * scales[name]):
            return scales[name], 0.0
    midnight_s = extent.first_s // DAY_S * DAY_S if clock.is_calendar else 0.0
    if track.is_local and clock.is_calendar and edges[0, 0] > extent.last_s - extent.first_s:
        return 1.0, midnight_s  # times of day, perhaps in another zone
    tick_s = 1 / clock.ticks_per_second if clock.column is not None else scales["samples"]
    usual = scales[stated] if stated else tick_s if track.origin == "time column" else 1.0
    is_from_start = track.origin == "first sample" or stated == "samples"
    zeros_s = [extent.first_s] if is_from_start else [midnight_s, extent.first_s]
    scores = {}
    for scale in (usual,) if stated else (usual, 1.0, tick_s, scales["ms"], scales["samples"]):
        edges_s = edges * scale + (said.track_offset_s or 0)
        zero_s = zeros_s[np.argmax([extent.share_of(edges_s + zero_s) for zero_s in zeros_s])]
        scores[scale, zero_s] = _fit_of_unit(edges_s + zero_s, extent, is_usual=scale == usual)
    names = {scale: name for name, scale in scales.items()}
    if len(fitting := best_fitting(scores)) > 1:
        cases = {f"if a unit is {s:g} s": f"track_unit = {toml(names.get(s, 1 / s))}" for s, _ in fitting}
        problem = f"its label track {track.path.name} fits it in several units of time"
        raise UnsettledError(Path(findings.source), problem, cases)
    if not fitting:
        return usual, extent.first_s if clock.is_calendar else zeros_s[0]
    scale, zero_s = fitting[0]
    if scale != usual or (not is_from_start and not clock.is_calendar and round(extent.first_s)):
        origin = "from the first sample" if zero_s == extent.first_s else "on the recording's own clock"
        read = f"read {track.path.name} in {names.get(scale, 'ticks')}, {origin}"
        findings.note("track base", f"{read}; track_unit and track_offset_s in motegen.toml change that")
    return scale, zero_s


def _fit_of_unit(edges_s: Edges, extent: Extent, is_usual: bool) -> float:
    """The usual unit fits if a little of the track lies inside. Another must fill the recording."""
    inside, length_s = extent.share_of(edges_s), extent.last_s - extent.first_s
    if is_usual:
        return (inside >= _LEAST_INSIDE_USUAL) * (0.5 + inside)
    lasting_s = float(np.ptp(edges_s[np.isfinite(edges_s)]))
    is_possible = inside >= _LEAST_INSIDE_OTHER and lasting_s >= min(_FILLING_S, length_s / 4)
    return is_possible * (0.25 + min(1, lasting_s / (length_s or 1)))
