"""A value is written whole and right, or not at all; and lettering that is not read still looks like itself."""

import shutil
from dataclasses import replace

import cv2
import numpy as np
import pytest

from tests.lettering import SIZE, caption, drawn, extract, oval, pixels, strings, written
from vectorize import Options, trace
from vectorize.check.dimension_values import check_values
from vectorize.errors import OptionError
from vectorize.model import Dimension, Fill, Line, Text
from vectorize.raster.bitmap import Bitmap, Ink, Patch
from vectorize.raster.coverage import draw_back
from vectorize.text import tesseract
from vectorize.text.find.strip import Strip
from vectorize.text.habits import doubt_unusual
from vectorize.text.likeness import made_alike
from vectorize.text.read.character_ink import find_misfits
from vectorize.text.read.contest import split_disputed
from vectorize.text.read.notation import impossible_places, with_bearings
from vectorize.text.read.reading import Reading
from vectorize.text.read.recogniser import Character
from vectorize.text.read.verdict import Verdict
from vectorize.text.read.vote import vote
from vectorize.text.stage import extract_text

STRIP = Strip(Patch(0, 0, np.ones((10, 400), np.bool_)), 0.0)
RUSSIAN = "Схема питания", "Корпус насоса", "Размеры для справок"


def characters(text, confidence=0.98):
    return tuple(Character(c, 5.0 + 10 * k, confidence, {}) for k, c in enumerate(text))


def russian():
    ink = np.zeros(SIZE[::-1], np.uint8)
    for k, text in enumerate(RUSSIAN):
        cv2.putText(ink, text, (100, 150 + 120 * k), cv2.FONT_HERSHEY_COMPLEX, 1.6, 255, 2, cv2.LINE_AA)
    return (ink > 127) | written("125,5", (800, 600))


@pytest.mark.parametrize(
    ("texts", "sure"),
    [
        (["125", "125"], "125"),
        (["40", "90", "40", "90"], None),
        (["125", "125", "12.5", "125"], None),
        (["125", "12.5", "12.5", "125"], "12.5"),
    ],
)
def test_a_value_needs_readings_that_agree(texts, sure):
    result = vote([Reading(STRIP, characters(text)) for text in texts])
    assert (result.text if result.is_sure else None) == sure


@pytest.mark.parametrize("worn", [False, True])
@pytest.mark.parametrize(
    ("text", "zoom", "survives"), [("125", 1, True), ("125", 2, False), ("SHAFT", 2, True), ("8--", 1, False)]
)
def test_on_a_worn_sheet_tiny_and_littered_values_are_held_back(worn, text, zoom, survives):
    others = [Verdict(STRIP, Reading(STRIP, characters(str(200 + k)))) for k in range(30)]
    others = [each.doubted() if worn and k % 2 else each for k, each in enumerate(others)]
    own = Verdict(STRIP, Reading(STRIP, characters(text)))
    assert doubt_unusual([own, *others], zoom)[0].is_read == (survives or not worn)


@pytest.mark.parametrize("sign", "+:=")
@pytest.mark.parametrize(("confidence", "is_sure"), [(0.35, False), (0.9, True)])
def test_a_doubtful_sign_holds_its_word_back(sign, confidence, is_sure):
    seen = (*characters("DM"), Character(sign, 25.0, confidence, {}))
    assert vote([Reading(STRIP, seen)] * 3).is_sure == is_sure


@pytest.mark.parametrize(("text", "misfits"), [("ABCDE", [4]), ("acemk", [])])
def test_a_capital_twice_as_tall_as_the_others_has_swallowed_something(text, misfits):
    mask = np.zeros((40, 130), np.bool_)
    for k in range(5):
        mask[0 if k == 4 else 20 :, 26 * k : 26 * k + 16] = True
    assert find_misfits(list(text), np.arange(5), Strip(Patch(0, 0, mask), 0.0)).tolist() == misfits


def test_only_the_value_in_doubt_is_held_back_and_all_of_it():
    result = vote([Reading(STRIP, characters(f"drill 2 {part} deep")) for part in ("1/4", "3/4", "1/4", "3/4")])
    parts = split_disputed(Verdict(STRIP, result))
    assert [part.reading.text if part.is_read else None for part in parts] == ["drill", None, "deep"]


