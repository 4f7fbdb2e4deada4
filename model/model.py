"""A trained model: its input, its labels and a short pipeline of stages."""

import dataclasses
import json
import zlib
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

from motegen.model.input import Input
from motegen.model.rows import Meaning, RowFormat, require
from motegen.model.stages.gate import Gate
from motegen.model.stages.sensor_check import SensorCheck
from motegen.model.stages.stage import UNKNOWN as UNKNOWN
from motegen.model.stages.stage import Stage

MAX_LABELS = 239
FIRST_STATUS = 240
MAX_DELAY = 65534
UNKNOWN_NAME = "(unknown)"

Worn = Literal["same", "either-way-round", "either-wrist", "any"]
Role = Literal["labels", "events", "counts"]
"""What firmware takes from a model: a label for each sample, events, or a running total."""


@dataclass(frozen=True)
class ReadBack:
    """The base model and the store that a model was made of. The base's labels and classes come first."""

    model_hash: str
    store_hash: str
    labels: int
    classes: int


@dataclass(frozen=True)
class Origin:
    """How a model was trained. Scoring and warnings use it; the node does not."""

    method: str = ""
    activities: tuple[str, ...] = ()
    """The labels that were trained. Others only hold their numbers from an older model."""
    other: tuple[str, ...] = ()
    gravity_mg: dict[str, tuple[tuple[int, int, int], ...]] = field(default_factory=dict)
    """For each node, its mean acceleration in each activity."""
    subjects: tuple[str, ...] = ()
    read_back: ReadBack | None = None
    recipe: dict[str, Any] | None = None
    """How to learn it again. Only the trainer reads it."""
    confidence: tuple[tuple[int, int], ...] = ()
    """Pairs of a margin of the best score, rising from 0, and the percent of such labels that were right."""
    sensor_modes: tuple[str, ...] = ()
    """The `sensor_mode` of each kind of training recording that `record` made, which includes its axes."""
    fingerprints: tuple[str, ...] = ()
    """Hashes of a few stretches of the training recordings, by which `evaluate` recognises them."""
    worn: Worn = "same"
    """The mountings that it was trained for."""
    bus: Literal["i2c", "spi"] | None = None
    """The sensor's bus that `fit` assumed for its limit on current. A board that fixes one overrides it."""


@dataclass(frozen=True)
class Timing:
    """Row j of a stage stands for the `hop` samples from `offset + j * hop`, `delay` samples late."""

    hop: int = 1
    offset: int = 0
    delay: int = 0
    lag: float = field(default=0, compare=False)
    """Further samples until it follows a change, because its window lies mostly in the past."""

    @property
    def first_step(self) -> int:
        """The call, counted from 0, in which the C computes row 0."""
        return self.offset + self.delay

    @property
    def reaction(self) -> float:
        """Samples from a change of activity until the new one outweighs the old."""
        return self.delay + max(0, self.lag)

    def then(self, stage: Stage) -> "Timing":
        return Timing(
            self.hop * stage.hop,
            self.offset + self.hop * stage.offset,
            self.delay + self.hop * stage.lookahead,
            self.lag + self.hop * stage.lag,
        )


class SampleReader(ABC):
    """What a model and a bundle have in common: each reads some channels of its input."""

    input: Input

    @property
    @abstractmethod
    def used_channels(self) -> frozenset[int]: ...

    @property
    def reads_gyro(self) -> bool:
        return self.input.has_gyro_among(self.used_channels)

    @property
    def used_nodes(self) -> tuple[str, ...]:
        return self.input.nodes_of(self.used_channels)


