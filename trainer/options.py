"""What a user can ask of training."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from motegen.trainer.errors import InputError
from motegen.trainer.model.input import RANGES_G
from motegen.trainer.recordings.recording import AXES


@dataclass(frozen=True, kw_only=True)
class TrainOptions:
    """The options of `train`, `crossval` and `fit`. Those left at None follow the data or the method."""

    method: str = "thresholds"
    nodes: Sequence[str] = ()
    """In the order of the C's `sample`. By default, those that every recording has."""
    activities: Sequence[str] = ()
    """In the order of the C's labels. By default every label outside `other`, sorted."""
    other: Sequence[str] = ()
    """Labels that are trained and scored as "none of these"."""
    numbered_like: Sequence[str] = ()
    """The labels of an older model, which keep their numbers."""
    rate_hz: float | None = None
    max_delay_s: float | None = 3.0
    """Bounds the lengths that the trainer chooses. None lifts the bound."""
    sensor: str | None = None
    range_g: int | None = None
    main_axes: Mapping[str, str] = field(default_factory=dict)
    """For the p-feature: "x", "y" or "z" by node."""
    seed: int = 0

    def __post_init__(self) -> None:
        for flag in ("nodes", "activities", "other"):
            names = getattr(self, flag)
            if isinstance(names, str):
                raise InputError(f"{flag} takes a list of names, not the string {names!r}")
            if repeated := [name for name in names if list(names).count(name) > 1]:
                raise InputError(f"--{flag} names {repeated[0]!r} twice")
        if both := [name for name in self.activities if name in self.other]:
            raise InputError(f"{both[0]!r} is in both --activities and --other; keep it in one")
        if self.rate_hz is not None and not 1 <= self.rate_hz <= 10_000:
            raise InputError(f"--rate must be 1 to 10,000 Hz, not {self.rate_hz:g}")
        if self.max_delay_s is not None and not 0 <= self.max_delay_s < math.inf:
            raise InputError(f"--max-delay must be 0 or more seconds, or none, not {self.max_delay_s:g}")
        if self.range_g is not None and self.range_g not in RANGES_G:
            raise InputError(f"--range must be 2, 4, 8 or 16 g, not {self.range_g}")
        if not 0 <= self.seed < 2**32:
            raise InputError(f"--seed must be 0 to {2**32 - 1}, not {self.seed}")
        for node, axis in self.main_axes.items():
            if axis not in AXES:
                raise InputError(f"the main axis of {node} must be x, y or z, not {axis!r}")

    def max_delay_samples(self, rate_hz: float) -> int | None:
        return None if self.max_delay_s is None else math.floor(self.max_delay_s * rate_hz + 1e-9)
