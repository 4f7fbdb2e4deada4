"""A band's three models on the sleeping nRF52840, with one recording played into its emulated sensor."""

import time
from dataclasses import replace

import numpy as np

from motegen import api
from motegen.device.boards import with_bus
from motegen.device.emulation.renode import renode_board
from motegen.device.emulation.start import ModelledSensor
from motegen.device.flashing.firmware import build_node
from motegen.device.flashing.sensing import sensing_for_model
from motegen.device.link.session import connect
from motegen.device.live.reports import Label, LiveStream, Movement, Reports, Sample
from motegen.hil_tests.live_reference import assert_reports_equal_reference
from motegen.model.bundle.assembly import assemble
from motegen.model.sensors import SENSORS
from tests.device.plain_c import emulated
from tests.gestures import RATE_HZ, stream_of
from tests.needs import need_tools
from tests.release import golden_model
from tests.wearers import simulated, trained


def on_the_wrist(model):
    channels = tuple(replace(channel, node="wrist") for channel in model.input.channels)
    return replace(model, input=replace(model.input, channels=channels, sensor=None, mode=None))


def test_the_sleeping_nodes_labels_events_and_count_are_the_references(tmp_path):
    need_tools("renode")
    activities = trained(simulated(), method="lda", nodes=["thigh"], activities=("walk", "sit"), rate_hz=12.5)
    gestures, steps = (api.load_model(golden_model(name)) for name in ("events", "count"))
    band = assemble(
        {"watch": on_the_wrist(activities), "gestures": on_the_wrist(gestures), "steps": on_the_wrist(steps)}
    )
    board, sensing = with_bus(emulated("nrf52840-dk"), "spi"), sensing_for_model(band, SENSORS["lis2dw12"])
    recording = 1000 * stream_of(["shake", "stroke"], np.random.default_rng(1))
    sensor, image = (
        ModelledSensor("lis2dw12", RATE_HZ, recording),
        build_node(board, band, sensing, tmp_path).image,
    )
    wanted = round(len(recording) / RATE_HZ * band.input.rate_hz)
    with renode_board(board, board.emulator, image.hex, sensor) as node, connect(node.port) as link:
        stream, reports = LiveStream(link, Reports.LABELS | Reports.SAMPLES), []
        before, deadline = node.counters(), time.monotonic() + 600
        while sum(isinstance(report, Sample) for report in reports) < wanted:
            assert time.monotonic() < deadline
            reports += stream.read()
        after = node.counters()
    assert 1.5 * (after.running - before.running) / board.clock_hz < 0.02 * (after.seconds - before.seconds)

    assert_reports_equal_reference(band, sensing, reports)
    labels = [report for report in reports if isinstance(report, Label)]
    assert any(report.label for report in labels) and labels[-1].counts[0] > 5
    assert any(isinstance(report, Movement) for report in reports)
