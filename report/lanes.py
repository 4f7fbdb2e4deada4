"""Signals and labels over time, drawn as lanes in a fixed number of bins."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from markupsafe import Markup
from numpy.typing import NDArray

from motegen.report.axes import Axis
from motegen.report.blocks import Block, shortened
from motegen.report.tags import Tag

BINS = 1200
_MOST_CAPTIONS = 40


@dataclass(frozen=True)
class Trace:
    title: str
    top: str
    bottom: str
    paths: Sequence[tuple[str, Markup]]
    """For each axis, the band between its least and greatest value in each bin."""


@dataclass(frozen=True)
class Lane:
    title: str
    paths: Sequence[tuple[Tag, Markup]]
    captions: Sequence[tuple[Tag, float, float]]
    """The longest runs, with their left end and width in percent."""


@dataclass(frozen=True)
class Timeline:
    title: str
    bins: int
    traces: Sequence[Trace]
    lanes: Sequence[Lane]
    errors: Markup
    ticks: Sequence[tuple[float, str]]
    fine_ticks: Sequence[tuple[float, str]]
    """More ticks, which are shown when the timeline is zoomed in."""
    legend: Sequence[Tag]
    errors_title: str = "wrong"


@dataclass(frozen=True)
class Timelines(Block):
    kind: ClassVar[str] = "timelines"

    lines: Sequence[Timeline]
    first: int


def trace(node: str, xyz_g: NDArray[np.floating], edges: NDArray[np.int64]) -> Trace:
    lows, highs = (extreme.reduceat(xyz_g, edges[:-1]) for extreme in (np.minimum, np.maximum))
    # A few blows must not flatten all the rest.
    reach_g = max(1.5, math.ceil(2 * np.quantile(np.maximum(highs, -lows).max(axis=1), 0.98)) / 2)
    axis = Axis(-reach_g, reach_g)
    paths = [
        (name, band(axis.places(high), axis.places(low)))
        for name, low, high in zip("xyz", lows.T, highs.T, strict=True)
    ]
    return Trace(shortened(node), f"{reach_g:g} g", f"-{reach_g:g} g", paths)


def band(highs: NDArray[np.float64], lows: NDArray[np.float64]) -> Markup:
    """The path out along the highs and back along the lows, in short relative steps."""
    heights = np.rint(np.concatenate([highs, lows[::-1]])).astype(int)
    moves = [1] * (len(highs) - 1) + [0] + [-1] * (len(lows) - 1)
    steps = " ".join(f"{x} {y}" for x, y in zip(moves, np.diff(heights).tolist(), strict=True))
    return Markup(f"M.5 {heights[0]}l{steps.replace(' -', '-')}z")


def label_lane(title: str, values: NDArray[np.integer], tags: Mapping[int, Tag]) -> Lane:
    starts = np.flatnonzero(np.append(True, values[1:] != values[:-1]))
    runs = list(
        zip(
            values[starts].tolist(),
            starts.tolist(),
            np.diff(starts, append=len(values)).tolist(),
            strict=True,
        )
    )
    paths = [
        (tag, Markup(path))
        for value, tag in tags.items()
        if (path := "".join(f"M{start} 0h{length}" for found, start, length in runs if found == value))
    ]
    longest = sorted((run for run in runs if run[0] in tags), key=lambda run: -run[2])[:_MOST_CAPTIONS]
    scale = 100 / len(values)
    return Lane(title, paths, [(tags[v], round(s * scale, 2), round(n * scale, 2)) for v, s, n in longest])


def time_ticks(from_s: float, to_s: float, most: int) -> list[tuple[float, str]]:
    size, unit = (60, "min") if to_s - from_s > 300 else (1, "s")
    ticks = Axis(from_s / size, to_s / size).ticks(most)
    return [(place, f"{text} {unit}") for place, text in ticks if 3 < place < 97]
