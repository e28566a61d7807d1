"""Finding the black that a scanner leaves round a sheet, or the table under a photographed one."""

import cv2
import numpy as np

from vectorize.arrays import Bytes
from vectorize.ink.bands import LABELLING_PIXELS, dilate, morph, split_rows
from vectorize.ink.bitmap import Bitmap
from vectorize.ink.components import find_components
from vectorize.ink.threshold import share_within

CELL = 8  # pixels: one byte of the bitmap across
DARK_CELL = 0.7  # share of ink
EDGE_CELLS = 2  # a border may begin this far inside the image
LEAST_CONTACT = 0.4  # of one side of the image
LEAST_DEPTH_PENS = 4  # anything thinner may be the drawing's frame
CONVEX = 0.9  # what a border leaves is a sheet: it fills this much of its hull, and of all that is left
LEAST_SHEET = 0.1  # of the image
FRINGE_CELLS = 2
RIM_SHARE = 0.9  # of a tint: if this much touches the border, the rest is its scraps


def find_border(bitmap: Bitmap, pen: float) -> Bytes | None:
    """The cells that lie outside the sheet as 255 and the others as 0; None if there is no border."""
    if min(bitmap.width, bitmap.height) < 8 * CELL or not _touches_a_side(bitmap):
        return None
    thick = 1 + 2 * round(pen / CELL)
    dark = morph(_dark_cells(bitmap), cv2.MORPH_OPEN, thick)
    count, labels = cv2.connectedComponents(dark)
    is_border, fringe = np.zeros(count, np.bool_), np.zeros_like(dark)
    depth = int(np.clip(round(LEAST_DEPTH_PENS * pen / CELL), 2, min(dark.shape) - 1))
    for turns in range(4):
        side = np.rot90(labels, turns)
        touching = side[: EDGE_CELLS + 1].max(axis=0)
        deep = np.intersect1d(touching, side[depth][(side[EDGE_CELLS : depth + 1] > 0).all(axis=0)])
        deep = deep[deep > 0]
        if np.isin(touching, deep).mean() >= LEAST_CONTACT:
            is_border[deep] = True
            np.rot90(fringe, turns)[: EDGE_CELLS + 1] = 1  # the thin end of a skewed sheet's wedge
    if not is_border.any():
        return None
    rest = (~is_border[labels.astype(np.intp)] & (fringe == 0)).view(np.uint8)
    outlines = cv2.findContours(rest, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
    areas = np.array([0.0, *map(cv2.contourArea, outlines)])
    sheets = [outlines[i - 1] for i in np.flatnonzero(areas >= LEAST_SHEET * rest.size)]
    kept = sum(map(cv2.contourArea, sheets))
    hulls = sum(cv2.contourArea(cv2.convexHull(sheet)) for sheet in sheets)
    if not 1 <= len(sheets) <= 2 or kept < CONVEX * max(hulls, areas.sum()):  # two are the pages of an open book
        return None
    outside = np.full_like(dark, 255)
    cv2.drawContours(outside, sheets, -1, (0,), cv2.FILLED)
    outside[fringe > 0] = 0
    outside = dilate(outside, 2 * FRINGE_CELLS + 1)
    outside[fringe > 0] = 255
    return outside


def erase_border(bitmap: Bitmap, outside: Bytes) -> None:
    for row in range(CELL):
        rows = bitmap.bits[row::CELL]
        rows &= ~outside[: len(rows)]


def without_rim(tint: Bitmap, outside: Bytes) -> Bitmap:
    """A tint without its areas that touch the border: they are the edges of other pages, or a shadow."""
    rim = np.repeat(dilate(outside, 2 * FRINGE_CELLS + 1), CELL, axis=0)[: tint.height]
    parts = find_components(tint)
    touching = share_within(parts, Bitmap(rim & tint.bits, tint.width)) > 0
    return tint.with_runs(
        parts.runs_of(touching | (parts.areas[touching].sum() > RIM_SHARE * parts.areas.sum())), ink=False
    )


def _touches_a_side(bitmap: Bitmap) -> bool:
    """A quick look along the four sides, which spares most sheets the search."""
    inset = EDGE_CELLS * CELL
    across = (bitmap.bits[[inset, -inset]] > 0).mean(axis=1)
    down = (bitmap.bits[:, [EDGE_CELLS, -EDGE_CELLS - 1]] > 0).mean(axis=0)
    return bool(max(*across, *down) >= LEAST_CONTACT / 2)


def _dark_cells(bitmap: Bitmap) -> Bytes:
    parts = []
    for band in split_rows(bitmap.width, bitmap.height, multiple=CELL, pixels=LABELLING_PIXELS):
        counts = np.bitwise_count(bitmap.bits[band.top : band.bottom])
        counts = np.pad(counts, ((0, -len(counts) % CELL), (0, 0)), mode="edge")
        parts.append(counts.reshape(-1, CELL, counts.shape[1]).sum(axis=1, dtype=np.uint8) >= DARK_CELL * CELL**2)
    return np.concatenate(parts).view(np.uint8)