@dataclass(frozen=True)
class Model(SampleReader):
    """Constructing one checks it, and raises ValueError if the C could misbehave."""

    input: Input
    labels: tuple[str, ...]
    """Label n is `labels[n - 1]`; 0 is none."""
    stages: tuple[Stage, ...]
    origin: Origin = field(default_factory=Origin)
    gate: Gate | None = None
    """Withholds samples from the stages while the subject is still."""
    sensor_check: SensorCheck | None = None
    """Withholds the labels while a sensor is dead or frozen."""

    def __post_init__(self) -> None:
        require(len(self.labels) <= MAX_LABELS, f"a model has up to {MAX_LABELS} labels")
        require(
            all(self.labels) and len(set(self.labels)) == len(self.labels), "a label is empty or repeated"
        )
        require(set(self.origin.activities) <= set(self.labels), "an activity is not among the labels")
        require(0 < len(self.stages) < 32, "a model has 1 to 31 stages")
        self._check_result()
        require(self.timings[-1].first_step <= MAX_DELAY, f"the delay is above {MAX_DELAY} samples")
        require(self.timings[-1].hop <= MAX_DELAY, f"the hop is above {MAX_DELAY} samples")
        steps = self.origin.confidence
        require(
            all(0 <= lead < 65536 and 0 <= percent <= 100 for lead, percent in steps),
            "a confidence is out of range",
        )
        require(
            not steps or (steps[0][0] == 0 and len(steps) < 256), "the confidences must start at a lead of 0"
        )
        require(not steps or type(self.stages[-1]).leads is not Stage.leads, "its labels have no confidence")
        if self.gate:
            require(self.event_index is None, "a gate would falsify the times of events")
            self.gate.check(self.formats[0], self.timings[-1].first_step)
        if self.sensor_check:
            self.sensor_check.check(self.formats[0])
        try:
            self.describe()
        except IndexError:
            raise ValueError("a stage uses a label that has no name") from None

    def _check_result(self) -> None:
        require(self.gives in ("label", "count"), "the last stage gives no label and no count")
        lowest, highest = self.formats[-1].columns[0].low, self.formats[-1].columns[0].high
        if self.gives == "count":
            require(lowest >= 0 and highest < FIRST_STATUS, f"a row may count 0 to {FIRST_STATUS - 1}")
            require(not (self.gate or self.sensor_check), "a gate or a sensor check needs a label")
        else:
            require(self.labels, "it has no labels")
            require(
                highest <= len(self.labels) or FIRST_STATUS <= highest < 256, f"label {highest} has no name"
            )

    @property
    def gives(self) -> Meaning:
        """What each step returns: a "label", or a "count" of newly found steps or repetitions."""
        return self.formats[-1].meaning

    @property
    def role(self) -> Role:
        return "counts" if self.gives == "count" else "labels" if self.event_index is None else "events"

    @cached_property
    def formats(self) -> tuple[RowFormat, ...]:
        """Stage i takes `formats[i]` and gives `formats[i + 1]`."""
        formats = [self.input.row_format()]
        for index, stage in enumerate(self.stages):
            try:
                formats.append(stage.output(formats[-1]))
            except ValueError as error:
                raise ValueError(f"stage {index} ({stage.kind}): {error}") from None
        return tuple(formats)

    @cached_property
    def timings(self) -> tuple[Timing, ...]:
        """The timing of each of `formats`."""
        timings = [Timing()]
        for stage in self.stages:
            timings.append(timings[-1].then(stage))
        return tuple(timings)

    @property
    def delay(self) -> int:
        """The delay of its results, in samples."""
        return self.timings[-1].delay

    @property
    def event_index(self) -> int | None:
        """Which of `formats`, if any, gives a label and a length in the last row of each event."""
        return next(
            (place for place, row_format in enumerate(self.formats) if row_format.meaning == "events"), None
        )

    @property
    def activities(self) -> tuple[str, ...]:
        return self.origin.activities or self.labels

    @property
    def used_channels(self) -> frozenset[int]:
        return self.formats[-1].channels.union(*(guard.channels for guard in self._guards))

    @property
    def _guards(self) -> list[Gate | SensorCheck]:
        """What watches the raw samples beside the stages."""
        return [guard for guard in (self.gate, self.sensor_check) if guard]

    @cached_property
    def hash(self) -> int:
        """CRC-32 of all that decides the node's output."""
        return hash_of((self.input, self.labels, self.stages, *self._guards))

    def traced_names(self, index: int) -> tuple[str, ...]:
        """What parity compares of a stage: its output columns, then its probes."""
        names = tuple(column.name for column in self.formats[index + 1].columns)
        return names + self.stages[index].probe_names(self.formats[index])

    def describe(self) -> list[str]:
        rate_hz = self.input.rate_hz
        return [line for guard in self._guards for line in guard.describe(self.formats[0], rate_hz)] + [
            line
            for stage, row_format, timing in zip(self.stages, self.formats, self.timings, strict=False)
            for line in stage.describe(row_format, self.labels, rate_hz / timing.hop)
        ]


def hash_of(parts: tuple[Any, ...]) -> int:
    """The CRC-32 of the parts as JSON with sorted keys. Stored models and bundles depend on this form."""
    return zlib.crc32(json.dumps(plain(parts), sort_keys=True).encode())


def plain(value: Any) -> Any:
    """As JSON data. Fields at their default are left out, so adding one changes no stored model's hash."""
    if isinstance(value, tuple | list):
        return [item if type(item) is int else plain(item) for item in value]
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if not dataclasses.is_dataclass(value):
        return value
    fields = ((f.name, getattr(value, f.name), f.default) for f in dataclasses.fields(value) if f.compare)
    content = {name: plain(item) for name, item, default in fields if item != default}
    return {"kind": value.kind, **content} if isinstance(value, Stage) else content
