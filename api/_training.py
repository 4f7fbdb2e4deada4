"""Training, and model files."""

from dataclasses import dataclass, field
from pathlib import Path

from motegen.api._arguments import Data, PathLike, paths_of
from motegen.api._report.model_page import Evidence, check_request, model_page
from motegen.api._report.page import kept_warnings, write_page
from motegen.api._report.scoring import TRAINING_DATA
from motegen.base.errors import InputError
from motegen.base.feedback import log
from motegen.base.files import check_writable
from motegen.model import storage
from motegen.model.model import Model
from motegen.recordings.options import ReadOptions
from motegen.recordings.reading import read_recordings
from motegen.trainer import training
from motegen.trainer.dataset import Dataset
from motegen.trainer.evaluation.crossval import cross_validate, planned_folds, warn_without_transitions
from motegen.trainer.evaluation.protocols import Plan
from motegen.trainer.evaluation.scores import run_model, score
from motegen.trainer.options import TrainOptions


@dataclass(frozen=True)
class Training:
    """A trained model, and what a user needs to know of it."""

    model: Model = field(repr=False)
    output: Path | None
    model_hash: str
    method: str
    labels: tuple[str, ...]
    """In the order of their numbers, from 1."""
    nodes: tuple[str, ...]
    unused_nodes: tuple[str, ...]
    """They keep their place in a sample, but are never read."""
    rate_hz: float
    range_g: int
    delay_samples: int
    delay_s: float
    rules: tuple[str, ...]
    """What was learned, in physical units, as lines of text."""


def train(
    data: Data,
    options: TrainOptions | None = None,
    *,
    output: PathLike | None = None,
    report: PathLike | None = None,
    board: PathLike | None = None,
    reading: ReadOptions | None = None,
) -> Training:
    """Learn a model from labelled recordings, and write it to `output` if that is given.

    `report` names an HTML page to write. Its scores are cross-validated as by `crossval`, which trains
    once more for each fold, and its flash, RAM and cycles are those on `board` (by default "uno").
    """
    options = options or TrainOptions()
    if output is not None:
        check_writable(Path(output), inputs=paths_of(data))
    check_request(report, board, paths_of(data), output)
    with kept_warnings() as warnings:
        dataset = training.training_set(read_recordings(paths_of(data), reading), options)
        result = stored(training.train(dataset, options), output)
        if report is not None:
            write_page(
                model_page(cross_validated(result.model, dataset, options), board, warnings), Path(report)
            )
    return result


def cross_validated(model: Model, dataset: Dataset, options: TrainOptions) -> Evidence:
    """Data that suffices for a model may not for its folds. The scores then say that they are of it."""
    warn_without_transitions(dataset)
    try:
        folds = planned_folds(dataset, Plan(), options)
        outcomes, protocol = cross_validate(folds, options), folds.protocol
    except InputError as error:
        log.warning("could not cross-validate, so the report scores the training data: %s", error)
        outcomes, protocol = run_model(model, dataset), TRAINING_DATA
    return Evidence(model, score(outcomes, dataset.labels, protocol), outcomes)


def stored(model: Model, output: PathLike | None) -> Training:
    if output is not None:
        save_model(model, output)
    return Training(
        model=model,
        output=None if output is None else Path(output),
        model_hash=f"{model.hash:08x}",
        method=model.origin.method,
        labels=model.labels,
        nodes=model.input.nodes,
        unused_nodes=tuple(node for node in model.input.nodes if node not in model.used_nodes),
        rate_hz=model.input.rate_hz,
        range_g=model.input.range_g,
        delay_samples=model.delay,
        delay_s=model.delay / model.input.rate_hz,
        rules=tuple(model.describe()),
    )


def load_model(path: PathLike) -> Model:
    """Read and check a model file."""
    return storage.load_model(Path(path))


def save_model(model: Model, path: PathLike) -> None:
    """Write a model file, whole or not at all."""
    storage.save_model(model, Path(path))
