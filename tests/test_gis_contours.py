from dataclasses import replace

import numpy as np
import pytest
import shapely
from PIL import Image, ImageDraw, ImageFont

from tests.sketch import rectangle, scan
from vectorize import Options
from vectorize.geometry.entities import as_tuples, dashes_of, flatten, polygon
from vectorize.model import Contour, Fill, Line, Polyline, Stroke, Text
from vectorize.raster.bitmap import Bitmap, Ink
from vectorize.recognize.maps.heights import find_heights
from vectorize.recognize.maps.stage import follow_map
from vectorize.strokes.curves.splines import fit_spline

PEN = 3.0


def wave(y, **style):
    x = np.arange(10.0, 591.0, 4)
    return Polyline(as_tuples(np.column_stack([x, y + 14 * np.cos((x - 300) / 70) - 14])), (0.0,) * len(x), **style)


def dashes(line):
    return [Line(*as_tuples(run[[0, -1]]), width=PEN) for run in dashes_of(replace(line, pattern=(14.0, 9.0)))]


def follow(entities, grey=None, ocr=True):
    ocr, grey = ocr and grey is not None, scan(entities) if grey is None else grey
    ink = Ink(Bitmap.from_mask(grey < 128), PEN, 255 - grey)
    return follow_map(entities, [], [], [ink], ink.bitmap, Options(ocr=ocr)).entities


def miss(stroke, true):
    return shapely.LineString(flatten(stroke)).hausdorff_distance(shapely.LineString(flatten(true)))


def test_dashes_become_one_line_each_across_ruling_which_stays():
    ruling = [Line((x, 20.0), (x, 380.0), width=PEN) for x in np.arange(200.0, 400.0, 16)]
    true = wave(100), wave(130), wave(300)
    found = follow([*ruling, *(dash for line in true for dash in dashes(line))])
    assert found[: len(ruling)] == ruling
    for stroke, line in zip(found[len(ruling) :], true, strict=True):
        assert stroke.layer == "DASHED" and stroke.pattern == pytest.approx((14, 9), abs=1)
        assert shapely.distance(shapely.points(flatten(stroke)[1:-1]), shapely.LineString(line.points)).max() < 1.5
        assert miss(stroke, line) < 11  # it runs on to the sheet's edge


def test_a_dashed_line_takes_in_the_dashes_that_are_blots_and_runs_off_the_sheet():
    marks, line = dashes(wave(100)), wave(100)
    middles = [np.mean([dash.start, dash.end], axis=0) for dash in marks[10:13]]
    blots = [Fill((polygon(as_tuples(at + [(-3, -2), (3, -2), (3, 2), (-3, 2)])),), "dot") for at in middles]
    (stroke,) = follow([*marks[:10], *blots, *marks[13:]], scan(marks), ocr=False)
    assert miss(stroke, line) < 12 and sorted(flatten(stroke)[[0, -1], 0]) == pytest.approx([0, 600], abs=0.01)


def test_a_dashed_line_goes_round_the_tip_of_a_valley():
    valley = Polyline(((100, 50), (300, 200), (110, 290)), (0.0,) * 3)
    (stroke,) = follow(dashes(valley))
    assert miss(stroke, valley) < 10


def test_parcels_and_lines_that_end_apart_are_left_alone():
    parcel = [replace(side, width=PEN) for side in rectangle(20.0, 150.0, 300.0, 380.0)]
    assert follow(parcel) == parcel
    assert len(follow([dash for dash in dashes(wave(80)) if not 240 < dash.start[0] < 340])) == 2


def test_a_worn_line_stays_solid():
    line = wave(100, width=PEN)
    grey = scan([line])
    grey[:, 40::55] = 255
    ink = Ink(Bitmap.from_mask(grey < 128), PEN)
    assert follow_map([line], [], [], [ink], ink.bitmap, Options(ocr=False)).entities == [line]


@pytest.mark.parametrize("turn", [0, 180])
def test_numbers_are_read_in_their_contours_either_way_up(turn):
    strokes = [dash for y in (80, 200, 320) for dash in dashes(wave(y)) if y == 200 or abs(dash.start[0] - 293) > 32]
    image = Image.fromarray(scan(strokes))
    for y, text in (80, "600"), (320, "800"):
        label = Image.new("L", (44, 28), 255)
        ImageDraw.Draw(label).text((22, 14), text, 0, ImageFont.load_default(25), anchor="mm")
        image.paste(label.rotate(turn), (278, y - 14))
    found = follow(strokes, np.array(image))
    assert sorted(one.text for one in found if isinstance(one, Text)) == ["600", "800"]
    assert [one.elevation for one in found if isinstance(one, Stroke)] == [600, 700, 800]


def test_a_minus_in_a_solid_contour_makes_its_height_negative():
    strokes = [part for y in (80, 200, 320) for part in halves(wave(y, width=PEN), 262, 330)]
    image = Image.fromarray(scan(strokes))
    for y, text in (80, "20"), (200, "10"), (320, "10"):
        ImageDraw.Draw(image).text((303, y), text, 0, ImageFont.load_default(25), anchor="mm")
    ImageDraw.Draw(image).rectangle((276, 79, 285, 81), 0)
    ImageDraw.Draw(image).rectangle((276, 199, 285, 201), 0)
    found = follow(strokes, np.array(image))
    assert [one.elevation for one in found if isinstance(one, Contour)] == [-20, -10, 10]


def halves(line, left, right):
    points = np.array(line.points)
    parts = points[points[:, 0] < left], points[points[:, 0] > right]
    return [replace(fit_spline(part, 0.1, 4), width=PEN) for part in parts]


def heights(*numbers, beside=0):
    texts = [Text(str(n), (285.0, 45.0 + 30 * row - beside), 10.0, 30.0, 0.0) for row, n in enumerate(numbers) if n]
    found = find_heights([*(wave(40 + 30 * row) for row in range(len(numbers))), *texts], PEN)[: len(numbers)]
    return [(f"{one.elevation:g}" + "?" * one.inferred) if isinstance(one, Contour) else "" for one in found]


def test_heights_are_counted_off_between_index_contours_but_not_beyond():
    assert heights(0, 100, 0, 0, 0, 0, 200, 0) == ["", "100", "120?", "140?", "160?", "180?", "200", ""]


def test_no_height_is_guessed_where_the_ground_may_turn():
    assert heights(100, 200, 300, 0, 300) == ["100", "200", "300", "", "300"]
    assert heights(100, 200, 300, 0, 0, 400) == ["100", "200", "300", "", "", "400"]


def test_a_number_that_contradicts_its_neighbours_is_not_believed():
    assert heights(710, 720, 730, 140, 750, 760, 770)[3] == "740?"
    assert heights(710, 720, 730, 741, 750)[3] == "740?"


def test_numbers_beside_lines_and_a_roads_number_are_no_heights():
    assert heights(100, 200, beside=10) == heights(66, 66) == ["", ""]


def test_grid_lines_that_run_through_their_numbers_are_no_contours():
    grid = [Polyline(((10, y), (560, y + 3), (590, y + 20)), (0.0,) * 3) for y in (100, 200)]
    numbers = [Text(text, (40, y + 8), 16, 50, 0) for text, y in (("5310", 100), ("5320", 200))]
    assert find_heights([*grid, *numbers], PEN) == [*grid, *numbers]
