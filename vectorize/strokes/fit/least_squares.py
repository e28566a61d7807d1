"""Compiled fits of lines and circles by perpendicular distance, from running sums."""

import math
from typing import Any, NamedTuple

import numpy as np

from vectorize.core.arrays import Floats, Ints, Points
from vectorize.core.compiled import helper, kernel
from vectorize.geometry.carriers import TINY, Carrier, Values, advanced, offset_of, station_of

offset, station, advance = helper(offset_of), helper(station_of), helper(advanced)

SUMS = 9  # of 1, x, y, xx, xy, yy, xz, yz and zz, where z = xx + yy
# The columns of a table of fits: a carrier, with its direction and curvature, then half the span and the rms error.
CARRIER, TX, TY, CURVATURE, HALF_SPAN, RMS = slice(5), 2, 3, 4, 5, 6
FEWEST_ARC_POINTS = 4
NEWTON_STEPS = 5
LEAST_RADIUS_PX = 0.5
MOST_RADIUS_PX = 1e6
HOPS = 8  # from one end of a run to the other, each well under half a turn


@helper
def carrier_of(fits: Floats, run: int) -> Values:
    return fits[run, 0], fits[run, 1], fits[run, 2], fits[run, 3], fits[run, 4]


@helper
def add_point(sums: Floats, x: float, y: float) -> None:
    z = x * x + y * y
    sums[0] += 1.0
    sums[1] += x
    sums[2] += y
    sums[3] += x * x
    sums[4] += x * y
    sums[5] += y * y
    sums[6] += x * z
    sums[7] += y * z
    sums[8] += z * z


@helper
def best_carrier(sums: Floats, curved: bool, x0: float, y0: float) -> tuple[Values, float]:
    """The best line, or Taubin's circle, and its mean squared error. The sums are taken about (x0, y0)."""
    n = sums[0]
    mx, my = sums[1] / n, sums[2] / n
    xx, xy, yy = sums[3] / n - mx * mx, sums[4] / n - mx * my, sums[5] / n - my * my
    spread = xx + yy
    if curved and n >= FEWEST_ARC_POINTS and spread > TINY:
        m = mx * mx + my * my
        xz = sums[6] / n - mx * (m + spread) - 2 * (mx * xx + my * xy)
        yz = sums[7] / n - my * (m + spread) - 2 * (mx * xy + my * yy)
        zz = sums[8] / n - (m + spread) ** 2 - 4 * (mx * xz + my * yz + mx * mx * xx + 2 * mx * my * xy + my * my * yy)
        cross = xx * yy - xy * xy
        c2, c1 = -4 * spread * spread - zz, zz * spread + 4 * cross * spread - xz * xz - yz * yz
        c0 = xz * (xz * yy - yz * xy) + yz * (yz * xx - xz * xy) - zz * cross
        error = 0.0
        for _ in range(NEWTON_STEPS):  # Newton's method finds the least root of the characteristic cubic
            error -= (c0 + error * (c1 + error * (c2 + 4 * spread * error))) / (
                c1 + error * (2 * c2 + 12 * spread * error)
            )
        det = 2 * (error * error - error * spread + cross)
        cx, cy = (xz * (yy - error) - yz * xy) / det, (yz * (xx - error) - xz * xy) / det
        radius = math.sqrt(cx * cx + cy * cy + spread)
        if LEAST_RADIUS_PX < radius < MOST_RADIUS_PX:
            return (x0 + mx + cx + radius, y0 + my + cy, 0.0, 1.0, 1 / radius), abs(error)
    angle = math.atan2(2 * xy, xx - yy) / 2
    error = (spread - math.sqrt((xx - yy) ** 2 + 4 * xy * xy)) / 2
    return (x0 + mx, y0 + my, math.cos(angle), math.sin(angle), 0.0), abs(error)