@pytest.mark.parametrize("seen", ["N89°13'02\"E", "N8913'02\"E", "N89'13'O2°E"])
def test_a_bearing_gets_its_marks(seen):
    assert "".join(c.text for c in with_bearings(characters(seen))) == "N89°13'02\"E"


@pytest.mark.parametrize("text", ["126±02", "92:02", "N89°73'02\"E", "S8903'25", '31/2"'])
def test_what_no_drafter_writes_is_a_flaw(text):
    assert impossible_places(characters(text))
    assert not impossible_places(characters('126±0,2 N89°13\'02"E 3 1/2" 580/16 1:20 12:05'))


@pytest.mark.parametrize(("upper", "lower"), [("1", "4"), ("5", "8"), ("3", "16")])
def test_a_stacked_fraction(upper, lower):
    ink = written("4-2", (200, 400)) | drawn([(282, 381), (288 + 17 * len(lower), 381)], width=2)
    ink |= written(upper, (277 + 8 * len(lower), 374), size=32) | written(lower, (285, 410), size=32)
    assert strings(extract(ink | caption())) == [f"4-2 {upper}/{lower}"]


def test_no_digit_of_a_fraction_without_a_bar_passes_for_a_value():
    ink = written("2", (200, 400)) | written("3", (236, 378), size=32) | written("5", (236, 408), size=32)
    assert not {"2", "3", "5", "23", "25"} & set(strings(extract(ink | caption())))


@pytest.mark.parametrize("x", [325, 335, 345])
def test_a_line_across_a_digit_makes_no_fraction(x):
    line = drawn([(x - 100, 190), (x + 100, 570)], width=4)
    assert strings(extract(written("R25", (300, 400)) | line | caption())) in ([], ["R25"])


def test_a_descender_makes_no_superscripts_of_the_digits():
    strip = Strip(Patch(0, 0, written("gpy 53.28", (100, 100))), 0.0)
    assert strip.baseline_and_height[0] == pytest.approx(-100, abs=1.5)


def test_a_superscript_does_not_join_its_number():
    assert strings(extract(written("24", (200, 400)) | written("5", (257, 382), size=28) | caption())) == ["24⁵"]


@pytest.mark.parametrize(
    ("paths", "sign"),
    [
        ([[(240, 368), (240, 398), (288, 398), (288, 368)]], "⌴"),
        ([[(236, 370), (262, 398), (288, 370)]], "⌵"),
        ([[(260, 366), (288, 366)], [(274, 366), (274, 398)], [(263, 385), (274, 398), (285, 385)]], "↧"),
    ],
)
def test_the_signs_of_holes(paths, sign):
    (text,) = strings(extract(drawn(*paths, width=3) | written("12.5", (302, 400)) | caption()))
    assert text.replace(" ", "") == sign + "12.5"


def test_a_label_that_touches_its_balloon_is_whole_and_so_is_the_balloon():
    ring, label = drawn(oval((441, 383), 45), width=3), written("C32", (400, 400))
    assert (ring & label).any()
    result = extract(ring | label | caption())
    assert strings(result) == ["C32"]
    assert (ring & pixels(result.graphics)).sum() > 0.97 * ring.sum()


@pytest.mark.parametrize("x", [303, 375])
def test_an_end_digit_that_touches_a_line_is_not_left_out(x):
    result = extract(written("285", (300, 400)) | drawn([(x, 200), (x + 3, 600)], width=2) | caption())
    assert strings(result) == ["285"]


def test_a_sheet_with_only_small_numbers():
    ink = written("140", (200, 100), size=15) | written("80", (60, 250), 90, size=15)
    assert strings(extract(ink | drawn([(100, 108), (330, 108)], width=1), pen=1.5)) == ["140", "80"]


