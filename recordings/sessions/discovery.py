"""From the files and folders that were named to sessions: the files of one recording, and its label track."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from pathlib import Path

from motegen.base.errors import InputError
from motegen.base.files import EXTENSIONS
from motegen.recordings.columns.sensors import HOW_TO_NAME
from motegen.recordings.description import Describer, Format, find_format, match_name
from motegen.recordings.findings import Findings, NotARecordingError
from motegen.recordings.labels.tracks import Track, read_numbered_track, read_track
from motegen.recordings.options import ReadOptions
from motegen.recordings.sessions.grouping import note_simultaneous, recorded_together
from motegen.recordings.sessions.path_names import name_sources, place_sources
from motegen.recordings.sessions.track_pairing import is_named_like_track, pair_tracks, spans_for
from motegen.recordings.sources.source import Source, holds_track, open_sources

_UNREADABLE = (".cwa", ".gt3x", ".bin", ".xls", ".zip", ".parquet", ".mat", ".h5", ".bz2", ".xz", ".zst")
_ABOUT = re.compile(r"(?i)readme|licen[cs]e|metadata|^notes|^meta$")


@dataclass(eq=False)
class Session:
    sources: list[Source]
    """The first one's clock counts."""
    track: Track | None = None

    @property
    def name(self) -> str:
        return self.sources[0].findings.source

    @property
    def size(self) -> int:
        return sum(path.stat().st_size for source in self.sources for path in source.paths)


@dataclass
class Found:
    sessions: list[Session] = field(default_factory=list)
    passed_over: list[Findings] = field(default_factory=list)

    def pass_over(self, path: Path, reason: str, topic: str = "passed over") -> None:
        findings = Findings(str(path))
        findings.warn(topic, f"not read: {reason.removeprefix(f'{path} ').removeprefix(f'{path}: ')}")
        self.passed_over.append(findings)


def discover(paths: Sequence[Path], options: ReadOptions) -> Found:
    describer, found = Describer(options), Found()
    sources: list[Source] = []
    tracks: list[Path] = []
    refusals: list[InputError] = []
    files = _files(paths, describer)
    for run in _runs(list(files)):
        try:
            opened = open_sources(run, describer)
        except NotARecordingError as error:
            if files[run[0]]:
                raise
            if not any(_ABOUT.search(part) for part in (run[0].name, run[0].parent.name)):
                refusals.append(error)
                found.pass_over(run[0], str(error))
        else:
            sources += opened or []
            tracks += [run[0]] if opened is None else []
    place_sources(sources)
    for group in recorded_together(sources):
        if any(source.has_acceleration for source in group):
            found.sessions.append(Session(group))
        else:
            reason = (
                f"holds {' and '.join(sorted(group[0].kinds))} only, and no file of acceleration goes with it"
            )
            refusals.append(
                InputError(f"{group[0].path} {reason}. Are its columns acceleration? {HOW_TO_NAME}")
            )
            found.pass_over(group[0].path, reason, "no acceleration")
    if not found.sessions:
        if tracks and not refusals:
            raise InputError(f"{tracks[0]} is a label track; give the recording that it lies beside")
        named = ", ".join(map(str, paths)) or "an empty list of paths"
        raise refusals[0] if refusals else InputError(f"found no recordings in {named}")
    several = len(found.sessions) > 1
    if (
        options.track
        and several
        and not any(s.file for s in read_track(Path(options.track), sources[0].said).spans)
    ):
        raise InputError(f"--track labels one recording, and there are {len(found.sessions)}")
    _attach_tracks(found, tracks, [path for path, named in files.items() if named])
    tracked = {source for session in found.sessions if session.track for source in session.sources}
    name_sources([source for session in found.sessions for source in session.sources], tracked)
    note_simultaneous([session.sources[0] for session in found.sessions])
    return found


