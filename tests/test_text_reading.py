"""Strings are read the right way up, in drafting notation, and only when the reading can be trusted."""

import math

import numpy as np
import pytest
import shapely

from tests.lettering import capital_height, caption, drawn, extract, font, oval, pixels, strings, written
from vectorize.errors import OptionError
from vectorize.options import Options
from vectorize.raster.bitmap import Bitmap, Ink, Patch
from vectorize.text.find.angles import turn_between
from vectorize.text.find.candidate import Candidate
from vectorize.text.find.strip import Strip
from vectorize.text.read import notation
from vectorize.text.read.confirm import Scan
from vectorize.text.read.reading import Reading
from vectorize.text.read.recogniser import Character, load_recogniser
from vectorize.text.read.scripts import doubt_look_alikes
from vectorize.text.read.verdict import Verdict
from vectorize.text.stage import extract_text

# Strokes in a unit square, y down.
IDEOGRAPHS = {
    "土": [[(0.15, 0.4), (0.85, 0.4)], [(0.5, 0), (0.5, 0.95)], [(0, 0.95), (1, 0.95)]],
    "山": [[(0.5, 0), (0.5, 0.92)], [(0.08, 0.3), (0.08, 0.92), (0.92, 0.92)], [(0.92, 0.3), (0.92, 1)]],
    "川": [[(0.18, 0.03), (0.18, 0.6), (0.12, 0.85), (0, 1)], [(0.53, 0.08), (0.53, 0.88)], [(0.92, 0), (0.92, 1)]],
    "正": [
        [(0.05, 0.05), (0.95, 0.05)],
        [(0.53, 0.05), (0.53, 0.95)],
        [(0.53, 0.48), (0.88, 0.48)],
        [(0.2, 0.35), (0.2, 0.95)],
        [(0, 0.95), (1, 0.95)],
    ],
    "古": [
        [(0, 0.25), (1, 0.25)],
        [(0.5, 0), (0.5, 0.55)],
        [(0.18, 1), (0.18, 0.55), (0.82, 0.55), (0.82, 1)],
        [(0.18, 0.92), (0.82, 0.92)],
    ],
}


def ideographs(text, step, angle):
    cos, sin = math.cos(math.radians(angle)), math.sin(math.radians(angle))
    strokes = [50 * np.array(path) + k * np.array(step) for k, c in enumerate(text) for path in IDEOGRAPHS[c]]
    return drawn(*(path @ [[cos, -sin], [sin, cos]] + (500, 380) for path in strokes))


def as_reading(text, confidence):
    strip = Strip(Patch(0, 0, np.ones((1, 1), np.bool_)), 0.0)
    return Reading(strip, tuple(Character(c, 0.0, confidence, {}) for c in text))


class Scripted:
    """A recogniser that sees the given characters, evenly spaced between two shares of the picture's width."""

    rows = 48

    def __init__(self, text, first=0.25, last=0.75):
        self.seen = list(zip(text, np.linspace(first, last, len(text)), strict=True))

    def read(self, picture):
        return [Character(c, share * picture.shape[1], 1.0, {c: 1.0, "Ø": 0.0}) for c, share in self.seen]


def scripted(mask, *seen):
    return Scan(Ink(Bitmap.from_mask(mask), 4.0), Scripted(*seen)).read(Strip(Patch(0, 0, mask), 0.0))


@pytest.mark.parametrize("angle", [0, 33, 90, 141, 180, -95, -48])
def test_text_covers_the_place_of_its_ink(angle):
    (text,) = extract(written("Heavy pump", (600, 400), angle)).texts
    assert (text.text, text.layer) == ("Heavy pump", "TEXT")
    assert abs(turn_between(text.angle, angle)) < 1
    assert math.dist(text.origin, (600, 400)) < 6
    assert text.height == pytest.approx(capital_height(), rel=0.1)
    assert text.length == pytest.approx(font().getlength("Heavy pump"), rel=0.04)


