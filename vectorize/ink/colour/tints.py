"""Flat colours and greys behind the line work.

The tints' colours are the peaks among the quiet cells of the sheet. A closing then takes the lines off a finer copy,
and each of its pixels goes to the nearest colour, so a tint reaches under the lines that cross it.
"""

import cv2
import numpy as np

from vectorize.core.arrays import Bytes, Floats, Mask
from vectorize.ink.colour.flats import DISTINCT, QUIET, SAMPLES, find_flat_colours, local_range, near_colour
from vectorize.ink.marks.threshold import share_within
from vectorize.ink.paper.levels import Levels
from vectorize.ink.paper.light import Paper
from vectorize.raster.bands import (
    LUMA,
    collect_bits,
    dilate,
    enlarge,
    inverted,
    morph,
    reduce_sheet,
    strongest_channel,
    to_grey,
    unpack_rows,
)
from vectorize.raster.bitmap import Bitmap
from vectorize.raster.components import find_components
from vectorize.raster.rasters import Raster

SOLID = 0.8  # of the darkest strokes' tone: anything as dark is ink
GRAIN = 40  # levels by which a screen may differ from its tint
WORKING_PIXELS = 1 << 24
PALE = 225  # a lighter tint has an uncertain outline, and hides no ink if it is divided out a little beyond it
LINE_PENS = 3.5  # the closing removes lines up to this wide
HALO_PENS = 0.6  # beside a line lie its blur and the light rim that sharpening gives it
NARROWEST_PENS = 2.5
LEAST_AREA = 40  # square pens
QUIET_SHARE = 0.1  # of an area must be quiet and of the tint's colour, or it is close line work;
SHOWING_SHARE = 0.3  # unless this much of it shows that colour between the lines


def find_tint_colours(cells: Bytes, paper: Paper, levels: Levels) -> Bytes:
    """The tints as they would be on white paper, one in each row, the commonest first."""
    flat = np.asarray(cv2.divide(cells, paper.level, scale=255), np.uint8)
    tinted = (strongest_channel(~flat) >= DISTINCT) & (~to_grey(flat) < SOLID * levels.darkest)
    colours = find_flat_colours(flat, tinted & (local_range(flat) <= QUIET))[0]
    return colours[255 - colours.min(axis=1) > DISTINCT + 2]  # any paler is the tail of the paper's own shades


