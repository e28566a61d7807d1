"""Balloons: small circles round a label. The detector takes them for symbols, and their rims touch the lettering."""

from collections.abc import Iterator

import cv2
import numpy as np

from vectorize.geometry.boxes import centres
from vectorize.raster.bitmap import Bitmap, Patch
from vectorize.raster.components import find_components
from vectorize.text.find.glyphs import axes
from vectorize.text.find.patches import trimmed
from vectorize.text.find.strip import Strip

DIAMETER_HEIGHTS = 1.3, 7.0  # in heights of the sheet's small lettering
LEAST_DIAMETER_PX = 14
HAIRLINE_PX = 2.0  # a finer rim has gaps, through which its paper runs out
LEAST_CORNERS = 8  # of the hull of a piece of paper that is bounded by an arc
RIM_PX = 1.0  # by which the rim may be off
PAPER_SHARES = 0.8, 0.3  # of the least diameter, and of its own length: the shortest and narrowest piece of paper
FIT_ROUNDS, FIT_SHARE = 3, 0.8  # of the hull's corners are kept each time
RIM_DEPTHS_PX = np.array([0.5, 1.2, 1.9])  # beyond the paper, at which the rim is sought
CHORD_RADII = 1.5  # the shortest line that parts a balloon
RIM_SAMPLES, RIM_SHARE = 72, 0.93  # of a circle that is ink
LABEL_DIAMETERS = 0.18, 0.8  # the height of a label
MOST_PIXELS = 1 << 27  # of a sheet whose paper is labelled


def find_balloons(bitmap: Bitmap, pen: float, height: float, level: float) -> list[Strip]:
    """The rows of ink in each circle that could hold lettering of `height`, level with the sheet's."""
    if bitmap.width * bitmap.height > MOST_PIXELS:
        return []
    circles: list[tuple[float, float, float]] = []
    closed = _circles(_thickened(bitmap), height) if pen < HAIRLINE_PX else ()
    for x, y, radius in *_circles(bitmap, height), *((x - 0.5, y - 0.5, radius + 0.5) for x, y, radius in closed):
        if all(np.hypot(x - other[0], y - other[1]) > radius / 2 for other in circles):
            circles.append((x, y, radius))
    return [row for circle in circles for row in _rows(bitmap, *circle, level)]


def _thickened(bitmap: Bitmap) -> Bitmap:
    """By a pixel, to the right and down."""
    bits = bitmap.bits.copy()
    bits |= bitmap.bits << 1
    bits[:, 1:] |= bitmap.bits[:, :-1] >> 7
    bits[1:] |= bits[:-1].copy()
    bits[:, -1] &= 0xFF >> (-bitmap.width % 8)
    return Bitmap(bits, bitmap.width)


def _circles(bitmap: Bitmap, height: float) -> Iterator[tuple[float, float, float]]:
    """The inner edges of rims, from the hulls of the pieces of paper within them, the largest first."""
    bits = ~bitmap.bits
    bits[:, -1] &= 0xFF >> (-bitmap.width % 8)
    paper = find_components(Bitmap(bits, bitmap.width), diagonal=False)
    sides = paper.boxes[:, 2:] - paper.boxes[:, :2]
    least, most = max(DIAMETER_HEIGHTS[0] * height, LEAST_DIAMETER_PX), DIAMETER_HEIGHTS[1] * height
    longer = sides.max(axis=1)
    fitting = np.flatnonzero(
        (longer > PAPER_SHARES[0] * least) & (longer < most) & (sides.min(axis=1) > PAPER_SHARES[1] * longer)
    )
    turns = np.linspace(0, 2 * np.pi, RIM_SAMPLES, endpoint=False)
    rays = np.column_stack([np.cos(turns), np.sin(turns)])
    for index in fitting[np.argsort(-paper.areas[fitting], kind="stable")].tolist():
        middle = centres(paper.boxes[index])
        hull = cv2.convexHull((paper.edge_points(index) - middle).astype(np.float32))[:, 0].astype(np.float64)
        if len(hull) < LEAST_CORNERS:
            continue
        for _ in range(FIT_ROUNDS):  # the corners that lettering cuts into the paper are left out
            (x, y, power), *_ = np.linalg.lstsq(np.column_stack([2 * hull, np.ones(len(hull))]), (hull**2).sum(axis=1))
            radius = np.sqrt(max(power + x * x + y * y, 0))
            off = np.abs(np.hypot(*(hull - (x, y)).T) - radius)
            hull = hull[off <= max(RIM_PX / 2, np.quantile(off, FIT_SHARE))]
        if least < 2 * radius < most:
            rim = middle + (x, y) + (radius + RIM_DEPTHS_PX)[:, None, None] * rays
            if bitmap.at(*np.floor(rim).astype(np.int64).transpose(2, 0, 1)).any(axis=0).mean() > RIM_SHARE:
                yield float(middle[0] + x), float(middle[1] + y), float(radius)


def _rows(bitmap: Bitmap, x: float, y: float, radius: float, level: float) -> list[Strip]:
    """One row, or one on each side of a line that parts the circle."""
    margin = radius + 4 * RIM_PX
    window = int(x - margin), int(y - margin), int(x + margin) + 1, int(y + margin) + 1
    mask = bitmap.crop(*window)
    rows, columns = np.indices(mask.shape)
    along, up = np.tensordot(axes(level), np.stack([columns + window[0] + 0.5 - x, rows + window[1] + 0.5 - y]), 1)
    inside = np.hypot(along, up) < radius - RIM_PX / 2
    ink, sides = mask & inside, [inside]
    for across in up, along:  # a line that parts the circle, or passes through it
        steps = np.rint(across[inside] + margin).astype(np.int64)
        full = np.flatnonzero(
            np.bincount(steps, ink[inside]) > RIM_SHARE * np.bincount(steps).clip(CHORD_RADII * radius)
        )
        if len(full):
            first, last = full[0] - margin - RIM_PX, full[-1] - margin + RIM_PX
            if across is up:
                ink, sides = ink & ((up < first) | (up > last)), [up > last, up < first]
            else:
                return []
    found = []
    for side in sides:
        count, labels, stats, _ = cv2.connectedComponentsWithStats((ink & side).view(np.uint8))
        depth = np.zeros(count)
        np.maximum.at(depth, labels, radius - np.hypot(along, up))
        own = (depth > 2 * RIM_PX)[labels] & (labels > 0)  # not the ragged edge of the rim
        if own.any() and LABEL_DIAMETERS[0] < np.ptp(up[own]) / (2 * radius) < LABEL_DIAMETERS[1]:
            found.append(
                Strip(
                    trimmed(Patch(*window[:2], own)),
                    level,
                    Patch(*window[:2], mask & ~ink & (np.hypot(along, up) < margin)),
                    enclosed=True,
                )
            )
    return found
