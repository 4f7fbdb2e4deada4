"""What a sensor in some mode would have given for the movement in a recording."""

import zlib
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from motegen.model.sensors import SENSORS
from motegen.model.sensors.description import Mode, Sensor
from motegen.recordings.recording import Recording
from motegen.recordings.resampling import same_rate

_OWN_BAND = 0.35
"""Of a recording's rate. Its own sensor filtered it at about this, so a wider filter adds nothing."""
_TURN_S = 20.0  # for which each plausible order of a filter holds
_LEAD_S = 5.0  # in which a filter settles before the first sample


def effective_cutoff_hz(mode: Mode, rate_hz: float, recorded_hz: float) -> float | None:
    cutoff_hz = mode.cutoff_hz(rate_hz)
    return cutoff_hz if cutoff_hz and cutoff_hz < _OWN_BAND * recorded_hz else None


def is_own(recording: Recording, sensor: Sensor, mode: Mode, rate_hz: float) -> bool:
    """Whether that very sensor, mode and rate made the recording."""
    return recording.sensor_mode == f"{sensor.name}:{mode.name}" and same_rate(recording.rate_hz, rate_hz)


def filtered(recording: Recording, mode: Mode, rate_hz: float) -> Recording:
    """Through the filter that the mode has at `rate_hz`, and still at its own rate."""
    cutoff_hz = effective_cutoff_hz(mode, rate_hz, recording.rate_hz)
    if not cutoff_hz or len(recording) < 2 or _is_filtered(recording):
        return recording
    return replace(recording, values=_low_passed(recording, cutoff_hz, mode.orders))


def with_noise_and_steps(recording: Recording, sensor: Sensor, mode: Mode, range_g: int) -> Recording:
    """The same recording always gets the same noise."""
    columns = [index for index, signal in enumerate(recording.signals) if signal.quantity == "accel"]
    values, step_mg = (
        recording.values.copy(),
        1000 * sensor.step_counts(mode, range_g) / sensor.counts_per_g[range_g],
    )
    random = np.random.default_rng(zlib.crc32(values[:64].tobytes()))
    noise = mode.noise_mg(recording.rate_hz) * random.standard_normal((len(values), len(columns)), np.float32)
    values[:, columns] = np.rint((values[:, columns] + noise) / step_mg) * step_mg
    return replace(recording, values=values)


def _is_filtered(recording: Recording) -> bool:
    name, _, mode_name = (recording.sensor_mode or "").partition(":")
    modes = [mode for mode in SENSORS[name].modes if mode.name == mode_name] if name in SENSORS else []
    return any(effective_cutoff_hz(mode, recording.rate_hz, recording.rate_hz) for mode in modes)


def _low_passed(recording: Recording, cutoff_hz: float, orders: tuple[int, ...]) -> NDArray[np.float32]:
    """By Butterworth filters of each order in turn, with their true phase. A barometer is another chip."""
    from scipy import fft

    count, lead = len(recording), round(_LEAD_S * recording.rate_hz)
    length = fft.next_fast_len(count + 2 * lead, real=True)
    spectrum = fft.rfft(np.pad(recording.values, ((lead, length - count - lead), (0, 0)), "edge"), axis=0)
    s = 1j * fft.rfftfreq(length, 1 / recording.rate_hz)[:, None] / cutoff_hz
    turns = (np.arange(count) // round(_TURN_S * recording.rate_hz + 1) + count) % len(orders)
    moving = np.array([signal.quantity != "pressure" for signal in recording.signals])
    values = recording.values.copy()
    for turn, order in enumerate(orders):
        passed = fft.irfft(spectrum / (1 + s if order == 1 else 1 + 2**0.5 * s + s * s), length, axis=0)
        np.copyto(values, passed[lead : lead + count], where=(turns == turn)[:, None] & moving)
    return values
