"""Measuring the ink between the pixels: where its edges are across a stroke, and how deep a point lies."""

import math

import numpy as np

from vectorize.core.arrays import Bytes, Floats, Points
from vectorize.core.compiled import helper, kernel
from vectorize.raster.bitmap import Bitmap, Ink

RAY_DIRECTIONS = np.array([(math.cos(k * math.pi / 6), math.sin(k * math.pi / 6)) for k in range(6)])
_STEP_PX = 0.7
_NO_TONE = np.zeros((0, 0), np.uint8)
PAPER_COVER = 0.25  # a point with less ink round it is on paper
LEAST_PEAK_TONE = 16  # of 255: a fainter stroke is measured on the bitmap
PEAK_STEP_PX = 0.5  # between the five places where the darkest tone is sought
EDGE_COVER = 0.5
PIXEL_CENTRE = 0.5


def edges_across(ink: Ink, points: Points, normals: Points, limit: float) -> Floats:
    """How far the ink reaches from each point against its unit normal and along it, up to `limit`. Shape (n, 2).

    With grey levels the edge is at half the stroke's own darkness, so faint and dark strokes measure alike.
    """
    reach = np.zeros((len(points), 2))
    points, normals = np.ascontiguousarray(points), np.ascontiguousarray(normals)
    _find_edges(ink.bitmap.bits, tone_of(ink), points, normals, float(limit), reach)
    return reach


def tone_of(ink: Ink) -> Bytes:
    """As kernels take it: empty if the ink has none."""
    return _NO_TONE if ink.tone is None else np.require(ink.tone, np.uint8, ["C", "W"])


def rays(bitmap: Bitmap, points: Points, limit: float) -> Floats:
    """How far the ink reaches from each point, both ways along six lines. Shape (n, 6, 2)."""
    normals = np.tile(RAY_DIRECTIONS, (len(points), 1))
    reach = edges_across(Ink(bitmap, 1.0), np.repeat(points, len(RAY_DIRECTIONS), axis=0), normals, limit)
    return reach.reshape(-1, len(RAY_DIRECTIONS), 2)


def depths(bitmap: Bitmap, points: Points, limit: float) -> Floats:
    """About the distance from each point to the nearest paper."""
    found = np.empty(len(points))
    _find_depths(bitmap.bits, _NO_TONE, np.ascontiguousarray(points), RAY_DIRECTIONS, float(limit), found)
    return found


@helper
def cover(bits: Bytes, x: float, y: float) -> float:
    """Ink from 0 to 1, interpolated between pixel centres."""
    left, top = math.floor(x - PIXEL_CENTRE), math.floor(y - PIXEL_CENTRE)
    across, down = x - PIXEL_CENTRE - left, y - PIXEL_CENTRE - top
    if 0 <= top < bits.shape[0] - 1 and 0 <= left < 8 * bits.shape[1] and left & 7 < 7:  # all four are in two bytes
        upper, lower = bits[top, left >> 3] >> (left & 7), bits[top + 1, left >> 3] >> (left & 7)
        above = (upper & 1) * (1 - across) + (upper >> 1 & 1) * across
        return above * (1 - down) + ((lower & 1) * (1 - across) + (lower >> 1 & 1) * across) * down
    total = 0.0
    for corner in range(4):
        column, row = left + (corner & 1), top + (corner >> 1)
        if 0 <= row < bits.shape[0] and 0 <= column < 8 * bits.shape[1] and bits[row, column >> 3] >> (column & 7) & 1:
            total += (across if corner & 1 else 1 - across) * (down if corner >> 1 else 1 - down)
    return total


@helper
def darkness(tone: Bytes, x: float, y: float) -> float:
    left, top = math.floor(x - PIXEL_CENTRE), math.floor(y - PIXEL_CENTRE)
    if left < 0 or top < 0 or left + 1 >= tone.shape[1] or top + 1 >= tone.shape[0]:
        return 0.0
    across, down = x - PIXEL_CENTRE - left, y - PIXEL_CENTRE - top
    upper = tone[top, left] * (1 - across) + tone[top, left + 1] * across
    return upper * (1 - down) + (tone[top + 1, left] * (1 - across) + tone[top + 1, left + 1] * across) * down


@helper
def edges_at(bits: Bytes, tone: Bytes, x: float, y: float, nx: float, ny: float, limit: float) -> tuple[float, float]:
    """For kernels: one row of `edges_across`. `tone` is from `tone_of`."""
    start, peak = cover(bits, x, y), 0.0
    if start < PAPER_COVER:
        return 0.0, 0.0
    middle = darkness(tone, x, y)
    if len(tone):
        for k in range(-2, 3):
            value = darkness(tone, x + PEAK_STEP_PX * k * nx, y + PEAK_STEP_PX * k * ny) if k else middle
            if value > peak:
                peak = value
    grey = peak > LEAST_PEAK_TONE and middle > peak / 2
    start, level = (middle, peak / 2) if grey else (start, EDGE_COVER)
    if start <= level:
        return 0.0, 0.0
    against = distance = 0.0
    for side in range(2):
        dx, dy = (2 * side - 1) * nx, (2 * side - 1) * ny
        against, distance, last = distance, 0.0, start
        while distance < limit:
            px, py = x + (distance + _STEP_PX) * dx, y + (distance + _STEP_PX) * dy
            value = darkness(tone, px, py) if grey else cover(bits, px, py)
            if value <= level:
                distance += _STEP_PX * (last - level) / (last - value)
                break
            if grey and value >= last and cover(bits, px, py) < PAPER_COVER:
                break  # the valley before a close neighbour
            distance, last = distance + _STEP_PX, value
    return against, distance


@kernel
def _find_edges(bits: Bytes, tone: Bytes, points: Points, normals: Points, limit: float, reach: Floats) -> None:
    for i in range(len(points)):
        reach[i, 0], reach[i, 1] = edges_at(bits, tone, points[i, 0], points[i, 1], normals[i, 0], normals[i, 1], limit)


@kernel
def _find_depths(bits: Bytes, tone: Bytes, points: Points, ways: Points, limit: float, depths: Floats) -> None:
    for i in range(len(points)):
        depths[i] = math.inf
        for way in range(len(ways)):  # no ray need go further than the shortest so far
            a, b = edges_at(bits, tone, points[i, 0], points[i, 1], ways[way, 0], ways[way, 1], min(limit, depths[i]))
            depths[i] = min(depths[i], min(a, b))
