"""Data that a program holds in memory, on its way into the reader of files."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike, NDArray

from motegen.base.errors import InputError
from motegen.recordings.column_names import read_name
from motegen.recordings.recording import AXES


@dataclass(frozen=True, eq=False)
class InMemory:
    """A table that stands in for a file."""

    name: str
    table: pa.Table = field(repr=False)
    settings: dict[str, Any] = field(default_factory=dict)
    """Keys of motegen.toml."""

    def __str__(self) -> str:
        return self.name


def from_array(samples: ArrayLike, nodes: Sequence[str], texts: dict[str, Any]) -> InMemory:
    """`texts` has the labels and the subjects, or None for either."""
    try:
        clips, are_clips = _clips(samples)
    except (TypeError, ValueError) as error:
        raise InputError(f"samples must be an array of numbers, or a list of such clips: {error}") from error
    width = len(AXES) * len(nodes)
    if wrong := [clip.shape for clip in clips if clip.shape[1:] != (width,) or not clip.size]:
        raise InputError(
            f"{'a clip' if are_clips else 'samples'} has the shape {wrong[0]}, and must have (samples, "
            f"{width}) for x, y and z of {', '.join(nodes)}. For more nodes, give their names as a list"
        )
    array, lengths = np.concatenate(clips), list(map(len, clips))
    table = {f"column {n + 1}": array[:, n].copy() for n in range(width)}
    keys = ["acceleration", *nodes[1:]]  # the first node may have any name, even that of a role
    columns: dict[str, Any] = {key: [3 * n + 1, 3 * n + 2, 3 * n + 3] for n, key in enumerate(keys)}
    if len(set(nodes)) < len(nodes):
        raise InputError(f"the nodes {', '.join(nodes)} must have different names")
    for role, values in (texts | {"clip": range(len(clips)) if are_clips else None}).items():
        if values is not None:
            table[role], columns[role] = _for_each_sample(role, values, lengths), role
    return InMemory("<recording>", pa.table(table), {"columns": columns, "node": nodes[0]})


def _clips(samples: Any) -> tuple[list[NDArray[np.float64]], bool]:
    """Each clip with NaN where it is masked, and whether the samples were given as clips."""
    axes = [read_name(str(name)).axis for name in getattr(samples, "columns", ())]
    if any(axes) and tuple(axes) != AXES * (len(axes) // len(AXES)):
        raise ValueError("these columns are not in the order x, y, z; give the DataFrame itself as data")
    is_list = isinstance(samples, list | tuple) and len(samples) > 0
    are_clips = np.ndim(samples[0]) == 2 if is_list else np.ndim(samples) == 3
    clips = samples if are_clips else [samples]
    arrays = (clip if np.ma.isMA(clip) else np.asarray(clip) for clip in clips)
    return [np.ma.filled(array.astype(np.float64), np.nan) for array in arrays] or [np.empty(0)], are_clips


def _for_each_sample(role: str, values: Any, lengths: list[int]) -> NDArray[Any]:
    """`values` has one name for all, one for each clip, or one for each sample."""
    given = np.asarray(values, object)
    cells = given.ravel()
    if len(cells) and np.ndim(cells[0]):  # a list for each clip, and those differ in length
        cells = np.concatenate([np.asarray(part, object) for part in cells])
    repeats: dict[int, int | list[int]] = {1: sum(lengths), len(lengths): lengths, sum(lengths): 1}
    if len(cells) not in repeats:
        fit = f"{sum(lengths):,} samples" + f" in {len(lengths):,} clips" * (len(lengths) > 1)
        raise InputError(f"the {role}s have the shape {given.shape}, which does not fit {fit}")
    texts = (cell.decode(errors="replace") if isinstance(cell, bytes) else cell for cell in cells)
    return np.array(["" if text is None else str(text) for text in texts], object).repeat(repeats[len(cells)])
