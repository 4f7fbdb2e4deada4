"""Falls and gestures, beside `movements`: python -m benchmarks.events DATA

DATA holds the folders falls, tick_z and strokes. Each threshold is chosen inside the folds.
"""

from pathlib import Path

import click

from motegen import api
from motegen.cli.terminal import print_table

FIT = api.TrainOptions(method="events", false_per_hour=2)


@click.command()
@click.argument("data", type=Path)
def main(data: Path) -> None:
    daily, rows = sorted((data / "falls").glob("*/D*")), []
    for name, background in (("falls", None), ("tick_z", daily)):
        fit = api.fit(data / name, "uno", FIT, background=background, flash=4096, ram=384)
        rows.append(row(f"{name}: {fit.description}", fit.scores, fit.model))
    baseline = api.TrainOptions(method="movements", activities=["fall"])
    rows.append(
        row(
            "falls: movements",
            api.crossval(data / "falls", baseline),
            api.train(data / "falls", baseline).model,
        )
    )
    clips: dict[str, list[Path]] = {}
    for file in sorted((data / "strokes" / "train").glob("*/*")):
        clips.setdefault(file.name.rpartition("_")[0], []).append(file)
    for title, most in (("ten clips a class", 10), ("all clips", None)):
        model = api.train([file for own in clips.values() for file in own[:most]], FIT).model
        rows.append(row(f"strokes, {title}", api.evaluate(model, data / "strokes" / "test"), model))
    print_table(
        [
            "",
            "true",
            "found",
            "false",
            "hours",
            "in other activities",
            "latency, s",
            "flash",
            "RAM",
            "cycles",
        ],
        rows,
    )


def row(title: str, scores: api.Scores, model: api.Model) -> list[object]:
    events, size = scores.events, api.size(model, "uno")
    assert events is not None
    found = [events.true_events, f"{events.found_rate:.1%}", events.false_events, f"{events.hours:.2f}"]
    return [
        title,
        *found,
        sum(events.false_causes.values()),
        events.latency_s,
        size.flash_bytes,
        size.ram_bytes,
        size.cycles_mean,
    ]


if __name__ == "__main__":
    main()
