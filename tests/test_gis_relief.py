"""Crowded contours, on printed sheets whose heights are known."""

import numpy as np
import pytest

from tests.terrain import BLACK, elevation, heights_along, printed, terrain, true_length
from vectorize import Options, trace
from vectorize.geometry.entities import flatten, length
from vectorize.geometry.plane import filled_polygon
from vectorize.model import Contour, Fill, Line, Spline
from vectorize.raster.rasters import as_raster
from vectorize.raster.visible import find_visible_lines
from vectorize.recognize.maps.relief.stage import lift_relief


def lifted(pixels, **options):
    raster = as_raster(pixels)
    return lift_relief(raster, find_visible_lines(raster), Options(profile="map", **{"ocr": False, **options}))


@pytest.mark.parametrize(("seed", "zoom"), [(1, 1), (4, 1), (1, 2), (5, 3)])
def test_each_line_keeps_to_one_height(seed, zoom):
    heights = terrain(seed)
    curves = [one for one in lifted(printed(heights, zoom=zoom)).entities if isinstance(one, Spline)]
    lengths = np.array([length(curve) for curve in curves]) / zoom
    levels = [np.round(heights_along(heights, flatten(curve, 0.02) / zoom)) for curve in curves]
    kept = [np.unique(own, return_counts=True)[1].max() / len(own) for own in levels]
    assert lengths.sum() == pytest.approx(true_length(heights), rel=0.15)
    assert np.average(kept, weights=lengths) > 0.92
    assert lengths[lengths > 100].sum() > 0.75 * lengths.sum()
    index = np.array([np.median(own) % 5 == 0 for own in levels])
    assert np.average(index == [curve.layer == "BROWN_THICK" for curve in curves], weights=lengths) > 0.9


def test_index_contours_get_their_numbers_and_those_between_are_counted_off():
    heights = (np.arange(1200) + 40 * np.sin(np.arange(1200)[:, None] / 90)) / 30 - 12.4
    contours = [
        one for one in lifted(printed(heights, zoom=2, numbers=True), ocr=True).entities if isinstance(one, Contour)
    ]
    assert {one.inferred for one in contours} == {False, True}
    for contour in contours:
        assert contour.elevation == elevation(np.round(np.median(heights_along(heights, flatten(contour) / 2))))


def test_the_grid_and_the_woods_come_out_from_under_the_contours():
    drawing = trace(printed(terrain(1), quality=92), Options(ocr=False))
    grid = [one for one in drawing.entities if isinstance(one, Line) and one.colour is None and length(one) > 50]
    woods = [one for one in drawing.entities if isinstance(one, Fill) and one.kind == "tint"]
    y, x = np.mgrid[:400, :400]
    assert sum(map(length, grid)) == pytest.approx(6 * 400, rel=0.15)
    assert sum(filled_polygon(one).area for one in woods) == pytest.approx(
        np.count_nonzero(np.sin(x / 50) + np.cos(y / 70) > -0.3), rel=0.05
    )
    assert drawing.explained > 0.97


def test_a_crop_keeps_its_own_contours():
    curves = lifted(printed(terrain(1)), crop=(50, 100, 350, 300)).entities
    points = np.concatenate([flatten(curve, 0.1) for curve in curves])
    assert [*points.min(axis=0), *points.max(axis=0)] == pytest.approx([50, 100, 350, 300], abs=4)


@pytest.mark.parametrize("ink", [BLACK, (40, 90, 180)])
def test_other_inks_are_left_to_the_stroke_stage(ink):
    assert lifted(printed(terrain(1), ink=ink)) is None


def test_hatching_in_brown_ink_is_no_relief():
    y, x = np.mgrid[:1200, :1200]
    assert lifted(printed((x + y / 2) / 20)) is None
