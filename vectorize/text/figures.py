"""Graphics in a row with lettering, or in a row like it: dashes, arrowheads, valves, boxes.

Such figures are their own mirror images about the line of the string. Lengths are in heights of the string.
"""

import itertools

import cv2
import numpy as np

from vectorize.core.arrays import Floats, Ints, Mask
from vectorize.geometry.boxes import Boxes, centres, heights, widths
from vectorize.raster.bitmap import Ink
from vectorize.text.find.glyphs import axes
from vectorize.text.find.patches import placed, spread_by, window_of
from vectorize.text.find.strip import Strip

DASH_BREADTH, DASH_RATIO = 0.3, 1.15  # at most, and its least length over that
DASH_LEVELS = 0.2, 0.8  # above the baseline
DASH_GAP, LONGEST_DASH = 0.9, 1.5  # at most, to the next dash of a line, and its length
SHAFT_LENGTH, SHAFT_SLIP = 0.15, 0.17  # that stands out of an arrowhead, and by which it may be off the line
LOPSIDED = 0.2  # of its ink, that an arrowhead may have more on one side
RULE_LENGTH = 1.4  # no hyphen or minus is longer

ROWS = 32  # of the picture in which a cell is compared with its mirror image
SYMMETRY = 0.93  # of a figure's ink lies within a pixel of that image
WIDE = 1.15  # times its own height: few characters are wider
BOX_RATIO = 0.85  # the same for what is at least as wide as a square
FINE_STROKES, FINEST_STROKES = 16.0, 25.0  # the height in strokes of fine lettering; and of none that cannot be read
WORD_GAP = 0.3


def without_dashes(strip: Strip, ink: Ink) -> list[Strip]:
    """The strings that are left without the broken line in which a value stands, and without its arrowheads."""
    base, height = strip.baseline_and_height
    boxes = strip.boxes(strip.parts)
    levels = (centres(boxes)[:, 1] - base) / height
    is_dash = (heights(boxes) < DASH_BREADTH * height) & (widths(boxes) > DASH_RATIO * heights(boxes))
    is_dash &= (levels > DASH_LEVELS[0]) & (levels < DASH_LEVELS[1])
    if strip.enclosed or is_dash.all() or not is_dash.any():
        return [strip]
    dashes, rest = boxes[is_dash], strip.only(~is_dash[strip.parts])
    is_large = rest.cells[3] - rest.cells[2] > height / 2
    starts, ends = rest.cells[:2, is_large]
    middles = centres(dashes)[:, 0]
    gaps = np.searchsorted(starts, middles)  # each is before the large cell of that number
    is_between = middles > np.append(-np.inf, ends)[gaps]  # not a stroke of a broken character
    is_line = is_between & (
        (widths(dashes) > RULE_LENGTH * height) | (is_between[:, None] & _are_in_line(dashes, gaps)).any(axis=0)
    )
    is_outer = is_between & ((gaps == 0) | (gaps == len(starts)))
    is_line |= is_outer & (len(set(gaps[is_outer].tolist())) == 2)
    for k in np.flatnonzero(is_outer & ~is_line).tolist():
        is_line[k] = _goes_on(rest, dashes[k], 1 if gaps[k] else -1, ink)
    cells, arrows = np.flatnonzero(is_large), []
    for k in np.flatnonzero(is_between).tolist():
        beside = [(int(cells[j]), way) for j, way in ((gaps[k] - 1, 1), (gaps[k], -1)) if 0 <= j < len(cells)]
        heads = [cell for cell, way in beside if _is_arrowhead(rest, cell, way, dashes[k])]
        is_line[k] |= bool(heads)
        arrows += heads
    if not is_line.any():
        return [strip]
    taken = np.isin(strip.parts, np.flatnonzero(is_dash)[is_line])
    taken[~is_dash[strip.parts]] = np.isin(rest.owners, arrows)
    cuts = [-np.inf, *np.sort(middles[is_line & ~is_outer]), np.inf]
    stretches = (~taken & (strip.places > first) & (strip.places <= last) for first, last in itertools.pairwise(cuts))
    parts = (strip.only(kept) for kept in stretches if kept.any())
    return [part for part in parts if part.box[3] - part.box[2] > height / 2]


def without_figures(strip: Strip) -> Strip | None:
    """What is lettering of a string that cannot be read: not the words at its ends that are all figures."""
    starts, ends, _, _ = strip.cells
    if strip.box[3] - strip.box[2] > FINEST_STROKES * strip.stroke:
        return None
    words = np.split(np.arange(len(starts)), np.flatnonzero(starts[1:] - ends[:-1] > WORD_GAP * strip.height) + 1)
    for _ in range(2):
        words = list(itertools.dropwhile(lambda word: _are_figures(strip, word.tolist()), words))[::-1]
    return strip.only(np.isin(strip.owners, np.concatenate(words))) if words else None