def test_words_have_their_own_polygons():
    (line,) = extract(written("North gate 12", (100, 200))).lines
    assert [word.text for word in line.words] == ["North", "gate", "12"]
    for word, before in zip(line.words, ("", "North ", "North gate "), strict=True):
        left, _, right, _ = shapely.Polygon(word.polygon).bounds
        assert left == pytest.approx(100 + font().getlength(before), abs=7)
        assert right == pytest.approx(100 + font().getlength(before + word.text), abs=7)


@pytest.mark.parametrize("value", ["5", "10", "11", "1:1", "R12", "21,5", "0.75", "45°", "127±0.4", "L7", "Stop"])
@pytest.mark.parametrize("angle", [0, 90])
def test_values(value, angle):
    result = extract(written(value, (300, 400), angle) | caption())
    assert strings(result) == [value]
    assert abs(turn_between(next(t for t in result.texts if t.text == value).angle, angle)) < 2


@pytest.mark.parametrize(
    ("angle", "text", "read_at"), [(20, "68", 20), (90, "68", 90), (180, "89", 0), (-90, "89", 90)]
)
def test_convention_settles_what_reads_both_ways(angle, text, read_at):
    (found,) = [t for t in extract(written("68", (300, 400), angle) | caption()).texts if len(t.text) < 5]
    assert found.text == text
    assert abs(turn_between(found.angle, read_at)) < 4


def test_convention_turns_with_a_sheet_that_is_upside_down():
    ink = caption() | written("Drive shaft", (100, 100)) | written("Spring washer", (100, 200))
    ink |= written("Locking plate", (100, 300)) | written("68", (700, 500))
    assert "68" in strings(extract(ink[::-1, ::-1]))


@pytest.mark.parametrize("radius", [11, 16])
def test_the_diameter_sign_is_no_zero(radius):
    sign = drawn(oval((280, 383), radius, 16), [(280 - radius, 404), (280 + radius, 362)], width=3)
    ink = sign | written("25", (302, 400)) | written("025", (302, 550))
    assert strings(extract(ink | caption())) == ["025", "Ø25"]


def test_an_oversize_diameter_sign_sets_neither_height_nor_angle():
    sign = drawn(oval((278, 385), 16), [(266, 410), (290, 360)], width=3)
    (text,) = [t for t in extract(sign | written("25", (304, 400)) | caption()).texts if len(t.text) < 5]
    assert (text.text, round(text.angle)) == ("Ø25", 0)
    assert text.height == pytest.approx(capital_height(), rel=0.08)


@pytest.mark.parametrize(
    ("before", "seen", "after", "meant"),
    [
        ("", "Φ", "20", "Ø"),
        ("2", "Ø", "5", "0"),
        ("", "I", "00", "1"),
        ("", "\u2160", "00 REF", "1"),
        ("2", "O", "", "0"),
        ("R", "I", "5", "1"),
        ("SECT", "I", "ON", "I"),
        ("PART ", "I", "", "I"),
        ("", "0", ".5", "0"),
    ],
)
def test_characters_follow_their_context(before, seen, after, meant):
    assert notation.correct_character(seen, before, after, {"Ø": 0.0, "1": 0.05}, False, 0.6) == meant


def test_a_round_number_of_plain_strokes_is_one_only_if_the_recogniser_wavers():
    assert notation.correct_character("I", "", "OO REF", {"Ø": 0.0, "1": 0.3}, False, 0.1) == "1"
    assert notation.correct_character("I", "", "O PORT", {"Ø": 0.0, "1": 0.01}, False, 0.1) == "I"


def test_control_codes_and_wide_forms_do_not_pass():
    assert [notation.plain_form(Character(c, 0, 1, {})).text for c in ("\x1b", "Ａ", "−", "å")] == [" ", "A", "-", "å"]


def test_a_decimal_point_that_was_passed_over_is_put_back():
    assert scripted(written("2.5", (100, 100)), "25", 0.3, 0.7).text == "2.5"


