"""Settings for reading a file. Options override a `motegen.toml`, which overrides the built-in formats."""

import dataclasses
import re
import tomllib
from functools import cache
from importlib import resources
from pathlib import Path, PurePosixPath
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
KEYS = {"label": "activities", "subject": "people", "node": "sensors worn together", "clip": "takes"}
"""What the keys of a container, or the sheets of a workbook, may name."""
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
    return re.search(f"(?i)/(?:{format.file})(\\.gz)?$", path.absolute().as_posix())


def find_format(path: Path, head: str | None = None) -> Format | None:
    """The first built-in format that fits. Without `head`, only formats that need no text are tried."""
    for format in built_in().format:
        by_text = not format.text or (head is not None and re.search(format.text, head))
        if by_text and (not format.file or match_name(format, path)):
            return format
    return None


class Describer:
    """Finds and merges the settings for each file."""

    def __init__(self, options: ReadOptions) -> None:
        given = dataclasses.asdict(options) | {"description": None}
        self._given = {key: value for key, value in given.items() if value is not None}
        if options.track is not None:
            self._given["track"] = str(Path(options.track).absolute())
        _checked(self._given, None)
        self._chosen = None if options.description is None else Path(options.description)
        self._nearest: dict[Path, Path | None] = {}
        self.loaded: dict[Path, list[tuple[str, dict[str, Any]]]] = {}
        """For each description that has been read, the pattern and the settings of each of its tables."""

    def describe_like(self, folder: Path, original: Path) -> None:
        """Apply the description beside an archive to its unpacked folder, unless the archive holds one."""
        here = folder / FILE_NAME
        self._nearest[folder] = here if here.is_file() else self._nearest_to(original)

    def for_memory(self, stated: dict[str, Any]) -> Description:
        """The settings for data in memory. What came with the data wins over the options."""
        _checked(stated, None)
        described = _load(self._chosen)[0][1] if self._chosen else {}
        return msgspec.convert(described | self._given | stated, Description)

    def describe(self, path: Path, format: Format | None = None) -> Description:
        """The settings for a file: those of its format, then of its description, then the options."""
        said = dict(format.describe) if format else {}
        if format and format.classes:
            said["labels"] = {format.class_code.format(n): name for n, name in enumerate(format.classes)}
        if file := self._chosen or self._nearest_to(path.absolute().parent):
            if file not in self.loaded:
                self.loaded[file] = _load(file)
            lower_case = PurePosixPath(path.absolute().as_posix().casefold())
            for pattern, settings in self.loaded[file]:
                said |= settings if pattern.strip("./") and lower_case.match(pattern.casefold()) else {}
        return msgspec.convert(said | self._given, Description)

    def _nearest_to(self, folder: Path) -> Path | None:
        if folder not in self._nearest:
            here = folder / FILE_NAME
            above = None if folder.parent == folder else self._nearest_to(folder.parent)
            self._nearest[folder] = here if here.is_file() else above
        return self._nearest[folder]


def _load(file: Path) -> list[tuple[str, dict[str, Any]]]:
    try:
        general = tomllib.loads(TextFile(file).whole())
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file} is not valid TOML: {error}") from error
    if (version := general.pop("version", VERSION)) != VERSION:
        raise InputError(f"{file} has version {version!r}, and this motegen reads version {VERSION}")
    special = general.pop("files", [])
    are_tables = isinstance(special, list) and all(isinstance(entry, dict) for entry in special)
    if not are_tables or not all(isinstance(entry.get("match"), str) for entry in special):
        raise InputError(f'{file}: each [[files]] table needs a pattern, such as match = "wrist/*.csv"')
    layers = [("*", general), *((entry.pop("match"), entry) for entry in special)]
    for _, settings in layers:
        _checked(settings, file)
        if settings.get("track"):
            settings["track"] = str(file.absolute().parent / settings["track"])
    return layers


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
        known = "dps, mdps, rad/s or the counts in 1 dps"
        raise InputError(f"{where}unknown gyro_unit {said['gyro_unit']!r}; give {known}")
