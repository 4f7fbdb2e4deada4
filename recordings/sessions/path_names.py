"""What the names of files and folders say: node, subject, label, and which files belong together."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from motegen.base.errors import InputError
from motegen.base.files import stem_of
from motegen.recordings import words
from motegen.recordings.description import match_name
from motegen.recordings.sources.source import Source

_PERSON = "s|p|sub|subj|subject|user|participant|person|volunteer|patient|proband"
_SUBJECT = re.compile(rf"(?<![a-z0-9])(?:{_PERSON})[-_ ]?\d{{1,4}}(?![a-z0-9])", re.I)
_RATE = re.compile(r"[\d.]+ ?hz", re.I)
_DEVICE_ADDRESS = re.compile(r"(?<![A-Za-z0-9])(?=\d*[A-F])[0-9A-F]{12}(?![A-Za-z0-9])")
_SENSORS = words.ACCELERATION | {
    "total",
    "uncalibrated",
    "linear",
    "gravity",
    "gyro",
    "gyr",
    "gyroscope",
    "barometer",
    "pressure",
    "baro",
}
_FIELDS = ("subject", "label", "node", "session")


def subject_in(path: Path) -> str | None:
    match = _SUBJECT.search(path.name)
    return match[0] if match else None


def name_sources(sources: Sequence[Source], tracked: set[Source]) -> None:
    """Set each source's subject and label. Sources in `tracked` have a label track."""
    parts = _parts(sources)
    _guess_subjects([s for s in sources if s.columns.subject is None], parts)
    _guess_labels(sources, [s for s in sources if s.columns.label is None and s not in tracked], parts)
    for source in sources:
        stated = _stated(source)
        if "label" in stated and "label" not in _described(source):  # so it is the format's reading of a name
            if source in tracked or source.columns.label is not None:
                del stated["label"]
            elif source.format and not source.format.data_set:
                source.findings.note("label from name", f"took the label {stated['label']!r} from its path")
        for field in ("subject", "label"):
            if field in stated:
                setattr(source, field, stated[field] or None)


def place_sources(sources: Sequence[Source]) -> None:
    """Set each source's node and session."""
    parts = _parts(sources)
    stated = {source: _stated(source) for source in sources}
    for source in sources:
        source.node = stated[source].get("node") or source.node
    nameless = [s for s in sources if s.node is None and not all(g.node for g in s.columns.groups)]
    nameless += [s for s in sources if s.node is None and _has_prefix_only(s)]
    guesses = {source: _node_in(parts[source]) for source in nameless}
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
    """Whether the columns name one node that is no body part, as `attr_x` does. The path knows better."""
    nodes = {group.node for group in source.columns.groups}
    guessed = not (source.columns.tidy or source.said.columns or source.only is not None)
    return (
        guessed
        and len(nodes) == 1
        and all(nodes)
        and not set(min(nodes).split("_")) & (words.BODY | words.SIDES)
    )


def _session(parts: Sequence[str], nodes: Sequence[str | None]) -> tuple[str, ...]:
    """The path without the names of its nodes and sensors."""
    own = {word for node in nodes for word in words.words_of(node or "")}
    kept = []
    for place, part in enumerate(parts, 1):
        part = _DEVICE_ADDRESS.sub("", part) if own else part
        said = [word for word in words.words_of(_RATE.sub("", part)) if word not in own]
        rest = [word for word in said if word not in _SENSORS]
        kept.append(" ".join(said if rest and place < len(parts) else rest))
    return tuple(filter(None, kept))


def _parts(sources: Sequence[Source]) -> dict[Source, list[str]]:
    """Each file's folders, from the deepest that all share, and its stem."""
    paths = {source: Path(os.path.abspath(source.path)) for source in sources}  # noqa: PTH100
    folders = [path.parent.parts for path in paths.values()]
    shared = next((n for n, names in enumerate(zip(*folders, strict=False)) if len(set(names)) > 1), None)
    shared = min(map(len, folders), default=0) if shared is None else shared
    return {s: [*path.parent.parts[max(0, shared - 1) :], stem_of(path)] for s, path in paths.items()}


