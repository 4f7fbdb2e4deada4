"""How a node's sensor feeds its model: rate, range, direction of the axes, and units."""

import re
from dataclasses import dataclass

import numpy as np

from motegen.base.errors import InputError
from motegen.base.feedback import log
from motegen.device.link.frames import OVERHEAD_BYTES
from motegen.model.input import RANGES_G, Input, make_input
from motegen.model.model import Model
from motegen.model.sensors import Sensor, find_sensor
from motegen.recordings.recording import AXES, Quantity, signals_of

_ONE_Q14 = 1 << 14


@dataclass(frozen=True)
class Route:
    """One value of a live sample: x, y, z of acceleration, then of rotation."""

    count: int
    """Which of the driver's counts it comes from."""
    gain_q14: int
    channel: int
    """Its place in the model's sample, or -1."""


@dataclass(frozen=True)
class Sensing:
    sensor: Sensor
    rate_millihz: int
    range_g: int
    routes: tuple[Route, ...]
    counts_per_g: float
    """Of the values after their gain."""
    counts_per_dps: float

    @property
    def has_gyro(self) -> bool:
        return len(self.routes) > 3

    @property
    def report_baud(self) -> int:
        """What it takes to send every sample: a leading zero, the frame, the period and the values."""
        return 10 * (1 + OVERHEAD_BYTES + 4 + 2 * len(self.routes)) * self.rate_millihz // 1000


def choose_sensing(model: Model, sensor: str | None, axes: str | None = None) -> Sensing | None:
    """For the named sensor, else the model's own. None where the node can only replay."""
    if sensor is None and len(model.used_nodes) > 1 and model.input.sensor:
        log.warning("the model reads several nodes and a board has one sensor, so this node only replays")
    elif name := sensor or model.input.sensor:
        return sensing_for_model(model, find_sensor(name), axes)
    if axes:
        raise InputError("--axes turns a sensor, and this node has none; give --sensor")
    return None


def sensing_for_model(model: Model, sensor: Sensor, axes: str | None = None) -> Sensing:
    """Raises InputError if the sensor cannot give what the model takes."""
    nodes = model.used_nodes or model.input.nodes[:1]
    if len(nodes) > 1:
        raise InputError(
            f"the model reads {len(nodes)} nodes ({', '.join(nodes)}), and a board has one sensor; "
            "train with one name in --nodes"
        )
    used = {model.input.channels[index].quantity for index in model.used_channels}
    if "pressure" in used:
        raise InputError(f"the model reads a barometer, which the {sensor.name} lacks")
    if not sensor.gives(model.input.rate_hz):
        raise InputError(
            f"the model runs at {model.input.rate_hz:g} Hz, and the {sensor.name} gives "
            f"{sensor.describe_rates()}; train it with --sensor {sensor.name}"
        )
    return _sensing(model.input, nodes[0], sensor, axes, gyro="gyro" in used)


def sensing_for_recorder(
    sensor: Sensor, rate_hz: float, range_g: int, axes: str | None = None, *, gyro: bool = False
) -> Sensing:
    if range_g not in RANGES_G:
        raise InputError(f"--range must be 2, 4, 8 or 16 g, not {range_g}")
    if not sensor.gives(rate_hz):
        raise InputError(
            f"the {sensor.name} cannot sample at {rate_hz:g} Hz; it gives {sensor.describe_rates()}"
        )
    signals = signals_of([""], gyro)
    return _sensing(
        make_input(signals, sensor.nearest_rate(rate_hz), range_g, sensor), "", sensor, axes, gyro
    )


def parse_axes(text: str | None) -> list[tuple[int, int]]:
    """For the model's x, y and z: the sensor's axis that points that way, and 1 or -1."""
    found = [re.fullmatch(r"([+-]?)([xyz])", part.strip()) for part in (text or "x,y,z").lower().split(",")]
    axes = [(AXES.index(match[2]), -1 if match[1] == "-" else 1) for match in found if match]
    if len(found) != 3 or sorted(axis for axis, _ in axes) != [0, 1, 2]:
        raise InputError(f"--axes must name each of x, y and z once, as in y,-x,z; not {text!r}")
    return axes


def _quantities(gyro: bool) -> tuple[Quantity, ...]:
    return ("accel", "gyro") if gyro else ("accel",)


def _sensing(input: Input, node: str, sensor: Sensor, axes: str | None, gyro: bool) -> Sensing:
    if gyro and sensor.counts_per_dps is None:
        raise InputError(f"the {sensor.name} has no gyroscope; the mpu6050 and the lsm6ds3 have one")
    turned = parse_axes(axes)
    # A mirror, as from the right leg to the left, reverses the sense of every rotation.
    handedness = round(np.linalg.det([sign * np.eye(3)[axis] for axis, sign in turned]))
    own_scales = {"accel": sensor.counts_per_g[input.range_g] / 1000, "gyro": sensor.counts_per_dps or 0.0}
    scales = dict(own_scales)
    routes = []
    for part, quantity in enumerate(_quantities(gyro)):
        columns = {input.channels[index].axis: index for index in input.columns_of(node, quantity)}
        channels = [input.channels[index] for index in columns.values()]
        scales[quantity] = channels[0].scale if channels else own_scales[quantity]
        gain = round(_ONE_Q14 * scales[quantity] / own_scales[quantity])
        if not 256 <= gain < 2 * _ONE_Q14 or any(c.offset or c.scale != channels[0].scale for c in channels):
            raise InputError(
                f"the model's units are not the {sensor.name}'s; train it with --sensor {sensor.name}"
            )
        for name, (axis, sign) in zip(AXES, turned, strict=True):
            routes.append(Route(3 * part + axis, gain * sign * handedness**part, columns.get(name, -1)))
    return Sensing(
        sensor, input.rate_millihz, input.range_g, tuple(routes), 1000 * scales["accel"], scales["gyro"]
    )
