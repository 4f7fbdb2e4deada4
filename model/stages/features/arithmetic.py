"""Logarithms, powers and roots in integers. Each has a twin of the same name in firmware/kernels."""

import math

import numpy as np

from motegen.model.stages.stage import Rows

OCTAVE = 1 << 10
"""Counts of a logarithm in one doubling."""


def log2_constant(value: float) -> int:
    return round(math.log2(value) * OCTAVE)


def bit_length(values: Rows) -> Rows:
    return np.frexp(values)[1].astype(np.int64)


def log2(values: Rows) -> Rows:
    """1024 log2 of values below 2^32, within 3.1 counts. 0 counts as 1."""
    values = np.maximum(values, 1)
    octave = bit_length(values) - 1
    fraction = (values << 10 >> octave) - OCTAVE
    coarse = fraction >> 2
    return octave * OCTAVE + fraction + (_arch(coarse) * (111 - (coarse * 45 >> 8)) + 255 >> 8)


def exp2(logs: Rows) -> Rows:
    """The inverse of `log2` below 15 octaves, within 0.2% and half a count."""
    fraction = logs & (OCTAVE - 1)
    coarse = fraction >> 2
    mantissa = (OCTAVE + fraction << 5) - (_arch(coarse) * (160 + (coarse * 36 >> 8)) >> 4)
    return np.asarray((mantissa >> np.clip(14 - (logs >> 10), 0, 16)) + 1 >> 1)


def _arch(coarse: Rows) -> Rows:
    """1024 f (1 - f): the shape of the gap between a logarithm and its chord."""
    return coarse * (255 - coarse) >> 6


def ratio(values: Rows, divisor_log: Rows) -> Rows:
    """values / 2^(divisor_log / 1024), which must be below 2^15."""
    return np.sign(values) * exp2(log2(np.abs(values)) - divisor_log)


def quotient(values: Rows, divisor: Rows | int) -> Rows:
    """To the nearest whole number, halves upwards."""
    return (values + divisor // 2) // divisor


def root(values: Rows) -> Rows:
    """The square root, rounded down. A double holds it exactly for 32-bit values."""
    return np.sqrt(values).astype(np.int64)
