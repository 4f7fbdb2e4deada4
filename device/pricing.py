"""The price of a model on a board, for the search of `fit`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from motegen.base.errors import InputError, MissingToolError
from motegen.base.feedback import log
from motegen.device.boards import Board, with_compiler
from motegen.device.building import DoesNotFitError
from motegen.device.direct.machines import machine_of
from motegen.device.direct.runner import can_run, run_streams
from motegen.device.flashing.firmware import node_overhead
from motegen.device.footprint.measure import PROBE_FLAGS, measure_footprint
from motegen.device.power.currents import calculated_usage, currents_ua, knows_currents, power_of, seconds_of
from motegen.model.bundle.bundle import Deployable
from motegen.model.input import Input, Samples
from motegen.model.sensors import find_sensor
from motegen.trainer.search.budget import Budget, Price


@dataclass(frozen=True)
class BoardPricer:
    """Measures each model's memory. Those within the memory budget are also timed on the emulator."""

    board: Board
    budget: Budget

    def __call__(self, model: Deployable, streams: Sequence[Samples]) -> Price:
        try:
            footprint = measure_footprint(model, self.board)
        except DoesNotFitError as error:  # without a price, the search passes it over
            raise InputError(str(error)) from error
        price = Price(footprint.flash_bytes, footprint.ram_bytes)
        if not streams or not self.budget.holds_memory(price):
            return price
        try:
            run = run_streams(model, with_compiler(self.board, flags=PROBE_FLAGS), streams)
        except DoesNotFitError:
            return price
        if model.input.mode and len(model.used_nodes) <= 1 and knows_currents(self.board):
            parts = self._currents(model.input, model.reads_gyro, seconds_of(self.board, run.mean, run.unit))
            price = replace(price, currents_ua=tuple(parts.items()))
        if run.unit == "instructions":
            return replace(price, instructions_mean=round(run.mean, 1), instructions_worst=run.worst)
        return replace(price, cycles_mean=round(run.mean, 1), cycles_worst=run.worst)

    def spare_time(self, input: Input) -> float:
        """The mean time of a step at which the node reaches the limit on current, without a gyroscope."""
        left_ua = (self.budget.current_ua or math.inf) - sum(self._currents(input, False, 0).values())
        unit_s = seconds_of(self.board, 1, machine_of(self.board).unit)
        return left_ua / (power_of(self.board).active_ua * unit_s * input.rate_hz)

    def _currents(self, input: Input, gyro: bool, step_s: float) -> dict[str, float]:
        setup = input.setup(find_sensor(str(input.sensor)), gyro)
        return currents_ua(self.board, setup, calculated_usage(self.board, setup, step_s))


def require_estimate(board: Board, sensor: str | None) -> str:
    """Raise unless a model's current can be estimated on the board.

    Returns the sensor, by default the board's.
    """
    power_of(board)
    if not can_run(board):
        raise MissingToolError(f"a limit on current needs an emulator for {board.name}; see `motegen doctor`")
    if not (sensor := sensor or board.own_sensor):
        raise InputError(f"--max-current needs --sensor, because {board.name} has none of its own")
    return sensor


def can_time(board: Board) -> bool:
    if not (runs := can_run(board)):
        log.info("models are not timed: no emulator for %s is installed", board.name)
    return runs


def require_cycles(board: Board) -> None:
    """Raise unless the board has an installed emulator that counts cycles, as a limit on time needs."""
    if board.emulator is None or machine_of(board).unit != "cycles":
        raise InputError(
            f"--max-cycles, --max-step-cycles and --max-cpu need an emulator that counts cycles, and "
            f"{board.name} has none; the AVR boards do"
        )
    if not can_run(board):
        raise MissingToolError(f"a limit on time needs {board.emulator.program}; see `motegen doctor`")


def spare_memory(board: Board, input: Input, labels: Sequence[str]) -> tuple[int, int]:
    """The flash and RAM that the node firmware leaves to a model."""
    if board.runs_sketch:  # its core's size is unknown without building it
        return board.flash_bytes * 3 // 4, board.ram_bytes // 2
    flash_bytes, ram_bytes = node_overhead(board, labels, len(input.channels)) if board.node else (0, 0)
    return max(0, board.flash_bytes - flash_bytes), max(0, board.ram_bytes - ram_bytes)
