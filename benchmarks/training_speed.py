"""How long `train` and `fit` take for the cnn and for events, beside another version of motegen.

    python -m benchmarks.training_speed DATA OTHER [CASE...]

DATA holds the folders legs and falls. OTHER is the `motegen` command of the other version. Each time is that
of the whole command, with starting Python and reading the recordings. Every fourth subject is kept out of
training, and each version scores its model on them. Run it on a machine that is otherwise idle.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, replace
from pathlib import Path

import click

from motegen.cli.terminal import print_table


@dataclass(frozen=True)
class Case:
    command: str
    folder: str
    options: str


_THIGH = "--method cnn --nodes right_thigh --activities walk,run,stairs_up,stairs_down,sit,stand"
_FALLS = "--method events --activities fall --false-per-hour 2"
CASES = {
    "train-cnn": Case("train", "legs", _THIGH),
    "train-events": Case("train", "falls", _FALLS),
    "fit-cnn": Case("fit", "legs", f"{_THIGH} --board uno --flash 4k --ram 256"),
    "fit-events": Case("fit", "falls", f"{_FALLS} --board uno --flash 4k --ram 384"),
}


@dataclass(frozen=True)
class Measured:
    wall_s: float
    cpu_s: float
    score: str


@click.command()
@click.argument("data", type=Path)
@click.argument("other", type=Path)
@click.argument("names", nargs=-1, type=click.Choice(list(CASES)))
def main(data: Path, other: Path, names: tuple[str, ...]) -> None:
    rows = []
    for name in names or CASES:
        case, ours = CASES[name], Path(sys.executable).with_name("motegen")
        as_recorded = replace(case, options=f"{case.options} --worn same")
        theirs = measure(other, case, data)
        runs = {"other": theirs, "this": measure(ours, case, data)}
        runs["this, --worn same"] = measure(ours, as_recorded, data)
        for version, run in runs.items():
            speed = f"{theirs.wall_s / run.wall_s:.1f}"
            rows.append([name, version, f"{run.wall_s:.0f}", f"{run.cpu_s:.0f}", speed, run.score])
    print_table(
        ["case", "version", "seconds", "CPU seconds", "speed", "held-out score"], rows, text_columns=2
    )


def measure(program: Path, case: Case, data: Path) -> Measured:
    subjects = sorted(folder for folder in (data / case.folder).iterdir() if folder.is_dir())
    held_out = subjects[::4]
    with tempfile.TemporaryDirectory() as scratch:
        model, started, cpu_s = Path(scratch) / "model.json", time.perf_counter(), _children_cpu_s()
        trained_on = [folder for folder in subjects if folder not in held_out]
        _run(program, case.command, *trained_on, *case.options.split(), "-o", model)
        wall_s, cpu_s = time.perf_counter() - started, _children_cpu_s() - cpu_s
        scores = json.loads(_run(program, "evaluate", model, *held_out, "--json"))
    if events := scores.get("events"):
        return Measured(wall_s, cpu_s, f"{events['found_rate']:.1%} found, {events['false_events']} false")
    return Measured(wall_s, cpu_s, f"F1 {scores['weighted_f1']:.3f}")


def _run(*words: str | Path) -> str:
    done = subprocess.run(words, capture_output=True, text=True, check=False)
    if done.returncode:
        raise click.ClickException(done.stderr)
    return done.stdout


def _children_cpu_s() -> float:
    times = os.times()
    return times.children_user + times.children_system


if __name__ == "__main__":
    main()
