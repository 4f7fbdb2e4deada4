import time

import numpy as np
import pytest

from motegen.device.link.messages import Feature
from motegen.device.link.parity import verify_on_node
from motegen.device.live.reports import LiveStream, Reports, Sample
from motegen.hil_tests.live_reference import assert_reports_equal_reference
from motegen.model.bundle.bundle import first_step_of


def live_reports(link, periods):
    if Feature.SENSOR not in link.greeting.features:
        pytest.skip("the node has no sensor driver")
    if fault := LiveStream(link, Reports.LABELS).first_health().fault:
        pytest.skip(fault) if "no sensor answers" in fault or "is another" in fault else pytest.fail(fault)
    stream, reports = LiveStream(link, Reports.LABELS | Reports.SAMPLES), []
    deadline = time.monotonic() + 30 + 5 * periods / link.greeting.rate_hz
    while sum(isinstance(report, Sample) for report in reports) < periods:
        assert time.monotonic() < deadline
        reports += stream.read()
    return stream, [report for report in reports if isinstance(report, Sample)], reports


def test_live_results_are_the_references_for_the_samples_taken(bench, link):
    model = bench.model
    stream, samples, reports = live_reports(link, first_step_of(model) + round(2 * model.input.rate_hz))
    counts = np.array([sample.counts for sample in samples])
    assert 500 < np.median(np.linalg.norm(counts[:, :3] / stream.scales[:3], axis=1)) < 2000
    assert_reports_equal_reference(model, bench.sensing, reports)


def test_replay_and_live_mode_take_turns(bench, link):
    live_reports(link, 3)
    assert verify_on_node(link, bench.model, bench.short_stream).mismatch is None
    assert live_reports(link, 3)[1][0].period == 0
