"""Close cross-hatching by hand, found by its cells of paper.

Its strokes are of little use: the tracer turns from one family into the other, or runs round a cell. They only give the
two directions.
"""

import cmath
import math

import cv2
import numpy as np
import shapely

from vectorize.core.arrays import Ints, Mask, spread
from vectorize.core.groups import connect, members, weighted_median
from vectorize.geometry.index import close_pairs
from vectorize.geometry.plane import Spots, point
from vectorize.model import Fill, Hatch, HatchLines
from vectorize.raster.bitmap import Bitmap, Ink, Patch
from vectorize.raster.components import find_components
from vectorize.strokes.hatches.families import LEAST_SLANT_DEGREES, crossings, mean_way, slant
from vectorize.strokes.hatches.hatch_ground import HatchGround
from vectorize.strokes.hatches.marked_areas import Found, MarkedArea, fit_boundary, share_in, without_specks

FEWEST_CELLS = 6
WIDEST_CELL_PENS = 4.5
UPRIGHT_SHARE = 0.8  # of its box, that a cell between level and plumb lines fills
NEXT_CELL_PENS = 4.0  # from centre to centre
RIM_PENS = 0.6  # from a cell to the middle of the ink round it
BRIDGED_PENS = 0.8  # on top of that, where ink has run
OUTLINE_PENS = 0.4  # by which the boundary is smoothed
INSIDE_SHARE, CORE_SHARE = 0.8, 0.35  # of a stroke of the hatching: within the boundary, and well within
SAME_WAY_SINE, OTHER_WAY_SINE = 0.2, 0.8
ONE_WAY_SHARE, BOTH_WAYS_SHARE = 0.25, 0.65  # of the length of the strokes
FEWEST_CROSSINGS = 4
KNOT_PENS, KNOTTED_SHARE = 3.0, 0.1  # from a cell to where two strokes cross, for this share of the cells
LEAST_SPREAD_SPACINGS = 1.5  # across the lines of each direction; less is a box with its diagonals
SQUARE_COSINE = 0.26  # directions this near to square were meant to be
WHOLE_CELL_QUANTILE = 0.8  # the walls cut the smaller ones


def find_meshes(sheet: HatchGround, ink: Ink, skew: float, used: Mask) -> list[Found]:
    """`used` are the items that other hatches replace."""
    paper = ~ink.bitmap.bits
    paper[:, -1] &= 255 >> (-ink.bitmap.width % 8)
    cells = find_components(Bitmap(paper, ink.bitmap.width), diagonal=False)
    sides = cells.boxes[:, 2:] - cells.boxes[:, :2]
    upright = (cells.areas > UPRIGHT_SHARE * sides.prod(axis=1)) & (cells.areas > 2 * ink.pen**2)
    small = np.flatnonzero((sides <= WIDEST_CELL_PENS * ink.pen).all(axis=1) & ~upright)
    centres = cells.boxes[small] @ np.array([1, 1j, 1, 1j]) / 2
    label = connect(len(small), *close_pairs(centres, centres, NEXT_CELL_PENS * ink.pen))
    crowd = np.bincount(label)[label] >= FEWEST_CELLS
    small, centres, label = small[crowd], centres[crowd], label[crowd]
    cell, item = sheet.touching(centres, NEXT_CELL_PENS * ink.pen)
    free = sheet.stroked[item] & ~used[item]
    cell, item = cell[free], item[free]
    knots = _knots(sheet, np.unique(item), skew)
    knotted = np.zeros(len(small), np.bool_)
    knotted[close_pairs(centres, knots, KNOT_PENS * ink.pen)[0]] = True
    found = []
    for group in members(label):
        if knotted[group].sum() < max(FEWEST_CROSSINGS, KNOTTED_SHARE * len(group)):
            continue
        first, last = np.searchsorted(cell, group), np.searchsorted(cell, group, "right")
        near = np.unique(item[spread(first, last - first)])
        patch = cells.patch(small[group], math.ceil((RIM_PENS + BRIDGED_PENS) * ink.pen) + 2)
        for polygon in _outlines(patch, ink):
            own = group[shapely.contains_xy(polygon, centres[group].real, centres[group].imag)]
            if len(own) >= FEWEST_CELLS:
                size = float(np.quantile(cells.areas[small[own]], WHOLE_CELL_QUANTILE))
                found += _mesh(sheet, without_specks(MarkedArea(polygon, own, 0.0), ink.pen), near, size, ink.pen, skew)
    return found


