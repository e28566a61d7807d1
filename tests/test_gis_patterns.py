"""Patterns and stamped signs, drawn as unevenly as by hand."""

import cv2
import numpy as np
import pytest

from tests.sketch import rectangle, scan
from vectorize.geometry.plane import filled_polygon
from vectorize.model import Hatch, Line
from vectorize.raster.bitmap import Bitmap, Ink
from vectorize.recognize.maps.patterns import find_patterns
from vectorize.recognize.maps.stamps import lift_stamps

PEN = 2.0
WALLS = [Line(side.start, side.end, width=3.0) for side in rectangle(50, 50, 550, 350)]
WALLS += [Line((300, 50), (300, 350), width=3.0)]


def patterns(marks):
    found = find_patterns([*WALLS, *marks], PEN, Bitmap.from_mask(scan([*WALLS, *marks]) < 128))
    return [one for one in found if isinstance(one, Hatch)], [one for one in found if not isinstance(one, Hatch)]


def ruling(seed, width=PEN, bottom=345):
    rows = np.arange(62, bottom, 14) + np.random.default_rng(seed).uniform(-1.5, 1.5)
    return [Line((50, y), (300, y), width=width) for y in rows + np.random.default_rng(seed).uniform(-1, 1, len(rows))]


@pytest.mark.parametrize("seed", range(3))
def test_ruling_and_a_stipple_each_fill_their_own_area(seed):
    places = np.mgrid[312:545:20, 62:345:20].reshape(2, -1).T + np.random.default_rng(seed).uniform(-5, 5, (180, 2))
    hatches, rest = patterns([*ruling(seed), *(Line((x, y), (x + 1, y), width=PEN) for x, y in places)])
    ruled, stipple = sorted(hatches, key=lambda hatch: filled_polygon(hatch).bounds)
    assert rest == WALLS
    assert [filled_polygon(hatch).bounds for hatch in (ruled, stipple)] == [(50, 50, 300, 350), (300, 50, 550, 350)]
    assert (ruled.families[0].spacing, ruled.families[0].dashes) == (pytest.approx(14, abs=0.6), ())
    assert stipple.families[0].dashes == pytest.approx((0, 20), abs=1)


@pytest.mark.parametrize("marks", [ruling(0, width=3.0), ruling(0, bottom=200)], ids=["narrow lots", "half full"])
def test_other_parallel_lines_stay(marks):
    assert patterns(marks) == ([], [*WALLS, *marks])


@pytest.mark.parametrize("seed", range(4))
def test_scattered_dirt_is_no_stipple(seed):
    places = np.random.default_rng(seed).uniform((305, 55), (545, 345), (120, 2))
    assert patterns([Line((x, y), (x + 1, y), width=PEN) for x, y in places])[0] == []


def stamped(draw):
    sheet, places = (
        np.zeros((400, 600), np.uint8),
        [(x + y // 3 % 17, y) for x in range(40, 560, 50) for y in (60, 115, 170)],
    )
    for n, place in enumerate(places):
        draw(sheet, place, n)
    (rest,), symbols = lift_stamps([Ink(Bitmap.from_mask(sheet > 127), PEN)])
    return places, rest.bitmap.count(), symbols


def test_trees_become_points_and_leave_the_ink():
    places, rest, symbols = stamped(lambda sheet, at, _: cv2.ellipse(sheet, at, (8, 8), 0, 120, 420, 255, 2))
    assert rest == 0 and len({symbol.definition for symbol in symbols}) == 1
    assert np.abs(np.sort([symbol.origin for symbol in symbols], axis=0) - np.sort(places, axis=0)).max() < 2


@pytest.mark.parametrize(
    "draw",
    [
        lambda sheet, at, n: cv2.putText(sheet, "258"[(n + n // 3) % 3], at, 0, 0.7, 255, 2),
        lambda sheet, at, _: cv2.putText(sheet, "00", at, 0, 0.7, 255, 2),
        lambda sheet, at, _: cv2.line(sheet, at, (at[0] + 14, at[1] + 12), 255, 2),
    ],
    ids=["lot numbers", "words", "dashes"],
)
def test_digits_and_dashes_are_no_stamps(draw):
    assert stamped(draw)[2] == []
