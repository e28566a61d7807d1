"""Move and reshape sample points until they lie on strokes: iterated closest points, by Gauss-Newton steps."""

import math

import numpy as np

from vectorize.core.arrays import Floats, Ints, Mask
from vectorize.core.compiled import helper, kernel
from vectorize.geometry.plane import TINY, Pose, Segments, Spots
from vectorize.recognize.symbols.template import BODY, WIRE, Samples

WIRE_WEIGHT = 0.3  # a wire may be missing or askew
TIP_REACH = 2.0  # tolerances within which a stroke's end draws a part's end
REACHES = (2.0, 1.0, 0.6)  # tolerances at which a point's pull is halved: in the first step, the second, and the rest
CROSSWISE = 3.0  # tolerances by which a stroke that runs across a point's heading counts as further away
ON_STROKE = 0.05  # tolerances: a nearer point is pulled square to its stroke
DAMPING = 1e-3
SETTLED = 0.03  # tolerances moved in a step
POSE_TERMS = 4  # x, y, scale and turn, which the proportions follow


def settle(
    samples: Samples, pose: Pose, shape: Floats, strokes: Segments, ends: Spots, tolerance: float, steps: int = 6
) -> tuple[Pose, Floats]:
    """`ends` are where the strokes end. Points much further than `tolerance` from a stroke hardly count."""
    points, modes = samples.points, samples.modes
    if pose.mirrored:
        points, modes = -points.conj(), -modes.conj()
    weights, tips = np.where(samples.role == WIRE, WIRE_WEIGHT, 1.0), samples.tips & (samples.role == BODY)
    placing, shape, terms = np.array([pose.origin, pose.turn], complex), shape.copy(), POSE_TERMS + len(shape)
    figure = np.ascontiguousarray(np.vstack([points, modes]).T), *samples.neighbours, weights, tips
    room = np.empty(len(points), complex), np.empty((len(points), terms), complex), np.empty((2, terms, terms + 1))
    _settle(*figure, strokes.start, strokes.step, np.ascontiguousarray(ends), tolerance, steps, placing, shape, *room)
    return Pose(complex(placing[0]), complex(placing[1]), pose.mirrored), shape


def nearest_feet(strokes: Segments, points: Spots, headings: Spots, crosswise: float) -> tuple[Spots, Ints]:
    """What `Segments.nearest` gives, without its table of every point against every stroke."""
    feet, chosen = np.empty(len(points), complex), np.empty(len(points), np.int64)
    _fill_feet(points, headings, strokes.start, strokes.step, crosswise, feet, chosen)
    return feet, chosen


@kernel
def _fill_feet(
    points: Spots, ways: Spots, starts: Spots, strides: Spots, crosswise: float, feet: Spots, chosen: Ints
) -> None:
    for i in range(len(points)):
        gap, chosen[i] = _to_nearest(points[i], ways[i], starts, strides, crosswise)
        feet[i] = points[i] + gap


