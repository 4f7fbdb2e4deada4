"""Estimates of what features cost on an ATmega328P, as items that several features can share.

They steer a search and are no measurement. Those of running sums were fitted to avr-gcc 5.4 at -Os, and are
usually within a tenth; the others are coarser.
"""

from typing import NamedTuple


class Cost(NamedTuple):
    flash_bytes: float = 0
    ram_bytes: float = 0
    """State and stack, with the row of features."""
    cycles: float = 0
    """The mean for each sample."""


class Item(NamedTuple):
    """Paid for once, however many features need it."""

    name: str
    cost: Cost


LOG2 = Item("log2", Cost(130, 12))
RATIO = Item("ratio", Cost(200, 10))


class FormulaCost(NamedTuple):
    """What a formula adds to the work that it shares with others."""

    code_bytes: int
    window_cycles: int = 0
    """Once for each window."""
    sample_cycles: int = 0
    """For each sample of each window."""
    call_bytes: int = 0
    """Flash for each feature that uses the formula."""
    routines: tuple[Item, ...] = ()
