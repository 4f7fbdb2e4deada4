"""Cross-validation: all selection and tuning happens inside each fold."""

import numpy as np

from motegen.trainer.dataset import OTHER, Dataset
from motegen.trainer.errors import InputError
from motegen.trainer.evaluation.folds import Folds, by_recording, by_subject, honest_folds, in_blocks
from motegen.trainer.evaluation.scores import Outcome, run_model
from motegen.trainer.feedback import log, progress
from motegen.trainer.options import TrainOptions
from motegen.trainer.training import train

_PROTOCOLS = {"auto": honest_folds, "subject": by_subject, "recording": by_recording, "blocks": in_blocks}


def make_folds(dataset: Dataset, protocol: str, count: int) -> Folds:
    if protocol not in _PROTOCOLS:
        raise InputError(f"unknown protocol {protocol!r}; choose from {', '.join(_PROTOCOLS)}")
    if not 2 <= count <= 1000:
        raise InputError(f"--folds must be 2 to 1000, not {count}")
    folds = _PROTOCOLS[protocol](dataset, count)
    if folds is None:
        raise InputError(
            f"cannot split by {protocol}: each activity must be in the data of two {protocol}s that fall "
            "in different folds. Add data, or use --protocol auto"
        )
    if protocol == "auto" and folds.protocol != "subject":
        log.warning("could not split by subject, so the score says little about a new wearer")
    return folds


def cross_validate(folds: Folds, options: TrainOptions) -> list[Outcome]:
    outcomes = []
    with progress("cross-validating", len(folds.splits)) as advance:
        for split in folds.splits:
            outcomes += run_model(train(split.train, options), split.test)
            advance(1)
    return outcomes


def warn_without_transitions(dataset: Dataset) -> None:
    if not any(np.diff(clip.truth[clip.truth >= OTHER]).any() for clip in dataset.clips):
        log.warning("no recording passes from one activity to another, so smoothing looks better than it is")
