"""Strokes that run into one another end where the drafter ended them."""

import math
from dataclasses import replace

import numpy as np
import pytest

from tests.sketch import rectangle, scan
from tests.test_strokes import assert_same, kinds
from tests.test_strokes_worn import fitted, path
from vectorize.geometry.entities import bounds, ends, moved
from vectorize.model import Arc, Circle, Fill, Line
from vectorize.options import Options
from vectorize.raster.bitmap import Bitmap, Ink
from vectorize.strokes.solid_edges import fit_edges
from vectorize.strokes.stage import trace_graphics


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("angle", [0, 33, 180])
def test_a_doors_swing_ends_on_the_wall_and_not_on_the_jamb(angle, mirrored):
    door = [
        Arc((0, 0), 110, 0, 90, width=3),
        Line((0, 0), (0, -110), width=3),
        Line((110, 0), (110, 13), width=3),
        Line((-60, 0), (170, 0), width=3),
        Line((-60, 13), (170, 13), width=3),
    ]
    door = [moved(part, origin=(300, 200), angle=angle, mirrored=mirrored) for part in door]
    assert_same(fitted(scan(door), pen=3), door, 1.5)


def test_an_arc_that_crosses_a_line_off_its_centre_stays_whole():
    drawn = [Arc((300, 200), 110, -12, 102, width=3), Line((330, 150), (480, 240), width=3)]
    assert_same(fitted(scan(drawn), pen=3), drawn, 1.5)


@pytest.mark.parametrize("swerve", [-3.0, 3.0, 4.0])
def test_a_wire_that_swerves_at_the_last_still_meets_its_bar(swerve):
    y = np.arange(100, 361, 4.0)
    wire = path(300 + swerve * np.exp((100 - y) / 7), y)
    found = fitted(scan([Line((60, 100), (540, 100), width=4), wire]))
    assert kinds(found) == ["Line", "Line"]
    bar, stem = sorted(found, key=lambda line: bounds(line)[3])
    assert bounds(stem)[1] == pytest.approx(bar.start[1], abs=0.01)


def test_a_zigzag_with_round_turns_keeps_its_legs_on_the_ink():
    x = np.arange(60, 541, 1.0)
    wave = np.abs((x - 60) % 80 - 40) * 3
    y = 120 + np.convolve(np.pad(wave, 4, "edge"), np.ones(9) / 9, "valid")
    legs = [part for part in fitted(scan([path(x, y, 5)]), pen=5) if isinstance(part, Line)]
    assert len(legs) == 12
    for (x0, y0), (x1, y1) in map(ends, legs):
        assert abs((y1 - y0) / (x1 - x0)) == pytest.approx(3, rel=0.06)


def test_a_thin_line_goes_on_through_a_stroke_that_lies_along_it():
    thin = Line((40, 200), (560, 200), width=4)
    found = fitted(scan([thin, Line((440, 204), (560, 204), width=4)]))
    assert_same([max(found, key=lambda line: math.dist(*ends(line)))], [thin], 2.5)


@pytest.mark.parametrize("drawn", [Line((30, 100), (570, 300)), Circle((300, 200), 150)])
def test_a_dashed_stroke_goes_on_through_dashes_too_pale_for_the_threshold(drawn):
    dashed = replace(drawn, width=3, pattern=(22, 12))
    pixels = scan([dashed])
    pixels[:, 255:330] = 255 - 0.45 * (255 - pixels[:, 255:330])
    found = [part for part in fitted(pixels, pen=3) if not isinstance(part, Fill)]
    assert_same(found, [dashed], 12)
    assert found[0].pattern == pytest.approx(dashed.pattern, abs=2)


@pytest.mark.parametrize("cycle", [(15, 2, 15, 2, 9, 2), (6, 1, 1, 1, 1, 1, 1, 1, 1, 1), (24, 3, 14, 3, 19, 3)])
def test_any_finely_plotted_linetype_is_one_broken_line(cycle):
    row = np.tile(np.repeat(np.arange(len(cycle)) % 2 == 0, cycle), 60)[:520]
    mask = np.zeros((60, 600), np.bool_)
    mask[30:32, 40:560] = row
    found = trace_graphics(Ink(Bitmap.from_mask(mask), 2.0), None, Options()).entities
    (line,) = (part for part in found if not isinstance(part, Fill))
    assert math.dist(*ends(line)) > 500
    assert sum(line.pattern) == pytest.approx(sum(cycle), rel=0.15)


@pytest.mark.parametrize("seed", range(4))
def test_the_outline_of_a_ragged_area_has_no_spikes(seed):
    rng, turns = np.random.default_rng(seed), np.linspace(0, math.tau, 900, endpoint=False)
    radii = 120 + np.convolve(rng.normal(0, 5, 904), np.ones(5) / 5, "valid")
    (outline,) = fit_edges([radii[:, None] * np.column_stack([np.cos(turns), np.sin(turns)])], slack=0.9, blur=0.9)
    assert np.hypot(*np.transpose(outline.points)).max() < radii.max() + 6


@pytest.mark.parametrize("angle", [0, 20])
@pytest.mark.parametrize("rise", [11, 14, 17])
def test_a_low_step_in_a_bold_line_keeps_its_riser(rise, angle):
    drawn = [Line((-150, 0), (0, 0), width=9), Line((0, 0), (0, rise), width=9), Line((0, rise), (150, rise), width=9)]
    drawn = [moved(part, origin=(300, 200), angle=angle) for part in drawn]
    assert_same(fitted(scan(drawn), pen=9), drawn, 3)


@pytest.mark.parametrize("inset", [22, 26])
def test_the_short_mitres_of_a_bevel_are_lines(inset):
    outer, inner = rectangle(100, 60, 400, 340, 8), rectangle(100 + inset, 60 + inset, 400 - inset, 340 - inset, 8)
    drawn = [*outer, *inner, *(Line(a.start, b.start, width=8) for a, b in zip(outer, inner, strict=True))]
    assert_same(fitted(scan(drawn), pen=8), drawn, 4)
