"""From tone to ink."""

from functools import partial

import cv2
import numpy as np
from numpy.typing import NDArray

from vectorize.core.arrays import Bytes, Floats, Mask
from vectorize.core.parallel import in_parallel
from vectorize.ink.paper.levels import HIGHEST_FLOOR, Levels
from vectorize.raster.bands import LABELLING_PIXELS, Band, Rows, collect_bits, dilate, enlarge, morph, split_rows
from vectorize.raster.bitmap import Bitmap
from vectorize.raster.components import Components, find_components
from vectorize.raster.ridges import GRAIN_TILE_PX, Levels32

TONES = np.arange(256)
BOLD = 0.7  # of the ink's tone: a darker mark is ink, however blurred
FADED = 0.6  # of the floor: a stroke that is above the floor elsewhere may fade to this
SHARP = 0.75  # of the sheet's sharpness: show-through, folds and stains are softer
SURE_SHARE = 0.3  # of a faint piece must be sharp and above the floor
GRAINY = 0.06  # clutter against the ink's tone, above which strokes are smoothed first
LEAST_SMOOTHED_PEN = 3.0  # pixels
RIPPLE = 0.2  # of the peak beside it: JPEG rings with fainter crests
RIPPLE_WINDOW = 21  # pixels: a block of JPEG each way, and more once enlarged
VALLEY_DEPTH = 0.15  # of the peak beside it
VALLEY_PENS = 4  # a shorter valley is a blemish in one stroke
NOISE_GRAINS = 10.0  # the peaks of unsmoothed noise stay under this
PIECE_MARGIN = 256  # pixels of a faint piece that are seen beyond a band
SAUVOLA_K = 0.2
SAUVOLA_RANGE = 128
SAUVOLA_WINDOW_PENS = 12


def threshold_at_half_peak(rows: Rows, width: int, height: int, levels: Levels, grain: Levels32) -> Bitmap:
    """Put each stroke's edge at half its own darkness, so that faint and bold strokes both keep their width.

    Bold marks are ink. Faint ones are judged piece by piece, and valleys part the lines that blur has merged.
    """
    reach = int(np.clip(round(1.8 / max(levels.sharpness, 0.1)), 2, 8))
    ink, noise = Bitmap.blank(width, height), np.asarray(cv2.convertScaleAbs(grain, alpha=NOISE_GRAINS), np.uint8)

    def classify(offset: int, band: Band) -> list[Bytes]:
        top, bottom = offset + band.start, offset + band.stop
        masks = _classify(rows(top, bottom), enlarge(noise, GRAIN_TILE_PX, top, bottom, width), levels, reach)
        return [Bitmap.from_mask(mask[band.own]).bits for mask in masks]

    for section in split_rows(width, height, margin=PIECE_MARGIN, pixels=LABELLING_PIXELS):
        bands = list(split_rows(width, section.stop - section.start, margin=4 * reach + RIPPLE_WINDOW))
        layers = zip(*in_parallel(partial(classify, section.start), bands), strict=True)
        marks, faint, sure, valleys = (Bitmap(np.concatenate(layer), width) for layer in layers)
        pieces = find_components(faint)
        marks = marks.with_runs(pieces.runs_of(share_within(pieces, sure) < SURE_SHARE), ink=False)
        ink.bits[section.top : section.bottom] = _part_at_valleys(marks, valleys, levels.pen).bits[section.own]
    return ink


def _lookup(pixels: Bytes, table: NDArray[np.floating]) -> Bytes:
    return np.asarray(cv2.LUT(pixels, np.clip(table, 0, 255).astype(np.uint8)), np.uint8)


def _classify(tone: Bytes, noise: Bytes, levels: Levels, reach: int) -> tuple[Mask, Mask, Mask, Mask]:
    """All marks; the faint ones; where those are surely strokes; and valleys within marks."""
    window = 2 * reach + 1
    rise = dilate(morph(tone, cv2.MORPH_GRADIENT, 3), window)
    raw_peak = peak = dilate(tone, window)
    if levels.clutter > GRAINY * levels.ink and levels.pen >= LEAST_SMOOTHED_PEN:
        tone = np.asarray(cv2.GaussianBlur(tone, (3, 3), 0), np.uint8)
        peak = dilate(tone, window)
    # The grain adds to a peak as it does to the paper.
    edge = _lookup(peak, np.maximum((TONES - levels.clutter) / 2, FADED * levels.floor))
    marks = tone > edge
    depth = morph(tone, cv2.MORPH_BLACKHAT, 3 if reach < 3 else 5)
    valleys = marks & (depth > _lookup(peak, np.maximum(VALLEY_DEPTH * TONES, 2 * levels.clutter)))
    faint = marks & ((peak < int(BOLD * levels.ink)) | (peak < noise))
    sure = (
        faint
        & (peak > int(levels.floor))
        & (peak >= noise)
        & (rise >= _lookup(raw_peak, SHARP * levels.sharpness * TONES))
    )
    sure &= peak > _lookup(dilate(peak, RIPPLE_WINDOW), RIPPLE * TONES)
    return marks, faint, sure, valleys


def _part_at_valleys(marks: Bitmap, valleys: Bitmap, pen: float) -> Bitmap:
    parts = find_components(valleys)
    long = (parts.boxes[:, 2:] - parts.boxes[:, :2]).max(axis=1) >= VALLEY_PENS * pen + 4
    return marks.with_runs(parts.runs_of(long), ink=False)


def share_within(parts: Components, bitmap: Bitmap) -> Floats:
    """The share of each component's pixels that are set in the bitmap."""
    runs = bitmap.runs().astype(np.int64)
    if not len(parts) or not len(runs):
        return np.zeros(len(parts))
    stride = bitmap.width + 1
    ends = (runs[:, :1] * stride + runs[:, 1:]).ravel()
    totals = np.cumsum(runs[:, 2] - runs[:, 1])
    before = np.column_stack([totals - (runs[:, 2] - runs[:, 1]), totals]).ravel()
    counts = np.interp(parts.runs[:, :1].astype(np.int64) * stride + parts.runs[:, 1:], ends, before)
    return np.add.reduceat(counts[:, 1] - counts[:, 0], parts.starts[:-1]) / parts.areas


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
