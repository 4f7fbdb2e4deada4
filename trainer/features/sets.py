"""The feature sets of `--features`, and the choice of their windows. Importing this loads no NumPy."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from motegen.base.errors import InputError

if TYPE_CHECKING:
    from motegen.model.input import Input
    from motegen.recordings.recording import Quantity
    from motegen.trainer.features.bank import FeatureBank


@dataclass(frozen=True)
class FeatureSet:
    summary: str
    quantities: "tuple[Quantity, ...]"
    window_s: float
    hop_s: float
    shortest_window: int = 4
    """In samples."""
    trailing: bool = False
    """The label is for the window's last hop and not its middle one, so a longer window adds no delay."""


FEATURE_SETS = {
    "stream": FeatureSet("running sums that need no sample buffer: the smallest", ("accel",), 1.2, 1.2),
    "means": FeatureSet("the mean of each axis", ("accel",), 0.5, 0.5, shortest_window=1),
    "instant": FeatureSet(
        "the current sample, with the mean and variance of each node's magnitude",
        ("accel",),
        2,
        0.2,
        trailing=True,
    ),
    "instant-axes": FeatureSet(
        "the current sample, with the mean and variance of each axis", ("accel",), 2, 0.2, trailing=True
    ),
    "instant-samples": FeatureSet("every sample of the window", ("accel",), 1, 0.2, trailing=True),
    "time": FeatureSet("13 time-domain features of each axis, and all correlations", ("accel",), 5, 1),
    "inertial": FeatureSet(
        "time and frequency features of posture, motion, rotation and altitude",
        ("accel", "gyro", "pressure"),
        2.56,
        1.28,
    ),
}


def design_bank(
    name: str,
    input: "Input",
    window_s: float | None = None,
    hop_s: float | None = None,
    max_delay_samples: int | None = None,
) -> "FeatureBank":
    """Lengths left at None are the set's own, shortened until the delay fits. Given ones are kept."""
    from motegen.trainer.features.bank import FeatureBank

    if name not in FEATURE_SETS:
        raise InputError(f"unknown features {name!r}; choose from {', '.join(FEATURE_SETS)}")
    chosen = FEATURE_SETS[name]
    window, hop = _samples("--window", window_s, input), _samples("--hop", hop_s, input)
    usual_window = max(chosen.shortest_window, round(chosen.window_s * input.rate_hz))
    usual_hop = max(1, round(chosen.hop_s * input.rate_hz))

    def hop_for(window: int) -> int:
        """Centred windows keep their usual overlap."""
        if chosen.trailing:
            return hop or min(
                window, usual_hop, usual_hop if max_delay_samples is None else max_delay_samples + 1
            )
        return hop or max(1, round(window * chosen.hop_s / chosen.window_s))

    if window is None:
        shortest = max(chosen.shortest_window, hop or 1)
        window = max(shortest, min(usual_window, FeatureBank.longest_window(name)))
        if max_delay_samples is not None and not chosen.trailing:
            while window > shortest and (window + hop_for(window) - 1) // 2 > max_delay_samples:
                window -= 1
            if hop is None and (delay := (window + hop_for(window) - 1) // 2) > max_delay_samples:
                raise InputError(
                    f"{name} features need a delay of {delay / input.rate_hz:.3g} s at {input.rate_hz:g} Hz; "
                    "raise --max-delay"
                )
    return FeatureBank(name, input, window, hop_for(window))


def _samples(flag: str, seconds: float | None, input: "Input") -> int | None:
    if seconds is None:
        return None
    if not 0 < seconds * input.rate_hz < math.inf:
        raise InputError(f"{flag} must be more than 0 seconds, not {seconds:g}")
    return max(1, round(seconds * input.rate_hz))


def quantities_for(features: str | None) -> "tuple[Quantity, ...]":
    """What a feature set reads. A method without one reads acceleration."""
    return FEATURE_SETS[features].quantities if features else ("accel",)
