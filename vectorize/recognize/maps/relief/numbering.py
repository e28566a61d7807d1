"""The numbers of the index contours. Other lines run into them, so only those that confirm one another count."""

from collections.abc import Sequence
from itertools import compress

import numpy as np
import shapely

from vectorize.core.arrays import Mask
from vectorize.geometry.plane import pairs_of, spots
from vectorize.linework.paths import Paths
from vectorize.linework.table import Linework
from vectorize.linework.writing import Writing
from vectorize.model import Contour, Entity, Spline, Text, TextLine
from vectorize.raster.bitmap import Ink
from vectorize.recognize.maps.following import through_numbers
from vectorize.recognize.maps.heights import find_heights
from vectorize.recognize.maps.numbers import as_text
from vectorize.recognize.maps.trails import Trail

DIGIT_PENS = 11.0  # the height of a number
MARGIN_HEIGHTS = 0.25  # round it, in which a line may have strayed onto its digits
LEAST_POINTS = 12


def across_numbers(lines: Paths, bold: Mask, numbers: Sequence[TextLine], ink: Ink) -> Paths:
    """The `lines` without their ends on the digits, and with the `bold` ones carried through their `numbers`."""
    boxes = shapely.union_all([shapely.Polygon(one.polygon).buffer(MARGIN_HEIGHTS * one.height, 1) for one in numbers])
    shapely.prepare(boxes)
    clear = ~shapely.contains_xy(boxes, *pairs_of(lines.points).T)
    kept, trails = [], []
    for line, own, is_bold in zip(lines, np.split(clear, lines.starts[1:-1]), bold.tolist(), strict=True):
        runs = np.flatnonzero(np.diff(own, prepend=False, append=False)).reshape(-1, 2)
        if own.all() and not (is_bold and line[0] != line[-1]):
            kept.append(line)
        elif is_bold:
            trails += [Trail(line[a:b], ink.pen, solid=True) for a, b in runs if b - a >= LEAST_POINTS]
        elif own.sum() >= LEAST_POINTS:
            kept.append(line[runs[0, 0] : runs[-1, 1]])
    return Paths.of(kept + [trail.points for trail in through_numbers(trails, numbers, ink.bitmap, ink.pen)])


def with_heights(contours: Sequence[Spline], slipped: Mask, numbers: Sequence[TextLine], ink: Ink) -> list[Entity]:
    """The `contours`, with their heights unless they have `slipped` to a neighbour, and the numbers that gave them."""
    texts = [as_text(number, ink) for number in numbers]
    found = find_heights([*contours, *texts], ink.pen, confirmed=True)[: len(contours)]
    believed = _are_believed(texts, found, ink.pen)
    return [
        *(old if astray else new for old, new, astray in zip(contours, found, slipped, strict=True)),
        *compress(texts, believed),
    ]


def _are_believed(texts: Sequence[Text], contours: Sequence[Entity], pen: float) -> Mask:
    known, writing = [one for one in contours if isinstance(one, Contour)], Writing(texts)
    near = Linework(known, pen).touching(spots(writing.middles), writing.heights / 2)
    same = [known[path].elevation == float(texts[n].text) for n, path in zip(near.asked, near.path, strict=True)]
    return np.isin(np.arange(len(texts)), near.asked[np.array(same, np.bool_)])