def _knots(sheet: HatchGround, items: Ints, skew: float) -> Spots:
    """Where two of the items that slant cross about squarely."""
    ways = sheet.ways[items] * cmath.rect(1, math.radians(skew))
    items = items[np.minimum(np.abs(ways.real), np.abs(ways.imag)) > math.sin(math.radians(LEAST_SLANT_DEGREES))]
    a, b = (items[each] for each in crossings(sheet, items, items))
    sines = (sheet.ways[a] / sheet.ways[b]).imag
    a, b, sines = (each[sines > OTHER_WAY_SINE] for each in (a, b, sines))
    return sheet.ends[a, 0] + sheet.ways[a] * ((sheet.ends[b, 0] - sheet.ends[a, 0]) / sheet.ways[b]).imag / sines


def _outlines(cells: Patch, ink: Ink) -> list[shapely.Polygon]:
    """Round the cells and the ink between them. All other paper stays outside."""
    pen, (height, width) = ink.pen, cells.mask.shape
    solid = cells.mask | ink.bitmap.crop(cells.left, cells.top, cells.left + width, cells.top + height)
    grown = cv2.distanceTransform((~cells.mask).view(np.uint8), cv2.DIST_L2, 5) <= (RIM_PENS + BRIDGED_PENS) * pen + 0.5
    body = cv2.distanceTransform(grown.view(np.uint8), cv2.DIST_L2, 5) > BRIDGED_PENS * pen
    body &= cv2.distanceTransform(solid.view(np.uint8), cv2.DIST_L2, 5) > OUTLINE_PENS * pen
    rings = cv2.findContours(body.view(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)[0]
    corner = cells.left + 0.5, cells.top + 0.5
    lines = [shapely.LinearRing(ring[:, 0] + corner) for ring in rings if len(ring) > 3]
    whole = shapely.build_area(shapely.node(shapely.MultiLineString(lines)))
    return list(shapely.get_parts(shapely.simplify(whole, OUTLINE_PENS * pen)))


def _mesh(sheet: HatchGround, area: MarkedArea, near: Ints, cell_area: float, pen: float, skew: float) -> list[Found]:
    points, core = sheet.along(near), area.polygon.buffer(-RIM_PENS * pen, quad_segs=2)
    _, source = np.unique(sheet.source[near], return_inverse=True)
    inside, deep = (
        np.bincount(source, sheet.lengths[near] * share_in(polygon, points))[source] / sheet.source_lengths[near]
        for polygon in (area.polygon.buffer(pen, quad_segs=2), core)
    )
    items = near[(inside >= INSIDE_SHARE) & (deep >= CORE_SHARE)]
    one = _commonest_way(sheet, items)
    if not len(one):
        return []
    first = mean_way(sheet.ways[one], sheet.lengths[one])
    other = _commonest_way(sheet, items[np.abs((sheet.ways[items] / first).imag) > OTHER_WAY_SINE])
    if not len(other) or len(crossings(sheet, one, other)[0]) < FEWEST_CROSSINGS:
        return []
    second = mean_way(sheet.ways[other], sheet.lengths[other])
    shares = np.array([sheet.lengths[each].sum() for each in (one, other)]) / sheet.lengths[items].sum()
    upright = min(slant(first, skew), slant(second, skew)) < 2 * LEAST_SLANT_DEGREES
    if upright or shares.min() < ONE_WAY_SHARE or shares.sum() < BOTH_WAYS_SHARE:
        return []
    width = weighted_median(sheet.widths[items], sheet.lengths[items])
    spacing = math.sqrt(cell_area * abs((second / first).imag)) + width
    spreads = [np.ptp((sheet.ends[each].mean(axis=1) / way).imag) for each, way in ((one, first), (other, second))]
    if min(spreads) < LEAST_SPREAD_SPACINGS * spacing:
        return []
    if abs((second / first).real) < SQUARE_COSINE:
        first = mean_way(np.array([first, 1j * second]), shares)
        second = 1j * first
    families = tuple(
        HatchLines(-math.degrees(cmath.phase(way)) % 180, spacing, point(sheet.ends[lines[0]].mean()))
        for way, lines in ((first, one), (second, other))
    )
    hatch = Hatch(fit_boundary(area, spacing), families, width, spacing / 2)
    # Ink on the boundary that no stroke follows is a wall, and is left to be traced as a blot.
    marks = [Fill(fit_boundary(MarkedArea(part, area.marks, 0.0), spacing)) for part in shapely.get_parts(core)]
    return [Found(hatch, np.flatnonzero(np.isin(sheet.source, sheet.source[items])), marks)]


def _commonest_way(sheet: HatchGround, items: Ints) -> Ints:
    """The items that run the way that most of their length does."""
    trials = np.exp(1j * np.radians(np.arange(0, 180, 2)))
    alike = np.abs((sheet.ways[items] / trials[:, None]).imag) < SAME_WAY_SINE
    return items[alike[(alike @ sheet.lengths[items] ** 2).argmax()]]
