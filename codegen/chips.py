"""A sensor's setup as the C that `har_stream.c` takes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from motegen.codegen.c_text import macro_names
from motegen.model.sensors.description import Registers, Setup

WIRE_BURST_BYTES = 30
"""What the buffer of every Arduino core's Wire library holds."""
_FORMATS = {"accel first": [], "gyro first": ["GYRO_FIRST"], "tagged": ["TAGGED"]}


@dataclass(frozen=True)
class Chip:
    """The members of a `har_chip_t`."""

    setup: Setup
    burst_bytes: int
    addresses: Sequence[int]
    gains_q14: dict[str, int] = field(default_factory=dict)

    @property
    def macro(self) -> str:
        return macro_names([self.setup.sensor.name])[0]

    @property
    def registers(self) -> Registers:
        return self.setup.sensor.registers(self.setup)

    @property
    def members(self) -> list[tuple[str, str]]:
        """Each line of the initialiser, with what it holds."""
        setup, sensor, fifo, registers = self.setup, self.setup.sensor, self.setup.sensor.fifo, self.registers
        guard = next(own for own in reversed(registers.start) if own.name == registers.guard)
        share = Fraction(setup.rate_hz / setup.sensor_rate_hz).limit_denominator(255)
        is_tagged, in_entry = fifo.layout == "tagged", 1 if fifo.layout == "tagged" else setup.sensors
        level_an_entry = fifo.level_a_sensor * (1 if fifo.shared_slots else in_entry)
        entry_bytes = setup.sample_bytes // setup.sensors * in_entry
        formats = ["BIG_ENDIAN"] * fifo.big_endian + (
            _FORMATS[fifo.layout] if setup.gyro or is_tagged else []
        )
        full_level = 0xFFFF if fifo.overrun_mask else sensor.fifo_samples(setup.gyro) * level_an_entry
        # A chip without a FIFO is asked twice for each sample, as the two clocks differ.
        batch_ms = 1000 * setup.watermark / setup.sensor_rate_hz / (2 if fifo.samples == 1 else 1)
        return [
            (_braced(_padded(self.addresses or [0], 2)), "addresses"),
            (f"{_hex(sensor.identity_register)}, {_braced(_padded(sensor.identities, 4))}", "identity"),
            (_hex(guard.register, guard.value), "guard"),
            (_hex(*registers.motion_flag), "motion"),
            (
                _hex(fifo.level_register, (setup.gyro and fifo.gyro_register) or fifo.data_register),
                "level and data",
            ),
            (f"{_hex(fifo.level_mask, fifo.overrun_mask)}, {full_level}u", "level's mask, overrun, full"),
            (
                f"{level_an_entry}, {entry_bytes}, "
                f"{self.burst_bytes // entry_bytes if fifo.in_bursts else 1}",
                "an entry's level and bytes, entries a burst",
            ),
            (" | ".join(f"HAR_CHIP_{name}" for name in formats) or "0", "format"),
            (f"{sensor.shifts[setup.range_g] if sensor.shifts else 0}, {3 * setup.sensors}", "shift, values"),
            (str(setup.turn_on_samples), "samples while it turns on"),
            (
                f"{share.numerator}, {share.denominator}",
                f"{setup.rate_hz:g} Hz of the sensor's {setup.sensor_rate_hz:g}",
            ),
            (str(min(600, max(1, int(batch_ms)))), "ms a batch"),
        ]


def _padded(numbers: Sequence[int], length: int) -> list[int]:
    return [*numbers, *[numbers[0]] * (length - len(numbers))]


def _hex(*numbers: int) -> str:
    return ", ".join(f"0x{number:02X}" for number in numbers)


def _braced(numbers: Sequence[int]) -> str:
    return f"{{{_hex(*numbers)}}}"
