"""Make one stroke of each of a map's lines, through its dashes, labels, bends and crossings."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
import shapely

from vectorize.core.arrays import Mask
from vectorize.geometry.entities import as_tuples, length, style_of
from vectorize.geometry.index import close_pairs
from vectorize.geometry.plane import pairs_of, stations
from vectorize.linework.paths import Paths
from vectorize.linework.table import Linework
from vectorize.model import Arc, Entity, Fill, Line, Spline, Stroke, TextLine
from vectorize.raster.bitmap import Bitmap, Ink
from vectorize.raster.paint import paint_area
from vectorize.recognize.maps.borders_or_contours import RULED_PENS, RULED_SHARE, is_contour_ink
from vectorize.recognize.maps.line_pieces import blot_pieces, label_pieces, lettered_pieces, stroke_pieces
from vectorize.recognize.maps.numbers import are_stacked
from vectorize.recognize.maps.trails import DASH_PENS, HEADING_PENS, Trail, link_trails
from vectorize.strokes.curves.splines import fit_spline

DASHED_SLACK_PENS, SOLID_SLACK_PENS = 0.4, 0.1  # by which the one curve may leave its pieces
LEAST_GAPS = 6  # fewer marks may stand in a row by chance
SPARSE_SHARE, SPARSE_PENS = 0.75, 6.0  # so may marks whose gaps make up more of the row, and are wider
DASHED_SHARE = 0.2  # of the length of a contour ink, if its short strokes are dashes rather than scraps
CURVED_SHARE = 0.3  # of a solid line, if it is a free curve
SPAN_PENS = 30.0
UNDER_PENS = 1.0  # a scrap that lies wholly this near to a line was part of it
STRAIGHT_PENS = 0.4
NUMBER_RATIO = 1.6  # between the heights of two numbers


def find_trails(
    entities: Sequence[Entity], lines: Sequence[TextLine], numbers: Sequence[TextLine], ink: Ink, marks: Bitmap
) -> list[Trail]:
    """The solid and dashed lines that one ink's `entities` make.

    `lines` are the strings that may hold dashes, `numbers` those that lines run through, and `marks` is every ink.
    """
    strokes, pen = [entity for entity in entities if isinstance(entity, Stroke)], ink.pen
    work = Linework(strokes, pen)
    pieces = stroke_pieces(strokes, work, replace(ink, bitmap=marks))
    if strokes and is_contour_ink(work, strokes) and not _are_dashed(pieces):
        return through_numbers([piece for piece in pieces if piece.solid], numbers, marks, pen)
    pieces += blot_pieces([entity for entity in entities if isinstance(entity, Fill)], pen)
    if strokes and (hyphens := lettered_pieces(lines, ink, pen)):
        traced = set(work.touching(np.array([piece.points.mean() for piece in hyphens]), pen / 2).asked.tolist())
        pieces += [piece for n, piece in enumerate(hyphens) if n not in traced]
    middles = np.array([piece.points.mean() for piece in pieces], complex)
    boxes = shapely.STRtree([shapely.Polygon(number.polygon) for number in numbers])
    digits = set(boxes.query(shapely.points(pairs_of(middles)), "within")[0].tolist())
    pieces = [piece for n, piece in enumerate(pieces) if n not in digits or piece.solid or piece.dashed]
    covered = Bitmap(marks.bits.copy(), marks.width)
    for line in lines:
        paint_area(covered, [np.array([*line.polygon, line.polygon[0]])])
    trails = link_trails(pieces + label_pieces(numbers), covered, pen, label_pieces(_like_numbers(lines, numbers)))
    return [_off_the_sheet(trail, marks, pen) for trail in trails if trail.solid or trail.dashed]


def _like_numbers(lines: Sequence[TextLine], numbers: Sequence[TextLine]) -> list[TextLine]:
    """Strings as high as the numbers that may be more of them, though they were not read or are not round."""
    if not numbers:
        return []
    height = float(np.median([number.height for number in numbers]))
    boxes = shapely.STRtree([shapely.Polygon(number.polygon) for number in numbers])
    return [
        line
        for line in compress(lines, ~are_stacked(lines))
        if not any(map(str.isalpha, line.text)) and 1 / NUMBER_RATIO < line.height / height < NUMBER_RATIO
        if math.dist(*line.baseline) > 2 * height and not len(boxes.query(shapely.Polygon(line.polygon), "intersects"))
    ]


def _off_the_sheet(trail: Trail, sheet: Bitmap, pen: float) -> Trail:
    """A dashed line that stops within a gap and a dash of the sheet's edge goes on to it."""
    if not trail.dashed or trail.closed:
        return trail
    ends, ways = trail.points[[0, -1]], Paths.of([trail.points]).outward(np.arange(2), HEADING_PENS * pen)
    with np.errstate(divide="ignore", invalid="ignore"):
        ahead = np.nanmin(
            np.abs((np.where(pairs_of(ways) > 0, (sheet.width, sheet.height), 0) - pairs_of(ends)) / pairs_of(ways)),
            axis=1,
        )
    near, edge = ahead < 2 * np.median(trail.gaps) + trail.dash, ends + ahead * ways
    points = np.concatenate([edge[:1][near[:1]], trail.points, edge[1:][near[1:]]])
    return replace(trail, points=points)