def _files(paths: Sequence[Path], describer: Describer) -> dict[Path, bool]:
    """Each file once, with whether it was named rather than found."""
    files: dict[Path, bool] = {}
    seen = set()
    for path in map(Path, paths):
        if os.path.isdir(path):  # noqa: PTH112 - unlike Path's, these do not raise for a name that is too long
            inside = [file for file in _walk(path) if not describer.describe(file).ignore]
            published = {file for file in inside if (format := find_format(file)) and format.data_set}
            # The rest of a download is documentation and derived data. None of those known comes as CSV.
            listed = [f for f in inside if not published or f in published or ".csv" in f.name.lower()]
        elif os.path.isfile(path):  # noqa: PTH113
            listed = [path]
        elif os.path.exists(path):  # noqa: PTH110
            raise InputError(f"{path} is a pipe or a device; save the recording to a file first")
        else:
            raise InputError(f"cannot read {path}: no such file or folder")
        for file in listed:
            if (real := os.path.realpath(file)) not in seen:
                seen.add(real)
                files[file] = file == path
    return files


def _walk(root: Path) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        raise InputError(f"cannot read {error.filename}: {error.strerror}")

    visited = set()
    for folder, folders, names in os.walk(root, onerror=refuse, followlinks=True):
        again = (real := os.path.realpath(folder)) in visited
        visited.add(real)
        folders[:] = [] if again else sorted(n for n in folders if not n.startswith((".", "__MACOSX")))
        for name in [] if again else sorted(names):
            known = name.lower().removesuffix(".gz").endswith(EXTENSIONS + _UNREADABLE)
            if known and not name.startswith((".", "~$")) and (path := Path(folder, name)).is_file():
                yield path


def _runs(files: list[Path]) -> Iterator[tuple[Path, ...]]:
    """Files one by one, except numbered ones that continue one another."""

    def run_of(numbered: tuple[int, Path]) -> object:
        place, path = numbered
        format = find_format(path)
        if format and format.consecutive:
            return path.parent, int(re.findall(r"\d+", path.name)[0]) - place
        return place

    for _, run in groupby(enumerate(files), run_of):
        yield tuple(path for _, path in run)


def _attach_tracks(found: Found, tracks: list[Path], named: list[Path]) -> None:
    beside = []
    for folder in dict.fromkeys(path.parent for path in named):
        known = [path for path in named if path.parent == folder]
        try:
            others = sorted(set(folder.iterdir()) - {*known, *tracks})
        except OSError:
            continue
        beside += [path for path in others if is_named_like_track(path, known) and holds_track(path)]
    free = []
    for session in found.sessions:
        source = session.sources[0]
        stated = next((s.said.track for s in session.sources if s.said.track is not None), None)
        if stated:
            session.track = _own_spans(read_track(Path(stated), source.said), session)
        elif stated is None and source.format and source.format.numbered_track:
            session.track = _numbered(source, source.format)
        elif stated is None:
            free.append(session)
    stated_paths = {os.path.realpath(s.track.path) for s in found.sessions if s.track}
    tracks = [path for path in tracks if os.path.realpath(path) not in stated_paths]
    paired = pair_tracks([session.sources for session in free], tracks, beside)
    for session, track in zip(free, paired, strict=True):
        session.track = track
    for path in set(tracks) - {track.path for track in paired if track}:
        reason = "it is a label track of no recording here; name it like its own, as in walk.labels.csv"
        found.pass_over(path, reason, "lone track")


def _own_spans(track: Track, session: Session) -> Track:
    if len({span.file for span in track.spans}) < 2:
        return track
    return replace(track, spans=spans_for(track, session.sources))


def _numbered(source: Source, format: Format) -> Track | None:
    path, match = source.path.with_name(format.numbered_track), match_name(format, source.path)
    assert match is not None
    if not path.is_file():
        source.findings.warn("no track", f"has no labels, because {format.numbered_track} is not beside it")
        return None
    return read_numbered_track(path, int(match["session"]))
