"""Each feature in floating point, written from its definition. x and y have a row for each window."""

import numpy as np
from scipy import stats


def _nearest_mean(x):
    return np.floor(x.mean(1, keepdims=True) + 0.5)


def _spread(x):
    return np.sqrt(((x - _nearest_mean(x)) ** 2).mean(1) + 1)


def _climb(x):
    return (np.maximum(np.diff(x), 0) ** 2).sum(1) + x.shape[1]


def _coarse_skewness(x, stage, limit):
    coarse = np.clip(np.floor((x - x[:, :1]) / 2**stage.coarse_shift), -limit, limit)
    return ((coarse - coarse.mean(1, keepdims=True)) ** 3).mean(1) / (coarse.var(1) + 1) ** 1.5


def _twist(x, y):
    midpoints = np.floor((x[:, 1:] + x[:, :-1]) / 2) - _nearest_mean(x)
    return (midpoints * np.diff(y)).sum(1) / (x.shape[1] * _spread(x) * _spread(y))


def running(stage):
    n = stage.window
    return {
        "mean": lambda x: x.mean(1),
        "log_sd": lambda x: np.log2(_spread(x)),
        "min": lambda x: x.min(1),
        "max": lambda x: x.max(1),
        "range_skew": lambda x: (x.max(1) + x.min(1) - 2 * _nearest_mean(x)[:, 0]) / (np.ptp(x, axis=1) + 4),
        "log_step": lambda x: np.log2((np.abs(np.diff(x)).sum(1) + 1) / n),
        "rise": lambda x: np.sign(np.diff(x)).mean(1),
        "step_skew": lambda x: np.log2(_climb(x) / _climb(-x)),
        "drift": lambda x: x[:, -1] - x[:, 0],
        "skewness": lambda x: _coarse_skewness(x, stage, 127),
        "correlation": lambda x, y: (
            ((x - _nearest_mean(x)) * (y - _nearest_mean(y))).mean(1) / (_spread(x) * _spread(y))
        ),
        "twist": _twist,
        "agreement": lambda x, y: (np.sign(np.diff(x)) * np.sign(np.diff(y))).mean(1),
    }


def _standard(x):
    deviation = x.std(1, keepdims=True)
    return (x - x.mean(1, keepdims=True)) / np.where(deviation > 1e-9, deviation, np.inf)


def _kurtosis(x):
    return np.log2(np.where(np.ptp(x, axis=1) > 1e-9, (_standard(x) ** 4).mean(1), 3))


def _harmonic_mean(x):
    return np.where(x.sum(1) < 0, -1, 1) * stats.hmean(np.abs(x), axis=1)


def _mean_peak_to_peak(x):
    def one(window):
        window = window[np.diff(window, prepend=np.inf) != 0]
        steps = np.diff(window)
        turning = np.concatenate([[True], steps[1:] * steps[:-1] < 0, [True]])
        return np.abs(np.diff(window[turning])).mean() if len(steps) else 0

    return np.array([one(window) for window in x])


def spectrum(x):
    size = 1 << (x.shape[1] - 1).bit_length()
    return np.abs(np.fft.rfft(x - x.mean(1, keepdims=True), size))[:, 1:]


def _entropy(x):
    return stats.entropy(
        np.where(np.ptp(x, axis=1, keepdims=True), spectrum(x), np.eye(1, spectrum(x).shape[1])),
        base=2,
        axis=1,
    )


def buffered(stage):
    n = stage.window
    i = np.arange(1, n + 1)

    def percentile(percent):
        return lambda x: np.sort(x)[:, int(percent * (n - 1) / 100 + 0.5)]

    def log2(values):
        return np.log2(np.maximum(values, 1))

    return {
        "mean": lambda x: x.mean(1),
        "mav": lambda x: np.abs(x).mean(1),
        "wmav1": lambda x: (np.abs(x) * np.where((i >= n / 4) & (i <= 3 * n / 4), 1, 0.5)).mean(1),
        "wmav2": lambda x: (
            np.abs(x) * np.select([i < n / 4, i > 3 * n / 4], [4 * i / n, 4 * (n - i) / n], 1)
        ).mean(1),
        "harmonic_mean": _harmonic_mean,
        "rms": lambda x: np.sqrt((x**2).mean(1)),
        "squared_integral": lambda x: log2((x**2).sum(1)),
        "length": lambda x: np.log2(np.abs(np.diff(x)).sum(1) + 1),
        "zero_crossings": lambda x: (np.abs(np.diff(np.sign(x))) == 2).sum(1),
        "willison": lambda x: (np.abs(np.diff(x)) > stage.threshold).sum(1),
        "slope_changes": lambda x: (
            (x[:, 1:-1] > np.maximum(x[:, :-2], x[:, 2:])) | (x[:, 1:-1] < np.minimum(x[:, :-2], x[:, 2:]))
        ).sum(1),
        "mean_peak_to_peak": _mean_peak_to_peak,
        "slope": lambda x: np.polyfit(i, x.T, 1)[0] * (n - 1),
        "peak_to_peak": lambda x: np.ptp(x, axis=1),
        "sd": lambda x: x.std(1),
        "variance": lambda x: log2(x.var(1)),
        "skewness": lambda x: (_standard(x) ** 3).mean(1),
        "kurtosis": _kurtosis,
        "spectral_energy": lambda x: log2((np.abs(np.fft.fft(x)[:, 1:]) ** 2).sum(1) / n),
        **{f"p{percent}": percentile(percent) for percent in (3, 10, 20, 97)},
        "iqr": lambda x: percentile(75)(x) - percentile(25)(x),
        "spectral_entropy": _entropy,
        "spectral_kurtosis": lambda x: _kurtosis(spectrum(x)),
        "correlation": lambda x, y: (_standard(x) * _standard(y)).mean(1),
        "sma": lambda x, y, z: (np.abs(x) + np.abs(y) + np.abs(z)).mean(1),
    }
