"""Rendering the templates: each stage of a model, and what the templates of whole files need."""

import importlib
import importlib.util
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import groupby
from typing import Any

import jinja2

from motegen.codegen import c_text
from motegen.codegen.calls import Kind, StageFacts, plan_calls
from motegen.codegen.kernels import kernels_for
from motegen.model.bundle.bundle import Deployable
from motegen.model.input import Channel
from motegen.model.model import UNKNOWN, Model
from motegen.model.sensors import SENSORS
from motegen.model.stages.stage import Column, RowFormat, Stage
from motegen.model.wearing import wearing_instructions

API_VERSION = 1
_PARTS = ("types", "state", "kept", "interface", "code", "init", "kept_init", "public", "glossary")
_HINTS = {"bulky": False, "zeroed": (), "in_place": False, "always_gives_row": False, "idles": True}
_TABLE = re.compile(r"^(?:static const \w+|\}) (\w+)\[\w*\] MG_ROM", re.MULTILINE)
_TITLES = {"labels": "Activity classifier", "events": "Event detector", "counts": "Counter"}
_SCALE_UNITS = {"accel": (1000, "1 g"), "gyro": (1000, "1000 degrees a second"), "pressure": (1, "1 hPa")}


@dataclass(frozen=True)
class StageText:
    """A stage's template, rendered. Each part is a macro there, and only `code` is required."""

    id: str
    """`KIND_INDEX`: its member of the state, and the start of its functions' names."""
    types: str
    """Declarations in the header, before the state."""
    state: str
    """The members of its state, which starts as zeros."""
    kept: str
    """The members that `har_resume` keeps across a gap. They start as zeros too."""
    interface: str
    """Declarations in the header, after the three fixed functions."""
    code: str
    """Its tables and static functions, `ID_step` among them."""
    init: str
    """Statements for a state that does not start as zeros."""
    kept_init: str
    """The same for what is kept. Only `har_init` runs these."""
    public: str
    """Definitions of what `interface` declares."""
    glossary: str
    """What the terms in the header's summary of the model mean."""
    bulky: bool
    """Its state goes last: an AVR reaches only the first 64 bytes of a struct in one instruction."""
    zeroed: Sequence[int]
    """Input columns that are never 0. Zeros there may stand for null, so the row can stay in registers."""
    in_place: bool
    """Its output may overwrite its input row, which has the same type."""
    always_gives_row: bool
    """Though not instant, it writes a row in every call, and so returns no status."""
    idles: bool
    """It may return MG_IDLE."""


