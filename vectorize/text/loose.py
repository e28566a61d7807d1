"""The ink in and beside a string that is not its own: a character that was left out, or a point."""

from dataclasses import dataclass

import cv2
import numpy as np

from vectorize.raster.bitmap import Ink
from vectorize.text.find.patches import darkness_in, placed, spread_by
from vectorize.text.find.strip import Strip, Zone

ROWS = 24  # to a height of the string, in the picture that is searched
# In heights of the string.
NEAR = 0.75  # other ink this near to an end may be more of the same word
ACROSS = 0.5  # a line that crosses the string goes on so far above and below
POINT_LEVEL = 0.17  # a point lies this near to the baseline
POINT_INK, STROKE_INK = 0.008, 0.06  # squared: the least ink of a point, and of a plain 1
RULE_SHARE = 0.9  # of a row or a column of the picture, that a line takes up


@dataclass(frozen=True)
class LooseInk:
    before: bool
    within: bool
    after: bool
    has_point: bool
    """Some of it within is as small and low as a decimal mark."""

    def __bool__(self) -> bool:
        return self.before or self.within or self.after


def find_loose_ink(strip: Strip, ink: Ink) -> LooseInk:
    """Lines that pass by an end, along the string or square across it, do not count."""
    zone = Zone.of(strip).grown(NEAR, ACROSS)
    window, scale = zone.window, ROWS / strip.height
    darkness, own = darkness_in(ink, window), placed(strip.patch, window)
    other = ((darkness > darkness[own].max(initial=0) // 2) | ink.bitmap.crop(*window)) & ~spread_by(own, 1)
    free = other & ~spread_by(placed(strip.lines, window), 1) if strip.lines else other
    matrix, size = zone.to_window(window, scale), (round(zone.length * scale), round(zone.height * scale))
    flags = cv2.INTER_NEAREST | cv2.WARP_INVERSE_MAP
    upright, unlined = (cv2.warpAffine(mask.view(np.uint8), matrix, size, flags=flags) for mask in (other, free))
    end, head, foot, low = (round(ROWS * length) for length in (NEAR, ACROSS, ACROSS + 1, POINT_LEVEL))

    def is_crowded(side: np.ndarray) -> bool:
        columns, rows = (np.convolve(side.mean(axis=k) > RULE_SHARE, np.ones(3), "same") == 0 for k in (0, 1))
        return bool((side * rows[:, None] * columns)[head:foot].sum() > POINT_INK * ROWS**2)

    return LooseInk(
        is_crowded(upright[:, :end]),
        int(upright[head : foot + low, end:-end].sum()) > POINT_INK * ROWS**2,
        is_crowded(upright[:, -end:]),
        POINT_INK < int(unlined[foot - low : foot + low, end:-end].sum()) / ROWS**2 < STROKE_INK,
    )
