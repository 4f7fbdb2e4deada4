"""The stages from a classifier's scores to a steady label, and their lengths."""

from collections.abc import Sequence

import numpy as np

from motegen.base.errors import InputError
from motegen.base.feedback import log
from motegen.model.model import MAX_DELAY, Timing
from motegen.model.stages.smoothing import average, vote
from motegen.model.stages.smoothing.best import Best
from motegen.model.stages.stage import Stage
from motegen.trainer.learners.examples import Classifier
from motegen.trainer.options import TrainOptions
from motegen.trainer.recipe import Smoothing

_REACHES = {"scores": (1, 2, 3, 4, 6, 9, 14), "vote": (1, 2, 4, 8, 16, 32)}  # rows to each side
_LONGEST_REACH_S = 7
_LEAST_CAP = 16
_WORTH_SMOOTHING = 0.002  # in weighted F1, to pay for more delay and RAM


def smoothing_stages(smoothing: Smoothing, classifier: Classifier) -> tuple[Stage, ...]:
    before, after = smoothing.before, smoothing.after
    length = before + 1 + after
    if smoothing.kind == "none" or length == 1:
        return (Best(classifier.labels),)
    if smoothing.kind == "vote":
        return Best(classifier.labels), vote.Vote(before, after)
    # Where the sums can fit a byte, the C is shorter.
    most = 254 // length if 254 // length >= 2 * _LEAST_CAP else 255
    lead, shift = max(1, round(classifier.sure_lead)), 0
    while lead >> shift > most:
        shift += 1
    return (average.Average(before, after, classifier.labels, shift, lead >> shift),)


def worthwhile_smoothing(candidates: Sequence[Smoothing], weighted_f1: Sequence[float]) -> Smoothing:
    """The cheapest that scores about as well as the best."""
    return candidates[int(np.argmax(np.array(weighted_f1) >= max(weighted_f1) - _WORTH_SMOOTHING))]


def candidate_smoothings(options: TrainOptions, timing: Timing, rate_hz: float) -> list[Smoothing]:
    """What the options leave open for feature rows with this timing, the cheapest first."""
    if options.smooth == "none":
        return [Smoothing()]
    kind = "vote" if options.smooth == "vote" else "scores"
    if options.smooth_window_s is not None:
        return [_centred(kind, options.smooth_window_s, timing, rate_hz)]
    # Averaging over the past slows the reaction as much as waiting for the future does.
    most_rows = 2 * ((MAX_DELAY - timing.first_step) // timing.hop)
    if (max_delay := options.max_delay_samples(rate_hz)) is not None:
        most_rows = min(most_rows, max(0, int(2 * (max_delay - timing.reaction) / timing.hop)))
    lengths = {
        min(2 * reach, most_rows)
        for reach in _REACHES[kind]
        if reach * timing.hop <= _LONGEST_REACH_S * rate_hz or reach <= 4
    }
    candidates = [
        Smoothing(kind, rows - rows // 2, rows // 2) for rows in sorted(lengths) if rows > (kind == "vote")
    ]
    if options.smooth == kind and not candidates:
        log.warning("--max-delay leaves no time for --smooth %s, so the model does without", kind)
    return candidates if options.smooth == kind and candidates else [Smoothing(), *candidates]


def _centred(kind: str, span_s: float, timing: Timing, rate_hz: float) -> Smoothing:
    hop_s = timing.hop / rate_hz
    length, shortest = round(span_s / hop_s), 3 if kind == "vote" else 2
    longest = vote.MAX_LENGTH if kind == "vote" else average.MAX_LENGTH
    longest = min(longest, 2 * ((MAX_DELAY - timing.first_step) // timing.hop) + 1)
    if not shortest <= length <= longest:
        raise InputError(
            f"--smooth {kind} spans {shortest} to {longest} hops of {hop_s:.3g} s, and --smooth-window "
            f"{span_s:g} is {length}; change it, or --hop"
        )
    return Smoothing(kind, length // 2, (length - 1) // 2)
