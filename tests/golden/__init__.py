"""Model files that every later release must keep reading, with the results that they must keep.

NAME.json is never changed. To add one: python -m tests.golden NAME MODEL
"""

import zlib
from itertools import groupby
from pathlib import Path

import numpy as np

from motegen.model.reference import classify, trace

FOLDER = Path(__file__).parent
NAMES = sorted(path.stem for path in FOLDER.glob("*.json"))


def samples_for(model):
    """Simulated counts with a full-scale ending. Six columns serve any number of channels, in turn."""
    counts = np.loadtxt(FOLDER / "samples.csv.gz", np.int16, delimiter=",")
    return np.ascontiguousarray(counts[:, np.arange(len(model.input.channels)) % counts.shape[1]])


def results(model):
    samples = samples_for(model)
    lines = [f"hash {model.hash:08x}", f"delay {model.delay}"]
    for stage, rows in zip(model.stages, trace(model, samples), strict=True):
        lines.append(f"crc {stage.kind} {zlib.crc32(rows.astype('<i8').tobytes()):08x}")
    runs = (f"{label}x{len(list(run))}" for label, run in groupby(classify(model, samples)))
    return "\n".join([*lines, f"labels {' '.join(runs)}", ""])
