"""The model file: readable JSON with a format version."""

import dataclasses
import json
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from motegen.base.errors import InputError
from motegen.base.files import write_atomically
from motegen.base.guard import MODEL_FORMAT, note_input
from motegen.model.bundle.bundle import Bundle, Deployable, Member
from motegen.model.bundle.feed import Feed
from motegen.model.input import Input
from motegen.model.model import Model, Origin, plain
from motegen.model.stages.gate import Gate
from motegen.model.stages.kinds import stage_kinds
from motegen.model.stages.sensor_check import SensorCheck
from motegen.model.stages.stage import Stage, require

FORMAT_VERSION = 1
_MAX_BYTES = 256 << 20
_LINE = 110

T = TypeVar("T")


@dataclasses.dataclass(frozen=True)
class _StoredModel:
    input: Input
    labels: tuple[str, ...]
    stages: tuple[dict[str, Any], ...]
    origin: Origin = dataclasses.field(default_factory=Origin)
    gate: Gate | None = None
    sensor_check: SensorCheck | None = None


@dataclasses.dataclass(frozen=True)
class _StoredMember:
    name: str
    feed: Feed
    model: dict[str, Any]


@dataclasses.dataclass(frozen=True)
class _StoredBundle:
    input: Input
    members: tuple[_StoredMember, ...]
    gate: Gate | None = None
    count_by: str | None = None


def save_model(model: Deployable, path: Path) -> None:
    write_atomically(path, model_text(model))


def model_text(model: Deployable) -> str:
    return _laid_out({"format": MODEL_FORMAT, "version": FORMAT_VERSION, **plain(model)}, "") + "\n"


def load_model(path: Path) -> Model:
    """For the commands that cannot take a bundle."""
    loaded = load_deployable(path)
    if isinstance(loaded, Bundle):
        names = ", ".join(member.name for member in loaded.members)
        raise InputError(f"{path} is a bundle of {names}, but this needs the file of one model")
    return loaded


def load_deployable(path: Path) -> Deployable:
    note_input(path)
    try:
        with path.open("rb") as stream:
            content = stream.read(_MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read the model {path}: {error.strerror or error}") from error
    if len(content) > _MAX_BYTES:
        raise InputError(f"{path} is larger than {_MAX_BYTES >> 20} MiB, so it cannot be a model file")
    return parse_model(content, str(path))


def parse_model(content: bytes, source: str) -> Deployable:
    try:
        data = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{source} is not a model file, or is damaged ({error}); `motegen train` writes one"
        ) from error
    if not isinstance(data, dict) or data.get("format") != MODEL_FORMAT:
        raise InputError(f'{source} is not a model file: it lacks "format": "{MODEL_FORMAT}"')
    if data.get("version") != FORMAT_VERSION:
        raise InputError(
            f"{source} has format version {data.get('version')!r} and this motegen reads version "
            f"{FORMAT_VERSION}; upgrade motegen"
        )
    try:
        json.dumps(data, ensure_ascii=False, allow_nan=False).encode()  # no NaN, no lone surrogate
        fields = {key: value for key, value in data.items() if key not in ("format", "version")}
        return _bundle(fields) if "members" in fields else _model(fields, "the file")
    except (ValueError, OverflowError, RecursionError, msgspec.ValidationError) as error:
        raise InputError(f"{source} is damaged: {error}. Restore it, or train the model again") from error


def _model(fields: dict[str, Any], place: str) -> Model:
    stored = converted(fields, _StoredModel, place)
    stages = tuple(_stage(stage, index) for index, stage in enumerate(stored.stages))
    return Model(stored.input, stored.labels, stages, stored.origin, stored.gate, stored.sensor_check)


def _bundle(fields: dict[str, Any]) -> Bundle:
    stored, members = converted(fields, _StoredBundle, "the file"), []
    for member in stored.members:
        try:
            members.append(Member(member.name, member.feed, _model(member.model, "its model")))
        except ValueError as error:
            raise ValueError(f"member {member.name!r}: {error}") from None
    return Bundle(stored.input, tuple(members), stored.gate, stored.count_by)


def _stage(fields: dict[str, Any], index: int) -> Stage:
    kind = str(fields.get("kind"))
    require(kind in stage_kinds(), f"stage {index} is of kind {kind!r}, which this motegen does not know")
    fields = {key: value for key, value in fields.items() if key != "kind"}
    return converted(fields, stage_kinds()[kind], f"stage {index} ({kind})")


def converted(data: dict[str, Any], kind: type[T], place: str) -> T:
    try:
        value = msgspec.convert(data, kind)
    except msgspec.ValidationError as error:
        raise ValueError(f"{place}: {error}") from None
    _refuse_unknown_keys(data, value, place)
    return value


def _refuse_unknown_keys(data: Any, value: Any, place: str) -> None:
    """A key from a later motegen must not be dropped in silence."""
    if dataclasses.is_dataclass(value):
        known = {field.name for field in dataclasses.fields(value)}
        for key, item in data.items():
            require(key in known, f"{place} has the unknown key {key!r}")
            _refuse_unknown_keys(item, getattr(value, key), place)
    elif isinstance(value, tuple) and value and not isinstance(value[0], int):
        for item, converted in zip(data, value, strict=True):
            _refuse_unknown_keys(item, converted, place)


def _laid_out(value: Any, indent: str) -> str:
    """JSON in which what fits a line stays on one, and so does a row of numbers."""
    flat = json.dumps(value, ensure_ascii=False)
    if len(indent) + len(flat) <= _LINE or not isinstance(value, dict | list):
        return flat
    inner = indent + "  "
    if isinstance(value, dict):
        lines = [
            f"{inner}{json.dumps(key, ensure_ascii=False)}: {_laid_out(v, inner)}" for key, v in value.items()
        ]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if all(isinstance(item, int) for item in value):
        return flat
    return "[\n" + ",\n".join(inner + _laid_out(item, inner) for item in value) + f"\n{indent}]"
