"""Ellipses and elliptical arcs."""

import math
from dataclasses import replace

import numpy as np

from vectorize.core.arrays import Floats, Points
from vectorize.core.compiled import kernel
from vectorize.geometry.carriers import TINY
from vectorize.model import Ellipse, Point
from vectorize.strokes.fit.least_squares import add_equation, solve_normal

LEAST_SWEEP_DEGREES = 80.0  # any short curve is close to some ellipse
FLATTEST_RATIO = 0.08  # minor axis over major
MOST_POINTS = 300
FEWEST_POINTS = 12
REWEIGHTINGS = 3
CONIC_TERMS = 5
ON_ELLIPSE_SHARE = 0.97  # of the points, that must be within ON_ELLIPSE_TOLERANCES
ON_ELLIPSE_TOLERANCES = 1.1
CLOSED_DEGREES = 359
LEAST_CHORD_RADII = 0.7  # of the major radius


def fit_ellipse(points: Points, slack: float, *, closed: bool, rival: float = math.inf) -> Ellipse | None:
    """The ellipse or elliptical arc on which the points lie, with an rms error below `rival`."""
    if len(points) < FEWEST_POINTS:
        return None
    if len(points) > MOST_POINTS:
        points = points[np.arange(MOST_POINTS) * (len(points) - 1) // (MOST_POINTS - 1)]
    middle = points.sum(axis=0) / len(points)
    size = float(np.abs(points - middle).max()) + TINY
    conic, errors = np.empty(CONIC_TERMS), np.ones(len(points))
    _fit_conic(
        (points - middle) / size, np.zeros((CONIC_TERMS, CONIC_TERMS + 1)), np.empty(CONIC_TERMS + 1), conic, errors
    )
    a, b, d, e, f = conic.tolist()
    spread = math.hypot(a - 1 / 2, b / 2)
    low, high = 1 / 2 - spread, 1 / 2 + spread  # the eigenvalues of the quadratic form
    if not low > FLATTEST_RATIO**2 * high or errors @ errors * size**2 > rival * rival * len(errors):
        return None
    if (
        np.count_nonzero(errors > ON_ELLIPSE_TOLERANCES * slack / size)
        > (1 - ON_ELLIPSE_SHARE) * (len(errors) - 1) + 1 / 2
    ):
        return None
    cx, cy = (b * e / 2 - (1 - a) * d) / (2 * low * high), (b * d / 2 - a * e) / (2 * low * high)
    level = -(d * cx + e * cy) / 2 - f
    if level <= 0:
        return None
    major, turn = math.sqrt(level / low) * size, math.atan2(-b, 1 - 2 * a) / 2
    centre = cx * size + float(middle[0]), cy * size + float(middle[1])
    ellipse = Ellipse(centre, (major * math.cos(turn), major * math.sin(turn)), math.sqrt(low / high))
    if closed:
        return ellipse
    turns = np.unwrap(_parameters(ellipse, points), period=360)
    sweep = float(turns[-1] - turns[0])
    return (
        replace(ellipse, start_angle=float(turns.min()), sweep=abs(sweep))
        if LEAST_SWEEP_DEGREES <= abs(sweep) < 360
        else None
    )


@kernel
def _fit_conic(points: Points, normal: Floats, terms: Floats, conic: Floats, errors: Floats) -> None:
    """The conic a xx + b xy + (1 - a) yy + d x + e y + f = 0, reweighted by its gradient towards true distances.

    `errors` come in as ones, hold the gradients meanwhile, and leave as the points' distances.
    """
    for turn in range(REWEIGHTINGS):
        for i in range(len(points)):
            x, y = points[i, 0], points[i, 1]
            terms[0], terms[1], terms[2], terms[3], terms[4], terms[5] = x * x - y * y, x * y, x, y, 1.0, -y * y
            add_equation(normal, terms, 1 / errors[i] ** 2)
        solve_normal(normal, conic)
        a, b, d, e, f = conic[0], conic[1], conic[2], conic[3], conic[4]
        for i in range(len(points)):
            x, y = points[i, 0], points[i, 1]
            errors[i] = math.sqrt((2 * a * x + b * y + d) ** 2 + (b * x + 2 * (1 - a) * y + e) ** 2) + TINY
            if turn == REWEIGHTINGS - 1:
                errors[i] = abs(a * x * x + b * x * y + (1 - a) * y * y + d * x + e * y + f) / errors[i]


def between(ellipse: Ellipse, first: Point, last: Point, slack: float) -> Ellipse | None:
    """The elliptical arc, adjusted as little as it takes to end on two points. None if they are not on it."""
    targets = np.array([first, last])
    turns = _parameters(ellipse, targets)
    if abs(math.remainder(turns[0] - ellipse.start_angle, 360)) > abs(
        math.remainder(turns[1] - ellipse.start_angle, 360)
    ):
        targets, turns = targets[::-1], turns[::-1]
    sweep = ellipse.sweep + math.remainder(turns[1] - turns[0] - ellipse.sweep, 360)
    centre, major = complex(*ellipse.centre), complex(*ellipse.major)
    now = centre + major * (np.cos(np.radians(turns)) - 1j * ellipse.ratio * np.sin(np.radians(turns)))
    wanted = targets[:, 0] + 1j * targets[:, 1]
    if sweep <= 0 or np.abs(wanted - now).max() > slack:
        return None
    if sweep >= CLOSED_DEGREES:
        return replace(ellipse, sweep=360.0)
    if abs(now[1] - now[0]) > LEAST_CHORD_RADII * abs(major):  # nearly closed, a similarity would swing the far side
        factor = (wanted[1] - wanted[0]) / (now[1] - now[0])
        centre, major = complex(wanted[0] + factor * (centre - now[0])), complex(factor * major)
    return replace(
        ellipse,
        centre=(centre.real, centre.imag),
        major=(major.real, major.imag),
        start_angle=float(turns[0]) % 360,
        sweep=sweep,
    )


def _parameters(ellipse: Ellipse, points: Points) -> Floats:
    (mx, my), relative = ellipse.major, points - ellipse.centre
    return np.degrees(np.arctan2(relative @ (my, -mx) / ellipse.ratio, relative @ (mx, my)))
