"""Following a node's label, and adding up the time in each."""

import math
from dataclasses import replace

from motegen.base.errors import InputError
from motegen.base.feedback import log
from motegen.device.link.messages import Feature, Request
from motegen.device.link.session import Link
from motegen.device.live.reports import Health, Label, LiveStream, Movement, Reports, SensorWatch
from motegen.model.model import UNKNOWN


def label_names(link: Link) -> list[str]:
    """The names that the node holds, from label 1 on."""
    names: list[str] = []
    while len(names) + 1 < UNKNOWN and (name := link.ask(Request.NAME, bytes([len(names) + 1]))):
        names.append(name.decode(errors="replace"))
    return names


def require_classifier(link: Link) -> None:
    if Feature.MODEL not in link.greeting.features:
        raise InputError(f"the node on {link.port.name} is a recorder and has no labels; flash a model")


class Tally:
    """Times come from the node's own count of periods, with the model's delay removed."""

    def __init__(self, link: Link, limit: float = math.inf) -> None:
        """No more than `limit` periods are counted."""
        self._limit = limit
        self._stream, self._watch = LiveStream(link, Reports.LABELS), SensorWatch()
        self._delay = link.greeting.delay_samples
        self._counted_to: int | None = None
        self._label = 0
        self.runs: list[tuple[int, int]] = []
        """Each label in turn, and its length in periods. Gaps are left out."""
        self.events: list[Movement] = []
        """With times as in `runs`."""
        self.periods = self.missed = 0

    def update(self) -> bool:
        """Take what has arrived. Returns whether any time or event was added."""
        before = self.periods, len(self.events)
        for report in self._stream.read():
            if isinstance(report, Label):
                self._count(report)
                continue
            if isinstance(report, Movement):
                shift = self.periods + self._delay - (self._counted_to or 0)
                self.events.append(replace(report, start=report.start + shift, end=report.end + shift))
                continue
            self._counted_to = None  # the model starts afresh
            if isinstance(report, Health):
                self._watch.note(report)
        return (self.periods, len(self.events)) != before

    def _count(self, report: Label) -> None:
        if self._counted_to is None:
            self._counted_to = report.since + (self._delay if report.label == 0 else 0)
        else:
            self._extend(self._label, report.since)
        self._label = report.label
        self._extend(report.label, report.period + 1)
        if report.missed > self.missed:
            log.warning(
                "the node misses samples, which leaves gaps: "
                "the model is too slow to empty the sensor's FIFO in time"
            )
            self.missed = report.missed

    def _extend(self, label: int, end: int) -> None:
        assert self._counted_to is not None
        added = int(min(end - self._counted_to, self._limit - self.periods))
        if added > 0:
            earlier = self.runs.pop()[1] if self.runs and self.runs[-1][0] == label else 0
            self.runs.append((label, earlier + added))
            self.periods += added
            self._counted_to = end
