"""What motegen knows of an accelerometer. Training, the driver, the emulator and the docs all read it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from motegen.base.errors import InputError

# Far below the tolerance of a sensor's own oscillator, and wide enough that 58.8 Hz means 1000 / 17.
_RATE_TOLERANCE = 0.002
MOTION_MG = 60
"""The change of acceleration at which a sensor wakes the node: above its noise, and below any gait."""


@dataclass(frozen=True)
class Mode:
    name: str
    currents_ua: Mapping[float, float]
    """Of the accelerometer alone, for each rate in Hz that the mode has."""
    noise_ug: float
    """The density, in ug for each square root of a hertz."""
    bits: int
    """That the mode resolves, of the 16 in a count, at the lowest range."""
    source: str
    """The document and tables that the figures come from."""
    cutoff_share: float | None = None
    """The low-pass filter's -3 dB frequency, as a share of the rate."""
    cutoffs_hz: tuple[float, ...] = ()
    """Or the fixed ones to choose from. With neither, there is no filter."""
    orders: tuple[int, ...] = (1, 2)
    """Those that the filter could have. Most datasheets leave it open."""
    noise_band_hz: float | None = None
    """Where the noise of a sample does not depend on the rate."""
    turn_on_ms: float = 0
    turn_on_samples: int = 1
    """The two add up."""
    gyro: Literal["optional", "never", "always"] = "optional"

    def rate_near(self, rate_hz: float) -> float | None:
        """The mode's own figure for this rate, if it has it."""
        nearest = min(self.currents_ua, key=lambda own: abs(own - rate_hz))
        return nearest if math.isclose(nearest, rate_hz, rel_tol=_RATE_TOLERANCE) else None

    def serves(self, gyro: bool) -> bool:
        return self.gyro != ("never" if gyro else "always")

    def cutoff_hz(self, rate_hz: float) -> float | None:
        """Of fixed filters, the widest below half the rate, or else the narrowest."""
        if self.cutoffs_hz:
            return max((own for own in self.cutoffs_hz if 2 * own <= rate_hz), default=min(self.cutoffs_hz))
        return self.cutoff_share and self.cutoff_share * rate_hz

    def noise_mg(self, rate_hz: float) -> float:
        band_hz = self.noise_band_hz or min(self.cutoff_hz(rate_hz) or math.inf, rate_hz / 2)
        return self.noise_ug * math.sqrt(band_hz) / 1000


@dataclass(frozen=True)
class Fifo:
    samples: int
    """That it holds of the accelerometer alone. A chip without a FIFO holds one."""
    level_register: int
    level_mask: int
    """Above 255, the level takes two registers."""
    data_register: int
    level_a_sensor: int = 1
    """What a sample adds to the level, for the accelerometer and again for the gyroscope."""
    overrun_mask: int = 0
    """Bits beside the level. Without them, a full FIFO counts as overrun."""
    big_endian: bool = False
    layout: Literal["accel first", "gyro first", "tagged"] = "accel first"
    in_bursts: bool = True
    """Whether one read can take several samples."""
    shared_slots: bool = False
    """A slot holds both sensors, so the gyroscope changes neither the room nor the level."""
    gyro_register: int | None = None
    """Where a read starts with the gyroscope on, if not at `data_register`."""


class Write(NamedTuple):
    name: str
    """The register's, in the maker's document."""
    register: int
    value: int
    wait_ms: int = 0


CONFIGURATION_FILE = Write("the maker's configuration file", 0xFF, 0)
"""Stands among the writes where the driver uploads that."""


@dataclass(frozen=True)
class Registers:
    """The writes that take a chip through each change of state."""

    start: list[Write]
    guard: str
    """The register that is read back to notice a reset."""
    clear: list[Write]
    """Empties the FIFO. It also follows `start` and `wake`."""
    doze: list[Write] | None = None
    """Raises the interrupt on motion, in place of the watermark."""
    wake: list[Write] | None = None
    motion_flag: tuple[int, int] = (0, 0)
    """The register and the bit that tell of motion. Reading it clears it."""


