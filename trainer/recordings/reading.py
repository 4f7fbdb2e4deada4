"""Files and folders to recordings."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

from motegen.trainer.errors import InputError
from motegen.trainer.recordings.options import ReadOptions
from motegen.trainer.recordings.recording import Recording, Signal
from motegen.trainer.recordings.tidy import original_text


def read_recordings(paths: Sequence[Path], options: ReadOptions | None = None) -> list[Recording]:
    """Every gap-free stretch of the files and folders, each at its file's own rate."""
    files = [f for p in map(Path, paths) for f in (sorted(p.rglob("*.csv*")) if p.is_dir() else [p])]
    if not files:
        raise InputError("found no recordings")
    return [part for file in files for part in _read(file)]


def stream_recording(path: Path, options: ReadOptions | None = None) -> Iterator[Iterator[Recording]]:
    """For each gap-free stretch of one recording, its consecutive chunks."""
    for part in _read(path):
        yield iter([part])


def _read(path: Path) -> Iterator[Recording]:
    types = {"label": pa.string(), "subject": pa.string()}
    try:
        table = csv.read_csv(
            path, csv.ReadOptions(use_threads=False), convert_options=csv.ConvertOptions(column_types=types)
        )
    except (OSError, pa.ArrowInvalid) as error:
        raise InputError(f"cannot read {path}: {error}") from error
    signals = []
    for name in table.column_names:
        if m := re.fullmatch(r"(.+)_gyro_([xyz])_dps", name):
            signals.append(Signal(m[1], "gyro", m[2]))
        elif m := re.fullmatch(r"(.+)_([xyz])_mg", name):
            signals.append(Signal(m[1], "accel", m[2]))
        elif m := re.fullmatch(r"(.+)_pressure_hpa", name):
            signals.append(Signal(m[1], "pressure", ""))
    if not signals or "time_s" not in table.column_names or len(table) < 2:
        raise InputError(f"{path} is not tidy CSV")
    values = np.stack([table[s.column].to_numpy().astype(np.float32) for s in signals], axis=1)
    times = table["time_s"].to_numpy()
    names: list[str] = []
    labels = np.full(len(times), -1, np.int16)
    if "label" in table.column_names:
        coded = table["label"].combine_chunks().dictionary_encode()
        found = coded.dictionary.to_pylist()
        names = [name for name in found if name]
        labels = np.array([names.index(n) if n else -1 for n in found], np.int16)[coded.indices.to_numpy()]
    subject = table["subject"][0].as_py() if "subject" in table.column_names else None
    steps = np.diff(times)
    cuts = [0, *(np.flatnonzero((steps > 0.5) | (steps < 0)) + 1), len(times)]
    rate = round(1 / float(steps[(steps <= 0.5) & (steps >= 0)].mean()), 1)
    for a, b in zip(cuts, cuts[1:], strict=False):
        shown = tuple(map(original_text, names))
        yield Recording(
            str(path), subject, float(times[a]), rate, tuple(signals), values[a:b], shown, labels[a:b]
        )
