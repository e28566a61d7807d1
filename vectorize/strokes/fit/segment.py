"""Cut chains into the fewest lines and arcs.

Polygonalization proposes the break points, which crowd where curvature is high. Dynamic programming then picks
those of least cost: a price for each primitive, plus its error (after Gribov).
"""

import math

import numpy as np

from vectorize.core.arrays import Floats, Ints, Points, offsets, spread
from vectorize.core.compiled import helper, kernel
from vectorize.core.parallel import batches, in_parallel
from vectorize.strokes.fit.centres import SIGMAS, Runs, Tolerance
from vectorize.strokes.fit.least_squares import CURVATURE, SUMS, add_point, best_carrier, offset

ARC_PRICE = 1.4  # a line costs 1
ERROR_PRICE = 0.4  # for a mean squared error of one variance
VERTEX_SHARE = 0.4  # of the tolerance, for the polygon
MOST_VERTICES = 160  # in one primitive; longer ones are joined afterwards
ERROR_PRICE_PER_SAMPLE = 2e-4
MISFIT_PRICE = 3.0  # for one side of the polygon that nothing fits, so that there is always a solution
MOST_FAILURES = 3  # vertices in a row that a primitive cannot reach, before it is given up
NO_LENGTH_PX2 = 1e-12  # keeps a ring's empty chord from dividing by zero


