"""What a caller can say about files that do not say it themselves."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Settles what cannot be guessed. An option wins over the same key in a `motegen.toml`."""

    rate_hz: float | None = None
    """The rate of the files. If some have no times, it is only for those; else it corrects the times."""
    unit: str | float | None = None
    """The unit of acceleration: "g", "mg", "m/s2", or for raw counts the number of counts in 1 g."""
    time_unit: str | None = None
    """The unit of a numeric time column: "s", "ms", "us" or "ns"."""
    node: str | None = None
    """The name of the node in files whose columns do not name one."""
    track: Path | None = None
    """A label track for the one recording that is read, in place of any found beside it."""
    align: str | None = None
    """How to join loggers: "timestamps", "shakes", or "none" to keep their files apart."""
    skip_bad_rows: bool | None = None
    """Treat a row that cannot be read as a drop-out instead of an error."""
    description: Path | None = None
    """A TOML description to use in place of the `motegen.toml` beside the data."""
