"""Writing tidy CSV."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import TextIO

import numpy as np
from numpy.typing import NDArray

from motegen.recordings.recording import Quantity, Recording

# A spreadsheet evaluates a cell that starts with one of these, unless an apostrophe comes first. Text that
# already has apostrophes in front gets one more, so that reading can always take exactly one away.
_FORMULA = re.compile(r"['\s]*[=+\-@\uff1d\uff0b\uff0d\uff20]|'*[\t\r]")
_DECIMALS: dict[Quantity, int] = {"accel": 3, "gyro": 3, "pressure": 4}
_ROWS_AT_ONCE = 16384


def safe_cell(text: str) -> str:
    """Text as a CSV cell that no spreadsheet takes for a formula. `original_text` undoes the guard."""
    if _FORMULA.match(text):
        text = "'" + text
    elif not re.search(r'[",;\t\r\n]', text):
        return text
    return '"' + text.replace('"', '""') + '"'


def original_text(cell: str) -> str:
    """The text that `safe_cell` was given, from the cell as a CSV parser returns it."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell[1:]) else cell


def time_decimals(rate_hz: float) -> int:
    """Milliseconds where they are exact, else microseconds."""
    period_ms = 1000 / rate_hz
    return 3 if math.isclose(period_ms, round(period_ms), rel_tol=1e-12) else 6


def write_tidy(
    stream: TextIO,
    chunks: Iterable[Recording],
    *,
    label: bool = False,
    subject: bool = False,
    header: bool = True,
) -> int:
    """Write the chunks of one file under one header, and return the number of rows.

    `label` and `subject` ask for those columns even if the first chunk has no need of them.
    """
    rows = 0
    for number, chunk in enumerate(chunks):
        if number == 0:
            texts = ["sensor_mode"] * (chunk.sensor_mode is not None)
            texts += ["label"] * (label or bool(chunk.label_names))
            texts += ["subject"] * (subject or chunk.subject is not None)
            if header:
                names = ["time_s", *(signal.column for signal in chunk.signals), *texts]
                stream.write(",".join(map(safe_cell, names)) + "\n")
        for start in range(0, len(chunk), _ROWS_AT_ONCE):
            stream.write(_lines(chunk, start, min(len(chunk), start + _ROWS_AT_ONCE), texts))
        rows += len(chunk)
    return rows


def _lines(chunk: Recording, start: int, stop: int, texts: Sequence[str]) -> str:
    """`texts` names the columns that follow the signals."""
    times = chunk.start_s + np.arange(start, stop) / chunk.rate_hz
    decimals = max(time_decimals(chunk.rate_hz), 3 if round(chunk.start_s, 3) == chunk.start_s else 6)
    columns: list[Iterable[str]] = [map(f"%.{decimals}f".__mod__, times.tolist())]
    for column, signal in enumerate(chunk.signals):
        columns.append(_numbers(chunk.values[start:stop, column], _DECIMALS[signal.quantity]))
    if "sensor_mode" in texts:
        columns.append([safe_cell(chunk.sensor_mode or "")] * (stop - start))
    if "label" in texts:
        cells = np.array([*map(safe_cell, chunk.label_names), ""], dtype=object)
        columns.append(cells[chunk.labels[start:stop]].tolist())
    if "subject" in texts:
        columns.append([safe_cell(chunk.subject or "")] * (stop - start))
    return "\n".join(map(",".join, zip(*columns, strict=True))) + "\n"


def _numbers(values: NDArray[np.float32], decimals: int) -> list[str]:
    """Sensors repeat their values, so each distinct one is formatted once."""
    distinct, index = np.unique(values.astype(np.float64).round(decimals) + 0.0, return_inverse=True)
    texts = [f"{value:.{decimals}f}".rstrip("0").rstrip(".") for value in distinct.tolist()]
    cells: list[str] = np.array(texts, dtype=object)[index].tolist()
    return cells
