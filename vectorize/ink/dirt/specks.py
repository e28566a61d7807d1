"""Telling dirt from dots.

A mark is a component no larger than a dot. Dirt can be the same size, so a mark stays only where its neighbours
explain it: beside a letter, in line with a stroke, in a row of its like, or in a stipple.
"""

import cv2
import numpy as np

from vectorize.core.arrays import Bytes, Floats, Ints, Mask, Points
from vectorize.core.compiled import kernel
from vectorize.geometry.index import close_pairs
from vectorize.geometry.plane import spots
from vectorize.model import Fill, Polyline
from vectorize.raster.bitmap import Bitmap, is_ink
from vectorize.raster.components import Components

MARK_PENS = 1.5  # a mark's longer side is at most this, plus MARK_SLACK
MARK_SLACK = 3  # pixels
DOT_AREA = 0.35  # of the square of the stroke width of the letter that a dot belongs to
LETTER_PENS = 40  # the largest letter
LETTER_REACH = 0.5  # of the letter's size
DASH_GAP_PENS = 10
ROW_GAP_PENS = 20
ROW_TOLERANCE = 0.12  # of the spacing
ALONE_PENS = 8
SURROUNDINGS = np.outer((0.3, 0.45, 0.6, 0.8, 1), np.exp(2j * np.pi * np.arange(48) / 48)).ravel()
SCRAP_PENS = 3  # on a dirty sheet, anything this short that stands alone is dirt too,
LONGEST_SCRAP = 12  # up to so many pixels
CLEAN_SHEET = 3  # marks that stand alone, at most
STIPPLE_CELL_PENS = 10
STIPPLE_MARKS = 8  # in three cells by three
SMUDGE_MARKS = 30  # among so many, rows form by chance
HALFTONE_MARKS = 100
HALFTONE_COVER = 0.12  # of the paper; the speckle of a poor copy is as crowded, but lighter
SPECKLE_AREA, LETTER_AREA = 1.5, 3.0  # square pens: the largest scrap, and the smallest letter that keeps its dots
SPECKLE_MARKS, SPECKLE_SHARE = 20, 0.4  # tiny scraps in three cells by three, and their share of all
STIPPLE_AREA, STIPPLE_SPREAD = 8, 0.5  # pixels, and deviation over mean: dots so large and so alike were drawn
MEANT_AREA = 0.4  # square pens: a dot as large, and round, may have been drawn
SAME_DOT = 0.2  # square pens
ROUND_FILL = 0.6  # of the square on its longer side
MOST_DOUBTFUL_DOTS = 2000
DIRT_LAYER = "DIRT"


def find_specks(bitmap: Bitmap, parts: Components, pen: float) -> Ints:
    """The numbers of the components that are dirt."""
    sizes = (parts.boxes[:, 2:] - parts.boxes[:, :2]).max(axis=1)
    speckle = _find_speckle(bitmap, parts, sizes, pen)
    return np.union1d(np.flatnonzero(speckle), _find_lone_specks(bitmap, parts, sizes, speckle, pen))


def _find_speckle(bitmap: Bitmap, parts: Components, sizes: Ints, pen: float) -> Mask:
    """The background of a poor copy: crowds of scraps, most far smaller than the pen. There only punctuation stays."""
    scraps = np.flatnonzero((sizes <= SCRAP_PENS * pen) & (parts.areas <= SPECKLE_AREA * pen**2))
    found, centres = np.zeros(len(parts), np.bool_), (parts.boxes[:, :2] + parts.boxes[:, 2:]) / 2
    if len(scraps) < SPECKLE_MARKS:
        return found
    areas = parts.areas[scraps]
    weights = areas < MEANT_AREA * pen**2, 1, areas, areas**2
    tiny, count, area, squares = (_sum_around(centres[scraps], bitmap, pen, each)[0] for each in weights)
    stipple = (area >= STIPPLE_AREA * count) & (squares * count < (1 + STIPPLE_SPREAD**2) * area**2)
    light = area < HALFTONE_COVER * (3 * STIPPLE_CELL_PENS * pen) ** 2
    scraps = scraps[(tiny >= SPECKLE_MARKS) & (tiny >= SPECKLE_SHARE * count) & light & ~stipple]
    letters = np.flatnonzero((parts.areas > LETTER_AREA * pen**2) & (sizes <= LETTER_PENS * pen))
    found[scraps[~_beside_letter(parts, scraps, letters, centres, sizes)]] = True
    return found


