"""What a caller can say about files that do not say it themselves."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Settles what cannot be guessed. An option wins over the same key in a `motegen.toml`."""

    rate_hz: float | None = None
    """The rate of files that have no time column."""
    unit: str | float | None = None
    """The unit of acceleration: "g", "mg", "m/s2", or for raw counts the number of counts in 1 g."""
    time_unit: str | None = None
    """The unit of a numeric time column: "s", "ms", "us" or "ns"."""
    description: Path | None = None
    """A TOML description to use in place of the `motegen.toml` beside the data."""
