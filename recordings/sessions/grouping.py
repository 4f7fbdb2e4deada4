"""Which files were recorded together."""

import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

from motegen.base.files import stem_of
from motegen.recordings import words
from motegen.recordings.sources.source import Source

_TOGETHER_S = 30  # the time that it takes to start one logger after another
_SIMULTANEOUS_S = 5  # separate recordings that start within this time get a note


def recorded_together(sources: list[Source]) -> Iterator[list[Source]]:
    """The sources of each recording. Those with acceleration come first, and of them those with labels."""
    together: dict[object, list[Source]] = {}
    for source in sources:
        # Without joining, the sensors of one node still stay together.
        nodes = frozenset(node for node, _ in source.parts) if source.said.align == "none" else None
        together.setdefault(source.path if source.only else (source.session, nodes), []).append(source)
    # Files that the user wants joined, although their names do not pair them: those of a folder, or else all.
    asked: dict[Path, list[Source]] = {}
    for group in _merged_by_time(list(together.values())):
        if len(group) == 1 and group[0].said.align in ("timestamps", "shakes"):
            asked.setdefault(group[0].path.absolute().parent, []).append(group[0])
        else:
            yield from joinable(group)
    scattered = len(asked) == len(sources) > 1
    for group in [sources] if scattered else asked.values():
        if len(group) > 1 and all(node is None for source in group for node, _ in source.parts):
            for source in group:
                name = source.path.absolute().parent.name if scattered else stem_of(source.path)
                source.node = re.sub(r"\W+", "_", name).lower()
        yield from joinable(group)


def _merged_by_time(groups: list[list[Source]]) -> list[list[Source]]:
    """Join the files in one folder that are from different nodes and start together, whatever their names."""
    near: dict[object, list[Source]] = {}
    for first, *others in groups:
        is_named = all(node for node, _ in first.parts) and not first.said.path
        if is_named and not others and first.clock.is_calendar and first.said.align != "none":
            subject = words.SUBJECT.search(first.path.name)
            near.setdefault((first.path.parent, subject and subject[0]), []).append(first)
    merged: dict[Source, list[Source]] = {}
    for files in near.values():
        runs: list[list[Source]] = []
        for source in sorted(files, key=lambda source: source.clock.first_s):
            if not runs or source.clock.first_s - runs[-1][-1].clock.first_s > _TOGETHER_S:
                runs.append([])
            runs[-1].append(source)
        for run in runs:
            if _are_distinct(run):
                ordered = [source for source in files if source in run]
                merged |= {source: ordered if source is ordered[0] else [] for source in run}
    return [found for group in groups if (found := merged.get(group[0], group))]


def _are_distinct(sources: list[Source]) -> bool:
    """Whether no sensor of any node is in two of the sources."""
    parts = [part for source in sources for part in source.parts]
    return len(set(parts)) == len(parts)


def joinable(group: list[Source]) -> Iterator[list[Source]]:
    """The group without the sources that add nothing. If it has a sensor twice, each source by itself."""
    parts = {part for source in group for part in source.parts}
    nodes = {node for node, kind in parts if kind in ("accel", "linear")}
    if not _are_distinct(group):
        yield from ([source] for source in group)
        return

    def is_spare(source: Source) -> bool:
        return all(
            (kind in ("linear", "gravity") and (node, "accel") in parts)
            or (kind == "gravity" and (node, "linear") not in parts and bool(nodes))
            for node, kind in source.parts
        )

    kept = [source for source in group if not is_spare(source)]
    for source in kept:
        if len(nodes) == 1 and not source.has_acceleration:
            source.node = next(iter(nodes))
    yield sorted(kept, key=lambda s: (not s.has_acceleration, s.columns.label is None))


def note_simultaneous(sources: list[Source]) -> None:
    """Point out separate recordings that start together."""
    dated = [source for source in sources if source.clock.is_calendar and source.said.align is None]
    dated.sort(key=lambda source: source.clock.first_s)
    for one, other in pairwise(dated):
        is_one_wearer = one.subject == other.subject and one.columns.subject is None
        if is_one_wearer and other.clock.first_s - one.clock.first_s < _SIMULTANEOUS_S:
            other.findings.note(
                "simultaneous",
                f"starts with {one.path}, but was read apart. To join the two, give --align timestamps, or "
                'say which name is the node\'s, as in path = "{session}_{node}" in motegen.toml',
            )
