"""Which label track belongs to which recording."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

from motegen.base.errors import InputError
from motegen.base.files import EXTENSIONS, stem_of
from motegen.recordings import words
from motegen.recordings.labels.edits import is_edits
from motegen.recordings.labels.track_files import holds_track, read_track
from motegen.recordings.labels.tracks import Span, Track, comparable_path
from motegen.recordings.sources.source import Source

_TRACK_WORDS = words.word_set(
    "label labels annotation annotations track events marks audacity elan studio meta metadata info"
)


def _name_words(path: Path) -> list[str]:
    return [word for word in words.words_of(stem_of(path)) if word not in _TRACK_WORDS]


def tracks_beside(files: Sequence[Path], recordings: Sequence[Path]) -> Iterator[Path]:
    """The label tracks among the files beside the recordings. Only those with a likely name are opened."""
    stems = {tuple(words.words_of(stem_of(recording))) for recording in recordings}
    for path in files:
        if not path.name.startswith(".") and path.name.lower().removesuffix(".gz").endswith(EXTENSIONS):
            name = tuple(_name_words(path))
            is_marked = len(name) < len(words.words_of(stem_of(path)))
            is_export = path.suffix.lower() in (".eaf", ".json")  # which names its recordings inside
            if (is_marked or name in stems or is_export) and holds_track(path, is_marked or name in stems):
                yield path


def spans_for(track: Track, sources: Sequence[Source]) -> tuple[Span, ...]:
    """The spans that name one of the files, by as much of its path as they give."""
    ends: dict[str, None] = {}
    for source in sources:
        parts = comparable_path(source.path.absolute().as_posix()).split("/")
        ends |= {"/".join(parts[start:]): None for start in range(len(parts))}
    return tuple(span for end in ends if end for span in track.spans_by_file.get(end, ()))


def pair_tracks(
    sessions: Sequence[Sequence[Source]], given: Sequence[Path], beside: Sequence[Path]
) -> list[list[Track]]:
    """The tracks of each session. The user did not name those `beside`, so they need a clear match."""
    found: list[list[Track]] = [[] for _ in sessions]
    by_name: dict[tuple[str, ...], dict[int, None]] = {}
    below: dict[Path, dict[int, None]] = {}
    for number, sources in enumerate(sessions):
        names = [words.words_of(stem_of(source.path)) for source in sources]
        for name in (*names, *(last.split() for last in sources[0].session[-1:])):
            by_name.setdefault(tuple(name), {})[number] = None
        for folder in sources[0].path.absolute().parents:
            below.setdefault(folder, {})[number] = None
    for path, asked in (*((path, True) for path in given), *((path, False) for path in beside)):
        folder, stem = path.absolute().parent, tuple(_name_words(path))
        near = below.get(folder.parent if words.mentions(folder.name, _TRACK_WORDS) else folder, {})
        named = by_name.get(stem, {})
        same_name = [n for n in min(near, named, key=len) if n in near and n in named]
        closest = [n for n in same_name if any(s.path.absolute().parent == folder for s in sessions[n])]
        same_name = closest or same_name
        if not sessions or (not asked and stem and not same_name and path.suffix.lower() != ".json"):
            continue
        try:
            track = read_track(path, sessions[next(iter(same_name or near), 0)][0].said)
        except InputError as error:
            if same_name or (asked and not words.names_side_file(stem_of(path))):
                raise
            sessions[0][0].findings.warn("track unread", f"did not use a file beside it: {error}")
            continue
        if track.spans and not same_name and _is_event_log(track):
            continue
        files = {span.file for span in track.spans}
        if any(files) and (len(files) > 1 or not same_name):
            owners = {n: spans for n in range(len(sessions)) if (spans := spans_for(track, sessions[n]))}
            for number, spans in owners.items():
                found[number].append(replace(track, spans=spans))
            if owners or len(files) > 1 or not asked:
                continue
        alone = [0] if len(sessions) == 1 else list(islice(near, 2))
        if len(same_name) == 1:
            found[same_name[0]].append(track)
        elif len(alone) == 1 and (asked or (not stem and _is_only_recording(sessions[alone[0]]))):
            found[alone[0]].append(track)
        elif len(alone) == 1 and not stem:
            text = f"did not use {path.name}, which may belong to another file; give --track to use it"
            sessions[alone[0]][0].findings.warn("track unused", text)
    for sources, tracks in zip(sessions, found, strict=True):
        if len(paths := [track.path for track in tracks if track.spans or not track.suggested]) > 1:
            both = f"{paths[0]} and {paths[1]}"
            raise InputError(f"{sources[0].path} has two label tracks, {both}; choose one with --track")
    return found


def _is_event_log(track: Track) -> bool:
    """Whether its rows are only moments, and its name or all of them are of markers, buttons or the like."""
    is_named = bool(_name_words(track.path)) and words.names_side_file(stem_of(track.path))
    are_marks = is_named or all(words.names_side_file(span.label) for span in track.spans)
    return are_marks and all(math.isinf(span.end) and not span.file for span in track.spans)


def _is_only_recording(sources: Sequence[Source]) -> bool:
    first, names = sources[0].path, {source.path.name for source in sources}
    others = (path for path in first.parent.iterdir() if path.name not in names and _name_words(path))
    return not any(path.suffix == first.suffix and not is_edits(path) for path in others)
