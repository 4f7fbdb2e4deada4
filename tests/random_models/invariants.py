"""Models for a node that is worn at any angle, and models that check their sensor."""

from dataclasses import replace

from motegen.model.model import Model
from motegen.model.stages.invariants import MEANINGS, Invariants
from motegen.model.stages.sensor_check import SensorCheck
from motegen.model.stages.smoothing.best import Best
from motegen.model.stages.upright import Upright
from motegen.trainer.features.bank import FeatureBank
from tests.random_models import draw, label_names, random_input
from tests.random_models.cnn import random_network
from tests.random_models.features import model_of


def before_a_network(rng, input, stage):
    taps = tuple(range(len(stage.nodes) * len(stage.signals)))
    return Model(input, label_names(2), (stage, random_network(rng, taps, 3), Best((0, 1, 2))))


def any_angle(rng):
    """The blocks are short, so that short streams learn the upright and start it again."""
    input = random_input(rng, max_nodes=2)
    upright = Upright(
        int(rng.integers(2, 6)), int(rng.choice([20, 160])), 1, 2500, int(rng.integers(1, 3)), 1567, 2
    )
    others = [name for name in MEANINGS if name not in ("tilt", "sway")]
    signals = ("tilt", "sway", *map(str, rng.permutation(others)[: rng.integers(1, 6)]))
    model = before_a_network(
        rng, input, replace(Invariants.for_activities(input), signals=signals, upright=upright)
    )
    return with_sensor_check(rng, model)


def falls_at_any_angle(rng):
    input = random_input(rng, max_nodes=1)
    return before_a_network(rng, input, Invariants.for_events(input))


def by_windows(rng):
    """Every feature of the usual set, of the three signals in place of the axes."""
    input = random_input(rng, max_nodes=1)
    stage = Invariants.for_activities(input)
    features = FeatureBank("stream", stage.as_input(input), 16, 8).stages()
    return model_of(rng, input, (stage, *features))


def with_sensor_check(rng, model):
    check = SensorCheck.for_model(model.input, model.used_nodes)
    return replace(model, sensor_check=replace(check, repeats=int(rng.choice([1, 7, 20]))))


DRAWERS = {
    "any angle": any_angle,
    "any angle, by windows": by_windows,
    "falls at any angle": falls_at_any_angle,
    "gate and sensor check": lambda rng: with_sensor_check(rng, draw("gate", int(rng.integers(100)))),
}
