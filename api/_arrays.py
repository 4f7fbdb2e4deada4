"""Arrays in, arrays out: recordings from memory, and what a model computes for each window."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from motegen.api._arguments import Data, paths_of
from motegen.api._deployables import DeployableLike, deployable_of, one_model
from motegen.base.errors import InputError
from motegen.model.model import Model
from motegen.model.reference import run_stages
from motegen.model.stages.stage import Kept
from motegen.recordings.memory import InMemory, from_array
from motegen.recordings.options import ReadOptions
from motegen.recordings.reading import read_recordings
from motegen.recordings.recording import DEFAULT_NODE
from motegen.recordings.resampling import concatenate
from motegen.trainer.tasks import task_of_model


def recording(
    samples: ArrayLike,
    *,
    rate_hz: float,
    unit: str | float | None = None,
    node: str | Sequence[str] = DEFAULT_NODE,
    labels: ArrayLike | None = None,
    subject: ArrayLike | None = None,
) -> InMemory:
    """Wrap an array so that it can be given wherever a file of recordings can. The array is copied.

    Args:
        samples: Evenly spaced samples of x, y and z, with the shape (samples, 3). Separate clips are a
            list of those, or have the shape (clips, samples, 3). Each further node adds three columns. NaN
            and masked values are missing.
        rate_hz: The samples in a second.
        unit: "g", "mg", "m/s2", or the number of counts in 1 g. By default it is found from gravity.
        node: The node's name, or a name for each three columns. "wrist_gyro" names the gyroscope of "wrist".
        labels: One label for all, one for each clip, or one for each sample. "" and None mean unlabelled.
        subject: The wearer, given in any of the same ways.
    """
    nodes = [node] if isinstance(node, str) else list(node)
    data = from_array(samples, nodes, {"label": labels, "subject": subject})
    for key, value in {"rate_hz": rate_hz, "unit": unit}.items():
        data.settings.update({} if value is None else {key: np.asarray(value).item()})
    return data


@dataclass(frozen=True, eq=False)
class Windows:
    """What a model computes for each window, with a row for each. `numpy.asarray` of it gives `values`."""

    values: NDArray[np.float64]
    names: tuple[str, ...]
    """The name of each column."""
    units: tuple[str, ...]
    time_s: NDArray[np.float64]
    """The middle of each window, on its recording's clock."""
    labels: NDArray[np.str_]
    """The recording's label at that time, or "" where it has none."""
    subjects: NDArray[np.str_]
    sources: NDArray[np.str_]
    """The file that each window is from."""

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.values, dtype, copy=copy)


def features(
    model: DeployableLike, data: Data, *, member: str | None = None, reading: ReadOptions | None = None
) -> Windows:
    """The features that the node computes for each window, converted from its integers to physical units.

    No window crosses a gap. Windows that a gate would skip are included.

    Args:
        model: A `Model` or a `Bundle`, or the path of its file.
        data: Recordings: files, folders, DataFrames or results of `recording`.
        member: The member of a bundle to use. By default its first activity model.
        reading: What the files do not say themselves, such as their rate or unit.
    """
    model = one_model(deployable_of(model), member, ("labels", "events", "counts"))
    places = [place for place, rows in enumerate(model.formats) if rows.meaning == "features"]
    if not places:
        raise InputError("this model works on the samples themselves and has no features; see `scores`")
    place = [place for place in places if model.stages[place - 1].kind != "scale"][-1]
    return _windows(model, place, [column.name for column in model.formats[place].columns], data, reading)


def scores(
    model: DeployableLike, data: Data, *, member: str | None = None, reading: ReadOptions | None = None
) -> Windows:
    """The score that the node computes for each class in each window, before any smoothing.

    The highest score wins. Scores are not probabilities. The class "none of these" has the name "".

    Args:
        model: A `Model` or a `Bundle`, or the path of its file.
        data: Recordings: files, folders, DataFrames or results of `recording`.
        member: The member of a bundle to use. By default its first activity model.
        reading: What the files do not say themselves, such as their rate or unit.
    """
    model = one_model(deployable_of(model), member, ("labels", "events", "counts"))
    places = [place for place, rows in enumerate(model.formats) if rows.meaning == "scores"]
    if not places:
        raise InputError("this model decides by thresholds and has no scores; see `features`")
    columns, labels = model.formats[places[-1]].columns, ("", *model.labels)
    numbers = getattr(model.stages[places[-1]], "labels", ()) if places[-1] < len(model.stages) else ()
    names = [column.name for column in columns]
    if numbers:
        numbers = (0,) * (len(columns) - len(numbers)) + numbers  # a model of events scores "no event" first
        names = [labels[number] if number < len(labels) else "(unknown)" for number in numbers]
    return _windows(model, places[-1], names, data, reading)


def _windows(
    model: Model, place: int, names: Sequence[str], data: Data, reading: ReadOptions | None
) -> Windows:
    timing, columns, task = model.timings[place], model.formats[place].columns, task_of_model(model)
    kept: dict[str, Kept] = {}
    parts = []
    for whole in read_recordings(paths_of(data), reading):
        part = concatenate(model.input.stream_at_rate([task.matched(whole, model)]))
        samples = model.input.samples(part, model.used_channels)
        rows = run_stages(model.stages[:place], samples, kept.setdefault(part.source, {}))
        middles = timing.offset + timing.hop * np.arange(len(rows)) + timing.hop // 2
        rows, middles = rows[middles < len(part)], middles[middles < len(part)]
        labels = np.array([*part.label_names, ""])[part.labels[middles]]
        texts = (np.full(len(rows), text) for text in (part.subject or "", part.source))
        values = rows / [column.scale for column in columns]
        parts.append((values, part.start_s + middles / part.rate_hz, labels, *texts))
    values, *about = map(np.concatenate, zip(*parts, strict=True))
    return Windows(values, tuple(names), tuple(column.unit for column in columns), *about)
