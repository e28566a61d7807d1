"""Correcting a drawing in the review page, by keys and pointer, and what the saved file then does."""

import json
import math
from collections import Counter
from dataclasses import replace

import ezdxf
import pytest

from converters import convert
from converters.read.example import read_example
from tests import faulty as f
from tests.browser import CTRL, SHIFT
from tests.test_edits import SCHEMA, changes


@pytest.fixture
def scan(tmp_path, monkeypatch):
    (tmp_path / "saved").mkdir()
    return f.scan_traced_as_faulty(tmp_path / "plan.png", monkeypatch)


@pytest.fixture
def page(chromium, scan):
    convert(scan, scan.with_suffix(".html"))
    chromium.open(scan.with_suffix(".html"))
    yield chromium
    assert chromium.faults() == []
    chromium.evaluate("localStorage.clear()")


def click(page, *point, modifiers=0):
    page.drag(*[page.on_screen(*point)] * 2, modifiers)


def sweep(page):
    page.drag(page.on_screen(*f.SCRAP_BOX[:2]), page.on_screen(*f.SCRAP_BOX[2:]), SHIFT)


def saved(page, scan):
    path = page.save(scan.parent / "saved" / "plan.edits.json")
    SCHEMA.validate(json.loads(path.read_text("utf-8")))
    return path


def corrected(page, scan):
    (drawing,) = convert(scan, edits=saved(page, scan))
    assert drawing.warnings == ()
    return drawing


def dxf_contents(path):
    def described(entity):
        known = {k: str(v) for k, v in entity.dxfattribs().items() if k not in ("handle", "owner")}
        return entity.dxftype(), known.get("text", ""), json.dumps(known, sort_keys=True)

    return Counter(map(described, ezdxf.readfile(path).modelspace()))


def test_the_dxf_has_exactly_the_changes_made_in_the_page(page, scan):
    click(page, 840, 560)
    page.press("t", *"PUMP", "Enter")
    sweep(page)
    page.press("Delete")
    click(page, 200, 100)
    click(page, 500, 100, modifiers=SHIFT)
    page.press("j")
    before, after = scan.with_name("before.dxf"), scan.with_name("after.dxf")
    convert(scan, before)
    convert(scan, after, edits=saved(page, scan))
    gone, new = dxf_contents(before) - dxf_contents(after), dxf_contents(after) - dxf_contents(before)
    assert sorted(each[:2] for each in gone.elements()) == [("CIRCLE", ""), *[("LINE", "")] * 3, ("TEXT", "PUNP")]
    line, text = sorted(new.elements())
    assert text[:2] == ("TEXT", "PUMP")
    assert [json.loads(line[2])[end] for end in ("start", "end")] == ["(10.0, 90.0, 0.0)", "(60.0, 90.0, 0.0)"]


def test_numbers_come_first_enter_accepts_and_typing_corrects(page, scan):
    reading = "document.getElementById('reading').value"
    page.press("t")
    assert (page.evaluate(reading), page.text_of("#left")) == ("148,5", "2 left")
    page.press(*"143,5", "Enter")
    assert page.evaluate(reading) == "PUNP"
    page.press("z", modifiers=CTRL)
    assert page.evaluate(reading) == "148,5"
    page.press(*"143,5", "Enter", "Enter")
    assert page.text_of("#check-text") == "Check the sure text"
    note, dimension = changes(f.faulty(), corrected(page, scan))[1]
    assert (note, dimension.value) == (replace(f.NOTE, confidence=1.0), 143.5)


def test_line_work_becomes_text_that_can_be_turned(page, scan):
    sweep(page)
    page.press("t")
    page.evaluate("document.getElementById('turn').click()")
    page.press(*"A1", "Enter")
    after = corrected(page, scan)
    gone, (text,) = changes(f.faulty(), after)
    assert (gone, text.text) == ([*f.SCRAPS], "A1")
    assert (*text.origin, text.height, text.angle) == pytest.approx((1276, 856, 66, 90), abs=0.2)
    assert [entity.layer for entity in after.hidden] == ["TEXT_ORIGINAL", "TEXT_ORIGINAL", "FOLDS"]
    assert after.blocks[after.regions[-1].blocks[0]].lines[0].text == "A1"


