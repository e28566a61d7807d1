"""Likeness, segmentation by example and fields, on layouts that are known."""

import random
from dataclasses import replace

import pytest

from tests.forms import THEIRS, VALUES, block, line, rescanned, sheet, text_page
from tests.specimen import sheet_of
from vectorize import model as m
from vectorize.indexing.page_layout import leaves
from vectorize.indexing.stage import ALIKE, Example

NAMES = "title", "number", "revision"
OTHER = {"title": "GEARBOX LID, LEFT", "number": "77031-A", "revision": "12"}


def example_of(*pages):
    return Example([replace(page, entities=()) for page in pages])


@pytest.fixture(scope="module")
def example():
    return example_of(sheet(names=NAMES))


def test_the_example_is_wholly_like_itself(example):
    drawing = example.index(sheet())
    assert drawing.likeness == pytest.approx(1, abs=0.02)
    assert drawing.fields == tuple((name, VALUES[name]) for name in NAMES)


@pytest.mark.parametrize("seed", range(12))
def test_contents_paper_size_turn_shift_and_resolution_do_not_matter(example, seed):
    rng = random.Random(seed)
    size = rng.choice([(2000, 1400), (1400, 2000), (2800, 2000), (5600, 4000)])
    page = sheet(seed + 1, size, gridded=seed % 3 > 0, **OTHER)
    page = rescanned(page, 90 * seed + rng.uniform(-5, 5), rng.uniform(0.5, 2), (rng.uniform(0, 300), 80))
    drawing = example.index(page)
    assert dict(drawing.fields) == OTHER
    assert {each.name: each.text for b in drawing.blocks for each in b.lines if each.name} == OTHER


def test_the_title_block_counts_for_more_than_the_contents(example):
    same_form, same_contents = example.index(sheet(5)), example.index(sheet(cells=THEIRS))
    assert same_contents.likeness < ALIKE < same_form.likeness
    assert same_contents.fields == tuple((name, "") for name in NAMES)
    assert same_contents.blocks == sheet(cells=THEIRS).blocks


@pytest.mark.parametrize(
    "page", [sheet_of(), sheet_of(m.Line((0, 0), (900, 0))), sheet_of(blocks=(block(line(9, 40, "A")),)), text_page(2)]
)
def test_a_page_with_nothing_in_common_is_unlike(example, page):
    assert example.index(page).likeness < 0.2
    assert example_of(text_page(3)).index(page).likeness < 0.2


def test_an_example_whose_grid_was_not_found_still_gives_its_fields():
    assert dict(example_of(sheet(names=NAMES, gridded=False)).index(sheet(3, **OTHER)).fields) == OTHER


def test_each_page_of_an_example_stands_for_its_own_kind():
    both = example_of(sheet(7), sheet(names=["number"]), sheet(cells=THEIRS, names=["title"]))
    assert both.index(sheet(7, **OTHER)).fields == (("number", "77031-A"), ("title", ""))
    assert both.index(sheet(4, cells=THEIRS, **OTHER)).fields == (("number", ""), ("title", OTHER["title"]))


NUMBERS = {
    "blank": (lambda x, y: [], ""),
    "unread": (lambda x, y: [line(x, y, "", length=90, guess="4512-C")], ""),
    "half read": (lambda x, y: [line(x, y, "45"), line(x + 40, y, "", length=50)], ""),
    "unsure": (lambda x, y: [line(x, y, "4519-C", confidence=0.92)], ""),
    "a digit for a letter": (lambda x, y: [line(x, y, "4519-8", confidence=0.99)], ""),
    "the same, typed": (lambda x, y: [line(x, y, "4519-8", confidence=1.0)], "4519-8"),
    "run into the next cell": (lambda x, y: [line(x, y, "4519-C D", length=400)], ""),
    "upside down": (lambda x, y: [line(x, y, "6019", angle=180.0)], ""),
    "in pieces": (lambda x, y: [line(x + 110, y, "007"), line(x, y, "AB 4519")], "AB 4519 007"),
    "set to the right": (lambda x, y: [line(x + 220, y, "4519-C")], "4519-C"),
    "with its caption": (lambda x, y: [line(x, y, "DRAWING NO 4519-C")], "4519-C"),
}


