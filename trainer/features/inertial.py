"""The filters and the features of Moncada-Torres and others (2014), section 2.4.2 and Table 2."""

from collections.abc import Iterable

from motegen.base.errors import InputError
from motegen.model.stages.features.buffered import SIGNAL_LIMIT
from motegen.model.stages.features.buffered_formulas import PERCENTILES
from motegen.model.stages.features.filters import Filtered, Filters, Part, Section

LOWEST_RATE_HZ = 8
"""Below this, the posture filter's poles are too fast for a section."""

_EVERY = ("sd", "variance", "iqr", *(f"p{percent}" for percent in PERCENTILES), "peak_to_peak", "rms")
_MOVING = (*_EVERY, "mean_peak_to_peak", "kurtosis")
_SPECTRAL = ("spectral_energy", "spectral_entropy")

TABLE_2: dict[Part, tuple[str, ...]] = {
    "posture": ("mean", *_EVERY),
    "active": (*_MOVING, "peak_frequency", *_SPECTRAL, "spectral_kurtosis", "correlation", "sma"),
    "rotation": (*_MOVING, *_SPECTRAL),
    "altitude": (*_MOVING, "slope"),
}


def design_filters(outputs: Iterable[Filtered], rate_hz: float, window: int) -> Filters:
    """Sections with the poles of the paper's filters.

    The elliptic filters' zeros are left out: at 100 dB they lie so far beyond the cut-off that the gain
    moves by about 0.01.
    """
    from scipy import signal  # takes most of a second to import

    if rate_hz < LOWEST_RATE_HZ:
        raise InputError(
            f"inertial features need at least {LOWEST_RATE_HZ} Hz, not {rate_hz:g}; raise --rate"
        )

    def sections(poles: Iterable[complex]) -> tuple[Section, ...]:
        """The most damped comes first, so that the other's resonance has less to amplify."""
        found = (Section.with_pole(pole) for pole in poles if pole.imag > 0)
        return tuple(sorted(found, key=lambda section: -section.damping_q16))

    posture, rotation = (
        sections(signal.ellip(4, 0.01, 100, 0.3, band, output="zpk", fs=rate_hz)[1])
        for band in ("low", "high")
    )
    (altitude,) = sections(signal.butter(2, 0.07, output="zpk", fs=rate_hz)[1])
    return Filters(tuple(outputs), posture, rotation, altitude, SIGNAL_LIMIT // (window - 1))
