"""Lettering among things that are none, or that break its row: dashes, symbols, fractions, raised digits."""

import numpy as np
import pytest

from tests.lettering import SIZE, caption, drawn, extract, oval, pixels, strings, written
from vectorize import Options
from vectorize.core.skipped import collecting_skipped
from vectorize.raster.bitmap import Bitmap, Ink, Patch
from vectorize.text.figures import without_dashes, without_figures
from vectorize.text.find.balloons import find_balloons
from vectorize.text.find.patches import trimmed
from vectorize.text.find.strip import Strip
from vectorize.text.stage import extract_text


def fraction(upper, lower, x, y):
    """With its bar from (x, y)."""
    wide = 18 * len(lower)
    ink = drawn([(x - 2, y), (x + wide + 4, y)], width=2) | written(lower, (x + 1, y + 29), size=32)
    return ink | written(upper, (x + 1 + 9 * (len(lower) - len(upper)), y - 7), size=32)


def dashes(first, last, y):
    return drawn(*([(x, y), (x + 14, y)] for x in range(first, last, 28)), width=3)


def strip_of(mask):
    return Strip(trimmed(Patch(0, 0, mask)), 0.0)


@pytest.mark.parametrize("ocr", [True, False])
def test_the_broken_line_that_a_value_stands_in_stays_line_work(ocr):
    value, line = written("245", (400, 400)), dashes(262, 390, 383) | dashes(496, 620, 383)
    line |= drawn([(250, 373), (228, 383), (250, 393)], [(228, 383), (254, 383)], width=3)
    result = extract(value | line | caption(), ocr=ocr)
    assert strings(result) == ["245"] * ocr
    assert np.array_equal(pixels(result.graphics), line)


@pytest.mark.parametrize("beside", [[(370, 300), (370, 450)], [(150, 386), (385, 386)]], ids=["rule", "contour"])
def test_a_minus_is_not_taken_for_a_dash(beside):
    assert strings(extract(written("-25", (400, 400)) | drawn(beside) | caption())) == ["-25"]


@pytest.mark.parametrize("turns", [0, 1], ids=["level", "plumb"])
@pytest.mark.parametrize(("whole", "upper", "lower"), [("1", "3", "4"), ("7", "13", "16")])
def test_one_digit_with_a_fraction_in_a_broken_line(turns, whole, upper, lower):
    ink = written(whole, (300, 400)) | fraction(upper, lower, 338, 383) | dashes(190, 280, 383) | dashes(410, 500, 383)
    ink[:, : SIZE[1]] = np.rot90(ink[:, : SIZE[1]], turns)
    assert strings(extract(ink | caption())) == [f"{whole} {upper}/{lower}"]


def test_fractions_within_a_line_keep_their_places():
    ink = written("72 x", (200, 400)) | fraction("7", "16", 305, 383) | written("x 44-10", (360, 400))
    ink |= fraction("5", "8", 528, 383)
    assert "".join(strings(extract(ink | caption()))).replace("×", "x").replace(" ", "") == "72x7/16x44-105/8"


def test_a_one_between_two_characters_is_no_bar():
    ink = written("B13", (200, 200)) | written("514", (500, 200)) | written("318", (200, 500), 90)
    assert sorted(strings(extract(ink | caption()))) == ["318", "514", "B13"]


@pytest.mark.parametrize("gap", [3, 18])
@pytest.mark.parametrize("number", ["36", "4.38"])
def test_a_raised_digit_goes_with_its_number(number, gap):
    ink = written(number, (200, 400))
    end = int(np.flatnonzero(ink.any(axis=0))[-1])
    assert strings(extract(ink | written("5", (end + gap, 382), size=34) | caption())) == [f"{number}⁵"]


def test_a_symbol_beside_unread_lettering_is_not_part_of_it():
    words = written("valve", (300, 400))
    valve = drawn([(200, 370), (260, 400), (260, 370), (200, 400), (200, 370)], [(180, 385), (280, 385)])
    assert without_figures(strip_of(words | valve)).area == words.sum()
    assert without_figures(strip_of(valve)) is None


@pytest.mark.parametrize("text", ["308", "HOX", "DECK"])
def test_symmetric_characters_are_still_lettering(text):
    strip = strip_of(written(text, (300, 400)))
    assert without_figures(strip).area == strip.area


def test_what_the_bound_on_work_leaves_unread_is_still_lettering_and_is_reported():
    ink = np.any([written(f"R{17 * k}5 long", (100 + 380 * (k % 3), 60 + 70 * (k // 3))) for k in range(27)], axis=0)
    with collecting_skipped() as reports:
        result = extract_text(Ink(Bitmap.from_mask(ink), 4.0), (), Options(), share=1e-6)
    assert len(result.lines) == 27
    assert not result.texts and not pixels(result.graphics).any()
    assert sum(len(places) for what, places in reports if what == "readable strings") == 27


@pytest.mark.parametrize("text", ["2017-4-11", "K-4 D-3", "4-0-4"])
def test_hyphens_and_what_stands_between_them_are_no_arrows(text):
    strip = strip_of(mask := written(text, (300, 400)))
    assert [part.area for part in without_dashes(strip, Ink(Bitmap.from_mask(mask), 4.0))] == [strip.area]


def test_a_hairline_balloon_with_gaps_in_its_rim_is_found():
    rim = drawn(oval((300, 300), 24), width=1) & (np.arange(SIZE[0]) != 300)
    label = written("C3", (284, 310), size=26)
    assert [row.area for row in find_balloons(Bitmap.from_mask(rim | label), 1.2, 18.0, 0.0)] == [label.sum()]


@pytest.mark.parametrize("radius", [24, 32, 45])
@pytest.mark.parametrize("turns", [0, 1], ids=["stacked", "side by side"])
def test_two_rings_that_hang_on_lines_are_not_an_eight(radius, turns):
    centres = [(400, 300), (400, 300 + 1.8 * radius)]
    ink = drawn(*(oval(c, radius) for c in centres), *([(100, y), (x - radius, y)] for x, y in centres), width=3)
    ink[:, : SIZE[1]] = np.rot90(ink[:, : SIZE[1]], turns)
    result = extract(ink)
    assert strings(result) == []
    assert np.array_equal(pixels(result.graphics), ink)
