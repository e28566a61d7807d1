"""Ruled tables, title blocks and forms: groups of cells that hold text and little else."""

from dataclasses import dataclass

import numpy as np
import shapely

from vectorize.core.arrays import Floats, Ints, Mask
from vectorize.core.groups import connect, members
from vectorize.geometry.boxes import Boxes, around, corners, grown, merged, sizes_of
from vectorize.geometry.entities import as_tuples
from vectorize.geometry.index import BoxIndex
from vectorize.geometry.plane import pairs_of
from vectorize.linework.junctions import BREAK_PENS, GAP_PENS, JoinedStrokes
from vectorize.linework.writing import Writing
from vectorize.model import Cell, Table
from vectorize.recognize.tables.grids import Grid, find_grid

FEWEST_CELLS = 3
SMALL_TABLE_CELLS = 6  # fewer than these must fill a rectangle
LEAST_FILL = 0.55  # of the box round a table, which may be stepped
FULL = 0.95
REGULAR = 0.7  # cells for each place of a grid with few spans
SPANNING = 0.7  # of the line work that it hangs together with: the length of a frame's side
OVERSIZE = 8.0  # a cell this many times as broad as those it hangs together with is the drawing's own field
MARGIN_SHARE = 0.055  # of a frame's shorter side: the band that holds its zone marks
ZONED = 0.3  # of a side of the frame; the marks at its corners are no cells
LEAST_WRITTEN = 0.2  # share of the cells
ROW_TEXT_HEIGHTS = 7.0  # the usual cell is no broader; rooms and meshes of wires are
MOST_STRAY = 0.3  # share of the cells that other strokes run into, and of the inner rules that run out of the table
RULE_PENS = 1.4  # from a rule to the inside of its cell
OBLONG = 1.3  # width over height of the cells of a blank table; tiles are square
FIELD_SHARE = 0.25  # of a frame's area: the drawing's field is larger, and a title block smaller
STRIP_WRITTEN, HEADING_WRITTEN = 0.6, 0.7  # share of the cells of a single row or column, and of a top row
MOST_DOTS = 0.2  # junction dots for each cell
TICK_SHARE = 0.2  # of the sheet's width: the longest side of a zone mark
BORDER_PENS = 1.5  # from a table's outline to the edges on it
ZONE_ASPECT = 2.0  # the least, of a zone mark
ZONE_DEPTHS = (0.7, 1.5)  # a mark's breadth over its depth from the frame; the deepest mark over the usual
MARGIN_AREA = 0.5  # of a frame, that its cells cover at most if some are zone marks
FRAME_SHARE = 0.9  # of the extent of all rules, that the sheet's frame spans


@dataclass(frozen=True)
class Ruling:
    tables: tuple[Table, ...]
    inner: Mask
    """For each edge, whether it divides a table, or the margin of a frame into zones."""
    border: Mask
    """For each edge, whether it lies on a table's border."""


def find_tables(graph: JoinedStrokes, usable: Mask, writing: Writing, symbols: Boxes) -> Ruling:
    """From the graph's `usable` edges. `writing` fills the cells, and `symbols` are the boxes of those on the sheet."""
    inner, border = np.zeros((2, len(graph)), np.bool_)
    grid = find_grid(graph, usable)
    if grid is None:
        return Ruling((), inner, border)
    pen, boxes = graph.pen, grid.boxes
    polygons = np.asarray(shapely.polygons(grid.frame.to_image(grid.corners)))
    cell, text = writing.inside(polygons)
    heights = np.zeros(len(boxes))
    np.maximum.at(heights, cell, writing.heights[text])
    crossed = _crossed(graph, grid, symbols)
    tables = []
    groups, margin = _groups(grid, heights > 0, pen)
    # The short sides of zone marks divide the margin as rules divide a table.
    across = np.diff(boxes[margin].reshape(-1, 2, 2), axis=1)[:, 0].argmax(axis=1)
    ticks = np.take_along_axis(grid.sides[margin], across[:, None] + [0, 2], axis=1).ravel()
    short = sizes_of(grid.rules[ticks]).max(axis=1) < TICK_SHARE * np.ptp(grid.rules[:, ::2])
    inner |= np.isin(grid.rule_of, ticks[short])
    for own in sorted(groups, key=lambda own: boxes[own, 1].min()):
        if not _is_table(grid, own, boxes[own], heights[own], crossed[own], pen):
            continue
        outline = _outline(polygons[own], pen)
        edges = np.flatnonzero(np.isin(grid.rule_of, grid.sides[own]))
        middles = shapely.points(pairs_of(graph.edges.ends[edges].mean(axis=1)))
        on_border = shapely.dwithin(outline.exterior, middles, BORDER_PENS * pen)
        within = shapely.contains(outline, middles) & ~on_border
        if graph.dotted[graph.tails.reshape(-1, 2)[edges[within]]].sum() > MOST_DOTS * len(own):
            continue
        inner[edges[within]], border[edges[on_border]] = True, True
        held = np.isin(cell, own)
        texts = writing.read(np.searchsorted(own, cell[held]), text[held], len(own))
        tables.append(_table(grid, own, outline, texts, pen))
    return Ruling(tuple(tables), inner, border)


