"""Zip and tar archives, unpacked into a temporary folder that lasts as long as its owner."""

import filecmp
import io
import re
import shutil
import tarfile
import tempfile
import weakref
import zipfile
from collections import Counter
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import IO

from motegen.base.errors import InputError
from motegen.recordings.text import check_expansion, parsing

MAX_MEMBERS = 100_000
MAX_NESTING = 3
ARCHIVE_SUFFIX = re.compile(r"(?i)\.(zip|tgz|tar(\.gz|\.bz2|\.xz)?)$")


class Archives:
    def __init__(self) -> None:
        self._root: Path | None = None
        self.origins: dict[Path, Path] = {}
        """The archive from which each temporary folder came."""
        self._members, self._unpacked_bytes = 0, Counter[Path]()

    def unpack(self, path: Path, with_neighbours: bool) -> tuple[Path, dict[Path, Path]]:
        """The folder, and for each member that is not in it, the equal file that lies beside the archive.

        The folders above the new one keep their names, which may be labels.
        """
        if self._root is None:
            self._root = Path(tempfile.mkdtemp(prefix="motegen-")).resolve()
            weakref.finalize(self, shutil.rmtree, self._root, ignore_errors=True)
        around = [self.origins[folder] for folder in reversed(path.parents) if folder in self.origins]
        name = ARCHIVE_SUFFIX.sub("", path.name) or path.name
        folder = (path if around else self._root.joinpath(*path.resolve().parts[1:])).with_name(name)
        folder = folder.with_name(f"{name}_{len(self.origins)}") if folder.exists() else folder
        self.origins[folder], repeated = path, {}
        with parsing(path, "archive"):
            self._check_limits([*around, path])
            folder.mkdir(parents=True)
            for inner, _, content in _members(path):
                (file := folder / inner).parent.mkdir(parents=True, exist_ok=True)
                with file.open("xb") as copy:
                    shutil.copyfileobj(content, copy)
                beside = (path.parent / inner, path.parent / name / inner) if with_neighbours else ()
                if equal := [f for f in beside if f != file and f.is_file() and filecmp.cmp(f, file, False)]:
                    repeated[file] = equal[0]
                    file.unlink()
        return folder, repeated

    def _check_limits(self, nested: list[Path]) -> None:
        """`nested` leads from the outermost archive to the one that is about to be unpacked."""
        outermost, path, names = nested[0], nested[-1], set()
        with closing(_members(path)) as members:
            for inner, size, _ in members:
                self._members += 1
                self._unpacked_bytes[outermost] += size
                check_expansion(outermost, self._unpacked_bytes[outermost], outermost.stat().st_size)
                if len(nested) > MAX_NESTING or self._members > MAX_MEMBERS:
                    raise InputError(
                        f"{path} is past the limits of {MAX_NESTING} archives inside one another and "
                        f"{MAX_MEMBERS:,} packed files in all; unpack it first"
                    )
                if inner in names:
                    raise InputError(f"{path} holds two files of the same name; unpack it, and rename one")
                names.add(inner)

    def place_of(self, path: Path) -> Path:
        """Where a file would lie if the user had unpacked its archive. `path` is absolute."""
        is_member = self._root is not None and path.is_relative_to(self._root)
        return Path(path.anchor, path.relative_to(str(self._root))) if is_member else path

    def shown(self, text: str) -> str:
        """The text, with the archives' own paths in place of the temporary ones."""
        if self._root is not None and str(self._root) in text:
            for folder, archive in reversed(self.origins.items()):
                text = re.sub(rf"{re.escape(str(folder))}(?![\w.-])", str(archive).replace("\\", r"\\"), text)
        return text

    @contextmanager
    def naming_origins(self) -> Iterator[None]:
        """Errors name a file in an archive by the archive, and not by its temporary copy."""
        try:
            yield
        except InputError as error:
            error.args = (self.shown(str(error)),)
            raise


def _members(path: Path) -> Generator[tuple[Path, int, IO[bytes]]]:
    """The name, the size and the content of each file. A link is an empty file, so that it is listed."""
    if path.suffix.lower() in ("", ".zip"):
        with zipfile.ZipFile(path) as zipped:
            for entry in (entry for entry in zipped.infolist() if not entry.filename.endswith(("/", "\\"))):
                yield _inner_path(entry.filename), entry.file_size, zipped.open(entry)
        return
    with tarfile.open(path) as tarred:
        for member in (member for member in tarred if not member.isdir()):
            content = tarred.extractfile(member) if member.isfile() else None
            yield _inner_path(member.name), member.size, content or io.BytesIO()


def _inner_path(name: str) -> Path:
    """The name without roots, drives and "..", which lead out of the folder. Windows may use backslashes."""
    return Path(*(re.sub(r'[:<>|"?*]', "_", part) for part in re.split(r"[/\\]", name) if part.strip(". ")))
