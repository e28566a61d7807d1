"""The batched queries, against Shapely and against figures whose answers can be seen."""

import math

import numpy as np
import pytest
import shapely

from vectorize.core.groups import pair_off
from vectorize.geometry.entities import bulge_arc, flatten, polygon
from vectorize.geometry.index import BoxIndex, close_pairs
from vectorize.geometry.plane import circling, heading, pairs_of, spots
from vectorize.linework.alignment import along, crossings
from vectorize.linework.arrowheads import filled_heads, find_arms, open_heads, pair_arms
from vectorize.linework.chains import across, chains, cycles, from_sources
from vectorize.linework.gaps import Tips
from vectorize.linework.junctions import join_strokes
from vectorize.linework.noding import node_paths
from vectorize.linework.paths import Paths
from vectorize.linework.table import Linework
from vectorize.model import Arc, Circle, Fill, Line, Polyline, Spline, Text

PEN = 3.0
PLUS = [Line((0, 50), (100, 50)), Line((50, 0), (50, 100))]


def scattered(seed):
    random = np.random.default_rng(seed)
    lines = [Line(*map(tuple, ends)) for ends in random.uniform(0, 900, (30, 2, 2))]
    arcs = [Arc((x, y), r / 4, start, sweep / 3) for x, y, r, start, sweep in random.uniform(1, 900, (15, 5))]
    curve = Spline(tuple(map(tuple, random.uniform(0, 900, (5, 2)))), (0, 0, 0, 0, 2, 5, 5, 5, 5))
    strokes = [*lines, *arcs, curve, Circle((400, 400), 90)]
    return [strokes[i] for i in random.permutation(len(strokes))], spots(random.uniform(0, 900, (150, 2)))


@pytest.mark.parametrize("seed", range(3))
def test_the_table_holds_each_entity_at_its_own_number(seed):
    strokes, _ = scattered(seed)
    work = Linework([Text("A", (0, 0), 10, 10, 0), *strokes], PEN)
    assert 0 not in work.parts and work.lengths[0] == 0
    for number, stroke in enumerate(strokes, 1):
        assert pairs_of(work[number]) == pytest.approx(flatten(stroke))


@pytest.mark.parametrize("seed", range(3))
def test_touching_finds_every_path_within_reach_and_the_foot_on_it(seed):
    strokes, points = scattered(seed)
    work = Linework(strokes, PEN)
    distances = shapely.distance(shapely.points(pairs_of(points))[:, None], work.lines)
    near = work.touching(points, 25.0)
    assert np.column_stack([near.asked, near.path]).tolist() == np.argwhere(distances <= 25).tolist()
    assert near.gap == pytest.approx(distances[near.asked, near.path])
    assert np.abs(work.at(near.station) - points[near.asked]) == pytest.approx(near.gap)
    for i in range(10):
        assert work.touching(points[i : i + 1], 25.0).path.tolist() == near.path[near.asked == i].tolist()


@pytest.mark.parametrize("strokes", [[], [Line((5, 5), (5, 5))], [Line((0, 7), (9e4, 7))], [Line((3, 0), (3, 1e-3))]])
def test_touching_copes_with_sheets_that_have_no_area_and_points_far_off(strokes):
    points = np.array([3 + 7j, -1e12, 1e12j, complex("nan"), complex("inf")])
    near = Linework(strokes, PEN).touching(points, 10.0)
    assert near.asked.tolist() == [0] * sum(line.start != line.end for line in strokes)


def test_touching_makes_room_for_any_number_of_contacts():
    star = [Line((0, 0), (50 * math.cos(i), 50 * math.sin(i))) for i in range(500)]
    near = Linework(star, PEN).touching(np.zeros(3, complex), 1.0)
    assert near.path.tolist() == [*range(500)] * 3


def test_many_runs_of_half_edges_have_the_points_of_each():
    graph = node_paths(Linework(scattered(0)[0], PEN))
    runs = [*graph.chains(), *([half ^ 1 for half in run[::-1]] for run in graph.chains())]
    assert graph.paths(runs) == [graph.path(run) for run in runs]


def test_a_long_diagonal_is_not_near_the_far_corners_of_its_box():
    asked, _ = Linework([Line((0, 0), (5000, 5000))], PEN).near([(4000, 900, 4001, 901), (900, 900, 901, 901)], 5)
    assert asked.tolist() == [1]


@pytest.mark.parametrize("seed", range(3))
def test_crossings_are_those_of_shapely_in_order(seed):
    strokes, points = scattered(seed)
    work, rays = Linework(strokes, PEN), pairs_of(points[:20]).reshape(-1, 2, 2).tolist()
    asked, _, stations, _ = crossings(work, np.array([(*heading(*r), 0, math.dist(*r)) for r in rays]), 0, 1e-3, 1e-9)
    for i, ray in enumerate(rays):
        true = shapely.get_coordinates(shapely.intersection(shapely.LineString(ray), work.lines))
        assert stations[asked == i] == pytest.approx(sorted(math.dist(ray[0], each) for each in true))


