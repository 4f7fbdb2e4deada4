"""Writing recordings as tidy CSV."""

import gzip
import io
import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from typing import TextIO

from motegen.api._arguments import Data, PathLike, paths_of
from motegen.base.errors import InputError
from motegen.base.feedback import Advance, log
from motegen.base.files import atomic_writer, check_writable, stem_of
from motegen.base.guard import guarded
from motegen.recordings.options import ReadOptions
from motegen.recordings.reading import read_sessions
from motegen.recordings.sessions.discovery import Session, discover
from motegen.recordings.sessions.reading import SessionReader
from motegen.recordings.tidy import write_tidy


@dataclass(frozen=True)
class Conversion:
    files: tuple[Path, ...]
    """The files that were written. It is empty if the output was a stream."""
    rows: int


@guarded()
def convert(data: Data, output: PathLike | TextIO, *, reading: ReadOptions | None = None) -> Conversion:
    """Write recordings as tidy CSV, each at its own rate. A file appears whole or not at all.

    Args:
        data: A file or a folder of recordings, or a list of them.
        output: For one recording, a stream or a file, which is compressed if its name ends in .gz. For
            several, a folder, which is laid out like the input.
        reading: What the files do not say themselves, such as their rate or unit.
    """
    inputs = paths_of(data)
    found, paths = (
        discover(inputs, reading or ReadOptions()),
        [path for path in inputs if isinstance(path, Path)],
    )
    sessions = found.sessions
    if not isinstance(output, str | os.PathLike):
        if len(sessions) > 1:
            raise InputError(f"found {len(sessions)} recordings; give a folder for them with -o")
        with closing(read_sessions(found)) as readers:
            return Conversion((), sum(_write(output, *reader) for reader in readers))
    targets = _targets(sessions, Path(output), any(map(os.path.isdir, paths)))
    for target in targets:
        check_writable(target)
    rows = 0
    for (reader, advance), target in zip(read_sessions(found), targets, strict=True):
        with _writer(target) as stream:
            rows += _write(stream, reader, advance)
    if folder := next((path for path in paths if targets[0].resolve().is_relative_to(path.resolve())), None):
        log.warning("%s now holds these recordings twice; move %s out of it before training", folder, output)
    return Conversion(tuple(targets), rows)


def _write(stream: TextIO, reader: SessionReader, advance: Advance) -> int:
    columns = [source.columns for source in reader.session.sources]
    return write_tidy(
        stream,
        (chunk for _, chunk in reader.chunks(advance)),
        label=bool(reader.session.edits) or any(found.label is not None for found in columns),
        subject=bool(reader.session.edits and reader.session.edits.subject)
        or any(found.subject is not None for found in columns),
    )


@contextmanager
def _writer(path: Path) -> Iterator[TextIO]:
    with atomic_writer(path) as stream:
        if path.suffix.lower() != ".gz":
            yield stream
            return
        with (
            gzip.GzipFile("", "wb", 6, stream.buffer, mtime=0) as packed,
            io.TextIOWrapper(packed, encoding="utf-8", newline="") as text,
        ):
            yield text


def _targets(sessions: list[Session], output: Path, from_folder: bool) -> list[Path]:
    like_file = output.suffix.lower() in (".csv", ".gz", ".txt") and not os.path.isdir(output)  # noqa: PTH112
    if len(sessions) > 1 and like_file:
        raise InputError(f"found {len(sessions)} recordings, which need a folder; {output} names a file")
    if like_file or not (len(sessions) > 1 or from_folder or os.path.isdir(output)):  # noqa: PTH112
        return [output]
    names = [_shared_parts(session) for session in sessions]
    levels = zip(*(parts[:-1] for parts in names), strict=False)
    shared = len(list(takewhile(lambda level: len(set(level)) == 1, levels)))
    targets: dict[str, Path] = {}
    for parts in names:
        *folders, stem = parts[shared:]
        number, target = 1, output.joinpath(*folders, f"{stem}.csv")
        while str(target).casefold() in targets:
            number += 1
            target = target.with_name(f"{stem}_{number}.csv")
        targets[str(target).casefold()] = target
    return list(targets.values())


def _shared_parts(session: Session) -> list[str]:
    """The folders and the name that the files of a session have in common."""
    paths = [path.resolve() for source in session.sources for path in source.paths]
    levels = list(zip(*([*path.parent.parts[1:], stem_of(path)] for path in paths), strict=False))
    parts = [names[0] for names in levels[:-1] if len(set(names)) == 1]
    stems = [stem_of(path).strip("<>") for path in paths]
    if len(session.sources) == 1 and len(paths) > 1:
        return parts
    pieces = [piece for piece in stems[0].split("_") if all(piece in stem.split("_") for stem in stems)]
    return [*parts, "_".join(pieces)] if any(pieces) else parts or stems[:1]
