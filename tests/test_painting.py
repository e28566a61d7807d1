"""The batched forms of flattening and painting, against one stroke at a time and against Shapely."""

import numpy as np
import pytest
import shapely

from vectorize.geometry.entities import as_tuples, flatten, polygon
from vectorize.geometry.flat_paths import flatten_all
from vectorize.model import Arc, Circle, Ellipse, Fill, Line, Polyline, Spline
from vectorize.raster.coverage import draw_back

STROKES = [
    Circle((5, 5), 9),
    Line((0, 0), (4, 7)),
    Arc((3, 4), 50, 20, 100),
    Arc((3, 4), 50, 20, 359.99),
    Polyline(((0, 0), (30, 0), (30, 20)), (0.5, 0.0, -1.0), closed=True),
    Polyline(((0, 0), (30, 0), (30, 20)), (0.0, -0.3, 2.0)),
    Ellipse((0, 0), (20, 10), 0.5),
    Spline(((0, 0), (10, 30), (20, -30), (30, 0)), (0, 0, 0, 0, 1, 1, 1, 1)),
]


@pytest.mark.parametrize("seed", range(4))
def test_strokes_flatten_together_as_they_do_alone(seed):
    strokes = [STROKES[i] for i in np.random.default_rng(seed).integers(len(STROKES), size=7 * seed)]
    points, starts = flatten_all(strokes)
    assert len(starts) == len(strokes) + 1
    for stroke, first, last in zip(strokes, starts, starts[1:], strict=False):
        assert points[first:last] == pytest.approx(flatten(stroke))


@pytest.mark.parametrize("seed", range(6))
def test_areas_with_holes_are_painted_where_they_lie_even_past_the_sheet(seed):
    random, (y, x) = np.random.default_rng(seed), np.mgrid[:70, :93] + 0.5
    shapes = [
        shapely.Point(middle).buffer(random.uniform(20, 40), quad_segs=2) - shapely.Point(middle).buffer(9)
        for middle in random.uniform(-10, 100, (3, 2))
    ]
    rings = [[shapely.get_coordinates(ring)[:-1] for ring in shapely.get_rings(shape)] for shape in shapes]
    canvas = draw_back([Fill(tuple(polygon(as_tuples(ring)) for ring in each)) for each in rings], 93, 70, margin=1.5)
    expected = shapely.distance(shapely.union_all(shapes), shapely.points(x, y)) <= 1.5
    assert (canvas.crop(0, 0, 93, 70) == expected).all()
    assert canvas.count() == expected.sum()
