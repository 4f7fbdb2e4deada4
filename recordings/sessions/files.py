"""The files in the folders and archives that were named. Each is opened, or listed as left out."""

import os
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import groupby
from pathlib import Path

from motegen.base.errors import InputError
from motegen.base.files import EXTENSIONS, stem_of
from motegen.base.guard import kind_of, note_input
from motegen.recordings import words
from motegen.recordings.column_names import read_name
from motegen.recordings.containers.signals import key_words
from motegen.recordings.description import FILE_NAME, Describer, built_in, find_format
from motegen.recordings.findings import IGNORE, Findings, NotARecordingError, SideFileError, UnsettledError
from motegen.recordings.gravity import find_accelerations
from motegen.recordings.labels.tool_exports import LIST_NAMES
from motegen.recordings.sessions.archives import ARCHIVE_SUFFIX, Archives
from motegen.recordings.sources.opening import open_sources
from motegen.recordings.sources.source import Source
from motegen.recordings.spacing import SEARCHED_COLUMNS
from motegen.recordings.tables.layout import find_layout
from motegen.recordings.tables.table import ForeignFileError, Table, extension
from motegen.recordings.text import TextFile

_SOMETIMES_TABLES = ("", ".acc", ".arff", ".asc", ".bin", ".xls", ".data", ".ndjson", ".out", ".raw", ".tab")
_LEAST_ROWS = 50  # fewer could be a list of people or of settings
_ABOUT_SAMPLES = words.LABEL_FILES | {"classes", "names", "groups", "fs"}
_STATEMENTS = (".json", ".jsonl", ".yaml", ".yml", ".xml", ".ini", ".srt", ".vtt")
_LABEL_KEY = re.compile(rb"""(?i)\b(label|activity|gesture|class)\w{0,8}["']? *[:=>] *["']?\w|\d --> \d""")


