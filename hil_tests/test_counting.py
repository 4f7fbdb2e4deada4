"""A walk is played into an emulated sensor, and the node must report the reference's count."""

import time

import numpy as np
import pytest

from motegen import api
from motegen.device.emulation.start import ModelledSensor, emulated_board, models_sensors
from motegen.device.flashing.firmware import build_node
from motegen.device.flashing.sensing import choose_sensing
from motegen.device.link.session import connect
from motegen.device.live.reports import Label, LiveStream, Reports, Sample
from motegen.hil_tests.live_reference import assert_reports_equal_reference
from motegen.model.sensors import find_sensor

RATE_HZ, REST_S = 50, 3
STEPS, CADENCE_HZ = 20, 2.0


def walk(steps, cadence_hz):
    """Simulated, in mg, with a rest before and after."""
    swing = np.pad(np.sin(np.arange(0, steps, cadence_hz / RATE_HZ) * 2 * np.pi), REST_S * RATE_HZ)
    noise = np.random.default_rng(steps).normal(0, 5, (len(swing), 3))
    return noise + swing[:, None] * [80, 0, 300] + [0, 0, 1000]


def trained_counter(folder, sensor):
    walks = {f"{steps}.csv": (steps, cadence_hz) for steps, cadence_hz in ((12, 1.7), (30, 1.9), (40, 2.2))}
    for name, (steps, cadence_hz) in walks.items():
        np.savetxt(folder / name, walk(steps, cadence_hz), "%.0f", ",", header="x_mg,y_mg,z_mg", comments="")
    rows = "".join(f"{name},{steps}\n" for name, (steps, _) in walks.items())
    (folder / "counts.csv").write_text(f"file,count\n{rows}", encoding="utf-8")
    options = api.TrainOptions(
        method="count", sensor=sensor.name, rate_hz=sensor.nearest_rate(25), max_delay_s=1.5
    )
    return api.train(folder, options, reading=api.ReadOptions(rate_hz=RATE_HZ)).model


def test_the_node_counts_a_walk_as_the_reference_does(bench, tmp_path, tmp_path_factory):
    if bench.emulator is None or not models_sensors(bench.board):
        pytest.skip("only an emulated sensor can be made to feel a walk")
    board, played = bench.board, walk(STEPS, CADENCE_HZ)
    sensor = find_sensor(bench.sensor or board.own_sensor or "mpu6050")
    model = trained_counter(tmp_path_factory.mktemp("walks"), sensor)
    sensing = choose_sensing(model, sensor.name, board=board)
    image = build_node(board, model, sensing, tmp_path, baud=bench.baud, emulated=True).image.hex

    # The sensor repeats the walk, so two rounds hold one that is whole, wherever the stream starts.
    periods, reports = round(2 * len(played) / RATE_HZ * model.input.rate_hz), []
    samples = run_count = cadence = 0
    with (
        emulated_board(board, image, sensor=ModelledSensor(sensor.name, RATE_HZ, played)) as emulator,
        connect(emulator.port, bench.baud) as link,
    ):
        stream, deadline = LiveStream(link, Reports.LABELS | Reports.SAMPLES), time.monotonic() + 300
        while samples < periods and run_count < STEPS - 1:
            assert time.monotonic() < deadline
            reports += (arrived := stream.read())
            samples += sum(isinstance(report, Sample) for report in arrived)
            run_count, cadence = max(
                [(run_count, cadence), *(r.pace for r in arrived if isinstance(r, Label))]
            )

    assert_reports_equal_reference(model, sensing, reports)
    assert run_count >= STEPS - 1
    assert cadence == pytest.approx(60 * CADENCE_HZ, rel=0.1)
