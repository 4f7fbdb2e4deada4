"""Bundles of random models."""

from dataclasses import replace

import numpy as np

from motegen.model.bundle.assembly import assemble
from tests.random_models import draw
from tests.signals import extremes, lifelike


def on_one_node(name, seed=0, rate_hz=None):
    """The first model of that drawer that has one node. It keeps its counts, but names no sensor."""
    models = (draw(name, number) for number in range(10 * seed, 10 * seed + 60))
    model = next((model for model in models if len(model.input.nodes) == 1), None)
    if model is None:
        return None
    channels = tuple(replace(channel, node="wrist") for channel in model.input.channels)
    rate_millihz = round(1000 * rate_hz) if rate_hz else model.input.rate_millihz
    input = replace(model.input, channels=channels, sensor=None, mode=None, rate_millihz=rate_millihz)
    return replace(model, input=input)


def on_the_body(name, seed, rate_hz):
    """As `on_one_node`, but for a drawer whose models all have several nodes, it takes one of those."""
    if model := on_one_node(name, seed, rate_hz):
        return model
    model = draw(name, 0)
    return replace(
        model, input=replace(model.input, sensor=None, mode=None, rate_millihz=round(1000 * rate_hz))
    )


def band(**options):
    """Labels at 20 Hz, two kinds of event at 50 and 25 Hz, and a count at 12.5 Hz."""
    models = {
        "falls": on_one_node("network of events", 0, 50),
        "watch": on_one_node("any angle", 1, 20),
        "taps": on_one_node("network of events", 1, 25),
        "steps": on_one_node("counter", 0, 12.5),
    }
    return assemble(models, **options)


def streams_for(bundle, seed=0):
    """The hostile streams of the slowest member, and one with rests that are long enough to shut a gate."""
    rng, slowest = np.random.default_rng(seed), max(bundle.members, key=lambda member: member.delay)
    width = len(bundle.input.channels)
    streams = {
        name: np.ascontiguousarray(samples[:, np.arange(width) % samples.shape[1]])
        for name, samples in extremes(slowest.model, rng, bundle.delay + 200).items()
    }
    rest = 2 * (bundle.gate.settle * bundle.gate.step if bundle.gate else 50)
    parts = [lifelike(bundle.input, rng, 333) for _ in range(3)]
    streams["rests"] = np.vstack([np.pad(part, ((0, rest), (0, 0)), "edge") for part in parts])
    return streams
