"""From the files and folders that were named to sessions: the files of one recording, and its label track."""

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from motegen.base.errors import InputError
from motegen.base.feedback import counted
from motegen.base.files import stem_of
from motegen.base.guard import note_input
from motegen.recordings import words
from motegen.recordings.columns.sensors import HOW_TO_NAME
from motegen.recordings.description import Describer, Format, match_name
from motegen.recordings.findings import Findings, LeftOut, UnsettledError
from motegen.recordings.labels.edits import Edits, find_edits, is_edits
from motegen.recordings.labels.tool_exports import exported_tracks, read_numbered_track
from motegen.recordings.labels.track_files import read_track
from motegen.recordings.labels.tracks import Track
from motegen.recordings.memory import InMemory
from motegen.recordings.options import ReadOptions
from motegen.recordings.sessions import counts
from motegen.recordings.sessions.archives import Archives
from motegen.recordings.sessions.files import Files
from motegen.recordings.sessions.grouping import joinable, note_simultaneous, recorded_together
from motegen.recordings.sessions.path_names import name_sources
from motegen.recordings.sessions.path_nodes import place_sources
from motegen.recordings.sessions.track_pairing import pair_tracks, spans_for, tracks_beside
from motegen.recordings.sources.opening import open_sources
from motegen.recordings.sources.samples import share_units
from motegen.recordings.sources.source import Source
from motegen.recordings.sources.spare_columns import account_for_columns, share_label_columns
from motegen.recordings.tables.table import Table


@dataclass(eq=False)
class Session:
    """The files that were recorded together, and the files that label them."""

    sources: list[Source]
    """The others are moved to the clock of the first."""
    rate_hz: float | None = None
    """A rate that the user states, and that replaces the one which the times give."""
    track: Track | None = None
    suggested: Track | None = None
    """The model-labelled spans of its tracks, which label nothing."""
    edits: Edits | None = None
    """What `motegen label` has saved, which lies over all other labels."""
    total: int | None = None
    """The count that a `counts.csv` gives."""

    def add_track(self, track: Track | None) -> None:
        if track and track.suggested:
            self.suggested = replace(track, spans=track.suggested, suggested=())
            self.sources[0].findings.warn(
                "model-labelled",
                f"{track.path.name} has {counted(len(track.suggested), 'model-labelled span')}, on which "
                "nothing is trained or scored. Check and accept them with `motegen label`. "
                "If a person made them, write that person's name in a column labelled_by",
            )
        if track and (track.spans or not track.suggested):
            self.track, people = track, {span.subject for span in track.spans}
            if len(people) == 1 and not self.sources[0].subject:
                self.sources[0].subject = people.pop() or None

    @property
    def name(self) -> str:
        return self.sources[0].findings.source

    @property
    def has_labels(self) -> bool:
        """Whether a track gives the labels, rather than only counts."""
        if self.track is None:
            return False
        spans = self.track.spans
        only_marks = spans and all(span.end <= span.start for span in spans)
        return not only_marks and all(
            span.label or (span.count is None and not span.subject) for span in spans
        )

    @property
    def size(self) -> int:
        return sum(table.size for source in self.sources for table in source.tables)


@dataclass
class Found:
    """The sessions in the data, and the files that belong to none."""

    sessions: list[Session]
    passed_over: list[Findings]
    archives: Archives

    @property
    def findings(self) -> list[Findings]:
        holders = (h for session in self.sessions for s in session.sources for h in (s.tables[0], s))
        return list(dict.fromkeys([*self.passed_over, *(holder.findings for holder in holders)]))

    @property
    def left_out(self) -> list[LeftOut]:
        """Complete once the sessions have been read."""
        return [LeftOut(f.source, *what, lost) for f in self.findings for what, lost in f.left_out.items()]


