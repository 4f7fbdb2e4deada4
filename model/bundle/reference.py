"""What a bundle's accessors give after each call, over one stream and its flushes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from motegen.model.bundle.bundle import COUNT_BLOCKS, Bundle, Member
from motegen.model.input import Samples
from motegen.model.model import FIRST_STATUS
from motegen.model.reference import Labels, classify, report_events
from motegen.model.rows import Rows
from motegen.model.stages.gate import GateStream
from motegen.model.stages.stage import Kept


@dataclass(frozen=True, eq=False)
class MemberRun:
    samples: Samples
    """What its feed gave it."""
    calls: NDArray[np.intp]
    """For each of its steps and flushes, the bundle's call that made it."""
    values: Rows
    """After each of the bundle's calls: its label in the bundle's numbering, or its total count."""
    events: Rows
    """A row for each event: the call that closed it, label, start, end and confidence."""


@dataclass(frozen=True, eq=False)
class BundleRun:
    admitted: NDArray[np.intp]
    """The samples that passed the gate."""
    members: dict[str, MemberRun]
    counts_by_label: dict[str, Rows]
    """For each counter: after each call, its total under no label and under each label of `count_by`."""


def run_bundle(bundle: Bundle, samples: Samples, kept: dict[str, Kept] | None = None) -> BundleRun:
    """`kept` carries what each member has learned from one stream to the next. Counts start at 0."""
    admitted = _admitted(bundle, samples)
    kept = {} if kept is None else kept
    members = {
        m.name: _run_member(bundle, m, samples, admitted, kept.setdefault(m.name, {})) for m in bundle.members
    }
    counters = bundle.having("counts") if bundle.count_by else []
    return BundleRun(admitted, members, {c.name: _split(bundle, c, members, admitted) for c in counters})


def run_member(bundle: Bundle, member: Member, samples: Samples, kept: Kept | None = None) -> MemberRun:
    return _run_member(bundle, member, samples, _admitted(bundle, samples), {} if kept is None else kept)


def accessor_values(bundle: Bundle, whole: BundleRun) -> dict[str, Rows]:
    """What each of the C's accessors gives after each call, if the firmware takes no event."""
    values: dict[str, Rows] = {}
    for member in bundle.members:
        name, run = member.name, whole.members[member.name]
        if member.role == "events":
            closed = np.searchsorted(run.events[:, 0], np.arange(len(run.values)), "right")
            waiting, fields = (
                np.pad(run.events, ((1, 0), (0, 0)))[closed],
                ("label", "start", "end", "confidence"),
            )
            values |= {f"{name} event {field}": waiting[:, i] for i, field in enumerate(fields, 1)}
        else:
            values[f"{name} {member.role[:-1]}"] = run.values
        if (split := whole.counts_by_label.get(name)) is not None:
            values |= {f"{name} count during label {n}": totals for n, totals in enumerate(split.T)}
    return values


def returned_labels(bundle: Bundle, whole: BundleRun) -> Labels:
    """What each step and flush returns."""
    first = bundle.members[0]
    return (whole.members[first.name].values * (first.role != "counts")).astype(np.uint8)


def digest(bundle: Bundle, whole: BundleRun) -> Labels:
    """`har_digest` after each call: one byte that depends on the results of all members."""
    total = returned_labels(bundle, whole).astype(np.uint32)
    for values in accessor_values(bundle, whole).values():
        total = total * np.uint32(77) + values.astype(np.uint32)
    return (total ^ total >> 8 ^ total >> 16 ^ total >> 24).astype(np.uint8)


def _admitted(bundle: Bundle, samples: Samples) -> NDArray[np.intp]:
    return np.flatnonzero(GateStream(bundle.gate).opens(samples)) if bundle.gate else np.arange(len(samples))


def _run_member(
    bundle: Bundle, member: Member, samples: Samples, admitted: NDArray[np.intp], kept: Kept
) -> MemberRun:
    model, offset = member.model, bundle.label_offsets[member.name]
    fed = member.feed.reference(samples[admitted], len(model.input.channels))
    calls = np.append(admitted[member.feed.turns(len(admitted))], len(samples) + np.arange(model.delay))
    returned = np.pad(classify(model, fed, kept).astype(np.int64), (model.delay, 0))
    if member.role == "counts":
        results = np.cumsum(returned)
    else:
        results = returned + offset * ((returned > 0) & (returned < FIRST_STATUS))
    made = np.searchsorted(calls, np.arange(len(samples) + bundle.delay), "right")
    events = np.zeros((0, 5), np.int64)
    if model.event_index is not None and (found := list(report_events(model, [fed]))):
        timing, rows = model.timings[model.event_index], np.concatenate(found)
        closing = rows[:, 1] - timing.hop + timing.delay
        # The bundle dates an event by its age, which stays right however many samples the gate withheld.
        ages = np.minimum(closing + 1, len(fed))[:, None] - rows[:, :2]
        spans = np.minimum(calls[closing] + 1, len(samples))[:, None] - (ages * member.period_q8 >> 8)
        events = np.column_stack([calls[closing], rows[:, 2] + offset, spans, rows[:, 3:].sum(axis=1)])
    return MemberRun(fed, calls, np.append(0, results)[made], events)


def _split(bundle: Bundle, counter: Member, runs: dict[str, MemberRun], admitted: NDArray[np.intp]) -> Rows:
    labeller, totals = bundle.member(str(bundle.count_by)), runs[counter.name].values
    labels = runs[labeller.name].values - bundle.label_offsets[labeller.name]
    labels = np.where((labels > 0) & (labels <= len(labeller.labels)), labels, 0)
    credited = np.diff(totals, prepend=0)
    if block := bundle.count_block(counter):
        # A block is credited when its place in the ring is needed again, and the first flush credits all.
        first_flush, ends = len(totals) - bundle.delay, admitted[block - 1 :: block]
        blocks = np.diff(np.append(totals[ends], totals[first_flush]), prepend=0) % 65536
        due = np.append(ends[COUNT_BLOCKS - 1 :], [first_flush] * COUNT_BLOCKS)[: len(blocks)]
        credited[: first_flush + 1] = 0
        np.add.at(credited, due, blocks)
    return np.cumsum(credited[:, None] * (labels[:, None] == np.arange(len(labeller.labels) + 1)), axis=0)