def _stated(source: Source) -> dict[str, str]:
    """Subject, label, node and session from the format's file pattern, overridden by the description."""
    found: dict[str, str] = {}
    format = source.format
    if format and format.file and (match := match_name(format, source.path)):
        found = dict(match.groupdict())
        if "subject" in found:
            found["subject"] = f"s{int(found['subject']):02d}"
        if format.data_set:
            found["session"] = f"{source.path.absolute().parent}/{found.get('session', source.path.name)}"
    return found | _described(source)


def _described(source: Source) -> dict[str, str]:
    """Subject, label, node and session from the description's `path`, overridden by its other keys."""
    said = source.said
    found = _by_pattern(said.path, source.path) if said.path else {}
    return found | {key: value for key in _FIELDS[:3] if (value := getattr(said, key)) is not None}


def _by_pattern(pattern: str, path: Path) -> dict[str, str]:
    pieces = re.split(r"(\{[^{}]*\}|\*)", stem_of(pattern).join(pattern.rsplit(pattern.split("/")[-1], 1)))
    fields = [piece[1:-1] for piece in pieces[1::2] if piece != "*"]
    if not set(fields) <= set(_FIELDS) or len(set(fields)) < len(fields) or len(pieces) > 13:
        known = ", ".join("{" + field + "}" for field in _FIELDS)
        raise InputError(
            f"path = {pattern!r} in motegen.toml may hold each of {known} once, and six gaps in all"
        )
    regex = "".join(
        re.escape(piece) if place % 2 == 0 else "[^/]*" if piece == "*" else f"(?P<{piece[1:-1]}>[^/]+?)"
        for place, piece in enumerate(pieces)
    )
    match = re.search(f"/{regex}$", f"{path.absolute().parent.as_posix()}/{stem_of(path)}", re.I)
    if match is None:
        raise InputError(f"{path} does not fit path = {pattern!r} in motegen.toml")
    return match.groupdict()


def _node_in(parts: Sequence[str]) -> str | None:
    for place in reversed(range(len(parts))):
        said = words.words_of(parts[place])
        active = any(map(words.ACTIVITY.fullmatch, said))
        body = [word for word in said if word in words.BODY and not (active and word == "back")]
        # The folder above them all names a node only if it says nothing else.
        if len(body) == 1 and (place or set(said) <= words.BODY | words.SIDES):
            return "_".join([*(word for word in said if word in words.SIDES and word != "front"), *body])
    return None


def _guess_subjects(sources: Sequence[Source], parts: dict[Source, list[str]]) -> None:
    guesses = {}
    for source in sources:
        if match := next(filter(None, map(_SUBJECT.search, parts[source])), None):
            guesses[source] = match[0]
    if not guesses:
        # Folders that name neither an activity, a body part nor an occasion are taken for people.
        for source in sources:
            if folders := [part for part in parts[source][1:-1] if _may_be_person(words.words_of(part))]:
                guesses[source] = folders[0]
        named = all(_is_labelled_apart(s, parts[s][-1], guesses.get(s, "")) for s in sources)
        if len(guesses) < len(sources) or len(set(guesses.values())) < 2 or not named:
            guesses = _people_in_stems(sources, parts) or _people_beside_folder_names(sources, parts)
    several = len(set(guesses.values())) > 1
    for source, subject in guesses.items():
        if (several or not source.columns.tidy) and "subject" not in _stated(source):
            source.subject = subject
            source.findings.note("subject from name", f"took the subject {subject!r} from its path")


def _is_labelled_apart(source: Source, stem: str, folder: str) -> bool:
    """Whether the file has a label that is not its folder's name, as in hook/hook_3.csv it is."""
    if source.columns.label is not None:
        return folder.casefold() not in map(str.casefold, source.layout.column(source.columns.label)[:1])
    return bool(set(_label_in(stem).split("_")) - {"", *words.words_of(folder)})


