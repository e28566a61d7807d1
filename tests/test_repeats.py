from dataclasses import replace

import numpy as np
import pytest
import shapely

from tests.sketch import outline, rectangle, scan
from vectorize import Options, trace
from vectorize.geometry.entities import ends, explode, flatten, moved, polygon
from vectorize.model import Arc, Circle, Fill, Line, Stroke, Symbol
from vectorize.recognize.repeats import find_repeats
from vectorize.recognize.structure import Structure

PEN = 3.0
BASIN = [
    *outline((-40, -30), (40, -30), (40, 30), (-25, 30), (-40, 10), width=PEN),
    Line((10, -30), (10, 30), width=PEN),
    Arc((10, 0), 18, 90, 180, width=PEN),
]
RIVET = [Circle((0, 0), 14, width=PEN), Line((-24, 0), (24, 0), width=PEN), Line((0, -24), (0, 24), width=PEN)]


def placed(figure, x, y, **pose):
    return [moved(part, origin=(x, y), **pose) for part in figure]


def row(figure, count, y=100):
    return [part for k in range(count) for part in placed(figure, 100 + 140 * k, y)]


def repeats(entities):
    found = find_repeats(Structure(entities), [], PEN)
    return found, [entity for entity in found if isinstance(entity, Symbol)]


def distance(found, drawn):
    strokes = ([p for entity in each for p in explode(entity) if isinstance(p, Stroke)] for each in (found, drawn))
    lines = (shapely.MultiLineString([flatten(stroke, 0.01) for stroke in each]) for each in strokes)
    return shapely.hausdorff_distance(*lines)


@pytest.mark.parametrize("seed", range(5))
def test_copies_at_any_angle_and_mirrored_share_one_definition(seed):
    rng = np.random.default_rng(seed)
    poses = [{"angle": rng.uniform(0, 360), "mirrored": bool(k % 2)} for k in range(5)]
    drawn = [part for k, pose in enumerate(poses) for part in placed(BASIN, 100 + 150 * k, 100, **pose)]
    found, symbols = repeats(drawn)
    assert len(found) == len(symbols) == 5
    assert len({symbol.definition for symbol in symbols}) == 1
    assert distance(found, drawn) < 0.5


def test_two_copies_are_not_enough():
    drawn = row(BASIN, 2) + row(RIVET, 3, 300)
    found, symbols = repeats(drawn)
    assert found[: -len(symbols)] == row(BASIN, 2)
    assert [symbol.origin for symbol in symbols] == [pytest.approx((x, 300), abs=0.01) for x in (100, 240, 380)]


@pytest.mark.parametrize(
    "odd",
    [
        placed(BASIN, 700, 100, scale=1.04),
        placed([*BASIN[:-1], replace(BASIN[-1], radius=20)], 700, 100),
        placed(BASIN[:-1], 700, 100),
        placed([*BASIN[:-1], replace(BASIN[-1], pattern=(8, 5))], 700, 100),
        placed([replace(part, width=2 * PEN) for part in BASIN], 700, 100),
    ],
    ids=["larger", "one part larger", "one stroke less", "dashed", "bolder"],
)
def test_a_figure_that_differs_keeps_its_own_strokes(odd):
    found, symbols = repeats(row(BASIN, 4) + odd)
    assert (found[: len(odd)], len(symbols)) == (odd, 4)


def by_hand(figure, x, y, rng):
    """Each corner is a little off, and the whole is a little askew."""
    corners = {p: tuple(p + rng.uniform(-0.5, 0.5, 2)) for part in figure if isinstance(part, Line) for p in ends(part)}
    parts = [replace(p, start=corners[p.start], end=corners[p.end]) if isinstance(p, Line) else p for p in figure]
    return placed(parts, x, y, angle=rng.uniform(-2, 2))


@pytest.mark.parametrize("seed", range(4))
def test_copies_that_touch_or_hold_other_marks_are_found_and_leave_those(seed):
    rng = np.random.default_rng(seed)
    drawn = [part for x in (100, 240, 380, 462, 544, 700, 840) for part in by_hand(BASIN, x, 100, rng)]
    letter = [Line((720, 72), (725, 90), width=PEN)]
    blot = Fill((polygon(((877, 68), (883, 69), (882, 74), (876, 73))),), confidence=0.5)
    found, symbols = repeats([*letter, blot, *drawn])
    assert len(symbols) == 7
    assert len({symbol.definition for symbol in symbols}) == 1
    assert [type(entity) for entity in found[:-7]] == [Line]
    assert distance(found, letter + drawn) < 0.65 * PEN


def test_a_figure_that_holds_another_is_its_own_block():
    fuller = [*BASIN, Line((25, -30), (25, 10), width=PEN)]
    found, _ = repeats(row(BASIN, 4) + row(fuller, 3, 300))
    assert sorted(len(symbol.definition.parts) for symbol in found) == [len(BASIN)] * 4 + [len(fuller)] * 3


def test_a_line_through_the_copies_stays_and_one_that_ends_on_a_copy_still_does():
    through, wire = Line((20, 110), (900, 110), width=PEN), Line((270, 130.2), (270, 900), width=PEN)
    drawn = [through, wire, *row(BASIN, 3)]
    drawn[11] = replace(drawn[11], start=(280, 130.2), end=(215, 130.2))
    found, symbols = repeats(drawn)
    assert (found[0], len(found)) == (through, 5)
    edges = shapely.MultiLineString([flatten(part) for symbol in symbols for part in explode(symbol)])
    assert edges.distance(shapely.Point(found[1].start)) < 1e-6


@pytest.mark.parametrize(
    "figure", [rectangle(-30, -20, 30, 20, PEN), RIVET[1:], RIVET[:1]], ids=["outline", "cross", "circle"]
)
def test_plain_figures_stay_strokes(figure):
    assert repeats(row(figure, 6))[0] == row(figure, 6)


@pytest.mark.parametrize("grade", ["clean", "copy"])
def test_a_scan_gives_blocks_that_lie_on_the_ink(grade):
    drawn = [part for k in range(4) for part in placed(BASIN, 90 + 140 * k, 100, angle=90 * k)] + row(RIVET, 4, 300)
    drawing = trace(scan(drawn, grade=grade), Options(ocr=False))
    names = [entity.definition.name for entity in drawing.entities if isinstance(entity, Symbol)]
    assert sorted(map(names.count, set(names))) == [4, 4]
    assert distance(drawing.entities, drawn) < 2