class Files:
    """Sorts the files into sources of samples, label tracks, and those that are left out."""

    def __init__(self, describer: Describer) -> None:
        self._describer, self._seen = describer, set[str]()
        self.archives = Archives()
        self._members: dict[Path, Path] = {}
        """For a file that lost its subject's name when the user unpacked it, its place in the archive."""
        self.named: list[Path] = []
        self.sources: list[Source] = []
        self.tracks: list[Path] = []
        self.unread_labels: list[Path] = []
        self.left_out: list[Findings] = []
        self.refusals: list[InputError] = []
        """Why files are no recordings, for the case that none is."""

    def leave_out(self, path: Path, reason: str, warn: bool = False) -> None:
        self.left_out.append(findings := Findings(str(path)))
        findings.leave_out("", reason, warn=warn)

    def open(self, paths: Sequence[Path]) -> None:
        files = [file for path in paths for file in self._listed(path)]
        companions = _companions([file for file in files if file.suffix == ".npy"])
        note_input(*(used := {companion for found in companions.values() for companion in found}))
        files = [file for file in files if file not in used]
        tables = {file: Table(file, self._describer.describe(file)) for file in files}
        for file, table in tables.items():
            table.place = self.archives.place_of(self._members.get(file, table.place))
            table.companions = companions.get(file, ())
        shared = len(os.path.commonprefix([t.place.parent.parts for t in tables.values()]))  # noqa: RUF071
        accelerations = (file for file in files if words.mentions(stem_of(file), words.ACCELERATION))
        self._named_by_sensor = {file.parent for file in accelerations}
        foreign = {}
        for run in _runs(files):
            path = run[0]
            try:
                self._open(tuple(tables[file] for file in run), tables[path].place.parent.parts[shared:])
            except InputError as error:
                if path in self.named:
                    raise
                if isinstance(error, ForeignFileError) and not words.names_side_file(stem_of(path)):
                    foreign[path] = error
                else:
                    self._pass_over(tables[path], error)
        for path, problem in foreign.items():
            if not any(source.path.name.startswith(path.stem) for source in self.sources):
                raise problem
            self.leave_out(path, "an export with the same name is read instead")

    def _open(self, tables: tuple[Table, ...], folders: Sequence[str]) -> None:
        path, is_stated = tables[0].path, tables[0].said.columns or tables[0].said.ignore is False
        is_free = path not in self.named and not is_stated
        if is_free and words.names_calibration(stem_of(path)):
            raise SideFileError(path, "is a calibration, going by its name")
        opened = open_sources(tables, self._describer, folders)
        is_plain = opened and not any(read_name(name).kind for name in opened[0].layout.names)
        is_other = path.parent in self._named_by_sensor and _names_other_sensor(path)
        if is_free and is_plain and (is_other or (_is_doubtful(path) and not _likely_axes(tables[0]))):
            raise SideFileError(path, "holds no acceleration")
        self.sources += opened or []
        self.tracks += [path] * (opened is None)

    def _pass_over(self, table: Table, error: InputError) -> None:
        """List a file that could not be opened, unless it may be a recording."""
        path, is_other = table.path, isinstance(error, NotARecordingError)
        if not isinstance(error, SideFileError) and (triples := _likely_axes(table)):
            cases = {
                f"if {axes} are x, y and z": f"columns = {{ acceleration = {axes} }}" for axes in triples
            }
            problem = "some of its columns look like acceleration, but their names do not say so"
            raise UnsettledError(path, problem, cases | IGNORE) if is_other else error
        if not (is_other or _is_doubtful(path)):
            raise error
        self.unread_labels += [path] * _could_hold_labels(path)
        self.refusals += [error] * (isinstance(error, SideFileError) or not _is_doubtful(path))
        problem = error.problem if isinstance(error, NotARecordingError) else "is no table of samples"
        self.leave_out(path, f"it {problem}", warn=not _is_doubtful(path))

    def _listed(self, path: Path, is_named: bool = True) -> Iterator[Path]:
        """Each file once, with the members of archives in their place."""
        if os.path.isdir(path):  # noqa: PTH112 - unlike Path's, these do not raise for a name that is too long
            inside = list(self._walk(path))
            published = {file for file in inside if (format := find_format(file)) and format.data_set}
            for file in inside:
                # The rest of a download is documentation and derived data. None of those known comes as CSV.
                if published and file not in published and ".csv" not in file.name.lower():
                    self.leave_out(file, "it is not among the recordings of its data set")
                else:
                    yield from self._listed(file, is_named=False)
        elif not os.path.exists(path):  # noqa: PTH110
            raise InputError(f"cannot read {path}: no such file or folder")
        elif not path.is_file():
            raise InputError(f"{path} is a pipe or a device; save the recording to a file first")
        elif (real := os.path.realpath(path)) not in self._seen:
            self._seen.add(real)
            if not _is_archive(path):
                self.named += [path] * is_named
                yield path
                return
            folder, unpacked = self.archives.unpack(path, with_neighbours=not is_named)
            names_subject = words.SUBJECT.search(path.name)
            for member, loose in unpacked.items():
                if names_subject and not words.SUBJECT.search(str(loose.relative_to(path.parent))):
                    self._members[loose] = member
                self.leave_out(member, "the same file lies beside the archive")
            self._describer.describe_like(folder, path.absolute().parent)
            yield from self._listed(folder)

    def _walk(self, root: Path) -> Iterator[Path]:
        def refuse(error: OSError) -> None:
            raise InputError(f"cannot read {error.filename}: {error.strerror}")

        foreign = (suffix for kind in built_in().foreign for suffix in kind.extensions)
        known = {*EXTENSIONS, *_SOMETIMES_TABLES, ".zip", ".tar", ".tgz", *foreign}
        for folder, folders, names in os.walk(root, onerror=refuse, followlinks=True):
            if (real := os.path.realpath(folder)) in self._seen:
                folders[:] = names[:] = []
            self._seen.add(real)
            for name in sorted({*folders, *names} - {FILE_NAME, *LIST_NAMES}):
                if name.startswith((".", "~$", "__MACOSX")):
                    self.leave_out(Path(folder, name), "it is hidden or temporary")
                    folders[:] = [other for other in folders if other != name]
                elif (path := Path(folder, name)).is_dir():
                    continue
                elif ignore := self._describer.describe(path).ignore:
                    self.leave_out(path, "motegen.toml leaves it out")
                elif path.is_file() and extension(path) == ".json" and kind_of(path):
                    self.leave_out(path, "motegen wrote it, and it is no recording")
                elif path.is_file() and (ignore is False or extension(path) in known):
                    yield path
                elif path.is_file() and not _is_backup(path) and _likely_axes(Table(path)):
                    problem = "it looks like acceleration, but files with its extension are not read"
                    raise UnsettledError(path, problem, {"to read it": "ignore = false"} | IGNORE)
                else:
                    if extension(path) in _STATEMENTS and _could_hold_labels(path):
                        self.unread_labels.append(path)
                    self.leave_out(path, "files of this kind are not read")
            folders.sort()


