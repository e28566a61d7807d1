"""Whatever has happened to the paper, the drawing comes back and nothing else does."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from tests import wear
from tests.sketch import rectangle, scan
from tests.wear import STATES, fills_of, strokes_of, unmatched
from vectorize import Options, trace
from vectorize.geometry.entities import bounds, length, moved
from vectorize.ink.dirt.crumbs import mend_crumbled_lines
from vectorize.model import Circle, Fill, Line
from vectorize.raster.bitmap import Bitmap

PLAIN = Options(ocr=False, deskew="off")


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("state", STATES)
def test_a_worn_part_comes_back_whole(state, seed):
    image, truth = state(np.random.default_rng(seed))
    drawing = trace(image, PLAIN)
    assert unmatched(strokes_of(drawing), truth, 10 if state is wear.film else 3) == ([], [])
    solid = [fill for fill in fills_of(drawing) if length(fill.rings[0]) > 20]
    assert len(solid) == (state is wear.faded)
    assert len(fills_of(drawing)) <= 1
    assert drawing.explained >= drawing.understood > (0 if state is wear.on_table else 0.95)  # its grain counts as lost


@pytest.mark.parametrize(
    ("state", "layer"), [(wear.squared, "RULING"), (wear.blueprint, "FOLDS"), (wear.on_table, "SURROUNDINGS")]
)
def test_what_belongs_to_the_paper_is_set_aside_with_a_word(state, layer):
    drawing = trace(state(np.random.default_rng(7))[0], PLAIN)
    assert layer in {entity.layer for entity in drawing.hidden}
    assert any(layer in warning for warning in drawing.warnings)


def test_a_grey_table_of_rules_is_not_the_papers_ruling():
    rules = [Line((60, y), (740, y), width=2) for y in range(60, 560, 40)]
    share = np.maximum(0.5 * wear.cover(rules), wear.cover(rectangle(60, 30, 740, 570, 5)))
    drawing = trace((255 * (1 - share)).astype(np.uint8), PLAIN)
    assert not drawing.hidden
    assert unmatched(strokes_of(drawing), rules)[0] == []


def test_lines_that_a_crop_cuts_are_no_folds():
    drawn = [
        Line((0, 200), (800, 205), width=6),
        Line((300, 0), (310, 600), width=1.5),
        Circle((550, 400), 80, width=6),
    ]
    drawing = trace(
        wear.captured(
            np.random.default_rng(0),
            wear.inked(wear.sheet_of((240,) * 3), (20,) * 3, wear.cover(drawn)),
            blur=1,
            noise=2,
        ),
        PLAIN,
    )
    assert not drawing.hidden
    assert unmatched(strokes_of(drawing), drawn, 6)[0] == []


@pytest.mark.parametrize("seed", range(3))
def test_a_crumbled_line_is_solid_and_a_crumbled_dashed_one_stays_dashed(seed):
    solid, dashed = Line((50, 200), (750, 230), width=1.5), Line((50, 400), (750, 370), width=1.8, pattern=(45, 20))
    found = strokes_of(trace(wear.crumbled(np.random.default_rng(seed), wear.cover([solid, dashed])), PLAIN))
    assert unmatched(found, [solid, dashed], 20) == ([], [])


@pytest.mark.parametrize("seed", range(3))
def test_a_crumbled_line_ends_on_the_first_of_two_strokes_across_its_way(seed):
    walls = [Line((x, 60), (x + 4, 540), width=width) for x, width in ((100, 5), (114, 5), (686, 1.6), (700, 1.6))]
    rungs = [Line((114 + (y - 60) / 120, y), (686 + (y - 60) / 120, y + 3), width=1.6) for y in (150, 300, 450)]
    share = np.maximum(wear.cover(walls + rungs), 3 * wear.cover(walls[:2]))
    found = strokes_of(trace(wear.crumbled(np.random.default_rng(seed), share), PLAIN))
    across = [box for box in map(bounds, found) if box[2] - box[0] > 20]
    assert len(across) == len(rungs)
    assert all(110 < left < 150 and 682 < right < 694 for left, _, right, _ in across)


def test_an_extension_line_keeps_its_gap_from_a_crumbled_corner():
    drawn = [*rectangle(80, 80, 420, 500, 1.7), Line((455, 80), (760, 80), width=1.7)]
    found = strokes_of(trace(wear.crumbled(np.random.default_rng(0), wear.cover(drawn)), PLAIN))
    assert unmatched(found, drawn, 12)[0] == []


def test_a_line_that_fades_to_a_few_crumbs_keeps_its_length():
    image = wear.crumbled(np.random.default_rng(1), wear.cover([Line((40, 300.5), (340, 300.5), width=1.5)]))
    for x in 395, 430, 520, 545, 650, 760:
        image[300, x : x + 2] = 0
    assert unmatched(strokes_of(trace(image, PLAIN)), [Line((40, 300.5), (761, 300.5))], 10) == ([], [])


@pytest.mark.parametrize("density", [0.002, 0.01, 0.02])
def test_speckle_gives_nothing(density):
    rng = np.random.default_rng(2)
    truth = wear.random_part(rng, [6.0, 8.0])
    specks = cv2.GaussianBlur(rng.normal(size=wear.SIZE[::-1]), (0, 0), 0.9)
    image = np.where((wear.cover(truth) > 0.5) | (specks > np.quantile(specks, 1 - density)), 0, 255).astype(np.uint8)
    drawing = trace(image, PLAIN)
    assert unmatched(strokes_of(drawing), truth) == ([], [])
    assert len(fills_of(drawing)) <= 3


def test_dots_that_are_all_alike_were_drawn():
    image = scan(rectangle(40, 40, 560, 360, 6))
    for x, y in (150, 120), (420, 130), (300, 200), (170, 290), (450, 280):
        image[y : y + 4, x : x + 4] = 0
    assert [fill.kind for fill in fills_of(trace(image, PLAIN))] == ["dot"] * 5


@pytest.mark.parametrize("block", [2, 3, 4])
def test_an_image_enlarged_by_repeating_pixels_is_traced_as_the_original(block):
    truth = [moved(part, origin=(0, 0), scale=0.5) for part in wear.random_part(np.random.default_rng(0), [2.0])]
    image = (scan(truth, (400, 300)) > 128).repeat(block, 0).repeat(block, 1)
    enlarged = [moved(part, origin=(0, 0), scale=block) for part in truth]
    assert unmatched(strokes_of(trace(image, PLAIN)), enlarged, 2 * block) == ([], [])


def test_a_crop_of_a_resampled_image_keeps_the_coordinates_of_the_whole():
    image, truth = wear.web(np.random.default_rng(1))
    (x, y), reach = truth[4].centre, truth[4].radius + 5
    crop = tuple(round(side) for side in (x - reach, y - reach, x + reach, y + reach))
    drawing = trace(image, replace(PLAIN, crop=crop))
    assert (drawing.height, drawing.width) == image.shape[:2]
    assert unmatched(strokes_of(drawing), [truth[4]], 1) == ([], [])


def test_colours_on_a_black_screen_keep_their_hues():
    image = np.zeros((600, 800, 3))
    pens = {
        (255, 255, 255): rectangle(50, 50, 750, 550, 3),
        (255, 0, 0): [Circle((250, 300), 100, width=3)],
        (255, 255, 0): [Line((450, 100), (600, 500), width=3)],
    }
    for colour, strokes in pens.items():
        image = wear.inked(image, colour, wear.cover(strokes))
    found = strokes_of(trace(image.astype(np.uint8), PLAIN))
    assert {stroke.layer.rpartition("_")[0] for stroke in found} == {"", "RED", "YELLOW"}


def test_an_outer_wall_along_the_side_is_no_scanner_border():
    plan = np.full((600, 500), 255, np.uint8)
    plan[10:590, 50:85] = plan[10:40, 50:450] = plan[280:305, 50:450] = plan[10:590, 420:450] = 0
    plan[420:422, 85:420] = plan[150:152, 85:420] = 0
    drawing = trace(plan, PLAIN)
    assert drawing.explained > 0.99
    assert any(isinstance(entity, Fill) for entity in drawing.entities)


@pytest.mark.parametrize("seed", range(6))
def test_mending_draws_nothing_far_from_the_marks(seed):
    rng = np.random.default_rng(seed)
    rings = [Circle(tuple(rng.uniform(40, 560, 2)), rng.uniform(5, 30), width=1.5) for _ in range(60)]
    marks = wear.crumbled(rng, wear.cover(rings)) == 0
    mended = mend_crumbled_lines(Bitmap.from_mask(marks)).crop(0, 0, *wear.SIZE)
    assert mended.sum() > marks.sum()
    assert cv2.distanceTransform((~marks).view(np.uint8), cv2.DIST_L2, 5)[mended].max() < 25


def test_fine_even_dashes_are_not_taken_for_crumbs():
    crossing = [Line((x, 100), (x, 300), width=3) for x in (210, 333, 480)]
    marks = Bitmap.from_mask(wear.cover([Line((50, 200), (750, 207), width=2, pattern=(7, 4.5)), *crossing]) > 0.5)
    assert mend_crumbled_lines(marks).count() == marks.count()


@pytest.mark.parametrize("ocr", [True, False])
def test_rows_of_boxes_are_not_lettering(ocr):
    boxes = [
        s for x in range(40, 700, 150) for y in (60, 230, 400) for s in rectangle(x, y, x + 120, y + 125, 2 + x % 3)
    ]
    drawing = trace(scan(boxes, wear.SIZE, grade="scan"), replace(PLAIN, ocr=ocr))
    assert unmatched(strokes_of(drawing), boxes) == ([], [])
