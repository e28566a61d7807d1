"""The working form of a line or arc, which the fitting steps refine in turn. It never leaves them."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from vectorize.core.arrays import Points
from vectorize.geometry.carriers import Carrier, advanced, station_of
from vectorize.model import Point
from vectorize.strokes.fit.least_squares import errors_from, fit_points

STRAY_SHARE = 0.03  # of the samples, that junctions and dirt may have pulled off the carrier
STRAY_SAMPLES_PER_WIDTH = 3  # and no more than these, for each pixel of width
STRAY_WIDTHS = 0.25  # how far past the tolerance they may lie
MOST_RMS_TOLERANCES = 0.45


@dataclass(slots=True, eq=False)
class Primitive:
    """End 0 is at the lower station and end 1 at the higher."""

    carrier: Carrier
    span: list[float]
    """The stations of its first and last sample."""
    reach: list[float]
    """How much further its ink goes at each end."""
    width: float
    points: Points
    buried: tuple[float, ...] = (0.0, 0.0)
    """How far past its reach each end could go on under a solid region."""
    error: float = math.inf
    """The rms distance of its smoothed samples from its carrier, where known."""
    free: list[bool] = field(default_factory=lambda: [True, True])
    """Whether there is paper on both sides of each tip."""
    samples: list[float] = field(default_factory=lambda: [math.nan, math.nan])
    """The numbers of its first and last sample, counted with a wide gap between chains."""
    closed: bool = False
    pattern: tuple[float, ...] = ()
    exact: bool = False
    """Its direction has been constrained, so others give way to it."""
    free_form: bool = False
    """It only stands for a stretch of a spline or ellipse."""
    links: list["Link | None"] = field(default_factory=lambda: [None, None])
    joints: list[Point | None] = field(default_factory=lambda: [None, None])
    """Where each end meets another stroke."""

    @property
    def length(self) -> float:
        return self.span[1] - self.span[0]

    @property
    def inked_length(self) -> float:
        return self.span[1] - self.span[0] + self.reach[0] + self.reach[1]

    def station(self, end: int, beyond: float = 0.0) -> float:
        return self.span[1] + beyond if end else self.span[0] - beyond

    def point(self, end: int, beyond: float = 0.0) -> Point:
        return advanced(self.carrier, self.span[1] + beyond if end else self.span[0] - beyond)[:2]

    def tip(self, end: int) -> Point:
        """Where its ink ends."""
        return self.point(end, self.reach[end])

    def heading(self, end: int, beyond: float = 0.0) -> Point:
        """The outward tangent."""
        x, y = self.carrier.tangent(self.station(end, beyond))
        return (x, y) if end else (-x, -y)

    def beyond(self, end: int, point: Point) -> float:
        """How far past this end a point lies."""
        past = station_of(self.carrier, point[0], point[1], self.span[end]) - self.span[end]
        return past if end else -past

    def explains_its_points(self, slack: float) -> bool:
        """Whether its samples, but for a few strays, are within `slack` pixels of its carrier."""
        errors = errors_from(self.carrier, self.points, slack)
        return (
            errors.worst <= slack + STRAY_WIDTHS * self.width
            and errors.strays <= min(STRAY_SHARE * len(self.points), STRAY_SAMPLES_PER_WIDTH * self.width)
            and errors.mean_square <= (MOST_RMS_TOLERANCES * slack) ** 2
        )

    def move_to(self, carrier: Carrier) -> None:
        """Follow another carrier that runs the same way, with the ends where they were."""
        self.span = [station_of(carrier, *advanced(self.carrier, s)[:2], s) for s in self.span]
        self.carrier = carrier

    def refit(self, points: Points, *, curved: bool) -> None:
        """Take new samples. The ink ends where it did."""
        tips = [self.tip(end) for end in (0, 1)]
        self.carrier, half = fit_points(points, curved=curved)
        self.span, self.points = [-half, half], points
        self.reach = [max(self.beyond(end, tips[end]), 0.0) for end in (0, 1)]


End = tuple[Primitive, int]


class Link(NamedTuple):
    """The end that carries on from this one."""

    other: Primitive
    end: int
    kink: float
    """The change of direction, in radians."""
    smooth: bool
    unbroken: bool = False
    """Both ends are on one chain, with no junction between them."""


def from_points(points: Points, width: float, *, curved: bool) -> Primitive:
    """The line, or the arc if `curved`, that fits points in order."""
    carrier, half = fit_points(points, curved=curved)
    return Primitive(carrier, [-half, half], [width / 2, width / 2], width, points)


def angle_between(a: Point, b: Point) -> float:
    return abs(math.atan2(a[0] * b[1] - a[1] * b[0], a[0] * b[0] + a[1] * b[1]))
