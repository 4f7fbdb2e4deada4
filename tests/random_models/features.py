"""Random choices from each feature set, before interval tests that lifelike signals cross."""

import numpy as np

from motegen.model.input import RANGES_G, make_input
from motegen.model.model import Model
from motegen.model.reference import run_stages
from motegen.model.stages.intervals import Interval, Intervals, Rule
from motegen.model.stages.priority import Priority
from motegen.recordings.recording import AXES, Signal
from motegen.trainer.features.bank import FeatureBank
from tests.random_models import label_names, random_input
from tests.signals import lifelike


def model_of(rng, input, stages):
    """A model whose label follows up to 6 of the last stage's columns."""
    rows = run_stages(stages, lifelike(input, rng, 300 + 3 * stages[-1].window))
    columns = rng.permutation(rows.shape[1])[:6].tolist()
    rules = tuple(
        Rule(
            label,
            (Interval(column, *map(int, np.quantile(rows[:, column], [0.3, 0.6], method="lower"))),),
            (),
        )
        for label, column in enumerate(columns, 1)
    )
    decision = Intervals(rules, 0), Priority(tuple(rule.label for rule in rules))
    return Model(input, label_names(len(rules)), (*stages, *decision))


def some_of(rng, bank, most):
    count = min(len(bank.columns), rng.integers(most // 3, most + 1))
    return model_of(rng, bank.input, bank.stages(rng.permutation(len(bank.columns))[:count]))


def whole_stream(rng):
    window = int(rng.choice([13, 32, 35]))
    bank = FeatureBank("stream", random_input(rng, max_nodes=1), window, window)
    return model_of(rng, bank.input, bank.stages())


def some_stream(rng):
    window = int(rng.integers(4, 40))
    hop = int(rng.integers(-(-window // 3), window + 1))
    return some_of(rng, FeatureBank("stream", random_input(rng), window, hop), 24)


def some_means(rng):
    window = int(rng.integers(1, 20))
    return some_of(rng, FeatureBank("means", random_input(rng), window, int(rng.integers(1, window + 1))), 9)


def full_input(rng, rate_hz=None):
    """One node with all three sensors."""
    signals = [Signal("wrist", quantity, axis) for quantity in ("accel", "gyro") for axis in AXES]
    rate_hz = rate_hz or float(rng.choice([8, 25, 100]))
    return make_input([*signals, Signal("wrist", "pressure", "")], rate_hz, int(rng.choice(RANGES_G)))


def overlapping(rng, name, input, longest):
    window = int(rng.integers(4, longest + 1))
    return FeatureBank(name, input, window, int(rng.integers(window // 3, window + 1)))


def some_instant(rng):
    name = str(rng.choice(["instant", "instant-axes", "instant-samples"]))
    return some_of(rng, overlapping(rng, name, random_input(rng, max_nodes=2), 16), 20)


def each_formula(rng, bank):
    """One or two features of each formula."""
    formulas = np.array([column.name.split("(")[0] for column in bank.columns])
    selected = [i for name in sorted(set(formulas)) for i in rng.choice(np.flatnonzero(formulas == name), 2)]
    return model_of(rng, bank.input, bank.stages(selected))


def time_features(rng):
    return each_formula(rng, overlapping(rng, "time", random_input(rng, max_nodes=2), 30))


def inertial_features(rng):
    return each_formula(rng, overlapping(rng, "inertial", full_input(rng), 24))


DRAWERS = {
    "stream features": whole_stream,
    "some stream features": some_stream,
    "means features": some_means,
    "instant features": some_instant,
    "time features": time_features,
    "inertial features": inertial_features,
}
