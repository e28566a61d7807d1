"""From tone to ink. Tone is darkness on evenly lit paper: 0 on the paper, 255 in perfect black."""

from collections.abc import Callable
from dataclasses import dataclass

import cv2
import numpy as np

from vectorize.arrays import Bytes, Floats, Mask
from vectorize.ink.bands import collect_bits, split_rows, square
from vectorize.ink.bitmap import Bitmap
from vectorize.ink.components import find_components
from vectorize.ink.pen import measure_pen

Rows = Callable[[int, int], Bytes]
"""Gives the rows between its two arguments."""

SURVEY_PIXELS = 1 << 24  # larger sheets are judged from strips
SURVEY_STRIPS = 16
TILE = 128  # pixels
CLUTTER_QUANTILE = 0.93  # of the tone of a tile's paper
CLUTTER_TO_FLOOR = 3.0
FAINTEST = 0.13  # of the ink's tone
LEAST_FLOOR = 12  # tone
HIGHEST_FLOOR = 0.75  # of the ink's tone
FADED = 0.6  # of the floor: a stroke that is above the floor elsewhere may fade to this
VALLEY_DEPTH = 0.35  # of the peak beside it
SAUVOLA_K = 0.2
SAUVOLA_RANGE = 128
SAUVOLA_WINDOW_PENS = 12
LABELLING_PIXELS = 1 << 26


@dataclass(frozen=True)
class Levels:
    ink: float
    """The tone in the middle of a typical stroke."""
    floor: float
    """Marks fainter than this are the paper's grain, ruling or show-through."""
    pen: float


