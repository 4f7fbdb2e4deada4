"""The sections on a counter: counted against true, and each count on the signal of the worst takes."""

from collections.abc import Sequence
from pathlib import PurePath

import numpy as np

from motegen.model.counting import beat_samples
from motegen.report.blocks import Cell, Row, Section, Table, colour_of, shortened
from motegen.report.lanes import Lane, Timeline, Timelines, band, label_lane, time_ticks, trace
from motegen.report.plots import Plot, Plots, Point, Series
from motegen.report.scoring import labels_section, worn_sections
from motegen.report.tags import Tag
from motegen.trainer.assessment import Evidence
from motegen.trainer.data.takes import CountedClip, Take, visible_takes
from motegen.trainer.evaluation.counts import CountScores, TakeScore
from motegen.trainer.tasks.counts import CountedOutcome, errors_table
from motegen.trainer.tasks.summary import Summary

_MOST_TAKES = 10
_LONGEST_S, _BINS_A_SECOND = 180, 15
_MOST_SUBJECTS = 60
_COUNTED, _MARKED = Tag("a count", colour_of(0)), Tag("a true mark", colour_of(2))


def count_sections(evidence: Evidence, summary: Summary, merit_name: str) -> list[Section]:
    counts = evidence.scores.counts
    assert counts is not None
    outcomes = [outcome for outcome in evidence.outcomes if isinstance(outcome, CountedOutcome)]
    sections = [labels_section(summary, {}), _scatter(counts), _subjects(counts), _worst_takes(outcomes)]
    return [*filter(None, sections), *worn_sections(evidence.scores.worn, merit_name)]


def _scatter(counts: CountScores) -> Section | None:
    """Takes with the same two counts share a dot."""
    by_place: dict[tuple[int, int], list[TakeScore]] = {}
    for take in counts.by_take:
        if not take.quiet:
            by_place.setdefault((take.true, take.counted), []).append(take)
    if not by_place:
        return None
    dots = [
        Point(
            true,
            found,
            f"{found:,} for {true:,}: {_name(first.source)}" + f" and {len(more):,} more" * bool(more),
        )
        for (true, found), (first, *more) in by_place.items()
    ]
    most = max(true for true, _ in by_place)
    exact = Series("exactly right", [Point(0, 0), Point(most, most)], "range", "grey")
    plot = Plot("true count", "counted", [exact, Series("takes", dots, "dots")])
    lead = "A dot below the line missed some, and one above it counted too many. Point at a dot for its file."
    return Section("Counted against true", lead, [Plots([plot])], narrow=True)


def _subjects(counts: CountScores) -> Section | None:
    if not counts.subjects:
        return None
    worst = sorted(counts.subjects.items(), key=lambda item: item[1].accuracy)[:_MOST_SUBJECTS]
    table = errors_table("Counts by subject", "subject", dict(worst))
    rows = [
        Row([shortened(row.label), *row.cells[:-1], Cell(row.cells[-1], row.score)]) for row in table.rows
    ]
    return Section(table.title, "The worst come first.", [Table(table.header, rows)])


def _worst_takes(outcomes: Sequence[CountedOutcome]) -> Section | None:
    def miss(outcome: CountedOutcome, take: Take) -> float:
        """The relative error. A quiet take is compared with a slow set of its length, plus ten counts."""
        excess = _total(outcome, take) - take.count
        return max(0, excess) / (take.seconds / 3 + 10) if take.quiet else abs(excess) / take.count

    takes = [(outcome, take) for outcome in outcomes for take in visible_takes(outcome.clip)]
    lines = [_timeline(*each) for each in sorted(takes, key=lambda each: -miss(*each))[:_MOST_TAKES]]
    lead = (
        "Each count is marked at its beat, with the model's delay removed. The red band is the total. "
        f"Of a long take, the {_LONGEST_S // 60} minutes with the most counts are drawn."
    )
    return Section("The worst takes", lead, [Timelines(lines, 0)]) if lines else None


def _timeline(outcome: CountedOutcome, take: Take) -> Timeline:
    model, clip = outcome.model, outcome.clip
    assert isinstance(clip, CountedClip)
    rate_hz, beats = model.input.rate_hz, beat_samples(model, clip.streams())
    beats = beats[(take.start <= beats) & (beats < take.stop)]
    length, start = min(take.stop - take.start, round(_LONGEST_S * rate_hz)), take.start
    if len(beats):
        densest = beats[np.argmax(np.searchsorted(beats, beats + length) - np.arange(len(beats)))]
        start = int(np.clip(densest - length // 20, take.start, take.stop - length))
    bins = max(1, min(length, round(length / rate_hz * _BINS_A_SECOND)))
    edges = np.arange(bins + 1) * length // bins

    def in_bins(samples: Sequence[int] | np.ndarray) -> np.ndarray:
        return np.histogram(samples, start + edges)[0]

    def lane(title: str, samples: Sequence[int] | np.ndarray, tag: Tag) -> Lane:
        return Lane(title, label_lane(title, np.minimum(in_bins(samples), 1), {1: tag}).paths, ())

    traces = []
    for node in model.used_nodes[:3]:
        columns = list(model.input.columns_of(node))
        xyz_g = clip.samples[start : start + length, columns] / (
            1000 * model.input.channels[columns[0]].scale
        )
        traces.append(trace(node, xyz_g, edges))
    totals, times_s = np.cumsum(in_bins(beats)), (start / rate_hz, (start + length) / rate_hz)
    return Timeline(
        f"{_name(clip.source)}, {shortened(take.label)}: "
        f"counted {_total(outcome, take):,}, true {take.count:,}",
        bins,
        traces,
        [lane("counted", beats, _COUNTED), *[lane("marked", take.marks, _MARKED)] * bool(take.marks)],
        band(100 * totals / max(1, totals[-1]), np.zeros(bins)),
        time_ticks(*times_s, 6),
        time_ticks(*times_s, 15),
        [_COUNTED, *[_MARKED] * bool(take.marks)],
        "total",
    )


def _total(outcome: CountedOutcome, take: Take) -> int:
    return int(outcome.predicted[take.start : take.stop].sum())


def _name(source: str) -> str:
    return shortened("/".join(PurePath(source).parts[-2:]))
