"""Which statuses can reach each stage of a pipeline, so that the C tests only for those."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

Kind = Literal["instant", "row", "status"]
"""An "instant" stage turns each input row into one output row. A "row" stage gives a row in every call, even
after the stream has ended. A "status" stage returns a status, which says whether it gave a row."""


@dataclass(frozen=True)
class StageFacts:
    index: int
    id: str
    kind: Kind
    idles: bool
    """It may return MG_IDLE."""
    zeroed: Sequence[int]


@dataclass(frozen=True)
class Call:
    index: int
    kind: Kind
    may_be_skipped: bool
    """The stage before it may be idle."""
    may_lack_input: bool
    """The stage before it may have given no row. This stage is then passed a null pointer."""
    zeroed: Sequence[int]
    """If not empty, these columns of a missing input are set to 0, and the pointer is never null."""
    may_lack_row: bool


@dataclass(frozen=True)
class Calls:
    calls: list[Call]
    may_idle: bool
    may_lack_row: bool
    label: str
    """C for the last stage's label."""


def plan_calls(stages: Sequence[StageFacts], no_label: str) -> Calls:
    calls, idle, empty = [], False, True
    for stage in stages:
        skipped, lacks_input = idle, empty and stage.kind != "instant"
        if stage.kind != "instant":
            idle, empty = idle or (stage.idles and stage.kind == "status"), stage.kind == "status"
        zeroed = stage.zeroed if lacks_input else ()
        calls.append(
            Call(stage.index, stage.kind, skipped, lacks_input and not zeroed, zeroed, idle or empty)
        )
    label = f"{stages[-1].id}[0]"
    return Calls(
        calls, idle, idle or empty, f"status == MG_ROW ? {label} : {no_label}" if idle or empty else label
    )
