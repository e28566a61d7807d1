"""The built-in symbols: on exact geometry, and through scans."""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.diagram import BOW_TIE, FIGURES, apart, bars, coil, found, leads, names, path, placed, symbols_of
from tests.sketch import scan, traced
from vectorize.core.skipped import collecting_skipped
from vectorize.geometry.cutting import piece
from vectorize.geometry.entities import ends, explode, flatten, length, moved, polygon
from vectorize.geometry.plane import Pose
from vectorize.model import Arc, Circle, Fill, Line, Spline, Stroke, Symbol, Text
from vectorize.recognize.symbols import find_symbols
from vectorize.recognize.symbols.chords import like_neighbours
from vectorize.recognize.symbols.series import MOST_MOTIFS

SIX = "resistor zigzag", "capacitor", "inductor", "diode", "battery", "valve"


def reverse(line):
    return replace(line, start=line.end, end=line.start)


def stroke_length(entities):
    return sum(length(part) for entity in entities for part in explode(entity) if isinstance(part, Stroke))


@pytest.mark.parametrize("figure", FIGURES)
def test_each_figure_is_found_and_stays_where_it_was(figure):
    drawn = placed(FIGURES[figure], angle=33, mirrored=True, scale=12)
    result = found(drawn)
    assert names(result) == [figure.split()[0]]
    assert apart(drawn, result) < 1.5
    assert stroke_length(result) == pytest.approx(stroke_length(drawn), rel=0.02)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    st.sampled_from(sorted(FIGURES)),
    st.floats(0, 360),
    st.floats(8, 25),
    st.booleans(),
    st.randoms(use_true_random=False),
)
def test_pose_and_order_do_not_matter(figure, angle, scale, mirrored, random):
    drawn = placed(FIGURES[figure], (900, 700), scale, angle, mirrored)
    random.shuffle(drawn)
    drawn = [reverse(part) if isinstance(part, Line) and random.random() < 0.5 else part for part in drawn]
    assert names(found(drawn)) == [figure.split()[0]]


@pytest.mark.parametrize(("grade", "scale", "pen"), [("clean", 11.8, 4), ("scan", 6, 2.2), ("copy", 11.8, 3.5)])
def test_scanned_symbols_share_their_blocks(grade, scale, pen):
    cell = int(28 * scale)
    drawn = [
        part
        for column, figure in enumerate(SIX)
        for row, angle in enumerate((1, 271))
        for part in placed(FIGURES[figure], ((column + 0.3) * cell, (row + 0.3) * cell), scale, angle, pen=pen)
    ]
    result = found(traced(scan(drawn, (6 * cell, 2 * cell), grade=grade)), pen=pen)
    assert sorted(names(result)) == sorted(2 * [figure.split()[0] for figure in SIX])
    assert apart(drawn, result) < pen


def test_a_wire_through_two_diodes_is_cut_at_their_terminals():
    body = FIGURES["diode through"][:-1]
    drawn = placed(body, (200, 200)) + placed(body, (400, 200)) + [Line((50, 200), (600, 200), width=3)]
    result = found(drawn)
    wires = sorted((wire.start[0], wire.end[0]) for wire in result if isinstance(wire, Line))
    assert np.allclose(wires, [(50, 200), (243, 400), (443, 600)], atol=0.05)
    first, second = symbols_of(result)
    assert first.definition is second.definition
    assert [(s.id, s.layer, s.width) for s in (first, second)] == [(f"symbol-{n}", "SYMBOLS", 3) for n in (1, 2)]


@pytest.mark.parametrize("figure", SIX)
def test_wires_end_exactly_on_a_shared_block(figure):
    jitter = np.random.default_rng(1)
    drawn = []
    for row in range(3):
        for part in placed(FIGURES[figure], (200, 200 + 200 * row), 12):
            drawn.append(moved(part, origin=tuple(jitter.uniform(-0.1, 0.1, 2))))
    result = found(drawn)
    assert len(symbols_of(result)) == 3
    ink = shapely.MultiLineString([flatten(part, 1e-3) for s in symbols_of(result) for part in explode(s)])
    wires = [entity for entity in result if isinstance(entity, Line)]
    assert len(wires) == 6
    assert max(min(ink.distance(shapely.Point(end)) for end in ends(wire)) for wire in wires) < 1e-3


@pytest.mark.parametrize("leg", range(7))
def test_a_zigzag_is_found_whichever_way_its_legs_run(leg):
    drawn = placed(FIGURES["resistor zigzag"])
    drawn[leg] = reverse(drawn[leg])
    assert names(found(drawn)) == names(found(drawn[::-1])) == ["resistor"]


