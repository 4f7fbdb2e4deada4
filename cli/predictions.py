"""Predictions as CSV or JSON, written as they come."""

import json
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import TextIO

import numpy as np

from motegen.api import Span
from motegen.recordings.tidy import safe_cell, time_decimals

_ROWS_AT_ONCE = 65536


def write(stream: TextIO, spans: Iterator[Span], rate_hz: float, *, events: bool, as_json: bool) -> None:
    # Bad input shows before the first span, and must not leave a header behind.
    started: Iterable[Span] = chain(list(islice(spans, 1)), spans)
    decimals = time_decimals(rate_hz)
    if as_json:
        _write_json(stream, started, "events" if events else "spans")
    elif events:
        stream.write("start_s,end_s,label\n")
        for span in started:
            cell = safe_cell(span.label or "")
            stream.write(f"{span.start_s:.{decimals}f},{span.end_s:.{decimals}f},{cell}\n")
    else:
        stream.write("time_s,label\n")
        for span in started:
            _write_samples(stream, span, decimals)


def _write_json(stream: TextIO, spans: Iterable[Span], key: str) -> None:
    stream.write(f'{{"{key}": [')
    for number, span in enumerate(spans):
        times = {"start_s": round(span.start_s, 6), "end_s": round(span.end_s, 6)}
        fields = {name: own for name, own in vars(span).items() if own is not None or name == "label"}
        stream.write(f"{',' * (number > 0)}\n  {json.dumps(fields | times)}")
    stream.write("\n]}\n")


def _write_samples(stream: TextIO, span: Span, decimals: int) -> None:
    row = f"%.{decimals}f,{safe_cell(span.label or '').replace('%', '%%')}\n"
    period_s = (span.end_s - span.start_s) / span.samples
    for start in range(0, span.samples, _ROWS_AT_ONCE):
        times = span.start_s + period_s * np.arange(start, min(span.samples, start + _ROWS_AT_ONCE))
        stream.write(row * len(times) % tuple(times.tolist()))
