"""Lines, gutters, skew, pictures and marginal noise, on pages whose layout is known."""

import io

import cv2
import numpy as np
import pytest
from PIL import Image

from tests.typeset import Page, halftone, photograph
from vectorize import Options, trace
from vectorize.ink.stage import separate_inks
from vectorize.layout.survey.stage import survey_page
from vectorize.model import Picture
from vectorize.options import LAYOUTS
from vectorize.raster.bitmap import Bitmap
from vectorize.raster.rasters import as_raster


def survey(pixels, **options):
    raster, options = as_raster(pixels), Options(ocr=False, **options)
    ink = separate_inks(raster, options).inks[0]
    return survey_page(ink, raster, options), ink.bitmap


def arranged(pixels, **options):
    return trace(pixels, Options(ocr=False, **options))


def two_columns(gutter=44, justified=False, size=22, right_size=None, leading=1.35, scale=1):
    page = Page(1000 * scale, 760 * scale)
    page.line(270 * scale, 90 * scale, "Report on the Old Mill", 44 * scale)
    width = (840 - gutter) / 2
    for x, own in (80, size), (80 + width + gutter, right_size or size):
        y = 160 * scale
        for count in (5, 4, 5) if leading < 2 else (4, 4):
            y = page.paragraph(x * scale, y, width * scale, count, own * scale, justified, leading=leading)
            y += leading * own * scale * 0.7
    return page


def in_order(page):
    return [[number] for number in range(len(page.lines))]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_segmenter_finds_the_lines_of_two_columns(layout):
    page = two_columns(gutter=70)
    drawing = arranged(page.pixels(), layout=layout)
    assert page.numbers(drawing) == in_order(page)
    assert [block.kind for block in drawing.blocks] == ["title"] + ["paragraph"] * 6


@pytest.mark.parametrize(
    "style",
    [{"gutter": 20, "justified": True}, {"gutter": 22}, {"right_size": 17}, {"leading": 2.3}, {"scale": 4}],
    ids=str,
)
def test_no_line_crosses_the_gutter(style):
    page = two_columns(**style)
    assert page.numbers(arranged(page.pixels())) == in_order(page)


def test_columns_of_different_slope_keep_their_own_baselines():
    left, right = Page(480, 620), Page(480, 620, seed=1)
    for page in left, right:
        page.paragraph(20, 70, 430, 16, justified=True)
    turned = cv2.warpAffine(right.pixels(), cv2.getRotationMatrix2D((240, 310), 3, 1), (480, 620), borderValue=255)
    drawing = arranged(np.pad(np.hstack([left.pixels(), turned]), 60, constant_values=255))
    angles = [line.angle for block in drawing.blocks for line in block.lines]
    assert angles == pytest.approx([0] * 16 + [3] * 16, abs=0.3)


@pytest.mark.parametrize("angle", [-41.0, -2.3, 17.5, 90.0, 128.0, 181.2, 268.0])
def test_skew_and_orientation_at_any_angle(angle):
    page = two_columns()
    pixels, matrix = page.turned(angle)
    drawing = arranged(pixels)
    assert abs(drawing.skew) <= 45
    assert (drawing.skew + drawing.orientation - angle + 180) % 360 - 180 == pytest.approx(0, abs=0.2)
    assert page.numbers(drawing, matrix) == in_order(page)


def test_a_broken_rule_parts_columns_that_stand_as_close_as_words():
    page = two_columns(gutter=14, justified=True)
    for top, bottom in (140, 300), (320, 420), (450, 540):
        page.draw.line((500, top, 500, bottom), 0, 1)
    drawing = arranged(page.pixels())
    assert page.numbers(drawing) == in_order(page)


def test_a_tall_mark_does_not_join_two_lines():
    page = Page(700, 400)
    page.paragraph(60, 70, 560, 9, justified=True, leading=1.1)
    page.draw.rectangle((50, 109, 53, 138), 0)
    assert page.numbers(arranged(page.pixels())) == in_order(page)


