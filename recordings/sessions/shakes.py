"""Relating two loggers' clocks by the shakes that they were given together, at the start and at the end.

After Moncada-Torres and others (2014), sections 2.3 and 2.4.1. The match does not depend on how the loggers
were turned in the hand.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from numpy.typing import NDArray

from motegen.base.runs import find_runs
from motegen.recordings.recording import Recording
from motegen.recordings.resampling import resample

SEARCH_S = 600
"""How far from either end a shake is looked for."""
_LEAST_MG = 400  # the standard deviation in a shake, which walking rarely keeps up
_LASTS_S = (0.6, 20.0)
_LEAST_MATCH = 0.85
_MOST_DRIFT = 0.05  # RC oscillators are off by a few percent
_ENERGY_RATIO = 4  # at most, between two loggers in one hand
_CANDIDATES = 5
_MOST_HZ = 200

Axes = NDArray[np.float64]


@dataclass(frozen=True)
class Match:
    """The middle of one shake on both clocks."""

    reference_s: float
    other_s: float


@dataclass(frozen=True)
class Alignment:
    start: Match | None
    end: Match | None

    @property
    def drift(self) -> float:
        """By how much the other clock runs fast, as a fraction."""
        if self.start is None or self.end is None:
            return 0.0
        return (self.end.other_s - self.start.other_s) / (self.end.reference_s - self.start.reference_s) - 1

    def on_reference(self, stretch: Recording) -> Recording:
        """A stretch of the other logger, on the clock of the reference."""
        anchor, speed = self.start or self.end, 1 + self.drift
        assert anchor is not None
        start_s = anchor.reference_s + (stretch.start_s - anchor.other_s) / speed
        return replace(stretch, start_s=start_s, rate_hz=stretch.rate_hz * speed)


def find_shakes(reference: Sequence[Recording], other: Sequence[Recording]) -> Alignment:
    """Each argument is one logger's stretches in order, with only the three axes of acceleration."""
    rate_hz = min(_MOST_HZ, max(reference[0].rate_hz, other[0].rate_hz))
    start, end = (
        _best_match(_ends(reference, last, rate_hz), _ends(other, last, rate_hz)) for last in (False, True)
    )
    found = Alignment(start, end)
    if start and end and (end.reference_s <= start.reference_s or abs(found.drift) > _MOST_DRIFT):
        return Alignment(None, None)
    return found


def _ends(stretches: Sequence[Recording], last: bool, rate_hz: float) -> Iterator[Recording]:
    """The parts that lie in the first or the last half, and near enough to that end."""
    first_s, last_s = stretches[0].start_s, stretches[-1].end_s
    reach_s = min(SEARCH_S, (last_s - first_s) / 2)
    from_s, to_s = (last_s - reach_s, last_s) if last else (first_s, first_s + reach_s)
    for stretch in stretches:
        part = stretch.between(from_s, to_s)
        if len(part) > max(4, _LASTS_S[0] * part.rate_hz):
            yield resample(part, rate_hz)


def _best_match(reference: Iterator[Recording], other: Iterator[Recording]) -> Match | None:
    found = []
    for one, two in product(reference, other):
        axes, other_axes = one.values.astype(np.float64), two.values.astype(np.float64)
        for first, stop in _bursts(axes, one.rate_hz):
            if len(two) >= stop - first:
                score, lag = _correlate(axes[first:stop], other_axes)
                middle = (stop - first - 1) / 2
                reference_s = one.start_s + (first + middle) / one.rate_hz
                found.append((score, Match(reference_s, two.start_s + (lag + middle) / two.rate_hz)))
    good = [scored for scored in found if scored[0] >= _LEAST_MATCH]
    return max(good, key=lambda scored: scored[0])[1] if good else None


def _moving_variance(axes: Axes, length: int) -> NDArray[np.float64]:
    """The variance in each position of a window, summed over the axes."""
    axes = axes - axes.mean(axis=0)
    sums = (np.cumsum(np.pad(x, ((1, 0), (0, 0))), axis=0) for x in (axes, axes**2))
    mean, mean_square = ((total[length:] - total[:-length]) / length for total in sums)
    return np.asarray(np.maximum(0, (mean_square - mean**2).sum(axis=1)))


def _bursts(axes: Axes, rate_hz: float) -> list[tuple[int, int]]:
    """The strongest spells of motion, each with a margin: its edges tell one swing from the next."""
    length = max(2, round(rate_hz / 2))
    if len(axes) <= length:
        return []
    movement = np.sqrt(_moving_variance(axes, length))
    spells = {}
    for level in {_LEAST_MG, *(max(_LEAST_MG, share * movement.max()) for share in (0.4, 0.7))}:
        for first, stop in zip(*find_runs(movement > level), strict=True):
            if _LASTS_S[0] <= (stop - first) / rate_hz <= _LASTS_S[1]:
                with_margins = max(0, first - length), min(len(axes), stop + 2 * length)
                spells[with_margins] = movement[first:stop].mean()
    # Running can be stronger than a shake, but the shakes come first and last.
    in_order = sorted(spells)
    strongest = sorted(spells, key=lambda spell: -spells[spell])[:_CANDIDATES]
    return sorted({*strongest, *in_order[:_CANDIDATES], *in_order[-_CANDIDATES:]})


def _correlate(burst: Axes, axes: Axes) -> tuple[float, float]:
    """How well, from 0 to 1, the burst recurs in any direction, and at which sample."""
    centred = burst - burst.mean(axis=0)
    swing = centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1]
    size = 1 << (len(axes) + len(swing)).bit_length()
    spectra = np.fft.rfft(axes - axes.mean(axis=0), size, axis=0) * np.fft.rfft(swing, size).conj()[:, None]
    shared = np.linalg.norm(np.fft.irfft(spectra, size, axis=0)[: len(axes) - len(swing) + 1], axis=1)
    swing_energy, energy = float((centred**2).sum()), _moving_variance(axes, len(swing)) * len(swing)
    # Loggers in one hand feel the same force, so motion that is much weaker or stronger is another.
    floored = np.maximum(energy, swing_energy / _ENERGY_RATIO)
    scores = shared / np.sqrt(floored) * (energy < _ENERGY_RATIO * swing_energy)
    best = int(np.argmax(scores))
    found = axes[best : best + len(swing)]
    # The correlation of all three axes, under the rotation that makes it greatest.
    likeness = np.linalg.norm(centred.T @ found, "nuc") / np.sqrt(swing_energy * floored[best])
    if not 0 < best < len(scores) - 1:
        return float(likeness) * bool(scores[best]), best
    before, peak, after = scores[best - 1 : best + 2]
    return float(likeness), best + float(0.5 * (before - after) / min(-1e-12, before - 2 * peak + after))