def discover(data: Sequence[Path | InMemory], options: ReadOptions) -> Found:
    """Open the head of every file, and work out which files belong together and what their paths say."""
    describer = Describer(options)
    files = Files(describer)
    found = Found([], files.left_out, files.archives)
    with files.archives.naming_origins():
        files.open([Path(path) for path in data if not isinstance(path, InMemory)])
        held = [_open_in_memory(item, describer) for item in data if isinstance(item, InMemory)]
        share_units([*files.sources, *(source for group in held for source in group)])
        share_label_columns(files.sources)
        on_disk = _sessions(files)
        found.sessions = on_disk + [Session(group) for sources in held for group in joinable(sources)]
        if not found.sessions:
            raise _nothing_found(data, files)
        choose_rates(found.sessions, options)
        lone_tracks = _attach_tracks(found.sessions, on_disk, files, options)
        totals, count_files = counts.find_totals([session.sources for session in on_disk])
        for number, total in totals.items():
            on_disk[number].total = total
        tracked = {source for session in found.sessions if session.has_labels for source in session.sources}
        name_sources([source for session in on_disk for source in session.sources], tracked)
        _account(found.sessions, lone_tracks, files)
        note_simultaneous([session.sources[0] for session in on_disk])
    recordings = [path for source in files.sources for path in source.paths]
    note_input(*recordings, *files.tracks, *count_files, *describer.loaded, *files.archives.origins.values())
    for findings in found.findings:
        findings.source = found.archives.shown(findings.source)
    return found


def _nothing_found(data: Sequence[Path | InMemory], files: Files) -> InputError:
    if files.refusals:
        return files.refusals[0]
    if files.tracks:
        return InputError(f"{files.tracks[0]} is a label track; give the recording that it lies beside")
    return InputError(f"found no recordings in {', '.join(map(str, data)) or 'an empty list of paths'}")


def _open_in_memory(data: InMemory, describer: Describer) -> list[Source]:
    said = describer.for_memory(data.settings)
    sources = open_sources((Table(Path(data.name), said, data.table),), describer)
    if not sources or not any(source.has_acceleration for source in sources):
        raise InputError(f"{data.name} holds no acceleration. {HOW_TO_NAME}")
    for source in sources:
        source.node, source.subject, source.label = said.node or source.node, said.subject, said.label
    return sources


def choose_rates(sessions: Sequence[Session], options: ReadOptions) -> None:
    """Let a stated rate correct the times, unless it was stated for the sake of files that have none."""
    untimed = {s.said.rate_hz for session in sessions for s in session.sources if s.clock.counts_samples}
    for session in sessions:
        source = session.sources[0]
        # A description is written for a logger's exports, and the tidy files beside them have true times.
        is_meant = source.said.rate_hz not in untimed and (options.rate_hz or not source.columns.tidy)
        session.rate_hz = source.said.rate_hz if is_meant else None


def _sessions(files: Files) -> list[Session]:
    # A phone's uncalibrated acceleration is only needed where no other file of its folder shows gravity.
    spare = {source for source in files.sources if "uncalibrated" in source.path.name.casefold()}
    served = {s.path.parent for s in files.sources if s not in spare and s.kinds & {"accel", "gravity"}}
    sources = [s for s in files.sources if s not in spare or s.path.parent not in served]
    place_sources(sources)
    sessions, reasons = [], dict[Path, str]()
    for group in recorded_together(sources):
        if any(source.has_acceleration for source in group):
            sessions.append(Session(group))
            continue
        kinds = " and ".join(sorted(group[0].kinds))
        reason = f"holds {kinds} only, and no file of acceleration goes with it"
        advice = f"Are its columns acceleration? {HOW_TO_NAME}"
        files.refusals.append(InputError(f"{group[0].path} {reason}. {advice}"))
        reasons |= {source.path: f"it {reason}" for source in group}
    used = {source.path for session in sessions for source in session.sources}
    for path in dict.fromkeys(source.path for source in files.sources if source.path not in used):
        reason = reasons.get(path, "another file has the same acceleration")
        files.leave_out(path, reason, warn=path in reasons)
    return sessions