def survey_rows(rows: Rows, width: int, height: int) -> Bytes:
    """The whole sheet, or strips spread over a large one."""
    strip = max(SURVEY_PIXELS // width // SURVEY_STRIPS, TILE)
    if height <= strip * SURVEY_STRIPS:
        return rows(0, height)
    return np.concatenate([rows(top, top + strip) for top in np.linspace(0, height - strip, SURVEY_STRIPS, dtype=int)])


def histogram(pixels: Bytes) -> Floats:
    return np.asarray(cv2.calcHist([pixels], [0], None, [256], [0, 256]), np.float64).ravel()


def otsu_level(counts: Floats) -> int:
    """The level that best parts a histogram in two (Otsu 1979); it belongs to the lower part."""
    below, moment = np.cumsum(counts), np.cumsum(counts * np.arange(len(counts)))
    between = (moment[-1] * below - moment * below[-1]) ** 2 / np.maximum(below * (below[-1] - below), 1e-9)
    return int(np.flatnonzero(between >= between.max() * (1 - 1e-9)).mean())


def measure_levels(tone: Bytes) -> Levels:
    """Measure the strokes, and the clutter on the paper between them."""
    sample = np.ascontiguousarray(tone[::3, ::3])
    split = max(otsu_level(histogram(sample)), LEAST_FLOOR)
    dark = sample > split
    pen = measure_pen(Bitmap.from_mask(tone > split))
    peaks = cv2.dilate(sample, square(3))[dark]
    ink = float(np.median(peaks)) if len(peaks) else 255.0
    clutter = _clutter(sample, np.asarray(cv2.dilate(dark.view(np.uint8), square(5)) == 0))
    floor = max(min(CLUTTER_TO_FLOOR * clutter, HIGHEST_FLOOR * ink), FAINTEST * ink, LEAST_FLOOR)
    return Levels(ink, floor, pen)


def _clutter(sample: Bytes, paper: Mask) -> float:
    """The tone of the paper's darker marks in a typical tile. Faint drawing is in too few tiles to count."""
    rows, columns = (max(size * 3 // TILE, 1) for size in sample.shape)
    height, width = sample.shape[0] // rows, sample.shape[1] // columns
    tones, known = (
        a[: rows * height, : columns * width].reshape(rows, height, columns, width).swapaxes(1, 2)
        for a in (sample * paper, paper)
    )
    ordered = np.sort(tones.reshape(rows * columns, -1), axis=1, kind="stable")
    counts = np.count_nonzero(known.reshape(rows * columns, -1), axis=1)
    ranks = height * width - 1 - (counts * (1 - CLUTTER_QUANTILE)).astype(int)
    levels = ordered[np.arange(len(ordered)), ranks][counts >= 0.1 * height * width]
    return float(np.median(levels)) if len(levels) else 0.0


def threshold_at_half_peak(rows: Rows, width: int, height: int, levels: Levels) -> Bitmap:
    """Put each stroke's edge at half its own darkness, so that faint and bold strokes both keep their width."""
    reach = int(np.clip(round(levels.pen / 2 + 0.5), 2, 8))
    marks, sure = Bitmap.blank(width, height), Bitmap.blank(width, height)
    for band in split_rows(width, height, margin=3 * reach + 2):
        tone = rows(band.start, band.stop)
        mask = _half_peak(tone, levels, reach)[band.own]
        marks.bits[band.top : band.bottom] = Bitmap.from_mask(mask).bits
        sure.bits[band.top : band.bottom] = Bitmap.from_mask(mask & (tone[band.own] > int(levels.floor))).bits
    return keep_marked(marks, sure)


def _half_peak(tone: Bytes, levels: Levels, reach: int) -> Mask:
    peak = np.asarray(cv2.dilate(tone, square(2 * reach + 1)))
    half = np.arange(256) // 2
    mask = tone > cv2.LUT(peak, np.maximum(half, FADED * levels.floor).astype(np.uint8))
    depth = cv2.subtract(cv2.morphologyEx(tone, cv2.MORPH_CLOSE, square(3 if reach < 3 else 5)), tone)
    return mask & (depth <= cv2.LUT(peak, np.maximum(2 * VALLEY_DEPTH * half, levels.floor).astype(np.uint8)))


def keep_marked(bitmap: Bitmap, marks: Bitmap) -> Bitmap:
    """Keep, in place, the components that hold a pixel of `marks`, which lie within `bitmap`."""
    for band in split_rows(bitmap.width, bitmap.height, margin=TILE, pixels=LABELLING_PIXELS):
        window = Bitmap(bitmap.bits[band.start : band.stop], bitmap.width)
        parts = find_components(window)
        if not len(parts):
            continue
        seeds = Bitmap(marks.bits[band.start : band.stop], bitmap.width).runs().astype(np.int64)
        places, row = seeds[:, 0] * bitmap.width + seeds[:, 1], parts.runs[:, 0].astype(np.int64) * bitmap.width
        held = np.searchsorted(places, row + parts.runs[:, 2]) > np.searchsorted(places, row + parts.runs[:, 1])
        unmarked = parts.runs_of(~np.logical_or.reduceat(held, parts.starts[:-1]))
        bitmap.bits[band.top : band.bottom] = window.with_runs(unmarked, ink=False).bits[band.own]
    return bitmap


def threshold_sauvola(grey: Rows, width: int, height: int, levels: Levels, tone: Rows) -> Bitmap:
    """Sauvola and Pietikäinen (2000), by box filters. Solid areas, which it would hollow, are taken from the tone."""
    reach = max(round(SAUVOLA_WINDOW_PENS * levels.pen / 2), 12)
    window = (2 * reach + 1,) * 2

    def mask_of(top: int, bottom: int) -> Mask:
        pixels = grey(top, bottom)
        mean = cv2.boxFilter(pixels, cv2.CV_32F, window)
        deviation = np.sqrt(np.maximum(cv2.sqrBoxFilter(pixels.astype(np.float32), -1, window) - mean * mean, 0))
        dark = pixels < mean * (1 + SAUVOLA_K * (deviation / SAUVOLA_RANGE - 1))
        return dark | (tone(top, bottom) > HIGHEST_FLOOR * levels.ink)

    return collect_bits(width, height, mask_of, margin=reach)
