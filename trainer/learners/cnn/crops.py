"""Random pieces of the training clips, and batches of them."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from motegen.trainer.data.dataset import HIDDEN, UNSCORED, last_visible_places
from motegen.trainer.learners.cnn.inputs import Inputs, Variation
from motegen.trainer.learners.cnn.layers import Singles
from motegen.trainer.learners.cnn.losses import cross_entropy
from motegen.trainer.learners.cnn.optimiser import Batch

Places = NDArray[np.intp]

_BATCHES_IN_DRAW = 4  # NumPy is quicker with more crops at once, until they leave the cache
_FILTER_REACH = 5  # samples on each side from which one between them is computed


class Cropper:
    """The clips lie end to end. A crop that leaves its clip, or meets a hidden sample, holds its value."""

    def __init__(self, inputs: Inputs, random: np.random.Generator, oversampling: int = 1) -> None:
        """Crops are interpolated along straight lines, which blunts a sharp peak unless they oversample."""
        self._inputs, self._random, self._oversampling, clips = inputs, random, oversampling, inputs.clips
        self.truth = np.concatenate([clip.truth for clip in clips])
        self.made_up = np.repeat([clip.made_up for clip in clips], [len(clip) for clip in clips])
        breaks = np.concatenate([np.diff(c.truth == HIDDEN, prepend=c.truth[:1] != HIDDEN) for c in clips])
        self._firsts = np.flatnonzero(breaks)
        self._lasts = np.append(self._firsts[1:], len(self.truth)) - 1
        signals = np.concatenate([clip.samples for clip in clips]).T.astype(np.float32)
        if oversampling > 1:
            signals = _oversampled(signals, self.truth != HIDDEN, oversampling)
        self._signals = np.ascontiguousarray(signals)  # or else `take` copies it all each time

    def crops(
        self, middles: Places, length: int, marked: Places, variation: Variation
    ) -> tuple[Singles, Places]:
        """The first layer's inputs, and the place in `truth` of each crop's `marked` samples.

        That place is -1 beyond the clip.
        """
        crops, places = self.cut(middles, length, marked, variation)
        return self._inputs.floats(self._inputs.varied(crops, variation, self._random)), places

    def cut(
        self, middles: Places, length: int, marked: Places, variation: Variation
    ) -> tuple[Singles, Places]:
        """The first step of `crops`, which gives the signals with only their timing varied."""
        random, count, fine = self._random, len(middles), self._oversampling
        speeds = (variation.speed ** random.uniform(-1, 1, count)).astype(np.float32)
        wanted = (np.arange(length, dtype=np.float32)[:, None] - length // 2) * speeds
        wanted += random.random(count, np.float32)
        run = np.searchsorted(self._firsts, middles, "right") - 1
        first, last = ((ends[run] - middles).astype(np.float32) for ends in (self._firsts, self._lasts))
        times = wanted.clip(first, last)
        thinnings = random.integers(1, variation.thinning + 1, count)
        steps = np.where(thinnings > 1, thinnings * fine, 1).astype(np.float32)
        shares = times * (fine / steps)
        whole = np.floor(shares)
        shares -= whole
        whole *= steps
        around = (np.maximum(whole, first * fine), np.minimum(whole + steps, last * fine))
        crops, rises = (self._signals.take(side.astype(np.intp) + middles * fine, 1) for side in around)
        rises -= crops
        rises *= shares
        crops += rises
        inside = np.abs(times[marked] - wanted[marked]) < 1
        return crops, np.where(inside, np.rint(times[marked]).astype(np.intp) + middles, -1)

    def liveliness(self, places: Places) -> NDArray[np.float64]:
        """A weight for each place that grows with the square of its movement.

        Rest is easy and needs few examples. A knock is brief, and is the likeliest cause of a false event.
        """
        now, before = (self._signals.take(at * self._oversampling, 1) for at in (places, places - 1))
        steps = np.abs(now - before).sum(axis=0)
        squares = np.square(np.minimum(steps, np.quantile(steps, 0.9999)), dtype=np.float64)
        return np.asarray(squares + 0.3 * squares.mean() + 1e-3)

    def truth_at(self, places: Places) -> NDArray[np.int16]:
        return np.where(places < 0, np.int16(UNSCORED), self.truth[places])


def _oversampled(signals: Singles, visible: NDArray[np.bool_], factor: int) -> Singles:
    """By a Lanczos filter. Hidden samples repeat the last visible one, so no test data rings into a crop."""
    held = last_visible_places(visible)
    padded = np.pad(signals.take(held, 1), ((0, 0), (_FILTER_REACH - 1, _FILTER_REACH)), "edge")
    distances = np.arange(1 - _FILTER_REACH, _FILTER_REACH + 1)[:, None] - np.arange(factor) / factor
    taps = np.sinc(distances) * np.sinc(distances / _FILTER_REACH)
    windows = sliding_window_view(padded, 2 * _FILTER_REACH, axis=1)
    return np.reshape(windows @ (taps / taps.sum(axis=0)).astype(np.float32), (len(signals), -1))


def sampler(
    places: Places, weights: NDArray[np.float64], random: np.random.Generator
) -> Callable[[int], Places]:
    """A function that draws a number of the places, each in proportion to its weight."""
    totals = np.cumsum(weights)
    return lambda count: places[np.searchsorted(totals, random.uniform(0, totals[-1], count))]


def batches(
    draw: Callable[[int], tuple[Singles, Places]], size: int, label_smoothing: float
) -> Iterator[Batch]:
    """Endless batches of `size` crops. `draw` gives some crops, and the class of each of their rows."""
    while True:
        inputs, classes = (dealt(part, _BATCHES_IN_DRAW) for part in draw(_BATCHES_IN_DRAW * size))
        for crops, rows in zip(inputs, classes, strict=True):
            yield Batch(crops, cross_entropy(rows, label_smoothing))


def dealt(draw: NDArray[Any], count: int) -> list[NDArray[Any]]:
    """Deals the crops of one draw to `count` batches, so that each gets its share of every kind."""
    return [np.ascontiguousarray(draw[..., first::count]) for first in range(count)]
