"""ST's accelerometers with a gyroscope: the LSM6 family and the LSM9DS1."""

import math
from dataclasses import replace

from motegen.model.sensors.description import MOTION_MG, Fifo, Mode, Registers, Sensor, Setup, Write, currents

_RATES = (12.5, 26.0, 52.0, 104.0, 208.0, 416.0)
_SCALES = {2: 1000 / 0.061, 4: 1000 / 0.122, 8: 1000 / 0.244, 16: 1000 / 0.488}
_RANGE_CODES = {2: 0, 4: 2, 8: 3, 16: 1}
_UNCHECKED = "registers from ST's driver; currents and noise not checked against the datasheet"


def _lsm6_registers(setup: Setup, own: list[Write], fifo_mode: int, enable_motion: list[Write]) -> Registers:
    """`own` holds what differs in the family. The FIFO's mode is in register 0x0A of each."""
    rate, on_watermark = setup.rate_code(_RATES, 1), Write("INT1_CTRL", 0x0D, 0x08)
    narrowest = 0x03 if setup.sensor.name == "lsm6ds3" else 0
    return Registers(
        start=[
            Write("CTRL3_C", 0x12, 0x05, wait_ms=20),  # reset
            Write("CTRL3_C", 0x12, 0x44),
            Write("CTRL6_C", 0x15, 0x10 * (setup.mode.name == "low-power")),
            *own,
            on_watermark,
            Write("CTRL2_G", 0x11, (rate << 4 | 0x0C) * setup.gyro),
            Write("CTRL1_XL", 0x10, rate << 4 | _RANGE_CODES[setup.range_g] << 2 | narrowest),
        ],
        guard="CTRL1_XL",
        clear=[Write("FIFO mode", 0x0A, 0x00), Write("FIFO mode", 0x0A, fifo_mode)],
        doze=[
            Write("WAKE_UP_THS", 0x5B, math.ceil(MOTION_MG * 64 / (1000 * setup.range_g))),
            *enable_motion,
            Write("INT1_CTRL", 0x0D, 0x00),
            Write("MD1_CFG", 0x5E, 0x20),
        ],
        wake=[Write("MD1_CFG", 0x5E, 0x00), on_watermark],
        motion_flag=(0x1B, 0x08),
    )


def _lsm6ds3_registers(setup: Setup) -> Registers:
    words, is_first = 3 * setup.sensors * setup.watermark, setup.sensor.name == "lsm6ds3"
    own = [
        Write("FIFO_CTRL1", 0x06, words & 0xFF),
        Write("FIFO_CTRL2", 0x07, words >> 8),
        Write("FIFO_CTRL3", 0x08, 0x01 | 0x08 * setup.gyro),
        Write("CTRL4_C", 0x13, 0x80 * is_first),  # there, this lets CTRL1_XL choose the analogue filter
    ]
    # On the TR-C the top bit enables interrupts. On the first chip it would start a timer.
    latched = Write("TAP_CFG", 0x58, 0x01 if is_first else 0x81)
    return _lsm6_registers(setup, own, setup.rate_code(_RATES, 1) << 3 | 0x06, [latched])


def _lsm6dsox_registers(setup: Setup) -> Registers:
    entries, rate = setup.sensors * setup.watermark, setup.rate_code(_RATES, 1)
    own = [
        Write("FIFO_CTRL1", 0x07, entries & 0xFF),
        Write("FIFO_CTRL2", 0x08, entries >> 8),
        Write("FIFO_CTRL3", 0x09, rate | rate * setup.gyro << 4),
    ]
    return _lsm6_registers(setup, own, 0x06, [Write("TAP_CFG0", 0x56, 0x01), Write("TAP_CFG2", 0x58, 0x80)])


def _lsm6_modes(low_power_ua: tuple[float, ...], high_ua: float, noise_ug: float) -> tuple[Mode, Mode]:
    """The first is the high-performance mode, which alone has a filter."""
    return (
        Mode(
            "high-performance",
            currents(_RATES, high_ua),
            noise_ug,
            16,
            _UNCHECKED,
            cutoff_share=0.5,
            turn_on_samples=3,
        ),
        Mode(
            "low-power", currents(_RATES[:5], *low_power_ua), 2 * noise_ug, 16, _UNCHECKED, noise_band_hz=104
        ),
    )


