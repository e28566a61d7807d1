"""Known geometry goes in as pixels, and the same entities must come out."""

import math

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import BSpline

from tests.sketch import outline, rectangle, scan, traced
from vectorize.geometry.entities import ends, flatten, moved, polygon, segments
from vectorize.model import Arc, Circle, Ellipse, Fill, Line, Polyline, Spline

GRADES = ("clean", "scan", "copy")
quick = settings(max_examples=25, derandomize=True, deadline=None)


def kinds(entities):
    return sorted(type(entity).__name__ for entity in entities)


def gap(found, drawn):
    """The farthest that either stroke is from the other."""
    a, b = (shapely.LineString(flatten(stroke, 0.01)) for stroke in (found, drawn))
    return shapely.hausdorff_distance(a, b)


def assert_same(found, drawn, within):
    assert kinds(found) == kinds(drawn)
    for stroke in drawn:
        assert min(gap(other, stroke) for other in found if type(other) is type(stroke)) <= within, stroke


def assert_closed(strokes):
    """Every end is shared with exactly one other."""
    tips = np.array([end for stroke in strokes for end in ends(stroke)])
    apart = np.hypot(*(tips[:, None] - tips).T)
    assert ((apart < 1e-7).sum(axis=1) == 2).all()


@quick
@given(angle=st.floats(0, 180), width=st.floats(2, 6), zoom=st.sampled_from([0.5, 1, 2]), grade=st.sampled_from(GRADES))
def test_a_line_comes_back_at_any_angle_width_and_resolution(angle, width, zoom, grade):
    pen = max(width * zoom, 2)
    line = moved(Line((-140, 0), (140, 0), width=pen), origin=(200.3 * zoom, 200.6 * zoom), scale=zoom, angle=angle)
    found = traced(scan([line], (int(400 * zoom),) * 2, grade=grade))
    assert_same(found, [line], 1.2 + 0.1 * pen)
    assert found[0].width == pytest.approx(pen, abs=1.0)


@quick
@given(
    radius=st.floats(30, 150),
    start=st.floats(0, 360),
    sweep=st.floats(70, 320),
    width=st.floats(2.5, 6),
    zoom=st.sampled_from([0.7, 1, 2]),
    grade=st.sampled_from(GRADES),
)
def test_an_arc_comes_back(radius, start, sweep, width, zoom, grade):
    arc = Arc((180.4 * zoom, 180.2 * zoom), radius * zoom, start, sweep, width=max(width * zoom, 2))
    assert_same(traced(scan([arc], (int(360 * zoom),) * 2, grade=grade)), [arc], 1.5 + 0.1 * arc.width)


@pytest.mark.parametrize("grade", GRADES)
@pytest.mark.parametrize("angle", [6, 20, 90])
def test_crossing_lines_stay_whole(angle, grade):
    drawn = [moved(Line((-180, 0), (180, 0), width=4), origin=(300, 200), angle=a) for a in (3, 3 + angle)]
    assert_same(traced(scan(drawn, grade=grade)), drawn, 1.5)


@pytest.mark.parametrize("grade", GRADES)
def test_a_circle_is_whole_where_lines_cross_and_touch_it(grade):
    drawn = [
        Circle((300, 200), 120, width=4),
        Line((60, 80), (540, 80), width=4),
        Line((100, 190), (500, 215), width=4),
        Circle((480, 214), 14, width=4),
    ]
    assert_same(traced(scan(drawn, grade=grade)), drawn, 1.5)


@pytest.mark.parametrize("grade", GRADES)
def test_corners_are_sharp_and_shared(grade):
    drawn = outline((50, 350), (560, 340), (200, 250), (420, 60), (60, 70), width=5)
    found = traced(scan(drawn, grade=grade))
    assert_same(found, drawn, 1.0)
    assert_closed(found)


def test_a_tee_ends_on_its_bar():
    found = traced(scan([Line((50, 300), (550, 260), width=6), Line((200, 50), (300, 280), width=3)]))
    stem, bar = sorted(found, key=lambda line: line.width)
    (x0, y0), (x1, y1), (x, y) = bar.start, bar.end, max(ends(stem), key=lambda point: point[1])
    assert y == pytest.approx(y0 + (x - x0) * (y1 - y0) / (x1 - x0), abs=1e-7)


