"""Settings for reading a file. Options override a `motegen.toml`, which overrides the built-in formats."""

import dataclasses
import re
import tomllib
from fnmatch import fnmatchcase
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec

from motegen.base.errors import InputError
from motegen.recordings.options import ReadOptions
from motegen.recordings.text import TextFile
from motegen.recordings.units import acceleration_unit, rotation_unit

FILE_NAME = "motegen.toml"
VERSION = 1

Positive = Annotated[float, msgspec.Meta(ge=1e-6, le=1e15)]
Bounded = Annotated[float, msgspec.Meta(ge=-1e12, le=1e12)]
Name = Annotated[str, msgspec.Meta(min_length=1, max_length=200)]
TimeUnit = Literal["s", "ms", "us", "ns"]
Column = str | int
_FLAGS = {"rate_hz": "--input-rate", "time_unit": "--time-unit", "node": "--input-node", "align": "--align"}


class Description(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The keys of `motegen.toml`, which docs/recordings.md explains."""

    rate_hz: Annotated[float, msgspec.Meta(ge=0.001, le=1e6)] | None = None
    unit: str | Positive | None = None
    zero: Bounded | None = None
    gyro_unit: str | Positive | None = None
    time_unit: TimeUnit | Positive | None = None
    time_wraps_at: Positive | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    max_gap_s: Annotated[float, msgspec.Meta(ge=0, le=60)] = 0.5
    decimal: Literal[".", ","] | None = None
    skip_lines: Annotated[int, msgspec.Meta(ge=0, le=900)] = 0
    sheet: str | None = None
    skip_bad_rows: bool = False
    keep_damaged: bool = False
    columns: dict[str, Column | list[Column]] = {}
    node: Name | None = None
    subject: str | None = None
    label: str | None = None
    path: Name | None = None
    keys: Literal["label", "subject", "node", "clip"] | None = None
    leave_out: list[Column] = []
    ignore: bool | None = None
    labels: dict[str, str] = {}
    fill_labels: bool = False
    align: Literal["timestamps", "shakes", "none"] | None = None
    track: str | None = None
    track_unit: TimeUnit | Literal["samples"] | Positive | None = None
    track_offset_s: Bounded | None = None
    tier: str | None = None


class Format(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """An entry of formats.toml, which explains the fields."""

    name: str
    file: str = ""
    text: str = ""
    refuse: str = ""
    data_set: bool = False
    consecutive: bool = False
    gravity_removed: bool = False
    numbered_track: str = ""
    classes: list[str] = []
    class_code: str = "{}"
    describe: dict[str, Any] = {}


class ClockKind(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """Something that a time column may count. formats.toml explains the fields."""

    name: str
    ticks: float
    zero: float | None = None
    is_chip: bool = False


class ForeignFormat(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    what: str
    extensions: list[str] = []
    start: str = ""


class BuiltIn(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """The content of formats.toml."""

    format: list[Format]
    clock: list[ClockKind]
    foreign: list[ForeignFormat]


@cache
def built_in() -> BuiltIn:
    text = resources.files(__package__).joinpath("formats.toml").read_text(encoding="utf-8")
    return msgspec.convert(tomllib.loads(text), BuiltIn)


def match_name(format: Format, path: Path) -> re.Match[str] | None:
    return re.search(f"/(?:{format.file})(\\.gz)?$", path.absolute().as_posix(), re.I)


def find_format(path: Path, head: str | None = None) -> Format | None:
    """The first built-in format that fits. Without `head`, only formats that need no text are tried."""
    for format in built_in().format:
        by_name = not format.file or match_name(format, path)
        if by_name and (not format.text or (head is not None and re.search(format.text, head))):
            return format
    return None


class Describer:
    """Finds and merges the settings for each file."""

    def __init__(self, options: ReadOptions) -> None:
        self._given = {
            key: value
            for key, value in dataclasses.asdict(options).items()
            if value is not None and key != "description"
        }
        if options.track is not None:
            self._given["track"] = str(Path(options.track).absolute())
        _checked(self._given, None)
        self._chosen = None if options.description is None else Path(options.description)
        self._nearest: dict[Path, Path | None] = {}
        self._loaded: dict[Path, tuple[dict[str, Any], list[dict[str, Any]]]] = {}

    @property
    def files(self) -> list[Path]:
        """The descriptions that have been read."""
        return list(self._loaded)

    def file_for(self, path: Path) -> Path | None:
        """The description in the file's folder, or in the nearest folder above that has one."""
        return self._chosen or self._nearest_to(path.absolute().parent)

    def describe_like(self, folder: Path, original: Path) -> None:
        """Apply the description beside an archive to its unpacked folder, unless the archive holds one."""
        here = folder / FILE_NAME
        self._nearest[folder] = here if here.is_file() else self._nearest_to(original)

    def for_memory(self, stated: dict[str, Any]) -> Description:
        """The settings for data in memory. What came with the data wins over the options."""
        _checked(stated, None)
        return msgspec.convert(
            (_load(self._chosen)[0] if self._chosen else {}) | self._given | stated, Description
        )

    def describe(self, path: Path, format: Format | None = None) -> Description:
        """The settings for a file: those of its format, then of its description, then the options."""
        said = dict(format.describe) if format else {}
        if format and format.classes:
            said["labels"] = {format.class_code.format(n): name for n, name in enumerate(format.classes)}
        if file := self.file_for(path):
            if file not in self._loaded:
                self._loaded[file] = _load(file)
            general, special = self._loaded[file]
            for layer in (general, *(entry for entry in special if _matches(entry["match"], path))):
                said |= {key: value for key, value in layer.items() if key != "match"}
                if layer.get("track"):
                    said["track"] = str(file.absolute().parent / layer["track"])
        return msgspec.convert(said | self._given, Description)

    def _nearest_to(self, folder: Path) -> Path | None:
        if folder not in self._nearest:
            here = folder / FILE_NAME
            above = None if folder.parent == folder else self._nearest_to(folder.parent)
            self._nearest[folder] = here if here.is_file() else above
        return self._nearest[folder]


def _matches(pattern: str, path: Path) -> bool:
    """Whether the pattern fits the end of the path. A star stays within one name."""
    wanted, parts = pattern.casefold().split("/"), [part.casefold() for part in path.absolute().parts]
    return len(wanted) <= len(parts) and all(map(fnmatchcase, parts[-len(wanted) :], wanted))


def _load(file: Path) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    try:
        general = tomllib.loads(TextFile(file).whole())
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file} is not valid TOML: {error}") from error
    if (version := general.pop("version", VERSION)) != VERSION:
        raise InputError(f"{file} has version {version!r}, and this motegen reads version {VERSION}")
    special = general.pop("files", [])
    if not isinstance(special, list) or not all(
        isinstance(entry, dict) and isinstance(entry.get("match"), str) for entry in special
    ):
        raise InputError(f'{file}: each [[files]] table needs a pattern, such as match = "wrist/*.csv"')
    for layer in (general, *({k: v for k, v in entry.items() if k != "match"} for entry in special)):
        _checked(layer, file)
    return general, special


def _checked(said: dict[str, Any], file: Path | None) -> None:
    where = f"{file}: " if file else ""
    if unknown := [key for key in said if key not in Description.__struct_fields__]:
        keys = ", ".join(Description.__struct_fields__)
        raise InputError(f"{where}unknown key {unknown[0]!r}; the keys are {keys}")
    for key, value in said.items():
        try:
            msgspec.convert({key: value}, Description)
        except msgspec.ValidationError as error:
            name = key if file else _FLAGS.get(key, key)
            raise InputError(f"{where}{name} cannot be {value!r}: {str(error).split(' - at ')[0]}") from error
    if "unit" in said and acceleration_unit(said["unit"]) is None:
        raise InputError(f"{where}unknown unit {said['unit']!r}; give g, mg, m/s2 or the counts in 1 g")
    if "gyro_unit" in said and rotation_unit(said["gyro_unit"]) is None:
        raise InputError(
            f"{where}unknown gyro_unit {said['gyro_unit']!r}; give dps, mdps, rad/s or the counts in 1 dps"
        )
