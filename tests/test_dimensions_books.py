"""Dimensions as old books draw them: dashed lines with small barbs, and the value set into the line."""

from dataclasses import replace

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont

from tests.drafter import HEIGHT, THICK, THIN, Drafter, placed, point
from tests.sketch import rectangle
from tests.test_dimensions_offices import unread
from vectorize import Options
from vectorize.ink.stage import separate_inks
from vectorize.model import Dimension, Line, Text
from vectorize.raster.rasters import as_raster
from vectorize.recognize.dimensions import find_dimensions
from vectorize.recognize.values import Value, parse_value
from vectorize.strokes.stage import trace_graphics

SIZE = 900, 640
SPANS = {"25": (200, 450, 540), "35": (450, 800, 540), "28": (170, 450, -110), "60": (200, 800, 80)}


def book(spans=SPANS, *, inward=False, grade="clean", zoom=1.0, turn=0.0, texts=(), found_strings=3):
    """The dimensions that are found. A span's last number is its y, or its negated x. The last value is not found."""
    d = Drafter(size=16)
    d.edges += rectangle(200, 170, 800, 450, THICK)
    image, strings = Image.new("L", SIZE, 255), []
    for text, (low, high, at) in spans.items():

        def spot(along, aside=0.0, at=at):
            return (along, at + aside) if at > 0 else (aside - at, along)

        for tip, way in (low, -1), (high, 1):
            d.line(spot(tip, -25), spot(tip, 25))
            apex = tip - 14 * way * inward
            for side in -1, 1:
                d.line(spot(apex), spot(apex - 14 * way * (1 - 2 * inward), 9 * side))
            d.drawn.append(Line(spot(tip), spot((low + high) / 2 + 36 * way), width=THIN, pattern=(22, 14)))
        ImageDraw.Draw(image).text(spot((low + high) / 2), text, 0, ImageFont.load_default(44), anchor="mm")
        strings.append(Text("", point(np.add(spot((low + high) / 2), (-25, 16))), HEIGHT, 50, 0))
    lines = d.scanned(SIZE, grade, zoom, turn)
    image = image.rotate(turn, Image.BICUBIC, fillcolor=255).resize(lines.shape[::-1])
    ink = separate_inks(as_raster(np.minimum(lines, image)), Options()).inks[0]
    texts = [placed(text, zoom, turn, SIZE) for text in (Text("A", (500, 320), HEIGHT, 25, 0), *texts)]
    strings = [unread(placed(text, zoom, turn, SIZE)) for text in strings[len(texts) - 1 : found_strings]]
    found = find_dimensions([*trace_graphics(ink, None, Options()).entities, *texts], ink.pen, strings, ink.bitmap)
    return [each for each in found if isinstance(each, Dimension)]


@pytest.mark.parametrize(("grade", "zoom", "turn"), [("clean", 1, 0), ("scan", 0.8, 2), ("copy", 1.5, -1)])
def test_dashed_lines_with_their_values_set_in_are_measured(grade, zoom, turn):
    found = book(grade=grade, zoom=zoom, turn=turn)
    assert sorted(each.measured / zoom for each in found) == pytest.approx([250, 280, 350, 600], abs=3)
    assert {(each.text.text, each.value) for each in found} == {("", None)}


def test_a_value_is_taken_only_if_all_of_it_was_read():
    whole = Text("25", (300, 556), HEIGHT, 50, 0)
    found = book(texts=[whole, replace(whole, text="3", origin=(600, 556), length=23)])
    assert {round(each.measured, -1): each.value for each in found} == {250: 25, 280: None, 350: None, 600: None}


def test_such_shapes_count_only_if_strings_were_found_in_them():
    assert book(found_strings=0) == []


def test_one_arrow_with_two_heads_makes_no_dimension():
    assert book({"60": SPANS["60"]}) == []


def test_barbs_that_point_at_the_lettering_make_no_dimension():
    assert book(inward=True) == []


@pytest.mark.parametrize(
    ("text", "value"),
    [('6"rad.', Value(6, "radius", "in")), ("4 1/2 rad.", Value(4.5, "radius", "in")), ("3dia", Value(3, "diameter"))],
)
def test_radius_and_diameter_in_words(text, value):
    assert parse_value(text) == value