def segment(points: Points, starts: Ints, zones: Ints, tolerance: Tolerance) -> tuple[Runs, Ints]:
    """The runs of each chain, in order, and the chain of each run.

    `zones` are, for each chain, the samples on either side of a break that a corner may have rounded.
    """
    points = np.ascontiguousarray(points)

    def cut(part: slice) -> Ints:
        found = _runs_of(points, starts[part.start : part.stop + 1], zones[part], tolerance)
        return found[np.lexsort((found[:, 1], found[:, 0]))] + (part.start, 0, 0, 0)

    chains, first, last, curved = np.concatenate(in_parallel(cut, batches(starts))).T
    trim = np.clip((last - first - 2) // 2, 0, zones[chains])
    first = first + trim * (first > starts[chains])
    last = last - trim * (last < starts[chains + 1] - 1)
    return Runs(spread(first, last - first + 1), offsets(last - first + 1), curved.copy()), chains


def segment_one(points: Points, tolerance: Tolerance) -> list[tuple[int, int, bool]]:
    """For a single chain with sharp corners: each run's first sample, its last + 1, and whether it is an arc."""
    found = _runs_of(np.ascontiguousarray(points), np.array([0, len(points)]), np.zeros(1, np.int64), tolerance)
    return [(first, last + 1, bool(curved)) for _, first, last, curved in reversed(found.tolist())]


def _runs_of(points: Points, starts: Ints, zones: Ints, tolerance: Tolerance) -> Ints:
    size = int(starts[-1] - starts[0]) + 2
    found = np.empty((size + len(starts), 4), np.int64)  # untouched pages of these buffers cost nothing
    work = np.empty((4, size), np.int64), np.empty(size), np.empty(SUMS)
    return found[: _segment_chains(points, starts, zones, tolerance.values, *work, found)]


@helper
def _polygonalize(points: Points, first: int, last: int, slack: float, vertices: Ints, stack: Ints) -> int:
    """Douglas and Peucker's method. Returns the number of vertices."""
    vertices[0], stack[0] = first, last
    count, depth = 1, 1
    while depth:
        a, b = vertices[count - 1], stack[depth - 1]
        dx, dy = points[b, 0] - points[a, 0], points[b, 1] - points[a, 1]
        square = dx * dx + dy * dy + NO_LENGTH_PX2
        farthest, worst = -1, slack * slack
        for i in range(a + 1, b):
            x, y = points[i, 0] - points[a, 0], points[i, 1] - points[a, 1]
            share = (x * dx + y * dy) / square
            share = 0.0 if share < 0 else 1.0 if share > 1 else share
            distance = (x - share * dx) ** 2 + (y - share * dy) ** 2
            if distance > worst:
                farthest, worst = i, distance
        if farthest < 0:
            vertices[count] = b
            count, depth = count + 1, depth - 1
        else:
            stack[depth] = farthest
            depth += 1
    return count


@helper
def _price(
    points: Points, vertices: Ints, i: int, j: int, low: int, high: int, sums: Floats, slack: float, curved: bool
) -> float:
    """The cost of one primitive on the samples from low to high, which lie between vertices i and j."""
    carrier, error = best_carrier(sums, curved, points[low, 0], points[low, 1])
    if curved:
        middle = (low + high) >> 1
        square = (points[middle, 0] - points[low, 0]) ** 2 + (points[middle, 1] - points[low, 1]) ** 2
        if carrier[CURVATURE] * square < 2 * slack:  # too flat to be more than a line
            return math.inf
    for probe in range(2 * i, 2 * j + 1):  # the vertices, and halfway between them
        at = (vertices[probe >> 1] + vertices[(probe + 1) >> 1]) >> 1
        at = low + 1 if at <= low else high - 1 if at >= high else at
        if abs(offset(carrier, points[at, 0], points[at, 1])) > slack:
            return math.inf
    return (ARC_PRICE if curved else 1.0) + error * (SIGMAS / slack) ** 2 * (
        ERROR_PRICE + ERROR_PRICE_PER_SAMPLE * sums[0]
    )


@kernel
def _segment_chains(
    points: Points,
    starts: Ints,
    zones: Ints,
    tolerance: tuple[float, float, float],
    work: Ints,
    costs: Floats,
    sums: Floats,
    found: Ints,
) -> int:
    """Fill `found` with the chain, first sample, last sample and curvedness of each run, and return their number.

    costs[j] is the least cost up to vertex j, reached from vertex sources[j] by an arc if kinds[j].
    """
    vertices, stack, sources, kinds = work[0], work[1], work[2], work[3]
    total = 0
    for chain in range(len(zones)):
        first, last = starts[chain], starts[chain + 1] - 1
        count = _polygonalize(points, first, last, VERTEX_SHARE * tolerance[0], vertices, stack)
        for j in range(count):
            costs[j] = math.inf if j else 0.0
        for i in range(count - 1):
            if costs[i] + 1 >= costs[count - 1]:
                continue
            low = vertices[i] + (zones[chain] if i else 0)
            for k in range(SUMS):
                sums[k] = 0.0
            added, failures, length = low, 0, 0.0
            for j in range(i + 1, count):
                high = vertices[j] - (zones[chain] if j < count - 1 else 0)
                a, b = vertices[j - 1], vertices[j]
                length += math.sqrt((points[b, 0] - points[a, 0]) ** 2 + (points[b, 1] - points[a, 1]) ** 2)
                while added <= high:
                    add_point(sums, points[added, 0] - points[low, 0], points[added, 1] - points[low, 1])
                    added += 1
                if costs[i] + 1 >= costs[j]:
                    continue
                cost, kind = 1.0 if j == i + 1 else 1.0 + ERROR_PRICE, 0
                if high - low >= 2:
                    slack = tolerance[0] + tolerance[1] * length
                    slack = slack if slack < tolerance[2] else tolerance[2]
                    cost = math.inf if j > i + 1 else MISFIT_PRICE
                    for shape in range(2):
                        if cost > ARC_PRICE:
                            price = _price(points, vertices, i, j, low, high, sums, slack, shape == 1)
                            if price < cost:
                                cost, kind = price, shape
                if costs[i] + cost < costs[j]:
                    costs[j], sources[j], kinds[j] = costs[i] + cost, i, kind
                failures = failures + 1 if cost == math.inf else 0
                if failures > MOST_FAILURES or (i and j - i > MOST_VERTICES):
                    break
        j = count - 1
        while j:
            found[total, 0], found[total, 1], found[total, 2] = chain, vertices[sources[j]], vertices[j]
            found[total, 3] = kinds[j]
            total, j = total + 1, sources[j]
    return total
