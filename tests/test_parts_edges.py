"""Rings of edge points become the lines and arcs that they were made from."""

import numpy as np
import pytest
import shapely
from scipy.ndimage import gaussian_filter

from tests.flatbed import PARTS, compare, coverage, lay
from vectorize.geometry.entities import flatten, segments
from vectorize.model import Circle, Ellipse, Polyline
from vectorize.parts import rings as edge_rings
from vectorize.raster.bitmap import Bitmap
from vectorize.raster.components import find_components
from vectorize.skeleton.boundaries import follow_boundaries
from vectorize.strokes.solid_edges import fit_edges


def rings_of(mask):
    bitmap = Bitmap.from_mask(mask)
    points, starts, _ = follow_boundaries(bitmap, find_components(bitmap))
    return np.split(points, starts[1:-1])


def kinks(outline):
    """The turn at each vertex, in degrees."""
    chords = np.angle(np.diff(np.array(outline.points + outline.points[:1]) @ [1, 1j]))
    leans = 2 * np.arctan(outline.bulges)
    return np.degrees(np.abs(np.angle(np.exp(1j * (chords + leans - np.roll(chords - leans, 1))))))


@pytest.mark.parametrize("part", PARTS)
@pytest.mark.parametrize(("dpi", "angle"), [(150, 3), (300, 44)])
def test_an_outer_edge_comes_back_piece_for_piece(part, dpi, angle):
    (truth,), size = lay(PARTS[part][:1], dpi, angle=angle)
    (found,) = fit_edges(rings_of(coverage([truth], size) > 0.5))
    if isinstance(truth, Circle):
        assert np.abs(found.bulges).tolist() == [1, 1]
        assert segments(found)[0].radius == pytest.approx(truth.radius, abs=0.05)
    else:
        share, error = compare([found], [truth])
        assert share == 1
        assert error < 0.1
        assert np.sort(kinks(found)) == pytest.approx(np.sort(kinks(truth)), abs=2)
        assert np.count_nonzero(kinks(found) < 0.01) == np.count_nonzero(kinks(truth) < 0.01)


@pytest.mark.parametrize("module", [4, 5, 8])
def test_square_modules_stay_square(module):
    cells = np.pad(np.random.default_rng(module).random((12, 12)) < 0.4, 1)
    for outline in fit_edges(rings_of(np.kron(cells, np.ones((module, module), bool)))):
        corners = np.array(outline.points) / module
        assert not any(outline.bulges)
        assert corners == pytest.approx(corners.round(), abs=0.02)


def test_a_free_curve_becomes_tangent_arcs():
    truth = Ellipse((200, 120), (170, 30), 0.45)
    (found,) = fit_edges(rings_of(coverage([truth], (400, 240)) > 0.5))
    assert kinks(found).max() < 0.5
    assert shapely.LineString(flatten(found)).hausdorff_distance(shapely.LineString(flatten(truth))) < 0.9


@pytest.mark.parametrize("grain", [0.6, 1.5, 4, 9])
def test_any_blot_gets_a_closed_outline_on_its_edge(grain):
    rings = rings_of(gaussian_filter(np.random.default_rng(1).normal(size=(int(30 * grain),) * 2), grain) > 0)
    for outline, ring in zip(fit_edges(rings), rings, strict=True):
        assert isinstance(outline, Polyline)
        assert outline.closed
        assert shapely.distance(shapely.LineString(flatten(outline)), shapely.points(ring)).max() < 3.2


def test_no_rings_give_no_outlines():
    assert fit_edges([]) == []


@pytest.mark.parametrize("depth", [5, 7, 9])
@pytest.mark.parametrize("turns", range(4))
def test_a_sharp_scratch_beside_a_soft_edge_is_not_the_edge(depth, turns):
    plate = np.pad(np.ones((80, 80)), 30)
    scratch = np.zeros(plate.shape)
    scratch[30 + depth : 32 + depth, 55:85] = 0.5
    cover = np.rot90(gaussian_filter(plate, 1.5) - gaussian_filter(scratch, 0.7), turns).astype(np.float32, order="C")
    (rough,) = edge_rings.rings_of(plate > 0)
    found = edge_rings.sharpen(rough, cover, blur=0.7, shadow=9.0)
    beside = np.abs(found.points - 70).min(axis=1) < 25
    assert np.abs(found.points[beside] - 70).max(axis=1) == pytest.approx(40, abs=1)
