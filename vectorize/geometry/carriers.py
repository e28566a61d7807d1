"""A carrier is an endless line or circle: a point (x, y), the unit tangent (tx, ty) there, and a curvature k.

A point's station s is its distance along the carrier from (x, y), and its offset is towards the normal (-ty, tx).
A line has k = 0; with k > 0 the carrier bends towards its normal, which is clockwise as seen.
"""

import math
from typing import NamedTuple

import numpy as np

from vectorize.core.arrays import Floats, Points
from vectorize.model import Point

Values = tuple[float, float, float, float, float]  # a Carrier as compiled code sees it
TINY = 1e-9  # rounding error; added to a divisor, it keeps that from being zero
PARALLEL_SINE = 1e-6
CONCENTRIC_PX = 1e-6


def offset_of(carrier: Values, x: float, y: float) -> float:
    """The signed distance of a point from the carrier."""
    u = (x - carrier[0]) * carrier[2] + (y - carrier[1]) * carrier[3]
    v, k = (y - carrier[1]) * carrier[2] - (x - carrier[0]) * carrier[3], carrier[4]
    if k == 0:
        return v
    return (2 * v - k * (u * u + v * v)) / (1 + math.sqrt((k * u) ** 2 + (1 - k * v) ** 2))


def station_of(carrier: Values, x: float, y: float, near: float = 0.0) -> float:
    """The station of a point; on a circle, the one that is closest to `near`."""
    u = (x - carrier[0]) * carrier[2] + (y - carrier[1]) * carrier[3]
    v, k = (y - carrier[1]) * carrier[2] - (x - carrier[0]) * carrier[3], carrier[4]
    if k == 0:
        return u
    turn = math.atan2(k * u, 1 - k * v)
    return (turn + 2 * math.pi * math.floor((near * k - turn) / (2 * math.pi) + 1 / 2)) / k


def advanced(carrier: Values, s: float) -> Values:
    """The same carrier, described from its point at s."""
    x, y, tx, ty, k = carrier
    if k == 0:
        return x + s * tx, y + s * ty, tx, ty, k
    sin, cos = math.sin(k * s), math.cos(k * s)
    u, v = sin / k, (1 - cos) / k
    return x + u * tx - v * ty, y + u * ty + v * tx, cos * tx - sin * ty, cos * ty + sin * tx, k


class Carrier(NamedTuple):
    """An endless line or circle. The methods with plural names take arrays of points."""

    x: float
    y: float
    tx: float
    ty: float
    k: float

    def offset(self, x: float, y: float) -> float:
        return offset_of(self, x, y)

    def station(self, x: float, y: float, near: float = 0.0) -> float:
        return station_of(self, x, y, near)

    def at(self, s: float) -> Point:
        return advanced(self, s)[:2]

    def tangent(self, s: float) -> Point:
        return advanced(self, s)[2:4]

    @property
    def centre(self) -> Point:
        return self.x - self.ty / self.k, self.y + self.tx / self.k

    @property
    def radius(self) -> float:
        return 1 / abs(self.k)

    def offsets(self, points: Points) -> Floats:
        if self.k == 0:
            return (points[:, 1] - self.y) * self.tx - (points[:, 0] - self.x) * self.ty
        x, y = self.centre
        return (self.radius - np.hypot(points[:, 0] - x, points[:, 1] - y)) * math.copysign(1, self.k)

    def stations(self, points: Points) -> Floats:
        dx, dy = points[:, 0] - self.x, points[:, 1] - self.y
        u = dx * self.tx + dy * self.ty
        return np.arctan2(self.k * u, 1 - self.k * (dy * self.tx - dx * self.ty)) / self.k if self.k else u

    def on_circle(self, centre: Point, radius: float) -> "Carrier":
        """The given circle, described from next to this carrier's point and running the same way."""
        dx, dy = self.x - centre[0], self.y - centre[1]
        distance = math.hypot(dx, dy) or 1.0
        side = math.copysign(1, dx * self.ty - dy * self.tx)
        dx, dy = dx / distance, dy / distance
        return Carrier(centre[0] + radius * dx, centre[1] + radius * dy, -side * dy, side * dx, side / radius)


