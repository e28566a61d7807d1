from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.sketch import outline, rectangle
from tests.specimen import BROWN, box
from vectorize.geometry.entities import explode, flatten, polygon
from vectorize.linework.noding import node_paths
from vectorize.linework.table import Linework
from vectorize.model import Arc, Circle, Fill, Line, Spline, Symbol, Text
from vectorize.recognize.maps.areas import find_areas
from vectorize.recognize.maps.mending import mend_contours
from vectorize.recognize.maps.signs import find_signs
from vectorize.strokes.curves.splines import fit_spline

PEN = 3.0
FRAME = rectangle(0.0, 0.0, 600.0, 400.0)
GREEN, BLUE = (190, 230, 170), (30, 90, 200)
CONTOUR = {"colour": BROWN, "layer": "BROWN_THIN", "width": 2.0}


def faces(*entities):
    return [shapely.Polygon(area.rings[0], area.rings[1:]) for area in find_areas(entities, PEN)]


def sizes(*entities):
    return sorted(round(face.area) for face in faces(*entities))


def wave(y, left=0.0, right=600.0, **style):
    x = np.arange(left, right + 1)
    return replace(fit_spline(np.column_stack([x, y + 25 * np.sin(x / 50)]), 0.05, 4), **style)


def ring(radius, **style):
    turn = np.linspace(0, 2 * np.pi, 200)
    points = (300, 200) + np.column_stack([1.4 * np.cos(turn), np.sin(turn)]) * radius
    points[-1] = points[0]
    return replace(fit_spline(points, 0.1, 8), **style)


def test_faces_hold_their_labels_and_islands_make_holes():
    texts = Text("12/3", (50.0, 200.0), 20.0, 60.0, 0.0), Text("Mill", (50.0, 170.0), 20.0, 60.0, 0.0)
    areas = find_areas([*FRAME, Line((200, 0), (200, 400)), *rectangle(300, 100, 400, 200), *texts], PEN)
    assert [(area.label, len(area.rings)) for area in areas] == [("Mill 12/3", 1), ("", 2), ("", 1)]


def test_a_label_is_one_name_and_no_length_of_a_side():
    lot, shed = Text("17", (280.0, 210.0), 20.0, 30.0, 0.0), Text("shed", (60.0, 330.0), 12.0, 40.0, 0.0)
    side, corner = Text("150.00'", (250.0, 32.0), 26.0, 120.0, 0.0), Text("Well", (500.0, 380.0), 20.0, 60.0, 0.0)
    assert [area.label for area in find_areas([*FRAME, side, shed, corner, lot], PEN)] == ["17"]


@pytest.mark.parametrize(
    "border",
    [
        [Line((200, 12), (200, 400))],
        [Line((200, -9), (200, 403))],
        [Line((200, 0), (200, 180)), Line((200, 210), (200, 400))],
        [Line((200, 0), (200, 150)), Line((200, 250), (200, 400)), Fill((polygon(box(170, 150, 260, 250)),))],
        [Line((200, 0), (200, 150)), Line((200, 250), (200, 400)), Text("Lane", (210, 248), 20, 96, 90)],
        [Line((200, 0), (200, 400), pattern=(20, 20))],
    ],
)
def test_small_and_hidden_gaps_are_closed(border):
    assert sizes(*FRAME, *border) == [80000, 160000]


def test_wide_gaps_stay_open():
    assert sizes(*FRAME, Line((200, 0), (200, 150)), Line((200, 250), (200, 400))) == [240000]


def test_borders_meet_in_a_boundary_stone():
    spokes = Line((300, 0), (300, 190)), Line((0, 200), (290, 200)), Line((308, 206), (600, 400))
    stone = Fill((polygon(tuple(map(tuple, flatten(Circle((300, 200), 10))[:-1]))),), "dot")
    assert sizes(*FRAME, *spokes, stone) == pytest.approx([60000, 90000, 90000], rel=0.01)


def test_a_doubled_line_leaves_no_sliver_and_a_tree_no_hole():
    doubled = Line((200, 0), (200, 400)), Line((200, 0), (202, 400))
    found = sizes(*FRAME, *doubled, Circle((400, 200), 8))
    assert len(found) == 2 and sum(found) == 240000


