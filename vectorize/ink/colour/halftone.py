"""Colours that are printed as a screen of dots only a few pixels apart. They are evened out into flat tints."""

import cv2
import numpy as np

from vectorize.core.arrays import Bytes
from vectorize.raster.bands import dilate, erode, split_rows, to_grey
from vectorize.raster.rasters import ArrayRaster, Raster

MOST_PIXELS = 120_000_000
TILE_PX, TILES = 32, 16  # the spectrum is taken in so many squares each way
COARSEST_PX = 5.0  # between rows of dots; a coarser screen could be a mesh that somebody drew
DETAIL_PX = 12.0  # longer waves are the drawing
PEAK_SHARE = 0.1  # of a square's fine detail lies in each of a screen's two waves
LEAST_RIPPLE = 3.0  # levels: the deviation of that detail
ACROSS_COSINE = 0.3  # between the two waves
SQUARE_RATIO = 0.2  # the logarithm of that between their lengths
LEAST_TILES = 4
DOT_LEVELS = 6  # by which a dot is darker than the ground round it
WINDOW_PERIODS, DOTTED_SHARE = 4, 0.35  # a window with this share of a screen's dots is screened
BLUR_PERIODS = 0.45
LINE_LEVEL = 0.55  # of the ground's light: what is darker is line work, and stays sharp


def descreened(raster: Raster) -> Raster:
    """The same `raster` unless it is in colour and has such a screen."""
    if raster.mode != "colour" or raster.width * raster.height > MOST_PIXELS or not (period := _period(raster)):
        return raster
    pixels = np.empty((raster.height, raster.width, 3), np.uint8)
    for band in split_rows(raster.width, raster.height, margin=round(3 * WINDOW_PERIODS * period)):
        pixels[band.top : band.bottom] = _evened(raster.rows(band.start, band.stop), period)[band.own]
    return ArrayRaster(pixels, raster.mode, raster.dpi)


def _period(raster: Raster) -> float:
    """A screen is two fine waves across each other; hatching is one, and grain none. 0 if there is no screen."""
    if min(raster.width, raster.height) < TILE_PX:
        return 0.0
    tops, lefts = (range(0, size - TILE_PX + 1, max(size // TILES, TILE_PX)) for size in (raster.height, raster.width))
    strips = (raster.rows(top, top + TILE_PX) for top in tops)
    tiles = np.array([strip[:, left : left + TILE_PX].mean(axis=2) for strip in strips for left in lefts])
    window = np.outer(*[np.hanning(TILE_PX)] * 2)
    waves = (np.fft.fftfreq(TILE_PX) + 1j * np.fft.fftfreq(TILE_PX)[:, None]).ravel()
    power = np.abs(np.fft.fft2(tiles * window)).reshape(len(tiles), -1) ** 2 * (np.abs(waves) >= 1 / DETAIL_PX)
    total = power.sum(axis=1)
    first = waves[(power / (np.abs(waves) + 1e-9)).argmax(axis=1), None]  # rather than one of its overtones
    turns = waves * first.conj()
    second = waves[(power * (np.abs(turns.real) < ACROSS_COSINE * np.abs(turns))).argmax(axis=1), None]
    # A peak spreads over its neighbours, and has a twin on the other side.
    weaker = 2 * np.minimum(*((power * (np.abs(waves - at) < 1.5 / TILE_PX)).sum(axis=1) for at in (first, second)))
    screened = (weaker > PEAK_SHARE * total) & (total > (LEAST_RIPPLE * TILE_PX) ** 2 * (window**2).sum())
    screened &= np.abs(np.log(np.abs(first[:, 0] + 1e-9) / np.abs(second[:, 0] + 1e-9))) < SQUARE_RATIO
    screened &= np.abs(first[:, 0]) >= 1 / COARSEST_PX
    return float(1 / np.median(np.abs(first[screened]))) if screened.sum() >= LEAST_TILES else 0.0


def _evened(pixels: Bytes, period: float) -> Bytes:
    grey, side = to_grey(pixels), int(WINDOW_PERIODS * period) | 1
    ground = dilate(grey, side)
    clear = ~dilate(grey < LINE_LEVEL * ground, 3) & np.uint8(1)
    sums = cv2.transform(pixels.astype(np.float32), np.ones((1, 3), np.float32) / 3)
    dots = (sums <= cv2.erode(sums, np.ones((3, 3), np.uint8))) & (dilate(grey, 3) > sums + DOT_LEVELS) & (clear > 0)
    weights = clear.astype(np.float32)
    density = cv2.blur(dots.astype(np.float32), (side, side)) * period**2
    dotted = density > DOTTED_SHARE * np.maximum(cv2.blur(weights, (side, side)), 0.5)
    screened = dilate(erode(dilate(dotted, side), side + 2 * int(period)), side)
    total, weight = (cv2.GaussianBlur(a, (0, 0), BLUR_PERIODS * period) for a in (pixels * weights[..., None], weights))
    even = cv2.convertScaleAbs(total / np.maximum(weight, 1e-6)[..., None])
    return np.where((screened & clear)[..., None], even, pixels).astype(np.uint8)
