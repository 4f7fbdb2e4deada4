"""The arguments that several functions take."""

import os
from collections.abc import Sequence
from pathlib import Path

from motegen.base.errors import InputError
from motegen.model.model import Model
from motegen.model.storage import load_model

PathLike = str | os.PathLike[str]
Data = PathLike | Sequence[PathLike]
"""A file or folder of recordings, or several."""
ModelLike = Model | PathLike
"""A model, or the path of its file."""


def paths_of(data: Data) -> list[Path]:
    return [Path(data)] if isinstance(data, str | os.PathLike) else [Path(path) for path in data]


def model_of(model: ModelLike) -> Model:
    return model if isinstance(model, Model) else load_model(Path(model))


def check_seconds(seconds: float | None) -> None:
    if seconds is not None and not 0 < seconds < 1e9:
        raise InputError(f"--seconds must be above 0, not {seconds:g}")
