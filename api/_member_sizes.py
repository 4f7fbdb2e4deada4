"""What each member of a bundle costs, for `size`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from motegen.device.boards import Board
from motegen.device.direct.runner import run_streams
from motegen.device.footprint.attribution import member_of
from motegen.device.footprint.breakdown import Part
from motegen.model.bundle.bundle import Bundle
from motegen.model.bundle.reference import run_member
from motegen.model.input import Samples

SHARED = "(shared)"


@dataclass(frozen=True)
class MemberSize:
    """One member's cost. A last entry, "(shared)", has the shared kernels, the stack and the feeds' time."""

    name: str
    flash_bytes: int
    ram_bytes: int
    time_mean: float | None = None
    """The mean cycles, or instructions, for each of the bundle's samples."""
    time_worst: int | None = None
    """The member's longest step. The members' longest steps need not coincide."""
    current_ua: float | None = None
    """Its share of the current that computing takes. "(shared)" also has the sensor, the bus and sleep."""


def member_memory(bundle: Bundle, parts: Sequence[Part]) -> list[MemberSize]:
    sizes = []
    for name in (*(member.name for member in bundle.members), None):
        member_parts = [part for part in parts if member_of(part.name) == name]
        sizes.append(
            MemberSize(
                name or SHARED,
                sum(p.flash_bytes for p in member_parts),
                sum(p.ram_bytes for p in member_parts),
            )
        )
    return sizes


def with_member_times(
    sizes: Sequence[MemberSize], bundle: Bundle, board: Board, streams: Sequence[Samples], whole_mean: float
) -> list[MemberSize]:
    """Each model is timed alone, on the samples that its feed gives it."""
    timed, count = [], sum(map(len, streams))
    for size, member in zip(sizes, bundle.members, strict=False):
        times = run_streams(
            member.model, board, [run_member(bundle, member, s).samples for s in streams]
        ).step_times
        timed.append(
            replace(
                size, time_mean=round(float(times.sum() / count), 1), time_worst=int(times.max(initial=0))
            )
        )
    rest = whole_mean - sum(size.time_mean or 0 for size in timed)
    return [*timed, replace(sizes[-1], time_mean=round(max(rest, 0), 1))]


def with_member_currents(
    sizes: Sequence[MemberSize], computing_ua: float, whole_ua: float
) -> list[MemberSize]:
    whole_time = sum(size.time_mean or 0 for size in sizes)
    shares = [round(computing_ua * (size.time_mean or 0) / whole_time, 2) for size in sizes[:-1]]
    currents = (*shares, round(whole_ua - sum(shares), 2))
    return [replace(size, current_ua=current) for size, current in zip(sizes, currents, strict=True)]
