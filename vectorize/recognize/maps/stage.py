"""A map's lines: each made whole, each contour given its height, and each pattern made a hatch."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np
import shapely

from vectorize.core.arrays import Mask
from vectorize.geometry.entities import outline_points
from vectorize.geometry.plane import Geometries
from vectorize.linework.paths import Paths
from vectorize.model import Entity, Fill, Stroke, Text, TextLine
from vectorize.options import Options
from vectorize.raster.bitmap import Bitmap, Ink
from vectorize.recognize.maps.closing import LEAST_PEN_PX
from vectorize.recognize.maps.following import find_trails, with_trails
from vectorize.recognize.maps.heights import LEAST_HEIGHTS, are_round, find_heights, may_be_contours
from vectorize.recognize.maps.mending import mend_contours
from vectorize.recognize.maps.numbers import as_text, read_numbers, with_sign
from vectorize.recognize.maps.patterns import find_patterns
from vectorize.text.read.recogniser import recogniser_for

DIGIT_PENS = 6.0  # the height of a contour's number, if no number on the sheet shows it
DIGIT_MARGIN = 0.25  # of its height, round a number, in which its own strokes lie
SAME_STRING_SHARE = 0.5  # of the smaller of two boxes


class MapLines(NamedTuple):
    entities: list[Entity]
    lines: list[TextLine]
    unread: list[Fill]


def follow_map(
    entities: Sequence[Entity],
    lines: Sequence[TextLine],
    unread: Sequence[Fill],
    inks: Sequence[Ink],
    marks: Bitmap,
    options: Options,
) -> MapLines:
    """Make the lines among the `entities` whole, and read the numbers that are set into them.

    Those replace what was made of them before: some of the `lines` of text, the outlines of `unread` ones, and strokes.
    `marks` is all the `inks` together.
    """
    pen, coloured = inks[0].pen, [ink.colour for ink in inks if ink.colour]
    found = MapLines(mend_contours(entities, pen, coloured) if coloured else list(entities), list(lines), list(unread))
    for ink in inks:
        found = _follow_ink(found, replace(ink, pen=max(ink.pen, LEAST_PEN_PX)), marks, options)
    # In black, contours and borders meet, so wide gaps are closed only once the dashed lines are known.
    whole = find_heights(mend_contours(found.entities, pen, [None]), pen)
    return found._replace(entities=find_patterns(whole, pen, marks))


def _follow_ink(sheet: MapLines, ink: Ink, marks: Bitmap, options: Options) -> MapLines:
    own = [entity for entity in sheet.entities if entity.colour == ink.colour]
    others = [entity for entity in sheet.entities if entity.colour != ink.colour]
    trails, numbers = find_trails(own, sheet.lines, (), ink, marks), []
    paths = Paths.of([trail.points for trail in trails])
    if options.ocr and (curves := [*compress(paths, may_be_contours(paths, ink.pen))]):
        heights = [e.height for e in own if isinstance(e, Text) and sum(map(str.isdigit, e.text)) > 1]
        height = float(np.median(heights)) if heights else DIGIT_PENS * ink.pen
        numbers = read_numbers(Paths.of(curves), sheet.lines, ink, height, recogniser_for(options))
        numbers = [*compress(numbers, are_round(np.array([float(number.text) for number in numbers])))]
        if not any(trail.dashed for trail in trails):  # or a minus could be one of the dashes
            numbers = [with_sign(number, ink) for number in numbers]
    if len(numbers) < LEAST_HEIGHTS:
        return sheet._replace(entities=[*others, *with_trails(own, trails, ink.pen)])
    boxes = shapely.STRtree([shapely.Polygon(n.polygon).buffer(DIGIT_MARGIN * n.height, 1) for n in numbers])
    own = [entity for entity, gone in zip(own, _are_numbers(own, boxes), strict=True) if not gone]
    own = with_trails(own, find_trails(own, sheet.lines, numbers, ink, marks), ink.pen)
    read = _overlap(np.array([shapely.Polygon(line.polygon) for line in sheet.lines], object), boxes)
    return MapLines(
        [*others, *own, *(as_text(number, ink) for number in numbers)],
        [*(line for line, gone in zip(sheet.lines, read, strict=True) if not gone), *numbers],
        [fill for fill, gone in zip(sheet.unread, _are_numbers(sheet.unread, boxes), strict=True) if not gone],
    )


def _are_numbers(entities: Sequence[Entity], boxes: shapely.STRtree) -> Mask:
    """Strokes and blots that lie within a number's box, and strings that share it."""
    hulls = np.array([shapely.multipoints(outline_points(entity)).convex_hull for entity in entities], object)
    lettering = np.array([isinstance(e, Text) or getattr(e, "kind", "") == "lettering" for e in entities], np.bool_)
    drawn = np.array([isinstance(entity, Stroke | Fill) for entity in entities], np.bool_)
    inside = np.isin(np.arange(len(hulls)), boxes.query(hulls, "within")[0])
    return np.where(lettering, _overlap(hulls, boxes), drawn & inside)


def _overlap(areas: Geometries, boxes: shapely.STRtree) -> Mask:
    area, box = boxes.query(areas, "intersects")
    pairs = areas[area], boxes.geometries[box]
    same = shapely.area(shapely.intersection(*pairs)) > SAME_STRING_SHARE * shapely.area(pairs).min(axis=0)
    return np.isin(np.arange(len(areas)), area[same])