_FIRST_HIGH, _FIRST_LOW = _lsm6_modes((24, 31, 45, 70, 120), 240, 90)
LSM6DS3 = Sensor(
    "lsm6ds3",
    addresses=(0x6A, 0x6B),
    identity_register=0x0F,
    identities=(0x69, 0x6A),
    counts_per_g=_SCALES,
    # It holds twice as many, but the TR-C, which is sold under its name, does not.
    fifo=Fifo(682, 0x3A, 0x0FFF, 0x3E, level_a_sensor=3, overrun_mask=0x4000, layout="gyro first"),
    modes=(replace(_FIRST_HIGH, cutoff_share=None, cutoffs_hz=(50,)), _FIRST_LOW),
    registers=_lsm6ds3_registers,
    counts_per_dps=1000 / 70,
    gyro_ua=1000,
)
LSM6DS3TRC = replace(
    LSM6DS3,
    name="lsm6ds3tr-c",
    identities=(0x6A,),
    fifo=replace(LSM6DS3.fifo, level_mask=0x07FF),
    modes=_lsm6_modes((9, 14, 25, 44, 85), 150, 90),
    gyro_ua=750,
)
LSM6DSOX = replace(
    LSM6DS3,
    name="lsm6dsox",
    identities=(0x6C,),
    fifo=Fifo(438, 0x3A, 0x03FF, 0x78, overrun_mask=0x4000, layout="tagged", in_bursts=False),
    modes=_lsm6_modes((9, 14, 26, 45, 85), 170, 70),
    registers=_lsm6dsox_registers,
    gyro_ua=380,
)

_ALONE_RATES, _WITH_GYRO_RATES = (10.0, 50.0, 119.0, 238.0), (14.9, 59.5, 119.0, 238.0)
_LSM9DS1_SOURCE = "LSM9DS1 datasheet (DocID025715), tables 3 and 4; it states no noise, so that is a guess"


def _lsm9ds1_registers(setup: Setup) -> Registers:
    rate = setup.rate_code(_WITH_GYRO_RATES if setup.gyro else _ALONE_RATES, 1)
    return Registers(
        start=[
            Write("CTRL_REG8", 0x22, 0x05, wait_ms=20),  # reset
            Write("CTRL_REG8", 0x22, 0x44),
            Write("CTRL_REG9", 0x23, 0x02),
            Write("INT1_CTRL", 0x0C, 0x08),
            Write("CTRL_REG1_G", 0x10, (rate << 5 | 0x18) * setup.gyro),
            Write("CTRL_REG6_XL", 0x20, rate << 5 | _RANGE_CODES[setup.range_g] << 3 | 0x07),  # 50 Hz wide
        ],
        guard="CTRL_REG6_XL",
        clear=[Write("FIFO_CTRL", 0x2E, 0x00), Write("FIFO_CTRL", 0x2E, 0xC0 | setup.watermark)],
    )


_ALONE = Mode(
    "normal",
    currents(_ALONE_RATES, 600),
    200,
    16,
    _LSM9DS1_SOURCE,
    cutoffs_hz=(50,),
    turn_on_samples=2,
    gyro="never",
)
LSM9DS1 = Sensor(
    "lsm9ds1",
    addresses=(0x6B, 0x6A),
    identity_register=0x0F,
    identities=(0x68,),
    counts_per_g=_SCALES | {16: 1000 / 0.732},
    # With the gyroscope, a read starts at 0x18 and jumps to the accelerometer's registers.
    fifo=Fifo(
        32,
        0x2F,
        0x3F,
        0x28,
        overrun_mask=0x40,
        layout="gyro first",
        in_bursts=False,
        shared_slots=True,
        gyro_register=0x18,
    ),
    modes=(
        _ALONE,
        replace(_ALONE, name="with-gyro", currents_ua=currents(_WITH_GYRO_RATES, 600), gyro="always"),
    ),
    registers=_lsm9ds1_registers,
    counts_per_dps=1000 / 70,
    gyro_ua=4000,
)
