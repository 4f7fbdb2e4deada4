"""What a node has reported of one model, live or from its history. Each task puts it into words."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from motegen.model.model import Role

NO_LABEL = "(none)"


@dataclass(frozen=True)
class Seen:
    """The totals of one member of a bundle, or of a lone model."""

    name: str
    """The member's name. It is empty for a lone model."""
    gives: Role
    label: str | None = None
    """From `monitor`: an activity model's label now."""
    seconds_by_label: dict[str, float] = field(default_factory=dict)
    """Of an activity model. Under "" is the time without a label."""
    events_by_label: dict[str, int] = field(default_factory=dict)
    count: int | None = None
    count_by_label: dict[str, int] = field(default_factory=dict)
    """If a bundle splits the count by activity. Under "" is what was counted without a label."""
    run_count: int | None = None
    """From `monitor`, of a lone counter: the count of the walk or set that is under way."""
    cadence_per_min: int | None = None


@dataclass(frozen=True)
class Totals:
    """For the terminal: a line, a table, or both."""

    line: str = ""
    header: Sequence[str] = ()
    rows: Sequence[Sequence[object]] = ()
