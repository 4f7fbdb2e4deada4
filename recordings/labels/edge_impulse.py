"""The labels that an Edge Impulse export lists apart from its files, which win over the files' names."""

import math
from pathlib import Path
from typing import Any

from motegen.base.errors import InputError
from motegen.recordings.containers.loading import load_json
from motegen.recordings.labels.tracks import Span, Track

LIST_NAMES = ("structured_labels.labels", "info.labels")


def exported_tracks(folder: Path) -> dict[Path, Track]:
    """The track of each file that a list in this folder names."""
    lists = (folder / name for name in reversed(LIST_NAMES) if (folder / name).is_file())
    return {file: track for path in lists for file, track in _read(path).items()}


def _read(path: Path) -> dict[Path, Track]:
    document = load_json(path)
    try:
        labels = {entry["path"]: entry.get("label") or {} for entry in document.get("files", ())}
        labels |= {file: {"labels": spans} for file, spans in document.get("structuredLabels", {}).items()}
        spans = {path.parent / file: _spans(label) for file, label in labels.items()}
        return {file: Track(path, found, "samples", "first sample") for file, found in spans.items()}
    except (AttributeError, KeyError, TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{path} is not Edge Impulse's list of labels: {error!r}") from error


def _spans(label: dict[str, Any]) -> tuple[Span, ...]:
    """The end index is the last sample's. A file that is not labelled gets an empty label."""
    if "labels" in label:
        spans = label["labels"]
        return tuple(Span(float(s["startIndex"]), float(s["endIndex"]) + 1, str(s["label"])) for s in spans)
    return (Span(0, math.inf, str(label.get("label", ""))),)
