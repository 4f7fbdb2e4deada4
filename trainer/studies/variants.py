"""The given options, carried over to another method."""

from dataclasses import replace
from typing import Any

from motegen.base.errors import InputError
from motegen.recordings.recording import Quantity
from motegen.trainer.methods import METHODS, find_method
from motegen.trainer.options import TrainOptions
from motegen.trainer.tasks import task_of_method

_STAND_IN = "lda"  # as accurate as `linear`, and much faster to fit


def check_studied(method: str | None) -> None:
    if not task_of_method(method).has_studies:
        raise InputError(
            f"a study scores the label of each sample, so it cannot judge --method {method}; "
            "compare its variants with `motegen crossval`"
        )


def for_method(options: TrainOptions, method: str, **changes: Any) -> TrainOptions:
    """The options for `method`, without those that do not apply to it."""
    unset, takes = TrainOptions(), find_method(method).defaults
    names = {name for other in METHODS.values() for name in other.defaults if name not in takes}
    return replace(options, method=method, **({name: getattr(unset, name) for name in names} | changes))


def as_window_method(options: TrainOptions) -> TrainOptions:
    """The options unchanged if their method uses window features, and otherwise those for `lda`."""
    return options if find_method(options.method).classifier else for_method(options, _STAND_IN)


def quantities_of(options: TrainOptions) -> tuple[Quantity, ...]:
    return options.completed().quantities
