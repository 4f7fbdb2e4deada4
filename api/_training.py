"""Training one model."""

from pathlib import Path

from motegen.api._arguments import Data, ModelLike, PathLike
from motegen.api._beside import with_setting_of
from motegen.api._deployables import DeployableLike, deployable_of
from motegen.api._models import Training, stored
from motegen.api._pages import model_page
from motegen.api._training_set import prepared
from motegen.base.errors import InputError
from motegen.base.feedback import log
from motegen.base.files import check_writable
from motegen.base.guard import guarded
from motegen.model.bundle import assembly
from motegen.model.model import Model
from motegen.recordings.options import ReadOptions
from motegen.report.model_page import check_request
from motegen.report.page import kept_warnings, write_page
from motegen.report.scoring import TRAINING_DATA
from motegen.trainer import training
from motegen.trainer.assessment import Evidence, assess, check_delay
from motegen.trainer.crossval import planned_folds, trained_folds
from motegen.trainer.data.dataset import Dataset
from motegen.trainer.evaluation.folds import by_subject, honest_folds, why_not_by_subject
from motegen.trainer.evaluation.protocols import Plan
from motegen.trainer.learners.confidence import calibrated, has_scores
from motegen.trainer.options import TrainOptions
from motegen.trainer.recipe import Recipe, recipe_like
from motegen.trainer.tasks import task_of_model


@guarded()
def train(
    data: Data,
    options: TrainOptions | None = None,
    *,
    like: ModelLike | None = None,
    background: Data | None = None,
    beside: DeployableLike | None = None,
    confidence: bool = False,
    output: PathLike | None = None,
    report: PathLike | None = None,
    board: PathLike | None = None,
    reading: ReadOptions | None = None,
) -> Training:
    """Learn a model from labelled recordings.

    Args:
        data: A file or a folder of recordings, or a list of them.
        options: The method, nodes, activities and other settings of training.
        like: A `Model` or a model file whose recipe is repeated. `options` may then change only the labels
            and the seed.
        background: For events and counts: recordings of ordinary life, with nothing to report or count.
        beside: A model or a bundle, or its file, whose sensor setting the new model is to share.
        confidence: Calibrate `har_confidence`, which trains once more for each of four folds.
        output: The model file to write.
        report: An HTML page to write. Its scores are cross-validated as by `crossval`, which trains once more
            for each fold.
        board: The board on which the report measures flash, RAM and cycles, by default "uno".
        reading: What the files do not say themselves, such as their rate or unit.
    """
    if output is not None:
        check_writable(Path(output), "model")
    check_request(report, board, output)
    existing = None if beside is None else deployable_of(beside)
    if existing:
        options = with_setting_of(existing, options or TrainOptions())
    with kept_warnings() as warnings:
        dataset, options = prepared(data, background, options, like, reading)
        model = training.train(dataset, options)
        if existing:
            assembly.beside(existing, model)  # raises if they cannot share a node
        _check_on_training_data(model, dataset, options)
        result = stored(_with_confidence(model, dataset, options) if confidence else model, output)
        if report is not None:
            write_page(
                model_page(cross_validated(result.model, dataset, options), board, warnings), Path(report)
            )
    return result


def _with_confidence(model: Model, dataset: Dataset, options: TrainOptions) -> Model:
    if not has_scores(model):
        log.warning("--confidence has no effect: the model does not pick its label by scores")
        return model
    # The folds must smooth as the model does, because the calibration is of smoothed scores.
    choices, folds = recipe_like(model, TrainOptions()).choices, honest_folds(dataset, Plan().count)
    recipe = Recipe.of(options, choices=None, smoothing=choices and choices.smoothing)
    return calibrated(model, dataset, [training.train(split.train, recipe) for split in folds.splits], folds)


def _check_on_training_data(model: Model, dataset: Dataset, options: TrainOptions) -> None:
    """What the model misses in its training data, it will miss elsewhere."""
    task = task_of_model(model)
    scores = task.score(task.examine(model, task.decisive(dataset)), dataset.labels, TRAINING_DATA)
    check_delay(model, scores, options)
    task.warn_of_scores(model, scores, dataset.clips)
    if scores.unfiltered_f1 is not None:
        log.info(
            "the recordings were filtered down to %g Hz: on them it scores %.3f, and %.3f from a sensor "
            "without a low-pass filter; --sensor trains for yours",
            model.input.rate_hz,
            scores.weighted_f1,
            scores.unfiltered_f1,
        )
    if len(dataset.subjects) > 1 and not by_subject(dataset, Plan().count):
        log.warning(
            "training could not tune on held-out subjects: %s", why_not_by_subject(dataset, Plan().count)
        )


def cross_validated(model: Model, dataset: Dataset, options: TrainOptions) -> Evidence:
    """Data that is enough for a model may be too little for its folds. The training data is then scored."""
    task_of_model(model).warn_of_data(dataset)
    try:
        folds = planned_folds(dataset, Plan(), options)
        return assess(model, trained_folds(folds, options), folds.protocol)
    except InputError as error:
        log.warning("could not cross-validate, so the report scores the training data: %s", error)
        return assess(model, [(model, dataset)], TRAINING_DATA)