def test_collinear_lines_stay_apart_and_close_parallels_stay_two():
    drawn = [Line((40, 100), (280, 100), width=4), Line((310, 100), (560, 100), width=4)]
    drawn += [Line((40, y), (560, y + 9), width=4) for y in (250, 257)]
    assert_same(traced(scan(drawn)), drawn, 1.0)


def test_a_narrow_u_keeps_its_sides_parallel():
    drawn = outline((50, 100), (550, 100), (550, 107), (50, 107), width=3.5)
    assert_same(traced(scan(drawn)), drawn, 1.2)


def test_wires_do_not_run_through_capacitors():
    plates = [Line((x, 170), (x, 230), width=4) for x in (190, 210, 390, 410)]
    drawn = plates + [Line((a, 200), (b, 200), width=4) for a, b in ((20, 190), (210, 390), (410, 580))]
    assert_same(traced(scan(drawn)), drawn, 1.0)


def test_pinholes_and_small_breaks_do_not_cut_a_line():
    line = Line((40, 200), (560, 215), width=7)
    pixels = scan([line], grade="copy")
    pixels[203:207, 200:204] = pixels[:, 400:404] = 255
    assert_same(traced(pixels), [line], 1.5)


@pytest.mark.parametrize(("radius", "grade"), [(8, "clean"), (8, "scan"), *((r, g) for r in (14, 50) for g in GRADES)])
def test_fillets_are_tangent_and_equal(radius, grade):
    r, bulge = radius, -math.tan(math.pi / 8)
    corners = [
        (60 + r, 60),
        (540 - r, 60),
        (540, 60 + r),
        (540, 340 - r),
        (540 - r, 340),
        (60 + r, 340),
        (60, 340 - r),
        (60, 60 + r),
    ]
    drawn = segments(Polyline(tuple(corners), (0, bulge) * 4, closed=True, width=4))
    found = traced(scan(drawn, grade=grade))
    assert_same(found, drawn, 1.5)
    assert_closed(found)
    arcs = [stroke for stroke in found if isinstance(stroke, Arc)]
    assert [arc.sweep for arc in arcs] == pytest.approx([90] * 4, abs=1e-3)
    assert np.ptp([arc.radius for arc in arcs]) < 1e-3


@pytest.mark.parametrize("grade", GRADES)
def test_a_slot_has_two_half_circles(grade):
    slot = Polyline(((-100, -40), (100, -40), (100, 40), (-100, 40)), (0, -1, 0, -1), closed=True, width=4)
    drawn = segments(moved(slot, origin=(300, 200), angle=25))
    found = traced(scan(drawn, grade=grade))
    assert_same(found, drawn, 1.0)
    assert_closed(found)


@pytest.mark.parametrize("sweep", [360, 200])
def test_an_ellipse_is_an_ellipse(sweep):
    drawn = [
        Ellipse((300, 200), (190, -70), 0.5, 20 * (sweep < 360), sweep, width=4),
        Line((250, 20), (330, 380), width=4),
    ]
    assert_same(traced(scan(drawn, grade="scan")), drawn, 1.0)


@pytest.mark.parametrize("grade", GRADES)
def test_a_free_curve_is_one_spline_through_a_crossing(grade):
    controls = ((30, 300), (120, 20), (230, 380), (330, 100), (450, 60), (480, 350), (570, 200))
    curve = Spline(controls, (0, 0, 0, 0, 1, 2, 3, 4, 4, 4, 4), width=3.5)
    drawn = [curve, Line((300, 30), (310, 370), width=3.5)]
    found = traced(scan(drawn, grade=grade))
    assert_same(found, drawn, 1.3)
    spline = next(stroke for stroke in found if isinstance(stroke, Spline))
    assert len(spline.controls) <= 22
    middle = BSpline(spline.knots, spline.controls, 3)(spline.knots[-1] / 2)
    assert np.hypot(*(flatten(spline, 0.0001) - middle).T).min() < 1


