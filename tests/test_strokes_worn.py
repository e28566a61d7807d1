"""Worn, bowed, sketched and crowded ink goes in, and what the drafter meant must come out."""

import math

import cv2
import numpy as np
import pytest
import shapely

from tests.sketch import outline, rectangle, scan
from tests.test_strokes import assert_closed, assert_same, gap, kinds
from vectorize import trace
from vectorize.geometry.entities import bounds, ends, moved, polygon
from vectorize.geometry.plane import filled_polygon
from vectorize.model import Arc, Circle, Fill, Line, Polyline
from vectorize.options import Options
from vectorize.raster.bitmap import Bitmap, Ink
from vectorize.raster.coverage import draw_back
from vectorize.strokes.blots import DOUBTFUL
from vectorize.strokes.fit.polylines import trace_outlines
from vectorize.strokes.refine.doubles import without_doubles
from vectorize.strokes.stage import trace_graphics


def fitted(pixels, pen=4.0, **facts):
    """The stroke stage's result for a plain threshold, so that no earlier stage mends the ink."""
    ink = Ink(Bitmap.from_mask(pixels < 128), pen, 255 - pixels, **facts)
    graphics = trace_graphics(ink, None, Options())
    return [*graphics.entities, *graphics.aside]


def path(x, y, width=4.0):
    return Polyline(tuple(zip(x, y, strict=True)), (0,) * len(x), width=width)


def box(left, top, right, bottom):
    return Fill((polygon(((left, top), (right, top), (right, bottom), (left, bottom))),))


def fills(entities, kind):
    return [entity for entity in entities if isinstance(entity, Fill) and entity.kind == kind]


@pytest.mark.parametrize("angle", [0, 11])
@pytest.mark.parametrize("waves", [0.5, 1, 1.5])
def test_a_slightly_bowed_line_is_a_line(waves, angle):
    x = np.arange(-550, 551, 10.0)
    bowed = moved(path(x, 1.2 * np.sin((x + 550) * waves * math.pi / 550)), origin=(600, 150), angle=angle)
    assert_same(fitted(scan([bowed], (1200, 300))), [Line(*ends(bowed))], 2.5)


def test_a_flat_arc_that_leaves_the_line_stays_an_arc():
    arc = Arc((600, 12100), 12000, 87.5, 5, width=4)
    assert_same(fitted(scan([arc], (1200, 200))), [arc], 1.5)


@pytest.mark.parametrize("drawn", [Line((40, 190), (560, 215), width=4), Circle((300, 200), 120, width=4)])
@pytest.mark.parametrize(("breadth", "left"), [(9, 0.0), (26, 0.42)])
def test_a_stroke_closes_across_a_pale_fold(drawn, breadth, left):
    pixels = scan([drawn])
    fold = pixels[:, 280 : 280 + breadth]
    fold[:] = 255 - left * (255 - fold)
    assert_same(fitted(pixels), [drawn], 1.5)


@pytest.mark.parametrize(("missing", "closed"), [(8, True), (30, False)])
def test_a_corner_that_is_worn_away_closes_but_an_opening_stays(missing, closed):
    pixels = scan(rectangle(60, 60, 540, 340))
    pixels[340 - missing :, 540 - missing :] = 255
    found = fitted(pixels)
    assert kinds(found) == ["Line"] * 4
    assert sum(math.dist(end, (540, 340)) < 0.5 for line in found for end in ends(line)) == 2 * closed


@pytest.mark.parametrize("seed", range(4))
def test_a_ragged_edge_gives_no_stubs_or_blots(seed):
    drawn, rng = rectangle(40, 60, 560, 340, width=5), np.random.default_rng(seed)
    pixels = scan(drawn)
    for x in range(80, 540, 30):
        for y in 60, 340:
            cv2.circle(pixels, (x + int(rng.integers(9)), y + int(rng.choice([-3, 3]))), 2, 0, -1)
    assert_same(fitted(pixels, pen=5), drawn, 1.5)


@pytest.mark.parametrize("seed", range(3))
def test_each_side_of_a_sketched_box_is_one_stroke(seed):
    rng, along = np.random.default_rng(seed), np.linspace(0, 1, 90)
    sides = outline((60, 60), (1140, 70), (1130, 640), (70, 630))
    drawn = []
    for side in sides:
        way = complex(*side.end) - complex(*side.start)
        waver = sum(rng.uniform(-1.5, 1.5) * np.sin(n * math.pi * along) for n in (1, 2, 5, 8, 11))
        points = complex(*side.start) + way * (along + 1j * waver / abs(way))
        drawn.append(path(points.real, points.imag))
    found = fitted(scan(drawn, (1200, 700)))
    assert len(found) == 4
    assert max(min(gap(stroke, side) for stroke in found) for side in drawn) < 4


def test_the_steps_of_an_enlarged_hairline_are_one_line():
    small = np.full((200, 300), 255, np.uint8)
    cv2.line(small, (20, 120), (280, 84), 0)
    pixels = cv2.resize(small, None, fx=2, fy=2, interpolation=cv2.INTER_CUBIC)
    assert_same(fitted(pixels, pen=2, zoom=2), [Line((41, 241), (561, 169))], 2)


