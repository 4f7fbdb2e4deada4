"""One loop serves all signals, and flags in flash tell it which steps each one takes.

Steps that the same signals take share a flag, and a step that all take has none.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Flag:
    name: str
    byte: int
    mask: int


@dataclass(frozen=True)
class Choices:
    flags: dict[str, Flag | None]
    """For each step that any signal takes. None if all do."""
    rows: dict[str, list[list[str]]]
    """For each signal by its title, and each of its `width` bytes, the names of the flags that are set."""
    width: int

    def test(self, step: str) -> str:
        """Its C condition, or "" for always."""
        flag = self.flags[step]
        return f"flags_{flag.byte} & {flag.name}" if flag else ""

    def same(self, step: str, other: str) -> bool:
        first, second = self.flags[step], self.flags[other]
        return (first and (first.byte, first.mask)) == (second and (second.byte, second.mask))


def choices(steps_by_signal: Mapping[str, Collection[str]]) -> Choices:
    bits: dict[tuple[bool, ...], int] = {}
    flags: dict[str, Flag | None] = {}
    for step in sorted({step for steps in steps_by_signal.values() for step in steps}):
        takers = tuple(step in steps for steps in steps_by_signal.values())
        bit = None if all(takers) else bits.setdefault(takers, len(bits))
        flags[step] = None if bit is None else Flag(f"DO_{step.upper()}", bit // 8, 1 << bit % 8)
    width = -(-len(bits) // 8)
    rows = {
        signal: [
            [flag.name for step, flag in flags.items() if flag and flag.byte == byte and step in steps]
            for byte in range(width)
        ]
        for signal, steps in steps_by_signal.items()
    }
    return Choices(flags, rows, width)