@pytest.mark.parametrize("case", NUMBERS)
def test_a_value_is_whole_and_sure_or_else_empty(example, case):
    lines, wanted = NUMBERS[case]
    assert dict(example.index(sheet(2, number=lines)).fields) == {
        "title": "PUMP COVER",
        "number": wanted,
        "revision": "C",
    }


def test_a_character_that_was_traced_as_a_line_empties_the_value(example):
    page = sheet(2, number=lambda x, y: [line(x + 14, y, "519-C")], extra=[m.Line((1375, 1253), (1375, 1273))])
    assert dict(example.index(page).fields)["number"] == ""


def test_a_name_that_the_page_has_already_stays(example):
    page = sheet(2, drawn=lambda x, y: [line(x, y, "X-1", name="number")])
    assert dict(example.index(page).fields)["number"] == "X-1"


@pytest.mark.parametrize("columns", [1, 2, 3])
def test_text_pages_are_alike_if_they_have_as_many_columns(columns):
    example = example_of(text_page(columns, name="title"))
    for count in 1, 2, 3:
        for seed, angle in (1, 2.0), (2, 268.5):
            drawing = example.index(rescanned(text_page(count, seed, "On Weirs and Their Upkeep"), angle, 1.5, (60, 0)))
            assert drawing.likeness > 0.8 if count == columns else drawing.likeness < 0.3
            assert drawing.fields == (("title", "On Weirs and Their Upkeep" * (count == columns)),)
            assert drawing.blocks[0].name == "title" * (count == columns)


def test_two_columns_with_wide_margins_are_not_like_three_on_the_same_paper():
    three = text_page(3)
    two = replace(three, regions=(), blocks=tuple(b for b in three.blocks if b.polygon[0][0] < 750))
    full = example_of(three).index(text_page(3, seed=1)).likeness
    assert example_of(three).index(two).likeness < 0.7 * full
    assert example_of(two).index(three).likeness < 0.7 * full


@pytest.mark.parametrize("found", ["paragraphs", "columns"])
@pytest.mark.parametrize("wanted", ["paragraphs", "columns", "lines"])
def test_a_page_is_segmented_at_the_scale_of_the_example(found, wanted):
    drawing = example_of(text_page(2, grouped=wanted)).index(text_page(2, 1, grouped=found))
    assert [each.lines for each in drawing.blocks] == [each.lines for each in text_page(2, 1, grouped=wanted).blocks]
    assert sorted(n for leaf in leaves(drawing.regions) for n in leaf.blocks) == [*range(len(drawing.blocks))]


def test_a_named_block_gives_all_its_lines():
    first, second = text_page(2, grouped="columns"), text_page(2, 1)
    named = replace(first, blocks=(*first.blocks[:2], replace(first.blocks[2], name="right")))
    drawing = example_of(named).index(second)
    assert [each.name for each in drawing.blocks] == ["", "", "right"]
    assert drawing.fields == (("right", " ".join(each.text for each in drawing.blocks[2].lines)),)


def test_a_heading_over_one_long_and_one_short_line_does_not_merge_the_columns():
    page = text_page(2, 1)
    lines = line(100, 152, "a heading across", 12.0, 1000), line(100, 176, "ab", 12.0), line(620, 176, "cd", 12.0)
    assert example_of(text_page(2)).index(replace(page, blocks=(*map(block, lines), *page.blocks))).likeness > 0.8


def test_a_line_of_the_body_is_never_taken_for_a_named_line():
    page = text_page(2, grouped="columns")
    above, below = page.blocks[1].lines[:3], page.blocks[1].lines[8:]
    own = block(line(100, 320, "A Short Notice", 12.0, name="notice"), kind="heading")
    blocks = page.blocks[0], block(*above, kind="paragraph"), own, block(*below, kind="paragraph"), page.blocks[2]
    example = example_of(replace(page, blocks=blocks))
    drawings = [example.index(text_page(2, seed, grouped="columns")) for seed in range(1, 6)]
    assert {(each.likeness > ALIKE, each.fields) for each in drawings} == {(True, (("notice", ""),))}


def test_the_example_confirms_an_unsure_word_but_never_an_unsure_number(example):
    def unsure(text):
        return lambda x, y: [line(x, y, text, confidence=0.8)]

    fields = dict(example.index(sheet(2, title=unsure("PUMP"), number=unsure("4512-B"))).fields)
    assert (fields["title"], fields["number"]) == ("PUMP", "")