def test_what_lies_along_a_line_and_a_circle():
    strokes = [Line((90, 0), (60, 0)), Line((10, 1), (40, 1)), Line((10, 9), (40, 9)), Line((50, -9), (50, 9))]
    strokes += [Arc((500, 0), 100, 200, 60), Arc((500, 0), 110, 200, 60)]
    stretches = np.array([(*heading((0, 0), (1, 0)), 0, 70), (*circling((500, 0), (600, 0)), 0, 500)])
    asked, path, low, high = along(Linework(strokes, PEN), stretches, 1.5)
    assert (asked.tolist(), path.tolist()) == ([0, 0, 1], [1, 0, 4])
    assert [*low, *high] == pytest.approx([10, 60, math.radians(200) * 100, 40, 90, math.radians(260) * 100])


def test_noding_cuts_at_a_crossing_and_junctions_only_at_a_dot():
    assert sorted(node_paths(Linework(PLUS, PEN)).degrees) == [1] * 4 + [4] * 4
    assert len(join_strokes(PLUS, spots([]), np.empty(0), Paths.of([]), PEN)) == 2
    assert len(join_strokes(PLUS, spots([(50, 50)]), np.array([5.0]), Paths.of([]), PEN)) == 4


@pytest.mark.parametrize(("short", "edges"), [(0, 3), (6, 3), (12, 2)])
def test_a_stem_that_stops_just_short_still_makes_a_tee(short, edges):
    graph = join_strokes([PLUS[0], Line((50, 50 + short), (50, 150))], spots([]), np.empty(0), Paths.of([]), PEN)
    assert len(graph) == edges and (50 + 50j in graph.vertices.round(3)) == (edges == 3)


def test_chains_stop_at_a_change_of_style():
    graph = node_paths(Linework([Line((0, 0), (9, 0)), Line((9, 9), (9, 0)), Line((9, 9), (20, 9))], PEN))
    assert graph.merged().edges.lengths.tolist() == [29]
    assert sorted(graph.merged("aab").edges.lengths) == [11, 18]


def test_walks():
    onward = across(np.array([1, 5, 7]), np.array([3, 6, 4]))  # edges 0 and 1 end to end, and a ring of 2 and 3
    assert list(chains(range(8), onward)) == [[0, 3], [4, 6]]
    assert list(cycles([0, 1, 7], {0: 1, 1: 2, 2: 3, 3: 1, 7: 8})) == [[1, 2, 3]]
    assert list(from_sources({0: 2, 1: 2, 2: 3})) == [[0, 2, 3], [1, 2, 3]]


def test_gaps_are_measured_and_each_tip_is_bridged_once():
    work = Linework([Line((0, 0), (50, 0)), Line((54, 3), (99, 3)), Line((58, -6), (99, -6))], PEN)
    gaps = Tips.of(work, np.array([1, 2, 4]), 10.0).gaps(np.array([12.0, 0.0, 0.0]))
    assert [*gaps.width, *gaps.aside, *gaps.sidestep] == pytest.approx([5, 10, 3, 6, 3, 6])
    assert pair_off(gaps.a, gaps.b, gaps.width).tolist() == [0]


def test_close_pairs_are_sorted_and_have_a_reach_each():
    found = close_pairs(np.array([0, 10 + 0j]), np.array([12, 1j, 9, 40]), np.array([1.0, 2.0]))
    assert np.array(found).T.tolist() == [[0, 1], [1, 0], [1, 2]]


@pytest.mark.parametrize("degrees", [0, 37, 180, 290])
def test_arrowheads_point_where_they_were_drawn(degrees):
    def at(*points):
        return tuple(map(tuple, pairs_of(np.array(points) * np.exp(1j * math.radians(degrees)))))

    blunt = Fill((polygon(at(-4 + 1j, -40 + 10j, -40 - 10j, -4 - 1j)),))
    drawn = [blunt, Line(*at(0, -200)), Line(*at(-194 + 2j, -170 + 10j)), Line(*at(-170 - 10j, -194 - 2j))]
    work, every = Linework(drawn, PEN), np.arange(4)
    (filled,) = filled_heads(work, every, (5, 60))
    ((_, opened),) = open_heads(*pair_arms(find_arms(work, every, (5, 60)), PEN), (5, 60))
    assert math.dist(filled.tip, *at(0)) < 2 and math.dist(filled.base, *at(-40)) < 1e-6
    assert math.dist(opened.tip, *at(-200)) < 1e-6 and sorted(opened.members) == [2, 3]


@pytest.mark.parametrize("count", [1, 8, 9, 64, 65, 700])
def test_a_batch_of_queries_finds_what_each_finds_alone(count):
    random = np.random.default_rng(count)
    corners, sizes = random.random((count, 2)) * 300, random.random((count, 2)) * 20
    sizes[::10, 0] *= 30
    boxes = np.hstack([corners, corners + sizes])
    index, margins = BoxIndex(boxes), random.random(count) * 40
    asked, found = index.pairs(boxes, margins)
    assert [found[asked == i].tolist() for i in range(count)] == list(map(index.near, boxes, margins))


@pytest.mark.parametrize("bulge", [-3.0, -0.4, 0.01, 1.0])
def test_a_bulged_side_has_the_points_of_its_arc(bulge):
    start, end = (10.0, 20.0), (90.0, -5.0)
    arc = flatten(bulge_arc(start, end, bulge))[:: 1 if bulge > 0 else -1]
    assert flatten(Polyline((start, end), (bulge, 0.0))) == pytest.approx(arc)
