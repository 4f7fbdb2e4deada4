"""The unit of work that goes to a core or to a cluster: some recipes of one frame."""

from dataclasses import replace

import numpy as np

from motegen.base.errors import InputError
from motegen.base.feedback import held_warnings
from motegen.trainer.dataset import Dataset
from motegen.trainer.evaluation.folds import honest_folds
from motegen.trainer.evaluation.scores import run_model
from motegen.trainer.learners.windows import repeatably
from motegen.trainer.mounting import mean_gravity
from motegen.trainer.search.judge import Judge
from motegen.trainer.search.recipe import Brief, Job, Recipe, Trial
from motegen.trainer.search.windowed import Workbench
from motegen.trainer.training import train


def run_job(brief: Brief, job: Job, dataset: Dataset) -> list[Trial | InputError]:
    """The result depends on the arguments alone. A recipe that the data cannot serve gives its error."""
    # Features that stayed in the caller's clips would add up over a search.
    dataset = replace(dataset, clips=tuple(replace(clip, memo={}) for clip in dataset.clips))
    judge, frame = Judge(dataset, honest_folds(dataset, brief.folds)), job.recipes[0].frame
    bench = Workbench(judge, frame, brief, job)
    results: list[Trial | InputError] = []
    with repeatably():
        for recipe in job.recipes:
            try:
                results.append(bench.trial(recipe) if frame.features else _whole_trial(judge, recipe, brief))
            except InputError as error:
                results.append(error)
    return results


def _whole_trial(judge: Judge, recipe: Recipe, brief: Brief) -> Trial:
    """For a method that chooses its own features."""
    options, input = recipe.options(brief.options), judge.dataset.input
    # Silent channels keep their place in a sample, and no learner has a use for them.
    heard = np.array([channel.node in recipe.frame.nodes for channel in input.channels], np.int16)
    clips = tuple(replace(clip, samples=clip.samples * heard, memo={}) for clip in judge.dataset.clips)
    dataset = replace(judge.dataset, clips=clips)
    splits = honest_folds(dataset, brief.folds).splits
    outcomes = [outcome for s in splits for outcome in run_model(train(s.train, options), s.test)]
    weighted_f1, predictions = judge.verdict(outcome.predicted for outcome in outcomes)
    with held_warnings() as warnings:
        model = train(dataset, options)
    model = replace(model, origin=replace(model.origin, gravity_mg=mean_gravity(judge.dataset)))
    price = brief.pricer(model, judge.timing_streams(model.timings[-1].hop) if brief.timed else ())
    description = f"{recipe.title}, {input.rate_hz:g} Hz, delay {model.delay / input.rate_hz:.2g} s"
    fits = not brief.budget.exceeded(model, price)
    return Trial(
        recipe, description, model, None, weighted_f1, predictions, price, fits, warnings=tuple(warnings)
    )
