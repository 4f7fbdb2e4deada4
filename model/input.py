"""What a model expects in each sample, and the conversion of recordings to it."""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from motegen.base.errors import InputError
from motegen.base.feedback import log
from motegen.model.rows import Column, RowFormat, require
from motegen.model.sensors import SENSORS, Sensor
from motegen.model.sensors.description import Setup
from motegen.model.sensors.response import filtered, is_from_mode, with_noise_and_steps
from motegen.model.sensors.setups import exact_setup, flat_setup
from motegen.recordings.recording import AXES, DEFAULT_NODE, UNITS, Quantity, Recording, Signal
from motegen.recordings.resampling import check_fast_enough, resample, resample_stream

RANGES_G = (2, 4, 8, 16)
MAX_CHANNELS = 255

Samples = NDArray[np.int16]


@dataclass(frozen=True)
class Channel:
    """`counts = (value - offset) * scale`, with the value in mg, degrees a second or hPa."""

    node: str
    quantity: Quantity
    axis: str
    scale: float
    offset: float
    limit: int
    """One less than a power of two. Stages may saturate beyond `-limit - 1` to `limit`."""

    @property
    def signal(self) -> Signal:
        return Signal(self.node, self.quantity, self.axis)

    def check(self) -> None:
        name, axes = self.signal.name, ("",) if self.quantity == "pressure" else AXES
        require(self.axis in axes, f"{name}: pressure has no axis, and other quantities have x, y or z")
        require(1e-4 <= self.scale <= 1e4, f"{name}: the scale must be 0.0001 to 10,000")
        require(abs(self.offset) <= 1e6, f"{name}: the offset must be within a million of 0")
        is_mask = self.limit & (self.limit + 1) == 0
        require(0 < self.limit < 32768 and is_mask, f"{name}: the limit must be 2^n - 1, up to 32767")


