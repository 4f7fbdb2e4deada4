"""What three axes show of gravity, and how well each unit of acceleration fits that."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from motegen.recordings.evidence import best_fitting
from motegen.recordings.spacing import SEARCHED_COLUMNS, rises, typical, varies
from motegen.recordings.units import METRES, MG, G, Unit

LARGEST_READING = 1e9
"""A larger value is a logger's way to say "none"."""
MOST_MOVING_G = 4.0
"""The median magnitude of a sprinter's leg."""
_COUNTS = [Unit(f"{1 << n} counts in 1 g", 1000 / (1 << n)) for n in range(5, 15) if n != 10]  # 1024 is mg
_ONE_G = (0.6, 1.9)  # the mean of a swinging limb exceeds 1 g, and that of a turning one falls short
_LEAST_MOVING_G = 0.7  # the median magnitude of a sensor that is being turned over
_AT_REST_G = {G: (0.75, 1.3), METRES: (0.75, 1.3)}
_COUNTS_AT_REST_G = (0.85, 1.15)  # narrower, since counts lie only a factor of two apart
_CALM, _STEADY = 0.12, 0.4  # movement as a share of the level: at rest, and in a gentle walk
_CANCELS, _CANCELS_OVERALL = 0.6, 0.2  # without gravity, the mean is below this share of the movement
_TURNS, _TURNS_SLOWLY = 0.8, 0.4  # with gravity, the magnitude or the level stays above this share
_OTHER_SCALE = 5  # a second that is this many times too large or too small is in another unit
_SAME_ON_ALL_AXES = 0.96  # the cosine between the mean and the diagonal
_SECONDS_MEASURED = 2000


@dataclass(frozen=True)
class Gravity:
    """All sizes are in the file's own unit."""

    magnitude: float
    """The median over the samples."""
    level: float
    """The length of the mean vector of a second, in the quietest third of the seconds."""
    movement: float
    """The standard deviation in those seconds."""
    most_movement: float
    lasting_level: float
    """The length of the mean vector of all seconds, in which movement cancels and gravity seldom does."""
    low_magnitude: float
    """A tenth of the samples are below this. Turning keeps the magnitude up while it cancels the mean."""
    dead_share: float
    """The share of the seconds in which every axis reads 0."""
    other_scale_share: float
    """The share of the seconds that seem to be in another unit."""
    whole_numbers: bool
    biased: bool
    """Every axis stays near one positive value, as the readings of an analogue sensor do."""

    @property
    def is_calm(self) -> bool:
        """Whether the level can be trusted to be 1 g."""
        return self.movement < _CALM * self.level

    @property
    def is_steady(self) -> bool:
        return self.movement < _STEADY * self.level

    @property
    def is_absent(self) -> bool:
        """Whether no movement of a sensor that feels gravity would explain these values."""
        cancels = self.level <= _CANCELS * self.movement
        cancels &= self.lasting_level <= _CANCELS_OVERALL * self.magnitude
        turns = self.low_magnitude > _TURNS * self.magnitude or self.level > _TURNS_SLOWLY * self.magnitude
        return self.level == 0 or (cancels and not turns)

    def level_g(self, unit: Unit) -> float:
        return self.level * unit.scale / 1000

    def is_one_g(self, unit: Unit) -> bool:
        return _ONE_G[0] <= self.level_g(unit) <= _ONE_G[1]

    def allows(self, unit: Unit) -> bool:
        """Whether a worn sensor with this unit could give these values, at rest or in vigorous movement."""
        in_motion = _LEAST_MOVING_G <= self.magnitude * unit.scale / 1000 <= MOST_MOVING_G
        return self.is_one_g(unit) or (in_motion and not self.is_calm and not self.is_absent)

    def fitting_units(self) -> list[Unit]:
        """The unit that fits best, and any that fit nearly as well."""
        units = (G, METRES, MG, *_COUNTS * self.whole_numbers)
        return best_fitting({unit: self._fits_at_rest(unit) or self._fits_in_motion(unit) for unit in units})

    def _fits_at_rest(self, unit: Unit) -> float:
        """A sensor that hardly moves reads 1 g. This outweighs anything that movement shows."""
        low, high = _AT_REST_G.get(unit, _COUNTS_AT_REST_G)
        return 10 * (self.is_steady and low <= self.level_g(unit) <= high)

    def _fits_in_motion(self, unit: Unit) -> float:
        """Turning lowers the level and shaking raises the magnitude, so 1 g lies between the two, or near.

        A swing may raise both, so a unit that puts them above 1 g loses only half as much.
        """
        if self.is_calm or not self.allows(unit):
            return 0
        low, high = sorted(math.log(max(x * unit.scale / 1000, 1e-9)) for x in (self.level, self.magnitude))
        outside, off_centre = max(0, low / 2 - 0.1, -high - 0.1), min(1, abs(low + high) / 2)
        return 6 - 4 * outside - off_centre / 2 - (unit in _COUNTS) / 2


