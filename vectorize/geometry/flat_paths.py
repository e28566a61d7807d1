"""Many strokes flattened at once, which is far quicker than one at a time."""

import math
from collections.abc import Sequence
from itertools import chain

import numpy as np

from vectorize.core.arrays import Ints, Points, offsets, spread
from vectorize.geometry.conics import bulged_points
from vectorize.geometry.entities import FLATNESS_PX, flatten
from vectorize.model import Arc, Line, Point, Polyline, Stroke

WIDEST_BULGE_DEGREES = 270  # the ends of a longer arc lie too close to fix its circle


def flatten_all(strokes: Sequence[Stroke], tolerance: float = FLATNESS_PX) -> tuple[Points, Ints]:
    """What `flatten` gives for each stroke, end to end. Stroke i has the points from starts[i] to starts[i + 1]."""
    corners: list[Point] = []
    bulges: list[float] = []
    bounds, plain, others, curves = [0], [], [], []
    for number, stroke in enumerate(strokes):
        if isinstance(stroke, Line):
            corners += stroke.start, stroke.end
            bulges += 0.0, 0.0
        elif isinstance(stroke, Arc) and 0 < stroke.sweep <= WIDEST_BULGE_DEGREES:
            corners += stroke.start, stroke.end
            bulges += math.tan(math.radians(stroke.sweep) / 4), 0.0
        elif isinstance(stroke, Polyline):
            corners += stroke.points + stroke.points[:1] * stroke.closed
            bulges += stroke.bulges[: len(corners) - len(bulges) - 1]
            bulges += [0.0] * (len(corners) - len(bulges))
        else:
            others.append(number)
            curves.append(flatten(stroke, tolerance))
            continue
        plain.append(number)
        bounds.append(len(corners))
    table = np.fromiter(chain.from_iterable(corners), np.float64, 2 * len(corners)).reshape(-1, 2)
    points, places = bulged_points(table, bulges, tolerance)
    if not others:
        return points, places[bounds]
    counts = np.concatenate([np.diff(places[bounds]), [len(curve) for curve in curves]])
    order = np.argsort(plain + others, kind="stable")
    return np.concatenate([points, *curves])[spread(offsets(counts)[order], counts[order])], offsets(counts[order])
