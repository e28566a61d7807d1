"""The way that contours run at each place. Neighbours run alike, so they show it where one line is faint or hidden.

All is at a scale where a thin contour is PEN_PX wide, and pixels are counted from the middle of the first.
"""

import math
from typing import NamedTuple

import cv2
import numpy as np

from vectorize.core.arrays import Bytes, Floats, Points
from vectorize.core.compiled import helper, kernel
from vectorize.core.parallel import in_parallel
from vectorize.raster.bands import Band, split_rows

PEN_PX = 2
STEP_PX = 2.0
WINDOW_PENS = 1.7  # over which the direction is averaged
BOLD_SLOPE = 120.0  # of the Sobel filter: bolder edges have no more say than this
HIDDEN_WEIGHT = 0.02  # of a pixel under another ink
LEVEL = 128  # stands for 0 in the bytes of a direction


class Flow(NamedTuple):
    tone: Bytes
    ways: Bytes
    """For each PEN_PX square: x and y of the direction, longer the more the lines agree; and whether it is hidden."""


def find_flow(tone: Bytes, foreign: Bytes, pen: float) -> Flow:
    """`tone` has lines `pen` pixels wide, and `foreign` is 1 where other inks hide them."""
    size = round(tone.shape[1] / pen), round(tone.shape[0] / pen)
    coarse, foreign = (np.asarray(cv2.resize(a, size, interpolation=cv2.INTER_AREA), np.uint8) for a in (tone, foreign))
    height, width = coarse.shape
    ways = np.empty((height, width, 3), np.uint8)

    def direct(band: Band) -> None:
        rows = slice(band.start, band.stop)
        ways[band.top : band.bottom] = _directions(coarse[rows], foreign[rows])[band.own]

    in_parallel(direct, list(split_rows(width, height, margin=round(5 * WINDOW_PENS))))
    how = cv2.INTER_CUBIC if pen < PEN_PX else cv2.INTER_AREA
    return Flow(np.asarray(cv2.resize(tone, (PEN_PX * width, PEN_PX * height), interpolation=how), np.uint8), ways)


def _directions(tone: Bytes, foreign: Bytes) -> Bytes:
    """The structure tensor. Scharr's filter is true to the angle even where lines are three pixels apart."""
    dx, dy = (cv2.Scharr(tone, cv2.CV_32F, *order, scale=0.25) for order in ((1, 0), (0, 1)))
    xx, yy = dx * dx, dy * dy
    weight = 1 / (xx + yy + BOLD_SLOPE**2)
    weight[cv2.dilate(foreign, np.ones((3, 3), np.uint8)) > 0] *= HIDDEN_WEIGHT
    cosine, sine, total = (
        cv2.GaussianBlur(part * weight, (0, 0), WINDOW_PENS) for part in (yy - xx, -2 * dx * dy, xx + yy)
    )
    strength, doubled = cv2.cartToPolar(cosine, sine)
    x, y = cv2.polarToCart((LEVEL - 1) * strength / (total + 1e-5), doubled / 2)
    return np.asarray(cv2.merge([*(cv2.convertScaleAbs(part, beta=LEVEL) for part in (x, y)), foreign]), np.uint8)


@helper
def way_at(ways: Bytes, at: complex, heading: complex) -> complex:
    """The direction that goes on from `heading`. Its length, up to 1, is how well the lines agree on it."""
    x = min(max((at.real + 0.5) / PEN_PX - 0.5, 0.0), ways.shape[1] - 1.001)
    y = min(max((at.imag + 0.5) / PEN_PX - 0.5, 0.0), ways.shape[0] - 1.001)
    left, top, total = int(x), int(y), 0j
    for corner in range(4):
        column, row = left + (corner & 1), top + (corner >> 1)
        way = complex(float(ways[row, column, 0]) - LEVEL, float(ways[row, column, 1]) - LEVEL)
        share = (1 - abs(x - column)) * (1 - abs(y - row))
        total += way * math.copysign(share, way.real * heading.real + way.imag * heading.imag)
    return total * (1 / LEVEL)


@helper
def unit_of(way: complex) -> complex:
    return way * (1 / math.sqrt(way.real * way.real + way.imag * way.imag + 1e-12))


@kernel
def drift(ways: Bytes, starts: Points, headings: Points, inertia: float, paths: Floats) -> None:
    """Fill each row of `paths` with the points, STEP_PX apart, of the streamline from a start."""
    for n in range(len(starts)):
        at, heading = complex(starts[n, 0], starts[n, 1]), complex(headings[n, 0], headings[n, 1])
        for step in range(paths.shape[1]):
            paths[n, step, 0], paths[n, step, 1] = at.real, at.imag
            heading = unit_of(inertia * heading + way_at(ways, at + heading * (STEP_PX / 2), heading))
            at += STEP_PX * heading
