"""Changing a recording's rate with a windowed sinc, whole or chunk by chunk."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import groupby
from operator import itemgetter

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from motegen.base.errors import InputError
from motegen.base.feedback import log
from motegen.recordings.recording import Recording

SAME_RATE_TOLERANCE = 1e-3
"""Rates this close are one rate: the rest is rounded timestamps and the error of a crystal."""

# In periods of the lower rate. Flat to 0.35 of that rate, and 50 dB down from 0.55 of it.
_HALF_WIDTH = 8
_CUTOFF = 0.45
_KAISER_BETA = 5.0
_TOO_SLOW, _FAR_TOO_SLOW = 1.5, 4.2  # a model's rate over its data's; 12.5 Hz still serves 52 Hz
_PHASES = 1024
_BLOCK_VALUES = 1 << 18  # keeps the gathered windows in the cache


def same_rate(first_hz: float, second_hz: float) -> bool:
    return abs(first_hz - second_hz) <= SAME_RATE_TOLERANCE * second_hz


def resample(recording: Recording, rate_hz: float, *, aliased: bool = False) -> Recording:
    """The recording at `rate_hz`, from the same start. One already at that rate is returned as it is.

    `aliased` takes the value at each instant, as a sensor without a filter would.
    """
    if same_rate(recording.rate_hz, rate_hz):
        return recording
    if not len(recording):
        return replace(recording, rate_hz=rate_hz)
    return concatenate(resample_stream([recording], rate_hz, aliased=aliased))


def check_fast_enough(recording: Recording, model_hz: float) -> Recording:
    """Return the recording unless it is far too slow: resampling cannot restore movement that it missed."""
    if model_hz > _FAR_TOO_SLOW * recording.rate_hz:
        raise InputError(
            f"{recording.source} is at {recording.rate_hz:.3g} Hz, far too slow for a model at "
            f"{model_hz:g} Hz. Record faster, or train with a lower --rate; "
            "if its times were misread, give --time-unit"
        )
    if model_hz > _TOO_SLOW * recording.rate_hz:
        text = "recordings at %.3g Hz lack fast movement that a model at %g Hz sees"
        log.warning(text, recording.rate_hz, model_hz)
    return recording


def concatenate(chunks: Iterable[Recording]) -> Recording:
    """Consecutive chunks of one stretch, as one recording."""
    parts = list(chunks)
    if len(parts) == 1:
        return parts[0]
    values, labels = np.concatenate([p.values for p in parts]), np.concatenate([p.labels for p in parts])
    return replace(parts[0], values=values, label_names=parts[-1].label_names, labels=labels)


def stretches(chunks: Iterable[tuple[int, Recording]]) -> Iterator[Recording]:
    """One recording for each stretch, from chunks that come with the number of their stretch."""
    for _, stretch in groupby(chunks, itemgetter(0)):
        yield concatenate(chunk for _, chunk in stretch)


def resample_stream(
    chunks: Iterable[Recording], rate_hz: float, *, aliased: bool = False
) -> Iterator[Recording]:
    """Resample consecutive chunks of one stretch. The values do not depend on where the chunks are cut."""
    resampler = None
    for chunk in chunks:
        if same_rate(chunk.rate_hz, rate_hz):
            yield chunk
        elif len(chunk):
            resampler = resampler or _Resampler(chunk, rate_hz, aliased)
            yield from resampler.push(chunk)
    if resampler is not None:
        yield from resampler.finish()


@lru_cache(maxsize=8)
def _kernels(step: float) -> NDArray[np.float32]:
    """A row of filter taps for each fraction of an input period. `step` is the ratio of the two rates."""
    stretch = max(step, 1.0)
    reach = math.ceil(_HALF_WIDTH * stretch)
    phases = max(1, int(_PHASES / stretch))
    distance = (np.arange(1 - reach, reach + 1) - np.arange(phases + 1)[:, None] / phases) / stretch
    window = np.i0(_KAISER_BETA * np.sqrt(np.maximum(0, 1 - (distance / _HALF_WIDTH) ** 2)))
    cutoff = _CUTOFF if step > 1 else 0.5
    taps = np.sinc(2 * cutoff * distance) * window * (np.abs(distance) < _HALF_WIDTH)
    kernels: NDArray[np.float32] = (taps / taps.sum(axis=1, keepdims=True)).astype(np.float32)
    return kernels


class _Resampler:
    """Keeps as much of the input as the next outputs need."""

    def __init__(self, first: Recording, rate_hz: float, aliased: bool) -> None:
        self._template = replace(first, rate_hz=rate_hz)
        self._step = first.rate_hz / rate_hz
        self._kernels = _kernels(min(self._step, 1.0) if aliased else self._step)
        self._reach = self._kernels.shape[1] // 2
        self._values, self._labels = first.values[:0], first.labels[:0]
        self._offset = 0  # index in the stretch of the first held sample; negative in the lead-in
        self._received = 0
        self._emitted = 0

    def push(self, chunk: Recording) -> Iterator[Recording]:
        self._template = replace(self._template, label_names=chunk.label_names)
        self._values = np.concatenate([self._values, chunk.values])
        self._labels = np.concatenate([self._labels, chunk.labels])
        self._received += len(chunk)
        if self._received > self._reach + 1:
            yield from self._emit(self._received - 1 - self._reach, tail=0)

    def finish(self) -> Iterator[Recording]:
        yield from self._emit(self._received - 1, tail=self._reach)

    def _emit(self, last_position: int, tail: int) -> Iterator[Recording]:
        lead = 0 if self._emitted else self._reach
        if lead or tail:
            # Mirroring through the end point continues both level and slope, so the ends do not ring.
            self._values = np.pad(self._values, ((lead, tail), (0, 0)), "reflect", reflect_type="odd")
            self._labels = np.pad(self._labels, (lead, tail), "edge")
            self._offset -= lead
        stop = math.floor(last_position / self._step + 1e-6) + 1
        if stop <= self._emitted:
            return
        position = np.arange(self._emitted, stop) * self._step
        whole = np.floor(position)
        index = whole.astype(np.intp) - self._offset
        yield replace(
            self._template,
            start_s=self._template.start_s + self._emitted / self._template.rate_hz,
            values=self._filter(index, position - whole),
            labels=self._labels[index + (position - whole > 0.5)],
        )
        self._emitted = stop
        spent = int(index[-1]) - self._reach
        self._values, self._labels = self._values[spent:], self._labels[spent:]
        self._offset += spent

    def _filter(self, index: NDArray[np.intp], fraction: NDArray[np.float64]) -> NDArray[np.float32]:
        taps, width = self._kernels.shape[1], self._values.shape[1]
        flat = np.ascontiguousarray(self._values).reshape(-1)
        windows = sliding_window_view(flat, taps * width)[::width]
        phase = np.rint(fraction * (len(self._kernels) - 1)).astype(np.intp)
        result = self._values[index]
        block = max(1, _BLOCK_VALUES // (taps * width))
        for start in range(0, len(index), block):
            part = slice(start, start + block)
            gathered = windows[index[part] + 1 - self._reach].reshape(-1, taps, width)
            # Filtering the differences from the nearest sample keeps a constant exactly constant.
            gathered -= result[part, None, :]
            result[part] += np.einsum("nt,ntc->nc", self._kernels[phase[part]], gathered)
        return result
