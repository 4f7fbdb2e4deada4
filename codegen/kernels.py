"""Picks from the headers in `firmware/kernels` the definitions that a piece of generated code uses.

A blank line outside braces ends a definition, and its name starts with `mg_` or `MG_`.
"""

import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from importlib import resources

_ASSEMBLY_FILE = "avr.h"


@dataclass(frozen=True)
class _Definition:
    text: str
    is_assembly: bool

    @property
    def prototype(self) -> str | None:
        """None for a macro, a type or a table."""
        found = re.search(r"^\w[^;{#]*\)(?=\n\{)", _without_comments(self.text), re.MULTILINE)
        return f"{found[0]};" if found else None


@dataclass(frozen=True)
class Kernels:
    """Laid out so that the code that uses them can come first."""

    declarations: str
    """The macros, types and prototypes that must stand before that code."""
    definitions: str
    """The rest, in plain C."""
    assembly: str

    @property
    def assembly_checksum(self) -> int:
        return zlib.crc32(self.assembly.encode())


def kernels_for(code: str) -> Kernels:
    direct, used = _used_by(code), _with_dependencies(_used_by(code))
    prototypes = [kernel.prototype for kernel in used if kernel in direct and kernel.prototype]
    first = _with_dependencies(
        [kernel for kernel in _used_by(code + "".join(prototypes)) if not kernel.prototype]
    )
    return Kernels(
        "\n\n".join([*(kernel.text for kernel in first), "\n".join(prototypes)]),
        "\n\n".join(kernel.text for kernel in used if kernel not in first and not kernel.is_assembly),
        "\n\n".join(kernel.text for kernel in used if kernel.is_assembly),
    )


def _with_dependencies(wanted: list[_Definition]) -> list[_Definition]:
    """The kernels in order, with each one after those that it uses."""
    ordered: list[_Definition] = []

    def visit(definition: _Definition) -> None:
        if definition not in ordered:
            for other in _used_by(definition.text):
                if other != definition:
                    visit(other)
            ordered.append(definition)

    for definition in wanted:
        visit(definition)
    return ordered


def _used_by(code: str) -> list[_Definition]:
    names = re.findall(r"\b(?:mg|MG)_\w+", _without_comments(code))
    return list(dict.fromkeys(_definitions()[name] for name in names if name in _definitions()))


@cache
def _definitions() -> dict[str, _Definition]:
    found: dict[str, _Definition] = {}
    for file in resources.files("motegen.firmware").joinpath("kernels").iterdir():
        for text in _paragraphs(file.read_text(encoding="ascii")):
            code = _without_comments(text)
            names = re.findall(r"^#define (MG_\w+)", code, re.MULTILINE)
            names += re.findall(r"^[\w}].*?\b(mg_\w+)[(\[;]", code, re.MULTILINE)
            if repeated := found.keys() & names:
                raise ValueError(f"{file.name} defines {min(repeated)} a second time")
            found |= dict.fromkeys(names, _Definition(text, file.name == _ASSEMBLY_FILE))
    return found


def _paragraphs(text: str) -> Iterator[str]:
    pieces: list[str] = []
    for piece in text.split("\n\n"):
        pieces.append(piece)
        whole = "\n\n".join(pieces)
        if whole.count("{") == whole.count("}"):
            yield whole
            pieces = []


def _without_comments(code: str) -> str:
    return re.sub(r"/\*.*?\*/", "", code, flags=re.DOTALL)
