"""The accelerometers that the node firmware drives: their scales and their output data rates."""

import math
from dataclasses import dataclass

from motegen.base.errors import InputError

# Far below the tolerance of a sensor's own oscillator, and wide enough that 58.8 Hz means 1000 / 17.
_RATE_TOLERANCE = 0.002


@dataclass(frozen=True)
class Sensor:
    name: str
    counts_per_g: dict[int, float]
    """For each range in g, the scale of the int16 in the output registers."""
    rates_hz: tuple[float, ...]
    """Ascending."""
    counts_per_dps: float | None = None
    """The gyroscope's scale at 2000 degrees a second, the only range used: limbs exceed the others."""
    driven_as: str | None = None
    """Another sensor with the same registers."""

    @property
    def driver(self) -> str:
        return self.driven_as or self.name

    def gives(self, rate_hz: float) -> bool:
        return math.isclose(self.nearest_rate(rate_hz), rate_hz, rel_tol=_RATE_TOLERANCE)

    def nearest_rate(self, rate_hz: float) -> float:
        return min(self.rates_hz, key=lambda rate: abs(rate - rate_hz))

    def describe_rates(self) -> str:
        if len(self.rates_hz) > 10:
            return "1000 Hz divided by a whole number from 4 to 256, such as 25, 50 or 100 Hz"
        return ", ".join(f"{rate:g}" for rate in self.rates_hz) + " Hz"


# High-resolution mode: 12 bits, left-justified, of 1, 2, 4 and 12 mg.
_LIS_SCALES = {2: 16000.0, 4: 8000.0, 8: 4000.0, 16: 16000 / 12}
_LIS_RATES = (1.0, 10.0, 25.0, 50.0, 100.0, 200.0, 400.0)

SENSORS: dict[str, Sensor] = {
    sensor.name: sensor
    for sensor in (
        Sensor(
            "mpu6050",
            {2: 16384.0, 4: 8192.0, 8: 4096.0, 16: 2048.0},
            tuple(1000 / divisor for divisor in range(256, 3, -1)),
            counts_per_dps=16.4,
        ),
        Sensor("lis3dh", _LIS_SCALES, _LIS_RATES),
        Sensor("lis2dh", _LIS_SCALES, _LIS_RATES, driven_as="lis3dh"),
        Sensor(
            "lsm6ds3",
            {2: 1000 / 0.061, 4: 1000 / 0.122, 8: 1000 / 0.244, 16: 1000 / 0.488},
            (12.5, 26.0, 52.0, 104.0, 208.0, 416.0),
            counts_per_dps=1000 / 70,
        ),
    )
}


def find_sensor(name: str) -> Sensor:
    """The sensor of that name, however it is spelled: MPU-6050 is mpu6050."""
    sensor = SENSORS.get(name.lower().replace("-", "").replace("_", ""))
    if sensor is None:
        raise InputError(f"unknown sensor {name!r}; choose from {', '.join(SENSORS)}")
    return sensor
