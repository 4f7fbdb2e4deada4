"""Which nodes and which sensors are worth wearing."""

import math
from dataclasses import replace
from functools import partial
from itertools import combinations
from statistics import fmean

from motegen.trainer.evaluation.scores import run_model
from motegen.trainer.options import TrainOptions
from motegen.trainer.studies.experiment import Experiment, feature_count
from motegen.trainer.studies.features import feature_curve
from motegen.trainer.studies.tables import Record, Tables
from motegen.trainer.studies.variants import on_windows, quantities_of
from motegen.trainer.training import train

Nodes = tuple[str, ...]

_USUAL_SUBSETS = 15
_SENSOR_NAMES = {"accel": "accelerometer", "gyro": "gyroscope", "pressure": "barometer"}


def study_placement(experiment: Experiment, most_subsets: int | None) -> tuple[float, Tables]:
    subsets = _subsets(experiment, most_subsets)
    tables = {"subsets": subsets, "sensors": _sensors(experiment), "features": feature_curve(experiment)}
    if on_windows(experiment.options) is not experiment.options:
        method = on_windows(experiment.options).method
        experiment.notes.append(
            f"the tables beside that of the subsets need window features, so they use {method}"
        )
    return subsets[-1]["weighted_f1"], tables


def _subsets(experiment: Experiment, most: int | None) -> tuple[Record, ...]:
    """All of them if they are few. Else the best ones of each size grow by a node, while `most` lasts."""
    nodes = experiment.dataset.input.nodes
    one_path = math.comb(len(nodes) + 1, 2)  # what growing one subset through every size takes
    most = most or max(_USUAL_SUBSETS, one_path)
    exhaustive = 2 ** len(nodes) - 1 <= most
    width = most if exhaustive else max(1, most // one_path)
    scored: dict[Nodes, tuple[float, float]] = {}
    size, level = 1, list(dict.fromkeys([nodes, *combinations(nodes, 1)]))
    while level:
        title = "single nodes" if size == 1 else f"{size} nodes"
        calls = {own: partial(_score, experiment, own) for own in level}
        scored |= experiment.run(title, calls, optional=set(level) - {nodes})
        best = sorted((own for own in scored if len(own) == size), key=lambda own: -scored[own][0])[:width]
        grown = (tuple(n for n in nodes if n in own or n == more) for own in best for more in nodes)
        size += 1
        level = [own for own in dict.fromkeys(grown) if len(own) == size < len(nodes)]
        if len(scored) + len(level) > most:
            level = []
    if not exhaustive and len(nodes) > 2:
        experiment.notes.append(
            f"tried {len(scored)} of {2 ** len(nodes) - 1:,} subsets, by adding a node to the best smaller "
            "ones; --max-subsets tries more"
        )
    ordered = sorted(scored, key=lambda own: (len(own), -scored[own][0]))
    winners = {len(own): own for own in reversed(ordered)}
    return tuple(
        {
            "best": own == winners[len(own)],
            "nodes": own,
            "weighted_f1": scored[own][0],
            "feature_count": scored[own][1],
        }
        for own in ordered
    )


def _score(experiment: Experiment, nodes: Nodes) -> tuple[float, float]:
    """The F1, and the mean number of features that the folds' models read."""
    experiment = experiment.narrowed(nodes, quantities_of(experiment.options))
    models = [(train(split.train, experiment.options), split.test) for split in experiment.folds.splits]
    f1 = experiment.f1_of(outcome for model, test in models for outcome in run_model(model, test))
    return f1, fmean(feature_count(model) for model, _ in models)


def _sensors(experiment: Experiment) -> tuple[Record, ...]:
    present = {channel.quantity for channel in experiment.dataset.input.channels}
    extras = [quantity for quantity in ("gyro", "pressure") if quantity in present]
    if not extras:
        experiment.notes.append("no node has a gyroscope or a barometer in every recording")
        return ()
    options = replace(on_windows(experiment.options), features="inertial")
    choices = [("accel", *more) for count in range(len(extras) + 1) for more in combinations(extras, count)]
    calls = {
        tuple(map(_SENSOR_NAMES.__getitem__, own)): partial(_with, experiment, own, options)
        for own in choices
    }
    return tuple(
        {"sensors": names, "method": options.method, "feature_set": options.features, "weighted_f1": f1}
        for names, f1 in experiment.run("sensors", calls, optional=calls).items()
    )


def _with(experiment: Experiment, quantities: tuple[str, ...], options: TrainOptions) -> float:
    return experiment.narrowed(quantities=quantities).cross_validated(options)
