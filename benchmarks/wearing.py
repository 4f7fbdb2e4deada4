"""Scores of models that are worn another way: python -m benchmarks.wearing DATA [PART...]

DATA holds the folders legs, waist and watch.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

import click
import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.search import BOARD, BUDGET, SETS, searched
from motegen.cli.terminal import print_table
from motegen.device.pricing import BoardPricer
from motegen.model.model import Model
from motegen.recordings.reading import read_recordings
from motegen.recordings.recording import Recording
from motegen.trainer.assessment import Tests
from motegen.trainer.data.dataset import UNSCORED, Clip, Dataset, dataset_for
from motegen.trainer.data.robustness import Change, NodeChange, changed
from motegen.trainer.data.wearing import OFFSET_MG, WRIST_SIGNS, restrapped, with_signs
from motegen.trainer.evaluation.folds import honest_folds
from motegen.trainer.evaluation.scores import pooled_confusion, run_model, weighted_f1
from motegen.trainer.options import TrainOptions
from motegen.trainer.search.budget import Budget
from motegen.trainer.search.jobs import run_job
from motegen.trainer.search.points import FeatureSetup, Job, Point, SearchSettings, Trial
from motegen.trainer.search.training_sets import TrainingSets

Rows = Iterator[tuple[str, str, str]]
_FOLDS, _WALKED_S = 4, 10
_POSTURES = ["stand", "walk", "sit"]


@cache
def recordings_in(folder: Path) -> list[Recording]:
    return read_recordings([folder])


def one_person(data: Path, jobs: int | None) -> Rows:
    """A whole search on a minute each of three activities, with all the memory that an Uno has to spare."""
    recordings, options = recordings_in(data / "legs"), replace(SETS["legs"], activities=_POSTURES)
    for subject in ("s01", "s02", "s04", "s05"):
        takes = [_minute([r for r in recordings if r.subject == subject], name) for name in _POSTURES]
        winner = searched(takes, options, jobs, Budget(18_000, 900, clock_hz=BOARD.clock_hz))
        model, description = winner.model, winner.description
        others = dataset_for(model, [r for r in recordings if r.subject != subject])
        tilted = f1([(model, dataset_for(model, takes))], restrapped)
        scores = f"{tilted:.3f} re-strapped, {f1([(model, others)]):.3f} on the others"
        yield subject, description, f"{scores}, {_unlabelled(model, others, 'run'):.0%} of running unlabelled"


def closed_set(data: Path, jobs: int | None) -> Rows:
    """One trial of the recipe that `fit` tries first: the cnn, as wide as fits."""
    for name, node, rate_hz in (("legs", "right_thigh", 29.412), ("waist", "waist", 25)):
        point = Point(FeatureSetup(rate_hz, (node,), None), "cnn", (("width", 24),))
        for options in (SETS[name], replace(SETS[name], closed_set=True)):
            recordings = recordings_in(data / name)
            settings = SearchSettings(options, BUDGET, BoardPricer(BOARD, BUDGET), _FOLDS)
            (trial,) = run_job(settings, Job((point,)), TrainingSets(recordings, options).of(point.setup))
            assert isinstance(trial, Trial) and trial.fits, trial
            scores = f"{trial.as_recorded:.3f} as worn, {trial.restrapped:.3f} re-strapped"
            yield name, _title(trial), scores + ", --closed-set" * options.closed_set


def any_angle(data: Path, jobs: int | None) -> Rows:
    """The search of `--method cnn --worn any`. Each subject starts without an upright."""
    for name in ("legs", "waist"):
        title, tests = _searched_folds(
            recordings_in(data / name), replace(SETS[name], method="cnn", worn="any"), jobs
        )
        cold, walked = (
            f1([(model, _at_random_angles(_after_walking(tested, seconds))) for model, tested in tests])
            for seconds in (0, _WALKED_S)
        )
        yield name, title, f"{cold:.3f} at random angles, {walked:.3f} after {_WALKED_S} s of walking"


def either_wrist(data: Path, jobs: int | None) -> Rows:
    options = replace(SETS["watch"], worn="either-wrist")
    title, tests = _searched_folds(recordings_in(data / "watch"), options, jobs)
    ways = (f1([(model, with_signs(tested, signs)) for model, tested in tests]) for signs in WRIST_SIGNS)
    yield "watch", title, f"{', '.join(f'{way:.3f}' for way in ways)} in the four ways"


PARTS: dict[str, Callable[[Path, int | None], Rows]] = {
    "one-person": one_person,
    "closed-set": closed_set,
    "any": any_angle,
    "either-wrist": either_wrist,
}


@click.command()
@click.argument("data", type=Path)
@click.argument("names", nargs=-1, type=click.Choice(list(PARTS)))
@click.option("--jobs", type=int)
def main(data: Path, names: tuple[str, ...], jobs: int | None) -> None:
    rows = []
    for row in (row for name in names or PARTS for row in PARTS[name](data, jobs)):
        click.echo("; ".join(row), err=True)
        rows.append(row)
    print_table(["data", "model", "weighted F1"], rows, 3)


def f1(tests: Tests, worn: Callable[[Dataset], Dataset] = lambda dataset: dataset) -> float:
    outcomes = [outcome for model, tested in tests for outcome in run_model(model, worn(tested))]
    return weighted_f1(pooled_confusion(outcomes, len(tests[0][0].labels)))


def _searched_folds(
    recordings: Sequence[Recording], options: TrainOptions, jobs: int | None
) -> tuple[str, Tests]:
    """The winner, and each fold's model of its recipe with the subjects that it has not seen."""
    winner = searched(recordings, options, jobs)
    splits = honest_folds(TrainingSets(recordings, options).of(winner.point.setup), _FOLDS).splits
    return _title(winner), list(zip(winner.fold_models, (split.test for split in splits), strict=True))