@cache
def templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("motegen.codegen"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(
        comment=c_text.comment,
        c_string=c_text.string,
        literal=c_text.literal,
        table=c_text.table,
        rom_reader=c_text.rom_reader,
        number_format=number_format,
    )
    environment.globals.update(
        integer_type=c_text.integer_type, rescaled=c_text.rescaled, row_type=row_type, zip=zip
    )
    return environment


def rendered(template: str, context: dict[str, Any]) -> str:
    return tidied(templates().get_template(template).render(context))


def model_context(model: Model, name: str, scope: str = "") -> dict[str, Any]:
    """For a whole model's header and source. `scope` starts its static names, to keep models apart."""
    context = file_context(model, name, range(len(model.stages)), scope)
    steps = groupby(model.origin.confidence, lambda step: step[1])
    return context | {
        "title": title_of(model),
        "wearing": wearing_instructions(model),
        "keeps": model.gives == "count" or any(stage.kept for stage in context["stages"]),
        "confidence_steps": [next(equal) for _, equal in steps],
    }


def title_of(model: Deployable) -> str:
    """What the banners of generated files call it."""
    return _TITLES[model.role] if isinstance(model, Model) else "Bundle"


def input_context(model: Deployable, name: str) -> dict[str, Any]:
    """For the part of a header that describes the samples and the labels."""
    input = model.input
    suffixes = c_text.macro_names(channel.signal.name for channel in input.channels)
    return _context(model, name) | {
        "api_version": API_VERSION,
        "unknown": UNKNOWN,
        "channels": list(zip(input.channels, suffixes, strict=True)),
        "scale_of": _scale,
        "setup": input.setup(SENSORS[str(input.sensor)], model.reads_gyro) if input.mode else None,
    }


def defined_functions(header: str, name: str) -> list[str]:
    """The functions that a header declares and NAME.c defines, without their prefix."""
    declared = re.findall(rf"^\w+ {name}_(\w+)\(", header, re.MULTILINE)
    return [
        function for function in declared if not function.endswith(("trace", "store_read", "store_write"))
    ]


def source_files(template: str, stem: str, context: dict[str, Any]) -> dict[str, str]:
    """STEM.c, from a template's `head` and `body` and the kernels that those use, and any STEM_avr.h."""
    module: Any = templates().get_template(template).make_module(context)
    body = module.body()
    parts = {"head": module.head(), "body": body, "kernels": kernels_for(body), "stem": stem}
    parts["tables"] = _TABLE.findall(body)
    names = {f"{stem}.c": "source.c.j2"} | (
        {f"{stem}_avr.h": "avr.h.j2"} if parts["kernels"].assembly else {}
    )
    return {file: rendered(source, parts) for file, source in names.items()}


def file_context(model: Model, name: str, indices: range, scope: str = "") -> dict[str, Any]:
    """What the templates of whole files take, with the text of these stages."""
    stages = [render_stage(model, index, name, scope) for index in indices]
    facts = [
        StageFacts(index, text.id, _kind(model.stages[index], text), text.idles, text.zeroed)
        for index, text in zip(indices, stages, strict=True)
    ]
    return input_context(model, name) | {
        "stages": stages,
        "calls": plan_calls(facts, f"(uint8_t){name.upper()}_NONE"),
        "glossary": [line for text in stages for line in text.glossary.splitlines()],
        "scope": scope,
    }


def render_stage(model: Model, index: int, name: str, scope: str = "") -> StageText:
    stage, row_format, output = model.stages[index], model.formats[index], model.formats[index + 1]
    identifier = f"{scope}{stage.kind}_{index}"
    first_step = model.timings[index + 1].first_step

    def trace_probe(probe: int | str, value: str) -> str:
        column = len(output.columns) + probe if isinstance(probe, int) else f"{len(output.columns)} + {probe}"
        return f"MG_TRACE({index}, {first_step}u, {column}, {value});"

    context = _context(model, name) | {
        "stage": stage,
        "id": identifier,
        "ID": identifier.upper(),
        "me": f"state->{identifier}",
        "my_kept": f"state->kept.{identifier}",
        "state_type": f"{name}_{identifier}_t",
        "row_format": row_format,
        "output": output,
        "in_type": row_type(row_format, index == 0),
        "out_type": row_type(output),
        "rate_hz": model.input.rate_hz / model.timings[index].hop,
        "plan": _plan(model, index),
        "trace_probe": trace_probe,
    }
    module = templates().get_template(f"stages/{stage.kind}.c.j2").make_module(context)
    parts: dict[str, Any] = {part: getattr(module, part, str)().strip("\n") for part in _PARTS}
    hints: dict[str, Any] = {hint: getattr(module, hint, default) for hint, default in _HINTS.items()}
    return StageText(identifier, **parts, **hints)


def row_type(row_format: RowFormat, is_input: bool = False) -> str:
    """The C type of each value in a row."""
    if is_input:
        return "int16_t"
    if row_format.meaning == "mask":
        return next(
            f"uint{bits}_t" for bits in (8, 16, 32) if all(c.high < 2**bits for c in row_format.columns)
        )
    return c_text.integer_type(
        min(c.low for c in row_format.columns), max(c.high for c in row_format.columns)
    )


def number_format(column: Column) -> str:
    return c_text.comment(f"{column.scale:.6g} count{'s' * (column.scale != 1)} in 1 {column.unit}".strip())


def tidied(text: str) -> str:
    return re.sub(r"\n{3,}", "\n\n", re.sub(r" +\n", "\n", text)).strip() + "\n"


def _kind(stage: Stage, text: StageText) -> Kind:
    return "instant" if stage.instant else "row" if text.always_gives_row else "status"


def _context(model: Deployable, name: str) -> dict[str, Any]:
    suffixes = c_text.macro_names(model.labels, reserved=("COUNT", "NAMES"))
    macros = [f"{name.upper()}_NONE", *(f"{name.upper()}_LABEL_{suffix}" for suffix in suffixes)]
    return {"model": model, "name": name, "NAME": name.upper(), "label_macros": macros}


def _plan(model: Model, index: int) -> Any:
    module = f"motegen.codegen.plans.{model.stages[index].kind}"
    if importlib.util.find_spec(module) is None:
        return None
    return importlib.import_module(module).plan(model.stages[index], model.formats[index])


def _scale(channel: Channel) -> tuple[int, str]:
    """Counts in a round amount, and that amount."""
    units, text = _SCALE_UNITS[channel.quantity]
    return round(channel.scale * units), text
