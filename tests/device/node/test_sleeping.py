"""The sleeping node on an emulated Pro Mini, with recordings played into a sensor that has its filter."""

import numpy as np
import pytest

from motegen import api
from motegen.codegen.parity import Expected
from motegen.device.boards import with_interrupt_pin
from motegen.device.emulation.sensor import ModelledSensor, sensor_feeling
from motegen.device.flashing.sensing import choose_sensing, sensing_for_model
from motegen.device.link.session import connect
from motegen.device.live.reports import Label, LiveStream, Reports, Sample
from motegen.device.power.currents import calculated_usage, currents_ua, seconds_of
from motegen.model.reference import classify
from motegen.model.sensors import SENSORS
from motegen.recordings.reading import read_recordings
from motegen.trainer.data.dataset import dataset_for
from motegen.trainer.evaluation.scores import confusion_counts, weighted_f1
from tests.device.node.nodes import collect, running_node, without_bootloader
from tests.device.plain_c import emulated
from tests.gestures import RATE_HZ, stream_of
from tests.needs import real_recordings
from tests.release import golden_model
from tests.wearers import POSTURES, simulated, trained, write_recordings

pytestmark = pytest.mark.slow

SIX = ("walk", "run", "stairs_up", "stairs_down", "sit", "stand")


def pro_mini(pin=None):
    return with_interrupt_pin(without_bootloader(emulated("pro-mini")), pin)