def _account(sessions: Sequence[Session], lone_tracks: Sequence[Path], files: Files) -> None:
    """List or stop at the columns and the tracks that are not used."""
    labelled: set[Source] = set()
    for session in sessions:
        if session.track or session.edits or any(s.columns.label is not None for s in session.sources):
            labelled.update(session.sources)
    sources = [source for session in sessions for source in session.sources]
    tracks = [path for path in lone_tracks if not words.names_side_file(stem_of(path))]
    tracks = [path for path in tracks if words.words_of(stem_of(path)) != ["events"]]
    unused = [*tracks, *files.unread_labels]
    if any(source.label for source in sources):  # then only a file that is named after a recording counts
        stems = tuple(stem_of(source.path) for source in sources)
        unused = [path for path in files.unread_labels if path.name.startswith(stems)]
    if unused and not labelled and all(s.said.track is None and s.said.label is None for s in sources):
        problem = (
            "it may hold labels, and is not read as a label track. A track has start, end and label in "
            "each row, and is named like its recording, as in walk.labels.csv"
        )
        raise UnsettledError(unused[0], problem, {"to read the data without it": "ignore = true"})
    for path in lone_tracks:
        reason = "it is a label track of no recording here; name it like its own, as in walk.labels.csv"
        reason = reason if path in tracks else "it is a log of markers or events"
        files.leave_out(path, reason, warn=path in tracks)
    account_for_columns(sources, labelled)


def _attach_tracks(
    sessions: Sequence[Session], on_disk: Sequence[Session], files: Files, options: ReadOptions
) -> list[Path]:
    """Give each session its label track and its edits. Return the tracks that belong to no session."""
    beside, by_folder, listed_in = list[Path](), dict[Path, list[Path]](), cache(exported_tracks)
    for path in files.named:
        by_folder.setdefault(path.parent, []).append(path)
    for folder, known in by_folder.items():
        with suppress(OSError):
            others = sorted(set(folder.iterdir()) - {*known, *files.tracks})
            beside += tracks_beside(others, known)
    free, given, from_files = [], dict[tuple[str, str | None, str | None], Track](), set(on_disk)
    for session in sessions:
        source = session.sources[0]
        place = source.path.absolute()
        folders = place.parents[: counts.FOLDERS_SEARCHED]
        stated = next((s.said.track for s in session.sources if s.said.track is not None), None)
        if stated:
            if (key := (stated, source.said.tier, source.said.date_order)) not in given:
                given[key] = read_track(Path(stated), source.said)
            if options.track and len(sessions) > 1 and not any(given[key].spans_by_file):
                raise InputError(f"--track labels one recording, and there are {len(sessions)}")
            track, is_shared = given[key], len(given[key].spans_by_file) > 1
            session.add_track(replace(track, spans=spans_for(track, session.sources)) if is_shared else track)
        elif stated is not None or session not in from_files:
            continue
        elif source.format and source.format.numbered_track:
            session.track = _numbered(source, source.format)
        elif source.said.label is None and (listed := [t for f in folders if (t := listed_in(f).get(place))]):
            session.track = listed[0]
        else:
            free.append(session)
    for session in on_disk:
        session.edits = find_edits(source.path for source in session.sources)
    taken = (*given.values(), *(track for s in sessions for track in (s.track, s.edits) if track))
    used = {os.path.realpath(track.path) for track in taken}
    tracks = [p for p in files.tracks if os.path.realpath(p) not in used and p.name != counts.FILE_NAME]
    found, beside = ([path for path in paths if not is_edits(path)] for paths in (tracks, beside))
    for session, paired in zip(free, pair_tracks([s.sources for s in free], found, beside), strict=True):
        for track in paired:
            session.add_track(track)
            used.add(os.path.realpath(track.path))
    note_input(*map(Path, used))
    files.left_out[:] = [file for file in files.left_out if os.path.realpath(file.source) not in used]
    return [path for path in tracks if os.path.realpath(path) not in used]


def _numbered(source: Source, format: Format) -> Track | None:
    path, match = source.path.with_name(format.numbered_track), match_name(format, source.path)
    assert match is not None
    if not path.is_file():
        source.findings.warn("no track", f"has no labels, because {format.numbered_track} is not beside it")
        return None
    return read_numbered_track(path, int(match["session"]))