def is_row_of_boxes(strip: Strip) -> bool:
    """Whether all its cells are fine, square or round, and symmetric. Those are read as noughts."""
    starts, ends, bottoms, tops = strip.cells
    is_boxy = (ends - starts > BOX_RATIO * (tops - bottoms)) & (tops - bottoms > FINE_STROKES * strip.stroke)
    return bool(is_boxy.all()) and all(_is_symmetric(strip, cell) for cell in range(len(starts)))


def touches_lines(strip: Strip) -> bool:
    window = window_of(strip.patch, 2)
    return strip.lines is not None and bool(
        (spread_by(placed(strip.patch, window), 2) & placed(strip.lines, window)).any()
    )


def _are_in_line(dashes: Boxes, gaps: Ints) -> Mask:
    """For each two, whether one follows the other with no character between."""
    return np.asarray(
        (gaps[:, None] == gaps) & ((dashes[:, None, 0] > dashes[:, 2]) | (dashes[:, None, 2] < dashes[:, 0]))
    )


def _goes_on(strip: Strip, dash: Floats, way: int, ink: Ink) -> bool:
    """Whether another dash follows it, beyond that end of the string. Beside anything else it may be a minus."""
    start, bottom, end, top = dash
    height = strip.height
    along = (end if way > 0 else start) + way * np.arange(2.0, (DASH_GAP + LONGEST_DASH) * height)
    across = (bottom + top) / 2 + height * np.array([0, -DASH_BREADTH, DASH_BREADTH])
    points = np.stack(np.meshgrid(along, across), axis=2) @ axes(strip.angle)
    on_line, *beside = ink.bitmap.at(*np.floor(points).astype(np.int64).transpose(2, 0, 1))
    first = int(on_line.argmax())
    is_thin = not np.any(beside, axis=0)[first : first + round(DASH_BREADTH * height)].any()
    return bool(on_line.any() and first < DASH_GAP * height and is_thin and not on_line[first:].all())


def _is_arrowhead(strip: Strip, cell: int, way: int, dash: Floats) -> bool:
    """Whether a cell sends a shaft that `way` to a dash, and has barbs on both sides of it."""
    along, up = strip.pixels[:, strip.owners == cell]
    tip = up[way * along > (way * along).max() - SHAFT_LENGTH * strip.height] - (dash[1] + dash[3]) / 2
    above = np.mean(up > dash[3]) - np.mean(up < dash[1])  # a 4 has a shaft too, with most of its ink on one side
    is_centred = abs(up.max() + up.min() - dash[1] - dash[3]) < SHAFT_SLIP * strip.height and abs(above) < LOPSIDED
    return bool(np.abs(tip).max() < SHAFT_SLIP * strip.height and is_centred)


def _are_figures(strip: Strip, cells: list[int]) -> bool:
    """Marks go with either kind, but a dash alone is a line."""
    starts, ends, bottoms, tops = strip.cells
    large = [cell for cell in cells if max(tops[cell] - bottoms[cell], ends[cell] - starts[cell]) > strip.height / 2]
    return bool(large) and all(_is_figure(strip, cell) for cell in large)


def _is_figure(strip: Strip, cell: int) -> bool:
    """Some characters are symmetric too, but they are narrow, sturdy, and stand on no line that runs through them."""
    start, end, bottom, top = strip.cells[:, cell]
    is_odd = end - start > WIDE * (top - bottom) or top - bottom > FINE_STROKES * strip.stroke
    if not is_odd and strip.lines:
        reach = np.arange(1.0, 2 + strip.stroke)
        along = np.concatenate([start - reach, end + reach])
        x, y = np.floor(np.column_stack([along, np.full(len(along), (bottom + top) / 2)]) @ axes(strip.angle)).T
        window = int(x.min()), int(y.min()), int(x.max()) + 1, int(y.max()) + 1
        is_odd = placed(strip.lines, window)[y.astype(np.int64) - window[1], x.astype(np.int64) - window[0]].any()
    return bool(is_odd) and _is_symmetric(strip, cell)


def _is_symmetric(strip: Strip, cell: int) -> bool:
    along, up = strip.pixels[:, strip.owners == cell]
    scale = min(ROWS / max(np.ptp(up), 1), 1.0)
    columns, rows = (np.rint((values - values.min()) * scale).astype(np.int64) for values in (along, up))
    picture = np.zeros((rows.max() + 1, columns.max() + 1), np.uint8)
    picture[rows, columns] = 1
    mirrored = cv2.dilate(picture[::-1], cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3)))
    return bool(mirrored[rows, columns].mean() > SYMMETRY)
