"""The table of features that need a window's samples, with their references."""

from dataclasses import replace

import numpy as np

from motegen.model.stages.features.arithmetic import OCTAVE, exp2, log2, log2_constant, quotient, ratio
from motegen.model.stages.features.costs import FormulaCost
from motegen.model.stages.features.formula import Formula, by_name, level, logarithm, number, size
from motegen.model.stages.features.spectrum import fft_size
from motegen.model.stages.features.window import Window, total
from motegen.model.stages.stage import Column, Rows

PERCENTILES = (3, 10, 20, 97)


def rank(percent: int, window: int) -> int:
    """The place of a percentile among the sorted samples, counted from 0."""
    return (percent * (window - 1) + 50) // 100


def _wmav1(w: Window) -> Rows:
    place = 4 * np.arange(1, w.n + 1)
    return quotient(w.sizes @ (1 + ((w.n <= place) & (place <= 3 * w.n))), 2 * w.n)


def _wmav2(w: Window) -> Rows:
    place = 4 * np.arange(1, w.n + 1)
    weights = np.minimum(np.minimum(place, 4 * w.n - place), w.n)
    return exp2(log2(total(w.sizes * weights >> 2)) + 2 * OCTAVE - 2 * w.n_log)


def _harmonic_mean(w: Window) -> Rows:
    least = w.sizes.min(axis=1)
    one_log = log2(least) + 14 * OCTAVE
    reciprocals = total(exp2(one_log[:, None] - log2(w.sizes)))
    mean = exp2(one_log + w.n_log - log2(reciprocals))
    return np.where(least == 0, 0, np.where(total(w.x) < 0, -mean, mean))


def _skewness(w: Window) -> Rows:
    cubes = total((w.centred**2 >> 15) * w.centred >> 8)
    return ratio(cubes, w.spread_log + (w.spread_log >> 1) - (w.n_log >> 1) - 20 * OCTAVE)


def _kurtosis(w: Window) -> Rows:
    fourths = total((w.centred**2 >> 15) ** 2 >> 8)
    return np.where(w.range, log2(fourths) + 22 * OCTAVE + w.n_log - 2 * w.spread_log, log2_constant(3))


def _sign_changes(values: Rows) -> Rows:
    return total(values[:, 1:] * values[:, :-1] < 0)


def _mean_peak_to_peak(w: Window) -> Rows:
    signs = np.sign(w.steps)
    last_move = np.maximum.accumulate(np.abs(signs) * np.arange(w.n - 1), axis=1)
    return quotient(w.path, 1 + _sign_changes(np.take_along_axis(signs, last_move, axis=1)))


def _slope(w: Window) -> Rows:
    shift = 2 * (w.n > 512)
    moment = total(w.x * np.arange(1 - w.n, w.n, 2) >> shift)
    return ratio(moment, log2(np.array([w.n * (w.n + 1)])) - log2_constant(3) - shift * OCTAVE)


def _spectral_entropy(w: Window) -> Rows:
    bins = w.spectrum.x
    whole_log = log2(total(bins))
    return ratio(total(bins * np.maximum(whole_log[:, None] - log2(bins), 0)), whole_log)


def _correlation(a: Window, b: Window) -> Rows:
    return ratio(total(a.centred * b.centred >> 8), (a.spread_log + b.spread_log >> 1) - 12 * OCTAVE)


def _percentile(percent: int) -> Formula:
    definition = f"the sorted samples' number round({percent / 100:g} (N - 1)), from 0"
    return Formula(
        f"p{percent}", definition, _SORTED, level, lambda w: w.sorted[:, rank(percent, w.n)], cost=_READ_OFF
    )


def _count(signal: Column, window: int) -> Column:
    return Column("", 0, window)


def _rounded(signal: Column, window: int) -> Column:
    """Up to the largest sample, with room for the error of logarithms."""
    bound = round(1.05 * max(signal.high, -signal.low)) + 1
    return replace(signal, low=-bound, high=bound)


def _halved(signal: Column, window: int) -> Column:
    """Up to three times the largest sample, in counts twice as large."""
    bound = round(1.6 * max(signal.high, -signal.low)) + 1
    return replace(signal, low=-bound, high=bound, scale=signal.scale / 2)


def _square_sum(signal: Column, window: int) -> Column:
    """38 octaves need a fraction bit fewer."""
    return replace(logarithm(2)(signal, window), scale=OCTAVE / 2)


