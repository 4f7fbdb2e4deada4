"""What a stage decides by, in a form that can be drawn without knowing the stage."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

Span = tuple[float, float]
"""An open end is infinite."""


@dataclass(frozen=True, eq=False)
class PlotSeries:
    """One quantity over one stream, and what was learned about it. All in `unit`."""

    name: str
    unit: str
    values: NDArray[np.float64]
    at: NDArray[np.int64] | None = None
    """The input row that each value stands for. None where each row has one."""
    intervals: Mapping[int, Span] = field(default_factory=dict)
    """For each label, the interval within which the value must lie."""
    cuts: Sequence[float] = ()
    """Thresholds that belong to no single label."""
    resolved: Span | None = None
    """Beyond this the value saturates."""
    logarithmic: bool = False
    """Its values spread over orders of magnitude."""
