"""Delaunay triangulation by insertion and flipping (Lawson).

Points on hatching lie in rows and on common circles, on which Qhull is ten times as slow.
"""

import numpy as np

from vectorize.core.arrays import Ints
from vectorize.core.compiled import helper, kernel
from vectorize.geometry.plane import Spots

JITTER_PX = 1e-3  # so that no three points are in line, and no four on a circle
FRAME_EXTENTS = 4.0
ROUNDS = (4, 16, 64, 256)  # every such point goes in earlier, which keeps the triangles plump and the flips few


def triangulate(points: Spots, margin: float) -> tuple[Spots, Ints, Ints]:
    """The points followed by the corners of a frame, the corners of each triangle, and the triangle that faces each.

    The frame is far from the points, and further than `margin`. Beyond it the triangle is -1.
    """
    middle, count = points.mean() if len(points) else 0j, len(points)
    frame = (
        FRAME_EXTENTS * (np.abs(points - middle).max(initial=0) + margin) * np.array([-1 - 1j, 1 - 1j, 1 + 1j, -1 + 1j])
    )
    jitter = JITTER_PX * np.random.default_rng(0).uniform(-1, 1, 2 * count).view(complex)
    corners, beyond = np.empty((2, 2 * count + 2, 3), np.int64)
    corners[:2], beyond[:2] = count + np.array([(0, 1, 2), (0, 2, 3)]), ((-1, 1, -1), (-1, -1, 0))
    order = np.argsort((np.arange(count)[:, None] % ROUNDS > 0).sum(axis=1), kind="stable")
    _insert(np.concatenate([points - middle + jitter, frame]), order, corners, beyond, np.empty(len(corners), np.int64))
    return np.concatenate([points, frame + middle]), corners, beyond


@kernel
def _insert(z: Spots, order: Ints, corners: Ints, beyond: Ints, stack: Ints) -> None:
    """The triangles on the `stack` have the new point as their corner 0."""
    here = 0
    for i in range(len(order)):
        new, one, two = order[i], 2 * i + 2, 2 * i + 3
        side = 0
        while side < 3:
            start, end = z[corners[here, (side + 1) % 3]], z[corners[here, (side + 2) % 3]]
            here, side = (beyond[here, side], 0) if _area(start, end, z[new]) < 0 else (here, side + 1)
        a, b, c = corners[here, 0], corners[here, 1], corners[here, 2]
        past_a, past_b, past_c = beyond[here, 0], beyond[here, 1], beyond[here, 2]
        _put(corners, beyond, here, new, b, c, past_a, one, two)
        _put(corners, beyond, one, new, c, a, past_b, two, here)
        _put(corners, beyond, two, new, a, b, past_c, here, one)
        _relink(beyond, past_b, here, one)
        _relink(beyond, past_c, here, two)
        stack[0], stack[1], stack[2], depth = here, one, two, 3
        while depth:
            depth -= 1
            near = stack[depth]
            far, b, c = beyond[near, 0], corners[near, 1], corners[near, 2]
            side = 0 if beyond[far, 0] == near else 1 if beyond[far, 1] == near else 2
            d = corners[far, side]
            if far < 0 or not _in_circle(z[b] - z[new], z[c] - z[new], z[d] - z[new]):
                continue
            past_b, past_c = beyond[near, 1], beyond[near, 2]
            by_b, by_c = beyond[far, (side + 1) % 3], beyond[far, (side + 2) % 3]
            _put(corners, beyond, near, new, b, d, by_b, far, past_c)
            _put(corners, beyond, far, new, d, c, by_c, past_b, near)
            _relink(beyond, by_b, far, near)
            _relink(beyond, past_b, near, far)
            stack[depth], stack[depth + 1] = near, far
            depth += 2


@helper
def _area(a: complex, b: complex, c: complex) -> float:
    """Twice the signed area. Swapping `a` and `b` turns its sign exactly."""
    return (a - c).real * (b - c).imag - (a - c).imag * (b - c).real


@helper
def _in_circle(b: complex, c: complex, d: complex) -> bool:
    """Whether `d` is within the circle through 0, `b` and `c`: inverted about 0, that circle is a line."""
    return _area(b / (b.real**2 + b.imag**2), c / (c.real**2 + c.imag**2), d / (d.real**2 + d.imag**2)) < 0


@helper
def _put(corners: Ints, beyond: Ints, at: int, a: int, b: int, c: int, past_a: int, past_b: int, past_c: int) -> None:
    corners[at, 0], corners[at, 1], corners[at, 2] = a, b, c
    beyond[at, 0], beyond[at, 1], beyond[at, 2] = past_a, past_b, past_c


@helper
def _relink(beyond: Ints, at: int, old: int, new: int) -> None:
    for side in range(3 if at >= 0 else 0):
        if beyond[at, side] == old:
            beyond[at, side] = new