def _frequency(signal: Column, window: int) -> Column:
    return Column("", 0, fft_size(window) // 2, scale=fft_size(window) / window, unit="cycles a window")


_ALONE = ((),)
_SPREAD = (("spread",),)
_SORTED = (("sorted",),)
_SPECTRUM = (("spread", "spectrum"),)
_KURTOSIS = number(OCTAVE, -0.1, 10.1, "log2")
_ONE_PASS = FormulaCost(130, sample_cycles=35)
_READ_OFF = FormulaCost(40)  # from work that it shares

BUFFERED_FORMULAS = by_name(
    Formula(
        "mean", "m = sum(x) / N", _ALONE, level, lambda w: quotient(total(w.x), w.n), 0.5, cost=_ONE_PASS
    ),
    Formula(
        "mav", "sum(abs(x)) / N", _ALONE, size, lambda w: quotient(total(w.sizes), w.n), 0.5, cost=_ONE_PASS
    ),
    Formula(
        "wmav1",
        "mav, with half weight where i < N / 4 or i > 3 N / 4",
        _ALONE,
        size,
        _wmav1,
        0.5,
        cost=_ONE_PASS,
    ),
    Formula(
        "wmav2",
        "mav, with weight min(1, 4 i / N, 4 (N - i) / N)",
        _ALONE,
        _rounded,
        _wmav2,
        1.5,
        0.008,
        cost=FormulaCost(260, sample_cycles=100),
    ),
    Formula(
        "harmonic_mean",
        "N / sum(1 / abs(x)), with the sign of sum(x)",
        _ALONE,
        _rounded,
        _harmonic_mean,
        0.5,
        0.015,
        cost=FormulaCost(380, sample_cycles=480),
    ),
    Formula(
        "rms",
        "sqrt(sum(x^2) / N)",
        _ALONE,
        _rounded,
        lambda w: exp2(w.squares_log - w.n_log >> 1),
        1,
        0.004,
        cost=_ONE_PASS,
    ),
    Formula(
        "squared_integral",
        "log2(max(sum(x^2), 1))",
        _ALONE,
        _square_sum,
        lambda w: w.squares_log >> 1,
        0.005,
        cost=_ONE_PASS,
    ),
    Formula(
        "length",
        "log2(sum(abs(dx)) + 1)",
        _ALONE,
        logarithm(),
        lambda w: log2(w.path + 1),
        0.004,
        cost=_ONE_PASS,
    ),
    Formula(
        "zero_crossings",
        "how many neighbours have opposite signs",
        _ALONE,
        _count,
        lambda w: _sign_changes(w.x),
        cost=_ONE_PASS,
    ),
    Formula(
        "willison",
        "how many abs(dx) are above a threshold",
        _ALONE,
        _count,
        lambda w: total(np.abs(w.steps) > w.threshold),
        cost=_ONE_PASS,
    ),
    Formula(
        "slope_changes",
        "how many samples are above, or below, both neighbours",
        _ALONE,
        _count,
        lambda w: _sign_changes(w.steps),
        cost=_ONE_PASS,
    ),
    Formula(
        "mean_peak_to_peak",
        "sum(abs(dx)) / (1 + the number of turns between rising and falling)",
        _ALONE,
        size,
        _mean_peak_to_peak,
        0.5,
        cost=_ONE_PASS,
    ),
    Formula(
        "slope",
        "the least-squares line's rise from the first sample to the last",
        _ALONE,
        _halved,
        _slope,
        1,
        0.008,
        cost=_ONE_PASS,
    ),
    Formula("peak_to_peak", "max(x) - min(x)", _SPREAD, size, lambda w: w.range, cost=_READ_OFF),
    Formula(
        "sd",
        "s = sqrt(sum((x - m)^2) / N)",
        _SPREAD,
        size,
        lambda w: exp2(w.variance_log >> 1),
        0.5,
        0.005,
        cost=_READ_OFF,
    ),
    Formula(
        "variance",
        "log2(max(s^2, 1))",
        _SPREAD,
        logarithm(2),
        lambda w: np.maximum(w.variance_log, 0),
        0.008,
        cost=_READ_OFF,
    ),
    Formula(
        "skewness",
        "mean((x - m)^3) / s^3",
        _SPREAD,
        number(512, -33, 33),
        _skewness,
        0.003,
        0.008,
        cost=FormulaCost(300, sample_cycles=170),
    ),
    Formula(
        "kurtosis",
        "log2(mean((x - m)^4) / s^4)",
        _SPREAD,
        _KURTOSIS,
        _kurtosis,
        0.015,
        cost=FormulaCost(200, sample_cycles=170),
    ),
    Formula(
        "spectral_energy",
        "log2(max(the mean of the spectrum's squared magnitudes, 1)), which is N s^2",
        _SPREAD,
        _square_sum,
        lambda w: np.maximum(w.variance_log + w.n_log, 0) >> 1,
        0.008,
        cost=_READ_OFF,
    ),
    *map(_percentile, PERCENTILES),
    Formula(
        "iqr",
        "p75 - p25",
        _SORTED,
        size,
        lambda w: w.sorted[:, rank(75, w.n)] - w.sorted[:, rank(25, w.n)],
        cost=_READ_OFF,
    ),
    Formula(
        "peak_frequency",
        "the lowest frequency whose magnitude is the largest",
        _SPECTRUM,
        _frequency,
        lambda w: np.where(w.spectrum.x.any(axis=1), w.spectrum.x.argmax(axis=1) + 1, 0),
        cost=_READ_OFF,
    ),
    Formula(
        "spectral_entropy",
        "-sum(p log2(p)), where p is each magnitude's share of their sum",
        _SPECTRUM,
        number(OCTAVE, 0, 9.2, "bits"),
        _spectral_entropy,
        0.15,
        cost=FormulaCost(250, sample_cycles=120),
    ),
    Formula(
        "spectral_kurtosis",
        "kurtosis of the magnitudes",
        _SPECTRUM,
        _KURTOSIS,
        lambda w: _kurtosis(w.spectrum),
        0.15,
        cost=FormulaCost(150, sample_cycles=220),
    ),
    Formula(
        "correlation",
        "mean((x - mx) (y - my)) / (sx sy)",
        _SPREAD * 2,
        number(4096, -1.02, 1.02),
        _correlation,
        0.001,
        0.006,
        cost=FormulaCost(300, sample_cycles=300),
    ),
    Formula(
        "sma",
        "sum(abs(x) + abs(y) + abs(z)) / N",
        _ALONE * 3,
        _halved,
        lambda x, y, z: quotient(total(x.sizes + y.sizes + z.sizes), 2 * x.n),
        1,
        cost=FormulaCost(120, sample_cycles=70),
    ),
)
