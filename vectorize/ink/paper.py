"""The brightness of the bare paper across a sheet, so that light, shadows and stains can be divided out.

The sheet is reduced to cells, and a closing takes the line work off it. Sharp steps cut what is left into patches.
Light and stains change softly, so they stay within the patch of the paper; solid ink, tints and scanner borders
are patches of their own, and the paper is carried on beneath them.
"""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from vectorize.arrays import Bytes, Mask
from vectorize.ink.bands import shrink, split_rows, square, to_grey
from vectorize.raster import Raster

MOST_CELLS = 1 << 20
LARGEST_CELL = 16  # pixels
LINE_CELLS = 7  # the closing removes marks narrower than this
SHARP_STEP = 0.07  # change of brightness across three cells, as a share of it
LEAST_STEP = 5  # grey levels: less is noise, however dark the place
SAME_PAPER = 0.95  # a patch at least this bright, against the paper around it, is paper too
DARKEST_PAPER = 0.5  # against the brightest large patch
LARGE_PATCH = 0.2  # against the largest


@dataclass(frozen=True)
class Paper:
    cell: int
    """Pixels along the side of a cell."""
    level: Bytes
    """The paper's brightness in each cell, with the raster's channels."""
    bare: Mask
    """The cells where the paper itself shows between the lines."""

    def flatten(self, pixels: Bytes, top: int) -> Bytes:
        """Rows of the sheet, from `top`, as they would be on evenly lit white paper."""
        first, last = max(top // self.cell - 1, 0), (top + len(pixels)) // self.cell + 2
        cells = self.level[first:last] if pixels.ndim == 3 else to_grey(self.level[first:last])
        level = cv2.resize(cells, None, fx=self.cell, fy=self.cell, interpolation=cv2.INTER_LINEAR)
        level = level[top - first * self.cell :][: len(pixels), : pixels.shape[1]]
        return np.asarray(cv2.divide(pixels, level, scale=255))


def reduce_sheet(raster: Raster) -> tuple[Bytes, int]:
    """The sheet in cells, and their side in pixels."""
    cell = 2
    while raster.width * raster.height > MOST_CELLS * cell**2 and cell < LARGEST_CELL:
        cell *= 2
    cell = max(cell, 4)
    bands = split_rows(raster.width, raster.height, multiple=cell)
    return np.concatenate([shrink(raster.rows(band.top, band.bottom), cell) for band in bands]), cell


def is_negative(cells: Bytes) -> bool:
    """Whether the marks are lighter than their ground, as on a blueprint."""
    grey = to_grey(cells)
    ground = cv2.medianBlur(grey, 5)
    lighter, darker = (cv2.norm(cv2.subtract(a, b), cv2.NORM_L2SQR) for a, b in ((grey, ground), (ground, grey)))
    return lighter > 2 * darker and np.median(grey[::3, ::3]) < 170


def find_paper(cells: Bytes, cell: int) -> Paper:
    ground = np.asarray(cv2.morphologyEx(cells, cv2.MORPH_CLOSE, square(LINE_CELLS)))
    bare = _bare_cells(ground)
    # The closing rides on top of the noise; the cells that it hardly changed give the true level.
    lift = to_grey(np.asarray(cv2.subtract(ground, cells)))
    usual = float(np.median(lift[::2, ::2][bare[::2, ::2]])) if bare[::2, ::2].any() else 0.0
    level = spread(np.asarray(cv2.blur(ground, (3, 3))), bare)
    level = cv2.addWeighted(level, 1, level, 0, -min(usual, 0.08 * float(level.mean())))
    return Paper(cell, np.maximum(level, 1), bare)


def _bare_cells(ground: Bytes) -> Mask:
    grey = to_grey(ground)
    step = cv2.morphologyEx(ground, cv2.MORPH_GRADIENT, square(3))
    step = step if step.ndim == 2 else np.maximum.reduce(cv2.split(step))
    smooth = step <= cv2.LUT(grey, np.maximum(np.arange(256) * SHARP_STEP, LEAST_STEP).astype(np.uint8))
    count, patches = cv2.connectedComponents(smooth.view(np.uint8), connectivity=4)
    if count <= 2:
        return smooth if count == 2 else np.ones_like(smooth)
    patches = patches.astype(np.intp)
    areas = np.bincount(patches.ravel())
    sums = np.bincount(patches.ravel(), grey.ravel())
    areas[0] = sums[0] = 0
    brightness = sums / np.maximum(areas, 1)
    large = areas >= LARGE_PATCH * areas.max()
    main = np.argmax(areas * (large & (brightness >= DARKEST_PAPER * brightness[large].max())))
    expected = np.bincount(patches.ravel(), spread(grey, patches == main).ravel())
    is_paper = sums >= SAME_PAPER * expected
    is_paper[0], is_paper[main] = False, True
    return is_paper[patches]


def spread(values: Bytes, known: Mask) -> Bytes:
    """Carry the known values smoothly into the other cells."""
    if known.all():
        return values
    weights = known.view(np.uint8) * np.uint8(255)
    weights = weights if values.ndim == 2 else np.asarray(cv2.merge([weights] * 3))
    coarse = _fill(shrink(values & weights, 2).astype(np.float32), shrink(weights, 2).astype(np.float32) / 255)
    filled = cv2.resize(cv2.convertScaleAbs(coarse), None, fx=2, fy=2)[: known.shape[0], : known.shape[1]]
    return np.asarray((values & weights) | (filled & ~weights), np.uint8)


def _fill(sums: NDArray[np.float32], weights: NDArray[np.float32]) -> NDArray[np.float32]:
    """Push and pull through a pyramid: each level makes up the weight that the finer one lacks."""
    if max(sums.shape[:2]) <= 1 or weights.min() > 0.99:
        return sums / np.maximum(weights, np.float32(1e-12))
    coarse = _fill(np.asarray(cv2.pyrDown(sums)), np.asarray(cv2.pyrDown(weights)))
    trust = np.minimum(weights * 4, 1)
    own = sums / np.maximum(weights, np.float32(1e-12))
    return np.asarray(trust * own + (1 - trust) * cv2.resize(coarse, sums.shape[1::-1]), np.float32)
