"""The runs that a counting model finds, such as walks or sets."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from motegen.model.input import Samples
from motegen.model.model import Model
from motegen.model.stages.counting.runs import PERIOD_BITS, Runs
from motegen.model.stages.stage import Rows


class CountedRun(NamedTuple):
    start: int
    """In samples, with the model's delay removed. It lies one period before the first beat."""
    stop: int
    """One sample after the last beat."""
    total: int


class Rise(NamedTuple):
    """A rise of the count."""

    amount: int
    beats: list[int]
    """The sample of each beat that it counts."""
    opens_run: bool
    period: float
    """The run's period, in samples."""


def counted_beats(model: Model, chunks: Iterable[Samples]) -> Iterator[Rise]:
    """Each rise of the count in one stream."""
    runs, timing = model.stages[-1], model.timings[-1]
    assert isinstance(runs, Runs)
    stream: Iterator[Rows] = (chunk.astype(np.int64) for chunk in chunks)
    for stage in model.stages[:-1]:
        stream = stage.stream(stream)
    latest: deque[int] = deque(maxlen=runs.shortest_run)
    rhythm, seen = None, 0
    for rows in stream:
        details, rhythm = runs.follow(rows, rhythm)
        places = np.flatnonzero(details[:, 3])
        for place, (rise, beats, period_q3, _) in zip(places.tolist(), details[places].tolist(), strict=True):
            latest.append(timing.offset + timing.hop * (seen + place))
            if rise:
                opens, period = rise == beats, period_q3 * timing.hop / 2**PERIOD_BITS
                yield Rise(rise, list(latest) if opens else [latest[-1]], opens, period)
        seen += len(rows)


def counted_runs(model: Model, chunks: Iterable[Samples]) -> Iterator[CountedRun]:
    """The runs of one stream that are long enough to count, in bounded memory."""
    run = CountedRun(0, 0, 0)
    for rise, beats, opens, period in counted_beats(model, chunks):
        if opens:
            if run.total:
                yield run
            run = CountedRun(max(run.stop, beats[0] - round(period)), 0, 0)
        run = CountedRun(run.start, beats[-1] + 1, run.total + rise)
    if run.total:
        yield run


def beat_samples(model: Model, streams: Iterable[Samples]) -> Rows:
    """The sample of each count, with the streams end to end. A missed beat is put a period early."""
    samples: list[int] = []
    start = 0
    for stream in streams:
        for rise in counted_beats(model, [stream]):
            missed = [rise.beats[0] - round(rise.period)] * (rise.amount - len(rise.beats))
            samples += (start + beat for beat in (*missed, *rise.beats))
        start += len(stream)
    return np.sort(np.array(samples, np.int64))
