"""Raised digits after a number, as in 36⁵. Lengths are in heights of the number."""

import numpy as np

from vectorize.geometry.boxes import heights, widths
from vectorize.raster.bitmap import Ink, Patch
from vectorize.text.find.angles import turn_between
from vectorize.text.find.patches import labelled, placed, trimmed
from vectorize.text.find.strip import Strip, Zone

REACH, TOP = 1.6, 1.9  # after the number and above its baseline, in which a raised digit lies
FEET, HEIGHTS, MOST_GAP = (0.3, 1.05), (0.5, 0.85), 0.75
MOST_CELLS, MOST_DEGREES = 5, 30.0  # of a string that a raised digit may have turned, and by how much
EVEN = 0.1  # by which the feet and heads of its other digits may differ


def raised_after(strip: Strip, ink: Ink) -> Strip | None:
    """The one piece of ink that has the size and place of a raised digit, and is not yet the string's."""
    (base, height), end = strip.baseline_and_height, strip.box[1]
    window = Zone(strip.angle, end - height / 4, end + REACH * height, base, base + TOP * height).window
    count, labels = labelled(ink.bitmap.crop(*window) & ~placed(strip.patch, window))
    inner = set(range(1, count)) - set(np.concatenate([labels[[0, -1]].ravel(), labels[:, [0, -1]].ravel()]).tolist())
    if len(inner) != 1:
        return None
    piece = Strip(trimmed(Patch(*window[:2], labels == inner.pop())), strip.angle)
    box = (np.array(piece.box)[[0, 2, 1, 3]] - (end, base) * 2) / height
    fits = FEET[0] < box[1] < FEET[1] and HEIGHTS[0] < heights(box) < HEIGHTS[1] and widths(box) < heights(box)
    return piece if fits and box[0] < MOST_GAP else None


def squared(strip: Strip, level: float) -> Strip:
    """Along the sheet's axis, if only a raised digit at its end has turned it from that."""
    turn = turn_between(strip.angle, level, 90)
    if not 1 < abs(turn) < MOST_DEGREES or not 2 < len(strip.cells[0]) <= MOST_CELLS:
        return strip
    square = strip.turned(turn)
    levels, height = square.cells[2:], float(np.ptp(square.cells[2:], axis=0).max())
    for rest, odd in (levels[:, :-1], levels[:, -1]), (levels[:, 1:], levels[:, 0]):
        rest = rest[:, rest[1] - rest[0] > height / 2]
        if rest.shape[1] > 1 and np.ptp(rest, axis=1).max() < EVEN * height and np.ptp(odd) < HEIGHTS[1] * height:
            return square
    return strip
