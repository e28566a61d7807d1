"""Dimensions as offices draw them: chains, ordinates, worn ends, and values that are unread or misread."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from tests.drafter import PLATE_SIZE, THICK, THIN, Drafter, placed, plate
from tests.sketch import rectangle
from vectorize.core.skipped import collecting_skipped
from vectorize.geometry.entities import as_tuples, explode, length, outline_points
from vectorize.model import Arc, Circle, Dimension, Fill, Line, Stroke, Text, TextLine
from vectorize.recognize.dimensions import find_dimensions
from vectorize.recognize.scale import find_scale


def dimensions(entities):
    return [e for e in entities if isinstance(e, Dimension)]


def without_marks(d):
    """As a trace that lost every arrowhead, tick and dot would give them."""
    return [e for e in d.entities if not isinstance(e, Fill) and (isinstance(e, Text) or length(e) > 1.2 * d.size)]


def unread(text, guess=""):
    end = placed(Line((0, 0), (text.length, 0)), 1, text.angle, (0, 0)).end
    baseline = text.origin, (text.origin[0] + end[0], text.origin[1] + end[1])
    return TextLine("", as_tuples(outline_points(text)), text.angle, 0.2, baseline, text.height, guess=guess)


def chain(d, stops, texts, y=620):
    d.line((stops[0] - 14, y), (stops[-1] + 14, y))
    for x in stops:
        d.line((x, y - 60), (x, y + 60)), d.head((x, y), 0)
    for (a, b), text in zip(pairwise(stops), texts, strict=True):
        d.above(text, ((a + b) / 2, y), 0)


@pytest.mark.parametrize(
    ("arrow", "grade", "zoom", "turn"),
    [
        ("filled", "copy", 1, 0.8),
        ("slim", "scan", 0.8, 0),
        ("open", "clean", 1, -1),
        ("tick", "scan", 0.7, 0),
        ("dot", "clean", 1, 0),
    ],
)
def test_ends_that_tracing_lost_are_read_from_the_ink(arrow, grade, zoom, turn):
    d = Drafter(arrow=arrow, size=32)
    d.edges += rectangle(200, 200, 800, 500, THICK)
    # No two values agree on a scale, so only the marks can tell.
    d.linear((200, 500), (800, 500), -100, "61"), d.linear((200, 200), (800, 200), 90, "17")
    d.linear((200, 500), (200, 200), 100, "95")
    entities, size = [placed(e, zoom, turn, (1000, 700)) for e in without_marks(d)], (1000, 700)
    assert dimensions(find_dimensions(entities, THIN * zoom)) == []
    found = dimensions(find_dimensions(entities, THIN * zoom, (), d.inked(size, grade=grade, zoom=zoom, turn=turn)))
    assert d.missed(found, zoom) == []
    assert {e.arrow for e in found} == {"filled" if arrow == "slim" else arrow}
    heads = [part for e in found for part in e.parts if isinstance(part, Fill)]
    assert len(heads) == 6 * (arrow in ("filled", "slim"))


def test_a_plan_with_metres_centimetres_and_raised_millimetres():
    d = Drafter(arrow="tick", size=24)
    chain(d, (100, 173, 1050, 1227, 1429, 1579), ("36", "4.38", "88", "1.01", "75"))
    for text in d.texts[:3]:
        d.texts.append(Text("5", (text.origin[0] + text.length + 3, text.origin[1] - 20), 22, 9, 0))
    entities = find_dimensions(d.entities, THIN)
    found = {e.text.text: round(e.measured) for e in dimensions(entities)}
    assert found == {"36⁵": 73, "4.38⁵": 877, "88⁵": 177, "1.01": 202, "75": 150}
    assert entities == dimensions(entities)
    report = find_scale(entities, "mm")
    assert (report.units_per_pixel, report.agreeing) == (pytest.approx(5), 5)


def test_inches_whose_decimal_point_was_lost_are_not_centimetres():
    d = Drafter(arrow="tick", size=24)
    chain(d, (100, 350, 500, 900, 1020, 1190), ("1.25", "75", "2.00", ".60", "85"))
    assert find_scale(find_dimensions(d.entities, THIN), "in").units_per_pixel == pytest.approx(0.005)


@pytest.mark.parametrize("guess", ["", "90", "70", "qo"])
def test_a_clear_figure_is_a_dimension_though_its_value_is_unread(guess):
    d = plate()
    (text,) = (text for text in d.texts if text.text == "90")
    d.texts.remove(text)
    (found,) = (e for e in dimensions(find_dimensions(d.entities, THIN, [unread(text, guess)])) if not e.text.text)
    assert (found.value, found.measured) == (90 if guess == "90" else None, pytest.approx(900))
    assert not any(isinstance(part, Text) for part in explode(found))


@pytest.mark.parametrize("angle", [0, 35, 90])
def test_a_guessed_sign_does_not_vouch_for_a_doubtful_diameter(angle):
    d = Drafter()
    d.edges.append(Circle((400, 350), 150, width=THICK))
    d.diameter((400, 350), 150, angle, "Ø30")
    (text,), ink = d.texts, d.inked((800, 700))
    assert len(dimensions(find_dimensions(without_marks(d), THIN, (), ink))) == 1
    strokes = [e for e in without_marks(d) if e is not text]
    assert dimensions(find_dimensions(strokes, THIN, [unread(text, "Ø30")], ink)) == []


def test_a_figure_that_was_left_as_strokes_stays_beside_its_dimension():
    d = plate()
    d.texts = [text for text in d.texts if text.text != "90"]
    d.edges += [Arc((750, 1076), 9, 0, 300, width=THIN), Line((759, 1076), (748, 1099), width=THIN)]
    entities = find_dimensions(d.entities, THIN)
    assert [round(e.measured) for e in dimensions(entities) if not e.text.text] == [900]
    assert [e for e in entities if not isinstance(e, Dimension)] == d.edges


def test_a_line_that_has_worn_away_on_one_side_of_its_value():
    d = plate()
    d.drawn = [e for e in d.drawn if not (isinstance(e, Fill) and math.dist(e.rings[0].points[0], (1200, 1110)) < 1)]
    d.drawn = [
        replace(e, end=(830, 1110)) if isinstance(e, Line) and math.dist(e.end, (1200, 1110)) < 1 else e
        for e in d.drawn
    ]
    assert d.missed(find_dimensions(d.entities, THIN)) == []


def test_an_angle_whose_arrowheads_stand_outside_is_measured_between_its_legs():
    d = Drafter()
    for angle, way in (-90, 0), (-74, 196):
        d.line((400, 100), placed(Line((0, 0), (640, 0)), 1, angle, (0, 0)).end + np.array((400, 100)))
        d.head(Arc((400, 100), 600, 0, 360).at(angle), way)
    d.drawn.append(Arc((400, 100), 600, -104, 36, width=THIN))
    d.write("16°", (310, 660))
    (found,) = dimensions(find_dimensions(without_marks(d), THIN, (), d.inked((800, 800))))
    assert (found.kind, found.measured) == ("angular", pytest.approx(16, abs=0.1))


@pytest.mark.parametrize("turn", [0, 1.3])
def test_ordinates_are_measured_from_their_origin(turn):
    d = Drafter()
    d.edges += rectangle(300, 200, 1043, 700, THICK)
    for x, jog in (300, 0), (425, 0), (447, 50), (868, 0), (1043, 0):
        d.ordinate((x, 700), (x, 900), f"{(x - 300) / 10:g}", jog)
    entities = find_dimensions([placed(e, 1, turn, PLATE_SIZE) for e in d.entities], THIN)
    assert d.missed(entities) == []
    assert sum(isinstance(e, Stroke | Text) for e in entities) == 4
    assert len({e.points[0] for e in dimensions(entities)}) == 1
    assert find_scale(entities).units_per_pixel == pytest.approx(0.1)


def test_running_dimensions_share_one_line():
    d = Drafter()
    d.edges += rectangle(200, 200, 1400, 500, THICK)
    d.line((200, 600), (1400, 600)), d.line((200, 512), (200, 618))
    for x in 470, 725, 1090, 1400:
        d.line((x, 512), (x, 618)), d.head((x, 600), 0), d.above(f"{(x - 200) / 10:g}", (x - 70, 600), 0)
    entities = find_dimensions(d.entities, THIN)
    found = {e.text.text: round(e.measured) for e in dimensions(entities)}
    assert found == {"27": 270, "52.5": 525, "89": 890, "120": 1200}
    assert not any(isinstance(e, Fill) for e in entities)


@pytest.mark.parametrize(
    ("numbers", "pitch"), [((1, 2, 3, 4, 5, 6), 50), ((1, 3, 6, 8, 11), 45), ((0, 10, 20, 40, 50), 12)]
)
def test_numbered_pins_and_the_axis_of_a_graph_are_not_ordinates(numbers, pitch):
    d = Drafter()
    d.edges.append(Line((500, 50), (500, 900), width=THIN))
    for number in numbers:
        d.ordinate((512, 100 + pitch * number), (300, 100 + pitch * number), str(number))
    assert find_dimensions(d.entities, THIN) == d.entities


@pytest.mark.parametrize("seed", range(4))
def test_numbers_and_resistors_in_a_tangle_of_tracks_are_not_dimensions(seed):
    random, d = np.random.default_rng(seed), Drafter()
    starts, steps = random.uniform(50, 850, (900, 2)), random.uniform(-25, 25, (900, 2))
    d.edges += [
        Line(tuple(a), tuple(b), width=THIN) for a, b in zip(starts.tolist(), (starts + steps).tolist(), strict=True)
    ]
    for at in random.uniform(100, 800, 12):
        d.line((50, at), (850, at)), d.line((900 - at, 50), (900 - at, 850))
        d.above(random.choice(["R", ""]) + str(random.integers(1, 30)), (random.uniform(100, 800), at), 0)
    assert dimensions(find_dimensions(d.entities, THIN, (), d.inked((900, 900)))) == []


def test_a_line_that_is_broken_off_past_the_axis_has_one_arrowhead():
    d = plate()
    (
        d.line((1200, 288), (1200, 132)),
        d.line((1200, 150), (700, 150)),
        d.head((1200, 150), 0),
        d.above("88", (900, 150), 0),
    )
    (found,) = (e for e in dimensions(find_dimensions(d.entities, THIN)) if e.text.text == "88")
    assert (found.value, found.measured) == (88, pytest.approx(500))


@pytest.mark.parametrize("text", ["25 x 4'2 ROOM", "25 CAR GARAGE", "25"])
def test_a_number_in_a_room_does_not_make_its_wall_a_dimension(text):
    d = plate()
    d.edges += rectangle(1350, 100, 1600, 300, THIN)
    d.above(text, (1475, 300), 0)
    assert len(dimensions(find_dimensions(d.entities, THIN))) == len(d.stated)


def test_a_value_that_is_left_in_a_crowd_is_reported():
    d, rng = plate(), np.random.default_rng(0)
    for x, y, turn in rng.uniform((1400, 100, 0), (1500, 200, 6), (60, 3)).tolist():
        d.line((x, y), (x + 20 * math.cos(turn), y + 20 * math.sin(turn)))
    d.write("77", np.array([1450, 150]))
    with collecting_skipped() as reports:
        assert d.missed(find_dimensions(d.entities, THIN)) == []
    assert [(what, places.tolist()) for what, places in reports] == [("dimensions", [pytest.approx([1450, 150])])]
