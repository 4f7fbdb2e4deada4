"""The table in a file of NumPy or MATLAB arrays."""

import math
import re
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from motegen.base.errors import InputError
from motegen.recordings.findings import NotARecordingError, quoted
from motegen.recordings.tables.clips import numbered
from motegen.recordings.tables.text import MAX_COLUMNS, check_expansion

_RATE_NAME = re.compile(r"(?i)(.* )?(fs|sr|hz|(sampl(e|ing)_?)?(rate|freq(uency)?)(_?hz)?)")
_ROWS_AT_ONCE = 4096

Arrays = dict[str, NDArray[Any]]


def numpy_rows(path: Path) -> Iterator[Sequence[object]]:
    try:
        loaded = np.load(path, mmap_mode="r", allow_pickle=False)
        if isinstance(loaded, np.ndarray):
            arrays = {name: loaded[name] for name in loaded.dtype.names or ()} or {"": loaded}
        else:
            with loaded:
                arrays = dict(loaded)
    except (ValueError, OSError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(f"{path} is a damaged NumPy file, or holds Python objects: {error}") from error
    return _rows(path, arrays)


def matlab_rows(path: Path) -> Iterator[Sequence[object]]:
    from scipy import io

    try:
        values = sum(math.prod(shape) for _, shape, _ in io.whosmat(path))
        check_expansion(path, 8 * values, path.stat().st_size)
        content = io.loadmat(path, simplify_cells=True)
    except InputError:
        raise
    except NotImplementedError:
        raise NotARecordingError(f"{path} is in MATLAB's format 7.3; save it again with '-v7'") from None
    except Exception as error:  # SciPy lets the errors of zlib, struct and NumPy through
        raise InputError(f"{path} is a damaged MATLAB file: {error}") from error
    variables = [value for name, value in content.items() if not name.startswith("__")]
    lone_struct = len(variables) == 1 and isinstance(variables[0], dict)
    return _rows(path, _flattened(variables[0] if lone_struct else content, ""))


def _flattened(struct: dict[str, Any], prefix: str) -> Arrays:
    arrays: Arrays = {}
    for key, value in struct.items():
        if isinstance(value, dict):
            arrays |= _flattened(value, f"{key} ")
        elif isinstance(value, np.ndarray | int | float) and not key.startswith("__"):
            arrays[prefix + key] = np.asarray(value)
    return arrays


def rate_rows(values: dict[str, object]) -> list[list[str]]:
    """A line above the table for each lone value whose name says that it is the rate."""
    return [[f"# sample rate {value} Hz"] for name, value in values.items() if _RATE_NAME.fullmatch(name)]


def _rows(path: Path, arrays: Arrays) -> Iterator[Sequence[object]]:
    yield from rate_rows({name: array.item() for name, array in arrays.items() if array.size == 1})
    tables = {
        name: array for name, array in arrays.items() if array.size > 3 and array.dtype.kind in "iufUMO"
    }
    if not tables:
        raise NotARecordingError(f"{path} holds no array of samples")
    largest = max(tables.values(), key=np.size)
    if largest.ndim == 3 and 3 in largest.shape[1:]:
        yield from _clip_rows(largest if largest.shape[2] == 3 else largest.transpose(0, 2, 1), tables)
        return
    length = max(largest.shape)
    columns = {
        name: (array if len(array) == length else array.T).reshape(length, -1)
        for name, array in tables.items()
        if length in array.shape and array.ndim <= 2
    }
    if not 0 < sum(own.shape[1] for own in columns.values()) <= MAX_COLUMNS:
        raise NotARecordingError(
            f"{path}: {quoted(max(tables, key=lambda n: tables[n].size))} is no table of samples"
        )
    if len(columns) > 1:
        yield [title for name, own in columns.items() for title in _titles(name, own.shape[1])]
    for start in range(0, length, _ROWS_AT_ONCE):
        parts = (own[start : start + _ROWS_AT_ONCE].astype(str) for own in columns.values())
        yield from np.hstack(list(parts)).tolist()


def _titles(name: str, width: int) -> list[str]:
    return (
        [name] if width == 1 else [f"{name} {end}" for end in ("xyz" if width == 3 else range(1, width + 1))]
    )


def _clip_rows(clips: NDArray[Any], arrays: Arrays) -> Iterator[Sequence[object]]:
    """Clips by samples by axes. An array with one value for each clip holds their labels."""
    labels = [array.tolist() for array in arrays.values() if array.shape == (len(clips),)][:1]
    yield ["sample", "x", "y", "z", *["label"] * len(labels)]
    yield from numbered(
        ([*row, *(own[place] for own in labels)] for row in clip.tolist()) for place, clip in enumerate(clips)
    )
