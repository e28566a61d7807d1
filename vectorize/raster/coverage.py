"""Draw entities back onto the sheet: the ink that they account for."""

from collections.abc import Iterable

import numpy as np

from vectorize.core.arrays import Floats, Ints, Points, offsets, owners
from vectorize.geometry.entities import as_tuples, explode, hatch_segments, outline_points, polygon
from vectorize.geometry.flat_paths import flatten_all
from vectorize.model import Entity, Fill, Hatch, Polyline, Stroke
from vectorize.raster.bitmap import Bitmap
from vectorize.raster.paint import paint_areas, paint_segments

FLATNESS_PX = 0.25


def draw_back(entities: Iterable[Entity], width: int, height: int, *, margin: float) -> Bitmap:
    """Each entity with `margin` pixels around it. Broken lines are drawn solid, since their phase is not kept."""
    strokes: list[Stroke] = []
    areas: list[tuple[Polyline, ...]] = []
    segments = []
    for part in (part for entity in entities for part in explode(entity)):
        if isinstance(part, Stroke):
            strokes.append(part)
        elif isinstance(part, Hatch):
            pieces = hatch_segments(part).reshape(-1, 4)
            segments.append(np.column_stack([pieces, np.full(len(pieces), part.width / 2 + part.play + 2 * margin)]))
        else:
            areas.append(part.rings if isinstance(part, Fill) else (polygon(as_tuples(outline_points(part))),))
    canvas = Bitmap.blank(width, height)
    points, starts = flatten_all([ring for rings in areas for ring in rings], FLATNESS_PX)
    paint_areas(canvas, points, starts, offsets(np.array([*map(len, areas)], np.int64)), margin)
    radii = np.array([stroke.width for stroke in strokes]) / 2 + margin
    paint_segments(canvas, np.concatenate([_segments(*flatten_all(strokes, FLATNESS_PX), radii), *segments]))
    return canvas


def _segments(points: Points, starts: Ints, radii: Floats) -> Floats:
    path = owners(starts)
    first = np.flatnonzero(path[1:] == path[:-1])
    return np.column_stack([points[first], points[first + 1], radii[path[first]]])
