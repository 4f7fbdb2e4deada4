"""The report of a study: a section for each table, with its plots."""

from collections.abc import Callable, Sequence
from statistics import fmean

from motegen.base.feedback import counted
from motegen.recordings.recording import AXES
from motegen.report.blocks import Block, Cell, Note, Row, Section, Table, colour_of, shortened
from motegen.report.page import Figure, Page
from motegen.report.plots import Limit, Plot, Plots, Point, Series
from motegen.report.scoring import protocol_cautions, protocol_text
from motegen.trainer.studies.result import Study
from motegen.trainer.studies.tables import TITLES, Record, Tables, laid_out

_F1 = "weighted F1"
_LEADS = {
    "subsets": "A star marks the best of each size. It was picked on these folds, so small leads are noise.",
    "sensors": "All nodes, with and without the sensors that some have beside the accelerometer.",
    "features": "Each fold ranks the features on its training side, by what each adds to those before it.",
    "turns": "One node of the test data is turned about one of its own axes, by the right-hand rule.",
    "ranges": "From no turn to where the F1 first falls below the limit, and at most to 90 degrees.",
    "units": "Each change acts on all nodes of the test data. `--robust` trains under these and under turns.",
    "methods": "All on the same folds. The paper's rivals read the mean of each axis, without smoothing.",
    "amounts": "Training keeps evenly spaced bouts of each activity. The test data stays whole.",
    "wearer_counts": "Each fold trains on this many random subjects. The test data stays whole.",
    "wearers": "A model learns from three quarters of one subject, and is scored on the rest and on others.",
}
_NARROW = ("ranges", "units", "amounts", "wearer_counts")


def study_page(study: Study, robust: bool, warnings: Sequence[str]) -> Page:
    sections = [_section(name, study.tables) for name, rows in study.tables.items() if rows]
    if study.notes:
        sections.append(
            Section("Notes", "", [Note(note[0].upper() + note[1:] + ".") for note in study.notes])
        )
    parts = [study.method, "--robust" * robust, counted(study.samples, "sample")]
    return Page(
        f"Study: {study.kind}",
        ", ".join(filter(None, parts)),
        sections,
        _figures(study),
        protocol_text(study.protocol),
        cautions=protocol_cautions(study.protocol),
        warnings=warnings,
    )


def _figures(study: Study) -> list[Figure]:
    tables = study.tables
    if study.weighted_f1 is None:
        return [Figure(row["method"], f"{row['weighted_f1']:.3f}", _F1) for row in tables["methods"][:3]]
    figures = [Figure("Weighted F1", f"{study.weighted_f1:.3f}", "all nodes and training data, as worn")]
    if subsets := tables.get("subsets"):
        figures.append(Figure("Best single node", f"{subsets[0]['weighted_f1']:.3f}", _name(subsets[0])))
    if ranges := [row for row in tables.get("ranges", ()) if row["to_degrees"] is not None]:
        safe = min(min(-row["from_degrees"], row["to_degrees"]) for row in ranges)
        figures.append(Figure("Safe turn", f"±{safe}°", f"keeps {ranges[0]['min_f1']:.3f}, for one node"))
    if wearers := tables.get("wearers"):
        for key, title in (("own_f1", "on that subject"), ("others_f1", "on the others")):
            figures.append(Figure("One subject's model", f"{fmean(row[key] for row in wearers):.3f}", title))
    return figures


def _section(name: str, tables: Tables) -> Section:
    header, cells, text_columns = laid_out(name, tables[name])
    rows = [Row(list(map(shortened, row)), strong=row[0] == "*") for row in cells]
    if name == "methods":  # each row is the key to a dot
        rows = [Row([Cell(row[0], colour=colour_of(place)), *row[1:]]) for place, row in enumerate(cells)]
    blocks: list[Block] = [Table(header, rows, text_columns)]
    if plots := _PLOTS[name](tables) if name in _PLOTS else []:
        blocks.insert(0, Plots(plots))
    return Section(TITLES[name], _LEADS[name], blocks, narrow=name in _NARROW)


def _name(row: Record) -> str:
    return shortened(", ".join(row["nodes"]))


def _points(rows: Sequence[Record], key: str, hint: Callable[[Record], str] | None = None) -> list[Point]:
    return [
        Point(
            r[key], r["weighted_f1"], f"{hint(r) if hint else format(r[key], '.3g')}: {r['weighted_f1']:.3f}"
        )
        for r in rows
    ]


def _subset_plots(tables: Tables) -> list[Plot]:
    rows = [row | {"size": len(row["nodes"])} for row in tables["subsets"]]
    best, rest = ([row for row in rows if row["best"] is wanted] for wanted in (True, False))
    return [
        Plot(
            title,
            _F1,
            [
                Series("others", _points(rest, key, _name), "rings", "grey"),
                Series("best of its size", _points(best, key, _name), "line" if key == "size" else "dots"),
            ],
        )
        for key, title in (("size", "nodes"), ("feature_count", "features read"))
    ]


def _turn_plots(tables: Tables) -> list[Plot]:
    turns, min_f1 = tables["turns"], tables["ranges"][0]["min_f1"]
    scores = [row["weighted_f1"] for row in turns]

    def series(node: str, axis: str) -> Series:
        rows = [row for row in turns if (row["node"], row["axis"]) == (node, axis)]
        return Series(f"about {axis}", _points(rows, "degrees"), "line", colour_of(AXES.index(axis)))

    return [
        Plot(
            f"degrees that {shortened(node)} is turned",
            _F1,
            [series(node, axis) for axis in AXES],
            y_limit=Limit(min_f1, f"{min_f1:.3f}"),
            y_includes=(min(scores), max(scores)),
        )
        for node in dict.fromkeys(row["node"] for row in turns)
    ]


def _method_plots(tables: Tables) -> list[Plot]:
    rows = tables["methods"]
    costs = {"flash_bytes": "bytes of flash", "ram_bytes": "bytes of RAM"}
    if rows[0]["flash_bytes"] is None:
        costs = {"feature_count": "features read"}
    return [
        Plot(
            title,
            _F1,
            [
                Series("", _points([row], key, lambda r: r["method"]), "dots", colour_of(place))
                for place, row in enumerate(rows)
            ],
            logarithmic_x=True,
        )
        for key, title in costs.items()
    ]


def _curve(name: str, key: str, title: str) -> Callable[[Tables], list[Plot]]:
    return lambda tables: [Plot(title, _F1, [Series("", _points(tables[name], key))], logarithmic_x=True)]


def _wearer_plots(tables: Tables) -> list[Plot]:
    points = [Point(row["own_f1"], row["others_f1"], shortened(row["subject"])) for row in tables["wearers"]]
    ends = [pick(value for point in points for value in (point.x, point.y)) for pick in (min, max)]
    equal = Series("no loss", [Point(end, end) for end in ends], "range", "grey")
    return [Plot("F1 on the same subject", "F1 on the others", [equal, Series("a subject", points, "dots")])]


_PLOTS: dict[str, Callable[[Tables], list[Plot]]] = {
    "subsets": _subset_plots,
    "features": _curve("features", "feature_count", "features"),
    "turns": _turn_plots,
    "methods": _method_plots,
    "amounts": _curve("amounts", "minutes", "labelled minutes in training"),
    "wearer_counts": _curve("wearer_counts", "wearers", "subjects in training"),
    "wearers": _wearer_plots,
}
