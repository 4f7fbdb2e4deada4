"""How a model's nodes must be worn, in terms of their axes."""

import math

from motegen.model.bundle.bundle import Bundle, Deployable
from motegen.model.model import Model
from motegen.model.stages.invariants import Invariants

_LEAST_MG = 500  # a shorter mean has no clear direction, because the node kept turning


def wearing_instructions(model: Deployable) -> list[str]:
    """Whole sentences, for the generated header and the terminal."""
    if isinstance(model, Bundle):
        return [f"For {m.name}: {line}" for m in model.members for line in wearing_instructions(m.model)]
    if model.origin.worn == "any":
        lines = ["Wear the node at any angle, at the place on the body where it was trained."]
        for stage in model.stages:
            if isinstance(stage, Invariants) and stage.upright:
                seconds = stage.upright.seconds_to_learn(model.input.rate_hz)
                lines.append(f"It tells postures apart once the wearer has walked for about {seconds:.0f} s.")
        return lines
    if model.origin.worn == "either-wrist":
        return ["Wear the node on either wrist and either way round, with its z axis facing as in training."]
    if model.origin.worn == "either-way-round":
        return ["Wear the node on the arm that was recorded, either way round, with z facing as in training."]
    lines = ["Wear each node the same way round as in training."]
    return lines + [line for node in model.used_nodes for line in _axes_of(model, node)]


def _axes_of(model: Model, node: str) -> list[str]:
    means = model.origin.gravity_mg.get(node, ())
    names = [label for label in model.labels if label in model.activities]
    if len(means) == len(names) + 1:
        names.insert(0, "the background")
    if len(means) != len(names):
        return []
    by_axis: dict[str, list[str]] = {}
    for name, mean in zip(names, means, strict=True):
        if math.hypot(*mean) >= _LEAST_MG:
            axis = max(range(3), key=lambda index: abs(mean[index]))
            # At rest, an accelerometer reads +1 g along the axis that points up.
            by_axis.setdefault(f"{'xyz'[axis]} points {'up' if mean[axis] > 0 else 'down'}", []).append(name)
    return [f"{node}: {pointing} during {', '.join(during)}." for pointing, during in by_axis.items()]