def walk(carriers: Floats, stations: Floats) -> tuple[Points, Points]:
    """Points and tangents at one station on each of many carriers, shape (n, 5)."""
    x, y, tx, ty, k = carriers.T
    turn = k * stations
    chord = stations * np.sinc(turn / (2 * np.pi))
    cos, sin = np.cos(turn / 2), np.sin(turn / 2)
    mx, my = cos * tx - sin * ty, cos * ty + sin * tx
    return np.column_stack([x + chord * mx, y + chord * my]), np.column_stack(
        [cos * mx - sin * my, cos * my + sin * mx]
    )


def crossings_of(a: Values, b: Values) -> tuple[int, Point, Point]:
    """How many points two carriers have in common, and those points."""
    if a[4] and not b[4]:
        a, b = b, a
    x, y, tx, ty, k = a
    if not b[4]:
        sin = tx * b[3] - ty * b[2]
        if abs(sin) <= PARALLEL_SINE:
            return 0, (x, y), (x, y)
        s = ((b[0] - x) * b[3] - (b[1] - y) * b[2]) / sin
        return 1, (x + s * tx, y + s * ty), (x, y)
    cx, cy, square = b[0] - b[3] / b[4], b[1] + b[2] / b[4], (1 / b[4]) ** 2
    if k:  # two circles meet on their radical line
        x, y = x - ty / k, y + tx / k
        apart = math.hypot(cx - x, cy - y)
        if apart < CONCENTRIC_PX:
            return 0, (x, y), (x, y)
        tx, ty = (y - cy) / apart, (cx - x) / apart
        along = (apart * apart + (1 / k) ** 2 - square) / (2 * apart)
        x, y = x + along * ty, y - along * tx
    square -= ((cy - y) * tx - (cx - x) * ty) ** 2
    if square < 0:
        return 0, (x, y), (x, y)
    foot, half = (cx - x) * tx + (cy - y) * ty, math.sqrt(square)
    return 2, (x + (foot - half) * tx, y + (foot - half) * ty), (x + (foot + half) * tx, y + (foot + half) * ty)


def crossings(a: Carrier, b: Carrier) -> list[Point]:
    """Where two carriers intersect."""
    count, first, second = crossings_of(a, b)
    return [first, second][:count]


def touching_of(a: Values, b: Values) -> tuple[Point, float]:
    """As `touching`, with an infinite miss if there is no such point."""
    x, y, tx, ty, k = a
    if k:
        x, y = x - ty / k, y + tx / k
    if not b[4]:
        s, aside = (x - b[0]) * b[2] + (y - b[1]) * b[3], (y - b[1]) * b[2] - (x - b[0]) * b[3]
        return (b[0] + s * b[2], b[1] + s * b[3]), abs(abs(aside) - 1 / abs(k)) if k else math.inf
    cx, cy, radius = b[0] - b[3] / b[4], b[1] + b[2] / b[4], 1 / abs(b[4])
    if k:
        apart = math.hypot(cx - x, cy - y)
        if apart < CONCENTRIC_PX:
            return (x, y), math.inf
        ux, uy = (cx - x) / apart, (cy - y) / apart
        far, near = abs(apart + radius - 1 / abs(k)), abs(abs(apart - radius) - 1 / abs(k))
    else:
        ux, uy, apart = -ty, tx, (cy - y) * tx - (cx - x) * ty
        far, near = abs(apart + radius), abs(apart - radius)
    return ((cx + radius * ux, cy + radius * uy), far) if far < near else ((cx - radius * ux, cy - radius * uy), near)


def touching(a: Carrier, b: Carrier) -> tuple[Point, float] | None:
    """The point of `b` where it comes nearest to being tangent to `a`, and by how much it misses."""
    touch = touching_of(a, b)
    return touch if touch[1] < math.inf else None