def _title(trial: Trial) -> str:
    return f"{trial.description}, {trial.price.flash_bytes:,} / {trial.price.ram_bytes} bytes"


def _minute(recordings: Sequence[Recording], label: str) -> Recording:
    having = [r for r in recordings if label in r.label_names]
    values = np.concatenate([r.values[r.labels == r.label_names.index(label)] for r in having])
    values = values[: round(60 * having[0].rate_hz)]
    labels = np.zeros(len(values), np.int16)
    return replace(having[0], source=label, values=values, label_names=(label,), labels=labels)


def _unlabelled(model: Model, dataset: Dataset, label: str) -> float:
    answers = [
        outcome.predicted[recorded[1] == recorded[0].index(label)]
        for outcome in run_model(model, dataset)
        if (recorded := outcome.clip.recorded) and label in recorded[0]
    ]
    return float((np.concatenate(answers) == 0).mean())


def _after_walking(dataset: Dataset, seconds: float) -> Dataset:
    """Each subject first walks for so long, unscored."""
    walk, length, walks = dataset.labels.index("walk") + 1, round(seconds * dataset.input.rate_hz), []
    for subject in dataset.subjects if length else ():
        samples = np.concatenate([c.samples[c.truth == walk] for c in dataset.clips if c.subject == subject])
        walks.append(Clip("walk", subject, 0, samples[:length], np.full(length, UNSCORED, np.int16)))
    return replace(dataset, clips=(*walks, *dataset.clips))


def _at_random_angles(dataset: Dataset) -> Dataset:
    """Each subject has one mounting, and one sensor's offsets."""
    changes = {}
    for subject in dataset.subjects:
        random = np.random.default_rng(list(subject.encode()))
        turn = Rotation.from_quat(random.normal(size=4)).as_rotvec(degrees=True)
        node = NodeChange(tuple(turn), offset_mg=tuple(random.uniform(-OFFSET_MG, OFFSET_MG, 3)))
        changes[subject] = Change(dict.fromkeys(dataset.input.nodes, node))
    clips = (changed(clip, dataset.input, changes[str(clip.subject)]) for clip in dataset.clips)
    return replace(dataset, clips=tuple(clips))


if __name__ == "__main__":
    main()