@kernel
def _settle(
    figure: Spots,
    before: Ints,
    after: Ints,
    weights: Floats,
    tips: Mask,
    starts: Spots,
    strides: Spots,
    ends: Spots,
    tolerance: float,
    steps: int,
    placing: Spots,
    shape: Floats,
    points: Spots,
    moves: Spots,
    systems: Floats,
) -> None:
    """Changes `placing`, which is origin and turn, and `shape`. A row of `figure` is a point and then its modes."""
    terms, normal, solved = moves.shape[1], systems[0], systems[1]
    for step in range(steps):
        reach, scale = tolerance * REACHES[min(step, 2)], abs(placing[1])
        heading = placing[1] * (1 / scale)
        for i in range(len(points)):
            local = figure[i, 0]
            for k in range(len(shape)):
                local += shape[k] * figure[i, k + 1]
                moves[i, POSE_TERMS + k] = figure[i, k + 1] * heading
            points[i] = local * placing[1] + placing[0]
            moves[i, 0], moves[i, 1], moves[i, 2], moves[i, 3] = 1, 1j, local * heading, 1j * local * heading
        for row in range(terms):
            for column in range(terms + 1):
                normal[row, column] = DAMPING * (row == column)
        for i in range(len(points)):
            way = _unit(points[after[i]] - points[before[i]])
            gap, stroke = _to_nearest(points[i], way, starts, strides, CROSSWISE * tolerance)
            across = _unit(gap) if abs(gap) > ON_STROKE * tolerance else 1j * _unit(strides[stroke])
            _pull(normal, moves[i], gap, across, weights[i] / (1 + (abs(gap) / reach) ** 2))
            gap = complex(math.inf, 0.0)
            for end in range(len(ends) if tips[i] else 0):
                gap = ends[end] - points[i] if _squared(ends[end] - points[i]) < _squared(gap) else gap
            if abs(gap) < TIP_REACH * reach:
                _pull(normal, moves[i], gap, 1 + 0j, 1 / (1 + (abs(gap) / reach) ** 2))
                _pull(normal, moves[i], gap, 1j, 1 / (1 + (abs(gap) / reach) ** 2))
        _solve(normal, solved)
        for k in range(len(shape)):  # a proportion that would leave its range stops at the limit
            reached = shape[k] + solved[POSE_TERMS + k, terms] / scale
            if abs(reached) > 1:
                for column in range(terms):
                    normal[POSE_TERMS + k, column] = column == POSE_TERMS + k
                normal[POSE_TERMS + k, terms] = (math.copysign(1.0, reached) - shape[k]) * scale
        _solve(normal, solved)
        for k in range(len(shape)):
            shape[k] = min(max(shape[k] + solved[POSE_TERMS + k, terms] / scale, -1.0), 1.0)
        placing[0] += complex(solved[0, terms], solved[1, terms])
        placing[1] *= complex(1 + solved[2, terms] / scale, solved[3, terms] / scale)
        furthest = 0.0
        for i in range(len(points)):
            moved = 0j
            for k in range(terms):
                moved += solved[k, terms] * moves[i, k]
            furthest = max(furthest, _squared(moved))
        if step and furthest < (SETTLED * tolerance) ** 2:
            break


@helper
def _squared(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@helper
def _unit(z: complex) -> complex:
    return z * (1 / (math.sqrt(_squared(z)) + TINY))


@helper
def _to_nearest(point: complex, way: complex, starts: Spots, strides: Spots, crosswise: float) -> tuple[complex, int]:
    """The step to the nearest stroke, and that stroke. One that runs across `way` counts as `crosswise` further."""
    least, best, stroke = math.inf, 0j, 0
    for i in range(len(starts)):
        stride, offset, length = strides[i], point - starts[i], _squared(strides[i]) + TINY
        gap = min(max((offset * stride.conjugate()).real / length, 0.0), 1.0) * stride - offset
        if _squared(gap) < least * least:
            cost = math.sqrt(_squared(gap)) + crosswise * (way * stride.conjugate()).imag ** 2 / length
            if cost < least:
                least, best, stroke = cost, gap, i
    return best, stroke


@helper
def _pull(normal: Floats, moves: Spots, gap: complex, across: complex, weight: float) -> None:
    """Add to the normal equations that a point should close its `gap`, as far as that lies `across`."""
    for row in range(len(moves)):
        slope = (moves[row] * across.conjugate()).real * weight**2
        for column in range(len(moves)):
            normal[row, column] += slope * (moves[column] * across.conjugate()).real
        normal[row, len(moves)] += slope * (gap * across.conjugate()).real


@helper
def _solve(system: Floats, solved: Floats) -> None:
    """Gauss-Jordan elimination, which leaves the answer in the last column. The damping makes pivoting needless."""
    count = len(system)
    for row in range(count):
        for column in range(count + 1):
            solved[row, column] = system[row, column]
    for pivot in range(count):
        for column in range(count, pivot - 1, -1):
            solved[pivot, column] /= solved[pivot, pivot]
        for row in range(count):
            for column in range(count if row != pivot else pivot, pivot, -1):
                solved[row, column] -= solved[row, pivot] * solved[pivot, column]
