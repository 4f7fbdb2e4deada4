"""The requests that the page makes. Recordings are named by number, so no request can name a file."""

import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import Annotated, Any, TypeVar

import msgspec
from flask import Blueprint, Response, request

from motegen import api
from motegen.editor.envelope import piece_of
from motegen.recordings.recording import UNITS

_QUEUE_LENGTH = 50

_Body = TypeVar("_Body")
_Time = Annotated[float, msgspec.Meta(gt=-1e12, lt=1e12)]


@dataclass
class _View:
    from_s: _Time
    to_s: _Time
    points: Annotated[int, msgspec.Meta(ge=1, le=20_000)]


@dataclass
class _Change:
    remove: list[api.LabelSpan]
    add: list[api.LabelSpan]
    seen: list[api.LabelSpan]


@dataclass
class _Name:
    name: str
    old: str = ""


def json_response(value: Any, status: int = 200) -> Response:
    return Response(msgspec.json.encode(value, enc_hook=_text), status, mimetype="application/json")


def _text(name: object) -> str:
    """A file's name may hold bytes that are not UTF-8."""
    return str(name).encode(errors="replace").decode()


def _body(kind: type[_Body]) -> _Body:
    return msgspec.json.decode(request.get_data(), type=kind)


def routes(labelling: api.Labelling) -> Blueprint:
    blueprint = Blueprint("editor", __name__)

    def route(method: str, rule: str) -> Callable[[Callable[..., Any]], None]:
        def register(view: Callable[..., Any]) -> None:
            blueprint.add_url_rule(
                rule, view.__name__, lambda **parts: json_response(view(**parts)), methods=[method]
            )

        return register

    def summary(recording: api.LabelledRecording) -> dict[str, Any]:
        return asdict(recording) | {"name": _text(recording.name)}

    @route("GET", "/recordings")
    def recordings() -> dict[str, Any]:
        listed = [summary(recording) for recording in labelling.recordings()]
        folder = ""
        with suppress(ValueError):  # absolute and relative names share no folder
            folder = os.path.commonpath([os.path.dirname(entry["name"]) for entry in listed])  # noqa: PTH120
        return {"recordings": listed, "folder": folder, "has_model": labelling.has_model}

    @route("GET", "/recordings/<int:number>")
    def recording(number: int) -> dict[str, Any]:
        """All that the page shows of a recording, except its samples."""
        stretches, spans, queue = labelling.stretches(number), labelling.spans(number), labelling.queue()
        problem = labelling.why_read_only(number)
        return {
            "summary": summary(labelling.recording(number)),
            "rate_hz": stretches[0].rate_hz,
            "stretches": [(stretch.start_s, stretch.end_s) for stretch in stretches],
            "signals": [asdict(signal) | {"unit": UNITS[signal.quantity]} for signal in stretches[0].signals],
            "spans": spans,
            "labels": labelling.labels,
            "read_only": problem and _text(problem),
            "suggestions": [suggestion for suggestion in queue if suggestion.recording == number],
            "queue": queue[:_QUEUE_LENGTH],
            "waiting": len(queue),
        }

    @route("GET", "/recordings/<int:number>/samples")
    def samples(number: int) -> object:
        view = msgspec.convert(request.args.to_dict(), _View, strict=False)
        stretches = labelling.stretches(number) if view.from_s < view.to_s else []
        return [piece for stretch in stretches if (piece := piece_of(stretch, **vars(view)))]

    @route("POST", "/recordings/<int:number>/bout")
    def bout(number: int) -> object:
        return labelling.bout_at(number, _body(float))

    @route("POST", "/recordings/<int:number>/spans")
    def change(number: int) -> object:
        return labelling.change(number, **vars(_body(_Change)))

    @route("POST", "/recordings/<int:number>/subject")
    def subject(number: int) -> object:
        return labelling.set_subject(number, _body(_Name).name)

    @route("POST", "/labels")
    def add_label() -> str:
        return labelling.add_label(_body(_Name).name)

    @route("POST", "/rename")
    def rename() -> object:
        names = _body(_Name)
        return labelling.rename(names.old, names.name)

    @route("POST", "/suggest")
    def suggest() -> int:
        return len(labelling.suggest())

    @route("POST", "/audit")
    def audit() -> int:
        return sum(suggestion.kind == "doubt" for suggestion in labelling.audit())

    @route("POST", "/dismiss")
    def dismiss() -> None:
        labelling.dismiss(_body(api.Suggestion))

    return blueprint
