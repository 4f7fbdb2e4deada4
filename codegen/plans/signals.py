"""Each axis is brought into its format once, however many signals take it."""

from dataclasses import dataclass, replace

from motegen.model.stages.features.signals import Signals, Source
from motegen.model.stages.stage import RowFormat


@dataclass(frozen=True)
class Output:
    source: Source
    new_axes: list[tuple[str, Source]]
    """Variables to declare first."""
    axes: list[str]


@dataclass(frozen=True)
class Plan:
    formats: list[Source]
    """A source for each function that brings an axis into a format."""
    outputs: list[Output]
    looped: bool
    """The outputs are consecutive axes in one format."""


def plan(stage: Signals, row_format: RowFormat) -> Plan:
    names: dict[Source, str] = {}
    outputs = []
    for source in stage.sources:
        axes = [replace(source, form="axis", column=column) for column in source.columns]
        new_axes = [
            (names.setdefault(axis, f"axis_{len(names)}"), axis) for axis in axes if axis not in names
        ]
        outputs.append(Output(source, new_axes, [names[axis] for axis in axes]))
    formats = list({(axis.bits, axis.shift): axis for axis in names}.values())
    first = stage.sources[0]
    run = tuple(replace(first, form="axis", column=first.column + i) for i in range(len(stage.sources)))
    return Plan(formats, outputs, len(run) > 1 and stage.sources == run)
