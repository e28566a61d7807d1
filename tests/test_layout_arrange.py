"""Blocks, roles, reading order, tables and title blocks, from lines whose places are given."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.typeset import text_line
from vectorize.core.groups import connect
from vectorize.core.skipped import collecting_skipped
from vectorize.geometry.boxes import Frame
from vectorize.layout.arrange.stage import arrange_page
from vectorize.layout.segmenters.gutters import find_gutters
from vectorize.layout.survey.stage import Survey
from vectorize.model import Cell, Circle, Line, Table
from vectorize.options import Options
from vectorize.raster.bitmap import Bitmap
from vectorize.text.order import reading_order

quick = settings(derandomize=True, deadline=None, max_examples=60)


def arrange(lines, entities=(), ruled=(), text_page=True):
    return arrange_page(Survey(Bitmap.blank(1000, 1000), text_page=text_page), lines, entities, ruled, Options())


def paragraph(name, x, y, count=4, length=300, height=10):
    return [text_line(x, y + 1.6 * height * row, f"{name} {row}", height, length) for row in range(count)]


def openings(page):
    return [(block.kind, block.lines[0].text) for block in page.blocks]


def turned(line, angle):
    def turn(points):
        return tuple(map(tuple, Frame(angle).to_image(np.array(points)).tolist()))

    return replace(line, polygon=turn(line.polygon), baseline=turn(line.baseline), angle=angle, words=())


def leaves(regions):
    return [leaf for r in regions for leaf in ([] if r.kind == "group" else [r]) + leaves(r.children)]


def journal_page():
    return [
        text_line(50, 30, "Journal", 9),
        text_line(150, 90, "The Mill", 24, 400),
        *paragraph("a", 50, 140),
        *paragraph("b", 50, 230),
        *paragraph("c", 380, 140, 9),
        text_line(50, 340, "Repairs", 14),
        *paragraph("d", 50, 370, length=630),
        text_line(350, 500, "17", 9),
    ]


@pytest.mark.parametrize("angle", [0, 90, 180, 270])
def test_roles_and_order_of_a_page_whichever_way_up(angle):
    page = arrange([turned(line, angle) for line in reversed(journal_page())])
    assert page.orientation == angle
    assert openings(page) == [
        ("header", "Journal"),
        ("title", "The Mill"),
        ("paragraph", "a 0"),
        ("paragraph", "b 0"),
        ("paragraph", "c 0"),
        ("heading", "Repairs"),
        ("paragraph", "d 0"),
        ("footer", "17"),
    ]


def test_the_tree_holds_columns_within_sections():
    columns = next(region for region in arrange(journal_page()).regions if region.kind == "group")
    left, right = columns.children
    assert [child.blocks for child in left.children] == [(2,), (3,)]
    assert right.blocks == (4,)


def test_a_rule_across_the_columns_ends_a_section():
    lines = [*paragraph("a", 50, 50), *paragraph("b", 380, 50), *paragraph("c", 50, 160), *paragraph("d", 380, 160)]
    assert [text for _, text in openings(arrange(lines))] == ["a 0", "c 0", "b 0", "d 0"]
    page = arrange(lines, [Line((50, 125), (680, 125))])
    assert [text for _, text in openings(page)] == ["a 0", "b 0", "c 0", "d 0"]
    assert [region.kind for region in page.regions] == ["group", "rule", "group"]


def test_indents_and_item_numbers_begin_paragraphs():
    texts = [(70, 280), (50, 300), (50, 120), (70, 280), (50, 300), (50, 200)]
    lines = [text_line(x, 50 + 16 * row, "text", 10, length) for row, (x, length) in enumerate(texts)]
    assert [len(block.lines) for block in arrange(lines).blocks] == [3, 3]
    notes = [(50, "1. Break all sharp edges and"), (70, "remove burrs"), (50, "2. Paint grey after welding")]
    lines = [text_line(x, 50 + 16 * row, text) for row, (x, text) in enumerate(notes)]
    assert [len(block.lines) for block in arrange(lines, text_page=False).blocks] == [2, 1]


def test_a_quotation_astride_the_gutter_does_not_break_the_columns():
    left = [*paragraph("a", 50, 50, 6, 200), *paragraph("b", 50, 170)]
    right = [*paragraph("c", 480, 50, 6, 200), *paragraph("d", 380, 170)]
    page = arrange([*left, *paragraph("quote", 280, 60, 4, 170, 11), *right])
    assert [text for _, text in openings(page)] == ["a 0", "b 0", "c 0", "d 0", "quote 0"]


PARTS = [
    ["Item", "Description", "Qty"],
    ["1", "Hexagon bolt, zinc plated", "12"],
    ["2", "Spring washer, stainless", ""],
    ["3", "Bearing housing, cast iron", "2"],
    ["4", "Key", "1"],
]


def parts_list(top):
    return [
        text_line(x, top + 22 * row, text)
        for row, texts in enumerate(PARTS)
        for x, text in zip((50, 120, 360), texts, strict=True)
        if text
    ]


@pytest.mark.parametrize("text_page", [True, False])
def test_an_unruled_table_gives_rows_columns_and_cell_text(text_page):
    rule = Line((45, 157), (400, 157))
    page = arrange([*paragraph("a", 50, 50, length=360), *parts_list(150)], [rule], text_page=text_page)
    (table,) = page.tables
    assert (table.rows, table.columns) == (5, 3)
    assert [[cell.text for cell in table.cells if cell.row == row] for row in range(5)] == PARTS
    assert openings(page) == [("paragraph", "a 0"), ("table", "Item")]


def test_a_column_of_text_beside_a_table_is_no_part_of_it():
    prose = [text_line(-300, 84 + 22 * row, "some more text", 10, 320) for row in range(12)]
    (table,) = arrange([*prose, *parts_list(150)]).tables
    assert (table.rows, table.columns) == (5, 3)


def test_labels_that_line_up_among_geometry_are_no_table():
    labels = [text_line(x, y, "R1") for x in (50, 150, 250) for y in (50, 75, 100, 125)]
    page = arrange(labels, [Circle((110, 80), 25)], text_page=False)
    assert page.tables == ()


def test_loose_words_are_no_table():
    assert (
        arrange([text_line(x, y, "word", length=40) for x in range(0, 300, 50) for y in range(0, 90, 16)]).tables == ()
    )


def grid(*boxes):
    cells = tuple(Cell(index, 0, Frame(0).ring(np.array(box))) for index, box in enumerate(boxes))
    return Table(
        Frame(0).ring(np.array([*np.min(boxes, axis=0)[:2], *np.max(boxes, axis=0)[2:]])), len(cells), 1, cells
    )


@pytest.mark.parametrize("angle", [0, 90])
def test_a_title_block_gives_captions_and_values_however_they_are_set(angle):
    table = grid(
        (0, 0, 400, 50),
        (0, 50, 200, 90),
        (200, 50, 400, 90),
        (0, 90, 100, 120),
        (100, 90, 200, 120),
        (200, 90, 400, 120),
    )
    lines = [
        text_line(10, 35, "PUMP BRACKET", 20),
        text_line(5, 62, "Workshop", 7),
        text_line(20, 84, "North yard", 12),
        text_line(210, 75, "Scale 1:2"),
        text_line(10, 110, "MATERIAL"),
        text_line(110, 110, "S235"),
        text_line(210, 110, "Paint: RAL 7035"),
    ]
    cells = [replace(cell, polygon=Frame(angle).ring(Frame(0).box(cell.polygon))) for cell in table.cells]
    table = replace(table, polygon=Frame(angle).ring(Frame(0).box(table.polygon)), cells=tuple(cells))
    assert arrange([turned(line, angle) for line in lines], ruled=[table], text_page=False).title_block == (
        ("Title", "PUMP BRACKET"),
        ("Workshop", "North yard"),
        ("Scale", "1:2"),
        ("MATERIAL", "S235"),
        ("Paint", "RAL 7035"),
    )


def test_a_grid_without_captions_is_no_title_block():
    lines = [text_line(10, 20, "12"), text_line(110, 20, "Bolt")]
    page = arrange(lines, ruled=[grid((0, 0, 100, 30), (100, 0, 200, 30))], text_page=False)
    assert (page.title_block, openings(page)) == ((), [("table", "12")])


def test_a_sheet_without_text_has_no_blocks():
    page = arrange([], [Line((0, 0), (500, 0))], text_page=False)
    assert (page.blocks, page.regions, page.orientation) == ((), (), 0)


any_line = st.builds(
    lambda x, y, length, height, angle, vertical: replace(
        turned(text_line(20 * x, 8 * y, "a b", height, length), angle), vertical=vertical
    ),
    st.integers(0, 20),
    st.integers(0, 20),
    st.sampled_from([1, 15, 60, 200]),
    st.sampled_from([1, 8, 10, 25]),
    st.sampled_from([0, 0, 0, 0, 2, 45, 90, 180]),
    st.sampled_from([False] * 5 + [True]),
)


@quick
@given(st.lists(any_line, max_size=40), st.booleans())
def test_every_line_is_in_one_block_and_every_block_in_one_region(lines, text_page):
    page = arrange(lines, ruled=[grid((0, 0, 60, 40), (60, 0, 120, 40))], text_page=text_page)
    assert sorted(id(line) for block in page.blocks for line in block.lines) == sorted(map(id, lines))
    assert sorted(index for leaf in leaves(page.regions) for index in leaf.blocks) == list(range(len(page.blocks)))
    assert all(shapely.Polygon(block.polygon).is_valid for block in page.blocks)


@quick
@given(st.lists(st.lists(st.integers(1, 4), min_size=2, max_size=4), min_size=1, max_size=4), st.randoms())
def test_sections_of_columns_are_read_in_order(sections, random):
    boxes, top = [], 0
    for columns in sections:
        boxes.append((0, top, 1200, top + 20))
        width = 1200 / len(columns)
        for column, count in enumerate(columns):
            boxes += [
                (column * width, top + 30 + 50 * i, (column + 1) * width - 20, top + 70 + 50 * i) for i in range(count)
            ]
        top += 250
    shuffled = random.sample(boxes, len(boxes))
    assert [shuffled[index] for index in reading_order(np.array(shuffled, float))] == boxes


def test_the_gutter_is_the_whole_white_rectangle_between_the_columns():
    words = np.array([(x, y, x + 200, y + 10) for x in (0, 230) for y in range(0, 200, 20)], float)
    assert find_gutters(words, 10, 6).tolist() == [[200, 0, 230, 190]]
    assert len(find_gutters(words[:10], 10, 6)) == 0


def test_every_gutter_of_many_columns_is_found_or_the_search_says_that_it_stopped(monkeypatch):
    words = np.array([(x, y, x + 200, y + 10) for x in range(0, 9200, 230) for y in range(0, 1000, 20)], float)
    with collecting_skipped() as skipped:
        assert sorted(find_gutters(words, 10, 6).tolist()) == [[x, 0, x + 30, 990] for x in range(200, 9000, 230)]
        assert not skipped
        monkeypatch.setattr("vectorize.layout.segmenters.gutters.STEPS_PER_WORD", 0)
        monkeypatch.setattr("vectorize.layout.segmenters.gutters.SPARE_STEPS", 40)
        assert len(find_gutters(words, 10, 6)) < 39
    assert [what for what, _ in skipped] == ["columns of text"]


@quick
@given(st.lists(st.tuples(st.integers(0, 14), st.integers(0, 14)), max_size=20))
def test_connect_joins_exactly_what_the_pairs_join(pairs):
    reach = np.eye(15, dtype=bool)
    for a, b in pairs:
        reach[a, b] = reach[b, a] = True
    labels = connect(15, *np.array(pairs, int).reshape(-1, 2).T)
    assert np.array_equal(labels[:, None] == labels, np.linalg.matrix_power(reach, 15))


def ruled(columns, rows):
    cells = tuple(
        Cell(row, column, Frame(0).ring(np.array([left, top, right, bottom])))
        for row, (top, bottom) in enumerate(pairwise(rows))
        for column, (left, right) in enumerate(pairwise(columns))
    )
    outline = Frame(0).ring(np.array([columns[0], rows[0], columns[-1], rows[-1]]))
    return Table(outline, len(rows) - 1, len(columns) - 1, cells)


def test_a_table_with_rules_between_its_columns_only_gets_a_row_for_each_entry():
    page = arrange(parts_list(150), ruled=[ruled((40, 110, 350, 400), (130, 157, 250))], text_page=False)
    (table,) = page.tables
    assert table.rows == 5
    assert [[cell.text for cell in table.cells if cell.row == row] for row in range(1, 5)] == PARTS[1:]
    assert [line.text for line in page.blocks[0].lines] == [text for row in PARTS for text in row if text]


def test_text_that_wraps_in_its_cells_stays_in_one_row():
    lines = [*paragraph("a", 10, 20, 5, 150), *paragraph("b", 210, 20, 5, 150)]
    assert arrange(lines, ruled=[ruled((0, 200, 400), (0, 100))]).tables[0].rows == 1


def test_a_value_in_a_grid_of_signatures_takes_its_row_and_column_captions():
    texts = [["", "NAME", "SIGNATURE", "DATE"], ["DRAWN", "", "", "2.5.68"], ["Scale 1:5", "Sheet 2", "", ""]]
    lines = [
        text_line(5 + 100 * x, 20 + 30 * y, text) for y, row in enumerate(texts) for x, text in enumerate(row) if text
    ]
    page = arrange(lines, ruled=[ruled(range(0, 401, 100), range(0, 91, 30))], text_page=False)
    assert page.title_block == (("DRAWN DATE", "2.5.68"), ("Scale", "1:5"), ("Sheet", "2"))


def test_a_title_block_needs_no_grid():
    lines = [text_line(0, 20, "Project: Weir"), text_line(0, 40, "Date:"), text_line(60, 40, "2.5.68")]
    page = arrange([*lines, text_line(600, 600, "Note: see sheet 2")], text_page=False)
    assert page.title_block == (("Project", "Weir"), ("Date", "2.5.68"))
