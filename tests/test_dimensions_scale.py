"""Reading values, and finding the scale from them."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from vectorize import OptionError, Options
from vectorize.geometry.placing import place_on_paper, size_warnings
from vectorize.model import Dimension, Drawing, ScaleReport, Text
from vectorize.recognize.scale import advise_on_scale, find_scale
from vectorize.recognize.values import Value, parse_value


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("127±0.4", Value(127)),
        ("(25,5)", Value(25.5)),
        (".750", Value(0.75)),
        ("70 REF", Value(70)),
        ("3,5h12", Value(3.5)),
        ("12 500", Value(12500)),
        ("1x45°", Value(1)),
        ("3x20(=60)", Value(60)),
        ("2X 14.5", Value(14.5)),
        ("Ø22 H7", Value(22, "diameter")),
        ("4×⌀6.60 -0.10", Value(6.6, "diameter")),
        ("M10x1.5", Value(10, "diameter")),
        ("1.25 DIA", Value(1.25, "diameter")),
        ("SR 8", Value(8, "radius")),
        (".38R", Value(0.38, "radius")),
        ("45,0°", Value(45, "angle")),
        ("22°30'", Value(22.5, "angle")),
        ("2.5 m", Value(2.5, unit="m")),
        ('1 3/8"', Value(1.375, unit="in")),
        ("12'-6 1/2\"", Value(150.5, unit="in")),
        ("8'", Value(96, unit="in")),
        ("5-6 3/4", Value(66.75, unit="in")),
        ("18@3=4-6", Value(54, unit="in")),
        ('1-1/2"', Value(1.5, unit="in")),
        ("40-0.1", Value(40)),
    ],
)
def test_values(text, value):
    assert parse_value(text) == value


@pytest.mark.parametrize("text", ["", "A-A", "+0.2", "0", "1N4148", "12V", "2:1", "20°C", "Rev 2", "9" * 400])
def test_texts_that_state_no_size(text):
    assert parse_value(text) is None


def sized(*pairs):
    """Dimensions from their texts and their lengths in pixels."""
    return [
        Dimension(
            "linear", ((0, 0), (px, 0), (0, 0)), 0, Text(text, (0, 0), 30, 60, 0), (), parse_value(text).number, px
        )
        for text, px in pairs
    ]


MAIN = ("100", 1000), ("40", 401), ("25", 249)


def test_those_that_disagree_are_listed_by_their_place_among_the_entities():
    report = find_scale([Text("note", (0, 0), 30, 60, 0), *sized(*MAIN, ("55", 500), ("615", 61.5))])
    assert report.units_per_pixel == pytest.approx(0.1, rel=1e-3)
    assert (report.agreeing, report.disagreeing) == (3, (4, 5))


def test_bare_numbers_among_inches_are_inches():
    report = find_scale(sized(("5-6 3/4", 667.5), ("2 1/2", 25), ("8", 80), ("30", 300), ("41", 410)))
    assert (report.units_per_pixel, report.agreeing) == (pytest.approx(2.54), 5)


def test_a_detail_view_does_not_disagree():
    assert find_scale(sized(*MAIN, ("6", 300), ("4", 200))).disagreeing == ()
    assert find_scale(sized(*MAIN, ("6", 300))).disagreeing == (3,)
    assert find_scale([*sized(*MAIN, ("6", 300)), Text("B (5:1)", (0, 0), 30, 60, 0)]).disagreeing == ()


@pytest.mark.parametrize("values", [("125", "155"), ("1250", "1550")])
def test_values_that_lost_their_points_are_no_view_at_another_scale(values):
    assert find_scale(sized(*MAIN, *zip(values, (125, 155), strict=True))).disagreeing == (3, 4)


@pytest.mark.parametrize(
    "pairs",
    [
        (),
        (("100", 1000),),
        (("100", 1000), ("40", 700), ("25", 90)),
        (("100", 1000), ("40", 400), ("100", 1370), ("40", 548)),
        (("5", 59),),
    ],
)
def test_too_little_agreement(pairs):
    report = find_scale(sized(*pairs))
    assert (report.units_per_pixel, report.disagreeing) == (None, ())


def test_one_long_dimension_will_do_if_it_is_life_size_at_a_usual_resolution():
    assert find_scale(sized(("99", 1173), ("4812", 875))) == ScaleReport(99 / 1173, 1, (1,))


def test_a_short_dimension_drawn_by_hand_agrees_without_bending_the_scale():
    report = find_scale(sized(("99", 1000), ("3,5", 41)))
    assert report.agreeing == 2
    assert report.units_per_pixel == pytest.approx(0.099, rel=1e-3)


def test_stated_units_are_brought_to_one():
    metric, imperial = sized(("2 m", 1000), ("1.5 m", 750), ("60 cm", 300)), sized(("10'", 1200), ("2'-6\"", 300))
    assert find_scale(metric) == ScaleReport(pytest.approx(2), 3, ())
    assert find_scale([*metric, *sized(("0.8", 400))], "m") == ScaleReport(pytest.approx(0.002), 4, ())
    assert find_scale(imperial).units_per_pixel == pytest.approx(2.54)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.floats(0.01, 50), st.lists(st.tuples(st.integers(200, 3000), st.floats(-1, 1)), min_size=3, max_size=30))
def test_any_scale_is_found_through_noise_and_a_misreading(scale, sizes):
    pairs = [(f"{px * scale:.3f}", px + noise) for px, noise in sizes]
    report = find_scale(sized(*pairs, (f"{700 * scale:.3f}", 500)))
    assert report.units_per_pixel == pytest.approx(scale, rel=0.006)
    assert report.disagreeing == (len(sizes),)


@pytest.mark.parametrize(
    ("scale", "units", "size"),
    [("10,20,310,420=100", "mm", 0.2), (" 0, 0, 0, 250 = 2.5 m", "mm", 10), ("0,0,100,0=10ft", "in", 1.2)],
)
def test_one_known_distance_sets_the_size_whatever_the_resolution(scale, units, size):
    assert place_on_paper(800, 600, 96, 30, None, Options(scale=scale, units=units)).pixel_size == pytest.approx(size)


@pytest.mark.parametrize("scale", ["5,5,5,5=10", "0,0,9,9=0", "0,0,9=4", "0,0,9,9=-4", "0,0,9,9=4yd", "0,0,9,9=inf"])
def test_a_distance_that_gives_no_size_is_refused(scale):
    with pytest.raises(OptionError, match="two different points"):
        Options(scale=scale)


@pytest.mark.parametrize(
    ("width", "height", "dpi", "options", "said"),
    [
        (4964, 3510, 96, Options(), "1313 x 929 mm"),
        (20000, 14000, 200, Options(), "2540 x 1778 mm"),
        (4000, 3000, 2400, Options(), "42 x 32 mm"),
        (14043, 9933, 300, Options(), ""),  # A0
        (60000, 10000, 300, Options(), ""),  # a roll
        (4964, 3510, 96, Options(dpi=96), ""),
        (4964, 3510, 96, Options(scale="0,0,100,0=5"), ""),
    ],
)
def test_an_unlikely_sheet_size_is_warned_of(width, height, dpi, options, said):
    assert [said in warning for warning in size_warnings(width, height, dpi, None, options)] == [True] * bool(said)


@pytest.mark.parametrize(("dpi", "factor"), [(254, None), (508, "2 times"), (127, "0.5 times")])
def test_the_scale_is_offered_where_it_would_change_the_size(dpi, factor):
    placement = place_on_paper(2000, 1000, dpi, 0, None, Options())
    drawing = Drawing(width=2000, height=1000, dpi=dpi, placement=placement, entities=sized(("90", 900), ("40", 400)))
    advice = advise_on_scale(drawing, "mm")
    assert (factor in advice and "--scale auto" in advice) if factor else not advice
