"""Movement models, with limits that lifelike signals cross."""

from dataclasses import replace

import numpy as np

from motegen.model.model import Model
from motegen.model.reference import run_stages
from motegen.model.stages.movements.measures import LENGTH, MEASURES, measure_windows
from motegen.model.stages.movements.motion import MAX_TURN, SIGNALS, TURN
from motegen.model.stages.movements.windows import Branch, Guard, Movements, Windowing, measure_range
from motegen.model.stages.spread import SPREAD_MAX
from motegen.trainer.learners.gate import design_gate
from motegen.trainer.learners.movements.detector_rows import design_sensing
from motegen.trainer.learners.movements.learner import movement_stages
from tests.random_models import draw, label_names, random_input
from tests.signals import lifelike


def movement_model(rng, input, labels=3, step=2, longest_length=3, branches=7):
    sensing = design_sensing(input, step)
    nodes = range(len(input.nodes))
    signals, spreads = sensing.motion.measure(run_stages(sensing.stages(nodes), lifelike(input, rng, 4000)))
    turns = signals[:, TURN :: len(SIGNALS)]
    watched = tuple(sorted(set(rng.choice(nodes, 2).tolist())))
    spread_limit, turn_limit = (int(np.quantile(x[:, watched].max(axis=1), 0.7)) for x in (spreads, turns))
    turn_limit = min(turn_limit, MAX_TURN - 1)
    limits = [(spread_limit, turn_limit), (spread_limit, MAX_TURN), (SPREAD_MAX, turn_limit)][rng.integers(3)]
    motion = replace(sensing.motion, watched=watched, spread_limit=limits[0], turn_limit=limits[1])
    lengths = rng.integers(1, longest_length + 1, 3).tolist()
    leads = tuple(rng.integers(-3, 6, labels).tolist()) if rng.random() < 0.6 else (2,) * labels
    windowing = Windowing(*lengths, int(rng.choice([12, 30, 250])), leads, int(rng.integers(1, 4)))
    windows = windowing.windows(motion.moving(spreads, turns))
    measures = measure_windows(np.pad(signals, ((0, 0), (1, 0))), windows)

    tree = []
    for place in range(branches):
        column = int(rng.integers(signals.shape[1] + 1))
        measure = "sum" if column == LENGTH else str(rng.choice(list(MEASURES)))
        low, high = measure_range(column, measure)
        limit = int(np.clip(np.median([0, *measures[measure][:, column]]), low, high - 1))
        leaves = (-int(rng.integers(labels + 1)), -int(rng.integers(1, labels + 1)))
        ways = [
            way if way < branches else leaf
            for way, leaf in zip((2 * place + 1, 2 * place + 2), leaves, strict=True)
        ]
        tree.append(Branch(column, measure, limit, *ways))
    guards = [Guard(-tree[-1].above, int(rng.integers(1, 4)), int(rng.choice([-5, 1])))] * int(
        rng.integers(2)
    )
    stages = movement_stages(
        sensing, motion, Movements(windowing, tuple(tree), tuple(guards)), int(rng.choice([1, 8, 40]))
    )
    return Model(input, label_names(labels), stages)


def gated_model(rng):
    """The gate soon shuts, before a pipeline with or without a hop."""
    model = draw(str(rng.choice(["thresholds, motion alone", "linear", "rotation-forest"])), rng.integers(99))
    gate, step = design_gate(model), int(rng.integers(1, 4))
    limit = round(gate.spread_of(rng.choice([10, 200]), model.formats[0]))
    settle = model.timings[-1].first_step // step + 2
    return replace(model, gate=replace(gate, step=step, spread_limit=limit, settle=settle))


DRAWERS = {
    "gate": gated_model,
    "movements": lambda rng: movement_model(
        rng, random_input(rng), step=int(rng.integers(2, 4)), branches=15
    ),
    "movements, every sample": lambda rng: movement_model(
        rng, random_input(rng, 2), 2, 1, int(rng.choice([1, 5])), int(rng.integers(1, 4))
    ),
}
