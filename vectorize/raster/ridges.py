"""Ridges: what is darker than both its sides (after Steger). They need no threshold between ink and paper.

A crest is a pixel on top of a ridge, and a piece is a connected run of crests. Grain is the smoothed image's noise.
"""

import math
from dataclasses import dataclass, fields

import cv2
import numpy as np
from numpy.typing import NDArray

from vectorize.core.arrays import Floats, Ints, Mask, Points
from vectorize.core.compiled import helper, kernel
from vectorize.core.groups import number_groups, unite

Levels32 = NDArray[np.float32]

GRAIN_TILE_PX = 48
GRAIN_TILES = 5  # across the window in which a tile is replaced by the median
GRAIN_STRIDE_PX = 4
GRAIN_PER_BEND = 3.6  # the deviation of smoothed white noise, over the median of its lesser curvature
FLANK_SIGMAS = 5.0  # how far from a crest its flanks are followed
SIDE_SIGMAS = 3.0  # where the paper beside a thin line is sampled
ALONG_SIGMAS = 5.0  # each way from a crest, over which evidence is averaged
RIPPLE_PX = 8  # JPEG rings this far from an edge
LEAST_GRAINS = 2.0  # a lower crest is not measured
_MEASURES = 14


@dataclass(frozen=True)
class Crests:
    """One row for each crest, in reading order. Levels are those of the smoothed darkness."""

    pixels: Ints
    """x and y."""
    normals: Points
    peaks: Floats
    contrasts: Floats
    """The peak over the higher of its two flanks."""
    steady: Floats
    """The contrast averaged along the ridge, in which grain cancels and a line does not."""
    edges: Floats
    """The distance to half the contrast, against the normal and along it."""
    steepness: Floats
    """The share of its drop that the steeper flank loses within one pixel."""
    roundness: Floats
    """The curvature along the ridge over that across it: 0 on a line, 1 on a dot."""
    beside: Floats
    """The darkest level within RIPPLE_PX across the ridge."""
    grain: Floats
    bends: Floats
    """The curvature across the ridge, scaled to be about two thirds of a thin line's contrast."""

    def __len__(self) -> int:
        return len(self.peaks)

    def only(self, chosen: Mask | Ints) -> "Crests":
        rows = np.flatnonzero(chosen) if chosen.dtype == np.bool_ else chosen
        return Crests(*(getattr(self, field.name).take(rows, axis=0) for field in fields(self)))

    def pieces(self) -> tuple[Ints, Ints]:
        """The piece of each crest, and the longer side of each piece's box."""
        piece, boxes = np.arange(len(self)), np.empty((len(self), 4), np.int64)
        boxes = boxes[: _label_crests(np.ascontiguousarray(self.pixels), piece, boxes)]
        return piece, np.maximum(boxes[:, 2] - boxes[:, 0], boxes[:, 3] - boxes[:, 1]) + 1


def smooth_darkness(darkness: NDArray[np.number], sigma: float) -> Levels32:
    return np.asarray(
        cv2.GaussianBlur(darkness.astype(np.float32, copy=False), (0, 0), sigma, borderType=cv2.BORDER_REFLECT)
    )


