"""Random choices from each feature set, before interval tests that lifelike signals cross."""

import numpy as np

from motegen.trainer.features.bank import FeatureBank
from motegen.trainer.model.model import Model
from motegen.trainer.reference import run_stages
from motegen.trainer.stages.intervals import Interval, Intervals, Rule
from motegen.trainer.stages.priority import Priority
from tests.models import label_names, random_input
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


DRAWERS = {"stream features": whole_stream, "some stream features": some_stream, "means": some_means}
