"""Each activity's three lengths as up to four timers, and the delay line that aligns it with the others."""

from dataclasses import dataclass

from motegen.model.stages.refinement import Lengths, Refinement
from motegen.model.stages.stage import RowFormat


@dataclass(frozen=True)
class Timer:
    operation: str
    member: str
    extra: int
    """The samples by which it holds back an edge."""

    @property
    def ctype(self) -> str:
        return "uint8_t" if self.extra < 256 else "uint16_t"

    @property
    def kernel(self) -> str:
        return f"mg_{self.operation}{'' if self.extra < 256 else '16'}"


@dataclass(frozen=True)
class Bit:
    """A ring of `late_bytes` shift registers, each visited in turn, delays by `late_bytes * shifts`."""

    lengths: Lengths
    timers: list[Timer]
    late_bytes: int
    shifts: int
    late_bits: int
    """The rest of the delay, in one more shift register."""


def plan(stage: Refinement, row_format: RowFormat) -> list[Bit]:
    return [
        Bit(lengths, timers(lengths, bit), *_delay_line(stage.lookahead - lengths.delay))
        for bit, lengths in enumerate(stage.bits)
    ]


def timers(lengths: Lengths, bit: int) -> list[Timer]:
    # Filling is a dilation and then an erosion, dropping the reverse. Neighbours of one kind merge.
    fill, drop, refill = lengths.fill - 1, lengths.drop - 1, lengths.refill - 1
    steps = [("dilate", fill), ("erode", fill + drop), ("dilate", drop + refill), ("erode", refill)]
    return [
        Timer(operation, f"{operation}_{bit}{'ab'[place // 2]}", extra)
        for place, (operation, extra) in enumerate(steps)
        if extra
    ]


def _delay_line(delay: int) -> tuple[int, int, int]:
    if delay <= 8:
        return 0, 0, delay
    # A ring without a rest saves a register and its code, so it may be two bytes longer.
    for shifts in range(8, 0, -1):
        if delay % shifts == 0 and delay // shifts <= delay // 8 + 2:
            return delay // shifts, shifts, 0
    return delay // 8, 8, delay % 8