def test_a_reading_that_leaves_out_a_character_is_not_trusted():
    apart = written("385", (100, 100))
    joined = written("3", (100, 100)) | written("8", (120, 100)) | written("5", (140, 100))
    assert not scripted(apart, "385").flaws
    assert scripted(apart, "35").flaws
    assert scripted(joined, "8", 0.5).flaws


@pytest.mark.parametrize("angle", [0, 40, 90, 165, -90])
def test_inclined_characters_of_several_parts(angle):
    (text,) = extract(ideographs("古川正山土", (60, 0), angle)).texts
    assert text.text == "古川正山土"
    assert abs(turn_between(text.angle, angle)) < 2


def test_a_vertical_column():
    result = extract(ideographs("古川正山土", (0, 60), 0))
    (line,) = result.lines
    assert (line.text, line.vertical, round(line.angle)) == ("古川正山土", True, 0)
    assert [text.origin[1] for text in result.texts] == pytest.approx([427 + 60 * k for k in range(5)], abs=4)


def test_scribble_is_traced_and_not_read():
    random = np.random.default_rng(3)
    ink = drawn(*(random.uniform(0, 1, (7, 2)) * (26, 40) + (200 + 36 * k, 300) for k in range(9)), width=2)
    result = extract(ink)
    assert (result.texts, [line.text for line in result.lines]) == ((), [""])
    assert np.array_equal(pixels(result.unread), ink)


def test_words_are_doubted_on_a_sheet_in_an_unknown_script():
    def kept(*texts):
        verdicts = [Verdict(reading.strip, reading) for reading in (as_reading(text, 0.98) for text in texts)]
        return [verdict.reading.text for verdict in doubt_look_alikes(verdicts) if verdict.is_read]

    assert kept("Cxema", "nuTaHuR", "Kopnyc", "VD12", "12,5", "OCT") == ["VD12", "12,5"]
    assert kept("LIUU LLLA", "ULGOU", "ULL AICU", "3.45") == ["3.45"]
    assert kept("Camera", "Bearing shield", "McDonald", "TOP") == ["Camera", "Bearing shield", "McDonald", "TOP"]


@pytest.mark.parametrize("turned", [False, True])
def test_known_lines_are_turned_together(turned):
    texts = ["the quick pump stands by the gate", "and keeps the lower field dry", "96"]
    masks = [written(text, (100, 200 + 70 * k)) for k, text in enumerate(texts)]
    masks = [mask[::-1, ::-1] for mask in masks] if turned else masks
    result = extract(np.any(masks, axis=0), [Candidate(Patch(0, 0, mask), 0.0) for mask in masks])
    assert [(line.text, abs(line.angle)) for line in result.lines] == [(text, 180 * turned) for text in texts]
    assert result.graphics.count() == 0


def test_a_coloured_ink_has_its_own_layer():
    (text,) = extract_text(Ink(Bitmap.from_mask(caption()), 4.0, colour=(0, 0, 200), name="BLUE"), (), Options()).texts
    assert (text.layer, text.colour) == ("BLUE_TEXT", (0, 0, 200))


def test_another_model_can_be_named(tmp_path):
    (tmp_path / "other.onnx").symlink_to(load_recogniser(None).model)
    assert extract(caption(), ocr_model=tmp_path / "other.onnx").texts[0].text == "Bearing cover"


def test_a_bad_model_is_named_in_the_error(tmp_path):
    (tmp_path / "notes.onnx").write_text("not a model")
    detector = next(load_recogniser(None).model.parent.glob("*det*.onnx"))
    for model, cause in (
        (tmp_path / "absent.onnx", "no such"),
        (tmp_path / "notes.onnx", "ONNX"),
        (detector, "not a text"),
    ):
        with pytest.raises(OptionError, match=f"{model.name}.*{cause}"):
            extract(caption(), ocr_model=model)