def test_ends_snap_and_arcs_join(page, scan):
    click(page, 1100, 750)
    page.drag(page.on_screen(1200, 750), page.on_screen(1245, 756))
    click(page, *f.BENDS[0].at(40))
    click(page, *f.BENDS[1].at(120), modifiers=SHIFT)
    page.press("j", "l")
    click(page, 604, 104)
    click(page, 606, 400)
    arc, stretched, drawn = changes(f.faulty(), corrected(page, scan))[1]
    assert (*arc.centre, arc.radius, arc.start_angle, arc.sweep) == pytest.approx((900, 250, 150, 10, 140), abs=0.1)
    assert stretched == replace(f.SHORT, end=(1250, 750))
    assert (*drawn.start, *drawn.end) == pytest.approx((600, 100, 600, 400), abs=1)
    assert drawn.start[0] == drawn.end[0]


def test_strokes_that_cross_are_not_joined(page):
    page.drag(page.on_screen(1180, 180), page.on_screen(1420, 420), SHIFT)
    page.press("j")
    assert (page.text_of("#hint"), page.text_of("#save")) == ("These do not lie on one line or arc", "Save")


def test_scale_tick_and_a_layer_that_was_off(page, scan):
    assert page.text_of("#doubt-count") == "3, worst first"
    page.press("n", "x", "f", "s")
    click(page, 102, 312)  # the ends of a dimension's line
    click(page, 298, 307)
    page.press(*"5,0", "Enter")
    page.evaluate("[...document.querySelectorAll('#layers label')].find((l) => l.innerText.includes('FOLDS')).click()")
    click(page, 150, 980)
    assert "21.250 mm" in page.text_of("#details")
    page.evaluate("document.getElementById('to-layer').focus()")
    page.press(*"Walls", "Enter")
    after = corrected(page, scan)
    assert math.dist(*after.placement.apply([(100, 100), (600, 100)])) == pytest.approx(12.5)
    assert (changes(f.faulty(), after), after.hidden) == (([], [replace(f.FOLD, layer="Walls")]), ())
    assert [doubt.message for doubt in after.doubts if doubt.kind == "lost_ink"] == ["a stain"]


def test_work_outlasts_undo_a_reload_and_a_new_conversion(page, scan):
    sweep(page)
    page.press("Delete")
    click(page, 1250, 250)
    page.press("Delete")
    page.press("z", "z", "y", modifiers=CTRL)
    page.open(scan.with_suffix(".html"))
    assert page.text_of("#save") == "Save 1 edit"
    saved(page, scan).rename(scan.with_suffix(".edits.json"))
    click(page, 1250, 350)
    page.press("Delete")
    convert(scan, scan.with_name("again.html"))
    page.open(scan.with_name("again.html"))
    assert page.text_of("#save") == "Save 1 edit"
    assert changes(f.faulty(), corrected(page, scan)) == ([*f.SCRAPS, f.CROSS[1]], [])


def test_names_given_in_the_page_reach_the_example(page, scan):
    click(page, 840, 560)
    page.press("i", *"title", "Enter")
    click(page, 240, 288)
    page.press("i", *"size", "Enter")
    page.evaluate("document.getElementById('name-block').click()")
    click(page, 840, 560)
    assert page.evaluate("document.getElementById('name').value") == "title"
    page.press("t", *"PUMP", "Enter")
    convert(scan, scan.with_suffix(".json"), edits=saved(page, scan))
    (example,) = read_example(scan.with_suffix(".json"))
    named = [(block.name, block.lines[0].name, block.lines[0].text) for block in example.blocks]
    assert named[:2] == [("", "title", "PUMP"), ("size", "", "100")]
