"""Whether `fit` chooses what holds on other people: python -m benchmarks.search DATA [SET...]

It fits on 1, 3 and 6 subjects, scores on the others, and sets two fixed recipes beside that.
DATA holds the folders legs, waist and watch.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import click
import numpy as np

from motegen.cli.terminal import print_table
from motegen.device.boards import load_board
from motegen.device.pricing import BoardPricer
from motegen.model.model import Model
from motegen.recordings.reading import read_recordings
from motegen.recordings.recording import Recording
from motegen.trainer.data.dataset import dataset_for
from motegen.trainer.evaluation.folds import natural_order
from motegen.trainer.evaluation.scores import pooled_confusion, run_model, weighted_f1
from motegen.trainer.options import TrainOptions
from motegen.trainer.search.budget import Budget
from motegen.trainer.search.points import SearchSettings, Trial
from motegen.trainer.search.rounds import Search
from motegen.trainer.search.space import Space
from motegen.trainer.search.training_sets import TrainingSets
from motegen.trainer.search.workers import start_workers
from motegen.trainer.training import train, training_set

_GAITS = ["walk", "stairs_up", "stairs_down", "sit", "stand"]
_CHORES = ["type", "brush_teeth", "drink", "clap", "fold_clothes"]
SETS = {
    "legs": TrainOptions(nodes=["right_thigh"], activities=[*_GAITS, "run"]),
    "waist": TrainOptions(activities=[*_GAITS, "lie"]),
    "watch": TrainOptions(activities=["walk", "jog", "stairs", "sit", "stand", *_CHORES]),
}
FIXED = ({"method": "cnn"}, {"method": "linear", "robust": True})
BOARD = load_board("uno")
BUDGET = Budget(4096, 256, clock_hz=BOARD.clock_hz)


@click.command()
@click.argument("data", type=Path)
@click.argument("names", nargs=-1, type=click.Choice(list(SETS)))
@click.option("--subjects", "counts", type=int, multiple=True, default=(1, 3, 6))
@click.option("--jobs", type=int)
def main(data: Path, names: tuple[str, ...], counts: tuple[int, ...], jobs: int | None) -> None:
    rows, gaps = [], []
    for name in names or SETS:
        recordings, options = read_recordings([data / name]), SETS[name]
        subjects = sorted({str(recording.subject) for recording in recordings}, key=natural_order)
        for count in counts:
            known = [recording for recording in recordings if recording.subject in subjects[:count]]
            others = [recording for recording in recordings if recording.subject not in subjects[:count]]
            winner = searched(known, options, jobs)
            recipes = [replace(options, **changes) for changes in FIXED]
            models = [winner.model, *(train(training_set(known, recipe), recipe) for recipe in recipes)]
            scores = [score(each, others) for each in models]
            gaps.append(scores[0] - max(scores[1:]))
            rows.append(
                [name, winner.description, count, *(f"{f1:.3f}" for f1 in scores), f"{gaps[-1]:+.3f}"]
            )
            click.echo(" ".join(map(str, rows[-1])), err=True)
    print_table(["data", "fit's winner", "subjects", "fit", "cnn", "linear --robust", "gap"], rows, 2)
    click.echo(f"against the better fixed recipe: {np.mean(gaps):+.3f} on average, {min(gaps):+.3f} at worst")


def searched(
    recordings: Sequence[Recording], options: TrainOptions, jobs: int | None, budget: Budget = BUDGET
) -> Trial:
    """The search of `fit`, without the second one that only checks its score."""
    settings = SearchSettings(options, budget, BoardPricer(BOARD, budget), folds=4)
    with start_workers(jobs, None) as workers:
        space = Space(options, budget, TrainingSets(recordings, options))
        search = Search(space, settings, workers, None, lambda amount: None)
        search.run()
    winner = search.winner
    assert winner is not None
    return winner


def score(model: Model, recordings: Sequence[Recording]) -> float:
    return weighted_f1(pooled_confusion(run_model(model, dataset_for(model, recordings)), len(model.labels)))


if __name__ == "__main__":
    main()
