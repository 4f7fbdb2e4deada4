"""The price of a model on a board, for the search of `fit`."""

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
from motegen.model.input import Input, Samples
from motegen.model.model import Model
from motegen.trainer.search.budget import Budget, Price


@dataclass(frozen=True)
class BoardPricer:
    """Measures each model's memory. Those within the memory budget are also timed on the emulator."""

    board: Board
    budget: Budget

    def __call__(self, model: Model, streams: Sequence[Samples]) -> Price:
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
        if run.unit == "instructions":
            return replace(price, instructions_mean=round(run.mean, 1), instructions_worst=run.worst)
        return replace(price, cycles_mean=round(run.mean, 1), cycles_worst=run.worst)


def can_time(board: Board) -> bool:
    if not (runs := can_run(board)):
        log.info("models are not timed: no emulator for %s is installed", board.name)
    return runs


def counts_cycles(board: Board) -> bool:
    return can_run(board) and machine_of(board).unit == "cycles"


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
    flash_bytes, ram_bytes = node_overhead(board, labels, len(input.channels)) if board.node else (0, 0)
    return max(0, board.flash_bytes - flash_bytes), max(0, board.ram_bytes - ram_bytes)
