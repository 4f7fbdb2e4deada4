"""Giving a history's records their names and their times."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from motegen.device.history.fetching import Fetched
from motegen.device.history.naming import Names
from motegen.device.history.records import GAP, EpochRecord, EventRecord, Record, Start

_SHORTEST_COMPARISON_S = 600  # the clocks are read in whole seconds
_LARGEST_DRIFT = 0.1  # more than this is not a sensor's error, but a clock that was set


@dataclass(frozen=True)
class Epoch:
    start: str | None
    """In ISO 8601 with this computer's time zone, or None if the run could not be dated."""
    run: int
    start_s: float
    """Since the run began."""
    seconds: float
    totals_s: dict[str, float]
    """The time in each activity, by a bundle's first activity model. Under "" is the time without a label."""
    count: int
    """Steps or repetitions, by a bundle's first counter."""
    gap_s: float
    """The time without samples, for example while the node was replaying or its sensor had a fault."""
    is_open: bool
    """The node is still adding to it, and would lose it in a power cut."""
    member_totals_s: dict[str, dict[str, float]]
    """Of a bundle: `totals_s` for each activity model."""
    member_counts: dict[str, dict[str, int]]
    """Of a bundle: for each counter, its count under each activity, or all of it under the empty label."""

    def totals_by_member(self) -> dict[str, dict[str, float]]:
        """A lone model's name is empty."""
        return self.member_totals_s or ({"": self.totals_s} if any(self.totals_s) else {})

    def counts_by_member(self) -> dict[str, dict[str, int]]:
        return self.member_counts or ({"": {"": self.count}} if self.count else {})


@dataclass(frozen=True)
class DatedEvent:
    start: str | None
    """As in `Epoch`."""
    run: int
    start_s: float
    seconds: float
    label: str
    confidence: int | None
    member: str
    """Empty for a lone model."""


@dataclass(frozen=True)
class Run:
    """What the history holds of the time from one start of the node to the next."""

    run: int
    model_hash: str
    start: str | None
    """Of its oldest epoch, as in `Epoch`."""
    seconds: float


def dated_entries(fetched: Fetched, names: Names) -> Iterator[Run | Epoch | DatedEvent]:
    """The epochs and events of each run, followed by the run itself. A run that holds nothing is left out."""
    open_epoch = fetched.open_epoch
    runs = _split_runs([*fetched.records, *([open_epoch] if open_epoch and open_epoch.tracks else [])])
    present = _starts(runs[-1])
    present_drift = _drift(present) or _plausible(
        fetched.status.clock_s, fetched.status.samples, present[-1].rate_millihz
    )
    for records in runs:
        starts = _starts(records)
        same_sensor = starts[0].model_hash == present[-1].model_hash
        clock = _Clock(starts, _drift(starts) or (same_sensor and present_drift) or 1.0)
        entries = list(_entries(records, clock, names, open_epoch))
        if epochs_first := sorted(entries, key=lambda entry: isinstance(entry, DatedEvent)):
            yield from entries
            seconds = round(sum(entry.seconds for entry in entries if isinstance(entry, Epoch)), 6)
            yield Run(starts[0].run, f"{starts[0].model_hash:08x}", epochs_first[0].start, seconds)


class _Clock:
    """Turns a run's sample numbers, which wrap at 2^32, into times."""

    def __init__(self, starts: Sequence[Start], drift: float) -> None:
        self._dated = next((start for start in reversed(starts) if start.dated_at), None)
        self._first, self._rate_hz, self._drift = starts[0].epoch_start, starts[0].rate_millihz / 1000, drift

    def seconds(self, samples: int) -> float:
        return round(samples / self._rate_hz, 6)

    def in_run_s(self, sample: int) -> float:
        return self.seconds(self._first + _difference(sample, self._first))

    def date(self, sample: int) -> str | None:
        if self._dated is None:
            return None
        later_s = self._drift * _difference(sample, self._dated.dated_sample) / self._rate_hz
        moment = datetime.fromtimestamp(round(self._dated.dated_at + later_s), UTC)
        return moment.astimezone().isoformat()


def _entries(
    records: Sequence[Record], clock: _Clock, names: Names, open_epoch: EpochRecord | None
) -> Iterator[Epoch | DatedEvent]:
    for record in records:
        if isinstance(record, Start):
            start, sample = record, record.epoch_start
        elif isinstance(record, EventRecord):
            times = (
                clock.date(record.start),
                start.run,
                clock.in_run_s(record.start),
                clock.seconds(record.samples),
            )
            label, member = names.label(start, record.label), names.member_of_label(start, record.label)
            yield DatedEvent(*times, label, record.confidence or None, member)
        else:
            yield _epoch(record, start, sample, clock, names, record is open_epoch)
            sample += record.samples


def _epoch(
    record: EpochRecord, start: Start, sample: int, clock: _Clock, names: Names, is_open: bool
) -> Epoch:
    gap = record.tracks.get(0, {}).get(GAP, 0)
    totals: dict[str, dict[str, float]] = {}
    for track, member in names.activity_members(start).items():
        labelled = {label: n for label, n in record.tracks.get(track, {}).items() if label not in (0, GAP)}
        by_label = labelled | {0: record.samples - gap - sum(labelled.values())}
        totals[member] = {names.label(start, label): clock.seconds(n) for label, n in by_label.items() if n}
    counts = {
        names.counter(start, track - start.labellers): {
            names.label(start, label): n for label, n in by_label.items()
        }
        for track, by_label in sorted(record.tracks.items())
        if track >= start.labellers
    }
    unlabelled = {"": clock.seconds(record.samples - gap)} if record.samples > gap else {}
    return Epoch(
        start=clock.date(sample),
        run=start.run,
        start_s=clock.in_run_s(sample),
        seconds=clock.seconds(record.samples),
        totals_s=next(iter(totals.values()), unlabelled),
        count=sum(record.tracks.get(start.labellers, {}).values()),
        gap_s=clock.seconds(gap),
        is_open=is_open,
        member_totals_s=totals if any(totals) else {},
        member_counts=counts if any(counts) or any(map(any, counts.values())) else {},
    )


def _split_runs(records: Sequence[Record]) -> list[list[Record]]:
    runs: list[list[Record]] = []
    current = None
    for record in records:
        if isinstance(record, Start) and (record.run, record.model_hash) != current:
            current = record.run, record.model_hash
            runs.append([])
        runs[-1].append(record)
    return runs


def _starts(records: Sequence[Record]) -> list[Start]:
    return [record for record in records if isinstance(record, Start)]


def _drift(starts: Sequence[Start]) -> float | None:
    """The true length of one of the sensor's seconds, if hosts dated the run at two distant moments."""
    dated = [start for start in starts if start.dated_at]
    if not dated:
        return None
    first, last = dated[0], dated[-1]
    samples = _difference(last.dated_sample, first.dated_sample)
    return _plausible(last.dated_at - first.dated_at, samples, last.rate_millihz)


def _plausible(true_s: int, samples: int, rate_millihz: int) -> float | None:
    nominal_s = 1000 * samples / rate_millihz
    is_plausible = nominal_s >= _SHORTEST_COMPARISON_S and abs(true_s / nominal_s - 1) <= _LARGEST_DRIFT
    return true_s / nominal_s if is_plausible else None


def _difference(sample: int, other: int) -> int:
    return (sample - other + 2**31) % 2**32 - 2**31
