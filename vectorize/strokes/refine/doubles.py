"""Drop the strokes that only repeat part of another. A cutter would go over them twice."""

from itertools import compress

import numpy as np
import shapely

from vectorize.core.arrays import owners
from vectorize.geometry.flat_paths import flatten_all
from vectorize.geometry.index import BoxIndex
from vectorize.model import Circle, Stroke
from vectorize.strokes.fit.pens import pens_differ

FLATNESS_PX = 0.2
ASIDE_WIDTHS = 0.5  # of the longer stroke, from its middle
LEAST_WIDTHS = 2.0  # a shorter stroke may be the step or the fillet that closes an outline
PINHOLE_WIDTHS = 0.8  # a ring of less radius is a bubble in the stroke that runs through it
PROBES = np.linspace(0, 1, 9)


def without_doubles(strokes: list[Stroke]) -> list[Stroke]:
    """A bolder stroke on a finer one is no double: an edge often lies on a centre line."""
    if len(strokes) < 2:
        return strokes
    vertices, starts = flatten_all(strokes, FLATNESS_PX)
    paths = shapely.linestrings(vertices, indices=owners(starts))
    boxes, lengths, widths = shapely.bounds(paths), shapely.length(paths), np.array([s.width for s in strokes])
    radii = np.array([s.radius if isinstance(s, Circle) else np.inf for s in strokes])
    solid = np.array([not s.pattern for s in strokes])

    long, short = BoxIndex(np.tile(vertices[starts[:-1]], 2)).pairs(boxes, 2 * widths)
    is_pinhole = radii[short] < PINHOLE_WIDTHS * widths[long]
    reach = ASIDE_WIDTHS * widths[long] + np.where(is_pinhole, radii[short], 0)
    is_bolder = (widths[short] > widths[long]) & pens_differ(widths[short], widths[long])
    kept = solid[long] & (lengths[long] > lengths[short])
    kept &= is_pinhole | (~is_bolder & (lengths[short] > LEAST_WIDTHS * widths[long]))
    kept &= ((boxes[short] - boxes[long]) * (-1, -1, 1, 1)).max(axis=1) < reach
    for share in PROBES:
        long, short, reach = long[kept], short[kept], reach[kept]
        kept = (
            shapely.distance(shapely.line_interpolate_point(paths[short], share, normalized=True), paths[long]) < reach
        )
    return list(compress(strokes, ~np.isin(np.arange(len(strokes)), short[kept])))
