"""Analog Devices' ADXL345 and ADXL362."""

import math

from motegen.model.sensors.description import (
    MOTION_MG,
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


def _adxl345_registers(setup: Setup) -> Registers:
    on_watermark = Write("INT_ENABLE", 0x2E, 0x02)
    return Registers(
        start=[
            Write("POWER_CTL", 0x2D, 0x00),
            Write("DATA_FORMAT", 0x31, 0x08 | setup.range_code),  # 3.9 mg a count at every range
            Write("BW_RATE", 0x2C, 0x10 * (setup.mode.name == "low-power") | setup.rate_code(_RATES, 7)),
            Write("INT_MAP", 0x2F, 0x00),
            on_watermark,
            Write("POWER_CTL", 0x2D, 0x08),
        ],
        guard="POWER_CTL",
        clear=[Write("FIFO_CTL", 0x38, 0x00), Write("FIFO_CTL", 0x38, 0x80 | setup.watermark)],
        doze=[
            Write("THRESH_ACT", 0x24, math.ceil(MOTION_MG / 62.5)),
            Write("ACT_INACT_CTL", 0x27, 0xF0),
            Write("INT_ENABLE", 0x2E, 0x10),
        ],
        wake=[Write("ACT_INACT_CTL", 0x27, 0x00), on_watermark],
        motion_flag=(0x30, 0x10),
    )


_ADXL345_SOURCE = "ADXL345 datasheet, tables 1, 7 and 8"
ADXL345 = Sensor(
    "adxl345",
    addresses=(0x53, 0x1D),
    identity_register=0x00,
    identities=(0xE5,),
    counts_per_g=full_scale(2, 4, 8, 16),
    fifo=Fifo(32, level_register=0x39, level_mask=0x3F, data_register=0x32, in_bursts=False),
    modes=(
        Mode(
            "normal",
            currents(_RATES, 50, 60, 90, 140, 140, 140),
            430,
            10,
            _ADXL345_SOURCE,
            0.5,
            turn_on_ms=1.1,
        ),
        Mode(
            "low-power",
            currents(_RATES, 34, 40, 45, 50, 60, 90),
            600,
            10,
            _ADXL345_SOURCE,
            0.5,
            turn_on_ms=1.1,
        ),
    ),
    registers=_adxl345_registers,
    shifts={2: 6, 4: 5, 8: 4, 16: 3},
)


def _adxl362_registers(setup: Setup) -> Registers:
    on_watermark = Write("INTMAP1", 0x2A, 0x04)
    return Registers(
        start=[
            Write("SOFT_RESET", 0x1F, 0x52, wait_ms=1),
            Write("FILTER_CTL", 0x2C, setup.range_code << 6 | setup.rate_code(_RATES, 0)),
            Write("FIFO_SAMPLES", 0x29, 3 * setup.watermark - 1),
            on_watermark,
            Write("POWER_CTL", 0x2D, 0x02),
        ],
        guard="POWER_CTL",
        clear=[Write("FIFO_CONTROL", 0x28, 0x00), Write("FIFO_CONTROL", 0x28, 0x02)],
        doze=[
            Write("THRESH_ACT_L", 0x20, math.ceil(2 * MOTION_MG / setup.range_g)),
            Write("ACT_INACT_CTL", 0x27, 0x03),
            Write("INTMAP1", 0x2A, 0x10),
        ],
        wake=[Write("ACT_INACT_CTL", 0x27, 0x00), on_watermark],
        motion_flag=(0x0B, 0x10),
    )


ADXL362 = Sensor(
    "adxl362",
    addresses=(),
    identity_register=0x02,
    identities=(0xF2,),
    counts_per_g={2: 16000.0, 4: 8000.0, 8: 4000.0},
    fifo=Fifo(170, level_register=0x0C, level_mask=0x03FF, data_register=0, level_a_sensor=3),
    modes=(
        Mode(
            "normal",
            currents(_RATES, 1.8, 1.8, 1.8, 1.8, 2.2, 3),
            920,
            12,
            "ADXL362 datasheet, table 1",
            0.5,
            orders=(2,),
            turn_on_samples=4,
        ),
    ),
    registers=_adxl362_registers,
    shifts={2: 4, 4: 4, 8: 4},  # which also drops the two bits that name the axis
)
