"""NXP's MMA8653, which the first micro:bits carry."""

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

_RATES = (12.5, 50.0, 100.0, 200.0, 400.0)
_SOURCE = "not checked against the datasheet"


def _registers(setup: Setup) -> Registers:
    return Registers(
        start=[
            Write("CTRL_REG1", 0x2A, 0x00),  # the others can be set only in standby
            Write("XYZ_DATA_CFG", 0x0E, setup.range_code),
            Write("CTRL_REG2", 0x2B, 0x03 * (setup.mode.name == "low-power")),
            Write("CTRL_REG3", 0x2C, 0x02),
            Write("CTRL_REG4", 0x2D, 0x01),
            Write("CTRL_REG5", 0x2E, 0x01),
            Write("CTRL_REG1", 0x2A, setup.rate_code(_RATES[::-1], 1) << 3 | 0x01),
        ],
        guard="CTRL_REG1",
        clear=[],
    )


MMA8653 = Sensor(
    "mma8653",
    addresses=(0x1D,),
    identity_register=0x0D,
    identities=(0x5A,),
    counts_per_g=full_scale(2, 4, 8),
    # It has no FIFO, so its flag for a new sample serves as the level.
    fifo=Fifo(1, 0x00, 0x08, 0x01, level_a_sensor=8, overrun_mask=0x80, big_endian=True, in_bursts=False),
    modes=(
        Mode(
            "normal",
            currents(_RATES, 27, 27, 49, 94, 184),
            182,
            10,
            _SOURCE,
            0.5,
            turn_on_ms=1,
            turn_on_samples=2,
        ),
        Mode(
            "low-power",
            currents(_RATES, 6.5, 15, 27, 49, 94),
            182,
            10,
            _SOURCE,
            noise_band_hz=400,
            turn_on_samples=2,
        ),
    ),
    registers=_registers,
)
