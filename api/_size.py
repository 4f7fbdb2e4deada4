"""What a model costs on a board."""

import os
import shlex
from collections.abc import Sequence
from dataclasses import dataclass, replace

from motegen.api._arguments import Data, PathLike, paths_of
from motegen.api._current import CurrentEstimate, estimate_current, sensing_to_estimate
from motegen.api._deployables import DeployableLike, deployable_of, unlabelled_set
from motegen.api._member_sizes import MemberSize, member_memory, with_member_currents, with_member_times
from motegen.base.errors import CheckError, InputError, MissingToolError
from motegen.base.feedback import log
from motegen.device.boards import (
    Board,
    bare_compiler,
    load_board,
    with_bus,
    with_compiler,
    with_interrupt_pin,
)
from motegen.device.building import DoesNotFitError, compiler_of
from motegen.device.deadline import warn_of_deadline
from motegen.device.direct.runner import Run, run_streams
from motegen.device.flashing.bluetooth import require_bluetooth
from motegen.device.footprint.breakdown import Part, measure_parts
from motegen.device.footprint.measure import PROBE_FLAGS
from motegen.device.history.cost import HistoryCost, history_cost
from motegen.device.power.units import battery_days, battery_mah
from motegen.device.signals import built_in_signal
from motegen.device.tools import tool_version
from motegen.model.bundle.bundle import Bundle, Deployable
from motegen.model.input import Samples
from motegen.recordings.options import ReadOptions
from motegen.recordings.reading import read_recordings


@dataclass(frozen=True)
class Size:
    """Times are for one `har_step`, with its call and return. They are None where nothing was emulated."""

    board: str | None
    compiler: str
    """The compiler's name and version."""
    flash_bytes: int
    ram_bytes: int
    """State, static data and stack."""
    state_bytes: int
    static_bytes: int
    stack_bytes: int
    """A bound for every input, compiler helpers included. Interrupts need their own stack on top."""
    parts: tuple[Part, ...]
    """They add up to `flash_bytes` and `ram_bytes`."""
    rate_hz: float
    delay_samples: int
    delay_s: float
    over_budget: tuple[str, ...]
    """A sentence for each of the given limits that the model exceeds."""
    timed_on: str | None = None
    """`data`, or the name of the built-in signal."""
    timed_samples: int = 0
    stack_measured_bytes: int | None = None
    cycles_mean: float | None = None
    cycles_worst: int | None = None
    instructions_mean: float | None = None
    """Set in place of cycles by an emulator that only counts instructions."""
    instructions_worst: int | None = None
    cpu_share: float | None = None
    """Mean cycles at the model's rate over the board's clock, from 0 to 1."""
    current_ua: float | None = None
    """The node's mean current. It and `battery_days` are estimates, made if a sensor or battery is given."""
    battery_days: float | None = None
    current: CurrentEstimate | None = None
    members: tuple[MemberSize, ...] = ()
    """For a bundle: what each member takes. They add up to the whole."""
    history: HistoryCost | None = None
    """What the node's history adds on this board."""