@dataclass(frozen=True)
class Input:
    rate_millihz: int
    range_g: int
    sensor: str | None
    """The sensor whose own counts the channels hold, if any."""
    channels: tuple[Channel, ...]
    mode: str | None = None
    """The sensor's mode that the model was trained for. Without one, it expects an ideal sensor."""
    watermark: int = 1
    """The samples that gather in the sensor's FIFO before the node reads them."""

    @property
    def rate_hz(self) -> float:
        return self.rate_millihz / 1000

    @property
    def is_ideal(self) -> bool:
        """Whether recordings reach it through a perfect low-pass filter, which a real sensor may lack."""
        return self.mode is None

    @property
    def nodes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(channel.node for channel in self.channels))

    def columns_of(self, node: str, quantity: Quantity = "accel") -> tuple[int, ...]:
        return tuple(i for i, c in enumerate(self.channels) if (c.node, c.quantity) == (node, quantity))

    def nodes_of(self, columns: Collection[int]) -> tuple[str, ...]:
        return tuple(node for node in self.nodes if any(self.channels[i].node == node for i in columns))

    def has_gyro_among(self, columns: Collection[int]) -> bool:
        return any(self.channels[index].quantity == "gyro" for index in columns)

    def row_format(self) -> RowFormat:
        require(0 < self.rate_millihz <= 10**8, "rate_millihz must be 1 to 100,000,000")
        require(self.range_g in RANGES_G, "range_g must be 2, 4, 8 or 16")
        require(0 < self.watermark < 256, "the watermark must be 1 to 255")
        require(
            self.mode is None or self._has_known_mode(),
            f"the sensor has no mode {self.mode!r} at this rate and range",
        )
        require(0 < len(self.channels) <= MAX_CHANNELS, f"it needs 1 to {MAX_CHANNELS} channels")
        require(len({c.signal for c in self.channels}) == len(self.channels), "a channel appears twice")
        for channel in self.channels:
            channel.check()
        columns = (
            Column(c.signal.name, -32768, 32767, frozenset({i}), c.scale, UNITS[c.quantity], c.node)
            for i, c in enumerate(self.channels)
        )
        return RowFormat("signal", tuple(columns))

    def _has_known_mode(self) -> bool:
        sensor = SENSORS.get(self.sensor or "")
        modes = sensor.modes if sensor and self.range_g in sensor.counts_per_g else ()
        return any(mode.name == self.mode and mode.rate_near(self.rate_hz) for mode in modes)

    def at_rate(self, recording: Recording) -> Recording:
        """As the model's sensor would sample it: with its filter or its aliasing, its noise and its steps."""
        check_fast_enough(recording, self.rate_hz)
        if self.mode is None:
            return resample(recording, self.rate_hz)
        sensor = SENSORS[str(self.sensor)]
        mode = sensor.find_mode(self.mode)
        if is_from_mode(recording, sensor, mode, self.rate_hz):
            return resample(recording, self.rate_hz)  # its clock may have been off
        recording = resample(filtered(recording, mode, self.rate_hz), self.rate_hz, aliased=True)
        # By the model's own scale, which stays as it was trained if the sensor's description is corrected.
        scale = next((channel.scale for channel in self.channels if channel.quantity == "accel"), 1.0)
        return with_noise_and_steps(recording, mode, sensor.step_counts(mode, self.range_g) / scale)

    def stream_at_rate(self, stretch: Iterable[Recording]) -> Iterator[Recording]:
        """Like `at_rate` for consecutive chunks, without the noise. Each chunk is filtered separately."""
        stretch = (check_fast_enough(chunk, self.rate_hz) for chunk in stretch)
        if self.mode is None:
            return resample_stream(stretch, self.rate_hz)
        mode = SENSORS[str(self.sensor)].find_mode(self.mode)
        chunks = (filtered(chunk, mode, self.rate_hz) for chunk in stretch)
        return resample_stream(chunks, self.rate_hz, aliased=True)

    def setup(self, sensor: Sensor, gyro: bool) -> Setup:
        """How to run a sensor for this input."""
        if self.mode and sensor.name == self.sensor:
            gyro = gyro or sensor.find_mode(self.mode).gyro == "always"
            return exact_setup(sensor, self.mode, self.rate_hz, self.range_g, gyro, self.watermark)
        return flat_setup(sensor, self.rate_hz, self.range_g, gyro)

    def samples(self, recording: Recording, needed: Collection[int] | None = None) -> Samples:
        """The counts of a recording that is at this rate. Absent channels outside `needed` read as 0."""
        samples = np.zeros((len(recording), len(self.channels)), np.int16)
        recording = self._with_model_node(recording)
        for index, channel in enumerate(self.channels):
            if channel.signal in recording.signals:
                values = recording.values[:, recording.signals.index(channel.signal)].astype(np.float64)
                samples[:, index] = np.clip(np.rint((values - channel.offset) * channel.scale), -32768, 32767)
            elif needed is None or index in needed:
                lacks = channel.signal.name if channel.node in recording.nodes else f"node {channel.node!r}"
                hint = (
                    "; rename it in the header, or else with --input-node"
                    if len(recording.nodes) == 1
                    else ""
                )
                raise InputError(
                    f"{recording.source} has no {lacks}, which the model needs; "
                    f"its nodes are {', '.join(recording.nodes)}{hint}"
                )
        return samples

    def _with_model_node(self, recording: Recording) -> Recording:
        """One node matches another where either never had a name."""
        nodes = (*self.nodes, *recording.nodes)
        if len(nodes) != 2 or nodes.count(DEFAULT_NODE) != 1:
            return recording
        log.info("taking the recordings' node %r for the model's %r", nodes[1], nodes[0])
        return replace(recording, signals=tuple(replace(s, node=nodes[0]) for s in recording.signals))


def make_input(
    signals: Sequence[Signal], rate_hz: float, range_g: int, sensor: Sensor | None = None
) -> Input:
    """Channels in mg, 0.1 degree a second and pascals above 80,000, or in the sensor's own counts."""
    accel_scale = sensor.counts_per_g[range_g] / 1000 if sensor else 1.0
    accel_limit = min(32767, 2 ** math.ceil(math.log2(range_g * 1000 * accel_scale)) - 1)
    formats: dict[Quantity, tuple[float, float, int]] = {
        "accel": (accel_scale, 0.0, accel_limit),
        "gyro": ((sensor and sensor.counts_per_dps) or 10.0, 0.0, 32767),
        "pressure": (100.0, 800.0, 32767),
    }
    channels = tuple(Channel(s.node, s.quantity, s.axis, *formats[s.quantity]) for s in signals)
    return Input(round(rate_hz * 1000), range_g, sensor.name if sensor else None, channels)