def measure_gravity(axes: NDArray[np.float64], rate_hz: float) -> Gravity:
    """`axes` must have at least one row, and only finite values."""
    length = round(min(len(axes), max(4, rate_hz)))
    whole, rest = np.split(axes, [len(axes) // length * length])
    seconds = whole.reshape(-1, length, 3)
    # The sums run over time, so that axis is made contiguous.
    seconds = np.ascontiguousarray(seconds[:: -(-len(seconds) // _SECONDS_MEASURED)].transpose(0, 2, 1))
    squares, means = np.einsum("sat,sat->st", seconds, seconds), seconds.mean(axis=2)
    levels, power = np.linalg.norm(means, axis=1), squares.mean(axis=1)
    movement, dead = np.sqrt(np.maximum(0, power - levels**2)), power == 0
    quiet = np.argsort(np.where(dead, np.inf, movement))[: max(1, math.ceil((~dead).sum() / 3))]
    # One wild value must not count as another unit, so a second is judged by its least value.
    usual, factor = typical(power[quiet]), _OTHER_SCALE**2
    other_scale = ~dead & ((squares.min(axis=1) > factor * usual) | (power < usual / factor))
    if len(calm := quiet[movement[quiet] < _CALM * levels[quiet]]) >= 2:
        quiet = calm
    squared = np.append(squares, np.square(rest).sum(axis=1))
    return Gravity(
        magnitude=math.sqrt(np.partition(squared, len(squared) // 2)[len(squared) // 2]),
        level=typical(levels[quiet]),
        movement=typical(movement[quiet]),
        lasting_level=float(np.linalg.norm(means.mean(axis=0))),
        low_magnitude=math.sqrt(typical(squares.ravel(), 0.1)),
        dead_share=float(dead.mean()),
        other_scale_share=float(other_scale.mean()),
        most_movement=float(movement.max()),
        whole_numbers=bool((seconds[:8] == np.rint(seconds[:8])).all()),
        biased=bool((means.sum(axis=1) > _SAME_ON_ALL_AXES * 3**0.5 * levels).all() and seconds.min() > 0),
    )


def find_accelerations(table: NDArray[np.float64]) -> dict[int, Unit]:
    """The first of each three neighbouring columns that vary and rest at 1 g, and their unit.

    Sensors have three axes, so among columns that vary only every third can be an x.
    """
    table, found, first = table[:2000, :SEARCHED_COLUMNS].astype(np.float64), {}, 0
    while first + 3 <= table.shape[1]:
        axes = table[:, first : first + 3]
        axes = axes[(np.abs(axes) < LARGEST_READING).all(axis=1)]
        if len(axes) <= 3 or not all(map(varies, axes.T)) or any(map(rises, axes.T)):
            first += 1
            continue
        if not (gravity := measure_gravity(axes, 50)).is_absent and (fitting := gravity.fitting_units()):
            found[first] = fitting[0]
        first += 3
    return found
