"""What the live Arduino sketch needs to know: which sensors can feed a model, and how."""

from typing import Any

from motegen.base.errors import InputError
from motegen.codegen.c_text import macro_names
from motegen.codegen.chips import WIRE_BURST_BYTES, Chip
from motegen.model.bundle.bundle import Deployable
from motegen.model.bundle.outputs import outputs_of
from motegen.model.sensors import SENSORS, Sensor
from motegen.model.sensors.axes import Axes
from motegen.model.sensors.notes import recorded_axes

_FIRST_COUNT = {"accel": 0, "gyro": 3}
REV2_AXES = Axes.parse("-y,-x,z", of_library=True)
"""What Arduino_BMI270_BMM150 gives on a Nano 33 BLE Rev2."""


def live_context(model: Deployable) -> dict[str, Any]:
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
    sensors = sorted(SENSORS.values(), key=lambda sensor: sensor.name != model.input.sensor)
    chips = [chip for sensor in sensors if (chip := _chip(sensor, model, scales))]
    outputs = outputs_of(model)
    results = {"outputs": outputs, "roles": list(dict.fromkeys(output.role for output in outputs))}
    return {"node": node, "inputs": inputs, "chips": chips, **results, **_axes_context(model)}


def _axes_context(model: Deployable) -> dict[str, Any]:
    """The sketch follows the rule of `flash`: the recordings' axes, or else the board maker's library's."""
    recorded = recorded_axes(model.origin.sensor_modes)
    of_library = all(axes.of_library for axes in recorded)
    return {
        "axes": _axes_table(recorded[0] if recorded else Axes()),
        "nano_axes": {"BMI270": _axes_table(REV2_AXES), "LSM9DS1": _axes_table(Axes())} if of_library else {},
        "axes_are_mixed": len(recorded) > 1 and not of_library,
    }


def _axes_table(axes: Axes) -> list[int]:
    """For each of the six values: the number of the driver's count, from 1, and negative if reversed."""
    return [
        sign * (first + source + 1)
        for first, signs in ((0, axes.signs), (3, axes.gyro_signs))
        for source, sign in zip(axes.sources, signs, strict=True)
    ]


def _chip(sensor: Sensor, model: Deployable, scales: dict[str, float]) -> Chip | None:
    """None if the sensor cannot give what the model takes."""
    try:
        setup = model.input.setup(sensor, "gyro" in scales)
    except InputError:
        return None
    chip_scales = {"accel": sensor.counts_per_g[setup.range_g] / 1000, "gyro": sensor.counts_per_dps or 1.0}
    gains = {quantity: round(16384 * scale / chip_scales[quantity]) for quantity, scale in scales.items()}
    return Chip(setup, WIRE_BURST_BYTES, sensor.addresses, gains) if max(gains.values()) < 32768 else None
