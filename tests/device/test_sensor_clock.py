import numpy as np
import pytest

from motegen.device.live.sensor_clock import SensorClock, restamp
from motegen.model.sensors import SENSORS
from motegen.model.sensors.notes import nominal_rate_hz
from motegen.model.sensors.response import is_from_mode
from motegen.recordings.reading import read_recordings


def measured(true_hz, seconds, stall_s=0.0):
    """Batches of six samples arrive late by a few milliseconds, and now and then by half a second."""
    random, clock = np.random.default_rng(0), SensorClock(50)
    for period in range(6, round(true_hz * seconds), 6):
        late_s = random.exponential(0.01) + 0.5 * (random.random() < 0.05)
        clock.note(period, 1234 + period / true_hz + late_s + stall_s * (period > true_hz * seconds / 2))
    return clock.measured_hz()


@pytest.mark.parametrize(("true_hz", "seconds"), [(52.5, 10), (47.5, 30), (50.1, 600)])
def test_the_true_rate_is_found_despite_late_arrivals(true_hz, seconds):
    assert measured(true_hz, seconds) == pytest.approx(true_hz, abs=0.02 * true_hz / seconds)


@pytest.mark.parametrize(
    ("true_hz", "seconds", "stall_s"), [(50, 600, 0), (52.5, 4, 0), (250, 30, 0), (50, 30, 1.5)]
)
def test_an_exact_brief_emulated_or_stalled_stream_keeps_its_nominal_rate(true_hz, seconds, stall_s):
    assert measured(true_hz, seconds, stall_s) is None


def test_a_restamped_file_keeps_its_gap_its_labels_and_its_nominal_rate(tmp_path):
    rows = [f'{n / 50:.3f},1,2,1000,mpu6050:normal,"up, down"\n' for n in [*range(200), *range(400, 600)]]
    path = tmp_path / "take.csv"
    path.write_text("time_s,body_x_mg,body_y_mg,body_z_mg,sensor_mode,label\n" + "".join(rows))
    restamp(path, 50, 52.5)
    first, second = read_recordings([path])
    assert (len(first), len(second), second.label_names) == (200, 200, ("up, down",))
    assert (second.start_s, second.rate_hz) == pytest.approx((400 / 52.5, 52.5), rel=1e-4)
    assert nominal_rate_hz(second) == 50 and is_from_mode(
        second, SENSORS["mpu6050"], SENSORS["mpu6050"].modes[0], 50
    )
