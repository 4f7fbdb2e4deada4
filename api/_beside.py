"""`--beside`: learning a model that will share its sensor with an existing model or bundle."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from motegen.base.errors import InputError
from motegen.device.pricing import BoardPricer
from motegen.model.bundle.assembly import beside
from motegen.model.bundle.bundle import Deployable
from motegen.model.input import Input, Samples
from motegen.model.model import Model
from motegen.trainer.options import TrainOptions, flag_of
from motegen.trainer.recipe import Recipe
from motegen.trainer.search.budget import Price


def with_setting_of(existing: Deployable, options: TrainOptions) -> Recipe:
    """The options with that model's rate, range, sensor and mode. Raises InputError if they name others."""
    input = existing.input
    setting = {
        "rate_hz": input.rate_hz,
        "range_g": input.range_g,
        "sensor": input.sensor,
        "sensor_mode": input.mode,
    }
    for name, value in setting.items():
        if (given := getattr(options, name)) is not None and given != value:
            raise InputError(
                f"{flag_of(name)} is {given}, but the model of --beside has {value or 'none'}; "
                "leave it out, or train that model again"
            )
    return Recipe.of(options, batch=input.watermark, **setting)


@dataclass(frozen=True)
class BesidePricer:
    """Gives the memory that a model adds, and the time and the current of the whole bundle."""

    whole: BoardPricer
    existing: Deployable
    taken: Price
    """The memory of `existing` alone."""

    @classmethod
    def of(cls, pricer: BoardPricer, existing: Deployable, taken: Price) -> "BesidePricer":
        added = pricer.budget
        flash, ram = added.flash_bytes + taken.flash_bytes, added.ram_bytes + taken.ram_bytes
        return cls(replace(pricer, budget=replace(added, flash_bytes=flash, ram_bytes=ram)), existing, taken)

    def __call__(self, model: Model, streams: Sequence[Samples]) -> Price:
        bundle = beside(self.existing, model)
        price = self.whole(bundle, [_in_channels(bundle.input, model.input, stream) for stream in streams])
        flash, ram = price.flash_bytes - self.taken.flash_bytes, price.ram_bytes - self.taken.ram_bytes
        return replace(price, flash_bytes=flash, ram_bytes=ram)


def _in_channels(wanted: Input, given: Input, samples: Samples) -> Samples:
    """For timing only. A channel that the samples lack is taken from another node, or else reads zero."""
    by_axis = {(c.quantity, c.axis): column for c, column in zip(given.channels, samples.T, strict=True)}
    by_signal = {c.signal: column for c, column in zip(given.channels, samples.T, strict=True)}
    zeros = np.zeros(len(samples), np.int16)
    return np.column_stack(
        [by_signal.get(c.signal, by_axis.get((c.quantity, c.axis), zeros)) for c in wanted.channels]
    )