def test_contours_are_no_areas_and_cut_none():
    borders = [Line((x, 0), (x, 400)) for x in (150, 300, 450)]
    assert sizes(*FRAME, *borders, wave(100, **CONTOUR), ring(60, **CONTOUR)) == [60000] * 4
    assert sizes(*FRAME, *borders, wave(100)) == [60000] * 4
    assert sizes(ring(50), ring(90), ring(130)) == []


def test_a_winding_border_and_a_lake_with_an_island_make_areas():
    assert len(faces(*FRAME, wave(200))) == 2
    lake = {"colour": BLUE, "layer": "BLUE_THIN"}
    assert [area.layer for area in find_areas([*FRAME, ring(50, **lake), ring(130, **lake)], PEN)] == [
        "AREAS",
        *["BLUE_AREAS"] * 2,
    ]


def test_tints_colour_faces_and_stand_alone_but_do_not_cut_parcels():
    def tinted(*corners):
        areas = find_areas([*FRAME, Line((200, 0), (200, 400)), Fill((polygon(corners),), "tint", colour=GREEN)], PEN)
        return [(round(shapely.Polygon(area.rings[0], area.rings[1:]).area), area.colour) for area in areas]

    assert tinted(*box(2, 2, 198, 398)) == [(80000, GREEN), (160000, None)]
    assert tinted(*box(300, 100, 400, 200)) == [(80000, None), (150000, None), (10000, GREEN)]
    assert tinted(*box(150, 100, 400, 200)) == [(80000, None), (160000, None)]


def test_a_tint_closes_a_building_that_the_sheet_cuts():
    walls = outline((0, 100), (200, 100), (200, 300), (0, 300), closed=False)
    assert sizes(*walls, Fill((polygon(box(0, 101, 199, 299)),), "tint", colour=GREEN)) == [40000]


def test_signs_that_stand_alone_many_times_become_symbols():
    wells = [Circle((40.0 * n, 50.0), 8.0) for n in range(1, 8)]
    trees = [Arc((40.0 * n, 120.0), 8.0, -50.0, 280.0) for n in range(1, 7)]
    others = [*FRAME, Circle((300.0, 392.0), 8.0), Circle((300.0, 300.0), 13.0)]
    others += [Line((40.0 * n, 200.0), (40.0 * n + 15, 215.0)) for n in range(1, 8)]
    found = find_signs([*wells, *others, *trees], PEN)
    assert [one for one in found if not isinstance(one, Symbol)] == others
    symbols = found[len(others) :]
    assert [symbol.definition.name for symbol in symbols] == ["sign_1"] * 7 + ["sign_2"] * 6
    for symbol, stroke in zip(symbols, wells + trees, strict=True):
        assert flatten(*explode(symbol)) == pytest.approx(flatten(stroke), abs=0.01)


coordinates = st.one_of(st.floats(0, 200), st.integers(0, 8).map(lambda n: 25.0 * n))
points = st.tuples(coordinates, coordinates)
strokes = st.one_of(
    st.builds(Line, points, points), st.builds(Arc, points, st.floats(1, 90), st.floats(0, 360), st.floats(1, 359))
)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.lists(strokes, max_size=14), st.lists(st.lists(points, min_size=3, max_size=5), max_size=2), st.booleans())
def test_any_line_work_gives_a_valid_coverage(drawn, outlines, tint):
    found = faces(*drawn, *(Fill((polygon(ring),), "tint" if tint else "region") for ring in outlines))
    assert all(face.is_valid and face.area > PEN**2 for face in found)
    assert shapely.coverage_is_valid(np.array(found, object))


