"""A node's mean current, by part, from what it does in a second."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from motegen.base.errors import InputError
from motegen.codegen.chips import BURST_BYTES, WIRE_BURST_BYTES, batch_ms
from motegen.device.boards import Board, Power
from motegen.device.history.storage import storage_of
from motegen.device.wiring import addresses_on, bus_of
from motegen.model.sensors.description import Bus, Setup

_I2C_BYTE_S = 9 / 400_000
_DMA_SPI_HZ, _OTHER_SPI_HZ = 8_000_000, 1_000_000
_POLLS_BETWEEN_GUARDS = 8  # as in har_stream.c
_WATCHDOG_STEPS_S = [0.016 * 2**step for step in range(7)]  # an AVR's
_ADVERTISING_INTERVAL_S = 1.0  # as in bluefruit.cpp
_REPORT_BITS = 190
_REPORTS_PER_S = 1.1  # a node repeats its label each second, and reports each change


class _Costs(NamedTuple):
    """The node's own code, outside the model: in cycles on an AVR, and in instructions elsewhere."""

    poll: float
    transfer: float
    sample: float
    """For each sample of three axes."""
    second: float = 0
    """For the reports of each second."""


# Fitted to the emulated nodes with a history and a LIS2DW12, at 12.5 to 100 Hz, in batches of 1 to 16.
_COSTS: dict[tuple[str, Bus], _Costs] = {
    ("avr", "i2c"): _Costs(2360, 845, 1065, 8700),
    ("avr", "spi"): _Costs(2380, 430, 800, 8500),
    ("nrf52", "i2c"): _Costs(425, 125, 168, 420),
    ("nrf52", "spi"): _Costs(315, 230, 158, 430),
    ("stm32l0", "i2c"): _Costs(750, 225, 210, 790),
    ("stm32l0", "spi"): _Costs(575, 145, 210, 750),
}
_OTHER_COSTS = _Costs(1200, 300, 470)  # a guess for an Arduino core with an RTOS, or a user's own port layer


@dataclass(frozen=True)
class Usage:
    """What a node does in each second."""

    wakeups: float
    running_s: float
    """The time that the processor runs, outside the model."""
    idle_s: float
    """The time that it idles with its clocks on, apart from waiting for the bus."""
    bus_bytes: float
    model_s: float

    @property
    def awake_s(self) -> float:
        return self.running_s + self.idle_s + self.model_s


class _Traffic(NamedTuple):
    """On the sensor's bus, in each second."""

    polls: float
    transfers: float
    bytes: float


def power_of(board: Board) -> Power:
    if board.power is None:
        raise InputError(
            f"the currents of {board.name} are not known; choose pro-mini, nrf52840-dk or another board "
            "that has them, or give your own under [power] in a board file (docs/battery.md)"
        )
    if board.power.sleep_ua == "unknown":
        raise InputError(
            f"no published figure gives the sleep current of {board.name} under its Arduino core; "
            "measure it, and give sleep_ua under [power] in a board file (docs/battery.md)"
        )
    return board.power


def knows_currents(board: Board) -> bool:
    return board.power is not None and board.power.sleep_ua != "unknown"


def seconds_of(board: Board, time: float, unit: str) -> float:
    """Converts a time that an emulator counted in "cycles" or "instructions"."""
    return time * (1 if unit == "cycles" else power_of(board).cycles_an_instruction) / board.clock_hz


def currents_ua(board: Board, setup: Setup, usage: Usage, ble: bool = False) -> dict[str, float]:
    power = power_of(board)
    waking_s = usage.wakeups * power.wake_us / 1e6
    parts = {
        "sensor": _sensor_ua(board, setup) if power.sensor_ua is None else power.sensor_ua,
        "sleep": float(power.sleep_ua),
        "wake-ups": usage.running_s * power.active_ua + (usage.idle_s + waking_s) * power.idle_ua,
        "bus": usage.bus_bytes * _byte_charge_uc(board, bus_of(board, setup)),
        "model": usage.model_s * power.active_ua,
    }
    if storage := storage_of(board):
        parts["history"] = storage.busy_share * power.active_ua
    if ble:
        parts["radio"] = radio_ua(board)
    return {name: round(amount, 2) for name, amount in parts.items()}


