"""The label tracks of ELAN, Label Studio, Edge Impulse and HAPT, each in a format of its own."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from motegen.base.errors import InputError
from motegen.recordings.column_names import read_name
from motegen.recordings.containers.loading import load_json
from motegen.recordings.description import Description
from motegen.recordings.findings import quoted
from motegen.recordings.labels.tracks import Span, TimeReader, Track
from motegen.recordings.spacing import LARGEST_NUMBER
from motegen.recordings.tables.cells import to_number
from motegen.recordings.tables.table import Table
from motegen.recordings.text import TextFile

LIST_NAMES = ("structured_labels.labels", "info.labels")
_DOCUMENT_MARKS = {
    "json": rb'"timeserieslabels"|"(annotations|completions)": ?\[\s*(\]|\{\s*"(id|result)")',
    "text": rb"<ANNOTATION_DOCUMENT",
}


def is_track_document(table: Table) -> bool:
    """Whether the file is ELAN's or Label Studio's."""
    mark = _DOCUMENT_MARKS.get(table.kind)
    return bool(mark and re.search(mark, table.text.opening))


def read_numbered_track(path: Path, experiment: int) -> Track:
    """Rows of experiment, user, activity, and first and last sample counted from 1."""
    spans = []
    for number, line in enumerate(TextFile(path).whole().splitlines(), 1):
        if not re.fullmatch(r"\s*(\d{1,9}\s+){4}\d{1,9}\s*|\s*", line, re.A):
            raise InputError(f"{path}, line {number}: expected five whole numbers, and found {quoted(line)}")
        if (cells := line.split()) and int(cells[0]) == experiment:
            spans.append(Span(int(cells[3]) - 1, int(cells[4]), cells[2]))
    return Track(path, tuple(spans), "samples", "first sample")


def exported_tracks(folder: Path) -> dict[Path, Track]:
    """The track of each file that Edge Impulse lists in this folder. It wins over the file's name."""
    lists = (folder / name for name in reversed(LIST_NAMES) if (folder / name).is_file())
    return {file: track for path in lists for file, track in _edge_impulse_list(path).items()}


def _edge_impulse_list(path: Path) -> dict[Path, Track]:
    document = load_json(path)
    try:
        labels = {entry["path"]: entry.get("label") or {} for entry in document.get("files", ())}
        labels |= {file: {"labels": spans} for file, spans in document.get("structuredLabels", {}).items()}
        spans = {path.parent / file: _edge_impulse_spans(label) for file, label in labels.items()}
        return {file: Track(path, found, "samples", "first sample") for file, found in spans.items()}
    except (AttributeError, KeyError, TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{path} is not Edge Impulse's list of labels: {error!r}") from error


def _edge_impulse_spans(label: dict[str, Any]) -> tuple[Span, ...]:
    """The end index is the last sample's. A file that is not labelled gets an empty label."""
    if "labels" in label:
        spans = label["labels"]
        return tuple(Span(float(s["startIndex"]), float(s["endIndex"]) + 1, str(s["label"])) for s in spans)
    return (Span(0, math.inf, str(label.get("label", ""))),)


def read_elan(path: Path, wanted: str | None) -> Iterator[Span]:
    from defusedxml import DefusedXmlException, ElementTree

    try:
        root = ElementTree.fromstring(TextFile(path).whole().lstrip())
    except (ElementTree.ParseError, DefusedXmlException, ValueError) as error:
        raise InputError(f"{path} is not valid ELAN XML: {error}") from error
    if root.tag != "ANNOTATION_DOCUMENT":
        raise InputError(f"{path} is XML, but not an ELAN annotation file")
    slots = {s.get("TIME_SLOT_ID"): to_number(s.get("TIME_VALUE", "")) for s in root.iter("TIME_SLOT")}
    aligned = {note.get("ANNOTATION_ID"): note for note in root.iter("ALIGNABLE_ANNOTATION")}
    tiers = [tier for tier in root.iter("TIER") if tier.find("ANNOTATION/*") is not None]
    chosen = [t for t in tiers if (t.get("TIER_ID") == wanted if wanted else not t.get("PARENT_REF"))]
    if len(chosen) > 1 and not wanted:
        chosen = [tier for tier in chosen if read_name(tier.get("TIER_ID", "")).role == "label"] or chosen
    if len(chosen) != 1 and (tiers or wanted):
        names = ", ".join(quoted(tier.get("TIER_ID", "")) for tier in tiers) or "none"
        raise InputError(f'{path} has the tiers {names}; choose one with tier = "NAME" in motegen.toml')
    for note in chosen[0].findall("ANNOTATION/*") if chosen else ():
        timed = aligned.get(note.get("ANNOTATION_REF"), note) if note.get("ANNOTATION_REF") else note
        start, end = (slots.get(timed.get(f"TIME_SLOT_REF{n}", ""), math.nan) for n in (1, 2))
        label = note.findtext("ANNOTATION_VALUE") or ""
        if not -LARGEST_NUMBER < start <= end < LARGEST_NUMBER:
            raise InputError(f"{path}: the annotation {quoted(label)} has no start and end in time")
        yield Span(start, end, label)


def read_label_studio(path: Path, said: Description) -> Track:
    document, times = load_json(path), TimeReader(path, said)
    spans = []
    try:
        for task in document if isinstance(document, list) else [document]:
            file = _task_file(task)
            for region in _regions(task):
                labels = region.get("timeserieslabels") or region.get("labels") or []
                start, end = (times.read(str(region[key])) for key in ("start", "end"))
                if end < start or not isinstance(labels, list):
                    raise InputError(f"{path}: a region ends before it starts, or has no list of labels")
                names = (str(name).encode(errors="replace").decode() for name in labels)
                spans += [Span(start, end, name, file) for name in names]
    except (AttributeError, KeyError, TypeError) as error:
        raise InputError(f"{path} is not a Label Studio export of time series: {error!r}") from error
    return Track(path, tuple(spans), "s" if times.were_clocks else None, "time column", (), times.are_local)


def _regions(task: dict[str, Any]) -> list[dict[str, Any]]:
    """The regions of the latest annotation in a full export, or all regions in JSON-MIN."""
    done = [a for a in task.get("annotations") or task.get("completions") or [] if not a.get("was_cancelled")]
    if done:
        return [result["value"] for result in done[-1]["result"] if "start" in result.get("value", {})]
    lists = (value for value in task.values() if isinstance(value, list))
    return [item for items in lists for item in items if isinstance(item, dict) and "start" in item]


def _task_file(task: dict[str, Any]) -> str:
    for value in (task.get("file_upload"), *task.get("data", task).values()):
        if isinstance(value, str) and re.search(r"\.(csv|tsv|txt|json)(\.gz)?$", value, re.I):
            # An upload gets eight hexadecimal digits in front of its name.
            return re.sub(r"^[0-9a-f]{8}-", "", re.split(r"[/=]", unquote(value))[-1])
    return ""
