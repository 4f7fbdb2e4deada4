"""Statistics, notes and warnings from reading each file, and logging them once for all files."""

import logging
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from motegen.base.errors import InputError
from motegen.base.feedback import counted, log

_MUCH = 0.1


class NotARecordingError(InputError):
    """The file holds something else. It is an error when named, and passed over when found in a folder."""


@dataclass
class Findings:
    source: str
    rows: int = 0
    clock: str = ""
    """Where the times came from, in words."""
    units: dict[str, str] = field(default_factory=dict)
    """The unit of acceleration of each node."""
    magnitude_mg: dict[str, float] = field(default_factory=dict)
    clipped: dict[str, int] = field(default_factory=dict)
    interpolated: int = 0
    gaps: int = 0
    steps_back: int = 0
    resampled: bool = False
    remarks: dict[str, tuple[int, str]] = field(default_factory=dict)
    """For each topic, a logging level and a sentence."""

    def note(self, topic: str, text: str) -> None:
        self.remarks.setdefault(topic, (logging.INFO, text))

    def warn(self, topic: str, text: str) -> None:
        self.remarks.setdefault(topic, (logging.WARNING, text))

    def note_or_warn(self, topic: str, text: str, share: float, remedy: str) -> None:
        """Of a repair that changed this share of the recording."""
        if share > _MUCH:
            self.warn(f"much {topic}", f"{text}; {remedy}")
        else:
            self.note(topic, text)


def report(files: Iterable[Findings], shown: Callable[[str], str] = str) -> None:
    """Log each topic once, with the first file that it concerns and the number of others."""
    by_topic: dict[str, dict[str, tuple[int, str]]] = {}
    for file in files:
        for topic, remark in file.remarks.items():
            by_topic.setdefault(topic, {}).setdefault(file.source, remark)
    for remarks in by_topic.values():
        source, (level, text) = next(iter(remarks.items()))
        others = f" (likewise {counted(len(remarks) - 1, 'more file')})" if len(remarks) > 1 else ""
        log.log(level, "%s: %s%s", source, shown(text), others)


def quoted(text: str) -> str:
    """A piece of a user's file, short enough for a message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")
