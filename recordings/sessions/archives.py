"""Zip archives, unpacked into a temporary folder that lasts as long as its owner."""

import re
import shutil
import tempfile
import weakref
import zipfile
import zlib
from pathlib import Path, PurePosixPath

from motegen.base.errors import InputError
from motegen.recordings.text import check_expansion, parsing

MAX_MEMBERS = 100_000
MAX_NESTING = 3


class Archives:
    def __init__(self) -> None:
        self._root: Path | None = None
        self._origins: dict[Path, Path] = {}
        self._members = 0
        self._unpacked_bytes: dict[Path, int] = {}

    @property
    def files(self) -> list[Path]:
        return list(self._origins.values())

    def unpack(self, path: Path, with_neighbours: bool) -> tuple[Path, list[Path]]:
        """The folder, and the members that stay packed because the same files lie beside the archive.

        The folders above the new one keep their names, which may be labels.
        """
        if self._root is None:
            self._root = Path(tempfile.mkdtemp(prefix="motegen-")).resolve()
            weakref.finalize(self, shutil.rmtree, self._root, ignore_errors=True)
        around = [self._origins[folder] for folder in reversed(path.parents) if folder in self._origins]
        folder = (path if around else self._root.joinpath(*path.resolve().parts[1:])).with_suffix("")
        folder = folder.with_name(f"{folder.name}_{len(self._origins)}") if folder.exists() else folder
        self._origins[folder], outermost = path, (*around, path)[0]
        with parsing(path, "zip archive"), zipfile.ZipFile(path) as archive:
            members = [member for member in archive.infolist() if not member.is_dir()]
            self._members += len(members)
            if len(around) >= MAX_NESTING or self._members > MAX_MEMBERS:
                raise InputError(
                    f"{path} is past the limits of {MAX_NESTING} archives inside one another and "
                    f"{MAX_MEMBERS:,} packed files in all; unpack it first"
                )
            if len({PurePosixPath(member.filename) for member in members}) < len(members):
                raise InputError(f"{path} holds two files of the same name; unpack it, and rename one")
            total = self._unpacked_bytes.get(outermost, 0) + sum(member.file_size for member in members)
            check_expansion(outermost, total, outermost.stat().st_size)
            self._unpacked_bytes[outermost] = total
            beside = {member: None for member in members if with_neighbours and _lies_beside(member, path)}
            folder.mkdir(parents=True)
            for member in members:
                if member not in beside:
                    archive.extract(member, folder)  # which drops "..", drives and roots, and makes no links
        return folder, [folder / member.filename for member in beside]

    def place_of(self, path: Path) -> Path:
        """Where a file would lie if the user had unpacked its archive. `path` is absolute."""
        is_member = self._root is not None and path.is_relative_to(self._root)
        return Path(path.anchor, path.relative_to(str(self._root))) if is_member else path

    def shown(self, text: str) -> str:
        """The text, with the archives' own paths in place of the temporary ones."""
        if self._root is not None and str(self._root) in text:
            for folder, archive in reversed(self._origins.items()):
                text = re.sub(rf"{re.escape(str(folder))}(?![\w.-])", str(archive).replace("\\", r"\\"), text)
        return text


def _lies_beside(member: zipfile.ZipInfo, archive: Path) -> bool:
    parts = [part for part in PurePosixPath(member.filename).parts if part not in ("/", "..")]
    files = (folder.joinpath(*parts) for folder in (archive.parent, archive.with_suffix("")))
    return any(
        file.is_file()
        and file.stat().st_size == member.file_size
        and zlib.crc32(file.read_bytes()) == member.CRC
        for file in files
    )
