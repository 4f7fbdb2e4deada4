"""What reading a file found out: statistics, notes, warnings, and an account of what was left out."""

import json
import logging
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from motegen.base.errors import InputError
from motegen.base.feedback import counted, log

IGNORE = {"to leave it out": "ignore = true"}
"""The remedy for any file that stops the reading."""
COUNT_ROWS = 'to count rows instead, set columns = { time = "" } in motegen.toml and give --input-rate'
NAME_SENSOR_COLUMN = (
    'name the column that tells them apart with columns = { sensor = "NAME" } in motegen.toml'
)
_MUCH = 0.1  # of the rows
_LONGEST_QUOTE, _MOST_LISTED = 60, 16


class FileError(InputError):
    """An error with parts of its own. Another process gets only its message."""

    def __reduce__(self) -> tuple[type[InputError], tuple[str]]:
        return InputError, (str(self),)


class NotARecordingError(FileError):
    """The file holds something else. It is an error when named, and is left out when found in a folder."""

    def __init__(self, path: Path, problem: str, advice: str = "") -> None:
        """`problem` completes a sentence that starts with the file's name."""
        super().__init__(f"{path} {problem}" + f". {advice}" * bool(advice))
        self.problem = problem


class SideFileError(NotARecordingError):
    """The file's name or format says that it holds something else, whatever its values look like."""


class UnsettledError(FileError):
    """Something could be samples, labels or subjects, and no rule says which."""

    def __init__(self, path: Path, problem: str, remedies: Mapping[str, str], match: str = "") -> None:
        """`remedies` has for each case, such as "if it holds the labels", the TOML that says so."""
        match = toml(match or path.name.replace("[", "[[]"))
        lines = "".join(f"\n  {setting}  # {case}" for case, setting in remedies.items())
        super().__init__(
            f"{path}: {problem}. Settle it in a motegen.toml beside the data, with one of the last lines "
            f"(in `match`, a * stands for any text):\n  [[files]]\n  match = {match}{lines}"
        )


@dataclass(frozen=True)
class LeftOut:
    """A file, or a part of one, that is not used."""

    file: str
    part: str
    """A column, an array, a key, a sheet or some rows. Empty for the whole file."""
    reason: str
    samples: int = 0
    """The samples of acceleration that are lost with it."""


@dataclass(eq=False)
class Findings:
    """What was found in one file. Each remark has a topic, so that it is logged once for all files."""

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
    left_out: dict[tuple[str, str], int] = field(default_factory=dict)
    """For each part and the reason why it is not used, the samples that it held."""

    def note(self, topic: str, text: str) -> None:
        self.remarks.setdefault(topic, (logging.INFO, text))

    def warn(self, topic: str, text: str) -> None:
        self.remarks.setdefault(topic, (logging.WARNING, text))

    def note_or_warn(self, topic: str, text: str, share: float, remedy: str) -> None:
        """Report a repair, as a warning if it changed more than a tenth of the recording."""
        if share > _MUCH:
            self.warn(f"much {topic}", f"{text}; {remedy}")
        else:
            self.note(topic, text)

    def leave_out(self, part: str, reason: str, samples: int = 0, *, warn: bool = False) -> None:
        """Put a part on the list that `inspect` shows. With `warn`, every command mentions it."""
        self.left_out[part, reason] = self.left_out.get((part, reason), 0) + int(samples)
        if warn:
            self.warn(f"{part} {reason}", f"left out {part}: {reason}" if part else f"not read: {reason}")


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
    return repr(text if len(text) <= _LONGEST_QUOTE else text[: _LONGEST_QUOTE - 3] + "...")


def listed(names: Sequence[str]) -> str:
    return ", ".join(map(quoted, names[:_MOST_LISTED])) + ", ..." * (len(names) > _MOST_LISTED)


def toml(value: object) -> str:
    """A string, a number or a list as motegen.toml writes it."""
    return json.dumps(value, ensure_ascii=False)