def _groups(grid: Grid, written: Mask, pen: float) -> tuple[list[Ints], Mask]:
    """Cells that lie side by side, apart from the field of the drawing, and which cells are the margin of its frame."""
    boxes = grid.boxes
    sizes = sizes_of(boxes)
    breadths, areas, group = sizes.min(axis=1), sizes.prod(axis=1), grid.groups[grid.sides[:, 0]]
    field, margin = np.zeros((2, len(boxes)), np.bool_)
    extents = merged(grid.rules, grid.groups)
    for own in members(group):
        if len(own) >= FEWEST_CELLS:
            extent = extents[group[own[0]]]
            large = areas[own] > FIELD_SHARE * sizes_of(extent).prod()
            field[own] = large & (breadths[own] > OVERSIZE * np.median(breadths[own]))
            own = own[~field[own]]
            margin[own] = _in_margin(boxes[own], extent)

    first, second = BoxIndex(boxes).pairs(boxes, (GAP_PENS + 1) * pen)
    shared = np.minimum(boxes[first, 2:], boxes[second, 2:]) - np.maximum(boxes[first, :2], boxes[second, :2])
    beside = (shared.max(axis=1) > GAP_PENS * pen) & (shared.min(axis=1) < pen)
    first, second = first[beside], second[beside]

    def side_by_side(kept: Mask) -> list[Ints]:
        both = kept[first] & kept[second]
        return [own for own in members(connect(len(boxes), first[both], second[both])) if len(own) >= FEWEST_CELLS]

    # The sheet's trimmed edge may be ruled too, well outside the frame.
    for own in side_by_side(~field & ~margin):
        margin[own] = _in_margin(boxes[own], around(boxes[own]))
    groups = side_by_side(~field & ~margin)
    neighbours = np.bincount(first[~(field | margin)[second]], minlength=len(boxes))
    return [own[_belong(boxes[own], written[own], neighbours[own], pen)] for own in groups], margin


def _in_margin(boxes: Boxes, frame: Boxes) -> Mask:
    """Which cells are zone marks. Those go round the frame; cells along one side only are a row of the title block."""
    size, sizes = sizes_of(frame), sizes_of(boxes)
    depths = np.hstack([boxes[:, 2:] - frame[:2], frame[2:] - boxes[:, :2]])
    lengthwise = (depths < MARGIN_SHARE * size.min()) & (sizes[:, [1, 0, 1, 0]] > ZONE_ASPECT * sizes[:, [0, 1, 0, 1]])
    lengthwise &= sizes[:, [0, 1, 0, 1]] > ZONE_DEPTHS[0] * depths  # and next to the frame
    covered = (lengthwise * sizes[:, [1, 0, 1, 0]]).sum(axis=0) / size[[1, 0, 1, 0]]
    if (covered > ZONED).sum() < 3 or sizes.prod(axis=1).sum() > MARGIN_AREA * size.prod():
        return np.zeros(len(boxes), np.bool_)
    return np.asarray((depths < ZONE_DEPTHS[1] * np.median(depths[lengthwise])).any(axis=1))


def _fill(boxes: Boxes) -> float:
    extent = around(boxes)
    return float(sizes_of(boxes).prod(axis=1).sum() / sizes_of(extent).prod())


def _belong(boxes: Boxes, written: Mask, neighbours: Ints, pen: float) -> Mask:
    """All but the blank cells that stick out on their own: loops of wire, or a sheet's filing margin."""
    heights = boxes[:, 3] - boxes[:, 1]
    sure = written | ((neighbours > 2) & (heights < OVERSIZE * np.median(heights)))
    if sure.sum() < SMALL_TABLE_CELLS or _fill(boxes) > FULL:
        return np.ones(len(boxes), np.bool_)
    return np.all((boxes - around(boxes[sure])) * (1, 1, -1, -1) > -GAP_PENS * pen, axis=1)


def _crossed(graph: JoinedStrokes, grid: Grid, symbols: Boxes) -> Mask:
    """For each cell, whether it holds a symbol, or strokes that are not rules and are too long for letters."""
    boxes, pen = grid.boxes, graph.pen
    drawn = np.flatnonzero(~np.isin(grid.rule_of, grid.sides))
    index = BoxIndex(np.vstack([graph.edges.boxes[drawn], symbols]))
    insides = corners(grown(boxes, -RULE_PENS * pen, -RULE_PENS * pen))
    insides = np.asarray(shapely.polygons(grid.frame.to_image(insides)))
    cell, other = index.pairs(shapely.bounds(insides))
    long = sizes_of(index.boxes[other]).max(axis=1) > sizes_of(boxes[cell]).min(axis=1)
    crossed = np.isin(np.arange(len(boxes)), cell[other >= len(drawn)])
    cell, other = cell[long & (other < len(drawn))], other[long & (other < len(drawn))]
    crossed[cell[shapely.intersects(insides[cell], graph.edges.lines[drawn[other]])]] = True
    return crossed


