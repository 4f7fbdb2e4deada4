"""On a link that loses nothing, the hub gives the single chip's labels, bit for bit."""

import struct
from dataclasses import replace

import numpy as np
import pytest

from motegen.codegen.body_network.host import host_network, verify_network
from motegen.codegen.body_network.traffic import merged
from motegen.model.body_network.schedule import INCOMPLETE, Schedule
from motegen.model.body_network.split import split_model
from motegen.model.reference import classify, run_stages
from motegen.trainer.data.dataset import dataset_for
from tests import body_networks
from tests.needs import need_tools
from tests.signals import extremes, lifelike
from tests.wearers import legs, legs_model

TWO = ("thigh", "shin")


def assert_exact(network, samples, traffic):
    run = network.receive(traffic, samples)
    assert run.labels.tolist() == classify(network.split.reference, samples).tolist()
    assert not run.returned[: len(run.returned) - len(samples)].any()


def assert_exact_on_any_prompt_link(network):
    model, wait, rng = network.split.model, Schedule(network.split).wait, np.random.default_rng(1)
    streams = [*extremes(model, rng).values(), lifelike(model.input, rng, 2000)]
    streams += [lifelike(model.input, rng, count) for count in range(model.delay + 20)]
    assert len(set(classify(model, np.concatenate(streams)))) > 1
    for samples in streams:
        sent = network.send_all(samples)
        assert_exact(network, samples, sent)
        assert_exact(network, samples, sent.delayed(wait))
        copies = [sent.delayed(rng.integers(0, longest + 1, len(sent))) for longest in (wait, wait, 4 * wait)]
        assert_exact(network, samples, merged(copies))


def test_five_nodes_with_delay_reordering_and_duplicates(network):
    assert len(network.senders) == 5
    assert_exact_on_any_prompt_link(network)


def with_leads():
    """One node has no dev test, and so sends its bits before the other."""
    model = body_networks.thresholds(TWO)
    intervals, columns = model.stages[2], model.formats[2].columns
    rules = (
        replace(rule, dev=tuple(test for test in rule.dev if columns[test.column].node == "thigh"))
        for rule in intervals.rules
    )
    stages = (*model.stages[:2], replace(intervals, rules=tuple(rules)), *model.stages[3:])
    split = split_model(replace(model, stages=stages))
    assert [Schedule(split).lead(node) for node in split.nodes] == [0, intervals.half_window]
    return split.model


OTHERS = {
    "nodes with unlike delays": (with_leads, "thigh"),
    "17 activities, posture alone": (lambda: body_networks.thresholds(TWO, 17, (0, 1)), None),
    "scaled features, a hop of 1": (
        lambda: body_networks.windows("knn", TWO, 5, 1, k=1, instances=8),
        "shin",
    ),
    "features, a long hop": (lambda: body_networks.windows("forest", TWO, 45, 45, "vote", trees=3), "thigh"),
    "a perceptron's first layer": (lambda: body_networks.windows("mlp", TWO, 9, 3, "none", hidden=4), "shin"),
}


@pytest.mark.parametrize("name", OTHERS)
def test_other_cuts_and_a_hub_that_is_a_node(name):
    need_tools("gcc")
    model, hub = OTHERS[name]
    with host_network(split_model(model()), hub, ["-O0"]) as network:
        assert_exact_on_any_prompt_link(network)


@pytest.mark.parametrize("wait", [0, 300])
def test_the_wait_can_be_changed_when_compiling(wait):
    need_tools("gcc")
    model = body_networks.thresholds(TWO)
    samples = lifelike(model.input, np.random.default_rng(2), 1500)
    with host_network(split_model(model), "shin", ["-O0", f"-DHAR_WAIT={wait}"]) as network:
        sent = network.send_all(samples)
        assert len(network.receive(sent, samples).returned) == len(samples) + model.delay + wait
        assert_exact(
            network, samples, sent.delayed(np.random.default_rng(3).integers(0, wait + 1, len(sent)))
        )


def test_messages_are_as_documented(network):
    split, schedule = network.split, Schedule(network.split)
    samples = lifelike(split.model.input, np.random.default_rng(4), 1000)
    for number, node in enumerate(split.nodes):
        rows = run_stages(node.piece.stages, samples[:, node.channels])
        expected, sent_at, tagged_at = [], -1000, -1000
        for index, row in enumerate(rows.tolist()):
            count = node.piece.timings[-1].first_step + index * split.hop
            if split.on_change and count - sent_at < schedule.heartbeat and row == rows[index - 1].tolist():
                continue
            sent_at, header = count, struct.pack("<BH", 0x40 | number, count)
            if count - tagged_at >= schedule.heartbeat:
                tagged_at, header = count, struct.pack("<BHH", 0x60 | number, count, schedule.tag)
            expected.append(header + struct.pack(f"<{len(row)}{'B' if split.on_change else 'h'}", *row))
        assert network.send(node.name, samples).messages() == expected


@pytest.mark.parametrize(
    ("make", "hub", "stuck_at"), [(body_networks.windows, None, 500), (body_networks.thresholds, "shin", 0)]
)
def test_a_frozen_or_dead_sensor_silences_its_node_until_it_works_again(make, hub, stuck_at, caplog):
    need_tools("gcc")
    plain = make(nodes=TWO)
    split = split_model(body_networks.with_sensor_check(plain))
    samples = lifelike(plain.input, np.random.default_rng(5), 3000)
    samples[:20] = samples[0]  # a coarse sensor may start like this
    broken = samples.copy()
    broken[1000:2000, plain.input.columns_of("shin")] = stuck_at
    with host_network(split, hub, ["-Wall", "-Wextra", "-Wconversion", "-Werror"]) as network:
        assert_exact(network, samples, network.send_all(samples))
        labels = network.receive(network.send_all(broken), broken).labels
    noticed = 1000 + round(7 * plain.input.rate_hz)
    assert (labels[noticed:1900] == INCOMPLETE).all() and INCOMPLETE not in (*labels[:900], *labels[2300:])
    assert verify_network(split, [("broken.csv", broken)], hub).mismatch is None
    assert "samples with a dead or frozen sensor" in caplog.text


def test_verifying_finds_a_hub_that_differs():
    need_tools("gcc")
    split = split_model(body_networks.thresholds(TWO))
    streams = [("walk.csv", lifelike(split.model.input, np.random.default_rng(5), 1000))]
    assert verify_network(split, streams, "shin").mismatch is None
    *stages, priority = split.hub.stages
    wrong = replace(split.hub, stages=(*stages, replace(priority, labels=priority.labels[::-1])))
    assert "walk.csv, sample" in str(verify_network(replace(split, hub=wrong), streams, "shin").mismatch)


@pytest.mark.slow
def test_five_real_nodes_send_a_tenth_of_their_samples():
    need_tools("gcc")
    model = legs_model(5)
    clips = dataset_for(model, legs()).clips
    with host_network(split_model(model)) as network:
        assert len(network.senders) == 5
        sent = [network.send_all(clip.samples) for clip in clips]
        for clip, traffic in zip(clips, sent, strict=True):
            assert_exact(network, clip.samples, traffic)
    assert sum(traffic.byte_count for traffic in sent) <= sum(clip.samples.nbytes for clip in clips) / 10
