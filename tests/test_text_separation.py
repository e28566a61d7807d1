"""Lettering is told from graphics, and lines that touch it stay whole."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.lettering import SIZE, caption, drawn, extract, grown, oval, pixels, strings, written
from vectorize.raster.bitmap import Bitmap
from vectorize.raster.components import find_components
from vectorize.text.find import glyphs
from vectorize.text.find.angles import turn_between


def measured(mask):
    return glyphs.measure_glyphs(find_components(Bitmap.from_mask(mask)))


def symbols():
    dashes = [[(100 + 45 * k, 60), (130 + 45 * k, 60)] for k in range(12)]
    dash_dot = [[(700, 40 + 50 * k + a), (700, 40 + 50 * k + b)] for k in range(8) for a, b in ((0, 30), (39, 41))]
    hatching = [[(100 + 18 * k, 180), (125 + 18 * k, 145)] for k in range(10)]
    holes = [oval((120 + 50 * k, 280), 16) for k in range(5)]
    plates = [[(900, 100), (900, 136)], [(914, 100), (914, 136)], [(800, 118), (900, 118)], [(914, 118), (1000, 118)]]
    arrow = [[(900, 300), (930, 310), (900, 320)]]
    contour = [oval((450, 420), 22, 12), [(560, 400), (575, 415), (572, 432), (560, 440)]]
    return drawn(*dashes, *dash_dot, *hatching, *holes, *plates, *arrow, *contour, width=3)


@pytest.mark.parametrize(
    ("shape", "kind", "holes"),
    [
        (lambda: drawn([(100, 100), (140, 120)]), glyphs.BAR, 0),
        (lambda: drawn([(100, 100), (101, 100)], width=6), glyphs.MARK, 0),
        (lambda: drawn(oval((100, 100), 20)), glyphs.RING, 1),
        (lambda: written("6", (100, 100)), glyphs.FIGURE, 1),
        (lambda: written("8", (100, 100)), glyphs.FIGURE, 2),
    ],
)
def test_kinds_of_glyph(shape, kind, holes):
    found = measured(shape())
    assert (found.kind.tolist(), found.holes.tolist()) == ([kind], [holes])


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.floats(-180, 180))
def test_extents_are_those_of_the_pixels(angle):
    mask = written("R", (300, 300), 20)
    along, up = glyphs.axes(angle) @ (np.argwhere(mask)[:, ::-1].T + 0.5)
    expected = along.min() - 0.5, along.max() + 0.5, up.min() - 0.5, up.max() + 0.5
    assert measured(mask).extents(np.array([0]), angle)[:, 0] == pytest.approx(expected, abs=0.8)


@pytest.mark.parametrize("ocr", [True, False])
@pytest.mark.parametrize("with_text", [True, False])
def test_dashes_holes_hatching_and_symbols_stay(ocr, with_text):
    result = extract(symbols() | (caption() & with_text), ocr=ocr)
    assert np.array_equal(pixels(result.graphics), symbols())
    assert len(result.lines) == with_text


def test_an_open_arrowhead_is_no_7_and_a_bent_dash_no_1():
    marks = drawn([(300, 300), (324, 312), (306, 334)], [(600, 300), (604, 317), (600, 334)], width=3)
    result = extract(marks | written("7", (300, 500)) | written("1", (600, 500)) | caption())
    assert strings(result) == ["1", "7"]
    assert np.array_equal(pixels(result.graphics), marks)


def test_a_capacitor_with_short_leads_is_no_word():
    halves = [[(x, 275), (x, 325)] for x in (300, 324)] + [[(265, 300), (300, 300)], [(324, 300), (359, 300)]]
    assert extract(drawn(*halves)).lines == ()


def test_dither_is_not_lettering():
    noise = np.zeros(SIZE[::-1], np.bool_)
    noise[100:400, 100:900] = np.random.default_rng(1).random((300, 800)) < 0.27
    assert np.array_equal(pixels(extract(noise, pen=1.2, ocr=False).graphics), noise)


@settings(derandomize=True, deadline=None, max_examples=20)
@given(st.floats(-75, 95), st.sampled_from([24, 48, 80]), st.sampled_from(["Pump house", "Weir 25.4", "Gate, left"]))
def test_a_string_keeps_its_dots_at_any_angle_and_size(angle, size, text):
    ink = written(text, (500, 420), angle, size)
    result = extract(ink, pen=size / 12, ocr=False)
    (line,) = result.lines
    assert abs(turn_between(line.angle, angle)) < 2
    assert np.array_equal(pixels(result.unread), ink)
    assert (result.graphics.count(), result.texts, line.text) == (0, (), "")


def test_unread_strings_have_words():
    assert len(extract(written("SPARE  GEAR  BOX", (100, 100)), ocr=False).lines[0].words) == 3


def test_two_sizes_share_a_sheet():
    ink = written("GROUND PLAN", (100, 200), size=110) | written("drawn to scale", (100, 260), size=26)
    assert strings(extract(ink)) == ["GROUND PLAN", "drawn to scale"]


def test_a_ruled_line_parts_two_cells():
    ink = written("Steel", (100, 200)) | drawn([(218, 100), (218, 300)]) | written("Brass", (230, 200))
    assert strings(extract(ink)) == ["Brass", "Steel"]


def test_a_row_leaves_the_decimal_point_of_the_row_above():
    assert strings(extract(written("16.25", (100, 200)) | written("15.50", (100, 243)))) == ["15.50", "16.25"]


def test_a_stacked_tolerance_is_three_strings():
    ink = written("348", (100, 200), size=72) | written("+0.25", (235, 170), size=30)
    ink |= written("-0.35", (235, 200), size=30)
    assert strings(extract(ink | caption())) == ["+0.25", "-0.35", "348"]


@pytest.mark.parametrize("ocr", [True, False])
@pytest.mark.parametrize(
    "path",
    [
        [(100, 301), (900, 301)],
        [(380, 60), (480, 560)],
        [(x, 283 + 60 * np.sin((x - 430) / 130)) for x in range(100, 900, 4)],
    ],
    ids=["under", "across", "contour"],
)
def test_a_line_through_lettering_stays_whole_and_bare(path, ocr):
    line, label = drawn(path), written("Sheet 258", (320, 300))
    assert (line & label).any()
    result = extract(line | label | caption(), ocr=ocr)
    graphics = pixels(result.graphics)
    assert strings(result) == ["Sheet 258"] * ocr
    assert len(find_components(result.graphics)) == 1
    assert (line & ~graphics).sum() < 0.01 * line.sum()
    assert not (graphics & ~grown(line, 1)).any()


def test_a_short_underline_is_no_part_of_the_word():
    line = drawn([(250, 301), (620, 301)])
    result = extract(line | written("Sheet 258", (320, 300)) | caption())
    assert strings(result) == ["Sheet 258"]
    assert (line & pixels(result.graphics)).sum() > 0.98 * line.sum()


@settings(derandomize=True, deadline=None, max_examples=8)
@given(st.integers(0, 10**6), st.booleans())
def test_no_ink_is_lost_or_invented(seed, ocr):
    random = np.random.default_rng(seed)
    ink = drawn(*random.uniform(0, 800, (6, 3, 2)), width=int(random.integers(2, 7))) | caption()
    for text in "R25", "Mill Lane", "7":
        ink |= written(text, random.uniform(-10, 800, 2), random.uniform(-90, 90))
    result = extract(ink, ocr=ocr)
    kept = pixels(result.graphics) | (pixels(result.unread) if result.unread else False)
    lettered = drawn(*([*line.polygon, line.polygon[0]] for line in result.lines), width=60)
    assert not (kept & ~ink).any()
    assert not (ink & ~kept & ~lettered).any()


@pytest.mark.parametrize("shape", [(1, 1), (3, 500), (60, 60)])
@pytest.mark.parametrize("inked", [True, False])
def test_blank_and_black_sheets(shape, inked):
    result = extract(np.full(shape, inked))
    assert (result.lines, result.graphics.count()) == ((), inked * shape[0] * shape[1])


def test_no_model_is_loaded_without_reading():
    program = (
        "import sys; from tests.lettering import *; assert extract(caption(), ocr=False).lines;"
        "assert 'onnxruntime' not in sys.modules; assert extract(caption()).texts; assert 'rapidocr' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.parametrize("word", ["no", "on", "to", "No", "TO"])
def test_a_short_word_with_no_telling_letter_is_read(word):
    assert strings(extract(written(word, (400, 300)) | written("yes", (700, 300)) | caption())).count(word) == 1
