"""The C that is measured: a model's, or any other with the same interface."""

from collections.abc import Mapping
from pathlib import Path

from motegen.codegen.sources import render
from motegen.device.building import write_sources
from motegen.model.model import Model

Code = Model | Mapping[str, str]
"""A model, or sources by file name whose har.h has the three functions, HAR_CHANNELS and HAR_DELAY."""


def write_code(code: Code, folder: Path) -> list[Path]:
    """Write the C into a build folder. Returns the files to compile."""
    return write_sources(render(code) if isinstance(code, Model) else code, folder)
