"""Bosch's BMI160 and BMI270."""

from motegen.model.sensors.description import (
    CONFIGURATION_FILE,
    Fifo,
    Mode,
    Registers,
    Sensor,
    Setup,
    Write,
    currents,
    full_scale,
)

_RATES = (12.5, 25.0, 50.0, 100.0, 200.0, 400.0)
_GYRO_RATES = _RATES[1:]
_FLUSH = [Write("CMD", 0x7E, 0xB0, wait_ms=1)]
_NORMAL_FILTER = 0x20


def _bmi160_registers(setup: Setup) -> Registers:
    rate = setup.rate_code(_RATES, 5)
    gyro = [
        Write("CMD", 0x7E, 0x15, wait_ms=81),
        Write("GYR_CONF", 0x42, _NORMAL_FILTER | rate),
        Write("GYR_RANGE", 0x43, 0),
    ]
    return Registers(
        start=[
            Write("CMD", 0x7E, 0xB6, wait_ms=15),  # reset
            Write("CMD", 0x7E, 0x11, wait_ms=5),  # the accelerometer's normal mode
            *gyro * setup.gyro,
            Write("ACC_RANGE", 0x41, (0x03, 0x05, 0x08, 0x0C)[setup.range_code]),
            Write("ACC_CONF", 0x40, _NORMAL_FILTER | rate),
            Write("FIFO_CONFIG_0", 0x46, setup.sample_bytes * setup.watermark // 4),
            Write("FIFO_CONFIG_1", 0x47, 0x40 | 0x80 * setup.gyro),  # frames without a header
            Write("INT_OUT_CTRL", 0x53, 0x0A),
            Write("INT_MAP_1", 0x56, 0x40),
            Write("INT_EN_1", 0x51, 0x40),
        ],
        guard="FIFO_CONFIG_1",
        clear=_FLUSH,
    )


def _bmi270_registers(setup: Setup) -> Registers:
    rate, level = setup.rate_code(_RATES, 5), setup.sample_bytes * setup.watermark
    low_power = setup.mode.name == "low-power"
    # A chip that saves power lets its FIFO be read only above the watermark, which a timer may not wait for.
    level = setup.sample_bytes * max(1, setup.watermark // 3) if low_power else level
    return Registers(
        start=[
            Write("CMD", 0x7E, 0xB6, wait_ms=3),  # reset
            Write("PWR_CONF", 0x7C, 0x00, wait_ms=1),
            Write("INIT_CTRL", 0x59, 0x00),
            CONFIGURATION_FILE,
            Write("INIT_CTRL", 0x59, 0x01, wait_ms=150),
            Write("ACC_RANGE", 0x41, setup.range_code),
            Write("ACC_CONF", 0x40, (0x00 if low_power else 0x80 | _NORMAL_FILTER) | rate),
            *[Write("GYR_CONF", 0x42, 0x80 | _NORMAL_FILTER | rate), Write("GYR_RANGE", 0x43, 0)]
            * setup.gyro,
            Write("FIFO_WTM_0", 0x46, level & 0xFF),
            Write("FIFO_WTM_1", 0x47, level >> 8),
            Write("FIFO_CONFIG_0", 0x48, 0x00),
            Write("FIFO_CONFIG_1", 0x49, 0x40 | 0x80 * setup.gyro),  # frames without a header
            Write("INT1_IO_CTRL", 0x53, 0x0A),
            Write("INT_MAP_DATA", 0x58, 0x02),
            Write("PWR_CTRL", 0x7D, 0x04 | 0x02 * setup.gyro),
            Write("PWR_CONF", 0x7C, 0x02 | low_power, wait_ms=1),
        ],
        guard="PWR_CTRL",
        clear=_FLUSH,
    )


def _normal(microamperes: float, noise_ug: float, cutoff_share: float, source: str) -> Mode:
    return Mode(
        "normal",
        currents(_GYRO_RATES, microamperes),
        noise_ug,
        16,
        source,
        cutoff_share,
        turn_on_ms=4,
        turn_on_samples=2,
    )


# Its low-power mode is left out, because the FIFO cannot be read in it.
BMI160 = Sensor(
    "bmi160",
    addresses=(0x68, 0x69),
    identity_register=0x00,
    identities=(0xD1,),
    counts_per_g=full_scale(2, 4, 8, 16),
    fifo=Fifo(170, 0x22, 0x07FF, 0x24, level_a_sensor=6, layout="gyro first"),
    modes=(_normal(180, 180, 0.405, "not checked against the datasheet"),),
    registers=_bmi160_registers,
    counts_per_dps=16.4,
    gyro_ua=750,
)

_BMI270_SOURCE = (
    "BMI270 datasheet (BST-BMI270-DS000), tables 1, 2 and 6; low power is stated at 25 Hz and scaled"
)
BMI270 = Sensor(
    "bmi270",
    addresses=(0x68, 0x69),
    identity_register=0x00,
    identities=(0x24,),
    counts_per_g=full_scale(2, 4, 8, 16),
    fifo=Fifo(340, 0x24, 0x3FFF, 0x26, level_a_sensor=6, layout="gyro first"),
    modes=(
        _normal(210, 160, 0.44, _BMI270_SOURCE),
        Mode(
            "low-power",
            currents(_RATES[:4], 7, 10, 17, 30),
            160,
            16,
            _BMI270_SOURCE,
            noise_band_hz=740,
            gyro="never",
        ),
    ),
    registers=_bmi270_registers,
    counts_per_dps=16.4,
    gyro_ua=475,
)
