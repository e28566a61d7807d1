"""The brown plate of a printed map: what is in the contours' ink, apart from the tints under it and the inks over it.

Darkness here is the share of the ground's light that a pixel lacks, in each channel.
"""

import colorsys
from typing import NamedTuple

import cv2
import numpy as np

from vectorize.core.arrays import Bytes, Floats, Points
from vectorize.core.parallel import in_parallel
from vectorize.raster.bands import LUMA, Band, morph, split_rows, strongest_channel, to_grey
from vectorize.raster.rasters import Raster
from vectorize.raster.visible import VisibleLines
from vectorize.recognize.maps.borders_or_contours import CONTOUR_HUES

PROBES = 500
PAPER_QUANTILE = 0.9
BLOCK_PENS = 8
LEAST_SATURATION = 0.2  # between the channels of a shade, for it to be a colour
CELL_PENS, CROWDED_PENS = 40, 16  # lines are crowded in a square of this side if they lie this close
LEAST_CROWDED_PENS = 8000  # the length of the crowded lines
THIN_QUANTILE = 0.3  # of the lines' widths; the bolder ones are index contours, or two that ran together
CLOSING_PENS, GROUND_BLUR_PENS, CHROMA_BLUR_PENS = 5, 1.5, 0.8
DARKEST_TINT = 0.5  # of the paper's light; anything darker is solid ink
MOST_VEIL = 0.6  # the darkness that crowded lines may lay on the ground between them
FAINT_FOREIGN, SURE_FOREIGN = 0.65, 1.05  # of the brown's depth: a mark of another ink, and some part of it
SURE_SQUARE_PENS = 1.5
GRID_PENS, GRID_FOREIGN = 21, 0.55  # a level or upright line needs less, if it keeps to that for so long
ASIDE_WEIGHT = 5.5
TINT_PENS = 15
CHROMA_GAIN = 1.4  # thin lines lose colour to their ground, which would leave the inks too alike to be parted
VIVID = CHROMA_GAIN * np.eye(3) + (1 - CHROMA_GAIN) * LUMA


class Brown(NamedTuple):
    shade: Floats
    """Its darkness in each channel, where that in grey is 1."""
    depth: float
    """The darkness in grey of its usual line, up to 255."""
    pen: float
    paper: float
    """The level of bare paper, in its lightest channel."""


class Plate(NamedTuple):
    ground: Bytes
    """The paper and its tints, with no lines."""
    flat: Bytes
    """The sheet as it would be on white, and more vivid."""
    tone: Bytes
    """The darkness of all lines in grey, up to 255."""
    foreign: Bytes
    """1 where another ink is on top."""


