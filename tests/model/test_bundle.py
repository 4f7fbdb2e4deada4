"""The feeds, the choice of one sensor setting, and the bundle's file."""

import json
from dataclasses import replace

import numpy as np
import pytest

from motegen import api
from motegen.api._counting import count_by_label
from motegen.model.bundle.assembly import assemble, beside, differences
from motegen.model.bundle.feed import Feed
from motegen.model.bundle.member_input import as_model
from motegen.model.bundle.reference import run_bundle
from motegen.model.reference import classify, report_events
from motegen.model.sensors import SENSORS
from motegen.model.storage import load_model, model_text, parse_model
from motegen.recordings.recording import DEFAULT_NODE, Recording
from motegen.recordings.resampling import concatenate
from tests.bundles import band, on_one_node, streams_for
from tests.random_models import plain_input

RNG = np.random.default_rng(0)


def network(node="wrist", rate_hz=25, range_g=4, sensor=None, mode=None):
    input = replace(plain_input((node,), rate_hz, range_g, SENSORS.get(sensor)), mode=mode)
    return replace(on_one_node("network"), input=input)


@pytest.mark.parametrize(("rate_hz", "sensor"), [(50, "mpu6050"), (25, None), (20, None), (12.5, "adxl345")])
def test_a_feed_gives_the_mean_over_each_period_in_the_members_counts(rate_hz, sensor):
    source = plain_input(rate_hz=50, range_g=8, sensor=SENSORS["lis2dw12"])
    target = plain_input(rate_hz=rate_hz, range_g=2, sensor=SENSORS.get(sensor))
    feed = Feed.designed(source, target, {0: 0, 1: 1, 2: 2})
    samples = RNG.integers(-12000, 12000, (1000, 3)).astype(np.int16)
    parts = np.repeat(samples / source.channels[0].scale, feed.outputs, axis=0)
    means = parts.reshape(-1, feed.inputs, 3).mean(axis=1) * target.channels[0].scale
    assert len(means) == 20 * rate_hz
    assert np.abs(feed.reference(samples, 3) - means.clip(-32768, 32767)).max() <= 1


def test_members_with_one_sensor_setting_give_exactly_their_lone_results():
    labeller = on_one_node("any angle")
    detector = replace(on_one_node("network of events"), input=labeller.input)
    bundle = assemble({"falls": detector, "watch": labeller})
    assert [differences(bundle, member) for member in bundle.members] == [[], []]
    samples = streams_for(bundle)["rests"]
    runs = run_bundle(bundle, samples).members
    assert np.array_equal(runs["watch"].values[labeller.delay :][: len(samples)], classify(labeller, samples))
    alone = np.concatenate(list(report_events(detector, [samples])))
    assert len(alone) and np.array_equal(runs["falls"].events[:, [2, 3, 4]], alone[:, [0, 1, 3]])
    assert [bundle.labels[n - 1] for n in runs["falls"].events[:, 1]] == [
        ("falls " if name in labeller.labels else "") + name
        for name in (detector.labels[n - 1] for n in alone[:, 2])
    ]


def test_the_sensor_runs_at_the_highest_rate_and_the_widest_range():
    bundle = assemble({"a": network(rate_hz=25, range_g=8), "b": network(DEFAULT_NODE, 50, 4)})
    assert (bundle.input.rate_hz, bundle.input.range_g, bundle.input.nodes) == (50, 8, ("wrist",))
    assert [differences(bundle, member) for member in bundle.members] == [
        ["averaged down from 50 to 25 Hz"],
        [],
    ]
    assert len(beside(bundle, network()).members) == 3


def test_a_mode_of_the_sensor_is_kept_and_changes_the_others_samples():
    bundle = assemble({"a": network(sensor="lis2dw12", mode="low-power-1"), "b": network()})
    assert (bundle.input.sensor, bundle.input.mode) == ("lis2dw12", "low-power-1")
    assert not differences(bundle, bundle.members[0])
    assert "in place of an ideal sensor" in differences(bundle, bundle.members[1])[0]


