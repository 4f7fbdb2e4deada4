"""The filtered columns as runs of neighbours, each of which is one loop."""

from dataclasses import dataclass
from itertools import groupby

from motegen.model.stages.lowpass import Lowpass
from motegen.model.stages.stage import RowFormat


@dataclass(frozen=True)
class Run:
    source: int
    place: int
    count: int


def plan(stage: Lowpass, row_format: RowFormat) -> list[Run]:
    groups = (list(group) for _, group in groupby(enumerate(stage.columns), lambda pair: pair[1] - pair[0]))
    return [Run(group[0][1], group[0][0], len(group)) for group in groups]
