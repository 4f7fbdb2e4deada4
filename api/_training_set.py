"""What `train` and `crossval` start from: a recipe, and the recordings prepared for it."""

from motegen.api._arguments import Data, ModelLike, model_of, paths_of
from motegen.base.feedback import log
from motegen.recordings.options import ReadOptions
from motegen.recordings.reading import read_distinct
from motegen.recordings.recording import label_key
from motegen.trainer.dataset import Dataset
from motegen.trainer.options import TrainOptions
from motegen.trainer.recipe import Recipe, recipe_like
from motegen.trainer.training import training_set


def recipe_of(options: TrainOptions | None, like: ModelLike | None) -> TrainOptions:
    given = options or TrainOptions()
    return given if like is None else recipe_like(model_of(like), given)


def prepared(data: Data, recipe: TrainOptions, reading: ReadOptions | None) -> Dataset:
    recordings = read_distinct(paths_of(data), reading)
    if isinstance(recipe, Recipe):
        used = {*map(label_key, recipe.activities), *map(label_key, recipe.other)}
        found = {name for recording in recordings for name in recording.label_names}
        if unused := sorted(name for name in found if label_key(name) not in used):
            log.info("left out %s, as the model of --like does; --activities adds labels", ", ".join(unused))
    return training_set(recordings, recipe)
