"""What a sensor in some mode would have given for the movement in a recording."""

import zlib
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from motegen.model.sensors import SENSORS
from motegen.model.sensors.description import Mode, Sensor
from motegen.model.sensors.notes import SensorNote, nominal_rate_hz
from motegen.recordings.recording import Recording
from motegen.recordings.resampling import same_rate

_RECORDED_BAND = 0.35
"""A recording is already filtered at about this share of its rate, so a wider filter adds nothing."""
_TURN_S = 20.0  # a filter of unknown order takes each plausible order in turn, for this long
_LEAD_S = 5.0  # of padding, in which the filter settles before the first sample


def effective_cutoff_hz(mode: Mode, rate_hz: float, recorded_hz: float) -> float | None:
    cutoff_hz = mode.cutoff_hz(rate_hz)
    return cutoff_hz if cutoff_hz and cutoff_hz < _RECORDED_BAND * recorded_hz else None


def is_from_mode(recording: Recording, sensor: Sensor, mode: Mode, rate_hz: float) -> bool:
    """Whether that very sensor, mode and rate made the recording."""
    note = SensorNote.parse(recording.sensor_mode or "")
    is_same_mode = (note.sensor, note.mode) == (sensor.name, mode.name)
    return is_same_mode and same_rate(nominal_rate_hz(recording), rate_hz)


def filtered(recording: Recording, mode: Mode, rate_hz: float) -> Recording:
    """The recording through the filter that the mode has at `rate_hz`. It is not resampled."""
    cutoff_hz = effective_cutoff_hz(mode, rate_hz, recording.rate_hz)
    if not cutoff_hz or len(recording) < 2 or _is_filtered(recording):
        return recording
    return replace(recording, values=_low_passed(recording, cutoff_hz, mode.orders))


def with_noise_and_steps(recording: Recording, mode: Mode, step_mg: float) -> Recording:
    """With the mode's noise, and quantised. The same recording always gets the same noise."""
    columns = [index for index, signal in enumerate(recording.signals) if signal.quantity == "accel"]
    values = recording.values.copy()
    random = np.random.default_rng(zlib.crc32(values[:64].tobytes()))
    noise = mode.noise_mg(recording.rate_hz) * random.standard_normal((len(values), len(columns)), np.float32)
    values[:, columns] = np.rint((values[:, columns] + noise) / step_mg) * step_mg
    return replace(recording, values=values)


def _is_filtered(recording: Recording) -> bool:
    note = SensorNote.parse(recording.sensor_mode or "")
    sensor = SENSORS.get(note.sensor)
    modes = [mode for mode in sensor.modes if mode.name == note.mode] if sensor else []
    return any(effective_cutoff_hz(mode, recording.rate_hz, recording.rate_hz) for mode in modes)


def _low_passed(recording: Recording, cutoff_hz: float, orders: tuple[int, ...]) -> NDArray[np.float32]:
    """Applies Butterworth filters of each order in turn, with their phase lag. Pressure is left alone."""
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
