"""Scoring events: which were found, which reports were false and why, and how soon they came."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaincinv

from motegen.model.input import Samples
from motegen.model.model import Model
from motegen.model.reference import Labels, report_events, results_by_sample, run_stages
from motegen.model.stages.events.peaks import EVEN, Peaks
from motegen.model.stages.stage import Rows
from motegen.trainer.data.dataset import HIDDEN, OTHER, Clip, Dataset, Truth

TOLERANCE_S = 1.0
"""For `movements`, as in the BSN Contest: the start and the end are each this near."""
LEAST_BACKGROUND_HOURS = 1 / 60
LONG_BACKGROUND_HOURS = 1.0
"""With this much `--background`, the rate of false events is measured on it alone.

The time between the labelled events is then counted apart. It tends to hold movements that were staged to
resemble the events, which are far more frequent there than in a real day.
"""
MARGIN_S = 0.5
"""For `events`: the report's middle lies in the labelled span, widened by this."""
LOWEST_THRESHOLD = EVEN - 32
_CHUNK_SAMPLES = 1 << 16


@dataclass(frozen=True)
class Rule:
    """When a report counts as having found a true event."""

    text: str
    tolerance_s: float


BY_BOUNDS = Rule("both ends within", TOLERANCE_S)
"""Every other report counts towards the rate of false events, over all the time that was tested."""
BY_MIDDLE = Rule("the middle in the labelled span, give or take", MARGIN_S)
"""Only reports away from true events count towards that rate, over the recorded time without an event."""


@dataclass(frozen=True)
class EventClassScore:
    label: str
    true_events: int
    found_events: int
    false_events: int

    @property
    def found_rate(self) -> float:
        return self.found_events / max(self.true_events, 1)


@dataclass(frozen=True)
class CurvePoint:
    threshold: int
    found_rate: float
    false_events_per_hour: float


@dataclass(frozen=True)
class EventScores:
    true_events: int
    found_events: int
    false_events: int
    """Reported events that match none. A wrong class or bound makes one false event and one missed."""
    found_rate: float
    false_events_per_hour: float | None
    """For `--method events`, only `background_false_events` count, and it is None without background."""
    hours: float
    """The time behind that rate. For `--method events` it is the background, if there is an hour or more of
    it, and otherwise all the recorded time without an event."""
    tolerance_s: float
    classes: tuple[EventClassScore, ...]
    background_false_events: int = 0
    """The false events in those `hours` that are not near a true one."""
    staged_false_events: int = 0
    staged_hours: float = 0.0
    """Beside long background: the false events between the labelled ones, and the time in which they came."""
    most_false_per_hour: float | None = None
    """What the true rate stays below with 95% confidence, if false events come independently."""
    false_causes: dict[str, int] = field(default_factory=dict)
    """The false events away from true ones, by the recording's label at the time."""
    subjects: dict[str, float] = field(default_factory=dict)
    """The share of each subject's events that was found."""
    confusion: tuple[tuple[int, ...], ...] = ()
    """Events by truth (rows) and report (columns). Row 0 has reports of nothing, and column 0 the misses."""
    latency_s: float | None = None
    """The median time from the end of a labelled span to its report."""
    curve: tuple[CurvePoint, ...] = ()
    """What other thresholds would give."""
    f1: float = 0.0
    """2 x found / (true + reported), over all classes."""
    subject_f1s: dict[str, float] = field(default_factory=dict, repr=False)


@dataclass(frozen=True, eq=False)
class Reported:
    """The events that a model reports for one clip."""

    events: Rows
    """Start, stop, label, and the confidence if the model has one."""
    rate_hz: float
    late: int = 0
    """Samples from an event's stop to its report."""
    candidates: Rows | None = None
    """For a model with a threshold: the events at a low one."""


Reports = Sequence[tuple[Clip, Reported]]


@dataclass(frozen=True)
class Matches:
    """For each reported event."""

    near: NDArray[np.intp]
    """The true event on which it lies, or -1."""
    right: NDArray[np.bool_]


def reported_by(model: Model, clip: Clip) -> Reported | None:
    """None if the model reports no events at all."""
    if (place := model.event_index) is None:
        return None
    peaks, timing = model.stages[place - 1], model.timings[place]
    late = timing.delay - timing.hop + 1
    if not isinstance(peaks, Peaks):
        empty = np.zeros((0, len(model.formats[place].columns) + 1), np.int64)
        return Reported(
            np.concatenate([empty, *report_events(model, [clip.samples])]), model.input.rate_hz, late
        )
    rows = replace(peaks, threshold=min(peaks.threshold, LOWEST_THRESHOLD)).reference(_scores(model, clip))
    lasts = np.flatnonzero(rows[:, 0])
    (labels, lengths, confidences), stops = rows[lasts].T, timing.offset + timing.hop * (lasts + 1)
    candidates = np.column_stack([stops - timing.hop * lengths, stops, labels, confidences])
    return Reported(candidates[confidences >= peaks.threshold], model.input.rate_hz, late, candidates)