def _is_table(grid: Grid, own: Ints, boxes: Boxes, heights: Floats, crossed: Mask, pen: float) -> bool:
    """`heights` are those of the cells' text, 0 where there is none."""
    extent, sizes, written = around(boxes), sizes_of(boxes), heights > 0
    fill = _fill(boxes)
    if fill < (FULL if len(own) < SMALL_TABLE_CELLS else LEAST_FILL) or crossed.mean() > MOST_STRAY:
        return False
    sides = grid.sides[own]
    dividers = grid.rules[np.intersect1d(sides[:, :2], sides[:, 2:])]
    overrun = _run_out(dividers, extent, pen)
    if overrun.sum() > MOST_STRAY * len(dividers):
        return False
    rows, columns = (len(_levels(boxes[:, axis::2], pen)[0]) - 1 for axis in (1, 0))
    regular = len(own) > REGULAR * rows * columns and fill > FULL
    # Wires between a chip and a bus enclose cells too. Amid other line work, only a plain grid with corners will do.
    whole = around(grid.rules[grid.groups == grid.groups[sides[0, 0]]])
    rules = grid.rules[np.unique(sides)]
    spanning = sizes_of(rules) > SPANNING * sizes_of(whole)
    if not spanning.any(axis=0).all() and (not regular or _run_out(rules[~spanning.any(axis=1)], extent, pen).any()):
        return False
    roomy = written.sum() > 1 and np.median(sizes[written].min(axis=1) / heights[written]) > ROW_TEXT_HEIGHTS
    heading = written[boxes[:, 1] < extent[1] + GAP_PENS * pen]
    enough = written.mean() >= (STRIP_WRITTEN if min(rows, columns) == 1 else LEAST_WRITTEN)
    if written.sum() > 1 and not roomy and (enough or (len(heading) > 1 and heading.mean() > HEADING_WRITTEN)):
        return True
    # With little or no text to go by, only a title block or a full grid that stands clear of all else will do.
    if min(rows, columns) == 1 or np.median(sizes[:, 0] / sizes[:, 1]) < OBLONG or (roomy and enough):
        return False
    return bool((regular and not crossed.any() and not overrun.any()) or _in_frame_corner(grid, whole, extent))


def _run_out(rules: Boxes, extent: Boxes, pen: float) -> Mask:
    return np.hstack([extent[:2] - rules[:, :2], rules[:, 2:] - extent[2:]]).max(axis=1) > 2 * BREAK_PENS * pen


def _in_frame_corner(grid: Grid, frame: Boxes, extent: Boxes) -> bool:
    """Whether cells stand where a title block does: in a corner of the frame round the whole sheet."""
    sheet = around(grid.rules)
    size = sizes_of(frame)
    at_side = np.abs(extent - frame) < 2 * MARGIN_SHARE * size.min()
    large = (size > FRAME_SHARE * sizes_of(sheet)).all() and sizes_of(extent).prod() < FIELD_SHARE * size.prod()
    return bool(large and at_side[::2].any() and at_side[1::2].any())


def _levels(positions: Floats, pen: float) -> tuple[Floats, Ints]:
    """The distinct positions, and the rank of each given one among them."""
    ranked = np.sort(positions.ravel())
    levels = ranked[np.diff(ranked, prepend=-np.inf) > GAP_PENS * pen]
    return levels, np.searchsorted(levels, positions, "right") - 1


def _outline(cells: np.ndarray, pen: float) -> shapely.Polygon:
    closing = (GAP_PENS + 1) * pen
    whole = shapely.union_all(shapely.buffer(cells, closing, join_style="mitre"))
    whole = shapely.Polygon(max(shapely.get_parts(whole), key=shapely.area).exterior)
    return (
        max(shapely.get_parts(whole.buffer(-closing, join_style="mitre")), key=shapely.area).normalize().simplify(pen)
    )


def _table(grid: Grid, own: Ints, outline: shapely.Polygon, texts: list[str], pen: float) -> Table:
    # A rule has one position however much it slopes.
    middles = (grid.rules[:, :2] + grid.rules[:, 2:]) / 2
    _, columns = _levels(middles[grid.sides[own][:, ::2], 0], pen)
    _, rows = _levels(middles[grid.sides[own][:, 1::2], 1], pen)
    rings = grid.frame.to_image(grid.corners[own])
    cells = [
        Cell(top, left, as_tuples(ring), text, max(bottom - top, 1), max(right - left, 1))
        for (top, bottom), (left, right), ring, text in zip(rows.tolist(), columns.tolist(), rings, texts, strict=True)
    ]
    return Table(
        as_tuples(shapely.get_coordinates(outline)[:-1]),
        max(cell.row + cell.row_span for cell in cells),
        max(cell.column + cell.column_span for cell in cells),
        tuple(sorted(cells, key=lambda cell: (cell.row, cell.column))),
    )
