"""Falls and gestures, beside `movements`: python -m benchmarks.events DATA

DATA holds the folders falls, falls_elsewhere, days, tick_z and strokes. No model in the table is trained on
days or falls_elsewhere. The last lines give the time to train with short and with long background.
"""

import time
from dataclasses import replace
from pathlib import Path

import click

from motegen import api
from motegen.cli.terminal import print_table
from motegen.trainer.evaluation.events import rate_texts

EVENTS = api.TrainOptions(method="events")


@click.command()
@click.argument("data", type=Path)
def main(data: Path) -> None:
    rows = []
    for name, others in (("falls", ("falls_elsewhere", "days")), ("tick_z", ("days",))):
        fit = api.fit(data / name, "uno", EVENTS, flash=4096, ram=384)
        rows.append(row(f"{name}, by folds: {fit.description}", fit.scores, fit.model))
        rows += [row(f"  on {other}", api.evaluate(fit.model, data / other), fit.model) for other in others]
    baseline = api.TrainOptions(method="movements", activities=["fall"])
    model = api.train(data / "falls", baseline).model
    rows.append(row("falls, by folds: movements", api.crossval(data / "falls", baseline), model))
    clips: dict[str, list[Path]] = {}
    for file in sorted((data / "strokes" / "train").glob("*/*")):
        clips.setdefault(file.name.rpartition("_")[0], []).append(file)
    for title, most in (("ten clips a class", 10), ("all clips", None)):
        model = api.train([file for files in clips.values() for file in files[:most]], EVENTS).model
        rows.append(row(f"strokes, {title}", api.evaluate(model, data / "strokes" / "test"), model))
    print_table(["", "true", "found", "false", "hours", "rate", "latency, s", "flash", "RAM", "cycles"], rows)
    days = sorted((data / "days").glob("*/*"), key=lambda file: file.stat().st_size)
    for title, background in (("the shortest recording", days[:1]), ("all", days)):
        started = time.process_time()
        api.train(data / "falls", replace(EVENTS, rate_hz=25), background=background)
        print(f"falls, with {title} of days as background: {time.process_time() - started:.0f} s of CPU")


def row(title: str, scores: api.Scores, model: api.Model) -> list[object]:
    events, size = scores.events, api.size(model, "uno")
    assert events is not None
    rate = "" if events.false_events_per_hour is None else rate_texts(events.false_events_per_hour)[0]
    found = [events.true_events, f"{events.found_rate:.1%}", events.false_events, f"{events.hours:.2f}", rate]
    return [title, *found, events.latency_s, size.flash_bytes, size.ram_bytes, size.cycles_mean]


if __name__ == "__main__":
    main()
