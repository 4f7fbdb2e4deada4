"""Comparing what a live node reports with what the reference makes of the samples that it took."""

from collections.abc import Sequence

import numpy as np

from motegen.codegen.parity import Expected
from motegen.device.flashing.sensing import Sensing
from motegen.device.live.reports import Label, Loss, Movement, Report, Sample
from motegen.model.bundle.bundle import Bundle, Deployable
from motegen.model.bundle.outputs import counters, labellers, outputs_of
from motegen.model.bundle.reference import returned_labels, run_bundle
from motegen.model.input import Samples
from motegen.model.reference import report_events
from motegen.model.rows import Rows


def assert_reports_equal_reference(model: Deployable, sensing: Sensing, reports: Sequence[Report]) -> None:
    """Every member's labels, events and counts. `reports` are those of a stream with labels and samples."""
    samples = [report for report in reports if isinstance(report, Sample)]
    assert [sample.period for sample in samples] == list(range(len(samples))) and Loss() not in reports
    # The reports that follow the last sample's may still have been on their way.
    reports, calls = reports[: reports.index(samples[-1])], len(samples) - 1
    taken = np.zeros((len(samples), len(model.input.channels)), np.int16)
    for route, values in zip(sensing.routes, np.array([sample.counts for sample in samples]).T, strict=True):
        if route.channel >= 0:
            taken[:, route.channel] = values
    labels, totals, events = _expected(model, taken)

    received = [report for report in reports if isinstance(report, Label)]
    assert len(received) >= 2 and received[-1].missed == 0
    for track, expected in enumerate(labels):
        found = [report.labels[track] for report in received]
        assert [label for label, _ in found] == [expected[report.period] for report in received]
        assert {0, *(since for _, since in found)} == {
            0,
            *(np.flatnonzero(np.diff(expected[:calls])) + 1).tolist(),
        }
    before = [np.append(0, total) for total in totals]
    assert [r.counts for r in received] == [tuple(total[r.period] for total in before) for r in received]

    moved = sorted([r.start, r.end, r.label, r.confidence] for r in reports if isinstance(r, Movement))
    assert all(event in events for event in moved)
    assert all(event in moved for event in events if event[1] + model.delay < calls)


def _expected(model: Deployable, samples: Samples) -> tuple[list[Rows], list[Rows], list[list[int]]]:
    """After each call: each labeller's label and each counter's total. Then the events."""
    if not isinstance(model, Bundle):
        returned = Expected(model, samples).labels.astype(np.int64)
        events = [[*event, 0][:4] for rows in report_events(model, [samples]) for event in rows.tolist()]
        return (
            ([0 * returned], [np.cumsum(returned)], [])
            if model.role == "counts"
            else ([returned], [], events)
        )
    whole, outputs = run_bundle(model, samples), outputs_of(model)
    further = [whole.members[output.name].values for output in labellers(outputs)[1:]]
    totals = [
        whole.counts_by_label[output.name].sum(axis=1)
        if model.count_by
        else whole.members[output.name].values
        for output in counters(outputs)
    ]
    events = [event for run in whole.members.values() for event in run.events[:, [2, 3, 1, 4]].tolist()]
    return [returned_labels(model, whole).astype(np.int64), *further], totals, events