def reports_of(model: Model, clips: Iterable[Clip]) -> Reports:
    return [(clip, report) for clip in clips if (report := reported_by(model, clip))]


def labels_from_peaks(model: Model, clip: Clip) -> Labels:
    """What `classify` gives for a model of `--method events`, from the same scores as `reported_by`."""
    assert model.event_index is not None
    rows = run_stages(model.stages[model.event_index - 1 :], _scores(model, clip))
    return results_by_sample(model, rows, len(clip))


def _scores(model: Model, clip: Clip) -> Rows:
    """The rows that reach the peaks. They take nearly all the time, and serve any threshold."""
    assert model.event_index is not None
    stages = model.stages[: model.event_index - 1]

    def run(samples: Samples) -> Rows:
        if len(samples) <= _CHUNK_SAMPLES:
            return run_stages(stages, samples)
        starts = range(0, len(samples), _CHUNK_SAMPLES)
        stream: Iterable[Rows] = (samples[at : at + _CHUNK_SAMPLES].astype(np.int64) for at in starts)
        for stage in stages:
            stream = stage.stream(stream)
        return np.concatenate(list(stream))

    return clip.remembered(stages, run)


def true_events(truth: Truth) -> Rows:
    """A row of start, stop and label for each run of one activity."""
    edges = np.flatnonzero(np.diff(truth, prepend=HIDDEN - 1, append=HIDDEN - 1))
    runs = np.column_stack([edges[:-1], edges[1:], truth[edges[:-1]]])
    return runs[runs[:, 2] > OTHER]


def match_events(true: Rows, reported: Rows, tolerance: float) -> NDArray[np.bool_]:
    """Which reported events are right by `TOLERANCE_S`. Each true event serves once. Both are in order."""
    right, taken = np.zeros(len(reported), bool), set()
    firsts = np.searchsorted(true[:, 0], reported[:, 0] - tolerance)
    lasts = np.searchsorted(true[:, 0], reported[:, 0] + tolerance, "right")
    known = true.tolist()
    for place, (_, stop, label) in enumerate(reported[:, :3].tolist()):
        for other in range(firsts[place], lasts[place]):
            if other not in taken and known[other][2] == label and abs(known[other][1] - stop) <= tolerance:
                taken.add(other)
                right[place] = True
                break
    return right


def match_middles(true: Rows, reported: Rows, margin: float) -> Matches:
    """By `MARGIN_S`. A second report of one event is not right."""
    near, right, taken = np.full(len(reported), -1), np.zeros(len(reported), bool), set[int]()
    middles = (reported[:, 0] + reported[:, 1]) / 2
    firsts, lasts = (
        np.searchsorted(true[:, 1] + margin, middles),
        np.searchsorted(true[:, 0] - margin, middles, "right"),
    )
    for place, label in enumerate(reported[:, 2].tolist()):
        under = range(firsts[place], lasts[place])
        fitting = [other for other in under if true[other, 2] == label and other not in taken]
        near[place], right[place] = next(iter(fitting or under), -1), bool(fitting)
        taken.update(fitting[:1])
    return Matches(near, right)


def score_events(
    reports: Iterable[tuple[Clip, Reported]], labels: Sequence[str], rule: Rule = BY_MIDDLE
) -> EventScores:
    """Pool the events reported for each clip. Where truth is hidden, another fold scores them."""
    reports, by_middle = list(reports), rule is BY_MIDDLE
    counts, confusion = np.zeros((3, len(labels) + 1), np.intp), np.zeros((len(labels) + 1,) * 2, np.intp)
    rated, rated_false = {clip for clip, _ in _rated(reports)}, 0
    causes, latencies, subjects = Counter[str](), list[float](), dict[str, NDArray[np.intp]]()
    for clip, report in reports:
        true, events = true_events(clip.truth), report.events
        matches = match_middles(true, events, MARGIN_S * report.rate_hz)
        right = matches.right if by_middle else match_events(true, events, TOLERANCE_S * report.rate_hz)
        middles = _middles(events, clip)
        false = ~right & (clip.truth[middles] != HIDDEN)
        for total, rows in zip(counts, (true, events[right], events[false]), strict=True):
            total += np.bincount(rows[:, 2], minlength=len(total))
        causes.update(_cause(clip, place) for place in middles[false & (matches.near < 0)])
        rated_false += int((false & (matches.near < 0)).sum()) * (clip in rated)
        found = matches.right & right
        latencies += (
            (events[found, 1] + report.late - true[matches.near[found], 1]) / report.rate_hz
        ).tolist()
        confusion += _confusion(true, events, matches, false, len(confusion))
        if clip.subject is not None:
            tally = np.array([len(true), right.sum(), false.sum()])
            subjects[clip.subject] = subjects.get(clip.subject, 0) + tally
    true_count, found_count, false_count = counts.sum(axis=1).tolist()
    hours = (
        background_hours(reports)
        if by_middle
        else sum((c.truth != HIDDEN).sum() / r.rate_hz for c, r in reports) / 3600
    )
    in_rate = rated_false if by_middle else false_count
    with_events = {subject: tally.tolist() for subject, tally in sorted(subjects.items()) if tally[0]}
    return EventScores(
        true_events=true_count,
        found_events=found_count,
        false_events=false_count,
        found_rate=found_count / max(true_count, 1),
        false_events_per_hour=float(in_rate / hours) if hours else None,
        hours=float(hours),
        tolerance_s=rule.tolerance_s,
        classes=tuple(
            EventClassScore(name, *tally)
            for name, tally in zip(labels, counts.T[1:].tolist(), strict=True)
            if any(tally)
        ),
        background_false_events=rated_false,
        staged_false_events=causes.total() - rated_false,
        staged_hours=_quiet_hours([pair for pair in reports if pair[0] not in rated]),
        most_false_per_hour=float(gammaincinv(in_rate + 1, 0.95) / hours) if hours else None,
        false_causes=dict(causes.most_common()),
        subjects={subject: found / true for subject, (true, found, _) in with_events.items()},
        confusion=tuple(map(tuple, confusion.tolist())),
        latency_s=round(float(np.median(latencies)), 2) if latencies else None,
        curve=threshold_curve(reports) if by_middle else (),
        f1=_f1(true_count, found_count, false_count),
        subject_f1s={subject: _f1(*tally) for subject, tally in with_events.items()},
    )


