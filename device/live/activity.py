"""Following a node's labels, events and counts, and adding them up."""

import math
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from motegen.base.errors import InputError
from motegen.base.feedback import log
from motegen.device.link.messages import Feature
from motegen.device.link.session import Link
from motegen.device.live.reports import (
    Health,
    Label,
    LiveStream,
    Loss,
    Movement,
    Reports,
    Restart,
    SensorWatch,
)
from motegen.model.bundle.outputs import Output, counters, labellers
from motegen.model.model import FIRST_STATUS


def require_classifier(link: Link) -> None:
    if Feature.MODEL not in link.greeting.features:
        raise InputError(f"the node on {link.port.name} is a recorder and has no labels; flash a model")


@dataclass
class Stretch:
    """Consecutive periods with one label."""

    label: int
    start: int
    periods: int


class Track:
    """The labels of one model. Time for which no label is known is a hole between two stretches."""

    def __init__(self, delay: int, limit: float) -> None:
        self._delay, self._limit, self._label = delay, limit, 0
        self.counted_to: int | None = None
        """In the node's samples. None until the model has started."""
        self.stretches: list[Stretch] = []
        self.periods = 0

    @property
    def end(self) -> int:
        return self.stretches[-1].start + self.stretches[-1].periods if self.stretches else 0

    def take(self, label: int, since: int, period: int, shift: int, is_after_loss: bool) -> None:
        """`since` and `period` are as in `Label`. `shift` turns the node's samples into our times."""
        if self.counted_to is None:
            self.counted_to = max(self.first_sample(label, since), self.end - shift)
        elif is_after_loss:  # other labels may have come and gone
            self.counted_to = max(self.counted_to, since - self._delay)
        self._extend(self._label, since - self._delay, shift)
        self._extend(label, period + 1 - self._delay, shift)
        self._label = label

    def first_sample(self, label: int, since: int) -> int:
        """A model that has just started returns no label for the length of its delay."""
        return since - (self._delay if label else 0)

    def _extend(self, label: int, end: int, shift: int) -> None:
        assert self.counted_to is not None
        added, start = int(min(end - self.counted_to, self._limit - self.periods)), self.counted_to + shift
        if added > 0:
            if not self.stretches or (self.stretches[-1].label, self.end) != (label, start):
                self.stretches.append(Stretch(label, start, 0))
            self.stretches[-1].periods += added
            self.periods += added
            self.counted_to = end


class Tally:
    """Follows a live node. Times are periods since the first label, with each model's delay removed."""

    def __init__(self, link: Link, outputs: Sequence[Output], limit: float = math.inf) -> None:
        """No more than `limit` periods are counted."""
        self._rate_hz = link.greeting.rate_hz
        self._stream, self._watch = LiveStream(link, Reports.LABELS), SensorWatch()
        self._splitter = next(
            (n for n, output in enumerate(labellers(outputs)) if output.splits_counts), None
        )
        self._shift: int | None = None  # from the node's samples to our times; None until its first label
        self._is_after_loss = False
        self._heard_at = time.monotonic()
        self.tracks = [Track(output.delay, limit) for output in labellers(outputs)]
        self.events: list[Movement] = []
        self.counts: list[Counter[int]] = [Counter() for _ in counters(outputs)]
        """For each counter: what it has counted since the tally began, by the label that splits it, or 0."""
        self.latest: Label | None = None
        self.missed = 0

    @property
    def periods(self) -> int:
        """Those that every model has labelled."""
        return min(track.periods for track in self.tracks)

    def update(self) -> bool:
        """Take the reports that have arrived. Returns whether any time or event was added."""
        before = [track.periods for track in self.tracks], len(self.events)
        for report in self._stream.read():
            if isinstance(report, Label):
                self._take_labels(report)
            elif isinstance(report, Movement):
                shift = self._shift or 0
                self.events.append(replace(report, start=report.start + shift, end=report.end + shift))
            elif isinstance(report, Loss):
                log.warning("the link has lost some reports, so labels or events may be missing")
                self._is_after_loss = True
            elif isinstance(report, Health):
                self._watch.note(report)
                self._start_afresh()
            elif isinstance(report, Restart):
                self._shift = self.latest = None
                self._start_afresh()
        return ([track.periods for track in self.tracks], len(self.events)) != before

    def _start_afresh(self) -> None:
        for track in self.tracks:
            track.counted_to = None

    def _take_labels(self, report: Label) -> None:
        if self._shift is None:
            end = max(track.end for track in self.tracks)
            away = round((time.monotonic() - self._heard_at) * self._rate_hz) if end else 0
            self._shift = end + away - self.tracks[0].first_sample(report.label, report.since)
        for track, (label, since) in zip(self.tracks, report.labels, strict=False):
            track.take(label, since, report.period, self._shift, self._is_after_loss)
        if self.latest:
            label = 0 if self._splitter is None else self.latest.labels[self._splitter][0]
            for counts, total, earlier in zip(self.counts, report.counts, self.latest.counts, strict=False):
                counts[label if label < FIRST_STATUS else 0] += (total - earlier) % 2**32
        self.latest, self._is_after_loss, self._heard_at = report, False, time.monotonic()
        if report.missed > self.missed:
            log.warning(
                "the node misses samples, which leaves gaps: "
                "the model is too slow to empty the sensor's FIFO in time"
            )
            self.missed = report.missed