@settings(derandomize=True, deadline=None, max_examples=100)
@given(st.lists(strokes, min_size=1, max_size=10))
def test_noded_edges_meet_only_at_their_ends_and_follow_the_paths(drawn):
    paths = [flatten(stroke) for stroke in drawn]
    edges = shapely.MultiLineString([*node_paths(Linework(drawn, PEN)).merged().edges.lines])
    long = np.array([shapely.LineString(path) for path in paths if np.ptp(path, axis=0).max() > 2], object)
    assert edges.is_empty or shapely.union_all(edges).length == pytest.approx(edges.length)
    assert shapely.covers(edges.buffer(0.8), long).all()
    parts = shapely.get_parts(edges)
    open_ones = parts[~shapely.is_closed(parts)]
    assert not len(open_ones) or shapely.multilinestrings(open_ones).is_simple


def test_a_contour_goes_on_across_a_faint_place_and_under_a_building():
    pieces = wave(200, 0, 150, **CONTOUR), wave(200, 158, 300, **CONTOUR), wave(200, 360, 600, **CONTOUR)
    building = Fill((polygon(box(300, 150, 360, 260)),))
    contour, kept = mend_contours([*pieces, building], PEN)
    assert kept is building and contour.colour == BROWN
    assert shapely.LineString(flatten(contour)).hausdorff_distance(shapely.LineString(flatten(wave(200)))) < 0.5
    assert len(mend_contours(pieces, PEN)) == 2


def test_mending_keeps_the_shape_of_arcs_and_lines():
    arc = Arc((100.0, 100.0), 80.0, 0.0, 200.0, **CONTOUR)
    line = Line((180.0, 130.0), arc.start, **CONTOUR)
    (spline,) = mend_contours([arc, line], PEN)
    assert isinstance(spline, Spline)
    before = shapely.MultiLineString([flatten(arc, 0.005), flatten(line)])
    assert shapely.LineString(flatten(spline, 0.005)).hausdorff_distance(before) < 0.02


def test_neighbouring_contours_are_not_joined_and_a_grid_lines_fringe_goes():
    apart = [wave(200, 0, 300, **CONTOUR), wave(212, 306, 600, **CONTOUR), Line((100, 0), (100, 400))]
    assert mend_contours([*apart, Line((100.5, 150), (100.5, 260), **CONTOUR)], PEN) == apart


def test_black_curves_are_joined_only_where_the_gap_is_hidden():
    pieces = wave(200, 0, 150), wave(200, 160, 300), wave(200, 360, 600)
    mended = mend_contours([*pieces, Fill((polygon(box(300, 150, 360, 260)),))], PEN)
    assert [sorted(flatten(curve)[[0, -1], 0].round()) for curve in mended[:-1]] == [[0, 150], [160, 600]]


def test_the_sheets_edge_closes_the_faces_that_it_cuts_but_makes_none_of_the_margin():
    bay = [Line((0, 100), (150, 100)), Line((150, 100), (150, 200)), Line((150, 200), (2, 200))]
    (area,) = find_areas(bay, PEN, (600, 400))
    assert shapely.Polygon(area.rings[0]).area == pytest.approx(150 * 100)
    assert len(find_areas(rectangle(50, 50, 550, 350), PEN, (600, 400))) == 1


def test_a_lot_has_its_number_and_is_not_divided_by_an_easement():
    easement, fence = Line((40, 0), (40, 400), pattern=(20, 10)), Line((700, 0), (700, 400), pattern=(20, 10))
    texts = [Text("LOT 7", (280, 150), 14, 70, 0), Text("0.23 acres", (260, 175), 14, 110, 0)]
    texts += [Text("6481-83", (260, 215), 22, 120, 0), Text("N89°08'14\"E", (720, 200), 14, 110, 0)]
    areas = find_areas([*rectangle(0, 0, 900, 400), Line((600, 0), (600, 400)), easement, fence, *texts], PEN)
    assert [(area.label, shapely.Polygon(area.rings[0]).area) for area in areas] == [
        ("LOT 7", 600 * 400),
        ("", 100 * 400),
        ("", 200 * 400),
    ]


def test_a_note_is_no_name():
    rows = [Text("SET REBAR WITH", (200, 150 + 24 * n), 16, 170, 0) for n in range(3)]
    assert [area.label for area in find_areas([*FRAME, *rows, Text("Yard", (60, 340), 12, 40, 0)], PEN)] == ["Yard"]