@dataclass(frozen=True)
class Sensor:
    name: str
    addresses: tuple[int, ...]
    """On I2C. A chip on SPI has none."""
    identity_register: int
    identities: tuple[int, ...]
    """The genuine chip's, then those of compatible ones."""
    counts_per_g: dict[int, float]
    """For each range in g, the scale of the driver's int16."""
    fifo: Fifo
    modes: tuple[Mode, ...]
    """The default comes first."""
    registers: Callable[["Setup"], Registers]
    counts_per_dps: float | None = None
    """The gyroscope's scale at 2000 degrees a second, the only range used: limbs exceed the others."""
    gyro_ua: float = 0
    shifts: Mapping[int, int] | None = None
    """For each range, the bits by which the driver moves a right-justified count to the left."""
    driven_as: str | None = None
    """The sensor whose registers it shares."""

    @property
    def rates_hz(self) -> tuple[float, ...]:
        return tuple(sorted({rate for mode in self.modes for rate in mode.currents_ua}))

    def gives(self, rate_hz: float) -> bool:
        return any(mode.rate_near(rate_hz) for mode in self.modes)

    def nearest_rate(self, rate_hz: float) -> float:
        return min(self.rates_hz, key=lambda rate: abs(rate - rate_hz))

    def describe_rates(self) -> str:
        if len(self.rates_hz) > 10:
            return "1000 Hz divided by a whole number from 4 to 256, such as 25, 50 or 100 Hz"
        return ", ".join(f"{rate:g}" for rate in self.rates_hz) + " Hz"

    def modes_at(self, rate_hz: float, gyro: bool) -> list[Mode]:
        return [mode for mode in self.modes if mode.rate_near(rate_hz) and mode.serves(gyro)]

    def find_mode(self, name: str) -> Mode:
        mode = next((mode for mode in self.modes if mode.name == name.lower().replace("_", "-")), None)
        if mode is None:
            names = ", ".join(mode.name for mode in self.modes)
            raise InputError(f"the {self.name} has no mode {name!r}; choose from {names}")
        return mode

    def step_counts(self, mode: Mode, range_g: int) -> int:
        return 1 << (self.shifts[range_g] if self.shifts else 16 - mode.bits)

    def fifo_samples(self, gyro: bool) -> int:
        return self.fifo.samples // (1 + (gyro and not self.fifo.shared_slots))


@dataclass(frozen=True)
class Setup:
    """How a sensor is run."""

    sensor: Sensor
    mode: Mode
    sensor_rate_hz: float
    rate_hz: float
    """Of the samples that the driver gives. Below the sensor's, each is a mean of several."""
    range_g: int
    gyro: bool
    watermark: int
    """The sensor's samples that gather in its FIFO between two reads."""

    @property
    def range_code(self) -> int:
        """0 to 3, for 2 to 16 g."""
        return self.range_g.bit_length() - 2

    @property
    def sensors(self) -> int:
        return 1 + self.gyro

    @property
    def sample_bytes(self) -> int:
        return (7 if self.sensor.fifo.layout == "tagged" else 6) * self.sensors

    @property
    def current_ua(self) -> float:
        return self.mode.currents_ua[self.sensor_rate_hz] + self.gyro * self.sensor.gyro_ua

    @property
    def turn_on_samples(self) -> int:
        """A gyroscope takes up to 80 ms."""
        wait_ms = max(self.mode.turn_on_ms, 80 * self.gyro)
        return math.ceil(wait_ms * self.sensor_rate_hz / 1000) + self.mode.turn_on_samples

    def rate_code(self, rates_hz: tuple[float, ...], first: int) -> int:
        """For a field that counts through these rates, from `first`."""
        return first + rates_hz.index(self.sensor_rate_hz)


def currents(rates_hz: tuple[float, ...], *microamperes: float) -> dict[float, float]:
    """One figure for each rate, or one for all."""
    figures = microamperes * len(rates_hz) if len(microamperes) == 1 else microamperes
    return dict(zip(rates_hz, figures, strict=True))


def full_scale(*ranges_g: int) -> dict[int, float]:
    """The scales of a chip whose int16 spans exactly its range."""
    return {range_g: 32768 / range_g for range_g in ranges_g}
