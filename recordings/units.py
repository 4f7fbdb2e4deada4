"""The units of the sensors: their names, and how those of a gyroscope and a barometer are guessed."""

import math
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from motegen.recordings.evidence import best_fitting

STANDARD_GRAVITY = 9.80665
_AIR_HPA = (300, 1300)  # from Everest to a deep mine
_MOST_DEGREES = 4000  # a second: the widest range of a gyroscope
_MOST_RADIANS = 40  # a second: no limb turns faster
_LEAST_MOVING_DEGREES = 15  # a second: a limb that moves turns faster at times
_LEAST_NOISE_DEGREES = 0.08  # a second: a gyroscope at rest shows more noise and bias
_UNSIGNED_BITS = (8, 10, 12, 14, 16)
_RARELY = 0.1  # of the samples


@dataclass(frozen=True)
class Unit:
    name: str
    scale: float
    """To mg, degrees a second or hPa."""


G, MG, METRES = Unit("g", 1000.0), Unit("mg", 1.0), Unit("m/s2", 1000 / STANDARD_GRAVITY)
DEGREES, RADIANS = Unit("dps", 1.0), Unit("rad/s", 180 / math.pi)
_ACCELERATIONS = {
    **dict.fromkeys(("g", "gs", "gn", "gforce"), G),
    **dict.fromkeys(("mg", "millig"), MG),
    **dict.fromkeys(("ms2", "mss", "mps2", "msec2", "mpers2"), METRES),
    **dict.fromkeys(("ug", "microg"), Unit("ug", 0.001)),
    "cms2": Unit("cm/s2", METRES.scale / 100),
    "mms2": Unit("mm/s2", METRES.scale / 1000),
    "fts2": Unit("ft/s2", METRES.scale * 0.3048),
}
_ROTATIONS = {
    **dict.fromkeys(("dps", "degs", "degsec", "degreess", "degreessec", "degps"), DEGREES),
    **dict.fromkeys(("rads", "radsec", "radianss", "radps", "rads1"), RADIANS),
    "mdps": Unit("mdps", 0.001),
}
_PRESSURES = (Unit("hPa", 1.0), Unit("Pa", 0.01), Unit("kPa", 10.0), Unit("bar", 1000.0))


def acceleration_unit(said: str | float) -> Unit | None:
    """The unit of that name, or of that many counts in 1 g."""
    return _unit(said, _ACCELERATIONS, 1000.0, "g")


def rotation_unit(said: str | float) -> Unit | None:
    return _unit(said, _ROTATIONS, 1.0, "dps")


def _unit(said: str | float, known: dict[str, Unit], scale: float, per: str) -> Unit | None:
    text = unicodedata.normalize("NFKC", str(said)).casefold().replace("°", "deg").replace("\u03bc", "u")
    if re.fullmatch(r"\d{1,9}(\.\d+)?", text, re.A) and round(float(text), 6):
        return Unit(f"{float(text):g} counts in 1 {per}", scale / float(text))
    return known.get(re.sub(r"[^a-z0-9]", "", text))


def unit_in_name(stem: str) -> Unit | None:
    """The unit in a file's name, such as walk_26Hz_mg. A lone g counts only at the end."""
    said = re.split(r"[\s_.()\[\]-]+", stem.casefold().rstrip(")]"))
    found = (_ACCELERATIONS.get(word) for word in reversed(said[1:]) if len(word) > 1 or word == said[-1])
    return next(filter(None, found), None)


def unsigned_range(axes: NDArray[np.float64]) -> int:
    """65536 if these are 16-bit counts whose negative values were printed as 65535 and down, and so on.

    It is 0 for other values.
    """
    size = next((1 << bits for bits in _UNSIGNED_BITS if axes.max() < 1 << bits), 0)
    if axes.min() < 0 or not 0 < size * 3 / 4 <= axes.max() or (axes != np.rint(axes)).any():
        return 0
    # A sensor that counts from the bottom of its range spends its time in the middle.
    avoids_middle = (np.abs(axes - size / 2) < size / 8).mean() < _RARELY
    # Small counts could be plain mg, so they must also be seen to pass through zero.
    crosses_zero = np.count_nonzero(np.abs(np.diff(axes, axis=0)) > (1 - _RARELY) * size) > 2
    return size * bool(avoids_middle and (crosses_zero or size == 1 << _UNSIGNED_BITS[-1]))


def signed(counts: NDArray[np.float64], size: int) -> NDArray[np.float64]:
    return np.where(counts >= size // 2, counts - size, counts) if size else counts


def turns_in_degrees(axes: NDArray[np.float64]) -> bool:
    """Whether a gyroscope's values are too large to be radians."""
    return _peak(axes) > _MOST_RADIANS


def _peak(axes: NDArray[np.float64]) -> float:
    return float(np.quantile(np.abs(axes).max(axis=1), 0.995))


def guess_rotation_unit(
    axes: NDArray[np.float64], accelerometer: Unit | None, moving: bool, others_in_degrees: Callable[[], bool]
) -> Unit | None:
    """None if in doubt. `others_in_degrees` reads the other files of its layout, so it is asked last."""
    peak = _peak(axes)
    if peak > _MOST_DEGREES or (accelerometer not in (G, METRES) and (axes == np.rint(axes)).all()):
        return None
    if peak > _MOST_RADIANS or others_in_degrees():
        return DEGREES
    noise = np.median(np.abs(axes).max(axis=1))
    is_slow_for_degrees = bool(peak < _LEAST_MOVING_DEGREES if moving else noise < _LEAST_NOISE_DEGREES)
    # Those who log m/s2 keep to SI units. At rest, a gyroscope in radians would show less noise.
    for_radians = 1 + is_slow_for_degrees + (accelerometer == METRES)
    for_degrees = 1 + (not moving and not is_slow_for_degrees)
    best, *rivals = best_fitting({RADIANS: for_radians, DEGREES: for_degrees})
    return None if rivals else best


def pressure_unit(values: NDArray[np.float64]) -> Unit | None:
    """The unit in which the values are the pressure of air."""
    level = np.median(values)
    return next((unit for unit in _PRESSURES if _AIR_HPA[0] <= level * unit.scale <= _AIR_HPA[1]), None)
