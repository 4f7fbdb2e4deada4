"""Finds what the motion detector must compute and keep: only what one of its tests or signals reads."""

from dataclasses import dataclass

from motegen.model.stages.movements.motion import (
    LOAD,
    MAX_TURN,
    NODE_COLUMNS,
    SIGNALS,
    TURN,
    VIGOUR,
    Motion,
)
from motegen.model.stages.spread import SPREAD_MAX
from motegen.model.stages.stage import RowFormat


@dataclass(frozen=True)
class NodePlan:
    name: str
    first: int
    watched: bool
    outputs: list[tuple[int, int]]
    """A column, and the place in `SIGNALS` that it takes."""


@dataclass(frozen=True)
class Plan:
    nodes: list[NodePlan]
    tests: list[str]
    spread: bool
    turn: bool
    load: bool
    vigour: bool


def plan(stage: Motion, row_format: RowFormat) -> Plan:
    asked = [divmod(signal, len(SIGNALS)) for signal in stage.signals]
    nodes = [
        NodePlan(
            row_format.columns[first].node,
            first,
            node in stage.watched,
            [(column, place) for column, (source, place) in enumerate(asked, 1) if source == node],
        )
        for node, first in enumerate(range(0, len(row_format.columns), NODE_COLUMNS))
    ]
    places = {place for _, place in asked}
    by_spread, by_turn = stage.spread_limit < SPREAD_MAX, stage.turn_limit < MAX_TURN
    tests = []
    if by_spread:
        tests.append(f"spread > {stage.spread_limit}u")
    if by_turn:
        tests.append(f"rotation > {stage.turn_limit}")
    return Plan(
        nodes,
        tests,
        by_spread or VIGOUR in places,
        by_turn or TURN in places,
        LOAD in places,
        VIGOUR in places,
    )
