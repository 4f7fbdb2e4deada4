"""The options of every command that trains."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import click
from click.core import ParameterSource

from motegen.cli.arguments import PATH
from motegen.cli.help import in_section
from motegen.model.sensors import SENSORS
from motegen.trainer.feature_sets import FEATURE_SETS
from motegen.trainer.methods import (
    COUNTERS,
    DEFAULT_FOR_WORN,
    DEFAULT_METHOD,
    METHODS,
    SELECTIONS,
    SMOOTHINGS,
)

Command = Callable[..., Any]

_HOURS_IN = {"h": 1, "hour": 1, "d": 24, "day": 24, "week": 168}


def names(context: click.Context, parameter: click.Parameter, texts: tuple[str, ...]) -> tuple[str, ...]:
    found = tuple(name.strip() for text in texts for name in text.split(",") if name.strip())
    if texts and not found:
        raise click.BadParameter("it names nothing")
    return found


def seconds_or_none(context: click.Context, parameter: click.Parameter, text: str) -> float | None:
    try:
        return None if text.lower() == "none" else float(text)
    except ValueError:
        raise click.BadParameter(f"{text!r} is neither a number of seconds nor none") from None


def _rate_per_hour(context: click.Context, parameter: click.Parameter, text: str | None) -> float | None:
    if text is None:
        return None
    number, slash, period = text.lower().partition("/")
    try:
        return float(number) / _HOURS_IN[period.strip() if slash else "hour"]
    except (ValueError, KeyError):
        raise click.BadParameter(f"{text!r} is not a rate; write it as 2, 2/hour, 1/day or 1/week") from None


def _axes(context: click.Context, parameter: click.Parameter, texts: tuple[str, ...]) -> dict[str, str]:
    pairs = [pair.rpartition("=") for pair in names(context, parameter, texts)]
    if not all(node for node, _, _ in pairs):
        raise click.BadParameter("give NODE=AXIS, such as thigh=x")
    return {node: axis.lower() for node, _, axis in pairs}


class _Option(NamedTuple):
    flag: str
    help: str
    usual: str | None
    """What `train` takes if the option is not given. `fit` searches instead, so its help leaves this out."""
    settings: dict[str, Any]
    """For `click.option`."""


def _option(flag: str, metavar: str | None, help: str, usual: str | None = None, **settings: Any) -> _Option:
    return _Option(flag, help, usual, settings | {"metavar": metavar})


def _list(flag: str, help: str) -> _Option:
    return _option(flag, "A,B", help, multiple=True, callback=names)


def _switch(flag: str, help: str) -> _Option:
    return _option(flag, None, help, is_flag=True)


def _by_method(flag: str, kind: type, metavar: str, help: str) -> _Option:
    """An option whose default is in the table of methods."""
    methods_by_default: dict[Any, list[str]] = {}
    for name, method in METHODS.items():
        if default := method.defaults.get(flag.removeprefix("--").replace("-", "_")):
            methods_by_default.setdefault(default, []).append(name)
    usual, *others = sorted(methods_by_default, key=lambda default: -len(methods_by_default[default]))
    exceptions = (f"{default} for {', '.join(methods_by_default[default])}" for default in others)
    return _option(flag, metavar, help, "; ".join([str(usual), *exceptions]), type=kind)


_METHODS_FOR_WORN = ", ".join(f"{method} for --worn {worn}" for worn, method in DEFAULT_FOR_WORN.items())

# By the field of TrainOptions that each fills.
_OPTIONS = {
    "method": _option(
        "--method",
        "NAME",
        f"The kind of model: {', '.join(METHODS)}.",
        f"{DEFAULT_METHOD}; {_METHODS_FOR_WORN}",
    ),
    "nodes": _list("--nodes", "The nodes to use, in the order in which a sample holds them."),
    "activities": _list("--activities", "The labels to learn. They are numbered in this order."),
    "other": _list("--other", "Labels of movements that the model must reject, by giving no label."),
    "rate_hz": _option("--rate", "HZ", "The node's sample rate.", type=float),
    "max_delay_s": _option(
        "--max-delay",
        "SECONDS",
        "The longest time from a change of activity to its label, or from the end of an event to its report. "
        "`none` lifts the limit.",
        default="3",
        show_default=True,
        callback=seconds_or_none,
    ),
    "sensor": _option("--sensor", "NAME", f"Train for this sensor: {', '.join(SENSORS)}."),
    "sensor_mode": _option("--sensor-mode", "NAME", "One of that sensor's modes.", "its first"),
    "range_g": _option(
        "--range",
        "G",
        "The sensor's range: 2, 4, 8 or 16. By default the smallest that holds the data.",
        type=int,
    ),
    "main_axes": _option(
        "--main-axis",
        "NODE=AXIS",
        "For thresholds: the axis that tells postures apart. By default it is found from the data.",
        multiple=True,
        callback=_axes,
    ),
    "features": _by_method("--features", str, "SET", f"Window features: {', '.join(FEATURE_SETS)}."),
    "window_s": _option("--window", "SECONDS", "The length of a feature window.", type=float),
    "hop_s": _option("--hop", "SECONDS", "The time from one window to the next.", type=float),
    "select": _by_method("--select", str, "NAME", f"Feature selection: {', '.join(SELECTIONS)}."),
    "smooth": _by_method("--smooth", str, "NAME", f"Smoothing of the results: {', '.join(SMOOTHINGS)}."),
    "smooth_window_s": _option(
        "--smooth-window",
        "SECONDS",
        "The time to smooth over. By default it is chosen from the data.",
        type=float,
    ),
    "k": _by_method("--k", int, "N", "The number of neighbours, for knn, dd, clof and lcf."),
    "instances": _by_method(
        "--instances", int, "N", "The instances to store of each class, for knn, dd, clof and lcf."
    ),
    "trees": _by_method("--trees", int, "N", "The number of trees, for forest and rotation-forest."),
    "depth": _option(
        "--depth", "N", "The most tests from a tree's root to a leaf.", "6 or more; 8 for movements", type=int
    ),
    "hidden": _by_method("--hidden", int, "N", "The number of hidden units, for mlp."),
    "width": _by_method(
        "--width", int, "N", "The channels in a network's layers, for cnn, events and count."
    ),
    "counter": _by_method("--counter", str, "NAME", f"The learner of --method count: {', '.join(COUNTERS)}."),
    "false_alarms": _option(
        "--false-alarms",
        "SHARE",
        "For lcf: report unknown activities. This share of known activities may be wrongly called unknown.",
        type=float,
    ),
    "false_per_hour": _option(
        "--false-per-hour",
        "RATE",
        "For events: how many false events to allow in an hour. Write 1/day for a rate by the day.",
        "1, or 4 without --background",
        callback=_rate_per_hour,
    ),
    "enrol": _option(
        "--enrol", "N", "For lcf: leave room on the node to learn N activities later.", type=int
    ),
    "worn": _option(
        "--worn",
        "HOW",
        "How the node may be worn: same (as in the recordings), either-wrist (also upside down) or any "
        "(at every angle).",
        "same; any for events without a direction, such as falls",
    ),
    "closed_set": _switch(
        "--closed-set", "Always name an activity, even for unknown movement or a dead sensor."
    ),
    "robust": _switch("--robust", "Train for larger turns than usual, and for coarser sensors."),
    "gate": _switch("--gate", "Hold the label and skip the work while the subject is still."),
    "seed": _option("--seed", "N", "The seed for the random numbers of training.", type=int),
}


_OF_THE_DATA = ("nodes", "activities", "other", "rate_hz", "sensor", "sensor_mode", "range_g", "worn")
_data_option, _method_option = in_section("Nodes, labels and sensor"), in_section("The method")

background_option = _data_option(
    "--background",
    type=PATH,
    multiple=True,
    callback=lambda context, parameter, paths: paths or None,
    metavar="DATA",
    help="For events and counts: recordings of ordinary life, with nothing in them to report or count.",
)
beside_option = _data_option(
    "--beside",
    type=PATH,
    metavar="MODEL",
    help="Train for the sensor, rate and range of this model or bundle, so that one node can run both.",
)
like_option = click.option(
    "--like", type=PATH, metavar="MODEL", help="Repeat that model's recipe on this data, without a search."
)


def training_options(function: Command) -> Command:
    """Add the options, and pass them to the command as one keyword, `options: TrainOptions`."""
    return _with_options(function, show_defaults=True)


def searched_training_options(function: Command) -> Command:
    """The same for a command that searches the options that are not given."""
    return _with_options(function, show_defaults=False)


def _with_options(function: Command, show_defaults: bool) -> Command:
    @_data_option("--labels-from", type=PATH, metavar="MODEL", help="Keep an older model's label numbers.")
    @functools.wraps(function)
    def command(*args: Any, labels_from: Path | None, **kwargs: Any) -> Any:
        from motegen import api

        values = {field: kwargs.pop(field) for field in _OPTIONS}
        given = {field: value for field, value in values.items() if value is not None}
        given["max_delay_s"] = values["max_delay_s"]  # None lifts the limit
        if click.get_current_context().get_parameter_source("max_delay_s") is ParameterSource.DEFAULT:
            del given["max_delay_s"]
        older = api.load_model(labels_from).labels if labels_from else ()
        return function(*args, options=api.TrainOptions(numbered_like=older, **given), **kwargs)

    for field, (flag, help, usual, settings) in reversed(_OPTIONS.items()):
        if usual and show_defaults:
            help += f"  [default: {usual}]"
        option = _data_option if field in _OF_THE_DATA else _method_option
        command = option(flag, field, help=help, **settings)(command)
    return command
