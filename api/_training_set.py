"""What `train` and `crossval` start from: a recipe, and the recordings prepared for it."""

from collections.abc import Sequence

from motegen.api._arguments import Data, ModelLike, model_of, paths_of
from motegen.base.errors import InputError
from motegen.base.feedback import log
from motegen.model.model import Model
from motegen.recordings.options import ReadOptions
from motegen.recordings.reading import read_distinct, read_with_background
from motegen.recordings.recording import Recording, label_key
from motegen.trainer.data.background import Background, with_background
from motegen.trainer.data.dataset import Dataset
from motegen.trainer.evaluation.protocols import Plan
from motegen.trainer.methods import METHODS
from motegen.trainer.options import TrainOptions
from motegen.trainer.recipe import recipe_like
from motegen.trainer.tasks import task_of_method
from motegen.trainer.tasks.task import Task
from motegen.trainer.training import training_set


def recordings_of(
    data: Data, background: Data | None, task: Task, reading: ReadOptions | None
) -> list[Recording]:
    if background is not None and not task.takes_background:
        takers = ", ".join(name for name in METHODS if task_of_method(name).takes_background)
        raise InputError(f"--background applies only to --method {takers}; other methods take --other")
    if background is None:
        return read_distinct(paths_of(data), reading)
    read = read_with_background(paths_of(data), paths_of(background, "background "), reading or ReadOptions())
    return with_background(*read)


def prepared(
    data: Data,
    background: Data | None,
    options: TrainOptions | None,
    like: ModelLike | None,
    reading: ReadOptions | None,
    plan: Plan | None = None,
) -> tuple[Dataset, TrainOptions]:
    """The training set, and the options or the recipe of `like`. `plan` is checked before the reading."""
    given, older = options or TrainOptions(), None if like is None else model_of(like)
    recipe = given if older is None else recipe_like(older, given)
    task = task_of_method(recipe.method)
    task.check_plan(plan or Plan())
    recordings = recordings_of(data, background, task, reading)
    dataset = training_set(recordings, recipe)
    if older is not None and not given.activities:
        _compare_labels(older, dataset, recordings, recipe)
    return dataset, recipe


def _compare_labels(
    older: Model, dataset: Dataset, recordings: Sequence[Recording], recipe: TrainOptions
) -> None:
    learned = [dataset.labels[truth - 1] for truth in dataset.classes if truth]
    if lost := [name for name in older.activities if name not in (*learned, *recipe.other)]:
        raise InputError(
            f"no sample is labelled {lost[0]!r}, which the model of --like knows; add its recordings, "
            "or name the labels to learn with --activities"
        )
    if new := [name for name in learned if name not in older.activities]:
        log.warning(
            "the model also learns %s, which that of --like lacks, so check it with `motegen size`; "
            "--activities names the labels to learn",
            ", ".join(new),
        )
    used = set(map(label_key, (*learned, *recipe.other)))
    found = {name for r in recordings if not isinstance(r, Background) for name in r.label_names}
    if recipe.activities and (unused := sorted(name for name in found if label_key(name) not in used)):
        log.warning("left out %s, as the model of --like does; --activities adds labels", ", ".join(unused))
