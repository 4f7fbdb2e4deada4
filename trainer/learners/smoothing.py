"""The stages from a classifier's scores to a steady label, and their lengths."""

from dataclasses import dataclass

from motegen.trainer.errors import InputError
from motegen.trainer.learners.examples import Classifier
from motegen.trainer.model.model import MAX_DELAY, Timing
from motegen.trainer.options import TrainOptions
from motegen.trainer.stages.smoothing import average, vote
from motegen.trainer.stages.smoothing.best import Best
from motegen.trainer.stages.stage import Stage

_REACH_S = 1.5  # to each side, where the trainer chooses
_MOST_CHOSEN = 4  # rows to each side; each costs RAM
_LEAST_CAP = 16


@dataclass(frozen=True)
class Smoothing:
    kind: str = "none"
    """One of `SMOOTHINGS`."""
    before: int = 0
    after: int = 0
    """Each row ahead adds a hop to the delay."""

    def stages(self, classifier: Classifier) -> tuple[Stage, ...]:
        length = self.before + 1 + self.after
        if self.kind == "none" or length == 1:
            return (Best(classifier.labels),)
        if self.kind == "vote":
            return Best(classifier.labels), vote.Vote(self.before, self.after)
        # Where the sums can fit a byte, the C is shorter.
        most = 254 // length if 254 // length >= 2 * _LEAST_CAP else 255
        lead, shift = max(1, round(classifier.sure_lead)), 0
        while lead >> shift > most:
            shift += 1
        return (average.Average(self.before, self.after, classifier.labels, shift, lead >> shift),)


def choose_smoothing(options: TrainOptions, timing: Timing, rate_hz: float) -> Smoothing:
    """For feature rows with this timing. A given length is centred; a chosen one keeps `--max-delay`."""
    kind, hop_s = options.smooth or "none", timing.hop / rate_hz
    if kind == "none":
        return Smoothing()
    if options.smooth_window_s is None:
        reach = min(_MOST_CHOSEN, max(1, int(_REACH_S / hop_s)))
        max_delay = options.max_delay_samples(rate_hz)
        spare = min(
            MAX_DELAY - timing.first_step, MAX_DELAY if max_delay is None else max_delay - timing.delay
        )
        after = min(reach, max(0, spare // timing.hop))
        # A vote between two keeps the row's own label.
        return Smoothing(kind, min(reach, after + 1) if after or kind == "scores" else 2, after)
    length, shortest = round(options.smooth_window_s / hop_s), 3 if kind == "vote" else 2
    longest = vote.MAX_LENGTH if kind == "vote" else average.MAX_LENGTH
    longest = min(longest, 2 * ((MAX_DELAY - timing.first_step) // timing.hop) + 1)
    if not shortest <= length <= longest:
        raise InputError(
            f"--smooth {kind} spans {shortest} to {longest} hops of {hop_s:.3g} s, and --smooth-window "
            f"{options.smooth_window_s:g} is {length}; change it, or --hop"
        )
    return Smoothing(kind, length // 2, (length - 1) // 2)
