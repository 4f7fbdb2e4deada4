"""Adds each signal's movement about its mean, on a logarithmic scale, so that faint movement shows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from motegen.model.stages.stage import RecursiveStage, RowFormat, Rows, Stage, require

KNEE = 64
"""A difference d is compressed to about OCTAVE * log2(1 + d / KNEE)."""
OCTAVE = 24
_MOST = 11 * OCTAVE


@dataclass(frozen=True)
class Detrend(RecursiveStage):
    """Gives its input columns, and then the compressed difference of each from a one-pole low-pass of it."""

    kind: ClassVar[str] = "detrend"

    mean_shift: int
    """The low-pass has a time constant of 2^mean_shift rows, and starts at the first value."""
    shift: int
    """The difference is divided by 2^shift before it is compressed."""

    def output(self, row_format: RowFormat) -> RowFormat:
        row_format.expect("signal")
        columns = row_format.columns
        require(
            len(columns) < 128 and all(c.low >= -32768 and c.high <= 32767 for c in columns), "it takes int16"
        )
        require(max(c.high for c in columns) > 255, "it takes int16")
        require(1 <= self.mean_shift <= 14, "mean_shift must be 1 to 14")
        require(0 <= self.shift <= 8, "shift must be 0 to 8")
        changes = (
            replace(c, name=f"movement of {c.name}", low=-_MOST, high=_MOST, scale=OCTAVE, unit="octave")
            for c in columns
        )
        return RowFormat("signal", (*columns, *changes))

    def advance(self, rows: Rows, memory: Any) -> tuple[Rows, list[int] | None]:
        """The memory holds each mean times 2^mean_shift."""
        if not len(rows):
            return np.hstack([rows, rows]), memory
        shift, totals = self.mean_shift, np.empty_like(rows)
        for column, total in enumerate(memory or (rows[0] << shift).tolist()):
            # Rounding feeds back, so no array operation gives these bits.
            totals[:, column] = [
                total := total + value - (total >> shift) for value in rows[:, column].tolist()
            ]
        differences = rows - (totals >> shift)
        changes = np.sign(differences) * compressed(np.abs(differences) >> self.shift)
        return np.hstack([rows, changes]), totals[-1].tolist()

    def parts(self, groups: Sequence[Sequence[int]]) -> list[Stage | None]:
        raise ValueError("a counter runs on one node")


def compressed(sizes: Rows) -> Rows:
    """About OCTAVE * log2(1 + size / KNEE), in straight pieces between the powers of two."""
    octaves = np.frexp((sizes + KNEE) // (2 * KNEE))[1]
    return np.asarray(OCTAVE * octaves + (((sizes + KNEE) >> octaves) - KNEE) * OCTAVE // KNEE)
