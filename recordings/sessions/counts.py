"""The totals that a `counts.csv` gives for the recordings in its folder and below."""

import glob
from collections.abc import Sequence
from pathlib import Path

from motegen.base.errors import InputError
from motegen.recordings.description import Description
from motegen.recordings.findings import quoted
from motegen.recordings.labels.track_files import holds_track, read_track
from motegen.recordings.labels.tracks import Track, comparable_path
from motegen.recordings.sources.source import Source

FILE_NAME = "counts.csv"
FOLDERS_SEARCHED = 3  # the recording's folder and the two above it


def find_totals(sessions: Sequence[Sequence[Source]]) -> tuple[dict[int, int], list[Path]]:
    """The total of each session that has one, by its place in `sessions`, and the files that gave them."""
    below: dict[Path, dict[str, set[int]]] = {}
    for number, sources in enumerate(sessions):
        for path in (source.path.absolute() for source in sources):
            for depth, folder in enumerate(path.parents[:FOLDERS_SEARCHED], 1):
                name = comparable_path("/".join(path.parts[-depth:]))
                below.setdefault(folder / FILE_NAME, {}).setdefault(name, set()).add(number)
    files = sorted(filter(holds_track, below), key=lambda file: len(file.parts))  # the nearest one wins
    totals: dict[int, int] = {}
    for file in files:
        totals |= _totals(read_track(file, Description()), below[file])
    return totals, files


def _totals(track: Track, recordings: dict[str, set[int]]) -> dict[int, int]:
    totals: dict[int, int] = {}
    for span in track.spans:
        name = comparable_path(span.file)
        below = (numbers for path, numbers in recordings.items() if path.endswith(f"/{name}"))
        named = recordings.get(name) or set().union(*below)
        where = f"{track.path} gives a count for {quoted(span.file)}"
        if len(named) > 1:
            raise InputError(f"{where}, which is the name of {len(named)} recordings; add the folder to it")
        if not named and not _exists(track.path.parent, span.file):
            raise InputError(f"{where}, but there is no such recording; correct or delete that row")
        for number in named:
            if span.count is not None and totals.setdefault(number, span.count) != span.count:
                raise InputError(f"{where}, and another count for the same recording; delete one row")
    return totals


def _exists(folder: Path, name: str) -> bool:
    """Whether the file is there, although it is not among those being read."""
    pattern = glob.escape(name.replace("\\", "/").strip("/"))
    forms = (pattern, f"{pattern}.*", f"**/{pattern}", f"**/{pattern}.*")
    return bool(pattern.strip(".")) and any(path.is_file() for form in forms for path in folder.glob(form))