def _find_lone_specks(bitmap: Bitmap, parts: Components, sizes: Ints, speckle: Mask, pen: float) -> Ints:
    is_mark = (sizes <= MARK_PENS * pen + MARK_SLACK) & (parts.areas <= (pen + MARK_SLACK) ** 2)
    is_mark &= sizes**2 <= 3 * parts.areas + 4  # a short thin stroke is no speck
    heights = parts.boxes[:, 3] - parts.boxes[:, 1]
    is_mark &= np.diff(parts.starts) <= 1.2 * heights + 2  # nor is a small letter, which a row crosses twice
    marks = np.flatnonzero(is_mark & ~speckle)
    if not len(marks):
        return marks
    centres = (parts.boxes[:, :2] + parts.boxes[:, 2:]) / 2
    crowd = _crowding(centres[marks], bitmap, pen)
    loose = (crowd < HALFTONE_MARKS) & ((crowd < STIPPLE_MARKS) | (parts.areas[marks] < DOT_AREA * pen**2))
    marks, sparse = marks[loose], crowd[loose] < SMUDGE_MARKS
    letters = np.flatnonzero(~is_mark & ~speckle & (sizes <= LETTER_PENS * pen))
    kept = _beside_letter(parts, marks, letters, centres, sizes)
    kept[sparse] |= _in_row(centres[marks[sparse]], parts.areas[marks[sparse]], pen)
    marks = marks[~kept]
    in_line = np.zeros(len(marks), np.bool_)
    _find_in_line(bitmap.bits, centres[marks], sizes[marks], float(pen), in_line)
    marks = marks[~in_line]
    alone = _is_alone(bitmap, centres[marks], pen)
    meant = _may_be_drawn(parts, marks, pen)
    # Dirt comes in all sizes, and mostly small. Lone dots that are all alike were drawn.
    if alone.sum() > 1 and meant[alone].all() and np.ptp(parts.areas[marks[alone]]) <= SAME_DOT * pen**2:
        return marks[~meant]
    if alone.sum() > CLEAN_SHEET:
        scraps = np.flatnonzero(~is_mark & (sizes <= min(SCRAP_PENS * pen + 1, LONGEST_SCRAP)))
        scraps = scraps[_is_alone(bitmap, centres[scraps], pen)]
        return np.concatenate([marks, scraps[~_in_row(centres[scraps], parts.areas[scraps], pen)]])
    # With no dirt about, whatever the pen could have made was meant.
    return marks[parts.areas[marks] < np.where(alone, 2, 1) * DOT_AREA * pen**2]


def places_of_specks(removed: Components, ink: Bitmap) -> Points:
    """The middles of what cleaning took away, but for the bumps that it took off strokes."""
    y, first, last = removed.runs[removed.starts[:-1]].T
    bumps = ink.at(first - 1, y) | ink.at(last, y) | ink.at(first, y - 1) | ink.at(first, y + 1)
    return (removed.boxes[~bumps, :2] + removed.boxes[~bumps, 2:]) / 2


def doubtful_dots(parts: Components, pen: float) -> list[Fill]:
    """Of the `parts` that cleaning took away, the largest of the dots that a pen could have made."""
    dots = np.flatnonzero(_may_be_drawn(parts, np.arange(len(parts)), pen))
    dots = dots[np.argsort(-parts.areas[dots], kind="stable")[:MOST_DOUBTFUL_DOTS]]
    middles, radii = (parts.boxes[dots, :2] + parts.boxes[dots, 2:]) / 2, np.sqrt(parts.areas[dots] / np.pi)
    return [
        Fill((Polyline(((x - radius, y), (x + radius, y)), (1.0, 1.0), closed=True),), "dot", layer=DIRT_LAYER)
        for (x, y), radius in zip(middles.tolist(), radii.tolist(), strict=True)
    ]


def _may_be_drawn(parts: Components, chosen: Ints, pen: float) -> Mask:
    areas, sizes = parts.areas[chosen], (parts.boxes[chosen, 2:] - parts.boxes[chosen, :2]).max(axis=1)
    return (areas >= MEANT_AREA * max(pen, 2) ** 2) & (areas >= ROUND_FILL * sizes**2)


def _is_alone(bitmap: Bitmap, centres: Points, pen: float) -> Mask:
    around = (centres @ (1, 1j))[:, None] + ALONE_PENS * pen * SURROUNDINGS
    return np.asarray(~bitmap.at(around.real.astype(int), around.imag.astype(int)).any(axis=1))


def _crowding(centres: Points, bitmap: Bitmap, pen: float) -> Floats:
    """The marks around each, beyond what dirt explains.

    Dirt falls all over a sheet; a stipple or a halftone is crowded into a part of it.
    """
    crowd, usual = _sum_around(centres, bitmap, pen, 1)
    return crowd - 4 * usual


