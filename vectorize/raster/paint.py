"""Draw geometry into a bitmap, to compare it with the ink."""

import math

import numpy as np

from vectorize.core.arrays import Bytes, Floats, Ints, Points, offsets
from vectorize.core.compiled import helper, kernel
from vectorize.core.parallel import MOST_THREADS, in_parallel
from vectorize.raster.bitmap import Bitmap, Patch

LEAST_MARGIN_PX = 0.5  # the pixels that an area's outline passes through belong to it
THREADED_SEGMENTS = 5000


def paint_segments(canvas: Bitmap, segments: Floats) -> None:
    """Add round-capped strokes to the canvas. Each row is x0, y0, x1, y1 and half the width."""
    segments = np.ascontiguousarray(segments, dtype=np.float64)
    rows = canvas.height if len(segments) < THREADED_SEGMENTS else canvas.height // MOST_THREADS + 1
    tops = range(0, canvas.height, max(rows, 1))
    in_parallel(lambda top: _paint_all(canvas.bits[top : top + rows], canvas.width, top, segments), tops)


def paint_area(canvas: Bitmap, rings: list[Points]) -> None:
    """Add the area that lies within an odd number of the rings."""
    paint_areas(canvas, np.concatenate(rings), offsets(np.array([*map(len, rings)])), np.array([0, len(rings)]), 0.0)


def paint_areas(canvas: Bitmap, points: Points, starts: Ints, firsts: Ints, margin: float) -> None:
    """Add areas with a margin. Area i has the rings from firsts[i] on, and ring j the points from starts[j]."""
    crossings = np.zeros(canvas.bits.shape, np.uint8)  # untouched pages cost nothing
    points = np.ascontiguousarray(points, np.float64)
    _paint_areas(canvas.bits, canvas.width, points, starts, firsts, max(float(margin), LEAST_MARGIN_PX), crossings)


def paint_patch(canvas: Bitmap, patch: Patch) -> None:
    """Add a patch that lies on the canvas, its left edge at a multiple of 8."""
    bits = Bitmap.from_mask(patch.mask).bits
    canvas.bits[patch.top : patch.top + len(bits), patch.left // 8 : patch.left // 8 + bits.shape[1]] |= bits


@helper
def paint_segment(bits: Bytes, width: int, x0: float, y0: float, x1: float, y1: float, radius: float) -> None:
    if not radius + abs(x0) + abs(y0) + abs(x1) + abs(y1) < math.inf:  # also nan, whose loops would never end
        return
    if y1 < y0:
        x0, y0, x1, y1 = x1, y1, x0, y0
    dx, dy = x1 - x0, y1 - y0
    square = dx * dx + dy * dy + 1e-12
    for row in range(max(math.ceil(y0 - radius - 0.5), 0), min(math.floor(y1 + radius + 0.5), len(bits))):
        y = row + 0.5 - y0
        enter = (y - radius) / dy if dy and y > radius else 0.0
        leave = (y + radius) / dy if dy and y + radius < dy else 1.0
        if dx < 0:
            enter, leave = leave, enter
        left, right = math.ceil(x0 + enter * dx - radius - 0.5), math.floor(x0 + leave * dx + radius + 0.5)
        for column in range(max(left, 0), min(right, width)):
            x = column + 0.5 - x0
            share = (x * dx + y * dy) / square
            share = 0.0 if share < 0 else 1.0 if share > 1 else share
            if (x - share * dx) ** 2 + (y - share * dy) ** 2 <= radius * radius:
                bits[row, column >> 3] |= 1 << (column & 7)


@kernel
def _paint_all(bits: Bytes, width: int, top: int, segments: Floats) -> None:
    for i in range(len(segments)):
        x0, y0, x1, y1, radius = segments[i, 0], segments[i, 1], segments[i, 2], segments[i, 3], segments[i, 4]
        paint_segment(bits, width, x0, y0 - top, x1, y1 - top, radius)


@kernel
def _paint_areas(
    bits: Bytes, width: int, points: Points, starts: Ints, firsts: Ints, margin: float, crossings: Bytes
) -> None:
    """Each side flips the bit after the place where it crosses a row. The parity of those so far is the inside."""
    for area in range(len(firsts) - 1):
        left, top, right, bottom = width, len(bits), 0, 0
        for ring in range(firsts[area], firsts[area + 1]):
            for i in range(starts[ring], starts[ring + 1]):
                j = i + 1 if i + 1 < starts[ring + 1] else starts[ring]
                x0, y0, x1, y1 = points[i, 0], points[i, 1], points[j, 0], points[j, 1]
                paint_segment(bits, width, x0, y0, x1, y1, margin)
                for y in range(max(math.ceil(min(y0, y1) - 0.5), 0), min(math.ceil(max(y0, y1) - 0.5), len(bits))):
                    x = min(max(math.ceil(x0 + (y + 0.5 - y0) / (y1 - y0) * (x1 - x0) - 0.5), 0), width)
                    left, top, right, bottom = min(left, x), min(top, y), max(right, x), max(bottom, y + 1)
                    if x < width:
                        crossings[y, x >> 3] ^= 1 << (x & 7)
        for y in range(top, bottom):
            inside = 0
            for column in range(left >> 3, (min(right, width - 1) >> 3) + 1):
                byte = int(np.int64(crossings[y, column]))
                byte ^= byte << 1
                byte ^= byte << 2
                byte = (byte ^ byte << 4 ^ inside) & 255
                bits[y, column] |= byte & ((1 << min(width - 8 * column, 8)) - 1)
                crossings[y, column], inside = 0, 255 * (byte >> 7)
