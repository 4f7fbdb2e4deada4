"""Movement events, postures and the gate: python -m benchmarks.movements DATA [--only PART]

DATA holds the folders legs (HuGaDB) and waist (HAPT). Scores are by four folds of subjects.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

import click
import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.methods import Table, integer_scores, load
from motegen.cli.terminal import print_table
from motegen.device.direct.runner import run_streams
from motegen.device.footprint.measure import measure_footprint
from motegen.model.model import Model
from motegen.model.reference import admitted_samples
from motegen.recordings.reading import read_recordings
from motegen.trainer.crossval import planned_folds
from motegen.trainer.data.dataset import OTHER, UNSCORED, Clip, Dataset
from motegen.trainer.evaluation.events import (
    BY_BOUNDS,
    EventScores,
    Reported,
    reported_by,
    score_events,
    true_events,
)
from motegen.trainer.evaluation.folds import Split
from motegen.trainer.evaluation.protocols import Plan
from motegen.trainer.evaluation.scores import run_model
from motegen.trainer.learners.gate import with_gate
from motegen.trainer.learners.movements.learner import learn
from motegen.trainer.options import TrainOptions
from motegen.trainer.recipe import Recipe
from motegen.trainer.training import finished, train, training_set

_SITTING = ("sitting_down", "standing_up")
_SIX = ("stand_to_sit", "sit_to_stand", "sit_to_lie", "lie_to_sit", "stand_to_lie", "lie_to_stand")
EVENT_TASKS = {
    "legs, right thigh": ("legs", ("right_thigh",), _SITTING),
    "legs, five nodes": ("legs", (), _SITTING),
    "waist": ("waist", (), _SIX),
}
MOVEMENTS = TrainOptions(method="movements")
_TIMED_SAMPLES = 20_000

Folded = Sequence[tuple[Model, Dataset]]
"""Each fold's model, and what it is tested on."""


@cache
def load_events(data: Path, task: str) -> Dataset:
    folder, nodes, activities = EVENT_TASKS[task]
    return training_set(
        read_recordings([data / folder]), replace(MOVEMENTS, nodes=nodes, activities=activities)
    )


def folded(dataset: Dataset, trained: Callable[[Split], Model]) -> Folded:
    return [
        (trained(split), split.test) for split in planned_folds(dataset, Plan("subject"), MOVEMENTS).splits
    ]


@cache
def movement_folds(data: Path, task: str) -> Folded:
    return folded(load_events(data, task), lambda split: train(split.train, MOVEMENTS))


def event_scores(folds: Folded) -> EventScores:
    """A model without events of its own reports each run of one label."""
    reports = [
        (
            o.clip,
            reported_by(model, o.clip)
            or Reported(true_events(o.predicted.astype(np.int16)), model.input.rate_hz),
        )
        for model, tested in folds
        for o in run_model(model, tested)
    ]
    return score_events(reports, folds[0][0].labels, BY_BOUNDS)


def _figures(scores: EventScores) -> tuple[object, ...]:
    return (
        scores.true_events,
        f"{scores.found_rate:.1%}",
        scores.false_events,
        f"{scores.false_events_per_hour:.1f}",
    )


def _published(split: Split) -> Model:
    return finished(
        split.train, split.train, learn(split.train, MOVEMENTS, turning=False), Recipe.of(MOVEMENTS)
    )


def _per_sample(split: Split) -> Model:
    clips = (replace(c, truth=np.where(c.truth == UNSCORED, OTHER, c.truth)) for c in split.train.clips)
    return train(replace(split.train, clips=tuple(clips)), TrainOptions())


def events(data: Path) -> Table:
    yield "events", "method", "true", "found", "false", "false an hour"
    for task in EVENT_TASKS:
        yield task, "movements", *_figures(event_scores(movement_folds(data, task)))
        for name, trained in (
            ("the same, by the dev-feature alone", _published),
            ("runs of thresholds", _per_sample),
        ):
            yield "", name, *_figures(event_scores(folded(load_events(data, task), trained)))


def transitions(data: Path) -> Table:
    yield "waist", "true", "found", "false"
    for each in event_scores(movement_folds(data, "waist")).classes:
        yield each.label, each.true_events, each.found_events, each.false_events