def _sum_around(centres: Points, bitmap: Bitmap, pen: float, weights: Ints | Mask | int) -> tuple[Floats, float]:
    """The sum of the weights in three cells by three round each mark, and at a typical place of the sheet."""
    cell = STIPPLE_CELL_PENS * pen
    column, row = (centres / cell).astype(int).T
    sums = np.zeros((int(bitmap.height / cell) + 1, int(bitmap.width / cell) + 1), np.float32)
    np.add.at(sums, (row, column), np.asarray(weights, np.float32))
    crowd = cv2.boxFilter(sums, -1, (3, 3), normalize=False, borderType=cv2.BORDER_CONSTANT)
    return crowd[row, column].astype(np.float64), float(np.median(cv2.blur(crowd, (5, 5))))


def _beside_letter(parts: Components, marks: Ints, letters: Ints, centres: Points, sizes: Ints) -> Mask:
    """Full stops, decimal points and the dots of i: near a letter, and as heavy as its strokes."""
    i, j = close_pairs(spots(centres[letters]), spots(centres[marks]), (0.5 + LETTER_REACH) * sizes[letters] + 2)
    letter, mark = letters[i], marks[j]
    boxes = parts.boxes[letter]
    gaps = np.hypot(*np.maximum(np.maximum(boxes[:, :2] - centres[mark], centres[mark] - boxes[:, 2:]), 0).T)
    runs = np.diff(parts.starts)[letter]
    stroke = parts.areas[letter] / np.maximum(1.3 * runs, sizes[letter])
    fits = (gaps <= LETTER_REACH * sizes[letter] + 2) & (gaps <= 5 * sizes[mark] + 2)
    fits &= (parts.areas[mark] >= DOT_AREA * stroke**2) & (sizes[letter] <= 14 * sizes[mark])
    return np.bincount(j[fits], minlength=len(marks)) > 0


def _in_row(centres: Points, areas: Ints, pen: float) -> Mask:
    """Dotted lines: four or more marks of a size, evenly spaced."""
    kept = np.zeros(len(centres), np.bool_)
    if len(centres) < 4:
        return kept
    crowding = np.sqrt(np.prod(np.ptp(centres, axis=0) + ROW_GAP_PENS * pen) / len(centres))
    i, j = close_pairs(spots(centres), spots(centres), min(ROW_GAP_PENS * pen, 2 * crowding))
    alike = (i < j) & (np.maximum(areas[i], areas[j]) <= 2 * np.minimum(areas[i], areas[j]) + 3)
    rows = np.column_stack([i[alike], j[alike]])
    for _ in range(2):
        step = centres[rows[:, -1]] - centres[rows[:, -2]]
        tolerance = np.clip(ROW_TOLERANCE * np.hypot(*step.T), 1.3, 1.3 + pen / 2)
        row, following = close_pairs(spots(centres[rows[:, -1]] + step), spots(centres), tolerance)
        ratio = (areas[following] + 3) / (areas[rows[row, -1]] + 3)
        rows = np.column_stack([rows[row], following])[(ratio >= 0.5) & (ratio <= 2)]
        rows = rows[rows[:, -1] != rows[:, -2]]
    kept[rows] = True
    return kept


@kernel
def _find_in_line(bits: Bytes, centres: Points, sizes: Ints, pen: float, found: Mask) -> None:
    """Mark the dots of dash-dot lines and the crumbs of broken ones: strokes point at them from both sides."""
    stroke = 2 * pen + 2
    for i in range(len(centres)):
        aside = max(pen, sizes[i]) / 2 + 2
        for turn in range(48):
            dx, dy = np.cos(turn * np.pi / 48), np.sin(turn * np.pi / 48)
            for side in range(2):
                x, y = centres[i, 0], centres[i, 1]
                length, step = 0, sizes[i] // 2 + 1
                while length < stroke and step - length < DASH_GAP_PENS * pen:
                    length = length + 1 if is_ink(bits, x + step * dx, y + step * dy) else 0
                    step += 1
                if length < stroke:
                    break
                # A stroke that begins here has paper on both sides. One that passes by at a slant has not.
                for back in range(4):
                    along, across = step - length + (back >> 1) * pen, aside * (2 * (back & 1) - 1)
                    length *= not is_ink(bits, x + along * dx - across * dy, y + along * dy + across * dx)
                    if not length:
                        break
                if not length:
                    break
                found[i] |= side == 1
                dx, dy = -dx, -dy
