"""One loop serves all signals, and bits in flash tell it which steps each one takes.

Steps that the same signals take share a bit, and a step that all take has none.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Choices:
    tests: dict[str, str]
    """For each step that any signal takes: its C condition on `wants_0`, `wants_1`, ..., or "" for always."""
    table: list[int]
    """`width` bytes for each signal."""
    width: int
    count: int


def choices(steps_by_signal: Sequence[Collection[str]]) -> Choices:
    bits: dict[tuple[bool, ...], int] = {}
    tests = {}
    for step in sorted({step for steps in steps_by_signal for step in steps}):
        takers = tuple(step in steps for steps in steps_by_signal)
        if all(takers):
            tests[step] = ""
        else:
            bit = bits.setdefault(takers, len(bits))
            tests[step] = f"wants_{bit // 8} & {1 << bit % 8}"
    width = -(-len(bits) // 8)
    table = [
        byte
        for signal in range(len(steps_by_signal))
        for byte in sum(takers[signal] << bit for takers, bit in bits.items()).to_bytes(width, "little")
    ]
    return Choices(tests, table, width, len(steps_by_signal))
