"""ST's LIS3DH with its relatives, and the LIS2DW12."""

import math
from dataclasses import replace

from motegen.model.sensors.description import MOTION_MG, Fifo, Mode, Registers, Sensor, Setup, Write, currents

_LIS3DH_RATES = (1.0, 10.0, 25.0, 50.0, 100.0, 200.0, 400.0)
_LIS3DH_NORMAL = currents(_LIS3DH_RATES, 2, 4, 6, 11, 20, 38, 73)
_LIS3DH_SOURCE = "LIS3DH datasheet (DocID17530 Rev 2), tables 4, 10 and 12"


def _lis3dh_registers(setup: Setup) -> Registers:
    low_power, high_resolution = setup.mode.name == "low-power", setup.mode.name == "high-resolution"
    on_watermark = Write("CTRL_REG3", 0x22, 0x04)
    return Registers(
        start=[
            Write("CTRL_REG2", 0x21, 0x01),  # a high-pass filter for the motion interrupt alone
            on_watermark,
            Write("CTRL_REG4", 0x23, 0x80 | setup.range_code << 4 | high_resolution << 3),
            Write("CTRL_REG5", 0x24, 0x48),  # the FIFO, and a latched interrupt
            Write("CTRL_REG1", 0x20, setup.rate_code(_LIS3DH_RATES, 1) << 4 | low_power << 3 | 0x07),
        ],
        guard="CTRL_REG1",
        clear=[Write("FIFO_CTRL_REG", 0x2E, 0x00), Write("FIFO_CTRL_REG", 0x2E, 0x80 | setup.watermark - 1)],
        doze=[
            Write("INT1_THS", 0x32, math.ceil(MOTION_MG / (16, 32, 62, 186)[setup.range_code])),
            Write("INT1_CFG", 0x30, 0x2A),
            Write("CTRL_REG3", 0x22, 0x40),
        ],
        wake=[Write("INT1_CFG", 0x30, 0x00), on_watermark],
        motion_flag=(0x31, 0x40),
    )


LIS3DH = Sensor(
    "lis3dh",
    addresses=(0x18, 0x19),
    identity_register=0x0F,
    identities=(0x33,),
    counts_per_g={2: 16000.0, 4: 8000.0, 8: 4000.0, 16: 16000 / 12},
    # The top bit of an address makes it count up.
    fifo=Fifo(32, level_register=0x2F, level_mask=0x1F, overrun_mask=0x40, data_register=0x28 | 0x80),
    modes=(
        # The datasheet gives these two a bandwidth of half the rate, and no filter that would make it so.
        Mode("normal", _LIS3DH_NORMAL, 220, 10, _LIS3DH_SOURCE, turn_on_ms=1.6),
        Mode(
            "low-power", currents(_LIS3DH_RATES, 2, 3, 4, 6, 10, 18, 36), 220, 8, _LIS3DH_SOURCE, turn_on_ms=1
        ),
        Mode(
            "high-resolution", _LIS3DH_NORMAL, 220, 12, _LIS3DH_SOURCE, cutoff_share=1 / 9, turn_on_samples=7
        ),
    ),
    registers=_lis3dh_registers,
)
LIS2DH = replace(LIS3DH, name="lis2dh", driven_as="lis3dh")
LSM303AGR = replace(LIS3DH, name="lsm303agr", addresses=(0x19,), driven_as="lis3dh")

_LIS2DW12_RATES = (12.5, 25.0, 50.0, 100.0, 200.0, 400.0)
_LIS2DW12_MODES = {"low-power-1": 0x00, "low-power-2": 0x01, "low-power-4": 0x03, "high-performance": 0x04}
_LIS2DW12_SOURCE = "LIS2DW12 datasheet (DS11811 Rev 9), tables 10 and 13"


def _lis2dw12_registers(setup: Setup) -> Registers:
    on_watermark = Write("CTRL4_INT1_PAD_CTRL", 0x23, 0x02)
    return Registers(
        start=[
            Write("CTRL2", 0x21, 0x44, wait_ms=5),  # reset
            Write("CTRL2", 0x21, 0x0C),
            Write("CTRL3", 0x22, 0x10),  # a latched interrupt
            on_watermark,
            Write("CTRL6", 0x25, setup.range_code << 4),
            Write("CTRL1", 0x20, setup.rate_code(_LIS2DW12_RATES, 2) << 4 | _LIS2DW12_MODES[setup.mode.name]),
        ],
        guard="CTRL1",
        clear=[Write("FIFO_CTRL", 0x2E, 0x00), Write("FIFO_CTRL", 0x2E, 0xC0 | setup.watermark)],
        doze=[
            Write("WAKE_UP_THS", 0x34, math.ceil(MOTION_MG * 64 / (1000 * setup.range_g))),
            Write("CTRL4_INT1_PAD_CTRL", 0x23, 0x20),
            Write("CTRL7", 0x3F, 0x20),
        ],
        wake=[Write("CTRL7", 0x3F, 0x00), on_watermark],
        motion_flag=(0x38, 0x08),
    )


def _lis2dw12_low_power(
    level: int, microamperes: tuple[float, ...], noise_ug: float, cutoff_hz: float
) -> Mode:
    rates_hz = _LIS2DW12_RATES[4 - len(microamperes) : 4]
    return Mode(
        f"low-power-{level}",
        currents(rates_hz, *microamperes),
        noise_ug,
        12 if level == 1 else 14,
        _LIS2DW12_SOURCE,
        cutoffs_hz=(cutoff_hz,),
        noise_band_hz=100,  # the density is stated at 200 Hz
    )


LIS2DW12 = Sensor(
    "lis2dw12",
    addresses=(0x19, 0x18),
    identity_register=0x0F,
    identities=(0x44,),
    counts_per_g={2: 4000 / 0.244, 4: 4000 / 0.488, 8: 4000 / 0.976, 16: 4000 / 1.952},
    fifo=Fifo(32, level_register=0x2F, level_mask=0x3F, overrun_mask=0x40, data_register=0x28),
    modes=(
        _lis2dw12_low_power(1, (1, 1.5, 3, 5), 550, 3200),
        _lis2dw12_low_power(2, (3, 5.5, 10.5), 300, 720),
        _lis2dw12_low_power(4, (8.5, 16, 32), 160, 180),
        Mode(
            "high-performance",
            currents(_LIS2DW12_RATES, 90),
            110,
            14,
            _LIS2DW12_SOURCE,
            cutoff_share=0.5,
            turn_on_samples=2,
        ),
    ),
    registers=_lis2dw12_registers,
)
