"""Points along arcs, ellipses and bulged polylines. Compiled, since most are too short to repay numpy's calls."""

import math
from collections.abc import Sequence

import numpy as np

from vectorize.core.arrays import Floats, Ints, Points
from vectorize.core.compiled import helper, kernel
from vectorize.model import Point

WIDEST_STEP_RADIANS = 0.8


def conic_points(centre: Point, major: Point, ratio: float, start: float, sweep: float, tolerance: float) -> Points:
    """Points of an ellipse whose chords stay within `tolerance`. Angles are degrees, counter-clockwise as seen."""
    turn = math.radians(sweep)
    points = np.empty((_steps(math.hypot(*major), turn, tolerance) + 1, 2))
    _fill_conic(complex(*centre), complex(*major), float(ratio), math.radians(start), turn, points)
    if sweep >= 360:
        points[-1] = points[0]
    return points


def bulged_points(corners: Points, bulges: Sequence[float], tolerance: float) -> tuple[Points, Ints]:
    """The corners of a polyline with points along its arcs between them; and each corner's place, then the count."""
    places = np.zeros(len(corners) + 1, np.int64)
    arguments = corners, np.array(bulges, np.float64), float(tolerance), places
    _fill_bulged(*arguments, np.empty((0, 2)))  # the first call only counts
    _fill_bulged(*arguments, points := np.empty((places[-1], 2)))
    return points, places


def _steps(radius: float, sweep: float, tolerance: float) -> int:
    return max(math.ceil(sweep / min(math.sqrt(8 * tolerance / max(radius, tolerance)), WIDEST_STEP_RADIANS)), 1)


_compiled_steps = helper(_steps)


@kernel
def _fill_conic(centre: complex, major: complex, ratio: float, start: float, sweep: float, points: Points) -> None:
    for i in range(len(points)):
        turn = start + i * (sweep / (len(points) - 1))
        cos, sin = math.cos(turn), math.sin(turn)
        points[i, 0] = centre.real + cos * major.real + sin * (major.imag * ratio)
        points[i, 1] = centre.imag + cos * major.imag - sin * (major.real * ratio)


@kernel
def _fill_bulged(corners: Points, bulges: Floats, tolerance: float, places: Ints, points: Points) -> None:
    for i in range(len(corners)):
        x, y, count, steps = corners[i, 0], corners[i, 1], places[i], 1
        if len(points):
            points[count, 0], points[count, 1] = x, y
        if i + 1 < len(corners) and i < len(bulges) and bulges[i]:
            dx, dy, offset = corners[i + 1, 0] - x, corners[i + 1, 1] - y, (1 - bulges[i] ** 2) / (4 * bulges[i])
            u, v, sweep = -dx / 2 - offset * dy, offset * dx - dy / 2, 4 * math.atan(bulges[i])  # from the centre
            steps = _compiled_steps(math.hypot(u, v), abs(sweep), tolerance) if dx or dy else 1
            for step in range(1, steps if len(points) else 0):
                cos, sin = math.cos(sweep * step / steps), math.sin(sweep * step / steps)
                points[count + step, 0], points[count + step, 1] = x - u + cos * u + sin * v, y - v + cos * v - sin * u
        places[i + 1] = count + steps
