import json

import numpy as np
import pytest

from motegen import api
from motegen.codegen.host import verify_on_host
from motegen.trainer.data.dataset import Clip
from motegen.trainer.evaluation.events import Reported, score_events
from tests.cli.running import motegen
from tests.gestures import RATE_HZ, as_text, stream_of, write_tutorial_files

RATE = ("--input-rate", RATE_HZ)


@pytest.mark.slow
def test_ten_clips_a_class_give_each_gesture_of_a_stream_once(tmp_path):
    gestures, background = write_tutorial_files(tmp_path)
    model, names = tmp_path / "model.json", ["shake", "stroke", "stroke", "shake", "shake", "stroke"]
    said = motegen(
        "train", gestures, *RATE, "--method", "events", "--background", background, "--width", 8, "-o", model
    )
    assert "4 min without events cannot prove a rate of 1.0 an hour" in said.stderr
    stream = stream_of(names, np.random.default_rng(1), pause_s=0.3)
    (tmp_path / "stream.csv").write_text("aX,aY,aZ\n" + as_text(stream))
    events = json.loads(
        motegen("predict", model, tmp_path / "stream.csv", *RATE, "--events", "--json").stdout
    )["events"]
    assert [event["label"] for event in events] == names and all(
        event["confidence"] >= 128 for event in events
    )
    assert (
        verify_on_host(api.load_model(model), [("stream", (1000 * stream).astype(np.int16))]).mismatch is None
    )
    said = motegen(
        "evaluate", model, gestures, *RATE, "--background", background, "--report", tmp_path / "r.html"
    )
    assert said.stdout.startswith("event") and "0 in 4 min" in said.stdout
    assert "the chosen threshold" in (tmp_path / "r.html").read_text(encoding="utf-8")
    again = api.train(gestures, like=model, background=background, reading=api.ReadOptions(rate_hz=RATE_HZ))
    assert again.model.hash == api.load_model(model).hash


def test_without_background_it_says_so_and_another_method_hints_at_this_one(tmp_path):
    gestures, background = write_tutorial_files(tmp_path)
    words = ("train", gestures, *RATE, "-o", tmp_path / "model.json")
    assert "false alarms were not measured" in motegen(*words, "--method", "events", "--width", 4).stderr
    assert "use --method events" in motegen(*words, "--method", "lda", "--window", 0.6).stderr
    assert "only to --method events" in motegen(*words, "--background", background, code=2).stderr


def test_a_report_counts_by_its_middle_and_a_second_one_is_false():
    truth = np.zeros(36_000, np.int16)
    truth[100:120], truth[200:220], truth[300:320] = 1, 1, 2
    recorded = (("jog",), np.where(np.arange(len(truth)) > 900, 0, -1))
    # Right, twice, just in the margin, the wrong class, and amid jogging.
    events = np.array(
        [[100, 110, 1, 200], [110, 120, 1, 150], [220, 230, 1, 140], [300, 320, 1, 130], [1000, 1010, 2, 135]]
    )
    clip = Clip("a", "ann", 0, np.zeros((len(truth), 3), np.int16), truth, recorded=recorded)
    scores = score_events([(clip, Reported(events, 10, 5, events))], ["tick", "z"])
    assert (scores.found_events, scores.false_events, scores.false_causes) == (2, 3, {"jog": 1})
    assert scores.confusion == ((0, 1, 1), (0, 2, 0), (0, 1, 0))
    assert scores.latency_s == 0.5 and scores.most_false_per_hour == pytest.approx(4.75, abs=0.01)
    assert {p.threshold: p.false_events_per_hour > 0 for p in scores.curve if p.threshold in (134, 136)} == {
        134: True,
        136: False,
    }


def test_a_short_gesture_does_not_wait_for_the_longest(tmp_path):
    random = np.random.default_rng(0)

    def write(path, node, label, *parts):
        values = np.concatenate(parts) + random.normal([0, 0, 1000], 10, (sum(map(len, parts)), 3))
        rows = (f"{n / 25},{x:.0f},{y:.0f},{z:.0f},{label}\n" for n, (x, y, z) in enumerate(values))
        path.write_text(f"time_s,{node}_x_mg,{node}_y_mg,{node}_z_mg,label\n" + "".join(rows))

    tap, rest = np.outer(np.hanning(10), [900, 0, 0]), np.zeros((150, 3))
    wave = np.outer(np.sin(np.linspace(0, 6 * np.pi, 90)), [0, 700, 0])
    (tmp_path / "clips").mkdir()
    for number in range(10):
        for label, gesture in (("tap", tap), ("wave", wave)):
            write(tmp_path / "clips" / f"{label}{number}.csv", "hand", label, gesture)
    write(tmp_path / "stream.csv", "wrist", "", rest, tap, rest, wave, rest)
    words = "--method", "events", "--width", 8, "-o", tmp_path / "model.json"
    said = motegen("train", tmp_path / "clips", *words).stderr
    assert "no window covers" not in said
    short, long = api.predict(tmp_path / "model.json", tmp_path / "stream.csv", events=True)
    assert (short.label, long.label) == ("tap", "wave")
    assert short.start_s < 6 < 6.4 < short.end_s < 7.2 and long.end_s - long.start_s > 3
    assert api.evaluate(tmp_path / "model.json", tmp_path / "clips").events.false_events_per_hour is None


def test_one_class_is_enough(tmp_path):
    gestures, _ = write_tutorial_files(tmp_path)
    options = api.TrainOptions(method="events", width=8)
    reading, shakes = api.ReadOptions(rate_hz=RATE_HZ), gestures / "shake.csv"
    model = api.train(shakes, options, reading=reading).model
    assert api.evaluate(model, shakes, reading=reading).events.found_rate == 1
