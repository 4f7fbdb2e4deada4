"""Training and scoring on what a sensor would give."""

import dataclasses
import re

import numpy as np
import pytest

from motegen import api
from motegen.codegen.sources import render
from motegen.model.input import make_input
from motegen.model.sensors import SENSORS
from motegen.recordings.recording import Recording, signals_of
from tests.cli.running import motegen, reported
from tests.device.plain_c import emulated
from tests.wearers import POSTURES, simulated, trained, write_recordings

SIGNALS = signals_of(["thigh"], gyro=False)
THIGH = "--nodes", "thigh", "--activities", ",".join(POSTURES)


def tone(hertz, rate_hz=200, sensor_mode=None):
    values = np.outer(500 * np.sin(2 * np.pi * hertz * np.arange(60 * rate_hz) / rate_hz), [1, 0, 0])
    return Recording(
        "",
        None,
        0,
        rate_hz,
        SIGNALS,
        values.astype(np.float32),
        (),
        np.full(len(values), -1, np.int16),
        sensor_mode,
    )


def through(recording, name, mode, rate_hz=25):
    return (
        dataclasses.replace(make_input(SIGNALS, rate_hz, 2, SENSORS[name]), mode=mode)
        .at_rate(recording)
        .values
    )


def gain(values):
    return values[:, 0].std() / (500 / 2**0.5)


def test_a_filter_is_3_db_down_at_its_cutoff_and_takes_both_orders_in_turn():
    assert gain(through(tone(25 / 9), "lis3dh", "high-resolution")) == pytest.approx(0.707, abs=0.01)
    values = through(tone(9), "lis3dh", "high-resolution")
    assert sorted([gain(values[50:450]), gain(values[550:950])]) == pytest.approx([0.095, 0.295], abs=0.01)


def test_without_a_filter_a_fast_tone_folds_down():
    values = through(tone(22), "lis2dw12", "low-power-1")
    assert gain(values) == pytest.approx(1, abs=0.01) and np.abs(np.fft.rfft(values[:, 0])).argmax() == 3 * 60
    assert values[:, 1].std() == pytest.approx(5.5, rel=0.1)
    assert np.diff(np.unique(values[:, 1])).min() == pytest.approx(0.976, abs=0.001)
    assert gain(through(tone(22), "adxl362", "normal")) < 0.35


def test_a_recording_of_that_mode_is_not_filtered_twice():
    recorded = tone(5, 25, "lis3dh:high-resolution")
    assert through(recorded, "lis3dh", "high-resolution") is recorded.values
    assert gain(through(tone(5, 50, "lis3dh:high-resolution"), "lis3dh", "high-resolution")) > 0.98
    assert gain(through(tone(5, 25), "lis3dh", "high-resolution")) < 0.5


def test_the_model_states_its_mode_and_har_h_its_registers(tmp_path):
    data, path = write_recordings(tmp_path / "data", simulated()), tmp_path / "model.json"
    said = motegen(
        "train",
        data,
        *THIGH,
        "--method",
        "lda",
        "--sensor",
        "LIS2DW12",
        "--rate",
        25,
        "--max-delay",
        2,
        "-o",
        path,
    )
    assert "too slow to show" in said.stderr and "in the mode low-power-1" in said.stdout
    model = api.load_model(path)
    assert (model.input.mode, model.input.watermark) == ("low-power-1", 6)
    assert model.timings[-1].reaction + model.input.watermark - 1 <= 2 * 25
    assert re.search(r"\{0x20, 0x30, 0\}, /\* CTRL1 ", render(model)["har.h"])
    assert api.train(data, like=path).model.hash == model.hash
    path.write_text(path.read_text().replace('"mode": "low-power-1"', '"mode": "turbo"'))
    assert "no mode 'turbo'" in motegen("generate", path, "-o", tmp_path, code=2).stderr


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"sensor_mode": "normal"}, "needs --sensor"),
        ({"sensor": "lis3dh", "sensor_mode": "fast"}, "choose from normal, low-power, high-resolution"),
        ({"sensor": "lis2dw12", "sensor_mode": "low-power-2", "rate_hz": 12.5}, "in that mode"),
        ({"sensor": "adxl362", "range_g": 16}, "no range of 16 g"),
    ],
)
def test_what_the_sensor_lacks_is_refused(options, words):
    with pytest.raises(api.InputError, match=words):
        trained(simulated(), **options)


@pytest.mark.slow
def test_only_a_slowed_model_without_a_sensor_has_an_unfiltered_score(tmp_path):
    words = "crossval", write_recordings(tmp_path, simulated()), *THIGH, "--method", "lda"
    slowed = reported(*words, "--rate", 10)
    assert 0.5 < slowed["unfiltered_f1"] != slowed["weighted_f1"]
    assert (
        reported(*words)["unfiltered_f1"]
        is reported(*words, "--rate", 10, "--sensor", "lis3dh")["unfiltered_f1"]
        is None
    )


@pytest.mark.slow
def test_fit_keeps_a_limit_on_current_or_names_the_part_that_binds(tmp_path):
    emulated("nrf52840-dk")
    words = (
        "fit",
        write_recordings(tmp_path / "data", simulated(2)),
        *THIGH,
        "--board",
        "nrf52840-dk",
        "--jobs",
        1,
    )
    words += (
        "--method",
        "lda",
        "--window",
        1,
        "--features",
        "means",
        "--smooth",
        "none",
        "-o",
        tmp_path / "model.json",
    )
    fit = reported(*words, "--sensor", "lis2dw12", "--max-current", "14uA", "--report", tmp_path / "r.html")
    assert fit["current_ua"] <= 14 and fit["battery_days"] > 600 and fit["battery_mah"] == 225
    assert {"low-power-1", "low-power-2"} <= {
        re.search(r"Hz ([\w-]+)", candidate["description"])[1] for candidate in fit["candidates"]
    }
    assert "battery life, days" in (tmp_path / "r.html").read_text(encoding="utf-8")
    assert (
        "the part that binds is the sensor"
        in motegen(*words, "--sensor", "mpu6050", "--max-current", "0.1mA", code=1).stderr
    )
    assert "needs --sensor" in motegen(*words, "--max-current", 20, code=2).stderr
    assert "not a current" in motegen(*words, "--max-current", "20V", code=2).stderr