def test_an_unseen_wearer_scores_on_the_node_as_evaluate_says():
    known = read_recordings([real_recordings(f"data/legs/{name}") for name in ("s02", "s04", "s05")])
    options = {"sensor": "lis3dh", "sensor_mode": "high-resolution", "rate_hz": 25}
    model = trained(known, method="lda", nodes=["right_thigh"], activities=SIX, **options)
    file = real_recordings("data/legs/s01/trial00.csv.gz")
    (wearer,) = read_recordings([file])
    (clip,), reports = dataset_for(model, [wearer]).clips, []
    chip = sensor_feeling("lis3dh", [wearer], "right_thigh")
    with (
        running_node(model, choose_sensing(model, None), board=pro_mini(), sensor=chip, speed=15) as node,
        connect(node.port, 57_600) as link,
    ):
        stream, before = LiveStream(link, Reports.LABELS | Reports.SAMPLES), node.clock()
        collect(stream, len(clip), lambda report: reports.append(report) or isinstance(report, Sample))
        after = node.clock()
    samples = [report for report in reports if isinstance(report, Sample)][: len(clip)]
    assert [sample.period for sample in samples] == list(range(len(clip)))
    assert after.cycles_powered_down - before.cycles_powered_down > 0.7 * (after.cycles - before.cycles)

    counts = np.array([sample.counts for sample in samples], np.int16)
    labels = [report for report in reports if isinstance(report, Label) and report.period < len(counts)]
    expected = Expected(model, counts).labels[: len(counts)]
    assert [report.label for report in labels] == [expected[report.period] for report in labels]
    assert {report.since for report in labels} == {0, *(np.flatnonzero(np.diff(expected)) + 1).tolist()}

    # The sensor was playing, over and over, before the stream began.
    lead = min(
        range(len(clip) // 2),
        key=lambda lead: np.abs(np.roll(clip.samples, -lead, 0) - counts.astype(int))[: len(clip) // 2].sum(),
    )
    confusion = confusion_counts(clip.truth, classify(model, np.roll(counts, lead, 0)), len(SIX))
    assert weighted_f1(confusion) == pytest.approx(api.evaluate(model, file).weighted_f1, abs=0.02)


def test_each_gesture_of_a_stream_is_received_once():
    model, names = api.load_model(golden_model("events")), ["shake", "stroke", "stroke", "shake", "stroke"]
    felt = 1000 * stream_of(names, np.random.default_rng(1), pause_s=0.6)
    felt = np.vstack([np.tile(felt[0], (20 * RATE_HZ, 1)), felt, np.tile(felt[-1], (60 * RATE_HZ, 1))])
    sensing, chip = (
        sensing_for_model(model, SENSORS["adxl362"]),
        ModelledSensor("adxl362", RATE_HZ, felt, ideal=False),
    )
    with running_node(model, sensing, board=pro_mini(), sensor=chip, speed=15) as node:
        events = api.monitor(node.port, model, seconds=55, baud=57_600).events
    assert [event.label for event in events] == names
    assert all(event.confidence >= 128 and 0 < event.start_s < event.end_s < 55 for event in events)


@pytest.mark.parametrize(
    ("name", "pin"),
    [("lis3dh", 2), ("lis2dw12", None), ("lsm6dsox", 4), ("lsm6ds3tr-c", 4), ("adxl345", 2), ("adxl362", 2)],
)
def test_a_still_wearer_hands_over_to_wake_on_motion(name, pin):
    wearer, rate_hz = simulated(1, 3)[0], SENSORS[name].nearest_rate(25)
    model = trained(
        simulated(), nodes=["thigh"], activities=POSTURES, sensor=name, rate_hz=rate_hz, gate=True
    )
    sit, walk = (
        wearer.values[wearer.labels == wearer.label_names.index(label), :3][60:360]
        for label in ("sit", "walk")
    )
    chip = ModelledSensor(
        name,
        wearer.rate_hz,
        np.vstack([np.tile(sit.mean(axis=0), (round(50 * wearer.rate_hz), 1)), *[walk] * 12]),
    )
    with running_node(model, choose_sensing(model, None), board=pro_mini(pin), sensor=chip, speed=20) as node:
        before, after = node.run_for(12), node.run_for(25)
        assert (after.bus_bytes - before.bus_bytes) / 25 < 0.4 * 6 * rate_hz
        spans = api.monitor(node.port, seconds=60, baud=57_600).spans
    assert list(dict.fromkeys(span.label for span in spans if span.end_s - span.start_s > 4)) == [
        "sit",
        "walk",
    ]


@pytest.mark.parametrize("name", ["lis3dh", "adxl345", "adxl362"])
def test_the_searchs_arithmetic_is_near_what_size_counts(name, tmp_path):
    model, board = (
        trained(simulated(), nodes=["thigh"], activities=POSTURES, sensor=name, rate_hz=25),
        emulated("pro-mini"),
    )
    data = write_recordings(tmp_path, simulated(1))
    size, setup = api.size(model, board, data=data, battery=225), choose_sensing(model, None).setup
    assert size.current.emulated and size.battery_days == pytest.approx(
        225_000 / 24 / size.current_ua, abs=0.1
    )
    calculated = currents_ua(
        board, setup, calculated_usage(board, setup, seconds_of(board, size.cycles_mean, "cycles"))
    )
    assert sum(calculated.values()) == pytest.approx(size.current_ua, rel=0.05)


def test_a_board_file_overrides_the_currents(tmp_path):
    (tmp_path / "mine.toml").write_text(
        'version = 1\nbase = "xiao-nrf52840"\n[power]\nsleep_ua = 21\nsensor_ua = 7\n'
    )
    emulated("xiao-nrf52840")
    estimate = api.size(golden_model("cnn"), tmp_path / "mine.toml", battery="cr2450").current
    assert (estimate.sensor, estimate.emulated, estimate.battery_mah) == ("lsm6ds3tr-c", False, 620)
    assert (estimate.parts_ua["sleep"], estimate.parts_ua["sensor"]) == (21, 7)


def test_the_radio_counts_where_it_is_known_and_otherwise_no_days_are_given(tmp_path, caplog):
    emulated("xiao-nrf52840")
    unknown = api.size(golden_model("cnn"), "xiao-nrf52840", battery="cr2032", ble=True)
    assert unknown.battery_days is None and "advertising_uc" in caplog.text
    (tmp_path / "mine.toml").write_text('version = 1\nbase = "xiao-nrf52840"\n[power]\nadvertising_uc = 14\n')
    size = api.size(golden_model("cnn"), tmp_path / "mine.toml", ble=True)
    assert size.current.parts_ua["radio"] == 14
    assert size.current_ua == pytest.approx(sum(size.current.parts_ua.values()))
    with pytest.raises(api.InputError, match="--ble is not available"):
        api.size(golden_model("cnn"), "uno", ble=True)