def map_tints(raster: Raster, paper: Paper, colours: Bytes, levels: Levels) -> tuple[Paper, list[tuple[Bitmap, Bytes]]]:
    """The ground that the line work lies on, tints included, and each tint's bitmap with its colour."""
    cell = 1
    while cell < paper.cell and (levels.pen >= 3 * cell or raster.width * raster.height > WORKING_PIXELS * cell**2):
        cell *= 2
    pen = max(levels.pen / cell, 1.0)
    pixels = reduce_sheet(raster, cell)
    level = enlarge(paper.level, paper.cell // cell, 0, *pixels.shape[:2])
    flat = np.asarray(cv2.divide(pixels, level, scale=255), np.uint8)
    smooth = np.asarray(cv2.GaussianBlur(flat, (3, 3), 0), np.uint8)
    calm = local_range(smooth) <= GRAIN
    quiets = [calm & near_colour(smooth, colour, DISTINCT * (1 if colour.mean() > PALE else 2)) for colour in colours]
    grains = [_grain(flat, quiet, colour) for quiet, colour in zip(quiets, colours, strict=True)]
    # Smoothing evens out a screen, but it would also smear close lines over a plain tint.
    source = smooth if np.max(grains) > DISTINCT else flat
    window = _odd(LINE_PENS * pen + 3)
    closed = morph(source, cv2.MORPH_CLOSE, window)
    labels = _nearest(closed, colours, SOLID * levels.darkest)
    lines = dilate(strongest_channel(closed - source) > GRAIN, _odd(2 * HALO_PENS * pen))
    lines = morph(lines, cv2.MORPH_CLOSE, _odd(2 * HALO_PENS * pen))
    ground = np.asarray(cv2.medianBlur(source, _odd(2 * pen)), np.uint8)
    under = _carried_under(_nearest(ground, colours, SOLID * levels.darkest), lines, labels, window // 2 + 1)
    shade, found = np.full_like(flat, 255), []
    taken, painted = np.zeros((2, *labels.shape), np.bool_)
    for index in np.argsort(colours.sum(axis=1), kind="stable"):
        colour = colours[index]
        showing = near_colour(flat, colour, DISTINCT)
        area = _tidy(labels == index + 1, quiets[index], showing, pen) & ~taken
        if area.any():
            taken |= area
            rim = 2 * window + 1 if colour.mean() > PALE else 3
            darkest = cv2.merge([np.full(area.shape, c, np.uint8) for c in np.maximum(colour - grains[index], 1)])
            cv2.copyTo(np.minimum(shade, darkest), dilate(area, rim), shade)
            shown = _tidy(under == index + 1, quiets[index], showing, pen) & ~painted
            painted |= shown
            found.append((enlarged_area(shown, cell, raster), colour))
    return Paper(cell, np.maximum(cv2.multiply(level, shade, scale=1 / 255), 1)), found


def _odd(size: float) -> int:
    return int(size) | 1


def _nearest(closed: Bytes, colours: Bytes, solid: float) -> Bytes:
    """1 for the first tint and so on; 0 for paper and solid ink."""
    channels = colours.shape[1]
    steps = np.arange(2, 256, 4)
    grid = np.stack(np.meshgrid(*[steps] * channels, indexing="ij"), axis=-1).reshape(-1, channels).astype(np.float32)
    choices = np.vstack([np.full(channels, 255), colours]).astype(np.float32)
    # Lines and grain change a colour's lightness more than its hue.
    distances = [np.var(grid - c, axis=1) * 4 + np.mean(grid - c, axis=1) ** 2 for c in choices]
    table = np.argmin(distances, axis=0).astype(np.uint8)
    table[255 - (grid @ LUMA if channels == 3 else grid[:, 0]) >= solid] = 0
    index = np.zeros(closed.shape[:2], np.int32)
    for channel in cv2.split(closed):
        index *= len(steps)
        index += np.asarray(channel, np.uint8) >> 2
    return table.take(index)


def _carried_under(labels: Bytes, lines: Bytes, closed: Bytes, reach: int) -> Bytes:
    """The closing gives all of a line to its darker side. Here both sides grow under it, and meet in its middle."""
    grown = (labels + np.uint8(1)) * (lines == 0)
    for step in range(reach):
        shape = cv2.getStructuringElement(cv2.MORPH_CROSS if step % 2 else cv2.MORPH_RECT, (3, 3))
        cv2.copyTo(cv2.dilate(grown, shape), (grown == 0).view(np.uint8), grown)
    return np.where(grown, grown - np.uint8(1), closed)


def _tidy(area: Mask, quiet: Mask, showing: Mask, pen: float) -> Mask:
    """Drop slivers, small or busy areas, and small holes."""
    side = _odd(NARROWEST_PENS * pen + 1)
    opened = morph(cv2.medianBlur(area.view(np.uint8), 3), cv2.MORPH_OPEN, side)
    bitmap = Bitmap.from_mask(opened)
    parts = find_components(bitmap, diagonal=False)
    plain, shown = (share_within(parts, Bitmap.from_mask(mask)) for mask in (quiet, showing))
    dropped = (parts.areas < LEAST_AREA * pen**2) | ((plain < QUIET_SHARE) & (shown < SHOWING_SHARE))
    kept = unpack_rows(bitmap.with_runs(parts.runs_of(dropped), ink=False), 0, bitmap.height)
    bitmap = Bitmap.from_mask(kept | dilate(kept, side) & area)  # the corners that the opening took
    holes = find_components(inverted(bitmap), diagonal=False)
    bitmap = bitmap.with_runs(holes.runs_of(holes.areas < min(LEAST_AREA * pen**2, kept.sum())), ink=True)
    return unpack_rows(bitmap, 0, bitmap.height).view(np.bool_)


def _grain(flat: Bytes, quiet: Mask, colour: Bytes) -> Floats:
    """How much darker than a tint its own screen and unevenness get. They must not pass for ink."""
    places = np.flatnonzero(quiet)
    samples = flat.reshape(quiet.size, -1)[places[:: 1 + len(places) // SAMPLES]]
    grain = np.maximum(colour - np.quantile(samples, 0.05, axis=0), 0) if len(samples) else np.zeros(len(colour))
    return grain if grain.max() > DISTINCT or colour.mean() <= PALE else 0 * grain


def enlarged_area(area: Mask, cell: int, raster: Raster) -> Bitmap:
    cells = area.view(np.uint8) * np.uint8(255)
    return collect_bits(
        raster.width, raster.height, lambda top, end: enlarge(cells, cell, top, end, raster.width) > 127
    )
