"""How a node's sensor feeds its model: rate, range, direction of the axes, and units."""

import re
from dataclasses import dataclass, replace

import numpy as np

from motegen.base.errors import InputError
from motegen.base.feedback import log
from motegen.device.boards import Board
from motegen.device.link.frames import OVERHEAD_BYTES
from motegen.model.input import RANGES_G, Input, make_input
from motegen.model.model import Model
from motegen.model.sensors import Sensor, find_sensor
from motegen.model.sensors.description import Setup
from motegen.model.sensors.setups import FLAT, check_offered, watermark_for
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
    setup: Setup
    routes: tuple[Route, ...]
    counts_per_g: float
    """Of the values after their gain."""
    counts_per_dps: float

    @property
    def sensor(self) -> Sensor:
        return self.setup.sensor

    @property
    def rate_millihz(self) -> int:
        return round(1000 * self.setup.rate_hz)

    @property
    def sensor_mode(self) -> str:
        """As a recording notes it."""
        is_own = self.setup.rate_hz == self.setup.sensor_rate_hz
        return f"{self.sensor.name}:{self.setup.mode.name if is_own else FLAT}"

    @property
    def has_gyro(self) -> bool:
        return len(self.routes) > 3

    @property
    def report_baud(self) -> int:
        """What it takes to send every sample: a leading zero, the frame, the period and the values."""
        return 10 * (1 + OVERHEAD_BYTES + 4 + 2 * len(self.routes)) * self.rate_millihz // 1000


def choose_sensing(
    model: Model, sensor: str | None, axes: str | None = None, board: Board | None = None
) -> Sensing | None:
    """For the named sensor, else the model's own, else the board's. None where the node can only replay."""
    if sensor is None and len(model.used_nodes) > 1 and model.input.sensor:
        log.warning("the model reads several nodes and a board has one sensor, so this node only replays")
    elif name := sensor or model.input.sensor:
        return sensing_for_model(model, find_sensor(name), axes)
    elif board and board.own_sensor:
        try:
            return sensing_for_model(model, find_sensor(board.own_sensor), axes)
        except InputError as error:
            log.warning("this node only replays, because %s", error)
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
    if model.input.mode and model.input.sensor != sensor.name:
        log.warning(
            f"the model was trained for the {model.input.sensor}, and may score less on the {sensor.name}"
        )
    return _sensing(
        model.input, nodes[0], model.input.setup(sensor, model.reads_gyro), axes, model.reads_gyro
    )


def sensing_for_recorder(
    sensor: Sensor,
    rate_hz: float,
    range_g: int,
    axes: str | None = None,
    *,
    gyro: bool = False,
    mode: str | None = None,
) -> Sensing:
    if range_g not in RANGES_G:
        raise InputError(f"--range must be 2, 4, 8 or 16 g, not {range_g}")
    check_offered(sensor, range_g, gyro)
    if not sensor.gives(rate_hz):
        raise InputError(
            f"the {sensor.name} cannot sample at {rate_hz:g} Hz; it gives {sensor.describe_rates()}"
        )
    input = make_input(signals_of([""], gyro), sensor.nearest_rate(rate_hz), range_g, sensor)
    input = replace(
        input, mode=mode and sensor.find_mode(mode).name, watermark=watermark_for(sensor, rate_hz, 1)
    )
    return _sensing(input, "", input.setup(sensor, gyro), axes, gyro)


def parse_axes(text: str | None) -> list[tuple[int, int]]:
    """For the model's x, y and z: the sensor's axis that points that way, and 1 or -1."""
    found = [re.fullmatch(r"([+-]?)([xyz])", part.strip()) for part in (text or "x,y,z").lower().split(",")]
    axes = [(AXES.index(match[2]), -1 if match[1] == "-" else 1) for match in found if match]
    if len(found) != 3 or sorted(axis for axis, _ in axes) != [0, 1, 2]:
        raise InputError(f"--axes must name each of x, y and z once, as in y,-x,z; not {text!r}")
    return axes


def _quantities(gyro: bool) -> tuple[Quantity, ...]:
    return ("accel", "gyro") if gyro else ("accel",)


def _sensing(input: Input, node: str, setup: Setup, axes: str | None, gyro: bool) -> Sensing:
    sensor = setup.sensor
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
    return Sensing(setup, tuple(routes), 1000 * scales["accel"], scales["gyro"])
