"""Which trials are worth offering, and which one wins."""

from collections.abc import Sequence

import numpy as np

from motegen.trainer.data.augmentation import FEWEST_SUBJECTS
from motegen.trainer.methods import WORN
from motegen.trainer.search.budget import Budget
from motegen.trainer.search.points import Trial

TOLERANCE = 0.003
"""So small a difference in merit is noise, and not worth a byte."""
CHOICE_TEXT = "The usual recipe wins, unless another scores higher by more than chance would explain."

# How sure a gain must be. One of many candidates can be lucky, so it needs more than one of the two defaults.
_SURE_OF_DEFAULT, _SURE_OF_CANDIDATE = 0.75, 0.975
_LEAST_SPREAD = 0.015  # of the gain between subjects: a few that happen to agree prove little
_BLIND_ERROR = 0.025  # the standard error that is assumed with too few subjects


def pareto_front(trials: Sequence[Trial]) -> list[Trial]:
    """The fitting trials that no other equals or beats in score, flash, RAM and time or current, by flash."""
    front: list[Trial] = []
    for trial in sorted((trial for trial in trials if trial.fits), key=_burdens):
        if not any(
            all(a <= b for a, b in zip(_burdens(kept), _burdens(trial), strict=True)) for kept in front
        ):
            front.append(trial)
    return front


def winner(trials: Sequence[Trial], defaults: Sequence[Trial], budget: Budget) -> Trial | None:
    """The first of `defaults`, unless the folds show that another trial is better.

    Among those that are, and that are within `TOLERANCE` of the best, the one that takes the least of the
    budget wins.
    """
    usual = defaults[0] if defaults else None
    for rival in defaults[1:]:
        if usual and _shows_gain(rival, usual, _SURE_OF_DEFAULT):
            usual = rival
    better = [trial for trial in trials if usual is None or _shows_gain(trial, usual, _SURE_OF_CANDIDATE)]
    front = pareto_front(better)
    best = max((trial.merit for trial in front), default=0)
    close = (trial for trial in front if trial.merit >= best - TOLERANCE)
    return min(close, key=lambda trial: sum(_shares(trial, budget)), default=usual)


def most_tolerant(best: Trial, rivals: Sequence[Trial], allowed_loss: float) -> Trial:
    """The model that tolerates the most ways of wearing the node, of those that score about as well as any.

    A tolerant rival may itself be the best, as where some subjects wore the band on the other wrist.
    """
    fitting = [rival for rival in rivals if rival.fits]
    top = max([best, *fitting], key=lambda trial: trial.merit)
    close = [
        rival
        for rival in fitting
        if min(rival.merit - top.merit, rival.as_recorded - top.as_recorded) >= -allowed_loss
    ]
    return max(close, key=lambda trial: (WORN.index(str(trial.point.setup.worn)), trial.merit), default=best)


def nearest_miss(trials: Sequence[Trial], budget: Budget) -> Trial:
    return min(trials, key=lambda trial: max(_shares(trial, budget)))


def _shows_gain(trial: Trial, usual: Trial, confidence: float) -> bool:
    """A one-sided t-test on the subjects' gains."""
    from scipy.special import ndtri, stdtrit  # slow to import

    gains = [merit - usual.subject_merits[subject] for subject, merit in trial.subject_merits.items()]
    if len(gains) < FEWEST_SUBJECTS:
        chance = ndtri(confidence) * _BLIND_ERROR
    else:
        spread = max(_LEAST_SPREAD, float(np.std(gains, ddof=1)))
        chance = stdtrit(len(gains) - 1, confidence) * spread / np.sqrt(len(gains))
    return bool(trial.merit - usual.merit > chance)


def _shares(trial: Trial, budget: Budget) -> list[float]:
    return [use.share for use in budget.uses(trial.price, trial.model.input.rate_hz)]


def _burdens(trial: Trial) -> tuple[float, ...]:
    price = trial.price
    work_per_s = (price.cycles_mean or price.instructions_mean or 0) * trial.model.input.rate_hz
    return price.flash_bytes, price.ram_bytes, price.current_ua or work_per_s, -trial.merit