def find_brown(raster: Raster, visible: VisibleLines) -> Brown | None:
    """The ink of the sheet's lines, if most are brown and many are crowded."""
    pen = visible.width_at(THIN_QUANTILE)
    if raster.mode != "colour" or not pen:
        return None
    cells = (visible.points // (CELL_PENS * pen)).astype(np.int64) @ (1, raster.width)
    cell = np.unique(cells, return_inverse=True)[1]
    crowded = visible.only(np.bincount(cell, visible.steps)[cell] > CELL_PENS**2 * pen / CROWDED_PENS)
    if crowded.steps.sum() < LEAST_CROWDED_PENS * pen:
        return None
    pixels = raster.rows(0, raster.height)
    shade, depth = _shade_at(pixels, crowded.points[:: 1 + len(crowded.points) // PROBES], pen)
    hue = 360 * colorsys.rgb_to_hsv(*(shade.max() + 1 - shade))[0]
    if not (CONTOUR_HUES[0] <= hue <= CONTOUR_HUES[1] and np.ptp(shade) > LEAST_SATURATION and shade.min() > 0):
        return None
    paper = np.quantile(strongest_channel(np.ascontiguousarray(pixels[::8, ::8])), PAPER_QUANTILE)
    return Brown(shade / (shade @ LUMA), depth, pen, float(paper))


def _shade_at(pixels: Bytes, points: Points, pen: float) -> tuple[Floats, float]:
    """JPEG spreads a thin line's colour, so the shade is that of the darkest block nearby against the lightest."""
    reach, each = np.arange(-2 * BLOCK_PENS, 2 * BLOCK_PENS) * pen, np.arange(len(points))
    x = (points[:, 0, None, None] + reach).astype(np.int64).clip(0, pixels.shape[1] - 1)
    y = (points[:, 1, None, None] + reach[:, None]).astype(np.int64).clip(0, len(pixels) - 1)
    around = pixels[y, x] + np.float32(1)
    blocks = around.reshape(-1, 4, BLOCK_PENS, 4, BLOCK_PENS, 3).mean(axis=(2, 4)).reshape(len(points), -1, 3)
    darkness = 1 - blocks[each, (blocks @ LUMA).argmin(axis=1)] / blocks[each, (blocks @ LUMA).argmax(axis=1)]
    grey = around @ LUMA
    depth = 1 - np.median(grey[:, 2 * BLOCK_PENS, 2 * BLOCK_PENS] / np.quantile(grey, PAPER_QUANTILE, axis=(1, 2)))
    return np.median(darkness / np.maximum(darkness @ LUMA, 1e-3)[:, None], axis=0), max(float(255 * depth), 1.0)


def split_plate(pixels: Bytes, brown: Brown) -> Plate:
    height, width = pixels.shape[:2]
    plate = Plate(*(np.empty(shape, np.uint8) for shape in [pixels.shape] * 2 + [(height, width)] * 2))

    def split(band: Band) -> None:
        rows = pixels[band.start : band.stop]
        ground = _ground(rows, brown)
        darkness = ~np.asarray(cv2.divide(rows, ground, scale=255), np.uint8)
        for whole, part in zip(
            plate, (ground, cv2.transform(~darkness, VIVID), to_grey(darkness), _foreign(darkness, brown)), strict=True
        ):
            whole[band.top : band.bottom] = part[band.own]

    in_parallel(split, list(split_rows(width, height, margin=round(3 * CLOSING_PENS * brown.pen))))
    return plate


def _ground(pixels: Bytes, brown: Brown) -> Bytes:
    """Crowded lines veil the ground in brown. As much is taken off as leaves no channel lighter than the paper."""
    closed = morph(pixels, cv2.MORPH_CLOSE, int(CLOSING_PENS * brown.pen) | 1)
    closed[to_grey(closed) < DARKEST_TINT * brown.paper] = brown.paper
    channels = cv2.split(cv2.GaussianBlur(closed, (0, 0), GROUND_BLUR_PENS * brown.pen))
    levels, shades = np.arange(256), brown.shade.tolist()
    veils = [np.clip((1 - levels / brown.paper) / shade, 0, MOST_VEIL / max(shades)) for shade in shades]
    veil = np.minimum.reduce([cv2.LUT(c, (255 * v).astype(np.uint8)) for c, v in zip(channels, veils, strict=True)])
    lit = [cv2.LUT(veil, (255 - levels * shade).clip(1).astype(np.uint8)) for shade in shades]
    return np.asarray(cv2.divide(cv2.merge(channels), cv2.merge(lit), scale=255), np.uint8)


def _foreign(darkness: Bytes, brown: Brown) -> Bytes:
    """Black and blue are darker in red than the brown's hue accounts for. Red and green lie to one side of both."""
    aside = np.cross(brown.shade, np.ones(3))
    blackward = np.cross(aside, brown.shade)
    axes = np.array([blackward / blackward.sum() - LUMA, aside / np.linalg.norm(aside)], np.float32)
    levels = darkness.astype(np.float32)
    black, across = (
        cv2.GaussianBlur(cv2.transform(levels, axis[None]), (0, 0), CHROMA_BLUR_PENS * brown.pen) for axis in axes
    )
    across = across - cv2.blur(across, (round(TINT_PENS * brown.pen),) * 2)  # the brown is redder off the woods
    black = (black + levels[..., 0]) / brown.depth
    other = np.maximum(black, np.abs(across) * (ASIDE_WEIGHT / brown.depth))
    long = round(GRID_PENS * brown.pen) | 1
    steady = np.maximum(*(cv2.blur(np.clip(black, 0, 1), size) for size in ((long, 1), (1, long))))
    marked = (other > FAINT_FOREIGN) | ((steady > GRID_FOREIGN) & (black > GRID_FOREIGN / 2))
    marked &= to_grey(darkness) > GRID_FOREIGN * brown.depth
    count, labels = cv2.connectedComponents(marked.view(np.uint8))
    sure = np.bincount(labels[marked & (other > SURE_FOREIGN)], minlength=count) > SURE_SQUARE_PENS * brown.pen**2
    return sure.view(np.uint8).take(np.asarray(labels, np.int32))
