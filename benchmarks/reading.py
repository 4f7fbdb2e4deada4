"""How fast files are read: python -m benchmarks.reading [--rows N] [--against PYTHON] [--predict MODEL]"""

import gzip
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import click
import numpy as np
import pyarrow as pa
from pyarrow import csv

from motegen.cli.terminal import print_table
from motegen.model.storage import load_model
from motegen.recordings.reading import read_recordings

RATE_HZ = 100
BLOCK_ROWS = 500_000
WEEK_ROWS = 7 * 86400 * RATE_HZ
REPEATS = 3
TIMER = """
import logging, pathlib, sys, time
from motegen.recordings.reading import read_recordings
logging.disable()
for line in sys.stdin:
    start = time.process_time()
    read_recordings([pathlib.Path(line.strip())])
    print(time.process_time() - start, flush=True)
"""


def write(path: Path, rows: int, kind: str = "tidy", node: str = "thigh") -> Path:
    """One node at 100 Hz: as tidy CSV, or as an export in g with dates or with jitter."""
    rng = np.random.default_rng(0)
    with path.open("wb") as file:
        for first in range(0, rows, BLOCK_ROWS):
            index = np.arange(first, min(rows, first + BLOCK_ROWS))
            walking = index // 6000 % 2
            swing = np.sin(index[:, None] * [0.06, 0.12, 0.18]) * 300 * walking[:, None]
            mg = (swing + rng.normal(0, 8, swing.shape) + [-950, 100, 250]).round()
            columns: dict[str, object]
            if kind == "tidy":
                columns = {"time_s": index / RATE_HZ}
                columns |= {f"{node}_{axis}_mg": mg[:, n] for n, axis in enumerate("xyz")}
            else:
                unix_ms = 1_700_000_000_000 + index * 10
                jittered = unix_ms + rng.integers(-2, 3, len(index))
                columns = {"time": unix_ms.astype("datetime64[ms]") if kind == "dates" else jittered}
                columns |= {f"acc{axis}": mg[:, n] / 1000 for n, axis in enumerate("XYZ")}
            table = pa.table(columns | {"label": pa.array(["stand", "walk"]).take(walking)})
            file.write(b"" if first else ",".join(table.column_names).encode() + b"\n")
            csv.write_csv(table, file, csv.WriteOptions(include_header=False, quoting_style="none"))
    return path


def cpu_seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(REPEATS):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def write_files(folder: Path, rows: int) -> dict[str, Path]:
    tidy, packed = write(folder / "tidy.csv", rows), folder / "packed.csv.gz"
    packed.write_bytes(gzip.compress(tidy.read_bytes(), 1))
    return {
        "tidy CSV": tidy,
        "tidy CSV, gzip": packed,
        "export with ISO dates": write(folder / "dates.csv", rows, "dates"),
        "export with jitter": write(folder / "jitter.csv", rows, "jitter"),
    }


def compare_versions(folder: Path, rows: int, python: Path) -> None:
    """This motegen and another read each file in turns, so that both meet the same load."""

    def seconds(timer: subprocess.Popen[str], path: Path) -> float:
        assert timer.stdin and timer.stdout
        print(path, file=timer.stdin, flush=True)
        return float(timer.stdout.readline())

    start = partial(subprocess.Popen[str], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    results = []
    with start([sys.executable, "-c", TIMER]) as this, start([python, "-c", TIMER]) as other:
        for name, path in write_files(folder, rows).items():
            turns = [[seconds(timer, path) for timer in (this, other)] for _ in range(2 * REPEATS)]
            this_s, other_s = np.min(turns, axis=0)
            results.append((name, f"{this_s:.3f}", f"{other_s:.3f}", f"{this_s / other_s - 1:+.0%}"))
    print_table(("file", "CPU s", "CPU s of the other", "difference"), results)


def compare_readers(folder: Path, rows: int) -> None:
    files = write_files(folder, rows)
    tidy = files["tidy CSV"]
    jobs: dict[str, Callable[[], object]] = {
        **{name: partial(read_recordings, [path]) for name, path in files.items()},
        "baseline: pyarrow alone, tidy": partial(csv.read_csv, tidy, csv.ReadOptions(use_threads=False)),
        "baseline: numpy.loadtxt, no labels": partial(
            np.loadtxt, tidy, delimiter=",", skiprows=1, usecols=range(4)
        ),
    }
    speeds = [(name, f"{rows / cpu_seconds(job) / 1e6:.2f}") for name, job in jobs.items()]
    print_table(("reader", "million rows a CPU second"), speeds)


def scale_predict(folder: Path, model: Path) -> None:
    """Each length runs in a process of its own, the longest last, so that the peak memory is its own."""
    import resource

    (node,) = load_model(model).used_nodes
    results = []
    for rows in (WEEK_ROWS // 28, WEEK_ROWS // 7, WEEK_ROWS):
        path = write(folder / "long.csv", rows, node=node)
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        command = [sys.executable, "-m", "motegen.cli", "predict", str(model), str(path)]
        subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
        results.append(
            (f"{rows:,}", f"{path.stat().st_size / 1e6:,.0f}", f"{seconds:.1f}", after.ru_maxrss >> 10)
        )
    print_table(("rows", "file MB", "CPU s", "peak MiB"), results, text_columns=0)


@click.command()
@click.option("--rows", default=2_000_000)
@click.option(
    "--predict", "model", type=Path, help="Instead, predict up to a week with this one-node model (Linux)."
)
@click.option("--against", type=Path, help="Instead, compare with the motegen of this other Python program.")
def main(rows: int, model: Path | None, against: Path | None) -> None:
    with tempfile.TemporaryDirectory() as folder:
        if model:
            scale_predict(Path(folder), model)
        elif against:
            compare_versions(Path(folder), rows, against)
        else:
            compare_readers(Path(folder), rows)


if __name__ == "__main__":
    main()
