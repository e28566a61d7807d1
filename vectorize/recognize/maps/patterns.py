"""The ruling, dashes and stipples that fill a map's areas. Each becomes a hatch, however unevenly it was drawn."""

from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np
import shapely

from vectorize.core.arrays import Floats, Ints, Mask
from vectorize.core.groups import members, weighted_median
from vectorize.geometry.entities import as_tuples, polygon, style_of
from vectorize.geometry.plane import Geometries, Spots, pairs_of, path_of, point, spots, steps_of
from vectorize.linework.table import Linework
from vectorize.model import Entity, Fill, Hatch, HatchLines, Line, Stroke
from vectorize.raster.bitmap import Bitmap
from vectorize.recognize.maps.areas import bare_faces
from vectorize.recognize.maps.borders_or_contours import are_contours
from vectorize.recognize.maps.closing import LEAST_PEN_PX
from vectorize.recognize.maps.line_pieces import are_ruled
from vectorize.recognize.maps.trails import are_inked

DOT_PENS = 3.0  # across a dot
RULED_PENS = 36.0  # within which a line of a pattern has its fellows
WALL_PENS = 12.0  # a shorter stroke bounds no pattern
FEWEST_MARKS, FEWEST_ROWS = 10, 5
ALIKE_DEGREES = 8.0
SAME_ROW_PENS = 1.5
SECOND_SHARE = 0.15  # of the first family's length, for one across it
SOLID_SHARE = 0.7  # of its rows are drawn, or it is dashed
THINNER_RATIO = 0.87  # than the walls. Unbroken lines that are as bold may be the sides of narrow lots
DASHED_REACH = 1.3  # spacings
COVERED_SHARE = 0.87  # of an area lies within a spacing of the marks
WIDEST_PENS = 30.0  # between dots
EVEN_REACH = 0.66  # spacings from a dot: that is all of a stipple, but only three quarters of scattered dirt
PROBES, INKED_SHARE = 40, 0.2  # along what is left of a stroke


def find_patterns(entities: Sequence[Entity], pen: float, marks: Bitmap) -> list[Entity]:
    """The `entities`, with a hatch in place of the black marks that fill an area. `marks` is all the ink."""
    pen = max(pen, LEAST_PEN_PX)
    strokes = [one for one in entities if isinstance(one, Stroke) and one.colour is None]
    blots = [one for one in entities if isinstance(one, Fill) and one.colour is None and one.kind in ("dot", "region")]
    if not strokes:
        return list(entities)
    work, widths = Linework(strokes, pen), np.array([stroke.width for stroke in strokes])
    tiny = work.lengths < DOT_PENS * pen
    ruled = are_ruled(work, pen, RULED_PENS * pen) & ~tiny
    if ruled.any():  # a bolder line is a wall, though it runs with the pattern
        ruled &= THINNER_RATIO * widths < np.median(widths[ruled])
    specks = [(one, path) for one in blots if np.ptp(pairs_of(path := path_of(one)), axis=0).max() < DOT_PENS * pen]
    dots: list[Entity] = [*(one for one, _ in specks), *compress(strokes, tiny)]
    places = np.array([*(path.mean() for _, path in specks), *work.ends[tiny].mean(axis=1)], complex)
    if np.count_nonzero(ruled) + len(dots) < FEWEST_MARKS:
        return list(entities)
    unbroken = np.array([not stroke.pattern for stroke in strokes]) & ~are_contours(strokes)
    walls = ~ruled & unbroken & (work.lengths > WALL_PENS * pen)
    faces = bare_faces([*compress(work, walls)], (marks.width, marks.height), pen)
    if not len(faces) or not walls.any():
        return list(entities)
    bold = widths > THINNER_RATIO * weighted_median(widths[walls], work.lengths[walls])
    face, line, parts = _clipped(faces, work.lines, ruled)
    periods = np.array([sum(one.pattern) * (max(one.pattern[::2], default=0) < DOT_PENS * pen) for one in strokes])
    held, dot = shapely.STRtree(shapely.points(pairs_of(places))).query(faces, "contains")
    lines_in, dots_in = ({int(of[own[0]]): own for own in members(of)} for of in (face, held))
    hatches, used, hatched, none = [], set[int](), np.zeros(len(parts), np.bool_), np.empty(0, np.int64)
    for n, area in enumerate(faces):
        own, inside = lines_in.get(n, none), dot[dots_in.get(n, none)]
        rows, plain = own[periods[line[own]] > 0], own[periods[line[own]] == 0]
        found = _ruling(area, parts[plain], bold[line[plain]], pen)
        if not found:
            own = rows
            found = _stipple(area, np.append(places[inside], _dots_of(parts[rows], periods[line[rows]])), pen)
        if found:
            families, play = found
            rings = tuple(polygon(as_tuples(shapely.get_coordinates(ring)[:-1])) for ring in shapely.get_rings(area))
            width = float(np.median(widths[line[own]])) if len(own) else pen
            hatches.append(Hatch(rings, families, width, play, layer="HATCH"))
            used.update(id(dots[k]) for k in inside.tolist())
            hatched[own] = True
    used.update(id(strokes[n]) for n in line[hatched].tolist())
    # Marks of several areas that lie in a row were traced as one stroke, across the bare paper between them too.
    left = np.flatnonzero(np.isin(line, line[hatched]) & ~hatched & (shapely.length(parts) > DOT_PENS * pen))
    probes = shapely.line_interpolate_point(parts[left, None], np.linspace(0, 1, PROBES), normalized=True)
    inked = are_inked(marks, spots(shapely.get_coordinates(probes))).reshape(-1, PROBES).mean(axis=1) > INKED_SHARE
    rests = [
        Line(*as_tuples(shapely.get_coordinates(parts[n])[[0, -1]]), **style_of(strokes[line[n]])) for n in left[inked]
    ]
    return [*hatches, *(entity for entity in entities if id(entity) not in used), *rests]