def test_how_the_ink_is_cut_does_not_matter():
    halves = [piece(line, *span) for line in placed(BOW_TIE) for span in ((0, 20), (20, length(line)))]
    assert names(found(halves + placed(leads(0, 9)))) == ["valve"]
    controls = [(0, 0)] + [(3 * i + x, y) for i in range(4) for x, y in ((0, -2), (3, -2), (3, 0))]
    humps = Spline(tuple(controls), (0, *(i for i in range(5) for _ in range(3)), 4))
    assert names(found(placed([humps, *leads(0, 12)]))) == ["inductor"]


def test_a_coil_with_a_broken_hump_is_one_coil_and_two_in_a_row_are_two():
    humps = placed(coil(9, 3))
    broken = [piece(humps[4], length(humps[4]) * i / 5, length(humps[4]) * (i + 1) / 5) for i in range(5)]
    (symbol,) = symbols_of(found(humps[:4] + broken + humps[5:]))
    assert len(symbol.definition.parts) == 9
    pair = placed(coil(3, 3)[:-1] + path(9, 0, 15, 0)) + placed(coil(3, 3)[:3] + path(9, 0, 15, 0), (350, 200))
    assert names(found(pair)) == ["inductor", "inductor"]


def test_other_proportions_get_their_own_block():
    drawn = placed(FIGURES["capacitor"]) + placed(FIGURES["capacitor wide"], (200, 500))
    drawn += placed(FIGURES["capacitor"], (200, 800), scale=15, angle=90)
    small, wide, large = symbols_of(found(drawn))
    assert small.definition is large.definition
    assert {small.definition.name, wide.definition.name} == {"capacitor", "capacitor_2"}
    assert large.scale / small.scale == pytest.approx(1.5, abs=0.01)
    assert (small.angle, large.angle, large.mirrored) == (0, 90, False)


def test_a_block_keeps_the_pen_of_each_part():
    drawn = placed(FIGURES["battery"])
    drawn[1] = replace(drawn[1], width=7.0)
    (symbol,) = symbols_of(found(drawn))
    assert sorted(part.width for part in symbol.definition.parts) == [3, 3, 3, 7]


def test_each_symbol_takes_its_own_designator():
    drawn = placed(FIGURES["resistor box"]) + placed(FIGURES["capacitor"], (250, 330))
    texts = [Text("10k", (220, 172), 25, 55, 0), Text("R1", (230, 258), 25, 40, 0), Text("C7", (290, 305), 25, 40, 0)]
    result = found([*drawn, *texts, Text("R9", (900, 900), 25, 40, 0)])
    assert [symbol.label for symbol in symbols_of(result)] == ["R1", "C7"]
    assert all(text in result for text in texts)


LOOKALIKES = {
    "ticks on a line": bars((0, 4), (1.5, 4)) + path(-8, 0, 9, 0),
    "plates with no wires": bars((0, 4), (1.5, 4)),
    "box with no wires": FIGURES["resistor box"][:4],
    "box in a grid": FIGURES["resistor box"] + path(-5, -2, 15, -2) + path(-5, 2, 15, 2),
    "hole with centre lines": [Circle((0, 0), 4), *path(-7, 0, 7, 0), *path(0, -7, 0, 7)],
    "braced frame": BOW_TIE + path(0, -2.5, 9, -2.5) + path(0, 2.5, 9, 2.5),
    "fillet with centre lines": [Arc((0, 0), 12, 0, 90), *path(12, 20, 12, 0, 0, 0, 0, -12, -20, -12)],
    "trapezoid": path(0, 0, 20, 0, 16.5, -11, 3.5, -11, 0, 0) + path(10, 0, 10, 8),
    "fork in a boundary": path(-8, 0, 0, 0, 7, -4, 16, -6) + path(7, -4, 7, 0, 15, 0),
    "half a diode": FIGURES["diode"][:3] + leads(0, 4.3),
}


@pytest.mark.parametrize("name", LOOKALIKES)
def test_a_lookalike_stays_plain_geometry(name):
    drawn = placed(LOOKALIKES[name])
    assert found(drawn) == drawn


def test_a_box_with_text_in_it_is_no_resistor():
    assert not names(found([*placed(FIGURES["resistor box"], scale=25), Text("START", (280, 212), 25, 90, 0)]))


def test_a_lone_plain_figure_on_a_busy_sheet_needs_a_designator():
    busy = placed(FIGURES["resistor box"]) + [Line((600, 30 * i), (700 + 7 * i, 30 * i), width=3) for i in range(200)]
    assert not names(found(busy))
    assert names(found([*busy, Text("R12", (220, 165), 25, 55, 0)])) == ["resistor"]


