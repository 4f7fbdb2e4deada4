"""What the names of files and folders say of nodes, and of which files belong together."""

import re
from collections.abc import Sequence
from dataclasses import replace

from motegen.recordings import words
from motegen.recordings.sessions.path_patterns import path_parts, stated_names
from motegen.recordings.sources.source import Source

_RATE = re.compile(r"[\d.]+ ?hz", re.I)
_DEVICE_ADDRESS = re.compile(r"(?<![A-Za-z0-9])(?=\d*[A-F])[0-9A-F]{12}(?![A-Za-z0-9])")


def place_sources(sources: Sequence[Source]) -> None:
    """Set each source's node and session."""
    parts = path_parts(sources)
    stated = {source: stated_names(source) for source in sources}
    for source in sources:
        source.node = stated[source].get("node") or source.node
    nameless = [s for s in sources if s.node is None and not all(g.node for g in s.columns.groups)]
    nameless += [s for s in sources if s.node is None and _has_prefix_only(s)]
    guesses = {source: node_in(parts[source]) for source in nameless}
    nodes_by_session: dict[tuple[str, ...], set[str | None]] = {}
    for source, node in guesses.items():
        nodes_by_session.setdefault(_session(parts[source], [node]), set()).add(node)
    all_named = all(guesses.values())
    for source, node in guesses.items():
        # Where only some names have a body part, it may be part of an activity's name, such as leg_press.
        alone = any("_".join(words.words_of(part)) == node for part in parts[source])
        if all_named or alone or len(nodes_by_session[_session(parts[source], [node])]) > 1:
            source.node = node
    for source in filter(_has_prefix_only, sources):
        if source.node and source.said.node is None:
            groups = tuple(replace(group, node="") for group in source.columns.groups)
            source.columns = replace(source.columns, groups=groups)
    for source, said in stated.items():
        if "session" in said:
            source.session = (said.get("subject", ""), said.get("label", ""), said["session"])
        else:
            source.session = _session(parts[source], [node for node, _ in source.parts])


def _has_prefix_only(source: Source) -> bool:
    """Whether the columns name a single node that is no body part, as `attr_x` does. A path may rename it."""
    nodes = {group.node for group in source.columns.groups}
    guessed = not (source.columns.tidy or source.said.columns or source.only)
    is_placed = any(set(node.split("_")) & (words.BODY | words.SIDES) for node in nodes)
    return guessed and len(nodes) == 1 and all(nodes) and not is_placed


def _session(parts: Sequence[str], nodes: Sequence[str | None]) -> tuple[str, ...]:
    """The path without the names of its nodes and sensors."""
    node_words = {word for node in nodes for word in words.words_of(node or "")}
    kept = []
    for place, part in enumerate(parts, 1):
        part = _DEVICE_ADDRESS.sub("", part) if node_words else part
        said = [word for word in words.sensor_words(_RATE.sub("", part)) if word not in node_words]
        rest = [word for word in said if word not in words.PATH_SENSORS]
        if place < len(parts) and rest != said:
            # A folder for each sensor may be numbered, as in B_Accelerometer_data.
            is_sensor_only = all(len(word) < 3 or word in words.GENERIC for word in rest)
            rest = [] if is_sensor_only and not words.SUBJECT.search(part) else rest
        kept.append(" ".join(rest))
    return tuple(filter(None, kept))


def node_in(parts: Sequence[str]) -> str | None:
    for place in reversed(range(len(parts))):
        said = words.words_of(parts[place])
        active = words.names_activity(parts[place])
        body = [word for word in said if word in words.BODY and not (active and word == "back")]
        # The folder above them all names a node only if it says nothing else.
        if len(body) == 1 and (place or set(said) <= words.BODY | words.SIDES):
            return "_".join([*(word for word in said if word in words.SIDES and word != "front"), *body])
    return None
