"""Comparing what some build of the C computed with the reference, stage by stage."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from motegen.model.bundle.bundle import Bundle, Deployable
from motegen.model.bundle.reference import accessor_values, digest, run_bundle
from motegen.model.input import Samples
from motegen.model.model import Model
from motegen.model.reference import Labels, admitted_samples, results_by_sample, trace, withheld_labels
from motegen.model.rows import Rows

Events = NDArray[np.int64]
"""A row for each call of `har_trace`: stage, column, value. Values compare modulo 2^32."""


@dataclass(frozen=True, eq=False)
class Observed:
    """One stream through the C: `har_init`, a `har_step` for each sample, `HAR_DELAY` flushes."""

    labels: Labels
    """What each step and flush returned. For a bundle it is `har_digest`, which covers every member."""
    events: Events | None = None
    """From a build with `HAR_TRACE`."""


@dataclass(frozen=True)
class Mismatch:
    sample: int
    """The first sample that the wrong value stands for, from 0. Negative for a label that came too early."""
    stage: str
    value: str
    expected: int | None
    """None where the reference has no such value."""
    found: int | None
    """None where the C gave none."""
    source: str = ""

    def __str__(self) -> str:
        expected, found = ("nothing" if value is None else value for value in (self.expected, self.found))
        place = f"{self.source}, sample {self.sample}" if self.source else f"sample {self.sample}"
        return f"{place}, {self.stage}, {self.value}: the C gave {found} and the reference {expected}"


@dataclass(frozen=True, eq=False)
class _Traced:
    """What one stage must report."""

    title: str
    names: Sequence[str]
    rows: Rows
    calls: NDArray[np.intp]
    """For each row, the call that computes it, from 0."""
    delay: int
    """The samples from the first that a row stands for to that call."""
    outputs: int
    """The columns after so many are probes, which are computed on the way to the outputs."""


class Expected:
    """What the C must give for one stream."""

    def __init__(self, model: Deployable, samples: Samples) -> None:
        self._delay = model.delay
        self._result_name = "digest of all members" if isinstance(model, Bundle) else "label"
        self.labels: Labels
        """As in `Observed`."""
        self.labels, self._stages = (
            _of_bundle(model, samples) if isinstance(model, Bundle) else _of_model(model, samples)
        )

    @property
    def value_count(self) -> int:
        return sum(stage.rows.size for stage in self._stages)

    def events(self) -> NDArray[np.int64]:
        """Rows of call (from 0), stage, column and value, by call. Within a call the C may use any order."""
        parts = []
        for index, stage in enumerate(self._stages):
            row, column = np.indices(stage.rows.shape).reshape(2, -1)
            parts.append(
                np.stack([stage.calls[row], np.full_like(row, index), column, stage.rows.ravel()], 1)
            )
        events = np.concatenate(parts)
        return events[np.argsort(events[:, 0], kind="stable")]

    def mismatch(self, observed: Observed) -> Mismatch | None:
        """The first difference in the order of computing, which is the cause of any later ones."""
        found = [] if observed.events is None else list(self._stage_mismatches(observed.events))
        if difference := _first_difference(self.labels, observed.labels):
            call, expected, seen = difference
            mismatch = Mismatch(call - self._delay, "output", self._result_name, expected, seen)
            found.append((call, len(self._stages), 0, mismatch))
        return min(found, key=lambda entry: entry[:3])[-1] if found else None

    def _stage_mismatches(self, events: Events) -> Iterable[tuple[int, int, int, Mismatch]]:
        for index, stage in enumerate(self._stages):
            traced = events[events[:, 0] == index]
            traced = traced[np.argsort(traced[:, 1].astype(np.uint16), kind="stable")]
            columns = np.split(traced[:, 2], np.searchsorted(traced[:, 1], range(1, len(stage.names))))
            for column, values in enumerate(columns):
                if difference := _first_difference(stage.rows[:, column], values):
                    row, expected, seen = difference
                    call = int(stage.calls[row]) if row < len(stage.calls) else len(self.labels)
                    mismatch = Mismatch(call - stage.delay, stage.title, stage.names[column], expected, seen)
                    yield call, index, column < stage.outputs, mismatch


def values_per_sample(model: Deployable) -> float:
    """Roughly how many values a trace has."""
    if isinstance(model, Bundle):
        accessors = len(model.labels) + 4 * len(model.members)
        return accessors + sum(len(m.feed.routes) + values_per_sample(m.model) for m in model.members)
    return sum(len(model.traced_names(index)) / timing.hop for index, timing in enumerate(model.timings[1:]))


def _of_model(model: Model, samples: Samples) -> tuple[Labels, list[_Traced]]:
    admitted = admitted_samples(model, samples)
    runs = np.append(admitted, np.ones(model.delay, bool))  # whether the stages run in each call
    calls, stages = np.flatnonzero(runs), []
    for index, rows in enumerate(trace(model, samples[admitted])):
        timing, outputs = model.timings[index + 1], len(model.formats[index + 1].columns)
        title = f"stage {index} ({model.stages[index].kind})"
        row_calls = calls.take(timing.first_step + timing.hop * np.arange(len(rows)), mode="clip")
        stages.append(_Traced(title, model.traced_names(index), rows, row_calls, timing.delay, outputs))
    results = results_by_sample(model, stages[-1].rows, int(admitted.sum()))
    labels = np.concatenate([np.zeros(model.delay, np.uint8), results])[np.cumsum(runs) - 1]
    labels[model.delay :][withheld_labels(model, samples)] = 0
    return labels, stages


def _of_bundle(bundle: Bundle, samples: Samples) -> tuple[Labels, list[_Traced]]:
    """Each member's feed and stages, and last what the accessors give after each call."""
    whole, stages = run_bundle(bundle, samples), []
    for member in bundle.members:
        name, run, targets = member.name, whole.members[member.name], [r.target for r in member.feed.routes]
        names = [member.model.input.channels[target].signal.name for target in targets]
        fed = run.samples[:, targets].astype(np.int64)
        stages.append(_Traced(f"{name}'s feed", names, fed, run.calls[: len(fed)], 0, len(names)))
        for stage in _of_model(member.model, run.samples)[1]:
            title, delay = f"{name}'s {stage.title}", round(stage.delay * member.feed.period)
            stages.append(replace(stage, title=title, calls=run.calls[stage.calls], delay=delay))
    accessors = accessor_values(bundle, whole)
    rows = np.column_stack(list(accessors.values()))
    stages.append(_Traced("accessors", list(accessors), rows, np.arange(len(rows)), 0, len(accessors)))
    return digest(bundle, whole), stages


def _first_difference(
    expected: NDArray[np.integer], found: NDArray[np.integer]
) -> tuple[int, int | None, int | None] | None:
    shared = min(len(expected), len(found))
    differing = np.flatnonzero(expected[:shared].astype(np.uint32) != found[:shared].astype(np.uint32))
    if not len(differing) and len(expected) == len(found):
        return None
    place = int(differing[0]) if len(differing) else shared
    wanted, seen = (int(values[place]) if place < len(values) else None for values in (expected, found))
    return place, wanted, seen