@pytest.mark.parametrize(
    ("figure", "count", "strokes", "kept"),
    [
        ("door", 2, 200, True),
        ("door ajar", 3, 200, False),
        ("switch", 5, 200, False),
        ("capacitor", 4, 200, True),
        ("capacitor", 4, 6000, False),
    ],
)
def test_plain_figures_vouch_for_each_other_only_beyond_chance(figure, count, strokes, kept):
    drawn = [part for i in range(count) for part in placed(FIGURES[figure], (300, 300 + 600 * i))]
    busy = [Line((900, 30 * i), (1000 + i % 50, 30 * i), width=3) for i in range(strokes)]
    assert len(names(found(drawn))) == count
    assert len(names(found(drawn + busy))) == count * kept


def test_a_coil_too_long_to_fit_is_reported_and_a_mesh_is_not():
    mesh = [line for i in range(120) for j in (i - 1, i, i + 1) for line in path(i + 1, j, i, j, i, j + 1)]
    with collecting_skipped() as skipped:
        assert not names(found(placed(mesh, scale=30)))
        assert not skipped
        assert not names(found([Arc((40 * i, 0), 20, 0, 180, width=3) for i in range(MOST_MOTIFS + 1)]))
    assert {what for what, _ in skipped} == {"symbols"}


@pytest.mark.parametrize("seed", range(3))
def test_the_widening_search_finds_the_nearest_chords_of_like_length(seed):
    random = np.random.default_rng(seed)
    lengths, middles = np.exp(random.uniform(2, 7, 400)), random.normal(0, 200, (400, 2)) @ (1, 1j)
    first, second = like_neighbours(lengths, middles, middles, (0.5, 2.0), 1.5, 6)
    for i, (own, middle) in enumerate(zip(lengths, middles, strict=True)):
        order = np.argsort(abs(middles - middle))
        like = (lengths >= own / 2) & (lengths <= 2 * own) & (abs(middles - middle) <= 1.5 * own)
        assert second[first == i].tolist() == order[like[order]][:6].tolist()


def test_lettering_may_touch_a_symbol_that_the_sheet_repeats():
    scribble = placed([line for x in (1, 4, 7) for line in path(x, -2, x + 1, -5)])
    touched = placed(FIGURES["resistor box"]) + scribble
    assert not names(found(touched))
    clear = [part for row in range(1, 5) for part in placed(FIGURES["resistor box"], (200, 200 + 150 * row))]
    result = found(touched + clear)
    assert names(result) == ["resistor"] * 5
    assert sum(isinstance(e, Line) and math.dist(e.start, e.end) < 40 for e in result) == 3


def test_nothing_is_found_in_nothing_or_without_a_library():
    assert found([]) == []
    assert found([Text("R1", (0, 0), 20, 30, 0)]) == [Text("R1", (0, 0), 20, 30, 0)]
    assert not any(isinstance(e, Symbol) for e in find_symbols(placed(FIGURES["diode"]), 3.0, (), built_in=False))


@pytest.mark.parametrize("mirrored", [False, True])
def test_a_pose_is_undone_by_its_inverse(mirrored):
    pose, line = Pose(3 + 4j, 1 - 2j, mirrored), Line((1, 2), (-5, 7))
    assert np.allclose(ends(pose.inverse().place(pose.place(line))), ends(line))
    assert complex(*pose.place(line).start) == pytest.approx(pose.apply(np.array([1 + 2j]))[0])


@pytest.mark.parametrize(
    "stroke",
    [
        Arc((0, 0), 80, 20, 200),
        Circle((0, 0), 50),
        Spline(((0, 0), (60, 50), (120, -40), (180, 30), (260, 0)), (0, 0, 0, 0, 1, 2, 2, 2, 2)),
    ],
)
def test_a_piece_of_a_curve_keeps_its_type_and_carrier(stroke):
    part = piece(stroke, 40, 190)
    assert isinstance(part, Spline if isinstance(stroke, Spline) else Arc)
    assert length(part) == pytest.approx(150, abs=0.6)
    assert shapely.distance(shapely.points(flatten(part)), shapely.LineString(flatten(stroke, 0.01))).max() < 0.5


GRID = st.tuples(st.integers(0, 6), st.integers(0, 6)).map(lambda cell: (20.0 * cell[0], 20.0 * cell[1]))
SCRAWLS = st.one_of(
    st.builds(Line, GRID, GRID),
    st.builds(Circle, GRID, st.sampled_from([0.1, 10.0, 40.0])),
    st.builds(Arc, GRID, st.sampled_from([10.0, 40.0]), st.sampled_from([0.0, 90.0]), st.sampled_from([90.0, 180.0])),
    st.lists(GRID, min_size=3, max_size=5).map(lambda points: polygon(tuple(points))),
    st.lists(GRID, min_size=3, max_size=4).map(lambda points: Fill((polygon(tuple(points)),))),
)


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.sampled_from(sorted(FIGURES)), st.lists(SCRAWLS, max_size=12))
def test_no_ink_is_lost_or_invented_among_scrawls(figure, scrawls):
    drawn = placed(FIGURES[figure], (60, 60)) + scrawls
    assert apart(drawn, found(drawn)) < 3.5