def _f1(true: int, found: int, false: int) -> float:
    return 2 * found / max(true + found + false, 1)


def measures_false_alarms(dataset: Dataset) -> bool:
    return bool(dataset.class_counts()[OTHER] / dataset.input.rate_hz / 3600 >= LEAST_BACKGROUND_HOURS)


def background_hours(reports: Reports) -> float:
    """The time on which the rate of false events is measured, or 0 where there is too little."""
    hours = _quiet_hours(_rated(reports))
    return hours if hours >= LEAST_BACKGROUND_HOURS else 0.0


def _rated(reports: Reports) -> Reports:
    """The reports that count towards the rate of false events."""
    background = [(clip, report) for clip, report in reports if clip.background]
    return background if _quiet_hours(background) >= LONG_BACKGROUND_HOURS else reports


def _quiet_hours(reports: Reports) -> float:
    return float(
        sum(np.count_nonzero(clip.truth == OTHER) / report.rate_hz for clip, report in reports) / 3600
    )


def threshold_curve(reports: Reports) -> tuple[CurvePoint, ...]:
    """By rising threshold."""
    found, false, total = list[int](), list[int](), 0
    rated = {clip for clip, _ in _rated(reports)}
    for clip, report in reports:
        assert report.candidates is not None
        # The most confident report of an event is the last that a rising threshold drops.
        events = report.candidates[np.argsort(-report.candidates[:, 3], kind="stable")]
        true = true_events(clip.truth)
        matches, total = match_middles(true, events, MARGIN_S * report.rate_hz), total + len(true)
        found += events[matches.right, 3].tolist()
        if clip in rated:
            false += events[(matches.near < 0) & (clip.truth[_middles(events, clip)] != HIDDEN), 3].tolist()
    hours = background_hours(reports) or np.inf
    return tuple(
        CurvePoint(
            least, sum(c >= least for c in found) / max(1, total), sum(c >= least for c in false) / hours
        )
        for least in range(LOWEST_THRESHOLD, 256, 2)
    )


def rate_texts(*per_hour: float) -> list[str]:
    """Rates of false events in one unit: by the day if all are below one an hour."""
    if max(per_hour) < 1:
        return [f"{24 * rate:.1f} a day" for rate in per_hour]
    return [f"{rate:.2f} an hour" if 0 < rate < 1 else f"{rate:,.1f} an hour" for rate in per_hour]


def _middles(events: Rows, clip: Clip) -> NDArray[np.intp]:
    return np.asarray(np.minimum((events[:, 0] + events[:, 1] - 1) // 2, len(clip) - 1))


def _cause(clip: Clip, place: int) -> str:
    if clip.recorded is None:
        return "between clips"
    names, numbers = clip.recorded
    return names[numbers[place]] if numbers[place] >= 0 else "unlabelled"


def _confusion(true: Rows, events: Rows, matches: Matches, false: NDArray[np.bool_], size: int) -> Rows:
    """A true event counts as its right report, or else as its first."""
    said, used = np.zeros(len(true), np.intp), np.zeros(len(events), bool)
    for place in np.argsort(~matches.right, kind="stable"):
        if (near := matches.near[place]) >= 0 and not said[near]:
            said[near], used[place] = events[place, 2], True
    confusion = np.zeros((size, size), np.int64)
    np.add.at(confusion, (true[:, 2], said), 1)
    np.add.at(confusion[0], events[false & ~used, 2], 1)
    return confusion
