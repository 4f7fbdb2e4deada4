"""Plots of points and lines."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Literal

from markupsafe import Markup

from motegen.report.axes import Axis, axis_over
from motegen.report.blocks import Block

Style = Literal["line", "steps", "range", "dots", "rings", "crosses", "chosen"]
""""line" joins its dots. "steps" holds each level until the next point; it and "range" have no dots."""


@dataclass(frozen=True)
class Point:
    x: float
    y: float
    hint: str = ""
    """Shown while the pointer rests on it."""
    key: str = ""
    """The key of the table's row that lights up with it."""


@dataclass(frozen=True)
class Series:
    name: str
    """The name in the legend. A series without a name is left out of it."""
    points: Sequence[Point]
    style: Style = "line"
    colour: str = "c0"
    """From `colour_of`, or "grey"."""


@dataclass(frozen=True)
class Limit:
    """A dashed line across the plot."""

    value: float
    text: str


@dataclass(frozen=True)
class Plot:
    x_title: str
    y_title: str
    series: Sequence[Series]
    logarithmic_x: bool = False
    x_limit: Limit | None = None
    y_limit: Limit | None = None
    x_includes: Sequence[float] = ()
    """Values that the axis must hold beside the points, such as 0."""
    y_includes: Sequence[float] = ()

    @cached_property
    def points(self) -> list[Point]:
        return [point for series in self.series for point in series.points]

    @cached_property
    def x(self) -> Axis:
        limits = [self.x_limit.value] if self.x_limit else []
        return axis_over([*(point.x for point in self.points), *limits, *self.x_includes], self.logarithmic_x)

    @cached_property
    def y(self) -> Axis:
        limits = [self.y_limit.value] if self.y_limit else []
        return axis_over([*(point.y for point in self.points), *limits, *self.y_includes])

    @property
    def x_ticks(self) -> list[tuple[float, str]]:
        return self.x.ticks(whole=all(point.x % 1 == 0 for point in self.points))

    def path(self, series: Series) -> Markup:
        """The series as an SVG path in a box of 100 by 100, with y upwards."""
        (x, y), *rest = ((self.x.place(point.x), self.y.place(point.y)) for point in series.points)
        if series.style == "steps":
            return Markup(f"M{x} {y}" + "".join(f"H{x}V{y}" for x, y in rest))
        return Markup(f"M{x} {y}" + "".join(f"L{x} {y}" for x, y in rest))


@dataclass(frozen=True)
class Plots(Block):
    """Side by side where there is room, above one legend."""

    kind: ClassVar[str] = "plots"

    plots: Sequence[Plot]

    @property
    def legend(self) -> list[Series]:
        return list({s.name: s for plot in self.plots for s in plot.series if s.name and s.points}.values())
