"""What the first layer reads, and how training varies it as another subject, mounting or sensor would."""

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from motegen.model.input import Input
from motegen.model.stages.convolution import KNEE, TOP, Tap, squeezed
from motegen.model.stages.features.signals import Signals, Source, rough_magnitude
from motegen.model.stages.invariants import TILT_UNKNOWN, Invariants
from motegen.model.stages.stage import Kept, Rows, Stage
from motegen.model.stages.vectors import UNIT
from motegen.trainer.data.any_angle import signals_of
from motegen.trainer.data.dataset import Clip
from motegen.trainer.data.robustness import Vector
from motegen.trainer.data.wearing import AS_RECORDED, GAIN_ERROR, OFFSET_MG
from motegen.trainer.learners.cnn.layers import Singles

INPUT_COUNTS = 64
"""The layers in floating point see this many steps as 1, which is about 1 g."""
_STEPS = {"accel": 16.0, "gyro": 4.0}  # mg, and degrees a second
_SIZING_CROPS, _SIZING_LENGTH = 2000, 128  # excerpts that show how large the signals get
_INVARIANT_SHIFT = (UNIT // INPUT_COUNTS).bit_length() - 1
# The largest errors from another unit's calibration and noise, in g or as a share; and of a learned upright,
# in radians.
_INVARIANT_ERRORS = {"along": 0.06, "length": 0.06, "across": 0.02, "sway": 0.03, "turn": 0.0, "tilt": 0.1}
# The shares of crops whose tilt is hidden. Moving soon shows the upright, so it is mostly unknown at rest.
_HIDDEN_IN_MOTION, _HIDDEN_AT_REST = 0.1, 0.3  # more would cost accuracy once the upright is known
_REST_G = 0.06  # the most that `along` deviates at rest


@dataclass(frozen=True)
class Variation:
    turn_degrees: float
    """The standard deviation about each axis."""
    speed: float
    """The largest factor, either way. So is `swing`, which scales the movement about its mean."""
    swing: float
    signs: tuple[Vector, ...] = (AS_RECORDED,)
    """Each crop is worn in one of these ways, which are among `WRIST_SIGNS`."""
    thinning: int = 1
    """A crop may be interpolated from as few as one in this many samples, as a slower sensor would give."""


class Inputs(ABC):
    """The first layer's channels, designed on some training clips."""

    front: tuple[Stage, ...]
    """The stages before the convolution."""
    taps: tuple[Tap, ...]
    clips: list[Clip]
    """The training clips, whose samples are now the signals from which crops are cut."""

    @abstractmethod
    def varied(self, crops: Singles, variation: Variation, random: np.random.Generator) -> Singles:
        """Crops of the signals, each changed at random. It may overwrite `crops`."""

    @cached_property
    def squeeze(self) -> int:
        """The steps are fine up to the knee, and beyond it as coarse as the recorded impacts need."""
        signals = np.concatenate(
            [clip.samples for clip in self.clips if not (clip.made_up or clip.background)]
        )
        count = min(_SIZING_CROPS, math.ceil(len(signals) / _SIZING_LENGTH))
        places = np.arange(_SIZING_LENGTH)[:, None] + np.arange(count) * len(signals) // count
        sizes = np.abs(self._steps(signals.take(places, 0, mode="clip").transpose(2, 0, 1)))
        return min(5, math.ceil(math.log2(max(1, (np.quantile(sizes, 0.999) - KNEE) / (TOP - KNEE)))))

    def floats(self, crops: Singles) -> Singles:
        """What the first layer sees of crops of the signals, after the node's own rounding."""
        steps = self._steps(np.floor(crops.clip(-32767, 32767)))
        return np.divide(squeezed(steps, self.squeeze), INPUT_COUNTS, dtype=np.float32)

    def _steps(self, crops: NDArray[np.number]) -> Rows:
        shifts = np.array([tap.shift for tap in self.taps], np.int32)
        return self._tapped(crops.astype(np.int32, order="C")) >> shifts[:, None, None]

    def _tapped(self, crops: Rows) -> Rows:
        """The columns that the taps read."""
        return crops


class AxisInputs(Inputs):
    """The axes of the nodes' accelerometers and gyroscopes."""

    def __init__(
        self, input: Input, nodes: Sequence[str], clips: Sequence[Clip], gyroscopes: bool = True
    ) -> None:
        quantities = ("accel", "gyro") if gyroscopes else ("accel",)
        columns = [n for n, c in enumerate(input.channels) if c.quantity in quantities and c.node in nodes]
        channels = [input.channels[column] for column in columns]
        sensors = channels[::3]
        self._nodes = [input.nodes.index(sensor.node) for sensor in sensors]
        self._is_gyroscope = np.array([sensor.quantity == "gyro" for sensor in sensors])
        self._offsets = np.array([OFFSET_MG * sensor.scale for sensor in sensors]) * ~self._is_gyroscope
        shifts = [max(0, round(math.log2(_STEPS[c.quantity] * c.scale))) for c in channels]
        self.front, self.taps = (), tuple(map(Tap, columns, shifts))
        self.clips = [replace(clip, samples=clip.samples[:, columns], memo={}) for clip in clips]

    def varied(self, crops: Singles, variation: Variation, random: np.random.Generator) -> Singles:
        count = crops.shape[2]
        vectors = _swung(crops, _factors(variation.swing, count, random)).reshape(-1, 3, *crops.shape[1:])
        angles = random.normal(0, math.radians(variation.turn_degrees), (3, max(self._nodes) + 1, count))
        signs = random.choice(variation.signs, count).T[:, None]
        # A gyroscope measures an axial vector, which a mirror reverses once more.
        signs = signs * np.where(self._is_gyroscope[:, None], signs.prod(axis=0), 1)
        gains, offsets = random.uniform(-1, 1, (2, 3, len(vectors), count))
        matrices = _rotations(angles)[:, :, self._nodes] * (signs * (1 + GAIN_ERROR * gains))[:, None]
        vectors = np.einsum("ijsc,sjtc->sitc", matrices.astype(np.float32), vectors)
        vectors += (offsets * self._offsets[:, None]).swapaxes(0, 1)[:, :, None].astype(np.float32)
        return np.reshape(vectors, crops.shape)


class AxisAndLengthInputs(AxisInputs):
    """The axes, and half the length of each acceleration, in which an impact shows whatever its direction."""

    def __init__(self, input: Input, nodes: Sequence[str], clips: Sequence[Clip]) -> None:
        super().__init__(input, nodes, clips)
        self._firsts = (3 * np.flatnonzero(~self._is_gyroscope)).tolist()
        axes = [Source("axis", tap.column, 16) for tap in self.taps]
        lengths = [Source("rough_magnitude", self.taps[first].column, 15, 1) for first in self._firsts]
        shifts = [tap.shift for tap in (*self.taps, *(self.taps[first] for first in self._firsts))]
        self.front, self.taps = (Signals((*axes, *lengths)),), tuple(map(Tap, range(len(shifts)), shifts))

    def _tapped(self, crops: Rows) -> Rows:
        lengths = [rough_magnitude(*crops[first : first + 3] >> 1)[None] for first in self._firsts]
        return np.concatenate([crops, *lengths])


class ImpactInputs(AxisInputs):
    """For events at any angle: the signals of `Invariants`, computed from each crop after it was varied.

    That is slower than `InvariantInputs`, but it also varies how sharp an impact is, as sensors do.
    """

    def __init__(self, input: Input, nodes: Sequence[str], clips: Sequence[Clip]) -> None:
        super().__init__(input, nodes, clips, gyroscopes=False)
        self._stage = Invariants.for_events(input, [node for node in input.nodes if node in nodes])
        # How hard an impact was matters more than fine detail, so the steps stay even up to 6 g.
        shifts = [_INVARIANT_SHIFT + 2 * (name != "turn") for name in self._stage.signals] * len(nodes)
        self.front, self.taps = (self._stage,), tuple(map(Tap, range(len(shifts)), shifts))

    def _tapped(self, crops: Rows) -> Rows:
        return np.concatenate([self._stage.of_streams(axes) for axes in np.split(crops, len(crops) // 3)])


class InvariantInputs(Inputs):
    """For lasting movement at any angle: the signals of `Invariants`, computed once from whole recordings.

    A crop is too short to show the direction of gravity, and the upright depends on all that came before.
    """

    def __init__(self, stage: Invariants, clips: Sequence[Clip]) -> None:
        self._names = stage.signals * len(stage.nodes)
        self.front, self.taps = (stage,), tuple(Tap(n, _INVARIANT_SHIFT) for n in range(len(self._names)))
        # Made-up movement has no wearer. As brisk movement would on the node, it sets its own upright.
        kept: dict[Hashable, Kept] = {clip.wearing: {} for clip in clips}
        self.clips = [
            signals_of(stage.without_upright(), clip, {})
            if clip.made_up
            else signals_of(stage, clip, kept[clip.wearing])
            for clip in clips
        ]
        # What came before the wearer first walked is learned with the upright that they had in the end.
        # `varied` then hides the tilt at random, so the order of the recordings teaches nothing.
        self.clips = [
            seen
            if stage.knows_upright(seen.samples[:1]).all()
            else signals_of(stage, clip, dict(kept[clip.wearing]))
            for clip, seen in zip(clips, self.clips, strict=True)
        ]

    def varied(self, crops: Singles, variation: Variation, random: np.random.Generator) -> Singles:
        count = crops.shape[2]
        swings = _factors(variation.swing, count, random)
        at_rest = crops[self._names.index("along")].std(axis=0) < _REST_G * UNIT
        forgotten = random.random(count) < np.where(at_rest, _HIDDEN_AT_REST, _HIDDEN_IN_MOTION)
        for name, signal in zip(self._names, crops, strict=True):
            errors = _INVARIANT_ERRORS[name] * UNIT * (2 * random.random(count, np.float32) - 1)
            if name == "tilt":
                signal[:] = np.where((signal < 0) | forgotten, TILT_UNKNOWN, np.abs(signal + errors))
            elif name in ("sway", "turn"):  # a share and an angle, which do not grow with the movement
                signal += errors
            else:
                signal[:] = (signal * swings if name == "across" else _swung(signal, swings)) + errors
        return crops


def _factors(largest: float, count: int, random: np.random.Generator) -> Singles:
    return np.asarray(largest ** random.uniform(-1, 1, count), np.float32)


def _swung(crops: Singles, swings: Singles) -> Singles:
    """Each crop's movement about its mean, times its swing."""
    return np.asarray(crops * swings + crops.mean(axis=-2, keepdims=True) * (1 - swings))


def _rotations(vectors: NDArray[np.float64]) -> NDArray[np.float64]:
    """Rodrigues' formula: the matrices, in the first two axes, of turns about `vectors` by their length."""
    angles = np.maximum(np.linalg.norm(vectors, axis=0), 1e-9)
    x, y, z = axes = vectors / angles
    cosine, cross = np.cos(angles), np.array([[0 * x, -z, y], [z, 0 * x, -x], [-y, x, 0 * x]])
    along_axis = (1 - cosine) * axes[:, None] * axes
    return np.asarray(np.multiply.outer(np.eye(3), cosine) + np.sin(angles) * cross + along_axis)