@helper
def fit_run(
    points: Points, order: Ints, low: int, high: int, stride: int, curved: bool, sums: Floats
) -> tuple[Values, float, float]:
    """Fit points[order[low:high]]: the carrier from their middle, running their way, half their span, and the error."""
    x0, y0 = points[order[low], 0], points[order[low], 1]
    n = sx = sy = xx = xy = yy = xz = yz = zz = 0.0  # as in add_point, but held in registers
    for i in range(low, high, stride):
        x, y = points[order[i], 0] - x0, points[order[i], 1] - y0
        z = x * x + y * y
        n, sx, sy, xx, xy, yy = n + 1, sx + x, sy + y, xx + x * x, xy + x * y, yy + y * y
        xz, yz, zz = xz + x * z, yz + y * z, zz + z * z
    sums[0], sums[1], sums[2], sums[3], sums[4], sums[5], sums[6], sums[7], sums[8] = n, sx, sy, xx, xy, yy, xz, yz, zz
    carrier, error = best_carrier(sums, curved, x0, y0)
    first = last = station(carrier, x0, y0, 0.0)
    for hop in range(1, HOPS + 1):  # short hops, so that a circle's stations unwind
        i = order[low + (high - 1 - low) * hop // HOPS]
        last = station(carrier, points[i, 0], points[i, 1], last)
    x, y, tx, ty, k = advance(carrier, (first + last) / 2)
    way = 1.0 if last >= first else -1.0
    return (x, y, way * tx, way * ty, way * k), abs(last - first) / 2, error


@kernel
def _fit_runs(points: Points, order: Ints, starts: Ints, curved: Ints, sums: Floats, fits: Floats) -> None:
    for run in range(len(curved)):
        carrier, half, error = fit_run(
            points, order, starts[run], starts[run + 1], int(np.int64(1)), curved[run] > 0, sums
        )
        fits[run, 0], fits[run, 1], fits[run, 2], fits[run, 3], fits[run, 4] = carrier
        fits[run, HALF_SPAN], fits[run, RMS] = half, math.sqrt(error)


def fit_runs(points: Points, order: Ints, starts: Ints, curved: Ints) -> Floats:
    """For each run of `order`: the five values of its carrier, half its span, and its rms error."""
    fits = np.empty((len(curved), RMS + 1))
    _fit_runs(np.ascontiguousarray(points), order, starts, curved, np.empty(SUMS), fits)
    return fits


def fit_points(points: Points, *, curved: bool) -> tuple[Carrier, float]:
    """The carrier of points in order, and half their span."""
    values, half, _ = _fit_points(np.ascontiguousarray(points), np.arange(len(points)), curved, np.empty(SUMS))
    return Carrier._make(values), half


@kernel
def _fit_points(points: Points, order: Ints, curved: bool, sums: Floats) -> tuple[Values, float, float]:
    return fit_run(points, order, int(np.int64(0)), len(order), int(np.int64(1)), curved, sums)


class Errors(NamedTuple):
    """The distances of points from a carrier."""

    worst: float
    mean: float
    mean_square: float
    strays: int
    """How many exceed the slack."""


def errors_from(carrier: Carrier, points: Points, slack: float = math.inf) -> Errors:
    return Errors._make(_errors_from(tuple(carrier), np.ascontiguousarray(points), slack))


@kernel
def _errors_from(carrier: Any, points: Points, slack: float) -> tuple[float, float, float, int]:
    worst = total = squares = 0.0
    strays = 0
    for i in range(len(points)):
        error = abs(offset(carrier, points[i, 0], points[i, 1]))
        worst = error if error > worst else worst
        total, squares, strays = total + error, squares + error * error, strays + (error > slack)
    return worst, total / len(points), squares / len(points), strays


@helper
def add_equation(normal: Floats, terms: Floats, weight: float) -> None:
    """Add one equation to `normal` equations. The last of its `terms`, and their last column, is the right side."""
    for row in range(len(normal)):
        for column in range(row, len(terms)):
            normal[row, column] += weight * terms[row] * terms[column]


@helper
def solve_normal(normal: Floats, solution: Floats) -> None:
    """Solve the equations of `add_equation`, and clear them. A singular system gives nan or infinity."""
    size = len(normal)
    for pivot in range(size):
        for row in range(pivot + 1, size):
            for column in range(row, size + 1):
                normal[row, column] -= normal[pivot, row] / normal[pivot, pivot] * normal[pivot, column]
    for row in range(size - 1, -1, -1):
        for column in range(row + 1, size):
            normal[row, size] -= normal[row, column] * solution[column]
        solution[row] = normal[row, size] / normal[row, row]
        for column in range(size + 1):
            normal[row, column] = 0.0
