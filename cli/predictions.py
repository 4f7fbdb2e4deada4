"""Writes predictions as CSV or JSON, one span at a time."""

import json
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path
from typing import TextIO

import numpy as np

from motegen.api import Model, Span
from motegen.base.files import stem_of
from motegen.recordings.tidy import safe_cell, time_decimals

_ROWS_AT_ONCE = 65536
_MARK_COLUMN, _MARK = ",labelled_by", ",model"
"""Readers of label tracks never train or score on a row with this mark."""
_OPENING = re.compile(
    rb"time_s,(label|count)(,labelled_by)?\n|start_s,end_s,(label|count),labelled_by\n"
    rb'|\{"(spans|events)": \[\n'
)


def write(
    stream: TextIO, spans: Iterator[Span], model: Model, *, events: bool, as_json: bool, is_track: bool
) -> None:
    """Any table of spans can serve as a label track, so its last column says that a model made the labels.

    A table of samples gets that column only if `is_track`. Without it, readers know the table by its form.
    """
    # Bad input raises its error before the first span, and must not leave a header behind.
    started: Iterable[Span] = chain(list(islice(spans, 1)), spans)
    decimals = time_decimals(model.input.rate_hz)
    counts = model.role == "counts"
    heading = "count" if counts else "label"
    column, mark = (_MARK_COLUMN, _MARK) if events or is_track else ("", "")
    if as_json:
        _write_json(stream, started, "events" if events else "spans")
    elif events:
        stream.write(f"start_s,end_s,{heading}{column}\n")
        for span in started:
            cell = span.count if counts else safe_cell(span.label or "")
            stream.write(f"{span.start_s:.{decimals}f},{span.end_s:.{decimals}f},{cell}{mark}\n")
    else:
        stream.write(f"time_s,{heading}{column}\n")
        total = 0
        for span in started:
            total += span.count or 0
            _write_samples(
                stream, span, decimals, f"{total if counts else safe_cell(span.label or '')}{mark}"
            )


def may_be_taken_for_track(path: Path) -> bool:
    """Whether the file's name could pair it with a recording, so that commands would read labels from it."""
    name, target = stem_of(path).casefold(), Path(os.path.realpath(path))
    if re.search(r"label|annotation|track", name) or (target.exists() and path.is_symlink()):
        return True
    stem = re.sub(r"[\W_]+events$", "", name)
    return any(
        file.name != path.name
        and stem_of(file).casefold() == stem
        and stem_of(file) != file.name
        and not _opens_like_predictions(file)
        for file in path.parent.glob("*")
    )


def is_earlier_output(path: Path) -> bool:
    """Whether `predict` wrote the file. A label track does not count, since someone may have corrected it."""
    return _opens_like_predictions(path) and (path.suffix == ".json" or not may_be_taken_for_track(path))


def _opens_like_predictions(path: Path) -> bool:
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as stream:
                return bool(_OPENING.match(stream.read(64)))
    return False


def _write_json(stream: TextIO, spans: Iterable[Span], key: str) -> None:
    stream.write(f'{{"{key}": [')
    for number, span in enumerate(spans):
        times = {"start_s": round(span.start_s, 6), "end_s": round(span.end_s, 6)}
        fields = {name: value for name, value in vars(span).items() if value is not None or name == "label"}
        stream.write(f"{',' * (number > 0)}\n  {json.dumps(fields | times)}")
    stream.write("\n]}\n")


def _write_samples(stream: TextIO, span: Span, decimals: int, cells: str) -> None:
    row = f"%.{decimals}f,{cells.replace('%', '%%')}\n"
    period_s = (span.end_s - span.start_s) / span.samples
    for start in range(0, span.samples, _ROWS_AT_ONCE):
        times = span.start_s + period_s * np.arange(start, min(span.samples, start + _ROWS_AT_ONCE))
        stream.write(row * len(times) % tuple(times.tolist()))
