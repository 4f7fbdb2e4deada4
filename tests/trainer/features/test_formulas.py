"""The integer references against floating point, within the bounds that the tables state."""

from itertools import combinations

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from motegen.model.stages.features.arithmetic import exp2, log2
from motegen.model.stages.features.buffered import Buffered
from motegen.model.stages.features.buffered_formulas import BUFFERED_FORMULAS
from motegen.model.stages.features.formula import Feature, in_order
from motegen.model.stages.features.running_formulas import RUNNING_FORMULAS
from motegen.model.stages.features.signals import Signals, Source
from motegen.model.stages.features.spectrum import cosines_q14, fft_size
from motegen.trainer.features.bank import FeatureBank
from tests.random_models import plain_input
from tests.trainer.features import float_formulas
from tests.trainer.features.inputs import KINDS, axes


def running_stages(input, window):
    return FeatureBank("stream", input, window, window).stages()


def buffered_stages(input, window):
    signals = FeatureBank("time", input, window, window).stages()[0]
    features = [
        Feature(name, columns)
        for name, formula in BUFFERED_FORMULAS.items()
        for columns in combinations(range(3), formula.arity)
    ]
    return signals, Buffered(window, window // 2, in_order(features, BUFFERED_FORMULAS), threshold=50)


def computed(stages, input, samples):
    """For each feature: its formula, its column, its values in the oracle's unit, and its windows."""
    signals, stage = stages
    row_format, rows = signals.output(input.row_format()), signals.reference(samples)
    windows = sliding_window_view(rows.astype(float), stage.window, axis=0)[:: stage.stride]
    outputs = zip(stage.features, stage.output(row_format).columns, stage.reference(rows).T, strict=True)
    for feature, column, values in outputs:
        assert column.low <= values.min() and values.max() <= column.high, column
        signal = row_format.columns[feature.columns[0]]
        scale = column.scale / (signal.scale if column.unit == signal.unit else 1)
        yield (
            stage.formulas[feature.formula],
            column,
            values / scale,
            [windows[:, c] for c in feature.columns],
        )


def check(stages, oracles, input, samples):
    for formula, column, values, windows in computed(stages, input, samples):
        if formula.name in oracles:
            exact = oracles[formula.name](*windows)
            excess = np.abs(values - exact) - formula.error - formula.error_share * np.abs(exact)
            if formula.name == "spectral_kurtosis":
                spectrum = float_formulas.spectrum(*windows)
                excess[spectrum.std(1) < 0.1 * spectrum.mean(1)] = 0  # rounding is all that a flat one has
            worst = excess.argmax()
            assert excess[worst] < 1e-6, f"{column.name}: {values[worst]} for {exact[worst]}"


@pytest.mark.parametrize("window", [25, 35, 64, 123, 256])
@pytest.mark.parametrize("kind", KINDS)
def test_running_features_are_within_their_bounds(kind, window):
    input, samples = axes(kind)
    stages = running_stages(input, window)
    check(stages, float_formulas.running(stages[1]), input, samples)


@pytest.mark.parametrize("window", [25, 64, 125, 256])
@pytest.mark.parametrize("kind", KINDS)
def test_buffered_features_are_within_their_bounds(kind, window):
    input, samples = axes(kind)
    stages = buffered_stages(input, window)
    check(stages, float_formulas.buffered(stages[1]), input, samples)


@pytest.mark.parametrize("window", [25, 128])
@pytest.mark.parametrize("kind", KINDS)
def test_the_peak_frequency_has_the_largest_magnitude_within_a_hundredth_of_their_norm(kind, window):
    input, samples = axes(kind)
    for formula, _, values, windows in computed(buffered_stages(input, window), input, samples):
        if formula.name == "peak_frequency":
            spectrum = float_formulas.spectrum(windows[0])
            bins = np.rint(values * fft_size(window) / window).astype(int)
            assert np.array_equal(bins == 0, np.ptp(windows[0], axis=1) == 0)
            chosen = spectrum[np.arange(len(bins)), bins - 1]
            assert np.all(chosen >= spectrum.max(1) - 0.01 * np.linalg.norm(spectrum, axis=1))


def test_every_formula_has_an_oracle():
    input = plain_input()
    assert set(float_formulas.running(running_stages(input, 8)[1])) == set(RUNNING_FORMULAS)
    assert {*float_formulas.buffered(buffered_stages(input, 8)[1]), "peak_frequency"} == set(
        BUFFERED_FORMULAS
    )


@pytest.mark.parametrize("kind", ["near-still", "full-scale", "constant"])
@pytest.mark.parametrize(
    "stages, window",
    [(running_stages, 2048), (buffered_stages, 1024), (running_stages, 4), (buffered_stages, 4)],
)
def test_the_longest_and_shortest_windows_stay_in_their_ranges(stages, window, kind):
    input, samples = axes(kind)
    assert list(computed(stages(input, window), input, samples))


def test_edge_cases_have_their_documented_values():
    input = plain_input()
    samples = np.tile([700, -5, 0], (16, 1))
    samples[3, 1] = 0
    values = {column.name: v[0] for _, column, v, _ in computed(buffered_stages(input, 16), input, samples)}
    assert values["harmonic_mean(thigh_y)"] == values["harmonic_mean(thigh_z)"] == 0
    assert (
        values["kurtosis(thigh_x)"] == values["spectral_kurtosis(thigh_x)"] == pytest.approx(np.log2(3), 1e-3)
    )
    for name in ("sd", "variance", "skewness", "peak_frequency", "spectral_entropy", "mean_peak_to_peak"):
        assert values[f"{name}(thigh_x)"] == 0, name
    assert values["correlation(thigh_x, thigh_y)"] == 0


def test_logarithms_and_powers_are_within_their_bounds():
    values = np.concatenate([np.arange(1, 1 << 17), np.random.default_rng(0).integers(1, 1 << 32, 10**5)])
    assert np.abs(log2(values) - 1024 * np.log2(values)).max() <= 3.1
    logs = np.arange(-32768, 15 * 1024)
    assert np.all(np.abs(exp2(logs) - 2 ** (logs / 1024)) <= 0.002 * 2 ** (logs / 1024) + 0.5)


def test_no_cosine_is_near_a_tie():
    assert np.abs(cosines_q14(1024) - 16384 * np.cos(np.arange(512) * np.pi / 512)).max() < 0.4999


@pytest.mark.parametrize(
    "form, least, most", [("magnitude", 1, 1), ("rough_magnitude", 0.92, 1.1), ("absolute_sum", 1, 3**0.5)]
)
def test_sizes_follow_the_length_of_the_vector(form, least, most):
    samples = np.random.default_rng(0).integers(-5000, 5000, (20_000, 3))
    sizes, length = Signals((Source(form, 0, 15),)).reference(samples)[:, 0], np.linalg.norm(samples, axis=1)
    assert np.all((least * length - 1 <= sizes) & (sizes <= most * length))


def test_signals_saturate_and_keep_their_physical_value():
    stage = Signals((Source("axis", 0, 15, -3), Source("axis", 0, 10, 2)))
    scales = [column.scale for column in stage.output(plain_input().row_format()).columns]
    values = stage.reference(np.array([[-32768], [-1000], [1003], [32767]])) / scales
    assert values.T.tolist() == [[-2048, -1000, 1003, 2047], [-2048, -1000, 1000, 2044]]
