"""Vectors in integers. Each function has a twin in firmware/kernels/vectors.h.

An array of vectors has a row for each of x, y and z, and a column for each sample.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from motegen.model.stages.stage import Rows

UNIT_BITS = 11
UNIT = 1 << UNIT_BITS
"""The length of a direction, and roughly the counts in 1 g."""
LONGEST = 32767
"""Distances saturate here."""
_SHORTEST = UNIT // 8
_MOST_CHANGE = 16000  # two of these and `_LEAST_CHANGES` stay below 2^15, as a divisor must
_LEAST_CHANGES = 16  # about 8 mg, so that a quiet sensor's noise does not pass for sway
_PIECE_TIME_CONSTANTS, _FEWEST_PIECES = 16, 32


def product(a: Rows, b: Rows) -> Rows:
    """a * b / UNIT, rounded down."""
    return a * b >> UNIT_BITS


def dot(a: Rows, b: Rows) -> Rows:
    x, y, z = product(a, b)
    return np.asarray(x + y + z)


def distance(a: Rows, b: Rows | int) -> Rows:
    """Rounded down. A double holds the squares and their root exactly."""
    x, y, z = np.square(a - b, dtype=np.float64)
    return np.asarray(np.minimum(np.sqrt(x + y + z), LONGEST).astype(np.int32))


def unit_vector(vectors: Rows) -> tuple[Rows, Rows]:
    """Each vector scaled to the length UNIT, and its length. In free fall, the direction shrinks to zero."""
    lengths = distance(vectors, 0)
    return product(vectors, UNIT * UNIT // np.maximum(lengths, _SHORTEST)), lengths


def sway(along: Rows, across: Rows, before: tuple[int, int]) -> Rows:
    """The share of each sample's change that lies across gravity, from 0 to just below UNIT.

    `before` holds `along` and `across` of the sample before the first.
    """
    vertical, horizontal = (
        np.minimum(np.abs(np.diff(values, prepend=start)), _MOST_CHANGE)
        for values, start in zip((along, across), before, strict=True)
    )
    return np.asarray(horizontal * UNIT // (horizontal + vertical + _LEAST_CHANGES))


def follow(value: int, target: int, shift: int) -> int:
    """Moves 1 / 2^shift of the way. The step is rounded away from zero, so the value never sticks."""
    return value + (-(value - target >> shift) if target > value else target - value >> shift)


def followed(vectors: Rows, start: Rows | None, shift: int) -> Rows:
    """A one-pole low-pass: `follow` each vector in turn, from `start` or else from the first.

    A third axis holds several streams, which run side by side.
    """
    start = vectors[:, 0] if start is None else start
    if vectors.ndim == 3:
        return _followed_side_by_side(np.ascontiguousarray(vectors.swapaxes(0, 1)), start, shift).swapaxes(
            0, 1
        )
    result, length = np.empty_like(vectors), _PIECE_TIME_CONSTANTS << shift
    done = vectors.shape[1] // length * length if vectors.shape[1] >= _FEWEST_PIECES * length else 0
    if done:
        result[:, :done] = _followed_in_pieces(vectors[:, :done].reshape(3, -1, length), start, shift)
        start = result[:, done - 1]
    steps = _step_list(shift)
    for axis, value in enumerate(start.tolist()):
        # Rounding feeds back, so no array operation gives these bits.
        values = [value := value + steps[target - value] for target in vectors[axis, done:].tolist()]
        result[axis, done:] = np.fromiter(values, result.dtype, len(values))
    return result


def _followed_side_by_side(targets: Rows, latest: Rows, shift: int) -> Rows:
    """Here the first axis is time."""
    values, steps = np.empty_like(targets), _steps(shift)
    for target, value in zip(targets, values, strict=True):
        latest = np.add(latest, steps.take(target - latest), out=value)
    return values


def _followed_in_pieces(pieces: Rows, start: Rows, shift: int) -> Rows:
    """The same bits, several times faster: all pieces run side by side, each from a guess at its start.

    The filter soon forgets its start, so the piece before then gives a better guess. That is repeated until
    every piece starts where the one before it ends, which usually takes two or three rounds.
    """
    targets = np.ascontiguousarray(pieces.transpose(2, 0, 1))
    starts = np.column_stack([start, targets[0, :, 1:]]).astype(targets.dtype)
    while True:
        values = _followed_side_by_side(targets, starts, shift)
        latest = values[-1]
        if np.array_equal(starts[:, 1:], latest[:, :-1]):
            return values.transpose(1, 2, 0).reshape(3, -1)
        starts[:, 1:] = latest[:, :-1]


@cache
def _steps(shift: int) -> NDArray[np.int32]:
    """The step of `follow` for each int16 difference, with negative ones indexed from the end."""
    differences = np.arange(65536).astype(np.int16).astype(np.int32)
    return np.where(differences > 0, -(-differences >> shift), differences >> shift)


@cache
def _step_list(shift: int) -> list[int]:
    # Equal steps share one object, which keeps the list's objects in the processor's cache.
    shared: dict[int, int] = {}
    return [shared.setdefault(step, step) for step in _steps(shift).tolist()]
