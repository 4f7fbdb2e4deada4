"""Finding the one sensor setting that can feed several models."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

from motegen.base.errors import InputError
from motegen.model.bundle.bundle import ROLES, Bundle, Deployable, Member, first_step_of
from motegen.model.bundle.feed import Feed
from motegen.model.input import Input, make_input
from motegen.model.model import Model
from motegen.model.sensors import SENSORS
from motegen.model.stages.gate import Gate
from motegen.recordings.recording import DEFAULT_NODE, UNITS, Signal

_BESIDE = "train it again with --beside"
_GATE_MG = 15  # several times a sensor's noise, and far below a slow walk
_LEAST_REST_S = 5  # long enough to end a run of steps


def assemble(models: Mapping[str, Model], count_by: str | None = None, gate: bool = False) -> Bundle:
    """Raises InputError, with the reason, if the models cannot share a node."""
    models = dict(sorted(models.items(), key=lambda item: ROLES.index(item[1].role)))
    signals = _signals_read(models)
    input, members = _shared_input(models, [s for read in signals.values() for s in read.values()]), []
    places = {channel.signal: place for place, channel in enumerate(input.channels)}
    for name, model in models.items():
        try:
            feed = Feed.designed(input, model.input, {to: places[s] for to, s in signals[name].items()})
        except ValueError as error:
            raise InputError(f"the sensor cannot feed {name}: {error}; {_BESIDE}") from None
        members.append(Member(name, feed, model))
    try:
        bundle = Bundle(input, tuple(members), count_by=count_by)
        return replace(bundle, gate=_shared_gate(bundle)) if gate else bundle
    except ValueError as error:
        raise InputError(f"these models cannot be bundled: {error}") from None


def beside(existing: Deployable, model: Model) -> Bundle:
    """A model or a bundle with one more member. The growth of its footprint is what that member adds."""
    if isinstance(existing, Model):
        return assemble({"existing": existing, "added": model})
    models = {f"existing_{place}": member.model for place, member in enumerate(existing.members)}
    count_by = next(
        (f"existing_{n}" for n, m in enumerate(existing.members) if m.name == existing.count_by), None
    )
    return assemble(models | {"added": model}, count_by, existing.gate is not None)


def differences(bundle: Bundle, member: Member) -> list[str]:
    """How a member's samples differ from those that it was trained on. Empty if they are the same."""
    given, trained, found = bundle.input, member.model.input, []
    if member.feed.inputs > 1:
        found.append(f"averaged down from {given.rate_hz:g} to {trained.rate_hz:g} Hz")
    if given.mode != trained.mode:
        found.append(f"from {_sensor_text(given)} in place of {_sensor_text(trained)}")
    if given.range_g != trained.range_g and (given.mode or not member.feed.keeps_values):
        found.append(f"taken at {given.range_g} g in place of {trained.range_g} g")
    if not found and not member.feed.keeps_values:
        found.append("converted from other counts")
    return found + (["withheld while the wearer is still"] if bundle.gate else [])


def _sensor_text(input: Input) -> str:
    return f"the {input.sensor} in its {input.mode} mode" if input.mode else "an ideal sensor"


def _signals_read(models: Mapping[str, Model]) -> dict[str, dict[int, Signal]]:
    """For each model, by its channel. A lone node that never had a name takes that of the others."""
    widest_name = max(models, key=lambda n: len(set(models[n].used_nodes) - {DEFAULT_NODE}))
    nodes, signals = models[widest_name].used_nodes, {}
    for name, model in models.items():
        renamed = {DEFAULT_NODE: nodes[0]} if len(nodes) == len(model.input.nodes) == 1 else {}
        if not {renamed.get(node, node) for node in model.used_nodes} <= set(nodes):
            raise InputError(
                f"{name} reads the node {', '.join(model.used_nodes)} and {widest_name} reads "
                f"{', '.join(nodes)}, so one sensor cannot feed both. If that is one place on the body, "
                "train with --input-node to give it one name"
            )
        read = {index: model.input.channels[index].signal for index in model.used_channels}
        signals[name] = {index: replace(s, node=renamed.get(s.node, s.node)) for index, s in read.items()}
    return signals


def _shared_input(models: Mapping[str, Model], signals: list[Signal]) -> Input:
    """The highest rate and the widest range, in the mode of the fastest model that has one."""
    inputs = sorted((model.input for model in models.values()), key=lambda input: -input.rate_millihz)
    sensors = {model.input.sensor: name for name, model in models.items() if model.input.sensor}
    if len(sensors) > 1:
        (first, one), (second, other), *_ = sensors.items()
        raise InputError(f"{one} was trained for the {first} and {other} for the {second}; {_BESIDE}")
    sensor = next((SENSORS.get(name) for name in sensors), None)
    nodes, wanted = list(dict.fromkeys(s.node for s in signals)), {(s.node, s.quantity) for s in signals}
    whole = [
        Signal(node, quantity, axis)
        for quantity in UNITS
        for node in nodes
        if (node, quantity) in wanted
        for axis in (("",) if quantity == "pressure" else "xyz")
    ]
    range_g = max(input.range_g for input in inputs)
    if sensor and range_g not in sensor.counts_per_g:
        raise InputError(f"a model needs a range of {range_g} g, which the {sensor.name} lacks; {_BESIDE}")
    shared, with_modes = make_input(whole, inputs[0].rate_hz, range_g, sensor), [i for i in inputs if i.mode]
    for input in with_modes:
        with suppress(ValueError):
            in_mode = replace(shared, mode=input.mode, watermark=input.watermark)
            in_mode.row_format()
            return in_mode
    if with_modes:
        raise InputError(
            f"a model needs {shared.rate_hz:g} Hz, which {_sensor_text(with_modes[0])} cannot give; {_BESIDE}"
        )
    return shared


def _shared_gate(bundle: Bundle) -> Gate:
    """It shuts only when every member has had nothing but stillness for twice its delay."""
    input = bundle.input
    if any(input.channels[index].quantity == "pressure" for index in bundle.used_channels):
        raise InputError("--gate would hide a change of pressure under a still wearer; leave it out")
    # A frozen sensor must be noticed first, or the label that it caused would stand.
    checks = [
        (m.model.sensor_check.repeats + 2) * m.feed.period for m in bundle.members if m.model.sensor_check
    ]
    span = math.ceil(max(2 * first_step_of(bundle), _LEAST_REST_S * input.rate_hz, *checks))
    nodes = tuple(input.columns_of(node)[0] for node in bundle.used_nodes)
    gate = Gate.designed(nodes, input.channels[nodes[0]].scale, input.rate_hz, span)
    return replace(gate, spread_limit=round(gate.spread_of(_GATE_MG, input.row_format())))