def _people_in_stems(sources: Sequence[Source], parts: dict[Source, list[str]]) -> dict[Source, str]:
    """From names such as ann_walk, where several people each do several things."""
    guesses, pairs = {}, set()
    for source in sources:
        person, *rest = re.split(r"[ _-]", parts[source][-1], maxsplit=1)
        if not rest or not person.isalpha() or not _may_be_person([person.lower()]):
            return {}
        guesses[source] = person
        pairs.add((person, _label_in(rest[0], source.node)))
    active = any(words.ACTIVITY.fullmatch(label) for _, label in pairs)
    return guesses if active and _several_each_do_several(pairs) else {}


def _people_beside_folder_names(
    sources: Sequence[Source], parts: dict[Source, list[str]]
) -> dict[Source, str]:
    """From paths such as ring/ring_ann, where several people each appear in several folders."""
    guesses, pairs = {}, set()
    for source in sources:
        *_, folder, stem = ["", *parts[source]]
        said, label = _label_in(stem, source.node).split("_"), _label_in(folder).split("_")
        rest = [word for word in said if word not in label]
        if len(rest) != 1 or len(said) == 1 or not _may_be_person(rest):
            return {}
        guesses[source] = rest[0]
        pairs.add((rest[0], folder))
    return guesses if _several_each_do_several(pairs) else {}


def _several_each_do_several(people_and_labels: set[tuple[str, str]]) -> bool:
    counts = Counter(person for person, _ in people_and_labels)
    return len(counts) > 1 and min(counts.values()) > 1


def _may_be_person(said: list[str]) -> bool:
    known = words.BODY | words.SIDES | words.MANNERS | words.GENERIC | _SENSORS
    dated = sum(map(str.isdigit, said)) > 2
    return not dated and not any(word in known or words.ACTIVITY.fullmatch(word) for word in said)


def _label_in(part: str, node: str | None = None, subject: str | None = None) -> str:
    """The first run of words that is not a number, a sensor, a node or a subject."""
    kept: list[str] = []
    part = part.replace(subject, " ") if subject else part
    for word in words.words_of(_SUBJECT.sub(" ", part)):
        if not (
            word.isdigit() or word in words.GENERIC or word in _SENSORS or word in (node or "").split("_")
        ):
            kept.append(word)
        elif kept:
            break
    return "_".join(kept)


def _guess_labels(
    everything: Sequence[Source], sources: Sequence[Source], parts: dict[Source, list[str]]
) -> None:
    labelled = {source.session for source in set(everything) - set(sources)}
    sources = [s for s in sources if s.session not in labelled and "label" not in _stated(s)]
    if labelled:
        sources = [source for source in sources if not source.columns.tidy]
    depths = range(-1, -1 - max((len(parts[source]) for source in sources), default=0), -1)
    levels = [
        {s: _label_in(parts[s][depth], s.node, s.subject) for s in sources if len(parts[s]) >= -depth}
        for depth in depths
    ]

    def is_activity(name: str) -> bool:
        return any(map(words.ACTIVITY.fullmatch, name.split("_")))

    def varies(level: dict[Source, str]) -> bool:
        return len(set(level.values()) - {""}) > 1

    if len(levels) > 1 and varies(levels[1]):
        stems, folders = levels[:2]
        if all(set(folders.get(s, "").split("_")) <= set(stem.split("_")) for s, stem in stems.items()):
            del levels[0]  # each file repeats its folder's name, as walk/walk_outdoors does
    active = [level for level in levels if any(map(is_activity, level.values()))]
    # Above the files, a lone name is more likely that of a project.
    chosen = next((level for level in active if varies(level) or level is levels[0]), None)
    if chosen is None and not labelled and not any(source.columns.tidy for source in sources):
        chosen = next(
            (level for level in levels if varies(level) and min(map(len, level.values())) > 1), None
        )
    several = varies(chosen or {})
    for source, label in (chosen or {}).items():
        if label and (is_activity(label) or not labelled) and (several or not source.columns.tidy):
            source.label = label
            if any(chosen is level for level in active):
                source.findings.note("label from name", f"took the label {label!r} from its path")
            else:
                doubt = 'if that is no activity, set path, or label = "", in motegen.toml'
                source.findings.warn("label from name", f"took the label {label!r} from its path; {doubt}")
