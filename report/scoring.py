"""The sections on scores: by activity, by subject, for events, and the confusion matrix."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from motegen.report.blocks import Block, Cell, Note, Row, Section, Table, shortened
from motegen.report.plots import Plot, Plots, Point, Series
from motegen.report.tags import Tag, class_tags
from motegen.trainer.data.wearing import RESTRAP_DEGREES
from motegen.trainer.evaluation.scores import Scores, WornScores
from motegen.trainer.tasks.summary import Confusion, Summary

_MOST_CLASSES = 32  # in the matrix
_WIDEST_NARROW_MATRIX = 10
_SUBJECTS_AT_EACH_END = 30

TRAINING_DATA = "training-data"
"""The protocol of a model that could not be cross-validated."""

_PROTOCOLS = {
    "subject": "cross-validated by subject, so no model was scored on a subject that it was trained on",
    "subject-and-blocks": "cross-validated by subject, but training and test share the background's wearer",
    "recording-and-blocks": "cross-validated by recording, and the background in blocks of time",
    "recording": "cross-validated by recording, so training and test may share their subjects",
    "blocks": "cross-validated in blocks of time, so training and test share their recordings",
    "unseen-subjects": "scored on subjects that the model was not trained on",
    "training-subjects": "scored on recordings that include subjects whom the model was trained on",
    "unknown-subjects": "scored on recordings that may or may not be of the subjects in training",
    TRAINING_DATA: "scored on the very samples that the model was trained on",
}
_NEW_WEARERS = ("subject", "loso", "unseen-subjects")


@dataclass(frozen=True)
class MatrixRow:
    name: str
    colour: str
    counts: Sequence[int]
    total: int
    diagonal_column: int | None
    """The column of right answers."""


@dataclass(frozen=True)
class Matrix(Block):
    kind: ClassVar[str] = "matrix"

    columns: Sequence[str]
    rows: Sequence[MatrixRow]
    unit: str


@dataclass(frozen=True)
class Ranking(Block):
    """Names with their scores, in as many columns as there is room for."""

    kind: ClassVar[str] = "ranking"

    rows: Sequence[tuple[str, float | None]]


def protocol_text(protocol: str) -> str:
    return f"Protocol `{protocol}`" + (f": {_PROTOCOLS[protocol]}." if protocol in _PROTOCOLS else ".")


def protocol_cautions(protocol: str) -> list[str]:
    if protocol in _NEW_WEARERS:
        return []
    return [f"These scores may be far above those of a new subject. {protocol_text(protocol)}"]


def score_sections(scores: Scores, summary: Summary, merit_name: str) -> list[Section]:
    tags = class_tags(scores.confusion_labels[1:])
    labels = labels_section(
        summary, {name: tags[truth] for truth, name in enumerate(scores.confusion_labels)}
    )
    subjects, worn = _subjects(summary.subjects, merit_name), worn_sections(scores.worn, merit_name)
    if not summary.confusion:
        return [labels, subjects, *worn]
    # The table of labels is narrow, and shares its row with the matrix if that is narrow too.
    if (confusion := _confusion(summary.confusion, tags)).narrow:
        return [labels, confusion, subjects, *worn]
    return [labels, replace(subjects, narrow=True), confusion, *worn]


def labels_section(summary: Summary, tag_of: Mapping[str, Tag]) -> Section:
    table, rows = summary.table, []
    for row in table.rows:
        tag = tag_of.get(row.label, Tag(shortened(row.label), "none"))
        rows.append(Row([Cell(tag.name, colour=tag.colour), *row.cells[:-1], Cell(row.cells[-1], row.score)]))
    blocks: list[Block] = [Table(table.header, rows), *(Note(_sentence(note)) for note in summary.notes)]
    if chart := summary.chart:
        series = [
            Series(chart.line_name, [Point(*point) for point in chart.line]),
            Series(chart.marks_name, [Point(*point) for point in chart.marks], "chosen"),
        ]
        blocks.append(Plots([Plot(chart.x_title, chart.y_title, series, x_includes=(0, 1), y_includes=(1,))]))
    return Section(table.title, table.lead, blocks, narrow=summary.chart is None)


def _sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}."


def worn_sections(worn: WornScores | None, merit_name: str) -> list[Section]:
    if worn is None:
        return []
    lead = (
        f"The same recordings, as another mounting would change them. A re-strapped node is turned by "
        f"{RESTRAP_DEGREES} degrees and has another sensor's offsets and gains. The other wrist reverses x, "
        "and upside down reverses x and y. `--worn` trains for those."
    )
    rows = [Row([way, Cell(f"{merit:.3f}", merit)]) for way, merit in worn.by_name().items()]
    return [Section("Worn another way", lead, [Table(("worn", merit_name), rows)])]


def _subjects(merits: Mapping[str, float], merit_name: str) -> Section:
    ranked = sorted(merits.items(), key=lambda item: item[1])
    if not ranked:
        lack = "The recordings name no subjects. Add a `subject` column to see how subjects differ."
        return Section("Subjects", lack, [])
    median = np.median([f1 for _, f1 in ranked])
    lead = f"The {merit_name} by subject, the worst first. The median of {len(ranked):,} is {median:.3f}."
    rows: list[tuple[str, float | None]] = [(shortened(subject), f1) for subject, f1 in ranked]
    if (between := len(rows) - 2 * _SUBJECTS_AT_EACH_END) > 1:
        rows[_SUBJECTS_AT_EACH_END:-_SUBJECTS_AT_EACH_END] = [(f"… {between:,} more", None)]
    return Section("Subjects", lead, [Ranking(rows)])


def _confusion(confusion: Confusion, tags: dict[int, Tag]) -> Section:
    counts = np.array(confusion.counts)
    involved = counts.sum(axis=0) + counts.sum(axis=1)
    errors = involved - 2 * np.diag(counts)
    present = [truth for truth in tags if truth >= 0 and involved[truth]]
    worst = sorted(present, key=lambda truth: -errors[truth])[:_MOST_CLASSES]
    shown, rest = [t for t in present if t in worst], [t for t in present if t not in worst]
    rows = [
        MatrixRow(
            tags[truth].name,
            tags[truth].colour,
            counts[truth, shown].tolist() + [int(counts[truth, rest].sum())] * bool(rest),
            int(counts[truth].sum()),
            place,
        )
        for place, truth in enumerate(shown)
        if counts[truth].any()
    ]
    columns = [tags[truth].name for truth in shown] + [f"({len(rest)} others)"] * bool(rest)
    lead = f"Percent of each true label's {confusion.unit}. A dot is under 0.5%."
    lead += f" These are the {len(shown)} activities with the most errors." * bool(rest)
    return Section(
        "Confusion matrix",
        lead,
        [Matrix(columns, rows, confusion.unit)],
        len(columns) <= _WIDEST_NARROW_MATRIX,
    )
