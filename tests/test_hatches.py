import math
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
import shapely

from tests.sketch import outline, rectangle, scan, traced
from tests.test_strokes import GRADES, assert_same, kinds
from vectorize import Options, trace
from vectorize.geometry.entities import flatten, hatch_segments, length, moved, polygon
from vectorize.geometry.plane import filled_polygon
from vectorize.model import Arc, Circle, Hatch, HatchLines, Line, Polyline, Stroke
from vectorize.raster.bitmap import Ink
from vectorize.raster.coverage import draw_back
from vectorize.strokes.hatches import find_hatches
from vectorize.strokes.hatches.delaunay import triangulate

BOX = polygon(((60, 50), (540, 50), (540, 350), (60, 350)))
WALLS = rectangle(60, 50, 540, 350, width=6)
RULING = HatchLines(45, 22, (7, 0))


def hatched(rings, *families, width=2.5):
    return [Line(tuple(a), tuple(b + 0.01), width=width) for a, b in hatch_segments(Hatch(rings, families, width))]


@pytest.mark.parametrize("grade", GRADES)
@pytest.mark.parametrize("angles", [(45,), (30, 120)])
def test_hatching_is_one_hatch_with_its_island(angles, grade):
    outer = polygon(((60, 50), (540, 50), (540, 350), (60, 350)))
    island = Polyline(((240, 200), (360, 200)), (1, 1), closed=True)
    walls = [*rectangle(60, 50, 540, 350, width=6), Circle((300, 200), 60, width=6)]
    lines = hatched((outer, island), *(HatchLines(angle, 26, (7, 0)) for angle in angles))
    found = traced(scan(walls + lines, grade=grade))
    (hatch,) = [entity for entity in found if isinstance(entity, Hatch)]
    assert_same([entity for entity in found if isinstance(entity, Line | Circle)], walls, 1.0)
    assert sorted(family.angle for family in hatch.families) == pytest.approx(angles, abs=0.2)
    assert [family.spacing for family in hatch.families] == pytest.approx([26] * len(angles), abs=0.1)
    area = shapely.Polygon(flatten(hatch.rings[0]), [flatten(ring) for ring in hatch.rings[1:]]).area
    assert area == pytest.approx(480 * 300 - math.pi * 60**2, rel=0.01)


@pytest.mark.parametrize("angle", [0, 30])
def test_stairs_are_not_hatching(angle):
    stairs = rectangle(-150, -50, 150, 50, width=3) + [Line((x, -50), (x, 50), width=3) for x in range(-120, 150, 30)]
    assert kinds(traced(scan([moved(line, origin=(300, 200), angle=angle) for line in stairs]))) == ["Line"] * 13


@pytest.mark.parametrize("angle", [0, 20])
def test_a_grid_is_not_hatching(angle):
    grid = [Line((x, -90), (x, 90), width=3) for x in range(-150, 151, 30)] + [
        Line((-150, y), (150, y), width=3) for y in range(-90, 91, 30)
    ]
    assert kinds(traced(scan([moved(line, origin=(300, 200), angle=angle) for line in grid]))) == ["Line"] * 18