@pytest.mark.parametrize(
    ("other", "options", "reason"),
    [
        ({"node": "thigh"}, {}, "reads the node thigh and a reads wrist"),
        ({"sensor": "mpu6050"}, {}, "for the lis2dw12 and b for the mpu6050"),
        ({"rate_hz": 30}, {}, "needs 30 Hz, which the lis2dw12 in its low-power-1 mode cannot give"),
        ({"rate_hz": 0.05}, {}, "no ratio of small numbers"),
        ({}, {"count_by": "a"}, "no member counts"),
    ],
)
def test_what_cannot_work_is_refused_with_the_reason(other, options, reason):
    with pytest.raises(api.InputError, match=reason):
        assemble({"a": network(sensor="lis2dw12", mode="low-power-1"), "b": network(**other)}, **options)


def test_the_file_holds_the_whole_bundle(tmp_path):
    bundle = band(gate=True)
    api.save_model(bundle, tmp_path / "band.json")
    assert api.load_model(tmp_path / "band.json") == bundle
    assert bundle.hash != band().hash
    with pytest.raises(api.InputError, match="is a bundle of watch, falls, taps, steps"):
        load_model(tmp_path / "band.json")


@pytest.mark.parametrize(
    ("path", "value", "problem"),
    [
        (("name",), "x */", "its name"),
        (("name",), "falls", "same name"),
        (("feed", "inputs"), 3, "another rate"),
        (("feed", "routes", 0, "source"), 3, "no channel"),
        (("feed", "routes", 0, "shift"), 0, "differ too much"),
        (("model", "stages", 0, "bits"), 16, "member 'watch': stage 0"),
        (("model", "members"), [], "unknown key"),
    ],
)
def test_an_edited_bundle_is_refused(path, value, problem):
    data = json.loads(model_text(band()))
    place = data["members"][0]
    for key in path[:-1]:
        place = place[key]
    place[path[-1]] = value
    with pytest.raises(api.InputError, match=problem):
        parse_model(json.dumps(data).encode(), "band.json")


@pytest.mark.parametrize("gate", [False, True])
def test_scoring_gives_a_member_the_samples_that_the_node_would(gate):
    bundle = band(gate=gate)
    samples, channels = streams_for(bundle)["rests"], bundle.input.channels

    def recording(start, stop):
        values = (samples[start:stop] / channels[0].scale).astype(np.float32)
        signals = tuple(channel.signal for channel in channels)
        return Recording("r", None, start / 50, 50, signals, values, (), np.full(len(values), -1, np.int16))

    for member in bundle.members:
        input, expected = as_model(bundle, member).input, run_bundle(bundle, samples).members[member.name]
        chunks = list(input.stream_at_rate(recording(at, at + 37) for at in range(0, len(samples), 37)))
        for fed in (input.at_rate(recording(0, None)), concatenate(chunks)):
            assert np.array_equal(input.samples(fed, member.model.used_channels), expected.samples)
        chunks = [chunk for chunk in chunks if len(chunk)]
        last_s = chunks[-1].start_s + (len(chunks[-1]) - 1) / input.rate_hz
        assert last_s == pytest.approx(expected.calls[len(expected.samples) - 1] / 50, abs=0.05)


def test_a_recordings_count_is_split_by_activity():
    models = {"steps": on_one_node("counter", 0, 25), "watch": on_one_node("any angle, by windows", 0, 25)}
    bundle = assemble(models, count_by="watch")
    mg = streams_for(bundle)["rests"] / bundle.input.channels[0].scale
    data = api.recording(mg, rate_hz=25, unit="mg", node="wrist")
    by_label = count_by_label(bundle, data)
    assert list(by_label) == ["", *models["watch"].labels] and sum(map(bool, by_label.values())) > 1
    assert sum(by_label.values()) == api.count(bundle, data)
    with pytest.raises(api.InputError, match="--count-by"):
        count_by_label(assemble(models), data)