def test_notes_too_small_to_read_stay_lettering_and_the_user_is_told():
    notes = "Bolts through the posts", "Longitudinal bracing", "Tongue and groove floor", "Same as for the bent"
    ink = drawn([(20, 20), (1180, 20), (1180, 780), (20, 780), (20, 20)], [(600, 20), (600, 780)], width=7)
    for k in range(12):
        ink |= written(notes[k % 4], (80 + 580 * (k % 2), 110 + 110 * (k // 2)), size=38)
    small = cv2.resize(255 - 255 * ink.astype(np.uint8), None, fx=1 / 7, fy=1 / 7, interpolation=cv2.INTER_AREA)
    drawing = trace(small)
    assert sum(isinstance(entity, Line) for entity in drawing.entities) == 5
    assert any("pixels high and were not read" in warning for warning in drawing.warnings)


def test_lettering_that_the_threshold_lost_is_found_in_the_grey():
    tone = cv2.GaussianBlur(caption() * np.uint8(255) + written("Valve 25", (300, 300)) * np.uint8(70), (0, 0), 0.8)
    assert strings(extract_text(Ink(Bitmap.from_mask(caption()), 4.0, tone), (), Options())) == ["Valve 25"]


def test_italics_lean_and_upright_text_does_not():
    shear = np.array([[1, -0.27, 108], [0, 1, 0]])
    italic = cv2.warpAffine(written("Drill and ream", (300, 400)).view(np.uint8), shear, SIZE) > 0
    slants = {text.text: text.slant for text in extract(italic | written("A7", (300, 600)) | caption()).texts}
    assert slants == {"Drill and ream": pytest.approx(15, abs=3), "A7": 0, "Bearing cover": 0}


def test_sizes_and_angles_that_nearly_agree_are_equal():
    texts = [(30.0, 0.1, 400), (31.0, 0.9, 60), (29.5, 90.8, 60), (40.0, 30.0, 100)]
    made = made_alike([Text("note", (0, 0), height, length, angle) for height, angle, length in texts])
    assert [(t.height, round(t.angle, 6)) for t in made] == [(30, 0.1), (30, 0.1), (30, 90.1), (40, 30)]


@pytest.mark.parametrize("size", [14, 48])
def test_an_unread_string_is_one_area_that_covers_its_ink(size):
    ink = written("Bearing 86", (100, 200), size=2 * size)
    (area,) = extract(ink, pen=size / 6, ocr=False).traced
    painted = pixels(draw_back([area], *SIZE, margin=0))
    assert area.layer == "TEXT_UNREAD"
    assert (painted & ink).sum() > 0.8 * (painted | ink).sum()


@pytest.mark.parametrize("keep", [False, True])
def test_either_the_text_or_its_original_shows(keep):
    drawing = trace(~caption()[680:, :500], Options(keep_lettering=keep))
    shown, hidden = ([(type(e), e.layer) for e in some] for some in (drawing.entities, drawing.hidden))
    assert (hidden, shown)[:: 1 if keep else -1] == ([(Text, "TEXT")], [(Fill, "TEXT_ORIGINAL")])
    assert drawing.blocks[0].lines[0].text == "Bearing cover"


@pytest.mark.parametrize(("on_sheet", "becomes", "flagged"), [("12.5", "12.5", ()), ("125", "125", (3,))])
def test_a_value_that_contradicts_its_dimension_is_read_again(on_sheet, becomes, flagged):
    ink = written(on_sheet, (300, 400))
    line = replace(next(each for each in extract(ink | caption()).lines if each.text == on_sheet), text="125")

    def dimension(value, measured):
        text = Text(f"{value:g}", line.baseline[0], line.height, 80, 0)
        return Dimension("linear", ((0, 0), (measured, 0), (0, 9)), 0, text, (), value, measured)

    entities = [dimension(*pair) for pair in ((20, 400), (30, 600), (45, 900), (125, 250))]
    entities, lines, scale = check_values(entities, [line], Ink(Bitmap.from_mask(ink), 4.0), Options())
    assert (entities[3].text.text, lines[0].text, scale.disagreeing) == (becomes, becomes, flagged)


def test_cyrillic_is_not_written_as_latin():
    result = extract(russian())
    assert strings(result) == ["125,5"]
    assert len(result.traced) == len(RUSSIAN)


def test_a_missing_language_says_what_to_install(monkeypatch):
    monkeypatch.setattr(shutil, "which", lambda name: None)
    with pytest.raises(OptionError, match="apt install tesseract-ocr tesseract-ocr-chi-tra"):
        extract(caption(), lang="chi_tra")


def test_tesseract_reads_cyrillic():
    try:
        tesseract.require_languages("rus")
    except OptionError as error:
        pytest.skip(str(error))
    assert strings(extract(russian(), lang="rus")) == sorted([*RUSSIAN, "125,5"])