def test_line_numbers_stay_out_of_their_lines():
    page = Page(700, 700)
    page.paragraph(100, 70, 520, 20, justified=True)
    for number in 5, 10, 15, 20:
        page.draw.text((88, page.lines[number - 1][3]), str(number), 0, page.font(20), "rs")
    found, _ = survey(page.pixels())
    assert [line.patch.left for line in found.lines if line.patch.mask.shape[1] > 100] == pytest.approx(
        [101] * 20, abs=3
    )


def test_a_raised_initial_belongs_to_its_line():
    page = Page(700, 400)
    page.draw.text((100, 100), "T", 0, page.font(44), "rs")
    page.paragraph(101, 100, 520, 8)
    found, _ = survey(page.pixels())
    assert min(found.lines, key=lambda line: line.patch.top).patch.left < 85


def ideographs(page, x, y, across, along, step):
    """A stack of lines of square characters made of random strokes. `step` leads to the next character."""
    for line in range(across):
        for place in range(along):
            left, top = np.array([x, y]) + 34 * place * np.array(step) + 54 * line * np.array([-step[1], step[0]])
            for level in page.random.sample(range(0, 30, 7), 3):
                page.draw.line((left + page.random.randint(0, 5), top + level, left + 28, top + level), 0, 2)
            for offset in page.random.sample(range(2, 30, 6), page.random.randint(2, 4)):
                page.draw.line((left + offset, top, left + offset + page.random.randint(-2, 2), top + 28), 0, 2)


def test_vertical_writing_is_read_from_the_right_beside_horizontal_text():
    page = Page(1000, 1000)
    ideographs(page, 880, 60, 14, 16, (0, 1))
    page.paragraph(150, 720, 740, 5)
    drawing = arranged(page.pixels())
    columns, rows = drawing.blocks
    assert drawing.orientation == 0
    assert [line.vertical for line in columns.lines + rows.lines] == [True] * 14 + [False] * 5
    assert [np.mean(line.polygon, axis=0)[0] for line in columns.lines] == pytest.approx(range(894, 150, -54), abs=3)
    assert [region.vertical for region in drawing.regions] == [True, False]


def illustrated(picture):
    page = Page(1000, 1000)
    page.paragraph(80, 90, 400, 28)
    page.paragraph(520, 90, 400, 6)
    page.paste(520, 290, picture)
    page.line(640, 590, "The mill from the weir", 16)
    page.paragraph(520, 660, 400, 9)
    return page


@pytest.mark.parametrize("form", ["grey", "halftone", "dither"])
def test_a_photograph_among_text_is_embedded_and_not_traced(form):
    grey = photograph(400, 270)
    dithered = np.array(Image.fromarray(grey).convert("1").convert("L"))
    pixels = illustrated({"grey": grey, "halftone": halftone(grey), "dither": dithered}[form]).pixels()
    drawing = arranged(pixels if form == "grey" else pixels > 140)
    (picture,) = (entity for entity in drawing.entities if isinstance(entity, Picture))
    assert picture.layer == "PICTURES"
    assert picture.box == pytest.approx((520, 290, 920, 560), abs=6)
    left, top = picture.box[:2]
    embedded = np.array(Image.open(io.BytesIO(picture.png)).convert("L"))[
        300 - top : 550 - top, 530 - left : 910 - left
    ]
    assert np.array_equal(embedded, pixels[300:550, 530:910])
    assert all(entity is picture or "TEXT" in entity.layer for entity in drawing.entities)
    assert [block.kind for block in drawing.blocks] == ["paragraph"] * 3 + ["caption"]


def hatched_part(step):
    pixels = np.full((270, 400), 255, np.uint8)
    for x in range(-270, 400, step):
        cv2.line(pixels, (x, 0), (x + 270, 270), 0, 1)
        cv2.line(pixels, (x + 270, 0), (x, 270), 0, 1)
    cv2.circle(pixels, (200, 135), 70, 255, -1)
    cv2.circle(pixels, (200, 135), 70, 0, 3)
    return cv2.rectangle(pixels, (1, 1), (398, 268), 0, 3)


@pytest.mark.parametrize("step", [9, 24])
def test_a_line_figure_among_text_is_traced_and_reported_as_a_picture_region(step):
    drawing = arranged(illustrated(hatched_part(step)).pixels())
    assert not any(isinstance(entity, Picture) for entity in drawing.entities)
    assert [region.kind for region in drawing.regions[1].children] == ["text", "picture", "text", "text"]