def radio_ua(board: Board) -> float:
    """The mean current of Bluetooth while no host is connected. Raises InputError if it is not known."""
    charge_uc = power_of(board).advertising_uc
    if charge_uc is None:
        raise InputError(
            f"the radio's current on {board.name} is not known; measure it, and give advertising_uc under "
            "[power] in a board file (docs/battery.md)"
        )
    return charge_uc / _ADVERTISING_INTERVAL_S


def _sensor_ua(board: Board, setup: Setup) -> float:
    sa0_is_low = bus_of(board, setup) == "i2c" and addresses_on(board, setup.sensor)[0] % 2 == 0
    return setup.current_ua + sa0_is_low * setup.sensor.sa0_low_ua


def _byte_charge_uc(board: Board, bus: Bus) -> float:
    """What a byte on the bus takes, apart from the processor's counted time."""
    power, port = power_of(board), _port(board)
    if bus == "i2c":  # each line is low for about half of a transfer, so one pull-up conducts at any time
        waiting_ua = power.active_ua if board.runs_sketch else power.idle_ua  # Arduino's Wire spins
        return _I2C_BYTE_S * (waiting_ua + power.pull_up_ua)
    if port == "avr":  # it spins, which is counted
        return 0
    # The makers give no figure for SPI with DMA, so it is priced like the running processor.
    return 8 / (_DMA_SPI_HZ if port in ("nrf52", "stm32l0") else _OTHER_SPI_HZ) * power.active_ua


def unseen_uart_s(board: Board) -> float:
    """The time that an STM32L0 runs while it sends its reports. Renode's UART takes no time."""
    return _report_s(board) if _port(board) == "stm32l0" else 0


def calculated_usage(board: Board, setup: Setup, step_s: float) -> Usage:
    """The usage by arithmetic, for a search or where the node cannot be emulated. It ignores a gate."""
    port, traffic = "avr" if board.is_avr else _port(board), _traffic(board, setup)
    costs = _COSTS.get((port, bus_of(board, setup)), _OTHER_COSTS)
    time = (
        costs.poll * traffic.polls
        + costs.transfer * traffic.transfers
        + costs.sample * setup.sensor_rate_hz * setup.sensors
        + costs.second
    )
    running_s = seconds_of(board, time, "cycles" if board.is_avr else "instructions") + unseen_uart_s(board)
    idle_s = _report_s(board) if board.is_avr else 0
    return Usage(traffic.polls, running_s, idle_s, traffic.bytes, step_s * setup.rate_hz)


def _traffic(board: Board, setup: Setup) -> _Traffic:
    sensor, fifo, polls = setup.sensor, setup.sensor.fifo, 1 / _poll_period_s(board, setup)
    batch = setup.sensor_rate_hz / polls
    burst_bytes = WIRE_BURST_BYTES if board.runs_sketch else BURST_BYTES
    if fifo.in_bursts:  # a batch has one of the two whole numbers of samples around its mean
        burst, share_of_longer = burst_bytes // setup.sample_bytes, batch % 1
        shorter, longer = (math.ceil((int(batch) + extra) / burst) for extra in (0, 1))
        bursts = shorter + share_of_longer * (longer - shorter)
    else:
        bursts = batch * (setup.sensors if fifo.layout == "tagged" else 1)
    guards = max(1 / _POLLS_BETWEEN_GUARDS, 1 - batch)  # an empty FIFO has the guard checked too
    sequences = sensor.registers(setup)
    transfers = polls * (1 + guards + bursts + len(sequences.before_read + sequences.after_read))
    level_bytes = 4 if fifo.has_pattern else 2 if fifo.level.mask > 0xFF else 1
    # On I2C a read opens with the address, the register and the address again, and on SPI with the register.
    opening_bytes = 3 if bus_of(board, setup) == "i2c" else 1
    data_bytes = setup.sensor_rate_hz * setup.sample_bytes + polls * (level_bytes + guards)
    return _Traffic(polls, transfers, data_bytes + opening_bytes * transfers)


def _poll_period_s(board: Board, setup: Setup) -> float:
    if board.node and board.node.interrupt_pin is not None:
        return setup.watermark / setup.sensor_rate_hz
    period_s = batch_ms(setup) / 1000
    if _port(board) == "avr":  # it polls after the longest step of the watchdog that fits
        return max((step_s for step_s in _WATCHDOG_STEPS_S if step_s < period_s), default=period_s)
    return period_s


def _report_s(board: Board) -> float:
    return _REPORT_BITS * _REPORTS_PER_S / board.node.baud if board.node else 0


def _port(board: Board) -> str:
    return board.node.port if board.node else ""
