"""Coloured lines over tints. They may be hardly darker than their ground, and so are found by their hue."""

import cv2
import numpy as np

from vectorize.core.arrays import Mask
from vectorize.ink.paper.tones import Tones
from vectorize.raster.bands import collect_bits, dilate, morph, strongest_channel, to_grey, unpack_rows
from vectorize.raster.bitmap import Bitmap
from vectorize.raster.components import find_components

WIDEST_PENS = 3.5
FRINGE_PENS = 0.75  # beside a mark, in which its own fringes and the misfit of the tints lie
FAINT_CHROMA, SURE_CHROMA = 14, 26  # levels between the channel that a line darkens most and the one it darkens least
LEAST_GREY = 8  # levels by which it darkens the ground
LEAST_PENS = 2.0  # the length of a dash
THINNEST_PENS = 0.5
LEAST_TOTAL_PENS = 100.0  # of all such lines, or they are blemishes


def add_pale_lines(marks: Bitmap, sheet: Tones, pen: float) -> Bitmap:
    """The `marks` and the coloured lines that they lack. `pen` is in pixels."""
    window, fringe = int(WIDEST_PENS * pen) | 1, 2 * round(FRINGE_PENS * pen) + 1

    def mask_of(top: int, bottom: int) -> Mask:
        pixels = cv2.GaussianBlur(sheet.view.rows(top, bottom), (0, 0), pen / 4)
        lack = morph(pixels, cv2.MORPH_BLACKHAT, window)
        chroma = cv2.subtract(strongest_channel(lack), ~strongest_channel(~lack))
        chroma[(dilate(unpack_rows(marks, top, bottom), fringe) > 0) | (to_grey(lack) < LEAST_GREY)] = 0
        peak = dilate(chroma, window)
        lines = (chroma > FAINT_CHROMA) & (chroma > peak // 2) & (peak > SURE_CHROMA)
        return morph(lines, cv2.MORPH_OPEN, int(THINNEST_PENS * pen) | 1) > 0

    parts = find_components(collect_bits(marks.width, marks.height, mask_of, margin=3 * window))
    lengths = np.hypot(*(parts.boxes[:, 2:] - parts.boxes[:, :2]).T)
    long = lengths > LEAST_PENS * pen
    return marks.with_runs(parts.runs_of(long), ink=True) if lengths[long].sum() > LEAST_TOTAL_PENS * pen else marks