def test_wandering_hairlines_are_one_spline_each():
    rng, x = np.random.default_rng(3), np.arange(20, 1181, 4.0)
    waves = sum(rng.uniform(4, 9) * np.sin(x / period + rng.uniform(0, 6)) for period in (9, 17, 31))
    drawn = [Polyline(tuple(zip(x, y + waves, strict=True)), (0,) * len(x), width=1.6) for y in (60, 150, 240, 330)]
    found = traced(scan(drawn, (1200, 400)) > 127)
    assert kinds(found) == ["Spline"] * 4
    assert max(min(gap(spline, wave) for spline in found) for wave in drawn) < 1.6


def test_constraints_hold_exactly_but_a_taper_stays():
    taper = Line((100, 200), (400, 200 + 300 * math.tan(math.radians(1))), width=4)
    drawn = [
        *rectangle(40.3, 40.2, 560.1, 360.4),
        taper,
        Circle((480, 120), 40, width=4),
        Circle((480, 120), 25, width=4),
    ]
    found = traced(scan(drawn, grade="copy"))
    lines = [s for s in found if isinstance(s, Line)]
    assert sum(abs(s.start[0] - s.end[0]) < 1e-9 or abs(s.start[1] - s.end[1]) < 1e-9 for s in lines) == 4
    assert min(gap(line, taper) for line in lines) < 1
    first, second = (s for s in found if isinstance(s, Circle))
    assert math.dist(first.centre, second.centre) < 1e-4


def test_constraints_can_be_turned_off():
    drawn = [*rectangle(40, 40, 560, 360), Line((100, 200), (400, 200.25), width=4)]
    slopes = [
        abs(line.start[1] - line.end[1])
        for constraints in (True, False)
        for line in traced(scan(drawn), constraints=constraints)
        if abs(line.start[1] - 200) < 2
    ]
    assert slopes[0] < 1e-9
    assert slopes[1] == pytest.approx(0.25, abs=0.15)


def test_a_stroke_splits_where_its_pen_changes():
    drawn = [Line((40, 200), (300, 204), width=8), Line((300, 204), (560, 208), width=3)]
    found = sorted(traced(scan(drawn, grade="scan")), key=lambda line: -line.width)
    assert_same(found, drawn, 6)
    assert [line.layer for line in found] == ["THICK", "THIN"]
    assert set(ends(found[0])) & set(ends(found[1]))


def test_a_solid_region_keeps_its_corners_and_its_hole():
    outer, hole = (
        polygon(((200, 80), (420, 100), (400, 300), (180, 280))),
        polygon(((260, 150), (340, 150), (340, 220), (260, 220))),
    )
    found = traced(scan([Fill((outer, hole)), *rectangle(20, 20, 580, 380), Line((20, 180), (190, 180), width=4)]))
    assert kinds(found) == ["Fill"] + ["Line"] * 5
    fill = next(entity for entity in found if isinstance(entity, Fill))
    assert [len(ring.points) for ring in fill.rings] == [4, 4]
    assert max(gap(a, b) for a, b in zip(fill.rings, (outer, hole), strict=True)) < 1.2


def test_a_junction_dot_is_kept_and_the_wires_are_whole():
    wires = [Line((40, 200), (560, 200), width=4), Line((300, 40), (300, 360), width=4)]
    dot = Fill((Polyline(((294, 200), (306, 200)), (1, 1), closed=True),))
    fill, *lines = traced(scan([*wires, dot]))
    assert_same(lines, wires, 1.0)
    assert fill.kind == "dot"
    assert gap(fill.rings[0], dot.rings[0]) < 1.2


def test_a_bump_on_a_thick_stroke_is_no_junction_dot():
    drawn = [Line((40, y), (560, y), width=7 if y == 200 else 3) for y in (80, 140, 200, 260)]
    pixels = scan(drawn, grade="copy")
    pixels[193:198, 298:303] = 0
    assert [entity for entity in traced(pixels) if isinstance(entity, Fill) and entity.kind == "dot"] == []


def test_a_coarsely_ragged_thick_outline_stays_whole():
    drawn = [*rectangle(40, 40, 560, 200, width=6), Line((300, 200), (304, 370), width=6)]
    pixels = scan([moved(line, origin=(0, 8), angle=0.7) for line in drawn], grade="copy").repeat(2, 0).repeat(2, 1)
    assert_same(traced(pixels), [moved(line, origin=(0, 16), scale=2, angle=0.7) for line in drawn], 2.5)
