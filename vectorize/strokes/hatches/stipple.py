"""Stipple: dots of one size, spread over an area that is walled in, with few outside it. Dirt keeps to no walls."""

import cmath
import math

import numpy as np
import shapely

from vectorize.core.arrays import Floats
from vectorize.core.groups import connect, members
from vectorize.geometry.plane import Spots, pairs_of, point
from vectorize.model import Hatch, HatchLines, Line
from vectorize.raster.bitmap import Bitmap, Ink
from vectorize.raster.components import find_components
from vectorize.strokes.hatches.hatch_ground import HatchGround
from vectorize.strokes.hatches.marked_areas import (
    WALL_REACH_SPACINGS,
    WALLED_SHARE,
    Found,
    MarkedArea,
    MarkPoints,
    Mesh,
    fit_boundary,
    share_in,
)

FEWEST_DOTS = 40
WIDEST_DOT_PENS = 2.5
WIDEST_SPACING_DOTS = 14.0  # the side of the square that each dot has to itself, in diameters
NEIGHBOURS = 6
CLUMPING = 1.6  # dots that fall by chance leave gaps of this many times a lattice's
CHANCE_SPACINGS = 14.0  # squared: a smaller bare patch is chance
SAME_SIZE_RATIO = 1.7  # of the quartiles of the diameters
OUTSIDE_SPACINGS, OUTSIDE_SHARE = 3.0, 0.3  # of the density inside, in a band this wide
SAME_STEP_SHARE = 0.15
ON_LATTICE_SHARE = 0.9
SCATTER = ((37.5, 1.3, 0.382), (7.5, 1.9, 0.293), (147.5, 2.3, 0.449))
"""Lattices that together look random: degrees, row spacing in spacings, and shift in periods."""
SCATTER_PLAY_SPACINGS = 1.5


def find_stipples(sheet: HatchGround, ink: Ink) -> list[Found]:
    from scipy.spatial import KDTree

    parts = find_components(ink.bitmap)
    boxes = parts.boxes.astype(np.float64)
    small = (boxes[:, 2:] - boxes[:, :2]).max(axis=1, initial=0) <= WIDEST_DOT_PENS * ink.pen + 1
    if small.sum() < FEWEST_DOTS:
        return []
    dots, sizes = boxes[small] @ np.array([1, 1j, 1, 1j]) / 2, 2 * np.sqrt(parts.areas[small] / math.pi)
    gaps, nearest = KDTree(pairs_of(dots)).query(pairs_of(dots), NEIGHBOURS + 1)
    spacings = gaps[:, -1] * math.sqrt(math.pi / NEIGHBOURS)
    dense = spacings < WIDEST_SPACING_DOTS * sizes
    dot, rank = np.nonzero(dense[:, None] & (dense[nearest] | (gaps < spacings[:, None])))
    found, rest = [], None
    for group in members(connect(len(dots), dot, nearest[dot, rank])):
        if len(group) >= FEWEST_DOTS and np.divide(*np.quantile(sizes[group], (0.75, 0.25))) < SAME_SIZE_RATIO:
            rest = rest or ink.bitmap.with_runs(parts.runs_of(small), ink=False)
            found += _stipples(sheet, rest, dots[group], sizes[group], float(np.median(spacings[group])), dots)
    return found


def _stipples(
    sheet: HatchGround, rest: Bitmap, dots: Spots, sizes: Floats, spacing: float, all_dots: Spots
) -> list[Found]:
    """`rest` is the ink that is not dots."""
    near, width = sheet.near(dots, WALL_REACH_SPACINGS * CLUMPING * spacing), float(np.median(sizes))
    probes = sheet.along(near)
    through = sheet.stroked[near] & ~rest.at(probes.real.astype(np.int64), probes.imag.astype(np.int64)).any(axis=1)
    if through.all():
        return []
    marks = MarkPoints(dots, np.arange(len(dots)), np.full(len(dots), CLUMPING * spacing), np.zeros_like(dots))
    areas = [area.polygon for area in Mesh(sheet, marks, near[~through], 0.0).areas() if area.walled >= WALLED_SHARE]
    found = []
    walls = shapely.multilinestrings(sheet.lines(near[~through]))
    for whole in shapely.get_parts(shapely.union_all(areas)):
        islands = [
            ring
            for ring in whole.interiors
            if shapely.Polygon(ring).area > CHANCE_SPACINGS * spacing**2
            or shapely.dwithin(walls, shapely.points(ring.coords), sheet.slack).mean() > WALLED_SHARE
        ]
        polygon = shapely.Polygon(whole.exterior, islands)
        inside = shapely.contains_xy(polygon, dots.real, dots.imag)
        if inside.sum() < FEWEST_DOTS:
            continue
        band = polygon.buffer(OUTSIDE_SPACINGS * spacing, quad_segs=2).difference(polygon)
        density = inside.sum() / polygon.area
        if shapely.contains_xy(band, all_dots.real, all_dots.imag).sum() > OUTSIDE_SHARE * density * band.area:
            continue
        rings, own = fit_boundary(MarkedArea(polygon, np.flatnonzero(inside), 1.0), spacing), dots[inside]
        if lattice := _lattice(own, width / 2 + sheet.slack, density):
            hatch = Hatch(rings, (lattice,), width)
        else:
            density *= np.mean(np.square(sizes[inside] / width))  # some have run together
            hatch = Hatch(rings, _scatter(own[0], density), width, SCATTER_PLAY_SPACINGS * spacing)
        replaced = near[through & (share_in(polygon, probes) == 1)]
        marked = [Line(point(at), point(at), width=size) for at, size in zip(own, sizes[inside].tolist(), strict=True)]
        found.append(Found(hatch, replaced, marked))
    return found


def _lattice(dots: Spots, reach: float, density: float) -> HatchLines | None:
    """The rows that the dots stand in, if they do."""
    from scipy.spatial import KDTree

    steps = dots[KDTree(pairs_of(dots)).query(pairs_of(dots), NEIGHBOURS + 1)[1][:, 1:]] - dots[:, None]
    middle = int(np.abs(dots - dots.mean()).argmin())
    first = steps[middle, 0]
    askew = steps[middle][np.abs(np.sin(np.angle(steps[middle] / first))) > 0.5]
    if not len(askew):
        return None
    one, other = (steps[np.abs(steps - step) < SAME_STEP_SHARE * abs(step)].mean() for step in (first, askew[0]))
    places = np.round(pairs_of(dots - dots[middle]) @ np.linalg.inv(pairs_of(np.array([one, other]))))
    terms = np.column_stack([places, np.ones(len(dots))])
    one, other, origin = fit = np.linalg.lstsq(terms, dots)[0]
    on_lattice = np.mean(np.abs(terms @ fit - dots) < reach)
    if min(on_lattice, density * abs((other * one.conjugate()).imag)) < ON_LATTICE_SHARE:
        return None
    offset = other * abs(one) / one
    offset *= np.sign(offset.imag)
    dashes = (0.0, float(abs(one)))
    return HatchLines(-math.degrees(cmath.phase(one)), float(offset.imag), point(origin), dashes, float(offset.real))


def _scatter(through: complex, density: float) -> tuple[HatchLines, ...]:
    """As many dots as were drawn, though not at their places."""
    spacing, families = 1 / math.sqrt(density), list[HatchLines]()
    for angle, rows, shift in SCATTER:
        period, origin = len(SCATTER) * spacing / rows, through + cmath.rect(len(families) * spacing, angle)
        families.append(HatchLines(angle, rows * spacing, point(origin), (0.0, period), shift * period))
    return tuple(families)
