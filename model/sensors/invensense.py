"""InvenSense's MPU-6050, and the chips that are sold on its modules."""

from motegen.model.sensors.description import (
    Fifo,
    Mode,
    Registers,
    Sensor,
    Setup,
    Write,
    currents,
    full_scale,
)

_CUTOFFS_HZ = (184.0, 94.0, 44.0, 21.0, 10.0, 5.0)


def _registers(setup: Setup) -> Registers:
    filter_code = 1 + _CUTOFFS_HZ.index(setup.mode.cutoff_hz(setup.sensor_rate_hz))
    return Registers(
        start=[
            Write("PWR_MGMT_1", 0x6B, 0x80, wait_ms=100),  # reset
            Write("PWR_MGMT_1", 0x6B, 0x01 if setup.gyro else 0x08),  # a sleeping chip ignores the others
            Write("PWR_MGMT_2", 0x6C, 0x00 if setup.gyro else 0x07),
            Write("CONFIG", 0x1A, filter_code),
            Write("ACCEL_CONFIG_2", 0x1D, filter_code),  # the clones' own filter; unused on a genuine chip
            Write("GYRO_CONFIG", 0x1B, 0x18),
            Write("ACCEL_CONFIG", 0x1C, setup.range_code << 3),
            Write("SMPLRT_DIV", 0x19, round(1000 / setup.sensor_rate_hz) - 1),
            Write("FIFO_EN", 0x23, 0x08 | 0x70 * setup.gyro),
        ],
        guard="FIFO_EN",
        clear=[Write("USER_CTRL", 0x6A, 0x04), Write("USER_CTRL", 0x6A, 0x40)],
    )


# Its cycle mode is left out, because the maker does not say that the FIFO works in it.
MPU6050 = Sensor(
    "mpu6050",
    addresses=(0x68, 0x69),
    identity_register=0x75,
    identities=(0x68, 0x70, 0x72, 0x98),
    counts_per_g=full_scale(2, 4, 8, 16),
    # It holds twice as many, but its clones do not. It has no watermark interrupt.
    fifo=Fifo(84, 0x72, 0x1FFF, 0x74, level_a_sensor=6, big_endian=True),
    modes=(
        Mode(
            "normal",
            currents(tuple(1000 / divisor for divisor in range(256, 3, -1)), 500),
            400,
            16,
            "MPU-6050 product specification, sections 6.2 and 6.4, and register map, section 4.3",
            cutoffs_hz=_CUTOFFS_HZ,
            turn_on_ms=100,
        ),
    ),
    registers=_registers,
    counts_per_dps=16.4,
    gyro_ua=3300,
)
