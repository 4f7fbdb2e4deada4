"""The parts of a file's path, and the names in them that a format or a description states."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from motegen.base.errors import InputError
from motegen.base.files import stem_of
from motegen.recordings.column_names import read_name
from motegen.recordings.description import match_name
from motegen.recordings.sources.source import Source

_FIELDS = ("subject", "label", "node", "session")
_MOST_GAPS = 6  # in a pattern; each one multiplies the time that a failing match takes


def path_parts(sources: Sequence[Source]) -> dict[Source, list[str]]:
    """Each file's folders, from the deepest that all share, and its stem."""
    paths = {source: source.tables[0].place for source in sources}
    shared = len(os.path.commonprefix([path.parent.parts for path in paths.values()]))  # noqa: RUF071
    return {s: [*path.parent.parts[max(0, shared - 1) :], stem_of(path)] for s, path in paths.items()}


def stated_names(source: Source) -> dict[str, str]:
    """Subject, label, node and session from the folders or the format, overridden by the description."""
    pairs = (folder.partition("=") for folder in source.tables[0].place.parent.parts)  # as in activity=walk
    roles = ((read_name(key).role, value) for key, _, value in pairs if value)
    found = {str(role): value for role, value in roles if role in _FIELDS}
    format = source.format
    if format and format.file and (match := match_name(format, source.path)):
        found = dict(match.groupdict())
        if "subject" in found:
            found["subject"] = f"s{int(found['subject']):02d}"
        if format.data_set:
            found["session"] = f"{source.path.absolute().parent}/{found.get('session', source.path.name)}"
    return found | described_names(source)


def described_names(source: Source) -> dict[str, str]:
    """Subject, label, node and session from the description's `path`, overridden by its other keys."""
    said = source.said
    found = _by_pattern(said.path, source.path) if said.path else {}
    return found | {key: value for key in _FIELDS[:3] if (value := getattr(said, key)) is not None}


def _by_pattern(pattern: str, path: Path) -> dict[str, str]:
    pieces = re.split(r"(\{[^{}]*\}|\*)", stem_of(pattern).join(pattern.rsplit(pattern.split("/")[-1], 1)))
    fields = [piece[1:-1] for piece in pieces[1::2] if piece != "*"]
    if not set(fields) <= set(_FIELDS) or len(set(fields)) < len(fields) or len(pieces) // 2 > _MOST_GAPS:
        known = ", ".join("{" + field + "}" for field in _FIELDS)
        raise InputError(f"path = {pattern!r} in motegen.toml may hold each of {known} once, and six gaps")
    regex = "".join(
        re.escape(piece) if place % 2 == 0 else "[^/]*" if piece == "*" else f"(?P<{piece[1:-1]}>[^/]+?)"
        for place, piece in enumerate(pieces)
    )
    match = re.search(f"/{regex}$", f"{path.absolute().parent.as_posix()}/{stem_of(path)}", re.I)
    if match is None:
        raise InputError(f"{path} does not fit path = {pattern!r} in motegen.toml")
    return match.groupdict()
