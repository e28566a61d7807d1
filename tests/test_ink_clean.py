import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, ImageDraw, ImageFont

from tests.inkpad import HEIGHT, WIDTH, box, errors, line, only_ink, part, pieces, pixels, printed, separate
from vectorize.errors import LimitError
from vectorize.geometry.index import close_pairs
from vectorize.geometry.plane import spots
from vectorize.ink.dirt import clean
from vectorize.ink.dirt.kfill import kfill
from vectorize.ink.marks.pen import measure_pen
from vectorize.raster.bitmap import Bitmap


def dots(places, radius=2):
    image = np.zeros((HEIGHT, WIDTH), np.uint8)
    for x, y in places:
        cv2.circle(image, (round(x), round(y)), radius, 1, -1)
    return image > 0


def smoothed(mask):
    return kfill(Bitmap.from_mask(mask)).crop(0, 0, *mask.shape[::-1])


@pytest.mark.parametrize("degrees", [0, 7, 22, 45, 63, 90])
@pytest.mark.parametrize("width", [2, 5, 12, 30])
def test_the_pen_is_right_at_any_slope(width, degrees):
    dx, dy = 170 * np.cos(np.radians(degrees)), 170 * np.sin(np.radians(degrees))
    bitmap = Bitmap.from_mask(line(300.3 - dx, 200.3 - dy, 300.3 + dx, 200.3 + dy, width) >= 0.5)
    assert measure_pen(bitmap) == pytest.approx(width, abs=0.4, rel=0.04)


def test_the_pen_goes_by_length_of_stroke_and_not_by_area():
    sheet = np.max([part(4), line(80, 30, 520, 30, 20), box(80, 80, 200, 180)], axis=0)
    assert measure_pen(Bitmap.from_mask(sheet > 0.5)) == pytest.approx(4, abs=0.4)


def test_dots_stay_and_specks_of_their_size_go():
    page = Image.new("1", (WIDTH, HEIGHT))
    ImageDraw.Draw(page).text((30, 20), "12.5 mini: 0.75", 1, ImageFont.load_default(36))
    dash_dot = sum(line(x, 120, x + 70, 120, 3) for x in range(30, 500, 100)) > 0.5
    dash_dot |= dots((x, 120) for x in range(115, 500, 100))
    dotted = dots((30 + 18 * k, 170 + 2 * k) for k in range(25))
    drawing = np.asarray(page) | dash_dot | dotted
    dirt = dots([(420, 40), (530, 70), (80, 260), (170, 350), (300, 280), (390, 370), (520, 300), (560, 180)])
    ink = only_ink(drawing | dirt)
    assert not (ink & dirt).any()
    assert pieces(ink) == pieces(drawing)


def test_a_speck_between_two_passing_lines_goes():
    lines = line(50, 180, 550, 180, 7) + line(50, 220, 550, 220, 7) > 0.5
    assert pieces(only_ink(lines | dots([(300, 200)]))) == 2


def test_a_stipple_and_the_point_on_a_spotless_sheet_stay():
    jitter = np.random.default_rng(0).uniform(-4, 4, (6, 6, 2))
    stipple = dots((jitter + np.moveaxis(np.mgrid[90:180:15, 85:175:15], 0, -1)).reshape(-1, 2))
    drawing = (part() > 0.5) | stipple | dots([(400, 200)])
    assert pieces(only_ink(drawing)) == pieces(drawing)


def test_pinholes_are_filled_but_not_drawn_holes():
    drawing = np.maximum(part(6), box(90, 90, 200, 180)) > 0.5
    drawing &= ~dots([(170, 130)], 7)
    holed = drawing & ~dots([(120, 130)], 3) & ~dots([(300, 60)], 1)
    assert pieces(~only_ink(holed)) == pieces(~drawing) == pieces(~holed) - 2


def test_kfill_takes_bumps_and_notches_and_leaves_corners():
    square = np.zeros((20, 21), bool)
    square[4:16, 4:16] = True
    ragged = square.copy()
    ragged[3, 8] = ragged[10, 16] = True
    ragged[15, 7] = ragged[9, 4] = False
    assert np.array_equal(smoothed(ragged), square)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.integers(0, 1000), st.floats(0.1, 0.9))
def test_kfill_never_joins_or_parts_components(seed, density):
    random = np.random.default_rng(seed)
    mask = (random.random((10, 11)) < density).repeat(4, 0).repeat(3, 1) ^ (random.random((40, 33)) < 0.05)
    assert pieces(smoothed(mask)) == pieces(mask)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.integers(0, 1000))
def test_close_pairs_agrees_with_trying_every_pair(seed):
    random = np.random.default_rng(seed)
    points, others, reach = random.uniform(-9, 99, (40, 2)), random.uniform(0, 99, (50, 2)), random.uniform(1, 30, 40)
    expected = np.nonzero(np.abs(points[:, None] - others).max(axis=2) <= reach[:, None])
    assert sorted(zip(*close_pairs(spots(points), spots(others), reach), strict=True)) == sorted(
        zip(*expected, strict=True)
    )


@pytest.mark.parametrize(("period", "dot"), [(4, 1), (6, 2), (2, 1)])
def test_a_screened_area_becomes_a_tint(period, dot):
    y, x = np.mgrid[:HEIGHT, :WIDTH]
    area, lines = box(60, 60, 320, 340) > 0, part(5)
    separation = separate((area & (x % period < dot) & (y % period < dot)) | (lines > 0.5))
    (tint,) = separation.tints
    assert (pixels(tint) & area).sum() / (pixels(tint) | area).sum() > 0.93
    assert tint.colour[0] == pytest.approx(255 * (1 - (dot / period) ** 2), abs=8)
    assert errors(pixels(separation.inks[0]), lines) < 30


def test_too_many_components_are_refused(monkeypatch):
    monkeypatch.setattr(clean, "MAX_COMPONENTS", 1)
    with pytest.raises(LimitError, match="separate marks"):
        separate(part() > 0.5)


def test_hatching_one_pixel_wide_is_not_a_screen():
    y, x = np.mgrid[:HEIGHT, :WIDTH]
    drawing = ((box(60, 60, 320, 340) > 0) & ((x + y) % 6 == 0)) | (part(5) > 0.5)
    assert errors(only_ink(drawing), drawing) == 0


def test_small_letters_among_bold_lines_keep_their_insides():
    drawing = part(8) > 0.5
    drawing[100:120, 100:108] = True
    drawing[102:106, 102:106] = False
    assert not only_ink(drawing)[102:106, 102:106].any()


def test_a_dithered_scan_gives_solid_strokes():
    truth = part(7)
    ink = only_ink(~np.asarray(Image.fromarray(printed((truth, 80), blur=1)).convert("1")))
    assert errors(ink, truth) < 10
    assert (pieces(ink), pieces(~ink)) == (pieces(truth > 0.5), pieces(truth < 0.5))


def test_a_lone_scrap_goes_from_a_dirty_sheet_and_short_dashes_stay():
    drawing = (part() + sum(box(x, 25, x + 11, 28) for x in range(60, 540, 22))) > 0.5
    dirt = dots([(110, 110), (170, 150), (300, 290), (200, 290), (500, 300)]) | (box(395, 200, 406, 202) > 0)
    assert errors(only_ink(drawing | dirt), drawing) == 0