@pytest.mark.parametrize("convert", [fitted, lambda pixels: trace(pixels, Options(ocr=False)).entities])
def test_two_curves_meet_in_a_sharp_corner(convert):
    t = np.linspace(0, 1, 120)
    left = path(40 + 260 * t, 330 - 270 * t**1.6 + 30 * np.sin(2 * math.pi * t))
    right = path(300 + 260 * t, 330 - 270 * (1 - t) ** 2 + 25 * np.sin(2 * math.pi * t))
    found = convert(scan([left, right]))
    assert kinds(found) == ["Spline"] * 2
    first, second = (min(ends(curve), key=lambda point: point[1]) for curve in found)
    assert first == second
    assert math.dist(first, (300, 60)) < 2


@pytest.mark.parametrize("swing", [0, 80])
def test_a_tapering_stroke_runs_from_tip_to_tip(swing):
    t = np.linspace(0, 1, 200)
    x, y = 50 + 800 * t, 150 + swing * np.sin(math.pi * t)
    widths = 1.5 + 20 * np.sin(math.pi * t)
    dabs = [Line((x[i], y[i]), (x[i + 1], y[i + 1]), width=widths[i]) for i in range(len(t) - 1)]
    (stroke,) = fitted(scan(dabs, (900, 300)), pen=13)
    assert gap(stroke, path(x, y)) < 6


@pytest.mark.parametrize("angle", [0, 17])
def test_thin_and_thick_walls_are_one_solid_with_square_corners(angle):
    walls = [box(100, 100, 500, 124), box(100, 100, 124, 400), box(476, 100, 500, 400), box(300, 100, 310, 330)]
    door = [Line((310, 328), (370, 328), width=2.5), Arc((310, 328), 60, 270, 90, width=2.5)]
    walls, door = ([moved(part, origin=(0, 180), angle=angle) for part in parts] for parts in (walls, door))
    found = fitted(scan([*walls, *door], (640, 600)), pen=2.5)
    assert kinds(found) == ["Arc", "Fill", "Line"]
    (ring,) = fills(found, "region")[0].rings
    assert ring.bulges == (0,) * 12
    truth = shapely.union_all([filled_polygon(wall) for wall in walls])
    assert shapely.hausdorff_distance(shapely.Polygon(ring.points), truth) < 1.5


def test_a_bold_frame_among_hairlines_stays_strokes():
    bold = [*rectangle(20, 20, 1280, 380, width=11), Line((100, 320), (400, 320), width=11)]
    fine = [Line((100, y), (1200, y + 7), width=2) for y in (80, 130, 200, 240)]
    found = fitted(scan([*bold, *fine], (1300, 400)), pen=2)
    assert_same(found, [*bold, *fine], 3)


@pytest.mark.parametrize("seed", range(3))
def test_a_scribbled_patch_is_one_faithful_outline_and_the_lines_stay(seed):
    rng, frame = np.random.default_rng(seed), rectangle(40, 40, 560, 360)
    starts = rng.uniform((200, 130), (400, 270), (260, 2))
    patch = [Line(tuple(start), tuple(start + rng.uniform(-7, 7, 2)), width=4) for start in starts]
    found, truth = fitted(scan([*frame, *patch])), scan(patch) < 128
    (texture,) = fills(found, "texture")
    assert texture.confidence == DOUBTFUL
    assert_closed([stroke for stroke in found if isinstance(stroke, Line) and math.dist(*ends(stroke)) > 300])
    assert len(found) <= 15
    drawn = shapely.contains_xy(filled_polygon(texture), *(np.mgrid[:400, :600][::-1] + 0.5))
    assert (drawn & truth).sum() > 0.8 * (drawn | truth).sum()
    assert bounds(texture) == pytest.approx((195, 125, 405, 275), abs=12)
    assert (truth & ~draw_back(found, 600, 400, margin=1.0).crop(0, 0, 600, 400)).sum() < 0.01 * truth.sum()


def test_close_hatching_and_a_tight_zigzag_are_no_texture():
    hatching = [Line((x, 60), (x + 26, 86), width=3) for x in range(60, 500, 11)]
    zigzag = outline(*((200 + 9 * i, 250 + 11 * (-1) ** i) for i in range(9)), closed=False)
    found = fitted(scan([*hatching, *zigzag]))
    assert kinds(found) == ["Hatch"] + ["Line"] * len(zigzag)


@pytest.mark.parametrize("length", [12, 40, 150])
def test_the_outline_of_a_sliver_stays_on_it(length):
    mask = np.zeros((20, 200), np.bool_)
    mask[10, 20 : 20 + length] = True
    (rings,) = trace_outlines(Bitmap.from_mask(mask), 1.2)
    assert bounds(Fill(rings)) == pytest.approx((20, 10, 20 + length, 11), abs=1.5)


@pytest.mark.parametrize("angle", [0, 37, 90])
def test_a_stroke_that_only_repeats_part_of_another_is_dropped(angle):
    line, circle = Line((0, 0), (400, 0), width=5), Circle((200, 150), 80, width=4)
    doubles = [Line((90, 1), (200, 0), width=4), Arc((200, 150), 80.5, 10, 170, width=4), Circle((300, 1), 3, width=3)]
    hidden = Line((0, 300), (400, 300), width=4, pattern=(20, 8))
    others = [
        Line((220, 0), (280, 0), width=10),  # an edge on a centre line
        Line((100, 300), (200, 300), width=4),  # and one on a hidden edge
        Line((100, 6), (200, 6), width=4),
        Line((350, 0), (450, 0), width=5),
        Circle((40, 0), 9, width=4),
    ]
    kept, doubles = (
        [moved(s, origin=(500, 500), angle=angle) for s in some] for some in ([line, circle, hidden, *others], doubles)
    )
    assert without_doubles([*doubles, *kept]) == kept
