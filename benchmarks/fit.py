"""`fit` beside emlearn, on the same folds, chip and compiler: python -m benchmarks.fit DATA [CASE...]

DATA holds the folders legs, waist and sports.
"""

import contextlib
import os
import tempfile
import time
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import click
import numpy as np

from benchmarks.emlearn_recipe import Peer, Shape, largest_fitting, train_peer
from motegen import api
from motegen.cli.terminal import feedback_on_stderr, print_table
from motegen.device.building import DoesNotFitError
from motegen.device.code import Code
from motegen.device.direct.runner import Run, run_streams
from motegen.device.footprint.measure import measure_footprint
from motegen.model.input import Samples
from motegen.recordings.reading import read_recordings
from motegen.recordings.recording import Recording
from motegen.trainer.data.dataset import Dataset, dataset_for
from motegen.trainer.data.preparation import prepare
from motegen.trainer.evaluation.folds import honest_folds
from motegen.trainer.evaluation.scores import Outcome, pooled_confusion, weighted_f1

BOARD = "uno"
FOLDS = 4  # as in fit
TIMED_STREAMS = 20
TIMED_SAMPLES = 3000


@dataclass(frozen=True)
class Case:
    folder: str
    options: api.TrainOptions
    flash: int
    ram: int
    peer_rate_hz: float


_SIX = ["walk", "stairs_up", "stairs_down", "sit", "stand"]
_THIGH = api.TrainOptions(nodes=["right_thigh"], activities=[*_SIX, "run"])
CASES = {
    "thigh-4k": Case("legs", _THIGH, 4096, 256, 29.4),
    "thigh-2k": Case("legs", _THIGH, 2048, 160, 29.4),
    "waist-4k": Case("waist", api.TrainOptions(activities=[*_SIX, "lie"]), 4096, 256, 25),
    "sports-12k": Case(
        "sports", api.TrainOptions(nodes=["torso", "right_arm", "right_leg"], max_delay_s=6), 12288, 1024, 25
    ),
}
HEADER = ["case", "", "F1", "flash", "RAM", "Hz", "cycles/sample", "worst step", "cycles/s", "worst second"]


@click.command()
@click.argument("data", type=Path)
@click.argument("names", nargs=-1, type=click.Choice(list(CASES)))
@click.option("--jobs", type=int, help="With 1, the CPU time is that of the whole search.")
def main(data: Path, names: tuple[str, ...], jobs: int | None) -> None:
    rows, notes = [], []
    for name in names or CASES:
        case, start_s, start_cpu_s = CASES[name], time.perf_counter(), sum(os.times()[:4])
        with feedback_on_stderr():
            fit = api.fit(
                data / case.folder,
                BOARD,
                case.options,
                flash=case.flash,
                ram=case.ram,
                jobs=jobs,
                time_limit_s=None,
            )
        notes.append(
            f"{name}: {fit.description}; {len(fit.candidates)} models "
            f"in {time.perf_counter() - start_s:.0f} s, "
            f"{sum(os.times()[:4]) - start_cpu_s:.0f} s of this process's CPU; {fit.ending}; "
            f"reaction {fit.reaction_s} s; {fit.unseen}"
        )
        recordings = read_recordings([data / case.folder])
        dataset = dataset_for(fit.model, recordings)
        run = run_streams(fit.model, BOARD, timed_streams(dataset))
        rows.append([name, "fit", f"{fit.weighted_f1:.3f}", *costs(fit.model, run, dataset)])
        # emlearn builds its host program in the working folder.
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            forests = {
                "emlearn, usual": (
                    prepare(recordings, replace(case.options, rate_hz=case.peer_rate_hz)),
                    Shape(),
                )
            }
            if case.flash == 4096 and (best := best_forest(recordings, case)):
                forests["emlearn, best that fits"] = best
                notes.append(f"{name}: emlearn's best is {best[1]}")
            for title, (dataset, shape) in forests.items():
                peer = train_peer(dataset, shape)
                its_run = peer_run(peer, timed_streams(dataset))
                rows.append(
                    ["", title, peer_scores(dataset, shape), *costs(peer.sources(), its_run, dataset)]
                )
    print_table(HEADER, rows, text_columns=2)
    print(
        "\nIn brackets: the same forest in floats on the host, with or without smoothing.", *notes, sep="\n"
    )


def timed_streams(dataset: Dataset) -> list[Samples]:
    return [
        clip.samples[:TIMED_SAMPLES] for clip in dataset.clips[:: max(1, len(dataset.clips) // TIMED_STREAMS)]
    ]


def best_forest(recordings: list[Recording], case: Case) -> tuple[Dataset, Shape] | None:
    """Over rates, windows and numbers of trees, each with as many leaves as fit, on the scoring folds."""
    scored = []
    for divisor in (1, 2, 3):
        dataset = prepare(recordings, replace(case.options, rate_hz=case.peer_rate_hz / divisor))
        for window_s, trees in product((1.0, 2.0, 3.0), (1, 3, 7)):
            if shape := largest_fitting(dataset, window_s, trees, BOARD, case.flash, case.ram):
                outcomes = []
                for split in honest_folds(dataset, FOLDS).splits:
                    peer = train_peer(split.train, shape)
                    outcomes += [
                        peer.outcome(clip, peer.softened(clip.samples, 0)) for clip in split.test.clips
                    ]
                scored.append((weighted_f1(pooled_confusion(outcomes, len(dataset.labels))), dataset, shape))
    return max(scored, key=lambda entry: entry[0])[1:] if scored else None


def peer_scores(dataset: Dataset, shape: Shape) -> str:
    outcomes: list[list[Outcome]] = [[], [], []]
    for split in honest_folds(dataset, FOLDS).splits:
        peer, streams = train_peer(split.train, shape), [clip.samples for clip in split.test.clips]
        softened = ([peer.softened(stream, reach) for stream in streams] for reach in (0, 1))
        for pooled, labels in zip(outcomes, [peer.labels(streams), *softened], strict=True):
            pooled += map(peer.outcome, split.test.clips, labels)
    plain, *others = (weighted_f1(pooled_confusion(pooled, len(dataset.labels))) for pooled in outcomes)
    return f"{plain:.3f} ({max(others):.3f})"


def peer_run(peer: Peer, streams: list[Samples]) -> Run | None:
    """None if the board cannot hold it. Checks that the chip gives the labels that were scored."""
    try:
        run = run_streams(peer.sources(), BOARD, streams)
    except DoesNotFitError:
        return None
    for labels, result in zip(peer.labels(streams), run.streams, strict=True):
        if (result.returned[peer.window - 1 :: peer.hop] != labels).any():
            raise click.ClickException("emlearn's labels on the chip are not those on the host")
    return run


def costs(code: Code, run: Run | None, dataset: Dataset) -> list[str]:
    footprint, rate_hz = measure_footprint(code, BOARD), dataset.input.rate_hz
    memory = [f"{footprint.flash_bytes:,}", f"{footprint.ram_bytes:,}", f"{rate_hz:g}"]
    if run is None:
        return [*memory, "too large", "", "", ""]
    worst_second = np.convolve(run.step_times, np.ones(round(rate_hz), np.int64)).max()
    return [
        *memory,
        *(f"{cycles:,.0f}" for cycles in (run.mean, run.worst, run.mean * rate_hz, worst_second)),
    ]


if __name__ == "__main__":
    main()
