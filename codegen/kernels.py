"""Finding the plain C kernels that a piece of generated code uses."""

import re
from functools import cache
from importlib import resources


@cache
def _kernels() -> dict[str, str]:
    """`firmware/kernels/NAME.h` defines `mg_NAME` or `MG_NAME`."""
    files = resources.files("motegen.firmware").joinpath("kernels").iterdir()
    return {file.name[:-2]: file.read_text(encoding="ascii") for file in files if file.name.endswith(".h")}


def kernels_for(code: str) -> list[str]:
    """The text of each kernel that `code` needs, after those that it needs in turn."""
    seen: set[str] = set()
    texts: list[str] = []

    def visit(text: str) -> None:
        for name in re.findall(r"\b(?:mg|MG)_(\w+)", re.sub(r"/\*.*?\*/", "", text, flags=re.DOTALL)):
            name = name.lower()
            if name in _kernels() and name not in seen:
                seen.add(name)
                visit(_kernels()[name])
                texts.append(_kernels()[name].strip())

    visit(code)
    return texts