def size(
    model: DeployableLike,
    board: PathLike | None = None,
    *,
    data: Data | None = None,
    signal: str | None = None,
    flash: int | None = None,
    ram: int | None = None,
    sensor: str | None = None,
    battery: float | str | None = None,
    interrupt_pin: int | None = None,
    bus: str | None = None,
    ble: bool = False,
    cc: str | None = None,
    cflags: str | Sequence[str] = (),
    reading: ReadOptions | None = None,
) -> Size:
    """Compile the model for a board, measure its flash and RAM, and time it if an emulator is installed.

    A model that exceeds a limit raises nothing, and says so in `over_budget`.

    Args:
        model: A `Model` or a `Bundle`, or the path of its file.
        board: The name of a built-in board, or the path of a board file. With `cc` it may be left out.
        data: Recordings on which to time the model.
        signal: Without `data`, the built-in signal to time it on: "motion" (the default), "still" or
            "extremes".
        flash: A limit in bytes.
        ram: A limit in bytes, stack included.
        sensor: Estimate the node's current with this accelerometer, by default the model's or the board's.
        battery: Estimate the current, and the days on this cell (by default "cr2032") or capacity in mAh.
        interrupt_pin: For the estimate: the pin that the sensor's INT1 is wired to.
        bus: "i2c" or "spi", as the sensor is wired. By default the one that `fit` chose, or else I2C.
        ble: Estimate the current of a node from `flash --ble`, which advertises while it is worn.
        cc: A C compiler to use in place of the board's.
        cflags: Compiler flags to add after the board's.
        reading: What the files do not say themselves, such as their rate or unit.
    """
    model, target = deployable_of(model), target_board(board, cc, cflags)
    if data is not None and signal is not None:
        raise InputError("give --data or --signal, not both")
    timed_on = "data" if data is not None else signal or "motion"
    capacity_mah = battery_mah("cr2032" if battery is None else battery)
    target = with_bus(with_interrupt_pin(target, interrupt_pin), bus)
    if ble:
        require_bluetooth(target)
    wants_current = sensor or ble or battery is not None
    sensing = sensing_to_estimate(model, target, sensor, ble) if wants_current else None
    recordings = None if data is None else read_recordings(paths_of(data), reading)
    streams = (
        [clip.samples for clip in unlabelled_set(model, recordings).clips]
        if recordings
        else [built_in_signal(model, timed_on)]
    )
    footprint, parts = measure_parts(model, target)
    used = footprint.flash_bytes, footprint.ram_bytes
    for excess in _excesses(used, (target.flash_bytes, target.ram_bytes), f"that {target.name} has"):
        log.warning(excess)
    result = Size(
        board=None if board is None else target.name,
        compiler=compiler_name(target),
        flash_bytes=footprint.flash_bytes,
        ram_bytes=footprint.ram_bytes,
        state_bytes=footprint.state_bytes,
        static_bytes=footprint.static_bytes,
        stack_bytes=footprint.stack_bytes,
        parts=parts,
        rate_hz=model.input.rate_hz,
        delay_samples=model.delay,
        delay_s=round(model.delay / model.input.rate_hz, 4),
        over_budget=_excesses(used, (flash, ram), "allowed"),
        members=tuple(member_memory(model, parts)) if isinstance(model, Bundle) else (),
        history=history_cost(model, target),
    )
    run = _timed(model, target, streams, asked=bool(data is not None or signal is not None or sensing))
    if run is None:
        if sensing:
            raise CheckError(f"the model does not fit {target.name}, so its current cannot be estimated")
        return result
    result = _with_times(result, run, timed_on, target.clock_hz)
    if isinstance(model, Bundle):
        timer = with_compiler(target, flags=PROBE_FLAGS)
        timed = with_member_times(result.members, model, timer, streams, run.mean)
        result = replace(result, members=tuple(timed))
    # An instruction takes at least a cycle.
    warn_of_deadline(
        run.mean / target.clock_hz,
        run.worst / target.clock_hz,
        result.rate_hz,
        sensing.setup if sensing else None,
    )
    if sensing is None:
        return result
    estimate = estimate_current(model, target, sensing, run, recordings or streams[0], capacity_mah, ble)
    current_ua = round(sum(estimate.parts_ua.values()), 2)
    if result.members:
        members = with_member_currents(result.members, estimate.parts_ua["model"], current_ua)
        result = replace(result, members=tuple(members))
    return replace(
        result, current_ua=current_ua, battery_days=battery_days(capacity_mah, current_ua), current=estimate
    )


def target_board(board: PathLike | None, cc: str | None, cflags: str | Sequence[str]) -> Board:
    if isinstance(cflags, str):
        try:
            cflags = shlex.split(cflags.replace("\\", "\\\\") if os.name == "nt" else cflags)
        except ValueError as error:
            raise InputError(f"cannot split --cflags into words: {str(error).lower()}") from None
    if board is not None:
        return with_compiler(load_board(board), cc, tuple(cflags))
    if not cc:
        raise InputError("say what to measure for: --board (such as uno or microbit), or --cc with --cflags")
    return bare_compiler(cc, tuple(cflags))


def compiler_name(board: Board) -> str:
    compiler = compiler_of(board)
    return f"{compiler.name.removesuffix('.exe')} {tool_version(compiler) or ''}".strip()


def _excesses(used: tuple[int, int], limits: tuple[int | None, int | None], whose: str) -> tuple[str, ...]:
    return tuple(
        f"the model needs {needed:,} bytes of {memory}, {needed - limit:,} more than the {limit:,} {whose}"
        for memory, needed, limit in zip(("flash", "RAM"), used, limits, strict=True)
        if limit is not None and needed > limit
    )


def _timed(model: Deployable, board: Board, streams: Sequence[Samples], asked: bool) -> Run | None:
    """Time the model. A missing emulator is an error only if the caller `asked` for times."""
    if board.emulator is None and not asked:
        log.info("not timed: there is no emulator for this target")
        return None
    try:
        return run_streams(model, with_compiler(board, flags=PROBE_FLAGS), streams)
    except MissingToolError as error:
        if asked:
            raise
        log.info("not timed: %s", error)
    except DoesNotFitError:
        log.warning("not timed: the model and the timing program do not both fit %s", board.name)
    return None


def _with_times(result: Size, run: Run, timed_on: str, clock_hz: int) -> Size:
    result = replace(
        result, timed_on=timed_on, timed_samples=len(run.step_times), stack_measured_bytes=run.stack_bytes
    )
    if run.unit == "instructions":
        return replace(result, instructions_mean=round(run.mean, 1), instructions_worst=run.worst)
    share = round(run.mean * result.rate_hz / clock_hz, 7)
    return replace(result, cycles_mean=round(run.mean, 1), cycles_worst=run.worst, cpu_share=share)
