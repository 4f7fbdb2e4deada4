"""The expression that brings an axis into the stage's format, and the words for its signals."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from motegen.codegen.c_text import rescaled
from motegen.model.stages.invariants import MEANINGS, TILT_UNKNOWN, Invariant, Invariants
from motegen.model.stages.stage import Column, RowFormat


@dataclass(frozen=True)
class Plan:
    read_axis: str
    acceleration: Column
    """Gives the number format."""
    meanings: Mapping[Invariant, str]
    tilt_unknown: int


def plan(stage: Invariants, row_format: RowFormat) -> Plan:
    value = rescaled("*in++", stage.shift, stage.bits, stage.limit)
    x = row_format.columns[stage.nodes[0]]
    return Plan(value, replace(x, scale=x.scale / 2.0**stage.shift), MEANINGS, TILT_UNKNOWN)