def _clipped(faces: Geometries, lines: Geometries, chosen: Mask) -> tuple[Ints, Ints, Geometries]:
    """The parts of the chosen lines in each face, with the numbers of both."""
    numbers = np.flatnonzero(chosen)
    face, line = shapely.STRtree(lines[numbers]).query(faces, "intersects")
    parts, cut = lines[numbers[line]], ~shapely.contains(faces[face], lines[numbers[line]])
    parts[cut] = shapely.intersection(parts[cut], faces[face[cut]])
    parts, pair = shapely.get_parts(parts, return_index=True)
    real = shapely.length(parts) > 1
    return face[pair[real]], numbers[line[pair[real]]], parts[real]


def _dots_of(rows: Geometries, periods: Floats) -> Spots:
    """Those of a stipple that were traced as dotted lines."""
    row, share = steps_of((shapely.length(rows) / periods).astype(np.int64) + 1, closed=True)
    return spots(shapely.get_coordinates(shapely.line_interpolate_point(rows[row], share, normalized=True)))


def _ruling(area: Any, parts: Geometries, bold: Mask, pen: float) -> tuple[tuple[HatchLines, ...], float] | None:
    """The families, and how far the marks stray from them."""
    if len(parts) < FEWEST_ROWS:
        return None
    start, end = (spots(shapely.get_coordinates(shapely.get_point(parts, n))) for n in (0, -1))
    lengths, turns = np.abs(end - start), np.angle(end - start)
    main = np.angle(((end - start) ** 2).sum()) / 2
    families = []
    for way in np.exp(1j * main), np.exp(1j * (main + np.pi / 2)):
        own = np.abs(np.sin(turns - np.angle(way))) < np.sin(np.radians(ALIKE_DEGREES))
        if lengths[own].sum() > SECOND_SHARE * lengths.sum():
            families.append(_family((start + end)[own] / 2, lengths[own], complex(way), area.area, pen))
    if not families or (first := families[0]) is None:
        return None
    if not first.dashes and bold.mean() > 1 / 2:
        return None
    reach = first.spacing * (DASHED_REACH if first.dashes else 1)
    return (tuple(filter(None, families)), reach) if _covers(parts, area, reach) else None


def _family(middles: Spots, lengths: Floats, way: complex, area: float, pen: float) -> HatchLines | None:
    steps = np.diff(np.sort((middles / way).imag))
    steps = steps[steps > SAME_ROW_PENS * pen]
    if len(steps) < FEWEST_ROWS - 1:
        return None
    spacing, dash = float(np.median(steps)), float(np.median(lengths))
    drawn = lengths.sum() * spacing / area
    dashes = () if drawn > SOLID_SHARE else (dash, float(dash / drawn - dash))
    through = point(middles[np.abs(middles - middles.mean()).argmin()] - way * dash / 2)
    return HatchLines(float(-np.angle(way, deg=True) % 180), spacing, through, dashes, sum(dashes) / 2)


def _stipple(area: Any, dots: Spots, pen: float) -> tuple[tuple[HatchLines, ...], float] | None:
    if len(dots) < FEWEST_MARKS or (spacing := float(np.sqrt(area.area / len(dots)))) > WIDEST_PENS * pen:
        return None
    family = HatchLines(0.0, spacing, point(dots[0]), (0.0, spacing), spacing / 2)
    return ((family,), spacing) if _covers(shapely.points(pairs_of(dots)), area, EVEN_REACH * spacing) else None


def _covers(marks: Geometries, area: Any, reach: float) -> bool:
    left, top, right, bottom = area.bounds
    x, y = np.mgrid[left : right : reach / 3, top : bottom : reach / 3].reshape(2, -1)
    probes = shapely.points(np.column_stack([x, y])[shapely.contains_xy(area, x, y)])
    return len(np.unique(shapely.STRtree(marks).query(probes, "dwithin", reach)[0])) > COVERED_SHARE * len(probes)
