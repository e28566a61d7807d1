"""The working scale. Thinning, fitting and reading work best on strokes of about 3 to 8 pixels."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from vectorize.core.arrays import Bytes, Ints
from vectorize.raster.bands import reduce_sheet
from vectorize.raster.rasters import ArrayRaster, Filtered, Raster
from vectorize.raster.visible import VisibleLines

HAIRLINE_SHARE, FINEST_SHARE = 0.2, 0.08  # of the lines' length
ENLARGE_BELOW_PX = {2: 1.9, 3: 1.3}  # the hairlines' width, for each factor
MOST_ENLARGED_PIXELS = {2: 13_000_000, 3: 8_000_000}
REDUCED_WIDTH_PX = 2.7  # the finest lines keep at least this
LEAST_REDUCED_PIXELS = 1_000_000
MOST_BLOCK_PX = 8
LEAST_BLOCK_EDGES = 100  # fewer rows and columns that differ from the next may be in step by chance
BLOCK_SEARCH_PIXELS = 1 << 24
GLANCED_ROWS = 32  # which are enough to rule out most images


def working_zoom(raster: Raster, lines: VisibleLines) -> float:
    """Working pixels for each of the scan's: a whole number, or one over a whole number."""
    pixels = raster.width * raster.height
    if pixels <= BLOCK_SEARCH_PIXELS and (block := _block_size(raster)) > 1:
        return 1 / block
    hairline, finest = lines.width_at(HAIRLINE_SHARE), lines.width_at(FINEST_SHARE)
    if raster.mode == "bilevel" or not hairline:
        return 1.0
    for factor in 3, 2:
        if hairline < ENLARGE_BELOW_PX[factor] and pixels * factor**2 <= MOST_ENLARGED_PIXELS[factor]:
            return float(factor)
    return 1 / max(int(min(finest / REDUCED_WIDTH_PX, np.sqrt(pixels / LEAST_REDUCED_PIXELS))), 1)


def resample(raster: Raster, zoom: float) -> Raster:
    """Point (x, y) of the scan becomes (zoom x, zoom y)."""
    if zoom == 1:
        return raster
    if zoom < 1:
        pixels = reduce_sheet(raster, round(1 / zoom))
    else:
        pixels = np.asarray(
            cv2.resize(raster.rows(0, raster.height), None, fx=zoom, fy=zoom, interpolation=cv2.INTER_CUBIC)
        )
    return ArrayRaster(pixels, raster.mode, raster.dpi and raster.dpi * zoom)


@dataclass(frozen=True)
class Blurred(Filtered):
    """A raster smoothed by a Gaussian of `sigma` pixels, which turns dither and mottle back into even tones."""

    sigma: float

    def rows(self, top: int, bottom: int) -> Bytes:
        reach = int(3 * self.sigma)
        start = max(top - reach, 0)
        pixels = self.source.rows(start, min(bottom + reach, self.height))
        return np.asarray(cv2.GaussianBlur(pixels, (2 * reach + 1,) * 2, self.sigma)[top - start : bottom - start])


def scaled_crop(crop: tuple[int, int, int, int], zoom: float) -> tuple[int, int, int, int]:
    left, top, right, bottom = (side * zoom for side in crop)
    return math.floor(left), math.floor(top), math.ceil(right), math.ceil(bottom)


def _block_size(raster: Raster) -> int:
    """The side of the squares in an image that was enlarged by repeating its pixels; 1 for any other."""
    pixels = raster.rows(0, raster.height)
    if np.gcd.reduce(_changes(pixels[:: max(len(pixels) // GLANCED_ROWS, 1)].swapaxes(0, 1))) == 1:
        return 1
    changes = [_changes(side) for side in (pixels, pixels.swapaxes(0, 1))]
    places = np.concatenate([[0], *changes])
    block = int(np.gcd.reduce(places))
    return block if 1 < block <= MOST_BLOCK_PX and len(places) > LEAST_BLOCK_EDGES else 1


def _changes(rows: Bytes) -> Ints:
    """The rows that differ from the one before."""
    return np.flatnonzero((rows[1:] != rows[:-1]).any(axis=tuple(range(1, rows.ndim)))) + 1
