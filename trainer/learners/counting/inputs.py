"""What the on/off network reads: each signal, and its movement about its mean."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from motegen.model.input import Input
from motegen.model.stages.convolution import Tap, squeezed
from motegen.model.stages.counting.detrend import Detrend, compressed
from motegen.model.stages.features.signals import Signals, Source
from motegen.model.stages.invariants import Invariants
from motegen.trainer.data.dataset import Clip
from motegen.trainer.learners.cnn.inputs import INPUT_COUNTS, AxisInputs, Inputs, InvariantInputs, Variation
from motegen.trainer.learners.cnn.layers import Singles

_STEP_BITS = 4  # a signal goes in steps of about 16 mg
_AXIS_BITS = 15


class MovementInputs(Inputs):
    """Each node's axes, and the movement of those and of their length.

    With `any_angle`, three signals that do not depend on the mounting take the place of the axes.
    """

    squeeze = 3

    def __init__(
        self, input: Input, nodes: Sequence[str], clips: Sequence[Clip], mean_shift: int, any_angle: bool
    ) -> None:
        columns = [column for column, channel in enumerate(input.channels) if channel.node in nodes]
        self._signals: Inputs
        if any_angle:
            invariants = replace(Invariants.for_events(input, nodes), signals=("along", "across", "length"))
            self._signals, self._mg_shift, self._lengths = InvariantInputs(invariants, clips), 1, range(0)
            self.front, step_bits = (invariants, Detrend(mean_shift, 1)), _STEP_BITS + 1
        else:
            self._signals, self._lengths = AxisInputs(input, nodes, clips, False), range(0, len(columns), 3)
            shift = self._mg_shift = max(0, round(math.log2(input.channels[columns[0]].scale)))
            axes = (Source("axis", column, _AXIS_BITS, shift) for column in columns)
            lengths = (Source("magnitude", columns[x], _AXIS_BITS, shift) for x in self._lengths)
            self.front, step_bits = (Signals((*axes, *lengths)), Detrend(mean_shift, 0)), _STEP_BITS
        count = len(columns) + len(self._lengths)
        plain = (Tap(column, step_bits) for column in range(len(columns)))
        self.taps = (*plain, *(Tap(count + column, 0) for column in range(count)))
        self.clips, self._memory = self._signals.clips, 1 - 2.0**-mean_shift

    def varied(self, crops: Singles, variation: Variation, random: np.random.Generator) -> Singles:
        return self._signals.varied(crops, variation, random)

    def floats(self, crops: Singles) -> Singles:
        """The network's inputs in floating point. They differ from the stages' integers by at most a step."""
        from scipy.signal import lfilter  # slow to import

        mg = crops * np.float32(2.0**-self._mg_shift)
        signals = np.concatenate(
            [mg, *(np.sqrt(np.square(mg[x : x + 3]).sum(axis=0))[None] for x in self._lengths)]
        )
        numerator, denominator = np.array([[self._memory, -self._memory], [1, -self._memory]], np.float32)
        differences = lfilter(numerator, denominator, signals - signals[:, :1], axis=1)
        return np.concatenate(
            [
                table.take((values + np.float32(len(table) // 2 + 0.5)).astype(np.intp), mode="clip")
                for table, values in zip(self._tables, (mg, differences), strict=True)
            ]
        )

    @cached_property
    def _tables(self) -> list[Singles]:
        """What the network sees of a signal and of a difference, for each mg from the lowest."""
        mg = np.arange(-(1 << _AXIS_BITS - 1), 1 << _AXIS_BITS - 1)
        steps = (mg >> _STEP_BITS, np.sign(mg) * compressed(np.abs(mg)))
        return [np.divide(squeezed(each, self.squeeze), INPUT_COUNTS, dtype=np.float32) for each in steps]