def _are_dashed(pieces: Sequence[Trail]) -> bool:
    lengths = np.array([stations(piece.points)[-1] for piece in pieces])
    return bool(lengths @ [piece.dashed for piece in pieces] > DASHED_SHARE * lengths.sum())


def through_numbers(pieces: list[Trail], numbers: Sequence[TextLine], marks: Bitmap, pen: float) -> list[Trail]:
    """Solid contours have been mended, and lie too close for more guesses: only their numbers are left to cross."""
    tips = np.array([piece.points[[0, -1]] for piece in pieces], complex).ravel()
    labels = label_pieces(numbers)
    ends = np.array([label.points for label in labels], complex).ravel()
    near = set((close_pairs(ends, tips, np.repeat([label.label_height for label in labels], 2))[1] >> 1).tolist())
    linked = link_trails([pieces[n] for n in sorted(near)] + labels, marks, pen)
    return [trail for trail in linked if trail.solid] + [piece for n, piece in enumerate(pieces) if n not in near]


def with_trails(entities: Sequence[Entity], trails: Sequence[Trail], pen: float) -> list[Entity]:
    """The `entities`, with one stroke in place of the pieces of each trail."""
    replaced: dict[int, Stroke | None] = {}
    whole = []
    for trail in trails:
        if stroke := _as_stroke(trail, pen):
            replaced |= dict.fromkeys(id(piece) for piece in trail.strokes)
            replaced[id(trail.strokes[0])] = stroke
            whole += [trail.points] * trail.dashed
    work = Linework(entities, pen)
    for number in np.flatnonzero(_lie_under(work, Paths.of(whole), pen)).tolist():
        replaced.setdefault(id(entities[number]), None)
    return [kept for entity in entities if (kept := replaced.get(id(entity), entity)) is not None]


def _as_stroke(trail: Trail, pen: float) -> Stroke | None:
    """None where the pieces are better left as they are, as the straight sides of a parcel are."""
    pieces, along = [piece for piece in trail.strokes if isinstance(piece, Stroke)], stations(trail.points)
    curved = sum(length(piece) for piece in pieces if isinstance(piece, Spline | Arc))
    if not pieces or (trail.solid and not trail.labelled and curved < CURVED_SHARE * along[-1]):
        return None
    if trail.dashed and not trail.labelled and _is_by_chance(trail, along[-1], pen):
        return None
    ruled = sum(length(piece) for piece in pieces if isinstance(piece, Line) and length(piece) > RULED_PENS * pen)
    if trail.dashed and not trail.labelled and ruled > RULED_SHARE * along[-1]:
        return None
    style: dict[str, Any] = style_of(max(pieces, key=length)) | {"width": trail.width}
    prefix = "".join(style["layer"].rpartition("_")[:2])
    if trail.dashed:
        style |= _linetype(pieces, along[-1]) or {
            "pattern": (trail.dash, float(np.median(trail.gaps))),
            "layer": f"{prefix}DASHED",
        }
    elif style["pattern"]:  # the ink has no gaps
        style |= {"pattern": (), "layer": f"{prefix}THIN"}
    if len(pieces) == 1 and math.isclose(along[-1], length(pieces[0]), abs_tol=pen):
        return replace(pieces[0], **style)
    points = pairs_of(np.interp(np.linspace(0, along[-1], int(2 * along[-1] / pen) + 2), along, trail.points))
    if shapely.get_num_coordinates(shapely.simplify(shapely.LineString(points), STRAIGHT_PENS * pen)) == 2:
        return Line(*as_tuples(points[[0, -1]]), **style)
    slack = (DASHED_SLACK_PENS if trail.dashed else SOLID_SLACK_PENS) * pen
    return replace(fit_spline(points, slack, int(along[-1] / (SPAN_PENS * pen))), **style)


def _is_by_chance(trail: Trail, extent: float, pen: float) -> bool:
    sparse = sum(trail.gaps) > SPARSE_SHARE * extent and np.median(trail.gaps) > SPARSE_PENS * pen
    return bool(sparse or len(trail.gaps) < LEAST_GAPS)


def _linetype(pieces: list[Stroke], extent: float) -> dict[str, Any]:
    """That of the longest piece which has one, if such pieces make up much of the trail."""
    known = [piece for piece in pieces if piece.pattern]
    if 3 * sum(map(length, known)) < extent:
        return {}
    longest = max(known, key=length)
    return {"pattern": longest.pattern, "layer": longest.layer}


def _lie_under(work: Paths, whole: Paths, pen: float) -> Mask:
    under = np.zeros(len(work), np.bool_)
    if len(whole):
        short = np.flatnonzero((work.lengths < DASH_PENS * pen) & (work.lengths > 0))
        probes = work.at(np.linspace(work.end_stations[short, 0], work.end_stations[short, 1], 5, axis=1).ravel())
        near = np.isin(np.arange(len(probes)), whole.touching(probes, UNDER_PENS * pen).asked)
        under[short] = near.reshape(-1, 5).all(axis=1)
    return under
