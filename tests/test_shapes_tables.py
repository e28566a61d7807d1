import pytest
import shapely

from tests.shape_parts import arrow, box, dot, grid, kinds, label, line, path, placed, structure
from tests.sketch import rectangle, scan
from vectorize import Options, trace

XS, YS = (0, 200, 300, 520), (0, 50, 100, 150, 200)


def filled(xs, ys):
    return [
        label(f"r{row}c{column}", (xs[column] + xs[column + 1]) / 2, (ys[row] + ys[row + 1]) / 2)
        for row in range(len(ys) - 1)
        for column in range(len(xs) - 1)
    ]


def layout(table):
    return [(cell.row, cell.column, cell.row_span, cell.column_span, cell.text) for cell in table.cells]


@pytest.mark.parametrize("angle", [0, 1.5, -30])
def test_a_grid_is_one_table(angle):
    found = structure(placed(grid(XS, YS) + filled(XS, YS), (300, 300), angle))
    (table,) = found.tables
    assert (table.rows, table.columns, len(table.polygon)) == (4, 3, 4)
    assert layout(table) == [(row, column, 1, 1, f"r{row}c{column}") for row in range(4) for column in range(3)]
    assert shapely.Polygon(table.cells[1].polygon).area == pytest.approx(100 * 50)
    assert not found.shapes and not found.connections


def test_spans():
    rules = [line(0, 50, 520, 50), line(200, 100, 520, 100), line(200, 50, 200, 150), line(300, 50, 300, 100)]
    texts = [label("Parts", 260, 25), label("two", 100, 85), label("rows", 100, 115), label("a", 250, 75)]
    (table,) = structure(rectangle(0, 0, 520, 150), rules, texts).tables
    assert layout(table) == [
        (0, 0, 1, 3, "Parts"),
        (1, 0, 2, 1, "two rows"),
        (1, 1, 1, 1, "a"),
        (1, 2, 1, 1, ""),
        (2, 1, 1, 2, ""),
    ]


def test_broken_and_double_rules():
    rules = [rule for rule in grid(XS, YS) if rule != line(0, 100, 520, 100)]
    rules += [line(6, 100, 240, 100), line(252, 100, 520, 100), line(0, 58, 520, 58)]
    (table,) = structure(rules, filled(XS, YS)).tables
    assert (table.rows, table.columns, len(table.cells)) == (4, 3, 12)


@pytest.mark.parametrize("zones", [False, True])
@pytest.mark.parametrize("left", [0, 1480])
@pytest.mark.parametrize("written", [False, True])
def test_a_title_block_on_the_frame(zones, left, written):
    block = [line(left, 1250, 2000, 1250), line(left, 1320, 2000, 1320), line(1750, 1320, 1750, 1400)]
    block += [line(left, 1250, left, 1400)] * bool(left)
    block += [label("BRACKET", 1700, 1285), label("No 7", 1600, 1360), label("1:2", 1900, 1360)] * written
    margin = rectangle(-40, -40, 2040, 1440)
    margin += [line(x, y, x, y + 40) for x in range(400, 2000, 400) for y in (-40, 1400)]
    margin += [line(x, y, x + 40, y) for y in range(350, 1200, 350) for x in (-40, 2000)]
    found = structure(rectangle(0, 0, 2000, 1400), block, margin * zones, box("", 600, 500))
    (table,) = found.tables
    assert shapely.Polygon(table.polygon).bounds == pytest.approx((left, 1250, 2000, 1400))
    assert [cell.text for cell in table.cells] == (["BRACKET", "No 7", "1:2"] if written else [""] * 3)
    assert kinds(found) == ["rectangle"] * (2 + zones)


def test_a_blank_form_and_a_long_one():
    assert [len(table.cells) for table in structure(grid(XS, YS)).tables] == [12]
    (table,) = structure(grid(XS, range(0, 3001, 50)), filled(XS, YS[:2])).tables
    assert (table.rows, table.columns) == (60, 3)


def test_a_blank_table_of_two_columns_keeps_its_first_and_last_rows():
    (table,) = structure(grid(XS[:3], range(0, 401, 50))).tables
    assert (table.rows, table.columns) == (8, 2)


def test_a_loop_of_wire_on_a_table_is_no_cell():
    (table,) = structure(grid(XS, YS), filled(XS, YS), path((0, 75), (-150, 75), (-150, 125), (0, 125))).tables
    assert (table.rows, table.columns, len(table.cells)) == (4, 3, 12)


def test_boxes_near_the_edge_of_a_circuit_are_no_zone_marks():
    parts = [(40, 1500, 70, 1600), (3930, 1500, 3960, 1600), (1500, 40, 1600, 70), (1500, 3930, 1600, 3960)]
    leads = [line(70, 1550, 3930, 1550), line(1550, 70, 1550, 3930)]
    assert kinds(structure(*(rectangle(*part) for part in parts), leads)) == ["rectangle"] * 4


def test_a_traced_grid():
    drawing = trace(scan(placed(grid(XS, YS), (40, 80), 1.0), grade="copy"), Options(ocr=False))
    assert [(table.rows, table.columns, len(table.cells)) for table in drawing.tables] == [(4, 3, 12)]
    assert not drawing.shapes


def test_a_table_with_a_connector_is_a_node_too():
    found = structure(grid(XS, YS), filled(XS, YS), box("B", 900, 75), arrow((520, 75), (820, 75)))
    assert len(found.tables) == 1
    assert [connection.nodes for connection in found.connections] == [("shape-1", "shape-2")]


@pytest.mark.parametrize(
    "drawing",
    [
        grid(XS, YS) + filled(XS, YS) + [dot(x, y) for x in XS for y in YS[1:-1]],
        grid((0, 400, 800, 1200), (0, 350, 700)) + [label("R1", x, y) for x in (200, 600, 1000) for y in (30, 380)],
        [line(-150, y, 700, y) for y in YS] + [line(x, -150, x, 400) for x in XS] + filled(XS, YS),
        grid(range(0, 801, 80), range(0, 641, 80)) + [label("BATH", 360, 280)],
        box("A", 0, 0) + box("B", 400, 0) + [line(80, y, 320, y) for y in (-20, 20)],
        [*rectangle(0, 0, 150, 400), line(-200, -900, -200, 900), line(-200, -900, 1500, -900)]
        + [one for y in range(40, 400, 50) for one in (line(-200, y, 0, y), label("A1", -100, y - 20))],
    ],
    ids=["junctions", "mesh", "crossing wires", "tiles", "connectors", "bus"],
)
def test_what_is_no_table(drawing):
    assert not structure(drawing).tables
