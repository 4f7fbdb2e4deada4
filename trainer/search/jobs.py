"""The unit of work that goes to a core or to a cluster: some points of one setup."""

import importlib
from dataclasses import replace

from motegen.base.errors import InputError
from motegen.trainer.data.dataset import Dataset
from motegen.trainer.evaluation.folds import honest_folds
from motegen.trainer.learners.repeatable import repeatably
from motegen.trainer.methods import METHODS
from motegen.trainer.search.points import Job, SearchSettings, Trial
from motegen.trainer.search.trials import Tuner


def run_job(settings: SearchSettings, job: Job, dataset: Dataset) -> list[Trial | InputError]:
    """The result depends on the arguments alone. A point that the data cannot serve gives its error."""
    # Features that stayed in the caller's clips would add up over a search.
    dataset = replace(dataset, clips=tuple(replace(clip, memo={}) for clip in dataset.clips))
    module, kind = METHODS[job.points[0].method].search.tuner.split(":")
    make_tuner = getattr(importlib.import_module(f"{__package__}.{module}"), kind)
    tuner: Tuner = make_tuner(dataset, honest_folds(dataset, settings.folds), settings, job)
    results: list[Trial | InputError] = []
    with repeatably():
        for point in job.points:
            try:
                results.append(tuner.trial(point))
            except InputError as error:
                results.append(error)
    return results
