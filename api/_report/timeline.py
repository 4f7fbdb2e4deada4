"""Signal, truth and prediction over time, for a few wearers, in a fixed number of bins."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import ClassVar

import numpy as np
from markupsafe import Markup
from numpy.typing import NDArray

from motegen.api._report.axes import Axis
from motegen.api._report.blocks import Block, Section, shortened
from motegen.api._report.tags import Tag, class_tags
from motegen.model.input import Samples
from motegen.model.model import Model
from motegen.trainer.dataset import HIDDEN, OTHER
from motegen.trainer.evaluation.folds import natural_order
from motegen.trainer.evaluation.scores import Outcome, pooled_confusion, weighted_f1

_BINS = 1200
_MOST_WEARERS = 12
_MOST_NODES = 3
_MOST_TRACES = 18  # of all wearers together; each takes about 25 kB
_LONGEST_S = 2 * 3600
_MOST_CHANGES = 150  # of the truth, so that a stretch of one label keeps several bins
_MOST_FILES = 60
_MOST_CAPTIONS = 40
_LEAD_IN_S = 10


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
    """For when it is drawn wide."""
    legend: Sequence[Tag]


@dataclass(frozen=True)
class Timelines(Block):
    kind: ClassVar[str] = "timelines"

    lines: Sequence[Timeline]
    first: int


def whole_outcomes(outcomes: Sequence[Outcome]) -> list[Outcome]:
    """One for each stream. Folds in blocks each test a part of it, and hide the truth of the rest."""
    joined: dict[int, Outcome] = {}
    for outcome in outcomes:
        earlier, shown = joined.setdefault(id(outcome.clip.samples), outcome), outcome.clip.truth != HIDDEN
        if earlier is not outcome:
            joined[id(outcome.clip.samples)] = Outcome(
                replace(outcome.clip, truth=np.where(shown, outcome.clip.truth, earlier.clip.truth)),
                np.where(shown, outcome.predicted, earlier.predicted),
            )
    return sorted(joined.values(), key=lambda o: (natural_order(o.clip.source), o.clip.start_s))


def timeline_section(model: Model, outcomes: Sequence[Outcome]) -> Section:
    """Takes `whole_outcomes`. Recordings without a subject count as one wearer's."""
    wearers: dict[str | None, list[Outcome]] = {}
    for outcome in outcomes:
        wearers.setdefault(outcome.clip.subject, []).append(outcome)
    counts = {wearer: pooled_confusion(own, len(model.labels)) for wearer, own in wearers.items()}
    f1s = {wearer: weighted_f1(own) for wearer, own in counts.items() if own.any()}
    ranked = sorted(f1s, key=lambda wearer: f1s[wearer])
    nodes = [node for node in model.used_nodes if model.input.columns_of(node)][:_MOST_NODES]
    most = min(len(ranked), _MOST_WEARERS, _MOST_TRACES // max(1, len(nodes)))
    shown = [ranked[round(place)] for place in np.linspace(0, len(ranked) - 1, most)]
    lines = [
        _timeline(model, nodes, wearers[w], f"{shortened(w or 'No subject named')}: weighted F1 {f1s[w]:.3f}")
        for w in shown
    ]
    lead = "A wearer's recordings end to end, with the model's delay removed."
    if len(ranked) > 1:
        some = "all" if most == len(ranked) else f"{most} of {len(ranked):,}"
        lead += f" The list holds {some} wearers from the worst to the best, and opens in the middle."
    if len(model.used_nodes) > _MOST_NODES:
        lead += f" {len(nodes)} of the model's {len(model.used_nodes)} nodes are drawn."
    return Section("Timeline", lead, [Timelines(lines, (len(lines) - 1) // 2)])


def _timeline(model: Model, nodes: Sequence[str], outcomes: Sequence[Outcome], title: str) -> Timeline:
    rate_hz, truth = model.input.rate_hz, np.concatenate([outcome.clip.truth for outcome in outcomes])
    start = max(0, int(np.argmax(truth >= OTHER)) - round(_LEAD_IN_S * rate_hz))
    stop = min(len(truth), start + round(_LONGEST_S * rate_hz))
    if len(changes := np.flatnonzero(np.diff(truth[start:stop]))) > _MOST_CHANGES:
        stop = start + int(changes[_MOST_CHANGES]) + 1
    if stop - start < len(truth):
        title += f" ({_clock((stop - start) / rate_hz)} of {_clock(len(truth) / rate_hz)} shown)"
    firsts = np.cumsum([0, *(len(outcome.clip) for outcome in outcomes)])
    parts = [slice(max(0, start - first), max(0, stop - first)) for first in firsts[:-1]]
    samples = np.concatenate([o.clip.samples[part] for o, part in zip(outcomes, parts, strict=True)])
    predicted = np.concatenate([o.predicted[part] for o, part in zip(outcomes, parts, strict=True)])
    truth, predicted = truth[start:stop], np.where(predicted > len(model.labels), OTHER, predicted)

    bins = min(_BINS, len(truth))
    edges = np.arange(bins + 1) * len(truth) // bins
    middles, tags = (edges[:-1] + edges[1:]) // 2, class_tags(model.labels)
    wrong = np.add.reduceat((truth >= OTHER) & (truth != predicted), edges[:-1]) / np.diff(edges)
    lanes = [_lane("truth", truth[middles], tags), _lane("predicted", predicted[middles], tags)]
    files = np.searchsorted(firsts, start + middles, "right") - 1
    if len(drawn := np.unique(files).tolist()) <= _MOST_FILES:
        names = {place: shortened(PurePath(outcomes[place].clip.source).name) for place in drawn}
        lanes.insert(0, _lane("file", files, {p: Tag(name, f"file{p % 2}") for p, name in names.items()}))
    used = {tag for lane in lanes for tag, _ in lane.paths}
    return Timeline(
        title,
        bins,
        [_trace(model, node, samples, edges) for node in nodes],
        lanes,
        _band(np.ceil(100 * wrong), np.zeros(bins)),
        _ticks(start / rate_hz, stop / rate_hz, 6),
        _ticks(start / rate_hz, stop / rate_hz, 15),
        [tag for tag in tags.values() if tag in used],
    )


def _trace(model: Model, node: str, samples: Samples, edges: NDArray[np.int64]) -> Trace:
    columns = list(model.input.columns_of(node))
    channels = [model.input.channels[column] for column in columns]
    lows, highs = (
        extreme.reduceat(samples[:, columns], edges[:-1]) / [1000 * channel.scale for channel in channels]
        for extreme in (np.minimum, np.maximum)
    )
    # A few blows must not flatten all the rest.
    reach_g = max(1.5, math.ceil(2 * np.quantile(np.maximum(highs, -lows).max(axis=1), 0.98)) / 2)
    axis = Axis(-reach_g, reach_g)
    paths = [
        (channel.axis, _band(axis.places(high), axis.places(low)))
        for channel, low, high in zip(channels, lows.T, highs.T, strict=True)
    ]
    return Trace(shortened(node), f"{reach_g:g} g", f"-{reach_g:g} g", paths)


def _band(highs: NDArray[np.float64], lows: NDArray[np.float64]) -> Markup:
    """The path out along the highs and back along the lows, in short relative steps."""
    heights = np.rint(np.concatenate([highs, lows[::-1]])).astype(int)
    moves = [1] * (len(highs) - 1) + [0] + [-1] * (len(lows) - 1)
    steps = " ".join(f"{x} {y}" for x, y in zip(moves, np.diff(heights).tolist(), strict=True))
    return Markup(f"M.5 {heights[0]}l{steps.replace(' -', '-')}z")


def _lane(title: str, values: NDArray[np.integer], tags: Mapping[int, Tag]) -> Lane:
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
        if (path := "".join(f"M{start} 0h{length}" for own, start, length in runs if own == value))
    ]
    longest = sorted((run for run in runs if run[0] in tags), key=lambda run: -run[2])[:_MOST_CAPTIONS]
    scale = 100 / len(values)
    return Lane(title, paths, [(tags[v], round(s * scale, 2), round(n * scale, 2)) for v, s, n in longest])


def _ticks(from_s: float, to_s: float, most: int) -> list[tuple[float, str]]:
    size, unit = (60, "min") if to_s - from_s > 300 else (1, "s")
    ticks = Axis(from_s / size, to_s / size).ticks(most)
    return [(place, f"{text} {unit}") for place, text in ticks if 3 < place < 97]


def _clock(seconds: float) -> str:
    return f"{seconds / 3600:.1f} h" if seconds >= 7200 else f"{seconds / 60:.1f} min"