def measure_grain(smooth: Levels32, sigma: float) -> Levels32:
    """The deviation of the noise in each tile. It is taken from the lesser curvature, to which lines add nothing."""
    every = GRAIN_STRIDE_PX
    shape = [-(-size // GRAIN_TILE_PX) for size in smooth.shape]
    if min(smooth.shape) < 2 + every:
        return np.zeros(shape, np.float32)

    def at(dx: int, dy: int) -> Levels32:
        return smooth[1 + dy : len(smooth) - 1 + dy : every, 1 + dx : smooth.shape[1] - 1 + dx : every]

    xx, yy = at(-1, 0) + at(1, 0) - 2 * at(0, 0), at(0, -1) + at(0, 1) - 2 * at(0, 0)
    xy = (at(1, 1) + at(-1, -1) - at(1, -1) - at(-1, 1)) / 4
    lesser = np.abs(np.abs(xx + yy) / 2 - np.sqrt((xx - yy) ** 2 / 4 + xy * xy))
    side = GRAIN_TILE_PX // every
    lesser = np.pad(
        lesser, [(0, tiles * side - size) for tiles, size in zip(shape, lesser.shape, strict=True)], mode="symmetric"
    )
    tiles = lesser.reshape(-1, side, lesser.shape[1] // side, side).swapaxes(1, 2).reshape(-1, side * side)
    medians = np.sort(tiles, axis=1)[:, side * side // 2].reshape(len(lesser) // side, -1)
    return np.asarray(medians * (GRAIN_PER_BEND * sigma**2), np.float32)


def usual_grain(grain: Levels32) -> Levels32:
    """Without the tiles that lettering or a tangle has raised."""
    return np.asarray(cv2.medianBlur(grain, GRAIN_TILES), np.float32)


def find_crests(smooth: Levels32, sigma: float, grain: Levels32, least: float) -> Crests:
    """The crests of darkness smoothed by `sigma` pixels, with a contrast above `least` and above the tiles' grain."""
    rows = np.empty((smooth.size // 2 + 1, _MEASURES), np.float32)  # untouched pages cost nothing
    found = rows[: _find_crests(smooth, float(sigma), np.ascontiguousarray(grain), float(least), rows)]
    peaks, contrasts, steady, *rest = found[:, 6:].T.astype(float, order="C")
    normals, edges = found[:, 2:4].astype(float), found[:, 4:6].astype(float)
    return Crests(found[:, :2].astype(np.int64), normals, peaks, contrasts, steady, edges, *rest)


@kernel
def _label_crests(pixels: Ints, labels: Ints, boxes: Ints) -> int:
    above, count = 0, 0
    for i in range(len(pixels)):
        x, y = pixels[i, 0], pixels[i, 1]
        if i and pixels[i - 1, 1] == y and pixels[i - 1, 0] == x - 1:
            unite(labels, i, i - 1)
        while pixels[above, 1] < y - 1 or (pixels[above, 1] == y - 1 and pixels[above, 0] < x - 1):
            above += 1
        j = above
        while pixels[j, 1] == y - 1 and pixels[j, 0] <= x + 1:
            unite(labels, i, j)
            j += 1
    number_groups(labels)
    for i in range(len(pixels)):
        x, y, k = pixels[i, 0], pixels[i, 1], labels[i]
        if k == count:
            boxes[k, 0], boxes[k, 1], boxes[k, 2] = x, y, x
            count += 1
        boxes[k, 0], boxes[k, 2], boxes[k, 3] = min(boxes[k, 0], x), max(boxes[k, 2], x), y
    return count


@helper
def level_at(smooth: Levels32, x: float, y: float) -> float:
    """Interpolated between pixels, which are counted from 0. The image's edge is repeated."""
    x, y = min(max(x, 0.0), smooth.shape[1] - 1.001), min(max(y, 0.0), smooth.shape[0] - 1.001)
    left, top = np.uint32(x), np.uint32(y)  # unsigned, so that numba does not test for an index from the end
    right, bottom, across, down = np.uint32(left + 1), np.uint32(top + 1), x - float(left), y - float(top)
    upper = smooth[top, left] * (1 - across) + smooth[top, right] * across
    return upper * (1 - down) + (smooth[bottom, left] * (1 - across) + smooth[bottom, right] * across) * down


@helper
def _flank(smooth: Levels32, x: int, y: int, dx: float, dy: float, reach: int, slack: float) -> tuple[float, float]:
    """How far the level falls on one side before it rises again, and its steepest fall in one pixel."""
    peak = low = last = float(smooth[y, x])
    steepest = 0.0
    for step in range(1, reach + 1):
        level = level_at(smooth, x + step * dx, y + step * dy)
        if level > low + slack:
            break
        low, steepest, last = min(low, level), max(steepest, last - level), level
    return peak - low, steepest


@helper
def _distance_to(smooth: Levels32, x: int, y: int, dx: float, dy: float, reach: int, edge: float) -> float:
    last = float(smooth[y, x])
    for step in range(1, reach + 1):
        level = level_at(smooth, x + step * dx, y + step * dy)
        if level <= edge:
            return step - (edge - level) / (last - level)
        last = level
    return float(reach)


@helper
def _steady_contrast(smooth: Levels32, x: int, y: int, nx: float, ny: float, sigma: float) -> float:
    """The middle against the darker side, both averaged along the ridge."""
    middle = left = right = 0.0
    dx, dy = SIDE_SIGMAS * sigma * nx, SIDE_SIGMAS * sigma * ny
    for k in range(-3, 4):
        along = k * ALONG_SIGMAS * sigma / 3
        u, v = x - along * ny, y + along * nx
        middle += level_at(smooth, u, v)
        left += level_at(smooth, u - dx, v - dy)
        right += level_at(smooth, u + dx, v + dy)
    return (middle - max(left, right)) / 7


@kernel
def _find_crests(smooth: Levels32, sigma: float, grain: Levels32, least: float, rows: Levels32) -> int:
    count, reach = 0, int(FLANK_SIGMAS * sigma) + 2
    for y in range(1, smooth.shape[0] - 1):
        tiles = grain[min(y // GRAIN_TILE_PX, len(grain) - 1)]
        for x in range(1, smooth.shape[1] - 1):
            peak = smooth[y, x]
            xx, yy = 2 * peak - smooth[y, x - 1] - smooth[y, x + 1], 2 * peak - smooth[y - 1, x] - smooth[y + 1, x]
            if max(xx, yy) * reach * reach < 3 * least:
                continue
            if (peak <= smooth[y, x - 1] or peak < smooth[y, x + 1]) and (
                peak <= smooth[y - 1, x] or peak < smooth[y + 1, x]
            ):
                continue
            noise = tiles[min(x // GRAIN_TILE_PX, len(tiles) - 1)]
            xy = (smooth[y + 1, x - 1] + smooth[y - 1, x + 1] - smooth[y + 1, x + 1] - smooth[y - 1, x - 1]) / 4
            root = math.sqrt((xx - yy) ** 2 / 4 + xy * xy)
            across, along = (xx + yy) / 2 + root, (xx + yy) / 2 - root
            if across * sigma * sigma < noise or across <= -along:
                continue
            nx, ny = (across - yy, xy) if xx > yy else (xy, across - xx)
            norm = math.sqrt(nx * nx + ny * ny)
            nx, ny = (nx / norm, ny / norm) if norm else (1.0, 0.0)
            dx, dy = (1, 0) if abs(nx) > abs(ny) else (0, 1)
            if peak < smooth[y + dy, x + dx] or peak <= smooth[y - dy, x - dx]:
                continue
            floor, slack = max(least, LEAST_GRAINS * noise), noise + 0.05 * least + 0.02 * peak
            before, steep_before = _flank(smooth, x, y, -nx, -ny, reach, slack)
            if before < floor:
                continue
            after, steep_after = _flank(smooth, x, y, nx, ny, reach, slack)
            if after < floor or count == len(rows):
                continue
            contrast, beside, row = min(before, after), 0.0, rows[count]
            for step in range(-RIPPLE_PX, RIPPLE_PX + 1, 2):
                beside = max(beside, level_at(smooth, x + step * nx, y + step * ny))
            row[0], row[1], row[2], row[3] = x, y, nx, ny
            row[4] = _distance_to(smooth, x, y, -nx, -ny, reach, peak - contrast / 2)
            row[5] = _distance_to(smooth, x, y, nx, ny, reach, peak - contrast / 2)
            row[6], row[7], row[8] = peak, contrast, _steady_contrast(smooth, x, y, nx, ny, sigma)
            row[9], row[10] = max(steep_before / before, steep_after / after), along / across
            row[11], row[12], row[13] = beside, noise, across * sigma * sigma
            count += 1
    return count
