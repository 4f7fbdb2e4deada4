import io
import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

from motegen import api
from motegen.device.building import build_image
from motegen.device.emulation.start import ModelledSensor, emulated_board
from motegen.device.flashing.firmware import build_node
from motegen.device.flashing.sensing import sensing_for_recorder
from motegen.device.live.lines import LineSource
from motegen.model.sensors import SENSORS
from motegen.recordings.lines import LineFormat
from motegen.recordings.reading import read_recordings
from tests.cli.running import motegen
from tests.device.plain_c import emulated
from tests.recordings.made import MG

SKETCH = r"""
#include <avr/io.h>
#include <avr/interrupt.h>
#include <avr/sleep.h>
EMPTY_INTERRUPT(TIMER1_OVF_vect)
int main(void)
{
    UBRR0 = 8, UCSR0B = _BV(TXEN0), TCCR1B = _BV(CS10), TIMSK1 = _BV(TOIE1), SMCR = _BV(SE);
    sei();
    for (;;) {
        sleep_cpu();
        for (const char *text = "0.49\t-0.98\t9.75\r\n"; *text; UDR0 = *text++)
            loop_until_bit_is_set(UCSR0A, UDRE0);
    }
}
"""


@pytest.mark.parametrize("first", ["24.{n}", "{label}", "-2,2"])
def test_numbers_before_the_axes_are_not_taken_for_x(tmp_path, first):
    rows = [
        ",".join([first.format(n=n * n % 7, label=n // 100 % 2), *map(str, row)]) for n, row in enumerate(MG)
    ]
    motegen("record", "-o", tmp_path / "a.csv", "--rate", 50, input="\n".join(rows) + "\n")
    assert np.array_equal(read_recordings([tmp_path / "a.csv"])[0].values, MG)


def test_numbers_inside_other_text_are_refused(tmp_path):
    text = "Acc (mg) [ 152.4, 131.0, 837.6 ], Gyr [ 59.5, 15.6, 34.3 ], Mag [ 12.0, 30.1, 40.3 ]\n" * 100
    said = motegen("record", "-o", tmp_path, "--rate", 50, input=text, code=2)
    assert "has numbers inside other text" in said.stderr


def rows_of(path):
    return [line.split(",") for line in path.read_text().splitlines()]


@pytest.mark.parametrize(
    ("line", "options", "expected"),
    [
        ("0.1,-0.2,0.97\n", [], [100, -200, 970]),
        ("0.981\t-1.961\t9.512\r\n", [], [100, -200, 970]),
        (" 100 , -200 , 970 ,\r", [], [100, -200, 970]),
        ("1638 -3277 15892\n", [], [100, -200, 970]),
        ("{n},1e-1,-.2,+0.97\n", [], [100, -200, 970]),
        ("{n},0.1,-0.2,0.97,25.5\n", [], [100, -200, 970]),
        ("{n},{n},0.1,-0.2,0.97\n", [], [100, -200, 970]),
        ("{n},0.1,-0.2,0.97,25.5,3.7\n", [], [100, -200, 970]),
        ("{coarse},0.1,-0.2,0.97\n", [], [100, -200, 970]),
        ("0,1;-0,2;0,97\n", [], [100, -200, 970]),
        ("50,-100,485\n", ["--input-unit", "500"], [100, -200, 970]),
        ("0.1,-0.2,0.97,1,2,90,30,30,30\n", [], [100, -200, 970, 1, 2, 90]),
        ("0,0,1,1,0,0\n", ["--nodes", "thigh,waist"], [0, 0, 1000, 1000, 0, 0]),
    ],
)
def test_plain_lines_become_tidy_csv(tmp_path, line, options, expected):
    text = "Accelerometer ready\n2,3\n" + "".join(line.format(n=20 * n, coarse=n // 3) for n in range(100))
    said = motegen(
        "record", "-o", tmp_path, "--rate", 50, "--label", "sit", "--subject", "ann", *options, input=text
    )
    (recording,) = read_recordings([tmp_path / "ann-sit-1.csv"])
    assert (len(recording), recording.rate_hz, recording.subject, recording.label_names) == (
        100,
        50,
        "ann",
        ("sit",),
    )
    assert recording.values[-1] == pytest.approx(expected, abs=0.1)
    assert "left out 2 lines" in said.stderr


@pytest.mark.parametrize(
    ("header", "line", "nodes", "expected"),
    [
        ("z,y,x", "0.97,-0.2,0.1", "a", [100, -200, 970]),
        ("# Z\tY\tX", "0.97\t-0.2\t0.1", "a", [100, -200, 970]),
        ("gx,gy,gz,ax,ay,az", "1,2,90,0.1,-0.2,0.97", "a", [100, -200, 970, 1, 2, 90]),
        ("ax,ay,az,mx,my,mz", "0.1,-0.2,0.97,30,40,50", "a", [100, -200, 970]),
        ("temp,x (g),y (g),z (g)", "25,0,0,3", "a", [0, 0, 3000]),
        ("hip_x,hip_y,hip_z,arm_x,arm_y,arm_z", "0,0,1,1,0,0", "arm,hip", [1000, 0, 0, 0, 0, 1000]),
        ("Reading x, y, z", "0.1,-0.2,0.97", "a", [100, -200, 970]),
    ],
)
def test_a_header_is_obeyed(tmp_path, header, line, nodes, expected):
    text = f"{header}\n" + f"{line}\n" * 60
    said = motegen("record", "-o", tmp_path / "take.csv", "--rate", 50, "--nodes", nodes, input=text)
    assert [float(cell) for cell in rows_of(tmp_path / "take.csv")[-1][1:-1]] == pytest.approx(expected)
    assert "without a sample" not in said.stderr


def test_a_header_that_came_while_the_port_was_greeted_is_obeyed():
    arrivals = iter([(0.0, b"0\n" + b"1,0,0\n" * 150)])
    told, heard = LineFormat(["a"], rate_hz=50), b"z,y,x\r\n1,0,0\r\n1,0,"
    source = LineSource(lambda: next(arrivals), "test", told, is_port=True, heard=heard)
    assert source.read().values[-1].tolist() == [0, 0, 1000]


def test_a_recording_is_never_overwritten(tmp_path):
    for _ in range(2):
        motegen("record", "-o", tmp_path, "--rate", 50, "--label", "../walk", input="0,0,1\n" * 60)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["walk-1.csv", "walk-2.csv"]
    said = motegen("record", "-o", tmp_path / "walk-1.csv", "--rate", 50, input="0,1,0\n", code=2)
    assert "never overwritten" in said.stderr and len(rows_of(tmp_path / "walk-1.csv")) == 61


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("", [], "no sample arrived"),
        ("sensor not found\n" * 9, [], "no lines of numbers"),
        ("1,2\n" * 9, ["--rate", 50], "2 numbers a line"),
        ("z,y,x\n" + "5,1,0,0\n" * 9, ["--rate", 50], "names 3 columns, but the rows have 4"),
        ("gx,gy,gz\n" + "1,0,0\n" * 9, ["--rate", 50], "needs x, y and z of body"),
        ("0,0,1\n" * 99, [], "give --rate"),
        ("0,0,50\n" * 99, ["--rate", 50], "give --input-unit"),
        ("0,0,1\n", ["--input-unit", "furlongs"], "--input-unit must be"),
        ("0,0,1\n", ["--seconds", "nan"], "--seconds"),
        ("0,0,1\n", ["--nodes", "a,a"], "distinct names"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_no_file(tmp_path, text, options, words):
    assert words in motegen("record", "-o", tmp_path / "take.csv", *options, input=text, code=2).stderr
    assert not list(tmp_path.iterdir())


def test_a_damaged_sample_keeps_its_place_in_time_and_text_takes_none(tmp_path):
    lines = b"0,0,1\n0,nan,1\n0,0,1\nbattery low\n0,0,1\n0,1\n0,0,1\n"
    result = api.record(tmp_path / "a.csv", stream=io.BytesIO(lines), rate_hz=1)
    assert [float(row[0]) for row in rows_of(result.path)[1:]] == [0, 2, 3, 5]
    assert result.missing_samples == 2


def test_seconds_cut_the_recording(tmp_path):
    result = api.record(tmp_path / "a.csv", stream=io.BytesIO(b"0,0,1\n" * 500), rate_hz=50, seconds=2)
    assert (result.samples, result.seconds, len(rows_of(result.path))) == (100, 2, 101)


def periods_of(arrivals):
    arrivals = iter(arrivals)
    source, blocks = LineSource(lambda: next(arrivals, None), "test", LineFormat(["a"]), is_port=False), []
    while not source.ended:
        blocks.append(source.read())
    return source, np.concatenate([block.periods for block in [*blocks, source.finish()] if block])


@pytest.mark.parametrize("rate_hz", [12.5, 62.5, 100, 119])
def test_the_rate_is_measured_despite_a_backlog_and_jitter(rate_hz):
    times = np.arange(500) / rate_hz + np.random.default_rng(0).uniform(0, 0.004, 500)
    source, periods = periods_of([(0.0, b"0,0,1\n" * 70), *((time, b"0,0,1\n") for time in times)])
    assert source.rate_hz == pytest.approx(rate_hz, rel=0.002)
    assert list(periods) == list(range(570))


def test_a_sketch_that_pauses_leaves_a_gap_and_lines_held_up_leave_none():
    steady = [(n / 50, b"0,0,1\n") for n in range(200)]
    assert list(periods_of([*steady, (5.98, b"0,0,1\n")])[1][-2:]) == [199, 299]
    assert list(periods_of([*steady, (5.98, b"0,0,1\n" * 100)])[1]) == list(range(300))


@pytest.mark.slow
def test_a_sketch_on_a_port_is_recorded(tmp_path):
    (tmp_path / "sketch.c").write_text(SKETCH)
    image = build_image(emulated("uno"), [tmp_path / "sketch.c"], tmp_path)
    with emulated_board(emulated("uno"), image.hex) as board:
        result = api.record(tmp_path / "take.csv", port=board.port, seconds=0.5)
        with pytest.raises(api.LinkError, match=r"prints text \('0.49"):
            api.monitor(board.port)
    assert 10 < result.rate_hz < 1.3 * 16e6 / 65536  # a loaded host slows the board
    assert [float(cell) for cell in rows_of(result.path)[-1][1:4]] == pytest.approx([50, -100, 994], abs=0.5)


@pytest.fixture(scope="module")
def recorder_image(tmp_path_factory):
    sensing = sensing_for_recorder(SENSORS["mpu6050"], 100, 2)
    return build_node(emulated("uno"), None, sensing, tmp_path_factory.mktemp("recorder")).image.hex


@pytest.fixture
def recorder(recorder_image):
    sensor = ModelledSensor("mpu6050", 1, np.array([[0, 0, 1000.0]]))
    with emulated_board(emulated("uno"), recorder_image, sensor=sensor, speed=3) as board:
        yield board


def wait_for(path, ending, count=20):
    deadline = time.monotonic() + 30
    while not (path.exists() and path.read_text().count(ending) >= count):
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_keys_switch_labels_and_ctrl_c_loses_nothing(recorder, tmp_path):
    keyboard, terminal = os.openpty()
    take = tmp_path / "take.csv"
    command = [sys.executable, "-m", "motegen.cli", "record", "--port", recorder.port, "--labels", "sit,walk"]
    with subprocess.Popen(
        [*command, "-o", take], stdin=terminal, stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            wait_for(take, ",\n")
            for key, ending in ((b"2", ",walk\n"), (b"1", ",sit\n")):
                os.write(keyboard, key)
                wait_for(take, ending)
        finally:
            process.send_signal(signal.SIGINT)
        said = process.stdout.read()
    os.close(keyboard)
    os.close(terminal)
    header, *rows = rows_of(take)
    assert process.returncode == 0 and f"{len(rows):,} samples" in said
    assert header == ["time_s", "body_x_mg", "body_y_mg", "body_z_mg", "sensor_mode", "label"]
    assert list(dict.fromkeys(row[-1] for row in rows)) == ["", "walk", "sit"]


def after_some_rows(path, action):
    thread = threading.Thread(target=lambda: (wait_for(path, "\n"), action()))
    thread.start()
    return thread


def test_an_unplugged_cable_loses_nothing(recorder, tmp_path):
    thread = after_some_rows(take := tmp_path / "take.csv", recorder.unplug)
    said = motegen("record", "--port", recorder.port, "-o", take, code=2)
    thread.join()
    assert "vanished" in said.stderr and f"keeps the {len(read_recordings([take])[0])} samples" in said.stderr


@pytest.mark.parametrize("mishap", ["reset", "brownout"])
def test_a_reset_or_a_sensor_fault_leaves_a_gap_in_the_times(recorder, tmp_path, mishap):
    take, done = tmp_path / "take.csv", []

    def steer(seconds):
        if seconds > 0.2 and not done:
            done.append(recorder.reset() if mishap == "reset" else recorder.set_sensor_fault(mishap))
        steps = np.diff([float(row[0]) for row in rows_of(take)[1:]])
        return None if (steps[:-5] > 0.015).any() else "sit"

    result = api.record(take, port=recorder.port, steer=steer, seconds=60)
    assert {row[3] for row in rows_of(take)[1:]} == {"1000"}
    assert result.missing_samples > 5 and result.seconds < 60
    assert (np.diff([float(row[0]) for row in rows_of(take)[1:]]) > 0).all()


def test_a_sensor_that_stays_away_ends_the_recording(recorder, tmp_path):
    recorder.set_sensor_fault("unplugged")
    with pytest.raises(api.LinkError, match="no sensor answers"):
        api.record(tmp_path / "take.csv", port=recorder.port)
    assert not list(tmp_path.iterdir())