def _disturbances(rng: np.random.Generator) -> Iterator[tuple[str, Callable[[Clip], Clip]]]:
    def paced(clip: Clip, slower: float) -> Clip:
        times = np.arange(0, len(clip) - 1, 1 / slower)
        samples = np.column_stack([np.interp(times, np.arange(len(clip)), axis) for axis in clip.samples.T])
        return replace(clip, samples=np.rint(samples).astype(np.int16), truth=clip.truth[times.astype(int)])

    def tilted(clip: Clip) -> Clip:
        axis = rng.normal(size=3)
        tilt = Rotation.from_rotvec(20 * axis / np.linalg.norm(axis), degrees=True)
        return replace(clip, samples=np.rint(tilt.apply(clip.samples.astype(float))).astype(np.int16))

    def cheap(clip: Clip) -> Clip:
        samples = (
            clip.samples * rng.normal(1, 0.03, 3)
            + rng.normal(0, 40, 3)
            + rng.normal(0, 10, clip.samples.shape)
        )
        return replace(clip, samples=np.rint(samples).astype(np.int16))

    yield "played 1.4 times slower", lambda clip: paced(clip, 1.4)
    yield "played 1.4 times faster", lambda clip: paced(clip, 1 / 1.4)
    yield "tilted by 20 degrees", tilted
    yield "errors of 3% gain, 40 mg offset, 10 mg noise", cheap


def disturbed(data: Path) -> Table:
    yield "right thigh, test recordings", "true", "found", "false", "false an hour"
    for name, disturb in _disturbances(np.random.default_rng(0)):
        folds = movement_folds(data, "legs, right thigh")
        yield (
            name,
            *_figures(event_scores([(m, replace(t, clips=tuple(map(disturb, t.clips)))) for m, t in folds])),
        )


def _cost(model: Model, dataset: Dataset) -> tuple[object, ...]:
    """On the Uno, over whole recordings from across the data set."""
    every = max(1, sum(map(len, dataset.clips)) // _TIMED_SAMPLES)
    run = run_streams(model, "uno", [clip.samples for clip in dataset.clips[::every]])
    size = measure_footprint(model, "uno")
    return size.flash_bytes, size.ram_bytes, f"{run.mean:.0f}", run.worst


def footprints(data: Path) -> Table:
    yield "movements on the Uno", "flash", "RAM", "mean cycles", "worst cycles"
    for task in EVENT_TASKS:
        yield task, *_cost(train(load_events(data, task), MOVEMENTS), load_events(data, task))


def postures(data: Path) -> Table:
    yield "six activities, weighted F1", "postures", "thresholds"
    for task in ("legs, right thigh", "waist"):
        scores = (
            integer_scores(load(data, task), TrainOptions(closed_set=True, method=m), Plan("subject"))
            for m in ("postures", "thresholds")
        )
        yield task, *(f"{each.weighted_f1:.3f}" for each in scores)


def _cycles_at_rest(model: Model, dataset: Dataset) -> str:
    """In the second half of a minute in which the subject holds one posture."""
    held = np.repeat(dataset.clips[0].samples[:1], round(60 * model.input.rate_hz), axis=0)
    return f"{run_streams(model, 'uno', [held]).step_times[len(held) // 2 :].mean():.0f}"


def gate(data: Path) -> Table:
    yield "six activities", "gate", "F1", "skipped", "flash", "RAM", "mean cycles", "worst", "at rest"
    for task, features in (("legs, right thigh", "stream"), ("waist", "stream"), ("waist", "time")):
        dataset, options = load(data, task), TrainOptions(closed_set=True, method="lda", features=features)
        plain = train(dataset, options)
        for model in (plain, with_gate(plain, dataset)):
            f1 = integer_scores(dataset, replace(options, gate=bool(model.gate)), Plan("subject")).weighted_f1
            admitted = np.concatenate([admitted_samples(model, clip.samples) for clip in dataset.clips])
            figures = f"{f1:.3f}", f"{1 - admitted.mean():.0%}", *_cost(model, dataset)
            yield (
                f"{task}, lda on {features}",
                "yes" if model.gate else "no",
                *figures,
                _cycles_at_rest(model, dataset),
            )


PARTS = {part.__name__: part for part in (events, transitions, disturbed, footprints, postures, gate)}


@click.command()
@click.argument("data", type=Path)
@click.option("--only", type=click.Choice(list(PARTS)), multiple=True)
def main(data: Path, only: tuple[str, ...]) -> None:
    for name in only or PARTS:
        head, *rows = PARTS[name](data)
        print_table([str(cell) for cell in head], rows)
        print(flush=True)


if __name__ == "__main__":
    main()
