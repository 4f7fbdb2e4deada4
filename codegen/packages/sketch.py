"""What the live Arduino sketch needs to know: which sensors can feed a model, and how."""

from dataclasses import dataclass
from typing import Any

from motegen.codegen.c_text import macro_names
from motegen.model.model import Model
from motegen.model.sensors import SENSORS, Sensor

_FIRST_COUNT = {"accel": 0, "gyro": 3}


@dataclass(frozen=True)
class SensorSetup:
    name: str
    driver: str
    rate_millihz: int
    gains_q14: dict[str, int]


def live_context(model: Model) -> dict[str, Any]:
    """The sketch reads one sensor, as the first node that the model uses."""
    channels, node = model.input.channels, (model.used_nodes or model.input.nodes)[0]
    macros = macro_names(channel.signal.name for channel in channels)
    inputs, scales = [], {"accel": 1.0}
    for index in sorted(model.used_channels):
        channel, source = channels[index], None
        if channel.node == node and channel.quantity in _FIRST_COUNT:
            source = _FIRST_COUNT[channel.quantity] + "xyz".index(channel.axis)
            scales[channel.quantity] = channel.scale
        inputs.append((macros[index], source))
    able = [sensor for sensor in SENSORS.values() if sensor.counts_per_dps or "gyro" not in scales]
    able.sort(key=lambda sensor: sensor.name != model.input.sensor)
    setups = [_setup(sensor, model, scales) for sensor in able]
    return {"node": node, "inputs": inputs, "gyro": "gyro" in scales, "sensors": setups}


def _setup(sensor: Sensor, model: Model, scales: dict[str, float]) -> SensorSetup:
    """The sketch keeps the time itself, so a sensor that lacks the model's rate runs at the next above."""
    wanted_hz = model.input.rate_hz
    rate_hz = sensor.nearest_rate(wanted_hz)
    if not sensor.gives(wanted_hz):
        rate_hz = next((rate for rate in sensor.rates_hz if rate > wanted_hz), rate_hz)
    own = {"accel": sensor.counts_per_g[model.input.range_g] / 1000, "gyro": sensor.counts_per_dps or 1.0}
    gains = {quantity: min(32767, round(16384 * scale / own[quantity])) for quantity, scale in scales.items()}
    return SensorSetup(sensor.name, sensor.driver, round(rate_hz * 1000), gains)
