"""Which features of which signals make up each set."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from motegen.trainer.model.input import Input
from motegen.trainer.stages.features.formula import Feature, in_order
from motegen.trainer.stages.features.running import Running, widest_signal_bits
from motegen.trainer.stages.features.running_formulas import RUNNING_FORMULAS, coarse_limit
from motegen.trainer.stages.features.signals import Form, Signals, Source
from motegen.trainer.stages.features.windowed import Windowed

FeatureStage = Signals | Running

_SKEWNESS_REACH_MG = 2000  # from a window's first sample: all of walking, and most of running


@dataclass(frozen=True)
class Pipeline:
    build: Callable[[Input, int, int], tuple[FeatureStage, ...]]
    """From the input, the window and the hop."""
    last: type[Windowed]


def _source(input: Input, column: int, bits: int, form: Form = "axis") -> Source:
    """A channel's range in `bits` bits."""
    return Source(form, column, bits, input.channels[column].limit.bit_length() + 1 - bits)


def _axes(input: Input) -> list[int]:
    return [column for node in input.nodes for column in input.columns_of(node)]


def _each(names: Iterable[str], groups: Iterable[Sequence[int]]) -> list[Feature]:
    groups = list(groups)
    return [Feature(name, tuple(group)) for name in names for group in groups]


def _alone(columns: Iterable[int]) -> list[tuple[int]]:
    return [(column,) for column in columns]


def _axis_pairs(x: int) -> list[tuple[int, int]]:
    return [(x, x + 1), (x + 1, x + 2), (x + 2, x)]


def _means(input: Input, window: int, hop: int) -> tuple[FeatureStage, ...]:
    sources = tuple(Source("axis", column, 16) for column in _axes(input))
    return Signals(sources), Running(window, hop, tuple(_each(["mean"], _alone(range(len(sources))))))


def _stream(input: Input, window: int, hop: int) -> tuple[FeatureStage, ...]:
    channel = input.channels[_axes(input)[0]]
    bits = min(widest_signal_bits(window), channel.limit.bit_length() + 1)
    single, paired = ([f.name for f in RUNNING_FORMULAS.values() if f.arity == arity] for arity in (1, 2))
    sources: list[Source] = []
    features = []
    for node in input.nodes:
        axes, first = input.columns_of(node), len(sources)
        sources += [_source(input, column, bits) for column in axes]
        sources += [
            _source(input, axes[0], bits, "rough_magnitude"),
            _source(input, axes[0], bits, "absolute_sum"),
        ]
        features += _each(single, _alone(range(first, len(sources)))) + _each(paired, _axis_pairs(first))
    reach = _SKEWNESS_REACH_MG * channel.scale / 2 ** sources[0].shift
    coarse_shift = max(0, round(math.log2(reach / coarse_limit(window))))
    return Signals(tuple(sources)), Running(window, hop, in_order(features, RUNNING_FORMULAS), coarse_shift)


PIPELINES = {"stream": Pipeline(_stream, Running), "means": Pipeline(_means, Running)}