def _is_archive(path: Path) -> bool:
    if path.suffix.lower() in ("", ".zip"):  # a workbook is a zip file too
        return zipfile.is_zipfile(path) and Table(path).kind == "archive"
    return bool(ARCHIVE_SUFFIX.search(path.name))


def _companions(arrays: Sequence[Path]) -> dict[Path, list[Path]]:
    """For each array of samples, the arrays of its labels and subjects, as y_train.npy for X_train.npy."""
    owners = {}  # for each such array, the words that its samples must have in their name
    folders = {array.parent for array in arrays}
    for path in (path for folder in folders for path in sorted(folder.glob("*.npy"))):
        said = set(key_words(path.stem))
        roles = {word for word in said if word.isalpha() and read_name(word).role in ("label", "subject")}
        if about := roles | (said & _ABOUT_SAMPLES):
            owners[path] = said - about
    return {
        path: [
            p for p, said in owners.items() if p.parent == path.parent and said <= set(key_words(path.stem))
        ]
        for path in arrays
        if path not in owners
    }


def _could_hold_labels(path: Path) -> bool:
    """Whether the file's name speaks of labels, or its text gives one under a key or as a subtitle."""
    with suppress(InputError):
        opening = TextFile(path).opening.strip()
        is_stated = extension(path) in _STATEMENTS and _LABEL_KEY.search(opening)
        return bool(is_stated or (opening and words.mentions(stem_of(path), words.LABEL_FILES)))
    return False


def _is_backup(path: Path) -> bool:
    return path.name.lower().endswith(("~", ".bak", ".old", ".orig", ".tmp", ".part"))


def _names_other_sensor(path: Path) -> bool:
    """Where other files are named `acc`, a name such as `rotation` is a sensor's and no gesture's."""
    stem = stem_of(path)
    is_other = words.mentions(stem, words.OTHER_SENSORS | {"rot", "rotation", "angles"})
    return is_other and not (words.mentions(stem, words.ACCELERATION) or words.names_activity(path.name))


def _is_doubtful(path: Path) -> bool:
    """Whether the name suggests that the file is no recording."""
    is_about = path.parent.name.lower() in ("meta", "metadata")
    return is_about or extension(path) in _SOMETIMES_TABLES or words.names_side_file(stem_of(path))


def _likely_axes(table: Table) -> list[list[int]]:
    """The numbers of each three columns that are named as acceleration, or rest at 1 g and have no name."""
    with suppress(InputError):
        layout = find_layout(table.path, table.head())
        if len(layout.sample) < _LEAST_ROWS:
            return []
        names = [read_name(layout.name(index)) for index in range(min(SEARCHED_COLUMNS, layout.width))]
        free = [index for index, name in enumerate(names) if not name.role and name.kind in (None, "accel")]
        named = [index for index, name in enumerate(names) if name.kind == "accel" and name.axis][:3]
        found = [free[first:][:3] for first in find_accelerations(layout.numbers(free))]
        return [[index + 1 for index in axes] for axes in found or [named] if len(axes) == 3]
    return []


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
