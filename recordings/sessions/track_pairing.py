"""Which label track belongs to which recording."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from motegen.base.errors import InputError
from motegen.base.files import EXTENSIONS
from motegen.recordings import words
from motegen.recordings.labels.tracks import Span, Track, read_track
from motegen.recordings.sessions.path_names import stem_of
from motegen.recordings.sources.source import Source

_TRACK_WORDS = {
    "label",
    "labels",
    "annotation",
    "annotations",
    "track",
    "events",
    "audacity",
    "elan",
    "studio",
}


def _own_words(path: Path) -> list[str]:
    return [word for word in words.words_of(stem_of(path)) if word not in _TRACK_WORDS]


def is_named_like_track(path: Path, recordings: Sequence[Path]) -> bool:
    """Whether a file beside the recordings is worth opening."""
    if path.name.startswith(".") or not path.name.lower().removesuffix(".gz").endswith(EXTENSIONS):
        return False
    own = _own_words(path)
    marked = len(own) < len(words.words_of(stem_of(path))) or path.suffix.lower() in (".eaf", ".json")
    return marked or any(own == words.words_of(stem_of(recording)) for recording in recordings)


def spans_for(track: Track, sources: Sequence[Source]) -> tuple[Span, ...]:
    """The spans that name one of the files, by as much of its path as they give."""
    paths = [f"{s.path.absolute().parent.as_posix()}/{stem_of(s.path)}".casefold() for s in sources]
    files = set()
    for file in {span.file for span in track.spans}:
        name = "/".join([*file.replace("\\", "/").split("/")[:-1], stem_of(file)]).casefold().lstrip("./")
        # Label Studio puts underscores for the spaces in an upload's name.
        if name and any(path.replace(" ", "_").endswith("/" + name.replace(" ", "_")) for path in paths):
            files.add(file)
    return tuple(span for span in track.spans if span.file in files)


def pair_tracks(
    sessions: Sequence[Sequence[Source]], given: Sequence[Path], beside: Sequence[Path]
) -> list[Track | None]:
    """The track of each session. Those `beside` were not asked for, and count only if they clearly belong."""
    found: list[list[Track]] = [[] for _ in sessions]
    stems = [{tuple(words.words_of(stem_of(source.path))) for source in sources} for sources in sessions]
    for path in (*given, *beside):
        folder, own = path.absolute().parent, tuple(_own_words(path))
        root = folder.parent if set(words.words_of(folder.name)) & _TRACK_WORDS else folder
        near = [n for n, sources in enumerate(sessions) if sources[0].path.absolute().is_relative_to(root)]
        same_name = [
            n for n in near if own in stems[n] or (own and sessions[n][0].session[-1:] == (" ".join(own),))
        ]
        closest = [n for n in same_name if any(s.path.absolute().parent == folder for s in sessions[n])]
        same_name = closest or same_name
        if not sessions or (path in beside and own and not same_name and path.suffix.lower() != ".json"):
            continue
        try:
            track = read_track(path, sessions[(same_name or near or [0])[0]][0].said)
        except InputError as error:
            if path in given or same_name:
                raise
            sessions[0][0].findings.warn("track unread", f"did not use a file beside it: {error}")
            continue
        files = {span.file for span in track.spans}
        if any(files) and (len(files) > 1 or not same_name):
            owners = {n: spans for n in range(len(sessions)) if (spans := spans_for(track, sessions[n]))}
            for number, spans in owners.items():
                found[number].append(replace(track, spans=spans))
            if owners or len(files) > 1 or path in beside:
                continue
        alone = [0] if len(sessions) == 1 else near
        if len(same_name) == 1:
            found[same_name[0]].append(track)
        elif len(alone) == 1 and (path in given or (not own and _is_only_recording(sessions[alone[0]]))):
            found[alone[0]].append(track)
        elif len(alone) == 1 and not own:
            sessions[alone[0]][0].findings.warn(
                "track unused", f"did not use {path.name}, which may be another file's; --track makes sure"
            )
    for sources, tracks in zip(sessions, found, strict=True):
        if len(tracks) > 1:
            raise InputError(
                f"{sources[0].path} has two label tracks, {tracks[0].path} and {tracks[1].path}; "
                "choose one with --track"
            )
    return [tracks[0] if tracks else None for tracks in found]


def _is_only_recording(sources: Sequence[Source]) -> bool:
    own = {source.path.name for source in sources}
    others = (path for path in sources[0].path.parent.iterdir() if path.name not in own and _own_words(path))
    return not any(path.suffix == sources[0].path.suffix for path in others)