def by_hand(rings, angle, spacing, seed):
    """Each gap is up to a fifth off, so that the lines drift from any even ruling."""
    rng, normal = np.random.default_rng(seed), np.array([math.sin(math.radians(angle)), math.cos(math.radians(angle))])
    places = np.cumsum(spacing * rng.uniform(0.8, 1.2, 1600 // spacing)) - 800
    families = (HatchLines(angle + rng.normal(0, 0.3), 5000, tuple((300, 200) + normal * at)) for at in places)
    return hatched(rings, *families)


def only_hatch(found, rings, overlap):
    """The one hatch, which fills the rings, and the strokes that are left."""
    (hatch,) = [entity for entity in found if isinstance(entity, Hatch)]
    area, true = filled_polygon(hatch), filled_polygon(Hatch(rings, (), 1))
    assert area.intersection(true).area / area.union(true).area > overlap
    return hatch, [entity for entity in found if isinstance(entity, Stroke)]


def assert_walls(left, walls):
    """The strokes are the walls and nothing else, whether or not the tracer has parted one."""
    found, true = (shapely.multilinestrings([shapely.LineString(flatten(s)) for s in each]) for each in (left, walls))
    assert shapely.hausdorff_distance(found, true, densify=0.05) < 3


def distances(hatch, lines):
    """The furthest that the hatch lies from the lines, and they from it, at 95% of their points."""
    both = shapely.linestrings(hatch_segments(hatch)), shapely.linestrings([flatten(line) for line in lines])
    points = [shapely.line_interpolate_point(each[:, None], (0.1, 0.5, 0.9), normalized=True).ravel() for each in both]
    gaps = (
        shapely.STRtree(b).query_nearest(a, return_distance=True)[1] for a, b in zip(points, both[::-1], strict=True)
    )
    return max(np.quantile(each, 0.95) for each in gaps)


@pytest.mark.parametrize("seed", range(4))
def test_hatching_by_hand_is_one_even_hatch(seed):
    angle = 30 + 35 * seed + 10 * (seed == 2)
    hatch, left = only_hatch(traced(scan(WALLS + by_hand((BOX,), angle, 20, seed), grade="scan")), (BOX,), 0.99)
    (family,) = hatch.families
    assert (family.angle, family.spacing) == pytest.approx((angle, 20), abs=1)
    assert 1 < hatch.play <= 11
    assert_walls(left, WALLS)


def test_the_self_check_allows_for_the_hand():
    drawing = trace(scan(WALLS + by_hand((BOX,), 45, 24, 1)), Options(ocr=False))
    hatch, _ = only_hatch(drawing.entities, (BOX,), 0.99)
    assert min(drawing.explained, hatch.confidence) > 0.97


@pytest.mark.parametrize("angle", [45, 120])
def test_a_thin_wall_is_hatched_round_its_corner(angle):
    corners = (60, 50), (540, 50), (540, 350), (506, 350), (506, 84), (60, 84)
    walls, rings = outline(*corners, width=5), (polygon(corners),)
    _, left = only_hatch(traced(scan(walls + hatched(rings, HatchLines(angle, 16, (0, 0))))), rings, 0.97)
    assert_walls(left, walls)


BOUNDARIES = {
    "missing": [],
    "open": WALLS[:3],
    "dashed": [replace(wall, width=3, pattern=(24, 12)) for wall in WALLS],
    "broken": [*WALLS[1:], Line((60, 50), (250, 50), width=6), Line((330, 50), (540, 50), width=6)],
}


@pytest.mark.parametrize("boundary", BOUNDARIES)
def test_the_ends_of_the_lines_stand_in_for_a_boundary(boundary):
    walls, lines = BOUNDARIES[boundary], hatched((BOX,), RULING)
    hatch, left = only_hatch(traced(scan(walls + lines)), (BOX,), 0.96)
    assert distances(hatch, lines) < 1
    assert sum(map(length, left)) == pytest.approx(sum(map(length, walls)), abs=120)


def test_lines_that_cross_a_hatch_stay_and_do_not_part_it():
    crossing = [
        Line((20, 200), (580, 200), width=2.5, pattern=(70, 12, 6, 12)),
        Line((400, 15), (400, 385), width=2.5),
        Line((200, 289), (320, 169), width=2.5),  # along the ruling, between two of its lines
    ]
    _, left = only_hatch(traced(scan(WALLS + crossing + hatched((BOX,), RULING))), (BOX,), 0.99)
    assert_same(left, WALLS + crossing, 3.0)


def test_room_that_was_left_for_lettering_stays_blank():
    rings = BOX, polygon(((230, 160), (370, 160), (370, 240), (230, 240)))
    hatch, _ = only_hatch(traced(scan(WALLS + hatched(rings, RULING))), rings, 0.97)
    assert not shapely.multilinestrings(hatch_segments(hatch)).intersects(shapely.box(245, 175, 355, 225))


def test_an_edge_along_the_ruling_in_the_same_pen_stays():
    corners = (200, 50), (540, 50), (540, 350), (60, 350), (60, 190)
    walls, rings = outline(*corners, width=2.5), (polygon(corners),)
    lines = hatched(rings, HatchLines(45, 22, (200.01, 50)))
    _, left = only_hatch(traced(scan(walls + [line for line in lines if sum(line.start) > 260])), rings, 0.99)
    assert_walls(left, walls)


@pytest.mark.parametrize("other", [HatchLines(135, 22, (7, 0)), HatchLines(45, 14, (7, 0)), None])
def test_a_hatch_keeps_out_of_the_next_part(other):
    one, two = (polygon(((x, 50), (x + 240, 50), (x + 240, 350), (x, 350))) for x in (60, 300))
    drawn = [*WALLS, Line((300, 50), (300, 350), width=6), *hatched((one,), RULING)]
    found = traced(scan(drawn + (hatched((two,), other) if other else [])))
    boxes = sorted(filled_polygon(entity).bounds for entity in found if isinstance(entity, Hatch))
    assert np.array(boxes) == pytest.approx(
        np.array([(60, 50, 300, 350), (300, 50, 540, 350)][: 1 + bool(other)]), abs=1
    )


PATTERNS = {
    "dashed": [HatchLines(45, 20, (7, 0), (22, 12), 17)],
    "level dashes": [HatchLines(0, 24, (7, 15), (24, 16), 20)],
    "bronze": [HatchLines(45, 40, (7, 0)), HatchLines(45, 40, (35.28, 0), (20, 12))],
    "brick": [HatchLines(0, 25, (0, 12)), HatchLines(90, 32, (12, 12), (25, 25), 25)],
    "turned brick": [HatchLines(30, 25, (0, 0)), HatchLines(120, 32, (0, 0), (25, 25), 25)],
    "dots": [HatchLines(0, 14, (5, 3), (0, 26), 13)],
}


@pytest.mark.parametrize("grade", ["clean", "copy"])
@pytest.mark.parametrize("pattern", PATTERNS)
def test_a_pattern_is_one_hatch_whose_marks_lie_on_the_ink(pattern, grade):
    lines = hatched((BOX,), *PATTERNS[pattern], width=4 if pattern == "dots" else 3)
    hatch, left = only_hatch(traced(scan(WALLS + lines, grade=grade)), (BOX,), 0.99)
    assert len(hatch.families) == len(PATTERNS[pattern])
    assert distances(hatch, lines) < 2
    assert_walls(left, WALLS)


def scattered(box, count, seed):
    places = np.random.default_rng(seed).uniform(box[:2], box[2:], (count, 2))
    return [Line((x, y), (x + 0.01, y), width=4) for x, y in places.tolist()]


def test_stipple_is_one_hatch_with_as_many_dots():
    found = traced(scan(rectangle(60, 50, 280, 230) + scattered((66, 56, 274, 224), 140, 0)))
    hatch, _ = only_hatch(found, (polygon(((60, 50), (280, 50), (280, 230), (60, 230))),), 0.97)
    assert len(hatch_segments(hatch)) == pytest.approx(140, rel=0.25)
    assert len(found) < 15


def test_dirt_that_keeps_to_no_walls_is_not_stipple():
    assert "Hatch" not in kinds(traced(scan(WALLS + scattered((0, 0, 600, 400), 800, 0))))


def test_zigzags_and_the_bends_of_a_bus_are_not_hatching():
    zigzag = outline(*((60 + 14 * k, 40 + 40 * (k % 2)) for k in range(20)), width=3, closed=False)
    wires = [((60, y), (200 - y / 2.4, y), (300 - y / 2.4, y + 100), (560, y + 100)) for y in range(130, 260, 14)]
    bus = [line for wire in wires for line in outline(*wire, width=3, closed=False)]
    assert "Hatch" not in kinds(traced(scan(zigzag + bus)))


def test_boxes_with_their_diagonals_are_not_cross_hatching():
    boxes = [line for x in range(100, 400, 60) for line in rectangle(x, 100, x + 30, 140, 4)]
    crosses = [Line((x, y), (x + 30, 240 - y), width=4) for x in range(100, 400, 60) for y in (100, 140)]
    assert "Hatch" not in kinds(traced(scan([*boxes, *crosses, Line((40, 120), (500, 120), width=4)])))


@pytest.mark.parametrize("seed", range(2))
def test_close_cross_hatching_by_hand_in_a_thin_wall_is_one_hatch(seed):
    rings = (polygon(((60, 150), (540, 150), (540, 190), (60, 190))),)
    lines = [replace(line, width=4) for k in range(2) for line in by_hand(rings, 50 + 90 * k, 14, 2 * seed + k)]
    hatch, _ = only_hatch(traced(scan(rectangle(60, 150, 540, 190, 6) + lines, grade="copy")), rings, 0.85)
    assert sorted(family.angle for family in hatch.families) == pytest.approx([50, 140], abs=3)
    assert hatch.families[0].spacing == pytest.approx(14, abs=2.5)


@pytest.mark.parametrize("seed", range(12))
def test_no_ink_is_lost_or_invented_among_any_parts(seed):
    """Parts overlap at random, with or without their outlines, and lines cross them."""
    rng, drawn = np.random.default_rng(seed), []
    for _ in range(3):
        corners = shapely.multipoints(rng.uniform((20, 20), (330, 230), (6, 2)) + rng.uniform(0, (250, 150)))
        corners = tuple(corners.convex_hull.exterior.coords[:-1])
        drawn += hatched((polygon(corners),), HatchLines(rng.uniform(0, 180), rng.uniform(12, 24), (0, 0)))
        drawn += outline(*corners, width=rng.choice([2.5, 5]))[: rng.integers(7)]
    drawn += [Line(*map(tuple, rng.uniform(0, (600, 400), (2, 2))), width=2.5) for _ in range(4)]
    ink = draw_back(drawn, 600, 400, margin=0)
    strokes, hatches, _ = find_hatches(drawn, [], Ink(ink, 2.5), 0.0, 0.3)
    found, play = [*strokes, *(replace(each, play=0) for each in hatches)], max([0, *(each.play for each in hatches)])
    for one, other in permutations((drawn, found)):
        shown, near = draw_back(one, 600, 400, margin=0).bits, draw_back(other, 600, 400, margin=2 + play).bits
        assert np.bitwise_count(shown & ~near).sum() < 0.03 * ink.count()


@pytest.mark.parametrize("kind", ["random", "lattice", "row", "twins"])
def test_no_point_lies_in_the_circle_round_a_triangle(kind):
    points = np.random.default_rng(0).uniform(0, 30, 400).view(complex)
    points = {"random": points, "lattice": points.round(), "row": points.real * (1 + 1j), "twins": points.repeat(2)}
    z, corners, beyond = triangulate(30000 + 7 * points[kind], 10.0)
    a, b, c = z[corners].T
    areas = ((b - a).conj() * (c - a)).imag / 2
    assert areas.min() > -0.1
    assert areas.sum() == pytest.approx(abs(z[-1] - z[-2]) ** 2)
    assert all(set(corners[i]) - set(corners[beyond[i, k]]) == {corners[i, k]} for i, k in np.argwhere(beyond >= 0))
    a, b, c, areas = (each[(areas > 1) & (corners.max(axis=1) < len(z) - 4)] for each in (a, b, c, areas))
    centres = a + 1j * (abs(c - a) ** 2 * (b - a) - abs(b - a) ** 2 * (c - a)) / (4 * areas)
    assert (np.abs(z - centres[:, None]).min(axis=1) > 0.99 * np.abs(a - centres)).all()


@pytest.mark.parametrize("kind", ["rule", "dial"])
def test_the_ticks_of_a_scale_are_not_hatching(kind):
    if kind == "rule":
        ticks = [*rectangle(0, 0, 400, 36, 3), *(Line((x, 0), (x, 36), width=3) for x in range(12, 400, 12))]
        drawn = [moved(line, origin=(100, 320), angle=35) for line in ticks]
    else:
        drawn = [moved(Line((800, 0), (850, 0), width=3), origin=(-300, 800), angle=30 + 1.1 * k) for k in range(28)]
        drawn += [Arc((-300, 800), radius, 30, 30, width=3) for radius in (800, 850)]
    assert find_hatches(drawn, [], Ink(draw_back(drawn, 600, 400, margin=0), 3), 0.0, 0.3)[:2] == (drawn, [])


def test_close_tracks_are_not_hatching():
    tracks = [moved(Line((40, 300), (500, 130), width=1.5), origin=(1.2 * k, 3.3 * k)) for k in range(12)]
    ink = Ink(draw_back(tracks, 600, 400, margin=0), 1.5)
    assert find_hatches(tracks, [], ink, 0.0, 0.3)[:2] == (tracks, [])