def drawing_sheet():
    page = Page(2000, 1400)
    page.draw.rectangle((0, 0, 1999, 1399), outline=0, width=4)
    for x in range(200, 1300, 220):
        page.draw.ellipse((x, 200, x + 180, 380), outline=0, width=3)
        page.draw.line((x, 0, x + 90, 700), 0, 3)
    return page


@pytest.mark.parametrize("screened", [False, True])
def test_a_photograph_on_a_drawing_is_embedded(screened):
    page, grey = drawing_sheet(), photograph(500, 360)
    page.paste(1300, 900, halftone(grey) if screened else grey)
    found, _ = survey(page.pixels() > 128 if screened else page.pixels())
    assert [picture.box for picture in found.pictures] == [pytest.approx((1300, 900, 1800, 1260), abs=8)]
    assert not found.bitmap.crop(1300, 900, 1800, 1260).any()


@pytest.mark.parametrize("seed", range(3))
def test_a_crowded_inset_with_paper_between_its_lines_is_no_picture(seed):
    page, inset = drawing_sheet(), halftone(photograph(500, 360))
    for x in np.random.default_rng(seed).integers(25, 40, 3) + (0, 155, 310):
        inset[25:-25, x : x + 75] = 255
    page.paste(1300, 900, inset)
    assert survey(page.pixels() > 128)[0].pictures == ()


@pytest.mark.parametrize("bilevel", [False, True])
def test_a_drawing_loses_nothing_and_only_its_notes_are_running_text(bilevel):
    page = drawing_sheet()
    page.paste(100, 760, hatched_part(7))
    page.draw.rectangle((1500, 100, 1900, 400), 0)
    page.draw.rectangle((1500, 450, 1900, 700), 170)
    for y in range(1100, 1300, 34):
        for index, x in enumerate(range(100, 560, 24)):
            (page.draw.ellipse if index % 2 else page.draw.rectangle)((x, y, x + 18, y + 18), outline=0, width=2)
            page.draw.line((x + 560, y, x + 576, y), 0, 3)
    page.paragraph(1300, 900, 560, 6)
    found, ink = survey(page.pixels() > 128 if bilevel else page.pixels())
    assert (found.pictures, found.skew, found.text_page) == ((), None, False)
    assert found.bitmap.count() == ink.count()
    assert [line.patch.left for line in found.lines] == pytest.approx([1300] * 6, abs=4)


def test_marginal_noise_goes_and_the_page_number_stays():
    page = two_columns()
    page.line(490, 720, "17")
    clean, _ = survey(page.pixels() > 128)
    for y in range(160, 600, 30):
        page.line(972, y, "hand book")
    for x in 8, 16, 25:
        page.draw.line((x, 0, x + 5, 760), 0, 2)
    found, ink = survey(page.pixels() > 128)
    assert ink.count() > clean.bitmap.count() + 2000
    assert found.bitmap.count() == pytest.approx(clean.bitmap.count(), abs=20)
    assert found.bitmap.crop(485, 700, 520, 725).any()


def test_the_frame_of_a_sheet_of_notes_is_no_marginal_noise():
    page = two_columns()
    page.draw.rectangle((6, 6, 993, 753), outline=0, width=2)
    found, ink = survey(page.pixels() > 128)
    assert found.text_page
    assert found.bitmap.count() == ink.count()


def test_the_colours_of_a_photograph_are_taken_from_other_inks():
    found, ink = survey(illustrated(photograph(400, 270)).pixels())
    everywhere = Bitmap.from_mask(np.ones((ink.height, ink.width), bool))
    assert everywhere.count() - found.without_pictures(everywhere).count() == pytest.approx(400 * 270, rel=0.08)


@pytest.mark.parametrize("shape", [(1, 1), (3, 900), (900, 3), (300, 300)])
@pytest.mark.parametrize("ink", [0.0, 0.3, 1.0])
def test_blank_black_and_noisy_sheets_hold_no_running_text(shape, ink):
    pixels = np.random.default_rng(0).random(shape) >= ink
    for form in pixels, pixels * np.uint8(255):
        found, _ = survey(form)
        assert (found.lines, found.pictures, found.skew) == ((), (), None)
